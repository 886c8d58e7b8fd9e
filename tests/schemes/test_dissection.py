"""The pressure's direct solver against SciPy's, on one rank and across tiles."""

import math

import numpy as np
import pytest
from layouts import each_layout
from scipy.sparse.linalg import spsolve
from support import alone, box_case, plan_of

from parpe.mesh.tile import Tile
from parpe.parallel import launcher
from parpe.schemes.dissection import Dissection
from parpe.schemes.seas import Seas

# Shelves a hundredth of the greatest depth, ponds, and land that fills a whole tile.
SEA = {
    "domain__bottom": "5e3 * (0.7 + sin(x / 3e4) * sin(y / 2e4)) - 2e4 * (x < 1.5e5) * (y < 2.1e5)",
    "domain__depth": None,
}
PERIODIC = {f"boundary__{side}": "periodic" for side in ("west", "east", "south", "north")}


def assert_solves(sides, ranks, strips, panels):
    grid = plan_of(box_case("high-order", 41, domain__modes=0, **SEA | sides)).grids["main"]
    source = np.random.default_rng(0).normal(size=(grid.ny, grid.nx))
    expected = spsolve(Seas(Tile(grid), alone()).matrix.tocsc(), source.ravel()).reshape(source.shape)
    tile = Tile(grid, strips, ranks.rank // panels, panels, ranks.rank % panels)
    mine = np.ix_(tile.cell_rows, tile.column_index[tile.own_cells])
    solver, found = Dissection(tile, ranks, Seas(tile, ranks).matrix), np.empty(source[mine].shape)
    for _ in range(2):
        solver.solve(source[mine], found)
        np.testing.assert_allclose(found, expected[mine], rtol=0, atol=1e-11 * np.abs(expected).max())
    solver.close()


@pytest.mark.parametrize("sides", [{}, PERIODIC])
def test_on_one_tile(sides):
    assert_solves(sides, alone(), 1, 1)


@pytest.mark.portability
@pytest.mark.parametrize("sides", [{}, PERIODIC])
@each_layout((2, 1), (1, 3), (2, 2), (4, 3), (5, 2))
def test_across_tiles(sides, shape):
    world = launcher.world()
    alone()
    ranks = world.split(int(world.rank < math.prod(shape)))
    if world.rank < math.prod(shape):
        assert_solves(sides, ranks, *shape)
    world.collect(None)
