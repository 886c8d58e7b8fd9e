"""The studies run, and print the figures that the manual holds."""

import re
import sys

import pytest
from support import ROOT, execute

from parpe.parallel.layout import Shape
from parpe.planning.step_model import talking
from parpe.planning.traffic import Work, messages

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
        pytest.param("accuracy", "validation", marks=long),
        pytest.param("schemes", "validation", marks=long),
        pytest.param("physics", "validation", marks=long),
        pytest.param("surface_buoyancy", "validation", marks=long),
        pytest.param("tides", "validation", marks=long),
        pytest.param("terrain", "validation", marks=long),
        pytest.param("surface_tide", "validation", marks=long),
        pytest.param("tracers", "validation", marks=long),
        pytest.param("boundaries", "boundaries", marks=long),
    ],
)
def test_the_tables_are_current(tmp_path, name, page):
    rows = [line for line in study(name, tmp_path).splitlines() if line and not line.startswith("| cost of a ")]
    held = (ROOT / f"docs/{page}.md").read_text("utf-8").splitlines()
    assert len(rows) > 5 and [line for line in rows if line not in held] == []


def test_the_talking_of_a_thousand_ranks_is_current():
    """The table's other columns are timed."""
    rows = re.findall(
        r"^\| the (sea|box): (\d+) × (\d+) × (\d+) (\|.*)",
        (ROOT / "docs/performance.md").read_text("utf-8"),
        re.MULTILINE,
    )
    assert len(rows) == 4
    for name, *counts, cells in rows:
        of_the_sea = {"has_relief": True, "is_plain": False, "layer": 24} if name == "sea" else {}
        work, shape = Work(4000, 2000, 32, **of_the_sea), Shape(*map(int, counts))
        heard = messages(work, shape, 0, work.tile(shape, shape.strips - 2, max(shape.panels - 2, 0)))
        megabytes = 8e-6 * sum(message.doubles for message in heard)
        assert cells.startswith(f"| {len(heard)} | {megabytes:.3g} | {1e3 * talking(heard):.0f} |")


@pytest.mark.slow
@pytest.mark.launches
@pytest.mark.timeout(3000)
def test_the_benchmark_prints_every_ratio(tmp_path):
    """What they come to depends on the machine."""
    ratios = [float(re.match(r".{60}\s*([\d.]+)", line)[1]) for line in study("speed", tmp_path).splitlines()]
    assert len(ratios) == 56 and min(ratios) > 0
