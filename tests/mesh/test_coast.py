"""Coasts in a flat sea."""

from unittest import mock

import numpy as np
import pytest
import xarray as xr
from exact_flows import DAY, DEPTH, WALLS, N, nodes_of, ocean, round_basin_errors, stommel_error
from support import as_speeds, build, fields, finish, relative, signal_at, solve

import parpe
from parpe.cli import main
from parpe.parallel import petsc

ISLAND = "3e4 - hypot(x - 1e4, y)"
BUMP = {"psi": "2e-3 * exp(-((x + 5e4)^2 + (y - 2e4)^2) / 2.5e4^2) * sin(pi * z / depth)"}


def sea(land, cells=40, end=DAY, physics=None, **tables):
    return ocean((2e5, 2e5), (cells, cells), 2, end, physics, domain={"land": land}, **tables)


def test_the_kelvin_wave_of_a_round_basin():
    frequency, amplitude = round_basin_errors()
    assert abs(frequency) < 0.005 and abs(amplitude) < 0.03


@pytest.mark.parametrize("land", ["hypot(x, y) - 7e4", "hypot(x, y) > 7e4", lambda x, y: x**2 + y**2 - 7e4**2])
def test_the_water_has_its_true_area_however_the_land_is_written(land):
    assert build(sea(land)).main.grid.area == pytest.approx(np.pi * 7e4**2, rel=3e-3)


def test_waves_keep_their_mass_and_energy():
    case = sea(ISLAND, physics={"coriolis": 1e-4}, initial=BUMP, boundary=WALLS, numerics={"dissipation": 0})
    model = build(parpe.load_case(case, {"time.steps": 400}))

    def totals():
        return np.vdot(fields(model.main)[1, 2], model.main.scheme.areas), model.main.scheme.energy().sum()

    before = totals()
    finish(model)
    assert totals()[0] == pytest.approx(before[0], rel=1e-12) and totals()[1] == pytest.approx(before[1], rel=1e-5)


def test_mode_0_flows_round_an_island_as_round_a_cylinder():
    flow = {
        "u": "0.1 * (1 - 3e4^2 * (x^2 - y^2) / maximum(x^2 + y^2, 1e6)^2)",
        "v": "-0.2 * 3e4^2 * x * y / maximum(x^2 + y^2, 1e6)^2",
    }
    case = sea("3e4 - hypot(x, y)", 80, 1e3, initial={"u": 0.1}, boundary=flow)
    x, y = nodes_of(case)
    far = np.hypot(x, y) > 3.5e4
    u, v = solve(case)[0, :2]
    assert relative((u - 1j * v)[far], 0.1 * (1 - 3e4**2 / (x + 1j * y)[far] ** 2)) < 5e-3


@pytest.mark.thorough
def test_a_coast_holds_stommels_gyre_as_walls_do():
    inner = {"domain.land": "maximum(abs(x), abs(y)) - 6e5", "domain.nx": 70, "domain.ny": 70}
    inner |= {f"domain.{key}_{axis}": value for key, value in (("length", 1.4e6), ("origin", -7e5)) for axis in "xy"}
    assert stommel_error(margin=5, **inner) < 0.05


def test_separate_seas_do_not_feel_each_other():
    start = BUMP | {"u": "0.2 * exp(-((x + 5e4)^2 + y^2) / 2e4^2) * (x < 0)", "psi": f"{BUMP['psi']} * (x < 0)"}
    model = finish(build(sea("1.2e4 - abs(x)", physics={"nonlinear": True}, initial=start, mixing={"viscosity": 50})))
    found = fields(model.main)
    assert model.main.grid.seas.max() == 2 and not found[..., 21:].any() and np.abs(found[0, :2]).max() > 0.01


def test_each_sea_must_keep_its_own_volume():
    with pytest.raises(parpe.InputError, match="net depth-mean flow"):
        build(sea("1.2e4 - abs(x)", boundary={"u": 0.1}))


@pytest.mark.thorough
def test_a_strong_eddy_against_an_island_stays_bounded_and_its_budget_closes():
    start = {"psi": "1e-3 * exp(-((x + 4e4)^2 + y^2) / 3e4^2) * -sin(pi * z / depth)", "balanced": True}
    model = build(sea(ISLAND, 60, 10 * DAY, {"nonlinear": True, "coriolis": 1e-4}, initial=start, boundary=WALLS))
    energies = [model.main.scheme.energy().sum()]
    finish(model, lambda model: energies.append(model.main.scheme.energy().sum()))
    residual = model.main.scheme.budget.values(model.main.scheme.energy())["residual"]
    assert max(energies) < 1.001 * energies[0] and abs(residual) < 0.005 * energies[0]


