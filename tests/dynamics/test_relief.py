"""The equations over relief, against exact solutions and conservation."""

import numpy as np
import pytest
from relief_flows import (
    DENSITY,
    PERIOD,
    RIDGE_TOTAL,
    energies_from_noise,
    energy_change,
    hawaii_case,
    imbalance,
    in_the_channel,
    lively_box,
    luzon_case,
    ridge_errors,
    rossby_error,
    rough_basin,
    seamount_errors,
    slope_errors,
    tides_of,
    turned_ridge_error,
)
from support import box_case, build, finish, relative, shared_data, slopes, solve

import parpe
from parpe.mesh.tile import inside

thorough, slow = pytest.mark.thorough, pytest.mark.slow
TORUS = dict.fromkeys(("boundary__west", "boundary__east", "boundary__south", "boundary__north"), "periodic")
PERIODIC_HILLS = "3000 + 700 * sin(x * pi / 25e3 + 1) * cos(y * pi / 30e3 + 2)"


@thorough
@pytest.mark.parametrize("feedback", [False, True])
def test_the_ridge(feedback):
    tides = tides_of(parpe.load_case("ridge", {"tide.feedback": feedback}))
    assert np.abs(ridge_errors(tides)).max() < 0.003
    along_a_line = tides.conversion.isel(y=0).sum(("constituent", "mode")).integrate("x") / DENSITY
    assert along_a_line == pytest.approx(RIDGE_TOTAL, rel=0.003) and abs(imbalance(tides)) < 0.01


@thorough
def test_the_ridge_along_x_is_the_ridge_along_y():
    short = {"time.end": 4 * PERIOD, "domain.modes": 3, "output.points": None}
    turned = {
        "domain.bottom": "4000 - 1500 * exp(-y^2 / 8e8)", "domain.length_y": 200e3, "domain.length_x": 8e3, "domain.ny": 100,
        "domain.nx": 4, "domain.origin_y": -100e3, "tide.transport": [0, 100], "boundary.south": None, "boundary.north": None,
        "boundary.west": "periodic", "boundary.east": "periodic",
    }  # fmt: skip
    along_y, along_x = (tides_of(parpe.load_case("ridge", short | each)) for each in ({}, turned))
    assert relative(along_x.flux_y.isel(x=0).values, along_y.flux_x.isel(y=0).values) < 1e-9


@thorough
def test_the_turned_ridge():
    assert abs(turned_ridge_error()) < 0.02


@thorough
def test_the_low_seamount():
    assert np.abs(seamount_errors()).max() < 0.01


@thorough
@pytest.mark.parametrize("modes", [0, 2])
def test_a_topographic_rossby_wave(modes):
    errors = np.abs([rossby_error(cells, modes) for cells in (16, 32)])
    assert errors[1] < 0.01 and slopes(errors) > 1.9


@thorough
@pytest.mark.parametrize("sides", [{}, TORUS | {"domain__bottom": PERIODIC_HILLS}])
def test_the_energy_changes_by_the_time_step_alone(sides):
    """Runge-Kutta's loss on a wave is of fifth order."""
    changes = [abs(energy_change(rough_basin(time__steps=steps, **sides))) for steps in (50, 100, 200)]
    assert changes[0] < 1e-3 and (slopes(changes) > 4.5).all()


@thorough
@pytest.mark.parametrize("frequency", ["4e-3 * exp(z / 1500)", 5e-3, "3e-4 + 0.02 * exp(-((z + 500) / 60)^2)"])
def test_the_longest_step_that_is_allowed_is_stable(frequency):
    case = rough_basin(physics__buoyancy_frequency=frequency, domain__modes=6, domain__min_depth=100)
    end = 400 * build(case).plan.limits(0.0).stable
    assert (
        np.diff(energies_from_noise(parpe.load_case(case, {"time.end": 0.9999 * end, "time.steps": 400}))) < 0
    ).all()


@thorough
@pytest.mark.parametrize(
    "bottom", ["2500 + 2000 * sin(x / 1500)", "4000 - 9000 * exp(-((x - 5e4)^2 + (y - 4e4)^2) / 8e3^2)"]
)
def test_the_longest_step_is_stable_on_slopes_as_short_as_the_cells_and_wastes_little(bottom):
    domain = {"length_x": 120e3, "length_y": 80e3, "nx": 30, "ny": 20, "modes": 3, "bottom": bottom}
    case = parpe.Case(domain=domain, physics={"coriolis": 1e-4, "buoyancy_frequency": 2e-3}, time={"end": 1e6})
    stable = build(case).plan.limits(0.0).stable

    def growth(dt):
        scheme = build(case).main.scheme
        velocities = inside(scheme.state.fields[1:, :2])
        velocities[:] = np.random.default_rng(0).normal(size=velocities.shape) * (scheme.grid.wet > 0)
        start = scheme.energy().sum()
        for step in range(60):
            scheme.step(step * dt, dt)
        return scheme.energy().sum() / start

    assert growth(stable) < 1 < growth(1.6 * stable)


@thorough
def test_the_flow_follows_the_bottom(tmp_path):
    """w = -u·∇H there. Without the bottom term, w would be zero."""
    settings = {"time.end": 4.1 * PERIOD, "output.interval": None, "domain.modes": 12}
    parpe.simulate(parpe.load_case("ridge", settings), tmp_path, quiet=True)
    x = np.array([-30e3, -20e3, -10e3, 14e3])
    height = 1500 * np.exp(-(x**2) / 8e8)
    run = parpe.open_run(tmp_path, height - 4000).isel(time=-1, y=0)
    u, w = (np.array([float(run[name].isel(z=level).sel(x=at)) for level, at in enumerate(x)]) for name in "uw")
    assert relative(w, -u * height * x / 4e8) < 0.1
    assert np.isnan(run.u.isel(z=0).sel(x=0)) and run.bottom.sel(x=0) == pytest.approx(2500)


