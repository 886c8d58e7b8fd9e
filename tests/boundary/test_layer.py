"""The absorbing layer: its width, its data, and its stability."""

import numpy as np
import pytest
import xarray as xr
from crowded import sides
from layouts import assert_layout_agrees, each_layout
from support import (
    as_speeds,
    assert_resume_is_exact,
    build,
    busy_case,
    fields,
    finish,
    relative,
    slopes,
    solve,
    thorough_except,
)
from transparency import C1, case_of, pulse_error, pulse_error_beside_a_wave, stirred
from waves import plane_wave, wave_amplitudes, wave_fields

import parpe
from parpe.boundary.extrapolation import SIDES_ALONE, SMOOTH
from parpe.cli import main

WAVE = {"mean_flow": 10.0, "coriolis": 1e-4, "k": 1.6e-5, "l": 1.2e-5}
COAST = "maximum(60e3 - hypot(x / 2, y - 1e5), x / 3 + y - 4.7e5)"


def wave_error(cells, **changes):
    model = finish(build(case_of("absorbing", cells, domain__modes=1, time__end=6000, **plane_wave(**WAVE) | changes)))

    return relative(as_speeds(fields(model.main))[1], wave_amplitudes(model.main.grid, 6000, **WAVE))


@pytest.mark.thorough
def test_a_wider_layer_gives_back_less():
    assert pulse_error("absorbing", boundary__absorbing_width=8) < 1e-3
    assert pulse_error("absorbing", boundary__absorbing_width=24) < 1e-6


@pytest.mark.thorough
def test_a_pulse_leaves_while_a_wave_comes_in():
    assert pulse_error_beside_a_wave("absorbing") < 5e-5


@pytest.mark.thorough
def test_a_wave_comes_in_at_the_order_of_the_steps():
    errors = [wave_error(cells) for cells in (32, 64)]
    assert errors[0] < 1e-4 and slopes(errors)[0] > 3.8


def write_wave(path, inside):
    """On the nodes of 20 × 20 cells, so that it ends at the sides. Within them the values are multiplied by `inside`."""
    x, z, times = np.linspace(0, 4e5, 21), np.linspace(-1e4, 0, 17), np.arange(-400, 6401, 200.0)
    position = np.broadcast_arrays(x, x[:, None], z[:, None, None])
    factor = np.pad(np.full((19, 19), inside), 1, constant_values=1)
    variables = {
        name: (("time", "z", "y", "x"), [field(*position, time) * factor for time in times])
        for name, field in wave_fields(**WAVE).items()
    }
    units = {"time": (times, "s"), "z": (z, "m"), "y": (x, "m"), "x": (x, "m")}
    xr.Dataset(variables, {name: (name, at, {"units": unit}) for name, (at, unit) in units.items()}).to_netcdf(path)
    return {"boundary__file": path, "boundary__u": 0, "boundary__v": 0, "boundary__psi": 0}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("inside", "degree", "limit"), [(1.0, SMOOTH, 1e-3), (0.0, SIDES_ALONE, 0.025), (np.nan, SIDES_ALONE, 0.025)]
)
def test_a_file_may_end_at_the_sides_or_hold_them_alone(tmp_path, inside, degree, limit):
    """The wave has 16 cells. Without the nodes within, most of the error lies at the corners."""
    changes = plane_wave(**WAVE) | write_wave(tmp_path / "sides.nc", inside)
    model = finish(build(case_of("absorbing", 20, domain__modes=1, time__end=6000, **changes)))
    assert model.degree == degree and ("sides alone" in str(model.plan.remarks.notes)) == (degree == SIDES_ALONE)
    assert relative(as_speeds(fields(model.main))[1], wave_amplitudes(model.main.grid, 6000, **WAVE)) < limit


@pytest.mark.parametrize(("cells", "limit"), [(12, 0.012), (60, 0.0015)])
def test_a_tide_that_is_given_on_the_side_alone(cells, limit):
    """Its formula has no phase in x. The wave has so many cells, and is right wherever it has come."""
    k = 2 * np.pi / (cells * 1e4)
    swing = f"sin({C1 * k} * t) * (x < 2e5)"
    case = case_of(
        "absorbing", 40, domain__ny=4, domain__modes=1, time__end=1.5e4, physics__nonlinear=False,
        boundary__south="periodic", boundary__north="periodic", boundary__u=f"{swing} * mode_u(1, z)",
        boundary__psi=f"-{swing} * mode_psi(1, z)", initial__u=f"-sin({k} * x) * mode_u(1, z)",
        initial__psi=f"sin({k} * x) * mode_psi(1, z)",
    )  # fmt: skip
    model = finish(build(case))
    expected = np.sin(k * (C1 * 1.5e4 - model.main.grid.x)) / np.sqrt(2)
    assert relative(fields(model.main)[1, 0, 0], expected) < limit


