"""The real air: files on pressure levels, and results on them."""

import re
import tracemalloc

import netCDF4
import numpy as np
import pytest
import xarray as xr
from air_files import DEPTH, GRAVITY, HECTOPASCALS, MIDDLE, N, air_case, era5, forecast_errors, twin_errors
from layouts import assert_layout_agrees
from ocean_files import axes_around, copernicus
from support import assert_same_results, build, fields, relative, shared_data, signal_at

import parpe
from parpe.cli import main
from parpe.parallel import launcher
from parpe.planning.preview import preview

QUICK = {
    "domain__spacing": 1e5,
    "domain__modes": 4,
    "time__end": 1200,
    "time__steps": 4,
    "boundary__kind": "characteristic",
}
LEVEL = "pressure_level"


@pytest.fixture(scope="module")
def data():
    return era5(step=1.0, hours=(0, 6))


def written(data, path):
    data.to_netcdf(path)
    return path


def start_of(path, **changes):
    model = build(air_case(path, **QUICK | changes))
    return model.plan.background.as_speeds(fields(model.main), axis=1)


@pytest.fixture(scope="module")
def clean(data, tmp_path_factory):
    return start_of(written(data, tmp_path_factory.mktemp("air") / "clean.nc"))


def with_levels(data, name, values, **attributes):
    return data.rename({LEVEL: name}).assign_coords({name: (name, values, attributes)})


def heights(data, unit="gpm", per=1.0):
    return data.assign(z=(data.z / GRAVITY / per).assign_attrs(units=unit))


def thredds(data):
    """GFS as Unidata's server cuts it: levels in Pa that rise, and a wind at other heights beside."""
    names = {"u": "u-component_of_wind", "v": "v-component_of_wind", "t": "Temperature", "z": "Geopotential_height"}
    data = with_levels(heights(data), "isobaric1", 100 * HECTOPASCALS, units="Pa", positive="down").sortby("isobaric1")
    data = data.rename({old: f"{new}_isobaric" for old, new in names.items()})
    low = data["u-component_of_wind_isobaric"].isel(isobaric1=[0, 1]).rename(isobaric1="height_above_ground")
    data["u-component_of_wind_height_above_ground"] = low.assign_coords(height_above_ground=[10.0, 80.0])
    return data


