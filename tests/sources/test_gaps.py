"""Values that are missing, false or from the wrong place, in files of the ocean, the wind and the tide."""

import numpy as np
import pytest
import xarray as xr
from hosts import driven as driven_on_a_plane
from hosts import host, remarks_of
from relief_files import atlas_files, place_case
from small_sea import BOX, DAY, amplitudes, blown, current, driven, era5, glorys, planned, saved, stress, warned
from support import plan_of

import parpe
from parpe.parallel import launcher

DRAG = 1.22 * 1.2e-3  # kg/m³


def changed(data, name, where, value):
    return data.assign({name: data[name].where(~where, value)})


def patch(data, size=0.2, longitude=-8.0):
    return (abs(data.longitude - longitude) < size) & (abs(data.latitude - 47) < size)


def test_a_files_own_coast_and_shelf_get_a_note(tmp_path):
    data = glorys()
    has_water = (data.latitude < 47.3) & ((data.latitude < 47.2) | (data.depth < 1000))
    plan = driven(saved(data.where(has_water), tmp_path / "a.nc"))
    assert not warned(plan, ".file") and "uo and vo with zeros" in str(plan.remarks.notes)


def test_currents_that_stop_short_of_the_bottom(tmp_path):
    files = [
        saved(glorys()[["thetao", "so"]], tmp_path / "ts.nc"),
        saved(glorys().isel(depth=range(7))[["uo", "vo"]], tmp_path / "uv.nc"),
    ]
    plan = driven(files)
    assert warned(plan, "initial.file: uo is missing in", "zeros") and warned(plan, "boundary.file: vo is missing in")


@pytest.mark.parametrize("name", ["uo", "so"])
def test_a_hole_at_a_side_in_one_later_record(tmp_path, name):
    data = glorys()
    hole = patch(data, longitude=-8.6) & (data.time == data.time[2]) & (data.depth > 200)
    plan = driven(saved(changed(data, name, hole, np.nan), tmp_path / "a.nc"))
    assert warned(plan, f"boundary.file: {name} is missing", "record 3") and not warned(plan, "initial.file")


def test_a_hole_that_the_run_never_reads_gets_no_warning(tmp_path):
    data = glorys()
    assert not driven(
        saved(changed(data, "uo", patch(data) & (data.time == data.time[2]), np.nan), tmp_path / "a.nc")
    ).remarks.warnings


def test_a_record_of_zeros(tmp_path):
    data = glorys()
    assert warned(
        driven(saved(changed(data, "uo", data.time == data.time[1], 0.0), tmp_path / "a.nc")),
        "zero throughout record 2",
    )


def test_a_missing_level_is_filled_from_its_column(tmp_path):
    """Interpolating a file to 0 m leaves that level empty."""
    data = glorys()
    plan = driven(saved(data.where(~data.depth.isin([0.49, 454])), tmp_path / "a.nc"))
    assert plan.grids["main"].coast is None and current(plan) == pytest.approx(0.205, rel=1e-4)


def test_a_hole_in_the_temperature_that_becomes_land(tmp_path):
    data = glorys()
    assert warned(driven(saved(changed(data, "thetao", patch(data), np.nan), tmp_path / "a.nc")), "taken as land")


def test_zeros_for_land_in_both_temperature_and_salinity(tmp_path):
    data = glorys()
    plan = driven(saved(data.where(data.latitude < 47.2, 0.0), tmp_path / "a.nc"))
    assert plan.grids["main"].coast.land[-1].all() and not plan.remarks.warnings


@pytest.mark.parametrize(
    ("name", "value", "words"), [("uo", -32.767, "count as missing"), ("uo", 3.2767, "apart"), ("so", 0.0, "apart")]
)
def test_marks_that_a_file_does_not_declare(tmp_path, name, value, words):
    data = glorys()
    plan = driven(saved(changed(data, name, patch(data, 0.1), value), tmp_path / "a.nc"))
    assert warned(plan, f"{name} has values", words) and abs(current(plan)) < 4


def test_currents_in_a_wrong_unit(tmp_path):
    data = glorys()
    data["uo"] = (data.uo * (1 + 0.5 * np.sin(9 * data.longitude))).assign_attrs(units="cm/s")
    data["vo"].attrs["units"] = "cm/s"
    assert warned(driven(saved(data, tmp_path / "weak.nc")), "very weak")
    with pytest.raises(parpe.InputError, match=r"uo reaches 3\d.* as no ocean current does"):
        driven(saved(data.assign(uo=(100 * data.uo).drop_attrs()), tmp_path / "strong.nc"))


@pytest.mark.parametrize(("warmest", "is_kept"), [(30.4, True), (34.0, False)])
def test_water_that_is_warmer_than_its_valid_range(tmp_path, warmest, is_kept):
    data = glorys()
    data["thetao"] = (data.thetao + 15).assign_attrs(data.thetao.attrs, valid_range=np.int16([-20000, 10000]))
    data = changed(data, "thetao", patch(data) & (data.depth < 1), warmest)
    packing = {"dtype": "int16", "scale_factor": 1e-3, "add_offset": 20.0, "_FillValue": -32767}
    plan = driven(saved(data, tmp_path / "a.nc", encoding={"thetao": packing}))
    assert (
        plan.grids["main"].coast is None
        and warned(plan, "valid range") != is_kept
        and "valid range" in str(plan.remarks)
    )


