"""Buoyancy at the lid and the bottom: known flows, and how it goes with everything else."""

import numpy as np
import pytest
import xarray as xr
from layouts import assert_layout_agrees, each_layout
from support import assert_resume_is_exact, box_case, busy_case, dotted, execute, plan_of, relative, shared_data, solve
from surface_flows import eady_wave, edge_wave, lid_eddy, lid_eddy_case, life_cycle

import parpe

ENDS = [-10e3, 0.0]
PERIODIC = {f"boundary__{side}": "periodic" for side in ("west", "east", "south", "north")}
MIXING = {
    "mixing__diffusivity": 10,
    "mixing__vertical_diffusivity": 1,
    "mixing__cooling": 1e-5,
    "mixing__modal_damping": 1e-6,
}
WARM = {
    "initial__psi": "0.01 * cos(X - Y) * exp(z / depth)", "boundary__psi": "0.003 * cos(X + t / 600) * (2 + z / depth)",
    "forcing__psi": "1e-6 * sin(Y + t / 900) * exp(z / 2000)", "output__points": {"a": [5e5, 2e5]},
    "time__end": 800, "time__steps": 8, "output__interval": 400, **MIXING,
}  # fmt: skip
OVER_RELIEF = {
    "domain__bottom": "1e4 - 2000 * sin(X + 1) * cos(Y)", "physics__nonlinear": False, "physics__mean_flow": 0,
    "physics__buoyancy_frequency": "0.01 * exp(z / 2e4)", "boundary__u": 0, "boundary__v": 0,
}  # fmt: skip
BUSY = {
    "characteristic": WARM | {"nest__refine": 2},
    "absorbing": WARM | {"boundary__kind": "absorbing", "physics__buoyancy_frequency": "0.01 * exp(z / 2e4)"},
    "coast": WARM
    | {"physics__mean_flow": 0, "domain__land": "4e4 - hypot(x - 1e5, y - 2.5e5)", "boundary__kind": "sponge"},
    "relief": WARM | OVER_RELIEF | {"boundary__kind": "absorbing"},
}


def run(case, out, z=ENDS):
    with parpe.open_run(parpe.simulate(case, out, quiet=True, overwrite=True).out, z) as data:
        return data.load()


@pytest.mark.thorough
def test_eadys_wave_grows_on_a_jet_that_stays(tmp_path):
    growth, drift, mixed = eady_wave(tmp_path)
    assert abs(growth) < 0.01 and drift < 0.01 and not mixed


@pytest.mark.thorough
def test_the_speed_of_an_edge_wave(tmp_path):
    assert abs(edge_wave(tmp_path)) < 0.02


@pytest.mark.thorough
@pytest.mark.parametrize("modes", [5, 12])
def test_eadys_life_cycle_never_gains_energy(tmp_path, modes):
    energy = life_cycle(tmp_path, modes)
    assert energy[1:].max() < 1 and 0.6 < energy[-1] < 0.95


@pytest.mark.thorough
@pytest.mark.parametrize("modes", [8, 20])
def test_a_warm_eddy_at_the_lid_lasts(tmp_path, modes):
    energy, at_the_lid = lid_eddy(tmp_path, modes)
    assert abs(energy) < 0.015 and abs(at_the_lid) < 0.2


@pytest.mark.thorough
def test_without_them_it_is_mixed_away_with_a_warning(tmp_path):
    result = parpe.simulate(lid_eddy_case(20, **{"physics.surface_buoyancy": False}), tmp_path, quiet=True)
    assert any("convection has changed the main domain's energy by -" in each for each in result.summary["warnings"])


