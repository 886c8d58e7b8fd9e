"""Sums and largest values over whole fields."""

from typing import NamedTuple

from parpe.arrays import HALO, Array
from parpe.kernels.compiling import kernel, summing_kernel
from parpe.kernels.lanes import LANES, load, splat, store

_CUBIC = 4  # points


class Sizes(NamedTuple):
    """sums: Σ q² and Σ |q|. peaks (column): the largest |q|. line (column): scratch."""

    sums: Array
    peaks: Array
    line: Array


@summing_kernel
def measure_on_levels(amplitudes: Array, field: int, rows: tuple[int, int], shapes: Array, sizes: Sizes) -> None:
    """The sizes of q = Σ_n amplitudes[n, field] · shapes[n], over all levels and the rows from the first to the second."""
    sums, peaks, line = sizes
    squares = magnitudes = 0.0
    for j in range(*rows):
        for level in range(shapes.shape[1]):
            for i in range(0, len(line) - LANES + 1, LANES):
                value = splat(0.0)
                for n in range(len(shapes)):
                    value += shapes[n, level] * load(amplitudes, (n, field, j, i))
                store(line, i, value)
            for i in range(len(line) // LANES * LANES, len(line)):
                line[i] = 0.0
                for n in range(len(shapes)):
                    line[i] += shapes[n, level] * amplitudes[n, field, j, i]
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
                for tap in range(_CUBIC):
                    shape += weights[tap, column] * load(table, (first + tap, n, level))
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
def add_multiples(factors: Array, fields: Array, sums: Array) -> None:
    """sums (factor, mode, 3, my rows, column) gains each factor times fields (mode, 3, rows with halos, column)."""
    for n in range(len(fields)):
        for field in range(3):
            for j in range(sums.shape[3]):
                line = fields[n, field, HALO + j]
                for k in range(len(factors)):
                    factor, total = factors[k], sums[k, n, field, j]
                    for i in range(len(line)):
                        total[i] += factor * line[i]
