"""A whole grid: its nodes, sides, coast and bathymetry. `tile` has a rank's part of it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array

OPEN, WALL, PERIODIC = "open", "wall", "periodic"
CLOSURE_PAD = 12  # cells, more than any operator treats specially at an end
_LEAST_METRIC, _WIDEST_FROM = 0.1, 0.78  # the widest cells are ten times the usual ones, from this share of the way on


class Axis(NamedTuple):
    """On a periodic axis the last node repeats the first. Its operators are the middle rows of a longer axis's.

    The cells grow wider towards its two ends, over the last so many that are `widening`.
    """

    cells: int
    periodic: bool = False
    widening: tuple[int, int] = (0, 0)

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

    def metric(self, count: int) -> Array:
        """m, the usual spacing over the local one, which multiplies each slope.

        It is given at `count` points a cell apart in the middle of the axis: at the nodes, or at the cells' centres.
        """
        places, shares = np.arange(count) + (self.cells + 1 - count) / 2, np.zeros(count)
        for cells, distances in zip(self.widening, (places, self.cells - places)):
            shares = np.maximum(shares, 1 - distances / cells if cells else 0.0)
        return 1 - (1 - _LEAST_METRIC) * (1 - (1 - np.minimum(shares / _WIDEST_FROM, 1) ** 2) ** 2)


class Coast(NamedTuple):
    """On all nodes: the share of water around each, which is 0 where nothing is computed; and which lie on land."""

    wet: Array
    land: Array


class Bathymetry(NamedTuple):
    """On all nodes: the water's `depths` in m, and their `slopes` (2, ·, ·) along x and y. Land has the least depth.

    `face_depths` are the means along the faces, laid out like `Grid.apertures`. `deepest` is the greatest
    depth of the whole run, in m.
    """

    depths: Array
    slopes: Array
    face_depths: Array
    deepest: float


@dataclass(frozen=True)
class Grid:
    """nx × ny cells between (nx + 1) × (ny + 1) nodes. Cell (j, i) lies north-east of node (j, i).

    `sides` are the west, east, south and north one. A grid that goes on into layers has cells that are `widening` towards
    them; see `window`. Its operators take that from the `axes`, while its x, y and area count all cells as dx × dy.
    """

    origin_x: float
    origin_y: float
    dx: float
    dy: float
    nx: int
    ny: int
    sides: tuple[str, ...] = (OPEN,) * 4
    coast: Coast | None = field(default=None, compare=False)
    bathymetry: Bathymetry | None = field(default=None, compare=False)
    widening: tuple[int, ...] = (0, 0, 0, 0)

    @property
    def is_plain(self) -> bool:
        """Whether the water is a box, without land or relief."""
        return not (self.coast or self.bathymetry)

    @cached_property
    def axes(self) -> tuple[Axis, Axis]:
        west, east, south, north = self.widening
        return Axis(self.nx, self.periodic_x, (west, east)), Axis(self.ny, self.periodic_y, (south, north))

    @property
    def periodic_x(self) -> bool:
        return self.sides[0] == PERIODIC

    @property
    def periodic_y(self) -> bool:
        return self.sides[2] == PERIODIC

    @cached_property
    def x(self) -> Array:
        return self.origin_x + self.dx * np.arange(self.nx + 1.0)

    @cached_property
    def y(self) -> Array:
        return self.origin_y + self.dy * np.arange(self.ny + 1.0)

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
        bottom = self.bathymetry
        return bottom.depths / bottom.deepest if bottom else np.broadcast_to(1.0, self.wet.shape)

    @cached_property
    def sections(self) -> Array:
        """The apertures, times the faces' shares of the greatest depth: what mode 0 flows through."""
        bottom = self.bathymetry
        return self.apertures * bottom.face_depths / bottom.deepest if bottom else self.apertures

    @cached_property
    def seas(self) -> Array:
        """For each of all cells, the number of its sea, from 1; and 0 on land. Cells that water joins form a sea."""
        from scipy import ndimage, sparse
        from scipy.sparse.csgraph import connected_components

        # A node with water joins its four cells.
        nodes, count = ndimage.label(self.wet > 0, np.ones((3, 3)))
        # On a period, the first line of nodes is also the last.
        pairs = np.hstack([nodes.T[[0, -1 if self.periodic_x else 0]], nodes[[0, -1 if self.periodic_y else 0]]])
        groups = connected_components(sparse.coo_matrix((np.ones(pairs.shape[1]), pairs), (count + 1,) * 2), False)[1]
        cells = np.maximum(nodes[:-1], nodes[1:])
        cells = groups[np.maximum(cells[:, :-1], cells[:, 1:])]
        # They are numbered by their first cells, each of which begins a run.
        runs = np.r_[0, cells[0, 0], cells.ravel()[1:][np.diff(cells.ravel()) != 0]]
        return np.argsort(np.argsort(np.unique(runs, return_index=True)[1]))[cells]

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
        return self._integral(self.wet * self.depth_shares) if self.bathymetry else self.area

    def _integral(self, nodes: Array) -> float:
        in_x, in_y = (axis.trapezoid for axis in self.axes)
        cells = in_x.sum() * in_y.sum() if self.is_plain else in_y @ nodes @ in_x
        return float(cells * self.dx * self.dy)

    @property
    def perimeter(self) -> float:
        return 2 * (self.nx * self.dx + self.ny * self.dy)

    def nested(self, columns: tuple[int, int], rows: tuple[int, int], refine: int) -> "Grid":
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
            (columns[1] - columns[0]) * refine, (rows[1] - rows[0]) * refine, tuple(sides),
        )  # fmt: skip
