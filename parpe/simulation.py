"""Builds the parts of a run and runs the time loop."""

import functools
import math
import numbers
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from time import monotonic
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from parpe.case.case import Case, resolved
from parpe.case.kinds import as_path
from parpe.case.loading import load_case
from parpe.dynamics import linearity
from parpe.errors import BlowUpError, InputError, ParpeError
from parpe.kernels.cache import while_compiling
from parpe.kernels.denormals import flushing_denormals
from parpe.parallel import launcher, petsc
from parpe.parallel.agreement import Agreement
from parpe.parallel.team import Team
from parpe.planning import resources, resuming
from parpe.planning.layouts import Wish, layouts_of
from parpe.planning.plan import Plan
from parpe.readers import netcdf
from parpe.running import messages, stopping
from parpe.running.console import Console
from parpe.running.destination import Destination
from parpe.running.model import Model
from parpe.running.overturning import report_on_convection
from parpe.running.recorder import Recorder
from parpe.running.result import Result
from parpe.running.stopping import Deadline
from parpe.running.summary import summarise
from parpe.stopwatch import Stopwatch


def simulate(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    strips: int | None = None,
    panels: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    max_wall: float | None = None,
    quiet: bool = False,
) -> Result:
    """Run a case, or the file or example of that name. Under MPI, every rank must call this.

    out: the folder for the results; by default a new one under results/.
    strips, panels: into how many parts the ranks cut y, and x; the ranks of each part share out the modes.
        By default the layout is chosen for speed.
    resume: go on from the folder's checkpoint, or start if it has none.
    overwrite: replace the folder's results.
    max_wall: stop with a checkpoint before this many seconds have passed.
    quiet: print nothing but warnings.

    Returns the run's `status`, its folder `out` and its `summary`. Raises InputError before the first step,
    BlowUpError if the solution blows up, and ParpeError if a write or the pressure solver fails.
    Ctrl-C raises KeyboardInterrupt after the step has been finished and a checkpoint written.
    After the signal TERM the stopped run is returned, and any further call raises SystemExit with the status 75.
    """
    deadline, everyone = Deadline(max_wall), launcher.world()
    voice, wish = Console(everyone.rank == 0, quiet), Wish(strips, panels)
    if everyone.max(stopping.terminated()):
        voice.warn("the signal TERM has asked this program to end, so no further run starts")
        raise SystemExit(stopping.STOPPED)
    with _aborting_on_surprises(everyone), ExitStack() as stack:
        with Agreement(everyone).together():
            _check_options(out, wish, resume, overwrite, max_wall)
            whole, folder = resolved(load_case(case)), None if out is None else as_path(out, "--out")
        petsc.start()
        stack.enter_context(stopping.catching_signals())
        stack.enter_context(
            while_compiling(
                lambda: voice.say("compiling kernels; later runs need not wait for this"), stopping.signalled
            )
        )
        stack.enter_context(_thread_pools(len(sys.modules)).limit(limits=1))
        stack.enter_context(flushing_denormals())
        stack.enter_context(np.errstate(all="ignore"))  # a blow-up is reported once, by the run
        stack.callback(netcdf.close_all)

        destination = Destination(folder, whole, Agreement(everyone), stack, resume, overwrite)
        if destination.finished:
            voice.say(f"the run in {destination.path} has finished already; a later time.end would extend it")
            return Result("finished", destination.path, destination.earlier)
        ranks_here = launcher.ranks_on_my_machine()
        with Agreement(everyone).together():  # planning a coast takes long, and much memory itself
            resources.check_memory(
                resources.least_memory(whole, layouts_of(whole).choose(everyone.size, wish)), ranks_here
            )
        plan = Plan(whole, everyone, wish, destination.stored)
        _close_together(stack, plan.layout)
        with plan.layout.together():
            resources.check_memory(resources.memory_per_rank(plan, plan.layout.shape), ranks_here)
        destination.admit(plan)
        model = Model(plan, destination.stored)
        _close_together(stack, model)
        if destination.stored:
            resuming.check_signature(destination.stored, plan, model.signature(destination.stored.time))
        destination.prepare()
        voice.say(*messages.opening(model, destination.path, destination.stored))
        if reason := petsc.why_unusable():
            plan.remarks.warn(f"{reason}, so parpe's own solver finds the pressure")
        result = _Run(model, destination, stack, deadline, voice).finish()
        interrupted = plan.layout.agree(stopping.interrupted())[0]
    if interrupted:  # a script's loop over cases must end too
        raise stopping.Interrupted(result.status, result.out)
    return result


