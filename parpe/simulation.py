"""Builds the parts of a run and runs the time loop."""

import os
import sys
import traceback
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from parpe._version import __version__
from parpe.case.case import Case
from parpe.case.loading import load_case
from parpe.denormals import flushing_denormals
from parpe.errors import BlowUpError, InputError, ParpeError
from parpe.io import folder, store
from parpe.parallel import launcher, petsc
from parpe.running import console, resources, resuming
from parpe.running.model import Model
from parpe.running.plan import Plan
from parpe.running.recorder import Recorder
from parpe.running.stopping import Deadline, catching_signals
from parpe.stopwatch import Stopwatch


@dataclass(frozen=True)
class Result:
    """How a run ended: `status` is "finished" or "stopped", `out` its folder, `summary` its summary.json."""

    status: str
    out: Path
    summary: dict[str, Any]

    def __repr__(self) -> str:
        return f"<parpe run {self.status} at t = {self.summary['time']:g} s; read it with open_run({str(self.out)!r})>"


def simulate(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    strips: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    max_wall: float | None = None,
    quiet: bool = False,
) -> Result:
    """Run a case, or the file or example of that name. Under MPI, every rank must call this.

    out: the folder for the results; by default a new one under results/.
    strips: the number of strips in y; the ranks of each strip share out the modes.
    resume: go on from the folder's checkpoint, or start if it has none.
    overwrite: replace the folder's results.
    max_wall: stop with a checkpoint before this many seconds have passed.
    quiet: print nothing but warnings.

    Returns the run's `status`, its folder `out` and its `summary`. Raises InputError before the first step,
    BlowUpError if the solution blows up, and ParpeError if a write or the pressure solver fails.
    """
    deadline, everyone = Deadline(max_wall), launcher.world()
    if resume and (overwrite or out is None):
        raise InputError("--resume needs the run's folder as --out, and excludes --overwrite")
    try:
        with ExitStack() as stack:
            petsc.start()
            stack.enter_context(catching_signals())
            stack.enter_context(threadpool_limits(1))
            stack.enter_context(flushing_denormals())
            stack.enter_context(np.errstate(all="ignore"))  # a blow-up is reported once, by the run
            plan = Plan(case if isinstance(case, Case) else load_case(case), everyone, strips)
            run = _Run(plan, stack, deadline, console.Console(plan.layout.is_root, quiet))
            result = run.execute(None if out is None else Path(out).expanduser(), resume, overwrite)
    except ParpeError:
        raise
    except BaseException:
        if everyone.size > 1:  # the other ranks would wait for this one for ever
            traceback.print_exc()
            sys.stderr.flush()
            everyone.abort(1)
        raise
    return result