@thorough
@pytest.mark.parametrize(
    ("kind", "damping", "limit"), [("characteristic", 0, 3e-4), ("sponge", 0, 3e-4), ("absorbing", 0.5, 0.03)]
)
def test_a_plain_far_above_the_greatest_depth_is_a_flat_sea(tmp_path, kind, damping, limit):
    """So the start, the sides, the forcing and the mixing all use the local modes, and the results are given in them.

    The two differ in their damping, which an absorbing layer cannot do without.
    """
    runs = {}
    for name, box in {"flat": {"domain__depth": 8e3}, "local": {"domain__depth": 14e3, "domain__bottom": 8e3}}.items():
        case = lively_box(boundary__kind=kind, boundary__sponge_rate=1e-3, numerics__dissipation=damping, **box)
        parpe.simulate(case, tmp_path / name, quiet=True)
        runs[name] = (
            parpe.open_run(tmp_path / name, [-7500, -3000, -100]),
            parpe.open_run(tmp_path / name / "series.nc"),
        )
    # Over relief, the Coriolis force of mode 0 is of second order; in a flat sea it goes to the pressure exactly.
    for field, within in {"u": limit, "v": limit, "psi": limit, "w": limit, "phi": 5e-3}.items():
        assert relative(runs["local"][0][field].values, runs["flat"][0][field].values) < within, field
    for name in (
        "u_l2",
        "psi_linf",
        "phi_l2",
        "w_l2",
        "divergence",
        "energy",
        "wind",
        "vertical_viscosity",
        "flux_south",
    ):
        assert relative(runs["local"][1][f"main_{name}"].values, runs["flat"][1][f"main_{name}"].values) < 1e-2, name


def test_a_flat_bottom_keeps_the_fast_path():
    flat = box_case(
        "high-order", 12, initial__psi="0.01 * sin(x / 1e5) * sin(pi * z / depth)", physics__nonlinear=False
    )
    given = parpe.load_case(flat, {"domain.depth": None, "domain.bottom": "1e4 + 0 * x"})
    assert build(given).main.grid.bathymetry is None and np.array_equal(solve(given), solve(flat))


@thorough
def test_the_budget_closes_over_relief():
    bottom = "8000 + 1500 * sin(x / 7e4) * cos(y / 9e4)"
    tide = {"tide__period": 3000, "tide__transport": [1e5, 3e4], "tide__feedback": True}
    scheme = finish(build(lively_box(domain__bottom=bottom, **tide))).main.scheme
    lines = scheme.budget.values(scheme.energy())
    assert lines["tide"] < -0.01 * scheme.energy().sum() and abs(lines["residual"]) < 2e-3 * scheme.energy().sum()


@thorough
def test_open_sides_where_the_depth_varies_along_them():
    absorbing, characteristic = slope_errors(["absorbing", "characteristic"])
    assert absorbing < 0.001 and characteristic < 0.15


@thorough
@pytest.mark.parametrize(
    "bottom", ["1800 + 2200 * tanh((y + 0.3 * x + 20e3) / 20e3)", "3000 + 900 * sin(x / 8e3) * cos(y / 7e3)"]
)
def test_nothing_grows_in_a_layer_with_slopes(bottom):
    settings = {
        **{f"domain.{key}_{axis}": value for axis in "xy" for key, value in (("length", 120e3), ("origin", -60e3))},
        "domain.nx": 20, "domain.ny": 20, "domain.modes": 2, "domain.bottom": bottom, "domain.min_depth": 100,
        "time.end": "25 days", "output.points": None, "tide.transport": [0, 0], "physics.coriolis": 1e-4,
    }  # fmt: skip
    assert (np.diff(energies_from_noise(parpe.load_case("seamount", settings))) < 0).all()


@thorough
@pytest.mark.parametrize(("refine", "limit"), [(1, 4e-3), (2, 1e-3)])
def test_a_nest_over_a_seamount_repeats_its_parent(tmp_path, refine, limit):
    settings = {
        "domain.nx": 60, "domain.ny": 60, "domain.modes": 2, "time.end": "1.5 days", "nest.refine": refine,
        "domain.bottom": "4000 - 1000 * exp(-(x^2 + y^2) / 35e3^2)", "nest.x": [-20e3, 70e3], "nest.y": [-50e3, 30e3],
    }  # fmt: skip
    parpe.simulate(parpe.load_case("seamount", settings), tmp_path, quiet=True)
    last = parpe.open_run(tmp_path / "series.nc").isel(time=-1)
    assert last.error_u_l2 < limit and last.error_psi_l2 < limit


@slow
def test_hawaii():
    relief = shared_data("relief/hawaii_etopo1.nc")
    coarse, fine = (in_the_channel(tides_of(hawaii_case(relief, 8, domain__spacing=spacing))) for spacing in (4e3, 2e3))
    assert coarse == pytest.approx(2.5e9, rel=0.05) and fine == pytest.approx(coarse, rel=0.03)
    assert abs(imbalance(tides_of(hawaii_case(relief, 20)))) < 0.02


@slow
def test_luzon_strait_does_not_grow(tmp_path):
    parpe.simulate(luzon_case(), tmp_path, quiet=True)
    energy = parpe.open_run(tmp_path / "series.nc").main_energy.sum("mode")
    middle, late = (energy.sel(time=slice(86400 * first, 86400 * (first + 10))).mean() for first in (10, 20))
    assert late < 1.05 * middle and parpe.open_run(tmp_path / "tides.nc").change.max() < 0.01
