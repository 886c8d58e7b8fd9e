"""What a tracer's settings give on its levels: from formulas, or from files.

Files are interpolated linearly, so that they bring no value beyond their own range.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.background.basis import VerticalBasis
from parpe.case.fields import MAX_VALUE, Field
from parpe.case.resolved import ResolvedCase
from parpe.case.tracers import PARTS
from parpe.errors import InputError
from parpe.readers import limits, units
from parpe.readers.field_names import Wanted
from parpe.readers.gridded import GriddedFiles
from parpe.readers.request import Request
from parpe.readers.window import MOST_VALUES, cut
from parpe.remarks import Remarks
from parpe.sources.case_files import CaseFiles
from parpe.sources.filling import filled_everywhere
from parpe.sources.formulas import mode_functions
from parpe.sources.local import local_mode_functions
from parpe.sources.timeline import Timeline

SAMPLES = 4  # heights in each level, whose values give its mean
_CHUNK = 2_000_000  # values at once
# A tracer without a unit takes only files that have none. UDUNITS would scale one in ppm, and leave the formulas as they are.
_PLAIN_NUMBER = (("-|none|dimensionless|unitless|nondimensional", "1"), (".*", "ambiguous"))


class Places(NamedTuple):
    """Columns of water with so many levels. `depths` is (y, x) in m; or (1, 1), if they are all alike."""

    x: Array
    y: Array
    depths: Array
    basis: VerticalBasis
    levels: int

    def heights(self) -> Array:
        """Of the samples, (level and sample, ·, ·) in m. They lie evenly within each level."""
        edges = self.basis.stretching.heights(np.linspace(0, 1, self.levels + 1)[:, None, None], self.depths)
        offsets = ((np.arange(SAMPLES) + 0.5) / SAMPLES)[:, None, None]
        return (edges[:-1, None] + offsets * np.diff(edges, axis=0)[:, None]).reshape(-1, *self.depths.shape)

    def in_chunks(self) -> list["Places"]:
        rows = max(_CHUNK // (SAMPLES * self.levels * len(self.x)), 1)
        parts = (slice(first, first + rows) for first in range(0, len(self.y), rows))
        return [
            self._replace(y=self.y[part], depths=self.depths[part if len(self.depths) > 1 else ...]) for part in parts
        ]


def level_means(samples: Array) -> Array:
    """One sample stands for all levels."""
    return samples.reshape(-1, SAMPLES, *samples.shape[1:]).mean(axis=1) if len(samples) > 1 else samples


class TracerData(ABC):
    """One setting of one tracer."""

    setting: str
    is_zero = False
    is_steady: bool
    varies_with_z: bool

    @abstractmethod
    def samples(self, places: Places, time: float) -> Array:
        """(level and sample, y, x); or (1, y, x) if it does not vary with z."""

    def means(self, places: Places, time: float) -> Array:
        """(level or 1, y, x)."""
        return np.concatenate([level_means(self.samples(each, time)) for each in places.in_chunks()], axis=1)

    def reader(self, places: Places) -> Callable[[float], Array]:
        """The same as a function of time, for use at every step."""
        steady = self.means(places, 0.0) if self.is_steady else None
        return self._changing(places) if steady is None else lambda _: steady

    @abstractmethod
    def _changing(self, places: Places) -> Callable[[float], Array]: ...


class _Formula(TracerData):
    def __init__(self, field: Field) -> None:
        self._field, self.setting, self.is_zero = field, field.setting, field.is_zero
        self.is_steady, self.varies_with_z = not field.depends_on("t"), field.depends_on("z")

    def _position(self, places: Places) -> dict[str, Array]:
        return {
            "x": places.x,
            "y": places.y[:, None],
            "z": places.heights() if self.varies_with_z else np.zeros((1, 1, 1)),
        }

    def _functions(self, places: Places) -> dict[str, Callable[..., Array]]:
        if not self._field.uses_modes:
            return {}
        columns = places.basis.columns(places.depths)
        return local_mode_functions(columns) if columns else mode_functions(places.basis.modes)

    def samples(self, places: Places, time: float) -> Array:
        position = (*self._position(places).values(), time)[: len(self._field.coordinates)]
        return self._field(*position, **self._functions(places))

    def _changing(self, places: Places) -> Callable[[float], Array]:
        """A shape in z that does not change is averaged once."""
        separated = self._field.separated(self._position(places) | self._functions(places), strict=False)
        known = dict[int, tuple[Array, Array]]()

        def read(time: float) -> Array:
            result = np.zeros((1, len(places.y), len(places.x)))
            for number, (column, plane) in enumerate(separated(time) if separated else ()):
                if number not in known or known[number][0] is not column:
                    known[number] = column, level_means(column) if np.ndim(column) == 3 else column
                result = result + known[number][1] * plane
            # A product of parts may be no number where the whole is one; and only the whole can name the place.
            return result if separated and (np.abs(result) < MAX_VALUE).all() else self.means(places, time)

        return read


class _Files(TracerData):
    def __init__(self, case: ResolvedCase, name: str, part: str, others: CaseFiles, remarks: Remarks) -> None:
        tracer, self.setting = case.tracers[name], f"tracers.{name}.{part}"
        given, self._map_projection = getattr(tracer, part), case.map_projection
        request = Request(
            f"{self.setting}.file", remarks, case.extent, case.map_projection, given.get("variables", {}), case.depth
        )
        unit = {"decay": "s-1", "source": f"{tracer.units} s-1".removeprefix("1 ")}.get(part, tracer.units)
        kind = limits.Limits("tracer", units.Quantity(unit, _PLAIN_NUMBER * (unit == "1")), (-MAX_VALUE, MAX_VALUE))
        try:
            self._files = files = GriddedFiles(given["file"], request, {name: Wanted(kind)})
        except InputError as error:
            hint = f". Give the tracer's own as tracers.{name}.units" * (
                "cannot be converted" in str(error) and part != "decay"
            )
            raise InputError(f"{error}{hint}") from None
        self._variable = variable = files.fields[name]
        self._cut(case.depth)
        self.varies_with_z, self.is_steady = len(self._axes[0]) > 1, len(variable.times) < 2
        if not self.is_steady and files.epoch and not others.date:
            raise files.refuse("it is dated, but the run is not; give the date of t = 0 as time.start")
        self._timeline = None if self.is_steady else Timeline(files, variable, others.origin(files))
        self._record = lru_cache(2)(self._filled)

    def _cut(self, depth: float) -> None:
        variable, files = self._variable, self._files
        cut(variable, files.request, files.refuse, points=1)
        z = variable.axes["z"].positions
        variable.axes["z"] = variable.axes["z"].part(slice(max(np.searchsorted(z, -depth, "right") - 1, 0), None))
        self._axes = [variable.axes[kind].positions for kind in "zyx"]
        if (size := np.prod([len(each) for each in self._axes])) > MOST_VALUES:
            raise files.refuse(
                f"{variable.name} has {size} values a record within the domain; the limit is {MOST_VALUES}"
            )
        if variable.has_levels and (z[0] > -0.5 * depth or z[-1] < -0.1 * depth) and len(z) > 1:
            files.remarks.warn(
                f"{files.setting} has levels only from z = {z[0]:g} to {z[-1]:g} m; beyond those the nearest one's values hold"
            )

    def check_times(self, start: float, end: float) -> None:
        if self._timeline:
            self._timeline.within(start, end)

    def _filled(self, record: int) -> Array:
        variable, findings = self._variable, limits.Findings(self._variable.limits)
        values = variable.read(record, np.arange(len(self._axes[1])), np.arange(len(self._axes[2])), findings)
        findings.report(variable.name, self._files.request)
        if not np.isfinite(values).any():
            raise self._files.refuse(f"{variable.name} has no values in the domain in {variable.record_name(record)}")
        if np.isnan(values).any():
            self._files.remarks.note(
                f"where {self._files.setting} has no values, as on its land, the nearest ones stand in"
            )
        return filled_everywhere(values)

    def _weights(self, time: float) -> dict[int, float]:
        if not self._timeline:
            return {0: 1.0}
        below, above, weight = _between(self._timeline.times, np.array(time))
        return {
            record: share for record, share in ((int(below), 1 - float(weight)), (int(above), float(weight))) if share
        }

    def _at(self, places: Places, record: int) -> Array:
        values, position = self._record(record), (places.x, places.y[:, None])
        if self._variable.in_degrees and self._map_projection:
            position = self._map_projection.on_the_globe(*position)
        (west, east, to_east), (south, north, to_north) = map(_between, self._axes[:0:-1], position)
        lower, upper = (
            values[:, row, west] + to_east * (values[:, row, east] - values[:, row, west]) for row in (south, north)
        )
        columns = lower + to_north * (upper - lower)
        if not self.varies_with_z:
            return columns
        below, above, upward = _between(self._axes[0], places.heights())
        lower, upper = (np.take_along_axis(columns, each, 0) for each in (below, above))
        return lower + upward * (upper - lower)

    def samples(self, places: Places, time: float) -> Array:
        return np.sum([weight * self._at(places, record) for record, weight in self._weights(time).items()], axis=0)

    def _changing(self, places: Places) -> Callable[[float], Array]:
        @lru_cache(2)
        def means(record: int) -> Array:
            return np.concatenate([level_means(self._at(each, record)) for each in places.in_chunks()], axis=1)

        return lambda time: np.sum([weight * means(record) for record, weight in self._weights(time).items()], axis=0)


def _between(positions: Array, targets: Array) -> tuple[Array, Array, Array]:
    """The places of the rising positions around each target, and the second's weight."""
    places = np.interp(targets, positions, np.arange(len(positions)))
    below = np.asarray(places).astype(int)
    return below, np.minimum(below + 1, len(positions) - 1), places - below


def tracer_data(
    case: ResolvedCase, others: CaseFiles, remarks: Remarks, resumed_at: float | None
) -> dict[tuple[str, str], TracerData]:
    """By each tracer's name and part. A run that is resumed has no use for the start."""
    data = dict[tuple[str, str], TracerData]()
    for name in case.tracers:
        for part in PARTS[resumed_at is not None :]:
            if (name, part) in case.tracer_formulas:
                data[name, part] = _Formula(case.tracer_formulas[name, part])
            else:
                data[name, part] = files = _Files(case, name, part, others, remarks)
                files.check_times(resumed_at or 0.0, case.time.end * (part != "initial"))
    return data
