"""One condition for a domain whose sides are of several kinds."""

from collections.abc import Sequence

import numpy as np

from parpe.boundary.condition import Condition, Profile, conditions_named
from parpe.case.settings import Boundary
from parpe.dynamics.problem import Problem
from parpe.mesh.state import SideData, State


def condition_of(settings: Boundary, problem: Problem) -> Condition:
    parts = [kind(settings, problem) for kind in conditions_named(problem.kinds).values()]
    return parts[0] if len(parts) == 1 else _Combined(settings, problem, parts)


class _Combined(Condition):
    """Each part changes its own sides alone."""

    def __init__(self, settings: Boundary, problem: Problem, parts: Sequence[Condition]) -> None:
        super().__init__(settings, problem)
        self._parts = parts
        self.edge_drags = np.sum([np.zeros(4), *(part.edge_drags for part in parts)], axis=0)

    def profiles(self, flow: float) -> dict[int, Profile]:
        return {side: profile for part in self._parts for side, profile in part.profiles(flow).items()}

    def outside(self, state: State, data: SideData) -> SideData:
        for part in self._parts:
            data = part.outside(state, data)
        return data
