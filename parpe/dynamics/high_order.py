"""The high-order scheme: sixth-order summation-by-parts differences, weak boundary conditions, classical Runge-Kutta."""

import numpy as np

from parpe.arrays import HALO, Array, U
from parpe.dynamics import barotropic, penalties, stage
from parpe.dynamics.budget import Budget
from parpe.dynamics.scheme import Observer, Scheme, Setup, StepLimits
from parpe.mesh import stencils
from parpe.mesh.equations import Equations
from parpe.mesh.grid import Grid, inside
from parpe.mesh.lanes import LANES, aligned_zeros
from parpe.mesh.state import Moment, Piece, SideData, State
from parpe.parallel.strips import exchange_halos

_REACH_OF_RK4 = 2.6  # the radius of the largest half disc within its region of stability
_SAFETY = 0.85

Timed = tuple[float, SideData]


class HighOrder(Scheme):
    ORDER, MODE_0_ORDER, REACH, BUFFERS = 6, 4, HALO, 4
    REMEDY = "more time.steps, a larger numerics.dissipation or a finer grid"
    budget: Budget

    def __init__(self, setup: Setup, state: State) -> None:
        super().__init__(setup, state)
        equations, grid = setup.equations, setup.grid
        flow, strength = setup.flow * equations.nonlinear, equations.damping
        self._third, self._fourth = self._new_state(), self._new_state()
        weights_x = aligned_zeros(len(self._work.slots) * LANES)
        weights_x[: grid.nx + 1] = grid.dx * self._weights[0]
        self._operators = stage.Operators(
            stencils.along(grid.nx + 1, grid.dx, strength, range(grid.nx + 1), 0),
            stencils.across(grid.ny + 1, grid.dy, strength, grid.rows, HALO),
            equations.speeds[:, None] + [abs(equations.mean_flow) + flow, flow],
            weights_x, grid.dy * self._weights[1][grid.rows.start : grid.rows.stop],
        )  # fmt: skip
        if self.projection:
            self._face_operators = barotropic.face_operators(grid, equations.mean_flow, strength * flow)
        self._damping, self._row = aligned_zeros(*self._work.terms.shape), np.zeros(grid.nx + 1)
        self._staged_sides = setup.staged_sides
        self.budget = Budget(equations, grid, setup.layout.everyone)

    @staticmethod
    def limits(equations: Equations, grid: Grid, flow: float, decay: float, end: float) -> StepLimits:
        """From a bound on the spectrum, which the tests check against the eigenvalues."""
        wave, flow = equations.speeds.max(), flow * equations.nonlinear
        drift = (abs(equations.mean_flow) + flow) / grid.dx + flow / grid.dy
        oscillation = np.hypot(1.75 * (drift + wave * np.hypot(1 / grid.dx, 1 / grid.dy)), equations.coriolis)
        decay = 1.3 * decay + 3 * 2**8 * equations.damping * (drift + wave / grid.dx + wave / grid.dy)
        stable = _REACH_OF_RK4 / max(np.cbrt(oscillation**3 + decay**3), 1e-300)
        # Inertial waves are long and so well resolved in space; the step must resolve them too.
        return StepLimits(min(_SAFETY * stable, 0.2 / max(abs(equations.coriolis), 1e-300), end), stable)

    @staticmethod
    def decay_a_cell(equations: Equations, turns: Array) -> Array:
        return equations.damping * (2 * np.sin(turns / 2)) ** 8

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
        self._stage(q2, q1, dt / 2, q1, data[0:2], dt / 6, observe)
        self._stage(q3, q1, dt / 2, q2, data[1:3], dt / 3, observe)
        self._stage(q4, q1, dt, q3, data[2:4], dt / 3, observe)
        self._combine(q1, q2, q3, q4)
        self._stage(q5, partial, dt / 6, q4, data[3:5], dt / 6, observe)
        inside(q5.pressure)[:] = inside(2 * q3.pressure - q4.pressure + 6 * q5.pressure) / dt
        self.budget.add_pressure_work(q5, dt / 2)
        with self.clock("exchange"):
            self.budget.close_step()
        self.state, self.previous = q5, q1

    def _stage_data(self, time: float, dt: float) -> list[Timed]:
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
        return list(zip(times, data))

    def _stage(
        self, out: State, base: State, h: float, state: State, at: list[Timed], weight: float, observe: Observer
    ) -> None:
        """out = base + h F(state), projected. `at` has the data of state and of out; F counts `weight` s in the budget."""
        grid, equations, budget = self.grid, self.equations, self.budget
        (time, data), (_, next_data) = at
        with self.clock("modes"):
            stage.advance_modes(
                equations, self._operators, self._work, self._damping,
                state.fields, base.fields, h, out.fields, self._forcing, budget.losses,
            )  # fmt: skip
            self._add_sources(time, state, h, out)
        with self.clock("boundary"):
            outside = self.condition.outside(state, data)
            self.condition.advance(state, data, base, h, out)
            penalties.penalise_sides(
                equations, self._operators, self._work, outside.west_east, outside.south_north, grid.has_south,
                grid.has_north, self.condition.CENTRING, state.fields, h, out.fields, self._forcing, budget.fluxes,
            )  # fmt: skip
        if self.projection:
            with self.clock("mode 0"):
                self._advance_mode_0(out, base, h, state, outside.west_east)
                self._project(out, self.condition.through_faces(out, next_data), out.pressure)
        budget.close_stage(weight)
        self.share(out)
        if observe:
            observe(out)

    def _advance_mode_0(self, out: State, base: State, h: float, state: State, outside: Array) -> None:
        grid, mean_flow = self.grid, self.equations.mean_flow
        if self.equations.nonlinear or self.source_terms:
            exchange_halos(self.layout.along, self._forcing[U], 2)
        work = barotropic.advance_faces(
            self._face_operators, self._staggering, mean_flow, grid.dx, outside, self._forcing,
            state.faces, base.faces, h, out.faces, grid.has_south, self._row,
        )  # fmt: skip
        self.budget.add_mode_0(state, outside, work)

    def _combine(self, *stages: State) -> None:
        """The third stage becomes the last one's base."""
        modes = slice(max(self.equations.first, 1), self.equations.stop)
        with self.clock("modes"):
            for arrays in zip(*((each.fields[modes].ravel(), each.faces.ravel(), each.outer) for each in stages)):
                stage.combine_stages(*arrays)

    def fit_pressure(self, dt: float) -> None:
        """From a short trial step, which also sees how the boundary data accelerate."""
        at = [(time, self.sides(Moment(time))) for time in (0.0, dt / 16)]
        self._stage(self._third, self.state, dt / 16, self.state, at, 0.0, None)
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
        return super().mode_0_pressure(state) + self.equations.coriolis * stream
