"""The tide's current: from a first guess at its transports to a flow that goes round the relief and the land.

It is worked out once. Arrays have the parts of `background.tide` along their first axis.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.mesh.grid import Grid, inside
from parpe.mesh.state import SideData
from parpe.parallel.layout import Layout
from parpe.schemes.faces import Faces
from parpe.schemes.pressure import Projection


class TideGuess(NamedTuple):
    """Either `far_field` (part, 2), the transport along x and y in m²/s; or a flow that is nearly right already.

    That has the `velocities` (part, 2, my rows, nx + 1) on the faces in m/s, and the `divergences` (part, my cell rows, nx)
    of its transport over the greatest depth, in 1/s, which the rising sea surface takes up.
    """

    far_field: Array | None = None
    velocities: Array | None = None
    divergences: Array | float = 0.0


class TidalFlow:
    """Collective. The ranks with mode 0 give their `projection`, and get `faces`, each part laid out like `State.faces`.

    All get `velocities` (part, 2, my rows, nx + 1) at the nodes in m/s, and the `shortfall`: the largest share of the
    far field's transport that had to be taken off the sides, so that as much flows out as in.
    """

    def __init__(
        self, guess: TideGuess, grid: Grid, layout: Layout, projection: Projection | None, faces: Faces
    ) -> None:
        self._grid, self._strips, self.shortfall = grid, layout.along, 0.0
        parts = next(len(each) for each in guess[:2] if each is not None)
        self.faces, nodes = grid.zeros(parts, 2 * layout.holds_mode_0), grid.zeros(parts, 2)
        if projection:
            self._projection, self._potential = projection, np.ascontiguousarray(grid.zeros()[:, :-1])
            if guess.far_field is not None:
                self._from_far_field(guess.far_field)
            else:
                inside(self.faces)[:] = guess.velocities
                for part, divergence in zip(
                    self.faces, np.broadcast_to(guess.divergences, (parts, len(grid.cell_rows), grid.nx))
                ):
                    self._mend(part, divergence)
            for part, on_nodes in zip(self.faces, nodes):
                faces.to_nodes(part, on_nodes)
            projection.forget()
        self.velocities = layout.across.sum(inside(nodes))
        self.shortfall = float(layout.agree(self.shortfall)[0])

    def _on_sides(self, faces: Array) -> SideData:
        """Of faces (2, my rows, nx + 1) without halos. A side that is not open gets zeros."""
        cells, (shares_u, shares_v), nothing = len(self._grid.cell_rows), self._grid.side_shares, np.zeros(0)
        return SideData(
            nothing, nothing, faces[U, :cells][:, [0, -1]].T * (shares_u > 0), faces[V, [0, -1], :-1] * (shares_v > 0)
        )

    def _mend(self, faces: Array, divergence: Array) -> None:
        faces *= np.pad(self._grid.mine(self._grid.sections) > 0, ((0, 0), (HALO, HALO), (0, 0)))
        self._projection(faces, self._on_sides(inside(faces)), HALO, self._potential, divergence)

    def _from_far_field(self, transports: Array) -> None:
        """The flow without vorticity that has these transports through the open sides, and on average round a period."""
        grid = self._grid
        assert grid.floor
        per_transport = 1 / grid.mine(grid.on_faces(grid.floor.depths))
        periodic = [axis for axis in (U, V) if grid.axes[axis].periodic]
        drifts = grid.zeros(len(periodic), 2)
        for axis, drift in zip(periodic, drifts):
            inside(drift[axis])[:] = 1.0
            self._projection(drift, self._on_sides(0 * per_transport), HALO, self._potential)
        carried = np.reshape([self._mean_transports(drift)[periodic] for drift in drifts], (len(periodic),) * 2)
        for faces, transport in zip(self.faces, transports):
            asked = self._on_sides(transport[:, None, None] * per_transport)
            self._projection(faces, asked, HALO, self._potential)
            given = self._on_sides(inside(faces))
            changed = self._gross_flow(given.normal_u - asked.normal_u, given.normal_v - asked.normal_v)
            self.shortfall = max(self.shortfall, changed / (self._gross_flow(asked.normal_u, asked.normal_v) or 1.0))
            if periodic:
                missing = (transport - self._mean_transports(faces))[periodic]
                # Land that blocks the way round leaves a drift of round-off, which must not be scaled up.
                sizes = (
                    missing
                    @ carried.T
                    @ np.linalg.inv(carried @ carried.T + (1e-8 * grid.floor.deepest) ** 2 * np.eye(len(periodic)))
                )
                faces += np.tensordot(sizes, drifts, 1)

    def _gross_flow(self, normal_u: Array, normal_v: Array) -> float:
        grid, (shares_u, shares_v) = self._grid, self._grid.side_shares
        mine = np.vdot(np.abs(normal_u), shares_u) * grid.dy + np.vdot(np.abs(normal_v), shares_v) * grid.dx
        return float(self._strips.sum(mine))

    def _mean_transports(self, faces: Array) -> Array:
        """Along x and y, over the water's surface; in m²/s."""
        grid = self._grid
        assert grid.floor
        return grid.floor.deepest * self._strips.sum(np.sum(inside(faces) * grid.face_areas, axis=(1, 2))) / grid.area
