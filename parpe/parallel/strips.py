"""What passes between strips: halos, the carry of a recurrence in y, and whole rows."""

from collections.abc import Sequence

import numpy as np

from parpe.arrays import HALO, Array
from parpe.parallel.team import Team


def exchange_halos(strips: Team, array: Array, reach: int, periodic: bool = False) -> None:
    """Fill `reach` halo rows on each side of array (..., HALO + rows + HALO, columns) from the neighbours.

    If `periodic`, the first and the last strip are neighbours too, and the very last row becomes a copy of the first.
    """
    if periodic:
        _wrap(strips, array, reach)
    if strips.size == 1:
        return
    top = array.shape[-2] - HALO
    edges = {
        strips.rank - 1: (slice(HALO, HALO + reach), slice(HALO - reach, HALO)),
        strips.rank + 1: (slice(top - reach, top), slice(top, top + reach)),
    }
    outgoing = {rank: array[..., sent, :].copy() for rank, (sent, _) in edges.items() if 0 <= rank < strips.size}
    incoming = {rank: np.empty_like(rows) for rank, rows in outgoing.items()}
    strips.trade(outgoing, incoming)
    for rank, rows in incoming.items():
        array[..., edges[rank][1], :] = rows


def _wrap(strips: Team, array: Array, reach: int) -> None:
    last = array.shape[-2] - HALO - 1
    first_rows, beyond_last = array[..., HALO : HALO + reach + 1, :], array[..., last : last + reach + 1, :]
    last_rows, before_first = array[..., last - reach : last, :], array[..., HALO - reach : HALO, :]
    if strips.size == 1:
        array[..., last, :] = array[..., HALO, :]  # on the shortest axis it is among the first rows
        beyond_last[...], before_first[...] = first_rows, last_rows
    elif strips.rank in (0, strips.size - 1):
        sent, filled = (last_rows, beyond_last) if strips.rank else (first_rows, before_first)
        other, received = strips.size - 1 - strips.rank, np.empty(filled.shape)
        strips.trade({other: sent.copy()}, {other: received})
        filled[...] = received


class Carry:
    """Joins the strips' parts of a recurrence q_j = a_j q_(j∓1) + b_j that each has swept from zero.

    `decay` is the product of a_j over this strip's rows. A `cyclic` recurrence goes on from its end to its start;
    where it does not decay at all, it starts from zero there.
    """

    def __init__(self, strips: Team, decay: Array, upward: bool, cyclic: bool = False) -> None:
        self._strips = strips
        self._decays = strips.collect(decay)
        order = range(strips.size)[:: 1 if upward else -1]
        self._upstream, self._cycle = order[: order.index(strips.rank)], order if cyclic else range(0)
        lost = 1 - np.prod(self._decays, axis=0)
        self._all_cycles = np.divide(1, lost, out=np.zeros_like(lost), where=lost > 0)

    def entering(self, last_row: Array) -> Array:
        """The true q on the row before this strip's first, given where its own sweep ended."""
        last_rows = self._strips.stack(last_row)
        carried = np.zeros_like(last_row)
        if self._cycle:
            for strip in self._cycle:
                carried = self._decays[strip] * carried + last_rows[strip]
            carried *= self._all_cycles
        for strip in self._upstream:
            carried = self._decays[strip] * carried + last_rows[strip]
        return carried


class RowFetch:
    """Brings each strip the rows that it wants, in rising order, whoever owns them. Collective."""

    def __init__(self, strips: Team, owned: Sequence[range], rows: Array, columns: Array) -> None:
        self._strips, self._shape = strips, (len(rows), len(columns))
        mine = owned[strips.rank]
        self._sent = {}
        for rank, (their_rows, their_columns) in enumerate(strips.collect((rows, columns))):
            local = their_rows[(their_rows >= mine.start) & (their_rows < mine.stop)] - mine.start
            if len(local) and len(their_columns):
                self._sent[rank] = (..., *np.ix_(local, their_columns))
        spans = [np.searchsorted(rows, [each.start, each.stop]) for each in owned]
        self._received = {rank: slice(*span) for rank, span in enumerate(spans) if span[0] < span[1] and len(columns)}

    def __call__(self, own_rows: Array) -> Array:
        """(..., my rows, all columns) to (..., wanted rows, wanted columns)."""
        result = np.empty((*own_rows.shape[:-2], *self._shape))
        outgoing = {rank: np.ascontiguousarray(own_rows[index]) for rank, index in self._sent.items()}
        me = self._strips.rank
        incoming = {rank: np.empty(result[..., span, :].shape) for rank, span in self._received.items() if rank != me}
        kept = {me: outgoing.pop(me)} if me in outgoing else {}
        self._strips.trade(outgoing, incoming)
        for rank, rows in (incoming | kept).items():
            result[..., self._received[rank], :] = rows
        return result
