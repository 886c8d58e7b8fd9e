"""Norms of the fields over the nodes and 40 levels."""

from abc import ABC, abstractmethod

import numpy as np

from parpe.arrays import FIELDS, PHI, PSI, Array, W
from parpe.kernels.reductions import Sizes, measure_on_levels
from parpe.mesh.grid import Grid
from parpe.parallel.layout import Layout, divide
from parpe.vertical.columns import Columns
from parpe.vertical.local_modes import LocalModes
from parpe.vertical.modes import Modes
from parpe.vertical.sampling import midpoints

_LEVELS = 40
_SLOTS = (*range(len(FIELDS)), W)  # of the amplitudes that each field comes from; the last is the divergence
_NODES_AT_ONCE = 50_000


class Norms(ABC):
    """Collective. A field on a level needs all modes, so the mode groups gather them and share out the rows."""

    def __init__(self, count: int, layout: Layout) -> None:
        self._count, self._layout = count, layout

    @abstractmethod
    def _measure(self, amplitudes: Array, rows: range, grid: Grid) -> tuple[Array, Array]:
        """For each field, on these of my rows: the sums of its squares and of its magnitudes; and its largest magnitude."""

    def __call__(self, region: str, own: Array, grid: Grid) -> dict[str, float]:
        """From my modes' amplitudes (mode, 5, my rows, x), under the names that series.nc gives them."""
        layout, amplitudes = self._layout, np.ascontiguousarray(own)
        if layout.groups > 1:
            amplitudes = np.empty((self._count, *own.shape[1:]))
            amplitudes[layout.own] = own
            layout.across.share(amplitudes, layout.modes_by_group)
        sums, peaks = self._measure(amplitudes, divide(len(grid.rows), layout.groups)[layout.group], grid)
        means, largest = layout.everyone.sum(sums) / (grid.nodes_at_sea * _LEVELS), layout.everyone.max(peaks)
        values = {f"{region}_divergence": float(means[-1, 1])}
        for slot, name in enumerate(FIELDS):
            values[f"{region}_{name}_l2"] = float(np.sqrt(means[slot, 0]))
            values[f"{region}_{name}_linf"] = float(largest[slot])
        return values


class FlatNorms(Norms):
    def __init__(self, modes: Modes, layout: Layout) -> None:
        super().__init__(modes.count, layout)
        shapes = modes.shapes(midpoints(modes.depth, _LEVELS))
        self._shapes = np.stack([*(shapes.of(name) for name in FIELDS), -modes.wavenumbers[:, None] * shapes.u])

    def _measure(self, amplitudes: Array, rows: range, grid: Grid) -> tuple[Array, Array]:
        sums, peaks, line = np.zeros((len(_SLOTS), 2)), np.zeros((len(_SLOTS), grid.nx + 1)), np.empty(grid.nx + 1)
        for field, slot in enumerate(_SLOTS):
            measure_on_levels(
                amplitudes, slot, (rows.start, rows.stop), self._shapes[field], Sizes(sums[field], peaks[field], line)
            )
        return sums, peaks.max(axis=1)


class LocalNorms(Norms):
    """Over relief, each column has 40 equal layers of its own."""

    def __init__(self, local: LocalModes, layout: Layout) -> None:
        super().__init__(local.count, layout)
        self._local, self._chunks, columns = (
            local,
            dict[Grid, list[tuple[slice, Columns]]](),
            Columns(local, local.depths),
        )
        shapes = [columns.shapes(name, np.outer(midpoints(1.0, _LEVELS), local.depths)) for name in FIELDS]
        rising = np.diff(columns.shapes("w", np.outer(np.linspace(-1, 0, _LEVELS + 1), local.depths)), axis=1)
        self._tables = [np.ascontiguousarray(each.T) for each in (*shapes, -rising * _LEVELS / local.depths)]

    def _measure(self, amplitudes: Array, rows: range, grid: Grid) -> tuple[Array, Array]:
        assert grid.floor
        if grid not in self._chunks:
            size, depths = max(_NODES_AT_ONCE // grid.nx, 1), grid.mine(grid.floor.depths)
            chunks = (slice(first, min(first + size, rows.stop)) for first in rows[::size])
            self._chunks[grid] = [(chunk, Columns(self._local, depths[chunk])) for chunk in chunks]
        sums, peaks = np.zeros((len(_SLOTS), 2)), np.zeros(len(_SLOTS))
        for chunk, columns in self._chunks[grid]:
            for field, slot in enumerate(_SLOTS):
                values = columns.multiply(self._tables[field], amplitudes[:, PSI if slot == PHI else slot, chunk])
                sizes = np.abs(values + amplitudes[0, PHI, chunk] if slot == PHI else values)
                sums[field] += np.sum(sizes**2), sizes.sum()
                peaks[field] = np.maximum(peaks[field], sizes.max())
        return sums, peaks