@pytest.mark.thorough
def test_a_real_ocean_with_a_thermocline_at_the_lid_lasts():
    """In June. A lid term whose shape began as a plain line blew up here within a day."""
    file = {"file": shared_data("ocean/GLORYS_coarse_test_data.nc")}
    domain = {"longitude": [-17, -9], "latitude": [53, 59], "spacing": 1e4, "modes": 6, "depth": 2000}
    assert (
        np.abs(solve(parpe.Case(domain=domain, initial=file, boundary=file, time={"end": "5 days"}))[:, :2]).max() < 0.5
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "longitude", "latitude", "modes", "depth", "limit"),
    [
        ("ibi-argo-7900573.nc", [-10.3, -9.31], [43.78, 44.19], 10, 1940, 0.25),  # a deep mixed layer
        (
            "GLORYS_coarse_test_data.nc",
            [-17.2, -13.7],
            [46.7, 48.4],
            6,
            4000,
            0.5,
        ),  # a summer thermocline, on few levels
    ],
)
def test_a_real_ocean_keeps_the_buoyancy_of_its_top_20_m(tmp_path, name, longitude, latitude, modes, depth, limit):
    file = {"file": shared_data(f"ocean/{name}")}
    domain = {"longitude": longitude, "latitude": latitude, "spacing": 4e3, "modes": modes, "depth": depth}
    plan = plan_of(case := parpe.Case(domain=domain, initial=file, boundary=file, time={"end": 60}))
    z, _, in_the_file = plan.inputs.start()._columns(2, plan.grids["main"].x, plan.grids["main"].y, 0.0)
    assert relative(run(case, tmp_path, z[z > -20]).psi[0].values, in_the_file[z > -20]) < limit


def test_uniformly_warm_air_stays_at_rest(tmp_path):
    end = run(box_case("high-order", 12, initial__psi=0.2, boundary__psi=0.2, physics__coriolis=1e-4), tmp_path).isel(
        time=-1
    )
    assert abs(end.u).max() < 1e-10
    np.testing.assert_allclose(end.psi, 0.2, rtol=1e-9)
    np.testing.assert_allclose(end.phi.diff("z"), 0.2 * 10e3, rtol=1e-6)


@pytest.mark.thorough
def test_uniformly_warm_water_stays_at_rest_over_a_ridge(tmp_path):
    """Without the end terms its false currents reach 10 cm/s, and without the lid term's force 1.5 cm/s."""
    ridge = {"domain__bottom": "4500 - 3000 * exp(-((x - 2e5) / 4e4)^2)", "domain__depth": None, "domain__nx": 120}
    sea = {"physics__buoyancy_frequency": 3e-3, "physics__coriolis": 5e-5, "domain__modes": 8, "time__end": "2 days"}
    end = run(box_case("high-order", 8, initial__psi=1e-3, **ridge, **sea, **PERIODIC), tmp_path, None).isel(time=-1)
    assert np.hypot(end.u, end.v).max() < 2e-3
    assert abs(end.psi - 1e-3).max() < 2e-5


@pytest.mark.parametrize(
    ("changes", "bringer"),
    [
        ({"initial__psi": "0.01 * sin(pi * z / depth) * x / 4e5"}, ""),
        ({"initial__psi": "0.01 * exp(-((z + 5e3) / 1e3)^2)", "boundary__psi": "mode_psi(2, z) * sin(t / 500)"}, ""),
        ({"boundary__psi": 0.01, **PERIODIC}, ""),
        ({"initial__psi": "0.01 * z / depth"}, "the start"),
        ({"boundary__psi": "where(t > 2000, 0.01, 0) * where(y > 3.9e5, 1, 0)"}, "the boundary data"),
        ({"forcing__psi": "where(z > -50, 1e-6, 0) * sin(t / 500)"}, "the forcing"),
    ],
)
def test_it_is_on_where_the_data_bring_any(changes, bringer):
    plan = plan_of(box_case("high-order", 12, **changes))
    assert plan.modes.has_ends == plan.problems["main"].is_skew == bool(bringer)
    assert any(f"bottom in {bringer}" in each for each in plan.remarks.notes) == bool(bringer)


def test_the_papers_scheme_refuses_it_and_a_run_keeps_its_choice(tmp_path):
    with pytest.raises(parpe.InputError, match=r"physics\.surface_buoyancy needs numerics\.scheme"):
        box_case("split-upwind", physics__surface_buoyancy=True)
    assert not plan_of(box_case("split-upwind", 12, initial__psi=0.01)).modes.has_ends
    parpe.simulate(case := box_case("high-order", 12, initial__psi=0.01, boundary__psi=0.01), tmp_path, quiet=True)
    with pytest.raises(parpe.InputError, match="surface_buoyancy changed, and the run began with it"):
        parpe.simulate(
            parpe.load_case(case, {"physics.surface_buoyancy": False, "time.end": 5000}), tmp_path, resume=True
        )


