"""Follows a page of the manual as its reader would."""

import re
import sys

from support import ROOT, execute

WORKED_PAGES = sorted((ROOT / "docs/examples").glob("*.md"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *WORKED_PAGES]
# As the pages call them.
DOWNLOADS = ("relief.nc", "glorys.nc", "etopo.nc", "ncep.nc", "gebco.nc", "got4.7_m2.nc", "levitus.csv", "hret_m2.nc")
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def files_of(page):
    """A block that begins with a file's name is that file."""
    blocks = (text for _, text in _BLOCK.findall(page.read_text("utf-8")))
    return {name[1]: text for text in blocks if (name := re.match(r"# (\S+\.(toml|csv))\n", text))}


def follow(page, folder, downloads=None):
    """Runs the blocks in order, up to a case whose download is not at hand. Returns all that they print.

    `downloads` maps the names that the pages give them to their paths.
    """
    downloads, names, printed = downloads or {}, {text: name for name, text in files_of(page).items()}, ""
    for name, path in {"docs": ROOT / "docs", **downloads}.items():
        (folder / name).symlink_to(path)
    for language, text in _BLOCK.findall(page.read_text("utf-8")):
        if any(f'"{name}"' in text for name in DOWNLOADS if name not in downloads):
            break
        if text in names:
            (folder / names[text]).write_text(text, "utf-8")
        elif language in ("sh", "python"):
            # The scripts in run/ and slurm/ have tests of their own.
            lines = [line for line in text.splitlines() if not re.match(r"(\w+=\S+ )?(run/|slurm/|\. \.venv)", line)]
            done = execute(
                [*(["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]), "\n".join(lines)], folder, 550
            )
            assert done.returncode == 0, done.stderr
            printed += done.stdout + done.stderr
        else:
            assert language == "text"
    return printed


def pictures_of(page, folder):
    """Those that come from a run in `folder`: docs/pictures/RUN/NAME.png is RUN/figures/NAME.png."""
    shown = re.findall(r"pictures/(\w+)/([\w-]+\.png)\)", page.read_text("utf-8"))
    return {
        ROOT / "docs/pictures" / run / name: folder / run / "figures" / name
        for run, name in shown
        if (folder / run).exists()
    }


def check(page, folder, printed):
    """A page gives no warning but those that it quotes. And the reader gets the pictures that the page shows."""
    warnings = [line for line in printed.splitlines() if "warning" in line.lower()]
    quoted = re.findall(r"^\s*- \*“(.*?)”\*", page.read_text("utf-8"), re.M)
    assert [line for line in warnings if not any(each in line for each in quoted)] == []
    assert [path for path in pictures_of(page, folder).values() if not path.exists()] == []
