"""The projection that keeps mode 0 free of divergence."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.errors import ParpeError
from parpe.kernels.compiling import kernel
from parpe.mesh.halos import Halos
from parpe.mesh.state import SideData
from parpe.mesh.tile import Strip, Tile, inside
from parpe.parallel import petsc
from parpe.parallel.layout import Layout
from parpe.schemes.cosine_solver import TransformSolver
from parpe.schemes.dissection import Dissection
from parpe.schemes.seas import Seas, cell_edges, pressure_matrix

DIVERGENCE_LIMIT = 1e-10  # of |u| / Δx


class _Metric(NamedTuple):
    """On my columns and rows: `Tile.cell_widths`, and `Tile.metrics` over the spacing; and one over each cell's width, in 1/m."""

    widths_x: Array
    widths_y: Array
    per_x: Array
    per_y: Array
    per_width: Array


class Projection:
    """On the ranks that hold mode 0, collectively. With land or relief, it is the flow through the faces' sections."""

    def __init__(self, tile: Tile, layout: Layout) -> None:
        grid = tile.grid
        self.grid, self._layout, self._tiles, self._halos = grid, layout, layout.along, Halos(tile, layout)
        self._tile = tile
        widths, per_x, per_y = tile.cell_widths, tile.metrics[U] / grid.dx, tile.metrics[V] / grid.dy
        self._metric = _Metric(*widths, per_x, per_y, 1 / (grid.dx * widths[U]))
        self.seas = None if grid.is_plain else Seas(tile, layout.along)
        self.krylov: petsc.KrylovSolver | None = None
        # The round-off of a factorisation grows with the number of cells.
        self.limit = max(DIVERGENCE_LIMIT, 1e-15 * grid.nx * grid.ny * bool(self.seas))
        self._choose_solver()
        self._convergence = np.zeros((len(tile.cell_rows), tile.width - 1))
        self._extremes = np.zeros((2, tile.width - 1))
        if self.seas:
            self._sections, self._transports = tile.zeros(2), tile.zeros(2)
            inside(self._sections)[:] = tile.mine(grid.sections)
            self._halos.in_y(self._sections, 1)
            self._is_open = 1.0 * (self._sections > 0)
        shares = tile.side_shares
        self._opening = float(self._tiles.sum(shares[U].sum() * grid.dy + shares[V].sum() * grid.dx))
        self._outward = [np.array([[-1.0], [1.0]]) * (each > 0) for each in shares]
        self._balanced: tuple[SideData, tuple[Array, Array]] | None = None
        self.largest_correction = 0.0  # m/s, taken off the outward velocity all round

    def _choose_solver(self) -> None:
        tile, grid, layout = self._tile, self.grid, self._layout
        self._exact: Dissection | TransformSolver | None = None
        if not petsc.has_own_preconditioner():
            self._exact = (
                Dissection(tile, self._tiles, self.seas.matrix) if self.seas else TransformSolver(tile, layout)
            )
            self._solve = self._exact.solve
        if petsc.start():
            counts = [np.diff(edges).tolist() for edges in cell_edges(tile)]
            matrix, periodic = (
                self.seas.matrix if self.seas else pressure_matrix(tile),
                (grid.periodic_x, grid.periodic_y),
            )
            self.krylov = petsc.KrylovSolver(self._tiles, counts, periodic, matrix, not self.seas, self._exact)
            self._solve = self.krylov.solve
            # A user's looser tolerance bounds the residual's 2-norm, and so each cell's by this much more.
            self.limit = max(self.limit, 100 * self.krylov.tolerance * np.sqrt(grid.nx * grid.ny))

    def __call__(self, faces: Array, data: SideData, reach: int, potential: Array, kept: Array | None = None) -> None:
        """Impose the normal velocities, solve ∇·(H ∇q) = ∇·(H u), and subtract ∇q. `potential`, on the cells, gets q, in m²/s.

        A divergence that is to be `kept`, on my cells in 1/s, also takes up any net inflow.
        """
        strip, cells = self._tile.my_strip, len(self._tile.cell_rows)
        _impose(strip, faces, *(self._balance(data) if kept is None else data[2:4]))
        self._halos.in_x(faces[U], 1)
        self._halos.in_y(faces[V], 1)
        _converge(strip, self._metric, self._flow_through(faces), self._convergence, self._extremes[1])
        self._find_potential(potential[HALO : HALO + cells, self._tile.own_cells], kept)
        self._halos.all_round(potential, 1)
        _subtract_gradient(strip, self._metric, faces, potential, cells)
        if self.seas:
            faces *= self._is_open
        if strip.wraps:  # the last node has no cell, and repeats the first, as it does between panels
            faces[V, :, -1] = faces[V, :, 0]
        self._halos.all_round(faces, reach)
        _measure(strip, self._metric, self._flow_through(faces), cells, self._extremes[0])

    def _find_potential(self, own_cells: Array, kept: Array | None) -> None:
        """The solvers take contiguous arrays, so with halo columns they work on copies."""
        source, solution = map(np.ascontiguousarray, (self._convergence[:, self._tile.own_cells], own_cells))
        if self.seas and kept is not None:
            source = self.seas.balanced(np.ascontiguousarray((self._convergence + kept)[:, self._tile.own_cells]))
        try:
            self._solve(source, solution)
            if self.seas:
                self.seas.untie(solution, self._solve)
        except ParpeError as failure:
            if np.isfinite(self._tiles.sum(np.vdot(source, source))):  # else it is a blow-up
                self._layout.defer(failure)
        if solution is not own_cells:
            own_cells[:] = solution

    def _flow_through(self, faces: Array) -> Array:
        return np.multiply(faces, self._sections, out=self._transports) if self.seas else faces

    def take_extremes(self) -> tuple[float, float]:
        """On my own cells since the last call: the most divergence left, times Δx, and the largest velocity met, in m/s."""
        divergence, velocity = self._extremes[:, self._tile.own_cells].max(axis=1)
        self._extremes[:] = 0.0
        return divergence * min(self.grid.dx, self.grid.dy), velocity

    def _balance(self, data: SideData) -> tuple[Array, Array]:
        """The data's normal velocities, less their mean outward one.

        Under a rigid lid that mean must vanish, and the null space would hide it.
        """
        if not self._balanced or data is not self._balanced[0]:
            grid, (outward_u, outward_v) = self.grid, self._outward
            if self.seas:
                means = self.seas.imbalances(data.normal_u, data.normal_v)
                largest = max(np.abs(mean * outward).max() for mean, outward in zip(means, self._outward))
            else:
                out_u, out_v = map(np.multiply, self._outward, self._tile.side_shares)
                outflow = np.vdot(out_u, data.normal_u) * grid.dy + np.vdot(out_v, data.normal_v) * grid.dx
                mean = self._tiles.sum(outflow) / (self._opening or 1.0)
                means, largest = (mean, mean), abs(float(mean))
            self._balanced = data, (data.normal_u - outward_u * means[U], data.normal_v - outward_v * means[V])
            self.largest_correction = max(self.largest_correction, largest)
        return self._balanced[1]

    def close(self) -> None:
        if self.krylov:
            self.krylov.close()
        if isinstance(self._exact, Dissection):
            self._exact.close()


