"""The high-order scheme: sixth-order summation-by-parts differences, weak boundary conditions, classical Runge-Kutta."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.boundary.continuation import Continuation
from parpe.boundary.far_flow import FarFlow, free_axes
from parpe.boundary.layer_memory import LayerMemory
from parpe.dynamics.bottom_drag import BottomDrag
from parpe.dynamics.convection import Convection
from parpe.dynamics.problem import HIGHEST_TURN, Problem
from parpe.dynamics.skew_form import skew_form
from parpe.dynamics.terrain_advection import Slopes
from parpe.kernels import stencils
from parpe.kernels.rows import new_row, padded
from parpe.mesh.differences import Damping
from parpe.mesh.state import Moment, Piece, SideData, Stage, State
from parpe.mesh.tile import inside
from parpe.schemes.budget import Budget
from parpe.schemes.high_order.currents import Currents
from parpe.schemes.high_order.data_term import DataTerm, combined_data
from parpe.schemes.high_order.mode_0 import Mode0, mode_0_speed
from parpe.schemes.high_order.overlap import Overlap
from parpe.schemes.high_order.penalties import frames_of, penalise_sides
from parpe.schemes.high_order.physics import Physics
from parpe.schemes.high_order.relief import Relief
from parpe.schemes.high_order.runge_kutta import runge_kutta
from parpe.schemes.high_order.stage import Operators, advance_modes
from parpe.schemes.high_order.terrain_advection import TerrainAdvection
from parpe.schemes.scheme import Observer, Scheme, Setup, StepLimits

_REACH_OF_RK4 = 2.6  # the radius of the largest half disc within its region of stability
_SAFETY = 0.85
_COAST_SHARE = 0.6  # of the crowding, which the shortest waves at a coast feel as a wavenumber
_RESOLVED = 0.2  # radians or e-foldings in a step
_DRAG_IN_A_STEP = (
    0.3  # e-foldings that the bottom drag may take in the longest stable step, beyond what that allows for
)


class Outside(NamedTuple):
    """What the terms of stage `number`, from 0, know of the sides: the data of its three states, and the `state` outside.

    A stage of the data themselves leaves out the forcing and the currents, unless the data hold what those do.
    """

    number: int
    data: SideData
    base_data: SideData
    next_data: SideData
    state: SideData
    is_forced: bool = True

    def time_of_currents(self, stage: Stage) -> float | None:
        return stage.time if self.is_forced else None


class Term(NamedTuple):
    """`apply` changes the stage's `out`. Its time counts under the `phase`."""

    phase: str
    apply: Callable[[Stage, Outside], None]


def _those_in_use(*table: tuple[object, str, Callable[[Stage, Outside], None]]) -> list[Term]:
    return [Term(phase, apply) for is_on, phase, apply in table if is_on]


