"""The whole job on files as users have them: a cast, a climate model's files, two ranks, a stop and a report."""

import json

import downloads
import numpy as np
import pytest
import xarray as xr
from hosts import relabel, write
from support import assert_same_results, launch, shared_data

import parpe
from parpe.cli import main

CASE = """
domain = {{ length_x = 120e3, length_y = 80e3, depth = {depth}, nx = 36, ny = 24, modes = 3 }}
physics = {{ coriolis = -1.2e-4, profile = "{cast}" }}
time.end = 172800
output.interval = 43200
nest = {{ x = [30e3, 90e3], y = [20e3, 60e3], refine = 2 }}
boundary = {{ kind = "absorbing", file = {files}, variables = {{ v = "", psi = "" }} }}
"""


def tide(depth):
    """Two days of hourly records."""
    axes = {
        "time": np.arange(49) * 3600.0,
        "z": np.linspace(-depth, 0, 60),
        "y": np.linspace(0, 8e4, 9),
        "x": [0, 1.2e5],
    }
    data = xr.Dataset(coords=axes)
    swing = np.sin(2 * np.pi * data.time / 43200) * np.tanh(data.time / 43200) ** 2
    return data.assign(
        u=0.02 * swing * np.cos(np.pi * data.z / depth) * np.sin(data.y * np.pi / 8e4) ** 2 * (data.x == 0)
    )


@pytest.mark.thorough
@pytest.mark.launches
@pytest.mark.parametrize("cast", ["made up", pytest.param("a23_00043_00001_ct1.csv", marks=pytest.mark.slow)])
def test_a_nested_run_from_two_noleap_files_is_stopped_resumed_and_reported(tmp_path, cast):
    if cast == "made up":
        (path := tmp_path / "cast_ct1.csv").write_text(downloads.whp(downloads.sea()))
    else:
        path = shared_data(f"profiles/{cast}")
    depth = 1000 if cast == "made up" else 3545
    clean = tide(depth)
    write(clean, tmp_path / "clean.nc")
    # Across the 29 February that this calendar lacks, and each file with its own epoch.
    for name, records, epoch in (("february", slice(24), "2020-02-28"), ("march", slice(24, None), "2020-03-01")):
        part = clean.isel(time=records)
        days = (part.time - part.time[0]) / 86400
        write(
            relabel(part, "time", days, units=f"days since {epoch}", calendar="noleap"),
            tmp_path / f"{name}.nc",
            "netcdf4",
        )
    for name, files in (("clean", "clean.nc"), ("real", ["february.nc", "march.nc"])):
        (tmp_path / f"{name}.toml").write_text(CASE.format(depth=depth, cast=path, files=json.dumps(files)))

    unbroken, words = (
        parpe.simulate(tmp_path / "clean.toml", tmp_path / "clean", quiet=True),
        ["--out", tmp_path / "real"],
    )
    assert launch(tmp_path / "real.toml", *words, "--max-wall", 0.01, ranks=2).returncode == 75
    assert launch(tmp_path / "real.toml", *words, "--resume", ranks=2).returncode == 0
    assert_same_results(unbroken.out, tmp_path / "real", 1e-9)
    assert abs(parpe.open_run(tmp_path / "real/nest.nc").u[-1]).max() > 1e-3
    assert main(["report", str(tmp_path / "real")]) == 0
    report = (tmp_path / "real/report.html").read_text("utf-8")
    assert "WHP exchange" in report and "2020-02-28T00:00:00Z" in report and "noleap" in report
