"""One grid of a run, the main one or the nest: its scheme, its health, and the fields that follow from its state."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from time import perf_counter

import numpy as np

from parpe.arrays import PHI, PROGNOSTIC, PSI, Array, U, V, W
from parpe.boundary.combined import condition_of
from parpe.boundary.continuation import Continuation
from parpe.dynamics.problem import Problem
from parpe.errors import BlowUpError, InputError, ParpeError
from parpe.kernels.reductions import find_peaks
from parpe.mesh.state import ForcingTerm, Moment, Piece, SideData, State, no_side_data
from parpe.mesh.tile import inside
from parpe.mesh.window import Window
from parpe.planning.plan import Plan
from parpe.planning.stored_run import Stored
from parpe.running.harmonics import Harmonics
from parpe.schemes.scheme import Observer, Parent, Scheme, Setup
from parpe.sources.forcing import Places
from parpe.sources.sides import Sides
from parpe.sources.source import Source
from parpe.sources.zones import face_probe, zone_probe

_BLOW_UP_FACTOR = 100  # times the fastest wave and the flow at the start
_MOST_CELLS_A_STEP = 2  # that a flow may cross; no step is stable beyond that
_WARM_UP_STEPS = 2


def sample_start(source: Source, problem: Problem) -> State:
    """In the domain alone."""
    tile, layout, moment, state = problem.window.tile, problem.layout, Moment(0.0, 0), problem.new_state()
    fields, faces = (inside(problem.window.cut(each)) for each in (state.fields, state.faces))
    fields[layout.own] = source.nodes(tile.my_x, tile.my_y)(moment)
    if layout.holds_mode_0:
        faces[U, : len(tile.cell_rows)] = source.mode_0(U, tile.my_x, tile.my_cell_edges)(moment)
        faces[V, :, :-1] = source.mode_0(V, tile.my_x, tile.my_y)(moment)
    if tile.grid.coast:
        fields *= tile.mine(tile.grid.wet) > 0
        faces *= tile.mine(tile.grid.apertures)[: len(faces)] > 0
    layout.agree()
    return state


def _forcing_on(window: Window, plan: Plan) -> Callable[[float], Sequence[ForcingTerm]]:
    """It goes on into the layers. A wind that stopped at a side would drive a jet along it."""
    tile, grid, forcing = window.tile, window.tile.grid, plan.inputs.forcing
    with plan.layout.together():
        is_wet = tile.mine(grid.wet) > 0 if grid.coast else None
        basis = plan.background.basis
        columns = basis.columns(tile.mine(basis.depths(grid))) if forcing.names else None
        forcing_terms = forcing.at(Places(tile.my_x, tile.my_y, plan.layout.own, columns), is_wet)

    @lru_cache(maxsize=1)
    def continued(time: float) -> Sequence[ForcingTerm]:
        try:
            return [term._replace(pattern=window.continued(term.pattern)) for term in forcing_terms(time)]
        except InputError as error:  # other tiles may not meet it
            plan.layout.defer(error)
            return []

    return lambda time: continued(0.0 if forcing.steady else time)


class Domain:
    """`grid` and `tile` are without the layers. Every method is collective.

    `degree` is that by which the data from `outside` are continued into them.
    """

    def __init__(
        self,
        name: str,
        plan: Plan,
        outside: Source,
        state: State,
        flow: float,
        degree: int,
        parent: "Domain | None" = None,
    ) -> None:
        self.name, self._plan, self._layout = name, plan, plan.layout
        self.grid, self.tile, problem = plan.grids[name], plan.tiles[name], plan.problems[name]
        self.window = window = problem.window
        sides: Callable[[Moment], SideData]
        self.sides: Callable[[Moment], SideData]
        if not window.has_layers:
            sides = self.sides = Sides(outside, self.tile, plan.layout)
        elif parent:
            sides = self.sides = Continuation(outside, problem, degree)
        else:  # the checks of the boundary data look at the domain's own sides
            self.sides = Sides(outside, self.tile, plan.layout)
            nothing = no_side_data(window.whole, len(plan.layout.modes))
            sides = Continuation(outside, problem, degree) if plan.inputs.has_boundary_data else lambda _: nothing
        alike = None
        if parent and plan.refine == 1:
            alike = Parent(parent.scheme.grid, partial(zone_probe, outside), partial(face_probe, outside))
        forcing = _forcing_on(window, plan), not parent and plan.inputs.forces_outside, plan.inputs.forcing.steady
        condition = condition_of(plan.case.boundary, problem)
        setup = Setup(
            problem, sides, condition, flow, plan.case.parameters, bool(alike), *forcing, plan.currents[name], alike
        )
        self.scheme: Scheme = plan.scheme(setup, state)
        self.harmonics = Harmonics(self.scheme, plan.fit_windows) if plan.fit_windows else None
        self.time = 0.0  # of the scheme's state
        self._wave, self._flow = plan.background.fastest_wave + abs(plan.background.mean_flow), flow
        if plan.modes.has_ends:  # with mode 0 alone there is no wave to measure their ψ / N₀ against
            self._wave = max(self._wave, plan.background.frequency * plan.modes.depth / np.pi)
        self._peaks = np.zeros((len(plan.layout.modes), 3), np.int64)
        self._as_speed = plan.background.as_speeds(np.ones(3), axis=0)
        self.steps, self._seconds = 0, 0.0
        # The tracers and the floats first step, and so load their kernels, after several of the scheme's.
        self._warm_up_steps = _WARM_UP_STEPS * (1 + bool(plan.case.tracers or plan.case.floats))
        self._warm_up: tuple[int, float, dict[str, float]] = 0, 0.0, {}
        self.largest_divergence = 0.0  # of mode 0, relative to |u| / Δx
        self.peak = 0.0  # the largest amplitude so far, in m/s
        self._forced_by = parent or self  # the domain whose budget holds all the energy that is put in
        self.last_good_time: float | None = None  # set by a blow-up

    def advance(self, time: float, dt: float, observe: Observer = None) -> None:
        if not self.steps:
            self.scheme.clock.seconds.clear()  # of the set-up
        if self.steps == self._warm_up_steps:
            self._warm_up = self.steps, self._seconds, dict(self.scheme.clock.seconds)
        began = perf_counter()
        self.scheme.step(time, dt, observe)
        self._check_health(time, dt)
        self.time = time + dt
        if self.harmonics:
            with self.scheme.clock("fit"):
                self.harmonics.add(time, dt)
        self.steps += 1
        self._seconds += perf_counter() - began

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """For what belongs to a step, but follows it."""
        began = perf_counter()
        with self.scheme.clock(phase):
            yield
        self._seconds += perf_counter() - began

    def memory(self) -> dict[str, Piece]:
        """Views of what a checkpoint holds. After writing to them, call `restored`."""
        return self.scheme.memory() | (self.harmonics.memory() if self.harmonics else {})

    def restored(self, stored: Stored) -> None:
        self.time = stored.time
        self.scheme.restored()
        if self.harmonics:
            self.harmonics.restored(stored.time, has_new_end=stored.plan_of_steps["end"] != self._plan.case.time.end)

    def ms_per_step(self) -> tuple[float, dict[str, float]]:
        """In all and by phase; without the warm-up, once there are steps after it."""
        skipped, seconds, phases = self._warm_up
        scale = 1e3 / max(self.steps - skipped, 1)
        by_phase = {phase: scale * (each - phases.get(phase, 0.0)) for phase, each in self.scheme.clock.seconds.items()}
        return scale * (self._seconds - seconds), by_phase

    def _check_health(self, time: float, dt: float) -> None:
        scheme = self.scheme
        with scheme.clock("checks"):
            find_peaks(scheme.state.fields[self._layout.own].view(np.int64), scheme.tile.rows.start, self._peaks)
            left, velocity, limit = 0.0, 0.0, 0.0
            if scheme.projection:
                (left, velocity), limit = scheme.projection.take_extremes(), scheme.projection.limit
            peak = float((self._peaks.view(float) * self._as_speed).max())
        with scheme.clock("exchange"):
            peak, left, velocity, limit = self._layout.agree(np.inf if np.isnan(peak) else peak, left, velocity, limit)
        if peak > self._greatest_speed(dt):
            self._judge_growth(peak, time, dt)
        if left > limit * velocity + 1e-290:
            raise ParpeError(
                f"the pressure solver left a divergence of {left / velocity:.2g} of |u|/Δx at t = {time + dt:g} s, "
                f"above the limit of {limit:.2g}. Change or drop the PETSc options"
            )
        self.peak = max(self.peak, peak)
        self.largest_divergence = max(self.largest_divergence, left / (velocity + 1e-280))

    def _greatest_speed(self, dt: float) -> float:
        """In m/s. A faster flow is a blow-up."""
        problem, budget = self.scheme.problem, self._forced_by.scheme.budget
        if not (budget and (problem.processes or problem.forced or problem.currents)):
            return _BLOW_UP_FACTOR * (self._wave + self._flow)
        # All the energy that has been put in could lie on one node.
        forced = np.sqrt(2 * budget.given() * self._forced_by.grid.nx * self._forced_by.grid.ny)
        # The step was chosen without that flow, and a few steps that are far too long would not show as growth.
        carried = _MOST_CELLS_A_STEP * max(self.grid.dx, self.grid.dy) / dt if problem.nonlinear else np.inf
        return min(_BLOW_UP_FACTOR * (self._wave + self._flow + forced), carried)

    def _judge_growth(self, peak: float, time: float, dt: float) -> None:
        if self.name == "main":  # the first check may have missed a burst in the boundary data
            self._flow = max(self._flow, self._plan.flow_outside(self.sides(Moment(time + dt))))
        if peak <= self._greatest_speed(dt) and np.isfinite(peak):
            return
        # NaN has spread by now, so the last good state tells better where it began.
        state = self.scheme.state if np.isfinite(peak) else self.scheme.previous
        own, (x_places, y_places) = self.scheme.tile.own, self.window.places
        speeds = np.abs(inside(state.fields[self._layout.own])[..., own]) * self._as_speed[:, None, None]
        mode, field, row, column = np.unravel_index(speeds.argmax(), speeds.shape)
        place = x_places[own][column], y_places[row]
        mine = speeds.max(), self._layout.modes[mode], PROGNOSTIC[field], *place
        size, mode, name, x, y = max(self._layout.everyone.collect(mine))
        self.last_good_time = time
        processes = " and ".join(self.scheme.problem.processes.names)
        hint = f". Check the fastest_rate of {processes} too" if processes else ""
        what = f"{name} of {self._plan.modes.name_of(mode, name)}"
        raise BlowUpError(
            f"the solution blew up at t = {time + dt:g} s in the {self.name} domain: {what} reached "
            f"{size * (self._plan.background.frequency if name == 'psi' else 1):.3g} at x = {x / 1e3:g} km, "
            f"y = {y / 1e3:g} km. Try {self._plan.scheme.REMEDY}. If the flow is as fast as the waves, they break, "
            f"which these equations cannot follow: weaken it{hint}"
        )

    def diagnose(self, state: State | None = None) -> Array:
        """Amplitudes (my modes, 5, my rows, width) of u, v, ψ, w and φ = -ψ / λ; the last as at the greatest depth.

        Mode 0's φ has zero mean, and lacks the parts that go with the mean flow and with the tide. Land has zeros.
        """
        state, own = state or self.scheme.state, self._layout.own
        heights = self._plan.modes.scale_heights[own, None, None]
        amplitudes = np.empty((len(heights), 5, len(self.tile.rows), self.tile.width))
        amplitudes[:, :W] = inside(self.window.cut(state.fields[own]))
        amplitudes[:, W] = self.window.cut(self.scheme.vertical_velocity(state, self.time))
        self._plan.background.basis.to_amplitudes(amplitudes[:, :PHI], self.tile)
        np.multiply(amplitudes[:, PSI], -heights, out=amplitudes[:, PHI])
        if self._layout.holds_mode_0:
            if self.scheme.currents:
                amplitudes[0, :PSI] += self.scheme.current_at(self.time)
            amplitudes[0, PHI] = self.scheme.mode_0_pressure(state, self.time)
            self.remove_mean(amplitudes[0, PHI])
        return self.without_land(amplitudes)

    def without_land(self, my_rows: Array) -> Array:
        """The same array, with zeros on land."""
        if self.grid.coast:
            my_rows[..., self.tile.mine(self.grid.coast.land)] = 0.0
        return my_rows

    def remove_mean(self, my_rows: Array) -> None:
        my_rows -= self._layout.along.sum(self.without_land(my_rows)[:, self.tile.own].sum()) / self.grid.nodes_at_sea
