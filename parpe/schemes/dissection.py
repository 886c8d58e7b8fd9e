"""The pressure with land or relief, solved exactly by nested dissection over the tiles.

Each tile eliminates the cells that are its alone. That leaves a dense system for the lines of cells along its edges. The
tiles are then joined in pairs, the pairs in pairs, and so on, and each join eliminates the line between its two halves. All of
a join's ranks share that work. So no rank holds the whole, and a solve takes two collectives the size of a line at each join.
"""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from parpe.arrays import Array, U, V
from parpe.kernels.triangular import eliminate, substitute_back, substitute_forward
from parpe.mesh.tile import Tile
from parpe.parallel.layout import divide
from parpe.parallel.team import Team
from parpe.schemes.seas import cell_edges


class Block(NamedTuple):
    """So many tiles that are joined, my `rank` among them, and whether I am in the `second` half.

    Without land or a period, the `line` between the halves has so many cells.
    """

    tiles: int
    rank: int
    second: bool
    line: int


def blocks_of(tile: Tile) -> Iterator[Block]:
    """From all tiles down to the pair that holds this one. Each is halved across its longer side."""
    edges, place, spans = cell_edges(tile), (tile.panel, tile.strip), [range(tile.panels), range(tile.strips)]
    while (tiles := len(spans[U]) * len(spans[V])) > 1:
        cells = [int(edges[axis][span.stop] - edges[axis][span.start]) for axis, span in enumerate(spans)]
        axis = max((U, V), key=lambda each: cells[each] * (len(spans[each]) > 1))
        middle = len(spans[axis]) // 2
        is_second = place[axis] >= spans[axis][middle]
        rank = (place[V] - spans[V].start) * len(spans[U]) + place[U] - spans[U].start
        yield Block(tiles, rank, is_second, cells[1 - axis] - (spans[1 - axis].start > 0))
        spans[axis] = spans[axis][middle:] if is_second else spans[axis][:middle]


class _Edges(NamedTuple):
    """What is left of some tiles: the numbers of the cells that others touch too, and on their first rank those cells' `matrix`.

    A cell's own tile adds to `waiting` how many others touch it, and each of those takes 1 off. So at 0 it can be eliminated.
    """

    cells: Array
    waiting: Array
    matrix: Array | None


class Join:
    """Of two halves' edges, in which my half's cells have these `places`. Those of the line come first.

    With A, B and C the blocks of the line's and the other cells' matrix, `rows` are my part of [A⁻¹, A⁻¹ B].
    """

    def __init__(self, team: Team, places: Array, line: int, rows: Array) -> None:
        self.team, self._places, self._line, self._parts = team, places, line, divide(line, team.size)
        self._mine = slice(self._parts[team.rank].start, self._parts[team.rank].stop)
        self._inverse, self._response = rows[:, :line].copy(), rows[:, line:].copy()
        self._on_line = np.zeros((line, 1))

    def up(self, source: Array) -> Array:
        """From my share of the source on my half's edges, to my share of it on those of the whole."""
        both = np.zeros(self._line + self._response.shape[1])
        both[self._places] = source
        on_line = self.team.sum(both[: self._line])
        self._on_line[self._mine, 0] = self._inverse @ on_line
        return both[self._line :] - on_line[self._mine] @ self._response

    def down(self, solution: Array) -> Array:
        """From the solution on the edges of the whole, to that on my half's."""
        self._on_line[self._mine, 0] -= self._response @ solution
        self.team.share(self._on_line, self._parts)
        return np.concatenate([self._on_line[:, 0], solution])[self._places]


def _joined(team: Team, half: _Edges) -> tuple[Join, _Edges]:
    halves = [each for each in team.collect(None if half.matrix is None else half[:2]) if each]
    cells, which = np.unique(np.concatenate([each[0] for each in halves]), return_inverse=True)
    waiting = np.bincount(which, np.concatenate([each[1] for each in halves]), len(cells))
    order, line = np.argsort(waiting != 0, kind="stable"), int(np.sum(waiting == 0))

    def places_of(some: Array) -> Array:
        return np.argsort(order)[np.searchsorted(cells, some)]

    whole, left, parts = np.zeros((len(cells) * (team.rank == 0), len(cells))), None, divide(line, team.size)
    for its_cells, _, matrix in team.funnel([half] * (half.matrix is not None)):
        whole[np.ix_(places_of(its_cells), places_of(its_cells))] += matrix
    if team.rank == 0:
        rows = np.linalg.solve(whole[:line, :line], np.hstack([np.eye(line), whole[:line, line:]]))
        left = whole[line:, line:] - whole[line:, :line] @ rows[:, line:]
        team.trade({rank: rows[part.start : part.stop].copy() for rank, part in enumerate(parts) if rank}, {})
        rows = rows[: parts[0].stop]
    else:
        team.trade({}, {0: (rows := np.empty((len(parts[team.rank]), len(cells))))})
    return Join(team, places_of(half.cells), line, rows), _Edges(cells[order[line:]], waiting[order[line:]], left)


class Dissection:
    """Solves with `Seas.matrix`, of which each tile gives its own rows. Collective along the tiles."""

    NAME: ClassVar[str] = "dissection"

    def __init__(self, tile: Tile, tiles: Team, my_rows: sparse.csr_array) -> None:
        count, entries = my_rows.shape[0], my_rows.tocoo()
        firsts = np.cumsum([0, *tiles.collect(count)])
        # Two cells of different tiles are coupled in the matrix of the earlier tile, which so touches the other's cell.
        owners, first = np.searchsorted(firsts, entries.col, "right") - 1, firsts[tiles.rank]
        is_earlier, is_own, is_later = owners < tiles.rank, owners == tiles.rank, owners > tiles.rank
        touched = np.bincount(np.unique(entries.row[is_earlier] + count * owners[is_earlier]) % count, minlength=count)
        others, which = np.unique(entries.col[is_later], return_inverse=True)
        size = count + len(others)
        within = sparse.csr_array(
            (entries.data[is_own], (entries.row[is_own], entries.col[is_own] - first)), (size, size)
        )
        across = sparse.csr_array((entries.data[is_later], (entries.row[is_later], count + which)), (size, size))
        shared = np.flatnonzero(touched)
        order, self._factor, matrix = eliminate(within + across + across.T, np.r_[shared, count:size])
        self._places, self._values = np.argsort(order)[:count], np.zeros(size)
        self._joins = _joins(
            tile, tiles, _Edges(np.r_[first + shared, others], np.r_[touched[shared], [-1] * len(others)], matrix)
        )

    def solve(self, source: Array, solution: Array) -> None:
        """Both are on my own cells."""
        values, inner = self._values, len(self._factor.per_pivot)
        values[inner:] = 0.0
        values[self._places] = source.ravel()
        substitute_forward(self._factor, values)
        on_edges = values[inner:]
        for join in self._joins:
            on_edges = join.up(on_edges)
        for join in reversed(self._joins):
            on_edges = join.down(on_edges)
        values[inner:] = on_edges
        substitute_back(self._factor, values)
        solution[:] = values[self._places].reshape(solution.shape)

    def close(self) -> None:
        for join in self._joins[:-1]:  # the last has all tiles, and their own team
            join.team.free()


def _joins(tile: Tile, tiles: Team, edges: _Edges) -> list[Join]:
    """From the first pair to all tiles."""
    teams, joins = [tiles], []
    for block in blocks_of(tile):
        teams.append(teams[-1].split(int(block.second)))
    if len(teams) > 1:
        teams[-1].free()
    for team in teams[-2::-1]:
        join, edges = _joined(team, edges)
        joins.append(join)
    return joins
