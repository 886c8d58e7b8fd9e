"""The cells that hold a tracer: one around each node of the domain, on each of some levels that follow the bottom.

The levels are of equal stretched height, and count from the bottom. A cell on a side has half the width, and one at a
coast its node's share of water. Face p lies west or south of cell p.

A plane of cells is a tile's array with ghost columns too, so that a neighbour along x or y is always a fixed step away.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.dynamics.problem import Problem
from parpe.kernels.rows import padded
from parpe.mesh.grid import OPEN, Grid
from parpe.mesh.halos import Halos

_LEAST_WATER = 0.02  # of a node that only joins two others


class Cells:
    """On a plane: `water` is each cell's share of it, `depths` are in m, and `columns` are the volumes of all levels in m³.

    `shares` (level, rows, columns) are the levels' parts of the depth; a flat sea has one row for all. `widths` (2, ·, ·) are
    the cells' along x and y in m. `inner` is the index of my nodes, and `is_outside` marks what lies beyond the domain.
    """

    def __init__(self, problem: Problem, levels: int) -> None:
        self.tile, self.levels, self.basis = tile, _, basis = problem.window.tile, levels, problem.background.basis
        self.grid, self._halos = grid, _ = tile.grid, Halos(tile, problem.layout)
        self.shape = padded(np.zeros((len(tile.rows) + 2 * HALO, tile.width + 2 * HALO))).shape
        self.inner = np.s_[..., HALO:-HALO, HALO : HALO + tile.width]
        places = [
            first - HALO + np.arange(count)
            for first, count in zip((tile.columns.start, tile.rows.start), self.shape[::-1])
        ]
        within = [axis.within(each) for axis, each in zip(grid.axes, places)]
        self._index = within[V][:, None], within[U]
        beyond = [(each != inside) & (not axis.periodic) for axis, each, inside in zip(grid.axes, places, within)]
        self.is_outside = beyond[U] | beyond[V][:, None]
        in_x, in_y = (np.where(axis.periodic, 1.0, axis.trapezoid[each]) for axis, each in zip(grid.axes, within))
        self.widths = np.array(np.broadcast_arrays(grid.dx * in_x, grid.dy * in_y[:, None]))
        self.water, self.depths = self.of(_joined_water(grid)) * ~self.is_outside, self.of(basis.depths(grid))
        self.columns = self.water * self.depths * self.widths.prod(axis=0)
        depths = self.depths if grid.bathymetry else self.depths[:1]
        self.shares = np.diff(self.edges(depths), axis=0) / depths
        # The last node of a period is the first, and a halo is another tile's.
        is_own = np.outer(np.array(tile.rows) < grid.ny + (not grid.periodic_y), tile.is_own)
        self.own_columns = (
            self.columns[self.inner] * is_own * (np.array(tile.columns) < grid.nx + (not grid.periodic_x))
        )

    def of(self, nodes: Array) -> Array:
        """The plane of an array on all nodes. Beyond a side it has that side's values."""
        return nodes[(..., *self._index)]

    def zeros(self, *leading: int) -> Array:
        return padded(np.broadcast_to(0.0, (*leading, *self.shape)))

    def edges(self, depths: Array) -> Array:
        """The heights (level and one more, ·) of the levels' lower and upper ends, in m."""
        return self.basis.stretching.heights(np.linspace(0, 1, self.levels + 1).reshape(-1, *[1] * depths.ndim), depths)

    @property
    def inner_shares(self) -> Array:
        """The `shares` on my nodes."""
        return np.broadcast_to(self.shares, (self.levels, *self.shape))[self.inner]

    def is_joined(self, axis: int) -> Array:
        """Whether there is water on both sides of each face across this axis."""
        return (self.water > 0) & (before(self.water, axis) > 0)

    def open_sides(self) -> Iterator[tuple[int, int]]:
        yield from self.tile.my_sides(OPEN)

    def on_side(self, normal: int, end: int, outward: int = 0) -> tuple[Any, ...]:
        """The index of the whole line of a plane that lies on one of my sides, or so many cells beyond it."""
        count = len(self.tile.rows) if normal == V else self.tile.width
        place = HALO + end * (count - 1) + (2 * end - 1) * outward
        return np.s_[..., place : place + 1, :] if normal == V else np.s_[..., place : place + 1]

    def fill_in_x(self, planes: Array) -> None:
        """From the neighbouring panels, or from the other end of a period. Collective along the tiles."""
        self._halos.in_x(planes[..., HALO : HALO + self.tile.width], HALO)
        if self.tile.wraps:
            ghosts = np.r_[:HALO, HALO + self.grid.nx : self.shape[1]]
            planes[..., ghosts] = planes[..., HALO + self._index[1][ghosts]]

    def fill_halos(self, planes: Array) -> None:
        self.fill_in_x(planes)
        self._halos.in_y(planes, HALO)


def before(planes: Array, axis: int, cells: int = 1) -> Array:
    """Each cell's neighbour to the west or south. What wraps round the plane's edge is never used."""
    return np.roll(planes, cells, -1 - axis)


def _joined_water(grid: Grid) -> Array:
    """`Grid.wet`. But mode 0 also passes between nodes that meet only at a corner, so their dry neighbours get a little."""
    water = np.array(grid.wet)
    while grid.coast:
        is_wet, is_joint = water > 0, np.zeros(water.shape, bool)
        corners = np.s_[:-1, :-1], np.s_[1:, 1:], np.s_[:-1, 1:], np.s_[1:, :-1]
        a, b, c, d = (is_wet[each] for each in corners)
        is_diagonal = (a == b) & (c == d) & (a != c)
        if not is_diagonal.any():
            break
        for corner in corners:
            is_joint[corner] |= is_diagonal
        for is_periodic, lines in ((grid.periodic_x, is_joint.T), (grid.periodic_y, is_joint)):
            lines[[0, -1]] |= lines[[-1, 0]] & is_periodic
        water[is_joint & ~is_wet] = _LEAST_WATER
    return water
