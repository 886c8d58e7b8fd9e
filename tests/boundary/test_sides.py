"""A kind for each side, walls, periodic sides and the β-plane."""

import numpy as np
import pytest
from crowded import SETTINGS, TERMS, crowded_case, sides
from exact_flows import CHANNEL, DAY, PERIODIC, SPEED, WALLS, N, equatorial_error, nodes_of, ocean
from layouts import assert_layout_agrees, each_layout
from linear import amplification, eigenvalues_of
from support import (
    as_speeds,
    assert_resume_is_exact,
    box_case,
    build,
    fields,
    finish,
    relative,
    slopes,
    solve,
    thorough_except,
)

import parpe
from parpe.parallel import launcher

ISLANDS = "maximum(50e3 - hypot(x - 2e5, y - 2.3e5), 60e3 - hypot(x / 2, y - 1e5))"
VISCOUS = {"mixing.viscosity": 1e6, "mixing.diffusivity": 1e5}
EQUATOR = {"physics.beta": 6e-9, "physics.coriolis": -1.2e-3}


@pytest.mark.parametrize("wave", thorough_except(["Kelvin", "Rossby"], "Kelvin"))
def test_equatorial_waves(wave):
    assert equatorial_error(wave) < 2e-3


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["characteristic", "absorbing"])
def test_a_rossby_wave_comes_in_through_open_sides(kind):
    assert equatorial_error("Rossby", {"kind": kind}) < 2e-3


def test_a_kelvin_pulse_leaves_through_an_absorbing_side():
    pulse = f"0.1 * exp(-(x / 4e5)^2 - y^2 * 2.3e-11 / (2 * {SPEED}))"
    start = {"u": f"{pulse} * mode_u(1, z)", "psi": f"-{pulse} * mode_psi(1, z)"}
    case = ocean((3e6, 3e6), (48, 48), 1, 4e6 / SPEED, {"beta": 2.3e-11}, initial=start, boundary={"kind": "absorbing"})
    model = build(case)
    before = model.main.scheme.energy().sum()
    assert finish(model).main.scheme.energy().sum() < 0.003**2 * before


def test_a_rossby_wave_of_mode_0_in_a_channel():
    k, m, beta = 2 * np.pi / 2e6, np.pi / 1e6, 2e-11
    start = {"u": f"{m / k} * cos({k} * x) * sin({m} * y)", "v": f"-sin({k} * x) * cos({m} * y)"}
    omega = 0.05 * k - beta * k / (k**2 + m**2)
    errors, physics = [], {"coriolis": 1e-5, "beta": beta, "mean_flow": 0.05}
    for cells in (40, 80):
        case = ocean((2e6, 1e6), (2 * cells, cells), 0, 20 * DAY, physics, initial=start, boundary=CHANNEL)
        x, y = nodes_of(case)
        errors.append(relative(solve(case)[0, 1], -np.sin(k * x - omega * 20 * DAY) * np.cos(m * y)))
    assert errors[1] < 0.01 and slopes(errors)[0] > 1.9


def test_a_wall_is_a_mirror():
    start = {
        "psi": "2e-3 * (exp(-((x - 6e4)^2 + y^2) / 3e4^2) + exp(-((x + 6e4)^2 + y^2) / 3e4^2)) * sin(pi * z / depth)"
    }
    whole = ocean((4e5, 2e5), (80, 40), 2, 4e4, {"nonlinear": True}, initial=start, boundary={"kind": "absorbing"})
    steps = {"time.steps": 40}
    half = {"domain.origin_x": 0, "domain.length_x": 2e5, "domain.nx": 40, "boundary.west": "wall"}
    found, expected = (as_speeds(solve(parpe.load_case(whole, steps | each)), N) for each in (half, {}))
    assert not found[:, 0, :, 0].any() and relative(found, expected[..., 40:]) < 5e-3