@functools.lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search through all loaded libraries is slow, and can find more only once more `modules` have been imported."""
    return ThreadpoolController()


def _check_options(out: Any, wish: Wish, resume: bool, overwrite: bool, max_wall: Any) -> None:
    if resume and (overwrite or out is None):
        raise InputError("--resume needs the run's folder as --out, and excludes --overwrite")
    for name, count in wish._asdict().items():
        if not (count is None or isinstance(count, numbers.Integral)):
            raise InputError(f"{name} must be a whole number, not {count!r}")
    if not (max_wall is None or (isinstance(max_wall, numbers.Real) and not math.isnan(max_wall))):
        raise InputError(f"max_wall must be a number of seconds, not {max_wall!r}")


@contextmanager
def _aborting_on_surprises(everyone: Team) -> Iterator[None]:
    """A ParpeError reaches all ranks. After any other, they would wait for this one for ever."""
    try:
        yield
    except ParpeError:
        raise
    except BaseException as surprise:
        if everyone.size > 1:
            if not isinstance(surprise, KeyboardInterrupt):
                traceback.print_exc()
            sys.stderr.flush()
            everyone.abort(1)
        raise


def _close_together(stack: ExitStack, item: Any) -> None:
    """Closing is collective, so it is skipped after an error that only this rank may have met."""
    stack.push(lambda kind, *_: None if kind and not issubclass(kind, ParpeError) else item.close())


class _Run:
    """The time loop, from the start or the checkpoint to the last summary."""

    def __init__(
        self, model: Model, destination: Destination, stack: ExitStack, deadline: Deadline, voice: Console
    ) -> None:
        self._model, self._destination, self._deadline, self._voice = model, destination, deadline, voice
        self._clock, self._step = Stopwatch(), destination.stored.step if destination.stored else 0
        self._clock.seconds["start-up"] = monotonic() - deadline.began
        self._warned = 0
        self._warn()
        self._write_summary("running")
        with self._noting_failure(lambda reason: self._write_summary("failed", reason=reason)), self._clock("output"):
            destination.write_case()
            self._recorder = Recorder(destination.path, model, destination.stored, stack)
            if not destination.stored:
                self._recorder.record(0)

    def _warn(self) -> None:
        """Of what has come to light since the last time."""
        warnings = self._model.plan.remarks.warnings
        self._voice.warn(*warnings[self._warned :])
        self._warned = len(warnings)

    @contextmanager
    def _noting_failure(self, conclude: Callable[[str], object]) -> Iterator[None]:
        try:
            yield
        except BlowUpError:
            raise
        except ParpeError as error:
            with suppress(ParpeError):
                conclude(str(error))
            raise
        except (KeyboardInterrupt, Exception) as error:
            if self._model.plan.layout.everyone.size == 1:  # other ranks could be anywhere in the step
                reason = "a second Ctrl-C cut it short" if isinstance(error, KeyboardInterrupt) else repr(error)
                with suppress(ParpeError):
                    self._write_summary("failed", reason=reason, **self._figures())
            raise

    def _figures(self) -> dict[str, Any]:
        return {"figures": self._recorder.tallies} if hasattr(self, "_recorder") else {}

    def _report_unread_options(self) -> None:
        """After a step, since PETSc reads some only when it first solves."""
        plan, read = self._model.plan, petsc.options_read()
        if unread := [name for name, is_read in zip(read, plan.layout.agree(*read.values())) if not is_read]:
            plan.remarks.warn(
                f"PETSc has not read {', '.join(unread)}. Check the spelling, and whether this solver has it"
            )
            self._warn()

    def _loop(self) -> str | None:
        """Returns the reason if it stops early."""
        model, plan, schedule = self._model, self._model.plan, self._model.schedule
        checkpoint_seconds = resources.disk(plan, 0) / 2 / 100e6  # a slow disk's, until one has been timed
        self._deadline.start_stepping()
        first = self._step
        while self._step < schedule.steps:
            with self._clock("steps"):
                model.advance(*schedule.at(self._step))
            if self._step == first:
                self._report_unread_options()
            self._step += 1
            with self._clock("output"):
                self._recorder.record(self._step)
            self._voice.progress(self._step, schedule)
            signalled, late = plan.layout.agree(*self._deadline.reasons(checkpoint_seconds))
            last = self._step == schedule.steps
            if last or signalled or late or schedule.passes(self._step, plan.case.output.checkpoint_interval):
                began = monotonic()
                with self._clock("checkpoints"):
                    self._recorder.checkpoint(self._step)
                checkpoint_seconds = monotonic() - began
            if (signalled or late) and not last:
                return "a signal asked for it" if signalled else "--max-wall is nearly used up"
        return None

    def finish(self) -> Result:
        try:
            with self._noting_failure(lambda reason: self._conclude("failed", reason)):
                reason = self._loop()
                with self._clock("output"):
                    on_the_tide = [] if reason else self._recorder.write_tides()
        except BlowUpError as error:
            kept = "could not be written"
            with suppress(ParpeError):
                kept = f"is in {self._recorder.keep_last_good()}"
                self._conclude("blew-up", str(error))
            raise BlowUpError(f"{error}. The last good state {kept}") from None
        linearity.check_result(self._model.plan, max(domain.peak for domain in self._model.domains))
        report_on_convection(self._recorder.latest, self._model.plan.remarks)
        summary = self._conclude("stopped" if reason else "finished", reason)
        self._voice.say(
            *messages.closing(
                self._model.plan.case, self._destination.path, summary, self._recorder.latest, on_the_tide
            )
        )
        self._warn()
        return Result(summary["status"], self._destination.path, summary)

    def _conclude(self, status: str, reason: str | None) -> dict[str, Any]:
        self._recorder.update_tallies()
        return self._write_summary(status, reason=reason, figures=self._recorder.tallies)

    def _write_summary(self, status: str, **more: Any) -> dict[str, Any]:
        summary = summarise(self._model, status, self._step, self._destination.earlier)
        wall = {"wall_seconds": monotonic() - self._deadline.began, "wall_seconds_by_phase": dict(self._clock.seconds)}
        return self._destination.write_summary(summary | wall | more)
