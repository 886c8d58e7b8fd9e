"""Tracers and floats with all else: on every layout, and through a resume."""

import numpy as np
import pytest
from layouts import assert_layout_agrees, each_layout
from passive import crowded, periodic
from support import assert_resume_is_exact, assert_same_results, launch, save, signal_at

import parpe


@pytest.mark.thorough
@pytest.mark.parametrize("step", [2, 14, 17])
def test_a_resume_is_exact(step, tmp_path):
    """Before the release, halfway through a float's step, and at its end."""
    assert_resume_is_exact(crowded(time__end=8000, time__steps=20, nest__refine=2, tide__period=12000), tmp_path, step)


def test_an_extended_run_is_one_that_was_long_from_the_start(tmp_path):
    parpe.simulate(periodic(), tmp_path / "long", quiet=True)
    parpe.simulate(periodic(time__end=2000, time__steps=7), tmp_path / "extended", quiet=True)
    parpe.simulate(periodic(), tmp_path / "extended", resume=True, quiet=True)
    for name, key in (("floats.nc", "x"), ("floats.nc", "dye"), ("main.nc", "dye")):
        long, extended = (parpe.open_run(tmp_path / each / name)[key] for each in ("long", "extended"))
        np.testing.assert_array_equal(extended if name == "floats.nc" else extended[[0, -1]], long)


def test_floats_may_be_added_to_a_run_but_not_changed(tmp_path):
    late = periodic(floats__release=2000)
    parpe.simulate(late, tmp_path / "planned", quiet=True)
    with signal_at(7):
        parpe.simulate(periodic(floats__positions=None), tmp_path / "added", quiet=True)
    with pytest.raises(parpe.InputError, match=r"new floats need a floats.release of 2000 s or later"):
        parpe.simulate(periodic(), tmp_path / "added", resume=True, quiet=True)
    with signal_at(10):
        parpe.simulate(late, tmp_path / "added", resume=True, quiet=True)
    assert parpe.open_run(tmp_path / "added/floats.nc").sizes["time"] == 4
    with pytest.raises(parpe.InputError, match=r"floats.release changed"):
        parpe.simulate(periodic(floats__release=3000), tmp_path / "added", resume=True, quiet=True)
    parpe.simulate(late, tmp_path / "added", resume=True, quiet=True)
    assert_same_results(tmp_path / "planned", tmp_path / "added")


@pytest.mark.thorough
@each_layout((2, 2, 1), (1, 2, 2), (4, 1, 1), (2, 2, 2))
def test_layouts_agree_on_a_crowded_case(shape):
    assert_layout_agrees(crowded(time__end=5600, time__steps=14, tide__period=12000), *shape)


@each_layout((1, 2, 2), (3, 1, 1), (1, 1, 3), (1, 4, 1))
def test_layouts_agree_round_both_periods(shape):
    assert_layout_agrees(periodic(), *shape)


@pytest.mark.thorough
@pytest.mark.launches
def test_other_ranks_go_on_from_a_checkpoint_and_write_the_same_files(tmp_path):
    case = crowded(time__end=8000, time__steps=20, tide__period=12000)
    parpe.simulate(case, tmp_path / "one", quiet=True)
    with signal_at(6):
        parpe.simulate(case, tmp_path / "four", quiet=True)
    done = launch(
        save(case, tmp_path / "case.toml"),
        "--out",
        tmp_path / "four",
        "--resume",
        "--strips",
        1,
        "--panels",
        2,
        ranks=4,
    )
    assert done.returncode == 0, done.stderr
    assert_same_results(tmp_path / "one", tmp_path / "four", 1e-9)
