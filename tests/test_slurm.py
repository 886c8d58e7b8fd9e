"""Every script in slurm/, under a real SLURM."""

import shutil
import sys

import pytest
import slurm_cluster
from support import ROOT, assert_same_results, busy_case, execute, save

import parpe
from parpe.io.folder import read_summary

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
