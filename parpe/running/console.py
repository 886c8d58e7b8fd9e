"""What a run prints. Only rank 0 speaks."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from time import monotonic
from typing import Any

import psutil

from parpe.arrays import FIELDS, UNITS
from parpe.running.plan import Plan
from parpe.running.resources import size_text
from parpe.running.schedule import Schedule
from parpe.vertical.modes import regime

_PAPER_CLAIMS = {"u": "1e-2", "v": "1e-2", "psi": "1e-2", "w": "1e-1", "phi": "none"}


def _on_terminal() -> bool:
    """A launcher hands its ranks a terminal or a pipe whatever its own output is, so that is what counts."""
    if not any(name.startswith(("OMPI_COMM_WORLD", "PMI_")) for name in os.environ):
        return sys.stdout.isatty()
    with suppress(OSError, psutil.Error):
        for process in psutil.Process().parents():
            if process.name().startswith(("mpirun", "mpiexec", "orterun", "prterun")):
                return os.readlink(f"/proc/{process.pid}/fd/1").startswith(("/dev/pts", "/dev/tty"))
    return False


class Console:
    def __init__(self, is_root: bool, quiet: bool) -> None:
        self._is_root, self._speaks = is_root, is_root and not quiet
        self._on_terminal = self._speaks and _on_terminal()
        self._first: tuple[float, int] | None = None
        self._shown, self._bar_open = (0.0, 0), False

    def say(self, *lines: str) -> None:
        self._print("\n" * self._bar_open + "\n".join(lines) + "\n")
        self._bar_open = False

    def warn(self, *messages: str) -> None:
        for message in messages if self._is_root else ():
            print(f"parpe: warning: {message}", file=sys.stderr, flush=True)

    def _print(self, text: str) -> None:
        if self._speaks:
            with suppress(OSError):  # a closed pipe or a full log is no reason to lose the run
                encoding = sys.stdout.encoding or "utf-8"
                print(text.encode(encoding, "replace").decode(encoding), end="", flush=True)

    def progress(self, step: int, schedule: Schedule) -> None:
        """A bar on a terminal; elsewhere a line at each tenth of the run, and at least every minute."""
        now, tenth = monotonic(), 10 * step // schedule.steps
        self._first = self._first or (now, step)
        if not self._shown[0]:
            self._shown = now, tenth
        if (
            tenth == self._shown[1]
            and now - self._shown[0] < (0.2 if self._on_terminal else 60)
            and step < schedule.steps
        ):
            return
        self._shown = now, tenth
        left = (now - self._first[0]) / max(step - self._first[1], 1) * (schedule.steps - step)
        text = f"{step / schedule.steps:4.0%}  step {step}/{schedule.steps}  t = {schedule.at(step)[0]:.6g} s  {left:.0f} s left"
        if self._on_terminal:
            self._print(f"\r[{'#' * (24 * step // schedule.steps):.<24}] {text}\x1b[K")
            self._bar_open = True
        else:
            self.say(text)


def describe(plan: Plan, schedule: Schedule) -> Iterator[str]:
    case, physics = plan.case, plan.case.physics
    for name, grid in plan.grids.items():
        yield (
            f"{name:10}{grid.nx} × {grid.ny} cells of {grid.dx / 1e3:g} × {grid.dy / 1e3:g} km; x from "
            f"{grid.x[0] / 1e3:g} to {grid.x[-1] / 1e3:g} km, y from {grid.y[0] / 1e3:g} to {grid.y[-1] / 1e3:g} km"
        )
    regimes: dict[str, list[int]] = {}
    for mode, speed in enumerate(plan.modes.speeds[1:], 1):
        regimes.setdefault(regime(speed, physics.mean_flow), []).append(mode)
    spans = (f"{each[0]}{f' to {each[-1]}' * (len(each) > 1)} {name}" for name, each in regimes.items())
    yield f"{'modes':10}{'; '.join([f'0 to {case.domain.modes} in a mean flow of {physics.mean_flow:g} m/s', *spans])}"
    yield f"{'scheme':10}{case.numerics.scheme}, {'non' * physics.nonlinear}linear, {case.boundary.kind} boundaries"
    yield f"{'time':10}{schedule.steps} steps of {schedule.dt:.6g} s to {schedule.end:g} s"
    memory, disk = size_text(plan.memory_per_rank()), size_text(plan.disk(len(schedule.snapshots)))
    yield f"{'needs':10}{memory} of memory a rank, {disk} of disk for {len(schedule.snapshots)} snapshots"
    for note in plan.notes:
        yield f"{'note':10}{note}"


def outcome(latest: Mapping[str, Any], tallies: Mapping[str, float], with_claims: bool) -> Iterator[str]:
    """The table of norms at the end and, with a nest, of its worst errors at the snapshots."""
    nested = "error_u_l2" in latest
    yield ""
    yield f"{'':14}{'norms at the end':22}" + "nest against parent, worst snapshot" * nested
    yield (
        f"{'':14}{'L2':11}{'Linf':11}"
        + f"{'L2':11}{'Linf':11}" * nested
        + "the paper's claim" * (nested and with_claims)
    )
    for name in FIELDS:
        line = f"{name:5}{UNITS[name]:9}" + "".join(
            f"{latest[f'main_{name}_{norm}']:<11.3e}" for norm in ("l2", "linf")
        )
        if nested:
            errors = (tallies.get(f"error_{name}_{norm}", float("nan")) for norm in ("l2", "linf"))
            line += "".join(f"{error:<11.2e}" for error in errors) + _PAPER_CLAIMS[name] * with_claims
        yield line.rstrip()
    regions = {"main": "main domain", "window": "its window on the nest", "nest": "nest"}
    means = (
        f"{latest[key]:.3e} ({name})" for region, name in regions.items() if (key := f"{region}_divergence") in latest
    )
    yield f"mean absolute divergence, 1/s: {', '.join(means)}"
    yield f"mode 0 keeps a divergence of at most {tallies['mode_0_divergence']:.1e} of |u|/Δx"
    if tallies["inflow_correction"] > 1e-12:
        yield f"its net inflow was corrected by at most {tallies['inflow_correction']:.2g} m/s all round the sides"
