"""A piece of the real ocean: places, and files on longitudes and latitudes."""

import shutil
import tracemalloc

import numpy as np
import pyproj
import pytest
import xarray as xr
from layouts import assert_layout_agrees
from ocean_files import GLOBE, axes_around, box_around, copernicus, era5, region, rotation, twin_errors, write_hycom
from support import assert_same_results, build, fields, finish, relative, save, shared_data, signal_at, solve

import parpe
from parpe.case.case import resolved
from parpe.cli import main
from parpe.parallel import launcher
from parpe.sources.forcing import Places

MIDDLE = (-0.4, 45.0)
QUICK = {"domain.spacing": 2e4, "time.end": "2 hours", "time.steps": 6}


@pytest.fixture(scope="module")
def data():
    return copernicus(*axes_around(MIDDLE, count=41), MIDDLE, days=2)


def written(data, path):
    data.to_netcdf(path)
    return path


def start_of(path, middle=MIDDLE, **changes):
    model = build(region(path, middle, **(QUICK | changes)))
    return model.plan.background.as_speeds(fields(model.main), axis=1)


def with_a_coast(data):
    """Land in the north-east, and a shelf before it."""
    beyond = data.longitude + data.latitude - sum(MIDDLE)
    return data.where((beyond < 2) & ((beyond < 1.2) | (data.depth < 900)))


def place(longitude, latitude, **tables):
    box = {"longitude": longitude, "latitude": latitude, "spacing": 5e4, "depth": 4000, "modes": 1}
    physics = {"buoyancy_frequency": 2e-3} | tables.pop("physics", {})
    return parpe.Case(domain=box | tables.pop("domain", {}), physics=physics, **({"time": {"end": 3600}} | tables))


@pytest.mark.thorough
@pytest.mark.parametrize("middle", [(180, -35), (-20, 60)])
def test_an_eddy_on_the_globe_runs_as_its_twin_on_a_plane(tmp_path, middle):
    assert max(twin_errors(tmp_path, middle)) < 0.02


@pytest.mark.parametrize(
    "box", [([170, -175], [-40, -30]), ([350, 5], [-4, 6]), ([-30, 30], [-5, 5]), ([100, 150], [58, 62])]
)
def test_the_map_lies_within_its_box_and_keeps_lengths(box):
    case = place(*box)
    plan = build(case).plan
    grid, on_the_globe = plan.grids["main"], resolved(case).map_projection.on_the_globe
    lon, lat = on_the_globe(grid.x, grid.y[:, None])
    assert box[1][0] <= lat.min() and lat.max() <= box[1][1] and np.ptp(lon) <= (box[0][1] - box[0][0]) % 360
    bearing, _, length = GLOBE.inv(lon[:, :-1], lat[:, :-1], lon[:, 1:], lat[:, 1:])
    distortion = resolved(case).map_projection.distortion(resolved(case).extent)
    assert np.abs(5e4 / length - 1).max() == pytest.approx(distortion, rel=0.1)
    assert (
        np.abs(bearing - 90 - np.degrees(resolved(case).map_projection.east(grid.x[:-1], grid.y[:, None]))).max() < 0.02
    )
    np.testing.assert_allclose(plan.background.rotation(grid.x, grid.y[:, None]), rotation(lat))
    assert str(parpe.load_case(case)) == str(case) and "nx" not in str(case)


def test_each_node_turns_at_the_rate_of_its_own_latitude(tmp_path):
    case = place(
        [10, 40],
        [50, 65],
        physics={"nonlinear": False, "buoyancy_frequency": 1e-6},
        initial={"u": "0.1 * mode_u(1, z)"},
    )
    end = parpe.open_run(parpe.simulate(case, tmp_path, quiet=True).out, z=0).isel(time=-1, z=0)
    np.testing.assert_allclose(end.v, -0.1 * np.sin(3600 * rotation(end.lat)), atol=2e-5)


