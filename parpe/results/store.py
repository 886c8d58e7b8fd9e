"""parpe's own files: what they hold, how they appear whole or not at all, and how they are opened."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from parpe._version import __version__
from parpe.arrays import Array
from parpe.errors import InputError, ParpeError
from parpe.results import streams

FORMAT = 5


class Variable(NamedTuple):
    """Doubles, or names. One whose only dimension has its own name is a coordinate; one without values is written later."""

    dimensions: tuple[str, ...]
    units: str
    meaning: str
    values: Array | None = None
    attributes: Mapping[str, Any] | None = None


@dataclass
class Contents:
    """`kind` is "fields", "series", "points", "floats", "tides" or "checkpoint"; `case` is the resolved case as TOML."""

    kind: str
    case: str
    variables: dict[str, Variable]
    attributes: dict[str, Any] = field(default_factory=dict)

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(np.asarray(self.variables[each].values).size for each in self.variables[name].dimensions)

    @property
    def bytes(self) -> int:
        return sum(8 * math.prod(self.shape(name)) for name in self.variables)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ParpeError(f"cannot write {path}: {error.strerror or error}. What was stored before is intact") from None


def temporary(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


def discard(path: Path) -> None:
    with suppress(OSError):
        temporary(path).unlink()


def publish(path: Path) -> None:
    """Give the finished temporary file its name, durably."""
    with temporary(path).open("rb+") as stream:
        os.fsync(stream.fileno())
    os.replace(temporary(path), path)
    with suppress(OSError):  # not every file system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary name, which becomes `path` only if the block succeeds."""
    try:
        with writing(path):
            yield temporary(path)
            publish(path)
    finally:
        discard(path)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")


def write_json(path: Path, item: Any) -> None:
    write_text(path, json.dumps(item, indent=2, ensure_ascii=False) + "\n")


def describe(item: Any, attributes: Mapping[str, Any]) -> None:
    """Sets attributes. Text is stored as characters, since Fortran's NetCDF cannot read the other kind of string."""
    for name, value in attributes.items():
        if isinstance(value, str):
            encoded = value.encode(errors="replace")
            value = np.array(encoded, h5py.string_dtype("utf-8", max(len(encoded), 1)))
        item.attrs[name] = value


def reading(path: Path, *kinds: str) -> h5py.File:
    """Open one of parpe's own files, of a format that this version knows. No lock is taken: a run may be writing."""
    try:
        stream = streams.ReadStream(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        file = h5py.File(stream, "r")
    except (OSError, ValueError, OverflowError):
        stream.seek(0)
        damaged = b"\x89HDF".startswith(stream.read(4))
        raise InputError(f"{path} is {'truncated or damaged' if damaged else 'not a file that parpe wrote'}") from None
    _check_identity(file, path, kinds)
    return file


def _check_identity(file: h5py.File, path: Path, kinds: tuple[str, ...]) -> None:
    try:
        found = attributes(file)
    except (OSError, KeyError, RuntimeError):
        raise InputError(f"{path} is truncated or damaged") from None
    if not isinstance(found.get("parpe_format"), int):
        raise InputError(f"{path} is not a file that a parpe run wrote: it has no parpe_format attribute")
    if found["parpe_format"] > FORMAT:
        raise InputError(
            f"{path} has format {found['parpe_format']}, from the newer parpe {found.get('parpe_version')}; "
            f"parpe {__version__} reads up to format {FORMAT}. Upgrade parpe"
        )
    if found.get("parpe_kind") not in kinds:
        raise InputError(f"{path} holds a run's {found.get('parpe_kind')}, not its {' or '.join(kinds)}")


def attributes(item: Any) -> dict[str, Any]:
    """A file's or a dataset's attributes as plain Python values, without HDF5's and NetCDF's own."""
    plain = {}
    for name in item.attrs:
        if not name.startswith("_") and not name.isupper():
            value = item.attrs[name]
            value = value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value
            plain[name] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return plain
