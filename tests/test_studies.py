"""The studies run, and print the figures that the manual holds."""

import re
import sys

import pytest
from support import ROOT, execute

long = [pytest.mark.slow, pytest.mark.launches, pytest.mark.timeout(3000)]


def study(name, folder):
    """As `run/study` does, but in the tests' own environment."""
    words = [sys.executable, ROOT / f"run/studies/{name}.py"]
    done = execute(words, folder, timeout=2900, PYTHONPATH=str(ROOT / "tests/helpers"), PYTHONIOENCODING="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_case_reference_is_current(tmp_path):
    assert study("reference", tmp_path) == (ROOT / "docs/case.md").read_text("utf-8"), (
        "run/study reference > docs/case.md"
    )


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("cluster", "performance"),
        pytest.param("accuracy", "validation", marks=long),
        pytest.param("schemes", "validation", marks=long),
        pytest.param("physics", "validation", marks=long),
        pytest.param("tides", "validation", marks=long),
        pytest.param("boundaries", "boundaries", marks=long),
    ],
)
def test_the_tables_are_current(tmp_path, name, page):
    rows = [line for line in study(name, tmp_path).splitlines() if line and not line.startswith("| cost of a step")]
    held = (ROOT / f"docs/{page}.md").read_text("utf-8").splitlines()
    assert len(rows) > 5 and [line for line in rows if line not in held] == []


@pytest.mark.slow
@pytest.mark.launches
@pytest.mark.timeout(3000)
def test_the_benchmark_prints_every_ratio(tmp_path):
    """What they come to depends on the machine."""
    ratios = [float(re.match(r".{58}\s*([\d.]+)", line)[1]) for line in study("speed", tmp_path).splitlines()]
    assert len(ratios) == 18 and min(ratios) > 0