@pytest.mark.parametrize("cells", [(4, 5), (9, 8), (24, 17)])
def test_a_periodic_sea_has_no_seam(cells):
    """The same flow, shifted by whole cells, gives the same result shifted."""

    def result(right, up):
        phases = {
            "X": f"2 * pi * (x / length_x + {right / cells[0]})",
            "Y": f"2 * pi * (y / length_y + {up / cells[1]})",
        }
        case = ocean(
            (2e5, 1e5), cells, 2, 2e4, {"nonlinear": True, "coriolis": 1e-4, "mean_flow": -0.4}, parameters=phases,
            initial={"u": "0.2 * sin(X + Y) * exp(z / 3e3)", "v": "0.1 * cos(X) + 0.05",
                     "psi": "3e-4 * cos(Y - X) * sin(pi * z / depth)"},
            forcing={"stress_x": "cos(Y)"}, mixing={"viscosity": 300}, boundary=PERIODIC,
        )  # fmt: skip
        model = finish(build(case))
        found = model.main.diagnose()[..., :-1, :-1]
        found[0, -1] -= found[0, -1].mean()  # the pressure's own constant counts the repeated nodes twice
        return np.roll(found, (up, right), (-2, -1))

    np.testing.assert_allclose(result(3, 2), result(0, 0), atol=1e-12)


@pytest.mark.thorough
def test_a_wave_is_sent_in_through_one_side():
    wave = {"mode": 2, "amplitude": 0.05, "period": "6 hours"}
    boundary = {"wave": wave, "south": "periodic", "north": "periodic", "east": "absorbing"}
    case = ocean((1e5, 2e4), (60, 6), 2, 3 * DAY, {"coriolis": 1e-4}, boundary=boundary, initial={"wave": wave})
    omega, (x, _) = 2 * np.pi / 21600, nodes_of(case)
    phase = np.sqrt(omega**2 - 1e-8) / (SPEED / 2) * x - omega * 3 * DAY
    assert (
        relative(solve(case)[2, :2], 0.05 / np.sqrt(2) * np.array([np.cos(phase), 1e-4 / omega * np.sin(phase)])) < 5e-3
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    "changes",
    [
        sides(*["wall"] * 4) | {"numerics.dissipation": 0, "physics.beta": 1e-9},
        sides(*["periodic"] * 4) | {"physics.mean_flow": 20},
        {"domain.land": ISLANDS, "numerics.dissipation": 0, "physics.beta": 1e-9},
        {"domain.land": "x + 1.04 * y - 505.9e3", "mixing.viscosity": 1e7, "mixing.diffusivity": 1e7},
        *({"boundary.kind": kind, "physics.mean_flow": 20} | VISCOUS for kind in ("characteristic", "clamped")),
        sides("sponge", "wall", "characteristic", "wall") | VISCOUS,
        sides("absorbing", "wall", "wall", "characteristic") | VISCOUS | {"mixing.drag": 1e-4},
        sides("absorbing", "characteristic", "characteristic", "wall") | {"domain.land": ISLANDS},
        sides("absorbing", "characteristic", "characteristic", "wall"),
        sides("absorbing", "wall", "wall", "wall") | EQUATOR,
        sides("characteristic", "absorbing", "wall", "wall") | EQUATOR | {"physics.mean_flow": 8},
    ],
)
def test_no_eigenvalue_grows_within_the_step_limit(changes):
    case = box_case(
        "high-order",
        15,
        domain__ny=13,
        domain__modes=1,
        physics__nonlinear=False,
        physics__coriolis=1e-4,
        time__end=1e6,
    )
    model = build(parpe.load_case(case, changes))
    eigenvalues = np.concatenate([eigenvalues_of(model, mode) for mode in (0, 1)]) * model.plan.limits(0.0).stable
    assert eigenvalues.real.max() < 1e-7 and amplification(eigenvalues).max() < 1 + 1e-7


@pytest.mark.thorough
@pytest.mark.parametrize("name", SETTINGS)
@each_layout((3, 2, 2), (1, 3))
def test_layouts_agree(name, shape):
    """One layout has groups and tiles at once, and the other a strip with a neighbour on both hands."""
    assert_layout_agrees(crowded_case(name), *shape)


@pytest.mark.thorough
@pytest.mark.mpi
@pytest.mark.parametrize("name", ["coast", "layers in the wind"])
def test_a_forcing_that_fails_on_one_strip_ends_the_run_on_all(shared_path, name):
    """Only the run itself meets the moment at which the stress is no number."""
    stress = "0.1 * sqrt(1 - 2 * (y < 2e4) * (abs(t - 1200 / 9) < 1e-3))"
    case = crowded_case(name, time__steps=9, nest__y=[0, 5e5], forcing__stress_x=stress)
    with pytest.raises(parpe.InputError, match=r"forcing.stress_x.* t = 133.3"):
        parpe.simulate(case, shared_path / "run", strips=min(launcher.world().size, 4), quiet=True)
    assert (shared_path / "run/series.nc").exists()