def test_a_large_box_is_warned_of_or_refused():
    assert "scale is off by up to 2.1%" in build(place([0, 30], [20, 45])).plan.remarks.warnings[0]
    with pytest.raises(parpe.InputError, match="the limit is 5%"):
        place([0, 70], [-10, 50])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"domain": {"nx": 10}}, "domain.nx follows from"),
        ({"physics": {"coriolis": 1e-4}}, "physics.coriolis follows from"),
        ({"domain": {"spacing": None}}, "domain.spacing is missing"),
        ({"domain": {"longitude": [10, 0]}}, "west edge first"),
        ({"physics": {"mean_flow": 1}}, "domain.longitude and physics.mean_flow"),
        ({"numerics": {"scheme": "split-upwind"}}, "domain.longitude needs"),
        ({"nest": {"x": [1e5, 2e5], "y": [41, 43]}}, "both are in degrees"),
        ({"physics": {"buoyancy_frequency": None}}, "or a file with temperature and salinity"),
    ],
)
def test_mistakes_in_a_place_are_named(tables, message):
    with pytest.raises(parpe.InputError, match=message):
        place([0, 10], [40, 46], **tables)


def test_nests_and_formulas_take_degrees():
    nests = ({"x": [178, -177], "y": [-36, -32]}, {"longitude": [178, 183], "latitude": [-36, -32]})
    one, two = (build(place([170, -170], [-40, -30], nest=nest, domain={"land": "lon - 186"})) for nest in nests)
    lon, lat = one.plan.case.map_projection.on_the_globe(one.nest.grid.x, one.nest.grid.y[:, None])
    assert one.nest.grid == two.nest.grid and np.allclose([lon.mean(), lat.mean()], [180.5, -34], atol=0.3)
    assert 0.15 < one.main.grid.coast.land.mean() < 0.2


@pytest.mark.thorough
def test_hycom_and_copernicus_give_the_same_start(tmp_path, data):
    hycom = write_hycom(tmp_path / "hycom.nc", *axes_around(MIDDLE, count=41), MIDDLE)
    assert (
        relative(
            start_of(hycom, **{"boundary.file": None}),
            start_of(written(data, tmp_path / "c.nc"), **{"boundary.file": None}),
        )
        < 0.02
    )


def test_other_spellings_of_a_file_give_the_same_start(tmp_path, data):
    expected = start_of(written(data, tmp_path / "plain.nc"))
    other = data.isel(latitude=slice(None, None, -1), depth=slice(None, None, -1)).transpose(
        "time", "longitude", "depth", ...
    )
    other["thetao"] = (other.thetao + 273.15).assign_attrs(data.thetao.attrs, units="K")
    other = other.rename(thetao="a", uo="b")
    files = [written(other[names], tmp_path / f"{names[0]}.nc") for names in (["a", "so"], ["b", "vo"])]
    assert relative(start_of(files), expected) < 1e-9


def test_the_kind_of_temperature_matters_and_is_told(tmp_path, data):
    speeds = {}
    for kind, name in (("potential", "potential_"), ("conservative", "conservative_"), ("in situ", "")):
        named = data.assign(thetao=data.thetao.assign_attrs(standard_name=f"sea_water_{name}temperature"))
        plan = build(region(written(named, tmp_path / f"{kind}.nc"), MIDDLE, **QUICK)).plan
        assert any(f"has {kind} temperature" in note for note in plan.remarks.notes)
        speeds[kind] = plan.modes.speeds[1]
    assert speeds["in situ"] > 1.005 * speeds["potential"]  # compression has warmed the deep water
    assert 0 < abs(speeds["conservative"] / speeds["potential"] - 1) < 0.005


def test_a_balanced_flow_is_balanced_in_each_mode_on_few_levels(tmp_path):
    coarse = copernicus(*axes_around(MIDDLE), MIDDLE, 4400 * np.linspace(0.04, 1, 12) ** 2.5, size=0.2).isel(time=0)
    model = build(region(written(coarse, tmp_path / "coarse.nc"), MIDDLE, 5e3, 5))
    grid, (_, v, psi) = model.main.grid, fields(model.main).swapaxes(0, 1)
    slopes = np.gradient(-psi * model.plan.modes.scale_heights[:, None, None], grid.dx, axis=-1)
    coriolis = model.plan.background.rotation(grid.x, grid.y[:, None])
    # The weakest modes are a fiftieth of mode 1. With ψ projected by itself, they would be up to 97% out of balance.
    slopes, balancing = (each[1 : model.plan.modes.count] for each in (slopes, coriolis * v))
    assert relative(slopes, balancing) < 0.01 and max(map(relative, slopes, balancing)) < 0.1