@kernel
def _impose(strip: Strip, faces: Array, normal_u: Array, normal_v: Array) -> None:
    """The faces on the sides take these normal velocities, which are laid out as in `SideData`."""
    cells, nx = normal_u.shape[1], normal_v.shape[1]
    for j in range(cells):
        u = faces[U, HALO + j]
        u[0], u[nx] = (u[0], u[0]) if strip.wraps else (normal_u[0, j], normal_u[1, j])
    for i in range(nx):
        if strip.has_south:
            faces[V, HALO, i] = normal_v[0, i]
        if strip.has_north:
            faces[V, HALO + cells, i] = normal_v[1, i]


@kernel
def _converge(strip: Strip, metric: _Metric, faces: Array, convergence: Array, fastest: Array) -> None:
    """convergence (cells) = -(u_x + v_y) in 1/s, times the cell's area over dx dy.

    `fastest` keeps each column's largest velocity.
    """
    per_y, widths = 1 / strip.dy, metric.widths_x
    for j in range(len(convergence)):
        per_x = metric.widths_y[j] / strip.dx
        u, v, v_north, row = faces[U, HALO + j], faces[V, HALO + j], faces[V, HALO + j + 1], convergence[j]
        for i in range(len(row)):
            row[i] = (u[i] - u[i + 1]) * per_x + (v[i] - v_north[i]) * per_y * widths[i]
            fastest[i] = max(fastest[i], 0.5 * (abs(u[i]) + abs(u[i + 1]) + abs(v[i]) + abs(v_north[i])))


@kernel
def _subtract_gradient(strip: Strip, metric: _Metric, faces: Array, potential: Array, cells: int) -> None:
    """u -= q_x and v -= q_y on the interior faces, in m/s."""
    for j in range(HALO, HALO + cells):
        per_x, per_y = metric.per_x, metric.per_y[j - HALO]
        u, v, q, q_south = faces[U, j], faces[V, j], potential[j], potential[j - 1]
        for i in range(len(q) - 1):
            u[i + 1] -= (q[i + 1] - q[i]) * per_x[i + 1]
        if strip.wraps:
            u[0] = u[-1] = u[0] - (q[0] - q[-1]) * per_x[0]
        if j > HALO or not strip.has_south:
            for i in range(len(q)):
                v[i] -= (q[i] - q_south[i]) * per_y


@kernel
def _measure(strip: Strip, metric: _Metric, faces: Array, cells: int, worst: Array) -> None:
    """`worst` keeps each column's largest |u_x + v_y|, in 1/s."""
    for j in range(HALO, HALO + cells):
        u, v, v_north, per_y = faces[U, j], faces[V, j], faces[V, j + 1], 1 / (strip.dy * metric.widths_y[j - HALO])
        for i in range(len(worst)):
            worst[i] = max(worst[i], abs((u[i + 1] - u[i]) * metric.per_width[i] + (v_north[i] - v[i]) * per_y))
