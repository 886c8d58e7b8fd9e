"""The manual's commands and snippets run, and what it refers to exists. The worked pages have a file of their own."""

import re

import manual
import pytest
from manual import PAGES, WORKED_PAGES
from support import ROOT

WITH_SNIPPETS = [
    page for page in PAGES if re.search("```(sh|python)", page.read_text("utf-8")) and page not in WORKED_PAGES
]


@pytest.mark.thorough
@pytest.mark.launches
@pytest.mark.parametrize("page", WITH_SNIPPETS, ids=lambda page: page.name)
def test_snippets_run_without_a_warning(page, tmp_path):
    printed = manual.follow(page, tmp_path)
    manual.check(page, tmp_path, printed)
    if page.name == "tutorial.md":  # as the page says
        errors = re.findall(r"^(?:u|v|psi) .* (\S+)% +\S+%$", printed, re.M)
        assert len(errors) == 6 and max(map(float, errors)) < 1


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_scripts_exist(page):
    text = page.read_text("utf-8")
    paths = [page.parent / link for link in re.findall(r"\]\((?!http)([^)#]+)", text)]
    paths += [ROOT / path for path in re.findall(r"(?<![\w/])((?:run|slurm|tests|parpe)/[\w./-]*\w)", text)]
    paths += [ROOT / f"run/studies/{name}.py" for name in re.findall(r"run/study (\w+)", text)]
    assert [path for path in paths if not path.exists()] == []
    links = re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", text)
    assert [(link, anchor) for link, anchor in links if anchor not in anchors(page.parent / (link or page.name))] == []
    assert page == PAGES[0] or f"({page.relative_to(ROOT)})" in PAGES[0].read_text("utf-8")


def test_each_picture_is_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = [str(path.relative_to(ROOT / "docs")) for path in (ROOT / "docs/pictures").rglob("*.png")]
    assert pictures and [name for name in pictures if name not in text] == []
