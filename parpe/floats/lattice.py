"""Where floats lie among a domain's nodes, and values there by bicubic interpolation."""

import math
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.kernels.compiling import inlined, kernel
from parpe.mesh.grid import Axis, Grid
from parpe.mesh.window import Window

Four = tuple[float, float, float, float]
Rectangle = Four  # west, east, south and north, in m
NOWHERE = (math.inf, -math.inf, math.inf, -math.inf)


class Nodes(NamedTuple):
    """Along one axis. A cubic's first node is from `lowest` to `highest`; node n lies at places[n + 1] in my arrays."""

    origin: float
    per_spacing: float
    cells: int
    lowest: int
    highest: int
    places: Array


class Lattice(NamedTuple):
    """It serves the floats that lie `within` one rectangle, and `without` another. Arrays are on the whole tile, with halos."""

    x: Nodes
    y: Nodes
    within: Rectangle
    without: Rectangle


def rectangle_of(grid: Grid) -> Rectangle:
    return float(grid.x[0]), float(grid.x[-1]), float(grid.y[0]), float(grid.y[-1])


def lattice_of(window: Window, finer: Grid | None = None) -> Lattice:
    """Of my tile. The floats within a `finer` grid are that one's."""
    tile, grid, (west, _, south, _) = window.tile, window.tile.grid, window.my_widths
    columns, rows = (np.arange(-1, axis.cells + 3) for axis in grid.axes)
    columns = grid.axes[U].within(columns) if tile.wraps else columns - tile.columns.start
    rows = np.clip(rows - tile.rows.start + south + HALO, 0, len(window.whole.rows) + 2 * HALO - 1)
    return Lattice(
        _nodes(grid.axes[U], grid.x, np.clip(columns + west, 0, window.whole.width - 1)), _nodes(grid.axes[V], grid.y, rows),
        rectangle_of(grid), rectangle_of(finer) if finer else NOWHERE,
    )  # fmt: skip


def _nodes(axis: Axis, positions: Array, places: Array) -> Nodes:
    firsts = (-1, axis.cells - 2) if axis.periodic else (0, axis.cells - 3)
    return Nodes(float(positions[0]), axis.cells / float(np.ptp(positions)), axis.cells, *firsts, places)


def lies_in(rectangle: Rectangle, x: Array, y: Array) -> Array:
    return (x >= rectangle[0]) & (x <= rectangle[1]) & (y >= rectangle[2]) & (y <= rectangle[3])


def cells_at(nodes: Nodes, positions: Array) -> tuple[Array, Array]:
    """The cell of each position, and the share of the way through it."""
    places = (positions - nodes.origin) * nodes.per_spacing
    cells = np.clip(places.astype(int), 0, nodes.cells - 1)
    return cells, places - cells


def interpolated(lattice: Lattice, values: Array, x: Array, y: Array) -> Array:
    """(component, float), from values (component, rows, columns)."""
    result = np.zeros((len(x), len(values)))
    _interpolate(lattice, np.ascontiguousarray(values), np.column_stack([x, y]), result)
    return result.T


@inlined
def serves(lattice: Lattice, x: float, y: float) -> bool:
    (west, east, south, north), (left, right, low, high) = lattice.within, lattice.without
    return west <= x <= east and south <= y <= north and not (left <= x <= right and low <= y <= high)


@inlined
def cubic(nodes: Nodes, position: float) -> tuple[int, Four, Four]:
    """Where in `nodes.places` the four nodes begin; their weights; and those for the slope, in 1/m."""
    place = (position - nodes.origin) * nodes.per_spacing
    first = min(max(int(place) - 1, nodes.lowest), nodes.highest)
    a = place - first
    b, c, d, per = a - 1, a - 2, a - 3, nodes.per_spacing
    ab, cd = a * b, c * d
    weights = (-1 / 6) * b * cd, 0.5 * a * cd, -0.5 * ab * d, (1 / 6) * ab * c
    slopes = (
        (-1 / 6) * per * (cd + b * (c + d)), 0.5 * per * (cd + a * (c + d)),
        -0.5 * per * (ab + d * (a + b)), (1 / 6) * per * (ab + c * (a + b)),
    )  # fmt: skip
    return first + 1, weights, slopes


@kernel
def _interpolate(lattice: Lattice, values: Array, places: Array, result: Array) -> None:
    for number in range(len(places)):
        (column, in_x, _), (row, in_y, _) = cubic(lattice.x, places[number, 0]), cubic(lattice.y, places[number, 1])
        for b in range(4):
            for a in range(4):
                j, i = lattice.y.places[row + b], lattice.x.places[column + a]
                for component in range(len(values)):
                    result[number, component] += in_x[a] * in_y[b] * values[component, j, i]
