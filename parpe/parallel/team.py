"""A set of ranks and the few collective operations that parpe uses. A team of one never calls MPI."""

import functools
import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError, ParpeError

_FUNNEL_TAG = 1
_LAUNCHER_VARIABLES = (("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"), ("PMI_SIZE", "PMI_RANK"))


# Messages and bytes that this rank has been sent, by kind of operation. A collective counts as one message.
received: dict[str, list[int]] = {"allgather": [0, 0], "allreduce": [0, 0], "neighbour": [0, 0]}


def _count(kind: str, size: int) -> None:
    received[kind][0] += 1
    received[kind][1] += size


class Team:
    """Wraps an mpi4py communicator, or None where there is no MPI library."""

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
            _count("allreduce", result.nbytes)
            self._call("Allreduce", _mpi().IN_PLACE, result, getattr(_mpi(), operation))
        return result

    def collect(self, item: Any) -> list[Any]:
        """Every rank's Python object, on every rank."""
        if self.size == 1:
            return [item]
        self._call("Barrier")
        return self.comm.allgather(item)

    @contextmanager
    def all_or_none(self) -> Iterator[None]:
        """A ParpeError in the block on any rank is raised on all."""
        failure = None
        try:
            yield
        except ParpeError as error:
            failure = error
        if first := next(filter(None, self.collect(failure)), None):
            raise first

    def stack(self, values: Array) -> Array:
        """Every rank's array, all of one shape, along a new first axis."""
        stacked = np.empty((self.size, *values.shape))
        stacked[self.rank] = values
        self.share(stacked, [range(rank, rank + 1) for rank in range(self.size)])
        return stacked

    def share(self, blocks: Array, owned: Sequence[range]) -> None:
        """Allgather in place: rank r fills blocks[owned[r]] on every rank."""
        if self.size > 1 and blocks.size:
            _count("allgather", blocks[0].nbytes * (len(blocks) - len(owned[self.rank])))
            # Counting in rows keeps the counts below 2³¹.
            rows = blocks[0].size // blocks.shape[-1]
            row = _mpi().DOUBLE.Create_contiguous(blocks.shape[-1]).Commit()
            counts, starts = [len(each) * rows for each in owned], [each.start * rows for each in owned]
            self._call("Allgatherv", _mpi().IN_PLACE, [blocks, counts, starts, row])
            row.Free()

    def trade(self, outgoing: dict[int, Array], incoming: dict[int, Array]) -> None:
        """Send each outgoing array to its rank, and fill each incoming one from its rank. All are contiguous."""
        requests = [self.comm.Irecv(buffer, rank) for rank, buffer in incoming.items()]
        requests += [self.comm.Isend(buffer, rank) for rank, buffer in outgoing.items()]
        for buffer in incoming.values():
            _count("neighbour", buffer.nbytes)
        for request in requests:
            self._wait(request)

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
        while self._polite and not self.comm.Iprobe(rank, _FUNNEL_TAG):
            os.sched_yield()
        return self.comm.recv(source=rank, tag=_FUNNEL_TAG)

    def _call(self, operation: str, *arguments: Any) -> None:
        if self._polite:
            self._wait(getattr(self.comm, "I" + operation.lower())(*arguments))
        else:
            getattr(self.comm, operation)(*arguments)

    def _wait(self, request: Any) -> None:
        while self._polite and not request.Test():
            os.sched_yield()
        request.Wait()

    def abort(self, exit_code: int) -> None:
        self.comm.Abort(exit_code)


@functools.cache
def _mpi() -> Any:
    try:
        # Open MPI would start a daemon for a lone process, which takes time and spoils later launches from it.
        with _default_variable("OMPI_MCA_ess_singleton_isolated", "1"):
            from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        return None
    return MPI


@contextmanager
def _default_variable(name: str, value: str) -> Iterator[None]:
    was_set = name in os.environ
    os.environ.setdefault(name, value)
    try:
        yield
    finally:
        if not was_set:
            del os.environ[name]


def launched() -> tuple[int, int]:
    """The rank count and this process's rank according to the launcher, which needs no MPI library."""
    for size, rank in _LAUNCHER_VARIABLES:
        if size in os.environ:
            return int(os.environ[size]), int(os.environ.get(rank, 0))
    # A batch script has no step of its own; only srun's tasks do.
    if "SLURM_STEP_NUM_TASKS" in os.environ and "SLURM_PTY_PORT" not in os.environ:
        return int(os.environ["SLURM_STEP_NUM_TASKS"]), int(os.environ.get("SLURM_PROCID", 0))
    return 1, 0


def started() -> bool:
    return world.cache_info().currsize > 0


def library() -> str:
    return "no MPI library" if _mpi() is None else "{} {}.{}".format(_mpi().get_vendor()[0], *_mpi().get_vendor()[1])


@functools.cache
def world() -> Team:
    """All ranks. Starts MPI."""
    mpi = _mpi()
    size = 1 if mpi is None else mpi.COMM_WORLD.size
    if size == 1 and launched()[0] > 1:
        raise InputError(
            f"the launcher started {launched()[0]} processes, but each is alone ({library()}): the launcher belongs "
            "to another MPI than mpi4py does. Use that MPI's own mpirun, or give srun the right --mpi option"
        )
    if mpi is None:
        return Team()
    # MPICH spins while it waits, which starves ranks that share a core. Open MPI yields by itself.
    crowded = size > 1 and ranks_on_my_machine() > (os.cpu_count() or 1)
    polite = size > 1 and any(mpi.COMM_WORLD.allgather(crowded)) and mpi.get_vendor()[0] != "Open MPI"
    return Team(mpi.COMM_WORLD.Dup(), polite)


@functools.cache
def ranks_on_my_machine() -> int:
    """Collective on its first call."""
    mpi = _mpi()
    return 1 if mpi is None else mpi.COMM_WORLD.Split_type(mpi.COMM_TYPE_SHARED).size
