"""The energy budget of the high-order scheme, as means over the volume in m²/s²."""

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.mesh.grid import Grid
from parpe.mesh.state import State
from parpe.parallel.team import Team

TERMS = {
    "flux_west": "energy that has left through the west side",
    "flux_east": "energy that has left through the east side",
    "flux_south": "energy that has left through the south side",
    "flux_north": "energy that has left through the north side",
    "dissipation": "energy that damping has taken",
    "conversion": "energy that advection has taken because N varies with height",
}
DISSIPATION, CONVERSION = 4, 5


class Budget:
    """`totals` holds the time integral of each term, and last the energy at t = 0; it is the same on all ranks."""

    def __init__(self, grid: Grid, everyone: Team) -> None:
        self._grid, self._everyone = grid, everyone
        self.totals = np.zeros(len(TERMS) + 1)
        self.pending = np.zeros(len(TERMS))  # this rank's part of this step, times the area

    def add_pressure_work(self, state: State, duration: float) -> None:
        """∮ φ u·n ds of mode 0, with φ extrapolated from the two cells next to each side."""
        grid, faces = self._grid, state.faces[:, HALO : HALO + len(self._grid.cell_rows) + 1]
        phi = state.pressure[0, HALO : HALO + len(grid.cell_rows)]
        for side, (edge, inner, outward) in enumerate(((0, 1, -duration), (-1, -2, duration))):
            self.pending[side] += outward * grid.dy * ((1.5 * phi[:, edge] - 0.5 * phi[:, inner]) @ faces[U, :-1, edge])
            if (grid.has_south, grid.has_north)[side]:
                self.pending[2 + side] += (
                    outward * grid.dx * ((1.5 * phi[edge] - 0.5 * phi[inner]) @ faces[V, edge, :-1])
                )

    def close_step(self) -> None:
        """Summing every step makes the totals independent of where a run was stopped."""
        self.totals[:-1] += self._everyone.sum(self.pending) / self._grid.area
        self.pending[:] = 0.0

    def values(self, energy: Array) -> dict[str, float]:
        """The terms, and what they leave unexplained of the change in energy."""
        residual = energy.sum() - self.totals[-1] + self.totals[:-1].sum()
        return {**dict(zip(TERMS, self.totals)), "residual": residual}
