"""Nonlinear flow over relief, against exact solutions, another model, the flat sea and conservation."""

import numpy as np
import pytest
from layouts import assert_layout_agrees, each_layout
from nonlinear_relief import (
    MITGCM_TIDE,
    crowded_case,
    eddy_over,
    false_current,
    hawaii_eddy_case,
    level_bottom_error,
    long_error,
    ridge_leaving_error,
    strong_tide,
    strong_tide_case,
    weak_tide_errors,
    worst_of_eddy,
)
from relief_flows import energy_change, imbalance, lively_box, luzon_case, rough_basin, tides_of
from some_processes import friction
from support import assert_resume_is_exact, build, finish, relative, slopes, solve

import parpe
from parpe.case.settings import BOUNDARY_KINDS

thorough, slow = pytest.mark.thorough, pytest.mark.slow
STRONG_START = {
    "physics__nonlinear": True, "physics__buoyancy_frequency": 3e-3, "mixing__convection": False, "time__end": 20000,
    "initial__u": "0.4 * sin(y / 2e4) * (1 + 2 * mode_u(1, z))", "initial__v": "0.3 * cos(x / 3e4) * mode_u(2, z)",
    "initial__psi": "2e-3 * exp(-((x - 5e4)^2 + (y - 7e4)^2) / 20e3^2) * mode_psi(1, z)",
}  # fmt: skip


@thorough
@pytest.mark.parametrize(
    ("name", "modes", "limit"),
    [("air", 8, 0.005), ("sea", 8, 0.005), *(pytest.param(name, 16, 0.002, marks=slow) for name in ("air", "sea"))],
)
def test_longs_flow(name, modes, limit):
    assert long_error(name, modes) < limit


@thorough
def test_the_strong_tide_follows_mitgcm():
    assert (np.abs(strong_tide(strong_tide_case()) / MITGCM_TIDE - 1) < [0.01, 0.01, 0.02]).all()


@thorough
def test_a_weak_tide_is_linear():
    assert np.abs(weak_tide_errors()).max() < 0.005


@thorough
def test_the_fit_finds_the_harmonic_and_the_budget_closes():
    tides = tides_of(strong_tide_case())
    amplitudes = tides.u_amplitude.sel(mode=1, x=[-80e3, 80e3]).mean(("x", "y")) * np.sqrt(3500)
    assert list(tides.constituent.values)[1] == "M4" and amplitudes.values == pytest.approx(MITGCM_TIDE[1:], rel=0.03)
    assert abs(imbalance(tides)) < 0.02 and "advection" in tides.term


@thorough
def test_a_level_bottom_is_a_flat_sea():
    assert level_bottom_error() < 1e-3


@thorough
@pytest.mark.parametrize("kind", ["characteristic", "sponge"])
def test_so_it_is_with_open_sides_forcing_and_mixing(tmp_path, kind):
    runs, more = {}, {"physics__nonlinear": True, "physics__surface_buoyancy": True, "physics__mean_flow": 3}
    more |= {"mixing__bottom_drag": 0.1, "physics__processes": [friction(2e-5)], "numerics__dissipation": 0}
    for name, box in {"flat": {"domain__depth": 8e3}, "local": {"domain__depth": 14e3, "domain__bottom": 8e3}}.items():
        parpe.simulate(
            lively_box(boundary__kind=kind, boundary__sponge_rate=1e-3, **box, **more), tmp_path / name, quiet=True
        )
        runs[name] = parpe.open_run(tmp_path / name, [-7500, -3000, -100])
    for field in ("u", "v", "psi", "phi"):
        assert relative(runs["local"][field].values, runs["flat"][field].values) < 0.005, field


@thorough
def test_level_water_stays_at_rest():
    assert false_current() < 0.003


@thorough
def test_with_a_constant_n_the_energy_is_kept():
    """Over hills and round an island, without any damping. Mode 0's part is of second order."""
    grids = ({"domain__nx": 30 * each, "domain__ny": 24 * each, "time__steps": 200 * each} for each in (1, 2))
    changes = np.abs([energy_change(rough_basin(**STRONG_START, **grid)) for grid in grids])
    assert changes[1] < 5e-4 and slopes(changes) > 1.5


