"""The times in users' files: calendars, units, precision, bounds, and series that lie in several files."""

import shutil

import pytest
import xarray as xr
from hosts import dated, driven, error_of, host, relabel, remarks_of, write
from support import assert_same_results, build, signal_at, thorough_except

import parpe
from parpe.cli import main
from parpe.readers.calendars import Date

EXACT = 5e-4  # the wave's error when its file is read rightly; a minute's shift gives fifty times as much
EARLY = range(-1000, 4001, 500)


@pytest.mark.parametrize(
    "text",
    [
        "2000-1-1 12:30:0.0", "2000-01-01T12:30Z", "2000-01-01 06:30 -6:00", "2000-01-01 1230", "20000101T123000",
        "2000-01-01 12:30:00 UTC", "2000/01/01 18:00:00+05:30", "2000-01-01_12:30:00",
    ],
)  # fmt: skip
def test_ways_to_write_one_date(text):
    assert Date(text).seconds_since(Date("2000-01-01", "standard")) == 45000


@pytest.mark.parametrize("text", ["01/02/2000", "2000-13-01", "2000-01-01 12:61", "2000-01-01 noon", "2000-02-30"])
def test_what_is_no_date_is_quoted(text):
    with pytest.raises(ValueError, match=text):
        Date(text).seconds_since(Date("2000-01-01", "standard"))


@pytest.mark.parametrize(
    ("calendar", "first", "second", "days"),
    [
        ("standard", "1582-10-04", "1582-10-15", 1), ("proleptic_gregorian", "1582-10-04", "1582-10-15", 11),
        ("standard", "1900-02-28", "1900-03-01", 1), ("julian", "1900-02-28", "1900-03-01", 2),
        ("noleap", "2000-02-28", "2000-03-01", 1), ("all_leap", "2001-02-28", "2001-03-01", 2),
        ("360_day", "2001-02-28", "2001-03-01", 3), ("noleap", "0000-01-01", "2000-01-01", 730_000),
        ("standard", "0001-01-01", "2000-01-01", 730_121), ("proleptic_gregorian", "0001-01-01", "2000-01-01", 730_119),
    ],
)  # fmt: skip
def test_days_between_dates(calendar, first, second, days):
    assert Date(second).seconds_since(Date(first, calendar)) == 86400 * days


@pytest.mark.parametrize(
    ("calendar", "days"),
    [("noleap", 1), ("365_day", 1), ("all_leap", 2), ("360_day", 3), ("julian", 2), ("gregorian", 1)],
)
def test_a_start_file_that_begins_earlier_and_has_another_epoch(tmp_path, calendar, days):
    start = dated(host(EARLY), "hours since 1900-02-28", 24 * days, calendar=calendar)
    sides = dated(host(), "hours since 1900-03-01", 0, calendar=calendar)
    assert error_of(driven(tmp_path, sides, initial__file=write(start, tmp_path / "start.nc"))) < EXACT


# The units, the calendar, the value at t = 0, the unit in seconds, and time.start.
CLOCKS = [
    ("hours since 2000-02-28", "noleap", 30, 3600, "2000-03-01T06:00:00"),
    ("hours since 2000-02-28", "360_day", 54, 3600, "2000-02-30 06:00"),
    ("hours since 0000-01-01", "noleap", 8760, 3600, "0001-01-01"),
    ("days since 0001-01-01 00:00:00", "standard", 730_121, 86400, "2000-01-01"),
    ("days since 1-1-1", "proleptic_gregorian", 1, 86400, "0001-01-02"),
    ("months since 1960-01-01", "360_day", 13.5, 30 * 86400, "1961-02-16"),
    ("hours since 2000-01-01 1230", "standard", 0, 3600, "2000-01-01T12:30:00"),
    ("Minutes since 2000-01-01T00:00:00-02:00", "standard", 60, 60, "2000-01-01T03:00:00Z"),
    ("milliseconds since 1970-01-01", "standard", 1e12, 1e-3, "2001-09-09T01:46:40"),
]


@pytest.mark.parametrize(("units", "calendar", "value", "unit", "start"), thorough_except(CLOCKS, *CLOCKS[::4]))
def test_time_start_finds_its_place(tmp_path, units, calendar, value, unit, start):
    data = host(EARLY)
    data = relabel(data, "time", value + data.time / unit, units=units, calendar=calendar)
    assert error_of(driven(tmp_path, data, time__start=start)) < EXACT


@pytest.mark.parametrize(
    ("attributes", "start", "message"),
    [
        ({"units": "months since 1960-01-01"}, None, "length varies in the standard calendar"),
        ({"units": "hours since 01/02/2000"}, None, "01/02/2000"),
        ({"units": "metres since 2000-01-01"}, None, "no unit of time"),
        ({"units": "hours since 2000-02-28", "calendar": "noleap"}, "2000-02-29", "noleap calendar has no date"),
    ],
)
def test_times_that_cannot_be_placed_are_refused(tmp_path, attributes, start, message):
    with pytest.raises(parpe.InputError, match=message):
        build(driven(tmp_path, dated(host(), **attributes), time__start=start))


def test_single_precision_does_not_move_the_records(tmp_path):
    data = host(range(0, 7201, 900))
    days = (36524 + data.time / 86400).astype("f4")  # to 340 s
    case = driven(tmp_path, relabel(data, "time", days, units="days since 1900-01-01"))
    assert error_of(case) < 2e-3 and "single precision" in str(remarks_of(case))


