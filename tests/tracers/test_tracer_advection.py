"""Tracers in flows whose answer is known."""

import numpy as np
import passive
import pytest
from nonlinear_relief import strong_tide_case
from passive import TORUS, WALLS, box, on_sides, results
from relief_flows import PERIOD
from support import build, finish, slopes, thorough_except

from parpe.mesh.grid import Coast, Grid
from parpe.tracers.cells import _joined_water


@pytest.mark.thorough
def test_a_closed_basin_keeps_a_uniform_tracer_a_total_and_a_range():
    assert max(passive.basin_errors()) < 1e-12


def test_a_ragged_coast_keeps_the_total():
    land = "sin(x / 2.9e3) * sin(y / 3.1e3 + x / 9e3) - 0.2 - 3 * exp(-(x^2 + y^2) / 2e8)"
    flow = {"initial__u": "0.05 * cos(y / 9e3) * (1 + z / 500)", "initial__v": "0.05 * sin(x / 7e3)", "time__end": 1e5}
    case = box(24, domain__land=land, tracers__dye={"initial": "x > 0"}, **on_sides(TORUS) | flow)
    total = results(case, "series").main_tracer_dye_total
    assert abs(total / total[0] - 1).max() < 1e-12


def test_nodes_that_meet_at_a_corner_are_joined():
    wet = np.zeros((5, 5))
    wet[1, 1] = wet[2, 2] = 0.1
    joined = _joined_water(Grid(0, 0, 1, 1, 4, 4, coast=Coast(wet, wet < 0.5)))
    np.testing.assert_array_equal(np.argwhere(joined), [[1, 1], [1, 2], [2, 1], [2, 2]])


def test_no_dye_crosses_a_dam():
    case = box(24, domain__land="2500 - abs(x - 300)", initial__v="0.1 * sin(x / 5e3)", initial__u="0.1 * cos(pi * z / depth)",
               mixing__diffusivity=100, tracers__dye={"initial": "x < 0"}, time__end=1e5, **on_sides(WALLS))  # fmt: skip
    dye = results(case, "main").dye[-1]
    assert dye.sel(x=slice(2e3, None)).max() == 0 and dye.sel(x=slice(-2e3)).min() == 1


@pytest.mark.thorough
def test_a_gaussian_goes_round():
    assert passive.rotation_error() < 0.012


@pytest.mark.thorough
def test_a_narrow_patch_hardly_overshoots_even_within_a_wider_range():
    assert passive.overshoot() < 0.06


@pytest.mark.parametrize("kind", ["characteristic", "absorbing"])
def test_a_patch_leaves(kind):
    assert 0 <= passive.left_behind(boundary__kind=kind) < 1e-5


@pytest.mark.parametrize("speed", [0.4, -0.4])
def test_what_comes_in_converges_on_the_boundary_values(speed):
    def error(cells):
        wave = f"sin((x - {speed} * t) / 12e3) * (1 + z / depth)"
        dye = {"initial": wave.replace("* t", "* 0"), "boundary": wave}
        case = box(physics__mean_flow=speed, domain__nx=cells, domain__ny=4, time__end=3e5, tracers__dye=dye)
        found = results(case, "main", z=[-500]).dye[-1]
        return float(abs(found - np.sin((found.x - speed * 3e5) / 12e3) / 2).mean())

    errors = [error(cells) for cells in (48, 96)]
    assert errors[0] < 2e-3 and slopes(errors) > 1.7


def test_a_wave_lifts_a_tracer_as_it_does_the_buoyancy():
    """Water that began at z₀ has z₀ = z + ψ / N²."""
    start = {"initial__wave": None, "initial__u": "0.002 * mode_u(1, z) * sin(pi * x / 32e3)"}
    case = passive.wave_case(periods=1.3, tracers__height={"initial": "z"}, **start)
    end = results(case, "main", z=np.linspace(-900, -100, 9)).isel(time=-1)
    lift = end.psi / 3e-3**2
    assert abs(lift).max() > 0.5 and abs(end.height - end.z - lift).max() < 0.01 * abs(lift).max()


