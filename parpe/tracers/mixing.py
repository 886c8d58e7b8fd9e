"""A tracer's diffusion: along the horizontal, across the levels, and where a column has overturned."""

import math
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.dynamics.convection import Convection
from parpe.kernels.compiling import inlined, kernel
from parpe.tracers.cells import Cells, before

_MOST_EXCHANGED = 0.5  # of a cell in one pass, so that each of its halves stays within the range


def diffuse_columns(values: Array, thicknesses: Array, spreads: Array) -> None:
    """One implicit step of c_t = (κ c_z)_z, in place, with nothing through the lid or the bottom.

    `values` and `thicknesses` in m are (level, ·). The `spreads` are κ Δt in m², between the levels.
    """
    couplings = 2 * spreads / (thicknesses[1:] + thicknesses[:-1])
    # Going up, each level takes in all that lie below it, as one reservoir. So no weight is ever negative.
    reservoir, weights = thicknesses[0], []
    for level, coupling in enumerate(couplings, 1):
        weights.append(coupling / (reservoir + coupling))
        felt = weights[-1] * reservoir
        reservoir = thicknesses[level] + felt
        values[level] += felt / reservoir * (values[level - 1] - values[level])
    for level in reversed(range(len(weights))):
        values[level] += weights[level] * (values[level + 1] - values[level])


def stir(tracers: Array, cells: Cells, convection: Convection, fields: Array, steps: int) -> None:
    """Gives tracers (·, level, ·, ·) the diffusion that convection gives ψ in so many steps."""
    nodes, edges, spreads = convection.overturned(fields)
    if len(nodes[0]):
        heights = cells.edges(cells.depths[cells.inner][nodes])
        layers = np.sum([edge < heights[1:-1] for edge in edges[1:-1]], axis=0)
        for values in tracers[cells.inner]:
            columns = values[(..., *nodes)]
            diffuse_columns(columns, np.diff(heights, axis=0), steps * np.take_along_axis(spreads, layers, 0))
            values[(..., *nodes)] = columns


class _Columns(NamedTuple):
    """`edges` (row, column, level and one more) are heights in m; a flat sea has one column for all.

    `conductances` (x and y, ·, ·) are the faces' open widths over the spacing, and `areas` those of the cells' water in m².
    The rest is scratch, (·, ·, level) for two rows: c, c_z, and what each cell gains.
    """

    edges: Array
    conductances: Array
    areas: Array
    values: Array
    slopes: Array
    gains: Array


class HorizontalDiffusion:
    """c_t = κ (c_xx + c_yy) at a fixed height, however the levels slope. Nothing diffuses through a side.

    Neighbouring cells exchange over the heights that they share, by their values there on a limited slope in z.
    """

    def __init__(self, cells: Cells, diffusivity: float) -> None:
        grid, self._cells, self._diffusivity = cells.grid, cells, diffusivity
        conductances = np.array(
            [
                np.minimum(cells.water, before(cells.water, axis)) * cells.widths[1 - axis] / spacing
                for axis, spacing in ((U, grid.dx), (V, grid.dy))
            ]
        )
        edges = np.moveaxis(cells.edges(cells.depths if grid.bathymetry else cells.depths[:1, :1]), 0, -1).copy()
        scratch = (np.zeros((2, cells.shape[1], cells.levels)) for _ in range(3))
        self._columns = _Columns(edges, conductances, cells.water * cells.widths.prod(axis=0), *scratch)
        self._rate = 2 * diffusivity * (grid.dx**-2 + grid.dy**-2)

    def diffuse(self, values: Array, extremes: Array, duration: float) -> None:
        """One tracer (level, ·, ·). Its halos must be current, and are afterwards. Collective."""
        passes = math.ceil(self._rate * duration / _MOST_EXCHANGED)
        for _ in range(passes):
            _diffuse(self._columns, values, self._diffusivity * duration / passes, extremes[0], extremes[1])
            self._cells.fill_halos(values)


@kernel
def _diffuse(columns: _Columns, values: Array, spread: float, low: float, high: float) -> None:
    """One explicit pass with κ Δt = `spread`, in m². A row is changed once the next has been read."""
    levels, rows, width = values.shape
    for j in range(HALO - 1, rows - HALO + 1):
        for i in range(HALO - 1, width - HALO + 1):
            _load_column(columns, values, (j, i), low, high)
            if i >= HALO:
                _exchange(columns, (j, i - 1), (j, i), spread * columns.conductances[U, j, i])
            if j >= HALO:
                _exchange(columns, (j - 1, i), (j, i), spread * columns.conductances[V, j, i])
        for i in range(HALO, (width - HALO) * (j > HALO)):
            edges, area = columns.edges[_edges_at(columns.edges, j - 1, i)], columns.areas[j - 1, i]
            for level in range(levels * (area > 0)):
                gain = columns.gains[(j - 1) % 2, i, level] / (area * (edges[level + 1] - edges[level]))
                values[level, j - 1, i] = min(max(values[level, j - 1, i] + gain, low), high)


@inlined
def _edges_at(edges: Array, j: int, i: int) -> tuple[int, int]:
    """Their index."""
    return (j, i) if len(edges) > 1 else (0, 0)


@inlined
def _load_column(columns: _Columns, values: Array, node: tuple[int, int], low: float, high: float) -> None:
    """A slope keeps a cell's ends between its neighbours' values; or on the bottom and at the lid, within the range."""
    (j, i), top = node, len(values) - 1
    column, edges = columns.values[j % 2, i], columns.edges[_edges_at(columns.edges, j, i)]
    for level in range(len(column)):
        column[level], columns.gains[j % 2, i, level] = values[level, j, i], 0.0
    for level in range(len(column) * (len(columns.edges) > 1 and top > 0)):
        below, above, value = max(level - 1, 0), min(level + 1, top), column[level]
        slope = (
            2 * (column[above] - column[below]) / (edges[above] + edges[above + 1] - edges[below] - edges[below + 1])
        )
        room = min(value - low, high - value)
        to_below, to_above = value - column[below], column[above] - value
        room = min(abs(to_below) if level else room, abs(to_above) if level < top else room) * (
            to_below * to_above >= 0
        )
        most = 2 * room / (edges[level + 1] - edges[level])
        columns.slopes[j % 2, i, level] = min(max(slope, -most), most)


@inlined
def _exchange(columns: _Columns, one: tuple[int, int], two: tuple[int, int], conductance: float) -> None:
    """Between two columns, from the higher of their bottoms up. The `conductance` is in m²."""
    first, second = (
        columns.edges[_edges_at(columns.edges, one[0], one[1])],
        columns.edges[_edges_at(columns.edges, two[0], two[1])],
    )
    a = b = 0
    while conductance > 0 and a < len(first) - 1 and b < len(second) - 1:
        bottom, top = max(first[a], second[b]), min(first[a + 1], second[b + 1])
        if top > bottom:
            height, here, there = 0.5 * (bottom + top), (one[0] % 2, one[1], a), (two[0] % 2, two[1], b)
            difference = columns.values[there] + columns.slopes[there] * (height - 0.5 * (second[b] + second[b + 1]))
            difference -= columns.values[here] + columns.slopes[here] * (height - 0.5 * (first[a] + first[a + 1]))
            columns.gains[here] += conductance * (top - bottom) * difference
            columns.gains[there] -= conductance * (top - bottom) * difference
        a, b = a + (first[a + 1] == top), b + (second[b + 1] == top)