SPELLINGS = {
    "ERA5 before 2024": lambda data: with_levels(data, "level", np.int32(HECTOPASCALS), units="millibars").sortby(
        "level"
    ),
    "GFS from THREDDS": thredds,
    "cfgrib": lambda data: with_levels(heights(data), "isobaricInhPa", HECTOPASCALS, units="hPa").rename(z="gh"),
    "GrADS": lambda data: with_levels(heights(data, "m"), "lev", HECTOPASCALS, units="millibar").rename(
        u="ugrdprs", v="vgrdprs", t="tmpprs", z="hgtprs"
    ),
    "NCL": lambda data: with_levels(data, "lv_ISBL0", 100 * HECTOPASCALS, units="Pa").rename(
        u="UGRD_P0_L100_GLL0", v="VGRD_P0_L100_GLL0", t="TMP_P0_L100_GLL0"
    ),
    "CMIP, from 0 to 360": lambda data: (
        with_levels(data, "plev", 100 * HECTOPASCALS)
        .rename(u="ua", v="va", t="ta")
        .assign_coords(longitude=data.longitude % 360)
        .sortby("longitude")
    ),
    "Celsius, and no geopotential": lambda data: data.drop_vars("z").assign(
        t=(data.t - 273.15).assign_attrs(units="degC")
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_providers_file_gives_the_same_start(tmp_path, data, clean, name):
    assert relative(start_of(written(SPELLINGS[name](data), tmp_path / "file.nc")), clean) < 1e-6


def test_a_file_for_each_field_as_noaa_has_them(tmp_path, data, clean):
    renamed = with_levels(heights(data, "m"), "level", HECTOPASCALS, units="millibar")
    for old, new in {"u": "uwnd", "v": "vwnd", "t": "air", "z": "hgt"}.items():
        written(renamed[old].rename(new), tmp_path / f"{new}.2024.nc")
    written(data.t.isel({LEVEL: 0}, drop=True).rename("air"), tmp_path / "air.sig995.2024.nc")
    assert relative(start_of(tmp_path / "*.2024.nc"), clean) < 1e-6


@pytest.mark.parametrize("form", [lambda data: data, heights, lambda data: heights(data, "dam", 10)])
def test_the_geopotential_alone_will_do(tmp_path, data, clean, form):
    assert relative(start_of(written(form(data).drop_vars("t"), tmp_path / "file.nc")), clean) < 0.003


@pytest.mark.parametrize("without", ["t", "z"])
def test_levels_below_the_ground_are_filled_and_make_no_land(tmp_path, data, clean, without):
    ground = 1010 - 250 * np.exp(-((data.longitude - 2) ** 2 + (data.latitude + 43) ** 2) / 9)
    path = written(data.drop_vars(without).where(data[LEVEL] < ground), tmp_path / "file.nc")
    assert relative(start_of(path), clean) < 0.05
    assert "as on levels below the ground" in "".join(preview(air_case(path, **QUICK)))


def test_the_stratification_is_the_mean_of_the_box(tmp_path, data):
    speeds = build(air_case(written(data, tmp_path / "file.nc"), **QUICK)).plan.modes.plain.speeds
    assert speeds[1:] == pytest.approx(N * DEPTH / np.pi / np.arange(1, 5), rel=0.01)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda data: data.sel({LEVEL: slice(1000, 500)}), {}, "from 1000 to 500 hPa.* the lid at 252.2 hPa"),
        (lambda data: data.drop_vars(["t", "z"]), {}, "nor temperature or geopotential on its pressure levels"),
        (lambda data: data.assign(t=(data.t - 273.15).drop_attrs()), {}, "as no air does"),
        (lambda data: heights(data, "").drop_vars("t"), {}, "Check its unit, which is m2 s-2"),
        (lambda data: with_levels(data, "level", 100 * HECTOPASCALS, units="hPa"), {}, "no pressures of the air"),
        (
            lambda data: with_levels(data, "level", HECTOPASCALS, long_name="model_level_number"),
            {},
            "lies on model levels",
        ),
        (lambda data: with_levels(data, "theta", 1300 - HECTOPASCALS, units="K"), {}, "lies on isentropic levels"),
        (lambda data: data.isel({LEVEL: 15}), {}, "only from several pressure levels"),
        (lambda data: data, {"domain__depth": 40e3}, "domain.depth may be 25000 m at most"),
        (lambda data: data, {"tide__period": 4e4, "tide__transport": [1, 0]}, r"cannot go together with \[tide\]"),
    ],
)
def test_refusals(tmp_path, data, change, settings, message):
    with pytest.raises(parpe.InputError, match=message):
        start_of(written(change(data), tmp_path / "file.nc"), **settings)


def test_the_sea_and_the_air_do_not_mix(tmp_path, data):
    sea = written(copernicus(*axes_around(MIDDLE, 9e5, 11), MIDDLE), tmp_path / "sea.nc")
    with pytest.raises(
        parpe.InputError, match=r"holds air on pressure levels, and cannot go together with .* boundary.file"
    ):
        start_of(written(data, tmp_path / "air.nc"), boundary__file=sea)


@pytest.mark.thorough
def test_a_global_file_costs_no_more_memory(tmp_path, data, clean):
    """Whole, it would take 6 GB. Only the box is written."""
    with netCDF4.Dataset(tmp_path / "global.nc", "w") as file:
        axes = {
            "time": 6.0 * np.arange(100), "level": HECTOPASCALS,
            "lat": (data.latitude.values[0] % 1 + np.arange(-90, 90)), "lon": (data.longitude.values[0] % 1 + np.arange(360)),
        }  # fmt: skip
        for (name, values), unit in zip(
            axes.items(), ("hours since 2024-05-01", "hPa", "degrees_north", "degrees_east")
        ):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = unit
        box = data.assign_coords(longitude=data.longitude % 360).sortby(["longitude", "latitude"])
        rows, columns = (
            np.searchsorted(axes[a], box[b] - 1e-6) for a, b in (("lat", "latitude"), ("lon", "longitude"))
        )
        for name in "uvtz":
            field = file.createVariable(name, "f8", tuple(axes), chunksizes=(1, 1, 30, 30))
            for record in range(6):
                field[record, :, rows, columns] = box[name].values[0]
    peaks = []
    for path in (written(data, tmp_path / "small.nc"), tmp_path / "global.nc"):
        tracemalloc.start()
        assert relative(start_of(path), clean) < 1e-6
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 1e6


