"""What is solved on one grid, in the records that the schemes and the boundary conditions are built from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from parpe.arrays import Array
from parpe.background.background import Background, Coefficients
from parpe.dynamics.mixing import Mixing
from parpe.dynamics.processes import Processes
from parpe.mesh.grid import Grid
from parpe.mesh.shore import most_crowding
from parpe.parallel.layout import Layout


class Equations(NamedTuple):
    """For kernels. This rank integrates the modes from `first` up to, but without, `stop`."""

    background: Coefficients
    nonlinear: bool
    first: int
    stop: int


@dataclass(frozen=True)
class Problem:
    """`damping`, times a mode's speed over the spacing, is the factor of the eighth difference.

    `kinds` names the condition on each of the grid's sides, and `forced` the budget's lines that a forcing has.
    """

    background: Background
    nonlinear: bool
    damping: float
    processes: Processes
    grid: Grid
    layout: Layout
    kinds: tuple[str, ...]
    mixing: Mixing
    forced: tuple[str, ...]
    has_fronts: bool  # then the advection must keep the energy everywhere, at a higher cost

    @property
    def couples_modes(self) -> bool:
        """Whether a rank needs the other ranks' modes too."""
        return self.nonlinear or bool(self.processes) or self.mixing.couples_modes

    @cached_property
    def crowding(self) -> float:
        """The most that the coast adds to a divergence, in 1/m; see `shore.slope`."""
        return most_crowding(self.grid)

    def title_of(self, term: str) -> str:
        return f"the process {term}" if term in self.processes.names else f"mixing.{term}"

    @cached_property
    def rates(self) -> dict[str, float]:
        """The fastest rate of each term of the mixing and of each process, in 1/s."""
        return self.mixing.rates(self.grid) | self.processes.rates

    def on_departures(self, time: float, x: Array, y: Array, departures: Array) -> Array:
        """What the processes and the mixing within columns do to departures; see `Processes.on_departures`."""
        mixed = (self.mixing.column_rates[:, self.layout.own] @ departures.swapaxes(0, 1)).swapaxes(0, 1)
        return self.processes.on_departures(time, x, y, departures) - mixed if self.processes else -mixed

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.background.coefficients, self.nonlinear, self.layout.modes.start, self.layout.modes.stop)
