import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from support import box_case, busy_case

import parpe
from parpe.results import slots, store


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return parpe.simulate(busy_case(), tmp_path_factory.mktemp("run"), quiet=True).out


def test_fields_come_back_on_any_level(tmp_path):
    case = box_case(
        "split-upwind", 20, physics__mean_flow=5, physics__coriolis=1e-4, domain__origin_y=1e6,
        initial__v="x / 4e5 * cos(2 * pi * z / depth)", initial__psi="0.01 * sin(pi * z / depth)",
        physics__nonlinear=False,
    )  # fmt: skip
    start = parpe.open_run(parpe.simulate(case, tmp_path, quiet=True).out, z=[-2500.0, -100.0]).isel(time=0)
    assert start.psi.dims == ("z", "y", "x")
    assert abs(start.v - start.x / 4e5 * np.cos(2 * np.pi * start.z / 1e4)).max() < 1e-12
    assert abs(start.psi - 0.01 * np.sin(np.pi * start.z / 1e4)).max() < 1e-14
    assert abs(start.phi + 100 / np.pi * np.cos(np.pi * start.z / 1e4) + 5e-4 * (start.y - 1.2e6)).max() < 1e-9


def test_lazy_indexing_equals_the_whole(run):
    data = parpe.open_run(run / "main.nc")
    whole = parpe.open_run(run).phi.values
    assert whole.shape == (4, 40, 30, 38)
    np.testing.assert_allclose(data.phi[-1, [3, 1], ::-2, 5], whole[-1, [3, 1], ::-2, 5])
    np.testing.assert_allclose(data.copy(deep=True).phi.isel(x=[7, 7, 2], time=slice(1, 1)), whole[1:1, ..., :3])


@pytest.mark.parametrize("name", ["main.nc", "nest.nc", "series.nc", "checkpoint.nc"])
@pytest.mark.portability
def test_files_are_netcdf(run, name):
    with netCDF4.Dataset(run / name) as file:
        assert file.parpe_format == 5 and file.parpe_version == parpe.__version__ and "[domain]" in file.case
        assert all(each.dtype == np.float64 and each.units for each in file.variables.values())
    with xr.open_dataset(run / name, engine="h5netcdf") as data:
        assert all(np.isfinite(each).all() for each in data.variables.values())


def test_levels_outside_the_fluid_are_refused(run):
    with pytest.raises(parpe.InputError, match="-10000 to 0"):
        parpe.open_run(run, z=[2500])


def test_results_are_not_overwritten_unasked(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "case.toml").write_text("# mine too")
    parpe.simulate(busy_case(), tmp_path, quiet=True)
    before = (tmp_path / "main.nc").read_bytes()
    with pytest.raises(parpe.InputError, match="already holds results"):
        parpe.simulate(busy_case(), tmp_path)
    with pytest.raises(parpe.InputError, match="NaN"):
        parpe.simulate(busy_case(initial__u="sqrt(z)"), tmp_path, overwrite=True)
    assert (tmp_path / "main.nc").read_bytes() == before
    parpe.simulate(busy_case(nest__enabled=False), tmp_path, overwrite=True, quiet=True)
    assert not (tmp_path / "nest.nc").exists()
    assert [(tmp_path / name).read_text() for name in ("notes.txt", "case.toml")] == ["mine", "# mine too"]


def test_each_run_gets_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len({parpe.simulate(box_case("split-upwind", 8), quiet=True).out for _ in range(3)}) == 3


@pytest.mark.parametrize("name", ["main.nc", "series.nc", "checkpoint.nc"])
def test_text_is_stored_as_the_characters_that_fortran_reads(run, name):
    with h5py.File(run / name) as file:
        kinds = [item.attrs.get_id(key).dtype for item in (file, *file.values()) for key in item.attrs]
    lengths = [h5py.check_string_dtype(kind).length for kind in kinds if h5py.check_string_dtype(kind)]
    assert len(lengths) > 5 and None not in lengths


@pytest.mark.parametrize("text", ["", "ψ in Ålesund", "long " * 40_000], ids=["empty", "accents", "long"])
def test_any_text_comes_back(tmp_path, text):
    slots.lay_out(tmp_path / "any.nc", store.Contents("series", text, {}))
    with store.reading(tmp_path / "any.nc", "series") as file, netCDF4.Dataset(tmp_path / "any.nc") as other:
        assert store.attributes(file)["case"] == other.case == text
