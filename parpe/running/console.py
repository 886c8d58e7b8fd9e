"""Where a run prints, and its progress. Only rank 0 speaks."""

import os
import sys
from contextlib import suppress
from time import monotonic

import psutil

from parpe.display import duration
from parpe.planning.schedule import Schedule


def _on_terminal() -> bool:
    """A launcher hands its ranks a terminal or a pipe whatever its own output is, so that is what counts."""
    if not any(name.startswith(("OMPI_COMM_WORLD", "PMI_")) for name in os.environ):
        return sys.stdout.isatty()
    with suppress(OSError, psutil.Error):
        for process in psutil.Process().parents():
            if process.name().startswith(("mpirun", "mpiexec", "orterun", "prterun")):
                return os.readlink(f"/proc/{process.pid}/fd/1").startswith(("/dev/pts", "/dev/tty"))
    return False


def _in_notebook() -> bool:
    """Jupyter's kernel puts a stream of its own in place. That is no terminal, but a carriage return works in it."""
    return type(sys.stdout).__module__.startswith("ipykernel.")


class Console:
    def __init__(self, is_root: bool, quiet: bool) -> None:
        self._is_root, self._speaks = is_root, is_root and not quiet
        self._has_bar = self._speaks and (_in_notebook() or _on_terminal())
        self._first: tuple[float, int] | None = None
        self._shown, self._bar_width = (0.0, 0), 0

    def say(self, *lines: str) -> None:
        self._print("\n" * bool(self._bar_width) + "\n".join(lines) + "\n")
        self._bar_width = 0

    def warn(self, *messages: str) -> None:
        for message in messages if self._is_root else ():
            # In one write, since mpirun merges the ranks' streams, and can part an unbuffered line from its end.
            print(f"parpe: warning: {message}\n", end="", file=sys.stderr, flush=True)

    def _print(self, text: str) -> None:
        if self._speaks:
            with suppress(OSError):  # a closed pipe or a full log is no reason to lose the run
                encoding = sys.stdout.encoding or "utf-8"
                print(text.encode(encoding, "replace").decode(encoding), end="", flush=True)

    def progress(self, step: int, schedule: Schedule) -> None:
        """A bar on a terminal or in a notebook; elsewhere a line at each tenth of the run, and at least every minute."""
        now, tenth = monotonic(), 10 * step // schedule.steps
        if self._first is None:
            self._first, self._shown = (now, step), (now, tenth)
        overdue = now - self._shown[0] >= (0.2 if self._has_bar else 60)
        if not (overdue or tenth > self._shown[1] or step == schedule.steps):
            return
        self._shown = now, tenth
        left = (now - self._first[0]) / max(step - self._first[1], 1) * (schedule.steps - step)
        reached = duration(schedule.at(step)[0], schedule.end)
        text = f"{step / schedule.steps:4.0%}  step {step}/{schedule.steps}  t = {reached}  {left:.0f} s left"
        if self._has_bar:
            # Blanks wipe out the end of a longer line, since a notebook knows no code that does.
            bar = f"[{'#' * (24 * step // schedule.steps):.<24}] {text}".ljust(self._bar_width)
            self._print(f"\r{bar}")
            self._bar_width = len(bar)
        else:
            self.say(text)
