"""What is solved on one grid, in the records that the schemes and the boundary conditions are built from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.background.background import Background, Coefficients
from parpe.background.tide import Tide
from parpe.dynamics.frequencies import highest_frequency
from parpe.dynamics.mixing import Mixing
from parpe.dynamics.processes import Processes
from parpe.mesh.grid import Grid
from parpe.mesh.halos import Halos
from parpe.mesh.land_mask import most_crowding
from parpe.mesh.state import State
from parpe.mesh.tile import Tile
from parpe.mesh.variables import Declaration
from parpe.mesh.window import Window
from parpe.parallel.layout import Layout

HIGHEST_TURN = 1.75  # k Δx that the sixth-order differences can give, with their closures at the sides


class Equations(NamedTuple):
    """For kernels. This rank integrates the modes from `first` up to, but without, `stop`, and the end terms `ends`.

    The mean flow and the `nonlinear` term are those of a flat sea. Over relief, `terrain_advection` does all advection.
    """

    background: Coefficients
    nonlinear: bool
    first: int
    stop: int
    ends: Array


@dataclass(frozen=True)
class Problem:
    """`damping`, times a mode's speed over the spacing, is the factor of the eighth difference.

    `kinds` names the condition on each of the grid's sides, and `forced` the budget's lines that a forcing has.
    """

    background: Background
    nonlinear: bool
    damping: float
    processes: Processes
    window: Window
    layout: Layout
    kinds: tuple[str, ...]
    mixing: Mixing
    forced: tuple[str, ...]
    is_skew: bool  # whether a flat sea's nonlinear term has the form that keeps the energy, at a higher cost
    declaration: Declaration
    tide: Tide | None = None
    steps_mode_0: bool = True  # else it is the tide alone
    has_floats: bool = False

    @property
    def tile(self) -> Tile:
        """With its layers."""
        return self.window.whole

    @property
    def grid(self) -> Grid:
        return self.tile.grid

    @property
    def couples_modes(self) -> bool:
        """Whether a rank needs the other ranks' modes too."""
        in_the_equations = self.nonlinear or self.mixing.couples_modes or self.background.basis.couples_modes
        return in_the_equations or bool(self.processes) or self.has_floats

    @property
    def advects_over_relief(self) -> bool:
        return self.nonlinear and bool(self.grid.bathymetry)

    @property
    def currents(self) -> tuple[str, ...]:
        """The budget's lines for the parts of mode 0 that are given, and that a state does not hold."""
        return (*["tide"] * bool(self.tide), *["mean_flow"] * bool(self.background.mean_flow and self.grid.bathymetry))

    @cached_property
    def halos(self) -> Halos:
        return Halos(self.tile, self.layout)

    @cached_property
    def crowding(self) -> float:
        """The most that the coast adds to a divergence, in 1/m; see `land_mask.slope`.

        It acts on a node's own waves, so over relief it counts by their speed over that of the fastest.
        """
        if not self.grid.coast:
            return 0.0
        basis = self.background.basis
        ratios = basis.speed_ratios(basis.tabulated)[1 : basis.modes.count].max(axis=0, initial=not basis.couples_modes)
        return most_crowding(self.grid, np.interp(basis.depths(self.grid), basis.tabulated, ratios))

    def rotation(self, grid: Grid) -> Array:
        """f in 1/s, for the grid of the waves or that of mode 0. It broadcasts against all nodes."""
        x, y = self.window.places_for_rotation(grid)
        return self.background.rotation(x, y[:, None])

    @cached_property
    def fastest_rotation(self) -> float:
        """The largest |f| in the main domain, or in this one's layers."""
        in_layers = np.abs(self.rotation(self.window.whole_for_mode_0.grid)).max() if self.window.has_layers else 0.0
        return max(self.background.fastest_rotation, float(in_layers))

    @cached_property
    def highest_frequency(self) -> float:
        """Of the waves under the high-order scheme's differences, in 1/s."""
        wavenumber = HIGHEST_TURN * np.hypot(1 / self.grid.dx, 1 / self.grid.dy)
        return highest_frequency(self.background, self.grid, wavenumber, self.advects_over_relief)

    def speed_ratios(self, nodes: Any) -> Array:
        """`VerticalBasis.speed_ratios` on this index of all nodes."""
        basis = self.background.basis
        return basis.speed_ratios(basis.depths(self.grid)[nodes])

    def new_state(self) -> State:
        return State.zeros(self.tile, self.declaration, self.layout.holds_mode_0)

    def title_of(self, term: str) -> str:
        return f"the process {term}" if term in self.processes.names else f"mixing.{term}"

    @cached_property
    def rates(self) -> dict[str, float]:
        """The fastest rate of each term of the mixing and of each process, in 1/s."""
        return self.mixing.rates(self.grid) | self.processes.rates

    def rates_in(self, flow: float) -> dict[str, float]:
        """The same with the bottom drag, in a flow that this speed in m/s bounds."""
        drag = self.mixing.drag_rate(flow + abs(self.background.mean_flow))
        return self.rates | ({"bottom_drag": drag} if drag else {})

    @cached_property
    def equations(self) -> Equations:
        modes, mine = self.background.modes, self.layout.modes
        ends = np.array([each for each in modes.ends if each in mine], int)
        is_flat, coefficients = not self.grid.bathymetry, self.background.coefficients
        coefficients = coefficients._replace(mean_flow=coefficients.mean_flow * is_flat)
        return Equations(coefficients, self.nonlinear and is_flat, mine.start, min(mine.stop, modes.count), ends)

    @cached_property
    def own_waves(self) -> slice:
        """The places among my modes of those that carry waves."""
        return slice(int(self.layout.holds_mode_0), self.equations.stop - self.equations.first)
