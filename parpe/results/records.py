"""Files with a record per output time, which all ranks fill."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.errors import ParpeError
from parpe.mesh.state import Piece
from parpe.parallel.layout import Layout
from parpe.results import store
from parpe.results.slots import Extent, Plane, Slots, extents_in, lay_out
from parpe.results.strip_writers import StripWriters

_RECORDS_AT_ONCE, _VALUES_AT_ONCE = 256, 100_000


def time_axis(records: int) -> store.Variable:
    return store.Variable(
        ("time",), "s", "time since the start; NaN marks an unwritten record", np.full(records, np.nan)
    )


def _funnel(layout: Layout, parts: Iterable[tuple[Any, ...]], path: Path, write: Callable[..., None]) -> None:
    """Calls write(*part) on rank 0, which so holds one of any rank's parts at a time. Collective."""
    failure = None
    for part in layout.everyone.funnel(parts):
        try:
            with store.writing(path):
                if not failure:
                    write(*part)
        except ParpeError as error:  # the other ranks' parts must still be received
            failure = error
            layout.defer(error)
    layout.agree()


def _ignore(*_: Any) -> None:
    """What writes on the other ranks, to which nothing is funnelled."""


def write_whole(path: Path, layout: Layout, contents: store.Contents, pieces: Mapping[str, Piece]) -> None:
    """A file without records, which appears whole or not at all. Collective."""
    slots = None
    try:
        with layout.together(), store.writing(path):
            if layout.is_root:
                slots = Slots(store.temporary(path), lay_out(store.temporary(path), contents))
        _funnel(layout, _planes(pieces), path, slots.write if slots else _ignore)
        with layout.together(), store.writing(path):
            if slots:
                slots.sync()
                store.publish(path)
    finally:
        if slots:
            slots.close()
        if layout.is_root:
            store.discard(path)


def _planes(pieces: Mapping[str, Piece]) -> Iterator[Plane]:
    """A small piece that is one run of its variable's memory goes whole."""
    for name, (values, start, shape) in pieces.items():
        goes_whole = values.shape[1:] == tuple(shape[1:]) and values.size <= _VALUES_AT_ONCE
        for index in np.ndindex(() if goes_whole else values.shape[:-2]) if values.size else ():
            place = tuple(int(low + offset) for low, offset in itertools.zip_longest(start, index, fillvalue=0))
            yield name, place, values[index]


class RecordFile:
    """A record's time is written last, after a sync, so a record is either whole or unseen. Collective.

    `contents(records)` describes the file. It gets room for `coming` more records, and keeps those of an
    existing file up to the time `keep_until`.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        contents: Callable[[int], store.Contents],
        coming: int,
        keep_until: float | None,
    ) -> None:
        self._path, self._layout, self._count = path, layout, 0
        self._slots: Slots | None = None
        self._extents: Mapping[str, Extent] = {}
        self._writers: StripWriters | None = None
        with layout.together(), store.writing(path):
            if layout.is_root:
                self._open(contents, coming, keep_until)
        self._count = int(layout.everyone.max([self._count])[0])  # only rank 0 has counted those that are kept

    def _open(self, contents: Callable[[int], store.Contents], coming: int, keep_until: float | None) -> None:
        wanted, room = contents(coming), 0
        self._time_is_last = {name for name, each in wanted.variables.items() if each.dimensions[1:] == ("time",)}
        if keep_until is not None and self._path.exists():
            with store.reading(self._path, wanted.kind) as file:
                self._count = int(np.sum(file["time"][:] <= keep_until))
                extents: Mapping[str, Extent] = extents_in(file)
                in_place = all(each.offset is not None for each in extents.values())
                room = len(file["time"]) * (in_place and store.attributes(file)["case"] == wanted.case)
        if room < self._count + coming or not room:
            wanted, room = contents(self._count + coming), self._count + coming
            with store.replacing(self._path) as partial:
                extents = lay_out(partial, wanted)
                if self._count:
                    self._copy_records(Slots(partial, extents), wanted)
        self._slots, self._extents = Slots(self._path, extents), extents
        if keep_until is not None and room > self._count:
            self._slots.write("time", (self._count,), np.full(room - self._count, np.nan))
            self._slots.sync()

    def _copy_records(self, slots: Slots, contents: store.Contents) -> None:
        try:
            with store.reading(self._path, contents.kind) as file:
                for name, variable in contents.variables.items():
                    shape = (self._count, *contents.shape(name)[1:])
                    if name in self._time_is_last:
                        slots.write_columns(name, 0, file[name][:, : self._count])
                    if variable.dimensions[:1] != ("time",):
                        continue
                    if "y" not in variable.dimensions:
                        for first in range(0, self._count, _RECORDS_AT_ONCE):
                            block = file[name][first : min(first + _RECORDS_AT_ONCE, self._count)]
                            slots.write(name, (first,) + (0,) * (len(shape) - 1), block)
                    else:
                        rows = -(-shape[-2] // self._layout.strips)
                        for *index, strip in np.ndindex(*shape[:-2], -(-shape[-2] // rows)):
                            block = file[name][(*index, slice(strip * rows, (strip + 1) * rows))]
                            slots.write(name, (*index, strip * rows, 0), block)
        finally:
            slots.close()

    def append(self, time: float, pieces: Mapping[str, Piece]) -> None:
        layout, slots = self._layout, self._slots
        planes = ((name, (self._count, *start), plane) for name, start, plane in _planes(pieces))
        if not self._writers and layout.groups * layout.strips > 1:
            self._writers = StripWriters(self._path, layout, self._extents)
        if self._writers and self._writers.are_ready:
            _funnel(layout, self._writers.write(planes), self._path, slots.write_bytes if slots else _ignore)
        else:
            _funnel(layout, planes, self._path, slots.write if slots else _ignore)
        self.extend([time], {})

    def extend(self, times: Sequence[float], records: Mapping[str, Array]) -> None:
        """With several small records, which rank 0 has whole, as (record, ·)."""
        with self._layout.together(), store.writing(self._path):
            if self._slots:
                for name, values in records.items():
                    if name in self._time_is_last:
                        self._slots.write_columns(name, self._count, values.T)
                    else:
                        self._slots.write(name, (self._count,) + (0,) * (values.ndim - 1), values)
                self._slots.sync()
                self._slots.write("time", (self._count,), np.array(times))
        self._count += len(times)

    def sync(self) -> None:
        """The last record's time reaches the disk with the next record, or with this."""
        with self._layout.together(), store.writing(self._path):
            if self._slots:
                self._slots.sync()

    def close(self) -> None:
        if self._slots:
            self._slots.close()
        if self._writers:
            self._writers.close()
