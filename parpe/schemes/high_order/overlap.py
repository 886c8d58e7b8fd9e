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

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.background.background import mode_of
from parpe.dynamics.characteristics import drift_along
from parpe.dynamics.equations import flux, work
from parpe.dynamics.problem import Equations, Problem
from parpe.kernels.compiling import inlined, summing_kernel
from parpe.kernels.fields import Fields
from parpe.kernels.staggering import nodes_of_means
from parpe.mesh.boundary_zones import FEWEST_CELLS, REACH, ROWS, BoundaryZone, gap, zones_of
from parpe.mesh.differences import Damping, damping_matrix, derivative
from parpe.mesh.grid import OPEN, Axis, Grid
from parpe.mesh.state import Moment, SideData, Stage, State
from parpe.schemes.budget import DISSIPATION
from parpe.schemes.high_order.barotropic import tendency_along
from parpe.schemes.scheme import Parent

_DEPTHS = np.arange(-HALO, REACH)
_FACE_ROWS = 4  # of mode 0, whose operators differ from the parent's


class _Weights(NamedTuple):
    """On (my depth, place along a side): 0 next to land, the areas in m², and my modes' `VerticalBasis.speed_ratios`."""

    normal: int
    applies: Array
    areas: Array
    ratios: Array
    damping_speeds: Array


class _Waves(NamedTuple):
    """The `gaps` in 1/m are the slope's at my `depths`, and then the damping's. They and the `ratios` begin at depth -HALO."""

    zone: BoundaryZone
    probe: Callable[[Moment], Array]
    depths: range
    gaps: Array
    ratios: Array
    weights: _Weights


class _Faces(NamedTuple):
    """Mode 0's velocity `field` next to a side. The gaps are those of its tendency, and of its values at the nodes."""

    zone: BoundaryZone
    field: int
    probe: Callable[[Moment], Array]
    tendency: Array
    to_nodes: Array


class Overlap:
    """Collective. `areas` integrate over my nodes, in m². `damping` is mode 0's, or None on a rank that does not step it."""

    def __init__(
        self, problem: Problem, parent: Parent, areas: Array, damping: Damping | None, mode_0_order: int
    ) -> None:
        tile, grid, self._problem = problem.tile, problem.grid, problem
        self._waves, self._faces = list[_Waves](), list[_Faces]()
        for zone in zones_of(tile, (side == OPEN for side in grid.sides)):
            if zone.cells < FEWEST_CELLS or not _has_room(parent.grid, zone):
                continue
            probe, depths = parent.nodes(zone, _DEPTHS), range(zone.my_depths.start, min(zone.my_depths.stop, ROWS))
            if depths:
                gaps = np.vstack([gap(make, zone.cells, zone.end)[depths] for make in _operators(problem.damping)])
                nodes, own = zone.nodes(np.array(depths)), problem.layout.own
                weights = _Weights(
                    zone.normal, _is_clear(parent.grid, zone) * (grid.wet[nodes] > 0),
                    zone.view(np.pad(areas, ((HALO, HALO), (0, 0))), depths).copy(), problem.speed_ratios(nodes)[own].copy(),
                    problem.background.basis.damping_speeds[own],
                )  # fmt: skip
                ratios = problem.speed_ratios(zone.nodes(_DEPTHS))[own]
                self._waves.append(_Waves(zone, probe, depths, gaps / zone.spacing, ratios, weights))
            if damping is None or not (grid.is_plain and parent.grid.is_plain):
                continue
            for field in (U, V):
                probe = parent.faces(zone, field)
                tendency = partial(tendency_along, grid, zone.normal, field, problem.background.mean_flow, damping)
                if zone.is_mine:
                    to_nodes = partial(nodes_of_means, order=mode_0_order)
                    self._faces.append(_Faces(zone, field, probe, _face_gap(tendency, zone), _face_gap(to_nodes, zone)))

    def add_tendencies(self, stage: Stage, moment: Moment, data: SideData, losses: Array) -> None:
        """`losses`, the budget's, gains the energy in m⁴/s³ that this takes."""
        problem, grid = self._problem, self._problem.grid
        for zone, probe, depths, gaps, ratios, weights in self._waves:
            given = np.array(probe(moment), order="C")
            given[:, PSI] *= ratios  # over relief it is c ψ / c̄ that is differentiated; see `dynamics.relief`
            given[: problem.layout.holds_mode_0, :PSI] = 0.0  # its velocity lives on the faces
            out = zone.view(stage.out.fields[problem.layout.own], depths)
            lines = given[:, :, HALO + depths.start :], gaps @ given, out
            losses[[zone.number, DISSIPATION]] += _add_gaps(problem.equations, weights, lines, stage.h)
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


def _operators(strength: float) -> list[Callable[[int], sparse.csr_array]]:
    """The slope and the damping on the nodes of so many cells."""
    return [
        lambda cells: derivative(cells + 1, 6).matrix,
        lambda cells: damping_matrix(Damping(strength), Axis(cells), cells + 1),
    ]


@summing_kernel
def _add_gaps(
    equations: Equations, weights: _Weights, lines: tuple[Array, Array, Array], h: float
) -> tuple[float, float]:
    """out -= h (A δq_n + δ damping) for my waves and end terms, where δ is the gap.

    The `lines` (my modes, 3, my depth, place) are q, the gaps of its slope and then of its damping, and `out`.
    Returns the energy in m⁴/s³ that the first term takes, and that the second does.
    """
    (values, gaps, out), rows, carried, damped = lines, len(weights.areas), 0.0, 0.0
    for own in range(len(out)):
        mode = mode_of(equations.background, equations.first + own)
        speed = weights.damping_speeds[own] + abs(drift_along(mode, weights.normal))
        for k in range(rows):
            for i in range(out.shape[3]):
                q, share = _point(values, own, k, i), weights.applies[k, i]
                change = share * flux(mode, weights.normal, _point(gaps, own, k, i))
                loss = share * speed * _point(gaps, own, rows + k, i)
                carried += weights.areas[k, i] * work(mode, q, change)
                damped += weights.areas[k, i] * work(mode, q, loss)
                out[own, U, k, i] -= h * (change.u + loss.u)
                out[own, V, k, i] -= h * (change.v + loss.v)
                out[own, PSI, k, i] -= h * weights.ratios[own, k, i] * (change.psi + loss.psi)
    return carried, damped


@inlined
def _point(lines: Array, own: int, k: int, i: int) -> Fields:
    return Fields(lines[own, U, k, i], lines[own, V, k, i], lines[own, PSI, k, i])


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
