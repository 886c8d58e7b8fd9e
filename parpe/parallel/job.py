"""The job that this process is part of, as its launcher describes it in the environment. This needs no MPI library."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

OPEN_MPI, HYDRA, SRUN = "Open MPI's mpirun", "MPICH's mpiexec", "srun"


class Job(NamedTuple):
    """`launcher` is one of the three above, or None for no launcher or an unknown one."""

    launcher: str | None
    size: int
    rank: int


def current_job() -> Job:
    """mpirun and mpiexec come first, since they may be used within a step of srun's."""

    def described(launcher: str | None, size: str, rank: str) -> Job:
        return Job(launcher, int(os.environ[size]), int(os.environ.get(rank, 0)))

    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        return described(OPEN_MPI, "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
    if "PMI_SIZE" in os.environ and "MPI_LOCALNRANKS" in os.environ:
        return described(HYDRA, "PMI_SIZE", "PMI_RANK")
    if _under_a_prompt_of_srun():
        return Job(SRUN, 1, 0)
    if "SLURM_STEP_NUM_TASKS" in os.environ:  # a batch script has no step of its own; only srun's tasks do
        return described(SRUN, "SLURM_STEP_NUM_TASKS", "SLURM_PROCID")
    if "PMI_SIZE" in os.environ:
        return described(None, "PMI_SIZE", "PMI_RANK")
    return Job(None, 1, 0)


def _under_a_prompt_of_srun() -> bool:
    """As after `srun -n 8 --pty bash`, where a command runs once however many tasks there are."""
    with suppress(KeyError, OSError):
        task = Path("/proc", os.environ["SLURM_TASK_PID"])
        arguments = (task / "cmdline").read_bytes().split(b"\0")[1:-1]
        has_terminal = "SLURM_PTY_PORT" in os.environ and os.readlink(task / "fd/0").startswith("/dev/pts")
        return has_terminal and all(word.startswith(b"-") for word in arguments)
    return False
