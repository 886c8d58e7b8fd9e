"""Davies relaxation towards the data, in a layer outside the domain. The velocity along the layer is left alone."""

import numpy as np

from parpe.arrays import Array
from parpe.background.background import Background
from parpe.boundary.outer_layer import OuterLayer
from parpe.boundary.patches import Absorption
from parpe.case.settings import Boundary
from parpe.dynamics.problem import Problem

_STRENGTH = 2.0  # the default rate, times the time that mode 1 takes to cross the layer


class Sponge(OuterLayer):
    STRETCHES = False

    def __init__(self, settings: Boundary, problem: Problem) -> None:
        self._settings = settings
        super().__init__(settings, problem, settings.sponge_width)

    def absorption(self, axis: int, end: int, depths: Array) -> Absorption:
        rate, unused = (
            _rate(self._settings, self.background, (self.grid.dx, self.grid.dy)[axis]),
            np.zeros(self.background.modes.components),
        )
        return Absorption(rate * depths**2, unused, unused, unused)

    @staticmethod
    def fastest_decay(settings: Boundary, problem: Problem) -> float:
        return sum(_rate(settings, problem.background, spacing) for spacing in (problem.grid.dx, problem.grid.dy))


def _rate(settings: Boundary, background: Background, spacing: float) -> float:
    return settings.sponge_rate or _STRENGTH * background.fastest_wave / (settings.sponge_width * spacing)


KIND = Sponge
