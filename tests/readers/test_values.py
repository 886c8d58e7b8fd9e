"""The values in users' files: units, packing, the many marks of what is missing, and files that were cut short."""

import netCDF4
import numpy as np
import pytest
from hosts import driven, error_of, host, relabel, remarks_of, write
from support import box_case, build, fields, relative, thorough_except

import parpe
from parpe.cli import main
from parpe.readers import units

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


@pytest.mark.parametrize(
    ("quantity", "spellings", "factor"),
    [
        (units.VELOCITY, ["m/s", "meters second-1", "metres/second", "meter per second", "m s**-1", "M/S", "m.s-1"], 1),
        (units.VELOCITY, ["cm/sec", "centimeter second-1", "cm s^-1", "cms-1"], 1e-2),
        (units.VELOCITY, ["mm/s"], 1e-3),
        (units.VELOCITY, ["knots", "kt"], 1852 / 3600),
        (units.ACCELERATION, ["m/s2", "m s-2", "m/s²", "meter second-2"], 1),
        (units.LENGTH, ["km", "kilometres", "KM", "1000 m"], 1e3),
        (units.FREQUENCY, ["cph", "cycles/hour"], np.pi / 1800),
    ],
)
def test_units(quantity, spellings, factor):
    assert [units.scale(each, quantity).factor for each in spellings] == pytest.approx([factor] * len(spellings))


@pytest.mark.parametrize("unit", ["s/m", "m", "K", "1", "m2/s", "m/s since 2000-01-01"])
def test_what_is_no_speed(unit):
    assert units.scale(unit, units.VELOCITY) is None


def test_units_are_converted(tmp_path):
    data = host()
    data = data.assign(u=(100 * data.u).assign_attrs(units="cm/sec"), psi=(1e3 * data.psi).assign_attrs(units="mm s-2"))
    assert error_of(driven(tmp_path, data)) < 5e-4


def through_netcdf4(path, form="NETCDF4", kind="f4", group=None, written=None, spoil=None, options=None, **attributes):
    """The host, written as a model would. The arguments concern u, of which only the part `written` is."""
    data = host()
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name in data.coords:
            file.createDimension(name, None if name == "time" else data.sizes[name])
            file.createVariable(name, "f8", name)[:] = data[name].values
        home = file.createGroup(group) if group else file
        for name in ("v", "psi"):
            home.createVariable(name, "f4", data[name].dims)[:] = data[name].values
        u = home.createVariable("u", kind, data.u.dims, **options or {})
        u.setncatts(attributes)
        for part in written or [np.s_[:]]:
            u[part] = data.u.values[part]
        if spoil is not None:
            u.set_auto_maskandscale(False)
            u[4, :, 10:] = spoil
    return path


PACKED = {"kind": "i2", "scale_factor": 1e-5, "add_offset": 0.01}
WHOLE = {
    "packed": PACKED,
    "packed, with its range in reals": PACKED | {"valid_range": np.array([-0.2, 0.2], "f4")},
    "packed, with its range in integers": PACKED | {"valid_range": np.array([-30000, 30000], "i2")},
    "a range in another type": {"valid_min": -5, "valid_max": 5.0},
    "in a group": {"group": "ocean"},
    "deflated": {"options": {"compression": "zlib"}},
    **{form: {"form": form} for form in CLASSIC},
}
SPOILT = {
    "packed and never written": PACKED | {"written": [np.s_[:4], np.s_[5:], np.s_[4, :, :10]]},
    "never written": {"written": [np.s_[:4], np.s_[5:], np.s_[4, :, :10]], "form": CLASSIC[0]},
    "too few records": {"written": [np.s_[:4]]},
    "outside valid_range": {"valid_range": np.array([-1, 1], "f4"), "spoil": 7.0},
    "above a valid_max of another type": {"valid_max": 1, "spoil": 7.0},
    "packed, outside a range in reals": PACKED | {"valid_range": np.array([-0.2, 0.2]), "spoil": 32000},
    "missing_value as text": {"missing_value": "-9.99", "spoil": -9.99},
    "missing_value as a double": {"missing_value": np.float64(-9.99), "spoil": -9.99},
    "the second of two marks": {"missing_value": np.array([-8, -9], "f4"), "spoil": -9},
    "a packed mark": PACKED | {"missing_value": np.int16(-30000), "spoil": -30000},
    "an undeclared 1e20": {"spoil": 1e20},
    "infinite": {"spoil": np.inf},
}


@pytest.mark.parametrize("form", thorough_except(WHOLE, "packed, with its range in reals", "in a group"))
def test_ways_to_store_a_field(tmp_path, form):
    through_netcdf4(tmp_path / "host.nc", **WHOLE[form])
    assert error_of(driven(tmp_path, None)) < 5e-4


@pytest.mark.filterwarnings("ignore:.*cannot be safely cast")
@pytest.mark.parametrize("form", SPOILT)
def test_a_missing_value_is_refused_with_its_place(tmp_path, form):
    through_netcdf4(tmp_path / "host.nc", **SPOILT[form])
    with pytest.raises(parpe.InputError, match=r"u has a missing value at z = .* m, y = .* m, x = .* m in record 5"):
        build(driven(tmp_path, None))


@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4"])
@pytest.mark.parametrize("kept", [40, 500_000, -1])
def test_a_file_that_was_cut_short(tmp_path, form, kept):
    path = through_netcdf4(tmp_path / "host.nc", form)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(parpe.InputError, match="truncated"):
        build(driven(tmp_path, None))


def test_zstandard(tmp_path):
    try:
        through_netcdf4(tmp_path / "host.nc", options={"compression": "zstd"})
    except RuntimeError:
        pytest.skip("this NetCDF library has no Zstandard")
    assert error_of(driven(tmp_path, None)) < 5e-4


def test_a_depth_that_points_up_is_refused(tmp_path):
    data = host()
    with pytest.raises(parpe.InputError, match='called depth, which conflicts with positive = "up"'):
        build(driven(tmp_path, relabel(data, "z", -data.z, standard_name="depth", positive="up")))


def test_a_file_can_be_written_again_after_a_run(tmp_path):
    for factor in (1, 2):
        write(host() * factor, tmp_path / "host.nc", "netcdf4")
        parpe.simulate(driven(tmp_path, None), tmp_path / f"{factor}", quiet=True)
    first, second = (parpe.open_run(tmp_path / name).psi.values for name in "12")
    assert relative(second, 2 * first) < 1e-12


@pytest.mark.parametrize("levels", [[], ["--levels", "60"]], ids=["default", "too few"])
def test_modes_that_the_levels_miss_do_no_harm_to_the_others(tmp_path, levels):
    sea = {"physics__buoyancy_frequency": "0.01 * exp(z / 1500)", "domain__modes": 16, "time__end": 1}
    first = box_case("high-order", 8, initial__u="0.1 * exp(z / 3000)", **sea)
    parpe.simulate(first, tmp_path / "first", quiet=True)
    assert main(["export", str(tmp_path / "first"), str(tmp_path / "host.nc"), "--times", "0", *levels]) == 0
    second = box_case("high-order", 8, initial__file=tmp_path / "host.nc", **sea)
    found, expected = (fields(build(case).main)[:5] for case in (second, first))
    assert relative(found, expected) < (0.005 if levels else 1e-4)
    assert ("do not resolve modes" in str(remarks_of(second).warnings)) == bool(levels)
