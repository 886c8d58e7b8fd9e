"""A run before its first step, as each feature's checks see it. `planning.plan` fills it in."""

import functools
import math
from abc import ABC, abstractmethod

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.background.background import Background
from parpe.case.resolved import ResolvedCase
from parpe.dynamics.problem import Problem
from parpe.mesh.grid import WALL, Grid
from parpe.mesh.state import SideData
from parpe.mesh.tile import Tile
from parpe.parallel.layout import Layout
from parpe.remarks import Remarks
from parpe.sources.geographic_fields import Survey
from parpe.sources.inputs import Inputs
from parpe.vertical.modes import Modes


class RunContext(ABC):
    """The dicts have an entry for "main", and one for a "nest" that is `refine` times finer."""

    case: ResolvedCase
    layout: Layout
    grids: dict[str, Grid]
    tiles: dict[str, Tile]
    problems: dict[str, Problem]
    refine: int
    modes: Modes
    background: Background
    inputs: Inputs
    survey: Survey | None
    remarks: Remarks

    @property
    @abstractmethod
    def wave_step(self) -> float:
        """In s: the step that the scheme would choose in a sea at rest."""

    @abstractmethod
    def decay_a_cell(self, turns: Array) -> Array:
        """`Scheme.decay_a_cell` in the main domain."""

    @functools.cached_property
    def _peaks_of_modes(self) -> Array:
        peaks = np.abs(self.modes.shape("u", self.modes.levels)).max(axis=1)
        if self.advects_over_relief:
            peaks[0] = max(map(_narrowing, self.grids.values()))
        return peaks

    @property
    def advects_over_relief(self) -> bool:
        return self.case.physics.nonlinear and bool(self.grids["main"].bathymetry)

    @property
    def started_grids(self) -> dict[str, Grid]:
        """Those that take their start from the case. A nest takes its parent's, unless it can resolve more."""
        return {name: grid for name, grid in self.grids.items() if name == "main" or self.refine > 1}

    def flow_of(self, *samples: Array) -> float:
        """A bound in m/s on the velocity that amplitudes (my modes, 3, ...) have, or gain as ψ turns into motion."""
        peaks = np.zeros(self.modes.components)
        for sample in samples:
            for mode, (u, v, psi) in zip(self.layout.modes, sample[:, : PSI + 1]):
                size = np.hypot(np.hypot(u, v), psi * (mode > 0) / self.background.frequency).max(initial=0.0)
                peaks[mode] = max(peaks[mode], size)
        return self.rounded_flow(self.layout.agree(*peaks))

    def rounded_flow(self, peaks: Array) -> float:
        """The same from each mode's largest amplitude."""
        flow = float(peaks @ self._peaks_of_modes)
        return rounded_up(flow)

    def on_sides(self, data: SideData) -> Array:
        """Speeds (my modes, 3, node) along the west, east, south and north sides in turn."""
        return self.background.as_speeds(np.concatenate([*data.west_east, *data.south_north], axis=-1), axis=1)

    def flow_outside(self, data: SideData) -> float:
        return self.flow_of(*data.west_east, *data.south_north)


def rounded_up(flow: float) -> float:
    """To a coarse ladder, which hides the round-off by which layouts differ."""
    return 2 ** ((math.ceil(16 * math.log2(flow) - 0.3) + 0.3) / 16) if 0 < flow < 1e300 else flow


def _narrowing(grid: Grid) -> float:
    """How many times faster mode 0 may get on its way through the domain: its widest cross-section over its narrowest."""
    most = 1.0
    for axis, sections in ((U, grid.sections[U, :-1].sum(axis=0)), (V, grid.sections[V, :, :-1].sum(axis=1))):
        if WALL not in grid.sides[2 * axis : 2 * axis + 2] and sections.all():
            most = max(most, sections.max() / sections.min())
    return min(most, 1 / grid.depth_shares[grid.wet > 0].min())
