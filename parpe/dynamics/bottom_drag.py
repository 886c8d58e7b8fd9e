"""A quadratic stress on the bottom. With the whole velocity u there, the tide's and the mean flow's too, mode n gains

    -τ U_n(-H) / H,        τ = C_d (|u| u - |Ū| Ū).

So the mean flow alone is kept up, as it is against the other friction.
"""

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.background.basis import VerticalBasis
from parpe.mesh.state import ForcingTerm
from parpe.mesh.tile import Tile

NAME = "bottom_drag"


class BottomDrag:
    """For my modes on my tile. In very shallow water C_d |u| is capped, so that it acts no faster than the rate `fastest`."""

    def __init__(self, coefficient: float, basis: VerticalBasis, tile: Tile, own: slice, fastest: float) -> None:
        depths = tile.mine(basis.depths(tile.grid)) if basis.local else np.full((1, 1), basis.modes.depth)
        shapes = basis.on_the_bottom(depths)
        self._coefficient, self._most = coefficient, fastest * depths / np.sum(shapes**2, axis=0)
        self._to_velocity, self._responses = shapes / tile.my_scale, -shapes[own] * tile.my_scale / depths

    def terms(self, fields: Array, current: Array, mean_flow: Array) -> list[ForcingTerm]:
        """Of all modes (mode, 3, my rows, width), with the `current` (2, ·, ·) and the `mean_flow` along x in m/s."""
        velocity = current + np.einsum("n...,nf...->f...", self._to_velocity, fields[:, :PSI])
        stress = np.minimum(self._coefficient * np.sqrt(velocity[U] ** 2 + velocity[V] ** 2), self._most) * velocity
        stress[U] -= np.minimum(self._coefficient * np.abs(mean_flow), self._most) * mean_flow
        if self._responses[0].size == 1:
            return [ForcingTerm(NAME, field, self._responses.ravel(), stress[field][None]) for field in (U, V)]
        return [
            ForcingTerm(NAME, field, np.ones(len(self._responses)), self._responses * stress[field]) for field in (U, V)
        ]
