"""Davies relaxation of modes n ≥ 1 towards the data, in a layer outside the domain. The velocity along it is left alone."""

import numpy as np

from parpe.background.background import Background
from parpe.boundary.condition import Condition, Profile
from parpe.case.resolved import ResolvedCase
from parpe.case.settings import Boundary
from parpe.dynamics.problem import Problem
from parpe.mesh.window import LayerCells

_STRENGTH = 2.0  # the default rate, times the time that mode 1 takes to cross the layer


class Sponge(Condition):
    HIGH_ORDER_ONLY = True

    def __init__(self, settings: Boundary, problem: Problem) -> None:
        super().__init__(settings, problem)
        self._settings = settings

    def profiles(self, flow: float) -> dict[int, Profile]:
        shares = np.tile(np.linspace(0, 1, self._settings.sponge_width + 1)[1:], (self.background.modes.components, 1))
        rates = [_rate(self._settings, self.background, each) for each in (self.grid.dx, self.grid.dy)]
        nothing = 0 * shares
        return {
            side: Profile(nothing, nothing, nothing, nothing, relaxation=rates[side // 2] * shares**2)
            for side in np.flatnonzero(self.governed).tolist()
        }

    @staticmethod
    def layer(case: ResolvedCase, repeats_parent: bool) -> LayerCells:
        return LayerCells(case.boundary.sponge_width)

    @staticmethod
    def fastest_decay(settings: Boundary, problem: Problem) -> float:
        return sum(_rate(settings, problem.background, spacing) for spacing in (problem.grid.dx, problem.grid.dy))


def _rate(settings: Boundary, background: Background, spacing: float) -> float:
    return settings.sponge_rate or _STRENGTH * background.fastest_wave / (settings.sponge_width * spacing)


KIND = Sponge
