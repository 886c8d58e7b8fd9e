"""Norms of the fields over the nodes and 40 levels."""

import numpy as np

from parpe.arrays import FIELDS, Array, W
from parpe.kernels.reductions import Sizes, measure_on_levels
from parpe.mesh.grid import Grid
from parpe.parallel.layout import Layout, divide
from parpe.vertical.modes import Modes
from parpe.vertical.sampling import midpoints


class Norms:
    """Collective. A field on a level needs all modes, so the mode groups gather them and share out the rows."""

    def __init__(self, modes: Modes, layout: Layout) -> None:
        self._count, self._layout = modes.count, layout
        shapes = modes.shapes(midpoints(modes.depth))
        divergence = -modes.wavenumbers[:, None] * shapes.u  # from the amplitudes of w
        self._shapes = np.stack([*(shapes.of(name) for name in FIELDS), divergence])

    def __call__(self, region: str, own: Array, grid: Grid) -> dict[str, float]:
        """From my modes' amplitudes (mode, 5, my rows, x), under the names that series.nc gives them."""
        layout, amplitudes = self._layout, np.ascontiguousarray(own)
        if layout.groups > 1:
            amplitudes = np.empty((self._count, *own.shape[1:]))
            amplitudes[layout.own] = own
            layout.across.share(amplitudes, layout.modes_by_group)
        rows, line = divide(len(grid.rows), layout.groups)[layout.group], np.empty(grid.nx + 1)
        sums, peaks = np.zeros((len(self._shapes), 2)), np.zeros((len(self._shapes), grid.nx + 1))
        for slot, field in enumerate([*range(len(FIELDS)), W]):
            sizes = Sizes(sums[slot], peaks[slot], line)
            measure_on_levels(amplitudes, field, (rows.start, rows.stop), self._shapes[slot], sizes)
        means = layout.everyone.sum(sums) / (grid.nodes_at_sea * self._shapes.shape[-1])
        largest = layout.everyone.max(peaks.max(axis=1))
        values = {f"{region}_divergence": float(means[-1, 1])}
        for slot, name in enumerate(FIELDS):
            values[f"{region}_{name}_l2"] = float(np.sqrt(means[slot, 0]))
            values[f"{region}_{name}_linf"] = float(largest[slot])
        return values
