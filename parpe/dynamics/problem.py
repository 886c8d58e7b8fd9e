"""What is solved on one grid, in the records that the schemes and the boundary conditions are built from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from parpe.background.background import Background, Coefficients
from parpe.dynamics.processes import Processes
from parpe.mesh.grid import Grid
from parpe.parallel.layout import Layout


class Equations(NamedTuple):
    """For kernels. This rank integrates the modes from `first` up to, but without, `stop`."""

    background: Coefficients
    nonlinear: bool
    first: int
    stop: int


@dataclass(frozen=True)
class Problem:
    """`damping`, times a mode's speed over the spacing, is the factor of the eighth difference."""

    background: Background
    nonlinear: bool
    damping: float
    processes: Processes
    grid: Grid
    layout: Layout

    @property
    def couples_modes(self) -> bool:
        """Whether a rank needs the other ranks' modes too."""
        return self.nonlinear or bool(self.processes)

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.background.coefficients, self.nonlinear, self.layout.modes.start, self.layout.modes.stop)
