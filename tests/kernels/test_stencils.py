import numpy as np
import pytest

from parpe.kernels import stencils
from parpe.kernels.lanes import LANES
from parpe.mesh.differences import Damping, damping_matrix, derivative, with_metric
from parpe.mesh.grid import Axis, Grid
from parpe.mesh.tile import Tile, inside


@pytest.mark.parametrize(
    ("nodes", "widening"), [*((each, (0, 0)) for each in (5, 8, 11, 12, 15, 16, 17, 23, 40)), (29, (24, 0)), (70, (8, 24))]
)
def test_fused_stencils_equal_their_matrices(nodes, widening):
    field, axis = Tile(Grid(0.0, 0.0, 1.0, 1.0, nodes - 1, nodes - 1)).zeros(), Axis(nodes - 1, widening=widening)
    values = inside(field)
    values[:] = np.random.default_rng(0).normal(size=values.shape)
    matrix, damping = with_metric(axis, derivative(nodes, 6).matrix), damping_matrix(Damping(0.1), axis, nodes)
    slots, damped = np.zeros((-(-nodes // LANES), 3 * LANES)), np.zeros((-(-nodes // LANES), LANES))
    in_x, in_y = stencils.along(axis, 2.0, 0.1, range(nodes)), stencils.across(axis, 4.0, 0.1, range(nodes))
    for j, row in enumerate(values):
        stencils.differentiate_along(in_x, row, 3.0, stencils.Target(slots, 0, damped, 0), (row, row, row))
        stencils.differentiate_across(in_y, field, j, 5.0, stencils.Target(slots, 0, damped, 0))
        found = slots.reshape(-1, 3, LANES).swapaxes(0, 1).reshape(3, -1)[:, :nodes]
        np.testing.assert_allclose(found, [row, matrix @ row / 2, (matrix @ values)[j] / 4], atol=1e-12)
        np.testing.assert_allclose(damped.ravel()[:nodes], 3 / 2 * damping @ row + 5 / 4 * (damping @ values)[j], atol=1e-11)
