"""The quadratic drag, and what else acts within a column over relief: processes and convection."""

import numpy as np
import pytest
from nonlinear_relief import crowded_case
from relief_flows import rough_basin
from some_processes import process
from support import box_case, build, finish, relative, solve, thorough_except

import parpe

thorough = pytest.mark.thorough
TORUS = {f"boundary__{side}": "periodic" for side in ("west", "east", "south", "north")}


def last_of(case, folder, z=-1.0):
    parpe.simulate(case, folder, quiet=True)
    return parpe.open_run(folder, np.atleast_1d(z)).isel(time=-1).squeeze()


@pytest.mark.parametrize("nonlinear", thorough_except([False, True], False))
@pytest.mark.parametrize("bottom", [None, "100 + 40 * sin(2 * pi * y / length_y)"])
def test_a_current_slows_as_one_over_the_time(tmp_path, nonlinear, bottom):
    sea = {"domain__depth": None if bottom else 100, "domain__bottom": bottom, "domain__modes": 0, "time__end": 1e5}
    drag = {"mixing__bottom_drag": 2.5e-3, "initial__u": 1, "physics__nonlinear": nonlinear, "time__steps": 100}
    last = last_of(box_case("high-order", 24, **sea, **drag, **TORUS), tmp_path)
    assert float(abs(last.u * (1 + 2.5e-3 * 1e5 / (last.bottom if bottom else 100)) - 1).max()) < (
        5e-3 if bottom else 1e-6
    )


@thorough
@pytest.mark.parametrize("sides", [TORUS, {"boundary__kind": "absorbing"}], ids=["periodic", "absorbing"])
def test_it_balances_a_steady_wind(tmp_path, sides):
    sea = {"domain__depth": 50, "domain__modes": 0, "time__end": 6e5, "time__steps": 300, "physics__density": 1000}
    last = last_of(
        box_case("high-order", 16, **sea, **sides, mixing__bottom_drag=2.5e-3, forcing__stress_y=0.1), tmp_path
    )
    assert last.v.values == pytest.approx(np.sqrt(1e-4 / 2.5e-3), rel=1e-3)


@thorough
def test_it_keeps_the_mean_flow_up():
    assert not solve(box_case("high-order", 8, physics__mean_flow=10, mixing__bottom_drag=0.01)).round(12).any()


class Quadratic:
    name = "quadratic"

    def tendency(self, flow):
        shapes = flow.modes.shape("u", -flow.modes.depth)
        u, v = (np.sum(shapes * each, axis=0) for each in (flow.u, flow.v))
        return *(-0.02 * np.hypot(u, v) * each * shapes / flow.modes.depth for each in (u, v)), 0

    def fastest_rate(self, modes):
        return float(np.max(0.02 * np.sum(modes.shape("u", -modes.depth) ** 2, axis=0) / modes.depth))


@thorough
def test_a_process_is_told_each_places_modes_and_the_tide():
    """So it can be the bottom drag."""
    plain = {"mixing__bottom_drag": 0, "physics__mean_flow": 0, "physics__nonlinear": True, "nest__enabled": False}
    changes = {}, {"mixing__bottom_drag": 0.02}, {"physics__processes": [Quadratic()]}
    without, built_in, own = (solve(crowded_case(**plain | each)) for each in changes)
    assert relative(own - without, built_in - without) < 1e-3


def test_a_process_sees_the_local_speeds():
    seen = []
    finish(build(rough_basin(physics__buoyancy_frequency=3e-3, time__end=100, physics__processes=[
        process(lambda flow: (seen.append(flow.modes) or 0, 0, 0))
    ])))  # fmt: skip
    assert np.ptp(seen[-1].depth) > 2000 and seen[-1].speeds[2] == pytest.approx(
        3e-3 * seen[-1].depth / 2 / np.pi, rel=1e-4
    )


@thorough
def test_friction_on_all_fields_only_scales_a_linear_flow():
    friction = process(lambda flow: tuple(-1e-5 * each for each in (flow.u, flow.v, flow.psi, flow.psi_ends)), 1e-5)
    basin = {"time__steps": 200, "physics__surface_buoyancy": True, "initial__u": 0}
    slowed, free = (solve(rough_basin(**basin, **each)) for each in ({"physics__processes": [friction]}, {}))
    assert relative(slowed[1:], np.exp(-0.4) * free[1:]) < 0.005


@thorough
def test_each_column_is_mixed_in_its_own_depth(tmp_path):
    """Level water that overturns 700 m down, over a shelf of 1000 m and a plain of 4000 m. The cells are too wide to matter."""
    sea = {
        "domain__depth": None, "domain__bottom": "2500 + 1500 * tanh(8 * sin(2 * pi * x / length_x))", "domain__modes": 16,
        "domain__length_x": 1e9, "domain__length_y": 1e9, "physics__nonlinear": True, "time__end": 100, "time__steps": 200,
        "initial__psi": "-0.04 * tanh((z + 700) / 200) * exp(-((z + 700) / 300)^2)",
    }  # fmt: skip
    z = np.linspace(-950, -50, 10)
    mixed, left = (
        last_of(box_case("high-order", 16, **sea, **TORUS, mixing__convection=each), tmp_path / str(each), z)
        for each in (True, False)
    )
    least = [(1 + each.psi.isel(y=0, x=[4, 12]).diff("z") / 100 / 1e-4).min("z").values for each in (mixed, left)]
    assert (least[1] < -0.3).all() and (least[0] > -0.1).all(), least
