"""A rank's part of a grid.

A tile's arrays have a halo of HALO rows to the south and north. Towards another panel they also have one of HALO
columns. Kernels treat those as any other columns, and so get them wrong; the neighbour's own values then replace them.
Sums give them no weight, and files leave them out.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, OVERRUN, Array, U, V
from parpe.mesh.grid import OPEN, Grid
from parpe.parallel.layout import divide


class Strip(NamedTuple):
    """What a kernel knows of my rows: their spacings in m, and whether they reach the south and the north side.

    A periodic axis has no sides. `repeats` says that my last row is then a copy of the grid's first, and `wraps` that my
    rows go all the way round x.
    """

    dx: float
    dy: float
    has_south: bool
    has_north: bool
    wraps: bool
    repeats: bool


@dataclass(frozen=True)
class Tile:
    """Where one of so many `strips` in y meets one of so many `panels` in x. By default it is the whole grid.

    They share out the nodes evenly, unless `divisions` gives each panel's columns and each strip's rows.
    """

    grid: Grid
    strips: int = 1
    strip: int = 0
    panels: int = 1
    panel: int = 0
    divisions: tuple[list[range], list[range]] | None = None

    @cached_property
    def rows_by_strip(self) -> list[range]:
        return self.divisions[V] if self.divisions else divide(self.grid.ny + 1, self.strips)

    @cached_property
    def rows(self) -> range:
        """My rows of nodes."""
        return self.rows_by_strip[self.strip]

    @cached_property
    def cell_rows(self) -> range:
        return range(self.rows.start, min(self.rows.stop, self.grid.ny))

    @cached_property
    def my_y(self) -> Array:
        return self.grid.y[self.rows.start : self.rows.stop]

    @cached_property
    def my_cell_edges(self) -> Array:
        return self.grid.y[self.cell_rows.start : self.cell_rows.stop + 1]

    @cached_property
    def columns_by_panel(self) -> list[range]:
        return self.divisions[U] if self.divisions else divide(self.grid.nx + 1, self.panels)

    @cached_property
    def own_columns(self) -> range:
        return self.columns_by_panel[self.panel]

    @cached_property
    def columns(self) -> range:
        """My columns of nodes, with the halos. On a periodic axis those may lie beyond its ends."""
        own = self.own_columns
        if self.panels == 1:
            return own
        return range(own.start - HALO * (not self.has_west), own.stop + HALO * (not self.has_east))

    @property
    def width(self) -> int:
        """Of my arrays."""
        return len(self.columns)

    @cached_property
    def column_index(self) -> Array:
        """Where each of my columns lies in an array of all."""
        return self.grid.axes[U].within(np.array(self.columns)) if self.panels > 1 else np.array(self.columns)

    @cached_property
    def own(self) -> slice:
        """Of my arrays' columns, those that are no halo."""
        return slice(self.own_columns.start - self.columns.start, self.own_columns.stop - self.columns.start)

    @cached_property
    def own_cells(self) -> slice:
        """The same for cells. The grid's last node has none."""
        return slice(self.own.start, self.own.stop - (self.own_columns.stop > self.grid.nx))

    @cached_property
    def is_own(self) -> Array:
        """For each of my columns."""
        return np.isin(self.columns, self.own_columns)

    @cached_property
    def is_own_cell(self) -> Array:
        return self.is_own & (np.array(self.columns) < self.grid.nx)

    @cached_property
    def my_x(self) -> Array:
        """It rises, and stays within the domain: a halo beyond the end of a period has the end's."""
        return self.grid.x[np.clip(self.columns, 0, self.grid.nx)]

    @cached_property
    def tiles(self) -> list[tuple[range, range]]:
        """The rows and columns that each owns, in the order of the ranks."""
        return list(itertools.product(self.rows_by_strip, self.columns_by_panel))

    def mine(self, nodes: Array) -> Array:
        """My rows and columns of an array (..., ny + 1, nx + 1)."""
        rows = nodes[..., self.rows.start : self.rows.stop, :]
        return rows.take(self.column_index, axis=-1) if self.panels > 1 else rows

    @cached_property
    def with_halos(self) -> tuple[Array, Array]:
        """The index of my nodes and their halos in an array (ny + 1, nx + 1)."""
        rows = self.grid.axes[V].within(np.arange(self.rows.start - HALO, self.rows.stop + HALO))
        return rows[:, None], self.column_index

    @cached_property
    def my_scale(self) -> Array:
        """A state over its amplitudes, on my nodes: √(H / greatest depth); see `dynamics.relief`."""
        return np.sqrt(self.mine(self.grid.depth_shares)) if self.grid.bathymetry else np.ones((1, 1))

    @cached_property
    def per_scale(self) -> Array:
        """Amplitudes over a state, on my nodes with their halos."""
        return self.grid.depth_shares[self.with_halos] ** -0.5

    @cached_property
    def metrics(self) -> tuple[Array, Array]:
        """`Axis.metric` on my columns and on my rows."""
        in_x, in_y = (axis.metric(axis.cells + 1) for axis in self.grid.axes)
        return in_x[self.column_index], in_y[self.rows]

    @cached_property
    def cell_widths(self) -> tuple[Array, Array]:
        """Over dx and dy, of the cell that begins at each of my columns and at each of my rows."""
        in_x, in_y = (np.append(1 / axis.metric(axis.cells), 1.0) for axis in self.grid.axes)
        return in_x[self.column_index], in_y[self.rows]

    @cached_property
    def face_areas(self) -> Array:
        """The water that each of my faces stands for, over the greatest depth: (2, my rows, my columns) in m².

        One on a side has half a cell.
        """
        areas = self.grid.dx * self.grid.dy * self.mine(self.grid.sections)
        areas[U] *= self.grid.axes[U].trapezoid[self.column_index] * self.is_own
        areas[V] *= self.grid.axes[V].trapezoid[self.rows, None] * self.is_own_cell
        areas[U, len(self.cell_rows) :] = 0.0
        return areas

    @property
    def has_west(self) -> bool:
        return self.panel == 0 and not self.grid.periodic_x

    @property
    def has_east(self) -> bool:
        return self.panel == self.panels - 1 and not self.grid.periodic_x

    @property
    def has_south(self) -> bool:
        return self.strip == 0 and not self.grid.periodic_y

    @property
    def has_north(self) -> bool:
        return self.strip == self.strips - 1 and not self.grid.periodic_y

    @property
    def has_sides(self) -> tuple[bool, bool, bool, bool]:
        """Whether my tile reaches the west, east, south and north side."""
        return self.has_west, self.has_east, self.has_south, self.has_north

    @property
    def wraps(self) -> bool:
        """Whether my own rows go all the way round a periodic x."""
        return self.grid.periodic_x and self.panels == 1

    @cached_property
    def my_strip(self) -> Strip:
        repeats = self.grid.periodic_y and self.rows.stop > self.grid.ny
        return Strip(self.grid.dx, self.grid.dy, self.has_south, self.has_north, self.wraps, repeats)

    def my_sides(self, kind: str) -> list[tuple[int, int]]:
        """The open sides or the walls that my tile reaches, as (U or V across it, 0 for west or south and else 1)."""
        return [
            divmod(side, 2) for side, is_held in enumerate(self.has_sides) if is_held and self.grid.sides[side] == kind
        ]

    @cached_property
    def side_shares(self) -> tuple[Array, Array]:
        """The sections times the widths of the faces on the open sides, laid out like `SideData.normal_u` and `normal_v`."""
        shares = np.zeros((2, len(self.cell_rows))), np.zeros((2, self.width - 1))
        for normal, end in self.my_sides(OPEN):
            if normal == U:
                shares[U][end] = self.grid.sections[U, self.cell_rows, -end]
            else:
                shares[V][end] = (self.grid.sections[V, -end, self.column_index] * self.is_own_cell)[:-1]
        return shares[U] * self.cell_widths[V][: len(self.cell_rows)], shares[V] * self.cell_widths[U][:-1]

    @cached_property
    def seas_at_sides(self) -> tuple[Array, Array]:
        """The numbers of the seas on those faces."""
        mine = self.grid.seas[self.cell_rows.start : self.cell_rows.stop]
        return mine[:, [0, -1]].T, mine[[0, -1]][:, self.column_index[:-1]]

    def zeros(self, *leading: int) -> Array:
        """An array on my tile: (*leading, HALO + rows + HALO, width)."""
        shape = (*leading, len(self.rows) + 2 * HALO, self.width)
        return np.zeros(math.prod(shape) + OVERRUN)[:-OVERRUN].reshape(shape)


def inside(array: Array) -> Array:
    """The view without halos."""
    return array[..., HALO:-HALO, :]