@pytest.mark.thorough
def test_the_tide_lifts_it_so_over_a_ridge():
    level = dict.fromkeys(("initial", "boundary"), "0.016 * exp(z / 1000)")
    water = {"physics__buoyancy_frequency": "4e-3 * exp(z / 2000)", "domain__modes": 8, "numerics__tracer_levels": 100}
    case = strong_tide_case(0.02, time__end=2.7 * PERIOD, tracers__b=level, **water)
    main = results(case, "main", z=np.linspace(-1400, -100, 14))
    change, psi = main.b[-1] - main.b[0], main.psi[-1]
    assert np.sqrt(((change - psi) ** 2).sum() / (psi**2).sum()) < 0.03


def test_a_source_and_a_decay_are_exact_in_still_water():
    dye = {"initial": 2, "source": "1e-4 * (1 + z / depth)", "decay": "1e-4 * (1 + x / 1e5)"}
    main, series = results(
        box(8, tracers__dye=dye, tracers__pulse={"initial": 0, "source": "2e-8 * t"}), "main", "series"
    )
    rate = 1e-4 * (1 + main.x / 1e5)
    level = 1e-4 * (1 + main.z / 1000) / rate
    assert abs(main.dye[-1] - level - (2 - level) * np.exp(-rate * 1e4)).max() < 1e-12
    np.testing.assert_allclose(series.main_tracer_pulse_total, 1e-8 * series.time**2 * 16e3**2 * 1000, rtol=1e-12)


def test_a_brief_release_gives_its_whole_amount():
    """It begins and ends within one of the tracer's steps."""
    case = box(8, time__steps=10, tracers__spill={"initial": 0, "source": "(t > 4321) * (t < 5555)"})
    np.testing.assert_allclose(results(case, "main").spill[-1], 1234, rtol=2e-3)


@pytest.mark.thorough
@pytest.mark.parametrize("changes", [{"domain__modes": 0}, {"numerics__tracer_levels": 1}])
def test_the_fewest_modes_and_levels(changes):
    series = results(
        passive.basin_case(0.1, mixing__diffusivity=100, mixing__vertical_diffusivity=1, **changes), "series"
    )
    assert abs(series.main_tracer_patch_total / series.main_tracer_patch_total[0] - 1).max() < 1e-12


def test_a_decaying_patch_stays_within_its_decayed_range():
    case = box(
        24,
        physics__mean_flow=0.5,
        time__end=1e5,
        tracers__dye={"initial": "abs(x) < 5e3", "decay": 2e-5},
        **on_sides(TORUS),
    )
    assert 0.9 < results(case, "main").dye[-1].max() / np.exp(-2) < 1 + 1e-12


@pytest.mark.parametrize("refine", thorough_except([1, 3], 1))
def test_a_nest_takes_its_parents_tracer(refine):
    flow = {f"{table}__{name}": each for table in ("initial", "boundary") for name, each in (("u", 0.1), ("v", -0.05))}
    dye = {"initial": "exp(-((x + 27e3)^2 + (y - 14e3)^2) / (2 * 8e3^2))"}
    case = box(
        time__end=2.7e5, nest__x=[-12e3, 12e3], nest__y=[-12e3, 12e3], nest__refine=refine, tracers__dye=dye, **flow
    )
    found = results(case, "nest", z=[-500]).dye
    errors = abs(found[-1, 0] - np.exp(-(found.x**2 + (found.y - 500) ** 2) / 128e6))
    # A node on a side holds the mean of the half cell within it.
    assert found[0].max() < 0.2 and errors[1:-1, 1:-1].max() < 0.015 and errors.max() < 0.04


def test_what_is_stored_does_not_change_it():
    often, never = (passive.periodic(output__interval=each) for each in (100, None))
    stepped = finish(build(never)).tracers
    with stepped.caught_up(6000):
        expected = stepped.domains["main"].pieces()["tracer_dye"].values[0].copy()
    np.testing.assert_array_equal(results(often, "main", z=[-1000]).dye[-1, 0], expected)
