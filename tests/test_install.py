"""Installed outside the checkout, as a user would."""

import sys

import pytest
from support import ROOT, execute

pytestmark = [pytest.mark.slow, pytest.mark.launches, pytest.mark.timeout(1500)]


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
