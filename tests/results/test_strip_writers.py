"""Snapshots that several ranks write."""

import errno
import mmap
import os
from contextlib import closing
from unittest import mock

import h5py
import numpy as np
import pytest

from parpe.errors import ParpeError
from parpe.mesh.state import Piece
from parpe.parallel import launcher
from parpe.parallel.layout import Layout, Shape, divide
from parpe.results import store, strip_writers
from parpe.results.records import RecordFile, time_axis

pytestmark = pytest.mark.mpi(min_size=4)
VALUES = np.random.default_rng(0).normal(size=(2, 8, 61, 83))  # time, mode, y, x


def shapes():
    ranks = launcher.world().size
    return Shape(1, ranks), Shape(2, 1, ranks // 2), Shape(1, 2, ranks // 2), Shape(2, ranks // 2)


def contents(records):
    axes = {
        name: store.Variable((name,), "1", name, np.arange(size))
        for name, size in zip(("mode", "y", "x"), VALUES.shape[1:])
    }
    field = store.Variable(("time", *axes), "1", "field", None)
    return store.Contents("fields", "", {"time": time_axis(records), **axes, "field": field}, {})


def write(path, shape, pwrite=os.pwrite, keep_until=None):
    with closing(Layout(launcher.world(), VALUES.shape[1], shape)) as layout:
        mine = (
            layout.modes,
            divide(VALUES.shape[2], shape.strips)[layout.strip],
            divide(VALUES.shape[3], shape.panels)[layout.panel],
        )
        with (
            closing(RecordFile(path, layout, contents, len(VALUES), keep_until)) as file,
            mock.patch("os.pwrite", pwrite),
        ):
            for time, values in list(enumerate(VALUES))[0 if keep_until is None else keep_until + 1 :]:
                file.append(
                    time, {"field": Piece(values[np.ix_(*mine)], tuple(each.start for each in mine), values.shape)}
                )
    return layout


def stored(path):
    with h5py.File(path, locking=False) as file:
        return file["time"][:], file["field"][:]


def test_each_strip_writes_whole_pages_of_its_own(shared_path):
    for number, shape in enumerate(shapes()):
        spy = mock.Mock(side_effect=os.pwrite)
        layout = write(shared_path / f"{number}.nc", shape, spy)
        np.testing.assert_array_equal(stored(shared_path / f"{number}.nc")[1], VALUES)
        assert spy.called == (layout.panel == 0)
        for _, data, offset in (call.args for call in spy.call_args_list * (not layout.is_root)):
            assert offset % mmap.PAGESIZE == len(data) % mmap.PAGESIZE == 0


def test_after_a_resume_all_write_behind_the_records_that_are_kept(shared_path):
    write(shared_path / "fields.nc", shapes()[0])
    write(shared_path / "fields.nc", shapes()[3], keep_until=0)
    np.testing.assert_array_equal(stored(shared_path / "fields.nc")[1][:2], VALUES)


def test_rank_0_writes_all_if_another_sees_a_different_file(shared_path):
    rank, spy, identity = launcher.world().rank, mock.Mock(side_effect=os.pwrite), strip_writers._identity
    with mock.patch.object(strip_writers, "_identity", identity if rank != 2 else lambda _: (1, 2, 3)):
        write(shared_path / "fields.nc", shapes()[0], spy)
    assert spy.called == (rank == 0)
    np.testing.assert_array_equal(stored(shared_path / "fields.nc")[1], VALUES)


def test_a_write_that_fails_on_one_strip_fails_on_all_and_leaves_the_record_unseen(shared_path):
    full = mock.Mock(side_effect=OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)))
    with pytest.raises(ParpeError, match="No space left"):
        write(
            shared_path / "fields.nc",
            shapes()[2],
            full if launcher.world().rank == launcher.world().size // 2 else os.pwrite,
        )
    assert np.isnan(stored(shared_path / "fields.nc")[0]).all()
