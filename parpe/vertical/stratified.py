"""The modes of any N(z), found on a fine grid."""

import numpy as np

from parpe.arrays import Array
from parpe.memo import memoised
from parpe.remarks import Remarks
from parpe.vertical.layers import FLOOR, Layers
from parpe.vertical.modes import Shapes, TabulatedModes


class StratifiedModes(TabulatedModes):
    """By linear finite elements with lumped masses: W lies on the layers' edges, and U in the layers."""

    def __init__(self, layers: Layers, highest: int) -> None:
        from scipy import linalg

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
        speeds, w = reference / np.sqrt(eigenvalues[:highest]), np.zeros((highest + 1, len(self.levels)))
        w[1:, 1:-1] = vectors.T[:highest] * scale * np.sqrt(depth)
        u = np.diff(w) / dz * np.append(0.0, speeds / reference)[:, None]
        u[0] = 1.0
        signs = np.where(u[:, -1:] < 0, -1.0, 1.0)
        shapes = Shapes(layers.on_edges(u) * signs, self._ratio * w * signs, w * signs)
        super().__init__(self.levels, reference * np.sqrt(self._ratio), reference, speeds, shapes)

    def report_floor(self, remarks: Remarks) -> None:
        if share := np.diff(self.levels) @ (self.layers.squares < FLOOR) / self.depth:
            remarks.note(f"N² is floored at {FLOOR:g} 1/s² in the neutral {100 * share:.2g}% of the depth")

    def ratio(self, z: Array) -> Array:
        return np.interp(z, self.levels, self._ratio)


@memoised(2)
def stratified_modes(layers: Layers, highest: int) -> StratifiedModes:
    """Runs in the same stratification share its modes, and so the fits of their projection and their levels."""
    return StratifiedModes(layers, highest)
