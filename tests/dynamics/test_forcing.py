"""Forcing and wind, from formulas, Python functions and files."""

import numpy as np
import pytest
import xarray as xr
from exact_flows import DEPTH, PERIODIC, WALLS, inertial_errors, ocean, shares_of_a_stress, stommel_error, storm_error
from scipy import integrate
from support import assert_resume_is_exact, build, finish, relative, signal_at, solve

import parpe
from parpe.case.fields import Field
from parpe.sources.forcing import Places


def forced(end=3000.0, physics=None, **forcing):
    return ocean((2e5, 1e5), (16, 8), 3, end, physics, boundary=WALLS, forcing=forcing)


def tendencies(case, time):
    """(mode, 3, y, x)."""
    plan = build(case).plan
    grid, result = plan.grids["main"], np.zeros((4, 3, 9, 17))
    for _, slot, profile, pattern in plan.inputs.forcing.at(Places(grid.x, grid.y, slice(None)))(time):
        result[:, slot] += profile[:, None, None] * pattern
    return result


def test_each_mode_turns_under_a_uniform_wind():
    assert inertial_errors().max() < 1e-3


def test_a_uniform_wind_goes_on_beyond_absorbing_sides():
    """Mode 0 turns as in an endless sea too."""
    assert inertial_errors(3, {"kind": "absorbing"}).max() < 1e-3
    warnings = build(
        ocean((2e5, 2e5), (8, 8), 1, 1e3, boundary=WALLS | {"north": "orlanski"}, forcing={"stress_x": 0.1})
    ).plan.remarks.warnings
    assert len(warnings) == 1 and "reaches the north side," in warnings[0]


@pytest.mark.thorough
def test_a_storms_wake_is_that_on_a_large_plane():
    assert storm_error() < 0.01


@pytest.mark.thorough
def test_stommels_gyre():
    assert stommel_error() < 0.02


def test_a_stress_is_a_push_on_the_mixed_layer_in_any_stratification():
    physics = {"buoyancy_frequency": "5e-3 * exp(z / 900)", "density": 1000}
    as_stress = tendencies(forced(physics=physics, stress_y="0.2 * cos(x / 5e4)", mixed_layer=130), 0.0)
    as_push = tendencies(forced(physics=physics, v="0.2 * cos(x / 5e4) / (1000 * 130) * (z > -130)"), 0.0)
    assert relative(as_stress, as_push) < 2e-3 and not as_stress[:, [0, 2]].any()


def test_uniform_heating_warms_each_mode_by_its_share():
    found = solve(forced(psi="1e-9 * exp(z / 1000) * t / 3000"))
    for n in (1, 2, 3):
        share = integrate.quad(lambda z, n=n: np.exp(z / 1000) * np.sqrt(2) * np.sin(n * np.pi * z / DEPTH), -DEPTH, 0)[0]
        np.testing.assert_allclose(found[n, 2], 1e-9 * 1500 * share / DEPTH, rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("exp(-x^2 / 1e9 + z / 2e3) * cos(t / 900)", lambda x, y, z, t: np.exp(-(x**2) / 1e9 + z / 2e3) * np.cos(t / 900)),
        ("sin(x * z / 2e8) * t / 1e3 - y / 1e5", lambda x, y, z, t: np.sin(x * z / 2e8) * t / 1e3 - y / 1e5),
        ("cos((x - 20 * t) / 4e4 + z / 2e3)", lambda x, y, z, t: np.cos((x - 20 * t) / 4e4 + z / 2e3)),
        ("where(x > 0, sqrt(x / 1e5) * cos(z / 1e3), 0)", lambda x, y, z, t: np.sqrt(np.maximum(x, 0) / 1e5) * np.cos(z / 1e3)),
        ("(t > 500) * sin(y * z / 1e8)", lambda x, y, z, t: (t > 500) * np.sin(y * z / 1e8)),
    ],
)
def test_a_formula_gives_what_its_function_does(formula, function):
    from_formula = tendencies(forced(u=f"1e-6 * ({formula})"), 700.0)
    assert relative(from_formula, tendencies(forced(u=lambda *at: 1e-6 * function(*at)), 700.0)) < 1e-6


def test_a_pattern_times_a_shape_is_never_spread_over_the_levels(monkeypatch):
    model = build(forced(psi="1e-9 * exp(-(x - 9 * t)^2 / 1e9) * sin(pi * z / depth) + 1e-10 * t * (z > -90)"))
    monkeypatch.setattr(Field, "__call__", lambda *_, **__: pytest.fail("evaluated point by point"))
    assert finish(model).main.scheme.energy().sum() > 0


def test_the_step_follows_a_fast_forcing():
    model = build(forced(1e5, stress_x="0.1 * sin(2 * pi * t / 3000)"))
    assert 80 < model.schedule.dt < 200 and "follows the forcing" in model.plan.remarks.notes[0]


