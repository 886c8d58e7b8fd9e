"""Looks up a table of cubics for a block of points, each of which may lie in another of the table's spans.

A point's value does not depend on the others in its block, so all layouts of the ranks get the same.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.kernels.compiling import inlined
from parpe.kernels.lanes import LANES, aligned_zeros, load, store
from parpe.kernels.matrices import in_blocks


class Cubics(NamedTuple):
    """The `table` is (span, part, entry, power). Block b of row j makes the passes from starts[j, b] up to starts[j, b + 1].

    A pass takes one of the `spans`, with `powers` (pass, power, lane) that are zero for the points of other spans.
    """

    table: Array
    starts: Array
    spans: Array
    powers: Array


def cubics_at(table: Array, spans: Array, places: Array, in_use: Array) -> Cubics:
    """For points (row, column) in these spans, at these places from 0 to 1. Those that are not in use get zeros."""
    numbers, places = in_blocks((spans + 1.0) * in_use).astype(int) - 1, in_blocks(places)
    is_met = np.stack([(numbers == span).any(axis=-1) for span in range(len(table))], axis=-1)
    row, block, span = np.nonzero(is_met)
    powers = aligned_zeros(len(span), 4, LANES)
    powers[:] = (numbers[row, block] == span[:, None])[:, None] * places[row, block][:, None] ** np.arange(4)[:, None]
    ends, (rows, blocks) = np.append(0, is_met.sum(axis=-1).cumsum()), is_met.shape[:2]
    return Cubics(table, ends[blocks * np.arange(rows)[:, None] + np.arange(blocks + 1)], span.copy(), powers)


@inlined
def is_in_use(cubics: Cubics, row: int, block: int) -> bool:
    return cubics.starts[row, block] < cubics.starts[row, block + 1]


@inlined
def look_up(cubics: Cubics, row: int, block: int, part: int, result: Array) -> None:
    """Block e of the `result` gets entry e of one part of the table, for a block of points that `is_in_use`."""
    first = cubics.starts[row, block]
    for turn in range(first, cubics.starts[row, block + 1]):
        table, powers = cubics.table[cubics.spans[turn], part], cubics.powers[turn]
        one, place, square, cube = (
            load(powers, (0, 0)),
            load(powers, (1, 0)),
            load(powers, (2, 0)),
            load(powers, (3, 0)),
        )
        for entry in range(len(table)):
            value = table[entry, 0] * one + table[entry, 1] * place + table[entry, 2] * square + table[entry, 3] * cube
            store(result, entry * LANES, value if turn == first else value + load(result, entry * LANES))