class HighOrder(Scheme):
    ORDER, MODE_0_ORDER, REACH, BUFFERS = 6, 4, HALO, 4
    REMEDY = "more time.steps, some mixing.viscosity, a larger numerics.dissipation or a finer grid"
    budget: Budget

    def __init__(self, setup: Setup, state: State) -> None:
        problem, window, flow = setup.problem, setup.problem.window, setup.flow * setup.problem.nonlinear
        self._layers = LayerMemory(problem, setup.condition.profiles(flow)) if window.has_layers else None
        self._far_flow = FarFlow(problem) if setup.forces_outside and free_axes(problem).any() else None
        state.outer = np.zeros(self._layers.size + FarFlow.SIZE if self._layers else 0)
        super().__init__(setup, state)
        self._third, self._fourth, self._setup = self._new_state(), self._new_state(), setup
        if not problem.equations.nonlinear:
            self._row = new_row(self.tile.width, 1, 1)
        areas = window.with_zeros(self.areas)
        lengths = np.pad(self._lengths[U], window.my_widths[:2]), np.pad(self._lengths[V], window.my_widths[2:])
        # Over relief mode 0's differences are centred for the mean flow too.
        centred = flow + abs(self.background.mean_flow - problem.equations.background.mean_flow)
        damping = Damping(problem.damping * centred, mode_0_speed(problem, flow), on_nodes=False)
        has_forcing = problem.nonlinear or bool(self.source_terms)
        self._mode_0 = Mode0(problem, self._faces, damping, has_forcing) if self._steps_mode_0 else None
        self.given_flow = currents = Currents(problem, self.currents)
        self._relief = Relief(problem, areas, self._mode_0, currents) if self.grid.bathymetry else None
        self._operators = self._make_operators(flow, lengths)
        self._frames = frames_of(problem, lengths, self.condition, self._transforms)
        self.budget = Budget(problem)
        slopes = Slopes(self._operators.in_x, self._operators.in_y, self._near_land)
        self._advection = (
            TerrainAdvection(problem, slopes, areas, self._frames, currents, self.budget)
            if problem.advects_over_relief
            else None
        )
        self._physics = Physics(problem, areas, self._mode_0, self.budget, currents)
        self._drag = self._make_drag() if problem.mixing.bottom_drag else None
        self.convection = Convection(problem, areas) if problem.mixing.convects else None
        self._overlap, self._data_term = None, None
        if isinstance(setup.sides, Continuation):
            self._data_term = DataTerm(problem, setup.sides, areas, (self._new_state(), self._new_state()), flow)
        elif setup.parent:
            self._overlap = Overlap(problem, setup.parent, areas, damping if self._mode_0 else None, self.MODE_0_ORDER)
        self.terms, self._closing_terms = self._list_terms(), self._list_closing_terms()

    def _make_operators(self, flow: float, lengths: tuple[Array, Array]) -> Operators:
        tile, problem, grid, background = self.tile, self.problem, self.grid, self.background
        rotation = problem.rotation(grid)
        my_rotation = tile.mine(np.broadcast_to(rotation, grid.wet.shape))[: len(rotation)]  # one row, if all are alike
        weights_x = lengths[U] * (tile.mine(grid.wet) if grid.coast else np.ones((1, 1)))
        return Operators(
            stencils.along(grid.axes[U], grid.dx, problem.damping, tile.columns),
            stencils.across(grid.axes[V], grid.dy, problem.damping, tile.rows),
            background.basis.damping_speeds[:, None] + [abs(background.mean_flow) + flow, flow], padded(weights_x),
            lengths[V], self._transforms, padded(my_rotation), self._near_land,
            skew_form(tile, self._transforms) if problem.is_skew else None,
            self._relief.coupling if self._relief else None, background.modes.has_ends,
        )  # fmt: skip

    def _make_drag(self) -> BottomDrag:
        problem, flow = self.problem, self._setup.flow
        in_shallows = _DRAG_IN_A_STEP / self.limits(problem, flow, 0.0, np.inf).stable
        fastest = max(in_shallows, problem.rates_in(flow).get("bottom_drag", 0.0))
        return BottomDrag(problem.mixing.bottom_drag, self.background.basis, self.tile, self.layout.own, fastest)

    def _list_terms(self) -> list[Term]:
        """Those of the tendency F, in order. The first of each variable writes base + h F to `out`; later ones add h F."""
        problem, physics, relief = self.problem, self._physics, self._relief
        return _those_in_use(
            (True, "modes", self._advance_modes),
            (self.source_terms, "modes", self._add_source_terms),
            (self._advection, "advection", self._advect_over_relief),
            (True, "boundary", self._add_sides),
            (self._mode_0, "mode 0", self._advance_mode_0),
            (relief, "relief", lambda stage, _: relief.finish(stage, self.budget) if relief else None),
            (problem.forced or self._drag, "forcing", self._add_forcing),
            (problem.mixing.in_columns, "mixing", lambda stage, _: physics.mix_columns(stage)),
            (problem.mixing.horizontal, "mixing", lambda stage, sides: physics.mix_horizontally(stage, sides.state)),
            (
                problem.processes,
                "processes",
                lambda stage, sides: physics.add_processes(stage, sides.time_of_currents(stage)),
            ),
        )

    def _list_closing_terms(self) -> list[Term]:
        """They bring in the data, and make `out` meet its constraints."""
        return _those_in_use(
            (self._data_term, "boundary", self._add_data),
            (self._overlap, "boundary", self._add_overlap),
            (True, "boundary", lambda stage, _: self._close_sides(stage.out)),
            (self._mode_0, "mode 0", self._project_mode_0),
        )

    @staticmethod
    def limits(problem: Problem, flow: float, decay: float, end: float) -> StepLimits:
        """From a bound on the spectrum, which the tests check against the eigenvalues."""
        background, grid, rates = problem.background, problem.grid, problem.rates_in(flow)
        wave, rotation, flow = background.fastest_wave, problem.fastest_rotation, flow * problem.nonlinear
        drift = (abs(background.mean_flow) + flow) / grid.dx + flow / grid.dy
        oscillation = np.hypot(HIGHEST_TURN * drift + problem.highest_frequency, rotation)
        oscillation = np.hypot(oscillation, _COAST_SHARE * (wave + 2 * flow) * problem.crowding)
        decay = 1.3 * decay + 3 * 2**8 * problem.damping * (drift + wave / grid.dx + wave / grid.dy)
        others = sum(rates.values())  # a process may damp or oscillate, so these add in full
        stable = _REACH_OF_RK4 / max(np.cbrt(oscillation**3 + decay**3) + others, 1e-300)
        # Rotation and what acts within a column change long waves too, so the step must resolve them.
        in_columns = sum(rate for name, rate in rates.items() if name not in problem.mixing.horizontal)
        resolving = _RESOLVED / max(background.fastest_rotation, in_columns, 1e-300)
        return StepLimits(min(_SAFETY * stable, resolving, end), stable)

    @staticmethod
    def cautions(problem: Problem, dt: float, end: float) -> list[str]:
        return [
            f"steps of {dt:.4g} s are too long to follow {problem.title_of(name)}, whose line in the energy budget will "
            f"be off; it asks for {math.ceil(end * rate / _RESOLVED)} steps"
            for name, rate in problem.rates.items()
            if rate * dt > 1 and name not in problem.mixing.horizontal
        ]

    @staticmethod
    def decay_a_cell(problem: Problem, turns: Array) -> Array:
        return problem.damping * (2 * np.sin(turns / 2)) ** 8

    @staticmethod
    def blend(fraction: float, stage: int, refine: int) -> Array:
        """The cubic that continues the Runge-Kutta step; for mode 0, whose stages hold exact boundary values, a parabola."""
        t = fraction
        b1, b2, b4 = t - 1.5 * t**2 + t**3 / 1.5, t**2 - t**3 / 1.5, t**3 / 1.5 - t**2 / 2
        later = np.array(
            [[2 * t * (1 - t)] * 2 + [0, t * (2 * t - 1)], [2 * (b1 - b4), 2 * b2 - 4 * b4, b2 - 2 * b4, 6 * b4]]
        )
        return np.column_stack([1 - later.sum(axis=1), later])

    def step(self, time: float, dt: float, observe: Observer = None) -> None:
        """A stage's `pressure` holds its projection's potential; those of the last three give the pressure at the end."""
        q1, q5, q3, q4 = states = self.state, self.previous, self._third, self._fourth
        data = self._stage_data(time, dt)

        def take(stage: Stage, number: int, weight: float) -> None:
            base = data[0] if number < 3 else combined_data(data[:4])
            self._stage(stage, [data[number], base, data[number + 1]], weight, number)
            if observe and number < 3:
                observe(stage.out)

        if self._mode_0:
            self.budget.add_pressure_work(q1, dt / 2)
        with self.clock("modes"):
            runge_kutta(states, time, dt, take, self._stepped)
        if self.convection:
            with self.clock("convection"):
                self.budget.add_loss("convection", self.convection.mix(q5.fields, time + dt))
        if observe:
            observe(q5)
        if self._mode_0:
            inside(q5.pressure)[:] = inside(2 * q3.pressure - q4.pressure + 6 * q5.pressure) / dt
            self.budget.add_pressure_work(q5, dt / 2)
        with self.clock("exchange"):
            self.budget.close_step()
        self.state, self.previous = q5, q1

    def _stage_data(self, time: float, dt: float) -> list[SideData]:
        """The boundary data of the four stages and of the end, each at its own time.

        The two middle stages miss the true solution by ∓ Δt² q_tt / 8. Data that did not would cost an order
        at the sides, so they get the same error from their own second difference.
        """
        times = [time + part * dt for part in (0, 0.5, 0.5, 1, 1)]
        with self.clock("boundary"):
            data = [self.sides(Moment(each, number)) for number, each in enumerate(times)]
        if not self._setup.staged_sides and data[0] is not data[1]:
            bends = [(a + c) / 2 - b for a, b, c in zip(data[0].at_nodes, data[1].at_nodes, data[4].at_nodes)]
            for number, sign in ((1, -1), (2, 1)):
                nodes = (each + sign * bend for each, bend in zip(data[number].at_nodes, bends))
                data[number] = data[number].with_nodes(*nodes)
        return data

    def _stepped(self, state: State) -> list[Array]:
        mine, waves = state.fields[self.layout.own], self.problem.own_waves
        ends = [state.fields[end, PSI] for end in self.background.basis.end_terms if end in self.layout.modes]
        return [each.ravel() for each in (mine[waves], *ends, state.faces, state.outer)]

    def _stage(self, stage: Stage, sides: list[SideData], weight: float, number: int = 0) -> None:
        """`sides` has the data of `now`, `base` and `out`. F counts `weight` s in the budget."""
        with self.clock("boundary"):
            outside = Outside(number, sides[0], sides[1], sides[2], self._outside(stage.now, sides[0]))
            if self._data_term:
                self._data_term.load(sides[0], stage.time * self._data_tendency_changes, self._stage_of_the_data)
        for phase, apply in (*self.terms, *self._closing_terms):
            with self.clock(phase):
                apply(stage, outside)
        self.budget.close_stage(weight)
        self.share(stage.out)

    def _outside(self, state: State, data: SideData) -> SideData:
        return self._with_far_flow(self.condition.outside(state, data), state)

    def _with_far_flow(self, data: SideData, state: State) -> SideData:
        return self._far_flow.added_to(data, state) if self._far_flow else data

    @property
    def _data_tendency_changes(self) -> bool:
        """Even where the data do not."""
        is_driven = not (self._setup.forces_outside or (self._setup.steady and not self.currents))
        return is_driven or bool(self.problem.processes)

    def _stage_of_the_data(self, stage: Stage, data: SideData) -> None:
        if self._mode_0:
            self._mode_0_to_nodes(stage.now)
        self._close_sides(stage.now)
        self.share(stage.now)
        outside = Outside(0, data, data, data, self._outside(stage.now, data), is_forced=not self._setup.forces_outside)
        for _, apply in self.terms:
            apply(stage, outside)
        self.budget.close_stage(0.0)

    def _advance_modes(self, stage: Stage, outside: Outside) -> None:
        if self._relief:
            self._relief.prepare(outside.time_of_currents(stage))
        data = self._data_term.data.fields if self._data_term else None
        layers = self._layers.in_stage(stage, data) if self._layers else None
        results = self._forcing, self.budget.losses
        advance_modes(self.problem.equations, self._operators, self._row, stage.fields, layers, results)
        if self._layers and layers:
            self._layers.carry(layers.memory_y, self._operators.in_x)

    def _is_of_the_data(self, stage: Stage) -> bool:
        return bool(self._data_term and stage.now is self._data_term.data)

    def _add_source_terms(self, stage: Stage, _: Outside) -> None:
        if not self._is_of_the_data(stage):  # they do not act in the layers
            self._add_sources(stage)

    def _advect_over_relief(self, stage: Stage, outside: Outside) -> None:
        assert self._advection
        self._advection.add(stage, outside.time_of_currents(stage), self._is_of_the_data(stage))

    def _add_sides(self, stage: Stage, outside: Outside) -> None:
        beyond = outside.state._replace(in_layers=None)  # so that one compilation serves all
        for frame in self._frames:
            penalise_sides(self.problem.equations, frame, stage.fields, beyond, self._forcing, self.budget.losses)

    def _advance_mode_0(self, stage: Stage, outside: Outside) -> None:
        assert self._mode_0
        work = self._mode_0.advance(stage, outside.state.west_east, self._forcing)
        self.budget.add_mode_0(stage.now, outside.state.west_east, work)
        if self._advection:
            self._advection.add_to_mode_0(stage, self._mode_0, outside.time_of_currents(stage))

    def _add_forcing(self, stage: Stage, outside: Outside) -> None:
        """And the bottom drag, which the far flow feels too."""
        drag = self._physics.add_bottom_drag(stage, self._drag, outside.time_of_currents(stage)) if self._drag else []
        if outside.is_forced and self.problem.forced:
            forcing = self._setup.forcing(stage.time)
            self._physics.add_forcing(stage, self.problem.forced, forcing)
            if self._far_flow:
                self._far_flow.advance(stage, [*forcing, *drag])

    def _add_data(self, stage: Stage, outside: Outside) -> None:
        assert self._data_term
        self._data_term.add(stage, outside.base_data, outside.next_data, self.budget.losses)

    def _add_overlap(self, stage: Stage, outside: Outside) -> None:
        assert self._overlap
        self._overlap.add_tendencies(stage, Moment(stage.time, outside.number), outside.data, self.budget.losses)

    def _project_mode_0(self, stage: Stage, outside: Outside) -> None:
        self._project(stage.out, self._with_far_flow(outside.next_data, stage.out), stage.out.pressure)
        if self._overlap:
            self._overlap.mend_nodes(stage.out, Moment(stage.time, outside.number + 1))

    def fit_pressure(self, dt: float) -> None:
        """From a short trial step, which also sees how the boundary data accelerate."""
        sides = [self.sides(Moment(time)) for time in (0.0, 0.0, dt / 16)]
        self._stage(Stage(0.0, self.state, self.state, dt / 16, self._third), sides, 0.0)
        self.state.pressure[:] = self._third.pressure * 16 / dt

    def project_start(self, fills_layers: bool = False) -> float:
        removed = super().project_start(fills_layers)
        if self._overlap:
            self._overlap.mend_nodes(self.state, Moment(0.0, 0))
            self.share(self.state)
        self.budget.begin(self.energy())
        return removed

    def memory(self) -> dict[str, Piece]:
        pieces = super().memory() | {"budget": Piece(self.budget.totals, (0,), self.budget.totals.shape)}
        for part in (self._layers, self._far_flow):
            pieces |= part.memory(self.state) if part else {}
        return pieces

    def vertical_velocity(self, state: State, time: float) -> Array:
        """Over relief it is what lifts the background, -ψ_t / N₀², with the flow up the slopes."""
        flat = super().vertical_velocity(state, time)
        return self._relief.vertical_velocity(flat, state, time) if self._relief else flat

    def mode_0_pressure(self, state: State, time: float) -> Array:
        """With the part that the steps leave out, and without the kinetic energy that they put in over relief.

        See `mode_0` and `dynamics.terrain_advection`.
        """
        pressure = super().mode_0_pressure(state, time) + (
            self._mode_0.left_out_pressure(state) if self._mode_0 else 0.0
        )
        if self._advection and self._mode_0:
            velocities = inside(self.window.cut(state.fields[:, :PSI])) / self.window.tile.my_scale
            velocities[0] += self.current_at(time)
            velocities[0, U] += self.background.mean_flow
            pressure -= np.sum(velocities**2, axis=(0, 1)) / 2
        return pressure
