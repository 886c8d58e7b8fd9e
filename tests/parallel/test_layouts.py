"""Every way of dividing the work gives the same answer. The collective tests adapt to the ranks that there are."""

import numpy as np
import pytest
from layouts import HERE, assert_layout_agrees
from support import METHODS, SCHEME_NAMES, assert_same_results, build, busy_case, finish, launch, save
from traffic import measuring, traffic

import parpe
from parpe.parallel import launcher
from parpe.parallel.layout import choose_shape, most_strips_for


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", SCHEME_NAMES)
@pytest.mark.parametrize(("groups", "strips"), HERE)
def test_layouts_agree(scheme, groups, strips):
    assert_layout_agrees(busy_case(scheme), groups, strips)


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_strips_of_six_rows_and_a_nest_within_one_of_them(scheme):
    strips = min(launcher.world().size, 3)
    assert_layout_agrees(busy_case(scheme, domain__ny=6 * max(strips, 2) - 1, nest__enabled=False), 1, strips)
    corner = busy_case(scheme, domain__ny=60, time__steps=40, nest__x=[0, 300e3], nest__y=[0, 500e3 / 60 * 17])
    assert_layout_agrees(corner, 1, strips)


@pytest.mark.mpi
@pytest.mark.parametrize(("scheme", "kind"), METHODS)
def test_every_kind_of_boundary_with_its_tangential_velocities(scheme, kind):
    groups, strips = max((shape for shape in HERE if shape[0] <= 3), key=lambda shape: shape[0] * shape[1])
    for mean_flow, shape in ((20, (groups, strips)), (-12, (1, min(launcher.world().size, 3)))):
        assert_layout_agrees(
            busy_case(scheme, boundary__kind=kind, physics__mean_flow=mean_flow, time__end=800, time__steps=8), *shape
        )


@pytest.mark.mpi
def test_a_rank_integrates_only_its_own_modes():
    model = build(busy_case(physics__nonlinear=False, nest__enabled=False), launcher.world())
    finish(model)
    foreign = np.delete(model.main.scheme.state.fields, model.plan.layout.own, axis=0)
    assert not foreign.any() and model.main.scheme.state.fields[model.plan.layout.own].any()
    model.close()


@pytest.mark.mpi
def test_simulate_is_collective(shared_path):
    result = parpe.simulate(busy_case(), shared_path / "run", quiet=True)
    assert (result.status, result.summary["ranks"]) == ("finished", launcher.world().size)
    assert parpe.open_run(result.out).sizes["time"] == 4


@pytest.mark.launches
@pytest.mark.parametrize(
    ("scheme", "ranks", "strips"),
    [("high-order", 4, 2), *(pytest.param("split-upwind", *each, marks=pytest.mark.slow) for each in ((6, 1), (4, 2)))],
)
def test_files_agree(tmp_path, scheme, ranks, strips):
    case = save(busy_case(scheme), tmp_path / "case.toml")
    parpe.simulate(case, tmp_path / "one", quiet=True)
    done = launch(case, "--out", tmp_path / "many", "--strips", strips, ranks=ranks)
    assert done.returncode == 0, done.stderr
    assert "\r" not in done.stdout and done.stdout.count("100%") == 1
    assert_same_results(tmp_path / "one", tmp_path / "many", 1e-11)


@pytest.mark.parametrize(("ranks", "shape"), [(1, (1, 1)), (4, (4, 1)), (7, (1, 7)), (8, (4, 2)), (12, (6, 2))])
def test_default_shape(ranks, shape):
    assert choose_shape(ranks, 6, 201) == shape


def test_an_impossible_count_names_the_nearest():
    with pytest.raises(parpe.InputError, match="6 or 8 ranks"):
        choose_shape(7, 6, 20)
    with pytest.raises(parpe.InputError, match="4 or 6 ranks"):
        choose_shape(5, 6, 20, strips=2)


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", SCHEME_NAMES)
@pytest.mark.parametrize(("groups", "strips"), HERE)
def test_traffic_is_as_counted(scheme, groups, strips):
    ranks = launcher.world().split(int(launcher.world().rank < groups * strips))
    if launcher.world().rank < groups * strips:
        model = build(
            busy_case(scheme, nest__enabled=False, boundary__u=0, boundary__v=0, boundary__psi=0), ranks, strips
        )
        model.advance(0.0, 100.0)
        with measuring() as found:
            model.advance(100.0, 100.0)
        layout = model.plan.layout
        assert found == traffic(scheme, 37, 29, 6, groups, strips, layout.group, layout.strip)
        model.close()
    launcher.world().collect(None)


def test_the_most_strips_that_fit():
    assert [most_strips_for(ranks, 5, 40) for ranks in (1, 2, 6, 8, 7)] == [1, 2, 6, 4, None]