@pytest.mark.thorough
@pytest.mark.parametrize("name", SETTINGS)
def test_a_resume_is_exact_and_each_term_has_its_line(tmp_path, name):
    assert_resume_is_exact(crowded_case(name), tmp_path, 3)
    series = parpe.open_run(tmp_path / "resumed/series.nc").isel(time=-1)
    for domain in ("main", "nest"):
        lines = [abs(float(series[f"{domain}_{term}"])) for term in series.terms.split() if term != "convection"]
        assert len(lines) == 9 + ("tide.period" in SETTINGS[name]) and min(lines) > 0


@pytest.mark.thorough
def test_the_budget_closes_as_well_with_all_terms_as_without():
    """On a smooth flow with open sides and a nest. What is left is mode 0's; the main domain's falls with the cells."""
    bump = "exp(-((x - 2e5)^2 + (y - 2.3e5)^2) / 5e4^2)"
    start = {"initial.psi": f"0.02 * {bump} * sin(pi * z / depth)", "initial.u": f"-2e-5 * (y - 2.3e5) * {bump}",
             "initial.v": f"2e-5 * (x - 2e5) * {bump}", "nest.x": [1e5, 3e5], "nest.y": [1.5e5, 3.5e5]}  # fmt: skip
    terms = {key: value / 10 for key, value in TERMS.items() if key.startswith("mixing")} | {
        "forcing.stress_x": "3 * sin(t / 3000)^2 * cos(y / 1e5)", "forcing.psi": f"1e-6 * {bump} * exp(z / 5e3)",
        "forcing.mixed_layer": 900, "physics.beta": 1e-10,
    }  # fmt: skip

    def residuals(cells, changes):
        model = build(
            parpe.load_case(box_case("high-order", cells, time__end=8000, physics__coriolis=1e-4), start | changes)
        )
        schemes = [domain.scheme for domain in finish(model).domains]
        return [abs(each.budget.values(each.energy())["residual"]) / each.budget.totals[-1] for each in schemes]

    without = max(residuals(160, {}))
    for land in (None, "4e4 - hypot(x - 3e5, y - 1e5)"):
        coarse, fine = (residuals(cells, terms | {"domain.land": land}) for cells in (80, 160))
        assert fine[0] < coarse[0] / 2.5 and max(fine) < 2 * without, land
        assert max(fine) < max(coarse) / 2, land


def test_each_terms_work_is_exact():
    """In a closed linear sea, only the steps in time leave a residual."""
    closed = sides(*["wall"] * 4) | {"physics.nonlinear": False, "nest.enabled": False}
    residuals = []
    for steps in (32, 64):
        scheme = finish(build(parpe.load_case(crowded_case("coast"), closed | {"time.steps": steps}))).main.scheme
        values = scheme.budget.values(scheme.energy())
        residuals.append(abs(values["residual"] / values["drag"]))
    assert residuals[1] < 1e-8 and slopes(residuals)[0] > 3


def test_a_nest_keeps_the_walls_and_the_period_that_it_shares():
    start = {"psi": "1e-3 * exp(-(y + 3e4)^2 / 2e4^2) * cos(2 * pi * x / 2e5) * sin(pi * z / depth)"}
    case = ocean((2e5, 2e5), (20, 40), 1, 4e4, {"coriolis": 1e-4, "beta": 2e-10}, initial=start, boundary=CHANNEL,
                 nest={"x": [-1e5, 1e5], "y": [-1e5, 0], "refine": 2})  # fmt: skip
    model = finish(build(case))
    assert model.nest.grid.sides == ("periodic", "periodic", "wall", "open")
    assert (
        relative(as_speeds(fields(model.nest)[..., ::2, ::2], N), as_speeds(fields(model.main)[..., :21, :], N)) < 0.02
    )


def test_data_without_an_open_side_are_pointed_out():
    plan = build(ocean((2e5, 2e5), (8, 8), 1, 1e3, boundary=WALLS | {"u": 0.1})).plan
    assert plan.remarks.warnings == ["the boundary data are not used, since no side is open"]