class _Run:
    def __init__(self, plan: Plan, stack: ExitStack, deadline: Deadline, voice: console.Console) -> None:
        self._plan, self._layout, self._stack, self._deadline, self._voice = plan, plan.layout, stack, deadline, voice
        self._clock, self._step = Stopwatch(), 0
        self._close_together(plan.layout)

    def _close_together(self, item: Any) -> None:
        """Closing is collective, so it is skipped after an error that only this rank may have met."""
        self._stack.push(lambda kind, *_: None if kind and not issubclass(kind, ParpeError) else item.close())

    def execute(self, out: Path | None, resume: bool, overwrite: bool) -> Result:
        plan, layout, stored = self._plan, self._layout, None
        ranks_here = launcher.ranks_on_my_machine()
        with layout.together():
            resources.check_memory(plan.memory_per_rank(), ranks_here)
        existed = out is not None and layout.everyone.collect(os.path.exists(out))[0]
        if out and existed:
            self._claim(out, resume or overwrite)
        if out and resume:
            with layout.together():
                stored = resuming.find_stored(out, plan.case)
                finished = resuming.is_finished(out, plan.case, stored)
            if finished:
                if stored:
                    stored.schedule(plan)
                self._voice.say(f"the run in {out} has finished already; a later time.end would extend it")
                return Result("finished", out, folder.read_summary(out))

        with layout.together():
            if layout.is_root:
                resources.check_disk(plan, out or Path(), overwrite or resume)
        self._model = model = Model(plan, stored)
        self._close_together(model)
        if stored:
            stored.check_signature(model.signature(stored.time))
        with layout.together():
            if layout.is_root:
                out = out or folder.new_folder(plan.case._name)
        self._out = layout.everyone.collect(out)[0]
        if not existed:
            self._claim(self._out, False)
        self._begin(stored)
        return self._finish()

    def _claim(self, out: Path, may_hold_results: bool) -> None:
        with self._layout.together():
            if self._layout.is_root:
                self._stack.enter_context(closing(folder.claim(out)))
                if not may_hold_results and (found := folder.results_in(out)):
                    raise InputError(
                        f"{out} already holds results ({found[0]}). Go on with --resume, replace them with "
                        "--overwrite, or name another folder with --out"
                    )

    def _begin(self, stored: resuming.Stored | None) -> None:
        plan, layout, model = self._plan, self._layout, self._model
        krylov = model.main.scheme.projection and model.main.scheme.projection.krylov
        plan.warnings += plan.scheme.cautions(plan.equations, model.schedule.dt, model.schedule.end)
        self._voice.say(
            f"parpe {__version__}: {plan.case._name} → {self._out}",
            f"{'ranks':10}{layout.everyone.size} ({launcher.library()}): {layout.groups} mode groups × {layout.strips} strips",
            f"{'pressure':10}{f'PETSc KSP, {krylov.description}' if krylov else 'direct transform solver, without PETSc'}",
            *console.describe(plan, model.schedule),
            f"{'start':10}from the checkpoint at t = {stored.time:g} s" if stored else
            f"{'start':10}projecting mode 0 on its boundary conditions removed {model.removed_at_start:.3g} m/s r.m.s.",
        )  # fmt: skip
        self._voice.warn(*plan.warnings)
        self._step, self._earlier = stored.step if stored else 0, folder.read_summary(self._out) if stored else {}
        for kind, remarks in (("notes", plan.notes), ("warnings", plan.warnings)):
            remarks += [each for each in self._earlier.get(kind, ()) if each not in remarks]
        with layout.together():
            if layout.is_root:
                if not stored:
                    folder.clear(self._out)
                store.write_json(self._out / folder.SUMMARY, self._summary("running"))
                folder.write_case(self._out, str(plan.case))
        with self._clock("output"):
            self._recorder = Recorder(self._out, plan, model, stored, self._stack)
            if not stored:
                self._recorder.record(0)

    def _loop(self) -> str | None:
        """Returns the reason if it stops early."""
        model, recorder, schedule = self._model, self._recorder, self._model.schedule
        checkpoint_seconds = self._plan.disk(0) / 2 / 100e6  # a slow disk's, until one has been timed
        self._clock.seconds["start-up"] = monotonic() - self._deadline.began - self._clock.seconds["output"]
        self._deadline.reasons(0.0)
        while self._step < schedule.steps:
            with self._clock("steps"):
                model.advance(*schedule.at(self._step))
            self._step += 1
            with self._clock("output"):
                recorder.record(self._step)
            self._voice.progress(self._step, schedule)
            signalled, late = self._layout.agree(*self._deadline.reasons(checkpoint_seconds))
            last = self._step == schedule.steps
            if last or signalled or late or schedule.passes(self._step, self._plan.case.output.checkpoint_interval):
                began = monotonic()
                with self._clock("checkpoints"):
                    recorder.checkpoint(self._step)
                checkpoint_seconds = monotonic() - began
            if (signalled or late) and not last:
                return "a signal asked for it" if signalled else "--max-wall is nearly used up"
        return None

    def _finish(self) -> Result:
        try:
            reason = self._loop()
        except BlowUpError as error:
            kept = "could not be written"
            with suppress(ParpeError):
                kept = f"is in {self._recorder.keep_last_good()}"
                self._conclude("blew-up", str(error))
            raise BlowUpError(f"{error}. The last good state {kept}") from None
        except ParpeError as error:
            with suppress(ParpeError):
                self._conclude("failed", str(error))
            raise
        summary = self._conclude("stopped" if reason else "finished", reason)
        if reason:
            self._voice.say(f"stopped at t = {summary['time']:g} s with a checkpoint, as {reason}; go on with --resume")
        else:
            case, recorder = self._plan.case, self._recorder
            like_the_paper = case._name == "paper" or case.numerics.scheme == "split-upwind"
            self._voice.say(
                *(console.outcome(recorder.latest, recorder.tallies, like_the_paper) if recorder.latest else ()),
                f"finished in {summary['wall_seconds']:.1f} s, {summary['ms_per_step']:.3g} ms a step; results in {self._out}",
            )
        return Result(summary["status"], self._out, summary)

    def _conclude(self, status: str, reason: str | None) -> dict[str, Any]:
        self._recorder.update_tallies()
        summary = self._summary(status) | {"reason": reason, "figures": self._recorder.tallies}
        with self._layout.together():
            if self._layout.is_root:
                store.write_json(self._out / folder.SUMMARY, summary)
        return self._layout.everyone.collect(summary if self._layout.is_root else None)[0]

    def _summary(self, status: str) -> dict[str, Any]:
        plan, layout, main, schedule = self._plan, self._layout, self._model.main, self._model.schedule
        timed_steps = max(main.steps - 2, 1)
        return {
            "status": status, "name": plan.case._name, "parpe_version": __version__,
            "ranks": layout.everyone.size, "mode_groups": layout.groups, "strips": layout.strips, "mpi": launcher.library(),
            "pressure_solver": "petsc" if petsc.start() else "direct",
            "steps": self._step, "planned_steps": schedule.steps, "dt": schedule.dt, "time": schedule.at(self._step)[0],
            "ms_per_step": main.ms_per_step or self._earlier.get("ms_per_step", 0.0),
            "ms_per_step_by_phase": {phase: 1e3 * each / timed_steps for phase, each in main.scheme.clock.seconds.items()},
            "wall_seconds": monotonic() - self._deadline.began, "wall_seconds_by_phase": dict(self._clock.seconds),
            "notes": plan.notes, "warnings": plan.warnings,
        }  # fmt: skip
