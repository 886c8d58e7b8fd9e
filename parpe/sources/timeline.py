"""A field's records on the run's clock: which times they cover, and their weights at any time."""

import numpy as np

from parpe.arrays import Array
from parpe.mesh.interpolation import cubic_stencil, lagrange
from parpe.readers.gridded import GriddedFiles, GriddedVariable

_SAME = 1e-3  # of a field's size: two files may be packed differently
_GAP = 3  # usual intervals


class Timeline:
    """t = 0 is at `origin` on the files' time axis. Of records with one time, the variable keeps the first."""

    def __init__(self, files: GriddedFiles, variable: GriddedVariable, origin: float) -> None:
        self._files, self._variable, self._origin = files, variable, origin
        axis = variable.axes["time"]
        steps = np.diff(axis.positions)
        repeats = np.flatnonzero(steps <= min(axis.slack, 1e-3 * steps.max(initial=0)))
        for record in repeats:
            self._check_repeat(record)
        variable.axes["time"] = axis.part(np.delete(np.arange(len(axis.places)), repeats + 1))
        self.times = variable.axes["time"].positions - origin

    def _check_repeat(self, record: int) -> None:
        variable = self._variable
        rows, columns = (np.arange(len(variable.axes[kind].places)) for kind in "yx")
        sides = (np.unique(rows[[0, -1]]), columns), (rows, np.unique(columns[[0, -1]]))
        first, second = (
            np.nan_to_num(np.concatenate([variable.read(each, *side).ravel() for side in sides]))
            for each in (record, record + 1)
        )
        if np.abs(first - second).max() > _SAME * np.abs(first).max() + 1e-12:
            raise self._files.refuse(
                f"{variable.record_name(record)} and {variable.record_name(record + 1)} have the same time, but "
                f"{variable.name} differs"
            )

    @property
    def span(self) -> tuple[float, float]:
        """A mean covers its bounds, not just their middle."""
        first, last = self._variable.span
        return first - self._origin, last - self._origin

    def within(self, start: float, end: float) -> Array:
        """The times of the records between these two, which the data must cover."""
        variable, (first, last) = self._variable, self.span
        slack = variable.axes["time"].slack + 1e-9 * end
        if first > start + slack or last < end - slack:
            raise self._files.refuse(
                f"{variable.name} covers t from {first:.9g} to {last:.9g} s, but the run needs {start:.9g} "
                f"to {end:.9g} s. Check time.start and time.end, and that {self._files.setting} names all the files"
            )
        self._report_gap(start, end)
        return self.times[(self.times > start + slack) & (self.times < end - slack)]

    def _report_gap(self, start: float, end: float) -> None:
        steps = np.diff(self.times)
        if len(steps) < 2:
            return
        around = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
        needed = (self.times[1:] > start) & (self.times[:-1] < end)
        for gap in np.flatnonzero(needed & (steps > _GAP * np.maximum(around, np.median(steps))))[:1]:
            self._files.remarks.warn(
                f"{self._files.setting} has a gap: no records from t = {self.times[gap]:.9g} to {self.times[gap + 1]:.9g} s, "
                "where the data are interpolated. Is a file missing?"
            )

    def weights(self, time: float) -> dict[int, float]:
        """Of the nearest records, for a cubic."""
        stencil = cubic_stencil(self.times, time)
        weights = lagrange(self.times[stencil], np.array([time]))[0]
        return {record: weight for record, weight in zip(stencil, weights.tolist()) if weight}
