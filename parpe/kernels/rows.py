"""How a kernel walks along a row of the grid: a block of neighbouring points at a time, as one vector.

The other subpackages' kernels reach their arrays and their scratch through this file, and need not know their layout.
"""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.kernels.compiling import inlined
from parpe.kernels.fields import Fields
from parpe.kernels.lanes import (
    LANES,
    aligned_zeros,
    by_sign,
    larger,
    load,
    prefetch,
    smaller,
    splat,
    store,
    store_within,
    total,
)
from parpe.kernels.slots import D_X, D_Y, VALUE, slot, term

__all__ = ["D_X", "D_Y", "VALUE", "by_sign", "larger", "smaller", "splat", "total"]

BLOCK = LANES  # points
Three = tuple[Array, Array, Array]  # one array for each of u, v and ψ


class Row(NamedTuple):
    """Scratch for one row, which stays in the cache. Each array is (block, ·), as `slots` lays it out.

    derivatives: of every mode, the VALUE of u, v and ψ, and their slopes D_X along the row and D_Y across it.
    advection, damping: those terms of my modes.
    """

    blocks: int
    my_modes: int
    derivatives: Array
    advection: Array
    damping: Array


class Place(NamedTuple):
    """Row j of mode n, which has the `slot` in a `Row`'s derivatives and is number `own` in its terms, or -1 without any."""

    n: int
    j: int
    slot: int
    own: int


def new_row(columns: int, modes: int, my_modes: int) -> Row:
    blocks = -(-columns // LANES)
    return Row(
        blocks, my_modes, *(aligned_zeros(blocks, count * LANES) for count in (9 * modes, 3 * my_modes, 3 * my_modes))
    )


def new_blocks(*counts: int) -> Array:
    """Scratch whose last axis has so many blocks."""
    return aligned_zeros(*counts[:-1], counts[-1] * LANES)


def padded(values: Array) -> Array:
    """A copy of values (..., column), filled up with zeros to whole blocks."""
    columns = values.shape[-1]
    result = aligned_zeros(*values.shape[:-1], -(-columns // LANES) * LANES)
    result[..., :columns] = values
    return result


def blockwise(values: Array) -> Array:
    """Values (entry, row, column) as (row, block, ·), so that all that a block needs lies together in memory.

    `read_line(result[row, block], entry)` gives one of them.
    """
    entries, rows, columns = values.shape
    result = aligned_zeros(rows, -(-columns // LANES), entries, LANES)
    result[...] = padded(values).reshape(entries, rows, result.shape[1], LANES).transpose(1, 2, 0, 3)
    return result.reshape(*result.shape[:2], entries * LANES)


def in_single_precision(values: Array) -> Array:
    """As `blockwise`, for coefficients that are known to a few digits and read from memory in every stage."""
    blocks = blockwise(values)
    result = aligned_zeros(*blocks.shape, kind=np.float32)
    result[...] = blocks
    return result


@inlined
def fetch_block(line: Array, block: int) -> None:
    """Asks the cache for it, so that memory works while the processor does. Any place is safe."""
    prefetch(line, block * LANES)


@inlined
def fetch_soon(values: Array) -> None:
    """Asks the cache for a short array, so that memory works while the processor does."""
    for block in range(len(values) // LANES):
        prefetch(values, block * LANES)


@inlined
def fetch_derivatives(row: Row, block: int, mode: int) -> None:
    """A long row's scratch outgrows the nearer caches."""
    for entry in range(9):
        prefetch(row.derivatives, (block, slot(mode, U, VALUE) + entry * LANES))


@inlined
def derivative(row: Row, block: int, mode: int, kind: int) -> Fields:
    return _load_three(row.derivatives[block], slot(mode, U, kind), slot(mode, V, kind), slot(mode, PSI, kind))


@inlined
def set_derivative(row: Row, block: int, mode: int, kind: int, q: Fields) -> None:
    _store_three(row.derivatives[block], slot(mode, U, kind), slot(mode, V, kind), slot(mode, PSI, kind), q)


@inlined
def term_of(terms: Array, block: int, own: int) -> Fields:
    """From a row's `advection` or `damping`, for the mode that is number `own` among mine."""
    return _load_three(terms[block], term(own, U), term(own, V), term(own, PSI))


@inlined
def set_term(terms: Array, block: int, own: int, q: Fields) -> None:
    _store_three(terms[block], term(own, U), term(own, V), term(own, PSI), q)


@inlined
def lines_of(fields: Array, j: int) -> Three:
    """Row j of three fields (field, row, column)."""
    return fields[U, j], fields[V, j], fields[PSI, j]


@inlined
def read(lines: Three, block: int) -> Fields:
    return Fields(read_line(lines[U], block), read_line(lines[V], block), read_line(lines[PSI], block))


@inlined
def write(lines: Three, block: int, q: Fields) -> None:
    write_line(lines[U], block, q.u)
    write_line(lines[V], block, q.v)
    write_line(lines[PSI], block, q.psi)


@inlined
def read_line(line: Array, block: int) -> Any:
    """The last block may reach past the line's end, and holds anything there."""
    return load(line, block * LANES)


@inlined
def write_line(line: Array, block: int, values: Any) -> None:
    """What lies past the line's end is dropped."""
    store_within(line, block * LANES, splat(values))


@inlined
def set_block(scratch: Array, block: int, values: Any) -> None:
    """As `write_line`, for scratch from `new_blocks`."""
    store(scratch, block * LANES, splat(values))


@inlined
def add_to_block(scratch: Array, block: int, values: Any) -> None:
    store(scratch, block * LANES, load(scratch, block * LANES) + values)


@inlined
def read_from(line: Array, place: int) -> Any:
    """The block that begins at any place. It must lie within the line."""
    return load(line, place)


@inlined
def write_from(line: Array, place: int, values: Any) -> None:
    store(line, place, splat(values))


@inlined
def read_point(point: Array) -> Fields:
    """From an array (3,)."""
    return Fields(point[U], point[V], point[PSI])


@inlined
def add_to_point(point: Array, q: Fields) -> None:
    point[U] += q.u
    point[V] += q.v
    point[PSI] += q.psi


@inlined
def _load_three(block: Array, u: int, v: int, psi: int) -> Fields:
    return Fields(load(block, u), load(block, v), load(block, psi))


@inlined
def _store_three(block: Array, u: int, v: int, psi: int, q: Fields) -> None:
    store(block, u, splat(q.u))
    store(block, v, splat(q.v))
    store(block, psi, splat(q.psi))
