import netCDF4
import numpy as np
import pytest
import xarray as xr
from support import busy_case, execute

import parpe
from parpe.cli import main


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return parpe.simulate(busy_case(), tmp_path_factory.mktemp("run"), quiet=True).out


def export(run, target, options=""):
    return main(["export", str(run / "main.nc"), str(target), *options.split()])


def test_window_levels_and_times(run, tmp_path):
    assert export(run, tmp_path / "out.nc", "--x 2e5 6e5 --y 0 1e5 --z -100 -2.5e3 --times 2400 800") == 0
    expected = parpe.open_run(run, z=[-2500, -100]).sel(x=slice(2e5, 6e5), y=slice(0, 1e5), time=[800, 2400])
    for engine in ("netcdf4", "h5netcdf"):
        with xr.open_dataset(tmp_path / "out.nc", engine=engine, decode_times=False) as found:
            xr.testing.assert_allclose(found, expected, rtol=1e-13, atol=1e-15)


def test_it_passes_the_cf_checker(run, tmp_path):
    assert export(run, tmp_path / "out.nc") == 0
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert file["psi"].shape == (4, 40, 30, 38) and np.isfinite(file["psi"][:]).all()
    checked = execute(["compliance-checker", "--test", "cf:1.8", tmp_path / "out.nc"])
    assert checked.returncode == 0 and "All tests passed" in checked.stdout, checked.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--times 900", "800 and 1600"),
        ("--x 0 2e6", "0 to 1e+06"),
        ("--z 50", "-10000 to 0"),
        ("--levels 0", "--levels"),
    ],
)
def test_a_bad_selection_is_refused(run, tmp_path, capsys, options, message):
    assert export(run, tmp_path / "out.nc", options) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_it_replaces_nothing_unasked_and_never_the_run(run, tmp_path):
    (tmp_path / "out.nc").write_text("mine")
    assert export(run, tmp_path / "out.nc") == 2 and (tmp_path / "out.nc").read_text() == "mine"
    assert export(run, tmp_path / "out.nc", "--overwrite --levels 2") == 0
    assert export(run, run / "nest.nc", "--overwrite") == 2
