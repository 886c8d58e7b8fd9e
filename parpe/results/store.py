"""NetCDF-4 files that survive a kill: laid out once, then filled by plain writes that never touch HDF5's metadata."""

import json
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

FORMAT = 2


class Variable(NamedTuple):
    """Doubles, or names. One whose only dimension has its own name is a coordinate; one without values is written later."""

    dimensions: tuple[str, ...]
    units: str
    meaning: str
    values: Array | None = None
    attributes: Mapping[str, Any] | None = None


@dataclass
class Contents:
    """`kind` is "fields", "series", "points", "tides" or "checkpoint"; `case` is the resolved case as TOML."""

    kind: str
    case: str
    variables: dict[str, Variable]
    attributes: dict[str, Any] = field(default_factory=dict)

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(np.asarray(self.variables[each].values).size for each in self.variables[name].dimensions)

    @property
    def bytes(self) -> int:
        return sum(8 * int(np.prod(self.shape(name))) for name in self.variables)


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


def lay_out(path: Path, contents: Contents) -> None:
    """Create the file at its full size, so that a full disk shows now and not in the middle of the run."""
    with path.open("wb+", buffering=0) as stream:
        streams.reserve(
            stream.fileno(), contents.bytes + 4096 * len(contents.variables) + 4 * len(contents.case) + 65536
        )
        stream.truncate(0)  # that was a trial: HDF5 does not recover well from a failed write
        with h5py.File(stream, "w", track_order=True) as file:
            identity = {"parpe_format": FORMAT, "parpe_version": __version__, "parpe_kind": contents.kind}
            describe(file, {**identity, "case": contents.case, **contents.attributes})
            for name, variable in contents.variables.items():
                _allocate(file, name, variable, contents.shape(name))
            for name, variable in contents.variables.items():
                for axis, dimension in enumerate(variable.dimensions):
                    if dimension != name:
                        file[name].dims[axis].attach_scale(file[dimension])
        streams.reserve(stream.fileno(), stream.seek(0, os.SEEK_END))


def describe(item: Any, attributes: Mapping[str, Any]) -> None:
    """Sets attributes. Text is stored as characters, since Fortran's NetCDF cannot read the other kind of string."""
    for name, value in attributes.items():
        if isinstance(value, str):
            encoded = value.encode(errors="replace")
            value = np.array(encoded, h5py.string_dtype("utf-8", max(len(encoded), 1)))
        item.attrs[name] = value


def _allocate(file: h5py.File, name: str, variable: Variable, shape: tuple[int, ...]) -> None:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    is_text = variable.values is not None and np.asarray(variable.values).dtype.kind == "U"
    dataset = file.create_dataset(
        name, shape, h5py.string_dtype() if is_text else "<f8", dcpl=properties, track_order=True
    )
    if variable.values is not None:
        dataset[...] = np.asarray(variable.values, object if is_text else float)
    if variable.dimensions == (name,):
        dataset.make_scale(name)
    describe(dataset, {"units": variable.units, "long_name": variable.meaning, **(variable.attributes or {})})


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


class Slots:
    """Writes blocks straight to the places of a laid-out file's variables."""

    def __init__(self, path: Path, kind: str) -> None:
        with reading(path, kind) as file:
            self._places: Mapping[str, Any] = {name: (item.id.get_offset(), item.shape) for name, item in file.items()}
        self._descriptor = os.open(path, os.O_WRONLY)

    def write(self, name: str, start: tuple[int, ...], block: Array) -> None:
        """`block` goes from index `start` on. It must be one run of the variable's memory, or a plane."""
        offset, shape = self._places[name]
        if block.ndim == 2 and block.shape[1] < shape[-1]:
            for row, values in enumerate(block, start[-2]):
                self.write(name, (*start[:-2], row, start[-1]), values)
            return
        offset += 8 * int(np.ravel_multi_index(start, shape))
        pending = np.ascontiguousarray(block, "<f8").reshape(-1).view(np.uint8)
        while len(pending):
            written = os.pwrite(self._descriptor, pending.data, offset)
            pending, offset = pending[written:], offset + written

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        with suppress(OSError):  # whatever counts has been synced
            os.close(self._descriptor)
