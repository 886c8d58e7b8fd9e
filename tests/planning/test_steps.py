"""The chosen step follows the boundary data, from the start and after a resume."""

import numpy as np
import pytest
import xarray as xr
from hosts import write
from support import SCHEME_NAMES, assert_resume_is_exact, box_case, build, fields, finish, relative

import parpe
from parpe.sources.sampling_step import STEPS_A_PERIOD, pace_of

# Waves so slow that they alone would allow a step of about a day.
SLOW = {"physics__buoyancy_frequency": 1e-4, "domain__depth": 4000, "domain__modes": 1, "time__end": 4e5}
TIDE = 44712.0


def chosen_and_fine(**changes):
    chosen = finish(build(box_case("high-order", 12, **SLOW | changes)))
    fine = finish(build(box_case("high-order", 12, **SLOW | changes | {"time__steps": 1500})))
    return chosen.schedule, fields(chosen.main), fields(fine.main)


@pytest.mark.parametrize("period", [300, 977, 4000])
def test_a_sine_gets_its_steps_whatever_its_mean(period):
    times = np.arange(0, 20_000, 2.0)[:, None]
    step, certain = pace_of(50 + np.sin(2 * np.pi * times / period), 2.0)
    assert certain and step == pytest.approx(period / STEPS_A_PERIOD, rel=0.15)


@pytest.mark.parametrize("signal", [np.ones_like, np.square, lambda t: 1.0 * (t > 0.37)], ids=["even", "ramp", "jump"])
def test_what_needs_no_short_step(signal):
    assert pace_of(signal(np.linspace(0, 1, 4001)[:, None]), 1 / 4000).step > 0.02


@pytest.mark.thorough
def test_a_tide_over_slow_modes():
    schedule, chosen, fine = chosen_and_fine(boundary__psi=f"1e-6 * sin(2 * pi * t / {TIDE}) * sin(pi * z / depth)")
    assert schedule.dt == pytest.approx(TIDE / STEPS_A_PERIOD, rel=0.2) and relative(chosen, fine) < 1e-4


@pytest.mark.thorough
def test_a_tide_in_a_file(tmp_path):
    axes = {"time": np.arange(0, 4.1e5, 3600), "z": np.linspace(-4000, 0, 9), "y": [0, 4e5], "x": [0, 4e5]}
    data = xr.Dataset(coords=axes)
    psi = 1e-6 * np.sin(2 * np.pi * data.time / TIDE) * np.sin(np.pi * data.z / 4000) + 0 * data.x * data.y
    path = write(data.assign(psi=psi), tmp_path / "tide.nc")
    schedule, chosen, fine = chosen_and_fine(boundary__file=path, boundary__variables={"u": "", "v": ""})
    assert TIDE / 50 < schedule.dt < TIDE / 15 and relative(chosen, fine) < 1e-3


@pytest.mark.thorough
@pytest.mark.parametrize("moment", [1.31e5, 3.93e5])
def test_a_short_surge_is_not_stepped_over(moment):
    _, chosen, fine = chosen_and_fine(boundary__u=f"0.01 * exp(-((t - {moment}) / 1500)^2) * cos(pi * z / depth)")
    assert relative(chosen, fine) < 2e-3


@pytest.mark.thorough
def test_a_surge_of_the_depth_mean_alone():
    case = box_case(
        "high-order", 12, **SLOW | {"domain__modes": 0, "boundary__u": "0.5 * exp(-((t - 1.31e5) / 1500)^2)"}
    )
    speeds = []
    finish(build(case), lambda model: speeds.append(fields(model.main)[0, 0].mean()))
    assert max(speeds) == pytest.approx(0.5, rel=0.05)


def test_a_short_net_inflow_is_refused():
    case = box_case("high-order", 12, **SLOW, boundary__u="0.01 + 0.1 * exp(-((t - 1.31e5) / 500)^2) * (1 - x / 4e5)")
    with pytest.raises(parpe.InputError, match=r"net depth-mean flow .* at t = 13\d{4}"):
        build(case)


def late_tide(end, scheme="high-order"):
    current = f"2 * sin(2 * pi * t / {TIDE}) * (1 + tanh((t - 1.5e5) / 5e3)) / 2"
    return box_case(
        scheme, 12, **SLOW | {"time__end": end}, boundary__u=current, output__interval=5e4,
        initial__psi="1e-7 * sin(pi * x / 4e5)^2 * sin(pi * y / 4e5)^2 * sin(pi * z / depth)",
    )  # fmt: skip


def test_an_extended_run_shortens_its_step_for_what_is_to_come(tmp_path):
    parpe.simulate(late_tide(3e5), tmp_path / "unbroken", quiet=True)
    before = parpe.simulate(late_tide(5e4), tmp_path / "extended", quiet=True).summary
    after = parpe.simulate(late_tide(3e5), tmp_path / "extended", resume=True, quiet=True).summary
    assert after["dt"] < before["dt"] / 5 and "from t = 50000 s on the step is" in str(after["notes"])
    found, expected = (parpe.open_run(tmp_path / name) for name in ("extended", "unbroken"))
    np.testing.assert_allclose(found.time, expected.time)
    assert relative(found.psi[-1].values, expected.psi[-1].values) < 5e-3


@pytest.mark.thorough
@pytest.mark.mpi
@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_a_resume_with_no_news_keeps_the_step(shared_path, scheme):
    case = parpe.load_case(late_tide(2e5, scheme), {"domain.ny": 24, "domain.modes": 5})
    assert_resume_is_exact(case, shared_path, 7)
