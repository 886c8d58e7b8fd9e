"""The manual's commands and snippets run, and what it refers to exists."""

import re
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


@pytest.mark.thorough
@pytest.mark.launches
@pytest.mark.parametrize("page", WITH_SNIPPETS)
def test_snippets_run(page, tmp_path):
    """In order, in one folder. A block that begins with a file's name is that file."""
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if name := re.match(r"# (\S+\.(toml|csv))\n", text):
            (tmp_path / name[1]).write_text(text, "utf-8")
        elif language in ("sh", "python"):
            # The scripts in run/ and slurm/ have tests of their own.
            lines = [line for line in text.splitlines() if not re.match(r"(\w+=\S+ )?(run/|slurm/|\. \.venv)", line)]
            done = execute(
                [*(["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]), "\n".join(lines)], tmp_path,
                PARPE=str(ROOT),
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
