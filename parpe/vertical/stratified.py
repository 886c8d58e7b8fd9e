"""The modes of any N(z), found on a fine grid."""

from functools import cached_property

import numpy as np
from scipy import linalg

from parpe.arrays import Array
from parpe.remarks import Remarks
from parpe.vertical.layers import FLOOR, Layers
from parpe.vertical.modes import Coupling, Modes, ModeTable, Shapes
from parpe.vertical.sampling import projection_weights, resolving_levels

_COUPLING_TOLERANCE = 1e-4


class StratifiedModes(Modes):
    """By linear finite elements with lumped masses: W lies on the layers' edges, and U in the layers."""

    KIND = "tabulated"

    def __init__(self, layers: Layers, highest: int) -> None:
        self.layers, self.levels = layers, layers.edges
        depth, dz = -float(layers.edges[0]), np.diff(layers.edges)
        squares = np.maximum(layers.squares, FLOOR)
        reference = float(np.sqrt(squares @ dz / depth))
        self._ratio = layers.on_edges(squares) / reference**2
        scale = (self._ratio[1:-1] * (dz[1:] + dz[:-1]) / 2) ** -0.5
        # Bisection to a tiny tolerance keeps the small eigenvalues accurate although N² spans many decades.
        eigenvalues, vectors = linalg.eigh_tridiagonal(
            (1 / dz[1:] + 1 / dz[:-1]) * scale**2, -scale[1:] * scale[:-1] / dz[1:-1],
            select="i", select_range=(0, max(highest - 1, 0)), tol=1e-300,
        )  # fmt: skip
        super().__init__(depth, reference, reference / np.sqrt(eigenvalues[:highest]))
        w = np.zeros((self.count, len(self.levels)))
        w[1:, 1:-1] = vectors.T[:highest] * scale * np.sqrt(depth)
        u = np.diff(w) / dz * self.scale_heights[:, None]
        u[0] = 1.0
        signs = np.where(u[:, -1:] < 0, -1.0, 1.0)
        self._on_levels = Shapes(layers.on_edges(u) * signs, self._ratio * w * signs, w * signs)
        self._table = ModeTable(self.levels, reference * np.sqrt(self._ratio), self._on_levels)

    def report_floor(self, remarks: Remarks) -> None:
        if share := np.diff(self.levels) @ (self.layers.squares < FLOOR) / self.depth:
            remarks.note(f"N² is floored at {FLOOR:g} 1/s² in the neutral {100 * share:.2g}% of the depth")

    def frequency(self, z: Array) -> Array:
        return self._table.frequency(z)

    def shapes(self, z: Array) -> Shapes:
        return Shapes(*(self.shape(field, z) for field in Shapes._fields))

    def shape(self, field: str, z: Array) -> Array:
        return self._table.shape(field, z)

    @cached_property
    def projection(self) -> tuple[Array, Array]:
        z = resolving_levels(self, self.depth * (np.polynomial.legendre.leggauss(60 + 4 * self.count)[0] - 1) / 2)
        return z, np.array([projection_weights(self, field, z) for field in ("u", "psi")])[[0, 0, 1]]

    @cached_property
    def coupling(self) -> Coupling:
        """No quadrature rule is exact here. So the weights are fitted to the integrals of products of random sums of
        modes, on ever more levels until they fit. The levels crowd where N is large, as the modes do.
        """
        shapes, wavenumbers = self._on_levels, self.wavenumbers[:, None]
        random, samples = np.random.RandomState(0), 12 * self.count + 100
        u1, u2, w1, w2 = (
            random.normal(size=(samples, self.count)) @ each for each in (shapes.u,) * 2 + (shapes.w,) * 2
        )
        products = u1 * u2, u1 * w1, u2 * w2, w1 * w2
        tests = shapes.u, wavenumbers * shapes.psi, shapes.psi, -wavenumbers * self._ratio * shapes.u
        integrals = [product @ (test * self.thickness(self.levels)).T for product, test in zip(products, tests)]
        root, widths = np.sqrt(self._ratio), np.gradient(self.levels)
        stretch = np.cumsum((root + 0.5 * np.average(root, weights=widths)) * widths)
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