@pytest.mark.parametrize("psi", ["0.01 * mode_psi(2, z) * cos(x / 1e5)", "0.01 * (1 + z / depth)^2 * cos(x / 1e5)"])
def test_an_export_starts_a_run_with_what_it_holds(tmp_path, psi):
    first = run(box_case("high-order", 12, initial__psi=psi, time__end=1), tmp_path / "first")
    assert execute(["parpe", "export", tmp_path / "first", tmp_path / "first.nc", "--times", 0]).returncode == 0
    second = run(box_case("high-order", 12, initial__file=tmp_path / "first.nc", time__end=1), tmp_path / "second")
    np.testing.assert_allclose(second.psi[0], first.psi[0], atol=1e-5)
    with xr.open_dataset(tmp_path / "second/main.nc") as stored:
        assert ("psi_lid_term" in stored) == ("mode_psi" not in psi)
        assert stored.psi.shape == stored.u.shape and not stored.psi[:, 0].any()


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["characteristic", "absorbing"])
@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_balanced_front_is_carried_in_and_through_a_nest(tmp_path, kind, nonlinear):
    front = "1e-3 * (1 + 0.3 * z / depth) * exp(-((x + 1e5 - 20 * {}) / 6e4)^2)"
    data = {"initial__psi": front.format(0), "boundary__psi": front.format("t"), "boundary__kind": kind}
    case = box_case(
        "high-order", domain__ny=16, physics__mean_flow=20, physics__coriolis=1e-3, physics__nonlinear=nonlinear,
        initial__balanced=True, boundary__balanced=True, boundary__south="periodic", boundary__north="periodic",
        time__end=15000, nest__x=[1e5, 3e5], nest__y=[0, 4e5], output__points={"a": [2e5, 2e5]}, **data,
    )  # fmt: skip
    main = run(case, tmp_path).isel(time=-1)
    nest, point = (parpe.open_run(tmp_path / name, ENDS).isel(time=-1) for name in ("nest.nc", "points.nc"))
    exact = 1e-3 * (1 + 0.3 * main.z / 1e4) * np.exp(-(((main.x - 2e5) / 6e4) ** 2))
    assert abs(main.psi - exact).max() < 2e-6
    assert abs(nest.psi - main.psi).max() < (2e-6 if nonlinear else 1e-14)
    np.testing.assert_allclose(point.psi[:, 0], [7e-4, 1e-3], rtol=2e-3)


class Cooling:
    name = "radiation"

    def tendency(self, flow):
        assert not flow.psi[0].any() and flow.psi.shape == flow.u.shape
        return 0, 0, -1e-4 * flow.psi, -1e-4 * flow.psi_ends

    def fastest_rate(self, modes):
        assert modes.shape("psi_ends", ENDS).shape == (2, 2) and len(modes.speeds) == 7
        return 1e-4


@pytest.mark.parametrize(
    ("changes", "factor", "offset"),
    [
        ({"mixing__cooling": 1e-4}, np.exp(-0.4), 0.0),
        ({"physics__processes": [Cooling()]}, np.exp(-0.4), 0.0),
        ({"mixing__vertical_diffusivity": 1e3}, np.exp(-4e6 * (np.pi / 1e4) ** 2), 0.0),
        ({"forcing__psi": "1e-7"}, 1.0, 4e-4),
    ],
)
def test_a_column_is_cooled_mixed_and_heated(tmp_path, changes, factor, offset):
    """cos(πz/H) has no flux through the ends, and none of the modes' shapes."""
    column = {"initial__psi": "1e-3 * cos(pi * z / depth)", "domain__modes": 6, "time__steps": 200}
    psi = run(box_case("high-order", 8, **column, **PERIODIC, **changes), tmp_path).psi.mean(("x", "y"))
    np.testing.assert_allclose(psi[-1], factor * np.array([-1e-3, 1e-3]) + offset, rtol=0.015)
    with parpe.open_run(tmp_path / "series.nc") as series:
        assert abs(series.main_residual[-1]) < 1e-6 * series.main_energy[0].sum()
        assert series.main_energy[0].sum() == pytest.approx(1e-6 / 4 / 1e-4, rel=1e-3)
        assert series.main_end_energy[0] == pytest.approx(series.main_energy[0, 0])


