"""The part of mode 0 that a state does not hold, on my tile with its layers: the tide and the mean flow."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from parpe.arrays import HALO, Array, U
from parpe.dynamics.problem import Problem
from parpe.mesh.tile import inside
from parpe.schemes.current import Current


class Currents:
    """Velocities are (2, rows with halos, width) in m/s. `parts` has those of each current's parts. Collective."""

    def __init__(self, problem: Problem, currents: Mapping[str, Current]) -> None:
        self._problem, self._currents = problem, currents
        self.parts = {name: problem.tile.zeros(len(each.velocities), 2) for name, each in currents.items()}
        for name, parts in self.parts.items():
            inside(parts)[:] = currents[name].with_layers()
            problem.halos.in_y(parts, HALO)
        self._latest: tuple[float, Array] | None = None

    @cached_property
    def uniform(self) -> Array:
        """Ū, wherever there is water."""
        tile, result = self._problem.tile, self._problem.tile.zeros(2)
        result[U] = self._problem.background.mean_flow * (tile.grid.wet[tile.with_halos] > 0)
        return result

    def factors(self, name: str, time: float) -> Array:
        return self._currents[name].factors(time)

    def strength(self, time: float | None) -> float:
        """The share of Ū that has grown by then."""
        return float(self.factors("mean_flow", time)[0]) if "mean_flow" in self.parts and time is not None else 1.0

    def at(self, time: float | None) -> Array:
        """All of them together. Without a time, Ū alone: that is for data which know nothing of the relief or the tide."""
        if time is None or not self.parts:
            return self.uniform
        if not self._latest or self._latest[0] != time:
            total = self._problem.tile.zeros(2)
            for name, parts in self.parts.items():
                total += np.tensordot(self.factors(name, time), parts, 1)
            self._latest = time, total
        return self._latest[1]
