"""A plan in words, as `parpe check` and a run's first lines give it."""

from collections.abc import Iterator

from parpe.case.combinations import FORCED
from parpe.case.settings import SIDES, sides_in_words
from parpe.display import duration
from parpe.parallel.layout import Shape, counted
from parpe.planning.plan import Plan
from parpe.planning.resources import disk, memory_per_rank, size_text
from parpe.planning.schedule import Schedule


def describe(plan: Plan, schedule: Schedule, shape: Shape) -> Iterator[str]:
    """For ranks that are laid out in this `shape`."""
    case, physics = plan.case, plan.case.physics
    for name, grid in plan.grids.items():
        yield (
            f"{name:10}{grid.nx} × {grid.ny} cells of {grid.dx / 1e3:g} × {grid.dy / 1e3:g} km; x from "
            f"{grid.x[0] / 1e3:g} to {grid.x[-1] / 1e3:g} km, y from {grid.y[0] / 1e3:g} to {grid.y[-1] / 1e3:g} km"
        )
    regimes = plan.background.regimes()
    spans = (f"{each[0]}{f' to {each[-1]}' * (len(each) > 1)} {name}" for name, each in regimes.items())
    in_the_flow = "; ".join([f" in a mean flow of {physics.mean_flow:g} m/s", *spans]) * bool(physics.mean_flow)
    yield f"{'modes':10}0 to {case.domain.modes}{in_the_flow}"
    if plan.modes.has_ends:
        yield f"{'ends':10}surface buoyancy: ψ has a term for the lid and one for the bottom"
    yield f"{'scheme':10}{case.numerics.scheme}, {'non' * physics.nonlinear}linear, {sides_in_words(vars(case.boundary))}"
    yield from _layers(plan)
    if plan.problems["main"].is_skew:
        yield f"{'advection':10}skew-symmetric, which keeps the energy at fronts and coasts"
    elif plan.advects_over_relief:
        levels = plan.background.local_basis.terrain_levels.count
        yield f"{'advection':10}on {levels} levels that follow the bottom, in a form that keeps the energy"
    yield from _physics(plan)
    for name, rate in plan.problems["main"].processes.rates.items():
        yield f"{'process':10}{name}, at rates of up to {rate:.3g} 1/s"
    yield f"{'time':10}{schedule.steps} steps of {schedule.dt:.6g} s to {schedule.end:g} s, which is {duration(schedule.end)}"
    if case.tracers:
        yield f"{'tracers':10}{', '.join(case.tracers)}; on {plan.tracer_levels} levels"
    if case.floats and plan.floats is not None:
        records = counted(len(schedule.of_floats(case.floats.release, case.floats.interval)), "record")
        yield f"{'floats':10}{len(plan.floats)}, released at t = {duration(case.floats.release)}; {records}"
    if case.points:
        yield f"{'points':10}{len(case.points)}, stored at every step: {', '.join(case.points)[:200]}"
    if date := plan.inputs.date:
        yield f"{'date':10}t = 0 is {date.text}, in the {date.calendar} calendar"
    memory, room = size_text(memory_per_rank(plan, shape)), size_text(disk(plan, len(schedule.snapshots)))
    yield f"{'needs':10}{memory} of memory a rank, {room} of disk for {len(schedule.snapshots)} snapshots"
    for note in filter(None, [*plan.remarks.notes, plan.layouts.advice(shape)]):
        yield f"{'note':10}{note}"


def _layers(plan: Plan) -> Iterator[str]:
    for name, window in plan.windows.items():
        for layer in sorted({each for each in window.layers if each.width}):
            sides = ", ".join(side for side, each in zip(SIDES, window.layers) if each == layer)
            cells = "widening cells" if layer.widening else "cells"
            yield f"{'layers':10}{layer.width} {cells} beyond the {'nest' if name == 'nest' else 'domain'}: {sides}"


def _tide(plan: Plan) -> Iterator[str]:
    asked, tide, windows = plan.case.tide, plan.inputs.tide, plan.fit_windows
    if not (asked and tide and windows):
        return
    periods = ", ".join(
        f"{name} of {period / 3600:.5g} h".removeprefix("tide of ") for name, period in zip(tide.names, tide.periods)
    )
    origin = "the transport far from the relief"
    if plan.atlas:
        phases = "as on the date of t = 0" if plan.inputs.date else "with all Greenwich phases counted from t = 0"
        origin = f"the atlas's {plan.atlas.kinds}, {phases}"
    yield f"{periods}, from {origin}; mode 0 is the tide {'and what the rest adds' if asked.feedback else 'alone'}"
    apart = f", with {' and '.join(tide.further.names)} too" if tide.further else ""
    apart += f", long enough to separate {tide.fitted.closest_pair[1]}" * (
        windows.separates and len(tide.fitted.names) > 1
    )
    span = duration(windows.last[1] - windows.last[0])
    yield f"it grows for {duration(tide.ramp)}; the waves are fitted over the last {span}{apart}"


def _physics(plan: Plan) -> Iterator[str]:
    case, grid, problem, forcing = plan.case, plan.grids["main"], plan.problems["main"], plan.inputs.forcing
    if map_projection := case.map_projection:
        yield (
            f"{'map':10}{map_projection.name.replace('_', ' ')} about longitude {map_projection.middle[0]:g}, "
            f"latitude {map_projection.middle[1]:g}; "
            f"its scale is off by up to {100 * map_projection.distortion(case.extent):.2g}%"
        )
    if case.physics.beta:
        least, most = plan.background.rotations
        yield f"{'rotation':10}f runs from {least:.3g} to {most:.3g} 1/s"
    for sea in plan.seas.values():
        yield from (f"{'bottom':10}{line}" for line in sea.describe(plan.inputs.tide))
    yield from (f"{'tide':10}{line}" for line in _tide(plan))
    if mean_flow := plan.mean_flow:
        start = f"it grows for {duration(mean_flow.ramp)}" if mean_flow.ramp else "it is there from the start"
        west, east = mean_flow.at_sides
        ends = f"{west:.3g} m/s at the west end and {east:.3g} at the east"
        yield f"{'mean flow':10}led round the relief and the land; {ends}; {start}"
    yield from (f"{'Froude':10}{line}" for froude in plan.froude for line in froude.describe())
    if grid.coast:
        share, seas = 1 - grid.area / (case.domain.length_x * case.domain.length_y), grid.seas.max()
        yield f"{'land':10}{share:.1%} of the domain; the water forms {'one sea' if seas == 1 else f'{seas} separate seas'}"
    if forcing.names:
        given = [name for name in FORCED if getattr(case.forcing, name)]
        given += [f"{FORCED[slot]} from the file" for slot in (forcing.files.slots if forcing.files else ())]
        layer = f"; the stress acts on the top {case.forcing.mixed_layer:g} m" * ("wind" in forcing.names)
        yield f"{'forcing':10}{', '.join(given)}; {'steady' if forcing.steady else 'changing in time'}{layer}"
    for name, rate in problem.mixing.rates(grid).items():
        yield f"{'mixing':10}{name}, at rates of up to {rate:.3g} 1/s"
    if problem.mixing.bottom_drag:
        yield f"{'mixing':10}bottom_drag, quadratic with C_d = {problem.mixing.bottom_drag:g}"
    if problem.mixing.convects:
        yield f"{'mixing':10}convection, wherever a column overturns"
