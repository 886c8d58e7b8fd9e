"""Fields from a user's NetCDF files, on any Cartesian grid and levels. Several files make one series in time."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers import calendars, netcdf, paths, units
from parpe.readers.calendars import Date
from parpe.readers.stored_field import Request, StoredField

_STATE = {"u": units.VELOCITY, "v": units.VELOCITY, "psi": units.ACCELERATION}
_FORCING = {
    "u": units.ACCELERATION, "v": units.ACCELERATION, "psi": units.JERK, "stress_x": units.STRESS, "stress_y": units.STRESS,
}  # fmt: skip
_USUAL_NAMES = {
    "stress_x": ("taux", "tau_x", "tauu", "tauuo", "surface_downward_eastward_stress", "surface_downward_x_stress"),
    "stress_y": ("tauy", "tau_y", "tauv", "tauvo", "surface_downward_northward_stress", "surface_downward_y_stress"),
}


class Axis(NamedTuple):
    """Rising positions in m or s, the place of each among all of its variable, and how far round-off may have moved them."""

    positions: Array
    places: Array
    slack: float

    def part(self, chosen: slice | Array) -> "Axis":
        return Axis(self.positions[chosen], self.places[chosen], self.slack)


class GriddedFiles:
    """`variables` holds None for a field that is to be zero. All times count from `epoch`, if the files are dated.

    A state's files must have u, v and ψ. A forcing's may have any of their tendencies and of the two stresses.
    """

    def __init__(self, named: str | Sequence[str], request: Request) -> None:
        self._request, self.remarks = request, request.remarks
        self.setting = f"{request.table}.file"
        self.paths = paths.expand(named, self.setting)
        self._quantities = _FORCING if request.table == "forcing" else _STATE
        wanted = {field: name for field in self._quantities if (name := request.names.get(field, field))}
        if not wanted:
            raise self.refuse(f"{request.table}.variables leaves nothing to read")
        parts: dict[str, list[StoredField]] = {field: [] for field in wanted}
        for path in self.paths:
            with netcdf.reading(path):
                found = {field: self._find(path, field, name) for field, name in wanted.items()}
            if not any(found.values()):
                raise self._lacking(path, *next(iter(wanted.items())))
            for field, part in found.items():
                parts[field] += [part] if part else []
        for field, name in wanted.items():
            if not parts[field] and (self._quantities is _STATE or field in request.names):
                raise self._lacking(self.paths[0], field, name)
        self.epoch = self._common_epoch([part for field in parts.values() for part in field])
        self.variables = [
            GriddedVariable(parts[field], self.epoch) if parts.get(field) else None for field in self._quantities
        ]

    def __str__(self) -> str:
        others = len(self.paths) - 1
        return f"{self.paths[0]}" + f" and {others} more" * bool(others)

    def refuse(self, reason: str) -> InputError:
        return InputError(f"{self.setting} {self}: {reason}")

    def _find(self, path: Path, field: str, wanted: str) -> StoredField | None:
        variables = netcdf.variables(path)
        if any("parpe_format" in each.group().ncattrs() for each in list(variables.values())[:1]):
            raise self.refuse(f"{path.name} holds a run's modal amplitudes; turn them into fields with parpe export")
        matches = [name for name, each in variables.items() if each.name.lower() == wanted.lower()]
        if not matches and field not in self._request.names:
            usual = _USUAL_NAMES.get(field, ())
            matches = [
                name
                for name, each in variables.items()
                if each.name.lower() in usual or netcdf.text(each, "standard_name") in usual
            ]
        if wanted not in variables and len(matches) != 1:
            return None
        return StoredField(path, wanted if wanted in variables else matches[0], self._quantities[field], self._request)

    def _lacking(self, path: Path, field: str, wanted: str) -> InputError:
        return InputError(
            f"{self.setting} {path}: it has no variable {wanted}, only {', '.join(netcdf.variables(path))[:300]}. Name "
            f'it with {self._request.table}.variables = {{ {field} = "..." }}, or with "" if it is zero'
        )

    @staticmethod
    def _common_epoch(parts: list[StoredField]) -> Date | None:
        timed = [(part, part.clock.epoch) for part in parts if part.clock]
        for part, epoch in timed[1:]:
            first, own = (each.calendar or "" if each else "no dates" for each in (timed[0][1], epoch))
            if not calendars.agree(first, own):
                raise part.refuse(
                    f"its calendar ({own}) is not that of {timed[0][0].name} in {timed[0][0].path} ({first})"
                )
        return timed[0][1] if timed else None

    @property
    def times(self) -> list[Array]:
        """Of each field that has any."""
        return [each.axes["time"].positions for each in self.variables if each and "time" in each.axes]

    @property
    def first_time(self) -> float:
        """At which every field has begun."""
        return max(float(times[0]) for times in self.times if len(times) > 1 or max(map(len, self.times)) == 1)

    @property
    def span(self) -> tuple[float, float]:
        """The times that all fields cover."""
        spans = [each.span for each in self.variables if each]
        return max(first for first, _ in spans), min(last for _, last in spans)

    @property
    def is_series(self) -> bool:
        return any(each.is_series for each in self.variables if each)


class GriddedVariable:
    """One field, in all the files that have it. `is_series` is false if it has no time, or one scalar time."""

    def __init__(self, parts: list[StoredField], epoch: Date | None) -> None:
        self.name, self._parts = parts[0].name, parts
        self.is_series = len(parts) > 1 or parts[0].is_series
        self.axes = {
            kind: Axis(positions, np.arange(len(positions)), slack)
            for kind, (positions, _, slack) in parts[0].coordinates.items()
        }
        for part in parts[1:]:
            self._check_same_grid(part)
        self._records, self.span = np.zeros((1, 2), int), (-np.inf, np.inf)
        if self.is_series or parts[0].clock:
            self._join_in_time(epoch)

    def _check_same_grid(self, part: StoredField) -> None:
        for kind, (positions, _, slack) in self.axes.items():
            own = part.coordinates[kind]
            if own.positions.shape != positions.shape or np.abs(own.positions - positions).max() > slack + own.slack:
                raise part.refuse(f"the {kind} of {part.name} is not the same as in {self._parts[0].path}")
            part.coordinates[kind] = own._replace(positions=positions)  # one copy serves thousands of files

    def _join_in_time(self, epoch: Date | None) -> None:
        times, spans, records, slack = [], [], [], 0.0
        for number, part in enumerate(self._parts):
            if not (clock := part.clock):
                raise part.refuse(f"{part.name} has no time, so it has no place among the other files")
            steps = np.diff(clock.times)
            if (steps < 0).any() and (steps > 0).any():
                raise part.refuse(
                    f"its times are not sorted: record {np.argmax(steps < 0) + 2} is earlier than the one before"
                )
            shift = clock.epoch.seconds_since(epoch) if clock.epoch and epoch else 0.0
            times.append(clock.times + shift)
            spans += [clock.spans.min() + shift, clock.spans.max() + shift]
            records.append(np.c_[np.full(len(clock.times), number), np.arange(len(clock.times))])
            slack = max(slack, clock.slack + 2e-6 * bool(epoch))  # dates hold microseconds
        order = np.argsort(np.concatenate(times), kind="stable")
        self._records, self.span = np.concatenate(records), (min(spans), max(spans))
        self.axes["time"] = Axis(np.concatenate(times)[order], order, slack)

    def _stored(self, record: int) -> tuple[StoredField, int]:
        part, place = self._records[self.axes["time"].places[record] if "time" in self.axes else 0]
        return self._parts[part], int(place)

    def record_name(self, record: int) -> str:
        part, place = self._stored(record)
        return f"record {place + 1}" + f" of {part.path.name}" * (len(self._parts) > 1)

    def read(self, record: int, rows: Array, columns: Array) -> Array:
        """(z, y, x) in SI units, for rising places counted along `axes`."""
        places = {"z": self.axes["z"].places, "y": self.axes["y"].places[rows], "x": self.axes["x"].places[columns]}
        if not len(rows) or not len(columns):
            return np.zeros([len(each) for each in places.values()])
        part, place = self._stored(record)
        return part.read(place, places)
