"""The manual's commands and snippets run, and what it refers to exists."""

import re
import runpy
import sys

import pytest
from support import ROOT, execute

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
WITH_SNIPPETS = [
    pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name == "tutorial.md"))
    for page in PAGES
    if "```" in page.read_text("utf-8")
]


@pytest.mark.launches
@pytest.mark.parametrize("page", WITH_SNIPPETS)
def test_snippets_run(page, tmp_path):
    """In order, in one folder. A block that begins with a file's name is that file."""
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if name := re.match(r"# (\S+\.(toml|csv))\n", text):
            (tmp_path / name[1]).write_text(text, "utf-8")
        elif language in ("sh", "python"):
            # Setting up, and SLURM, have tests of their own.
            lines = [line for line in text.splitlines() if not line.startswith(("run/", "slurm/", ". .venv"))]
            done = execute(
                [*(["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]), "\n".join(lines)], tmp_path
            )
            assert done.returncode == 0, done.stderr
        else:
            assert language == "text"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_scripts_exist(page):
    text = page.read_text("utf-8")
    paths = [page.parent / link for link in re.findall(r"\]\((?!http)([^)#]+)", text)]
    paths += [ROOT / path for path in re.findall(r"(?<![\w/])((?:run|slurm|tests|parpe)/[\w./-]*\w)", text)]
    paths += [ROOT / f"run/studies/{name}.py" for name in re.findall(r"run/study (\w+)", text)]
    assert [path for path in paths if not path.exists()] == []
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


def test_the_case_reference_is_current(capsys):
    runpy.run_path(ROOT / "run/studies/reference.py")
    assert capsys.readouterr().out == (ROOT / "docs/case.md").read_text("utf-8"), "run/study reference > docs/case.md"


def test_the_cluster_model_is_current(capsys):
    runpy.run_path(ROOT / "run/studies/cluster.py", run_name="__main__")
    assert capsys.readouterr().out in (ROOT / "docs/performance.md").read_text("utf-8")


@pytest.mark.parametrize("study", ["accuracy", "boundaries", "schemes", "speed"])
def test_the_long_studies_still_load(study, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "run/studies")
    assert runpy.run_path(ROOT / f"run/studies/{study}.py")["__doc__"]
