"""The surface tide's equations on a grid's cells and faces, for one frequency. Fields go as the real part of · exp(iωt).

With the transport Q = H u, the sea's height Z, and P = g ((1 - loading) Z - equilibrium tide),

    (iω + r / H) u + f k × u = -∇P,        ∇·Q = -iω Z.

Given Z in the second, and the flow through the sides, these fix u and P. So there are no surface waves for which a box
could resonate, and nothing is divided by ω² - f².
"""

from typing import Any

import numpy as np
from scipy import sparse

from parpe.arrays import Array, U, V
from parpe.mesh.grid import Grid
from parpe.surface_tide.factors import Solve, dissected, factorised
from parpe.surface_tide.spanning_tree import SpanningTree

FRICTION = 1.5e-3  # m/s: r, as a drag coefficient of 2.5e-3 gives it in a shelf's current of 0.6 m/s
_TYING_SHARES = (0.0, 1e-6, 1e-4, 1e-2)  # of the greatest conductance, up to which a face ties its two nodes
_ROUND_OFF = 1e-13  # of the fluxes
_LEAST_GAIN = 10  # by which each pass must shrink the error


def of_u_and_v(faces: Array) -> tuple[Array, Array]:
    """From an array that is laid out like `Grid.apertures`."""
    return faces[U, :-1], faces[V, :, :-1]


class CGrid:
    """A whole grid's faces in one line: first those of u, (ny, nx + 1), and then those of v, (ny + 1, nx).

    On each: its mean depth in m; the `areas` of water in m²; and `outward`, which is ±1 on the sides and 0 within.
    A face `is_inner` if it has water and lies on no side.
    `outflow` takes fluxes on the faces to each cell's net one. `seas` numbers the cells as `Grid.seas` does.
    """

    def __init__(self, grid: Grid) -> None:
        assert grid.bathymetry
        self.grid, self.seas, nx, ny = grid, grid.seas.ravel(), grid.nx, grid.ny
        self.depths = self.in_line(grid.bathymetry.face_depths)
        self._widths, self._lengths = (
            self.in_line(np.reshape(pair, (2, 1, 1))) for pair in ((grid.dy, grid.dx), (grid.dx, grid.dy))
        )
        self.areas = self.in_line(grid.apertures) * self.depths * self._widths
        self.outflow = sparse.hstack(
            [sparse.kron(sparse.eye(ny), _steps(nx)), sparse.kron(_steps(ny), sparse.eye(nx))]
        ).tocsr()
        self.outward = np.ravel(self.outflow.sum(axis=0))
        self.is_inner = (self.areas > 0) & (self.outward == 0)
        # The flux through a face is the difference of the streamfunction at its two ends.
        self._curl = sparse.vstack(
            [sparse.kron(_steps(ny), sparse.eye(nx + 1)), -sparse.kron(sparse.eye(ny + 1), _steps(nx))]
        ).tocsr()
        self._curl.eliminate_zeros()

    def in_line(self, faces: Array) -> Array:
        """From an array that is laid out like `Grid.apertures`."""
        faces = np.broadcast_to(faces, self.grid.apertures.shape)
        return np.concatenate(of_u_and_v(faces), axis=None)

    def in_planes(self, line: Array) -> tuple[Array, Array]:
        nx, ny = self.grid.nx, self.grid.ny
        return line[: ny * (nx + 1)].reshape(ny, nx + 1), line[ny * (nx + 1) :].reshape(ny + 1, nx)

    def velocities(self, fluxes: Array) -> Array:
        return fluxes / np.where(self.areas > 0, self.areas, np.inf)

    def momentum(self, frequency: float, rotation: Array) -> Any:
        """From the fluxes in m³/s to the drop of P across each face, in m²/s².

        The Coriolis term is formed on the nodes, with f / H, and is antisymmetric. So it does no work over any relief.
        """
        ends = abs(self._curl)
        of_u, of_v = (sparse.diags(self.in_line(each[:, None, None])) @ ends for each in np.eye(2))
        meeting = [np.ravel(each.sum(axis=0)) for each in (of_u, of_v)]  # two faces at a node, or one on a side
        depths = ends.T @ (self.areas / self._widths) / (meeting[U] + meeting[V])
        vorticities = rotation.ravel() / np.where(depths > 0, depths, np.inf)
        turning = of_v @ sparse.diags(vorticities / meeting[U] / 2) @ of_u.T
        back = of_u @ sparse.diags(vorticities / meeting[V] / 2) @ of_v.T
        inertia = (1j * frequency + FRICTION / self.depths) * self.velocities(self._lengths)
        return (sparse.diags(inertia) + turning - back).tocsr()

    def circulations(self, conductances: Array) -> Any:
        """The fluxes of unit streamfunctions, in the order in which to eliminate them. They are zero along the sides.

        There is one on each node at sea, and one on each island. But faces that let little through, as on the shoals round
        an island, tie their nodes together, and round-off would hide their common change. So the last of each such group
        has the streamfunction on all of it.
        """
        from scipy.sparse.csgraph import connected_components

        nodes = np.arange(self.grid.wet.size)
        places = np.argsort(dissected(nodes.reshape(self.grid.wet.shape)))
        places[0] = last = len(nodes)  # a corner, with which the sides' groups are left out
        members = sparse.csc_matrix((len(nodes), last + 1))
        for share in _TYING_SHARES:
            ties = abs(self._curl[np.flatnonzero(conductances <= share * conductances.max())])
            count, groups = connected_components(ties.T @ ties, directed=False)
            last_places = np.zeros(count, int)
            np.maximum.at(last_places, groups, places)
            members = members.maximum(sparse.csc_matrix((np.ones(last), (nodes, last_places[groups])), members.shape))
        return (self._curl @ members[:, np.flatnonzero(np.diff(members.indptr[:-1]))]).tocsr()


