"""A uniform grid and this rank's tile of it.

A tile's arrays have halos of HALO rows to the south and north. Towards another panel they also have a margin of HALO
columns. Kernels treat a margin as any other columns, and so get it wrong; the neighbour's own values then replace it.
Sums give it no weight, and files leave it out.
"""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, OVERRUN, Array, U, V
from parpe.parallel.layout import divide

OPEN, WALL, PERIODIC = "open", "wall", "periodic"
CLOSURE_PAD = 12  # cells, more than any operator treats specially at an end


class Axis(NamedTuple):
    """On a periodic axis the last node repeats the first. Its operators are the middle rows of a longer axis's."""

    cells: int
    periodic: bool = False

    @property
    def pad(self) -> int:
        return CLOSURE_PAD * self.periodic

    @property
    def padded_cells(self) -> int:
        return self.cells + 2 * self.pad

    def within(self, places: Array) -> Array:
        """Places beyond the ends wrap round, or stop there."""
        return places % self.cells if self.periodic else np.clip(places, 0, self.cells)

    @property
    def trapezoid(self) -> Array:
        return np.r_[0.5, np.ones(self.cells - 1), 0.5]


class Coast(NamedTuple):
    """On all nodes: the share of water around each, which is 0 where nothing is computed; and which lie on land."""

    wet: Array
    land: Array


class Floor(NamedTuple):
    """On all nodes: the water's `depths` in m, and their `slopes` (2, ·, ·) along x and y. Land has the least depth.

    `face_depths` are the means along the faces, laid out like `Grid.apertures`. `deepest` is the greatest
    depth of the whole run, in m.
    """

    depths: Array
    slopes: Array
    face_depths: Array
    deepest: float


class Strip(NamedTuple):
    """What a kernel knows of my rows: their spacings in m, and whether they reach the south and the north side.

    A periodic axis has no sides. `repeats` says that my last row is then a copy of the grid's first, and `wraps` that my
    rows go all the way round x. `cells` are the first and the stop of my own in a row.
    """

    dx: float
    dy: float
    has_south: bool
    has_north: bool
    wraps: bool
    repeats: bool
    cells: tuple[int, int]


