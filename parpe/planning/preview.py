"""`parpe check`: what a run would do, without running it."""

from collections.abc import Iterator

from parpe.boundary.data_checks import demand_of
from parpe.boundary.smoothness import continuation_degree
from parpe.case.case import Case, resolved
from parpe.display import rounded
from parpe.dynamics import linearity
from parpe.dynamics.resolution import peak_of, report_on_start
from parpe.errors import InputError
from parpe.mesh.state import Moment
from parpe.parallel.team import Team
from parpe.planning import resources
from parpe.planning.description import describe
from parpe.planning.layouts import Wish, layouts_of
from parpe.planning.plan import Plan
from parpe.readers import netcdf

_MOST_NODES = 600  # along each axis: a cluster's case must be checkable on a laptop
_MOST_FOR_CURRENTS = 1_000_000  # nodes, since they take a factorisation
_MOST_RANKS = 1_000_000


def preview(given: Case, ranks: int | None = None) -> Iterator[str]:
    """With `ranks`, for a run on so many, and perhaps on other machines than this."""
    if ranks is not None and not 1 <= ranks <= _MOST_RANKS:
        raise InputError(f"--ranks must be from 1 to {_MOST_RANKS}, not {ranks}")
    case = resolved(given)
    shape = layouts_of(case).choose(ranks or 1, Wish())
    try:
        plan = Plan(case, Team(), Wish())
        if max(grid.wet.size for grid in plan.grids.values()) <= _MOST_FOR_CURRENTS:
            plan.allow_for_currents()
        elif plan.advects_over_relief and plan.problems["main"].currents:
            plan.remarks.note(
                "on so large a grid, only the run itself finds the Froude number, and shortens the step for it"
            )
        start, demand = plan.inputs.start(), demand_of(plan, 0.0)
        flow, peaks = demand.flow, {}
        for name, grid in plan.started_grids.items():
            columns, rows = (slice(None, None, -(-len(nodes) // _MOST_NODES)) for nodes in (grid.x, grid.y))
            x, y = grid.x[columns], grid.y[rows]
            amplitudes = plan.inputs.over(name, start).nodes(x, y)(Moment(0.0)) * (grid.wet[rows, columns] > 0)
            flow, peaks[name] = max(flow, plan.flow_of(amplitudes)), peak_of(plan, amplitudes, x, y)
            linearity.check_start(plan, amplitudes)
        report_on_start(plan, start, peaks)
        continuation_degree(plan)
    finally:
        netcdf.close_all()
    schedule = plan.schedule(flow + plan.current_flow, demand.step)
    plan.report_on_step(schedule, demand.step)
    try:
        if ranks in (None, 1):
            resources.check_memory(resources.memory_per_rank(plan, shape), 1)
    except InputError as error:
        plan.remarks.warn(str(error))
    if ranks:
        gain = plan.layouts.seconds(plan.layout.shape) / plan.layouts.seconds(shape)
        yield f"{'ranks':10}{ranks}: {shape}; by a model of the step, about {rounded(gain, 2):g} times as fast as one"
    yield from describe(plan, schedule, shape)
    yield from (f"{'warning':10}{warning}" for warning in plan.remarks.warnings)
    yield "\n" + plan.background.table()
