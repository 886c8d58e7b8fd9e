"""Start and boundary data from users' NetCDF files."""

import numpy as np
import pytest
from hosts import WAVE, dated, driven, error_of, host, relabel
from layouts import assert_layout_agrees
from support import (
    SCHEME_NAMES,
    assert_resume_is_exact,
    box_case,
    build,
    fields,
    finish,
    relative,
    signal_at,
    thorough_except,
)
from waves import plane_wave

import parpe
from parpe.cli import main
from parpe.parallel import launcher
from parpe.readers.joining import GriddedVariable

PACKED = {
    name: {"dtype": "int16", "scale_factor": size / 2e4, "_FillValue": -32767}
    for name, size in (("u", 0.1), ("psi", 1e-3))
}
FORMS = {
    "plain": lambda d: (d, {}),
    "reversed and transposed": lambda d: (d.isel({k: slice(None, None, -1) for k in "xyz"}).transpose("x", "time", "z", "y"), {}),
    "depth": lambda d: (relabel(d, "z", -d.z).rename(z="depth"), {}),
    "height in km": lambda d: (relabel(relabel(d, "z", d.z / 1e3 + 10, units="km", positive="up"),
                                       "x", d.x / 1e3, units="km"), {}),
    "dated float32": lambda d: (relabel(dated(d), "time", dated(d).time.astype("f4"), **dated(d).time.attrs).astype("f4"), {}),
    "packed classic": lambda d: (d, {"engine": "scipy", "encoding": PACKED}),
    "other names": lambda d: (d.rename(u="uo", psi="b", x="i"), {"both": {"variables": {"u": "uo", "psi": "b", "x": "i"}}}),
    "totals": lambda d: (d.assign(u=d.u + 10, psi=d.psi + 1e-4 * d.z + 3), {"both": {"totals": True, "lid_buoyancy": 3}}),
    "a repeated record": lambda d: (d.isel(time=[0, 1, 2, 2, 3, 4, 5, 6, 7, 8]), {}),
    "land outside": lambda d: (d.where(d.x > -25e3), {}),
    "a later start": lambda d: (dated(host(range(-1000, 4001, 500))), {"time__start": "2020-03-01T19:00:00+01:00"}),
}  # fmt: skip


@pytest.mark.parametrize("form", thorough_except(FORMS, "plain", "packed classic", "totals"))
def test_a_wave_from_a_file(tmp_path, form):
    data, options = FORMS[form](host())
    assert error_of(driven(tmp_path, data, **options)) < 5e-4


def test_split_upwind_gets_the_same_from_a_file_as_from_formulas(tmp_path):
    expected = fields(finish(build(box_case("split-upwind", 24, time__steps=20, **plane_wave(**WAVE)))).main)
    assert (
        relative(fields(finish(build(driven(tmp_path, host(), "split-upwind", time__steps=20))).main), expected) < 5e-4
    )


