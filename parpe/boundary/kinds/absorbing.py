"""A perfectly matched layer outside the domain for modes n ≥ 1, and an open outflow for mode 0."""

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.boundary.ring import Ring
from parpe.case.settings import Boundary
from parpe.dynamics.problem import Problem
from parpe.mesh.interpolation import intervals
from parpe.mesh.state import Piece, SideData, Stage, State
from parpe.parallel.strips import exchange_halos

_CELLS = 14
_STRENGTH = 0.65  # e-foldings a cell at the outer edge; more would shorten the stable step
_SHIFT = 1.0  # α, times the time that a mode takes to cross the domain
_TIDE_SHARE = 0.2  # of the tide's frequency, which α stays below


class Absorbing(Ring):
    """At the outflow, mode 0's normal velocity is the data's plus a departure u' that the mean flow brings.

    By continuity u'_t = -Ū u'_x = Ū v'_y, which needs the data on the side alone, and leaves the net flux as it is.
    Where Rossby waves run against the flow, that would feed them, so the outflow then keeps the data's velocity.
    """

    STRETCHES = True
    LEAST_DISSIPATION = 0.5  # without any, the layer's corners grow late

    def __init__(self, settings: Boundary, problem: Problem) -> None:
        grid, mean_flow = problem.grid, problem.background.mean_flow
        super().__init__(settings, problem, _CELLS, _shift(problem))
        self._side = int(mean_flow > 0)
        self._has_outflow = problem.background.outruns_rossby_waves and self.governed[self._side]
        self._is_open = self._has_outflow and problem.layout.holds_mode_0
        self._departure = slice(self.size, self.size + len(grid.cell_rows) * self._is_open)
        self._tangential = np.zeros((len(grid.rows) + 2 * HALO, 1))
        self.size = self._departure.stop

    def strengths(self, depths: Array, spacing: float) -> Array:
        return _STRENGTH / spacing * np.sin(np.pi / 2 * depths) ** 2

    def through_faces(self, state: State, data: SideData) -> SideData:
        if self._is_open:
            data = data._replace(normal_u=data.normal_u.copy())
            data.normal_u[self._side] += state.outer[self._departure]
        return data

    def advance(self, stage: Stage, data: SideData) -> None:
        super().advance(stage, data)
        if self._is_open:
            grid, v = self.grid, self._tangential[HALO:, 0]
            v[:-HALO] = self.edge(stage.now, U, self._side)[0, V] - data.west_east[self._side, 0, V]
            v[0] *= not grid.has_south
            v[-HALO - 1] *= not grid.has_north
            exchange_halos(self.layout.along, self._tangential, 1, grid.periodic_y)
            rate = self.background.mean_flow * np.diff(v[: len(grid.cell_rows) + 1]) / grid.dy
            if self.problem.processes or self.problem.mixing.in_columns:
                rate += self._column_terms_at_outflow(stage, v[: len(grid.cell_rows) + 1])
            stage.out.outer[self._departure] = stage.base.outer[self._departure] + stage.h * rate

    def _column_terms_at_outflow(self, stage: Stage, v: Array) -> Array:
        """Their tendency of u', given v' on the nodes around its faces; less its mean, which the rigid lid forbids."""
        grid = self.grid
        y = intervals(grid.my_cell_edges).centres
        departures = np.zeros((self.background.modes.count, 3, len(y)))
        departures[0, U], departures[0, V] = stage.now.outer[self._departure], (v[1:] + v[:-1]) / 2
        x = np.full_like(y, grid.x[-self._side])
        rate = self.problem.on_departures(stage.time, x, y, departures)[0, U]
        return rate - self.layout.along.sum(rate.sum()) / grid.ny

    def memory(self, state: State) -> dict[str, Piece]:
        outflow = Piece(state.outer[self._departure], (self.grid.rows.start,), (self.grid.ny,))
        return super().memory(state) | ({"outflow": outflow} if self._has_outflow else {})


def _shift(problem: Problem) -> float:
    """α / c in 1/m. Slower waves than α pass through the layer, so a narrow channel's width must not count."""
    grid, kinds = problem.grid, problem.kinds
    lengths = (grid.nx * grid.dx, kinds[:2]), (grid.ny * grid.dy, kinds[2:])
    shift = _SHIFT / min(length for length, sides in lengths if "absorbing" in sides)
    if problem.tide:
        return min(shift, _TIDE_SHARE * problem.tide.frequencies.min() / problem.background.fastest_wave)
    return shift


KIND = Absorbing
