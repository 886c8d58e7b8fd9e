"""Downloads of many files, and the times that means stand for."""

import numpy as np
import pytest
import xarray as xr
from small_sea import DAY, after, amplitudes, blown, current, driven, era5, glorys, planned, saved, stress, warned

import parpe

TOOLBOX = {"copernicusmarine_version": "2.1.2"}
STRESS = "N m**-2"


def stamped(data, days, **attributes):
    return data.assign_coords(time=after(DAY * np.array(days))).assign_attrs(attributes)


def assert_current_is_right(plan, days=(0.0, 0.7, 2.0), start=0.5):
    assert [current(plan, DAY * day) for day in days] == pytest.approx(0.2 + 0.01 * (start + np.array(days)), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "stamps", "attributes"),
    [
        (
            "a.nc",
            [0, 1, 2, 3],
            TOOLBOX | {"title": "daily mean fields from Global Ocean Physics Analysis and Forecast"},
        ),
        ("cmems_mod_glo_phy_my_0.083deg_P1D-m_multi-vars.nc", [0, 1, 2, 3], TOOLBOX),
        ("a.nc", [0, 1, 2, 3], {"subset:datasetId": "cmems_mod_ibi_phy_anfc_0.027deg-3D_P1D-m_202411"}),
        ("a.nc", [0.5, 1.5, 2.5, 3.5], TOOLBOX | {"title": "daily mean fields"}),
        ("a.nc", [0.5, 1.5, 2.5, 3.5], {"title": "daily mean fields"}),
    ],
    ids=["toolbox", "by its name", "portal", "an older toolbox", "original"],
)
def test_daily_means_stand_at_noon(tmp_path, name, stamps, attributes):
    plan = driven(saved(stamped(glorys(), stamps, **attributes), tmp_path / name))
    assert_current_is_right(plan)
    assert not plan.remarks.warnings


def test_instants_of_a_subset_stay_where_they_are(tmp_path):
    data = glorys([0, 1, 2, 3]).assign_attrs({"subset:datasetId": "cmems_mod_glo_phy-cur_anfc_0.083deg_PT6H-i"})
    assert_current_is_right(driven(saved(data, tmp_path / "a.nc")))


def test_monthly_means_in_a_file_each(tmp_path):
    firsts = np.array([-30, 0, 31, 61, 92])
    for first, middle in zip(firsts, (firsts[1:] + firsts[:-1]) / 2):
        marks = {"subset:datasetId": "cmems_mod_glo_phy_my_0.083deg_P1M-m_202311"}
        saved(stamped(glorys([middle]), [first], **marks), tmp_path / f"glorys_{first}.nc")
    assert_current_is_right(driven(tmp_path / "glorys_*.nc", end="40 days"), (0, 17, 40))


def test_a_subset_and_the_original_files_that_follow_it(tmp_path):
    saved(stamped(glorys([0.5, 1.5]), [0, 1], title="daily mean fields", **TOOLBOX), tmp_path / "a.nc")
    saved(glorys([1.5, 2.5, 3.5]), tmp_path / "b.nc")
    assert_current_is_right(driven(tmp_path / "?.nc"))


def test_means_of_an_unknown_producer_are_warned_of(tmp_path):
    data = glorys([0, 1, 2, 3])
    data.uo.attrs["cell_methods"] = "time: mean"
    assert warned(driven(saved(data, tmp_path / "a.nc")), "seem to be means")


@pytest.mark.parametrize(("names", "seconds", "every"), [(("ewss", "nsss"), 3600, 1), (("avg_iews", "avg_inss"), 1, 3)])
def test_era5s_hours_in_a_file_each(tmp_path, names, seconds, every):
    """The stress is 0.1 N/m² and gains 0.01 an hour."""
    for hour in range(0, 10, every):
        fields = dict(zip(names, (seconds * (0.1 + 0.01 * (hour - 0.5)), 0.0)))
        saved(era5([hour], STRESS + " s" * (seconds > 1), **fields), tmp_path / f"era5_{hour}.nc")
    assert stress(blown(tmp_path / "era5_*.nc"), 7200) == pytest.approx(0.12)


@pytest.mark.parametrize("producer", ["ERA5", "NOAA"])
def test_daily_winds_stand_at_noon(tmp_path, producer):
    wind = era5([0, 24, 48, 72], u10=np.array([4.0, 6, 8, 10])[:, None, None], v10=0.0)
    wind.valid_time.attrs = (
        {"time_shift": "0 days 00:00:00"} if producer == "ERA5" else {"avg_period": "0000-00-01 00:00:00"}
    )
    assert stress(blown(saved(wind, tmp_path / "a.nc"), "2 days"), DAY) == pytest.approx(1.22 * 1.2e-3 * 25)


