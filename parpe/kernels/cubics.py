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
    """The `table` is (span, part, entry, power). Block b of row j makes the passes from starts[j, b] up to starts[j, b + 1].

    A pass takes one of the `spans`. Its `points` (pass, 2, lane) have each one's place in that, and 1 for those that lie in it.
    """

    table: Array
    starts: Array
    spans: Array
    points: Array


def cubics_at(table: Array, spans: Array, places: Array, in_use: Array) -> Cubics:
    """For points (row, column) in these spans, at these places from 0 to 1. Those that are not in use get zeros."""
    numbers, places = in_blocks((spans + 1.0) * in_use).astype(int) - 1, in_blocks(places)
    is_met = np.stack([(numbers == span).any(axis=-1) for span in range(len(table))], axis=-1)
    row, block, span = np.nonzero(is_met)
    points = aligned_zeros(len(span), 2, LANES)
    points[:, 0], points[:, 1] = places[row, block], numbers[row, block] == span[:, None]
    ends, (rows, blocks) = np.append(0, is_met.sum(axis=-1).cumsum()), is_met.shape[:2]
    return Cubics(table, ends[blocks * np.arange(rows)[:, None] + np.arange(blocks + 1)], span.copy(), points)


@inlined
def is_in_use(cubics: Cubics, row: int, block: int) -> bool:
    return cubics.starts[row, block] < cubics.starts[row, block + 1]


@inlined
def look_up(cubics: Cubics, row: int, block: int, part: int, result: Array) -> None:
    """Block e of the `result` gets entry e of one part of the table, for a block of points that `is_in_use`."""
    first = cubics.starts[row, block]
    table, (place, is_within) = cubics.table[cubics.spans[first], part], _points_of(cubics, first)
    for entry in range(len(table)):
        store(result, entry * LANES, by_sign(is_within, _cubic(table, entry, place), splat(0.0)))
    for turn in range(first + 1, cubics.starts[row, block + 1]):
        table, (place, is_within) = cubics.table[cubics.spans[turn], part], _points_of(cubics, turn)
        for entry in range(len(table)):
            store(result, entry * LANES, by_sign(is_within, _cubic(table, entry, place), load(result, entry * LANES)))


@inlined
def _points_of(cubics: Cubics, turn: int) -> tuple[Any, Any]:
    return load(cubics.points, (turn, 0, 0)), load(cubics.points, (turn, 1, 0))


@inlined
def _cubic(table: Array, entry: int, place: Any) -> Any:
    return table[entry, 0] + place * (table[entry, 1] + place * (table[entry, 2] + place * table[entry, 3]))
