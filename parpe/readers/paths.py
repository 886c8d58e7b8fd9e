"""The files that a setting names, by paths or by patterns such as host-*.nc."""

import glob
import itertools
import os
from collections.abc import Sequence
from pathlib import Path

from parpe.case.kinds import MAX_FILES
from parpe.errors import InputError


def expand(named: str | Sequence[str], setting: str) -> list[Path]:
    """Each file once."""
    paths: dict[str, Path] = {}
    for name in [named] if isinstance(named, str) else named:
        for path in _matches(Path(name), setting):
            paths.setdefault(os.path.realpath(path), path)
        if len(paths) > MAX_FILES:
            raise InputError(f"{setting} names more than the limit of {MAX_FILES} files")
    return list(paths.values())


def _matches(path: Path, setting: str) -> list[Path]:
    # The folders that exist are taken as they are, although their names may hold brackets.
    folder = next(each for each in (path, *path.parents) if os.path.lexists(each))
    pattern = str(path.relative_to(folder))
    if glob.escape(pattern) == pattern:
        return [path]
    found = sorted(itertools.islice(glob.iglob(pattern, root_dir=folder), MAX_FILES + 1))
    if not found:
        raise InputError(f"{setting}: no file matches {path}")
    return [folder / each for each in found]
