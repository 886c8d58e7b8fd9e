"""Every way of dividing the work gives the same answer."""

import math

import numpy as np
import pytest
from crowded import crowded_case
from layouts import assert_layout_agrees, each_layout
from support import (
    METHODS,
    SCHEME_NAMES,
    assert_same_results,
    box_case,
    build,
    busy_case,
    fields,
    finish,
    launch,
    save,
    solve,
)
from traffic import measuring

import parpe
from parpe.parallel import launcher, petsc
from parpe.parallel.layout import Shape
from parpe.planning.traffic import Work, messages

SHAPES = [(2, 1), (1, 2), (4, 1), (5, 1), (6, 1), (1, 3), (2, 2), (3, 2), (6, 2)]
WITH_PANELS = [(1, 1, 2), (1, 1, 3), (2, 1, 2), (1, 4, 3), (2, 2, 3)]


@pytest.mark.parametrize("scheme", SCHEME_NAMES)
@each_layout(*SHAPES)
def test_layouts_agree(scheme, shape):
    assert_layout_agrees(busy_case(scheme), *shape)


@pytest.mark.thorough
@pytest.mark.mpi(min_size=3)
@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_strips_of_six_rows_and_a_nest_within_one_of_them(scheme):
    assert_layout_agrees(busy_case(scheme, domain__ny=17, nest__enabled=False), 1, 3)
    corner = busy_case(scheme, domain__ny=60, time__steps=40, nest__x=[0, 300e3], nest__y=[0, 500e3 / 60 * 17])
    assert_layout_agrees(corner, 1, 3)


@pytest.mark.thorough
@pytest.mark.parametrize(("scheme", "kind"), METHODS)
@each_layout((3, 2), (1, 3))
def test_every_kind_of_boundary_with_its_tangential_velocities(scheme, kind, shape):
    mean_flow = 20 if shape == (3, 2) else -12
    case = busy_case(scheme, boundary__kind=kind, physics__mean_flow=mean_flow, time__end=800, time__steps=8)
    assert_layout_agrees(case, *shape)


@pytest.mark.mpi(min_size=2)
def test_a_rank_integrates_only_its_own_modes():
    model = build(
        busy_case(physics__nonlinear=False, nest__enabled=False), launcher.world(), -(-launcher.world().size // 6)
    )
    finish(model)
    foreign = np.delete(model.main.scheme.state.fields, model.plan.layout.own, axis=0)
    assert not foreign.any() and model.main.scheme.state.fields[model.plan.layout.own].any()
    model.close()


@pytest.mark.mpi
def test_simulate_is_collective(shared_path):
    result = parpe.simulate(busy_case(), shared_path / "run", quiet=True)
    assert (result.status, result.summary["ranks"]) == ("finished", launcher.world().size)
    assert parpe.open_run(result.out).sizes["time"] == 4


@pytest.mark.thorough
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


@each_layout(*WITH_PANELS)
@pytest.mark.portability
def test_panels_agree(shape):
    case = busy_case("high-order", time__end=800, time__steps=8, nest__x=[100e3, 950e3], nest__y=[35e3, 465e3])
    assert_layout_agrees(case, *shape)


@pytest.mark.mpi(min_size=5)
def test_more_panels_than_a_strip_has_rows_of_cells():
    """Then some of them have no row to transform."""
    panels = launcher.world().size
    shape = {"domain__nx": 10 * panels + 3, "domain__ny": 4, "nest__enabled": False}
    assert_layout_agrees(busy_case("high-order", time__end=80, time__steps=4, **shape), 1, 1, panels)


@each_layout((1, 1), *SHAPES, *WITH_PANELS)
def test_traffic_is_as_counted(shape):
    shape, world = Shape(*shape), launcher.world()
    ranks = world.split(int(world.rank < math.prod(shape)))
    for scheme, nonlinear in [*((each, True) for each in SCHEME_NAMES), ("high-order", False)]:
        case = busy_case(
            scheme, nest__enabled=False, physics__nonlinear=nonlinear, boundary__u=0, boundary__v=0, boundary__psi=0
        )
        work = Work(37, 29, 6, scheme == "high-order", nonlinear, couples=nonlinear)
        if world.rank < math.prod(shape) and (work.is_high_order or shape.panels == 1):
            model = build(case, ranks, shape.strips, shape.panels)
            model.advance(0.0, 100.0)
            with measuring() as found:
                model.advance(100.0, 100.0)
            assert sorted(found) == sorted(messages(work, shape, model.plan.layout.group, model.main.tile)), case
            model.close()
    world.collect(None)


@pytest.mark.thorough
@each_layout((1, 2), (1, 3), (2, 2), (1, 2, 2), (1, 4, 3), (2, 2, 3))
def test_traffic_over_relief_with_absorbing_sides_is_as_counted(shape):
    shape, world = Shape(*shape), launcher.world()
    ranks = world.split(int(world.rank < math.prod(shape)))
    for nonlinear in (True, False) if world.rank < math.prod(shape) else ():
        case = box_case(
            "high-order", 36, domain__bottom="1e4 - x / 100", physics__nonlinear=nonlinear, boundary__kind="absorbing",
            boundary__absorbing_width=8,
        )  # fmt: skip
        work = Work(36, 36, 3, nonlinear=nonlinear, has_relief=True, is_plain=False, layer=8)
        model = build(case, ranks, shape.strips, shape.panels)
        model.advance(0.0, 100.0)
        with measuring() as found:
            model.advance(100.0, 100.0)
        layout = model.plan.layout
        assert sorted(found) == sorted(
            messages(work, shape, layout.group, work.tile(shape, layout.strip, layout.panel))
        )
        model.close()
    world.collect(None)


@pytest.mark.thorough
@pytest.mark.mpi(min_size=4)
@pytest.mark.portability
def test_a_coast_gives_the_same_with_multigrid():
    case, world = crowded_case("coast", time__end=300, time__steps=3), launcher.world()
    groups, strips, panels = 1, 2, 2  # its many reductions crawl where ranks share a core
    ranks = world.split(int(world.rank < groups * strips * panels))
    if world.rank < groups * strips * panels:
        options = petsc.start().Options() if petsc.start() else {}
        options["pc_type"] = "gamg"
        divided = finish(build(case, ranks, strips, panels))
        del options["pc_type"]
        if (projection := divided.main.scheme.projection) and projection.krylov:
            assert projection.krylov.description == "cg + gamg"
        tile, own = divided.main.tile, divided.plan.layout.own
        np.testing.assert_allclose(fields(divided.main)[own], tile.mine(solve(case)[own]), rtol=0, atol=1e-10)
        divided.close()
    world.collect(None)
