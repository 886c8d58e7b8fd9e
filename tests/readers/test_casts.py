"""From a cast as it was measured to its speeds: noise, passes, stations, bad rows, gaps and missing depths."""

import downloads
import numpy as np
import pytest
import xarray as xr
from downloads import DEPTH, LATITUDE, Sea, air, air_speeds, eigen_speeds, lines, plain, sea, sea_speeds
from support import box_case, build

import parpe
from parpe.cli import main
from parpe.readers.profiles.opening import profile_modes


def read(tmp_path, text, depth=DEPTH, highest=3, **options):
    (tmp_path / "cast.csv").write_text(text, "utf-8")
    return profile_modes(str(tmp_path / "cast.csv"), depth, highest, **options)


def assert_speeds(found, expected, tolerance=2e-3):
    np.testing.assert_allclose(found.modes.speeds[1:], expected, rtol=tolerance)
    return found.remarks


def joined(*casts):
    return Sea(*map(np.concatenate, zip(*casts)))


def noisy(cast, size=0.03):
    return cast._replace(temperature=cast.temperature + size * np.random.default_rng(1).normal(size=len(cast.pressure)))


def test_noise_adds_no_buoyancy(tmp_path):
    clean, found = (read(tmp_path, plain(cast)) for cast in (sea(spacing=0.5), noisy(sea(spacing=0.5))))
    assert "are unstable, and are mixed" in str(assert_speeds(found, sea_speeds(), 5e-3).notes)
    totals = [each.modes.buoyancy(np.array([-DEPTH])) for each in (clean, found)]
    np.testing.assert_allclose(*totals, rtol=5e-3)


def test_noise_in_a_given_n2_adds_none_either(tmp_path):
    depth = np.arange(0, 1001.0)
    squares = 1e-5 * (1 + 4 * np.diff(np.random.default_rng(2).normal(size=1002)))
    assert_speeds(
        read(tmp_path, "depth,N2\n" + lines("{},{}", depth, squares)), 1e-5**0.5 * DEPTH / np.pi / np.r_[1:4], 0.01
    )


def test_a_finely_spaced_and_rounded_sounding(tmp_path):
    height, _, pressure, temperature = air(spacing=5)
    text = "pressure (hPa),height (m),temperature (C)\n" + lines("{:.1f},{:.0f},{:.1f}", pressure, height, temperature)
    assert_speeds(read(tmp_path, text, 10e3), air_speeds(), 5e-3)


@pytest.mark.parametrize("given_as", ["formula", "table"])
def test_a_thin_pycnocline(tmp_path, given_as):
    squares = "1e-7 + 4e-3 * exp(-((z + 70) / 1.5)**2)"
    z = np.union1d(np.linspace(-5000, 0, 5001), np.linspace(-80, -60, 8001).round(6))
    values = eval(squares, {"exp": np.exp, "z": z})
    if given_as == "table":
        speeds = read(tmp_path, "z,N2\n" + lines("{},{}", z, values), 5000, 20).modes.speeds
    else:
        case = box_case(
            "high-order", 8, domain__depth=5000, domain__modes=20, physics__buoyancy_frequency=f"sqrt({squares})"
        )
        speeds = build(case).plan.modes.speeds
    np.testing.assert_allclose(speeds[1:], eigen_speeds(z, values, 20), rtol=1e-3)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("salinity_qc", 1, 4),
        ("PSAL_FLAG_W", 2, 3),
        ("QF salinity", 0, 8),
        ("flag", 0, 1),
        ("quality", "good", "suspect"),
    ],
)
def test_flags_in_a_table(tmp_path, heading, good, bad):
    cast = sea()
    cast.salinity[-3:] += 3
    text = f"pressure (dbar),temperature,salinity,{heading}\n" + lines("{},{},{},{}", *cast, [good] * 100 + [bad] * 3)
    assert "quality flags" in str(assert_speeds(read(tmp_path, text), sea_speeds(), 3e-3).notes)


@pytest.mark.parametrize("group", [None, "cast/7"])
def test_flags_by_their_own_meanings(tmp_path, group):
    cast = sea()
    cast.salinity[-3:] += 3
    flags = {"flag_values": np.array([4, 1], "i1"), "flag_meanings": "good_data bad_data"}
    data = xr.Dataset({name: ("scan", values) for name, values in cast._asdict().items()}, attrs={"latitude": LATITUDE})
    data.pressure.attrs["units"], data.salinity.attrs["ancillary_variables"] = "dbar", "status"
    data["status"] = "scan", np.array([4] * 100 + [1] * 3, "i1"), flags
    data.to_netcdf(tmp_path / "cast.nc", engine="netcdf4", group=group)
    assert_speeds(profile_modes(str(tmp_path / "cast.nc"), DEPTH, 3), sea_speeds())


