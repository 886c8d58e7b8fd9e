"""One variable of one NetCDF file: which of its dimensions are x, y, z and time, and its values in SI units."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.case.place import Place
from parpe.errors import InputError
from parpe.readers import era5, geographic, netcdf, units
from parpe.readers.clock import Clock, ClockError, read_clock
from parpe.remarks import Remarks

MOST_POSITIONS = {"x": 1_000_001, "y": 1_000_001, "z": 10_000, "time": 10_000_000}
_AXIS_NAMES = {
    "x": r"x(_?[a-z])?|x_?(rho|psi)|easting|projection_x_coordinate",
    "y": r"y(_?[a-z])?|y_?(rho|psi)|northing|projection_y_coordinate",
    "z": r"z(_?[a-z])?|depth[a-z]?|height|altitude|lev(el)?s?",
    "time": r"t|times?|(ocean|valid)_time|time_counter",
}
_MOST_SLICES = 4


class Request(NamedTuple):
    """What a case's `table` asks of its files. `names` are the files' own for the fields and axes.

    With `has_land`, a missing value is read as NaN instead of being refused. In a `place`, x and y may be longitude
    and latitude, and missing values are then always read so.
    """

    table: str
    names: Mapping[str, str]
    depth: float
    remarks: Remarks
    has_land: bool = False
    place: Place | None = None


class Coordinate(NamedTuple):
    """Rising positions in m or degrees, whether the file has them the other way, and how far round-off may have moved them."""

    positions: Array
    falls: bool
    slack: float


class StoredField:
    """`clock` is None for a field without a time. `is_series` tells a dimension of time from a scalar coordinate."""

    def __init__(self, path: Path, name: str, quantity: units.Quantity, request: Request) -> None:
        self.path, self.name, self._request = path, name, request
        self._is_flat, variable = quantity in (units.STRESS, units.WIND), netcdf.variables(path)[name]
        if not netcdf.is_numeric(variable):
            raise self.refuse(f"{name} holds no numbers")
        beside = _visible_from(variable.group())
        found = [self._kind_of(dimension, beside) for dimension in variable.dimensions]
        self._kinds = [kind for kind, _ in found]
        self.labels = tuple(netcdf.text(variable, each).lower() for each in ("standard_name", "long_name"))
        self.in_degrees = self._check_grid(variable, beside, {kind: each for kind, each in found if kind in ("x", "y")})
        self.coordinates: dict[str, Coordinate] = {}
        for dimension, size, (kind, coordinate) in zip(variable.dimensions, variable.shape, found):
            if (kind is None and size != 1) or (kind and self._kinds.count(kind) > 1):
                raise self.refuse(
                    f"{name}'s dimension {dimension} has no coordinate that is known as x, y, z or time. "
                    f'Name it with {request.table}.variables = {{ x = "..." }} and the like'
                )
            if kind and size > MOST_POSITIONS[kind]:
                raise self.refuse(f"{dimension} has {size} entries; the limit for {kind} is {MOST_POSITIONS[kind]}")
            if kind and not netcdf.is_numeric(coordinate):
                raise self.refuse(f"its coordinate {coordinate.name} has values that are no numbers")
            if kind and kind != "time":
                self.coordinates[kind] = self._coordinate(kind, coordinate, self.in_degrees and kind != "z")
        if self._is_flat and len(self.coordinates.setdefault("z", Coordinate(np.zeros(1), False, 0.0)).positions) > 1:
            raise self.refuse(f"{name} has several levels, but the wind acts on the lid alone")
        if missing := [kind for kind in "xyz" if kind not in self.coordinates]:
            raise self.refuse(f"{name} has no {missing[0]} axis")
        is_sum = self._is_flat and variable.name.lower() in era5.SUMS and _is_summed(variable)
        self._scale = units.Scale(1 / era5.HOUR) if is_sum else self._scale_of(variable, quantity)
        self.is_series = "time" in self._kinds
        time = dict(found)["time"] if self.is_series else self._scalar_time(variable, beside)
        self.clock: Clock | None = None
        try:
            if time is not None:
                self.clock = read_clock(time, variable, beside, request.remarks, f"{request.table}.file")
        except ClockError as error:
            if self.is_series:
                raise self.refuse(str(error)) from None
            request.remarks.warn(f"the time of {request.table}.file is ignored: {error}")
        if self._is_flat and variable.name.lower() in (*era5.SUMS, *era5.MEANS):
            self._take_as_past_hours(is_sum, beside)

    def refuse(self, reason: str) -> InputError:
        return InputError(f"{self._request.table}.file {self.path}: {reason}")

    def _take_as_past_hours(self, is_sum: bool, beside: Mapping[str, Any]) -> None:
        # A forecast has the same names, but its sums run from its start.
        is_forecast = any(
            netcdf.text(each, "standard_name") == "forecast_period" and each.ndim for each in beside.values()
        )
        if not is_forecast and (clock := era5.over_past_hours(self.clock)):
            self.clock = clock
            self._request.remarks.note(
                f"the stresses of {self._request.table}.file are taken as ERA5's {'sums' if is_sum else 'means'} over "
                "the hour before each record, and stand at its middle"
            )
        elif is_sum:
            raise self.refuse(
                f"{self.name} is summed over a time that the file does not give. Download every hour of the "
                "reanalysis; or else the mean stress, or the 10 m wind"
            )

    def _check_grid(self, variable: Any, beside: Mapping[str, Any], axes: Mapping[str | None, Any]) -> bool:
        """Whether x and y are in degrees. In metres they must be those of the case's own map."""
        place = self._request.place
        angles = [
            geographic.kind_in_degrees(each) or "degree" in netcdf.text(each, "units").lower() for each in axes.values()
        ]
        has_lengths = len(axes) == 2 and not any(angles)
        planes = geographic.planes_in_degrees(variable, beside)
        if place and has_lengths and len(planes) == 2:
            corner = (netcdf.values(each, (0,) * each.ndim, ranged=False) for each in (planes["x"], planes["y"]))
            first = [self._coordinate(kind, axes[kind], False) for kind in "xy"]
            has_lengths = np.allclose(
                place.on_the_map(*corner), [each.positions[-each.falls] for each in first], rtol=0, atol=10
            )
        if reason := geographic.other_grid(variable, beside, has_lengths):
            raise self.refuse(reason)
        if any(angles) and not place:
            raise self.refuse(
                f"{variable.name} lies on longitudes and latitudes in degrees. Give the case a place too, with "
                "domain.longitude, domain.latitude and domain.spacing"
            )
        return any(angles)

    def _kind_of(self, dimension: str, beside: Mapping[str, Any]) -> tuple[str | None, Any]:
        along = {name: each for name, each in beside.items() if each.dimensions == (dimension,)}
        for kind in _AXIS_NAMES:
            if self._request.names.get(kind) in along:
                return kind, along[self._request.names[kind]]
        for name in sorted(along, key=lambda name: name != dimension):
            if (kind_of_angle := geographic.kind_in_degrees(along[name])) and (
                self._request.place or name == dimension
            ):
                return kind_of_angle, along[name]
        for name in sorted(along, key=lambda name: (_is_forecast_start(along[name]), name != dimension)):
            if labelled := _kind_by_labels(along[name]):
                return labelled, along[name]
        return None, None

    def _scalar_time(self, variable: Any, beside: Mapping[str, Any]) -> Any:
        """The time of a field that has no such dimension: a coordinate of its own, or a lone variable named time."""
        single = {name: each for name, each in beside.items() if each.size == 1 and netcdf.is_numeric(each)}
        if self._request.names.get("time") in single:
            return single[self._request.names["time"]]
        own = netcdf.text(variable, "coordinates").split()
        times = [
            each
            for name, each in single.items()
            if _kind_by_labels(each) == "time" and (name in own or (not each.ndim and "time" in name.lower()))
        ]
        return min(times, key=lambda each: (_is_forecast_start(each), each.name not in own), default=None)

    def _scale_of(self, variable: Any, quantity: units.Quantity) -> units.Scale:
        unit = netcdf.text(variable, "units")
        if not (scale := units.scale(unit, quantity)):
            summed = ". It is summed over time; divide it by that time" * _is_summed(variable)
            raise self.refuse(
                f"the unit {unit[:80]!r} of {variable.name} cannot be converted to {quantity.unit}{summed}"
            )
        return scale

    def _coordinate(self, kind: str, coordinate: Any, in_degrees: bool) -> Coordinate:
        positions = netcdf.values(coordinate, ranged=False) * (
            1 if in_degrees else self._scale_of(coordinate, units.LENGTH).factor
        )
        if not positions.size or np.isnan(positions).any():
            raise self.refuse(f"its coordinate {coordinate.name} is empty, or has values that are missing")
        if in_degrees and kind == "x":
            positions = geographic.unwrapped(positions)
        # Even doubles may have passed through single precision.
        slack = 1.2e-7 * np.abs(positions).max() + 1e-9 * np.ptp(positions)
        if kind == "z" and len(positions) > self._is_flat:
            positions = self._heights(positions, coordinate)
        steps = np.diff(positions)
        if not ((steps > 0).all() or (steps < 0).all()):
            raise self.refuse(f"its coordinate {coordinate.name} neither rises nor falls throughout")
        return Coordinate(np.sort(positions), bool((steps < 0).any()), slack)

    def _heights(self, values: Array, coordinate: Any) -> Array:
        """Negative values lie below the lid; positive ones are depths, or heights above the bottom."""
        if values.max() <= -values.min():
            return values
        standard_name = netcdf.text(coordinate, "standard_name")
        label = (standard_name or coordinate.name).lower()
        named = "down" if "depth" in label else "up" if re.search("height|altitude", label) else ""
        stated = netcdf.text(coordinate, "positive").lower()
        stated = stated if stated in ("up", "down") else ""
        if named and stated and named != stated:
            raise self.refuse(
                f'{coordinate.name} has positive values and is called {label}, which conflicts with positive = "{stated}". '
                f'Set positive = "{named}", or mend its name'
            )
        direction = stated or named or ("down" if "depth" in coordinate.name.lower() else "")
        if not direction:
            raise self.refuse(
                f"{coordinate.name} is positive, so it could be depth or height. "
                'Give it the attribute positive = "down" or "up"'
            )
        return -values if direction == "down" else values - self._request.depth

    def read(self, record: int, places: Mapping[str, Array]) -> Array:
        """(z, y, x) in SI units, at rising places along each of the rising `coordinates`."""
        stored = {}
        for kind, (positions, falls, _) in self.coordinates.items():
            stored[kind] = (len(positions) - 1 - places[kind])[::-1] if falls else places[kind]
        # The library reads slices far faster than scattered places. So x is read whole if it is scattered.
        slices = {kind: _slices(stored[kind]) for kind in "zyx"}
        scattered = len(slices["x"]) > _MOST_SLICES
        if scattered:
            slices["x"] = [slice(stored["x"][0], stored["x"][-1] + 1)]
        axes = [kind for kind in self._kinds if kind in slices]
        order = [axes.index(kind) for kind in "zyx" if kind in axes]

        def block(*part: slice) -> Array:
            key: dict[str | None, int | slice] = {None: 0, "time": record, **dict(zip("zyx", part))}
            values = netcdf.values(variable, tuple(key[kind] for kind in self._kinds)).transpose(order)
            values = values if "z" in axes else values[None]
            return values[..., stored["x"] - stored["x"][0]] if scattered else values

        with netcdf.reading(self.path):
            variable = netcdf.variables(self.path)[self.name]
            values = np.block([[[block(z, y, x) for x in slices["x"]] for y in slices["y"]] for z in slices["z"]])
        values = np.flip(values, [axis for axis, kind in enumerate("zyx") if self.coordinates[kind].falls])
        if not (self._request.has_land or self.in_degrees) and np.isnan(values).any():
            spot = zip("zyx", np.argwhere(np.isnan(values))[0])
            where = ", ".join(f"{kind} = {self.coordinates[kind].positions[places[kind][at]]:g} m" for kind, at in spot)
            raise self.refuse(
                f"{self.name} has a missing value at {where}{f' in record {record + 1}' * self.is_series}"
            )
        return self._scale.factor * values + self._scale.offset


