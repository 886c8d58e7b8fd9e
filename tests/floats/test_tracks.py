"""Floats in flows whose answer is known; at sides and coasts; and their file."""

import numpy as np
import passive
import pytest
import xarray as xr
from passive import WALLS, box, on_sides, results
from support import execute

import parpe

CURRENT = {f"{table}__{name}": each for table in ("initial", "boundary") for name, each in (("u", 0.1), ("v", 0.05))}


@pytest.mark.parametrize("changes", [{}, {"time__steps": 95}, {"output__interval": 13e3}])
def test_an_inertial_circle(changes):
    assert passive.inertial_circle_error(**changes) < 8e-4


@pytest.mark.parametrize(("cells", "within"), [(16, 0.005), (32, 0.001)])
def test_stokes_drift(cells, within):
    assert passive.stokes_drift_error(cells) < within


@pytest.mark.thorough
def test_they_keep_their_buoyancy_in_the_strong_tide():
    positions = [[x, 5e3, z] for x in (2e4, 6e4, 8e4) for z in (-60, -120, -300, -800, -1400)]
    assert passive.buoyancy_kept(positions, domain__modes=8).max() < 0.05


def test_mode_0_carries_them_over_a_ridge_at_the_same_share_of_the_depth():
    """With the transport Q, the time to x is ∫ H dx / Q."""
    ridge = {
        "domain__bottom": "1000 - 400 * cos(pi * x / 96e3)^2",
        "domain__depth": None,
        "domain__modes": 0,
        "domain__ny": 4,
    }
    flow = {"initial__u": "100 / (1000 - 400 * cos(pi * x / 96e3)^2)", "time__end": 3e5, "time__steps": 60}
    case = box(floats__positions=[[-2e4, 0, -300]], **ridge | flow | on_sides(passive.TORUS))
    track = results(case, "floats").isel(trajectory=0)
    depth, volume = (
        1000 - 400 * np.cos(np.pi * track.x / 96e3) ** 2,
        800 * track.x - 96e5 / np.pi * np.sin(np.pi * track.x / 48e3),
    )
    assert track.x[-1] > 2e4 and abs(volume - volume[0] - 100 * track.time).max() < 3e4
    np.testing.assert_allclose(track.z / depth, float(track.z[0] / depth[0]), rtol=1e-5)


def test_they_go_round_both_periods():
    case = passive.periodic(initial__u=3, initial__v=-2.5)
    tracks = results(case, "floats")
    for axis, speed in (("x", 3), ("y", -2.5)):
        found = tracks[axis]
        assert abs(found).max() <= 3e4 and (abs(found.diff("time")) > 3e4).any()
        np.testing.assert_allclose(np.unwrap(found, period=6e4), found[:, 0] + speed * tracks.time, atol=1e-6)
    assert not tracks.status.any()


def test_one_that_leaves_stops_on_the_side_and_is_marked(tmp_path):
    case = box(
        12, time__end=1e5, floats__positions=[[8e3, 0, -100], [-1e4, 0, -100]], tracers__dye={"initial": 1}, **CURRENT
    )
    figures = parpe.simulate(case, tmp_path, quiet=True).summary["figures"]
    gone, stays = (parpe.open_run(tmp_path / "floats.nc").isel(trajectory=each) for each in (0, 1))
    np.testing.assert_allclose([gone.x[-1], gone.y[-1], stays.x[-1], stays.y[-1]], [12e3, 2e3, 0, 5e3], atol=1e-6)
    assert (gone.status == 1).sel(time=slice(4.4e4, None)).all() and not gone.status.sel(time=slice(4e4)).any()
    assert (gone.dye.isnull() == (gone.status == 1)).all() and not stays.status.any()
    assert (figures["floats_afloat"], figures["floats_left"], figures["floats_stranded"]) == (1, 1, 0)