def test_the_step_allows_for_the_flow_that_a_forcing_will_drive():
    case = ocean(
        (2e5, 2e5), (16, 16), 0, 3e5, {"nonlinear": True}, boundary=PERIODIC, forcing={"u": "1e-5 * cos(2 * pi * y / 2e5)"}
    )
    assert np.abs(solve(case)[0, 0]).max() == pytest.approx(3.0, rel=0.02)


def wind_file(path, name="stress_x", units="N m-2", factor=1.0, hours=7, **attributes):
    """A stress that cubics give exactly, on a coarser grid than the run's, with y falling."""
    x, y, t = np.linspace(-1.2e5, 1.2e5, 9), np.linspace(6e4, -6e4, 6), 3600.0 * np.arange(hours)
    values = factor * 0.1 * (1 + x / 2e5) * (1 - (y[:, None] / 1e5) ** 2) * (t[:, None, None] / 1e4) ** 2
    times = np.datetime64("2021-03-04T06") + t.astype("timedelta64[s]")
    data = xr.Dataset({name: (("time", "y", "x"), values, {"units": units, **attributes})}, {"time": times, "y": y, "x": x})
    data.to_netcdf(path)
    return str(path)


WIND = "0.1 * (1 + x / 2e5) * (1 - (y / 1e5)^2) * (t / 1e4)^2"


@pytest.mark.parametrize(
    "written",
    [
        {},
        {"name": "TAUX", "units": "dyne/cm2", "factor": 10},
        {"name": "a", "units": "Pa", "standard_name": "surface_downward_eastward_stress"},
    ],
)
def test_a_file_of_stresses_drives_as_its_formula_does(tmp_path, written):
    from_file = forced(2e4, file=wind_file(tmp_path / "wind.nc", **written), stress_y=0.02)
    steps = {"time.steps": 20}
    expected = solve(parpe.load_case(forced(2e4, stress_x=WIND, stress_y=0.02), steps))
    assert relative(solve(parpe.load_case(from_file, steps)), expected) < 1e-9
    assert build(from_file).plan.inputs.date.text.startswith("2021-03-04T06")


def test_a_file_of_heating_on_levels(tmp_path):
    z = np.linspace(0, DEPTH, 41)
    values = 1e-9 * np.sin(-2 * np.pi * z / DEPTH)[:, None, None] * np.ones((2, 2))
    coordinates = {"depth": z, "y": [-5e4, 5e4], "x": [-1e5, 1e5]}
    xr.Dataset({"q": (("depth", "y", "x"), values, {"units": "m s-3"})}, coordinates).to_netcdf(tmp_path / "q.nc")
    found = solve(forced(file=tmp_path / "q.nc", variables={"psi": "q"}))[:, 2, 4, 8]
    np.testing.assert_allclose(found, [0, 0, 3e-6 / np.sqrt(2), 0], atol=1e-11)


def test_bad_forcings_are_refused_by_name(tmp_path):
    wind = wind_file(tmp_path / "wind.nc")
    for case, message in [
        (forced(stress_x=0.1, mixed_layer=5000), "mixed_layer = 5000 m is deeper"),
        (forced(stress_x="log(x)"), "forcing.stress_x is NaN at x = -100000"),
        (forced(psi="1e-9 * sqrt(2000 - t)"), "forcing.psi is NaN"),
        (forced(stress_x=0.1, file=wind), "forcing.stress_x is given, and forcing.file has it too"),
        (forced(1e5, file=wind), "covers t from 0 to 21600 s"),
        (forced(file=wind, variables={"stress_y": "north"}), "no variable north"),
        (forced(file=wind_file(tmp_path / "speed.nc", "u", "m/s")), "of u cannot be converted to m s-2"),
        (forced(file=wind_file(tmp_path / "flat.nc", "u", "m/s2")), "has no z axis"),
        (forced(file=wind_file(tmp_path / "knots.nc", units="knots")), "cannot be converted to N m-2"),
    ]:
        with pytest.raises(parpe.InputError, match=message):
            build(case)


def test_the_winds_work_is_the_energy_gained(tmp_path):
    case = ocean((2e5, 2e5), (8, 8), 4, 1e4, boundary=PERIODIC, forcing={"stress_x": 0.1})
    series = parpe.open_run(parpe.simulate(case, tmp_path, quiet=True).out / "series.nc")
    assert -series.main_wind[-1] == pytest.approx(np.sum((1e3 * shares_of_a_stress(5, 50)) ** 2) / 2, rel=1e-9)


def test_a_resume_goes_on_with_a_file_and_notices_another_function(tmp_path):
    assert_resume_is_exact(forced(2e4, file=wind_file(tmp_path / "wind.nc")), tmp_path, 3)
    with signal_at(2):
        parpe.simulate(forced(2e4, stress_x=lambda x, y, t: 0.1 + 0 * x), tmp_path / "run", quiet=True)
    with pytest.raises(parpe.InputError, match="the forcing changed"):
        parpe.simulate(forced(2e4, stress_x=lambda x, y, t: -0.1 + 0 * x), tmp_path / "run", resume=True, quiet=True)
