"""A user's own terms of the equations."""

import dataclasses

import numpy as np
import pytest
from layouts import assert_layout_agrees, each_layout
from linear import amplification, operator_of
from some_processes import BottomDrag, Drag, friction, process
from support import (
    as_speeds,
    assert_resume_is_exact,
    box_case,
    build,
    busy_case,
    fields,
    finish,
    relative,
    signal_at,
    solve,
)

import parpe
from parpe.cli import main
from parpe.parallel import launcher
from parpe.planning.preview import preview

BUMP = "exp(-((x - 2e5)^2 + (y - 2e5)^2) / 5e4^2)"
EDDY = {
    "initial__u": f"(2e5 - y) / 5e4 * {BUMP} * (1 + mode_u(2, z))",
    "initial__v": f"(x - 2e5) / 5e4 * {BUMP} * (1 + mode_u(2, z))",
}


def box(processes, n=40, **changes):
    return box_case("high-order", n, **{"physics__processes": processes, "physics__nonlinear": False, **changes})


def series_of(case, folder):
    result = parpe.simulate(case, folder, quiet=True)
    return parpe.open_run(result.out / "series.nc"), result.summary


def test_drag_slows_an_eddy_of_any_mode_at_its_rate():
    model = build(box([Drag(1e-4)], 80, **EDDY))
    start, end = fields(model.main), fields(finish(model).main)
    for mode in (0, 2):
        assert relative(end[mode, :2], np.exp(-0.4) * start[mode, :2]) < 1e-4


def test_a_process_sees_the_modes_speeds():
    def tendency(flow):
        rates = np.append(0, 0.02 / flow.modes.speeds[1:] ** 2)[:, None, None]
        return -rates * flow.u, -rates * flow.v, -rates * flow.psi

    start = {"initial__psi": f"1e-3 * {BUMP} * (mode_psi(1, z) + mode_psi(2, z))", "time__steps": 40}
    damped, free = solve(box([process(tendency, 8e-5)], **start)), solve(box([], **start))
    for mode in (1, 2):
        assert relative(damped[mode], np.exp(-0.02 * (np.pi * mode / 100) ** 2 * 4000) * free[mode]) < 1e-4


@pytest.mark.parametrize("kind", ["absorbing", "sponge"])
def test_the_layer_feels_it_as_the_domain_does(kind):
    """Friction on all fields only scales the solution, with all that the layer sends back."""
    pulse = {"initial__psi": f"{BUMP} * mode_psi(1, z)", "domain__modes": 1, "time__end": 12e3, "time__steps": 120}
    damped, free = (as_speeds(solve(box(each, boundary__kind=kind, **pulse))) for each in ([friction(1e-4)], []))
    start = as_speeds(fields(build(box([], **pulse)).main))
    assert np.linalg.norm(damped * np.exp(1.2) - free) < 1e-3 * np.linalg.norm(start)


def test_a_damped_eddy_leaves_nothing_behind_at_the_outflow():
    eddy = {key: value.replace("mode_u(2, z)", "0") for key, value in EDDY.items()}
    trip = {"boundary__kind": "absorbing", "physics__mean_flow": 20, "domain__modes": 0, "time__end": 2e4, **eddy}
    damped, free = solve(box([Drag(1e-4)], time__steps=100, **trip)), solve(box([], time__steps=100, **trip))
    assert np.abs(damped * np.exp(2) - free).max() < 1e-4


def test_a_forcing_does_not_stir_the_layer():
    """The boundary data hold the forced flow, u = F t, so nothing departs from them."""
    push = process(lambda flow: (1e-5 * np.array([0, 1, 0])[:, None, None], 0, 0))
    u = solve(box([push], 16, boundary__kind="absorbing", boundary__u="1e-5 * t * sqrt(2) * mode_u(1, z)"))[:, 0]
    np.testing.assert_allclose(u[1], 0.04, rtol=1e-10)


