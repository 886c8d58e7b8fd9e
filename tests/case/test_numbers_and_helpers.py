"""Numbers as formulas, times with units, plane waves, balanced flow, and settings that cannot go together."""

import numpy as np
import pytest
from exact_flows import DAY, PERIODIC, N, ocean
from support import as_speeds, box_case, build, fields, finish, relative, signal_at

import parpe
from parpe.mesh.state import Moment


def changed(**changes):
    return box_case("high-order", **changes)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("30 days", 30 * DAY), ("1 day", DAY), ("12.42 h", 44712), ("90 min", 5400), ("2 years", 730.5 * DAY),
     ("1 day + 6 hours", 1.25 * DAY), ("3 * period", 300), ("600", 600), ("1e3 s", 1000)],
)  # fmt: skip
def test_times_take_units(text, seconds):
    assert changed(parameters__period=100, time__end=text).time.end == pytest.approx(seconds)


def test_any_number_may_be_a_formula_and_follows_its_parameters():
    case = changed(parameters__spacing=1e4, domain__nx="length_x / spacing", physics__coriolis="2 * 7.29e-5 * sin(radians(30))",
                   time__end="4 * pi / coriolis", mixing__drag="1 / (10 days)", nest__x=["length_x / 4", "length_x / 2"],
                   nest__y=[0, "20 * spacing"])  # fmt: skip
    assert (case.domain.nx, case.nest.x, case.mixing.drag) == (40, (1e5, 2e5), pytest.approx(0.1 / DAY))
    assert case.time.end == pytest.approx(4 * np.pi / 7.29e-5)
    assert parpe.load_case(case, {"parameters.spacing": 5e3}).domain.nx == 80


def test_a_parameter_that_sets_the_end_may_change_on_a_resume(tmp_path):
    case = changed(parameters__hours=1, time__end="3600 * hours", domain__nx=8, domain__ny=8)
    with signal_at(1):
        parpe.simulate(case, tmp_path, quiet=True)
    assert (
        parpe.simulate(parpe.load_case(case, {"parameters.hours": 2}), tmp_path, resume=True, quiet=True).summary[
            "time"
        ]
        == 7200
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time__end": "2 months"}, "month"),
        ({"domain__depth": "3 days"}, "domain.depth is no time"),
        ({"mixing__drag": "3 days"}, "but a rate"),
        ({"domain__depth": "length_x", "domain__length_x": "depth"}, "depends on itself"),
        ({"time__end": "x"}, "one number, and cannot use x"),
        ({"mixing__viscosity": -1}, "mixing.viscosity must be a number from 0"),
        ({"domain__land": "N(x)"}, "cannot use the modes or N"),
        ({"boundary__west": "periodic"}, "boundary.east must be too"),
        (
            {"boundary__south": "periodic", "boundary__north": "periodic", "physics__beta": 1e-11},
            "physics.beta and boundary.south",
        ),
        (
            {"physics__mean_flow": 1, "physics__nonlinear": False, "domain__land": "y - 3e5"},
            "with domain.land, physics.mean",
        ),
        ({"physics__mean_flow": 1, "boundary__east": "wall"}, "physics.mean_flow and boundary.east"),
        ({"initial__balanced": True}, "needs rotation"),
        ({"initial__wave": {"amplitude": 1}}, "one of initial.wave.period and"),
        ({"initial__wave": {"amplitude": 1, "period": "2 days"}, "physics__coriolis": 1e-4}, "inertial period"),
        ({"initial__wave": {"amplitude": 1, "period": 1e3, "mode": 3}}, "beyond domain.modes"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(parpe.InputError, match=message):
        changed(**changes)


@pytest.mark.parametrize(
    ("name", "value"),
    [("physics__beta", 1e-11), ("domain__land", "x - 3e5"), ("forcing__stress_x", 0.1), ("forcing__psi", "1e-9 * x"),
     ("mixing__drag", 1e-6), ("mixing__convection", True), ("boundary__north", "wall")],
)  # fmt: skip
def test_the_papers_scheme_refuses_the_other_physics_by_name(name, value):
    with pytest.raises(parpe.InputError, match=f'{name.replace("__", ".")}.* needs numerics.scheme = "high-order"'):
        box_case("split-upwind", **{name: value})


def test_formulas_know_the_stratification_and_the_rotation():
    physics = {"buoyancy_frequency": "4e-3 * exp(z / 1500)", "coriolis": 1e-4}
    known, written = (
        fields(build(ocean((1e5, 1e5), (4, 4), 4, 1e3, physics, initial={"psi": f"{each} * sin(pi * z / depth)"})).main)
        for each in ("1e4 * coriolis * N(z)^2", "1.6e-5 * exp(z / 750)")
    )
    assert relative(known, written) < 1e-4


@pytest.mark.parametrize("size", [{"period": "5 hours"}, {"wavelength": 4e4}])
def test_a_plane_wave_solves_the_equations_in_any_stratification(size):
    wave = {"mode": 2, "amplitude": 0.1, "angle": 130, "phase": 20} | size
    physics = {"buoyancy_frequency": "8e-3 * exp(z / 1500)", "coriolis": -1e-4, "mean_flow": 0.3}
    case = ocean((4e4, 4e4), (32, 32), 3, 5e4, physics, initial={"wave": wave}, boundary={"wave": wave})
    model = finish(build(case))
    grid, plan = model.main.grid, model.plan
    expected = plan.inputs.boundary.nodes(grid.x, grid.y)(Moment(5e4))
    assert relative(*(plan.background.as_speeds(each, axis=1) for each in (fields(model.main), expected))) < 2e-3
    assert np.hypot(*expected[2, :2]).max() * plan.modes.shape("u", np.zeros(1))[2, 0] == pytest.approx(0.1, rel=1e-3)


def test_a_balanced_flow_is_steady_and_at_rest_on_the_bottom():
    start = {"psi": "1e-3 * exp(-(x^2 + y^2) / 4e4^2) * sin(pi * z / depth) * exp(z / 1500)", "balanced": True}
    model = build(ocean((3e5, 3e5), (48, 48), 4, DAY, {"coriolis": -8e-5}, initial=start, boundary=PERIODIC))
    before = as_speeds(fields(model.main), N)
    bottom, lid = np.tensordot(model.plan.modes.shape("u", np.array([-4000.0, 0])).T, before[:, :2], 1)
    assert np.abs(bottom).max() < 2e-3 * np.abs(lid).max() and lid[1, 24, 30] * before[1, 2, 24, 24] < 0
    assert relative(as_speeds(fields(finish(model).main), N), before) < 1e-3