def test_era5s_monthly_means_stand_in_the_middle_of_their_months(tmp_path):
    """Those of April and May stand 15 days before the start and 15.5 days after it."""
    wind = era5([-30 * 24, 0], STRESS, iews=np.array([0.1, 0.2])[:, None, None], inss=0.0)
    for each in wind.data_vars.values():
        each.attrs["GRIB_stepType"] = "avgid"
    assert stress(blown(saved(wind, tmp_path / "a.nc"))) == pytest.approx(0.1 + 0.1 * 15 / 30.5)


def test_of_two_stresses_one_is_used(tmp_path):
    saved(era5(unit=STRESS, iews=0.3, inss=0.0), tmp_path / "data_stream-oper_stepType-instant.nc")
    saved(era5(unit=STRESS, avg_iews=0.2, avg_inss=0.0), tmp_path / "data_stream-oper_stepType-avg.nc")
    saved(era5(unit=STRESS + " s", ewss=0.0, nsss=0.0, tp=0.0), tmp_path / "data_stream-oper_stepType-accum.nc")
    plan = blown(tmp_path / "data_*.nc")
    np.testing.assert_allclose([stress(plan, time) for time in range(0, 14400, 1700)], 0.2)
    assert "leaves out iews" in str(plan.remarks.notes)


def test_a_field_that_its_producer_has_renamed(tmp_path):
    saved(era5(range(4), STRESS, metss=0.2, mntss=0.0), tmp_path / "a.nc")
    saved(era5(range(3, 9), STRESS, avg_iews=0.2, avg_inss=0.0), tmp_path / "b.nc")
    assert stress(blown(tmp_path / "?.nc", "8 hours"), 1000) == pytest.approx(0.2)


def test_final_and_preliminary_hours(tmp_path):
    wind = era5(u10=np.arange(6.0)[:, None, None] + 2, v10=0.0)
    is_final = wind.valid_time < wind.valid_time[3]
    mixed = xr.concat([wind.where(is_final), wind.where(~is_final)], xr.DataArray([1, 5], dims="expver"))
    plan = blown(saved(mixed.transpose("valid_time", ...), tmp_path / "a.nc"))
    assert stress(plan, 2.5 * 3600) == pytest.approx(1.22 * 1.2e-3 * 4.5**2)


def test_whatever_else_the_pattern_matches(tmp_path):
    data, hourly = glorys(), glorys(np.arange(72) / 24).isel(depth=[0])
    saved(data, tmp_path / "cmems_daily.nc")
    saved(hourly[["uo", "vo"]] * 3, tmp_path / "cmems_a_hourly_surface.nc")
    saved(data.thetao.isel(depth=0, drop=True).to_dataset(name="zos"), tmp_path / "cmems_ssh.nc")
    saved(data.mean("time", keep_attrs=True) * 1.1, tmp_path / "cmems_climatology.nc")
    saved(glorys(lon=(20, 22)), tmp_path / "cmems_baltic.nc")
    saved(
        stamped(glorys([-15, 15.5]) * 1.1, [-30, 0], title="Monthly mean fields", **TOOLBOX),
        tmp_path / "cmems_a_monthly.nc",
    )
    (tmp_path / "cmems_download.log").write_text("done")
    plan = driven(tmp_path / "cmems_*")
    assert_current_is_right(plan)
    assert not plan.remarks.warnings and sum("boundary.file leaves out" in note for note in plan.remarks.notes) > 5


def test_a_failed_download_is_not_passed_over(tmp_path):
    saved(glorys(), tmp_path / "a.nc")
    (tmp_path / "b.nc").write_text("<html>")
    with pytest.raises(parpe.InputError, match="a web page"):
        driven(tmp_path / "?.nc")


def with_a_slope(data):
    """Saltier to the north, and from day to day."""
    days = (data.time - after(0)) / np.timedelta64(1, "D")
    return data.assign(
        so=(data.so + 0.1 * (data.latitude - 47) * (1 + days) + data.depth / 1e4).assign_attrs(data.so.attrs)
    )