@pytest.mark.parametrize("rate", [1e-4, 0.05])
def test_the_budget_closes_under_the_name_and_a_stiff_drag_shortens_the_step(tmp_path, rate):
    nest = {"nest__x": [5e4, 35e4], "nest__y": [5e4, 35e4], "nest__refine": 2}
    case = box([Drag(rate)], physics__nonlinear=True, time__end=min(0.5 / rate * 8, 4000), **EDDY, **nest)
    series, summary = series_of(case, tmp_path)
    for domain in ("main", "nest"):
        start, taken = series[f"{domain}_energy"][0].sum(), series[f"{domain}_drag"][-1]
        assert taken / start == pytest.approx(1 - np.exp(-2 * rate * case.time.end), rel=0.01)
        assert abs(series[f"{domain}_residual"]).max() < 2e-4 * taken
    is_stiff = rate > 1e-3
    assert (
        (summary["dt"] == pytest.approx(0.2 / rate))
        == is_stiff
        == ("follows the process drag" in str(summary["notes"]))
    )


def test_heating_shows_as_a_gain_of_its_own(tmp_path):
    def heat(flow):
        return 0, 0, 1e-7 * np.exp(-((flow.x - 2e5) ** 2 + (flow.y - 2e5) ** 2) / 5e4**2) * np.sin(flow.t / 500)

    series, _ = series_of(box([process(heat, 2e-3, "heating"), Drag(1e-4)]), tmp_path)
    assert series.main_heating[-1] < 0 < series.main_drag[-1]
    assert abs(series.main_residual).max() < 1e-3 * abs(series.main_heating).max()


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["characteristic", "absorbing"])
@pytest.mark.parametrize("rate", [3e-3, 1.0])
def test_no_eigenvalue_grows_at_the_longest_step_allowed(kind, rate):
    case = box([Drag(rate)], 8, domain__modes=1, physics__mean_flow=10, physics__coriolis=1e-4, boundary__kind=kind)
    model = build(case)
    for mode in (0, 1) if kind == "characteristic" else (0,):
        assert (
            amplification(np.linalg.eigvals(operator_of(model, mode)) * model.plan.limits(0.0).stable).max() < 1 + 1e-9
        )


def test_steps_that_are_too_long_for_it_are_refused_or_warned_of():
    with pytest.raises(parpe.InputError, match=r"time\.steps = 50 is unstable"):
        build(box([Drag(0.05)], time__steps=50))
    assert "too long to follow the process drag" in str(build(box([Drag(0.05)], time__steps=150)).plan.remarks.warnings)


def test_a_rate_that_is_stated_too_low_is_warned_of_and_named_in_the_blow_up():
    model = build(box([process(lambda flow: (-flow.u, -flow.v, 0), 1e-4)], **EDDY))
    assert (
        "gives its fastest_rate as 0.0001 1/s, but changes a weak flow at a rate of" in model.plan.remarks.warnings[0]
    )
    with pytest.raises(parpe.BlowUpError, match="fastest_rate of mine"):
        finish(model)
    assert not build(box([Drag(1.0), BottomDrag()], time__end=1)).plan.remarks.warnings


@pytest.mark.thorough
@each_layout((2, 1), (1, 3), (2, 2), (1, 2, 2), (5, 1), (6, 1), (3, 2, 2))
def test_any_layout_gives_the_same(shape):
    case = busy_case(
        "high-order", physics__processes=[Drag(1e-3), BottomDrag()], physics__nonlinear=False, boundary__kind="absorbing",
        time__end=400, time__steps=4,
    )  # fmt: skip
    assert_layout_agrees(case, *shape)


@pytest.mark.mpi
def test_a_failure_on_one_strip_ends_the_run_on_all(shared_path):
    late = process(lambda flow: (np.where((flow.y > 39e4) & (1000 < flow.t < 1200), np.nan, 0.0), 0, 0))
    with pytest.raises(
        parpe.InputError, match="the process mine gives nan for u of mode 0 at x = 0, y = 395000, t = 1"
    ):
        parpe.simulate(box([late], 80), shared_path / "run", strips=launcher.world().size, quiet=True)


@pytest.mark.thorough
def test_a_resume_is_exact(tmp_path):
    short = {"time__end": 800, "time__steps": 8, "output__interval": 400}
    case = busy_case("high-order", physics__processes=[Drag(1e-3), BottomDrag()], boundary__kind="absorbing", **short)
    assert_resume_is_exact(case, tmp_path, 3)


@pytest.mark.parametrize(
    ("processes", "message"),
    [
        ([], r"physics.processes changed from \['<Python process drag>'\] to 'unset'"),
        ([Drag(2e-12)], "the process drag changed"),
    ],
)
def test_a_resume_refuses_other_processes(tmp_path, processes, message):
    with signal_at(2):
        parpe.simulate(box([Drag(1e-12)], 8, time__steps=8), tmp_path, quiet=True)
    with pytest.raises(parpe.InputError, match=message):
        parpe.simulate(box(processes, 8, time__steps=8), tmp_path, resume=True, quiet=True)