@pytest.mark.parametrize(("refine", "limit"), [(1, 0.02), (2, 0.08)])
def test_a_nest_that_cuts_a_coast_follows_its_parent(refine, limit):
    nest = {"x": [-1e4, 9e4], "y": [-8e4, 1e4], "refine": refine}
    model = finish(build(sea(ISLAND, 60, 4e4, {"coriolis": 1e-4}, initial=BUMP, nest=nest)))
    at_sea = ~model.main.grid.coast.land[6:34, 27:58]
    parent = as_speeds(fields(model.main), N)[..., 6:34, 27:58]
    assert relative(as_speeds(fields(model.nest), N)[..., ::refine, ::refine] * at_sea, parent * at_sea) < limit


def test_round_off_does_not_gather_in_one_cell():
    model = finish(build(sea(ISLAND, 200, 1e3, boundary=WALLS, forcing={"stress_x": 0.1})))
    assert 0 < model.main.largest_divergence < 1e-11  # in one cell it would be 6e-10


def test_the_route_without_petsc_gives_the_same():
    case = sea(ISLAND, 24, 2e4, {"nonlinear": True}, initial=BUMP | {"u": 0.1}, boundary={"u": 0.1})
    expected = solve(case)
    with mock.patch.object(petsc, "start", lambda: None):
        model = finish(build(case))
    assert model.main.scheme.projection.krylov is None and relative(fields(model.main), expected) < 1e-11


def test_land_is_nan_in_results_and_an_export_starts_a_run(tmp_path):
    case = sea(ISLAND, end=1e4, initial=BUMP, nest={"x": [-8e4, 0], "y": [-4e4, 4e4]})
    run = parpe.open_run(parpe.simulate(case, tmp_path / "run", quiet=True).out)
    x, y = nodes_of(case)
    for name in ("u", "w", "phi"):
        np.testing.assert_array_equal(np.isnan(run[name][-1, 3]), np.hypot(x - 1e4, y) < 3e4)
    assert main(["export", str(tmp_path / "run"), str(tmp_path / "out.nc"), "--times", "0"]) == 0
    again = solve(sea(ISLAND, end=1e4, initial={"file": tmp_path / "out.nc"}))
    assert relative(as_speeds(again, N), as_speeds(solve(case), N)) < 0.05
    for land, message in ((None, "missing value at"), ("1e4 - hypot(x - 1e4, y)", "missing values all round")):
        with pytest.raises(parpe.InputError, match=message):
            build(sea(land, initial={"file": tmp_path / "out.nc"}))


def test_a_uniform_field_stays_uniform_beside_a_files_gaps(tmp_path):
    x, z = np.linspace(-1.1e5, 1.1e5, 30), np.linspace(-DEPTH, 0, 21)
    psi = np.where(np.hypot(x - 1e4, x[:, None]) < 3.2e4, np.nan, 1e-3 * np.sin(np.pi * z / DEPTH)[:, None, None])
    xr.Dataset({"psi": (("z", "y", "x"), psi)}, {"z": z, "y": x, "x": x}).to_netcdf(tmp_path / "start.nc")
    model = build(sea(ISLAND, initial={"file": tmp_path / "start.nc", "variables": {"u": "", "v": ""}}))
    np.testing.assert_allclose(fields(model.main)[1, 2][model.main.grid.wet > 0], 1e-3 / np.sqrt(2), rtol=1e-6)


def test_land_that_the_grid_cannot_hold_is_pointed_out():
    assert "thinner than three cells" in build(sea("2e3 - abs(x - 1e3)")).plan.remarks.warnings[0]
    assert "no land" in build(sea("-1")).plan.remarks.warnings[0]
    with pytest.raises(parpe.InputError, match="no water in the domain"):
        build(sea("1"))
    with pytest.raises(parpe.InputError, match="no water in the nest"):
        build(sea("x", nest={"x": [2e4, 8e4], "y": [0, 5e4]}))


def test_a_resume_notices_another_coast(tmp_path):
    with signal_at(2):
        parpe.simulate(sea(lambda x, y: x - 5e4, 16), tmp_path, quiet=True)
    with pytest.raises(parpe.InputError, match="the land changed"):
        parpe.simulate(sea(lambda x, y: y - 5e4, 16), tmp_path, resume=True, quiet=True)
