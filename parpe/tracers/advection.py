"""A tracer's advection by finite volumes, along one axis after the other.

A sweep moves the water F through each face, and with it the tracer F c̃. A cell of the volume V then has

    V' = V - ΔF,        V' c' = V c - Δ(F c̃).

The three sweeps give V back, so the total is kept and a uniform tracer stays so. c̃ is the mean, over the water that
crosses, of the quartic through the five nearest cells. It is limited so that no new extremum arises at an edge, while a smooth
peak keeps its height; and so that c' stays within the range that the tracer has been given. The flow between the levels is
whatever the horizontal one leaves over.
"""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.rows import BLOCK, by_sign, larger, new_blocks, read_from, smaller, splat, write_from
from parpe.tracers.cells import Cells

_MOST_COURANT = 0.8  # beyond which the limiter would touch smooth fields
_BOUNDLESS = 1e100  # m³, the volume of a cell outside the water, which nothing changes
_ALIKE = (
    0.85  # the least ratio of two bends at a smooth peak. A Gaussian has that from a deviation of about three cells on
)
_REACH = 3  # cells, from a face


class _Axis(NamedTuple):
    """On a flat plane the next cell is a `step` away. `is_joined` is 1 on faces between two cells of water, and else 0.

    `ends` lists the cells on the domain's sides, and `explicit` is 0 on those and else 1.
    """

    step: int
    is_joined: Array
    ends: Array
    explicit: Array


class _Geometry(NamedTuple):
    """`columns` and `shares` (level, ·) are as in `Cells`, but flat. The rest is scratch: for a plane, or for a row's levels."""

    x: _Axis
    y: _Axis
    columns: Array
    shares: Array
    volumes: Array
    carried: Array
    slab: Array
    rising: Array


class _Limits(NamedTuple):
    """A sweep moves this `fraction` of the fluxes, and keeps the tracer from `low` to `high`."""

    fraction: float
    low: float
    high: float