def test_means_stand_at_the_middle_of_their_bounds(tmp_path):
    data = host(range(-250, 4251, 500))
    data["ends"] = ("time", "nv"), data.time.values[:, None] + [-250, 250]
    case = driven(tmp_path, relabel(data, "time", data.time + 250, units="s", bounds="ends"))
    assert error_of(case) < EXACT and "middle of their bounds, ends" in str(remarks_of(case).notes)


@pytest.mark.parametrize("record", [2, [2]], ids=["scalar", "dimension"])
def test_a_start_from_another_time_is_named(tmp_path, record):
    start = write(dated(host()).isel(time=record), tmp_path / "start.nc")
    assert "is for t = 1000 s" in str(remarks_of(driven(tmp_path, dated(host()), initial__file=start)).warnings)


def test_falling_times(tmp_path):
    assert error_of(driven(tmp_path, dated(host()).isel(time=slice(None, None, -1)))) < EXACT


def test_a_record_that_all_but_repeats_another_does_not_upset_the_cubics(tmp_path):
    data = host([0, 500, 1000, 1500, 2000, 2001, 2500, 3000, 3500, 4000])
    assert error_of(driven(tmp_path, data * (1 + 0.01 * (data.time > 2000)))) < 0.011


SPLITS = {
    "in halves": lambda d: [d.isel(time=slice(5)), d.isel(time=slice(5, None))],
    "with a shared record, the later first": lambda d: [d.isel(time=slice(4, None)), d.isel(time=slice(5))],
    "a record each, with a scalar time": lambda d: [d.isel(time=record) for record in range(9)],
    "a field each": lambda d: [d[[name]] for name in d],
    "with two epochs": lambda d: [
        d.isel(time=slice(5)),
        dated(host(range(2500, 4001, 500)), "hours since 2020-03-01", 18),
    ],
}


@pytest.mark.parametrize("split", thorough_except(SPLITS, "with two epochs"))
def test_several_files_as_a_list_and_as_a_pattern(tmp_path, split):
    (folder := tmp_path / "run [2]").mkdir()
    paths = [write(part, folder / f"part-{number}.nc") for number, part in enumerate(SPLITS[split](dated(host())))]
    for named in (paths, folder / "part-*.nc"):
        assert error_of(driven(tmp_path, None, both={"file": named})) < EXACT


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: relabel(d, "x", d.x + 1e3), "the x of u is not the same"),
        (lambda d: d.assign_coords(time=d.time.assign_attrs(calendar="noleap")), r"its calendar \(noleap\)"),
        (lambda d: d * 2, "record 5 of a.nc and record 1 of b.nc have the same time"),
    ],
)
def test_files_that_do_not_belong_together(tmp_path, change, message):
    data = dated(host())
    write(data.isel(time=slice(5)), tmp_path / "a.nc")
    write(change(data.isel(time=slice(4, None))), tmp_path / "b.nc")
    with pytest.raises(parpe.InputError, match=message):
        build(driven(tmp_path, None, both={"file": tmp_path / "?.nc"}))


def test_a_missing_file_is_noticed(tmp_path):
    assert "Is a file missing?" in str(
        remarks_of(driven(tmp_path, host([*range(0, 1001, 200), *range(3000, 4001, 200)])))
    )
    with pytest.raises(parpe.InputError, match="no file matches"):
        build(driven(tmp_path, None, both={"file": tmp_path / "day-*.nc"}))


@pytest.mark.parametrize("calendar", thorough_except(["standard", "360_day"], "360_day"))
def test_a_resume_on_the_next_file_keeps_the_date(tmp_path, calendar):
    data, steps = dated(host(), calendar=calendar), {"time__steps": 16, "output__interval": 2000}
    parpe.simulate(driven(tmp_path, data, **steps), tmp_path / "unbroken", quiet=True)
    with signal_at(8):
        parpe.simulate(driven(tmp_path, None, **steps), tmp_path / "resumed", quiet=True)
    later = write(data.isel(time=slice(2, None)), tmp_path / "next.nc")
    copy = shutil.copytree(tmp_path / "resumed", tmp_path / "copy")
    parpe.simulate(driven(tmp_path, None, boundary__file=later, **steps), tmp_path / "resumed", resume=True, quiet=True)
    assert_same_results(tmp_path / "unbroken", tmp_path / "resumed", 1e-12)
    found = parpe.open_run(tmp_path / "resumed")
    assert (found.start, found.calendar) == ("2020-03-01T18:00:00Z", calendar)
    with pytest.raises(parpe.InputError, match="the run's t = 0 is 2020-03-01T18:00:00Z"):
        parpe.simulate(driven(tmp_path, None, time__start="2020-03-01 19:00", **steps), copy, resume=True)


def test_an_export_keeps_the_calendar(tmp_path):
    parpe.simulate(
        driven(tmp_path, dated(host(), "hours since 2001-02-30", calendar="360_day")), tmp_path / "out", quiet=True
    )
    assert main(["export", str(tmp_path / "out"), str(tmp_path / "export.nc")]) == 0
    with xr.open_dataset(tmp_path / "export.nc") as exported:
        assert [str(each) for each in exported.time.values] == ["2001-02-30 12:00:00", "2001-02-30 13:06:40"]
