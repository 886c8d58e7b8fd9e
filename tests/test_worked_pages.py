"""Each worked page runs as it is written, and its results are what it tells the reader to look for."""

import re

import manual
import numpy as np
import pytest
from manual import WORKED_PAGES
from support import ROOT, shared_data

import parpe
from parpe.case.loading import examples

SHOWN_EXAMPLES = {
    name: text
    for page in WORKED_PAGES
    for name, text in manual.files_of(page).items()
    if name.removesuffix(".toml") in examples()
}


def follow(name, folder, downloads=None):
    page = ROOT / "docs/examples" / name
    manual.check(page, folder, printed := manual.follow(page, folder, downloads))
    return printed


def test_no_page_goes_untested():
    """tests/schemes/test_paper.py follows nest.md."""
    pages = "nest internal-tide hawaii australia storm equator region air eady mountain scattering"
    assert {page.stem for page in WORKED_PAGES} == set(pages.split())


@pytest.mark.parametrize("name", SHOWN_EXAMPLES)
def test_a_page_shows_the_example_as_it_is_shipped(tmp_path, name):
    (tmp_path / name).write_text(SHOWN_EXAMPLES[name], "utf-8")
    assert str(parpe.load_case(tmp_path / name)) == str(parpe.load_case(name.removesuffix(".toml")))


@pytest.mark.thorough
@pytest.mark.launches
def test_the_internal_tide(tmp_path):
    follow("internal-tide.md", tmp_path)
    tides = parpe.open_run(tmp_path / "seamount/tides.nc").isel(constituent=0)
    total = float(tides.total_conversion.sum())
    assert total == pytest.approx(16.5e6, abs=0.05e6) and tides.total_conversion[0] / total == pytest.approx(
        0.75, abs=0.02
    )
    assert tides.total_outflow.sum() > 0.95 * total


@pytest.mark.thorough
def test_hawaii(tmp_path):
    follow("hawaii.md", tmp_path, {"relief.nc": shared_data("relief/hawaii_etopo1.nc")})
    conversion = parpe.open_run(tmp_path / "hawaii/tides.nc").conversion
    assert conversion.sel(x=slice(-50e3, 50e3), y=slice(-70e3, 70e3)).sum() > 0.5 * conversion.sum()


@pytest.mark.thorough
def test_australia(tmp_path):
    files = {
        "gebco.nc": "australia/relief.nc", "levitus.csv": "australia/mean_profile.csv",
        "hret_m2.nc": "australia/hret_m2.nc", "got4.7_m2.nc": "tides/heights/got4.7_m2.nc",
    }  # fmt: skip
    printed = follow("australia.md", tmp_path, {name: shared_data(path) for name, path in files.items()})
    coherence, lag, size = map(float, re.search(r"coherence (\S+), lag (\S+)°, size (\S+)", printed).groups())
    assert coherence >= 0.75 and abs(lag) < 25 and abs(size - 1) < 0.3


@pytest.mark.thorough
@pytest.mark.launches
def test_the_storm(tmp_path):
    follow("storm.md", tmp_path)
    flow = parpe.open_run(tmp_path / "storm", z=-100.0).isel(z=0)
    energy = (flow.u**2 + flow.v**2).isel(time=-1)
    assert energy.sel(y=slice(None, -1)).sum() > 2 * energy.sel(y=slice(1, None)).sum()
    assert (flow.psi.sel(x=600e3, y=0, time=slice(2 * 86400, None)) < 0).all()


@pytest.mark.thorough
@pytest.mark.launches
def test_the_equator(tmp_path):
    follow("equator.md", tmp_path)
    psi = parpe.open_run(tmp_path / "burst", z=-100.0).psi.isel(z=0)
    at_the_east_wall = psi.sel(x=8000e3, y=0)
    assert 25 < at_the_east_wall.time[at_the_east_wall > 0.5 * at_the_east_wall.max()][0] / 86400 < 35
    assert abs(psi.isel(time=-1).sel(x=1000e3).idxmin()) > 200e3  # the Rossby wave's crests lie off the equator


@pytest.mark.thorough
def test_the_region(tmp_path):
    files = {
        "glorys.nc": "ocean/GLORYS_coarse_test_data.nc", "etopo.nc": "relief/ne_atlantic_etopo5.nc",
        "got4.7_m2.nc": "tides/heights/got4.7_m2.nc",
    }  # fmt: skip
    follow("region.md", tmp_path, {name: shared_data(path) for name, path in files.items()})
    conversion = parpe.open_run(tmp_path / "region/tides.nc").conversion.sum(("constituent", "mode"))
    strongest = conversion.isel(conversion.argmax(("x", "y")))
    assert abs(strongest.lat - 54.2) < 0.4 and 300 < strongest.bottom < 2500


@pytest.mark.thorough
def test_the_air(tmp_path):
    follow("air.md", tmp_path, {"ncep.nc": shared_data("air/Catarina_NCEP-R2.nc")})
    last = parpe.open_run(tmp_path / "air", pressure=[500e2]).isel(time=-1, pressure=0)
    vorticity = last.v.differentiate("x") - last.u.differentiate("y")
    assert vorticity.min() < -5e-5 and last.psi.sel(x=300e3, y=200e3, method="nearest") < 0 < last.psi.mean()
    assert (tmp_path / "levels.nc").exists()


@pytest.mark.thorough
@pytest.mark.launches
def test_eadys_wave(tmp_path):
    slope = float(re.search(r"floats' paths: (\S+)", follow("eady.md", tmp_path))[1])
    mu = np.hypot(4 * np.pi / 400e3, np.pi / 200e3) * 50e3
    assert slope == pytest.approx(0.002 * mu / 2 * np.tanh(mu / 2), rel=0.05)
    lid = parpe.open_run(tmp_path / "eady", z=0.0, extra=["vorticity"]).isel(time=-1, z=0)
    assert lid.vorticity.max() > 1e-4 and lid.vorticity.max() > -lid.vorticity.min()
    assert lid.psi.sel(y=180e3).mean() > 0 > lid.psi.sel(y=20e3).mean()


@pytest.mark.thorough
@pytest.mark.launches
def test_the_mountain_waves(tmp_path):
    assert "drag over density: 2.6e+09" in follow("mountain.md", tmp_path)
    near, far = parpe.open_run(tmp_path / "mountain", z=-2500.0).w.isel(time=-1, z=0).sel(y=[40e3, 100e3]).idxmax("x")
    assert np.degrees(np.arctan2(60e3, float(far - near))) == pytest.approx(53, abs=3)


@pytest.mark.thorough
@pytest.mark.launches
def test_the_tide_through_an_eddy(tmp_path):
    least, most = map(float, follow("scattering.md", tmp_path).split()[-2:])
    behind = parpe.open_run(tmp_path / "scattering/tides.nc").flux_x.sel(constituent="M2", mode=1).interp(x=250e3)
    assert (least, most) == pytest.approx((1 / 3, 1.6), abs=0.03) and behind.idxmax() < 0 < behind.idxmin()
