import numpy as np
import pytest
from numpy_step import twin_of
from support import as_speeds, box_case, build, busy_case, fields, finish, relative, slopes, solve
from waves import plane_wave, wave_amplitudes

import parpe

C1 = 0.01 * 10e3 / np.pi
NO_DATA = {"boundary__u": 0, "boundary__v": 0, "boundary__psi": 0, "nest__enabled": False}


@pytest.mark.parametrize(("mean_flow", "modes"), [(20, 5), (-20, 5), (0, 3), (C1, 2), (-C1 / 2, 2), (45, 8), (20, 1)])
def test_kernels_equal_the_numpy_step(mean_flow, modes):
    model = build(busy_case(physics__mean_flow=mean_flow, domain__modes=modes, **NO_DATA))
    twin = twin_of(model)
    finish(model, lambda _: twin.step())
    assert np.abs(as_speeds(fields(model.main) - twin.q.swapaxes(0, 1))).max() < 1e-12
    pressure = model.main.scheme.memory()["pressure"].values[0]
    assert np.ptp(pressure - twin.pressure) < 1e-10 * np.ptp(pressure)


@pytest.mark.thorough
@pytest.mark.parametrize("mean_flow", [10.0, 45.0, -10.0, 0.0])
def test_first_order_towards_a_rotating_wave(mean_flow):
    wave = {"mean_flow": mean_flow, "coriolis": 1e-4, "k": 6e-6, "l": 4e-6}
    errors = []
    for n in (40, 80, 160):
        case = box_case("split-upwind", n, time__end=8000, time__steps=2 * n, domain__modes=1, **plane_wave(**wave))
        model = finish(build(case))
        errors.append(relative(as_speeds(fields(model.main))[1], wave_amplitudes(model.main.grid, 8000, **wave)))
    assert slopes(errors) == pytest.approx([1, 1], abs=0.12)
    assert errors[-1] < 0.02


def test_linear_nest_equals_its_parent_on_interior_nodes():
    model = finish(build(busy_case(physics__nonlinear=False)))
    (west, east), (south, north) = model.plan.case.nest_nodes
    parent = fields(model.main)[..., south : north + 1, west : east + 1]
    assert np.abs(as_speeds(fields(model.nest) - parent))[..., 1:-1, 1:-1].max() < 1e-12


OCEAN = {
    "physics__coriolis": 1e-4, "physics__buoyancy_frequency": 1e-3, "domain__depth": 1000, "time__end": 3e5,
    "domain__length_x": 1e9, "domain__length_y": 1e9, "domain__modes": 1, "initial__u": "0.1 * cos(pi * z / depth)",
}  # fmt: skip


@pytest.mark.thorough
def test_chosen_step_keeps_inertial_growth_under_five_percent():
    u, v, _ = solve(box_case("split-upwind", 6, **OCEAN))[1, :, 3, 3]
    assert 1.03 < np.hypot(u, v) / (0.1 / np.sqrt(2)) < 1.05


def test_a_users_step_that_grows_more_gets_a_warning(tmp_path, capsys):
    parpe.simulate(box_case("split-upwind", 6, time__steps=300, **OCEAN), tmp_path, quiet=True)
    assert "Coriolis term lets inertial waves grow by 348%" in capsys.readouterr().err


def test_the_first_step_holds_no_pressure_spike():
    model = build(busy_case(**NO_DATA))
    pressures = [model.main.diagnose()[0, 4]]
    finish(model, lambda model: pressures.append(model.main.diagnose()[0, 4]))
    changes = np.abs(np.diff(pressures, axis=0)).max(axis=(1, 2))
    assert changes[0] < 1.5 * changes[1:4].max()
