"""Brings the boundary data g in through the layers.

There the tendency F(q) gains g_t - F(g). So q = g is a solution, whether or not the data obey the equations, and the layer
absorbs only the departure from them. F(g) comes from the scheme's own terms. The waves' nodes on a side take half of the term.

The data's pressure is not known, so mode 0 takes only the term's curl. Cutting the term off at a side would add a vortex sheet.
Taking its last value inside off the velocity along the side, all the way out, avoids that and leaves the curl as it is.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.boundary.continuation import Continuation
from parpe.boundary.extrapolation import ROUGH, SIDES_ALONE
from parpe.dynamics.problem import Problem
from parpe.kernels.compiling import kernel
from parpe.mesh.state import LayerData, SideData, Stage, State
from parpe.mesh.tile import inside
from parpe.mesh.window import Index
from parpe.schemes.high_order.nudging import Nudging
from parpe.schemes.high_order.runge_kutta import combine_stages

_TRIAL_STEP = 1024.0  # s; F(g) is found as the change over a stage of this length
# The term's share at each depth into the domain. Data that do not change across a side leave a kink in the flow there. The
# second set makes up for most of what that costs a wave that comes in. It was fitted to plane waves, and has the same sum.
_SHARES = {-1: 1.0, 0: 0.5, 1: 0.0}
_SHARES_AT_A_KINK = {-3: 1.0, -2: 0.975, -1: 1.085, 0: 0.5, 1: -0.06, 2: 0.0}


class _Term(NamedTuple):
    """At the `places` of `Continuation`, with their `shares`: g of a stage's `out` and of its `base`, and F(g)."""

    places: Array
    shares: Array
    out: Array
    base: Array
    rate: Array


