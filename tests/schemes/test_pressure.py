import json
import types

import numpy as np
import pytest
from support import assert_same_results, box_case, build, busy_case, fields, finish, laplacian, launch, save

import parpe
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile
from parpe.parallel import petsc
from parpe.parallel.layout import Layout, Shape
from parpe.parallel.team import Team
from parpe.schemes.cosine_solver import TransformSolver
from parpe.schemes.seas import pressure_matrix

ALONE = Layout(Team(), 1, Shape(1, 1))


@pytest.mark.parametrize(("nx", "ny"), [(4, 4), (37, 29), (200, 11)])
def test_transform_solver_inverts_the_laplacian(nx, ny):
    exact, found = np.random.default_rng(0).normal(size=(ny, nx)), np.empty((ny, nx))
    TransformSolver(Tile(Grid(0.0, 0.0, 3.0, 7.0, nx, ny)), ALONE).solve(-laplacian(exact, 3.0, 7.0), found)
    assert np.ptp(found - exact) < 1e-10


@pytest.mark.parametrize("widening", [(24, 24, 24, 24), (0, 8, 14, 0), (11, 0, 0, 0), (0, 0, 9, 9)])
@pytest.mark.parametrize("periodic", [False, True])
def test_it_inverts_the_matrix_of_widening_cells_too(widening, periodic):
    pairs = widening[:2], widening[2:]
    sides = tuple("periodic" if periodic and not any(pair) else "open" for pair in pairs for _ in pair)
    tile = Tile(Grid(0.0, 0.0, 3.0, 7.0, 61, 53, sides, widening=widening))
    exact, found = np.random.default_rng(0).normal(size=(53, 61)), np.empty((53, 61))
    source = (pressure_matrix(tile) @ exact.ravel()).reshape(53, 61)
    TransformSolver(tile, ALONE).solve(source, found)
    assert np.ptp(found - exact) < 1e-9


@pytest.mark.petsc
@pytest.mark.portability
def test_assembled_operator_is_that_laplacian_and_knows_its_null_space():
    model = build(busy_case())
    operator, grid = model.main.scheme.projection.krylov.operator, model.main.grid
    q = np.random.default_rng(0).normal(size=(grid.ny, grid.nx))
    source, result = operator.createVecs()
    source.setArray(q.ravel())
    operator.mult(source, result)
    np.testing.assert_allclose(result.getArray(), -laplacian(q, grid.dx, grid.dy).ravel(), atol=1e-20)
    assert operator.getNullSpace().test(operator)


def test_mode_0_has_no_divergence():
    model = finish(build(busy_case()))
    for domain in model.domains:
        u, v = domain.scheme.memory()["faces"].values
        divergence = np.diff(u[:-1], axis=1) / domain.grid.dx + np.diff(v[:, :-1], axis=0) / domain.grid.dy
        assert np.abs(divergence).max() < 1e-13 * np.abs(u).max() / domain.grid.dx


def test_projection_removes_a_gradient_and_reports_it():
    model = build(box_case("split-upwind", initial__u="sin(pi * x / length_x)"))
    assert np.abs(fields(model.main)).max() < 1e-12
    assert model.removed_at_start == pytest.approx(np.sqrt(0.5))


@pytest.mark.thorough
@pytest.mark.petsc
@pytest.mark.launches
@pytest.mark.parametrize(("ranks", "solver"), [(1, "cg + jacobi"), (2, "gmres + transform")])
@pytest.mark.portability
def test_another_petsc_solver_gives_the_same(tmp_path, ranks, solver):
    case = save(busy_case(), tmp_path / "case.toml")
    parpe.simulate(case, tmp_path / "default", quiet=True)
    options = ["-pc_type", "jacobi"] if ranks == 1 else ["-ksp_type", "gmres"]
    options += ["-ksp_monitor", "-kps_view"]
    done = launch(case, "--out", tmp_path / "other", "--strips", ranks, "--", *options, ranks=ranks)
    assert done.returncode == 0 and done.stderr.count("PETSc has not read -kps_view.") == 1, done.stderr
    assert solver in done.stdout and "KSP Residual norm" in done.stdout
    assert json.loads((tmp_path / "other/summary.json").read_text())["pressure_solver"] == "petsc"
    assert_same_results(tmp_path / "default", tmp_path / "other", 1e-8)


@pytest.mark.thorough
@pytest.mark.petsc
@pytest.mark.launches
@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        ("-pc_type none -ksp_max_it 2", 1, "stopped with DIVERGED"),
        ("-pc_type jacobi -ksp_type preonly", 1, "left a divergence"),
        ("-pc_type nonsense", 2, "PETSc refuses"),
        ("-ksp_initial_guess_nonzero", 2, "nonzero initial guess"),
    ],
)
def test_a_failing_solver_ends_all_ranks_with_one_message(tmp_path, options, code, message):
    done = launch(save(busy_case(), tmp_path / "case.toml"), "--out", tmp_path / "out", "--", *options.split(), ranks=2)
    assert done.returncode == code
    assert done.stderr.count(message) == 1 and "Traceback" not in done.stderr


@pytest.mark.petsc
def test_a_petsc_of_complex_numbers_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(petsc, "_imported", lambda: types.SimpleNamespace(ScalarType=np.complex128))
    summary = parpe.simulate(box_case("split-upwind", 8, time__steps=4), tmp_path, quiet=True).summary
    assert summary["pressure_solver"] == "direct" and "built for complex128" in summary["warnings"][0]
    monkeypatch.setattr(petsc, "_options", ["-ksp_monitor"])
    with pytest.raises(parpe.InputError, match="are PETSc options, but this PETSc is built for complex128"):
        petsc.start()


def test_a_flow_that_sets_in_through_the_north_and_east_sides_alone():
    data = {"boundary__u": "(t > 2000) * x / 4e5", "boundary__v": "-(t > 2000) * y / 4e5"}
    model = finish(build(box_case("split-upwind", 8, time__steps=4, physics__nonlinear=False, **data)))
    np.testing.assert_allclose(fields(model.main)[0, 0, 3], np.linspace(0, 1, 9), atol=1e-12)
