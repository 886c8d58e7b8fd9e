"""A sparse matrix that acts on a field, kept as the weights of a block of neighbouring points at a time."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.kernels.compiling import inlined, kernel, summing_kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.lanes import LANES, aligned_zeros, load, prefetch, splat, store_within
from parpe.kernels.rows import Three, lines_of, padded, write
from parpe.mesh.tile import Tile

_AHEAD = 32  # entries, which are fetched from memory before their turn


class Matrix(NamedTuple):
    """Block b of row j takes the entries from starts[j, b] up to starts[j, b + 1].

    An entry is a vector of `weights`, for the values that follow one of the `sources` in the field's memory.
    """

    starts: Array
    sources: Array
    weights: Array


def in_blocks(values: Array) -> Array:
    """(row, column) as (row, block, lane)."""
    return padded(values).reshape(len(values), -1, LANES)


def matrix_on(tile: Tile, stencil: Iterable[tuple[int, Array]], chosen: Array | bool = True) -> Matrix:
    """For a field like those of `Tile.zeros`, from the distances in memory to each neighbour with its weights (row, column).

    Only the `chosen` (row, block) get entries.
    """
    origins, columns = (
        (HALO + np.arange(len(tile.rows))) * tile.width,
        tile.width,
    )  # in memory, of each row's first point
    merged: dict[int, Array] = {}
    for distance, weights in stencil:
        merged[distance] = merged.get(distance, 0.0) + np.broadcast_to(weights, (len(origins), columns))
    distances, blocks = sorted(merged), -(-columns // LANES)
    is_used = np.zeros((len(origins), blocks, len(distances)), bool)
    for offset, distance in enumerate(distances):
        is_used[..., offset] = in_blocks(merged[distance]).any(axis=-1) & chosen
    row, block, which = np.nonzero(is_used)
    entries = aligned_zeros(len(row), LANES)
    for offset, distance in enumerate(distances):
        entries[which == offset] = in_blocks(merged[distance])[is_used[..., offset]]
    ends = np.append(0, is_used.sum(axis=-1).cumsum())
    starts = ends[blocks * np.arange(len(origins))[:, None] + np.arange(blocks + 1)]
    return Matrix(starts, origins[row] + LANES * block + np.array(distances, int)[which], entries)


@inlined
def product(matrix: Matrix, field: Array, row: int, block: int) -> Any:
    """One block of the matrix times the field (rows, columns), whose memory must be contiguous."""
    result = splat(0.0)
    for entry in range(matrix.starts[row, block], matrix.starts[row, block + 1]):
        prefetch(matrix.weights, (entry + _AHEAD, 0))
        result += load(matrix.weights, (entry, 0)) * load(field, (0, matrix.sources[entry]))
    return result


@kernel
def multiply(matrix: Matrix, fields: Array, results: Array) -> None:
    """results (field, my rows, columns) = the matrix times each of fields (field, rows with halos, columns)."""
    for row in range(len(matrix.starts)):  # outermost, so that its weights stay in the cache
        for number in range(len(results)):
            for block in range(matrix.starts.shape[1] - 1):
                store_within(results[number, row], block * LANES, product(matrix, fields[number], row, block))


@inlined
def three_products(matrix: Matrix, fields: Three, row: int, block: int) -> Fields:
    """As `product`. Three sums at a time share each weight, and do not wait for each other."""
    total = ABSENT
    for entry in range(matrix.starts[row, block], matrix.starts[row, block + 1]):
        at = 0, matrix.sources[entry]
        prefetch(matrix.weights, (entry + _AHEAD, 0))
        total += load(matrix.weights, (entry, 0)) * Fields(
            load(fields[U], at), load(fields[V], at), load(fields[PSI], at)
        )
    return total


@kernel
def multiply_modes(matrix: Matrix, fields: Array, results: Array) -> None:
    """As `multiply`, for arrays (mode, 3, ·, ·)."""
    for row in range(len(matrix.starts)):
        for mode in range(len(results)):
            lines, three = lines_of(results[mode], row), (fields[mode, U], fields[mode, V], fields[mode, PSI])
            for block in range(matrix.starts.shape[1] - 1):
                write(lines, block, three_products(matrix, three, row, block))


@summing_kernel
def add_and_weigh(rate: Array, factor: float, now: Array, areas: Array, out: Array) -> float:
    """out += factor · rate, for arrays (row, column). Returns Σ areas · now · rate."""
    total = 0.0
    for j in range(len(rate)):
        for i in range(rate.shape[1]):
            total += areas[j, i] * now[j, i] * rate[j, i]
            out[j, i] += factor * rate[j, i]
    return total
