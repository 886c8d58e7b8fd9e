"""Friction, diffusion, and the mixing of overturned columns."""

import numpy as np
import pytest
from exact_flows import DAY, DEPTH, MIXING, PERIODIC, WALLS, N, decay_errors, eddy_case, nodes_of, ocean, top_speeds
from scipy import linalg
from support import as_speeds, assert_resume_is_exact, build, fields, finish, relative, slopes, solve

import parpe
from parpe.mesh.differences import SECOND_DERIVATIVE_BOUND, derivative, second_derivative


@pytest.mark.parametrize("term", MIXING)
def test_each_mode_decays_at_its_own_rate(term):
    assert decay_errors(term).max() < 1e-3


@pytest.mark.parametrize("nodes", [5, 8, 12, 31])
def test_the_second_derivative_takes_energy_and_is_exact_for_a_parabola(nodes):
    matrix = second_derivative(nodes).toarray()
    stiffness = -derivative(nodes, 6).weights[:, None] * matrix
    np.testing.assert_allclose(stiffness, stiffness.T, atol=1e-12)
    assert np.linalg.eigvalsh(stiffness).min() > -1e-12 and np.abs(np.linalg.eigvals(matrix)).max() < SECOND_DERIVATIVE_BOUND
    np.testing.assert_allclose((matrix @ np.arange(nodes) ** 2)[:-1], 2)


@pytest.mark.parametrize(("term", "name"), [("vertical_viscosity", "u"), ("vertical_diffusivity", "psi")])
def test_vertical_mixing_in_a_varying_stratification_is_that_on_levels(term, name):
    z = DEPTH * ((np.arange(400) + 0.5) / 400 - 1)
    start = 1e-3 * np.exp(-(((z + 1500) / 500) ** 2))
    second = np.diff(np.eye(402)[:, 1:-1], 2, axis=0)
    second[[0, -1], [0, -1]] += 1 if name == "u" else -1  # no slope at the ends, or no value
    exact = linalg.expm(second * 0.5 * DAY / (DEPTH / 400) ** 2) @ start
    case = ocean(
        (1e6, 1e6), (4, 4), 24, DAY, {"buoyancy_frequency": "3e-3 * exp(z / 4000)"}, boundary=PERIODIC,
        initial={name: "1e-3 * exp(-((z + 1500) / 500)^2)"}, mixing={term: 0.5},
    )  # fmt: skip
    model = finish(build(case))
    assert relative(fields(model.main)[:, 2 * (name == "psi"), 1, 1] @ model.plan.modes.shape(name, z), exact) < 1e-3


def test_walls_are_slippery():
    """A cell of flow that fills the basin keeps its shape, and decays at ν k²."""
    errors = []
    for cells in (16, 32):
        flow = {
            "u": "cos(k * x) * sin(k * y) * (1 + cos(pi * z / depth))",
            "v": "-sin(k * x) * cos(k * y) * (1 + cos(pi * z / depth))",
        }
        case = ocean(
            (2e5, 2e5),
            (cells, cells),
            1,
            DAY,
            parameters={"k": np.pi / 2e5},
            boundary=WALLS,
            initial=flow,
            mixing={"viscosity": 2e4},
        )
        (x, y), k = nodes_of(case), np.pi / 2e5
        exact = np.exp(-2 * 2e4 * k**2 * DAY) * np.cos(k * x) * np.sin(k * y)
        errors.append([relative(found, size * exact) for found, size in zip(solve(case)[:, 0], (1, 0.5**0.5))])
    assert np.max(errors[1]) < 1e-4 and slopes(errors).min() > 2.5, errors


def test_a_viscous_flow_that_the_data_know_passes_through_open_sides():
    shear = "0.1 * sin(x / 4e4 + 1) * (1 + cos(pi * z / depth))"
    case = ocean((2e5, 2e5), (40, 40), 1, DAY, initial={"v": shear}, mixing={"viscosity": 1e4},
                 boundary={"v": f"{shear} * exp(-1e4 * t / 4e4^2)"})  # fmt: skip
    exact = 0.1 * np.sin(nodes_of(case)[0] / 4e4 + 1) * np.exp(-1e4 * DAY / 4e4**2)
    found = solve(case)[:, 1]
    assert relative(found[0], exact) < 5e-3 and relative(found[1], exact / 2**0.5) < 1e-4


def column(size, **changes):
    """N² + ψ_z is least at mid-depth, where it is N² (1 - size)."""
    psi = f"{size * N**2} * depth / (2 * pi) * -sin(2 * pi * z / depth) * exp(-(x / 3e4)^8)"
    case = ocean((2e5, 1e5), (20, 10), 8, 2e4, {"nonlinear": True}, boundary=WALLS, initial={"psi": psi})
    return parpe.load_case(case, changes)


def test_stable_columns_and_linear_runs_are_untouched():
    np.testing.assert_array_equal(solve(column(0.3)), solve(column(0.3, **{"mixing.convection": False})))
    assert build(column(3, **{"physics.nonlinear": False})).main.scheme.convection is None


def test_an_overturned_column_becomes_neutral():
    uniform = {"initial.psi": f"{2 * N**2} * depth / (2 * pi) * sin(2 * pi * z / depth)", "time.steps": 200}
    model, z = finish(build(column(0, **uniform))), np.linspace(-DEPTH, 0, 17)
    stability = 1 + np.diff(fields(model.main)[:, 2, 5, 5] @ model.plan.modes.shape("psi", z)) / (N**2 * DEPTH / 16)
    assert -0.02 < stability.min() < 0.01
    values = model.main.scheme.budget.values(model.main.scheme.energy())
    assert values["convection"] > 0 and abs(values["residual"]) < 1e-9 * values["convection"]


def test_the_run_says_where_it_mixed_and_a_resume_says_the_same(tmp_path, capsys):
    case = column(-1.3, **{"time.end": 3000, "time.steps": 10, "nest.x": [-5e4, 5e4], "nest.y": [-5e4, 5e4]})
    figures = parpe.simulate(case, tmp_path / "loud").summary["figures"]
    assert "overturned columns were mixed" in capsys.readouterr().out
    assert -4e4 <= figures["overturned_west"] == -figures["overturned_east"] < 0 and figures["overturned_first"] == 300
    assert figures["overturned_bottom"] == pytest.approx(-DEPTH - figures["overturned_top"]) and figures["overturned_top"] < -1400
    assert_resume_is_exact(case, tmp_path, 4)
    assert parpe.simulate(case, tmp_path / "resumed", resume=True, quiet=True).summary["figures"] == figures


@pytest.mark.thorough
def test_a_tide_that_heaves_a_sharp_pycnocline_is_not_damped():
    short = {"domain.nx": 75, "domain.ny": 38, "time.end": 2e5}
    mixed, plain = (as_speeds(solve(parpe.load_case("tide", short | {"mixing.convection": each})), N) for each in (True, False))
    assert relative(mixed, plain) < 0.01


@pytest.mark.parametrize(
    ("modes", "cells"),
    [
        pytest.param(10, 32, marks=pytest.mark.thorough),
        *(pytest.param(*each, marks=pytest.mark.slow) for each in ((10, 64), (20, 64))),
    ],
)
@pytest.mark.timeout(1500)
def test_a_strong_eddy_lasts(modes, cells):
    speeds = top_speeds(eddy_case(modes, cells))
    assert speeds[0] == pytest.approx(0.82, rel=0.05) and speeds[-1] == pytest.approx(speeds[1], rel=0.1)
