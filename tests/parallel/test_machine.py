"""What clusters and containers do otherwise than a laptop: launchers, quotas, limits and file systems."""

import ctypes
import errno
import math
import os
import shutil
import sys
from pathlib import Path
from unittest import mock

import pytest
from support import ROOT, assert_same_results, busy_case, execute, launch, save

import parpe
from parpe import machine
from parpe.cli import main
from parpe.parallel import library
from parpe.parallel.job import HYDRA, OPEN_MPI, SRUN, current_job

FORKED_READS = """
import multiprocessing, sys
import parpe
data = parpe.open_run(sys.argv[1], z=[-700.0, -4000.0])
def total(read):
    return float(data[["u", "v", "w", "psi", "phi"][read % 5]][read % data.sizes["time"]].sum())
alone = [total(read) for read in range(65)]  # they repeat after 5 fields times 13 records
with multiprocessing.get_context("fork").Pool(4) as pool:
    forked = pool.map(total, range(1000), chunksize=5)
print(len(set(alone)), sum(found == alone[read % 65] for read, found in enumerate(forked)))
"""


@pytest.mark.thorough
@pytest.mark.launches
@pytest.mark.portability
def test_forked_workers_read_the_same_numbers(tmp_path):
    parpe.simulate(busy_case(output__interval=200.0), tmp_path, quiet=True)
    done = execute([sys.executable, "-c", FORKED_READS, tmp_path])
    assert done.stdout.split() == ["65", "1000"], done.stderr


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ("SLURM_NTASKS=8 SLURM_PROCID=0", (None, 1, 0)),  # a batch script
        ("SLURM_STEP_NUM_TASKS=8 SLURM_PROCID=3 PMI_SIZE=8 PMI_RANK=3", (SRUN, 8, 3)),
        ("SLURM_STEP_NUM_TASKS=1 OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_RANK=2", (OPEN_MPI, 4, 2)),
        ("SLURM_STEP_NUM_TASKS=1 PMI_SIZE=4 PMI_RANK=1 MPI_LOCALNRANKS=4", (HYDRA, 4, 1)),
    ],
)
def test_the_innermost_launcher_counts(variables, expected):
    with mock.patch.dict(os.environ, [word.split("=") for word in variables.split()], clear=True):
        assert current_job() == expected


def other_environments():
    """Those that run/setup has made in the checkout, as .ci/run does, each with whether it has Open MPI."""
    found = [stamp.parent for stamp in ROOT.glob(".venv*/parpe-setup") if not stamp.parent.samefile(sys.prefix)]
    return {path: (path / "patient-mpirun.py").exists() for path in found}


def foreign_launchers():
    is_open_mpi = "Open MPI" in library.name()
    return [path / "bin/mpirun" for path, has_open_mpi in other_environments().items() if has_open_mpi != is_open_mpi]


@pytest.mark.thorough
def test_other_environments_give_the_same_numbers(tmp_path):
    if not other_environments():
        pytest.skip("needs a second environment, as .ci/run makes")
    case = save(busy_case(), tmp_path / "case.toml")
    parpe.simulate(case, tmp_path / "here", quiet=True)
    for path in other_environments():
        words = [path / "bin/mpirun", "-n", 6, path / "bin/python", "-m", "parpe.run", case]
        done = execute([*words, "--out", tmp_path / path.name])
        assert done.returncode == 0, done.stderr
        assert "PETSc KSP" in done.stdout or not (path / "parpe-setup").read_text().startswith(("system", "conda"))
        assert_same_results(tmp_path / "here", tmp_path / path.name, 1e-10)


@pytest.mark.thorough
@pytest.mark.portability
def test_a_real_launcher_from_another_mpi_is_refused_unless_it_starts_one_process(tmp_path):
    if not foreign_launchers():
        pytest.skip("needs an environment with the other MPI, as .ci/run makes")
    words = [sys.executable, "-m", "parpe.run", save(busy_case(), tmp_path / "case.toml"), "--out", tmp_path / "out"]
    for mpirun in foreign_launchers():
        done = execute([mpirun, "-n", 2, *words])
        assert done.returncode == 2 and done.stderr.count("belongs to another MPI") == 1, done.stderr
        assert "MPI_Init" not in done.stderr and not (tmp_path / "out").exists()
        assert execute([mpirun, "-n", 1, *words]).returncode == 0
        shutil.rmtree(tmp_path / "out")


