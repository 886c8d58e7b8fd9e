"""Whether, and from where, a folder's run can go on."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parpe.case.case import Case
from parpe.case.loading import parse_toml
from parpe.case.settings import TABLES
from parpe.errors import InputError
from parpe.io import checkpoint, folder, store
from parpe.running.plan import Plan
from parpe.running.schedule import Schedule

_FREE = ("time.end", "time.steps", "output.")
_ADVICE = "Undo that, or start afresh with --overwrite or another --out"


@dataclass(frozen=True)
class Stored:
    """Where a checkpoint's run stood."""

    path: Path
    settings: dict[str, Any]
    step: int
    time: float
    flow: float
    plan_of_steps: dict[str, Any]
    signature: dict[str, list[float]]
    tallies: dict[str, float]

    def schedule(self, plan: Plan) -> Schedule:
        """The stored one, or one that goes on from here at the same Δt to another end."""
        before, time, interval = Schedule(**self.plan_of_steps), plan.case.time, plan.case.output.interval
        if time.end < self.time - 1e-6 * before.dt:
            raise InputError(f"cannot resume: time.end = {time.end:g} s lies before the checkpoint's {self.time:g} s")
        same_step = time.steps and math.isclose(time.end / time.steps, before.dt, rel_tol=1e-9)
        if time.steps != self.settings.get("time.steps") and not same_step and (time.steps or time.end == before.end):
            raise InputError(
                f"cannot resume: time.steps changed from {self.settings.get('time.steps', 'unset')} to "
                f"{time.steps or 'unset'}, but a run keeps its step of {before.dt:g} s. {_ADVICE}"
            )
        if (time.end, interval) == (before.end, before.interval):
            return before
        return dataclasses.replace(before, end=time.end, interval=interval, start_time=self.time, start_step=self.step)

    def check_signature(self, signature: dict[str, list[float]]) -> None:
        for name, before in self.signature.items():
            if not np.allclose(signature[name], before, rtol=0, atol=1e-5 * max(before) + 1e-12):
                raise InputError(f"cannot resume: the {name} changed since the checkpoint was written. {_ADVICE}")


def find_stored(out: Path, case: Case) -> Stored | None:
    """The checkpoint to go on from; None if the run must begin at t = 0. Refuses another case's results."""
    cases = set()
    for name, kind in (("main.nc", "fields"), ("nest.nc", "fields"), (folder.SERIES, "series")):
        if (out / name).exists():
            with store.reading(out / name, kind) as file:
                cases.add(store.attributes(file)["case"])
    stored = None
    if (path := out / folder.CHECKPOINT).exists():
        text, progress = checkpoint.read_progress(path)
        stored = Stored(path, _same_physics(text, case, out), **progress)
        cases.discard(text)
    for text in sorted(cases):  # usually none is left
        _same_physics(text, case, out)
    return stored


def is_finished(out: Path, case: Case, stored: Stored | None) -> bool:
    summary = folder.read_summary(out)
    if summary.get("status") != "finished":
        return False
    if summary.get("time") != case.time.end and not stored:
        raise InputError(f"cannot change the end of the finished run in {out}: its {folder.CHECKPOINT} is gone")
    return summary.get("time") == case.time.end


def _same_physics(text: str, case: Case, out: Path) -> dict[str, Any]:
    before, now = (_flatten(parse_toml(each, str(out))) for each in (text, str(case)))
    changes = [
        f"{name} changed from {before.get(name, 'unset')!r} to {now.get(name, 'unset')!r}"
        for name in {**before, **now}
        if not name.startswith(_FREE) and _essence(name, before) != _essence(name, now)
    ]
    if changes:
        raise InputError(f"cannot resume the run in {out}: {'; '.join(changes)}. {_ADVICE}")
    return before


def _flatten(tables: dict[str, Any]) -> dict[str, Any]:
    return {f"{table}.{key}": value for table, values in tables.items() for key, value in values.items()}


def _essence(name: str, settings: dict[str, Any]) -> Any:
    """A setting that a stored case does not know has its default. Files may move; the signature covers them."""
    table, _, key = name.partition(".")
    declared = getattr(TABLES.get(table), "__dataclass_fields__", {}).get(key)
    value = settings.get(name, declared.default if declared else None)
    if isinstance(value, str) and key in ("file", "profile"):
        return Path(value).name if table == "initial" else True
    return "".join(value.split()) if isinstance(value, str) else value
