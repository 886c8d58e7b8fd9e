"""Every script in slurm/, and srun, under a real SLURM."""

import contextlib
import os
import pty
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import slurm_cluster
from support import ROOT, assert_same_results, busy_case, clean_environment, command, execute, save

import parpe
from parpe.parallel import library
from parpe.results.folder import read_summary

pytestmark = [
    pytest.mark.slow,
    pytest.mark.timeout(1200),
    pytest.mark.skipif(
        not all(shutil.which(name, path=slurm_cluster.SEARCH_PATH) for name in slurm_cluster.PROGRAMS),
        reason="needs the packages slurmctld, slurmd, slurm-client and munge",
    ),
]


@pytest.fixture(scope="module")
def configuration():
    with slurm_cluster.running() as path:
        yield path


@pytest.fixture
def submit(configuration, tmp_path):
    """Runs a job to its end in tmp_path, and returns its logs."""

    def run(options, script, *arguments):
        variables = {"SLURM_CONF": configuration, "PARPE_VENV": sys.prefix, "PARPE_MARGIN": "25"}
        words = [ROOT / "slurm/submit", *options.split(), ROOT / "slurm" / script, *arguments]
        done = execute(words, cwd=tmp_path, **variables)
        assert done.returncode == 0, done.stderr
        slurm_cluster.wait_for(lambda: not execute(["squeue", "--noheader"], **variables).stdout, 1000, script)
        return "".join(path.read_text() for path in tmp_path.glob("slurm-*.out"))

    return run


def test_paper(submit, tmp_path):
    log = submit("", "paper.sbatch", "--set", "time.end=6250", "time.steps=200")
    assert "the report is" in log and "\r" not in log, log
    summary = read_summary(next(tmp_path.glob("results/paper-*")))
    assert (summary["status"], summary["ranks"]) == ("finished", 6)


def test_long_run_stops_requeues_and_ends_as_if_unbroken(submit, tmp_path):
    case = busy_case(domain__nx=120, domain__ny=60, time__end=2e5, time__steps=14000, output__interval=5e4)
    log = submit("--time=1 --ntasks=2", "long.sbatch", save(case, tmp_path / "case.toml"), "long")
    assert "--max-wall is nearly used up" in log and "from the checkpoint" in log and "finished in" in log, log
    parpe.simulate(case, tmp_path / "unbroken", quiet=True)
    assert_same_results(tmp_path / "unbroken", tmp_path / "long", 1e-11)


def test_sweep(submit, tmp_path):
    log = submit(
        "--array=0-2", "sweep.sbatch", save(busy_case(), tmp_path / "case.toml"), "physics.mean_flow", -5, 0, 40
    )
    flows = sorted(parpe.open_run(path).mean_flow for path in tmp_path.glob("results/sweep-*/*"))
    assert flows == [-5, 0, 40], log


def test_scaling(submit, tmp_path):
    log = submit("--ntasks=3", "scaling.sbatch", save(busy_case(), tmp_path / "case.toml"))
    rows = [line.split()[:3] for line in log.partition("speed-up\n")[2].splitlines()]
    assert ["".join(row) for row in rows] == ["111", "221", "212", "331", "313"], log


def test_all_cores_of_the_nodes_are_used(submit, configuration, tmp_path):
    case = save(busy_case(), tmp_path / "case.toml")
    submit("--array=0 --nodes 1 --ntasks-per-node=3", "sweep.sbatch", case, "physics.mean_flow", 1)
    submit("--array=0 -n2 --ntasks-per-node=3", "sweep.sbatch", case, "physics.mean_flow", 2)
    plain = ["sbatch", "--wait", "--array=0", "-N1", "--ntasks-per-node=4", ROOT / "slurm/sweep.sbatch"]
    variables = {"SLURM_CONF": configuration, "PARPE_VENV": sys.prefix, "PARPE_ROOT": str(ROOT)}
    execute([*plain, case, "physics.mean_flow", 3], cwd=tmp_path, **variables)
    assert [read_summary(next(tmp_path.glob(f"results/*/*={flow}")))["ranks"] for flow in "123"] == [3, 2, 4]


@pytest.fixture
def run_line(tmp_path):
    return shlex.join(command(save(busy_case(), tmp_path / "case.toml"), "--out", tmp_path / "out", "--overwrite"))


@pytest.mark.parametrize("protocol", ["none", "pmi2", "pmix"])
def test_srun_with_each_protocol(configuration, run_line, protocol):
    def srun(tasks, script):
        return execute(["srun", f"--mpi={protocol}", "-n", tasks, "sh", "-c", script], SLURM_CONF=configuration)

    if srun(1, "true").returncode:
        pytest.skip(f"this SLURM lacks {protocol}; for pmix it needs the package libpmix-dev")
    twice = srun(1, f"{run_line} && {run_line}")
    assert twice.returncode == 0 and twice.stdout.count("finished in") == 2, twice.stderr
    pair = srun(2, run_line)
    if protocol == ("pmix" if "Open MPI" in library.name() else "pmi2"):
        assert pair.returncode == 0 and "ranks     2" in pair.stdout, pair.stderr
    else:
        assert pair.returncode == 2 and pair.stderr.count("Try srun --mpi=") == 1, pair.stderr


@pytest.mark.timeout(200)
@pytest.mark.parametrize("protocol", ["none", "pmi2"])
def test_at_the_prompt_of_srun(configuration, run_line, protocol):
    keyboard, terminal = pty.openpty()
    with subprocess.Popen(
        ["srun", f"--mpi={protocol}", "-n", "2", "--pty", "bash", "--norc"],
        env=clean_environment(SLURM_CONF=configuration, PS1="ready> "), stdin=terminal, stdout=terminal, stderr=terminal,
    ):  # fmt: skip
        os.close(terminal)
        screen = b""
        while b"ready> " not in screen:
            screen += os.read(keyboard, 4096)
        os.write(keyboard, f"{run_line}; {run_line}; mpirun -n 2 {run_line}; exit\n".encode())
        with contextlib.suppress(OSError):  # how a terminal's end shows
            while part := os.read(keyboard, 4096):
                screen += part
    os.close(keyboard)
    assert re.findall(rb"ranks +(\d)", screen) == [b"1", b"1", b"2"] and screen.count(b"finished in") == 3, screen
