"""What each way of solving for the pressure costs in a sea with a coast and islands. It needs PETSc.

run/study pressure
"""

from contextlib import ExitStack, closing

import numpy as np
from _tables import header, row
from _timing import medians
from support import alone, build

import parpe
from parpe.mesh.tile import Tile
from parpe.parallel import petsc
from parpe.parallel.layout import Layout, Shape
from parpe.schemes.cosine_solver import TransformSolver
from parpe.schemes.dissection import Dissection
from parpe.schemes.seas import pressure_matrix

LAND = "maximum(y - 430e3 - 40e3 * sin(x / 6e4), 1e5 * (sin(x / 5e4) * sin(y / 4e4) - 0.8))"
OPTIONS = {
    "dissection, the default": {},
    "PETSc's LU": {"pc_type": "lu", "ksp_type": "preonly"},
    "PETSc's Cholesky": {"pc_type": "cholesky", "ksp_type": "preonly", "pc_factor_mat_ordering_type": "nd"},
    "CG with hypre's multigrid": {"pc_type": "hypre"},
    "CG with GAMG": {"pc_type": "gamg"},
    "CG with incomplete Cholesky": {"pc_type": "icc"},
    "CG with the cosine transform": {"ksp_type": "cg"},
}


def transform_on(grid):
    return TransformSolver(Tile(grid), Layout(alone(), 1, Shape(1, 1)))


def krylov(grid, seas, options):
    database, transform = petsc.start().Options(), transform_on(grid)
    counts = [grid.nx], [grid.ny]
    for key, value in options.items():
        database[key] = value
    if options.get("ksp_type") == "cg":
        solver = petsc.KrylovSolver(alone(), counts, (False, False), pressure_matrix(Tile(grid)), True, transform)
    else:
        exact = None if options else Dissection(Tile(grid), alone(), seas.matrix)
        solver = petsc.KrylovSolver(alone(), counts, (False, False), seas.matrix, False, exact)
    for key in options:
        del database[key]
    return solver


def rough_source(grid):
    return (pressure_matrix(Tile(grid)) @ np.random.default_rng(0).normal(size=grid.nx * grid.ny)).reshape(
        grid.ny, grid.nx
    )


def iterations(case, options):
    projection = build(case).main.scheme.projection
    with closing(krylov(projection.grid, projection.seas, options)) as solver:
        solver.solve(rough_source(projection.grid), np.empty((projection.grid.ny, projection.grid.nx)))
        return solver._ksp.getIterationNumber()


def costs(nx, ny):
    """Of each solver, over that of the exact transform in a sea without land."""
    case = parpe.load_case("packet", {"domain.nx": nx, "domain.ny": ny, "domain.land": LAND, "physics.mean_flow": 0})
    main = build(case).main
    grid, seas = main.grid, main.scheme.projection.seas
    source, result = rough_source(grid), np.empty((ny, nx))
    with ExitStack() as stack:
        solvers = [stack.enter_context(closing(krylov(grid, seas, options))) for options in OPTIONS.values()]
        solvers = [transform_on(grid), *solvers]
        seconds = medians(*(lambda each=each: each.solve(source, result) for each in solvers), turns=3)
    return seconds[1:] / seconds[0]


if __name__ == "__main__":
    sizes = [(200, 100), (400, 200), (800, 400)]
    header("solver", *(f"{nx}×{ny}" for nx, ny in sizes))
    for name, found in zip(OPTIONS, np.transpose([costs(*size) for size in sizes])):
        row(name, *(f"{float(f'{each:.2g}'):g}" for each in found))
