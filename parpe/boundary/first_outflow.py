"""Mode 0's outflow in runs that began before it was opened on all sides. They go on as they were."""

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.boundary.condition import Condition
from parpe.mesh.interpolation import intervals
from parpe.mesh.state import Piece, SideData, Stage, State


class FirstOutflow:
    """At the mean flow's outflow, the normal velocity is the data's plus a departure with u'_t = -Ū u'_x = Ū v'_y.

    It lies in `State.outer` from `offset` on. Where Rossby waves run against the flow, the side stays closed.
    """

    def __init__(self, condition: Condition, offset: int) -> None:
        self._condition, self._problem, self._grid = condition, condition.problem, condition.grid
        background, grid = condition.background, condition.grid
        self._side = int(background.mean_flow > 0)
        self._exists = background.outruns_rossby_waves and condition.governed[self._side]
        self._is_open = self._exists and condition.layout.holds_mode_0 and grid.has_sides[self._side]
        self.size = len(grid.cell_rows) * self._is_open
        self._departure = slice(offset, offset + self.size)
        self._tangential = np.zeros((len(grid.rows) + 2 * HALO, 1))

    def through_faces(self, state: State, data: SideData) -> SideData:
        if self._is_open:
            data = data._replace(normal_u=data.normal_u.copy())
            data.normal_u[self._side] += state.outer[self._departure]
        return data

    def advance(self, stage: Stage, data: SideData) -> None:
        if not self._is_open:
            return
        problem, grid, v = self._problem, self._grid, self._tangential[HALO:, 0]
        v[:-HALO] = self._condition.edge(stage.now, U, self._side)[0, V] - data.west_east[self._side, 0, V]
        v[0] *= not grid.has_south
        v[-HALO - 1] *= not grid.has_north
        problem.halos.in_y(self._tangential, 1)
        rate = problem.background.mean_flow * np.diff(v[: len(grid.cell_rows) + 1]) / grid.dy
        if problem.processes or problem.mixing.in_columns:
            rate += self._column_terms(stage, v[: len(grid.cell_rows) + 1])
        stage.out.outer[self._departure] = stage.base.outer[self._departure] + stage.h * rate

    def _column_terms(self, stage: Stage, v: Array) -> Array:
        """Their tendency of u', given v' on the nodes around its faces; less its mean, which the rigid lid forbids."""
        problem, grid = self._problem, self._grid
        y = intervals(grid.my_cell_edges).centres
        departures = np.zeros((problem.background.modes.count, 3, len(y)))
        departures[0, U], departures[0, V] = stage.now.outer[self._departure], (v[1:] + v[:-1]) / 2
        rate = problem.on_departures(stage.time, np.full_like(y, grid.x[-self._side]), y, departures)[0, U]
        return rate - problem.layout.in_y.sum(rate.sum()) / grid.ny

    def memory(self, state: State) -> dict[str, Piece]:
        outflow = Piece(state.outer[self._departure], (self._grid.rows.start,), (self._grid.ny,))
        return {"outflow": outflow} if self._exists else {}
