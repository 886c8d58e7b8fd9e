"""The ranks that a launcher started, and the MPI library that joins them."""

import functools
import os

from parpe.errors import InputError
from parpe.parallel.team import Team, mpi

_LAUNCHER_VARIABLES = (("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"), ("PMI_SIZE", "PMI_RANK"))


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
    if mpi() is None:
        return "no MPI library"
    vendor, (major, minor, _) = mpi().get_vendor()
    return f"{vendor} {major}.{minor}"


@functools.cache
def world() -> Team:
    """All ranks. Starts MPI."""
    module = mpi()
    size = 1 if module is None else module.COMM_WORLD.size
    if size == 1 and launched()[0] > 1:
        raise InputError(
            f"the launcher started {launched()[0]} processes, but each is alone ({library()}): the launcher belongs "
            "to another MPI than mpi4py does. Use that MPI's own mpirun, or give srun the right --mpi option"
        )
    if module is None:
        return Team()
    # MPICH spins while it waits, which starves ranks that share a core. Open MPI yields by itself.
    crowded = size > 1 and ranks_on_my_machine() > (os.cpu_count() or 1)
    polite = size > 1 and any(module.COMM_WORLD.allgather(crowded)) and module.get_vendor()[0] != "Open MPI"
    return Team(module.COMM_WORLD.Dup(), polite)


@functools.cache
def ranks_on_my_machine() -> int:
    """Collective on its first call."""
    module = mpi()
    return 1 if module is None else module.COMM_WORLD.Split_type(module.COMM_TYPE_SHARED).size
