"""u, v and ψ from a user's NetCDF file, on any Cartesian grid and levels."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import PROGNOSTIC, Array
from parpe.errors import InputError
from parpe.io import netcdf, units

_AXIS_NAMES = {
    "x": r"x(_?[a-z])?|x_?(rho|psi)|easting|projection_x_coordinate",
    "y": r"y(_?[a-z])?|y_?(rho|psi)|northing|projection_y_coordinate",
    "z": r"z(_?[a-z])?|depth[a-z]?|height|altitude|lev(el)?s?",
    "time": r"t|times?|(ocean|valid)_time|time_counter",
}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


class Axis(NamedTuple):
    """Rising positions in m or s, the file's place of each, and how far round-off may have moved them."""

    dimension: str
    positions: Array
    places: Array
    slack: float


class GriddedFile:
    """`table` is the case's table that names it. `variables` holds None for a field that is to be zero."""

    def __init__(self, path: Path, names: Mapping[str, str], table: str, depth: float) -> None:
        self.path, self._names, self._table, self._depth = path, names, table, depth
        self._data = netcdf.open_dataset(path)
        if "parpe_format" in self._data.attrs:
            raise self.refuse("it holds a run's modal amplitudes; turn them into fields with parpe export")
        self.epoch: float | None = None  # of the time axis, in seconds since 1970, if it is dated
        self.calendar = "standard"
        self.variables = [self._variable(field) for field in PROGNOSTIC]
        if not any(self.variables):
            raise self.refuse(f"{table}.variables leaves nothing to read")

    def refuse(self, reason: str) -> InputError:
        return InputError(f"{self._table}.file {self.path}: {reason}")

    def _variable(self, field: str) -> "GriddedVariable | None":
        wanted = self._names.get(field, field)
        if not wanted:
            return None
        matches = [name for name in self._data.data_vars if str(name).lower() == wanted.lower()]
        if wanted not in matches and len(matches) != 1:
            raise self.refuse(
                f"it has no variable {wanted}, only {', '.join(map(str, self._data.data_vars))[:300]}. Name it with "
                f'{self._table}.variables = {{ {field} = "..." }}, or with "" if it is zero'
            )
        variable = self._data[wanted if wanted in matches else matches[0]]
        axes: dict[str, Axis] = {}
        for dimension in variable.dims:
            kind, coordinate = self._kind_of(dimension)
            if kind is None and variable.sizes[dimension] == 1:
                variable = variable.isel({dimension: 0})
            elif kind is None or kind in axes or coordinate is None:
                raise self.refuse(
                    f"{variable.name}'s dimension {dimension} has no coordinate that is known as x, y, z or time. "
                    f'Name it with {self._table}.variables = {{ x = "..." }} and the like'
                )
            else:
                axes[kind] = self._axis(kind, dimension, coordinate)
        if missing := [kind for kind in "xyz" if kind not in axes]:
            raise self.refuse(f"{variable.name} has no {missing[0]} axis")
        factor = self._factor(variable, units.ACCELERATION if field == "psi" else units.VELOCITY)
        return GriddedVariable(self, variable, axes, factor)

    def _kind_of(self, dimension: str) -> tuple[str | None, Any]:
        along = {str(name): each for name, each in self._data.variables.items() if each.dims == (dimension,)}
        for kind in _AXIS_NAMES:
            if self._names.get(kind) in along:
                return kind, self._data[self._names[kind]]
        for name in sorted(along, key=lambda name: name != dimension):
            attributes = {key: str(value).lower() for key, value in along[name].attrs.items()}
            if "degree" in attributes.get("units", "") and name == dimension:
                raise self.refuse(f"{name} is in degrees; project the data onto a Cartesian grid in metres")
            for kind, pattern in _AXIS_NAMES.items():
                named = any(
                    re.fullmatch(pattern, label) for label in (name.lower(), attributes.get("standard_name", ""))
                )
                marked = {"z": "positive" in attributes, "time": " since " in attributes.get("units", "")}.get(kind)
                if named or marked or attributes.get("axis") == kind[0]:
                    return kind, self._data[name]
        return None, None

    def _factor(self, variable: Any, known: Mapping[str, float], unit: str | None = None) -> float:
        unit = str(variable.attrs.get("units", "")) if unit is None else unit
        if units.plain(unit) not in known:
            raise self.refuse(f"the unit {unit!r} of {variable.name} is not one of {', '.join(list(known)[1:8])}, ...")
        return known[units.plain(unit)]

    def _axis(self, kind: str, dimension: str, coordinate: Any) -> Axis:
        raw = coordinate.values
        if raw.dtype.kind not in "iuf" or not raw.size or not (np.abs(raw.astype(float)) < 1e30).all():
            raise self.refuse(
                f"its coordinate {coordinate.name} is empty, or has values that are missing or no numbers"
            )
        factor = self._seconds_per_unit(coordinate) if kind == "time" else self._factor(coordinate, units.LENGTH)
        positions = factor * raw.astype(float)
        slack = (1.2e-7 if raw.dtype == np.float32 else 1e-15) * np.abs(positions).max() + 1e-9 * np.ptp(positions)
        if kind == "z":
            positions = self._heights(positions, coordinate)
        steps = np.diff(positions)
        if kind == "time" and (steps < 0).any():
            raise self.refuse(
                f"its times are not sorted: record {np.argmax(steps < 0) + 2} is earlier than the one before"
            )
        if kind != "time" and not ((steps > 0).all() or (steps < 0).all()):
            raise self.refuse(f"its coordinate {coordinate.name} neither rises nor falls throughout")
        index = np.argsort(positions, kind="stable")
        return Axis(dimension, positions[index], index, slack)

    def _heights(self, values: Array, coordinate: Any) -> Array:
        """Negative values lie below the lid; positive ones are depths, or heights above the bottom."""
        labels = f"{coordinate.name} {coordinate.attrs.get('standard_name', '')}".lower()
        direction = str(coordinate.attrs.get("positive", "")).lower()
        if values.max() <= -values.min():
            return values
        if direction == "down" or (not direction and "depth" in labels):
            return -values
        if direction == "up" or "height" in labels or "altitude" in labels:
            return values - self._depth
        raise self.refuse(
            f'{coordinate.name} is positive, so it could be depth or height. Give it the attribute positive = "down" or "up"'
        )

    def _seconds_per_unit(self, coordinate: Any) -> float:
        unit, _, date = str(coordinate.attrs.get("units", "")).lower().partition(" since ")
        if date:
            self.calendar = str(coordinate.attrs.get("calendar", "standard")).lower()
            self.epoch = netcdf.epoch_seconds(date, self.calendar)
            if self.epoch is None and re.search(r"\d", date):
                raise self.refuse(f"cannot read the date {date!r} in the units of {coordinate.name}")
        return self._factor(coordinate, units.SECONDS, unit)

    @property
    def first_date(self) -> float | None:
        """In seconds since 1970; None unless the file is dated in the real calendar."""
        times = [each.axes["time"].positions[0] for each in self.variables if each and "time" in each.axes]
        return self.epoch + max(times) if self.epoch is not None and self.calendar in _REAL_CALENDARS else None


