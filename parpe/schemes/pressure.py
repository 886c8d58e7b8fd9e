"""The projection that keeps mode 0 free of divergence."""

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.errors import ParpeError
from parpe.kernels.compiling import kernel
from parpe.mesh.grid import Grid, Strip
from parpe.mesh.state import SideData
from parpe.parallel import petsc
from parpe.parallel.layout import Layout
from parpe.parallel.strips import exchange_halos
from parpe.schemes.cosine_solver import TransformSolver

DIVERGENCE_LIMIT = 1e-10  # of |u| / Δx


class Projection:
    """On the ranks that hold mode 0, collectively."""

    def __init__(self, grid: Grid, layout: Layout) -> None:
        self._grid, self._layout, self._strips = grid, layout, layout.along
        self._solve = TransformSolver(grid, layout.along).solve
        self.krylov, self.limit = None, DIVERGENCE_LIMIT
        if petsc.start():
            rows = [min(each.stop, grid.ny) - each.start for each in grid.rows_by_strip]
            self.krylov = petsc.KrylovSolver(layout.along, grid.nx, rows, grid.dx, grid.dy, self._solve)
            self._solve = self.krylov.solve
            # A user's looser tolerance bounds the residual's 2-norm, and so each cell's by this much more.
            self.limit = max(self.limit, 100 * self.krylov.tolerance * np.sqrt(grid.nx * grid.ny))
        self._convergence = np.zeros((len(grid.cell_rows), grid.nx))
        self._extremes = np.zeros((2, grid.nx))
        self._balanced: tuple[SideData | None, float] = None, 0.0
        self.largest_correction = 0.0  # m/s, taken off the outward velocity all round

    def __call__(self, faces: Array, data: SideData, reach: int, potential: Array) -> None:
        """Impose the normal velocities, solve ∇²q = ∇·u, and subtract ∇q. `potential` (rows, nx) gets q, in m²/s."""
        strip, cells = self._grid.my_strip, len(self._grid.cell_rows)
        _impose(strip, faces, data, self._imbalance(data))
        exchange_halos(self._strips, faces[V], 1)
        _converge(strip, faces, self._convergence, self._extremes[1])
        try:
            self._solve(self._convergence, potential[HALO : HALO + cells])
        except ParpeError as failure:
            if np.isfinite(self._strips.sum(np.vdot(self._convergence, self._convergence))):  # else it is a blow-up
                self._layout.defer(failure)
        exchange_halos(self._strips, potential, 1)
        _subtract_gradient(strip, faces, potential, cells)
        exchange_halos(self._strips, faces, reach)
        _measure(strip, faces, cells, self._extremes[0])

    def take_extremes(self) -> tuple[float, float]:
        """On my rows since the last call: the most divergence left, times Δx, and the largest velocity met, in m/s."""
        divergence, velocity = self._extremes.max(axis=1)
        self._extremes[:] = 0.0
        return divergence * min(self._grid.dx, self._grid.dy), velocity

    def _imbalance(self, data: SideData) -> float:
        """The mean outward velocity. Under a rigid lid it must vanish, and the null space would hide it."""
        if data is not self._balanced[0]:
            grid = self._grid
            (west, east), (south, north) = data.normal_u.sum(axis=1), data.normal_v.sum(axis=1)
            outflow = self._strips.sum((east - west) * grid.dy + (north - south) * grid.dx)
            self._balanced = data, float(outflow) / grid.perimeter
            self.largest_correction = max(self.largest_correction, abs(self._balanced[1]))
        return self._balanced[1]

    def close(self) -> None:
        if self.krylov:
            self.krylov.close()


@kernel
def _impose(strip: Strip, faces: Array, data: SideData, imbalance: float) -> None:
    """The faces on the sides take the data's normal velocities, less their mean outward `imbalance`, in m/s."""
    normal_u, normal_v = data.normal_u, data.normal_v
    cells, nx = normal_u.shape[1], normal_v.shape[1]
    for j in range(cells):
        faces[U, HALO + j, 0], faces[U, HALO + j, nx] = normal_u[0, j] + imbalance, normal_u[1, j] - imbalance
    for i in range(nx):
        if strip.has_south:
            faces[V, HALO, i] = normal_v[0, i] + imbalance
        if strip.has_north:
            faces[V, HALO + cells, i] = normal_v[1, i] - imbalance


@kernel
def _converge(strip: Strip, faces: Array, convergence: Array, fastest: Array) -> None:
    """convergence (cells) = -(u_x + v_y), in 1/s; `fastest` keeps each column's largest velocity."""
    per_x, per_y = 1 / strip.dx, 1 / strip.dy
    for j in range(len(convergence)):
        u, v, v_north, row = faces[U, HALO + j], faces[V, HALO + j], faces[V, HALO + j + 1], convergence[j]
        for i in range(len(row)):
            row[i] = (u[i] - u[i + 1]) * per_x + (v[i] - v_north[i]) * per_y
            fastest[i] = max(fastest[i], 0.5 * (abs(u[i]) + abs(u[i + 1]) + abs(v[i]) + abs(v_north[i])))


@kernel
def _subtract_gradient(strip: Strip, faces: Array, potential: Array, cells: int) -> None:
    """u -= q_x and v -= q_y on the interior faces, in m/s."""
    per_x, per_y = 1 / strip.dx, 1 / strip.dy
    for j in range(HALO, HALO + cells):
        u, v, q, q_south = faces[U, j], faces[V, j], potential[j], potential[j - 1]
        for i in range(len(q) - 1):
            u[i + 1] -= (q[i + 1] - q[i]) * per_x
        if j > HALO or not strip.has_south:
            for i in range(len(q)):
                v[i] -= (q[i] - q_south[i]) * per_y


@kernel
def _measure(strip: Strip, faces: Array, cells: int, worst: Array) -> None:
    """`worst` (nx) keeps each column's largest |u_x + v_y|, in 1/s."""
    per_x, per_y = 1 / strip.dx, 1 / strip.dy
    for j in range(HALO, HALO + cells):
        u, v, v_north = faces[U, j], faces[V, j], faces[V, j + 1]
        for i in range(len(worst)):
            worst[i] = max(worst[i], abs((u[i + 1] - u[i]) * per_x + (v_north[i] - v[i]) * per_y))
