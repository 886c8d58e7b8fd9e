"""Set up and installed as a user would. The slow tests take what is committed."""

import os
import sys

import pytest
from support import ROOT, execute

PATH_WITHOUT_VENV = os.pathsep.join(each for each in os.get_exec_path() if each != os.path.dirname(sys.executable))
pytestmark = [pytest.mark.launches, pytest.mark.timeout(1500)]


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_package_runs_the_experiment(tmp_path, route):
    def succeed(*words):
        done = execute(words, cwd=tmp_path, timeout=900)
        assert done.returncode == 0, done.stderr
        return done.stdout

    python = tmp_path / "venv/bin/python"
    succeed(sys.executable, "-m", "venv", "venv")
    if route == "wheel":
        succeed("git", "clone", ROOT, "clone")
        succeed(python, "-m", "pip", "wheel", "--no-deps", "./clone")
        succeed(python, "-m", "pip", "install", next(tmp_path.glob("parpe-*.whl")))
    else:
        succeed(python, "-m", "pip", "install", "mpich", f"git+file://{ROOT}")
    launcher = [tmp_path / "venv/bin/mpiexec", "-n", "2"] * (route == "git")
    assert "finished in" in succeed(*launcher, python, "-m", "parpe.run")
    succeed(tmp_path / "venv/bin/parpe", "report", next(tmp_path.glob("results/paper-*")))


@pytest.mark.slow
def test_run_paper_in_a_fresh_clone(tmp_path):
    assert execute(["git", "clone", ROOT, tmp_path]).returncode == 0
    done = execute(["run/paper"], tmp_path, timeout=1400, PARPE_VENV="", PATH=PATH_WITHOUT_VENV)
    assert done.returncode == 0, done.stderr
    assert "the paper's claim" in done.stdout and len(list(tmp_path.glob("results/paper-*/report.html"))) == 1
    assert execute(["git", "status", "--porcelain"], tmp_path).stdout == ""


def test_setup_leaves_an_environment_of_the_users_own(tmp_path):
    (tmp_path / "pyvenv.cfg").write_text("mine")
    done = execute([ROOT / "run/setup", "--wheels"], PARPE_VENV=str(tmp_path))
    assert done.returncode == 1 and "was not made by run/setup" in done.stderr
    assert (tmp_path / "pyvenv.cfg").read_text() == "mine"
