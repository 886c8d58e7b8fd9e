"""`parpe check`: what a run would do, without running it."""

from collections.abc import Iterator

from parpe.case.case import Case
from parpe.errors import InputError
from parpe.mesh.state import Moment
from parpe.parallel.team import Team
from parpe.readers import netcdf
from parpe.running import resources, texts
from parpe.running.plan import Plan
from parpe.running.resolution import peak_of
from parpe.running.survey import survey_boundary, survey_start
from parpe.vertical.table import as_text, mode_table

_MOST_NODES = 600  # along each axis: a cluster's case must be checkable on a laptop


def preview(case: Case) -> Iterator[str]:
    try:
        plan = Plan(case, Team())
        start, demand = plan.inputs.start(), survey_boundary(plan, 0.0)
        flow, peaks = demand.flow, {}
        for name, grid in plan.started_grids.items():
            x, y = (nodes[:: -(-len(nodes) // _MOST_NODES)] for nodes in (grid.x, grid.y))
            amplitudes = start.nodes(x, y)(Moment(0.0))
            flow, peaks[name] = max(flow, plan.flow_of(amplitudes)), peak_of(plan, amplitudes, x, y)
        survey_start(plan, start, peaks)
    finally:
        netcdf.close_all()
    schedule = plan.schedule(flow, demand.step)
    plan.report_on_step(schedule, demand.step)
    try:
        resources.check_memory(plan, 1)
    except InputError as error:
        plan.remarks.warn(str(error))
    yield from texts.describe(plan, schedule)
    yield from (f"{'warning':10}{warning}" for warning in plan.remarks.warnings)
    yield "\n" + as_text(*mode_table(plan.modes.speeds, case.physics.mean_flow, case.physics.coriolis))
