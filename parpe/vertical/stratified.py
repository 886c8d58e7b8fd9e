"""The modes of any N(z), found on a fine grid."""

from functools import cached_property

import numpy as np
from scipy import linalg

from parpe.arrays import Array
from parpe.vertical.modes import Coupling, Modes, Shapes

FLOOR = 1e-9  # of N², in 1/s²
_COUPLING_TOLERANCE = 1e-4


def layer_edges(depth: float, highest: int) -> Array:
    return np.linspace(-depth, 0, max(4000, 60 * highest) + 1)


class StratifiedModes(Modes):
    """From N² in each layer between `layer_edges`, with W on the edges and U in the layers.

    `floored` is the share of the depth in which N² had to be raised to FLOOR.
    """

    KIND = "tabulated"

    def __init__(self, depth: float, squared_frequency: Array, highest: int) -> None:
        self.floored = float(np.mean(squared_frequency < FLOOR))
        layers = np.maximum(squared_frequency, FLOOR)
        self.levels, dz = np.linspace(-depth, 0, len(layers) + 1), depth / len(layers)
        reference = float(np.sqrt(layers.mean()))
        self._ratio = _on_edges(layers) / reference**2
        scale = self._ratio[1:-1] ** -0.5
        # Bisection to a tiny tolerance keeps the small eigenvalues accurate although N² spans many decades.
        eigenvalues, vectors = linalg.eigh_tridiagonal(
            2 * scale**2, -scale[1:] * scale[:-1], select="i", select_range=(0, max(highest - 1, 0)), tol=1e-300
        )
        super().__init__(depth, reference, reference * dz / np.sqrt(eigenvalues[:highest]))
        w = np.zeros((self.count, len(self.levels)))
        w[1:, 1:-1] = vectors.T[:highest] * scale * np.sqrt(len(layers))
        u = np.diff(w) / dz * self.scale_heights[:, None]
        u[0] = 1.0
        signs = np.where(u[:, -1:] < 0, -1.0, 1.0)
        self._table = Shapes(_on_edges(u) * signs, self._ratio * w * signs, w * signs)

    def frequency(self, z: Array) -> Array:
        return self.reference_frequency * np.sqrt(np.interp(z, self.levels, self._ratio))

    def shapes(self, z: Array) -> Shapes:
        return self._table.between(self.levels, z)

    @cached_property
    def projection(self) -> tuple[Array, Array]:
        z = self.depth * (np.polynomial.legendre.leggauss(60 + 4 * self.count)[0] - 1) / 2
        return z, self.weights_on(z)

    @cached_property
    def coupling(self) -> Coupling:
        """No quadrature rule is exact here. So the weights are fitted to the integrals of products of random sums of
        modes, on ever more levels until they fit. The levels crowd where N is large, as the modes do.
        """
        shapes, wavenumbers = self._table, self.wavenumbers[:, None]
        random, samples = np.random.RandomState(0), 12 * self.count + 100
        u1, u2, w1, w2 = (
            random.normal(size=(samples, self.count)) @ each for each in (shapes.u,) * 2 + (shapes.w,) * 2
        )
        products = u1 * u2, u1 * w1, u2 * w2, w1 * w2
        tests = shapes.u, wavenumbers * shapes.psi, shapes.psi, -wavenumbers * self._ratio * shapes.u
        integrals = [product @ (test * self.thickness(self.levels)).T for product, test in zip(products, tests)]
        stretch = np.cumsum(np.sqrt(self._ratio) + 0.5 * np.sqrt(self._ratio).mean())
        count = 3 * self.count // 2
        while True:
            chosen = np.unique(np.searchsorted(stretch, stretch[-1] * (np.arange(count) + 0.5) / count))
            fits = [
                np.linalg.lstsq(product[:, chosen], exact, rcond=1e-7)[0] for product, exact in zip(products, integrals)
            ]
            if count > 8 * self.count + 20 or all(
                np.linalg.norm(product[:, chosen] @ fit - exact) <= _COUPLING_TOLERANCE * np.linalg.norm(exact)
                for product, fit, exact in zip(products, fits, integrals)
            ):
                return Coupling(
                    self._synthesis(self.shapes(self.levels[chosen])), np.stack(fits, axis=-1).swapaxes(0, 1)
                )
            count += 1 + count // 8


def _on_edges(layers: Array) -> Array:
    padded = np.concatenate([layers[..., :1], layers, layers[..., -1:]], axis=-1)
    return (padded[..., 1:] + padded[..., :-1]) / 2
