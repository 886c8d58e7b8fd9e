"""Lets the first rank of each strip write that strip's part of a snapshot itself, so that rank 0 is no bottleneck.

A network file system may lose bytes where two machines write to one page. So they write whole pages only, and the rest
goes through rank 0. All of it does, unless every one of them sees rank 0's own file.
"""

import mmap
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from parpe.errors import ParpeError
from parpe.parallel.layout import Layout
from parpe.results import store
from parpe.results.slots import Extent, Plane, Slots, bytes_of

Run = tuple[int, bytes]  # an offset in the file, and what goes there


def _identity(path: Path) -> tuple[int, int, int] | None:
    with suppress(OSError), path.open("rb") as stream:  # opening it refreshes what a network file system has cached
        status = os.fstat(stream.fileno())
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None


class StripWriters:
    """Collective. Rank 0 has laid the file out, and gives its `extents`."""

    def __init__(self, path: Path, layout: Layout, extents: Mapping[str, Extent]) -> None:
        self._path, self._layout, self._slots = path, layout, None
        found, self._extents = layout.everyone.collect((_identity(path), extents) if layout.is_root else None)[0]
        if layout.panel == 0 and _identity(path) == found:
            with suppress(OSError):
                self._slots = Slots(path, self._extents)
        self.are_ready = not layout.agree(layout.panel == 0 and not self._slots)[0]

    def write(self, planes: Iterable[Plane]) -> list[Run]:
        """Returns what is left for rank 0. The rest is on the disk by then, or else an error has been deferred."""
        left, has_written = list[Run](), False
        for name, start, plane in planes:
            parts = list(self._layout.in_x.funnel([plane]))
            if not self._slots:
                continue
            offset, data = self._extents[name].offset_of(start), bytes_of(np.concatenate(parts, axis=-1))
            head = min(-offset % mmap.PAGESIZE, len(data))
            tail = head + (len(data) - head) // mmap.PAGESIZE * mmap.PAGESIZE
            left += [(offset, bytes(data[:head])), (offset + tail, bytes(data[tail:]))]
            if tail > head:
                has_written = True
                with self._deferring():
                    self._slots.write_bytes(offset + head, data[head:tail])
        if self._slots and has_written:
            with self._deferring():
                self._slots.sync()
        return [run for run in left if run[1]]

    @contextmanager
    def _deferring(self) -> Iterator[None]:
        """The other panels must still be heard out after a failure."""
        try:
            with store.writing(self._path):
                yield
        except ParpeError as error:
            self._layout.defer(error)

    def close(self) -> None:
        if self._slots:
            self._slots.close()
