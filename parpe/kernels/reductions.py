"""Sums and largest values over whole fields."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array
from parpe.kernels.batches import BATCH_POINTS, multiply, new_batches, packed, whole_rows
from parpe.kernels.compiling import kernel, summing_kernel
from parpe.kernels.lanes import LANES, load, splat, store

_CUBIC = 4  # points


class Sizes(NamedTuple):
    """sums: Σ q² and Σ |q|. peaks: the largest |q| at each place of the line, which is scratch."""

    sums: Array
    peaks: Array
    line: Array


class OnLevels:
    """Measures q = Σ_n amplitudes[n] · shapes[n], for shapes (mode, level)."""

    def __init__(self, shapes: Array) -> None:
        self._shapes, self._batch = packed(shapes.T), new_batches(len(shapes))
        self._values = new_batches(whole_rows(shapes.shape[1]))

    def sizes(self, amplitudes: Array) -> tuple[Array, float]:
        """Σ q² and Σ |q|, and the largest |q|, on the levels and the amplitudes' (row, column)."""
        sizes = Sizes(np.zeros(2), np.zeros(self._values.size), self._values.ravel())
        _measure_on_levels(amplitudes, self._shapes, self._batch, self._values, sizes)
        return sizes.sums, sizes.peaks.max()


@summing_kernel
def _measure_on_levels(amplitudes: Array, shapes: Array, batch: Array, values: Array, sizes: Sizes) -> None:
    """`batch` and `values` are scratch, and the sizes' line is the same memory as the values."""
    (sums, peaks, line), columns = sizes, amplitudes.shape[2]
    squares = magnitudes = 0.0
    for j in range(amplitudes.shape[1]):
        for first in range(0, columns, BATCH_POINTS):
            for n in range(len(batch)):
                for k in range(BATCH_POINTS):
                    batch[n, k] = amplitudes[n, j, first + k] if first + k < columns else 0.0
            multiply(shapes, batch, values)
            for i in range(len(line)):
                squares += line[i] * line[i]
                magnitudes += abs(line[i])
                peaks[i] = max(peaks[i], abs(line[i]))
    sums[0], sums[1] = squares, magnitudes


@summing_kernel
def measure_in_columns(
    amplitudes: Array, offsets: Array, table: Array, stencil: tuple[Array, Array], sizes: Sizes
) -> None:
    """The same where each column has shapes of its own, and q has the column's offset too.

    `sizes` then run over the levels, whose number must be a multiple of `LANES`.
    amplitudes: (mode, column). table: (depth, mode, level). The `stencil` has each column's first depth in the table,
    and the weights (depth, column) of a cubic through that one and the next three.
    """
    (sums, peaks, line), (firsts, weights) = sizes, stencil
    squares = magnitudes = 0.0
    for column in range(len(offsets)):
        first = firsts[column]
        for level in range(0, len(line), LANES):
            value = splat(offsets[column])
            for n in range(len(amplitudes)):
                shape = splat(0.0)
                for entry in range(_CUBIC):
                    shape += weights[entry, column] * load(table, (first + entry, n, level))
                value += amplitudes[n, column] * shape
            store(line, level, value)
        for level in range(len(line)):
            squares += line[level] * line[level]
            magnitudes += abs(line[level])
            peaks[level] = max(peaks[level], abs(line[level]))
    sums[0], sums[1] = squares, magnitudes


@kernel
def find_peaks(fields: Array, first_row: int, peaks: Array) -> None:
    """The largest magnitude of each field on every eighth row, which a blow-up reaches within a step.

    Doubles are compared as integers, which vectorises and ranks NaN highest.
    """
    for n in range(len(fields)):
        for q in range(3):
            peak = 0
            for j in range(HALO + -first_row % 8, fields.shape[2] - HALO, 8):
                for i in range(fields.shape[3]):
                    peak = max(peak, fields[n, q, j, i] & 0x7FFFFFFFFFFFFFFF)
            peaks[n, q] = peak


@kernel
def add_multiples(factors: Array, fields: Array, corner: tuple[int, int], sums: Array) -> None:
    """sums (factor, mode, 3, my rows, column) gains each factor times fields (mode, 3, ·, ·) from the `corner` on."""
    for n in range(len(fields)):
        for field in range(3):
            for j in range(sums.shape[3]):
                line = fields[n, field, corner[0] + j, corner[1] : corner[1] + sums.shape[4]]
                for k in range(len(factors)):
                    factor, total = factors[k], sums[k, n, field, j]
                    for i in range(len(line)):
                        total[i] += factor * line[i]