@dataclass(frozen=True)
class Grid:
    """nx × ny cells between (nx + 1) × (ny + 1) nodes. Cell (j, i) lies north-east of node (j, i).

    `sides` are the west, east, south and north one.
    """

    origin_x: float
    origin_y: float
    dx: float
    dy: float
    nx: int
    ny: int
    strips: int = 1
    strip: int = 0
    sides: tuple[str, ...] = (OPEN,) * 4
    coast: Coast | None = field(default=None, compare=False)
    floor: Floor | None = field(default=None, compare=False)
    panels: int = 1
    panel: int = 0

    @property
    def is_plain(self) -> bool:
        """Whether the water is a box, without land or relief."""
        return not (self.coast or self.floor)

    @cached_property
    def axes(self) -> tuple[Axis, Axis]:
        return Axis(self.nx, self.sides[0] == PERIODIC), Axis(self.ny, self.sides[2] == PERIODIC)

    @property
    def periodic_x(self) -> bool:
        return self.sides[0] == PERIODIC

    @property
    def periodic_y(self) -> bool:
        return self.sides[2] == PERIODIC

    @cached_property
    def x(self) -> Array:
        return self.origin_x + self.dx * np.arange(self.nx + 1)

    @cached_property
    def y(self) -> Array:
        return self.origin_y + self.dy * np.arange(self.ny + 1)

    @cached_property
    def rows_by_strip(self) -> list[range]:
        return divide(self.ny + 1, self.strips)

    @cached_property
    def rows(self) -> range:
        """My rows of nodes."""
        return self.rows_by_strip[self.strip]

    @cached_property
    def cell_rows(self) -> range:
        return range(self.rows.start, min(self.rows.stop, self.ny))

    @cached_property
    def my_y(self) -> Array:
        return self.y[self.rows.start : self.rows.stop]

    @cached_property
    def my_cell_edges(self) -> Array:
        return self.y[self.cell_rows.start : self.cell_rows.stop + 1]

    @cached_property
    def columns_by_panel(self) -> list[range]:
        return divide(self.nx + 1, self.panels)

    @cached_property
    def own_columns(self) -> range:
        return self.columns_by_panel[self.panel]

    @cached_property
    def columns(self) -> range:
        """My columns of nodes, with the margins. On a periodic axis those may lie beyond its ends."""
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
        return self.axes[U].within(np.array(self.columns)) if self.panels > 1 else np.array(self.columns)

    @cached_property
    def own(self) -> slice:
        """Of my arrays' columns, those that are no margin."""
        return slice(self.own_columns.start - self.columns.start, self.own_columns.stop - self.columns.start)

    @cached_property
    def own_cells(self) -> slice:
        """The same for cells. The grid's last node has none."""
        return slice(self.own.start, self.own.stop - (self.own_columns.stop > self.nx))

    @cached_property
    def is_own(self) -> Array:
        """For each of my columns."""
        return np.isin(self.columns, self.own_columns)

    @cached_property
    def is_own_cell(self) -> Array:
        return self.is_own & (np.array(self.columns) < self.nx)

    @cached_property
    def my_x(self) -> Array:
        """It rises, and stays within the domain: a margin beyond the end of a period has the end's."""
        return self.x[np.clip(self.columns, 0, self.nx)]

    @cached_property
    def tiles(self) -> list[tuple[range, range]]:
        """The rows and columns that each owns, in the order of the ranks."""
        return list(itertools.product(self.rows_by_strip, self.columns_by_panel))

    def mine(self, nodes: Array) -> Array:
        """My rows and columns of an array (..., ny + 1, nx + 1)."""
        rows = nodes[..., self.rows.start : self.rows.stop, :]
        return rows.take(self.column_index, axis=-1) if self.panels > 1 else rows

    @cached_property
    def wet(self) -> Array:
        """The share of water around each of all nodes."""
        return self.coast.wet if self.coast else np.broadcast_to(1.0, (self.ny + 1, self.nx + 1))

    @cached_property
    def apertures(self) -> Array:
        """The open share (2, ny + 1, nx + 1) of the west and south face of the cell at each of all nodes."""
        if not self.coast:
            return np.broadcast_to(1.0, (2, *self.wet.shape))
        east, north = (axis.within(np.arange(axis.cells + 1) + 1) for axis in self.axes)
        return np.array([self.wet + self.wet[north], self.wet + self.wet[:, east]]) / 2

    @cached_property
    def depth_shares(self) -> Array:
        """The depth at each of all nodes, over the greatest."""
        return self.floor.depths / self.floor.deepest if self.floor else np.broadcast_to(1.0, self.wet.shape)

    @cached_property
    def my_scale(self) -> Array:
        """A state over its amplitudes, on my nodes: √(H / greatest depth); see `dynamics.relief`."""
        return np.sqrt(self.mine(self.depth_shares)) if self.floor else np.ones((1, 1))

    @cached_property
    def sections(self) -> Array:
        """The apertures, times the faces' shares of the greatest depth: what mode 0 flows through."""
        return self.apertures * self.floor.face_depths / self.floor.deepest if self.floor else self.apertures

    @cached_property
    def seas(self) -> Array:
        """For each of all cells, the number of its sea, from 1; and 0 on land. Cells that water joins form a sea."""
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        cells = np.arange(self.nx * self.ny).reshape(self.ny, self.nx)
        is_open = self.apertures[:, :-1, :-1] > 0
        is_water = is_open.any(axis=0) | (self.wet[1:, 1:] > 0)
        is_open[U, :, 0] &= self.periodic_x
        is_open[V, 0] &= self.periodic_y
        pairs = np.array([cells, cells])[is_open], np.array([np.roll(cells, 1, 1), np.roll(cells, 1, 0)])[is_open]
        groups = connected_components(sparse.coo_matrix((np.ones(len(pairs[0])), pairs), (cells.size,) * 2), False)[1]
        numbers = np.zeros_like(cells)
        numbers[is_water] = 1 + np.unique(groups[is_water.ravel()], return_inverse=True)[1]
        return numbers

    @cached_property
    def face_areas(self) -> Array:
        """The water that each of my faces stands for, over the greatest depth: (2, my rows, my columns) in m².

        One on a side has half a cell.
        """
        areas = self.dx * self.dy * self.mine(self.sections)
        areas[U] *= self.axes[U].trapezoid[self.column_index] * self.is_own
        areas[V] *= self.axes[V].trapezoid[self.rows, None] * self.is_own_cell
        areas[U, len(self.cell_rows) :] = 0.0
        return areas

    @cached_property
    def nodes_at_sea(self) -> int:
        return max((self.nx + 1) * (self.ny + 1) - (int(self.coast.land.sum()) if self.coast else 0), 1)

    @cached_property
    def area(self) -> float:
        """Of the water's surface."""
        return self._integral(self.wet)

    @cached_property
    def volume(self) -> float:
        """Of the water, over the greatest depth; in m²."""
        return self._integral(self.wet * self.depth_shares) if self.floor else self.area

    def _integral(self, nodes: Array) -> float:
        cells = self.nx * self.ny if self.is_plain else self.axes[V].trapezoid @ nodes @ self.axes[U].trapezoid
        return float(cells * self.dx * self.dy)

    @property
    def perimeter(self) -> float:
        return 2 * (self.nx * self.dx + self.ny * self.dy)

    @property
    def has_west(self) -> bool:
        return self.panel == 0 and not self.periodic_x

    @property
    def has_east(self) -> bool:
        return self.panel == self.panels - 1 and not self.periodic_x

    @property
    def has_south(self) -> bool:
        return self.strip == 0 and not self.periodic_y

    @property
    def has_north(self) -> bool:
        return self.strip == self.strips - 1 and not self.periodic_y

    @property
    def has_sides(self) -> tuple[bool, bool, bool, bool]:
        """Whether my tile reaches the west, east, south and north side."""
        return self.has_west, self.has_east, self.has_south, self.has_north

    @property
    def wraps(self) -> bool:
        """Whether my own rows go all the way round a periodic x."""
        return self.periodic_x and self.panels == 1

    @cached_property
    def my_strip(self) -> Strip:
        repeats = self.periodic_y and self.rows.stop > self.ny
        cells = self.own_cells.start, self.own_cells.stop
        return Strip(self.dx, self.dy, self.has_south, self.has_north, self.wraps, repeats, cells)

    def my_sides(self, kind: str) -> list[tuple[int, int]]:
        """The open sides or the walls that my tile reaches, as (U or V across it, 0 for west or south and else 1)."""
        return [divmod(side, 2) for side, is_held in enumerate(self.has_sides) if is_held and self.sides[side] == kind]

    @cached_property
    def side_shares(self) -> tuple[Array, Array]:
        """The sections of the faces on the open sides, laid out like `SideData.normal_u` and `normal_v`."""
        shares = np.zeros((2, len(self.cell_rows))), np.zeros((2, self.width - 1))
        for normal, end in self.my_sides(OPEN):
            if normal == U:
                shares[U][end] = self.sections[U, self.cell_rows, -end]
            else:
                shares[V][end] = (self.sections[V, -end, self.column_index] * self.is_own_cell)[:-1]
        return shares

    def zeros(self, *leading: int) -> Array:
        """An array on my tile: (*leading, HALO + rows + HALO, width)."""
        shape = (*leading, len(self.rows) + 2 * HALO, self.width)
        return np.zeros(math.prod(shape) + OVERRUN)[:-OVERRUN].reshape(shape)

    def window(self, columns: tuple[int, int], rows: tuple[int, int], refine: int) -> "Grid":
        """The grid between the given nodes, `refine` times finer, without a coast or relief.

        It keeps the walls that it touches, and a period that it spans.
        """
        sides = []
        for number, (nodes, cells) in enumerate(((columns, self.nx), (rows, self.ny))):
            touches = nodes[0] == 0, nodes[1] == cells
            for end, kind in enumerate(self.sides[2 * number : 2 * number + 2]):
                sides.append(kind if (all(touches) if kind == PERIODIC else touches[end]) else OPEN)
        return Grid(
            float(self.x[columns[0]]), float(self.y[rows[0]]), self.dx / refine, self.dy / refine,
            (columns[1] - columns[0]) * refine, (rows[1] - rows[0]) * refine, self.strips, self.strip, tuple(sides),
            panels=self.panels, panel=self.panel,
        )  # fmt: skip


def inside(array: Array) -> Array:
    """The view without halos."""
    return array[..., HALO:-HALO, :]