def test_a_formula_need_not_hold_outside_the_domain():
    plain = {"boundary__u": "0.01 * sin(t / 5e4) * mode_u(1, z)", "physics__nonlinear": False}
    inside_only = plain | {"boundary__u": f"{plain['boundary__u']} * (1 + 0 * sqrt(x * y))"}
    found, expected = (solve(case_of("absorbing", 14, **each)) for each in (inside_only, plain))
    assert relative(found, expected) < 1e-12


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([], "24 widening cells beyond the domain: west, east, south, north"),
        (["physics.nonlinear=false", "boundary.north=sponge"], "14 cells beyond the domain: west, east, south\n"),
        (["boundary.psi=1e-3 * sin(x / 4e3) * mode_psi(1, z)"], "into the layers linearly, since they are rough"),
    ],
)
def test_check_says_what_lies_beyond_the_sides(capsys, changes, words):
    assert main(["check", "packet", "--set", "boundary.kind=absorbing", *changes]) == 0
    assert words in capsys.readouterr().out


@pytest.mark.thorough
@pytest.mark.parametrize(
    "changes",
    [
        {"physics__beta": 6e-9, "coriolis": -1.2e-3},
        {"physics__beta": 6e-9, "coriolis": -1.2e-3, "mean_flow": 8},
        {"domain__land": COAST},
        {"domain__bottom": "6000 + x / 150 + y / 400"},
        {"mixing__viscosity": 1e5, "mixing__diffusivity": 1e5},
    ],
)
def test_no_growth_over_fifty_crossings(changes):
    model, energies = stirred("absorbing", 50, **{"mean_flow": 0} | changes), []
    finish(model, lambda model: energies.append(model.main.scheme.energy().sum()))
    fifths = np.array([each.max() for each in np.array_split(energies, 5)])
    assert (np.diff(fifths) <= 1e-6 * fifths[0]).all(), fifths


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("kind", "u", "v", "mean_flow"),
    [("absorbing", 9, 5, 0), ("absorbing", 30, 0, 0), ("absorbing", -40, 13, 0), ("absorbing", 10, 0, 20), ("sponge", 25, 15, 0)],
)
def test_no_growth_in_a_flow_that_the_data_bring(kind, u, v, mean_flow):
    """The matched terms know nothing of that flow."""
    given = {f"{table}__{name}": value for table in ("initial", "boundary") for name, value in (("u", u), ("v", v))}
    model, energies = stirred(kind, 10, mean_flow, size=1e-3, physics__nonlinear=True, **given), []
    finish(model, lambda model: energies.append(model.main.scheme.energy()[1]))
    assert (np.diff([each.max() for each in np.array_split(energies, 5)]) < 0).all()


def test_the_budget_closes_as_a_pulse_leaves():
    pulse = "1e-3 * exp(-((x - 2.5e5)^2 + (y - 1.5e5)^2) / 4e4^2) * mode_psi(1, z)"
    case = case_of("absorbing", domain__modes=1, time__end=16e3, time__steps=200, initial__psi=pulse, physics__nonlinear=False)
    scheme = finish(build(case)).main.scheme
    lines, start = scheme.budget.values(scheme.energy()), scheme.budget.totals[-1]
    assert abs(lines["residual"]) < 1e-4 * start and 0 < lines["dissipation"] < 0.005 * start


def continuous_case(name):
    """Its data are a wave in mode 1, and a flow that turns in mode 0. All that can meet at a side does."""
    phase = f"1e-5 * (x - {C1} * t)"
    changes = {
        "boundary.kind": "absorbing", "domain.modes": 2, "time.end": 600.0, "time.steps": 6, "output.interval": 300.0,
        "physics.mean_flow": 0, "physics.coriolis": 1e-5, "boundary.absorbing_width": 9, "mixing.drag": 1e-4, "domain.ny": 39,
        "boundary.u": f"0.2 * cos({phase}) * mode_u(1, z) + 0.3 * cos(t / 400)", "boundary.v": "0.3 * sin(t / 400)",
        "boundary.psi": f"-0.2 * cos({phase}) * mode_psi(1, z)", "mixing.viscosity": 3e4,
    }  # fmt: skip
    changes |= {
        "open": {"physics.mean_flow": 22},
        "rough": {"boundary.psi": "1e-3 * sin(x / 2e4 + y / 1e4) * mode_psi(1, z)"},
        "coast": {"domain.land": "55e3 - hypot(x / 3, y - 330e3)", "nest.x": [54e3, 784e3], "nest.refine": 2},
        "channel": sides("absorbing", "absorbing", "periodic", "periodic") | {"boundary.kind": "characteristic"},
    }[name]
    return parpe.load_case(busy_case("high-order"), changes)


NAMES = thorough_except(["open", "rough", "coast", "channel"], "open")


@pytest.mark.parametrize("name", NAMES)
@each_layout((3, 2, 2), (1, 4))
def test_layouts_agree(name, shape):
    """With four strips, the nest's rows that feel a side lie on two of them."""
    assert_layout_agrees(continuous_case(name), *shape)


@pytest.mark.parametrize("name", NAMES)
def test_a_resume_is_exact(tmp_path, name):
    assert_resume_is_exact(continuous_case(name), tmp_path, 2)


def test_a_resume_cannot_change_the_width(tmp_path):
    parpe.simulate(case_of("absorbing", 14, time__end=500), tmp_path, quiet=True)
    with pytest.raises(parpe.InputError, match="absorbing_width changed from 24 to 20"):
        parpe.simulate(case_of("absorbing", 14, boundary__absorbing_width=20), tmp_path, resume=True, quiet=True)
