"""Relief and coasts are worked out in patches, which bound the memory and change nothing."""

import tracemalloc
from unittest import mock

import numpy as np
import pytest

import parpe
from parpe.bathymetry.gridding import GriddedBathymetry
from parpe.case.case import resolved
from parpe.mesh.land_mask import most_crowding
from parpe.planning.grids import bare_grids
from parpe.remarks import Remarks

SIDES = ("west", "east", "south", "north")


def gridded(nx, ny, side="characteristic", **domain):
    """A continent in the north-east, which the periods cut, and an island with a cliff."""
    box = {"length_x": 1e3 * nx, "length_y": 1e3 * ny, "nx": nx, "ny": ny}
    box["bottom"] = (
        "1000 + 50 * sin(x / 7e3) - 3000 * exp(-(x / length_x - 0.9)^2 / 0.1 - (y / length_y - 0.9)^2 / 0.1)"
    )
    box["land"] = "where(hypot(x - 16e3, y - 24e3) < 5e3, 1, -1)"
    tables = {"physics": {"buoyancy_frequency": 2e-3}, "time": {"end": 1e4}, "boundary": dict.fromkeys(SIDES, side)}
    case = resolved(parpe.Case(domain=box | domain, **tables))
    return GriddedBathymetry(case, bare_grids(case, Remarks()), Remarks(), smooths_land=False).grids["main"]


@pytest.mark.parametrize("side", ["characteristic", "periodic"])
@pytest.mark.parametrize("smoothing", [0, 1e3])
def test_their_size_changes_nothing(side, smoothing):
    found = []
    for points in (16, 4096):
        with mock.patch("parpe.mesh.patches._SIDE", points):
            grid = gridded(90, 70, side, smoothing=smoothing)
            found.append([*grid.coast, *grid.bathymetry, most_crowding(grid, grid.depth_shares)])
    for small, whole in zip(*found):
        np.testing.assert_allclose(1.0 * small, 1.0 * whole, rtol=0, atol=1e-12 * np.abs(whole).max())


@pytest.mark.parametrize(("smoothing", "most"), [(0, 20), (1e3, 30)])
def test_the_peak_is_a_few_numbers_a_node(smoothing, most):
    """The grid keeps six. The filter's lattice has nine points a cell, and the search for thin land sixteen."""
    gridded(40, 40, smoothing=smoothing)  # for the imports
    tracemalloc.start()
    try:
        nodes = gridded(600, 500, smoothing=smoothing).wet.size
        assert tracemalloc.get_traced_memory()[1] < most * 8 * nodes
    finally:
        tracemalloc.stop()
