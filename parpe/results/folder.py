"""A run's folder: whose it is, and what may be replaced in it."""

import base64
import errno
import fcntl
import hashlib
import itertools
import json
import os
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from parpe.errors import InputError
from parpe.results import store

CHECKPOINT, SUMMARY, LAST_GOOD, SERIES = "checkpoint.nc", "summary.json", "last-good.nc", "series.nc"
POINTS, FLOATS, TIDES = "points.nc", "floats.nc", {"main": "tides.nc", "nest": "tides-nest.nc"}
# The checkpoint comes first, so that a clearing that is cut short cannot be resumed.
_RESULTS = (CHECKPOINT, SUMMARY, "main.nc", "nest.nc", SERIES, LAST_GOOD, POINTS, FLOATS, *TIDES.values())
_CASE_MARK = "# The resolved case, written by parpe.\n"
REPORT, FIGURES = "report.html", "figures"
_FIGURE_LIST = ".figures"  # a line for each that a report has written, with its checksum and its name
_REPORT_MARK = re.compile(rb"<!DOCTYPE html>.{0,200}<title>parpe: ", re.S)
_EMBEDDED = re.compile(rb'<img alt="([\w-]+)" src="data:image/(png|gif);base64,([^"]*)">')


def new_folder(name: str) -> Path:
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    for number in itertools.count(1):
        path = Path("results") / (stem if number == 1 else f"{stem}-{number}")
        try:
            path.mkdir(parents=True)
            break
        except OSError as error:
            if not (error.errno == errno.EEXIST and path.exists()):
                raise InputError(f"cannot make the folder {path}: {error.strerror}. Name another with --out") from None
    return path


def read_summary(folder: Path) -> dict[str, Any]:
    """Empty if there is none."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


def results_in(folder: Path) -> list[str]:
    return [name for name in _RESULTS if os.path.lexists(folder / name)]


def free_bytes(folder: Path, replacing: bool) -> int:
    """Room on the folder's disk, counting the results in it if they are to be replaced."""
    nearest = next(each for each in (folder.absolute(), *folder.absolute().parents) if os.path.exists(each))
    freed = sum((folder / name).lstat().st_size for name in results_in(folder)) if replacing else 0
    return shutil.disk_usage(nearest).free + freed


def claim(folder: Path) -> IO[str]:
    """Make the folder and lock it until the returned file is closed, or the process dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("a")
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write in the folder {folder}: {reason}. Name another with --out") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise InputError(
            f"another run is writing in {folder}. Wait for it, or name another folder with --out"
        ) from None
    except OSError:
        pass  # some cluster file systems have no locks
    return lock


def clear(folder: Path) -> None:
    """Remove an earlier run's files, and nothing else."""
    with store.writing(folder):
        for name in _RESULTS:
            (folder / name).unlink(missing_ok=True)
    clear_figures(folder)
    if _own_report(folder):
        with store.writing(folder):
            (folder / REPORT).unlink()


def write_figure(folder: Path, name: str, image: bytes) -> None:
    with store.writing(folder / FIGURES):
        (folder / FIGURES).mkdir(exist_ok=True)
    with store.writing(folder / _FIGURE_LIST), (folder / _FIGURE_LIST).open("ab") as listed:
        listed.write(_entry(name, image) + b"\n")
    with store.replacing(folder / FIGURES / name) as partial:
        partial.write_bytes(image)


def clear_figures(folder: Path) -> None:
    """Remove those that are still as a report wrote them. One that was added, renamed or edited is the user's."""
    with store.writing(folder / FIGURES):
        own = _own_figures(folder)
        names = {os.fsdecode(entry.partition(b" ")[2]) for entry in own}
        for path in list((folder / FIGURES).glob("*")):
            if path.name in names and path.is_file() and _entry(path.name, path.read_bytes()) in own:
                path.unlink()
        (folder / _FIGURE_LIST).unlink(missing_ok=True)
    if own:
        with suppress(OSError):  # it holds more
            (folder / FIGURES).rmdir()


def _entry(name: str, image: bytes) -> bytes:
    return f"{hashlib.sha256(image).hexdigest()} {name}".encode()


def _own_figures(folder: Path) -> set[bytes]:
    """Where there is no list, as after an older parpe, the page's own copies tell."""
    with suppress(FileNotFoundError):
        return set((folder / _FIGURE_LIST).read_bytes().splitlines())
    with suppress(ValueError):  # a page that was damaged tells nothing
        found = _EMBEDDED.findall(_own_report(folder))
        return {_entry(f"{name.decode()}.{kind.decode()}", base64.b64decode(image)) for name, kind, image in found}
    return set()


def _own_report(folder: Path) -> bytes:
    """Empty if there is none, or if the file of that name is the user's."""
    try:
        page = (folder / REPORT).read_bytes()
    except OSError:
        return b""
    return page if _REPORT_MARK.match(page) else b""


def write_case(folder: Path, case: str) -> None:
    path = folder / "case.toml"
    with suppress(FileNotFoundError), store.writing(path):
        if path.exists() and not path.read_bytes().startswith(_CASE_MARK.encode()):  # the user's own
            path = folder / "case-resolved.toml"
    store.write_text(path, _CASE_MARK + case)
