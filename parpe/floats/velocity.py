"""The flow that a float feels. With σ = 1 + z / H, each mode's velocity a_n, and S_n = ∫ U_n dσ from the bottom,

    dx/dt = Σ U_n a_n,        dσ/dt = -Σ [S_n ∇·a_n + (S_n + H ∂_H S_n) a_n · ∇ ln H],  over n ≥ 1.

Mode 0, with the tide and the mean flow, keeps σ. The divergence is that of the very cubics that give a_n, so the flow has
none in three dimensions, and floats do not gather.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.background.basis import VerticalBasis
from parpe.floats.lattice import Four, Lattice, cubic, serves
from parpe.floats.table import AFLOAT, STATUS, TRIAL
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.rows import BLOCK, new_blocks, padded, read_from, splat, total
from parpe.schemes.high_order.step import HighOrder

_LEVELS_A_MODE, _FEWEST_LEVELS, _MOST_LEVELS = 48, 256, 1024
_NODES_AT_ONCE = 64  # which stay in the first cache
_SHAPE, _BELOW, _ON_SLOPES, _SHAPES = range(4)  # U_n, S_n and S_n + H ∂_H S_n


class Shapes(NamedTuple):
    """The `table` is (depth, level, _SHAPES, padded mode), but flat. It is evenly spaced in ln H, and in √(1 - σ)."""

    table: Array
    levels: int
    depths: int
    log_shallowest: float
    per_log: float


class _Flow(NamedTuple):
    """`nodes` has amplitudes in m/s, as (row, column, u and v, padded mode), but flat. The last axis has so many `lanes`."""

    nodes: Array
    width: int
    lanes: int


def shapes_of(basis: VerticalBasis) -> Shapes:
    count, depths = basis.modes.count, basis.tabulated
    down = np.linspace(0, 1, min(max(_LEVELS_A_MODE * count, _FEWEST_LEVELS), _MOST_LEVELS) + 1) ** 2
    shapes = [
        basis.state_shapes("u", depth, -depth * down)[:count] * np.sqrt(depth / basis.modes.depth) for depth in depths
    ]
    below = np.array([basis.transports_below(depth, -depth * down) for depth in depths])
    below[:, 0] = 0.0
    logs = np.log(depths)
    on_slopes = below + np.gradient(below, logs, axis=0, edge_order=2) if basis.local else below
    table = padded(np.stack([np.array(shapes), below, on_slopes], axis=1).transpose(0, 3, 1, 2))
    return Shapes(table.ravel(), len(down), len(depths), float(logs[0]), (len(logs) - 1) / float(np.ptp(logs) or 1.0))


class Velocity:
    """Of one domain, on my tile."""

    def __init__(self, scheme: HighOrder, lattice: Lattice, shapes: Shapes) -> None:
        self._scheme, self._lattice, self._shapes, tile = scheme, lattice, shapes, scheme.tile
        self._per_scale = tile.per_scale
        self._log_depths = np.log(tile.grid.bathymetry.depths[tile.with_halos]) if tile.grid.bathymetry else None
        blocks = math.ceil(scheme.background.modes.count / BLOCK)
        self._flow = _Flow(new_blocks(2 * blocks * self._per_scale.size), tile.width, blocks * BLOCK)
        self._time = math.nan

    def find_rates(self, floats: Array, column: int, time: float) -> None:
        """At the trial places of the floats that the lattice serves, into this `column` and the next two.

        The scheme's state must be that of this `time`.
        """
        scheme = self._scheme
        if len(floats) and time != self._time:
            modes, self._time = scheme.state.fields[: scheme.background.modes.count], time
            _gather(modes, self._per_scale, scheme.given_flow.at(time), self._flow)
        _find_rates(self._lattice, self._flow, self._shapes, self._log_depths, floats, column)


@kernel
def _gather(fields: Array, per_scale: Array, current: Array, flow: _Flow) -> None:
    """Brings each node's modes together, so that a float takes several in one vector. Mode 0 gains the `current`."""
    for j in range(fields.shape[2]):
        for first in range(0, flow.width, _NODES_AT_ONCE):
            stop = min(first + _NODES_AT_ONCE, flow.width)
            for field in range(PSI):
                nodes, scales = (
                    flow.nodes[(2 * (j * flow.width + first) + field) * flow.lanes :],
                    per_scale[j, first:stop],
                )
                for n in range(len(fields)):
                    values = fields[n, field, j, first:stop]
                    for i in range(len(values)):
                        nodes[np.uint64(2 * i * flow.lanes + n)] = values[i] * scales[i]
                for i in range(stop - first):
                    nodes[np.uint64(2 * i * flow.lanes)] += current[field, j, first + i]