@pytest.mark.thorough
@pytest.mark.parametrize("masked", [{"land": "lon + 8.05"}, {"depth": None, "bottom": "where(lon < -8.05, 1500, -10)"}])
def test_another_sea_changes_nothing(tmp_path, masked):
    data = glorys()
    data = data.where(abs(data.longitude + 7.95) > 0.08)
    warmer = changed(data, "thetao", data.longitude > -7.95, data.thetao + 5 * np.exp(-data.depth / 400))
    plain, other = (driven(saved(each, tmp_path / f"{id(each)}.nc"), domain=masked) for each in (data, warmer))
    np.testing.assert_allclose(other.modes.speeds[1:], plain.modes.speeds[1:], rtol=1e-12)
    assert np.abs(amplitudes(other)[:, 2]).max() < 1e-12


@pytest.mark.parametrize("mask", ["in the file", "in a file of its own", "in percent", "none"])
def test_only_the_seas_wind_blows_on_the_sea(tmp_path, mask):
    is_land = era5().longitude.values > -7.8
    wind, land = era5(u10=np.where(is_land, 3.0, 9.0), v10=0.0), era5([0], "(0 - 1)", lsm=is_land)
    if mask == "in the file":
        wind["lsm"] = land.lsm.isel(valid_time=0, drop=True)
    elif mask != "none":
        saved(era5([0], "%", sftlf=10 + 90 * is_land) if mask == "in percent" else land, tmp_path / "era5_mask.nc")
    saved(wind, tmp_path / "era5_wind.nc")
    plan = blown(tmp_path / "era5_*.nc", domain={"land": "lon + 7.85", "spacing": 3e3} if mask == "none" else {})
    np.testing.assert_allclose(stress(plan), DRAG * 81, rtol=1e-6)
    assert not plan.remarks.warnings and "nearest at sea" in str(plan.remarks.notes)


def test_a_wind_from_another_height(tmp_path):
    at_10_m = 10 * np.log(10 / 2e-4) / np.log(100 / 2e-4)
    path = saved(era5(u100=10.0, v100=0.0), tmp_path / "named.nc")
    plan = blown(path, variables={"wind_x": "u100", "wind_y": "v100"})
    assert warned(plan, "100 m") and stress(plan) == pytest.approx(DRAG * at_10_m**2)

    heights = xr.DataArray([10.0, 80.0], {"height": ("height", [10.0, 80.0], {"units": "m", "positive": "up"})})
    both = era5(uwnd=1.0, vwnd=0.0) * heights**0.5
    plan = blown(saved(both, tmp_path / "levels.nc"))
    assert not plan.remarks.warnings and stress(plan) == pytest.approx(DRAG * 10)


@pytest.mark.parametrize(("spike", "words", "is_used"), [(130.0, "count as missing", False), (60.0, "apart", True)])
def test_a_spike_in_the_wind(tmp_path, spike, words, is_used):
    wind = era5(u10=7.0, v10=0.0)
    plan = blown(
        saved(
            changed(wind, "u10", patch(wind, 0.1) & (wind.valid_time == wind.valid_time[3]), spike), tmp_path / "a.nc"
        )
    )
    assert warned(plan, "u10", "record 4", words) and (stress(plan, 3 * 3600).max() > 1.001 * DRAG * 49) == is_used


def test_a_mark_in_a_file_on_x_and_y(tmp_path):
    data = host()
    data["v"][6, :, 3, 2] = -999.0
    assert "up to -999 m s-1 in record 7" in str(remarks_of(driven_on_a_plane(tmp_path, data, time__end=3100)).warnings)


@pytest.mark.parametrize("gap", [0.0, np.nan])
def test_a_hole_in_an_atlas_is_filled(tmp_path, gap):
    def holed(lon, lat):
        return tuple(np.where(np.hypot(lon - 180, lat - 20.8) < 0.2, gap, each) for each in (40.0, 10.0))

    atlas = atlas_files(tmp_path, "otis", {"M2": lambda lon, lat: (60, 0), "K1": holed})
    plan = plan_of(place_case({"depth": 4000}, tide={"constituents": ["M2", "K1"], "atlas": atlas}))
    assert warned(plan, "tide.atlas has no K1 in the open sea")
    np.testing.assert_allclose(plan.atlas.values(np.zeros(1), np.zeros(1))[2].ravel(), [40, 10], rtol=1e-3)


def test_an_atlass_own_coast_is_no_hole_and_a_weak_one_is_named(tmp_path):
    def told(size):
        atlas = atlas_files(
            tmp_path, "tpxo", {"M2": lambda lon, lat: (size * (np.hypot(lon - 180, lat - 20.8) > 0.2), 0)}
        )
        case = place_case({"depth": 4000, "land": "18e3 - hypot(x, y)"}, tide={"constituents": ["M2"], "atlas": atlas})
        warnings = plan_of(case).remarks.warnings
        parpe.readers.netcdf.close_all()
        return warnings

    assert not told(60.0) and "tide.atlas: M2 reaches only 0.006 m2 s-1" in told(0.006)[0]


@pytest.mark.mpi
def test_the_ranks_share_out_the_records_and_tell_the_same(shared_path):
    if launcher.world().rank == 0:
        data = glorys(np.arange(9) + 0.5)
        saved(changed(data, "vo", patch(data, 0.1, -8.6) & (data.time > data.time[4]), 40.0), shared_path / "a.nc")
    launcher.world().collect(None)
    tables = {"boundary": {"file": shared_path / "a.nc"}, "time": {"end": 7 * DAY, "steps": 1000}}
    case = parpe.Case(domain=BOX | {"spacing": 5e3, "modes": 2, "depth": 1500}, **tables)
    together = plan_of(case, launcher.world())
    together.inputs.boundary.account(0.0, 7 * DAY)
    expected = [each for each in planned({"spacing": 5e3}, **tables).remarks.warnings if "boundary.file: " in each]
    assert len(expected) == 2 and together.remarks.warnings == expected
