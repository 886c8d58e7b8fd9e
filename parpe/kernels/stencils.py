"""A field's sixth-order derivative and its damping, taken together and written to a `Row`.

The stencils are shared by all runs of a process that have the same grid, and must not be changed.
"""

import functools
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array
from parpe.kernels.bands import STENCIL_WIDTH, band_in_y
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.lanes import LANES, aligned_zeros, load, prefetch, splat, store
from parpe.kernels.rows import Row
from parpe.kernels.slots import D_X, D_Y, VALUE, slot, term
from parpe.mesh.differences import Damping, damping_matrix, derivative, with_metric
from parpe.mesh.grid import Axis


class Across(NamedTuple):
    """As a `Band`, with weights (row, offset, derivative and damping) in 1/m."""

    first: Array
    weights: Array
    low: int
    high: int


class Along(NamedTuple):
    """The interior's weights at distances 1, 2, 3 and its damping's at 4. Blocks that touch an end have dense ones.

    The other blocks of widening cells are `banded`: each point has its own weights at the distances from -HALO to HALO.
    """

    interior: Array
    blocks: Array
    sources: Array  # (block, source)
    weights: Array  # (block, source, derivative and damping, LANES)
    banded: Array
    bands: Array  # (block, distance, derivative and damping, LANES)


class Target(NamedTuple):
    """Where in a row's blocks one field goes: its value and slopes from `at`, its damping at `place` unless negative."""

    slots: Array
    at: int
    damping: Array
    place: int


@inlined
def target_in(row: Row, mode: int, field: int, own: int) -> Target:
    """`own` is the mode's number among mine; a negative one asks for no damping."""
    return Target(row.derivatives, slot(mode, field, VALUE), row.damping, term(own, field) if own >= 0 else -1)


@functools.lru_cache(maxsize=32)
def across(axis: Axis, spacing: float, strength: float, mine: range, halo: int = HALO) -> Across:
    """For my rows of an array with `halo` rows before them. Times a speed, the damping is a rate."""
    bands = [
        band_in_y(lambda cells: with_metric(axis, derivative(cells + 1, 6).matrix) / spacing, axis, mine),
        band_in_y(lambda cells: damping_matrix(Damping(strength), axis, cells + 1) / spacing, axis, mine),
    ]
    # Near an end the two stencils are offset by one, so the common window is one wider.
    first = np.minimum(bands[0].first, bands[1].first)
    weights = np.zeros((len(mine), STENCIL_WIDTH + 1, 2))
    for which, band in enumerate(bands):
        entries = (band.first - first)[:, None] + np.arange(STENCIL_WIDTH)
        weights[np.arange(len(mine))[:, None], entries, which] = band.weights
    # The damping differs on 2 HALO rows at each end, and on two beyond the widening cells.
    before, after = (0 if axis.periodic else max(2 * HALO, each + 2) for each in axis.widening)
    low, high = max(before - mine.start, 0), min(axis.cells + 1 - after - mine.start, len(mine))
    return Across(first - HALO + halo, weights, *((low, high) if low < high else (0, 0)))


