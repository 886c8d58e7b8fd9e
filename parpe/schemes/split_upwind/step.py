"""The paper's scheme: implicit upwind sweeps in x and then y, and pressure correction for mode 0."""

import math

import numpy as np

from parpe.arrays import HALO, Array, V
from parpe.dynamics.problem import Problem
from parpe.kernels.rows import padded
from parpe.mesh.state import Moment, SideData, Stage, State
from parpe.parallel.tiles import Carry, exchange_halos
from parpe.schemes.scheme import Observer, Scheme, Setup, StepLimits
from parpe.schemes.split_upwind import sweeps

_ALLOWED_GROWTH = 0.05  # of inertial waves, which the explicit Coriolis term amplifies by exp(f² Δt t / 2)
_COURANT = 0.65  # the paper's


class SplitUpwind(Scheme):
    ORDER = MODE_0_ORDER = BUFFERS = 2
    REACH = 1
    REMEDY = "more time.steps, since the Coriolis and nonlinear terms are explicit"

    def __init__(self, setup: Setup, state: State) -> None:
        super().__init__(setup, state)
        self._scratch = sweeps.Scratch(self._transforms, self._row, padded(np.zeros((3, self.grid.nx + 1))))
        self._ends = np.zeros((2, len(self.layout.modes), self.grid.nx + 1))
        self._carries: dict[float, list[Carry]] = {}

    @staticmethod
    def limits(problem: Problem, flow: float, decay: float, end: float) -> StepLimits:
        """The sweeps are stable at any step, so none is refused."""
        background, grid, wave = problem.background, problem.grid, problem.background.fastest_wave
        rate = max((abs(background.mean_flow) + wave + flow) / grid.dx, (wave + flow) / grid.dy) / _COURANT
        rate = max(rate, background.fastest_rotation**2 * end / (2 * 0.98 * np.log1p(_ALLOWED_GROWTH)), 1 / end)
        return StepLimits(1 / rate, np.inf)

    @staticmethod
    def cautions(problem: Problem, dt: float, end: float) -> list[str]:
        rotation = problem.background.fastest_rotation
        growth = math.expm1(min(rotation**2 * dt * end / 2, 700))
        if growth <= _ALLOWED_GROWTH:
            return []
        needed = math.ceil((rotation * end) ** 2 / (2 * math.log1p(_ALLOWED_GROWTH)))
        return [
            f"with steps of {dt:.4g} s the explicit Coriolis term lets inertial waves grow by {100 * growth:.3g}% "
            f"over the run; {needed} steps keep that under {_ALLOWED_GROWTH:.0%}"
        ]

    @staticmethod
    def decay_a_cell(problem: Problem, turns: Array) -> Array:
        return 1 - np.cos(turns)

    @staticmethod
    def blend(fraction: float, stage: int, refine: int) -> Array:
        """Linear in time. Halfway through its step, the nest lacks its share of the parent's second substep."""
        lacking = 1 / refine if stage == 1 else 0.0
        return np.tile([1 - fraction, lacking, fraction - lacking], (2, 1))

    def step(self, time: float, dt: float, observe: Observer = None) -> None:
        """For the modes' equations q_t + A q_x + B q_y = S(q), with upwind differences,

            (q½ - q) / Δt + A q½_x = S(q),    (q' - q½) / Δt + B q'_y = 0.

        Mode 0 takes the first substep with its old pressure, and is then projected.
        """
        old, new = self.state, self.previous
        self._advance_in_x(Stage(time, old, old, dt, new), self._outside(old, Moment(time + dt, 1)))
        if observe:
            observe(self._with_mode_0_on_nodes(new))
        data = self._outside(new, Moment(time + dt, 2))
        self._advance_in_y(new, data, dt)
        self._correct_pressure(old, new, data, dt)
        self.share(new)
        self.state, self.previous = new, old
        if observe:
            observe(new)

    def fit_pressure(self, dt: float) -> None:
        """Repeats the first step, each time from the pressure that it last ended with."""
        for _ in range(3):
            data = self.sides(Moment(dt))
            self._advance_in_x(Stage(0.0, self.state, self.state, dt, self.previous), data)
            self._correct_pressure(self.state, self.previous, data, dt)
            self.state.pressure[:] = self.previous.pressure

    def _outside(self, state: State, moment: Moment) -> SideData:
        with self.clock("boundary"):
            return self.condition.outside(state, self.sides(moment))

    def _advance_in_x(self, stage: Stage, data: SideData) -> None:
        strip, forcing = self.tile.my_strip, self._forcing
        with self.clock("modes"):
            sweeps.advance_in_x(self.problem.equations, strip, self._scratch, stage.fields, data.west_east, forcing)
            self._add_sources(stage)
        if self.projection:
            with self.clock("mode 0"):
                exchange_halos(self.layout.in_y, forcing, 1)
                sweeps.predict_mode_0(
                    self.background.mean_flow, strip, stage.faces, stage.now.pressure[0], forcing, data
                )

    def _with_mode_0_on_nodes(self, state: State) -> State:
        if self.projection:
            exchange_halos(self.layout.in_y, state.faces, 1)
            self._faces.to_nodes(state.faces, state.fields[0])
        return state

    def _advance_in_y(self, state: State, data: SideData, dt: float) -> None:
        tile, grid, equations = self.tile, self.grid, self.problem.equations
        courant = self.background.wave_speeds(self.layout.own) * dt / grid.dy
        decay = courant / (1 + courant)
        with self.clock("modes"):
            sweeps.advance_in_y(equations, tile.my_strip, decay, data.south_north, state.fields, self._ends)
        if tile.strips == 1:
            return
        with self.clock("exchange"):
            if dt not in self._carries:
                across_strip = decay[:, None] ** len(tile.rows)
                self._carries[dt] = [Carry(self.layout.in_y, across_strip, upward) for upward in (True, False)]
            from_south, from_north = (carry.entering(end) for carry, end in zip(self._carries[dt], self._ends))
            sweeps.add_carries(equations, tile.my_strip, decay, from_south, from_north, state.fields)

    def _correct_pressure(self, old: State, new: State, data: SideData, dt: float) -> None:
        """u' = u½ - ∇q with ∇²q = ∇·u½, and φ' = φ + q / Δt. At the inflow, v is the data's."""
        if self.projection:
            with self.clock("mode 0"):
                self._project(new, data, new.pressure)
                new.pressure /= dt
                new.pressure += old.pressure
                if self.background.mean_flow:
                    side = int(self.background.mean_flow < 0)
                    new.fields[0, V, HALO:-HALO, -side] = data.west_east[side, 0, V]
