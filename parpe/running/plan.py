"""What follows from a case before it runs: modes, grids, sources of data and the time step."""

import math

import numpy as np

from parpe.arrays import PSI, Array
from parpe.boundary.condition import condition_named
from parpe.case.case import Case
from parpe.dynamics.high_order import HighOrder
from parpe.dynamics.scheme import Scheme, StepLimits
from parpe.dynamics.split_upwind import SplitUpwind
from parpe.errors import InputError
from parpe.mesh.differences import DAMPING_UNIT
from parpe.mesh.equations import Equations
from parpe.mesh.grid import Grid
from parpe.mesh.state import SideData
from parpe.parallel.layout import Layout, choose_shape
from parpe.parallel.team import Team
from parpe.running.inputs import Inputs, find_modes
from parpe.running.schedule import Schedule
from parpe.vertical.modes import UniformModes

SCHEMES: dict[str, type[Scheme]] = {"high-order": HighOrder, "split-upwind": SplitUpwind}


class Plan:
    """Collective. `notes` and `warnings` gather what the user should be told."""

    def __init__(self, case: Case, everyone: Team, strips: int | None = None) -> None:
        self.case, self.scheme = case, SCHEMES[case.numerics.scheme]
        self.condition = condition_named(case.boundary.kind)
        if self.condition.HIGH_ORDER_ONLY and self.scheme is not HighOrder:
            raise InputError(
                f'boundary.kind = "{case.boundary.kind}" needs numerics.scheme = "high-order"; with '
                f'{case.numerics.scheme}, use "characteristic"'
            )
        if case.numerics.dissipation < (least := self.condition.LEAST_DISSIPATION):
            raise InputError(
                f'boundary.kind = "{case.boundary.kind}" is stable only with numerics.dissipation = {least} or more'
            )
        box, physics = case.domain, case.physics
        self.refine = case.nest.refine if case.nest else 1
        nest_intervals = [(high - low) * self.refine for low, high in (case._nest_nodes or ())[1:]]
        _, strips = choose_shape(everyone.size, box.modes + 1, min([box.ny, *nest_intervals]) + 1, strips)
        self.layout = layout = Layout(everyone, box.modes + 1, strips)
        with layout.together():
            self.modes, self.notes, self.warnings = find_modes(case)
        synthesis, analysis = map(np.ascontiguousarray, self.modes.coupling)  # another layout would be compiled anew
        self.equations = Equations(
            physics.mean_flow, physics.coriolis, self.modes.reference_frequency, self.modes.speeds, physics.nonlinear,
            DAMPING_UNIT * case.numerics.dissipation, isinstance(self.modes, UniformModes), synthesis, analysis,
            layout.modes.start, layout.modes.stop,
        )  # fmt: skip
        spacing = box.length_x / box.nx, box.length_y / box.ny
        self.grids = {"main": Grid(box.origin_x, box.origin_y, *spacing, box.nx, box.ny, strips, layout.strip)}
        if case.nest and case._nest_nodes:
            nest = self.grids["nest"] = self.grids["main"].window(*case._nest_nodes, self.refine)
            for axis, asked, edges in (("x", case.nest.x, nest.x[[0, -1]]), ("y", case.nest.y, nest.y[[0, -1]])):
                if not np.allclose(asked, edges, rtol=0, atol=1e-6 * min(spacing)):
                    self.notes.append(f"nest.{axis} snaps to the main grid's nodes, [{edges[0]:.9g}, {edges[1]:.9g}] m")
        with layout.together():
            self.inputs = Inputs(case, self.grids["main"], self.modes, layout, self.warnings)

    @property
    def started_grids(self) -> dict[str, Grid]:
        """Those that take their start from the case. A nest takes its parent's, unless it can resolve more."""
        return {name: grid for name, grid in self.grids.items() if name == "main" or self.refine > 1}

    def flow_of(self, *samples: Array) -> float:
        """A bound in m/s on the velocity that amplitudes (my modes, 3, ...) have, or gain as ψ turns into motion."""
        peaks = np.zeros(self.modes.count)
        for sample in samples:
            for mode, (u, v, psi) in zip(self.layout.modes, sample[:, : PSI + 1]):
                size = np.hypot(np.hypot(u, v), psi / self.modes.reference_frequency).max(initial=0.0)
                peaks[mode] = max(peaks[mode], size)
        flow = float(self.layout.agree(*peaks) @ np.abs(self.modes.shapes(self.modes.levels).u).max(axis=1))
        # Rounding up to a coarse ladder hides the round-off by which layouts differ.
        return 2 ** ((math.ceil(16 * math.log2(flow) - 0.3) + 0.3) / 16) if 0 < flow < 1e300 else flow

    def flow_outside(self, data: SideData) -> float:
        return self.flow_of(*data.west_east, *data.south_north)

    def limits(self, flow: float) -> StepLimits:
        decay = self.condition.fastest_decay(self.case.boundary, self.equations, self.grids["main"])
        chosen, stable = self.scheme.limits(self.equations, self.grids["main"], flow, decay, self.case.time.end)
        stable *= self.condition.STEP_SHARE
        return StepLimits(min(chosen, 0.92 * stable), stable)

    def schedule(self, flow: float) -> Schedule:
        time = self.case.time
        limits = self.limits(flow)
        if time.steps and time.end / time.steps > limits.stable:
            raise InputError(
                f"time.steps = {time.steps} is unstable: the {self.case.numerics.scheme} scheme needs at least "
                f"{math.ceil(time.end / limits.stable)} steps here. Raise it, or leave it out to have it chosen"
            )
        return Schedule.new(time.end, time.steps, self.case.output.interval, limits.chosen)
