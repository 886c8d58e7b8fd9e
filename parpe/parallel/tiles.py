"""What passes between tiles: halos, the carry of a recurrence in y, whole rows, and chosen nodes."""

from collections.abc import Sequence

import numpy as np

from parpe.arrays import HALO, Array
from parpe.parallel.layout import divide
from parpe.parallel.team import Team


def exchange_halos(team: Team, array: Array, reach: int, periodic: bool = False, own: slice | None = None) -> None:
    """Fill `reach` rows on each side of my `own` in array (..., row, column), from the ranks before and after me.

    By default, all rows are my own but HALO at each end.
    If `periodic`, the first and the last rank are neighbours too, and the very last row becomes a copy of the first.
    """
    start, stop = (own.start, own.stop) if own else (HALO, array.shape[-2] - HALO)
    if periodic:
        _wrap(team, array, reach, start, stop - 1)
    if team.size == 1:
        return
    edges = {
        team.rank - 1: (slice(start, start + reach), slice(start - reach, start)),
        team.rank + 1: (slice(stop - reach, stop), slice(stop, stop + reach)),
    }
    outgoing = {rank: array[..., sent, :].copy() for rank, (sent, _) in edges.items() if 0 <= rank < team.size}
    incoming = {rank: np.empty_like(rows) for rank, rows in outgoing.items()}
    team.trade(outgoing, incoming)
    for rank, rows in incoming.items():
        array[..., edges[rank][1], :] = rows


def _wrap(team: Team, array: Array, reach: int, first: int, last: int) -> None:
    first_rows, beyond_last = array[..., first : first + reach + 1, :], array[..., last : last + reach + 1, :]
    last_rows, before_first = array[..., last - reach : last, :], array[..., first - reach : first, :]
    if team.size == 1:
        array[..., last, :] = array[..., first, :]  # on the shortest axis it is among the first rows
        beyond_last[...], before_first[...] = first_rows, last_rows
    elif team.rank in (0, team.size - 1):
        sent, filled = (last_rows, beyond_last) if team.rank else (first_rows, before_first)
        other, received = team.size - 1 - team.rank, np.empty(filled.shape)
        team.trade({other: sent.copy()}, {other: received})
        filled[...] = received


class Carry:
    """Joins the strips' parts of a recurrence q_j = a_j q_(j∓1) + b_j that each has swept from zero.

    `decay` is the product of a_j over this strip's rows. A `cyclic` recurrence goes on from its end to its start;
    where it does not decay at all, it starts from zero there.
    """

    def __init__(self, strips: Team, decay: Array, upward: bool, cyclic: bool = False) -> None:
        self._strips, decays = strips, strips.collect(decay)
        order = range(strips.size)[:: 1 if upward else -1]
        # What is left of each strip's last row by the time that it reaches mine.
        self._shares, left = np.zeros((strips.size, *decay.shape)), np.ones(decay.shape)
        for strip in reversed(order[: order.index(strips.rank)]):
            self._shares[strip], left = left, left * decays[strip]
        if cyclic:
            lost = 1 - np.prod(decays, axis=0)
            left = np.divide(left, lost, out=np.zeros_like(lost), where=lost > 0)
            for strip in reversed(order):
                self._shares[strip] += left
                left = left * decays[strip]

    def entering(self, last_row: Array) -> Array:
        """The true q on the row before this strip's first, given where its own sweep ended."""
        return np.einsum("s...,s...->...", self._shares, self._strips.stack(last_row))


class WholeRows:
    """The panels of a strip, which each hold some `columns` of its `rows`, trade them for a few whole rows each."""

    def __init__(self, panels: Team, rows: int, columns: Sequence[range]) -> None:
        self._panels = panels
        if panels.size == 1:
            return
        shares, mine = divide(rows, panels.size), len(columns[panels.rank])
        count = len(shares[panels.rank])
        self._tile_shape, self._tile_counts = (rows, mine), [len(each) * mine for each in shares]
        self._row_counts = [count * len(each) for each in columns]
        # Where each value of my whole rows lies in the message, which holds one panel's part after another.
        self._places = np.hstack(
            [count * each.start + np.arange(count * len(each)).reshape(count, len(each)) for each in columns]
        )
        self._message, self._order = np.empty(self._places.size), np.argsort(self._places, axis=None)

    def gather(self, tile: Array) -> Array:
        """(rows, my columns) to (my rows, all columns). With one panel, that is the same array."""
        if self._panels.size == 1:
            return tile
        self._panels.deal(tile, self._tile_counts, self._message, self._row_counts)
        return self._message.take(self._places)

    def scatter(self, rows: Array) -> Array:
        """The other way."""
        if self._panels.size == 1:
            return rows
        tile = np.empty(self._tile_shape)
        self._panels.deal(rows.take(self._order), self._row_counts, tile, self._tile_counts)
        return tile


class Fetch:
    """Brings each tile the rows and columns that it wants, in rising order, whoever owns them. Collective.

    `owned` holds each tile's own rows and columns. My arrays begin at the row and column `origin`.
    """

    def __init__(
        self, tiles: Team, owned: Sequence[tuple[range, range]], origin: tuple[int, int], rows: Array, columns: Array
    ) -> None:
        self._tiles, self._shape = tiles, (len(rows), len(columns))
        self._sent, self._received = {}, {}
        for rank, wanted in enumerate(tiles.collect((rows, columns))):
            if parts := _overlap(wanted, owned[tiles.rank]):
                local = (each[part] - first for each, part, first in zip(wanted, parts, origin))
                self._sent[rank] = (..., *np.ix_(*local))
            if parts := _overlap((rows, columns), owned[rank]):
                self._received[rank] = (..., *parts)

    def __call__(self, mine: Array) -> Array:
        """(..., my rows, my columns) to (..., wanted rows, wanted columns)."""
        result = np.empty((*mine.shape[:-2], *self._shape))
        outgoing = {rank: np.ascontiguousarray(mine[index]) for rank, index in self._sent.items()}
        me = self._tiles.rank
        incoming = {rank: np.empty(result[part].shape) for rank, part in self._received.items() if rank != me}
        kept = {me: outgoing.pop(me)} if me in outgoing else {}
        self._tiles.trade(outgoing, incoming)
        for rank, values in (incoming | kept).items():
            result[self._received[rank]] = values
        return result


def _overlap(wanted: Sequence[Array], owned: Sequence[range]) -> list[slice]:
    """Which of the wanted rows, and of the wanted columns, a tile owns. Empty if it owns none of those nodes."""
    parts = [slice(*np.searchsorted(places, [own.start, own.stop])) for places, own in zip(wanted, owned)]
    return parts if all(part.start < part.stop for part in parts) else []
