"""The exact inverse of the five-point Neumann Laplacian: a cosine transform in x, a tridiagonal solve in y.

A periodic x takes a Fourier transform instead, and a periodic y makes the two sweeps of the solve cyclic. For cells
that widen along x, see `column_blocks`.
The panels of a strip transform a few whole rows each, and then sweep a few wavenumbers each.
"""

from functools import partial
from typing import ClassVar

import numpy as np

from parpe.arrays import Array, V
from parpe.kernels.compiling import kernel
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile
from parpe.parallel.layout import Layout, divide
from parpe.parallel.tiles import Carry, WholeRows
from parpe.schemes.column_blocks import ColumnBlocks, Interfaces


class TransformSolver:
    """Solves -∇²q = b on my own cells, where b is weighted by their areas. Collective along the tiles."""

    NAME: ClassVar[str] = "transform"

    def __init__(self, tile: Tile, layout: Layout) -> None:
        grid, strips = tile.grid, layout.in_y
        self._tile, self._scale, self._grid, self._strips = tile, grid.dy**2, grid, strips
        self._blocks = ColumnBlocks(grid)
        cells = [range(each.start, min(each.stop, grid.nx)) for each in tile.columns_by_panel]
        wavenumbers = divide(len(self._blocks.shifts), tile.panels)
        self._of_cells, self._of_waves = (
            WholeRows(layout.in_x, len(tile.cell_rows), each) for each in (cells, wavenumbers)
        )
        shifts = self._blocks.shifts[mine := wavenumbers[tile.panel]]
        self._gains = (_cyclic_gains if grid.periodic_y else _gains)(tile, shifts)
        self._singular = np.flatnonzero(shifts == 0)
        self._spacings = 1 / _north_metric(grid)[tile.cell_rows]
        decay = self._gains.prod(axis=0)
        self._upward, self._downward = (Carry(strips, decay, upward, grid.periodic_y) for upward in (True, False))
        self._carry = np.zeros(self._gains.shape[1])
        self._interfaces = Interfaces(self._blocks, tile, mine, layout.along) if self._blocks.layers else None

    def solve(self, source: Array, solution: Array) -> None:
        rows = self._of_cells.gather(np.multiply(source, self._scale, out=solution))
        spectrum = self._of_waves.scatter(self._blocks.to_spectrum(rows))
        if self._interfaces:
            self._interfaces.solve(spectrum, self._sweep)
        else:
            self._sweep(spectrum)
        result = self._of_cells.scatter(self._blocks.from_spectrum(self._of_waves.gather(spectrum)))
        if not np.may_share_memory(result, solution):
            solution[:] = result

    def _sweep(self, spectrum: Array) -> None:
        """Solves along y for each of my wavenumbers, in place."""
        grid = self._grid
        for sweep, carry in ((_eliminate, self._upward), (partial(_substitute, self._spacings), self._downward)):
            self._carry[:] = 0.0
            if self._strips.size > 1 or grid.periodic_y:
                sweep(self._gains, spectrum, self._carry, False)
                self._carry[:] = carry.entering(self._carry)
            sweep(self._gains, spectrum, self._carry, True)
            # A cyclic sweep of a zero wavenumber does not decay, and closes only if what it sums has no mean.
            if len(self._singular) and (carry is self._downward or grid.periodic_y):
                spectrum[:, self._singular] -= self._strips.sum(spectrum[:, self._singular].sum(axis=0)) / grid.ny


def _north_metric(grid: Grid) -> Array:
    """m on the north face of each row of cells."""
    return grid.axes[V].metric(grid.ny + 1)[1:]


def _gains(tile: Tile, shift: Array) -> Array:
    """m on the north face over the pivot, (my cell rows, wavenumber).

    The pivot's excess over m is carried, as it would cancel for long waves.
    """
    grid, gains = tile.grid, np.empty((len(tile.cell_rows), len(shift)))
    north, widths = _north_metric(grid), 1 / grid.axes[V].metric(grid.ny)
    excess: Array = np.zeros(len(shift))
    for row in range(tile.cell_rows.stop):
        excess = shift * widths[row] + excess / (1 + excess / north[row - 1])
        if row in tile.cell_rows:
            gains[row - tile.cell_rows.start] = 1 / (1 + excess / north[row])
    if tile.has_north:
        # The zero wavenumber is singular: its last value is set to zero.
        gains[-1] = north[-1] / np.where(shift > 0, excess, np.inf)
    return gains


def _cyclic_gains(tile: Tile, shift: Array) -> Array:
    """Without ends every row has the same, g + 1 / g = 2 + shift."""
    return np.tile(1 / (1 + shift / 2 + np.sqrt(shift + shift**2 / 4)), (len(tile.cell_rows), 1))


@kernel
def _eliminate(gains: Array, rows: Array, carry: Array, write: bool) -> None:
    """y_j = g_j (r_j + y_(j-1)), upward from `carry`, which ends as the last y."""
    for j in range(len(rows)):
        for k in range(len(carry)):
            carry[k] = gains[j, k] * (rows[j, k] + carry[k])
            if write:
                rows[j, k] = carry[k]


@kernel
def _substitute(spacings: Array, gains: Array, rows: Array, carry: Array, write: bool) -> None:
    """q_j = y_j / m_j + g_j q_(j+1), downward from `carry`, which ends as the first q."""
    for j in range(len(rows) - 1, -1, -1):
        gain, row, spacing = gains[j], rows[j], spacings[j]
        for k in range(len(carry)):
            carry[k] = spacing * row[k] + gain[k] * carry[k]
            if write:
                row[k] = carry[k]
