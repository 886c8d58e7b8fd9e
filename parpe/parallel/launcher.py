"""The ranks that a launcher started, as a team."""

import functools
from typing import Any

from parpe import machine
from parpe.parallel import library
from parpe.parallel.job import current_job
from parpe.parallel.team import Team


def started() -> bool:
    return world.cache_info().currsize > 0


@functools.cache
def world() -> Team:
    """All ranks. Starts MPI."""
    module = library.mpi()
    size = 1 if module is None else module.COMM_WORLD.size
    if size == 1 and current_job().size > 1:
        raise library.foreign_launcher()
    if module is None:
        return Team()
    # A rank spins while it waits, which starves others that share its core.
    polite = size > 1 and any(module.COMM_WORLD.allgather(_is_crowded()))
    return Team(module.COMM_WORLD.Dup(), polite)


def ranks_on_my_machine() -> int:
    """Collective on its first call."""
    return 1 if library.mpi() is None else _neighbours().size


@functools.cache
def _neighbours() -> Any:
    module = library.mpi()
    return module.COMM_WORLD.Split_type(module.COMM_TYPE_SHARED)


def _is_crowded() -> bool:
    """Whether this machine's ranks outnumber the cores that they may use. A launcher may bind each to its own."""
    cores = set().union(*_neighbours().allgather(machine.cores()))
    return _neighbours().size > min(len(cores), machine.core_quota())