def test_results_come_on_pressure_levels(tmp_path, data):
    parpe.simulate(air_case(written(data, tmp_path / "era5.nc"), **QUICK), tmp_path / "run", quiet=True)
    run = parpe.open_run(tmp_path / "run", pressure=[850e2, 500e2]).isel(time=0)
    given = data.isel(valid_time=0).sel({LEVEL: [850, 500]}).interp(longitude=run.lon, latitude=run.lat, method="cubic")
    assert (
        run.temperature.dims == ("pressure", "y", "x") and np.abs(run.temperature.values - given.t.values).max() < 0.05
    )
    assert np.abs(run.geopotential_height.values - given.z.values / GRAVITY).max() < 2.5
    assert main(["export", str(tmp_path / "run"), str(tmp_path / "out.nc"), "--pressure", "50000", "85000"]) == 0
    exported = xr.load_dataset(tmp_path / "out.nc").isel(time=0)
    assert exported.u_east.standard_name == "eastward_wind" and relative(exported.u_east.values, given.u.values) < 0.03
    np.testing.assert_array_equal(exported.temperature, run.temperature)
    for asked, message in (({"pressure": [500]}, "pressure is in Pa"), ({"pressure": [5e4], "z": [-1]}, "not both")):
        with pytest.raises(parpe.InputError, match=message):
            parpe.open_run(tmp_path / "run", **asked)


@pytest.mark.thorough
def test_a_nest_resumes_without_the_start_and_all_speak_of_air(tmp_path, data, capsys):
    start, sides = (written(data, tmp_path / name) for name in ("start.nc", "sides.nc"))
    case = air_case(start, **QUICK, boundary__file=sides, nest__longitude=[-5, 4], nest__latitude=[-46, -38])
    parpe.simulate(case, tmp_path / "unbroken")
    with signal_at(2):
        parpe.simulate(case, tmp_path / "resumed", quiet=True)
    start.unlink()
    parpe.simulate(case, tmp_path / "resumed", resume=True, quiet=True)
    assert_same_results(tmp_path / "unbroken", tmp_path / "resumed")
    assert main(["report", str(tmp_path / "resumed")]) == 0
    report = re.sub(
        r"<script.*?</script>|data:[^\"]*", "", (tmp_path / "resumed/report.html").read_text("utf-8"), flags=re.S
    )
    said = report + "".join(capsys.readouterr())
    assert "hPa" in report and "moisture" in report and not re.findall(r"\b(?:water|sea|ocean|salinity)\b", said)


@pytest.mark.mpi(min_size=4)
def test_layouts_agree(shared_path, data):
    if launcher.world().rank == 0:
        written(data, shared_path / "era5.nc")
    launcher.world().collect(None)
    assert_layout_agrees(air_case(shared_path / "era5.nc", **QUICK), 2, 2)


@pytest.mark.thorough
def test_a_jet_and_an_eddy_run_as_their_twin_on_a_plane(tmp_path):
    assert max(twin_errors(tmp_path)) < 0.03


@pytest.mark.thorough
def test_the_hardest_day_of_the_reanalysis(tmp_path):
    """The continuation of its data converges in a corner of the layers."""
    wind, unchanged, *_, at_the_sides = forecast_errors(shared_data("air/Catarina_NCEP-R2.nc"), 25, tmp_path)
    assert wind < 0.5 * unchanged and at_the_sides < 1.5 * unchanged