@pytest.mark.thorough
def test_a_global_file_is_read_across_its_seam_and_only_there(tmp_path):
    lon, lat, depths = np.arange(0, 360, 0.5), np.arange(-70, 70, 0.5), np.linspace(0, 4000, 12)
    box = copernicus(np.arange(-6, 6, 0.5), np.arange(40, 50, 0.5), MIDDLE, depths).isel(time=0).astype("f4")
    whole = box.assign_coords(longitude=box.longitude % 360).sortby("longitude").reindex(longitude=lon, latitude=lat)
    starts, peaks = [], []
    for path in [written(box, tmp_path / "box.nc")] * 2 + [written(whole, tmp_path / "whole.nc")]:
        tracemalloc.start()
        starts.append(start_of(path, **{"domain.modes": 2}))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert relative(starts[2], starts[1]) < 1e-9 and peaks[2] < peaks[1] + 1e6


def test_the_files_coast_becomes_the_runs_and_its_shelf_is_filled(tmp_path, data):
    model = build(region(written(with_a_coast(data), tmp_path / "coast.nc"), MIDDLE, **QUICK))
    grid = model.main.grid
    lon, lat = model.plan.case.map_projection.on_the_globe(grid.x, grid.y[:, None])
    beyond = lon + lat - sum(MIDDLE)
    assert grid.coast.land[beyond > 2.15].all() and not grid.coast.land[beyond < 1.85].any()
    told = next(each for each in [*model.plan.remarks.warnings, *model.plan.remarks.notes] if "is filled" in each)
    share = float(told.split("no water in ")[1].split("%")[0]) / 100
    assert share == pytest.approx(np.mean(beyond[beyond < 2] > 1.2) * 3100 / 4000, rel=0.2)
    with pytest.raises(parpe.InputError, match="parpe fills up to 50%"):
        build(region(written(data.where(data.depth < 900), tmp_path / "shallow.nc"), MIDDLE, **QUICK))


@pytest.mark.thorough
def test_a_front_that_the_modes_cannot_follow_is_pointed_out(tmp_path, data):
    front = data.assign(
        thetao=(data.thetao + 7 + 7 * np.tanh(3 * (data.longitude - MIDDLE[0]))).assign_attrs(data.thetao.attrs)
    )
    for name, each in (("eddy", data), ("front", front)):
        case = region(written(each, tmp_path / f"{name}.nc"), MIDDLE, 2e4, **{"time.end": "1 day"})
        warnings = build(case).plan.remarks.warnings
        assert any("holds a front" in warning for warning in warnings) == (name == "front")


def test_other_grids_are_refused_by_name(tmp_path, data):
    lon, lat = xr.broadcast(data.longitude, data.latitude)
    nemo = data.assign(nav_lon=lon + lat / 10, nav_lat=lat).drop_vars(["longitude", "latitude"])
    nemo = nemo.rename(longitude="x", latitude="y")
    for number, (other, message) in enumerate(
        [
            (nemo, "curvilinear grid, with nav_lon and nav_lat"),
            (data.rename(depth="s_rho"), r"terrain-following levels \(s_rho\)"),
            (data.drop_vars("so"), "no variable salinity"),
            (data.isel(longitude=slice(20, None)), "covers longitudes from"),
            (data.assign(thetao=data.thetao + 273.15), r"thetao reaches 29\d.* degC, as no sea does"),
        ]
    ):
        with pytest.raises(parpe.InputError, match=message):
            build(region(written(other, tmp_path / f"{number}.nc"), MIDDLE, **QUICK))


@pytest.mark.parametrize(
    ("kind", "stress"),
    [({}, 1.22 * (0.49 + 0.065 * 15) * 1e-3 * 15**2), ({"names": ("metss", "mntss"), "units": "N m**-2"}, 15.0)],
)
def test_a_westerly_from_a_global_file_pushes_eastward(tmp_path, kind, stress):
    wind = written(era5(lambda lon, lat, t: 15 + 0 * t, lambda lon, lat, t: 0 * t, **kind), tmp_path / "wind.nc")
    plan = build(place([-15, 15], [55, 65], forcing={"file": wind})).plan
    grid = plan.grids["main"]
    along_x, along_y = (push.pattern[0] for push in plan.inputs.forcing.at(Places(grid.x, grid.y, slice(None)))(600.0))
    lon, lat = plan.case.map_projection.on_the_globe(grid.x, grid.y[:, None])
    ahead = plan.case.map_projection.on_the_globe(grid.x + along_x, grid.y[:, None] + along_y)
    np.testing.assert_allclose(np.hypot(along_x, along_y), stress, rtol=1e-6)
    np.testing.assert_allclose(GLOBE.inv(lon, lat, *ahead)[0], 90, atol=0.01)


