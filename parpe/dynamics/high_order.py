"""The high-order scheme: sixth-order summation-by-parts differences, weak boundary conditions, classical Runge-Kutta."""

import numpy as np

from parpe.arrays import HALO, Array, U
from parpe.dynamics import barotropic, penalties, stage
from parpe.dynamics.budget import CONVERSION, DISSIPATION, Budget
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
        self._second, self._fourth = self._new_state(), self._new_state()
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
        self._losses, self._fluxes = aligned_zeros(2, LANES), np.zeros(5)
        self._staged_sides = setup.staged_sides
        self.budget = Budget(grid, setup.layout.everyone)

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
    def blend(fraction: float, stage: int, refine: int) -> Array:
        """The cubic that continues the Runge-Kutta step; for mode 0, whose stages hold exact boundary values, a parabola."""
        t = fraction
        b1, b2, b4 = t - 1.5 * t**2 + t**3 / 1.5, t**2 - t**3 / 1.5, t**3 / 1.5 - t**2 / 2
        later = np.array(
            [[2 * t * (1 - t)] * 2 + [0, t * (2 * t - 1)], [2 * (b1 - b4), 2 * b2 - 4 * b4, b2 - 2 * b4, 6 * b4]]
        )
        return np.column_stack([1 - later.sum(axis=1), later])

    def step(self, time: float, dt: float, observe: Observer = None) -> None:
        start, second, third, fourth = self.state, self._second, self.previous, self._fourth
        with self.clock("boundary"):
            at = self._stage_data(time, dt)
        self._account_for_pressure(start, dt / 2)
        self._stage(start, at[0:2], start, dt / 2, second, dt / 6, observe)
        q3 = self._stage(second, at[1:3], start, dt / 2, third, dt / 3, observe)
        np.multiply(q3, 2 / dt, out=third.pressure)
        q4 = self._stage(third, at[2:4], start, dt, fourth, dt / 3, observe)
        third.pressure -= np.multiply(q4, 1 / dt, out=fourth.pressure)
        with self.clock("modes"):
            for arrays in zip(*(self._integrated(each) for each in (start, second, third, fourth))):
                stage.combine_stages(*arrays)
        q5 = self._stage(fourth, at[3:5], second, dt / 6, third, dt / 6, observe)
        # These weights of the stages' potentials give the pressure at the end of the step.
        third.pressure += np.multiply(q5, 6 / dt, out=fourth.pressure)
        self.state, self.previous = third, start
        self._account_for_pressure(third, dt / 2)
        with self.clock("exchange"):
            self.budget.close_step()

    def _stage_data(self, time: float, dt: float) -> list[Timed]:
        """The boundary data of the four stages and of the end, each at its own time.

        The two middle stages miss the true solution by ∓ Δt² q_tt / 8. Data that did not would cost an order
        at the sides, so they get the same error from their own second difference.
        """
        times = [time + part * dt for part in (0, 0.5, 0.5, 1, 1)]
        data = [self.sides(Moment(each, number)) for number, each in enumerate(times)]
        if not self._staged_sides and data[0] is not data[1]:
            bends = [(a + c) / 2 - b for a, b, c in zip(data[0][:2], data[1], data[4])]
            for number, sign in ((1, -1), (2, 1)):
                nodes = (each + sign * bend for each, bend in zip(data[number], bends))
                data[number] = SideData._make([*nodes, *data[number][2:]])
        return list(zip(times, data))

    def _stage(
        self, state: State, at: list[Timed], base: State, h: float, out: State, weight: float, observe: Observer
    ) -> Array:
        """out = base + h · tendency(state), projected; `at` has the data of state and of out. Returns the potential."""
        grid, equations, potential = self.grid, self.equations, out.pressure
        (time, data), (_, next_data) = at
        self._losses[:] = self._fluxes[:] = 0.0
        with self.clock("modes"):
            stage.advance_modes(
                equations, self._operators, self._work, self._damping,
                state.fields, base.fields, h, out.fields, self._forcing, self._losses,
            )  # fmt: skip
            for add_source in self.source_terms:
                add_source(time, state.fields, h, out.fields, self._forcing)
        with self.clock("boundary"):
            outside = self.condition.outside(state, data)
            self.condition.advance(state, data, base, h, out)
            penalties.penalise_sides(
                equations, self._operators, self._work, outside.west_east, outside.south_north, grid.has_south,
                grid.has_north, self.condition.CENTRING, state.fields, h, out.fields, self._forcing, self._fluxes,
            )  # fmt: skip
        self._account_for_stage(weight)
        if self.projection:
            with self.clock("mode 0"):
                self._advance_mode_0(state, outside.west_east, base, h, out, weight)
                potential = self._project(out, self.condition.through_faces(out, next_data))
        self.share(out)
        if observe:
            observe(out)
        return potential

    def _advance_mode_0(self, state: State, outside: Array, base: State, h: float, out: State, weight: float) -> None:
        grid, mean_flow, pending = self.grid, self.equations.mean_flow, self.budget.pending
        if self.equations.nonlinear or self.source_terms:
            exchange_halos(self.layout.along, self._forcing[U], 2)
        work = barotropic.advance_faces(
            self._face_operators, self._staggering, mean_flow, grid.dx, outside, self._forcing,
            state.faces, base.faces, h, out.faces, grid.has_south, self._row,
        )  # fmt: skip
        pending[DISSIPATION] -= weight * work * grid.dx * grid.dy
        for side in range(2 if mean_flow else 0):
            outer, inner = barotropic.carried_across(
                mean_flow, state.faces, state.fields[0], outside, grid.has_south, grid.has_north, side
            )
            pending[side] += weight * (2 * side - 1) * outer * grid.dy
            pending[DISSIPATION] -= weight * (2 * side - 1) * inner * grid.dy

    def _integrated(self, state: State) -> list[Array]:
        """What the Runge-Kutta method advances, as flat views."""
        return [
            state.fields[max(self.equations.first, 1) : self.equations.stop].ravel(),
            state.faces.ravel(),
            state.outer,
        ]

    def _account_for_stage(self, weight: float) -> None:
        damped, advected = self._losses.sum(axis=1)
        self.budget.pending[:DISSIPATION] += weight * self._fluxes[:4]
        self.budget.pending[DISSIPATION] += weight * damped
        if not self.equations.uniform:
            self.budget.pending[CONVERSION] += weight * (advected - self._fluxes[4])

    def _account_for_pressure(self, state: State, duration: float) -> None:
        if self.projection:
            self.budget.add_pressure_work(state, duration)

    def fit_pressure(self, dt: float) -> None:
        """From a short trial step, which also sees how the boundary data accelerate."""
        at = [(time, self.sides(Moment(time))) for time in (0.0, dt / 16)]
        potential = self._stage(self.state, at, self.state, dt / 16, self._second, 0.0, None)
        self.state.pressure[:] = potential * 16 / dt

    def project_start(self) -> float:
        removed = super().project_start()
        self.budget.totals[-1] = self.energy().sum()
        return removed

    def memory(self) -> dict[str, Piece]:
        return super().memory() | {"budget": Piece(self.budget.totals, (0,), self.budget.totals.shape)}

    def mode_0_pressure(self, state: State) -> Array:
        u, v = inside(state.faces)
        rises = -self.grid.dy * u[:, 0]
        below = self.layout.along.stack(rises.sum(keepdims=True))[: self.grid.strip].sum()
        stream = (below + np.cumsum(rises) - rises)[:, None] + self.grid.dx * (np.cumsum(v, axis=1) - v)
        return super().mode_0_pressure(state) + self.equations.coriolis * stream