@functools.lru_cache(maxsize=32)
def along(axis: Axis, spacing: float, strength: float, mine: range) -> Along:
    """A whole periodic row finds the neighbours of its ends at its other end."""
    first, weights, low, high = across(axis, spacing, strength, mine, 0)
    columns, wraps = np.arange(len(mine)), axis.periodic and mine == range(axis.cells + 1)
    blocks = np.unique(columns[(columns < low + HALO * wraps) | (columns >= high - HALO * wraps)] // LANES)
    is_centred = np.zeros(LANES * (len(mine) // LANES + 1), bool)
    is_centred[: len(mine)] = (first == columns - HALO) & ~weights[:, STENCIL_WIDTH].any(axis=1) & (not wraps)
    is_banded = is_centred.reshape(-1, LANES).all(axis=1)[blocks]
    banded, blocks = blocks[is_banded], blocks[~is_banded]
    bands = aligned_zeros(len(banded), STENCIL_WIDTH, 2, LANES)
    bands[:] = np.moveaxis(weights[LANES * banded[:, None] + np.arange(LANES), :STENCIL_WIDTH], 1, -1)
    members = [columns[columns // LANES == block] for block in blocks]
    starts = np.array([first[each].min() for each in members], int)
    reach = max((np.ptp(first[each]) for each in members), default=0) + weights.shape[1]
    dense = aligned_zeros(len(blocks), reach, 2, LANES)
    for target, start, each in zip(dense, starts, members):
        for column in each:
            target[first[column] - start + np.arange(weights.shape[1]), :, column % LANES] = weights[column]
    interior = np.append(weights[low, 5:8, 0], weights[low, 0, 1]) if high > low else np.zeros(4)
    sources = starts[:, None] + np.arange(dense.shape[1])
    return Along(interior, blocks, sources % axis.cells if wraps else sources, dense, banded, bands)


@kernel
def differentiate_along(stencil: Along, row: Array, speed: float, target: Target, soon: tuple[Array, ...]) -> None:
    """Stores a row's q, q_x and damping speed · δ⁸q, the last in q's unit per second.

    The rows in `soon` are fetched from memory meanwhile, since this loop would leave it idle.
    """
    slots, at, damping, place = target
    d1, d2, d3 = stencil.interior[0], stencil.interior[1], stencil.interior[2]
    outermost = speed * stencil.interior[3]
    for block in range(len(slots)):
        i = block * LANES
        for later in soon:
            prefetch(later, i)
        value, w1, e1, w2, e2 = load(row, i), load(row, i - 1), load(row, i + 1), load(row, i - 2), load(row, i + 2)
        w3, e3 = load(row, i - 3), load(row, i + 3)
        store(slots, (block, at + VALUE * LANES), value)
        store(slots, (block, at + D_X * LANES), d1 * (e1 - w1) + d2 * (e2 - w2) + d3 * (e3 - w3))
        if place >= 0:
            eighth = _eighth_difference(value, e1 + w1, e2 + w2, e3 + w3, load(row, i - 4) + load(row, i + 4))
            store(damping, (block, place), outermost * eighth)
    for band in range(len(stencil.banded)):
        slope = damped = splat(0.0)
        for distance in range(STENCIL_WIDTH):
            value = load(row, stencil.banded[band] * LANES + distance - HALO)
            slope += value * load(stencil.bands, (band, distance, 0, 0))
            damped += value * load(stencil.bands, (band, distance, 1, 0))
        store(slots, (stencil.banded[band], at + D_X * LANES), slope)
        if place >= 0:
            store(damping, (stencil.banded[band], place), speed * damped)
    for edge in range(len(stencil.blocks)):
        slope = damped = splat(0.0)
        for source in range(stencil.weights.shape[1]):
            value = row[np.uintp(stencil.sources[edge, source])]
            slope += value * load(stencil.weights, (edge, source, 0, 0))
            damped += value * load(stencil.weights, (edge, source, 1, 0))
        store(slots, (stencil.blocks[edge], at + D_X * LANES), slope)
        if place >= 0:
            store(damping, (stencil.blocks[edge], place), speed * damped)


@kernel
def differentiate_across(stencil: Across, field: Array, row: int, speed: float, target: Target) -> None:
    """Stores q_y on one row of field (rows, columns), and adds to the row's damping."""
    slots, at, damping, place = target
    weights, j = stencil.weights[row], stencil.first[row] + HALO
    if stencil.low <= row < stencil.high:
        d1, d2, d3 = weights[5, 0], weights[6, 0], weights[7, 0]
        outermost = speed * weights[0, 1]
        for block in range(len(slots)):
            i = block * LANES
            s1, n1, s2 = load(field, (j - 1, i)), load(field, (j + 1, i)), load(field, (j - 2, i))
            n2, s3, n3 = load(field, (j + 2, i)), load(field, (j - 3, i)), load(field, (j + 3, i))
            store(slots, (block, at + D_Y * LANES), d1 * (n1 - s1) + d2 * (n2 - s2) + d3 * (n3 - s3))
            if place >= 0:
                farthest = load(field, (j - 4, i)) + load(field, (j + 4, i))
                eighth = _eighth_difference(load(field, (j, i)), n1 + s1, n2 + s2, n3 + s3, farthest)
                store(damping, (block, place), load(damping, (block, place)) + outermost * eighth)
        return
    width = len(weights)
    while weights[width - 1, 0] == 0 and weights[width - 1, 1] == 0:  # such rows may lie beyond the array
        width -= 1
    if width == STENCIL_WIDTH:  # a fixed count lets the compiler unroll the sums
        _weigh_rows(weights, STENCIL_WIDTH, field[j - HALO :], speed, target)
    else:
        _weigh_rows(weights, width, field[j - HALO :], speed, target)


@inlined
def _weigh_rows(weights: Array, count: int, rows: Array, speed: float, target: Target) -> None:
    slots, at, damping, place = target
    for block in range(len(slots)):
        slope = damped = splat(0.0)
        for entry in range(count):
            value = load(rows, (entry, block * LANES))
            slope += weights[entry, 0] * value
            damped += weights[entry, 1] * value
        store(slots, (block, at + D_Y * LANES), slope)
        if place >= 0:
            store(damping, (block, place), load(damping, (block, place)) + speed * damped)


@inlined
def _eighth_difference(centre: Array, first: Array, second: Array, third: Array, fourth: Array) -> Array:
    """δ⁸q, from the sums of the two neighbours at each distance."""
    return fourth - 8.0 * third + 28.0 * second - 56.0 * first + 70.0 * centre