def _is_summed(variable: Any) -> bool:
    """Whether its unit is that of a stress times a time."""
    return units.plain(netcdf.text(variable, "units")) in ("nm-2s", "n/m2s", "pas")


def _visible_from(group: Any) -> dict[str, Any]:
    """The variables of a group and of those around it."""
    return (_visible_from(group.parent) if group.parent else {}) | group.variables


def _kind_by_labels(variable: Any) -> str | None:
    labels = variable.name.lower(), netcdf.text(variable, "standard_name").lower()
    marks = {"z": netcdf.text(variable, "positive"), "time": " since " in netcdf.text(variable, "units").lower()}
    for kind, pattern in _AXIS_NAMES.items():
        named = any(re.fullmatch(pattern, label) for label in labels)
        if named or marks.get(kind) or netcdf.text(variable, "axis").lower() == kind[0]:
            return kind
    return None


def _is_forecast_start(variable: Any) -> bool:
    """A forecast's fields hold for its valid time, not for the time at which it was issued."""
    return netcdf.text(variable, "standard_name") == "forecast_reference_time"


def _slices(places: Array) -> list[slice]:
    breaks = [0, *(np.flatnonzero(np.diff(places) > 1) + 1), len(places)]
    return [slice(int(places[low]), int(places[high - 1]) + 1) for low, high in itertools.pairwise(breaks)]
