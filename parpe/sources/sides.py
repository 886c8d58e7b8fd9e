"""A source's values on the four sides of a grid."""

import numpy as np

from parpe.arrays import U, V
from parpe.mesh.grid import OPEN
from parpe.mesh.state import Moment, SideData, no_side_data
from parpe.mesh.tile import Tile
from parpe.parallel.layout import Layout
from parpe.sources.source import Source


class Sides:
    """Collective along the tiles. Gives the very same object for as long as the data stay the same.

    Closed sides and land get zeros.
    """

    def __init__(self, source: Source, tile: Tile, layout: Layout) -> None:
        grid = tile.grid
        self._tile, self._source, self._layout = tile, source, layout
        self._mine = [np.flatnonzero(each) for each in np.reshape(tile.has_sides, (2, 2))]  # the ends of x, and of y
        x_ends, y_ends = grid.x[-self._mine[U]], grid.y[-self._mine[V]]
        self._on_sides = {
            normal: source.nodes(*places)
            for normal, places in ((U, (x_ends, tile.my_y)), (V, (tile.my_x, y_ends)))
            if OPEN in grid.sides[2 * normal : 2 * normal + 2]
        }
        if layout.holds_mode_0:
            self._normal_u = source.mode_0(U, x_ends, tile.my_cell_edges)
            self._normal_v = source.mode_0(V, tile.my_x, y_ends)
        is_open, wet = np.reshape([side == OPEN for side in grid.sides], (2, 2, 1, 1, 1)), tile.mine(grid.wet)
        self._kept = [
            is_open[U] & (wet[:, [0, -1]].T > 0)[:, None, None],
            is_open[V] & (wet[[0, -1]] > 0)[:, None, None] & tile.is_own,
        ]
        self._kept += [each > 0 for each in tile.side_shares]
        self._is_all_open = is_open.all() and not grid.coast and tile.panels == 1
        self._latest: tuple[Moment, SideData] | None = None

    def __call__(self, moment: Moment) -> SideData:
        if self._latest is None or not self._source.same(self._latest[0], moment):
            self._latest = moment, self._read(moment)
        return self._latest[1]

    def _read(self, moment: Moment) -> SideData:
        data = no_side_data(self._tile, len(self._layout.modes))
        if U in self._on_sides:
            data.west_east[self._mine[U]] = self._on_sides[U](moment).transpose(3, 0, 1, 2)
        if V in self._on_sides:
            data.south_north[self._mine[V]] = self._on_sides[V](moment).transpose(2, 0, 1, 3)
        if self._layout.holds_mode_0:
            data.normal_u[self._mine[U]] = self._normal_u(moment).T
            data.normal_v[self._mine[V]] = self._normal_v(moment)
        for values, kept in zip(data[:4], self._kept) if not self._is_all_open else ():
            values *= kept
        return data
