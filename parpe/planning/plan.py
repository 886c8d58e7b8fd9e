"""What follows from a case before it runs: modes, grids, sources of data and the time step."""

import dataclasses
import functools
import math

import numpy as np

from parpe.arrays import PSI, Array
from parpe.background.background import Background
from parpe.background.stratification import find_stratification
from parpe.boundary.condition import condition_named
from parpe.case.case import Case
from parpe.dynamics import source_terms
from parpe.dynamics.problem import Problem
from parpe.dynamics.processes import Processes
from parpe.errors import InputError
from parpe.mesh.differences import DAMPING_UNIT
from parpe.mesh.grid import Grid
from parpe.mesh.state import SideData
from parpe.parallel.layout import Layout, choose_shape
from parpe.parallel.team import Team
from parpe.planning.inputs import Inputs
from parpe.planning.process_trial import try_processes
from parpe.planning.sampling_step import STEPS_A_PERIOD
from parpe.planning.schedule import Schedule
from parpe.planning.stored_run import Stored
from parpe.schemes.high_order.step import HighOrder
from parpe.schemes.scheme import Scheme, StepLimits
from parpe.schemes.split_upwind.step import SplitUpwind

SCHEMES: dict[str, type[Scheme]] = {"high-order": HighOrder, "split-upwind": SplitUpwind}
_FEWEST_STEPS_A_PERIOD = 8


class Plan:
    """Collective. `remarks` gathers what the user should be told. `stored` is the checkpoint of a run that goes on."""

    def __init__(self, case: Case, everyone: Team, strips: int | None = None, stored: Stored | None = None) -> None:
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
        with layout.together():  # one rank reads the profile, which may be large
            found = find_stratification(case, stored.layers if stored else None) if layout.is_root else None
        self.modes, self.remarks, self.given_speeds = everyone.collect(found)[0]
        self.background = Background.of(physics, self.modes)
        self._report_unused_parameters()
        spacing = box.length_x / box.nx, box.length_y / box.ny
        self.grids = {"main": Grid(box.origin_x, box.origin_y, *spacing, box.nx, box.ny, strips, layout.strip)}
        if case.nest and case._nest_nodes:
            nest = self.grids["nest"] = self.grids["main"].window(*case._nest_nodes, self.refine)
            for axis, asked, edges in (("x", case.nest.x, nest.x[[0, -1]]), ("y", case.nest.y, nest.y[[0, -1]])):
                if not np.allclose(asked, edges, rtol=0, atol=1e-6 * min(spacing)):
                    self.remarks.note(f"nest.{axis} snaps to the main grid's nodes, [{edges[0]:.9g}, {edges[1]:.9g}] m")
        with layout.together():
            processes = Processes(physics.processes or (), self.background, layout)
            damping = DAMPING_UNIT * case.numerics.dissipation
            self.problems = {
                name: Problem(self.background, physics.nonlinear, damping, processes, grid, layout)
                for name, grid in self.grids.items()
            }
            try_processes(self.problems["main"], case.time.end, self.remarks)
            self.inputs = Inputs(case, self.grids["main"], self.modes, layout, self.remarks, stored)

    def _report_unused_parameters(self) -> None:
        unused = {
            name: homes for name, homes in self.case._unused_parameters().items() if not source_terms.may_use(name)
        }
        if unused:
            hints = [
                f". The setting {name} belongs under {' or '.join(homes)}" for name, homes in unused.items() if homes
            ]
            self.remarks.warn(f"no formula uses parameters.{', parameters.'.join(unused)}{''.join(hints)}")

    @functools.cached_property
    def _peaks_of_modes(self) -> Array:
        return np.abs(self.modes.shape("u", self.modes.levels)).max(axis=1)

    @property
    def started_grids(self) -> dict[str, Grid]:
        """Those that take their start from the case. A nest takes its parent's, unless it can resolve more."""
        return {name: grid for name, grid in self.grids.items() if name == "main" or self.refine > 1}

    def flow_of(self, *samples: Array) -> float:
        """A bound in m/s on the velocity that amplitudes (my modes, 3, ...) have, or gain as ψ turns into motion."""
        peaks = np.zeros(self.modes.count)
        for sample in samples:
            for mode, (u, v, psi) in zip(self.layout.modes, sample[:, : PSI + 1]):
                size = np.hypot(np.hypot(u, v), psi / self.background.frequency).max(initial=0.0)
                peaks[mode] = max(peaks[mode], size)
        flow = float(self.layout.agree(*peaks) @ self._peaks_of_modes)
        # Rounding up to a coarse ladder hides the round-off by which layouts differ.
        return 2 ** ((math.ceil(16 * math.log2(flow) - 0.3) + 0.3) / 16) if 0 < flow < 1e300 else flow

    def on_sides(self, data: SideData) -> Array:
        """Speeds (my modes, 3, node) along the west, east, south and north sides in turn."""
        return self.background.as_speeds(np.concatenate([*data.west_east, *data.south_north], axis=-1), axis=1)

    def flow_outside(self, data: SideData) -> float:
        return self.flow_of(*data.west_east, *data.south_north)

    def limits(self, flow: float, with_processes: bool = True) -> StepLimits:
        problem = self.problems["main"]
        if not with_processes:
            problem = dataclasses.replace(problem, processes=Processes((), self.background, self.layout))
        decay = self.condition.fastest_decay(self.case.boundary, problem)
        chosen, stable = self.scheme.limits(problem, flow, decay, self.case.time.end)
        stable *= self.condition.STEP_SHARE
        return StepLimits(min(chosen, 0.92 * stable), stable)

    def schedule(self, flow: float, data_step: float) -> Schedule:
        """`data_step` is the longest step that follows the boundary data."""
        time = self.case.time
        limits = self.limits(flow)
        if time.steps and time.end / time.steps > limits.stable:
            raise InputError(
                f"time.steps = {time.steps} is unstable: the {self.case.numerics.scheme} scheme needs at least "
                f"{math.ceil(time.end / limits.stable)} steps here. Raise it, or leave it out to have it chosen"
            )
        alone, rates = self.limits(flow, with_processes=False).chosen, self.problems["main"].processes.rates
        if not time.steps and data_step < limits.chosen:
            self.remarks.note(f"the step follows the boundary data; the waves alone would allow {alone:.4g} s")
        elif not time.steps and limits.chosen < 0.9 * alone:
            fastest = max(rates, key=rates.__getitem__)
            self.remarks.note(f"the step follows the process {fastest}; the waves alone would allow {alone:.4g} s")
        return Schedule.new(time.end, time.steps, self.case.output.interval, min(limits.chosen, data_step))

    def report_on_step(self, schedule: Schedule, data_step: float) -> None:
        """Warns of a step that is stable, but unwise."""
        for caution in self.scheme.cautions(self.problems["main"], schedule.dt, schedule.end):
            self.remarks.warn(caution)
        if schedule.dt > data_step * STEPS_A_PERIOD / _FEWEST_STEPS_A_PERIOD:
            self.remarks.warn(
                f"steps of {schedule.dt:.4g} s are too long to follow the boundary data, which ask for "
                f"{data_step:.4g} s, or {math.ceil(schedule.end / data_step)} steps"
            )