def test_an_unflagged_spike(tmp_path):
    cast = sea()
    cast.salinity[40] = 20
    assert "1 levels are left out as spikes" in str(assert_speeds(read(tmp_path, plain(cast)), sea_speeds()).warnings)


def test_scans_in_the_air(tmp_path):
    deck = Sea(np.array([0.02, 0.05, 0.1]), np.full(3, 25.0), np.array([0.01, 0.02, 0.3]))
    found = read(tmp_path, plain(joined(deck, sea(spacing=2).rows(np.s_[1:]))))
    assert "3 rows at the surface are left out" in str(assert_speeds(found, sea_speeds()).notes)


def test_zeros_below_the_sea_floor(tmp_path):
    rock = Sea(np.arange(1100.0, 2000, 100), np.zeros(9), np.zeros(9))
    assert "9 rows whose salinity is zero" in str(
        assert_speeds(read(tmp_path, plain(joined(sea(), rock))), sea_speeds()).notes
    )


@pytest.mark.parametrize("writer", [plain, downloads.seabird])
def test_down_and_up_after_a_soak(tmp_path, writer):
    down, up = sea(spacing=2), sea(8, spacing=2).rows(np.s_[-2::-1])
    text = writer(joined(down.rows(np.s_[:6]), down.rows(np.s_[5::-1]), down, up))
    assert "2 passes" in str(assert_speeds(read(tmp_path, text), sea_speeds()).notes)
    assert_speeds(read(tmp_path, text, cast="up"), sea_speeds(8), 5e-3)


@pytest.mark.parametrize(
    ("heading", "first", "second"), [("station", 7, 8), ("lat", -31.5, -32), ("date", "2020-01-01", "2020-02-01")]
)
def test_two_stations_in_one_table(tmp_path, heading, first, second):
    rows = (lines("{},{},{},{}", name, *sea(warmth)) for name, warmth in ((first, 16), (second, 8)))
    text = f"{heading},pressure (dbar),temperature,salinity\n" + "".join(rows)
    assert "of the 2 profiles" in str(assert_speeds(read(tmp_path, text), sea_speeds(), 3e-3).notes)
    assert_speeds(read(tmp_path, text, cast=2), sea_speeds(8), 3e-3)


def test_a_gap_is_named(tmp_path):
    cast = sea()
    (warning,) = read(tmp_path, plain(cast.rows((cast.pressure <= 60) | (cast.pressure >= 600)))).remarks.warnings
    assert "has a gap: no levels between 59.5" in warning


@pytest.mark.parametrize(("extend", "fall"), [("exponential", 1300), ("constant", np.inf)])
def test_a_profile_is_continued_to_the_bottom_as_stated(tmp_path, extend, fall):
    z = np.linspace(-4000, 0, 4001)
    frequency = 1e-3 * np.where(z > -2000, 1 + 5 * np.exp(z / 200), np.exp((z + 2000) / fall))
    text = "z,N\n" + lines("{},{}", z[2000:], frequency[2000:])
    with pytest.raises(
        parpe.InputError, match=r'physics.extend = "exponential" or "constant"; for parpe modes, --extend'
    ):
        read(tmp_path, text, 4000)
    remarks = assert_speeds(read(tmp_path, text, 4000, extend=extend), eigen_speeds(z, frequency**2))
    assert "continued between 2000 and 4000 m" in str(remarks)


def test_a_case_chooses_and_continues_a_cast(tmp_path, capsys):
    path = downloads.argo(tmp_path / "float.nc", sea(), sea(8))
    choice = {"physics__profile": path, "physics__cast": "cycle 41", "physics__extend": "exponential"}
    case = box_case("high-order", 8, domain__depth=1500, physics__buoyancy_frequency=None, **choice)
    (tmp_path / "case.toml").write_text(str(case), "utf-8")
    assert main(["check", str(tmp_path / "case.toml")]) == 0
    assert "cycle 41" in (said := capsys.readouterr().out) and "continued" in said
    np.testing.assert_array_equal(
        build(case).plan.modes.speeds, profile_modes(str(path), 1500, 2, 2, "exponential")[0].speeds
    )


@pytest.mark.parametrize("written", ["-31.5", "31.5 S", "31,5°S", "S 31 30.0", "31° 30' 00\" S", "−31.5 degrees"])
@pytest.mark.parametrize("where", ["above", "below", "column"])
def test_a_latitude_as_people_write_it(tmp_path, written, where):
    stated, column = f"# Station latitude: {written}\n", "\tlat" * (where == "column")
    text = f"pressure (dbar)\ttemperature\tsalinity{column}\n" + lines("{}\t{}\t{}" + "\t{}" * bool(column), *sea(), written)
    assert read(tmp_path, stated * (where == "above") + text + stated * (where == "below")).latitude == LATITUDE
