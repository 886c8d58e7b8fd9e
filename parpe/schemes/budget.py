"""The energy budget of the high-order scheme, as means over the volume in m²/s²."""

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.dynamics.problem import Problem
from parpe.kernels.compiling import kernel
from parpe.mesh.grid import OPEN
from parpe.mesh.state import State
from parpe.mesh.tile import Strip, inside

TERMS = {
    "flux_west": "energy that has left through the west side",
    "flux_east": "energy that has left through the east side",
    "flux_south": "energy that has left through the south side",
    "flux_north": "energy that has left through the north side",
    "dissipation": "energy that damping has taken",
    "conversion": "energy that advection has taken because N varies with height",
}
DISSIPATION, CONVERSION = 4, 5
ADVECTION = "advection"  # over relief it takes the place of the conversion
_PASSED_ON = (
    "energy that advection has passed on to the tide and the mean flow, or has taken because N varies with height"
)


class Budget:
    """`totals` holds the time integral of each of the `terms`, and last the energy at t = 0; it is the same on all ranks.

    A stage adds each term's rate on this rank to `losses`, in m⁴/s³.
    """

    def __init__(self, problem: Problem) -> None:
        self._background, self._window, self._layout = problem.background, problem.window, problem.layout
        self._tile, self._grid = problem.window.tile, problem.window.tile.grid
        self.terms = TERMS | {
            **{
                name: f"energy that the {name.replace('_', ' ')} has taken"
                for name in (*problem.forced, *problem.currents)
            },
            **dict.fromkeys([ADVECTION] * problem.advects_over_relief, _PASSED_ON),
            **{name: f"energy that {name.replace('_', ' ')} has taken" for name in problem.mixing.names},
            **{name: f"energy that the process {name} has taken" for name in problem.processes.names},
        }
        self._places = {name: place for place, name in enumerate(self.terms)}
        self._mean_flow = problem.equations.background.mean_flow
        self._open_sides = self._tile.my_sides(OPEN)
        self.totals = np.zeros(len(self.terms) + 1)
        self.losses = np.zeros(len(self.terms))
        self._pending = np.zeros(len(self.terms))  # this rank's part of this step, times the volume over the depth

    def begin(self, energy: Array) -> None:
        self.totals[-1] = energy.sum()

    def add_work(self, term: str, work: float) -> None:
        self.losses[self._places[term]] -= work

    def add_loss(self, term: str, energy: float) -> None:
        """For what is taken at once, between steps; in m⁴/s²."""
        self._pending[self._places[term]] += energy

    def add_mode_0(self, state: State, outside: Array, work: float) -> None:
        """Of the `work` of its linear tendency on the faces, what the mean flow does not carry out is damping."""
        tile, grid, mean_flow = self._tile, self._grid, self._mean_flow
        self.losses[DISSIPATION] -= work
        for side in (side for side in (0, 1) if mean_flow and tile.has_sides[side]):
            outward, south = (2 * side - 1) * grid.dy, self._window.my_widths[2]
            v = inside(self._window.cut(state.fields[0, V]))[:, -side]
            if (mean_flow < 0) == side and not self._window.widths[side]:  # the data's enters
                v = outside[side, 0, V, south : south + len(v)]
            outer, inner = _carried_across(mean_flow, tile.my_strip, self._window.cut(state.faces[U]), v.copy(), side)
            self.losses[side] += outward * outer
            self.losses[DISSIPATION] -= outward * inner

    def close_stage(self, duration: float) -> None:
        if self._background.is_uniform:  # what the kernels found is then the differences' error
            self.losses[CONVERSION] = 0.0
        self._pending += duration * self.losses
        self.losses[:] = 0.0

    def add_pressure_work(self, state: State, duration: float) -> None:
        """∮ φ u·n ds of mode 0, with φ extrapolated from the two cells next to each side. For the ranks that hold it."""
        tile, grid, cells = self._tile, self._grid, len(self._tile.cell_rows)
        faces, pressure = map(self._window.cut, (state.faces, state.pressure))
        (u, v), phi = faces[:, HALO : HALO + cells + 1], pressure[0, HALO : HALO + cells]
        for normal, end in self._open_sides:
            lines, velocity, length = (phi, v[-end, :-1], grid.dx) if normal else (phi.T, u[:-1, -end], grid.dy)
            on_side = (1.5 * lines[-end] - 0.5 * lines[1 - 3 * end]) * tile.side_shares[normal][end]
            self._pending[2 * normal + end] += (2 * end - 1) * duration * length * (on_side @ velocity)

    def close_step(self) -> None:
        """Summing every step makes the totals independent of where a run was stopped."""
        self.totals[:-1] += self._layout.everyone.sum(self._pending) / self._grid.volume
        self._pending[:] = 0.0

    def given(self) -> float:
        """The energy of the forcings and processes that have given more than they took."""
        return float(np.maximum(-self.totals[len(TERMS) : -1], 0.0).sum())

    def values(self, energy: Array) -> dict[str, float]:
        """The terms, and what they leave unexplained of the change in energy."""
        residual = energy.sum() - self.totals[-1] + self.totals[:-1].sum()
        return {**dict(zip(self.terms, self.totals)), "residual": residual}


@kernel
def _carried_across(mean_flow: float, strip: Strip, u_faces: Array, v_nodes: Array, side: int) -> tuple[float, float]:
    """Ū Σ ½ (u² + v²) up the west or east side, in m³/s³.

    The second sum is for the edge of the interior faces' own volume, half a cell further in.
    """
    rows, i = len(v_nodes) - strip.repeats, side * (u_faces.shape[1] - 1)
    outer = inner = 0.0
    for row in range(rows):
        u, v, is_last = u_faces[HALO + row], v_nodes[row], strip.has_north and row == rows - 1
        at_corner = is_last or (strip.has_south and row == 0)
        outer += (0.0 if is_last else u[i] * u[i]) + (0.5 if at_corner else 1.0) * v * v
        inner += (0.0 if is_last else u[i] * u[i + 1 - 2 * side]) + (0.0 if at_corner else 1.0) * v * v
    return 0.5 * mean_flow * outer, 0.5 * mean_flow * inner
