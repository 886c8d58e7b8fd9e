import numpy as np
import pytest
from support import as_speeds, box_case, build, fields, finish, relative
from transparency import C1, case_of, nest_error, pulse_error, reflection, stirred
from waves import plane_wave, wave_amplitudes

import parpe
from parpe.case.settings import BOUNDARY_KINDS


@pytest.mark.thorough
@pytest.mark.parametrize("degrees", [0, 30, 60])
def test_reflection_against_angle(degrees):
    cosine = np.cos(np.radians(degrees))
    assert reflection("characteristic", degrees)[0] == pytest.approx((1 - cosine) / (1 + cosine), abs=0.02)
    assert reflection("absorbing", degrees)[0] < 1e-3


@pytest.mark.thorough
def test_pulse():
    assert pulse_error("characteristic") == pytest.approx(0.076, abs=0.003)
    assert pulse_error("absorbing") < 5e-5
    assert pulse_error("sponge") < 0.037 and pulse_error("orlanski") < 0.076 and pulse_error("clamped") > 0.9


@pytest.mark.thorough
@pytest.mark.parametrize("mean_flow", [0.0, 20.0, 40.0])
def test_pulse_with_mean_flow_and_rotation(mean_flow):
    assert pulse_error("absorbing", mean_flow, 1e-4) < 5e-5


@pytest.mark.thorough
def test_sponge_takes_its_settings():
    assert pulse_error("sponge") < pulse_error("sponge", boundary__sponge_width=4) < 0.076
    assert (
        pulse_error("sponge", boundary__sponge_width=30)
        < pulse_error("sponge")
        < pulse_error("sponge", boundary__sponge_rate=1e-6)
    )


@pytest.mark.thorough
def test_a_nest_sheds_what_its_parent_gets_wrong():
    assert nest_error("absorbing") < nest_error("characteristic")


@pytest.mark.thorough
@pytest.mark.parametrize(("mean_flow", "dissipation"), [(0, 1), (0, 0.5), (-20, 1), (10, 1), (C1, 1), (45, 1)])
def test_no_growth_over_fifty_crossings(mean_flow, dissipation):
    model, energies = stirred("absorbing", 50, mean_flow, numerics__dissipation=dissipation), []
    finish(model, lambda model: energies.append(model.main.scheme.energy()))
    fifths = np.array([each.max(axis=0) for each in np.array_split(energies, 5)])
    assert (fifths[1:] <= 1.01 * fifths[:-1] + 1e-25).all(), fifths


@pytest.mark.parametrize("kind", BOUNDARY_KINDS)
@pytest.mark.parametrize(("mean_flow", "dissipation"), [(0, 1), (25, 1), (0, 2), (10, 30)])
def test_the_longest_step_allowed_is_stable(kind, mean_flow, dissipation):
    model = stirred(kind, 1, mean_flow, numerics__dissipation=dissipation)
    start = model.main.scheme.energy().sum()
    for _ in range(80):
        model.advance(0.0, model.plan.limits(0.0).stable)
    assert model.main.scheme.energy().sum() < start


@pytest.mark.thorough
@pytest.mark.parametrize("kind", BOUNDARY_KINDS)
def test_nonzero_data_bring_a_wave_in(kind):
    wave = {"mean_flow": 10.0, "coriolis": 1e-4, "k": 1e-5, "l": 6e-6}
    model = finish(build(case_of(kind, 30, time__end=2e4, **plane_wave(**wave))))
    assert relative(as_speeds(fields(model.main))[1], wave_amplitudes(model.main.grid, 2e4, **wave)) < 1e-3


@pytest.mark.thorough
@pytest.mark.parametrize("mean_flow", [0, 20])
def test_a_steady_geostrophic_flow_stays(mean_flow):
    """A jet along x with thermal-wind shear, f u_z = -ψ_y, and a depth mean."""
    jet = {
        "u": "sin(y / 1e5) * (0.5 + cos(pi * z / depth))",
        "psi": "-1e-4 * 1e5 * pi / depth * cos(y / 1e5) * sin(pi * z / depth)",
    }
    data = {f"{table}__{name}": value for table in ("initial", "boundary") for name, value in jet.items()}
    model = build(case_of("absorbing", 40, time__end=1e5, physics__coriolis=1e-4, physics__mean_flow=mean_flow, **data))
    start = as_speeds(fields(model.main))
    assert relative(as_speeds(fields(finish(model).main)), start) < 1e-4


@pytest.mark.thorough
def test_a_nonlinear_nest_with_absorbing_sides_stays_with_its_parent(tmp_path):
    changes = {
        "nest.x": [400e3, 650e3],
        "nest.y": [175e3, 325e3],
        "parameters.radius": 60e3,
        "boundary.kind": "absorbing",
    }
    series = parpe.open_run(parpe.simulate(parpe.load_case("packet", changes), tmp_path, quiet=True).out / "series.nc")
    assert max(series[f"error_{name}_l2"].max() for name in ("u", "v", "psi")) < 1e-3
    assert abs(series.nest_residual).max() < 1e-3 * series.nest_energy[0].sum()


@pytest.mark.parametrize("kind", ["absorbing", "sponge"])
def test_split_upwind_refuses_a_layer(kind):
    with pytest.raises(parpe.InputError, match=r'needs numerics\.scheme = "high-order"'):
        build(box_case("split-upwind", boundary__kind=kind))


def test_absorbing_refuses_too_little_dissipation():
    with pytest.raises(parpe.InputError, match=r"numerics\.dissipation = 0\.5 or more"):
        build(case_of("absorbing", numerics__dissipation=0))