@kernel
def _find_rates(
    lattice: Lattice, flow: _Flow, shapes: Shapes, log_depths: Array | None, floats: Array, column: int
) -> None:
    """dx/dt and dy/dt in m/s, and dσ/dt in 1/s."""
    for number in range(len(floats)):
        row = floats[number]
        x, y, down = row[TRIAL], row[TRIAL + 1], 1 - row[TRIAL + 2]
        if row[STATUS] != AFLOAT or not serves(lattice, x, y):
            continue
        (first_x, in_x, d_x), (first_y, in_y, d_y) = cubic(lattice.x, x), cubic(lattice.y, y)
        columns = _four(lattice.x.places, first_x, 2 * flow.lanes)
        rows = _four(lattice.y.places, first_y, 2 * flow.lanes * flow.width)
        place, slope_x, slope_y = 0.0, 0.0, 0.0
        if log_depths is not None:
            nodes = _four(lattice.x.places, first_x, 1), _four(lattice.y.places, first_y, 1)
            place, slope_x, slope_y = _bottom(log_depths, nodes, (in_x, in_y), (d_x, d_y))
            place = min(max((place - shapes.log_shallowest) * shapes.per_log, 0.0), shapes.depths - 1.000001)
        level = min(math.sqrt(down) * (shapes.levels - 1), shapes.levels - 1.000001)
        rate_x = rate_y = rate_up = splat(0.0)
        for lane in range(0, flow.lanes, BLOCK):
            a, b = _across(flow, rows[0] + lane, columns, in_x, d_x), _across(flow, rows[1] + lane, columns, in_x, d_x)
            c, d = _across(flow, rows[2] + lane, columns, in_x, d_x), _across(flow, rows[3] + lane, columns, in_x, d_x)
            u, v = _weighted(in_y, (a.u, b.u, c.u, d.u)), _weighted(in_y, (a.v, b.v, c.v, d.v))
            spread = _weighted(in_y, (a.u_x, b.u_x, c.u_x, d.u_x)) + _weighted(d_y, (a.v, b.v, c.v, d.v))
            shape = _shape(shapes, log_depths, (place, level), flow.lanes, _SHAPE * flow.lanes + lane)
            rate_x += shape * u
            rate_y += shape * v
            rate_up -= _shape(shapes, log_depths, (place, level), flow.lanes, _BELOW * flow.lanes + lane) * spread
            if log_depths is not None:
                on_slopes = _shape(shapes, log_depths, (place, level), flow.lanes, _ON_SLOPES * flow.lanes + lane)
                rate_up -= on_slopes * (slope_x * u + slope_y * v)
        rates = row[column:]
        rates[0], rates[1], rates[2] = total(rate_x), total(rate_y), total(rate_up)


@inlined
def _four(places: Array, first: int, factor: int) -> tuple[int, int, int, int]:
    chosen = places[np.uint64(first) :]  # an unsigned index needs no test for wrapping round
    return factor * chosen[0], factor * chosen[1], factor * chosen[2], factor * chosen[3]


class _OnRow(NamedTuple):
    u: Any
    v: Any
    u_x: Any


@inlined
def _across(flow: _Flow, row: int, columns: tuple[int, int, int, int], weights: Four, slopes: Four) -> _OnRow:
    """One block of the modes, interpolated along a row. The `row` and the `columns` add up to places in `flow.nodes`."""
    u, v = _along(flow.nodes, row, columns), _along(flow.nodes, row + flow.lanes, columns)
    return _OnRow(_weighted(weights, u), _weighted(weights, v), _weighted(slopes, u))


@inlined
def _along(nodes: Array, row: int, columns: tuple[int, int, int, int]) -> tuple[Any, Any, Any, Any]:
    return (
        read_from(nodes, row + columns[0]), read_from(nodes, row + columns[1]),
        read_from(nodes, row + columns[2]), read_from(nodes, row + columns[3]),
    )  # fmt: skip


@inlined
def _weighted(weights: Four, values: tuple[Any, Any, Any, Any]) -> Any:
    return weights[0] * values[0] + weights[1] * values[1] + weights[2] * values[2] + weights[3] * values[3]


@inlined
def _bottom(
    log_depths: Array, nodes: Any, weights: tuple[Four, Four], slopes: tuple[Four, Four]
) -> tuple[float, float, float]:
    """ln H, and its slopes in 1/m."""
    (columns, rows), value, slope_x, slope_y = nodes, 0.0, 0.0, 0.0
    for b in range(4):
        line = log_depths[rows[b]]
        values = line[columns[0]], line[columns[1]], line[columns[2]], line[columns[3]]
        value += weights[V][b] * _weighted(weights[U], values)
        slope_x += weights[V][b] * _weighted(slopes[U], values)
        slope_y += slopes[V][b] * _weighted(weights[U], values)
    return value, slope_x, slope_y


@inlined
def _shape(shapes: Shapes, log_depths: Array | None, places: tuple[float, float], lanes: int, offset: int) -> Any:
    """One block of the table, at these places among its depths and its levels."""
    (depth, level), size = places, _SHAPES * lanes
    first = (int(depth) * shapes.levels + int(level)) * size + offset
    shallower = _blend(read_from(shapes.table, first), read_from(shapes.table, first + size), level - int(level))
    if log_depths is None:
        return shallower
    first += shapes.levels * size
    deeper = _blend(read_from(shapes.table, first), read_from(shapes.table, first + size), level - int(level))
    return _blend(shallower, deeper, depth - int(depth))


@inlined
def _blend(one: Any, two: Any, weight: float) -> Any:
    return one + weight * (two - one)
