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
        rows[:, self.middle] = fft.dct(rows[:, self.middle], norm="ortho", overwrite_x=True)
        for cells, vectors in self.layers:
            rows[:, cells] = rows[:, cells] @ vectors
        return rows

    def from_spectrum(self, rows: Array) -> Array:
        if self.grid.periodic_x:
            return fft.irfft(rows.view(complex), self.grid.nx)
        rows[:, self.middle] = fft.idct(rows[:, self.middle], norm="ortho", overwrite_x=True)
        for cells, vectors in self.layers:
            rows[:, cells] = rows[:, cells] @ vectors.T
        return rows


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
    values, vectors = eigh_tridiagonal(
        roots**2 * (np.r_[0, between] + np.r_[between, 0]), -between * roots[1:] * roots[:-1]
    )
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
        self._jumps, self._constants = (np.ascontiguousarray(each[:, wavenumbers]) for each in (jumps, constants))
        widths = 1 / grid.axes[V].metric(grid.ny)
        values, vectors = eigenvectors(grid.axes[V], slice(0, grid.ny))
        self._widths, self._length, self._vectors = (
            widths[tile.cell_rows],
            widths.sum(),
            vectors[tile.cell_rows, 1:].copy(),
        )
        responses = [(jumps / (blocks.shifts + value)) @ jumps.T for value in values[1:]]
        self._capacitances = np.linalg.inv(np.eye(len(jumps)) / blocks.aspect + responses)

    def solve(self, spectrum: Array, sweep: Callable[[Array], None]) -> None:
        """In place. `sweep` solves the blocks apart, each only up to a constant, and only if its sources add up to nothing."""
        widths, columns = self._widths[:, None], np.flatnonzero(self._constants.any(axis=0))
        constants = self._constants[:, columns]
        means = self._tiles.sum(constants @ spectrum[:, columns].sum(axis=0)) / self._length
        trial = spectrum.copy()
        trial[:, columns] -= widths * (means @ constants)
        sweep(trial)
        by_vector = self._tiles.sum(self._vectors.T @ (widths * (trial @ self._jumps.T)))
        mean_flows = means[:-1] / self._own_jumps  # all that a layer's sources give must pass its interface
        flows = mean_flows + self._vectors @ np.einsum("lij,lj->li", self._capacitances, by_vector)
        spectrum -= np.matmul(widths * flows, self._jumps, out=trial)
        sweep(spectrum)
        mean_jumps = self._tiles.sum(self._jumps @ (self._widths @ spectrum)) / self._length
        spectrum[:, columns] += (mean_flows / self._aspect - mean_jumps) / self._own_jumps @ constants[:-1]
