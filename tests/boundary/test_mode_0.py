"""Mode 0 goes on through the layers."""

import numpy as np
import pytest
from linear import amplification, eigenvalues_of
from support import build, fields, finish, thorough_except
from transparency import carried_vortex_error, case_of, given_flow, vortex_error

NARROW = {"boundary__absorbing_width": 8}


@pytest.mark.parametrize("mean_flow", [20.0, -20.0])
def test_the_mean_flow_carries_a_vortex_out(mean_flow):
    assert vortex_error("absorbing", mean_flow) < 0.005 and vortex_error("characteristic", mean_flow) > 0.5


def test_it_does_so_in_a_linear_run_too():
    assert vortex_error("absorbing", physics__nonlinear=False) < 0.0056


@pytest.mark.parametrize("degrees", thorough_except([30, 100, 210, 315], 30))
def test_the_flow_of_the_data_carries_a_vortex_out(degrees):
    """Through each side in turn, and at 315° through a corner."""
    assert carried_vortex_error("absorbing", degrees) < 0.007


def test_a_start_at_rest_takes_on_the_datas_flow():
    """All over the domain and at once, as a rigid lid demands."""
    model = build(case_of("absorbing", 16, domain__modes=0, boundary__u=8, boundary__v=-3))
    np.testing.assert_allclose(fields(finish(model).main)[0, :2].T, np.broadcast_to([8, -3], (17, 17, 2)), atol=1e-10)


def test_the_data_hold_the_flow_along_a_period():
    """No pressure along y can balance u, so v grows downstream as -f x, from the data's zero at the inflow."""
    ends = {"boundary__south": "periodic", "boundary__north": "periodic", "physics__coriolis": 1e-5}
    model = finish(build(case_of("absorbing", 32, domain__ny=4, domain__modes=0, time__end=1.5e5, **given_flow(15, 0), **ends)))
    v = fields(model.main)[0, 1, 0]
    np.testing.assert_allclose(v[4:-4], -1e-5 * model.main.grid.x[4:-4], atol=1e-5 * model.main.grid.dx)


@pytest.mark.thorough
def test_as_much_leaves_as_enters():
    """While a strong vortex crosses a corner, behind an island. The projection has nothing to correct."""
    bump = "3e-4 * exp(-((x - 3.2e5)^2 + (y - 3.2e5)^2) / 5e4^2)"
    case = case_of(
        "absorbing", domain__modes=0, time__end=6000, boundary__u=10, boundary__v=10,
        domain__land="3e4 - hypot(x - 1e5, y - 1e5)",
        initial__u=f"10 - (y - 3.2e5) * {bump}", initial__v=f"10 + (x - 3.2e5) * {bump}",
    )  # fmt: skip
    model = finish(build(case))
    assert np.ptp(fields(model.main)[0, 0, :, -1]) > 2 and model.main.scheme.projection.largest_correction < 1e-13


@pytest.mark.thorough
@pytest.mark.parametrize(
    "changes",
    [
        {"physics__mean_flow": 8},
        {"physics__mean_flow": -8, "physics__beta": 6e-9},
        {"physics__mean_flow": 8, "physics__beta": 4e-10},
        {"physics__mean_flow": 8, "boundary__south": "periodic", "boundary__north": "periodic"},
    ],
)
def test_no_eigenvalue_grows(changes):
    model = build(case_of("absorbing", 13, domain__modes=0, physics__nonlinear=False, time__end=1e6, **NARROW | changes))
    eigenvalues = eigenvalues_of(model, 0) * model.plan.limits(0.0).stable
    assert eigenvalues.real.max() < 1e-7 and amplification(eigenvalues).max() < 1 + 1e-7
