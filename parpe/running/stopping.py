"""Reasons to stop early: a signal, or the wall clock."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

_received: list[int] = []


@contextmanager
def catching_signals() -> Iterator[None]:
    """Within the block, USR2 and TERM only ask for a checkpoint. USR1 is left to MPICH."""
    numbers = (signal.SIGUSR2, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda caught, _: _received.append(caught)) for number in numbers}
    try:
        yield
    finally:
        _received.clear()
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


class Deadline:
    """Tells after each step whether this rank wants to stop."""

    def __init__(self, max_wall: float | None) -> None:
        self._max_wall, self.began = max_wall, monotonic()
        self._last, self._longest = self.began, 0.0

    def start_stepping(self) -> None:
        self._last = monotonic()

    def reasons(self, checkpoint_seconds: float) -> tuple[bool, bool]:
        """(a signal came, time is short). Time is short when one more step and a checkpoint might not fit."""
        now = monotonic()
        self._longest, self._last = max(self._longest, now - self._last), now
        reserve = 2 * (self._longest + checkpoint_seconds) + min(0.5 + 0.01 * (self._max_wall or 0), 60)
        return bool(_received), self._max_wall is not None and now - self.began + reserve > self._max_wall