@thorough
def test_x_and_y_are_alike():
    """A mirror turns the sense of the rotation."""

    def flow(x, y, u, v, f):
        settings = {
            "domain__bottom": f"2800 + 500 * sin({x} / 9e3 + 1) * cos({y} / 13e3) - 4500 * exp(-(({x} - 8e4)^2 + {y}^2) / 3e4^2)",
            "domain__length_x": 120e3, "domain__nx": 24, "physics__coriolis": f, "physics__nonlinear": True, "time__end": 8000,
            f"initial__{u}": f"0.4 * sin({y} / 2e4) * (1 + 2 * mode_u(1, z))", f"initial__{v}": f"0.3 * cos({x} / 3e4) * z / 2e3",
            "initial__psi": f"2e-3 * sin({x} / 2e4) * exp(z / 500)", "numerics__dissipation": 1, "mixing__bottom_drag": 0.01,
        }  # fmt: skip
        return solve(rough_basin(**settings))

    assert relative(flow("y", "x", "v", "u", -7e-5)[:, [1, 0, 2]].swapaxes(2, 3), flow("x", "y", "u", "v", 7e-5)) < 1e-9


@thorough
def test_an_eddy_lasts_beside_an_island_that_is_too_steep_for_the_grid():
    island = {"bottom": "4000 - 9000 * exp(-((x - 55e3)^2 + y^2) / 20e3^2)"}
    energy, speed = worst_of_eddy(eddy_over(island, time__end="2 days"))
    assert energy < 1 and speed < 2


@slow
def test_an_eddy_lasts_at_hawaii(tmp_path):
    energy, speed = worst_of_eddy(hawaii_eddy_case(tmp_path))
    assert energy < 1 and speed < 1.6


@slow
@pytest.mark.parametrize("carrier", ["data", "mean_flow"])
def test_an_eddy_leaves_along_a_ridge(carrier):
    assert ridge_leaving_error(carrier) < 0.01


@slow
@pytest.mark.timeout(3000)
def test_luzon_strait():
    assert abs(imbalance(tides_of(luzon_case(physics__nonlinear=True, time__end="15 days")))) < 0.05


@thorough
@pytest.mark.parametrize("kind", BOUNDARY_KINDS)
def test_the_budget_closes_with_everything(kind):
    width = {"boundary__absorbing_width": 8 if kind == "absorbing" else None}
    model = finish(
        build(crowded_case(boundary__kind=kind, physics__processes=[friction(1e-5)], time__steps=50, **width))
    )
    for domain in model.domains:
        lines, energy = domain.scheme.budget.values(domain.scheme.energy()), domain.scheme.energy().sum()
        assert all(lines[name] for name in ("tide", "mean_flow", "advection", "bottom_drag", "friction", "wind"))
        assert abs(lines["residual"]) < 0.01 * energy, lines


@thorough
@pytest.mark.parametrize(("refine", "limit"), [(1, 0.01), (2, 0.03)])
def test_a_nest_repeats_its_parent(tmp_path, refine, limit):
    parpe.simulate(
        crowded_case(nest__refine=refine, domain__nx=68, domain__ny=56, time__steps=80), tmp_path, quiet=True
    )
    last = parpe.open_run(tmp_path / "series.nc").isel(time=-1)
    assert max(float(last[f"error_{field}_l2"]) for field in ("u", "v", "psi")) < limit


@thorough
@pytest.mark.parametrize("start", [{}, {"initial__psi": 0, "initial__balanced": False}], ids=["an eddy", "at rest"])
def test_a_resume_is_exact(tmp_path, start):
    assert_resume_is_exact(crowded_case(nest__refine=2, **start), tmp_path, 23)


@thorough
@each_layout((1, 4), (2, 1, 2), (4, 1), (3, 2, 2))
def test_every_layout_agrees(shape):
    case = crowded_case(
        nest__refine=2, nest__x=[30e3, 170e3], physics__processes=[friction(1e-5)], time__end=8000, time__steps=20
    )
    assert_layout_agrees(case, *shape)


@thorough
@each_layout((1, 2, 2), (2, 2))
def test_every_layout_agrees_round_a_period(shape):
    sides = {f"boundary__{side}": "periodic" for side in ("west", "east", "south", "north")}
    bottom = "2000 + 500 * sin(x * pi / 1e5) * cos(y * pi / 8e4)"
    assert_layout_agrees(
        crowded_case(
            domain__bottom=bottom, physics__beta=0, nest__enabled=False, time__end=8000, time__steps=20, **sides
        ),
        *shape,
    )