REFUSED = {
    "covers x from": lambda d: d.isel(x=slice(0, -4)),
    "covers z from": lambda d: d.isel(z=slice(8, None)),
    "need at least 3": lambda d: d.isel(z=[0, -1]),
    "covers t from 0 to 3500": lambda d: d.isel(time=slice(0, -1)),
    "not sorted": lambda d: d.isel(time=[0, 2, 1, 3, 4, 5, 6, 7, 8]),
    "have the same time": lambda d: d.assign_coords(time=[0, 500, 500, 1500, 2000, 2500, 3000, 3500, 4000]),
    "missing value .* in record 8": lambda d: d.where((d.time != 3500) | (d.y < 3e5)),
    "has no variable v": lambda d: d.drop_vars("v"),
    "could be depth or height": lambda d: relabel(d, "z", -d.z),
    "in degrees": lambda d: relabel(d, "x", d.x, units="degrees_east"),
    "unit 'K' of psi": lambda d: d.assign(psi=d.psi.assign_attrs(units="K")),
    "net depth-mean flow": lambda d: d.assign(u=d.u + d.x / 4e5),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused_before_the_first_step(tmp_path, message):
    with pytest.raises(parpe.InputError, match=message):
        parpe.simulate(driven(tmp_path, REFUSED[message](host())), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_refused_on_a_resume_too(tmp_path):
    with signal_at(3):
        parpe.simulate(driven(tmp_path, host()), tmp_path / "out", quiet=True)
    with pytest.raises(parpe.InputError, match="the run needs"):
        parpe.simulate(driven(tmp_path, None, time__end=4500), tmp_path / "out", resume=True)


def test_notes_on_missed_energy_inflow_and_sparse_records(tmp_path, capsys):
    data = host(range(0, 40001, 5000))
    data["u"] = data.u * 0 + 0.1 * np.cos(np.pi * data.z / 1e4) + 0.1 * np.cos(4 * np.pi * data.z / 1e4) / 3
    start = {"initial__variables": {"v": "", "psi": ""}, "boundary__file": None}
    assert "miss 10% of the energy of the start" in str(build(driven(tmp_path, data, **start)).plan.remarks)
    data = host(range(0, 40001, 5000))
    summary = parpe.simulate(
        driven(tmp_path / "..", data.assign(u=data.u + 0.2 + data.x * 2e-8), time__end=4e4), tmp_path / "out"
    ).summary
    assert summary["figures"]["inflow_correction"] == pytest.approx(2e-8 * 4e5 / 4, rel=0.02)
    printed = capsys.readouterr()
    assert "too far apart" in printed.err and "as much out as in" in printed.out


def test_records_are_read_as_needed(tmp_path, monkeypatch):
    model, records, read = build(driven(tmp_path, host(range(0, 4001, 100)))), [], GriddedVariable.read
    monkeypatch.setattr(
        GriddedVariable, "read", lambda self, record, *rest: records.append(record) or read(self, record, *rest)
    )
    model.advance(*model.schedule.at(0))
    assert records and max(records) < 8


@pytest.mark.thorough
@pytest.mark.mpi(min_size=4)
@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_files_profile_and_refined_nest_on_every_layout_and_through_a_resume(shared_path, scheme):
    if launcher.world().rank == 0:
        host().to_netcdf(shared_path / "host.nc", engine="h5netcdf")
    launcher.world().collect(None)
    case = driven(shared_path, None, scheme, physics__nonlinear=True, domain__ny=25, nest__x=[1e5, 2e5], nest__y=[0, 2e5],
                  nest__refine=2, physics__buoyancy_frequency="0.01 * exp(z / 2e4)", time__end=2000)  # fmt: skip
    for groups, strips in ((1, 4), (2, 2)):
        assert_layout_agrees(case, groups, strips)
    if scheme == "high-order":
        assert_layout_agrees(parpe.load_case(case, {"nest.x": [0, 2e5]}), 1, 1, 2)
    assert_resume_is_exact(case, shared_path, 2)


@pytest.mark.thorough
def test_an_export_drives_another_run(tmp_path):
    first = parpe.load_case("packet", {"output.interval": 100, "time.start": "2021-05-01", "time.end": 3000})
    parpe.simulate(first, tmp_path / "first", quiet=True)
    window = ["--x", "400e3", "700e3", "--y", "150e3", "350e3"]
    assert main(["export", str(tmp_path / "first"), str(tmp_path / "host.nc"), *window]) == 0
    (tmp_path / "second.toml").write_text("""
        domain = { origin_x=433e3, origin_y=171e3, length_x=210e3, length_y=150e3, depth=10e3, nx=70, ny=50, modes=7 }
        physics = { mean_flow = 20, coriolis = 1e-4, buoyancy_frequency = 0.01 }
        time.end = 3000
        initial.file = "host.nc"
        boundary.file = "host.nc"
    """)
    second = parpe.open_run(parpe.simulate(tmp_path / "second.toml", tmp_path / "second", quiet=True).out).isel(time=-1)
    expected = (
        parpe.open_run(tmp_path / "first").isel(time=-1).psi.load().interp(x=second.x, y=second.y, method="cubic")
    )
    assert relative(second.psi.values, expected.values) < 5e-3 and second.start == "2021-05-01T00:00:00Z"
