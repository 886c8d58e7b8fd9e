import numpy as np
import pytest
from nonlinear_term import kernel_terms, random_slots
from scipy import optimize, special
from support import SCHEME_NAMES, as_speeds, box_case, build, busy_case, fields, finish, relative, solve

import parpe
from parpe.readers.profiles.opening import profile_modes
from parpe.vertical.layers import Layers
from parpe.vertical.modes import UniformModes
from parpe.vertical.sampling import midpoints, projection_weights
from parpe.vertical.stratified import StratifiedModes

MIDDLES = np.arange(-4000, 0) + 0.5
EXPONENTIAL = (5.2e-3 * np.exp(MIDDLES / 1300)) ** 2
NOISY = EXPONENTIAL * (1 + 1.2 * np.random.default_rng(0).normal(size=len(MIDDLES)))
OCEAN = {"domain__depth": 4000, "physics__buoyancy_frequency": "5.2e-3 * exp(z / 1300)"}


def test_constant_profile_gives_the_analytic_modes(tmp_path):
    (tmp_path / "n.csv").write_text("depth,N\n0,0.01\n10000,0.01\n")
    found, exact = profile_modes(str(tmp_path / "n.csv"), 10e3, 5)[0], UniformModes(10e3, 0.01, 5)
    np.testing.assert_allclose(found.speeds, exact.speeds, rtol=1e-6)
    np.testing.assert_allclose(found.shapes(exact.levels), exact.shapes(exact.levels), atol=1e-5)
    # The high-order scheme takes the fastest inflow over the coupling's levels, which are others here.
    for scheme, tolerance in (("split-upwind", 1e-4), ("high-order", 1e-3)):
        through_profile = solve(busy_case(scheme, physics__profile=tmp_path / "n.csv"))
        assert relative(as_speeds(through_profile), as_speeds(solve(busy_case(scheme)))) < tolerance


def test_exponential_gives_bessel_functions():
    modes = StratifiedModes(Layers.equal(4000, EXPONENTIAL), 3)

    def shape(c, z):
        top, here = 5.2e-3 * 1300 / c, 5.2e-3 * 1300 / c * np.exp(z / 1300)
        return special.j0(here) * special.y0(top) - special.y0(here) * special.j0(top)

    for mode, guess in enumerate((2.22117, 1.05782, 0.69557), 1):
        c = optimize.brentq(shape, 0.9 * guess, 1.1 * guess, (-4000,))
        assert modes.speeds[mode] == pytest.approx(c, rel=1e-6) == pytest.approx(guess, rel=1e-5)
        w, exact = modes.shapes(modes.levels).w[mode], shape(c, modes.levels)
        np.testing.assert_allclose(w, exact * (w @ exact) / (exact @ exact), atol=1e-4)


@pytest.mark.parametrize(("squares", "highest"), [(EXPONENTIAL, 5), (NOISY, 5), (NOISY, 1), (NOISY, 12)])
def test_nonlinear_term_against_fine_quadrature(squares, highest):
    """Straight from u q_x + v q_y + w q_z, with q_z by differences on 4000 layers."""
    modes, slots = StratifiedModes(Layers.equal(4000, squares), highest), random_slots(highest + 1)
    shapes, dz = modes.shapes(modes.levels), 1.0
    u, v = shapes.u.T @ slots[:, 0, 0], shapes.u.T @ slots[:, 1, 0]
    w = -(shapes.w.T * modes.scale_heights) @ (slots[:, 0, 1] + slots[:, 1, 2])
    found = kernel_terms(modes, slots)
    for q, (shape, test) in enumerate([(shapes.u, shapes.u)] * 2 + [(shapes.psi, shapes.w)]):
        value, d_x, d_y = (shape.T @ slots[:, q, kind] for kind in range(3))
        expected = test * modes.thickness(modes.levels) @ (u * d_x + v * d_y + w * np.gradient(value, dz, axis=0))
        assert relative(found[:, q], expected) < 1e-3


@pytest.mark.parametrize("squares", [EXPONENTIAL, NOISY])
def test_projection_is_right_for_modes_and_for_smooth_fields(squares):
    modes = StratifiedModes(Layers.equal(4000, squares), 5)
    z, weights = modes.projection
    np.testing.assert_allclose(weights[0] @ modes.shapes(z).u.T, np.eye(6), atol=1e-3)
    np.testing.assert_allclose((weights[2] @ modes.shapes(z).psi.T)[1:, 1:], np.eye(5), atol=1e-3)
    exact = modes.shapes(modes.levels).w * modes.thickness(modes.levels) @ np.exp(modes.levels / 700)
    assert relative(weights[2] @ np.exp(z / 700), exact) < 1e-3


