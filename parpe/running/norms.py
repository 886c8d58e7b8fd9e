"""Norms of the fields over the nodes and 40 levels."""

from abc import ABC, abstractmethod

import numpy as np

from parpe.arrays import FIELDS, PHI, PSI, Array, W
from parpe.background.basis import VerticalBasis
from parpe.kernels.reductions import OnLevels, Sizes, measure_in_columns
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile
from parpe.parallel.layout import Layout, divide
from parpe.vertical.columns import Columns
from parpe.vertical.local_modes import LocalModes
from parpe.vertical.modes import Modes
from parpe.vertical.sampling import midpoints

_LEVELS = 40
_SLOTS = (*range(len(FIELDS)), W)  # of the amplitudes that each field comes from; the last is the divergence


class Norms(ABC):
    """Collective. A field on a level needs all modes, so the mode groups gather them and share out the rows."""

    def __init__(self, count: int, layout: Layout) -> None:
        self._count, self._layout = count, layout

    @abstractmethod
    def _measure(self, amplitudes: Array, rows: range, tile: Tile) -> tuple[Array, Array]:
        """For each field, on these of my rows: the sums of its squares and of its magnitudes; and its largest magnitude."""

    def __call__(self, region: str, own: Array, tile: Tile) -> dict[str, float]:
        """From my modes' amplitudes (mode, 5, my rows, x), under the names that series.nc gives them."""
        layout, amplitudes = self._layout, own[..., tile.own]
        if layout.groups > 1:
            amplitudes = np.empty((self._count, *amplitudes.shape[1:]))
            amplitudes[layout.own] = own[..., tile.own]
            layout.across.share(amplitudes, layout.modes_by_group)
        rows = divide(len(tile.rows), layout.groups)[layout.group]
        sums, peaks = self._measure(amplitudes, rows, tile)
        means, largest = layout.everyone.sum(sums) / (tile.grid.nodes_at_sea * _LEVELS), layout.everyone.max(peaks)
        values = {f"{region}_divergence": float(means[-1, 1])}
        for slot, name in enumerate(FIELDS):
            values[f"{region}_{name}_l2"] = float(np.sqrt(means[slot, 0]))
            values[f"{region}_{name}_linf"] = float(largest[slot])
        return values


class _FlatNorms(Norms):
    def __init__(self, modes: Modes, layout: Layout) -> None:
        super().__init__(modes.components, layout)
        z = midpoints(modes.depth, _LEVELS)
        shapes, pressures = modes.shapes(z), np.vstack([np.ones(_LEVELS), modes.pressures(z)])
        divergences = -modes.wavenumbers[:, None] * shapes.u
        self._fields = [OnLevels(each) for each in (*map(shapes.of, FIELDS[:PHI]), pressures, divergences)]

    def _measure(self, amplitudes: Array, rows: range, tile: Tile) -> tuple[Array, Array]:
        mine = amplitudes[:, :, rows.start : rows.stop]
        parts = [np.concatenate([mine[:1, PHI], mine[:, PSI]]) if slot == PHI else mine[:, slot] for slot in _SLOTS]
        sums, peaks = zip(*(field.sizes(part) for part, field in zip(parts, self._fields)))
        return np.array(sums), np.array(peaks)


class _LocalNorms(Norms):
    """Over relief, each column has 40 equal layers of its own."""

    def __init__(self, local: LocalModes, layout: Layout) -> None:
        super().__init__(local.components, layout)
        self._local, self._stencils = local, dict[Grid, tuple[Array, Array]]()
        columns = Columns(local, local.depths)
        shapes = [columns.shapes(name, np.outer(midpoints(1.0, _LEVELS), local.depths)) for name in FIELDS]
        rising = np.diff(columns.shapes("w", np.outer(np.linspace(-1, 0, _LEVELS + 1), local.depths)), axis=1)
        self._tables = np.ascontiguousarray(np.array([*shapes, -rising * _LEVELS / local.depths]).transpose(0, 3, 1, 2))

    def _measure(self, amplitudes: Array, rows: range, tile: Tile) -> tuple[Array, Array]:
        grid = tile.grid
        assert grid.bathymetry
        mine = slice(rows.start, rows.stop)
        if grid not in self._stencils:
            self._stencils[grid] = Columns(self._local, tile.mine(grid.bathymetry.depths)[mine, tile.own]).stencil
        sums, peaks, line = np.zeros((len(_SLOTS), 2)), np.zeros((len(_SLOTS), _LEVELS)), np.empty(_LEVELS)
        depth_means = amplitudes[0, PHI, mine].ravel()
        for field, slot in enumerate(_SLOTS):
            in_a_row = amplitudes[:, PSI if slot == PHI else slot, mine].copy().reshape(self._count, len(depth_means))
            sizes = Sizes(sums[field], peaks[field], line)
            measure_in_columns(in_a_row, depth_means * (slot == PHI), self._tables[field], self._stencils[grid], sizes)
        return sums, peaks.max(axis=1)


def norms_in(basis: VerticalBasis, layout: Layout) -> Norms:
    return _LocalNorms(basis.local, layout) if basis.local else _FlatNorms(basis.modes, layout)