def eastward_stress(files, time):
    plan = build(
        place([-2, 2], [58, 62], forcing={"file": files}, time={"start": "2024-05-01T12:00", "end": 7200})
    ).plan
    return plan.inputs.forcing.at(Places(np.zeros(1), np.zeros(1), slice(None)))(time)[0].pattern.item(), plan.remarks


@pytest.mark.parametrize(("names", "seconds"), [(("ewss", "nsss"), 3600), (("avg_iews", "avg_inss"), 1)])
def test_era5s_stresses_hold_for_the_hour_before(tmp_path, names, seconds):
    """The stress is t / 10⁵ s, whose mean over the hour before t is its value half an hour earlier."""
    units = "N m**-2" + " s" * (seconds > 1)
    stress = era5(
        lambda lon, lat, t: seconds * (t - 1800) / 1e5, lambda lon, lat, t: 0 * t, names, units, 4, 10, every=1
    )
    found, remarks = eastward_stress(written(stress, tmp_path / "stress.nc"), 5000.0)
    assert found == pytest.approx(0.05, rel=1e-5) and any("the hour before" in note for note in remarks.notes)


def test_sums_over_an_unknown_time_are_refused_unless_there_is_a_wind(tmp_path):
    def even(lon, lat, t):
        return 5 + 0 * t

    sums = written(era5(even, even, ("ewss", "nsss"), "N m**-2 s", step=10), tmp_path / "sums.nc")
    hourly = era5(even, even, ("ewss", "nsss"), "N m**-2 s", step=10, every=1)
    forecast = hourly.assign_coords(step=("valid_time", np.arange(31), {"standard_name": "forecast_period"}))
    for path in (sums, written(forecast, tmp_path / "forecast.nc")):
        with pytest.raises(parpe.InputError, match="ewss is summed over a time that the file does not give"):
            eastward_stress(path, 0.0)
    found, _ = eastward_stress([sums, written(era5(even, even, step=10), tmp_path / "wind.nc")], 0.0)
    assert found == pytest.approx(1.22 * 1.2e-3 * np.hypot(5, 5) * 5)


def test_a_download_without_its_wind_is_named(tmp_path):
    stress = era5(lambda lon, lat, t: 0.1 + 0 * t, lambda lon, lat, t: 0 * t, ("iews", "inss"), "N m**-2", step=10)
    _, remarks = eastward_stress(written(stress.drop_vars("inss"), tmp_path / "half.nc"), 0.0)
    assert any("its stress_y is taken as zero" in warning for warning in remarks.warnings)
    with pytest.raises(parpe.InputError, match=r"no variable of a stress, a 10 m wind or a tendency, only .*sshf"):
        eastward_stress(written(stress.rename(iews="sshf", inss="slhf"), tmp_path / "heat.nc"), 0.0)


@pytest.mark.parametrize(
    ("content", "name"),
    [(b"PK\x03\x04..", "a zip archive"), (b"\x1f\x8b\x08.", "a gzip"), (b"GRIB..", "GRIB"), (b"<html>", "a web page")],
)
def test_a_download_in_another_format_is_named(tmp_path, content, name):
    (tmp_path / "wind.nc").write_bytes(content)
    with pytest.raises(parpe.InputError, match=f"is not a NetCDF file, but {name}"):
        eastward_stress(tmp_path / "wind.nc", 0.0)


def everything(folder, data):
    wind = era5(lambda lon, lat, t: 8 + lon + t / 1e4, lambda lon, lat, t: lat / 10 + 0 * t)
    longitude, latitude = box_around(MIDDLE, 150e3)
    nest = {"nest.longitude": longitude, "nest.latitude": latitude, "nest.refine": 2, "boundary.kind": "absorbing"}
    files = {
        "initial.file": written(with_a_coast(data).isel(time=0), folder / "start.nc"),
        "forcing.file": written(wind, folder / "wind.nc"),
    }
    return region(written(with_a_coast(data), folder / "sea.nc"), MIDDLE, **(QUICK | nest | files))


@pytest.mark.thorough
@pytest.mark.mpi(min_size=12)
def test_layouts_agree(shared_path, data):
    if launcher.world().rank == 0:
        save(everything(shared_path, data), shared_path / "case.toml")
    launcher.world().collect(None)
    case = parpe.load_case(shared_path / "case.toml")
    assert_layout_agrees(case, 3, 2, 2)


