"""A set of ranks and the few collective operations that parpe uses. A team of one never calls MPI."""

import itertools
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.parallel.library import mpi

_FUNNEL_TAG = 1
_YIELDS, _NAP = 200, 5e-5  # before a polite rank begins to sleep, and the seconds of each sleep


class Team:
    """Wraps an mpi4py communicator, or None without MPI. A `polite` team gives up the core while it waits."""

    def __init__(self, comm: Any = None, polite: bool = False) -> None:
        self.comm, self._polite = comm, polite
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size

    def split(self, colour: int) -> "Team":
        return Team(None if self.comm is None else self.comm.Split(colour, self.rank), self._polite)

    def free(self) -> None:
        if self.comm is not None:
            self.comm.Free()

    def sum(self, values: Any) -> Array:
        return self._reduce(values, "SUM")

    def max(self, values: Any) -> Array:
        return self._reduce(values, "MAX")

    def _reduce(self, values: Any, operation: str) -> Array:
        result = np.array(values, dtype=float, order="C")
        if self.size > 1:
            self._call("Allreduce", mpi().IN_PLACE, result, getattr(mpi(), operation))
        return result

    def collect(self, item: Any) -> list[Any]:
        """Every rank's Python object, on every rank."""
        if self.size == 1:
            return [item]
        self._call("Barrier")
        return self.comm.allgather(item)

    def stack(self, values: Array) -> Array:
        """Every rank's array, all of one shape, along a new first axis."""
        stacked = np.empty((self.size, *values.shape))
        stacked[self.rank] = values
        if self.size > 1:
            self._call("Allgather", mpi().IN_PLACE, stacked)
        return stacked

    def share(self, blocks: Array, owned: Sequence[range]) -> None:
        """Allgather in place: rank r fills blocks[owned[r]] on every rank."""
        if self.size > 1 and blocks.size:
            # Counting in rows keeps the counts below 2³¹.
            rows = blocks[0].size // blocks.shape[-1]
            row = mpi().DOUBLE.Create_contiguous(blocks.shape[-1]).Commit()
            counts, starts = [len(each) * rows for each in owned], [each.start * rows for each in owned]
            self._call("Allgatherv", mpi().IN_PLACE, [blocks, counts, starts, row])
            row.Free()

    def trade(self, outgoing: dict[int, Array], incoming: dict[int, Array]) -> None:
        """Send each outgoing array to its rank, and fill each incoming one from its rank. All are contiguous."""
        requests = [self.comm.Irecv(buffer, rank) for rank, buffer in incoming.items()]
        requests += [self.comm.Isend(buffer, rank) for rank, buffer in outgoing.items()]
        for request in requests:
            self._wait(request)

    def deal(self, outgoing: Array, sent: Sequence[int], incoming: Array, received: Sequence[int]) -> None:
        """All to all. The contiguous arrays hold so many values for each rank in turn, and from each."""
        self._call("Alltoallv", [outgoing, sent], [incoming, received])

    def send_rows(self, table: Array, ranks: Array) -> Array:
        """Each row goes to its rank. Returns those that stay and those that come, perhaps in the same array."""
        leaving = np.flatnonzero(ranks != self.rank)
        sent, received, ones = (
            np.bincount(ranks[leaving], minlength=self.size),
            np.zeros(self.size, int),
            [1] * self.size,
        )
        self.deal(sent, ones, received, ones)
        coming, width = np.empty((received.sum(), table.shape[1])), table.shape[1]
        self.deal(
            table[leaving[np.argsort(ranks[leaving])]], (width * sent).tolist(), coming, (width * received).tolist()
        )
        # Those that come take the places of those that go, as far as they reach.
        common = min(len(leaving), len(coming))
        table[leaving[:common]] = coming[:common]
        if len(leaving) > common:
            return np.delete(table, leaving[common:], axis=0)
        return np.concatenate([table, coming[common:]]) if len(coming) > common else table

    def funnel(self, items: Iterable[Any]) -> Iterator[Any]:
        """Yields every rank's items on rank 0, one at a time, and nothing on the others. Must be run to its end."""
        if self.rank > 0:
            for item in itertools.chain(items, [None]):
                self._wait(self.comm.issend(item, 0, _FUNNEL_TAG))
            return
        yield from items
        for rank in range(1, self.size):
            while (item := self._receive(rank)) is not None:
                yield item

    def _receive(self, rank: int) -> Any:
        self._stand_back_until(lambda: self.comm.Iprobe(rank, _FUNNEL_TAG))
        return self.comm.recv(source=rank, tag=_FUNNEL_TAG)

    def _call(self, operation: str, *arguments: Any) -> None:
        if self._polite:
            self._wait(getattr(self.comm, "I" + operation.lower())(*arguments))
        else:
            getattr(self.comm, operation)(*arguments)

    def _wait(self, request: Any) -> None:
        self._stand_back_until(request.Test)
        request.Wait()

    def _stand_back_until(self, ready: Callable[[], bool]) -> None:
        """Yielding is quicker. But under a container's quota the core is free, and only sleep saves the quota."""
        tries = 0
        while self._polite and not ready():
            tries += 1
            if tries < _YIELDS:
                os.sched_yield()
            else:
                time.sleep(_NAP)

    def abort(self, exit_code: int) -> None:
        self.comm.Abort(exit_code)