class DataTerm:
    """Collective. `areas` (my rows, width) integrate over the domain, in m². `flow` bounds what advects, in m/s.

    `data` holds g as a state, and is the first of the two `states`. The second is scratch.
    """

    def __init__(
        self, problem: Problem, continuation: Continuation, areas: Array, states: tuple[State, State], flow: float
    ) -> None:
        self._problem, self._places = problem, continuation.places
        self.data, self._trial = states
        sides = [side for side, width in enumerate(problem.window.widths) if width]
        depths, mine = np.array([continuation.depths(side) for side in sides]), self._places - HALO * problem.tile.width
        table = _SHARES_AT_A_KINK if continuation.degree == SIDES_ALONE else _SHARES
        self._shares = 1 - np.prod(1 - np.interp(depths, list(table), list(table.values())), axis=0).ravel()[mine]
        # Mode 0's u on the west and east side and beyond them, and likewise its v.
        self._is_outside = np.array([(depths[np.floor_divide(sides, 2) == axis] <= 0).any(axis=0) for axis in (U, V)])

        # The term's work in the domain counts as a flux through the nearest side.
        weights = areas.ravel()[mine] * self._shares
        self._counted = np.flatnonzero(weights)
        nearest = np.take(sides, depths.argmin(axis=0).ravel()[mine][self._counted])
        self._weights = weights[self._counted, None] * (nearest[:, None] == np.arange(4))
        self._per_square = np.tile(
            [[1.0], [1.0], [problem.background.frequency**-2]], (len(problem.layout.modes), 1, 1)
        )
        self._per_square[: problem.layout.holds_mode_0, :PSI] = 0.0
        self._nudging = None
        if flow and continuation.degree == ROUGH:
            self._nudging = Nudging(problem, -depths.min(axis=0), self._places, flow)
        self._loaded: tuple[Array, float] | None = None
        self._rates = list[Array]()  # F(g) of the nodes, of mode 0 and of the layers' memory

    def _flat(self, state: State) -> Array:
        mine = state.fields[self._problem.layout.own]
        return mine.reshape(*mine.shape[:2], -1)

    def load(self, data: SideData, time: float, find_tendency: Callable[[Stage, SideData], None]) -> None:
        """Finds F(g), unless both g and the `time` are those of the last call. `find_tendency` takes `data` through a stage."""
        _, nodes, faces, _, (west_east, south_north) = _in_layers(data)
        if self._loaded and self._loaded[0] is nodes and self._loaded[1] == time:
            return
        self._loaded = nodes, time
        self._flat(self.data)[..., self._places], self.data.faces[:] = nodes, faces
        data = data._replace(west_east=west_east, south_north=south_north)
        find_tendency(Stage(time, self.data, self.data, _TRIAL_STEP, self._trial), data)
        after, before = (self._flat(each).take(self._places, axis=-1) for each in (self._trial, self.data))
        changes = after - before, self._by_its_curl(self._trial.faces - self.data.faces), self._trial.outer
        self._rates = [change / _TRIAL_STEP for change in changes]

    def add(self, stage: Stage, base: SideData, out: SideData, losses: Array) -> None:
        """With the data of the stage's `base` and `out`. `losses`, the budget's, gains the energy in m⁴/s³ that this takes."""
        before, after, (of_nodes, of_faces, of_memory) = _in_layers(base), _in_layers(out), self._rates
        term = _Term(self._places, self._shares, after.at_stage, before.at_stage, of_nodes)
        _add(term, stage.h, self._flat(stage.out))
        stage.out.outer[:] -= stage.h * of_memory
        inside(stage.out.faces)[:] -= stage.h * of_faces
        if after.faces is not before.faces:
            inside(stage.out.faces)[:] += self._by_its_curl(after.faces - before.faces)
        late, early, rate = (each.take(self._counted, axis=-1) for each in (after.at_stage, before.at_stage, of_nodes))
        now, misfit = self._flat(stage.now).take(self._places[self._counted], axis=-1), (late - early) / stage.h - rate
        losses[:4] -= np.sum(self._per_square * now * misfit, axis=(0, 1)) @ self._weights
        if self._nudging:
            squares = (np.sum(each, axis=(0, 1)) for each in (self._per_square * misfit**2, early[:, :PSI] ** 2))
            self._nudging.add(stage, self.data, *(np.sum(each @ self._weights) for each in squares))

    def _by_its_curl(self, faces: Array) -> Array:
        """A change of mode 0 with the same curl in the layers and on the sides, and none within. It has no halos."""
        if not len(faces):
            return inside(faces)
        faces = inside(faces)
        result = self._is_outside * faces
        for field, inner, cells in self._problem.window.tangential_faces():
            gradient = faces[field][inner] - self._round_the_period(field, inner, faces[field][inner])
            result[field][cells] += ~self._is_outside[field][cells] * (faces[field][cells] - gradient)
        return result

    def _round_the_period(self, axis: int, line: Index, values: Array) -> float:
        """Their mean along a line that closes on itself in open water, since no pressure can cause that; and else 0."""
        tile, layout = self._problem.tile, self._problem.layout
        if not tile.grid.axes[axis].periodic:
            return 0.0
        # The last node is a copy of the first.
        weights = 1.0 * (np.array(tile.rows) < tile.grid.ny if axis == V else tile.is_own_cell)
        is_blocked = tile.mine(tile.grid.apertures[axis])[line].ravel() == 0
        team = layout.in_y if axis == V else layout.in_x
        total, blocked = team.sum([weights @ values.ravel(), weights @ is_blocked])
        return 0.0 if blocked else total / tile.grid.axes[axis].cells


def combined_data(stages: Sequence[SideData]) -> SideData:
    """Those of the last stage's base, from those of the four stages."""
    if not stages[0].in_layers or stages[0] is stages[3]:
        return stages[0]
    nodes, faces = ([getattr(_in_layers(each), name) for each in stages] for name in ("at_stage", "faces"))
    for arrays in (nodes, faces):
        arrays[2] = arrays[2].copy()
        combine_stages(*(each.ravel() for each in arrays))
    return stages[0]._replace(in_layers=_in_layers(stages[0])._replace(at_stage=nodes[2], faces=faces[2]))


def _in_layers(data: SideData) -> LayerData:
    assert data.in_layers
    return data.in_layers


@kernel
def _add(term: _Term, h: float, fields: Array) -> None:
    """fields (my modes, 3, node) gain the share of g(out) - g(base) - h F(g)."""
    for n in range(len(fields)):
        for field in range(3):
            values, out, base, rate = fields[n, field], term.out[n, field], term.base[n, field], term.rate[n, field]
            for k in range(len(term.places)):
                values[np.uintp(term.places[k])] += term.shares[k] * (out[k] - base[k] - h * rate[k])
