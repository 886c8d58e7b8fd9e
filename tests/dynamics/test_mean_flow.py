"""A mean flow over relief and round land, and what a case is told of its speed."""

import re

import numpy as np
import pytest
from nonlinear_relief import CHANNEL, changed, hill_drag_error, strong_tide_case
from support import build, finish, relative

import parpe
from parpe.planning.preview import preview

thorough = pytest.mark.thorough


def ridge_case(**changes):
    tables = {
        "domain": {
            "length_x": 400e3, "length_y": 16e3, "origin_x": -200e3, "nx": 100, "ny": 4, "modes": 4,
            "bottom": "1e4 - 600 * exp(-x^2 / 8e8)",
        },
        "physics": {"mean_flow": 20, "buoyancy_frequency": 0.01}, "time": {"end": 20000},
        "boundary": {"kind": "absorbing", **CHANNEL},
    }  # fmt: skip
    return changed(tables, changes)


def told(case):
    return "\n".join(preview(case))


@thorough
@pytest.mark.parametrize("speed", [20.0, -20.0])
def test_the_drag_of_a_low_hill(speed):
    assert abs(hill_drag_error(speed)) < 0.01


@thorough
def test_it_keeps_its_transport_over_a_ridge(tmp_path):
    parpe.simulate(ridge_case(domain__modes=0), tmp_path, quiet=True)
    last = parpe.open_run(tmp_path, [-100]).isel(time=-1, z=0, y=0)
    speed = 20 * 1e4 / last.bottom
    assert relative(last.u.values + 20, speed.values) < 1e-4
    assert relative((last.phi - last.phi[0]).values, (200 - speed**2 / 2).values) < 0.01  # Bernoulli


@thorough
def test_it_goes_round_an_island_as_a_potential_flow(tmp_path):
    box = {
        "domain__length_y": 400e3,
        "domain__origin_y": -200e3,
        "domain__ny": 100,
        "domain__bottom": None,
        "domain__depth": 1e4,
    }
    sides = {"boundary__south": None, "boundary__north": None}
    parpe.simulate(
        ridge_case(domain__modes=0, domain__land="2e4 - hypot(x, y)", time__end=100, **box, **sides),
        tmp_path,
        quiet=True,
    )
    first = parpe.open_run(tmp_path, [-100]).isel(time=0, z=0)
    place = first.x + 1j * first.y
    exact, found = (
        each.where(abs(abs(place) - 4e4) < 1.5e4, 0) for each in (-20 * (2e4 / place) ** 2, first.u - 1j * first.v)
    )
    assert relative(found.transpose("y", "x").values, exact.transpose("y", "x").values) < 0.05


@thorough
def test_water_that_climbs_a_hill_keeps_its_potential_vorticity(tmp_path):
    """So over a low hill the vorticity becomes -f h / H, once the water that lay there has gone."""
    box = {
        "domain__length_y": 400e3,
        "domain__origin_y": -200e3,
        "domain__nx": 64,
        "domain__ny": 64,
        "domain__modes": 0,
    }
    hill = {"domain__bottom": "1e4 - 500 * exp(-(x^2 + y^2) / 4e4^2)", "physics__coriolis": 1e-4}
    parpe.simulate(ridge_case(**box, **hill, boundary__south=None, boundary__north=None), tmp_path, quiet=True)
    last = parpe.open_run(tmp_path, [-100]).isel(time=-1, z=0)
    vorticity = last.v.differentiate("x") - last.u.differentiate("y")
    assert relative(vorticity.values, 1e-4 * (last.bottom.values / 1e4 - 1)) < 0.05


def test_it_grows_smoothly_only_from_rest():
    assert "it grows for" in told(ridge_case())
    assert "it is there from the start" in told(ridge_case(initial__psi="1e-3 * mode_psi(1, z)"))


def test_the_froude_numbers():
    text = told(ridge_case())
    found = [float(re.search(each, text)[1]) for each in (r"current reaches ([\d.]+)", r"N h / U reaches ([\d.]+)")]
    assert found == pytest.approx([20 / 0.94 / (0.01 * 9400 / np.pi), 0.3], abs=0.006) and "warning" not in text


@pytest.mark.parametrize(
    ("case", "warning"),
    [
        (ridge_case(physics__mean_flow=5), "N h / U reaches 1.2 at .* blocked or its waves will break"),
        (strong_tide_case(8), "the current outruns mode 1 in .* by a Froude number"),
    ],
)
def test_what_modes_cannot_follow_gets_a_warning(case, warning):
    assert re.search(f"warning +{warning}", told(case))


@thorough
def test_the_step_allows_for_a_shallow_crest():
    """The flow is five times as fast there, and far faster than any wave."""
    case = ridge_case(domain__bottom="1e4 - 8000 * exp(-x^2 / 3e9)", physics__buoyancy_frequency=2e-4, domain__modes=2)
    model = finish(build(case))
    assert model.schedule.dt < 2.83 / 1.59 * 4e3 / 100 and np.abs(model.main.diagnose()[1:, 0]).max() < 1