@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_output_obeys_the_unprojected_equations(tmp_path, scheme):
    """ψ_t = -N² w, w_z = -u_x and φ_z = ψ, with nothing but the fields that a user reads."""
    case = box_case(scheme, 100, domain__ny=4, time__end=20, time__steps=2, output__interval=10, physics__nonlinear=False,
                    domain__modes=4, initial__u="sin(x / 1e5) * (mode_u(1, z) + mode_u(3, z))", **OCEAN)  # fmt: skip
    z = np.linspace(-4000, 0, 401)
    data = parpe.open_run(parpe.simulate(case, tmp_path, quiet=True).out, z).isel(x=slice(10, -10), y=2)
    now = data.isel(time=1)
    assert relative((data.psi[2] - data.psi[0]) / 20, -((5.2e-3 * np.exp(now.z / 1300)) ** 2) * now.w) < 2e-3
    assert relative(now.w.differentiate("z", edge_order=2), -now.u.differentiate("x", edge_order=2)) < 2e-3
    assert relative(now.phi.differentiate("z", edge_order=2), now.psi) < 2e-3
    assert data.u[0, -1].values == pytest.approx(2 * np.sin(data.x.values / 1e5), abs=1e-3)


def test_budget_counts_the_energy_that_a_varying_n_converts():
    """The rate is ⟨½ w ψ² ∂_z(1/N²)⟩."""
    case = box_case(
        "high-order", 60, time__end=10, domain__modes=4, initial__u="0.5 * sin(x / 1e5) * mode_u(1, z)",
        initial__psi="cos(x / 1e5) * (0.3 * mode_psi(1, z) + 0.1 * mode_psi(2, z))", **OCEAN,
    )  # fmt: skip
    model = build(case)
    modes, amplitudes = model.plan.modes, model.main.diagnose()[:, :, 30]
    z, shapes = modes.levels[:, None], modes.shapes(modes.levels)
    rate = (
        -(shapes.w.T @ amplitudes[:, 3])
        * (shapes.psi.T @ amplitudes[:, 2]) ** 2
        / 1300
        / (5.2e-3 * np.exp(z / 1300)) ** 2
    )
    expected = 10 * np.mean((rate[:, 1:] + rate[:, :-1]) / 2)
    scheme = finish(model).main.scheme
    values = scheme.budget.values(scheme.energy())
    assert -values["conversion"] == pytest.approx(expected, rel=0.01)
    assert abs(values["residual"]) < 0.01 * abs(expected)


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["high-order", pytest.param("split-upwind", marks=pytest.mark.slow)])
def test_a_tide_runs_for_twenty_periods_in_a_real_cast(scheme, real_cast):
    changes = {"domain.nx": 60, "domain.ny": 30, "time.end": 20 * 44712, "numerics.scheme": scheme}
    model = finish(build(parpe.load_case("tide", changes | real_cast)))
    u = fields(model.main)[:, 0]
    at_lid = np.abs(model.plan.modes.shapes(np.zeros(1)).u.T @ u[:, 15, :15]).max()
    assert 0.06 < at_lid < 0.13 and 1e-4 < np.abs(u[2:]).max() / np.abs(u[1]).max() < 0.3


@pytest.mark.parametrize("name", ["tide", "tropopause"])
def test_examples_run(name):
    model = finish(build(parpe.load_case(name, {"time.end": {"tide": 3e4, "tropopause": 300}[name]})))
    assert 1e-4 < np.abs(fields(model.main)).max() < 3 and not model.plan.remarks.warnings


@pytest.mark.parametrize("levels", [midpoints(4000.0), -4000 * np.linspace(1, 0.02, 35) ** 3], ids=["even", "stretched"])
def test_a_jet_that_the_levels_just_resolve_is_projected_rightly(levels):
    modes, fine = UniformModes(4000.0, 0.01, 6), midpoints(4000.0, 20_000)
    found = projection_weights(modes, "u", levels) @ np.exp(-(((levels + 500) / 200) ** 2))
    assert relative(found, modes.shape("u", fine) @ np.exp(-(((fine + 500) / 200) ** 2)) / len(fine)) < 5e-3