class Response:
    """The solution of the equations on these `faces`. `rotation` is f on the nodes.

    Fluxes along a tree of faces meet the continuity equation. A streamfunction then adds what the curl of the momentum
    equation asks for, round each node and each island. What is left of that equation is the gradient of P.

    The streamfunction's factors take most of the memory. So they are in single precision, and a few passes remove their
    error. Only where those gain too little are they made again in double precision.
    """

    def __init__(self, faces: CGrid, frequency: float, rotation: Array) -> None:
        self._outflow, self._tree = faces.outflow, SpanningTree(faces.outflow, faces.is_inner * faces.areas)
        self._drops = faces.momentum(frequency, rotation)
        self._circulations = faces.circulations(
            faces.is_inner / np.where(faces.is_inner, abs(self._drops.diagonal()), 1)
        )
        self._streamfunction, self._is_rough = self._factorised(np.complex64), True

    def _factorised(self, precision: type) -> Solve:
        return factorised((self._circulations.T @ self._drops @ self._circulations).astype(precision).tocsc())

    def __call__(self, through_sides: Array, outflows: Array) -> tuple[Array, Array]:
        """All fluxes, and P; from the fluxes through the sides, laid out on all faces, and each cell's net outflow.

        For each sea, the two must have the same sum.
        """
        start = through_sides + self._tree.fluxes(outflows - self._outflow @ through_sides)
        fluxes, has_converged = self._with_streamfunction(start)
        if self._is_rough and not has_converged:
            del self._streamfunction
            self._streamfunction, self._is_rough = self._factorised(np.complex128), False
            fluxes = self._with_streamfunction(start)[0]
        return fluxes, self._tree.potential(self._drops @ fluxes)

    def _with_streamfunction(self, fluxes: Array) -> tuple[Array, bool]:
        """And whether the passes reached round-off. The last two changes foretell the error that is left."""
        sizes: list[float] = []
        while len(sizes) < 2 or sizes[-1] < sizes[-2] / _LEAST_GAIN:
            change = self._circulations @ self._streamfunction(self._circulations.T @ (self._drops @ fluxes))
            fluxes = fluxes - change
            sizes.append(float(np.linalg.norm(change)))
            if len(sizes) > 1 and sizes[-1] ** 2 <= _ROUND_OFF * sizes[-2] * np.linalg.norm(fluxes):
                return fluxes, True
        return fluxes, False


def _steps(cells: int) -> Any:
    """Differences across each cell, of values on its two edges."""
    return sparse.diags([-1.0, 1.0], [0, 1], (cells, cells + 1))
