"""Loads and starts the MPI library. MPI_Init aborts where it cannot talk to the launcher, so that is checked first."""

import functools
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from parpe.environment import default_variable, without_variables
from parpe.errors import InputError
from parpe.parallel import job

_LAUNCHERS_VARIABLES = ("SLURM_", "PMI_", "PMIX_", "PRTE_LAUNCHED", "OMPI_COMM_WORLD_")


@functools.cache
def mpi() -> Any:
    """The started MPI module, or None where there is no MPI library."""
    module = _load()
    if module is None or module.Is_initialized():
        return module
    this_job = job.current_job()
    foreign = _cannot_talk_to(this_job.launcher)
    if foreign and this_job.size > 1:
        raise foreign_launcher()
    with ExitStack() as stack:
        # A lone process needs no launcher. srun would serve it only with the right --mpi, and only once in a step.
        if this_job.size == 1 and (foreign or this_job.launcher == job.SRUN):
            stack.enter_context(without_variables(_LAUNCHERS_VARIABLES))
        # Open MPI would start a daemon for a lone process, which takes time and spoils later launches from it.
        stack.enter_context(default_variable("OMPI_MCA_ess_singleton_isolated", "1"))
        # Nor need it try the drivers of fast networks, which is slow.
        if this_job.size == 1 and this_job.launcher is None:
            stack.enter_context(default_variable("OMPI_MCA_pml", "ob1"))
        module.Init_thread()
    return module


def name() -> str:
    if _load() is None:
        return "no MPI library"
    vendor, (major, minor, _) = _load().get_vendor()
    return f"{vendor} {major}.{minor}"


def foreign_launcher() -> InputError:
    this_job = job.current_job()
    advice = "Use the mpirun of that MPI; run/setup puts it beside python"
    if this_job.launcher == job.SRUN:
        option = "pmix" if name().startswith("Open MPI") else "pmi2"
        advice = f"Try srun --mpi={option}, or use the mpirun of that MPI"
    return InputError(
        f"{this_job.launcher or 'the launcher'} started {this_job.size} processes, which cannot find each other: the "
        f"launcher belongs to another MPI than mpi4py does ({name()}). {advice}"
    )


@functools.cache
def _load() -> Any:
    try:
        import mpi4py

        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        return None
    return MPI


def _cannot_talk_to(launcher: str | None) -> bool:
    """True only where that is certain. Launchers speak one of two protocols, PMI and PMIx."""
    if launcher is None or _load() is None:
        return False
    vendor, (major, _, _) = _load().get_vendor()
    libraries = _loaded_libraries()
    if vendor == "Open MPI":
        if launcher != job.SRUN:
            return launcher == job.HYDRA
        return "PMIX_RANK" not in os.environ and (major >= 5 or _lacks_pmi_plugins(libraries))
    if vendor == "MPICH" and libraries and not any(path.name.startswith("libpmi") for path in libraries):
        # Without a site's libpmi or libpmix, it has only its own PMI.
        return launcher == job.OPEN_MPI or not {"PMI_FD", "PMI_PORT"} & set(os.environ)
    return False


def _lacks_pmi_plugins(libraries: set[Path]) -> bool:
    """Before version 5, Open MPI can be built with plugins for SLURM's PMI and for Cray's."""
    folders = {path.parent for path in libraries if path.name.startswith("libmpi.")}
    plugins = {path.stem for folder in folders for path in folder.glob("openmpi/**/mca_pmix_*.so")}
    return bool(plugins) and not plugins & {"mca_pmix_s1", "mca_pmix_s2", "mca_pmix_cray"}


def _loaded_libraries() -> set[Path]:
    """Empty where the system does not tell."""
    with suppress(OSError):
        lines = Path("/proc/self/maps").read_text(errors="replace").splitlines()
        return {Path(line.split(maxsplit=5)[-1]) for line in lines if ".so" in line}
    return set()
