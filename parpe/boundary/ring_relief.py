"""Relief in one patch of the ring. The bottom goes straight on from the domain's side, so it slopes along the side alone."""

from typing import Any

import numpy as np

from parpe.arrays import HALO, OVERRUN, PSI, Array
from parpe.dynamics.problem import Problem
from parpe.dynamics.relief import couple_rows, coupling_of
from parpe.mesh.state import Update


class PatchRelief:
    """`nodes` are the rows and columns of the side, which runs `along` the axis U or V. A corner has None, and is flat.

    `shape` is that of the patch's values. `finish` is collective across the mode groups.
    """

    def __init__(self, problem: Problem, nodes: tuple[Any, Any], along: int | None, shape: tuple[int, ...]) -> None:
        grid, layout, length = problem.grid, problem.layout, shape[-1] - 2 * HALO
        assert grid.floor
        self._layout, self._tide = layout, problem.tide
        depths, self._slopes = grid.floor.depths[nodes] * np.ones((1, length)), np.zeros((2, 1, length))
        with_halos = depths[0, 0] * np.ones(shape[-1])
        if along is not None:
            self._slopes[along] = grid.floor.slopes[along][nodes]
            places = grid.axes[along].within(nodes[1 - along][0] + np.arange(-HALO, length + HALO))
            with_halos = grid.floor.depths[(places, nodes[1]) if along else (nodes[0], places)]
        self._ratios = problem.background.speed_ratios(with_halos)[layout.own, None]
        self.coupling = coupling_of(
            problem.background, layout.modes, depths, self._slopes, _zeros(shape[0], *shape[2:]), (0, HALO)
        )
        self._has_slope = bool(self._slopes.any())
        self._all_modes = _zeros(problem.background.modes.count * (layout.groups > 1), 3, *shape[2:])
        self._climbs: Array | None = None

    def take_tide(self, velocities: Array) -> None:
        """Its parts (part, 2, node) on the side."""
        if self._has_slope:
            self._climbs = np.sum(velocities * self._slopes[:, 0], axis=1)

    def prepare(self, update: Update) -> None:
        """Before the patch's kernel."""
        np.multiply(update.now[:, PSI], self._ratios, out=self.coupling.weighted)

    def finish(self, update: Update, time: float) -> None:
        """After it."""
        if not self._has_slope:
            return
        layout, now = self._layout, update.now
        if layout.groups > 1:
            now = self._all_modes
            now[layout.own] = update.now[:, :3]
            layout.across.share(now, layout.modes_by_group)
        if layout.holds_mode_0:
            update.out[0, PSI] = update.base[0, PSI]
        if self._tide and self._climbs is not None:
            self.coupling.tide[0, : self._climbs.shape[1]] = self._tide.factors(time) @ self._climbs
        couple_rows(self.coupling, now, update.out, update.h)


def _zeros(*shape: int) -> Array:
    return np.zeros(int(np.prod(shape)) + OVERRUN)[:-OVERRUN].reshape(shape)