class Advection:
    """`fluxes` are those of `Transports`."""

    def __init__(self, cells: Cells, fluxes: Array) -> None:
        self._fluxes, (rows, width) = fluxes.reshape(2, cells.levels, -1), cells.shape
        slab_rows = cells.levels + 2 * _REACH + 1
        self._geometry = _Geometry(
            _axis(cells, U), _axis(cells, V), np.where(cells.water > 0, cells.columns, _BOUNDLESS).ravel(),
            cells.shares.reshape(cells.levels, -1),
            *(new_blocks(count * width // BLOCK) for count in (max(rows, slab_rows),) * 2 + (slab_rows,) * 2),
        )  # fmt: skip
        self._is_mine = np.zeros(width)
        self._is_mine[HALO : HALO + cells.tile.width] = cells.tile.is_own
        self._cells = cells

    def substeps(self) -> float:
        """Into how many parts my cells need the fluxes cut."""
        loads = np.zeros(len(self._is_mine))
        _find_loads(self._geometry, self._fluxes, loads)
        return float(loads[self._is_mine > 0].max())

    def advect(self, values: Array, substeps: int, extremes: Array, is_reversed: bool) -> None:
        """Takes one tracer (level, ·, ·) through one substep. Its halos must be current, and are afterwards. Collective.

        The sweeps go along x, y and z, or the other way round. Taking turns makes the splitting of second order.
        """
        limits, flat = _Limits(1 / substeps, float(extremes[0]), float(extremes[1])), values.reshape(len(values), -1)
        for is_vertical in (is_reversed, not is_reversed):
            if is_vertical:
                _sweep_columns(self._geometry, self._fluxes, limits, flat, is_reversed)
            else:
                _sweep_levels(self._geometry, self._fluxes, limits, flat, is_reversed)
            if is_vertical or is_reversed:
                self._cells.fill_halos(values)


def _axis(cells: Cells, axis: int) -> _Axis:
    is_end = np.zeros(cells.shape, bool)
    for end in (end for end in (0, 1) if cells.tile.has_sides[2 * axis + end]):
        is_end[cells.on_side(axis, end)] = True
    is_end &= cells.water > 0
    is_end[[0, -1]] = False
    return _Axis(
        cells.shape[1] ** axis, 1.0 * cells.is_joined(axis).ravel(), np.flatnonzero(is_end), 1.0 * ~is_end.ravel()
    )


@kernel
def _sweep_levels(geometry: _Geometry, fluxes: Array, limits: _Limits, values: Array, is_reversed: bool) -> None:
    """Along x and y. `values` is (level, ·). If it `is_reversed`, the sweep along z has been made."""
    width, size = geometry.y.step, values.shape[1]
    for level in range(len(values)):
        for row in range(width, size - width, width):
            for place in range(row, row + width, BLOCK):
                volume = _volume(geometry, level, row, place)
                if is_reversed:
                    spread_x, spread_y = _spreads(fluxes, level, place, width)
                    volume += limits.fraction * (spread_x + spread_y)
                write_from(geometry.volumes, place, volume)
        for turn in range(2):
            is_along_y = turn != is_reversed
            axis, margin = (geometry.y, HALO * width) if is_along_y else (geometry.x, width)
            line = _Line(values[level], fluxes[int(is_along_y), level], geometry.volumes, geometry.carried, axis.step)
            _carry(line, axis.is_joined, limits, margin, size - margin + max(axis.step, BLOCK))
            for place in axis.ends:
                _flush(line, axis.is_joined, limits, place)
            _update(line, limits, margin, size - margin)


@kernel
def _sweep_columns(geometry: _Geometry, fluxes: Array, limits: _Limits, values: Array, is_first: bool) -> None:
    """Along z. A row's levels are copied into a slab, between copies of the lowest and the highest."""
    width, levels, bottom = geometry.y.step, len(values), _REACH * geometry.y.step
    line, lid = (
        _Line(geometry.slab, geometry.rising, geometry.volumes, geometry.carried, width),
        bottom + levels * width,
    )
    for row in range(HALO * width, values.shape[1] - HALO * width, width):
        _find_rising(geometry, fluxes, row)
        for level in range(-_REACH, levels + _REACH):
            nearest = min(max(level, 0), levels - 1)
            for i in range(0, width, BLOCK):
                place, volume = bottom + level * width + i, _volume(geometry, nearest, row, row + i)
                if level == nearest and not is_first:
                    volume += limits.fraction * (read_from(line.fluxes, place + width) - read_from(line.fluxes, place))
                write_from(line.volumes, place, volume)
                write_from(line.values, place, read_from(values[nearest], row + i))
        _carry(line, None, limits, bottom, lid + width)
        _update(line, limits, bottom, lid)
        for level in range(levels):
            for i in range(0, width, BLOCK):
                write_from(values[level], row + i, read_from(line.values, bottom + level * width + i))


@kernel
def _find_loads(geometry: _Geometry, fluxes: Array, loads: Array) -> None:
    """`loads` (column) rise to the most substeps that any of a column's cells needs, so that no sweep takes too much of it."""
    width, bottom = geometry.y.step, _REACH * geometry.y.step
    for row in range(HALO * width, fluxes.shape[2] - HALO * width, width):
        _find_rising(geometry, fluxes, row)
        for level in range(fluxes.shape[1]):
            for i in range(0, width, BLOCK):
                place, (spread_x, spread_y) = row + i, _spreads(fluxes, level, row + i, width)
                along_x = _outflow(fluxes[U, level], place, 1) * read_from(geometry.x.explicit, place)
                along_y = _outflow(fluxes[V, level], place, width) * read_from(geometry.y.explicit, place)
                most = larger(larger(along_x, along_y), _outflow(geometry.rising, bottom + level * width + i, width))
                needed = (1 / _MOST_COURANT) * most + larger(spread_x, -spread_x) + larger(spread_y, -spread_y)
                write_from(loads, i, larger(needed / _volume(geometry, level, row, place), read_from(loads, i)))


@inlined
def _share(geometry: _Geometry, level: int, row: int, place: int) -> Any:
    """Of the cells from this `place` on, in the row that begins at `row`."""
    return read_from(geometry.shares[level], place - row * (geometry.shares.shape[1] == geometry.y.step))


@inlined
def _volume(geometry: _Geometry, level: int, row: int, place: int) -> Any:
    return read_from(geometry.columns, place) * _share(geometry, level, row, place)


@inlined
def _spreads(fluxes: Array, level: int, place: int, width: int) -> tuple[Any, Any]:
    """What leaves a cell along x and along y, in all."""
    along_x, along_y = fluxes[U, level], fluxes[V, level]
    return (
        read_from(along_x, place + 1) - read_from(along_x, place),
        read_from(along_y, place + width) - read_from(along_y, place),
    )


@inlined
def _outflow(fluxes: Array, place: int, step: int) -> Any:
    return larger(read_from(fluxes, place + step), splat(0.0)) - smaller(read_from(fluxes, place), splat(0.0))


@inlined
def _find_rising(geometry: _Geometry, fluxes: Array, row: int) -> None:
    """The water that rises through each level's lower end, in m³, laid out like the slab.

    An atlas's tide lifts the real sea's surface. All levels share what that leaves over at the lid.
    """
    width, levels, rising, bottom = geometry.y.step, fluxes.shape[1], geometry.rising, _REACH * geometry.y.step
    for level in range(levels):
        for i in range(0, width, BLOCK):
            place, (spread_x, spread_y) = bottom + level * width + i, _spreads(fluxes, level, row + i, width)
            write_from(rising, place + width, read_from(rising, place) - spread_x - spread_y)
    for i in range(0, width, BLOCK):
        left_over, below = read_from(rising, bottom + levels * width + i), splat(0.0)
        for level in range(levels - 1):
            below += _share(geometry, level, row, row + i)
            place = bottom + (level + 1) * width + i
            write_from(rising, place, read_from(rising, place) - below * left_over)
        write_from(rising, bottom + levels * width + i, 0.0)


class _Line(NamedTuple):
    """Flat arrays for one sweep, in which the next cell is a `step` away: c, F, V and F c̃."""

    values: Array
    fluxes: Array
    volumes: Array
    carried: Array
    step: int


@inlined
def _carry(line: _Line, is_joined: Array | None, limits: _Limits, start: int, stop: int) -> None:
    """F c̃ on the faces from `start` to `stop`."""
    step, fraction = line.step, limits.fraction
    for place in range(start, stop, BLOCK):
        flux = fraction * read_from(line.fluxes, place)
        # Both directions in one: the differences run downstream, but keep their signs.
        far = by_sign(flux, _rise(line, is_joined, place - 2 * step), _rise(line, is_joined, place + 2 * step))
        behind, ahead = _rise(line, is_joined, place - step), _rise(line, is_joined, place + step)
        rises = far, by_sign(flux, behind, ahead), _rise(line, is_joined, place), by_sign(flux, ahead, behind)
        other = by_sign(flux, -read_from(line.fluxes, place - step), read_from(line.fluxes, place + step))
        volume = by_sign(flux, read_from(line.volumes, place - step), read_from(line.volumes, place))
        courant = (larger(flux, -flux) + fraction * larger(other, splat(0.0))) / volume
        room = 4 * (1 - courant) * (1 - courant)  # which is at most (1 - courant) / courant
        change = _change(rises, courant, room)
        value = by_sign(flux, read_from(line.values, place - step), read_from(line.values, place))
        down, up = limits.low - value, limits.high - value
        change = _between(by_sign(flux, change, -change), larger(down, -room * up), smaller(up, -room * down))
        write_from(line.carried, place, flux * (value + change))


@inlined
def _rise(line: _Line, is_joined: Array | None, place: int) -> Any:
    """The difference across a face."""
    rise = read_from(line.values, place) - read_from(line.values, place - line.step)
    if is_joined is None:
        return rise
    return rise * read_from(is_joined, place)


@inlined
def _change(rises: tuple[Any, Any, Any, Any], courant: Any, room: Any) -> Any:
    """c̃ less the upstream cell's value. That cell lies between the second and the third of the `rises`.

    The limits are those of Suresh and Huynh, with `room` for their α. Their test of smoothness lets a narrow patch overshoot
    by a tenth, so `_shared_bend` is stricter.
    """
    far, behind, across, ahead = rises
    bend_behind, bend, bend_ahead = behind - far, across - behind, ahead - across
    third = bend_ahead - bend
    third -= (0.4 + 0.2 * courant) * (third - (bend - bend_behind))
    change = (0.5 - 0.5 * courant) * (across - (1 / 3 + courant * (1 / 3)) * (bend + (0.5 - 0.25 * courant) * third))
    median = 0.5 * (across - _shared_bend(bend, bend_ahead))
    upstream, curved = room * behind, 0.5 * behind + (1 / 3) * room * _shared_bend(bend, bend_behind)
    zero = splat(0.0)
    low = smaller(larger(smaller(across, median), smaller(upstream, curved)), zero)
    high = larger(smaller(larger(across, median), larger(upstream, curved)), zero)
    return _between(change, low, high)


@inlined
def _shared_bend(one: Any, two: Any) -> Any:
    """The smaller of two second differences. It is zero unless they are alike."""
    first, second, zero = 10 * (one - _ALIKE * two), 10 * (two - _ALIKE * one), splat(0.0)
    least, most = smaller(smaller(one, two), smaller(first, second)), larger(larger(one, two), larger(first, second))
    return larger(least, zero) + smaller(most, zero)


@inlined
def _between(value: Any, low: Any, high: Any) -> Any:
    return smaller(larger(value, low), high)


@inlined
def _flush(line: _Line, is_joined: Array, limits: _Limits, place: int) -> None:
    """What leaves a cell on a side. Its slope follows from what comes in.

    It has half the volume, so more may pass through it than it holds. Its own water then leaves first.
    """
    beyond, volume, value = place + line.step, line.volumes[place], line.values[place]
    first, second = limits.fraction * line.fluxes[place], limits.fraction * line.fluxes[beyond]
    if first * second > 0:
        entry, exit_, downstream = (place, beyond, beyond) if first > 0 else (beyond, place, place - line.step)
        rise = value - line.carried[entry] / (limits.fraction * line.fluxes[entry])
        courant, low, high = abs(limits.fraction * line.fluxes[exit_]) / volume, limits.low, limits.high
        fed = min(line.fluxes[entry] / line.fluxes[exit_], 1.0)  # a trickle says nothing of the slope
        if is_joined[exit_]:
            low, high = min(value, line.values[downstream]), max(value, line.values[downstream])
        if courant > 1:
            value -= (1 - 1 / courant) * rise
        else:
            value += min(max(rise * (1 - courant) / (1 + courant), low - value), high - value) * fed
    if first < 0:
        line.carried[place] = first * value
    if second > 0:
        line.carried[beyond] = second * value


@inlined
def _update(line: _Line, limits: _Limits, start: int, stop: int) -> None:
    """The cells from `start` to `stop`. The range only takes off round-off here."""
    for place in range(start, stop, BLOCK):
        gained = limits.fraction * (read_from(line.fluxes, place) - read_from(line.fluxes, place + line.step))
        volume, value = read_from(line.volumes, place) + gained, read_from(line.values, place)
        value += (read_from(line.carried, place) - read_from(line.carried, place + line.step) - value * gained) / volume
        write_from(line.volumes, place, volume)
        write_from(line.values, place, _between(value, splat(limits.low), splat(limits.high)))