def test_the_check_names_it_and_the_stored_case_does_not_run_without_it(tmp_path, capsys):
    case = box([Drag(1e-4)], 8)
    assert "process   drag, at rates of up to 0.0001 1/s" in preview(case)
    parpe.simulate(case, tmp_path, quiet=True)
    assert main(["run", str(tmp_path / "case.toml"), "--out", str(tmp_path / "again")]) == 2
    assert "give the case in Python" in capsys.readouterr().err


def change_in_place(flow):
    flow.u[:] = 0


@pytest.mark.parametrize(
    ("processes", "message"),
    [
        ([Drag], r"write Drag\(\)"),
        ([lambda flow: 0], "needs a `name`"),
        ([process(abs, name="my drag")], "needs a `name`"),
        ([Drag(1), Drag(2)], "the name drag is taken"),
        ([process(abs, name="residual")], "the name residual is taken"),
        ([process(None)], r"needs a method tendency\(flow\)"),
        ([Drag(1)] * 51, "up to 50 processes"),
        ([Drag(-1)], "fastest_rate as one number, 0 or more, not -1"),
        ([Drag(np.nan)], "fastest_rate as one number"),
        ([Drag(1e9)], "would take 2e\\+13 steps"),
        ([process(lambda flow: -flow.u)], "must return three tendencies"),
        ([process(lambda flow: (None, 0, 0))], "neither a real number nor an array"),
        ([process(lambda flow: (1j * flow.u, 0, 0))], "neither a real number nor an array"),
        ([process(lambda flow: (0, flow.modes.speeds, 0))], r"tendency of v of the shape \(3,\)"),
        ([process(lambda flow: (flow.u[1], 0, 0))], "must have the three axes"),
        ([process(lambda flow: (flow.w, 0, 0))], "failed in tendency with AttributeError"),
        ([process(lambda flow: (flow.modes.shape("u", 50), 0, 0))], "z points up"),
        ([process(change_in_place)], "read-only"),
        ([process(lambda flow: (flow.u / flow.modes.speeds[:, None, None], 0, 0))], "inf for u of mode 0"),
        ([process(lambda flow: (np.gradient(flow.u, axis=1), 0, 0))], "no differences or means"),
        ([process(lambda flow: (flow.u.mean(), 0, 0))], "no differences or means"),
        ([process(lambda flow: (np.random.default_rng().normal(), 0, 0))], "no random numbers"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(tmp_path, processes, message):
    with pytest.raises(parpe.InputError, match=message):
        parpe.simulate(box(processes, 8), tmp_path / "run", quiet=True)
    assert not (tmp_path / "run").exists()


def test_the_papers_scheme_refuses_them_by_name():
    with pytest.raises(parpe.InputError, match=r'physics\.processes needs numerics\.scheme = "high-order"'):
        parpe.load_case("paper", {"physics.processes": [Drag(1e-4)]})


def stirring(flow):
    x, y = (flow.x - 1e5) / 4e4, (flow.y - 2e5) / 4e4
    size = 1e-4 * np.exp(-(x**2) - y**2) * (flow.t < 2000)
    return -y * size, x * size, 0


def test_a_flow_that_is_forced_from_rest_is_no_blow_up(tmp_path):
    """Without waves, nothing else sets a scale: neither after a resume, nor in a nest that lies beside the forcing."""
    nest = {"nest__x": [34e4, 4e5], "nest__y": [1e5, 3e5]}
    case = box([process(stirring)], domain__modes=0, physics__nonlinear=True, time__steps=10, **nest)
    assert_resume_is_exact(case, tmp_path, 7)
    assert parpe.open_run(tmp_path / "resumed").v.max() == pytest.approx(0.2 / np.sqrt(2 * np.e), rel=0.1)


def test_a_forced_flow_that_outruns_the_step_ends_the_run(tmp_path):
    steady = process(lambda flow: stirring(dataclasses.replace(flow, t=0.0)))
    with pytest.raises(parpe.BlowUpError, match=r"Try more time\.steps"):
        parpe.simulate(box([steady], domain__modes=0, physics__nonlinear=True, time__end=3e4), tmp_path, quiet=True)
