"""A given current, the tide's or the mean flow: from a first guess at it to a flow that goes round the relief and the land.

It is worked out once, and a state does not hold it. Arrays have its parts along their first axis; see `background.tide`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.mesh.grid import Bathymetry
from parpe.mesh.halos import Halos
from parpe.mesh.state import through_sides
from parpe.mesh.tile import Tile, inside
from parpe.mesh.window import Window
from parpe.parallel.layout import Layout
from parpe.schemes.faces import Faces
from parpe.schemes.pressure import Projection

_POND = 0.25  # of the largest sea's area
_ORDER = 4  # of the interpolation to the nodes, as for the state's mode 0


class FirstGuess(NamedTuple):
    """Either `far_field` (part, 2), the transport along x and y in m²/s; or a flow that is nearly right already.

    That has the `velocities` (part, 2, my rows, width) on the faces in m/s. A `far_field` then only sets its mean round a
    period. An atlas's also has the `divergences` (part, my cell rows, width - 1) of its transport over the greatest depth,
    in 1/s. They are kept, since the real sea's surface rises and falls. Its `corrections` take the velocities once they go
    round the relief, and give what they lack. All lie on the `sea` that the current fills, which may have more water than
    the run's grid. A sea that `has_layers` is the run's grid with those.
    """

    sea: Tile
    far_field: Array | None = None
    velocities: Array | None = None
    divergences: Array | None = None
    corrections: Callable[[Array], Array] | None = None
    has_layers: bool = False


class Current:
    """Collective. At each time, its parts are multiplied by the `factors`.

    The ranks with mode 0 get `faces` on the sea's `tile`, each part as `State.faces`. All get `velocities`
    (part, 2, my rows, width) at the nodes of the run's tile in m/s, and the `shortfall`: the largest share of the
    far field's transport that had to be taken off the sides, so that as much flows out as in. `shut_out` is the
    share of it that the mean flow inside lacks.
    """

    def __init__(self, guess: FirstGuess, factors: Callable[[float], Array], window: Window, layout: Layout) -> None:
        tile, self._window, self._has_layers = guess.sea if guess.has_layers else window.tile, window, guess.has_layers
        self.tile, self.grid, grid, sea = guess.sea, guess.sea.grid, tile.grid, guess.sea.grid
        assert grid.bathymetry and sea.bathymetry
        self.factors, self._tiles, self.shortfall, self.shut_out = factors, layout.along, 0.0, 0.0
        self._bathymetry: Bathymetry = sea.bathymetry
        parts = len(factors(0.0))
        self.faces, nodes = tile.zeros(parts, 2 * layout.holds_mode_0), tile.zeros(parts, 2)
        with layout.together():
            projection = Projection(self.tile, layout) if layout.holds_mode_0 else None
        if projection:
            self._find_flow(guess, projection)
            projection.close()
            del self._projection
            faces = Faces(self.tile, _ORDER, in_use=True)
            for flow, at_nodes in zip(self.faces, nodes):
                faces.to_nodes(flow, at_nodes)
        Halos(tile, layout).in_x(nodes, HALO)
        # Where the run's bottom is cut off, it carries the same transport.
        self._at_nodes = layout.across.sum(
            inside(nodes) * tile.mine((grid.wet > 0) * (sea.bathymetry.depths / grid.bathymetry.depths))
        )
        self.shortfall, self.shut_out = layout.agree(self.shortfall, self.shut_out).tolist()
        self.velocities, self.faces = self._in_domain(self._at_nodes), self._in_domain(self.faces)
        if guess.has_layers:
            self.tile, self.grid = window.tile, window.tile.grid

    def with_layers(self) -> Array:
        """The `velocities` there too."""
        return self._at_nodes if self._has_layers else self._window.continued(self._at_nodes)

    def _in_domain(self, array: Array) -> Array:
        return self._window.cut(array) if self._has_layers else array

    def _find_flow(self, guess: FirstGuess, projection: Projection) -> None:
        self._projection, self._potential = projection, np.ascontiguousarray(self.tile.zeros()[:, :-1])
        if guess.velocities is not None:
            self._add(guess.velocities, guess.divergences)
            if guess.corrections:
                self._add(guess.corrections(inside(self.faces)), guess.divergences)
        if guess.far_field is not None:
            self._drifts = self._find_drifts()
            for transport, flow in zip(guess.far_field, self.faces):
                if guess.velocities is None:
                    self._from_far_field(transport, flow)
                if self._drifts:
                    self._add_drifts(transport, flow)
            if guess.far_field.any():
                means = [self._mean_transports(flow) for flow in self.faces]
                self.shut_out = 1 - float(np.vdot(means, guess.far_field) / np.sum(guess.far_field**2))

    def _add(self, velocities: Array, divergences: Array | None) -> None:
        inside(self.faces)[:] += velocities
        for part, flow in enumerate(self.faces):
            self._project(flow, 0.0 if divergences is None else divergences[part])

    def _project(self, flow: Array, divergence: Array | float) -> None:
        """The flow through the sides stays as it is."""
        self._projection(flow, through_sides(self.tile, inside(flow)), HALO, self._potential, np.asarray(divergence))

    def _from_far_field(self, transport: Array, flow: Array) -> None:
        """The flow without vorticity that has this transport through the open sides."""
        asked = through_sides(self.tile, transport[:, None, None] / self.tile.mine(self._bathymetry.face_depths))
        self._projection(flow, asked, HALO, self._potential)
        given = through_sides(self.tile, inside(flow))
        changed = self._gross_flow(given.normal_u - asked.normal_u, given.normal_v - asked.normal_v)
        self.shortfall = max(self.shortfall, changed / (self._gross_flow(asked.normal_u, asked.normal_v) or 1.0))

    def _gross_flow(self, normal_u: Array, normal_v: Array) -> float:
        """Without ponds, which no tide can flow through."""
        tile, grid, (shares_u, shares_v) = self.tile, self.grid, self.tile.side_shares
        if grid.coast:
            sizes = np.bincount(grid.seas.ravel())
            is_sea = sizes >= _POND * sizes[1:].max()
            shares_u, shares_v = (shares * is_sea[seas] for shares, seas in zip(tile.side_shares, tile.seas_at_sides))
        mine = np.vdot(np.abs(normal_u), shares_u) * grid.dy + np.vdot(np.abs(normal_v), shares_v) * grid.dx
        return float(self._tiles.sum(mine))

    def _find_drifts(self) -> dict[int, Array]:
        """For each periodic axis, a flow round it that has no vorticity and crosses no side."""
        drifts = {axis: self.tile.zeros(2) for axis in (U, V) if self.grid.axes[axis].periodic}
        for axis, drift in drifts.items():
            inside(drift[axis])[:] = 1.0
            self._project(drift, 0.0)
        return drifts

    def _add_drifts(self, transport: Array, flow: Array) -> None:
        axes, drifts = list(self._drifts), np.array(list(self._drifts.values()))
        carried = np.array([self._mean_transports(drift)[axes] for drift in drifts])
        # Land that blocks the way round leaves a drift of round-off, which must not be scaled up.
        normal = carried @ carried.T + (1e-8 * self._bathymetry.deepest) ** 2 * np.eye(len(axes))
        flow += np.tensordot(
            np.linalg.solve(normal, carried @ (transport - self._mean_transports(flow))[axes]), drifts, 1
        )

    def _mean_transports(self, flow: Array) -> Array:
        """Along x and y, over the water's surface in the domain; in m²/s."""
        tile = self._window.tile if self._has_layers else self.tile
        carried = self._tiles.sum(np.sum(inside(self._in_domain(flow)) * tile.face_areas, axis=(1, 2)))
        return self._bathymetry.deepest * carried / tile.grid.area
