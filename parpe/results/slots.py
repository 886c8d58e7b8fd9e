"""NetCDF-4 files that survive a kill: laid out once, then filled by plain writes that never touch HDF5's metadata."""

import os
import pickle
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import h5py
import numpy as np

from parpe._version import __version__
from parpe.arrays import Array
from parpe.results import store, streams
from parpe.results.store import Contents, Variable

Plane = tuple[str, tuple[int, ...], Array]  # a variable's name, an index into it, and the values from there on
_VALUES_AT_ONCE = 1_000_000
_MOST_STRUCTURES = 32  # that a process remembers; each takes some 30 kB


class Extent(NamedTuple):
    """Of a variable's doubles in its file. The offset is in bytes."""

    offset: int
    shape: tuple[int, ...]

    def offset_of(self, index: tuple[int, ...]) -> int:
        return self.offset + 8 * int(np.ravel_multi_index(index, self.shape))


def bytes_of(values: Array) -> memoryview:
    return np.ascontiguousarray(values, "<f8").reshape(-1).view(np.uint8).data


def extents_in(variables: Mapping[str, h5py.Dataset]) -> dict[str, Extent]:
    return {name: Extent(item.id.get_offset(), item.shape) for name, item in variables.items()}


class Slots:
    """Writes blocks straight to the places of a laid-out file's variables."""

    def __init__(self, path: Path, extents: Mapping[str, Extent]) -> None:
        self._extents, self._descriptor = extents, os.open(path, os.O_RDWR)

    def write(self, name: str, start: tuple[int, ...], block: Array) -> None:
        """`block` goes from index `start` on. It must be one run of the variable's memory, or a plane."""
        if block.ndim == 2 and block.shape[1] < self._extents[name].shape[-1]:
            for row, values in enumerate(block, start[-2]):
                self.write(name, (*start[:-2], row, start[-1]), values)
            return
        self.write_bytes(self._extents[name].offset_of(start), bytes_of(block))

    def write_bytes(self, offset: int, data: bytes | memoryview) -> None:
        _write_at(self._descriptor, offset, data)

    def write_columns(self, name: str, first: int, block: Array) -> None:
        """Of a variable with two axes, from the column `first` on. The others are written again as they are."""
        offset, (rows, width) = self._extents[name]
        for row in range(0, rows, count := max(_VALUES_AT_ONCE // width, 1)):
            part = block[row : row + count]
            stored = bytearray(os.pread(self._descriptor, 8 * width * len(part), offset + 8 * width * row))
            np.frombuffer(stored, "<f8").reshape(-1, width)[:, first : first + part.shape[1]] = part
            _write_at(self._descriptor, offset + 8 * width * row, memoryview(stored))

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        with suppress(OSError):  # whatever counts has been synced
            os.close(self._descriptor)


def _write_at(descriptor: int, offset: int, pending: bytes | memoryview) -> None:
    while len(pending):
        written = os.pwrite(descriptor, pending, offset)
        pending, offset = pending[written:], offset + written


def lay_out(path: Path, contents: Contents) -> Mapping[str, Extent]:
    """Create the file at its full size, so that a full disk shows now and not in the middle of the run."""
    with path.open("wb+", buffering=0) as stream:
        descriptor = stream.fileno()
        streams.reserve(descriptor, contents.bytes + 4096 * len(contents.variables) + 4 * len(contents.case) + 65536)
        stream.truncate(0)  # that was a trial: HDF5 does not recover well from a failed write
        extents = _write_structure(stream, contents)
        with h5py.File(stream, "r+") as file:
            identity = {"parpe_format": store.FORMAT, "parpe_version": __version__, "parpe_kind": contents.kind}
            store.describe(file, {**identity, "case": contents.case, **contents.attributes})
        streams.reserve(descriptor, stream.seek(0, os.SEEK_END))
        for name, variable in contents.variables.items():
            if variable.values is not None and name in extents:
                values = np.broadcast_to(np.asarray(variable.values, "<f8"), extents[name].shape)
                _write_at(descriptor, extents[name].offset, bytes_of(values))
    return extents


class _Structure(NamedTuple):
    """A file without its own attributes and its doubles. `metadata` has the bytes between those, by their offsets."""

    size: int
    metadata: dict[int, bytes]
    extents: dict[str, Extent]


_structures: dict[bytes, _Structure] = {}


def _write_structure(stream: IO[bytes], contents: Contents) -> Mapping[str, Extent]:
    """HDF5 takes longer over this than a small run over its steps. So a sweep's next run copies the bytes."""
    variables = {
        name: (contents.shape(name), variable._replace(values=None) if _has_slot(variable) else variable)
        for name, variable in contents.variables.items()
    }
    key = pickle.dumps(variables)
    if structure := _structures.pop(key, None):
        stream.truncate(structure.size)
        for offset, block in structure.metadata.items():
            _write_at(stream.fileno(), offset, block)
    else:
        structure = _make_structure(stream, variables)
    _structures[key] = structure
    if len(_structures) > _MOST_STRUCTURES:
        del _structures[next(iter(_structures))]  # the one that has been idle longest
    return structure.extents


def _has_slot(variable: Variable) -> bool:
    """HDF5 sets no room aside for names or for a scalar, so those are part of the structure."""
    return bool(variable.dimensions) and np.asarray(variable.values).dtype.kind != "U"


def _make_structure(stream: IO[bytes], variables: Mapping[str, tuple[tuple[int, ...], Variable]]) -> _Structure:
    with h5py.File(stream, "w", track_order=True) as file:
        datasets = {name: _allocate(file, name, *each) for name, each in variables.items()}
        for name, (_, variable) in variables.items():
            for axis, dimension in enumerate(variable.dimensions):
                if dimension != name:
                    h5py.h5ds.attach_scale(datasets[name].id, datasets[dimension].id, axis)
        extents = extents_in(
            {name: each for name, each in datasets.items() if each.size and _has_slot(variables[name][1])}
        )
    size, metadata, position = stream.seek(0, os.SEEK_END), {}, 0
    for offset, shape in [*sorted(extents.values()), Extent(size, (0,))]:
        if offset > position:
            metadata[position] = os.pread(stream.fileno(), offset - position, position)
        position = offset + 8 * int(np.prod(shape))
    return _Structure(size, metadata, extents)


def _allocate(file: h5py.File, name: str, shape: tuple[int, ...], variable: Variable) -> h5py.Dataset:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    is_text = np.asarray(variable.values).dtype.kind == "U"
    dataset = file.create_dataset(
        name, shape, h5py.string_dtype() if is_text else "<f8", dcpl=properties, track_order=True
    )
    if variable.values is not None:
        dataset[...] = np.asarray(variable.values, object if is_text else float)
    if variable.dimensions == (name,):
        dataset.make_scale(name)
    store.describe(dataset, {"units": variable.units, "long_name": variable.meaning, **(variable.attributes or {})})
    return dataset