def test_what_mixes_the_bottom_term_leaves_mode_0s_velocity_alone(tmp_path):
    mixing = {"mixing__cooling": 1e-4, "mixing__vertical_diffusivity": 1e3, "mixing__modal_damping": 0.01}
    case = box_case("high-order", 8, initial__psi=1e-3, initial__u=1, **mixing, **PERIODIC)
    np.testing.assert_allclose(run(case, tmp_path).u, 1, rtol=1e-12)
    assert not plan_of(case).problems["main"].mixing.column_rates[:2, 0].any()


def test_they_diffuse_sideways(tmp_path):
    """With mode 0 alone nothing moves, and ψ is a line in z."""
    wave = {"initial__psi": "1e-3 * (2 + z / depth) * cos(2 * pi * x / length_x)", "domain__modes": 0}
    psi = run(
        box_case("high-order", 20, mixing__diffusivity=1e6, physics__nonlinear=False, **wave, **PERIODIC), tmp_path
    ).psi
    assert relative(psi[-1], psi[0] * np.exp(-4e9 * (2 * np.pi / 4e5) ** 2)) < 1e-3
    np.testing.assert_allclose(psi[0, :, 0, 0], [1e-3, 2e-3])


@pytest.mark.parametrize(("slope", "overturns"), [(-0.9, False), (-1.2, True)])
def test_convection_sees_the_whole_psi(tmp_path, slope, overturns):
    case = box_case("high-order", 8, initial__psi=f"{slope} * 1e-4 * z", domain__modes=6, time__steps=600, **PERIODIC)
    psi = run(case, tmp_path).psi.mean(("x", "y")).values
    assert np.diff(psi[-1]) == pytest.approx(-1.0 if overturns else slope, abs=0.02 if overturns else 1e-9)
    assert psi[-1].mean() == pytest.approx(psi[0].mean())


def test_the_budget_closes_with_open_sides(tmp_path):
    changes = dotted(WARM | {"nest__enabled": False, "output__points": None, "initial__u": 0, "initial__v": 0})
    parpe.simulate(
        parpe.load_case(busy_case("high-order", boundary__u=0, boundary__v=0), changes), tmp_path, quiet=True
    )
    with parpe.open_run(tmp_path / "series.nc") as series:
        end = series.isel(time=-1)
        assert abs(end.main_residual) < 2e-3 * (abs(end.main_flux_west) + abs(end.main_flux_east))


@pytest.mark.thorough
@pytest.mark.parametrize("name", BUSY)
def test_a_resume_is_exact(tmp_path, name):
    assert_resume_is_exact(busy_case("high-order", **BUSY[name]), tmp_path, 3)


@pytest.mark.thorough
@pytest.mark.parametrize("name", BUSY)
@each_layout((2, 2, 1), (1, 2, 2), (4, 1, 1), (6, 2, 1))
def test_it_is_the_same_on_any_layout(shape, name):
    assert_layout_agrees(busy_case("high-order", **BUSY[name]), *shape)


@pytest.mark.mpi
def test_the_ranks_write_their_parts_of_it(shared_path):
    case = busy_case("high-order", **WARM)
    start = parpe.open_run(parpe.simulate(case, shared_path, quiet=True, strips=2, panels=1).out, [0.0]).isel(
        time=0, z=0
    )
    exact = 0.01 * np.cos(2 * np.pi * (start.x / 1e6 - start.y / 5e5))
    assert abs(start.psi - exact).max() < 1e-4
    assert abs(parpe.open_run(shared_path / "points.nc", [0.0]).psi[0] - 0.01 * np.cos(0.2 * np.pi)) < 1e-4
