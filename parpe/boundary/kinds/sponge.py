"""Davies relaxation towards the data, in a ring outside the domain. The velocity along the ring is left alone."""

from parpe.arrays import Array
from parpe.boundary.ring import Ring
from parpe.case.settings import Boundary
from parpe.mesh.equations import Equations
from parpe.mesh.grid import Grid
from parpe.parallel.layout import Layout

_STRENGTH = 2.0  # the default rate, times the time that mode 1 takes to cross the ring


class Sponge(Ring):
    STRETCHES = False

    def __init__(self, settings: Boundary, equations: Equations, grid: Grid, layout: Layout) -> None:
        self._settings = settings
        super().__init__(settings, equations, grid, layout, settings.sponge_width)

    def strengths(self, depths: Array, spacing: float) -> Array:
        return _rate(self._settings, self.equations, spacing) * depths**2

    @staticmethod
    def fastest_decay(settings: Boundary, equations: Equations, grid: Grid) -> float:
        return _rate(settings, equations, grid.dx) + _rate(settings, equations, grid.dy)


def _rate(settings: Boundary, equations: Equations, spacing: float) -> float:
    return settings.sponge_rate or _STRENGTH * equations.speeds.max() / (settings.sponge_width * spacing)


KIND = Sponge