@pytest.mark.thorough
def test_a_resume_needs_no_start_file_and_results_are_on_the_globe(tmp_path, data):
    case = everything(tmp_path, data)
    parpe.simulate(case, tmp_path / "unbroken", quiet=True)
    with signal_at(2):
        parpe.simulate(case, tmp_path / "resumed", quiet=True)
    shutil.move(tmp_path / "start.nc", tmp_path / "gone.nc")
    parpe.simulate(tmp_path / "resumed/case.toml", tmp_path / "resumed", resume=True, quiet=True)
    assert_same_results(tmp_path / "unbroken", tmp_path / "resumed")
    assert main(["export", str(tmp_path / "resumed"), str(tmp_path / "out.nc"), "--times", "0"]) == 0
    with xr.open_dataset(tmp_path / "out.nc") as out:
        to_map = pyproj.Transformer.from_crs(
            "EPSG:4326", pyproj.CRS.from_cf(out[out.u.grid_mapping].attrs), always_xy=True
        )
        np.testing.assert_allclose(to_map.transform(out.lon, out.lat), np.meshgrid(out.x, out.y), atol=0.01)
        turned = (out.u + 1j * out.v) * np.exp(-1j * np.radians(out.lon - MIDDLE[0]) * np.sin(np.radians(45)))
        np.testing.assert_allclose(out.u_east + 1j * out.v_north, turned, atol=1e-3 * float(abs(turned).max()))
        assert out.u_east.standard_name == "eastward_sea_water_velocity" and out.u_east.isnull().any()


@pytest.mark.thorough
def test_the_report_draws_maps(tmp_path, data):
    parpe.simulate(everything(tmp_path, data), tmp_path / "run", quiet=True)
    assert main(["report", str(tmp_path / "run")]) == 0
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert "within longitudes" in page and "drag law" in page


@pytest.mark.thorough
@pytest.mark.parametrize("box", [([-17.2, -13.7], [46.7, 48.4], 4000, 6), ([-9, -4.5], [57, 60], 120, 4)])
def test_glorys_runs_as_it_was_downloaded(tmp_path, box):
    path, domain = (
        shared_data("ocean/GLORYS_coarse_test_data.nc"),
        dict(zip(("longitude", "latitude", "depth", "modes"), box)),
    )
    case = parpe.Case(
        domain=domain | {"spacing": 1e4}, time={"end": "2 days"}, initial={"file": path}, boundary={"file": path}
    )
    speeds = parpe.open_run(parpe.simulate(case, tmp_path, quiet=True).out / "series.nc").main_u_linf
    assert 0.1 < speeds[0] < 0.5 and speeds.max() < 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["characteristic", "absorbing"])
def test_glorys_lasts_a_month(kind):
    path = shared_data("ocean/GLORYS_coarse_test_data.nc")
    box = {"longitude": [-17.2, -13.7], "latitude": [46.7, 48.4], "spacing": 5e3, "depth": 4000, "modes": 6}
    case = parpe.Case(
        domain=box, time={"end": "30 days"}, initial={"file": path}, boundary={"file": path, "kind": kind}
    )
    assert np.abs(solve(case)[:, :2]).max() < 0.5


def test_the_skew_form_keeps_a_rough_flows_energy(tmp_path, data, monkeypatch):
    """There is no damping, and one N. What is left comes from mode 0, which lives on other points."""
    noise = (
        np.random.default_rng(0).normal(size=(1, 1, 41, 41)) * np.cos(np.pi * data.depth.values / 4000)[:, None, None]
    )
    rough = data.assign(uo=data.uo.copy(data=np.tile(0.3 * noise, (2, 1, 1, 1))), vo=0 * data.vo)
    closed = {f"boundary.{side}": "wall" for side in ("west", "east", "south", "north")} | {"boundary.file": None}
    changes = {"physics.buoyancy_frequency": 2e-3, "numerics.dissipation": 0, "time.end": "1 day", "time.steps": 200}
    case = region(written(rough, tmp_path / "rough.nc"), MIDDLE, 1.2e4, 2, **(closed | changes))

    def change():
        scheme = finish(build(case)).main.scheme
        return abs(scheme.energy().sum() / scheme.budget.totals[-1] - 1)

    kept = change()
    monkeypatch.setattr("parpe.planning.plan.bringer_of_end_buoyancy", lambda *_: "")
    assert kept < change() / 5
