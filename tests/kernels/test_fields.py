"""Arithmetic on the three fields at once is the same in a kernel as in NumPy."""

import numpy as np

from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.rows import lines_of, read, write
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile


@inlined
def formula(a, b):
    mixed = Fields(u=2 * a.v - b.psi, v=b.u * a.psi, psi=1.0 - (-b.v))
    return 0.5 * (a - b) + a.u * mixed - (-b)


@kernel
def on_a_row(arrays, blocks, without_b):
    a, b, out = lines_of(arrays, 0), lines_of(arrays[3:], 0), lines_of(arrays[6:, :, 1:-1], 0)
    for block in range(blocks):
        write(out, block, formula(read(a, block), ABSENT if without_b else read(b, block)))


def test_kernels_agree_with_numpy_and_write_within_their_row():
    arrays = Tile(Grid(0.0, 0.0, 1.0, 1.0, 14, 4)).zeros(9)
    arrays[:6] = np.random.default_rng(0).normal(size=arrays[:6].shape)
    a, b = Fields(*arrays[:3, 0, :13]), Fields(*arrays[3:6, 0, :13])
    for without_b in (False, True):
        on_a_row(arrays, 4, without_b)
        expected = formula(a, ABSENT if without_b else b)
        np.testing.assert_allclose(arrays[6:, 0, 1:-1], [expected.u, expected.v, expected.psi], atol=1e-15)
        assert np.count_nonzero(arrays[6:]) == 3 * 13


@kernel
def with_an_absent_factor(value):
    q = Fields(value, value, 3.0)
    result = Fields(ABSENT.u * q.u + 1.0, ABSENT.v - 2.0 + q.v * ABSENT.v, q.psi) - value * ABSENT
    return result.u, result.v, result.psi


def test_what_is_absent_is_left_out_and_not_just_zero():
    assert with_an_absent_factor(np.nan) == (1.0, -2.0, 3.0)
