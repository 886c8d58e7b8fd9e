"""Draws a nonlinear flow in the layers towards rough boundary data, such as a real ocean's.

Data that do not obey the equations are held up in the layers by their misfit g_t - F(g). That keeps their jets and fronts
alive, which then feed eddies next to the sides. So the departure q - g of all fields also decays there, at a rate in proportion
to |misfit| / |velocity| on the sides. One rate for all fields keeps a balanced flow balanced, and data that fit get none.
It grows outward, since the continuation misses the equations by more than the data do, most of all in the corners.
"""

import numpy as np

from parpe.arrays import HALO, Array
from parpe.dynamics.problem import Problem
from parpe.kernels.compiling import kernel
from parpe.mesh.state import Stage, State
from parpe.mesh.tile import inside

_SHARE = 0.5  # of the misfit's rate
_MOST = 0.2  # e-foldings while the flow crosses a cell
_ONSET = 2  # cells beyond the side, over which it rises
_DOUBLED = 4  # cells beyond the side


class Nudging:
    """`distances` (my rows, width) are in cells beyond the domain, and `places` are `Continuation`'s. Collective."""

    def __init__(self, problem: Problem, distances: Array, places: Array, flow: float) -> None:
        self._layout, self._places = problem.layout, places
        self._shares = np.clip(distances / _ONSET, 0, 1) ** 2 * (1 + (distances / _DOUBLED) ** 2)
        self._at_places = self._shares.ravel()[places - HALO * problem.tile.width]
        self._fastest = _MOST * flow / min(problem.grid.dx, problem.grid.dy)

    def add(self, stage: Stage, data: State, misfit: float, velocity: float) -> None:
        """With this rank's sums of the squares of the two."""
        misfit, velocity = self._layout.everyone.sum([misfit, velocity])
        rate = _SHARE * np.sqrt(abs(misfit) / max(velocity, 1e-300))
        at_places, on_faces = (
            stage.h * np.minimum(rate * each, self._fastest) for each in (self._at_places, self._shares)
        )
        mine = (each.fields[self._layout.own] for each in (stage.now, data, stage.out))
        _relax(self._places, at_places, *(each.reshape(3 * len(each), -1) for each in mine))
        inside(stage.out.faces)[:] -= on_faces * inside(stage.now.faces - data.faces)


@kernel
def _relax(places: Array, losses: Array, now: Array, data: Array, out: Array) -> None:
    """out (field, node) loses these shares of now - data, at the places."""
    for field in range(len(out)):
        for k in range(len(places)):
            place = np.uintp(places[k])
            out[field, place] -= losses[k] * (now[field, place] - data[field, place])
