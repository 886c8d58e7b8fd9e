"""Runs that earlier versions stored. The folders tests/format-* must never be written again."""

import shutil
from unittest import mock

import downloads
import h5py
import numpy as np
import pytest
from support import ROOT, assert_same_results, box_case, relative, signal_at

import parpe
from parpe.analysis import words
from parpe.analysis.explorer import explorer
from parpe.analysis.results import Results
from parpe.cli import main
from parpe.planning import migrations
from parpe.results.folder import read_summary
from parpe.vertical.stratified import StratifiedModes


def test_format_1_opens_and_resumes(tmp_path):
    old = shutil.copytree(ROOT / "tests/format-1/split-upwind", tmp_path / "old")
    start = parpe.open_run(old, z=-2500).isel(time=0, z=0)
    assert start.parpe_format == 1 and abs(start.u - 0.1 - 0.2 * np.sin(start.y / 1e5)).max() < 0.01
    assert parpe.simulate(old / "case.toml", old, resume=True, quiet=True).status == "finished"
    with mock.patch.object(StratifiedModes, "coupling", property(migrations._first_coupling)):
        parpe.simulate(parpe.load_case(old / "case.toml", {"mixing.convection": False}), tmp_path / "new", quiet=True)
    assert_same_results(tmp_path / "new", old, 1e-6)


@pytest.mark.parametrize("folder", sorted(ROOT.glob("tests/format-*/*/")), ids=lambda folder: folder.name)
def test_the_report_tells_of_a_stored_run(folder):
    """All but its drawn figures, which would be written into the folder."""
    results = Results(folder)
    assert "Stopped early at" in words.opening(results) and f"parpe {results.facts['parpe_version']}" in words.details(results)
    assert "buoyancy" in words.sizes(results) and 'id="explorer-data"' in explorer(results)


def moved_case(folder):
    """Its files lie beside it now."""
    keys = {"cast.csv": ["physics.profile"], "sides.nc": ["boundary.file"], "ocean.nc": ["initial.file", "boundary.file"]}
    keys |= {"relief.nc": ["domain.relief"], "atlas.nc": ["tide.atlas"]}
    moved = {key: folder / name for name in keys if (folder / name).exists() for key in keys[name]}
    return parpe.load_case(folder / "case.toml", moved)


def distance_from_its_own_end(folder):
    """fields-at-the-end.npy is where the version that began the run took it."""
    with h5py.File(folder / "checkpoint.nc") as file:
        found, expected = file["main_fields"][:], np.load(folder / "fields-at-the-end.npy")
    return (np.abs(found - expected).max(axis=(0, 2, 3)) / np.abs(expected).max(axis=(0, 2, 3))).max()


def own_end(folder):
    """The fields at the end, as speeds, where the version that began the run took it; and what reads the same from a run."""
    scales = np.array([1, 1, 100])[:, None, None]
    if (folder / "fields-at-the-end.npy").exists():

        def amplitudes(run):
            with h5py.File(run / "checkpoint.nc") as file:
                return file["main_fields"][:] * scales

        return np.load(folder / "fields-at-the-end.npy") * scales, amplitudes
    stored, names = np.load(folder / "at-the-end.npz"), ("u", "v", "psi")

    def on_levels(run):
        with parpe.open_run(run, stored["z"]) as found:
            return np.nan_to_num(np.stack([found[name][-1] for name in names], axis=1)) * scales

    return np.nan_to_num(np.stack([stored[name][-1] for name in names], axis=1)) * scales, on_levels


def resumed_twice(name, tmp_path):
    """The second resume begins from a checkpoint in today's format."""
    old = shutil.copytree(ROOT / "tests" / name, tmp_path / "old")
    with signal_at(read_summary(old)["steps"] + 1):
        assert parpe.simulate(moved_case(old), old, resume=True, quiet=True).status == "stopped"
    assert parpe.simulate(moved_case(old), old, resume=True, quiet=True).status == "finished"
    return old


@pytest.mark.portability
@pytest.mark.parametrize(("name", "limit"), [("seamless-layer", 0.02), ("real-ocean", 0.05)])
def test_a_migrated_layer_ends_near_where_its_own_release_did(tmp_path, name, limit):
    """The ocean's box is 14 cells wide, and mode 0 can now leave it."""
    expected, read = own_end(old := resumed_twice(f"format-2/{name}", tmp_path))
    assert relative(read(old), expected) < limit


@pytest.mark.parametrize("name", ["format-1/high-order", "format-2/seamed-layer", "format-2/sponge"])
def test_or_it_ends_nearer_than_that_to_a_far_larger_box(tmp_path, name):
    own, read = own_end(old := resumed_twice(name, tmp_path))
    case = moved_case(old)
    cells, sizes = case.domain.nx, {"length": 28e5, "origin": -12e5}
    box = {f"domain.{key}_{axis}": size for axis in "xy" for key, size in sizes.items()}
    if name == "format-1/high-order":  # its start does not end by itself, and the sea outside is the data's
        box["initial.psi"] = f"where(maximum(abs(x - 2e5), abs(y - 2e5)) < 2.0001e5, {case.initial.psi}, 0)"
    parpe.simulate(parpe.load_case(case, box | {"domain.nx": 7 * cells, "domain.ny": 7 * cells}), tmp_path / "large", quiet=True)
    large = read(tmp_path / "large")[..., 3 * cells : 4 * cells + 1, 3 * cells : 4 * cells + 1]
    assert relative(read(old), large) < relative(own, large)


