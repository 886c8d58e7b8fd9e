"""The part of mode 0 that a state does not hold, on my tile with its layers: the tide and the mean flow."""

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from parpe.arrays import HALO, Array, U
from parpe.dynamics.problem import Problem
from parpe.mesh.tile import inside
from parpe.schemes.current import Current


class Currents:
    """Velocities are (2, rows with halos, width) in m/s. Collective.

    `parts` has those of all the currents' parts, and `names` says which current each belongs to.
    """

    def __init__(self, problem: Problem, currents: Mapping[str, Current]) -> None:
        self._problem, self._currents = problem, currents
        self.names = [name for name, each in currents.items() for _ in each.velocities]
        self.parts = problem.tile.zeros(len(self.names), 2)
        if currents:
            inside(self.parts)[:] = np.concatenate([each.with_layers() for each in currents.values()])
            problem.halos.in_y(self.parts, HALO)
        # Two stages in a row have the same time.
        self.factors, self._sum_at = lru_cache(1)(self._factors), lru_cache(1)(self._sum)

    @cached_property
    def uniform(self) -> Array:
        """Ū, wherever there is water."""
        tile, result = self._problem.tile, self._problem.tile.zeros(2)
        result[U] = self._problem.background.mean_flow * (tile.grid.wet[tile.with_halos] > 0)
        return result

    @property
    def mean_flow(self) -> Array | None:
        """Once it has grown, where it goes round relief."""
        return self.parts[self.names.index("mean_flow")] if "mean_flow" in self._currents else None

    def _factors(self, time: float) -> Array:
        """What each part is multiplied by."""
        return np.concatenate([[], *(each.factors(time) for each in self._currents.values())])

    def strength(self, time: float | None) -> float:
        """The share of Ū that has grown by then."""
        grows = "mean_flow" in self._currents and time is not None
        return float(self.factors(time)[self.names.index("mean_flow")]) if grows else 1.0

    def at(self, time: float | None) -> Array:
        """All of them together. Without a time, Ū alone: that is for data which know nothing of the relief or the tide."""
        return self.uniform if time is None or not self.names else self._sum_at(time)

    def _sum(self, time: float) -> Array:
        total = self._problem.tile.zeros(2)
        np.dot(self.factors(time), self.parts.reshape(len(self.parts), -1), out=total.reshape(-1))
        return total
