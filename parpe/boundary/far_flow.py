"""The uniform depth-mean flow W that a forcing drives in the endless sea beyond absorbing sides.

Under a rigid lid, mode 0 can cross the domain only if it crosses the layers' far edges too. So these get W, where

    W_t + f k × W = the mean of mode 0's forcing along them - drag · W.

W has no part across a wall or another kind of side. It needs a level bottom, open water along the sides, and no processes,
since only then is a uniform flow what such a sea would do.
"""

from collections.abc import Sequence

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.dynamics.problem import Problem
from parpe.mesh.grid import OPEN, PERIODIC
from parpe.mesh.state import ForcingTerm, Piece, SideData, Stage, State


def free_axes(problem: Problem) -> Array:
    """1 for those of x and y along which there can be such a flow."""
    grid, kinds = problem.grid, np.reshape(problem.kinds, (2, 2))
    is_open_sea = not grid.bathymetry and min(grid.wet[[0, -1]].min(), grid.wet[:, [0, -1]].min()) == 1
    is_driven = bool(problem.forced) and not problem.processes and "absorbing" in problem.kinds
    return 1.0 * np.isin(kinds, ["absorbing", PERIODIC]).all(axis=1) * (is_open_sea and is_driven)


class FarFlow:
    """W in m/s is the last SIZE numbers of `State.outer`, on all tiles of mode 0's group. Collective along those."""

    SIZE = 2

    def __init__(self, problem: Problem) -> None:
        self._tile = problem.tile
        self._layout = problem.layout
        self._is_free = free_axes(problem)
        domain = problem.window.tile.grid
        f = float(problem.background.rotation(domain.x.mean(), domain.y.mean()))
        self._response = np.array([[0.0, f], [-f, 0.0]]) - problem.mixing.column_rates[U, 0, 0] * np.eye(2)
        self._edges = [
            (np.s_[-end, self._tile.own] if normal else np.s_[:, -end])
            for normal, end in self._tile.my_sides(OPEN)
            if problem.kinds[2 * normal + end] == "absorbing"
        ]
        self._count = sum(
            problem.grid.axes[1 - side // 2].cells + 1 for side, kind in enumerate(problem.kinds) if kind == "absorbing"
        )

    def advance(self, stage: Stage, forcing_terms: Sequence[ForcingTerm]) -> None:
        if not self._layout.holds_mode_0:
            return
        sums = np.zeros(PSI + 1)
        for _, field, profile, pattern in forcing_terms:
            sums[field] += profile[0] * sum(pattern[0][edge].sum() for edge in self._edges)
        now, base, out = (each.outer[-self.SIZE :] for each in (stage.now, stage.base, stage.out))
        mean = self._layout.along.sum(sums[:PSI]) / self._count
        out[:] = base + stage.h * self._is_free * (mean + self._response @ now)

    def added_to(self, data: SideData, state: State) -> SideData:
        if not self._layout.holds_mode_0:
            return data
        flow, result, shares = state.outer[-self.SIZE :], data.with_own_nodes(), self._tile.side_shares
        for on_sides in (result.west_east, result.south_north):
            on_sides[:, 0, :PSI] += flow[:, None]
        normal_u, normal_v = data.normal_u + flow[U] * (shares[U] > 0), data.normal_v + flow[V] * (shares[V] > 0)
        return result._replace(normal_u=normal_u, normal_v=normal_v)

    def memory(self, state: State) -> dict[str, Piece]:
        return {
            "far_flow": Piece(state.outer[-self.SIZE :][: self.SIZE * self._layout.holds_mode_0], (0,), (self.SIZE,))
        }