def test_each_field_has_its_own_times_and_grid(tmp_path):
    expected = amplitudes(driven(saved(with_a_slope(glorys()), tmp_path / "whole.nc")), DAY)
    saved(glorys()[["thetao"]], tmp_path / "part_t.nc")
    saved(with_a_slope(glorys([0, 2, 4], 0.25, np.linspace(0, 1684, 9)))[["so"]], tmp_path / "part_s.nc")
    saved(glorys(np.arange(0, 3, 0.25), 0.2)[["uo", "vo"]], tmp_path / "part_uv.nc")
    found = amplitudes(driven(tmp_path / "part_*.nc"), DAY)
    for slot in (0, 2):
        np.testing.assert_allclose(found[:, slot], expected[:, slot], atol=1e-3 * np.abs(expected[:, slot]).max())


DIVISIONS = {
    "two boxes side by side": lambda d: [d.isel(longitude=slice(18)), d.isel(longitude=slice(18, None))],
    "two that overlap": lambda d: [d.isel(latitude=slice(14)), d.isel(latitude=slice(10, None))],
    "a larger box at first": lambda d: [d.isel(time=[0, 1]), d.isel(time=[2, 3], longitude=slice(5, -5))],
    "a level each": lambda d: [d.isel(depth=[level]) for level in range(d.sizes["depth"])],
    "latitudes either way": lambda d: [d.isel(time=[0, 1]), d.isel(time=[2, 3], latitude=slice(None, None, -1))],
    "longitudes either way": lambda d: [
        d.isel(time=[0, 1]),
        d.isel(time=[2, 3]).assign_coords(longitude=d.longitude + 360),
    ],
}


@pytest.mark.parametrize("division", DIVISIONS)
def test_files_that_divide_the_box(tmp_path, division):
    data = with_a_slope(glorys())
    for number, part in enumerate(DIVISIONS[division](data)):
        saved(part, tmp_path / f"part_{number}.nc")
    found, expected = (
        amplitudes(driven(files), 1.3 * DAY) for files in (tmp_path / "part_*.nc", saved(data, tmp_path / "a.nc"))
    )
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([{"longitude": slice(15)}, {"longitude": slice(20, None)}], "nor does it go on from that"),
        (
            [{"longitude": slice(18)}, {"longitude": slice(18, None), "latitude": slice(12)}],
            "leave out a part of the box",
        ),
    ],
)
def test_files_that_leave_a_part_of_the_box_out(tmp_path, parts, message):
    with pytest.raises(parpe.InputError, match=message):
        driven([saved(glorys().isel(part), tmp_path / f"{number}.nc") for number, part in enumerate(parts)])


def test_a_day_that_one_field_lacks(tmp_path):
    data = glorys(np.arange(6) + 0.5)
    files = [saved(data.drop_vars("vo"), tmp_path / "a.nc"), saved(data[["vo"]].drop_isel(time=2), tmp_path / "b.nc")]
    assert warned(driven(files, end="5 days"), "no records of vo")


def as_nemo(data, blank=None):
    lat, lon = (each.copy() for each in xr.broadcast(data.latitude, data.longitude))
    if blank is not None:
        lon[:5, :9] = lat[:5, :9] = blank
    planes = {
        "nav_lon": (lon.dims, lon.values, data.longitude.attrs),
        "nav_lat": (lat.dims, lat.values, data.latitude.attrs),
    }
    return data.assign(planes).drop_vars(["longitude", "latitude"]).rename(longitude="x", latitude="y")


AXES = {
    "on two axes": as_nemo,
    "with a tile of land left out": lambda d: as_nemo(d, -1.0),
    "beside indices": lambda d: as_nemo(d).assign_coords(x=np.arange(37), y=np.arange(25)),
    "as x and y without units": lambda d: d.assign_coords(
        longitude=d.longitude.values, latitude=d.latitude.values
    ).rename(longitude="x", latitude="y"),
}


@pytest.mark.parametrize("axes", AXES)
def test_a_regular_grid_however_its_axes_are_stored(tmp_path, axes):
    data = with_a_slope(glorys())
    found, expected = (
        amplitudes(driven(saved(each, tmp_path / f"{id(each)}.nc"))) for each in (AXES[axes](data), data)
    )
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_box_across_greenwich_that_is_sorted_from_0_to_360(tmp_path):
    data = glorys(lon=(-1.5, 1.5))
    data = data.assign(uo=(data.uo + data.longitude / 10).assign_attrs(data.uo.attrs))
    path = saved(data.assign_coords(longitude=data.longitude.round(6) % 360).sortby("longitude"), tmp_path / "a.nc")
    assert current(planned({"longitude": [-0.4, 0.8]}, boundary={"file": path})) == pytest.approx(0.225, rel=1e-4)
    with pytest.raises(parpe.InputError, match="covers longitudes"):
        planned({"longitude": [179.0, 180.0]}, boundary={"file": path})
