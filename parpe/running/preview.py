"""`parpe check`: what a run would do, without running it."""

from collections.abc import Iterator

from parpe.case.case import Case
from parpe.errors import InputError
from parpe.mesh.state import Moment
from parpe.parallel.team import Team
from parpe.running import resources, texts
from parpe.running.plan import Plan
from parpe.running.survey import survey_boundary, survey_start
from parpe.vertical.table import as_text, mode_table

_MOST_NODES = 600  # along each axis: a cluster's case must be checkable on a laptop


def preview(case: Case) -> Iterator[str]:
    plan = Plan(case, Team())
    start, flow = plan.inputs.start(), survey_boundary(plan, 0.0)
    survey_start(plan, start)
    for grid in plan.started_grids.values():
        x, y = (nodes[:: -(-len(nodes) // _MOST_NODES)] for nodes in (grid.x, grid.y))
        flow = max(flow, plan.flow_of(start.nodes(x, y)(Moment(0.0))))
    schedule = plan.schedule(flow)
    plan.warnings += plan.scheme.cautions(plan.equations, schedule.dt, schedule.end)
    try:
        resources.check_memory(plan, 1)
    except InputError as error:
        plan.warnings.append(str(error))
    yield from texts.describe(plan, schedule)
    yield from (f"{'warning':10}{warning}" for warning in plan.warnings)
    yield "\n" + as_text(*mode_table(plan.modes.speeds, case.physics.mean_flow, case.physics.coriolis))
