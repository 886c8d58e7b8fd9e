"""Norms of the fields over the nodes and 40 levels."""

import numpy as np

from parpe.arrays import FIELDS, Array, W
from parpe.jit import summing_kernel
from parpe.mesh.grid import Grid
from parpe.mesh.lanes import LANES, load, splat, store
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
        rows, row = divide(len(grid.rows), layout.groups)[layout.group], np.empty(grid.nx + 1)
        sums, peaks = np.zeros((len(self._shapes), 2)), np.zeros((len(self._shapes), grid.nx + 1))
        for slot, field in enumerate([*range(len(FIELDS)), W]):
            _sum_levels(amplitudes, field, rows.start, rows.stop, self._shapes[slot], row, sums[slot], peaks[slot])
        means = layout.everyone.sum(sums) / ((grid.nx + 1) * (grid.ny + 1) * self._shapes.shape[-1])
        largest = layout.everyone.max(peaks.max(axis=1))
        values = {f"{region}_divergence": float(means[-1, 1])}
        for slot, name in enumerate(FIELDS):
            values[f"{region}_{name}_l2"] = float(np.sqrt(means[slot, 0]))
            values[f"{region}_{name}_linf"] = float(largest[slot])
        return values


@summing_kernel
def _sum_levels(
    amplitudes: Array, field: int, start: int, stop: int, shapes: Array, row: Array, sums: Array, peaks: Array
) -> None:
    """Σ q² and Σ |q| over the given rows and all levels, and each column's largest |q|, for q = Σ_n amplitude · shape."""
    squares = magnitudes = 0.0
    for j in range(start, stop):
        for level in range(shapes.shape[1]):
            for i in range(0, len(row) - LANES + 1, LANES):
                total = splat(0.0)
                for n in range(len(shapes)):
                    total += splat(shapes[n, level]) * load(amplitudes, (n, field, j, i))
                store(row, i, total)
            for i in range(len(row) // LANES * LANES, len(row)):
                row[i] = 0.0
                for n in range(len(shapes)):
                    row[i] += shapes[n, level] * amplitudes[n, field, j, i]
            for i in range(len(row)):
                squares += row[i] * row[i]
                magnitudes += abs(row[i])
                peaks[i] = max(peaks[i], abs(row[i]))
    sums[0], sums[1] = squares, magnitudes