class GriddedVariable:
    def __init__(self, file: GriddedFile, variable: Any, axes: dict[str, Axis], factor: float) -> None:
        self.name, self.axes = str(variable.name), axes
        self._file, self._variable, self._factor = file, variable.variable, factor

    def read(self, record: int, rows: Array, columns: Array) -> Array:
        """(z, y, x) in SI units, for places counted along `axes`."""
        places = {"z": np.arange(len(self.axes["z"].places)), "y": rows, "x": columns}
        wanted = {self.axes[kind].dimension: self.axes[kind].places[each] for kind, each in places.items()}
        if not len(rows) or not len(columns):
            return np.zeros([len(each) for each in places.values()])
        chosen: dict[str, Any] = {name: _as_slice(index) for name, index in wanted.items()}
        if "time" in self.axes:
            chosen[self.axes["time"].dimension] = int(self.axes["time"].places[record])
        try:
            values = self._factor * self._variable.isel(chosen).load().transpose(*wanted).values.astype(float)
        except (OSError, RuntimeError, ValueError) as error:
            raise self._file.refuse(f"cannot read {self.name}: {error}") from None
        for axis, index in enumerate(wanted.values()):
            values = np.flip(values, axis) if index[0] > index[-1] else values
        if (missing := ~(np.abs(values) < 1e19)).any():
            spot = zip(places.items(), np.argwhere(missing)[0])
            where = ", ".join(f"{kind} = {self.axes[kind].positions[each[at]]:g} m" for (kind, each), at in spot)
            when = f" in record {chosen[self.axes['time'].dimension] + 1}" if "time" in self.axes else ""
            raise self._file.refuse(f"{self.name} has a missing value at {where}{when}")
        return values


def _as_slice(index: Array) -> slice | Array:
    """In rising order; a slice where possible, which files read much faster."""
    return slice(int(index.min()), int(index.max()) + 1) if np.ptp(index) + 1 == len(index) else np.sort(index)
