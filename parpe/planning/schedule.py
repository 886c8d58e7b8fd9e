"""When the steps fall, and which of them are written."""

import bisect
import math
from dataclasses import dataclass
from functools import cached_property

from parpe.case.settings import MAX_STEPS
from parpe.errors import InputError

MAX_SNAPSHOTS = 1_000_000
_SERIES_POINTS = 64
_SLACK = 1e-6  # of a step


@dataclass(frozen=True)
class Schedule:
    """Steps of `dt` from a start to `end`. Where an output time is in the way, a stretch takes equal shorter steps.

    With `fixed` steps, output falls on the step nearest to each multiple of `interval` instead.
    """

    end: float
    dt: float
    fixed: bool
    interval: float | None
    start_time: float = 0.0
    start_step: int = 0

    @classmethod
    def new(cls, end: float, steps: int | None, interval: float | None, longest_step: float) -> "Schedule":
        if steps:
            return cls(end, end / steps, True, interval)
        if end > longest_step * MAX_STEPS:
            raise InputError(
                f"time.end = {end:g} s would take {end / longest_step:.3g} steps of {longest_step:.3g} s. "
                "Check the units of the case: they are metres and seconds"
            )
        stretch = min(interval or end, end)
        return cls(end, stretch / max(math.ceil(stretch / longest_step), 1), False, interval)

    def shortened(self, longest_step: float, time: float, step: int) -> "Schedule":
        """With shorter steps from this one on. Fixed steps are divided, so that their output stays where it was."""
        dt = Schedule.new(self.end - time, None, self.interval, longest_step).dt if self.end > time else self.dt
        if self.fixed:
            dt = self.dt / math.ceil(self.dt / longest_step)
        return Schedule(self.end, dt, self.fixed, self.interval, time, step)

    def __post_init__(self) -> None:
        if self.end / max(self.interval or math.inf, self.dt * self.fixed) > MAX_SNAPSHOTS:
            raise InputError(f"output.interval = {self.interval:g} s gives more than {MAX_SNAPSHOTS} snapshots")

    @cached_property
    def _marks(self) -> tuple[list[int], list[float]]:
        """The steps and times of the start and of each later snapshot."""
        steps, times = [self.start_step], [self.start_time]
        for time in [*self._output_times(), self.end]:
            if time > times[-1] + _SLACK * self.dt:
                steps.append(steps[-1] + math.ceil((time - times[-1]) / self.dt - _SLACK))
                times.append(time)
        return steps, times

    def _output_times(self) -> list[float]:
        interval = max(self.interval or math.inf, self.dt * self.fixed)
        times = [count * interval for count in range(1, int(self.end / interval) + 1)]
        if self.fixed:
            times = [round(time / self.dt) * self.dt for time in times]
        # An interval such as 333.33 in 1000 must not leave a sliver of a step before the end.
        return [time for time in times if time < self.end - 0.01 * self.dt]

    @property
    def steps(self) -> int:
        return self._marks[0][-1]

    def at(self, step: int) -> tuple[float, float]:
        """The time after `step` steps, and the length of the next."""
        steps, times = self._marks
        mark = bisect.bisect_right(steps, step) - 1
        if step == self.steps:
            return times[-1], self.dt
        dt = (times[mark + 1] - times[mark]) / (steps[mark + 1] - steps[mark])
        if not math.isclose(dt, self.dt, rel_tol=1e-9):
            return times[mark] + (step - steps[mark]) * dt, dt
        # Counting from t = 0 where possible makes an extended run the same as one that was long from the start.
        regular = step > steps[mark] and math.isclose(times[mark], steps[mark] * self.dt, rel_tol=1e-12)
        return step * self.dt if regular else times[mark] + (step - steps[mark]) * self.dt, self.dt

    @cached_property
    def snapshots(self) -> set[int]:
        return set(self._marks[0][self.start_step > 0 :])

    @cached_property
    def series(self) -> set[int]:
        return self.snapshots | set(range(0, self.steps, max(self.steps // _SERIES_POINTS, 1)))

    def nearest_step(self, time: float) -> int:
        """From this schedule's start on. For a time beyond its end, one more than it has."""

        def is_reached(step: int) -> bool:
            now, dt = self.at(step)
            return now + dt / 2 >= time

        return self.start_step + bisect.bisect_left(range(self.start_step, self.steps + 1), True, key=is_reached)

    def nearest_time(self, time: float) -> float:
        return self.at(step)[0] if (step := self.nearest_step(time)) <= self.steps else math.inf

    def of_floats(self, release: float, interval: float | None) -> set[int]:
        """The steps at which floats are recorded: from their release on, and always at the end."""
        first, chosen = self.nearest_step(release), self.series
        if interval:
            if (count := int(self.end / (interval := max(interval, self.dt)))) > MAX_SNAPSHOTS:
                raise InputError(f"floats.interval = {interval:g} s gives more than {MAX_SNAPSHOTS} records")
            chosen = {self.nearest_step(release + each * interval) for each in range(count + 1)}
        return {step for step in (first, *chosen, self.steps) if first <= step <= self.steps}

    def passes(self, step: int, interval: float | None) -> bool:
        """Whether the step that ends at `step` reaches a multiple of `interval`."""
        before, after = (self.at(each)[0] + _SLACK * self.dt for each in (step - 1, step))
        return interval is not None and before // interval < after // interval
