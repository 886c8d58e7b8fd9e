"""The cells of a grid as the pressure sees them: how they are joined, and which separate seas they form."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from parpe.arrays import Array, U, V
from parpe.mesh.tile import Tile
from parpe.parallel.team import Team


def cell_edges(tile: Tile) -> tuple[Array, Array]:
    """The first column of cells of each panel, and the first row of each strip. Both end with the count of all."""
    in_x, in_y = ([part.start for part in each] for each in (tile.columns_by_panel, tile.rows_by_strip))
    return np.array([*in_x, tile.grid.nx]), np.array([*in_y, tile.grid.ny])


def _cell_numbers(tile: Tile, j: Array, i: Array) -> Array:
    """As PETSc counts them: tile by tile, and row by row within each."""
    in_x, in_y = cell_edges(tile)
    panel, strip = np.searchsorted(in_x, i, "right") - 1, np.searchsorted(in_y, j, "right") - 1
    first = in_y[strip] * tile.grid.nx + np.diff(in_y)[strip] * in_x[panel]
    return first + (j - in_y[strip]) * np.diff(in_x)[panel] + i - in_x[panel]


def _own_cells(tile: Tile) -> tuple[Array, Array]:
    """Their index (row, column) among all."""
    return np.array(tile.cell_rows)[:, None], tile.column_index[None, tile.own_cells]


def pressure_matrix(tile: Tile) -> sparse.csr_array:
    """-∇·(a ∇q) in 1/m² for my own cells, where a is each face's section, times the cells' areas over dx dy.

    Nothing crosses a side.
    """
    grid = tile.grid
    j, i = _own_cells(tile)
    own, neighbours, weights = _cell_numbers(tile, j, i), [], []
    for number, (place, spacing) in enumerate(((i, grid.dx), (j, grid.dy))):
        axis, other_axis = grid.axes[number], grid.axes[1 - number]
        metric, widths = axis.metric(axis.cells + 1), 1 / other_axis.metric(other_axis.cells)[i if number else j]
        for ahead in (0, 1):
            other = place + 2 * ahead - 1
            faces = number, j + ahead * (number == V), i + ahead * (number == U)
            section = grid.sections[faces] * metric[place + ahead] * widths
            neighbours.append(_cell_numbers(tile, *((other % axis.cells, i) if number else (j, other % axis.cells))))
            weights.append(-section * (axis.periodic | (other == other % axis.cells)) / spacing**2)
    values, columns = np.array([*weights, -np.sum(weights, axis=0)]), np.array([*neighbours, own])
    is_kept = (values != 0) | (columns == own)
    numbers = np.broadcast_to(own - own[0, 0], values.shape)
    return sparse.csr_array((values[is_kept], (numbers[is_kept], columns[is_kept])), (own.size, grid.nx * grid.ny))


class Seas:
    """Each sea has a pressure level of its own, and must keep its own volume.

    `matrix` is the pressure's on my own cells. It is made regular by tying one cell of each sea, and each cell of
    land, to zero; for a source that sums to zero over each sea, that changes nothing else. Collective along the tiles.
    """

    def __init__(self, tile: Tile, tiles: Team) -> None:
        grid = tile.grid
        self._tile, self._grid, self._tiles = tile, grid, tiles
        self._sizes, self._on_sides = np.maximum(np.bincount(grid.seas.ravel()), 1), tile.seas_at_sides
        self._labels = grid.seas[_own_cells(tile)]
        by_sea = np.lexsort((-grid.wet[:-1, :-1].ravel(), grid.seas.ravel()))
        tied = (grid.seas == 0).ravel()
        tied[by_sea[np.unique(grid.seas.ravel()[by_sea], return_index=True)[1]]] = True  # each sea's most open cell
        first = _cell_numbers(tile, *_own_cells(tile))[0, 0]
        self._tie = grid.dx**-2 + grid.dy**-2
        ties = self._tie * tied.reshape(grid.seas.shape)[_own_cells(tile)].ravel()
        self._tied_at_sea = np.flatnonzero(ties * self._labels.ravel())
        self._even: Array | None = None
        # Sums go by the stretches of cells that lie in one sea, which is far faster than cell by cell.
        self._starts = np.flatnonzero(np.diff(self._labels.ravel(), prepend=-1))
        self._of_stretches, self._lengths = (
            self._labels.ravel()[self._starts],
            np.diff(self._starts, append=self._labels.size),
        )
        self.matrix = sparse.csr_array(pressure_matrix(tile) + sparse.diags(ties, first, (len(ties), len(tied))))
        self._openings = self._sum_over_sides(*(np.ones(each.shape) for each in self._on_sides))

    def _sum_over_sides(self, west_east: Array, south_north: Array) -> Array:
        """The integral along each sea's open faces."""
        parts = zip(self._on_sides, (west_east, south_north), self._tile.side_shares, (self._grid.dy, self._grid.dx))
        sums = [
            np.bincount(labels.ravel(), (values * shares * length).ravel(), len(self._sizes))
            for labels, values, shares, length in parts
        ]
        return self._tiles.sum(sums[U] + sums[V])

    def imbalances(self, normal_u: Array, normal_v: Array) -> tuple[Array, Array]:
        """At each face on the sides, the mean outward velocity of its sea in m/s."""
        outward = np.array([[-1], [1]])
        means = self._sum_over_sides(outward * normal_u, outward * normal_v) / np.maximum(self._openings, 1e-300)
        return means[self._on_sides[U]], means[self._on_sides[V]]

    def balanced(self, source: Array) -> Array:
        """A source on my own cells, less what each sea's sum has too much. That is spread over the sea's volume."""
        tile, grid, labels = self._tile, self._grid, self._labels.ravel()
        volumes = tile.mine(grid.sections)[:, : len(source), tile.own_cells].sum(axis=0)
        sums, sizes = self._tiles.sum(
            [np.bincount(labels, each.ravel(), len(self._sizes)) for each in (source, volumes)]
        )
        return source - volumes * (sums / np.maximum(sizes, 1e-300))[self._labels]

    def untie(self, solution: Array, solve: Callable[[Array, Array], None]) -> None:
        """Makes each sea's mean zero. `solve(source, solution)` is what gave the solution.

        The round-off of a whole sea ends up as a source in its tied cell, and shows as a value there. On a large grid
        that is more than one cell may hold, so it is spread over the sea, by the solution for an even source.
        """
        if self._even is None:
            self._even = np.zeros_like(solution)
            solve((self._labels > 0) / self._sizes[self._labels], self._even)
            self._even -= (self._sum_over_cells(self._even)[0] / self._sizes)[self._labels]
        sums, left = self._sum_over_cells(solution)
        solution -= self._on_cells(sums / self._sizes)
        solution -= self._on_cells(left) * self._even

    def _on_cells(self, of_seas: Array) -> Array:
        return np.repeat(of_seas[self._of_stretches], self._lengths).reshape(self._labels.shape)

    def _sum_over_cells(self, values: Array) -> Array:
        """For each sea, the sum of the values, and what its tie takes."""
        labels, count, tied = self._labels.ravel(), len(self._sizes), self._tied_at_sea
        in_ties = np.bincount(labels[tied], self._tie * values.ravel()[tied], count)
        sums = np.bincount(self._of_stretches, np.add.reduceat(values.ravel(), self._starts), count)
        return self._tiles.sum([sums, in_ties])
