"""Fields from a user's NetCDF files, on any rectangular grid and levels. Several files make one series in time."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers import calendars, era5, netcdf, paths
from parpe.readers.calendars import Date
from parpe.readers.field_names import FORCING, SEA_WATER, STATE, WIND, Wanted
from parpe.readers.geographic import kind_in_degrees
from parpe.readers.stored_field import Request, StoredField


class Axis(NamedTuple):
    """Rising positions in m, degrees or s; the place of each in its variable; and how far round-off may have moved them."""

    positions: Array
    places: Array
    slack: float

    def part(self, chosen: slice | Array) -> "Axis":
        return Axis(self.positions[chosen], self.places[chosen], self.slack)


class GriddedFiles:
    """`fields` holds those that were found. All times count from `epoch`, if the files are dated.

    A state's files must have u, v and ψ. A forcing's may have any of their tendencies and of the two stresses.
    On longitudes and latitudes, temperature and salinity may stand for ψ, and the wind for the stresses.
    """

    def __init__(self, named: str | Sequence[str], request: Request) -> None:
        self._request, self.remarks = request, request.remarks
        self.setting = f"{request.table}.file"
        self.paths = paths.expand(named, self.setting)
        own, others = (FORCING, WIND) if request.table == "forcing" else (STATE, SEA_WATER)
        for field in others.keys() & request.names.keys() if not request.place else ():
            raise self.refuse(f"its {field} can be used only in a case with domain.longitude and domain.latitude")
        self._wanted = {
            field: wanted
            for field, wanted in (own | others if request.place else own).items()
            if request.names.get(field, field)
        }
        if not self._wanted:
            raise self.refuse(f"{request.table}.variables leaves nothing to read")
        names = self._choose({path: self._names_in(path) for path in self.paths}, others)
        parts = {
            field: [self._stored(path, found[field], field) for path, found in names.items() if field in found]
            for field in self._wanted
        }
        self.epoch = self._common_epoch([part for field in parts.values() for part in field])
        self.fields = {field: GriddedVariable(each, self.epoch) for field, each in parts.items() if each}
        self.variables = [self.fields.get(field) for field in own]
        self.in_degrees = any(each.in_degrees for each in self.fields.values())
        if self.in_degrees != all(each.in_degrees for each in self.fields.values()):
            raise self.refuse("some of its fields lie on longitudes and latitudes, and others on x and y in metres")
        for field in others.keys() & self.fields.keys() if not self.in_degrees else ():
            raise self.refuse(f"its {field} can be used only on longitudes and latitudes")
        lacking = {"stress_x", "stress_y"} - self.fields.keys()
        if self.in_degrees and len(lacking) == 1 and (field := lacking.pop()) in self._wanted:
            self.remarks.warn(f"{self.setting} has only one component of the stress, so its {field} is taken as zero")

    def __str__(self) -> str:
        others = len(self.paths) - 1
        return f"{self.paths[0]}" + f" and {others} more" * bool(others)

    def refuse(self, reason: str) -> InputError:
        return InputError(f"{self.setting} {self}: {reason}")

    def _names_in(self, path: Path) -> dict[str, str]:
        """The file's own for each wanted field that it has."""
        with netcdf.reading(path):
            variables = netcdf.variables(path)
            if any("parpe_format" in each.group().ncattrs() for each in list(variables.values())[:1]):
                raise self.refuse(
                    f"{path.name} holds a run's modal amplitudes; turn them into fields with parpe export"
                )
            found = {field: name for field in self._wanted if (name := self._find(variables, field))}
        if not found:
            raise self._lacking(path, min(self._wanted, key=lambda field: field not in self._request.names))
        return found

    def _find(self, variables: Mapping[str, Any], field: str) -> str | None:
        asked, wanted = self._request.names.get(field), self._wanted[field]
        if (asked or field) in variables:
            return asked or field
        usual = [field, *wanted.usual.split(), *wanted.of_a_place.split() * bool(self._request.place)]
        for label in [asked.lower()] if asked else usual:
            matches = [name for name, each in variables.items() if each.name.lower() == label] or [
                name for name, each in variables.items() if not asked and netcdf.text(each, "standard_name") == label
            ]
            deepest = [
                name for name in matches if variables[name].ndim == max(variables[each].ndim for each in matches)
            ]
            if len(deepest) == 1:  # its values at the surface alone may have the same standard name
                return deepest[0]
        return None

    def _choose(self, names: dict[Path, dict[str, str]], others: Mapping[str, Wanted]) -> dict[Path, dict[str, str]]:
        """Leaves out the `others` if what they stand for is there. Refuses files that lack what is needed."""
        found, asked = {field for each in names.values() for field in each}, self._request.names
        replaced = {"stress_x", "stress_y"} if others is WIND else {"psi"}
        # Only hourly sums of stress can be read, so a wind beside them is the safer choice.
        has_sums = any(name.lower() in era5.SUMS for each in names.values() for name in each.values())
        prefers_others = any(asked.get(field) for field in others) or (
            has_sums and others.keys() <= found and not replaced & asked.keys()
        )
        uses_others = prefers_others or bool(found & others.keys() and not found & replaced and asked.get("psi") != "")
        unused = replaced if uses_others else set(others)
        needed = {field for field in self._wanted if others is not WIND or field in asked or field in others} - unused
        for field in (field for field in self._wanted if field in needed - found):
            raise self._lacking(self.paths[0], field)
        if uses_others and len(others.keys() & found) == 1:
            raise self.refuse(f"{' and '.join(others)} must come together")
        return {
            path: {field: name for field, name in each.items() if field not in unused} for path, each in names.items()
        }

    def _stored(self, path: Path, name: str, field: str) -> StoredField:
        with netcdf.reading(path):
            return StoredField(path, name, self._wanted[field].quantity, self._request)

    def _lacking(self, path: Path, field: str) -> InputError:
        variables, table, place = netcdf.variables(path), self._request.table, self._request.place
        wanted = self._request.names.get(field, field) + ", nor temperature and salinity" * bool(
            field == "psi" and place
        )
        remedy = f'Name it with {table}.variables = {{ {field} = "..." }}, or with "" if it is zero'
        if table == "forcing" and not self._request.names.keys() & self._wanted and field not in WIND:
            wanted = f"of a stress{', a 10 m wind' * bool(place)} or a tendency"
            remedy = 'Name those with forcing.variables = { stress_x = "...", stress_y = "..." } and the like'
        with netcdf.reading(path):
            if not place and any(map(kind_in_degrees, variables.values())):
                remedy += ". A file on longitudes and latitudes needs a case with domain.longitude and domain.latitude"
        return InputError(
            f"{self.setting} {path}: it has no variable {wanted}, only {', '.join(variables)[:300]}. {remedy}"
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
        return [each.axes["time"].positions for each in self.fields.values() if "time" in each.axes]

    @property
    def first_time(self) -> float:
        """At which every field has begun."""
        return max(float(times[0]) for times in self.times if len(times) > 1 or max(map(len, self.times)) == 1)

    @property
    def span(self) -> tuple[float, float]:
        """The times that all fields cover."""
        spans = [each.span for each in self.fields.values()]
        return max(first for first, _ in spans), min(last for _, last in spans)

    @property
    def is_series(self) -> bool:
        return any(each.is_series for each in self.fields.values())


class GriddedVariable:
    """One field, in all the files that have it. `is_series` is false if it has no time, or one scalar time."""

    def __init__(self, parts: list[StoredField], epoch: Date | None) -> None:
        self.name, self._parts = parts[0].name, parts
        self.labels, self.in_degrees = parts[0].labels, parts[0].in_degrees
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
        # Across the seam of a global file, the places start again from its first.
        places["x"], order = np.unique(places["x"], return_inverse=True)
        values = part.read(place, places)
        return values[..., order] if self.in_degrees else values
