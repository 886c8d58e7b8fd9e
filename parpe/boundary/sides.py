"""A source's values on the four sides of a grid, with mode 0's flux balanced."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import Array, U, V
from parpe.boundary.sources import Moment, Source
from parpe.grid import Grid
from parpe.parallel.layout import Layout


class SideData(NamedTuple):
    """The state outside. Side 0 is west or south, side 1 east or north; a side on another strip holds zeros.

    west_east (2, my modes, 3, my rows) and south_north (2, my modes, 3, nx + 1): u, v and ψ at the nodes.
    normal_u (2, my cell rows) and normal_v (2, nx): mode 0's velocity through the faces, with no net flux.
    """

    west_east: Array
    south_north: Array
    normal_u: Array
    normal_v: Array


class Sides:
    """Collective along the strips."""

    def __init__(self, source: Source, grid: Grid, layout: Layout) -> None:
        self._source, self._grid, self._layout = source, grid, layout
        self._mine = [side for side, held in enumerate((grid.has_south, grid.has_north)) if held]
        x_ends, y_ends = grid.x[[0, -1]], grid.y[[0, -1]][self._mine]
        self._west_east, self._south_north = source.nodes(x_ends, grid.my_y), source.nodes(grid.x, y_ends)
        if layout.holds_mode_0:
            self._normal_u = source.mode_0(U, x_ends, grid.my_cell_edges)
            self._normal_v = source.mode_0(V, grid.x, y_ends)
        self._latest: tuple[Moment, SideData] | None = None
        self.largest_correction = 0.0  # m/s, taken off the outward velocity of mode 0 all round

    def __call__(self, moment: Moment) -> SideData:
        if self._latest is None or not self._source.same(self._latest[0], moment):
            self._latest = moment, self._read(moment)
        return self._latest[1]

    def _read(self, moment: Moment) -> SideData:
        grid = self._grid
        south_north = np.zeros((2, len(self._layout.modes), 3, grid.nx + 1))
        south_north[self._mine] = self._south_north(moment).transpose(2, 0, 1, 3)
        west_east = self._west_east(moment).transpose(3, 0, 1, 2).copy()
        data = SideData(west_east, south_north, np.zeros((2, len(grid.cell_rows))), np.zeros((2, grid.nx)))
        if self._layout.holds_mode_0:
            data.normal_u[:] = self._normal_u(moment).T
            data.normal_v[self._mine] = self._normal_v(moment)
            correction = self.net_outflow(data) / (2 * (grid.nx * grid.dx + grid.ny * grid.dy))
            outward = np.array([[-correction], [correction]])
            data.normal_u[:] -= outward
            data.normal_v[self._mine] -= outward[self._mine]
            self.largest_correction = max(self.largest_correction, abs(correction))
        return data

    def net_outflow(self, data: SideData) -> float:
        """∮ u·n ds of mode 0, in m²/s. Under a rigid lid it must vanish, and the pressure solver would hide it."""
        (west, east), (south, north) = data.normal_u.sum(axis=1), data.normal_v.sum(axis=1)
        return float(self._layout.along.sum((east - west) * self._grid.dy + (north - south) * self._grid.dx))