@pytest.mark.launches
@pytest.mark.portability
def test_ranks_that_each_find_themselves_alone_are_refused(tmp_path):
    foreign = {"PMI_SIZE": "4", "PMI_RANK": "0"} if "Open MPI" in library.name() else {"OMPI_COMM_WORLD_SIZE": "4"}
    done = launch("--out", tmp_path / "out", **foreign)
    assert done.returncode == 2 and "belongs to another MPI" in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.launches
@pytest.mark.skipif(sys.platform != "linux" or len(machine.cores()) < 2, reason="needs two cores to bind to")
@pytest.mark.parametrize(("shared", "crowded"), [(True, "True"), (False, "False")])
@pytest.mark.portability
def test_ranks_are_crowded_by_the_cores_that_they_may_use(shared, crowded):
    script = f"""
import math, os
from parpe import machine
from parpe.parallel import job, launcher
machine.core_quota = lambda: math.inf
os.sched_setaffinity(0, [{sorted(machine.cores())}[0 if {shared} else job.current_job().rank]])
polite = launcher.world()._polite
if launcher.world().sum(1) == 2 and launcher.world().rank == 0:
    print(polite)
"""
    assert execute(["mpirun", "--bind-to", "none", "-n", 2, sys.executable, "-c", script]).stdout.split() == [crowded]


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/job/step", {"job/cpu.max": "150000 100000", "job/step/cpu.max": "max 100000", "job/memory.max": "8000"},
         (1.5, 8000)),
        ("4:cpu,cpuacct:/box\n3:memory:/box\n2:pids:/other",
         {"cpu/box/cpu.cfs_quota_us": "200000", "cpu/box/cpu.cfs_period_us": "100000", "cpu/cpu.cfs_quota_us": "-1",
          "cpu/cpu.cfs_period_us": "100000", "memory/memory.limit_in_bytes": "9000"}, (2, 9000)),
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, (math.inf, math.inf)),
    ],
)  # fmt: skip
def test_quotas_of_control_groups(tmp_path, monkeypatch, membership, files, expected):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_CONTROL_GROUPS", tmp_path)
    assert (machine.core_quota(), machine.memory_quota()) == expected


@pytest.mark.launches
@pytest.mark.parametrize(("words", "kilobytes"), [("run", 400_000), ("check", 560_000)])
@pytest.mark.portability
def test_too_little_address_space(tmp_path, words, kilobytes):
    done = execute(["bash", "-c", f"ulimit -v {kilobytes}; exec {sys.executable} -m parpe {words}"], cwd=tmp_path)
    assert done.returncode in (1, 2) and "`ulimit -v` allows" in done.stderr and done.stderr.count("\n") == 1


def test_a_library_that_does_not_fit_in_the_address_space(monkeypatch, capsys):
    """At a real limit, OpenBLAS sometimes aborts first."""
    monkeypatch.setattr(machine, "address_space", lambda: 700e6)
    failure = ImportError("libllvmlite.so: failed to map segment from shared object")
    with mock.patch("parpe.cli._check", side_effect=failure):
        assert main(["check", "paper"]) == 2
    assert "a library could not be loaded; `ulimit -v` allows 700 MB" in capsys.readouterr().err


def test_a_file_system_that_cannot_reserve_space(tmp_path):
    def unsupported(*_):
        ctypes.set_errno(errno.EOPNOTSUPP)
        return -1

    refusing = mock.Mock(**{"CDLL.return_value.fallocate64": unsupported, "get_errno": ctypes.get_errno})
    with (
        mock.patch("parpe.results.streams.ctypes", refusing),
        mock.patch("os.posix_fallocate", create=True) as emulated,
    ):
        assert parpe.simulate(busy_case(), tmp_path, quiet=True).status == "finished"
    assert not emulated.called and parpe.open_run(tmp_path).sizes["time"] == 4


@pytest.mark.thorough
@pytest.mark.skipif(not shutil.which("cc") or sys.platform != "linux", reason="needs a C compiler")
def test_a_file_system_without_locks(tmp_path):
    (tmp_path / "flock.c").write_text("#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }\n")
    assert execute(["cc", "-shared", "-fPIC", "-o", "flock.so", "flock.c"], cwd=tmp_path).returncode == 0
    save(busy_case(), tmp_path / "case.toml")
    for words in (
        "run case.toml --out out",
        "export out host.nc",
        "run case.toml --out driven --set initial.file=host.nc initial.u= initial.v= initial.psi=",
    ):
        done = execute([Path(sys.executable).with_name("parpe"), *words.split()], tmp_path, LD_PRELOAD="./flock.so")
        assert done.returncode == 0, done.stderr
