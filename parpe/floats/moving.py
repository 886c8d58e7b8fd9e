"""Floats at the sides and at coasts: they go round a period, slide along a wall, leave, or strand."""

from typing import NamedTuple

from parpe.arrays import Array
from parpe.floats.lattice import Lattice, serves
from parpe.floats.table import AFLOAT, FIRST, LAST, LEFT, MIDDLE, PLACE, STATUS, STRANDED, TRIAL
from parpe.kernels.compiling import inlined, kernel
from parpe.mesh.grid import OPEN, PERIODIC, Grid

Weights = tuple[float, float, float]  # of the three stages' rates, in s
_COAST = 0.5  # the share of water there


class Span(NamedTuple):
    """The domain along one axis, in m."""

    low: float
    high: float
    is_periodic: bool
    low_is_open: bool
    high_is_open: bool


def spans_of(grid: Grid) -> tuple[Span, Span]:
    x, y = (
        Span(float(nodes[0]), float(nodes[-1]), sides[0] == PERIODIC, sides[0] == OPEN, sides[1] == OPEN)
        for nodes, sides in ((grid.x, grid.sides[:2]), (grid.y, grid.sides[2:]))
    )
    return x, y


@kernel
def aim(floats: Array, weights: Weights, spans: tuple[Span, Span]) -> None:
    """Each float's trial place becomes its place plus the weighted rates, within the domain."""
    for number in range(len(floats)):
        row = floats[number]
        _put(row, TRIAL, _displacement(row, weights), 1.0 * (row[STATUS] == AFLOAT), spans)


@kernel
def move(floats: Array, weights: Weights, spans: tuple[Span, Span]) -> None:
    """The same for the place itself, which is then the trial place too. A float stops where it crosses an open side.

    The middle stage's rates take the place of the last's, to be there for the next step.
    """
    for number in range(len(floats)):
        row = floats[number]
        step = _displacement(row, weights)
        share = min(_share_inside(spans[0], row[PLACE], step[0]), _share_inside(spans[1], row[PLACE + 1], step[1]))
        if row[STATUS] == AFLOAT:
            _put(row, PLACE, step, share, spans)
            row[STATUS] = LEFT if share < 1 else AFLOAT
        for axis in range(3):
            row[TRIAL + axis], row[LAST + axis] = row[PLACE + axis], row[MIDDLE + axis]


@kernel
def strand(floats: Array, lattice: Lattice, wet: Array) -> None:
    """Marks the floats that the lattice serves, if they lie on land. `wet` is the share of water on all of its nodes."""
    for number in range(len(floats)):
        x, y = floats[number, PLACE], floats[number, PLACE + 1]
        if floats[number, STATUS] == AFLOAT and serves(lattice, x, y):
            east, north = (x - lattice.x.origin) * lattice.x.per_spacing, (y - lattice.y.origin) * lattice.y.per_spacing
            i, j = min(int(east), lattice.x.cells - 1), min(int(north), lattice.y.cells - 1)
            lower = wet[j, i] + (east - i) * (wet[j, i + 1] - wet[j, i])
            upper = wet[j + 1, i] + (east - i) * (wet[j + 1, i + 1] - wet[j + 1, i])
            if lower + (north - j) * (upper - lower) < _COAST:
                floats[number, STATUS] = STRANDED


@inlined
def _displacement(row: Array, weights: Weights) -> tuple[float, float, float]:
    first, middle, last = weights
    return (
        first * row[FIRST] + middle * row[MIDDLE] + last * row[LAST],
        first * row[FIRST + 1] + middle * row[MIDDLE + 1] + last * row[LAST + 1],
        first * row[FIRST + 2] + middle * row[MIDDLE + 2] + last * row[LAST + 2],
    )


@inlined
def _share_inside(span: Span, start: float, step: float) -> float:
    """Of a step, before it crosses an open side."""
    if span.low_is_open and start + step < span.low:
        return (span.low - start) / step
    if span.high_is_open and start + step > span.high:
        return (span.high - start) / step
    return 1.0


@inlined
def _put(row: Array, column: int, step: tuple[float, float, float], share: float, spans: tuple[Span, Span]) -> None:
    row[column] = _within(spans[0], row[PLACE] + share * step[0])
    row[column + 1] = _within(spans[1], row[PLACE + 1] + share * step[1])
    row[column + 2] = min(max(row[PLACE + 2] + share * step[2], 0.0), 1.0)


@inlined
def _within(span: Span, position: float) -> float:
    if span.is_periodic:
        position += (span.high - span.low) * (int(position < span.low) - int(position > span.high))
    return min(max(position, span.low), span.high)
