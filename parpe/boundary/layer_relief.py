"""Relief in one patch of the layer. The bottom goes straight on from the domain's side, so it slopes along the side alone."""

import numpy as np

from parpe.arrays import HALO, OVERRUN, PSI, Array
from parpe.dynamics.problem import Problem
from parpe.dynamics.relief import couple_rows, coupling_of
from parpe.mesh.state import Update

Index = tuple[Array, Array]  # rows and columns of the domain's nodes


class PatchRelief:
    """`side` are the nodes of the side, which runs `along` the axis U or V. A corner has None, and is flat.

    `nearest` are those nearest to all of the patch's, with its halos. `finish` is collective across the mode groups.
    """

    def __init__(self, problem: Problem, side: Index, nearest: Index, along: int | None) -> None:
        grid, layout = problem.grid, problem.layout
        assert grid.bathymetry
        self._layout, self._tide = layout, problem.tide
        depths = grid.bathymetry.depths[side]
        self._slopes = np.zeros((2, *depths.shape))
        if along is not None:
            self._slopes[along] = grid.bathymetry.slopes[along][side]
        self._ratios = problem.speed_ratios(nearest)[layout.own]
        self.coupling = coupling_of(
            problem.background, layout.modes, depths, self._slopes, _zeros(*self._ratios.shape), (HALO, HALO)
        )
        self._has_slope = bool(self._slopes.any())
        self._all_modes = _zeros(problem.background.modes.components * (layout.groups > 1), 3, *self._ratios.shape[1:])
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
        layout, now = self._layout, update.now
        if not self._has_slope:
            return
        if layout.groups > 1:
            now = self._all_modes
            now[layout.own] = update.now[:, :3]
            layout.across.share(now, layout.modes_by_group)
        if self._tide and self._climbs is not None:
            self.coupling.tide[0, : self._climbs.shape[1]] = self._tide.factors(time) @ self._climbs
        couple_rows(self.coupling, now, update.out, update.h)


def _zeros(*shape: int) -> Array:
    return np.zeros(int(np.prod(shape)) + OVERRUN)[:-OVERRUN].reshape(shape)
