"""Lets the differences of a nest reach into a parent that has the same cells.

Near a side the nest's differences lean inward, and so treat the shortest waves otherwise than the parent's do. That alone
would part the two. So each linear operator M of the nest acts as M q + (M_parent - M) g, where g is the parent's state. The
departure q - g still meets the nest's own condition at the sides, so its stability does not change.
A nest with layers needs none of this, since its differences run on into them.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from parpe.arrays import HALO, Array, U, V
from parpe.dynamics.crossing import Crossing, cross_side, crossing_of, held_depths
from parpe.dynamics.problem import Problem
from parpe.kernels.staggering import nodes_of_means
from parpe.mesh.boundary_zones import FEWEST_CELLS, REACH, ROWS, BoundaryZone, gap, zones_of
from parpe.mesh.differences import Damping
from parpe.mesh.grid import OPEN, Grid
from parpe.mesh.state import Moment, SideData, Stage, State
from parpe.schemes.budget import DISSIPATION
from parpe.schemes.high_order.barotropic import tendency_along
from parpe.schemes.scheme import Parent

_DEPTHS = np.arange(-HALO, REACH)
_FACE_ROWS = 4  # of mode 0, whose operators differ from the parent's


class _Waves(NamedTuple):
    zone: BoundaryZone
    crossing: Crossing
    zone_values: Callable[[Moment], Array]


class _Faces(NamedTuple):
    """Mode 0's velocity `field` next to a side. The gaps are those of its tendency, and of its values at the nodes."""

    zone: BoundaryZone
    field: int
    probe: Callable[[Moment], Array]
    tendency: Array
    to_nodes: Array


class Overlap:
    """Collective. `damping` is mode 0's, or None on a rank that does not step it."""

    def __init__(self, problem: Problem, parent: Parent, damping: Damping | None, mode_0_order: int) -> None:
        tile, grid = problem.tile, problem.grid
        self._problem, waves = problem, list(problem.layout.modes[problem.own_waves])
        self._waves, self._faces = list[_Waves](), list[_Faces]()
        for zone in zones_of(tile, (side == OPEN for side in grid.sides)):
            if zone.cells < FEWEST_CELLS or not _has_room(parent.grid, zone):
                continue
            if modes := [*problem.equations.ends, *waves]:
                zone_values = parent.nodes(zone, _DEPTHS)
                if held_depths(zone):
                    crossing = crossing_of(problem, zone, modes, _is_clear(parent.grid, zone))
                    self._waves.append(_Waves(zone, crossing, zone_values))
            if damping is None or not (grid.is_plain and parent.grid.is_plain):
                continue
            for field in (U, V):
                probe = parent.faces(zone, field)
                tendency = partial(tendency_along, grid, zone.normal, field, problem.background.mean_flow, damping)
                if zone.is_mine:
                    gaps = (_face_gap(make, zone) for make in (tendency, partial(nodes_of_means, order=mode_0_order)))
                    self._faces.append(_Faces(zone, field, probe, *gaps))

    def add_tendencies(self, stage: Stage, moment: Moment, data: SideData, losses: Array) -> None:
        """`losses`, the budget's, gains the energy in m⁴/s³ that this takes."""
        problem, grid = self._problem, self._problem.grid
        for zone, crossing, zone_values in self._waves:
            zone_data, depths = zone_values(moment), held_depths(zone)
            within, out = (
                zone_data[:, :, HALO + depths.start :],
                zone.view(stage.out.fields[problem.layout.own], depths),
            )
            carried, damped = cross_side(problem.equations, crossing, zone_data[:, :, :HALO], within, stage.h, out)
            losses[zone.number] += carried
            losses[DISSIPATION] += damped
        for zone, field, probe, tendency, _ in self._faces:
            rates = tendency @ probe(moment)
            if zone.normal == U and field == V:  # the parent's own flux through the side takes the place of the data's
                rates[0] -= (
                    max(zone.inward * problem.background.mean_flow, 0.0) / grid.dx * data.west_east[zone.end, 0, V]
                )
            now, out = (_faces_at(zone, field, each, rates.shape[1]) for each in (stage.now, stage.out))
            out += stage.h * rates
            work = (now * rates * zone.is_own[: rates.shape[1]])[int(field == zone.normal) :]
            losses[zone.number] -= grid.dx * grid.dy * work.sum()

    def mend_nodes(self, state: State, moment: Moment) -> None:
        """After mode 0 has been interpolated to them."""
        for zone, field, probe, _, to_nodes in self._faces:
            if field != zone.normal:
                zone.view(state.fields[0, field], range(_FACE_ROWS))[:] += to_nodes @ probe(moment)


def _has_room(parent: Grid, zone: BoundaryZone) -> bool:
    """Whether the parent's own differences are centred at the nest's side."""
    nodes, side = parent.y if zone.normal else parent.x, zone.positions(np.zeros(1))[0]
    return parent.axes[zone.normal].periodic or abs(side - nodes[-zone.end]) > (HALO - 0.5) * zone.spacing


def _is_clear(parent: Grid, zone: BoundaryZone) -> Array:
    """1 for my places along the side where the parent has only water across it."""
    rows, columns = zone.nodes(np.zeros(1, int))
    index = [
        columns + round((zone.grid.origin_x - parent.origin_x) / parent.dx),
        rows + round((zone.grid.origin_y - parent.origin_y) / parent.dy),
    ]
    index[zone.normal] = parent.axes[zone.normal].within(index[zone.normal] + zone.inward * _DEPTHS[:, None])
    return 1.0 * (parent.wet[index[V], index[U]].min(axis=0) == 1)


def _face_gap(make: Callable[[int], sparse.csr_array], zone: BoundaryZone) -> Array:
    return gap(make, zone.cells, zone.end)[:_FACE_ROWS, : HALO + ROWS]


def _faces_at(zone: BoundaryZone, field: int, state: State, length: int) -> Array:
    """The same view of a state's faces, from depth 0. At the east and north side, the last node has no cell."""
    first = int(field != zone.normal and zone.end)
    return zone.view(state.faces[field], range(first, first + _FACE_ROWS))[:, :length]
