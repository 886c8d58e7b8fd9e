"""A plan in words, as `parpe check` and a run's first lines give it."""

from collections.abc import Iterator

from parpe.planning.plan import Plan
from parpe.planning.resources import disk, memory_per_rank, size_text
from parpe.planning.schedule import Schedule


def describe(plan: Plan, schedule: Schedule) -> Iterator[str]:
    case, physics = plan.case, plan.case.physics
    for name, grid in plan.grids.items():
        yield (
            f"{name:10}{grid.nx} × {grid.ny} cells of {grid.dx / 1e3:g} × {grid.dy / 1e3:g} km; x from "
            f"{grid.x[0] / 1e3:g} to {grid.x[-1] / 1e3:g} km, y from {grid.y[0] / 1e3:g} to {grid.y[-1] / 1e3:g} km"
        )
    regimes = plan.background.regimes()
    spans = (f"{each[0]}{f' to {each[-1]}' * (len(each) > 1)} {name}" for name, each in regimes.items())
    yield f"{'modes':10}{'; '.join([f'0 to {case.domain.modes} in a mean flow of {physics.mean_flow:g} m/s', *spans])}"
    yield f"{'scheme':10}{case.numerics.scheme}, {'non' * physics.nonlinear}linear, {case.boundary.kind} boundaries"
    for name, rate in plan.problems["main"].processes.rates.items():
        yield f"{'process':10}{name}, at rates of up to {rate:.3g} 1/s"
    yield f"{'time':10}{schedule.steps} steps of {schedule.dt:.6g} s to {schedule.end:g} s"
    if date := plan.inputs.date:
        yield f"{'date':10}t = 0 is {date.text}, in the {date.calendar} calendar"
    memory, room = size_text(memory_per_rank(plan)), size_text(disk(plan, len(schedule.snapshots)))
    yield f"{'needs':10}{memory} of memory a rank, {room} of disk for {len(schedule.snapshots)} snapshots"
    for note in plan.remarks.notes:
        yield f"{'note':10}{note}"
