"""Orlanski's radiation condition, P_t + c* P_n = 0, with c* = -P_t / P_n measured inside, mode by mode."""

import numpy as np

from parpe.arrays import HALO, PSI, Array
from parpe.boundary.reflecting import Reflecting
from parpe.mesh.state import State

_LEAST_COSINE = 0.6  # c / c*: this bound on the speed gives the least error on the pulse
_DISTANCE = 3  # nodes from the side. On the side itself the measurement would only find the speed last imposed
_SOFTENING = 0.02  # differences below this share of the wave's size say nothing about its speed


class Orlanski(Reflecting):
    """As w_t = -c P_n, the condition is w = (c / c*) P: the characteristic one for a wave at the angle arccos(c / c*)."""

    def share(self, state: State, normal: int, side: int) -> Array:
        grid, lines = self.grid, self.lines(state, normal, side)
        before, here, after = (lines[:, :, _DISTANCE + step] for step in (-1, 0, 1))
        along = np.gradient(here[:, 1 - normal], axis=-1) * (grid.dy / grid.dx) ** (2 * normal - 1)
        if not normal:  # halos beyond the domain hold nothing
            if grid.has_south:
                along[:, HALO] = along[:, HALO + 1]
            if grid.has_north:
                along[:, -HALO - 1] = along[:, -HALO - 2]
        # P_n and -P_t / c = ∇·u, both times the spacing across the side.
        slope = (after[:, PSI] - before[:, PSI]) / (2 * self.equations.frequency)
        divergence = (1 - 2 * side) * (after[:, normal] - before[:, normal]) / 2 + along
        size = here[:, 0] ** 2 + here[:, 1] ** 2 + (here[:, PSI] / self.equations.frequency) ** 2
        floor = _SOFTENING**2 * size + 1e-280
        cosine = np.clip((np.abs(slope * divergence) + floor) / (divergence**2 + floor), _LEAST_COSINE, 1.0)
        share = (1 - cosine) / (1 + cosine)
        return share if normal else share[:, HALO:-HALO]


KIND = Orlanski
