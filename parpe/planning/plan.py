"""What follows from a case before it runs: modes, grids, sources of data and the time step."""

import dataclasses
import functools
import math

import numpy as np

from parpe.arrays import Array
from parpe.background.background import Background
from parpe.background.basis import basis_over
from parpe.background.stratification import find_stratification
from parpe.bathymetry.checks import Sea
from parpe.bathymetry.coast import land_of, with_coasts
from parpe.bathymetry.gridding import GriddedBathymetry
from parpe.boundary.condition import conditions_named
from parpe.case import settings
from parpe.case.idle_settings import report_idle_settings
from parpe.case.resolved import ResolvedCase
from parpe.dynamics import source_terms
from parpe.dynamics.context import RunContext
from parpe.dynamics.froude import Froude
from parpe.dynamics.mean_flow import MeanFlow
from parpe.dynamics.mixing import Mixing
from parpe.dynamics.problem import Problem
from parpe.dynamics.process_trial import try_processes
from parpe.dynamics.processes import Processes
from parpe.errors import InputError
from parpe.floats.release import released
from parpe.mesh.differences import DAMPING_UNIT
from parpe.mesh.grid import OPEN
from parpe.mesh.tile import Tile
from parpe.mesh.variables import Declaration, declare
from parpe.mesh.window import LayerCells, Window
from parpe.parallel.layout import Layout
from parpe.parallel.team import Team
from parpe.planning.currents import find_currents
from parpe.planning.grids import bare_grids
from parpe.planning.layouts import Wish, layouts_of
from parpe.planning.schedule import Schedule
from parpe.planning.stored_run import Stored
from parpe.readers.request import Request
from parpe.remarks import Remarks
from parpe.results.points import check_points
from parpe.schemes.current import Current
from parpe.schemes.high_order.step import HighOrder
from parpe.schemes.scheme import Scheme, StepLimits
from parpe.schemes.split_upwind.step import SplitUpwind
from parpe.sources.case_files import CaseFiles
from parpe.sources.end_buoyancy import bringer_of_end_buoyancy
from parpe.sources.forcing import WIND
from parpe.sources.inputs import Inputs
from parpe.sources.sampling_step import STEPS_A_PERIOD
from parpe.sources.tracer_data import tracer_data
from parpe.surface_tide.atlas import Atlas
from parpe.surface_tide.fit_windows import fit_windows
from parpe.tracers.checks import TracerGrid, check_tracers, level_count
from parpe.vertical.end_terms import with_ends
from parpe.vertical.pseudo_height import MeanAir

SCHEMES: dict[str, type[Scheme]] = {"high-order": HighOrder, "split-upwind": SplitUpwind}
_FEWEST_STEPS_A_PERIOD = 8


