"""The main domain and its nest, stepped together."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from parpe.arrays import Array
from parpe.boundary.data_checks import check_balance, demand_of, net_and_gross_flow
from parpe.boundary.extrapolation import SMOOTH
from parpe.boundary.smoothness import continuation_degree
from parpe.dynamics import linearity
from parpe.dynamics.process_trial import process_signatures
from parpe.dynamics.resolution import peak_of, report_on_start
from parpe.errors import InputError
from parpe.floats.stepping import Floats
from parpe.floats.table import COLUMNS
from parpe.mesh.interpolation import intervals, points
from parpe.mesh.resampling import Resampler
from parpe.mesh.state import Moment, Piece, State
from parpe.mesh.tile import inside
from parpe.planning.migrations import resume_from_rings
from parpe.planning.plan import Plan
from parpe.planning.resuming import going_on, inputs_signature
from parpe.planning.stored_run import Stored
from parpe.results import checkpoint
from parpe.running.domain import Domain, sample_start
from parpe.schemes.high_order.step import HighOrder
from parpe.schemes.scheme import Observer
from parpe.sources.parent import ParentSource
from parpe.tracers.stepping import Tracers, stride_of

_LENIENCY = 1.5  # an inflow that passed the first check must not end the run by peaking a little higher in between
_MUCH_SHORTFALL, _MUCH_SHUT_OUT = 0.1, 0.25


class Model:
    """Starts from the case, or from a checkpoint. Every method is collective."""

    def __init__(self, plan: Plan, stored: Stored | None = None) -> None:
        self.plan, self.domains = plan, list[Domain]()
        self._parent: ParentSource | None = None
        self.removed_at_start = 0.0  # r.m.s. in m/s, by the projection of mode 0
        plan.allow_for_currents()
        self.demand = demand_of(plan, stored.time if stored else 0.0)
        if stored:
            self.flow, self.schedule = going_on(stored, plan, self.demand)
            states = {name: problem.new_state() for name, problem in plan.problems.items()}
        else:
            states = self._start()
            self.flow = max(self.demand.flow, plan.flow_of(*(self._own_part(*each) for each in states.items())))
            self.flow += plan.current_flow
            self.schedule = plan.schedule(self.flow, self.demand.step)
        plan.report_on_step(self.schedule, self.demand.step)
        self.degree = continuation_degree(plan, stored.time if stored else 0.0, stored.continuation if stored else None)
        outside = plan.inputs.over("main", plan.inputs.boundary)
        self.main = self._add(Domain("main", plan, outside, states["main"], self.flow, self.degree), stored)
        self._report_on_tide()
        self.nest = self._add_nest(states.get("nest"), stored) if "nest" in plan.grids else None
        self.tracers = self._add_tracers(stored) if plan.case.tracers else None
        self.floats = self._add_floats(stored) if plan.case.floats else None
        plan.layout.agree()

    def _report_on_tide(self) -> None:
        if (tide := self.main.scheme.tide) and tide.shortfall > _MUCH_SHORTFALL:
            self.plan.remarks.warn(
                f"walls or land keep tide.transport from flowing out as it flows in, so it is changed by {tide.shortfall:.0%} "
                "on the open sides. Turn it along the coast, or give tide.atlas"
            )
        elif tide and tide.shut_out > _MUCH_SHUT_OUT:
            self.plan.remarks.warn(
                f"walls or land shut out {tide.shut_out:.0%} of tide.transport, which can only flow from one open or "
                "periodic side to another. Turn it along the coast, or open the sides"
            )

    def _start(self) -> dict[str, State]:
        plan, states, peaks = self.plan, {}, {}
        with plan.layout.together():
            source = plan.inputs.start()
        for name in plan.started_grids:
            tile = plan.tiles[name]
            states[name] = sample_start(plan.inputs.over(name, source), plan.problems[name])
            if plan.mean_flow and plan.layout.holds_mode_0:
                plan.mean_flow.take_out_of(inside(plan.windows[name].cut(states[name].faces)), tile, plan.layout.along)
            peaks[name] = peak_of(plan, self._own_part(name, states[name]), tile.my_x[tile.own], tile.my_y)
            linearity.check_start(plan, self._own_part(name, states[name]))
        report_on_start(plan, source, peaks)
        return states

    def _own_part(self, name: str, state: State) -> Array:
        return inside(self.plan.windows[name].cut(state.fields[self.plan.layout.own]))[..., self.plan.tiles[name].own]

    def _add(self, domain: Domain, stored: Stored | None) -> Domain:
        self.domains.append(domain)
        if stored:
            if stored.has_rings and domain.window.has_layers:
                resume_from_rings(stored.path, domain.name, domain.scheme, _memory_of(domain), stored.time)
            else:
                self._read(stored, _memory_of(domain))
            domain.restored(stored)
        elif domain.name == "main":
            self.removed_at_start = domain.scheme.project_start(fills_layers=True)
            domain.scheme.fit_pressure(self.schedule.dt)
        return domain

    def _add_nest(self, state: State | None, stored: Stored | None) -> Domain:
        tile, plan, parent = self.plan.tiles["nest"], self.plan, self.main.scheme.state
        blend = functools.partial(plan.scheme.blend, refine=plan.refine) if plan.refine > 1 else None
        self._parent = ParentSource(self.main.scheme.tile, plan.layout, parent, blend)
        state = state or sample_start(ParentSource(self.main.scheme.tile, plan.layout, parent), plan.problems["nest"])
        nest = self._add(Domain("nest", plan, self._parent, state, self.flow, SMOOTH, self.main), stored)
        if not stored:
            if plan.layout.holds_mode_0:
                x, y = (points(intervals(edges).centres) for edges in (tile.my_x, tile.my_cell_edges))
                in_use = 1.0 * (self.main.grid.seas > 0) if self.main.grid.coast else None
                resample = Resampler(self.main.tile, plan.layout, (x, y), in_use, from_centres=True)
                given, wanted = (inside(each.scheme.in_domain.pressure) for each in (self.main, nest))
                wanted[:, : len(tile.cell_rows)] = resample(given)
            nest.scheme.project_start(fills_layers=True)
            nest.scheme.restored()
        return nest

    def _add_tracers(self, stored: Stored | None) -> Tracers:
        stride = stride_of(self.schedule.dt, self.demand.step, self.plan.background.fastest_rotation)
        tracers = Tracers(
            {each.name: each.scheme for each in self.domains}, self.plan.tracer_data, stride, self.plan.refine
        )
        if stored:
            self._read(stored, tracers.memory())
            tracers.restored()
        else:
            tracers.start()
        return tracers

    def _add_floats(self, stored: Stored | None) -> Floats:
        """They may be new to a run that goes on."""
        asked, (time, dt) = self.plan.case.floats, self.schedule.at(stored.step if stored else 0)
        schemes = {each.name: each.scheme for each in self.domains if isinstance(each.scheme, HighOrder)}
        assert asked
        release = self.schedule.nearest_time(asked.release)
        if stored and self.plan.floats is None:
            floats = Floats(schemes, np.zeros((stored.floats, COLUMNS)), release)
            self._read(stored, floats.memory(to_read=True))
            floats.restored()
            return floats
        if asked.release < time - dt / 2:
            raise InputError(
                f"cannot resume: new floats need a floats.release of {time:g} s or later, where the run now stands"
            )
        assert self.plan.floats is not None
        floats = Floats(schemes, self.plan.floats, release)
        floats.close_step(time)
        return floats

    def _read(self, stored: Stored, memory: dict[str, Piece]) -> None:
        with self.plan.layout.together():
            checkpoint.read_into(stored.path, memory, {})

    def advance(self, time: float, dt: float) -> None:
        if self._parent:
            self._parent.begin_step(time, dt)
        self._advance(self.main, time, dt, self._parent.record if self._parent else None)
        source, refine = self.plan.inputs.boundary, self.plan.refine
        if not (source.steady or source.recorded):  # the first check saw every record of a file, but not every moment
            net, gross = net_and_gross_flow(self.plan, self.main.sides(Moment(time + dt)))
            check_balance(self.plan, net, time + dt, gross, _LENIENCY * self.demand.crossing)
        for substep in range(refine) if self.nest else ():
            self._advance(self.domains[-1], time + substep * dt / refine, dt / refine)
        if self.tracers:
            with self.main.timing("tracers"):
                self.tracers.close_step(time + dt)
        if self.floats:
            with self.main.timing("floats"):
                self.floats.close_step(time + dt)

    def _advance(self, domain: Domain, time: float, dt: float, observe: Observer = None) -> None:
        domain.advance(time, dt, observe)
        if self.tracers:
            with domain.timing("tracers"):
                self.tracers.domains[domain.name].transports.add_step(dt)

    @contextmanager
    def tracers_caught_up(self, time: float) -> Iterator[None]:
        with self.tracers.caught_up(time) if self.tracers else nullcontext():
            yield

    def memory(self) -> dict[str, Piece]:
        pieces = {name: piece for domain in self.domains for name, piece in _memory_of(domain).items()}
        return pieces | (self.tracers.memory() if self.tracers else {}) | (self.floats.memory() if self.floats else {})

    def signature(self, time: float) -> dict[str, list[float]]:
        """Numbers that change if a file, a Python function or a process behind the settings does."""
        data = self.main.sides(Moment(time))
        squares = [(each**2).sum(axis=(0, 1, 3)) for each in (data.west_east, data.south_north)]
        outside = self.plan.layout.everyone.sum(squares[0] + 2 * squares[1]) ** 0.5
        outside[-1] /= self.plan.background.frequency
        speeds = [] if self.plan.given_speeds is None else self.plan.given_speeds.tolist()
        with self.plan.layout.together():
            processes = process_signatures(self.plan.problems["main"], time) | inputs_signature(self.plan, time)
        return {"stratification": speeds, "boundary data": outside.tolist(), **processes}

    def close(self) -> None:
        for domain in self.domains:
            domain.scheme.close()


def _memory_of(domain: Domain) -> dict[str, Piece]:
    return {f"{domain.name}_{name}": piece for name, piece in domain.memory().items()}
