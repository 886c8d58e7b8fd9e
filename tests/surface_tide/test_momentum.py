"""The surface tide's equations are solved to round-off, although their factors are in single precision."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from parpe.mesh.grid import Bathymetry, Coast, Grid
from parpe.surface_tide import momentum
from parpe.surface_tide.factors import factorised
from parpe.surface_tide.momentum import CGrid, Response
from parpe.surface_tide.spanning_tree import SpanningTree

FREQUENCY, ROTATION = 7e-5, 1e-4


def atoll():
    """In 5000 m of water, with a reef flat of 0.5 m round it, and a closed lagoon."""
    grid = Grid(-30e3, -25e3, 1e3, 1e3, 60, 50)
    radii = np.hypot(grid.x - 3e3, grid.y[:, None])
    wet = np.interp(radii, [3e3, 4e3, 7e3, 9e3], [1, 0, 0, 1])
    depths = np.exp(np.interp(radii, [12e3, 16e3], np.log([0.5, 5000])))
    bottom = Bathymetry(depths, np.zeros((2, *wet.shape)), np.array([depths, depths]), 5000.0)
    return CGrid(replace(grid, coast=Coast(wet, wet < 0.5), bathymetry=bottom))


@pytest.mark.parametrize(
    ("shares", "precisions"),
    [(momentum._TYING_SHARES, ["complex64"]), ((0.0,), ["complex64", "complex128"])],
    ids=["shoals tied together", "single precision fails"],
)
def test_the_equations_hold_round_an_atoll(shares, precisions):
    faces = atoll()
    rotation = np.full(faces.grid.wet.shape, ROTATION)
    through_sides = faces.in_line(np.reshape([1, 2j], (2, 1, 1))) * faces.areas * (faces.outward != 0)
    outflows = faces.outflow @ (faces.is_inner * faces.areas * np.cos(np.arange(len(faces.areas))))
    with (
        mock.patch.object(momentum, "_TYING_SHARES", shares),
        mock.patch.object(momentum, "factorised", wraps=factorised) as calls,
    ):
        fluxes, pressures = Response(faces, FREQUENCY, rotation)(through_sides, outflows)
    assert [call.args[0].dtype.name for call in calls.call_args_list] == precisions
    assert faces.seas.max() == 2 and (fluxes == through_sides)[~faces.is_inner].all()
    assert np.abs(faces.outflow @ fluxes - outflows).max() < 1e-12 * np.abs(fluxes).max()
    drops = faces.momentum(FREQUENCY, rotation) @ fluxes
    assert np.abs(faces.outflow.T @ pressures - drops)[faces.is_inner].max() < 1e-8 * np.abs(pressures).max()


def test_cells_without_a_face_between_them_have_no_tree():
    faces = atoll()
    tree = SpanningTree(faces.outflow, 0 * faces.areas)
    assert not tree.fluxes(1j * faces.seas).any() and not tree.potential(1j * faces.areas).any()
