"""The pressure's transform along x, also where the cells widen.

Cosines fit only cells of one width, and eigenvectors of whole rows would cost nx operations a cell. So a row is cut into
blocks: the middle one takes cosines, and a layer's takes its own few eigenvectors. Solved apart, the blocks leave a jump of the
pressure at each interface. That gives the flow through it, by a capacitance matrix that is diagonal in the eigenvectors along y.
A second solve, with that flow as a source, is then exact.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from parpe.arrays import Array, U, V
from parpe.kernels.compiling import kernel, summing_kernel
from parpe.mesh.grid import Axis, Grid
from parpe.mesh.tile import Tile
from parpe.parallel.team import Team


class ColumnBlocks:
    """`shifts` are Δy² times the eigenvalue of -∂_xx, for each column of the spectrum. A complex number takes two."""

    def __init__(self, grid: Grid) -> None:
        (west, east), self.grid, self.aspect = grid.axes[U].widening, grid, (grid.dy / grid.dx) ** 2
        self.middle, count = slice(west, grid.nx - east), grid.nx - west - east
        half_waves = 2 * np.arange(count // 2 + 1).repeat(2) if grid.periodic_x else np.arange(count)
        self.shifts = np.pad(self.aspect * (2 * np.sin(np.pi * half_waves / (2 * count))) ** 2, (west, east))
        self.layers = list[tuple[slice, Array]]()
        for cells in (each for each in (slice(0, west), slice(grid.nx - east, grid.nx)) if each.stop > each.start):
            values, vectors = eigenvectors(grid.axes[U], cells)
            self.shifts[cells] = self.aspect * values
            self.layers.append((cells, vectors))

    def to_spectrum(self, rows: Array) -> Array:
        """It may overwrite them."""
        if self.grid.periodic_x:
            return fft.rfft(rows).view(float)
        _in_place(fft.dct, rows[:, self.middle])
        for cells, vectors in self.layers:
            rows[:, cells] = rows[:, cells] @ vectors
        return rows

    def from_spectrum(self, rows: Array) -> Array:
        if self.grid.periodic_x:
            return fft.irfft(rows.view(complex), self.grid.nx)
        _in_place(fft.idct, rows[:, self.middle])
        for cells, vectors in self.layers:
            rows[:, cells] = rows[:, cells] @ vectors.T
        return rows


def _in_place(transform: Callable[..., Array], rows: Array) -> None:
    result = transform(rows, norm="ortho", overwrite_x=True)
    if not np.may_share_memory(result, rows):
        rows[:] = result


def eigenvectors(axis: Axis, cells: slice) -> tuple[Array, Array]:
    """Of minus the second difference on these cells, with nothing crossing their ends: the values, and the vectors as columns.

    The first is the constant. They are orthonormal under the cells' widths.
    """
    from scipy.linalg import eigh_tridiagonal

    if axis.periodic:
        angles = 2 * np.pi * np.arange(axis.cells) / axis.cells
        phases = np.outer(np.arange(axis.cells), angles)
        return (2 * np.sin(angles / 2)) ** 2, (np.cos(phases) + np.sin(phases)) / np.sqrt(axis.cells)
    roots, between = np.sqrt(axis.metric(axis.cells)[cells]), axis.metric(axis.cells + 1)[cells][1:]
    diagonal = roots**2 * (np.r_[0, between] + np.r_[between, 0])
    values, vectors = eigh_tridiagonal(diagonal, -between * roots[1:] * roots[:-1])
    return np.r_[0.0, values[1:]], roots[:, None] * vectors


class Interfaces:
    """Joins the blocks, for these `wavenumbers` of my rows. Collective along the `tiles`."""

    def __init__(self, blocks: ColumnBlocks, tile: Tile, wavenumbers: range, tiles: Team) -> None:
        grid, self._tiles, self._aspect = tile.grid, tiles, blocks.aspect
        differences = np.zeros((len(blocks.layers), grid.nx))
        for row, (cells, _) in zip(differences, blocks.layers):
            edge = cells.start or cells.stop
            row[edge - 1 : edge + 1] = -1.0, 1.0
        jumps = blocks.to_spectrum(differences)  # that each wavenumber makes at each interface
        constants = np.zeros((len(jumps) + 1, grid.nx))  # picks out each layer's constant, and last the middle's
        constants[range(len(constants)), [*(cells.start for cells, _ in blocks.layers), blocks.middle.start]] = 1.0
        self._own_jumps = np.sum(jumps * constants[:-1], axis=1)
        self._jumps, self._columns = jumps[:, wavenumbers].copy(), np.flatnonzero(constants[:, wavenumbers].any(axis=0))
        self._constants = constants[:, wavenumbers][:, self._columns]
        self._trial = np.zeros((len(tile.cell_rows), len(wavenumbers)))
        widths = 1 / grid.axes[V].metric(grid.ny)
        values, vectors = eigenvectors(grid.axes[V], slice(0, grid.ny))
        self._widths = widths[tile.cell_rows]
        self._length = widths.sum()
        self._vectors = vectors[tile.cell_rows, 1:].copy()
        responses = [(jumps / (blocks.shifts + value)) @ jumps.T for value in values[1:]]
        self._capacitances = np.linalg.inv(np.eye(len(jumps)) / blocks.aspect + responses)

    def solve(self, spectrum: Array, sweep: Callable[[Array], None]) -> None:
        """In place. `sweep` solves the blocks apart, each only up to a constant, and only if its sources add up to nothing."""
        widths, columns, constants, trial = self._widths[:, None], self._columns, self._constants, self._trial
        means = self._tiles.sum(constants @ spectrum[:, columns].sum(axis=0)) / self._length
        trial[:] = spectrum
        trial[:, columns] -= widths * (means @ constants)
        sweep(trial)
        by_vector = self._tiles.sum(self._vectors.T @ (widths * self._jumps_of(trial)))
        mean_flows = means[:-1] / self._own_jumps  # all that a layer's sources give must pass its interface
        flows = mean_flows + self._vectors @ np.einsum("lij,lj->li", self._capacitances, by_vector)
        _subtract_products(widths * flows, self._jumps, spectrum)
        sweep(spectrum)
        mean_jumps = self._tiles.sum(self._widths @ self._jumps_of(spectrum)) / self._length
        spectrum[:, columns] += (mean_flows / self._aspect - mean_jumps) / self._own_jumps @ constants[:-1]

    def _jumps_of(self, spectrum: Array) -> Array:
        """My wavenumbers' part, (my rows, interface)."""
        result = np.empty((len(spectrum), len(self._jumps)))
        _find_products(spectrum, self._jumps, result)
        return result


# BLAS is slow on so thin a factor.
@summing_kernel
def _find_products(rows: Array, jumps: Array, result: Array) -> None:
    """result = rows · jumpsᵀ."""
    for j in range(len(rows)):
        for interface in range(len(jumps)):
            total = 0.0
            for k in range(rows.shape[1]):
                total += rows[j, k] * jumps[interface, k]
            result[j, interface] = total


@kernel
def _subtract_products(flows: Array, jumps: Array, rows: Array) -> None:
    """rows -= flows · jumps."""
    for j in range(len(rows)):
        for interface in range(len(jumps)):
            flow = flows[j, interface]
            for k in range(rows.shape[1]):
                rows[j, k] -= flow * jumps[interface, k]
