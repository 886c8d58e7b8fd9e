"""The high-order scheme: sixth-order summation-by-parts differences, weak boundary conditions, classical Runge-Kutta."""

import math

import numpy as np

from parpe.arrays import HALO, Array, U
from parpe.dynamics.problem import Problem
from parpe.kernels import stencils
from parpe.kernels.rows import padded
from parpe.mesh.grid import inside
from parpe.mesh.state import Moment, Piece, SideData, Stage, State
from parpe.parallel.strips import exchange_halos
from parpe.schemes.budget import Budget
from parpe.schemes.high_order.barotropic import advance_faces, face_operators
from parpe.schemes.high_order.penalties import Frame, penalise_sides
from parpe.schemes.high_order.process_terms import ProcessTerms
from parpe.schemes.high_order.stage import Operators, advance_modes, combine_stages
from parpe.schemes.scheme import Observer, Scheme, Setup, StepLimits

_REACH_OF_RK4 = 2.6  # the radius of the largest half disc within its region of stability
_SAFETY = 0.85
_RESOLVED = 0.2  # radians or e-foldings in a step


class HighOrder(Scheme):
    ORDER, MODE_0_ORDER, REACH, BUFFERS = 6, 4, HALO, 4
    REMEDY = "more time.steps, a larger numerics.dissipation or a finer grid"
    budget: Budget

    def __init__(self, setup: Setup, state: State) -> None:
        super().__init__(setup, state)
        grid, background = self.grid, self.background
        flow, strength = setup.flow * self.problem.nonlinear, self.problem.damping
        self._third, self._fourth = self._new_state(), self._new_state()
        weights = padded(grid.dx * self._weights[0]), grid.dy * self._weights[1][grid.rows.start : grid.rows.stop]
        self._operators = Operators(
            stencils.along(grid.nx + 1, grid.dx, strength, range(grid.nx + 1), 0),
            stencils.across(grid.ny + 1, grid.dy, strength, grid.rows, HALO),
            background.wave_speeds()[:, None] + [abs(background.mean_flow) + flow, flow], *weights, self._transforms,
        )  # fmt: skip
        self._frame = Frame(grid.my_strip, self.condition.CENTRING, *weights, self._transforms)
        if self.projection:
            self._face_operators = face_operators(grid, self._staggering, background.mean_flow, strength * flow)
        self._process_terms = (
            ProcessTerms(self.problem, *weights, self.MODE_0_ORDER) if self.problem.processes else None
        )
        self._staged_sides = setup.staged_sides
        self.budget = Budget(self.problem)

    @staticmethod
    def limits(problem: Problem, flow: float, decay: float, end: float) -> StepLimits:
        """From a bound on the spectrum, which the tests check against the eigenvalues."""
        background, grid = problem.background, problem.grid
        wave, rotation, flow = background.fastest_wave, background.fastest_rotation, flow * problem.nonlinear
        drift = (abs(background.mean_flow) + flow) / grid.dx + flow / grid.dy
        oscillation = np.hypot(1.75 * (drift + wave * np.hypot(1 / grid.dx, 1 / grid.dy)), rotation)
        decay = 1.3 * decay + 3 * 2**8 * problem.damping * (drift + wave / grid.dx + wave / grid.dy)
        processes = sum(problem.processes.rates.values())  # they may damp or oscillate, so theirs adds in full
        stable = _REACH_OF_RK4 / max(np.cbrt(oscillation**3 + decay**3) + processes, 1e-300)
        # Rotation and the processes act on long waves, which are well resolved in space; the step must resolve them too.
        return StepLimits(min(_SAFETY * stable, _RESOLVED / max(rotation, processes, 1e-300), end), stable)

    @staticmethod
    def cautions(problem: Problem, dt: float, end: float) -> list[str]:
        return [
            f"steps of {dt:.4g} s are too long to follow the process {name}, whose line in the energy budget will be "
            f"off; it asks for {math.ceil(end * rate / _RESOLVED)} steps"
            for name, rate in problem.processes.rates.items()
            if rate * dt > 1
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
        """For q_t = F(q), with each stage projected,

            q₂ = q₁ + Δt F(q₁) / 2,    q₃ = q₁ + Δt F(q₂) / 2,    q₄ = q₁ + Δt F(q₃),
            q₅ = q₁ + Δt (F(q₁) + 2 F(q₂) + 2 F(q₃) + F(q₄)) / 6.

        A stage's `pressure` holds its projection's potential; those of the last three give the pressure at the end.
        """
        q1, q2, q3, q4 = self.state, self.previous, self._third, self._fourth
        partial, q5 = q3, q2  # these two are no longer needed by then
        data = self._stage_data(time, dt)
        self.budget.add_pressure_work(q1, dt / 2)
        self._stage(Stage(time, q1, q1, dt / 2, q2), data[0:2], dt / 6, observe)
        self._stage(Stage(time + dt / 2, q2, q1, dt / 2, q3), data[1:3], dt / 3, observe)
        self._stage(Stage(time + dt / 2, q3, q1, dt, q4), data[2:4], dt / 3, observe)
        self._combine(q1, q2, q3, q4)
        self._stage(Stage(time + dt, q4, partial, dt / 6, q5), data[3:5], dt / 6, observe)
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
        if not self._staged_sides and data[0] is not data[1]:
            bends = [(a + c) / 2 - b for a, b, c in zip(data[0][:2], data[1], data[4])]
            for number, sign in ((1, -1), (2, 1)):
                nodes = (each + sign * bend for each, bend in zip(data[number], bends))
                data[number] = SideData._make([*nodes, *data[number][2:]])
        return data

    def _stage(self, stage: Stage, sides: list[SideData], weight: float, observe: Observer) -> None:
        """Ends with a projection. `sides` has the data of `now` and of `out`; F counts `weight` s in the budget."""
        equations, losses, out = self.problem.equations, self.budget.losses, stage.out
        data, next_data = sides
        with self.clock("modes"):
            advance_modes(equations, self._operators, self._row, stage.fields, self._forcing, losses)
            self._add_sources(stage)
        if self._process_terms:
            with self.clock("processes"):
                self._process_terms.add(stage, self._forcing, self.budget)
        with self.clock("boundary"):
            outside = self.condition.outside(stage.now, data)
            self.condition.advance(stage, data)
            penalise_sides(equations, self._frame, stage.fields, outside, self._forcing, losses)
        if self.projection:
            with self.clock("mode 0"):
                self._advance_mode_0(stage, outside.west_east)
                self._project(out, self.condition.through_faces(out, next_data), out.pressure)
        self.budget.close_stage(weight)
        self.share(out)
        if observe:
            observe(out)

    def _advance_mode_0(self, stage: Stage, outside: Array) -> None:
        if self.problem.nonlinear or self.problem.processes or self.source_terms:
            exchange_halos(self.layout.along, self._forcing[U], 2)
        work = advance_faces(self._face_operators, self.grid.my_strip, stage.faces, outside, self._forcing)
        self.budget.add_mode_0(stage.now, outside, work)

    def _combine(self, *stages: State) -> None:
        """The third stage becomes the last one's base."""
        modes = slice(max(self.layout.modes.start, 1), self.layout.modes.stop)
        with self.clock("modes"):
            for arrays in zip(*((each.fields[modes].ravel(), each.faces.ravel(), each.outer) for each in stages)):
                combine_stages(*arrays)

    def fit_pressure(self, dt: float) -> None:
        """From a short trial step, which also sees how the boundary data accelerate."""
        sides = [self.sides(Moment(time)) for time in (0.0, dt / 16)]
        self._stage(Stage(0.0, self.state, self.state, dt / 16, self._third), sides, 0.0, None)
        self.state.pressure[:] = self._third.pressure * 16 / dt

    def project_start(self) -> float:
        removed = super().project_start()
        self.budget.begin(self.energy())
        return removed

    def memory(self) -> dict[str, Piece]:
        return super().memory() | {"budget": Piece(self.budget.totals, (0,), self.budget.totals.shape)}

    def mode_0_pressure(self, state: State) -> Array:
        """With the part f χ that the steps leave out; see `barotropic`."""
        u, v = inside(state.faces)
        rises = -self.grid.dy * u[:, 0]
        below = self.layout.along.stack(rises.sum(keepdims=True))[: self.grid.strip].sum()
        stream = (below + np.cumsum(rises) - rises)[:, None] + self.grid.dx * (np.cumsum(v, axis=1) - v)
        return super().mode_0_pressure(state) + self.background.geostrophic_pressure(stream)
