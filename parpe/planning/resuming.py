"""Whether, and from where, a folder's run can go on."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.boundary.data_checks import Demand
from parpe.case.loading import PATH_KEYS
from parpe.case.resolved import ResolvedCase
from parpe.case.settings import TABLES
from parpe.dynamics.forcing_checks import forcing_signature
from parpe.errors import InputError
from parpe.mesh.interpolation import spread
from parpe.planning import migrations
from parpe.planning.plan import Plan
from parpe.planning.schedule import Schedule
from parpe.planning.stored_run import Stored, read_stored, settings_of
from parpe.results import folder, store
from parpe.tracers.checks import tracers_signature

# The plan checks the surface buoyancy, and the signature covers the relief's sign.
_FREE = ("time.end", "time.steps", "output.", "floats.interval", "physics.surface_buoyancy", "domain.relief_positive")
_ADVICE = "Undo that, or start afresh with --overwrite or another --out"
_SLACK = 1.25  # a step that is this much longer than a new run's is still kept, if it is stable
# Near their ends, two files of the same data interpolate them differently; and they may be packed differently.
_SAME_FILES, _SAME_FORMULAS = 0.02, 1e-5


def kept_schedule(stored: Stored, case: ResolvedCase) -> Schedule:
    """The stored one, or one that goes on from here at the same Δt to another end."""
    before, time, interval = Schedule(**stored.plan_of_steps), case.time, case.output.interval
    steps_before = stored.settings.get("time.steps")
    if time.end < stored.time - 1e-6 * before.dt:
        raise InputError(f"cannot resume: time.end = {time.end:g} s lies before the checkpoint's {stored.time:g} s")
    same_step = time.steps and math.isclose(time.end / time.steps, before.dt, rel_tol=1e-9)
    if time.steps != steps_before and not same_step and (time.steps or time.end == before.end):
        raise InputError(
            f"cannot resume: time.steps changed from {steps_before or 'unset'} to "
            f"{time.steps or 'unset'}, but a run keeps its step of {before.dt:g} s. {_ADVICE}"
        )
    if (time.end, interval) == (before.end, before.interval):
        return before
    return dataclasses.replace(before, end=time.end, interval=interval, start_time=stored.time, start_step=stored.step)


def going_on(stored: Stored, plan: Plan, demand: Demand) -> tuple[float, Schedule]:
    """The bound on the flow, and the steps, for the rest of a run. They change only if what is to come needs it."""
    schedule, flow = kept_schedule(stored, plan.case), max(stored.flow, demand.flow + plan.current_flow)
    limits, is_news = plan.limits(flow), _brings_news(stored, plan.case, demand)
    wanted = min(limits.chosen, demand.step)
    is_ours = is_news and not plan.case.time.steps  # a step that the user chose need only be stable
    if schedule.dt <= (min(_SLACK * wanted, 0.97 * limits.stable) if is_ours else limits.stable):
        return flow if is_news else stored.flow, schedule
    shorter = schedule.shortened(wanted, stored.time, stored.step)
    plan.remarks.note(
        f"from t = {stored.time:g} s on the step is {shorter.dt:.6g} s instead of {schedule.dt:.6g} s, as what is still "
        "to come needs"
    )
    return flow, shorter


def _brings_news(stored: Stored, case: ResolvedCase, demand: Demand) -> bool:
    """Whether there is more to come, or other boundary data, than the checkpoint's run had planned for."""
    if case.time.end != stored.plan_of_steps["end"]:
        return True
    if stored.demand is None:
        return _file_names(stored.settings.get("boundary.file")) != _file_names(case.boundary.file)
    return not np.allclose(
        [math.inf if each is None else each for each in stored.demand], demand, rtol=1e-6, atol=1e-12
    )


def inputs_signature(plan: Plan, time: float) -> dict[str, list[float]]:
    """Numbers that change if a file or a Python function behind the forcing, the land, the relief, the tide or a tracer does."""
    signature, grid = tracers_signature(plan.tracer_data, plan.tracer_grid, time), plan.grids["main"]
    if plan.inputs.forcing.names:
        signature["forcing"] = forcing_signature(plan, time)
    if plan.case.has_relief:
        bathymetries = [each.depth_shares * plan.case.depth for each in plan.grids.values()]
        signature["relief"] = [
            moment for depths in bathymetries for moment in (*_moments(depths), depths.std(), depths.max())
        ]
    if grid.coast:
        signature["land"] = _moments(1 - grid.wet)
    if plan.atlas:
        values = plan.atlas.values(spread(grid.x, 9), spread(grid.y, 9))
        signature["tide"] = [np.abs(values).max(), *values.mean(axis=(2, 3)).ravel()]
    return {name: list(map(float, values)) for name, values in signature.items()}


def _moments(values: Array) -> list[float]:
    return [values.mean(), *(np.mean(each * np.linspace(0, 1, len(each.T))) for each in (values, values.T))]


