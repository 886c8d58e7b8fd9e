"""Looks up a table of cubics for a block of points, each of which may lie in another of the table's spans.

A point's value does not depend on the others in its block, so all layouts of the ranks get the same.
"""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.kernels.compiling import inlined
from parpe.kernels.lanes import LANES, aligned_zeros, by_sign, load, splat, store
from parpe.kernels.matrices import in_blocks


class Cubics(NamedTuple):
    """The `table` is (span, part, entry and power). Block b of row j makes the passes from starts[j, b] up to starts[j, b + 1].

    A pass takes one of the `spans`. Its `points` (pass, 2, lane) have each one's place in that, and 1 for those that lie in it.
    """

    table: Array
    starts: Array
    spans: Array
    points: Array


def cubics_at(table: Array, spans: Array, places: Array, in_use: Array) -> Cubics:
    """Of a table (span, part, entry, power), for points (row, column) in these spans, at these places from 0 to 1.

    Those that are not in use get zeros.
    """
    numbers, places = in_blocks((spans + 1.0) * in_use).astype(int) - 1, in_blocks(places)
    is_met = np.stack([(numbers == span).any(axis=-1) for span in range(len(table))], axis=-1)
    row, block, span = np.nonzero(is_met)
    points = aligned_zeros(len(span), 2, LANES)
    points[:, 0], points[:, 1] = places[row, block], numbers[row, block] == span[:, None]
    ends, (rows, blocks) = np.append(0, is_met.sum(axis=-1).cumsum()), is_met.shape[:2]
    starts = ends[blocks * np.arange(rows)[:, None] + np.arange(blocks + 1)]
    return Cubics(table.reshape(*table.shape[:2], -1), starts, span.copy(), points)


@inlined
def is_in_use(cubics: Cubics, row: int, block: int) -> bool:
    return cubics.starts[row, block] < cubics.starts[row, block + 1]


@inlined
def look_up(cubics: Cubics, row: int, block: int, part: int, result: Array) -> None:
    """Block e of the `result` gets entry e of one part of the table, for a block of points that `is_in_use`."""
    _take_passes(cubics, cubics.starts[row, block], cubics.starts[row, block + 1], part, result)


class Pass(NamedTuple):
    """One span's table or a part of it, the places of a block's points in that span, and which of them lie in it."""

    table: Array
    place: Any
    is_within: Any


@inlined
def last_pass(cubics: Cubics, row: int, block: int) -> Pass:
    """Most blocks have no other, so a kernel that uses each `entry_of` it at once need not store that."""
    return _pass(cubics, cubics.starts[row, block + 1] - 1)


@inlined
def is_mixed(cubics: Cubics, row: int, block: int) -> bool:
    return cubics.starts[row, block + 1] - cubics.starts[row, block] > 1


@inlined
def look_up_others(cubics: Cubics, row: int, block: int, part: int, others: Array) -> None:
    """As `look_up`, without the last pass, for a block that `is_mixed`."""
    _take_passes(cubics, cubics.starts[row, block], cubics.starts[row, block + 1] - 1, part, others)


@inlined
def in_part(turn: Pass, part: int) -> Pass:
    return Pass(turn.table[part], turn.place, turn.is_within)


@inlined
def entry_of(turn: Pass, entry: int, others: Array | None) -> Any:
    """Of a pass `in_part`. Points of other spans take theirs from `others`, or get zero."""
    c, place = turn.table, turn.place
    c0, c1, c2, c3 = (
        c[np.uintp(4 * entry)],
        c[np.uintp(4 * entry + 1)],
        c[np.uintp(4 * entry + 2)],
        c[np.uintp(4 * entry + 3)],
    )
    value = c0 + place * (c1 + place * (c2 + place * c3))
    if others is None:
        return by_sign(turn.is_within, value, splat(0.0))
    return by_sign(turn.is_within, value, load(others, entry * LANES))


@inlined
def _take_passes(cubics: Cubics, first: int, stop: int, part: int, result: Array) -> None:
    entries, earliest = cubics.table.shape[2] // 4, in_part(_pass(cubics, first), part)
    for entry in range(entries):
        store(result, entry * LANES, entry_of(earliest, entry, None))
    for turn in range(first + 1, stop):
        later = in_part(_pass(cubics, turn), part)
        for entry in range(entries):
            store(result, entry * LANES, entry_of(later, entry, result))


@inlined
def _pass(cubics: Cubics, turn: int) -> Pass:
    return Pass(cubics.table[cubics.spans[turn]], load(cubics.points, (turn, 0, 0)), load(cubics.points, (turn, 1, 0)))