class Plan(RunContext):
    """Collective. `remarks` gathers what the user should be told. `stored` is the checkpoint of a run that goes on."""

    def __init__(self, case: ResolvedCase, everyone: Team, wish: Wish, stored: Stored | None = None) -> None:
        self.case, self.scheme = case, SCHEMES[case.numerics.scheme]
        _check_kinds(case)
        box = case.domain
        self.refine = case.nest.refine if case.nest else 1
        self.layouts = layouts_of(case)
        self.layout = layout = Layout(everyone, box.modes + 1, self.layouts.choose(everyone.size, wish))
        self.remarks, self.froude = Remarks(), list[Froude]()
        with layout.together():
            self.grids = bare_grids(case, self.remarks)
            self.smooths_land = bool(stored and stored.smooths_land)
            bathymetries = (
                GriddedBathymetry(case, self.grids, self.remarks, self.smooths_land) if case.has_relief else None
            )
            if bathymetries:
                self.grids = bathymetries.grids
                self.case = case = case if case.has_own_depth else case.with_depth(bathymetries.deepest)
            elif box.land is not None:
                self.grids = with_coasts(case, self.grids, case.land, self.remarks)
            files = CaseFiles(case, self.grids["main"], self.remarks, stored)
        self.survey = files.survey
        with layout.together():  # one rank reads the profile, which may be large
            kept, mean = stored.modes if stored and layout.is_root else None, self.survey.mean if self.survey else None
            found = find_stratification(case, kept, mean) if layout.is_root else None
        self.modes, of_the_modes, self.given_speeds = everyone.collect(found)[0]
        self.remarks.include(of_the_modes)
        self.background = Background.of(case, basis_over(self.modes, list(self.grids.values())))
        self._report_unused_parameters()
        with layout.together():
            if not case.has_relief and box.land is None and (land := land_of(self.survey, case.map_projection)):
                self.grids = with_coasts(case, self.grids, land, self.remarks)
            self.windows = {name: self._window_of(name) for name in self.grids}
            self.tiles = {name: window.tile for name, window in self.windows.items()}
            check_points(case, self.grids)
            self.inputs = Inputs(case, files, self.grids, self.background, layout, self.remarks)
            has_ends, self.has_fronts = self._surface_buoyancy(stored)
        self._settle_modes(has_ends, stored)
        with layout.together():
            if self.modes is not self.background.modes:  # else its tables of local modes would be found twice
                self.background = Background.of(case, basis_over(self.modes, list(self.grids.values())))
            if has_ends:
                self.inputs = Inputs(case, files, self.grids, self.background, layout, self.remarks)
            self.atlas = self._read_atlas(bathymetries)
            self.tracer_data = tracer_data(case, files, self.remarks, stored.time if stored else None)
            for name in ("temperature", "geopotential_height") if self.air else ():
                if name in case.tracers:
                    raise InputError(f"tracers.{name}: the results of the air already use this name; choose another")
            self.tracer_levels = (stored and stored.tracer_levels) or level_count(case, self.tracer_data)
            check_tracers(case, self.tracer_data, self.tracer_grid, stored.time if stored else 0.0, self.remarks)
            self.floats = (
                released(case, self.grids, self.remarks) if case.floats and not (stored and stored.floats) else None
            )
            self.problems = self._make_problems(stored)
            try_processes(self.problems["main"], case.time.end, self.remarks)
            self.seas = {
                name: Sea(case, name, grid, self.background) for name, grid in self.grids.items() if grid.bathymetry
            }
            self._report_on_relief()
            has_mean_flow = "mean_flow" in self.problems["main"].currents
            self.mean_flow = MeanFlow(case, self.grids["main"], self.background) if has_mean_flow else None
        if self.atlas:
            self.atlas.invert_heights(everyone)
        has_sea_water = bool(self.survey and self.survey.mean and not self.air)
        report_idle_settings(case, WIND in self.inputs.forcing.names, has_sea_water, self.remarks)
        self.fit_windows = (
            fit_windows(self.inputs.tide.fitted, case.time.end, self.remarks) if self.inputs.tide else None
        )

    @property
    def air(self) -> MeanAir | None:
        """The mean air of a run from pressure levels."""
        return self.survey.mean if self.survey and isinstance(self.survey.mean, MeanAir) else None

    @property
    def tracer_grid(self) -> TracerGrid:
        return TracerGrid(self.grids["main"], self.background.basis, self.tracer_levels)

    @functools.cached_property
    def case_text(self) -> str:
        """As each of the run's files holds it."""
        return str(self.case)

    @functools.cached_property
    def currents(self) -> dict[str, dict[str, Current]]:
        """Of each domain. Collective, and it takes a pressure solver."""
        return find_currents(self, self.windows, self.atlas, self.mean_flow)

    def allow_for_currents(self) -> None:
        """In a nonlinear run over relief: finds how fast they get, and warns if that is too fast. Collective."""
        if self.advects_over_relief and self.problems["main"].currents:
            for name, currents in self.currents.items():
                self.froude.append(Froude(self, name, {line: each.velocities for line, each in currents.items()}))
                self.froude[-1].warn()

    @property
    def current_flow(self) -> float:
        """In m/s, what the currents add to any other bound on the flow."""
        return max((each.flow for each in self.froude), default=0.0)

    def _kinds_of(self, name: str) -> tuple[str, ...]:
        """A nest's open sides lie inside the domain, and have the usual kind."""
        inner = tuple(self.case.boundary.kind if side == OPEN else side for side in self.grids[name].sides)
        return self.case.kinds if name == "main" else inner

    def _window_of(self, name: str) -> Window:
        kinds, repeats_parent = self._kinds_of(name), name == "nest" and self.refine == 1
        layers = {kind: each.layer(self.case, repeats_parent) for kind, each in conditions_named(kinds).items()}
        tile = Tile(self.grids[name], self.layout.strips, self.layout.strip, self.layout.panels, self.layout.panel)
        return Window.of(tile, tuple(layers.get(kind, LayerCells()) for kind in kinds))

    def _surface_buoyancy(self, stored: Stored | None) -> tuple[bool, bool]:
        """Whether ψ gets its end terms, and whether fronts will form at an end, with those or without."""
        asked = self.case.physics.surface_buoyancy
        if self.advects_over_relief:
            if asked is False:
                raise InputError(
                    "physics.surface_buoyancy = false and a nonlinear run over relief cannot go together: the flow up "
                    "the slopes makes buoyancy on the bottom, and carries it along"
                )
            return True, True
        if stored and asked not in (None, stored.surface_buoyancy):
            began = "with" if stored.surface_buoyancy else "without"
            raise InputError(f"cannot resume: physics.surface_buoyancy changed, and the run began {began} it")
        if stored:
            return stored.surface_buoyancy, stored.has_fronts
        if asked or self.scheme is not HighOrder:
            return bool(asked), bool(asked)
        bringer = bringer_of_end_buoyancy(self.case, self.inputs, self.grids["main"], self.background.basis)
        if bringer:
            outcome = (
                "so physics.surface_buoyancy is on" if asked is None else "which physics.surface_buoyancy = false drops"
            )
            self.remarks.note(f"there is buoyancy at the lid or the bottom in {bringer}, {outcome}")
        return bool(bringer) and asked is None, bool(bringer)

    def _settle_modes(self, has_ends: bool, stored: Stored | None) -> None:
        """One rank fits the nonlinear term's levels, since another processor might fit them otherwise."""
        layout, modes = self.layout, with_ends(self.modes) if has_ends else self.modes
        if self.case.physics.nonlinear and not self.advects_over_relief:
            with layout.together():
                coupling = ((stored and stored.coupling) or modes.coupling) if layout.is_root else None
            modes = modes.with_coupling(layout.everyone.collect(coupling)[0])
        self.modes = modes
        layout.extend_to(modes.components)

    def _read_atlas(self, bathymetries: GriddedBathymetry | None) -> Atlas | None:
        case, tide = self.case, self.inputs.tide
        if not (bathymetries and tide and case.tide and case.tide.atlas):
            return None
        request = Request("tide.atlas", self.remarks, case.extent, case.map_projection)
        return Atlas(
            case.tide.atlas, tide, request, self.grids, None if self.smooths_land else bathymetries.with_shelves
        )

    def _report_on_relief(self) -> None:
        case, tide, remarks = self.case, self.inputs.tide, self.remarks
        for sea in self.seas.values():
            sea.report_roughness(remarks)
            if tide:
                sea.report_short_waves(tide, remarks)
        given = [
            getattr(table, key) for table in (case.initial, case.boundary) for key in ("u", "v", "file", "balanced")
        ]
        given += [getattr(case.forcing, key) for key in ("u", "v", "stress_x", "stress_y", "file")]
        if any(given) and not self.problems["main"].steps_mode_0:
            remarks.note(
                "mode 0 is the tide alone, so the depth-mean flow of the start, the sides and the forcing is left out; "
                "tide.feedback = true keeps it"
            )

    def _make_problems(self, stored: Stored | None) -> dict[str, Problem]:
        case, forced = self.case, self.inputs.forcing.names
        convects = case.mixing.convection and case.physics.nonlinear and self.scheme is HighOrder
        if convects and stored and not stored.convects:
            self.remarks.note("the run began without mixing its overturned columns, and goes on so")
            convects = False
        mixing = Mixing(case.mixing, self.background, convects)
        processes = Processes(case.physics.processes or (), self.background, self.layout)
        if "convection" in processes.names:  # a user's own takes the place of the default
            mixing = Mixing(case.mixing, self.background, convects=False)
        of_the_relief = [*["tide"] * bool(case.tide), *["advection", "mean_flow"] * self.advects_over_relief]
        for name in sorted(
            {*mixing.names, *forced, *of_the_relief, *["end_energy"] * self.modes.has_ends} & set(processes.names)
        ):
            raise InputError(
                f"physics.processes: this case's energy budget has a line {name} already; choose another name"
            )
        is_rough = self.has_fronts or any(grid.coast for grid in self.grids.values())
        is_skew = case.physics.nonlinear and is_rough and not self.advects_over_relief
        tracers = {name: tracer.units for name, tracer in case.tracers.items()}
        declaration = Declaration(
            declare(self.modes.count, self.modes.components, tracers, self.tracer_levels), self.layout.groups
        )
        damping, problems = DAMPING_UNIT * case.numerics.dissipation, {}
        for name, window in self.windows.items():
            problems[name] = Problem(
                self.background, case.physics.nonlinear, damping, processes, window, self.layout,
                self._kinds_of(name), mixing, forced, is_skew=is_skew, declaration=declaration,
                tide=self.inputs.tide, steps_mode_0=not case.tide or case.tide.feedback, has_floats=bool(case.floats),
            )  # fmt: skip
        return problems

    def _report_unused_parameters(self) -> None:
        unused = {
            name: homes for name, homes in self.case.unused_parameters().items() if not source_terms.may_use(name)
        }
        if unused:
            hints = [
                f". The setting {name} belongs under {' or '.join(homes)}" for name, homes in unused.items() if homes
            ]
            self.remarks.warn(f"no formula uses parameters.{', parameters.'.join(unused)}{''.join(hints)}")

    @functools.cached_property
    def wave_step(self) -> float:
        return self.limits(0.0).chosen

    def decay_a_cell(self, turns: Array) -> Array:
        return self.scheme.decay_a_cell(self.problems["main"], turns)

    def limits(self, flow: float, with_terms: bool = True) -> StepLimits:
        """Without terms, for the waves alone. A finer nest may need more than its parent: for diffusion, or its coast."""
        found = []
        for name, problem in self.problems.items():
            if not with_terms:
                nothing = Processes((), self.background, self.layout), Mixing(settings.Mixing(), self.background, False)
                problem = dataclasses.replace(problem, processes=nothing[0], mixing=nothing[1])
            conditions = conditions_named(problem.kinds).values()
            decay = max((each.fastest_decay(self.case.boundary, problem) for each in conditions), default=0.0)
            chosen, stable = self.scheme.limits(problem, flow, decay, self.case.time.end)
            stable *= min((each.STEP_SHARE for each in conditions), default=1.0)
            found.append(np.array([min(chosen, 0.92 * stable), stable]) * (self.refine if name == "nest" else 1))
        return StepLimits(*np.min(found, axis=0).tolist())

    def schedule(self, flow: float, data_step: float) -> Schedule:
        """`data_step` is the longest step that follows the boundary data and the forcing."""
        time = self.case.time
        limits = self.limits(flow)
        if time.steps and time.end / time.steps > limits.stable:
            raise InputError(
                f"time.steps = {time.steps} is unstable: the {self.case.numerics.scheme} scheme needs at least "
                f"{math.ceil(time.end / limits.stable)} steps here. Raise it, or leave it out to have it chosen"
            )
        alone, rates = self.limits(flow, with_terms=False).chosen, self.problems["main"].rates_in(flow)
        if not time.steps and data_step < limits.chosen:
            self.remarks.note(f"the step follows {self._changing}; the waves alone would allow {alone:.4g} s")
        elif not time.steps and limits.chosen < 0.9 * alone:
            fastest = self.problems["main"].title_of(max(rates, key=rates.__getitem__))
            self.remarks.note(f"the step follows {fastest}; the waves alone would allow {alone:.4g} s")
        return Schedule.new(time.end, time.steps, self.case.output.interval, min(limits.chosen, data_step))

    @property
    def _changing(self) -> str:
        sources = {"the boundary data": self.inputs.boundary.steady, "the forcing": self.inputs.forcing.steady}
        sources["the tide"] = not self.inputs.tide
        return " and ".join(name for name, is_steady in sources.items() if not is_steady)

    def report_on_step(self, schedule: Schedule, data_step: float) -> None:
        """Warns of a step that is stable, but unwise."""
        for caution in self.scheme.cautions(self.problems["main"], schedule.dt, schedule.end):
            self.remarks.warn(caution)
        if schedule.dt > data_step * STEPS_A_PERIOD / _FEWEST_STEPS_A_PERIOD:
            self.remarks.warn(
                f"steps of {schedule.dt:.4g} s are too long to follow {self._changing}, which "
                f"ask{'s' * self.inputs.boundary.steady} for {data_step:.4g} s, or {math.ceil(schedule.end / data_step)} steps"
            )


def _check_kinds(case: ResolvedCase) -> None:
    kinds = [*case.kinds, *[case.boundary.kind] * bool(case.nest)]
    for kind, condition in conditions_named(kinds).items():
        key = "kind" if kind == case.boundary.kind else settings.SIDES[kinds.index(kind)]
        if condition.HIGH_ORDER_ONLY and SCHEMES[case.numerics.scheme] is not HighOrder:
            raise InputError(
                f'boundary.{key} = "{kind}" needs numerics.scheme = "high-order"; with {case.numerics.scheme}, use '
                '"characteristic"'
            )
        if case.numerics.dissipation < (least := condition.LEAST_DISSIPATION):
            raise InputError(f'boundary.{key} = "{kind}" is stable only with numerics.dissipation = {least} or more')