def check_signature(stored: Stored, plan: Plan, signature: dict[str, list[float]]) -> None:
    """Refuses files, Python functions or processes that have changed behind unchanged settings."""

    def changed(name: str, tolerance: float, least: float = 0.0, floor: float = 1e-12) -> bool:
        before, now = stored.signature.get(name), signature.get(name)
        return bool(
            before and now and not np.allclose(now, before, rtol=0, atol=tolerance * max(*before, least) + floor)
        )

    read_otherwise = migrations.read_otherwise(stored.path, stored.settings, bool(stored.layers), plan.remarks)
    own_modes = "stratification" in read_otherwise
    if changed("stratification", _SAME_FORMULAS) and not own_modes and not changed("relief", _SAME_FORMULAS):
        raise InputError(f"cannot resume: the stratification changed since the checkpoint was written. {_ADVICE}")
    changes = [
        name
        for name in signature
        if name.startswith(("process ", "tracer ", "forcing", "relief", "land", "tide"))
        and changed(name, _SAME_FILES if name == "forcing" and plan.inputs.forcing.files else _SAME_FORMULAS, floor=0.0)
    ]
    recorded = plan.inputs.boundary.recorded
    if changed("boundary data", _SAME_FILES if recorded or own_modes else _SAME_FORMULAS, stored.flow * recorded):
        changes.append("boundary data")
    for name in changes:
        if name not in read_otherwise:
            raise InputError(f"cannot resume: the {name} changed since the checkpoint was written. {_ADVICE}")
        plan.remarks.warn(f"at t = {stored.time:g} s an earlier parpe read the {name} otherwise than this one does")


def find_stored(out: Path, case: ResolvedCase) -> Stored | None:
    """The checkpoint to go on from; None if the run must begin at t = 0. Refuses another case's results."""
    cases = set()
    for name, kind in (("main.nc", "fields"), ("nest.nc", "fields"), (folder.SERIES, "series")):
        if (out / name).exists():
            with store.reading(out / name, kind) as file:
                cases.add(store.attributes(file)["case"])
    _same_points(out, case)
    stored = None
    if (path := out / folder.CHECKPOINT).exists():
        stored = read_stored(path)
        has_layers = not stored.has_rings and "absorbing" in (*case.kinds, case.boundary.kind)
        _same_physics(stored.case, case, out, also_the_width=has_layers)
        cases.discard(stored.case)
    for text in sorted(cases):  # usually none is left
        _same_physics(text, case, out)
    return stored


def _same_points(out: Path, case: ResolvedCase) -> None:
    """Points may be added to a run that had none. But one file cannot hold two sets of them."""
    if case.output.points and (out / folder.POINTS).exists():
        with store.reading(out / folder.POINTS, "points") as file:
            before = settings_of(store.attributes(file)["case"], out)["output.points"]
        if list(before.items()) != list(settings_of(str(case), out)["output.points"].items()):
            raise InputError(
                f"cannot resume the run in {out}: output.points changed. Undo that, or move its {folder.POINTS} elsewhere"
            )


def is_finished(out: Path, case: ResolvedCase, stored: Stored | None) -> bool:
    summary = folder.read_summary(out)
    if summary.get("status") != "finished":
        return False
    if summary.get("time") != case.time.end and not stored:
        raise InputError(f"cannot change the end of the finished run in {out}: its {folder.CHECKPOINT} is gone")
    return summary.get("time") == case.time.end


def _same_physics(text: str, case: ResolvedCase, out: Path, also_the_width: bool = False) -> None:
    """A migrated absorbing layer may take today's default width, while the run's other files still name the first."""
    before, now = (settings_of(each, out) for each in (text, str(case)))
    free = _FREE + ("time.start",) * ("time.start" not in before)  # `Inputs` holds it to the run's own date
    free += ("boundary.absorbing_width",) * (not also_the_width)
    free += ("floats.",) * (not any(name.startswith("floats.") for name in before))  # they may be added
    # A parameter that only gives numbers, such as the end, shows in those.
    idle = {f"parameters.{name}" for name in case.parameters_of_numbers_alone()}
    changes = [
        f"{name} changed from {before.get(name, 'unset')!r} to {now.get(name, 'unset')!r}"
        for name in {**before, **now}
        if not name.startswith(free) and name not in idle and _essence(name, before) != _essence(name, now)
    ]
    if changes:
        raise InputError(f"cannot resume the run in {out}: {'; '.join(changes)}. {_ADVICE}")


def _file_names(named: Any) -> list[str]:
    return [Path(each).name for each in ([named] if isinstance(named, str) else named or ())]


def _essence(name: str, settings: dict[str, Any]) -> Any:
    """A setting that a stored case does not know has its default. Files may move; the signature covers them."""
    table, _, key = name.partition(".")
    declared = getattr(TABLES.get(table), "__dataclass_fields__", {}).get(key)
    value = settings.get(name, declared.default if declared else None)
    if value and key in PATH_KEYS and declared:
        return _file_names(value) if table in ("initial", "floats") else True
    if table == "tracers" and value:
        return {
            part: {**each, "file": part != "initial" or _file_names(each["file"])} if isinstance(each, dict) else each
            for part, each in value.items()
        }
    return "".join(value.split()) if isinstance(value, str) else value
