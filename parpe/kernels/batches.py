"""A small dense matrix times a batch of points, at nearly the speed of the processor's arithmetic.

A batch is three blocks. Four rows of the result then fill twelve registers, and each value that is loaded serves three
or four products. One block at a time would wait for the loads instead.
"""

from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.lanes import LANES, aligned_zeros, load, splat, store

BATCH, _ROWS = 3, 4
BATCH_POINTS = BATCH * LANES


def whole_rows(count: int) -> int:
    """How many rows a matrix of `count` has after `packed`."""
    return -(-count // _ROWS) * _ROWS


def packed(matrix: Array) -> Array:
    """A matrix (row, column) in the order in which `multiply` reads it, with rows of zeros added."""
    rows, columns = matrix.shape
    result = aligned_zeros(whole_rows(rows) // _ROWS, columns, _ROWS)
    result[np.arange(rows) // _ROWS, :, np.arange(rows) % _ROWS] = matrix
    return result


def new_batches(*leading: int) -> Array:
    return aligned_zeros(*leading, BATCH_POINTS)


@inlined
def read_part(batches: Array, row: int, part: int) -> Any:
    """One of the blocks of a row of batches (row, point)."""
    return load(batches, (row, part * LANES))


@inlined
def write_part(batches: Array, row: int, part: int, values: Any) -> None:
    store(batches, (row, part * LANES), splat(values))


@kernel
def multiply(matrix: Array, source: Array, result: Array) -> None:
    """result (row, point) = the `packed` matrix times source (column, point)."""
    for group in range(len(matrix)):
        weights = matrix[group]
        first = second = third = fourth = splat(0.0), splat(0.0), splat(0.0)
        for k in range(len(weights)):
            batch = read_part(source, k, 0), read_part(source, k, 1), read_part(source, k, 2)
            first, second = _gain(first, weights[k, 0], batch), _gain(second, weights[k, 1], batch)
            third, fourth = _gain(third, weights[k, 2], batch), _gain(fourth, weights[k, 3], batch)
        _write(result, _ROWS * group, first)
        _write(result, _ROWS * group + 1, second)
        _write(result, _ROWS * group + 2, third)
        _write(result, _ROWS * group + 3, fourth)


@inlined
def _gain(total: Any, weight: float, batch: Any) -> Any:
    return total[0] + weight * batch[0], total[1] + weight * batch[1], total[2] + weight * batch[2]


@inlined
def _write(result: Array, row: int, batch: Any) -> None:
    write_part(result, row, 0, batch[0])
    write_part(result, row, 1, batch[1])
    write_part(result, row, 2, batch[2])