def test_a_linear_layer_keeps_its_memory(tmp_path):
    """Its pulse was halfway through the matched layer. The mean flow is supercritical for mode 2."""
    assert distance_from_its_own_end(resumed_twice("format-2/linear-layer", tmp_path)) < 1e-6


def test_a_case_that_left_the_width_unsaid_goes_on_with_todays(tmp_path):
    old = shutil.copytree(ROOT / "tests/format-2/seamed-layer", tmp_path / "old")
    case = parpe.load_case(old / "case.toml", {"boundary.absorbing_width": None})
    with signal_at(read_summary(old)["steps"] + 1):
        parpe.simulate(case, old, resume=True, quiet=True)
    assert case.boundary.absorbing_width == 24 and parpe.simulate(case, old, resume=True, quiet=True).status == "finished"


def test_a_run_that_floored_a_noisy_cast_keeps_its_modes_and_its_steps(tmp_path):
    old = shutil.copytree(ROOT / "tests/format-1/noisy-cast", tmp_path / "old")
    with signal_at(9):  # the second resume begins from a checkpoint in today's format
        parpe.simulate(moved_case(old), old, resume=True, quiet=True)
    summary = parpe.simulate(moved_case(old), old, resume=True, quiet=True).summary
    assert (summary["steps"], summary["dt"]) == (16, 2500) and "differ by up to 21." in str(summary["warnings"])
    # The quadrature that projects its boundary formula is not the same.
    assert distance_from_its_own_end(old) < 1e-4


@pytest.mark.portability
def test_format_2_opens_and_resumes(tmp_path):
    old = shutil.copytree(ROOT / "tests/format-2/dated-cast", tmp_path / "old")
    begun = parpe.open_run(old)
    assert (begun.parpe_format, begun.start, begun.calendar) == (2, "2001-02-30T06:00:00Z", "360_day")
    assert parpe.simulate(moved_case(old), old, resume=True, quiet=True).status == "finished"
    assert distance_from_its_own_end(old) < 1e-4 and main(["export", str(old), str(tmp_path / "export.nc")]) == 0


@pytest.mark.thorough
@pytest.mark.portability
def test_format_2_over_relief_opens_and_resumes(tmp_path):
    """It was stopped within the fit. Its local modes are not stored, so they must be found again as they were."""
    old = shutil.copytree(ROOT / "tests/format-2/tide-over-relief", tmp_path / "old")
    assert parpe.simulate(old / "case.toml", old, resume=True, quiet=True).status == "finished"
    expected = np.load(old / "at-the-end.npz")
    fields, points, tides = (parpe.open_run(old / name, [-2500, -300]) for name in ("main.nc", "points.nc", "tides.nc"))
    for name, found in {"psi": fields.psi, "u": points.u, "conversion": tides.conversion}.items():
        np.testing.assert_allclose(found, expected[name], rtol=0, atol=1e-4 * np.nanmax(np.abs(expected[name])))


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["island-from-a-file", "tide-from-an-atlas"])
def test_a_run_of_format_2_keeps_the_coast_that_it_found_after_smoothing_and_the_tide_that_ends_there(tmp_path, name):
    old = shutil.copytree(ROOT / "tests/format-2" / name, tmp_path / "old")
    with signal_at(read_summary(old)["steps"] + 1):  # the second resume begins from a checkpoint in today's format
        assert parpe.simulate(moved_case(old), old, resume=True, quiet=True).status == "stopped"
    assert parpe.simulate(moved_case(old), old, resume=True, quiet=True).status == "finished"
    assert distance_from_its_own_end(old) < 1e-6


def assert_snapshots(folder, count, tolerance):
    """at-the-end.npz holds all snapshots of the same run, unbroken, by the version that began it."""
    expected = np.load(folder / "at-the-end.npz")
    with parpe.open_run(folder, expected["z"]) as run:
        for field in ("u", "v", "psi"):
            size = np.nanmax(np.abs(expected[field]))
            np.testing.assert_allclose(run[field], expected[field][:count], rtol=0, atol=tolerance * size)


@pytest.mark.parametrize("name", ["seamed-layer", "sponge", "real-ocean", "fitted-levels"])
@pytest.mark.portability
def test_a_nonlinear_run_of_format_2_reads_as_it_was_stored(name):
    assert_snapshots(ROOT / "tests/format-2" / name, 2, 1e-12)


@pytest.mark.portability
def test_one_without_layers_ends_where_it_would_have(tmp_path):
    assert_snapshots(resumed_twice("format-2/fitted-levels", tmp_path), 3, 1e-6)


def test_another_cast_under_the_same_name_is_refused(tmp_path):
    (cast := tmp_path / "cast.csv").write_text(downloads.plain(downloads.sea()))
    case = box_case(
        "high-order", 8, domain__depth=1000, physics__buoyancy_frequency=None, physics__profile=cast, time__steps=4
    )
    with signal_at(2):
        parpe.simulate(case, tmp_path / "out", quiet=True)
    cast.write_text(downloads.plain(downloads.sea(15)))
    with pytest.raises(parpe.InputError, match="the stratification changed"):
        parpe.simulate(case, tmp_path / "out", resume=True)
