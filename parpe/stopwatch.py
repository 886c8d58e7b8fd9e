"""Wall time by phase."""

from collections import defaultdict
from time import perf_counter


class Stopwatch:
    """`with stopwatch("pressure"): ...` adds to seconds["pressure"]. An inner phase pauses the outer one."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._phases: list[str] = []
        self._since = 0.0

    def __call__(self, phase: str) -> "Stopwatch":
        self._charge()
        self._phases.append(phase)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._charge()
        self._phases.pop()

    def _charge(self) -> None:
        now = perf_counter()
        if self._phases:
            self.seconds[self._phases[-1]] += now - self._since
        self._since = now