@pytest.mark.thorough
def test_a_wall_holds_them_and_a_coast_strands_them():
    """At the lid, mode 1 runs towards the east and the bottom's water comes back."""
    flow = {"forcing__u": "1e-4 * mode_u(1, z)", "mixing__cooling": 1e-3, "mixing__drag": 1e-4, "time__end": 2e5}
    at_a_wall, at_a_coast = (
        results(box(16, floats__positions=[[5e3, 0, 0]], **flow | on_sides(WALLS) | land), "floats").isel(
            trajectory=0, time=-1
        )
        for land in ({}, {"domain__land": "x - 10.5e3"})
    )
    assert at_a_wall.status == 0 and 15.9e3 < at_a_wall.x <= 16e3 and at_a_wall.z == 0
    assert at_a_coast.status == 2 and abs(at_a_coast.x - 10.5e3) < 1e3


def test_in_a_nest_they_follow_its_finer_flow():
    """A jet that the main grid's nodes miss."""
    jet = {"initial__u": "0.1 * mode_u(1, z) * exp(-((y - 1200) / 700)^2)", "time__end": 50, "time__steps": 2}
    case = box(12, floats__positions=[[0, 1200, 0]], nest__x=[-6e3, 6e3], nest__y=[-6e3, 6e3], nest__refine=5, **jet)
    assert results(case, "floats").x[0, -1] == pytest.approx(5, rel=0.005)


def test_they_record_the_buoyancy_and_the_tracers_where_they_are():
    start = {
        "initial__psi": "1e-4 * sin(pi * z / depth) * cos(x / 9e3)",
        "tracers__dye": {"initial": "x / 1e3 + y / 1e4 + z / 100"},
    }
    found = results(box(24, floats__positions=[[3.3e3, -7.7e3, -420], [-24e3, 24e3, -77]], **start), "floats").isel(
        time=0
    )
    psi = 1e-4 * np.sin(np.pi * found.z / 1000) * np.cos(found.x / 9e3)
    np.testing.assert_allclose([found.psi, found.buoyancy - 9e-6 * found.z], [psi, psi], atol=1e-8)
    np.testing.assert_allclose(found.dye, found.x / 1e3 + found.y / 1e4 + found.z / 100, atol=1e-12)


def test_their_release_and_their_records():
    case = box(
        12,
        floats__positions=[[0, 0, -1]],
        floats__release="0.5 hours",
        floats__interval=3000,
        time__steps=20,
        **CURRENT,
    )
    track = results(case, "floats").isel(trajectory=0)
    np.testing.assert_allclose(track.time, [2000, 5000, 8000, 10000])
    np.testing.assert_allclose(track.x, 0.1 * (track.time - 2000), atol=1e-9)


@pytest.mark.portability
@pytest.mark.parametrize("in_degrees", [False, True])
def test_the_file_follows_cf(in_degrees, tmp_path):
    box = (
        {"longitude": [179, -179], "latitude": [30, 31], "spacing": 2e4}
        if in_degrees
        else {"length_x": 1e3, "length_y": 1e3, "nx": 4, "ny": 4}
    )
    case = parpe.Case(
        domain=box | {"depth": 100, "modes": 1}, physics={"buoyancy_frequency": 1e-3}, time={"end": 600, "start": "2020-03-01"},
        floats={"positions": [[180.3, 30.5, -10], [179.5, 30.4, -20]]}, tracers={"dye": {"initial": 1, "units": "kg m-3"}},
    )  # fmt: skip
    path = parpe.simulate(case, tmp_path, quiet=True).out / "floats.nc"
    checked = execute(["compliance-checker", "--test", "cf:1.8", path])
    assert checked.returncode == 0 and "All tests passed" in checked.stdout, checked.stdout
    with xr.open_dataset(path, engine="netcdf4") as tracks:
        assert tracks.x.dims == tracks.z.dims == ("trajectory", "time") and tracks.time[-1] == np.datetime64(
            "2020-03-01T00:10"
        )
        found = (tracks.lon % 360, tracks.lat) if in_degrees else (tracks.x, tracks.y)
        np.testing.assert_allclose(np.array(found)[..., 0], [[180.3, 179.5], [30.5, 30.4]])
