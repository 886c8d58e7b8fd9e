"""Lets the waves' differences run straight across a side, given the values on four nodes beyond it.

The scheme has already used its one-sided differences there, so this adds what they lack; see `mesh.boundary_zones`. The nonlinear
term keeps the one-sided ones, since nothing outside carries on what the flow brings there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.background.background import mode_of
from parpe.dynamics.characteristics import drift_along
from parpe.dynamics.equations import flux, work
from parpe.dynamics.problem import Equations, Problem
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.rows import blockwise, lines_of, padded, read, read_line, total, write
from parpe.kernels.strided import add_strided, copy_strided
from parpe.mesh import land_mask, stencil_weights
from parpe.mesh.boundary_zones import REACH, ROWS, BoundaryZone
from parpe.mesh.differences import Damping, node_weights
from parpe.mesh.grid import CLOSURE_PAD, Axis

_SOURCES = HALO + REACH
_SLOPE, _DAMPING = 0, 1


class Crossing(NamedTuple):
    """For one side, and these of my `modes`, where 0 stands for the bottom term.

    The sources lie at depths from -HALO on. I hold those from depth `held` on, and own `rows` of them.

    Each block along the side has one of a few `kinds` of weights in 1/m: for each row, `weights` holds the slope's and
    the damping's of each source in its `spans`, and last the crowding of `land_mask.slope`.
    `areas` (row, node) are in m². `ratios` (my modes, source, node) is empty in a flat sea. The last two are scratch.
    """

    modes: Array
    normal: int
    held: int
    rows: tuple[int, int]
    kinds: Array
    weights: Array
    spans: Array
    areas: Array
    ratios: Array
    damping_speeds: Array
    values: Array
    rates: Array


def held_depths(zone: BoundaryZone) -> range:
    """Of the nodes that a crossing reads on this rank. It is empty if none of my nodes feel the side."""
    mine = zone.my_depths
    return range(max(mine.start - HALO, 0), REACH if mine.start < ROWS else 0)


def crossing_of(problem: Problem, zone: BoundaryZone, modes: Sequence[int], applies: Array | float = 1.0) -> Crossing:
    """`applies` is 0 for those of my places along the side that are to be left alone."""
    grid, depths = problem.grid, np.arange(-CLOSURE_PAD, min(zone.cells, 2 * CLOSURE_PAD) + 1)
    wet = grid.wet[zone.nodes(depths)]
    gaps = (
        _weights(zone, wet, CLOSURE_PAD, problem.damping) - _weights(zone, wet[CLOSURE_PAD:], 0, problem.damping)
    ) * applies
    blocks = blockwise(gaps.swapaxes(0, 1)).swapaxes(0, 1)
    kinds, which = np.unique(blocks, axis=0, return_inverse=True)
    is_used = np.abs(gaps[:, :-1]).max(axis=2).reshape(ROWS, _SOURCES, 2).max(axis=2) * zone.spacing > 1e-13
    spans = np.array([(each.argmax(), _SOURCES - each[::-1].argmax()) if each.any() else (0, 0) for each in is_used])
    basis, (rows, columns) = problem.background.basis, zone.nodes(np.arange(ROWS))
    areas = grid.dx * grid.dy * node_weights(grid.axes[V], 6)[rows] * node_weights(grid.axes[U], 6)[columns]
    ratios = problem.speed_ratios(zone.nodes(np.arange(-HALO, REACH)))[problem.layout.own][: None if basis.local else 0]
    return Crossing(
        np.array(modes, int), zone.normal, held_depths(zone).start,
        (zone.my_depths.start, min(zone.my_depths.stop, ROWS)), which.ravel(),
        padded(kinds), spans, padded(areas * grid.wet[rows, columns] * zone.is_own), padded(ratios), basis.damping_speeds,
        padded(np.zeros((3, _SOURCES, wet.shape[1]))), padded(np.zeros((3, ROWS, wet.shape[1]))),
    )  # fmt: skip


def _weights(zone: BoundaryZone, wet: Array, first: int, strength: float) -> Array:
    """(row, entry, node) for an axis that begins `first` nodes before the side, where `wet` is (its nodes, node)."""
    direction = stencil_weights.Direction(V, Axis(len(wet) - 1), zone.spacing, range(first, first + ROWS))
    slope, crowding = land_mask.slope(direction, wet)
    damping = land_mask.damping(direction, wet, len(wet), Damping(strength))
    result = np.zeros((ROWS, 2 * _SOURCES + 1, wet.shape[1]))
    for entry, factor, operator in ((_SLOPE, zone.inward, slope), (_DAMPING, 1.0, damping)):
        for shift, weights in operator.items():
            rows = np.array([row for row in range(ROWS) if -HALO <= row + shift < REACH])
            result[rows, 2 * (HALO + rows + shift) + entry] = factor * weights[rows]
    result[:, -1] = zone.inward * crowding
    return result


@kernel
def cross_side(
    equations: Equations, crossing: Crossing, beyond: Array, within: Array, h: float, out: Array
) -> tuple[float, float]:
    """out -= h (A δq_n + δ damping), where δ is the gap of the slope across the side, and of the damping.

    The arrays are (my modes, 3, depth, node): `beyond` from depth -HALO on, and the others from `held` on.
    Returns the energy in m⁴/s³ that the first term takes, and that the second does.
    """
    carried = damped = 0.0
    for n in crossing.modes:
        mode, own = mode_of(equations.background, n), n - equations.first
        speed = crossing.damping_speeds[n] + abs(drift_along(mode, crossing.normal))
        _gather(crossing, own, beyond[own], 0)
        _gather(crossing, own, within[own], HALO + crossing.held)
        if n == 0:  # its velocity lives on the faces
            crossing.values[:PSI] = 0.0
        for row in range(crossing.rows[0], crossing.rows[1]):
            rates = lines_of(crossing.rates, row)
            for block in range(len(crossing.kinds)):
                q = _value(crossing, HALO + row, block)
                slope, damping = _gaps(crossing, row, block, q)
                change, loss = flux(mode, crossing.normal, slope), speed * damping
                area = read_line(crossing.areas[row], block)
                carried += area * work(mode, q, change)
                damped += area * work(mode, q, loss)
                rate = change + loss
                if len(crossing.ratios):
                    rate = Fields(rate.u, rate.v, read_line(crossing.ratios[own, HALO + row], block) * rate.psi)
                write(rates, block, rate)
        for field in range(3):
            first, stop = crossing.rows
            add_strided(
                crossing.rates[field, first:stop], -h, out[own, field, first - crossing.held : stop - crossing.held]
            )
    return total(carried), total(damped)


@inlined
def _gather(crossing: Crossing, own: int, source: Array, first: int) -> None:
    """Over relief it is c ψ / c̄ that is differentiated; see `dynamics.relief`."""
    for field in range(3):
        copy_strided(source[field], crossing.values[field, first:])
    for depth in range(first, first + source.shape[1]) if len(crossing.ratios) else range(0):
        for node in range(source.shape[2]):
            crossing.values[PSI, depth, node] *= crossing.ratios[own, depth, node]


@inlined
def _value(crossing: Crossing, source: int, block: int) -> Fields:
    values = crossing.values
    return read((values[U, source], values[V, source], values[PSI, source]), block)


@inlined
def _gaps(crossing: Crossing, row: int, block: int, q: Fields) -> tuple[Fields, Fields]:
    weights = crossing.weights[crossing.kinds[block], row]
    slope = damping = ABSENT
    for source in range(crossing.spans[row, 0], crossing.spans[row, 1]):
        value = _value(crossing, source, block)
        slope += read_line(weights, 2 * source + _SLOPE) * value
        damping += read_line(weights, 2 * source + _DAMPING) * value
    crowded = read_line(weights, 2 * _SOURCES) * q
    if crossing.normal == U:
        return Fields(slope.u + crowded.u, slope.v, slope.psi), damping
    return Fields(slope.u, slope.v + crowded.v, slope.psi), damping
