"""One variable of one NetCDF file: its axes, its times, and its values in SI units."""

import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers import axes, limits, means, netcdf, units
from parpe.readers.axes import Axis, AxisError, Coordinate
from parpe.readers.clock import HOUR, Clock, ClockError, read_clock
from parpe.readers.limits import FalseValuesError, Findings, Limits
from parpe.readers.request import Request

_MOST_SLICES = 4
_ONE_LEVEL = Axis(np.zeros(1), np.zeros(1, int), 0.0)
_VERSIONS = "expver"  # ERA5's dimension of final and preliminary values, of which each time has one
_ROUGHNESS = 2e-4  # m, of the open sea


class StoredField:
    """`axes` holds x, y and z. `clock` is None without a time, and `is_series` tells a dimension from a scalar time."""

    def __init__(self, path: Path, name: str, kind: Limits, request: Request) -> None:
        self.path, self.name, self.request, self.kind = path, name, request, kind
        self.clock: Clock | None = None
        self.is_series = self.has_levels = self.in_degrees = False
        self._factor, self._kinds = 1.0, list[str | None]()
        with netcdf.reading(path):
            variable = netcdf.variables(path)[name]
            if not netcdf.is_numeric(variable):
                raise self.refuse(f"{name} holds no numbers")
            try:
                self.axes = {"z": _ONE_LEVEL} | self._find_axes(variable)
            except (AxisError, ClockError) as error:
                raise self.refuse(str(error)) from None
            self.labels = tuple(netcdf.text(variable, each).lower() for each in ("standard_name", "long_name"))
            self.averaging = means.averaging_of(variable, self.clock)
            self._scale = self._scale_of(variable)
            self._valid = self._in_si_units(netcdf.valid_range(variable))
        self.limits = kind if self.in_degrees else kind.of_any_world()

    def refuse(self, reason: str) -> InputError:
        return self.request.refuse(self.path, reason)

    def _find_axes(self, variable: Any) -> dict[str, Axis]:
        found = axes.find_coordinates(variable, variable.dimensions, self.request)
        kinds = {_VERSIONS: _VERSIONS} | {each.dimension: kind for kind, each in found.items()}
        self._kinds = [kinds.get(dimension) for dimension in variable.dimensions]
        for dimension, size, kind in zip(variable.dimensions, variable.shape, self._kinds):
            if kind is None and size != 1:
                raise AxisError(
                    f"{self.name}'s dimension {dimension} has no coordinate that is known as x, y, z or time. "
                    f'Name it with {self.request.table}.variables = {{ x = "..." }} and the like'
                )
        for kind in (kind for kind in "xy" if kind not in found):
            raise AxisError(f"{self.name} has no {kind} axis")
        result, self.in_degrees = axes.horizontal_axes(self.name, found, self.request)
        self._read_clock(variable, found.get("time"))
        if self.kind is limits.WIND:
            result["z"] = self._level_of_the_wind(variable, found.get("z"))
        elif "z" in found and self.kind in (limits.STRESS, limits.MASK):
            if len(found["z"].values()) > 1:
                raise AxisError(f"{self.name} has several levels, but the wind acts on the lid alone")
        elif "z" in found:
            if axes.is_air_pressure(found["z"].variable) and not self.in_degrees:
                raise AxisError(f"{self.name} lies on pressure levels, which are read only on longitudes and latitudes")
            result["z"] = axes.axis_of(axes.heights(found["z"], self.request.depth), found["z"].variable.name)
            self.has_levels = True
        return result

    def _read_clock(self, variable: Any, time: Coordinate | None) -> None:
        beside, request, self.is_series = netcdf.visible_from(variable.group()), self.request, bool(time)
        coordinate = time.variable if time else self._scalar("time", variable)
        try:
            if coordinate is not None:
                self.clock = read_clock(coordinate, variable, beside, request.remarks, request.setting)
        except ClockError as error:
            if self.is_series:
                raise
            request.remarks.warn(f"the time of {request.setting} is ignored: {error}")

    def _scalar(self, kind: str, variable: Any) -> Any:
        """A coordinate without a dimension: one of the field's own, or a lone variable that is named time."""
        beside, own = netcdf.visible_from(variable.group()), netcdf.text(variable, "coordinates").split()
        single = {name: each for name, each in beside.items() if each.size == 1 and netcdf.is_numeric(each)}
        if self.request.names.get(kind) in single:
            return single[self.request.names[kind]]
        found = [
            each
            for name, each in single.items()
            if axes.kind_by_labels(each) == kind and (name in own or (not each.ndim and "time" in name.lower()))
        ]
        return min(found, key=lambda each: (axes.is_forecast_start(each), each.name not in own), default=None)

    def _level_of_the_wind(self, variable: Any, levels: Coordinate | None) -> Axis:
        """The one nearest to 10 m. From any other height, the wind is brought there by the logarithmic law."""
        title, remarks = netcdf.text(variable, "long_name").lower(), self.request.remarks
        if not levels and (scalar := self._scalar("z", variable)) is not None:
            levels = Coordinate("", scalar)
        # A scalar height may belong to another of the file's fields, so a name goes first.
        named = re.search(r"\b(\d+) ?(?:m|metres?|meters?)\b(?!/| s)", title) or re.fullmatch(
            r"[uv](\d+)m?", self.name.lower()
        )
        if levels and (
            levels.dimension or (not named and units.scale(netcdf.text(levels.variable, "units"), units.LENGTH))
        ):
            found = axes.in_metres(levels).reshape(-1)
        else:
            found = np.array([float(named[1]) if named else 10.0])
            if not named and (levels or re.search(r"sigma|pressure|\d ?(hpa|mb)", title)):
                remarks.warn(
                    f"{self.name} of {self.request.setting} is a wind aloft, but is taken as that at a height of 10 m"
                )
        level = int(np.abs(found - 10).argmin())
        if (height := found[level]) > 1 and abs(height - 10) > 0.5:
            self._factor = math.log(10 / _ROUGHNESS) / math.log(height / _ROUGHNESS)
            remarks.warn(
                f"the wind of {self.request.setting} is that at a height of {height:g} m, so {self._factor:.2f} of it is "
                "taken as that at 10 m. The 10 m wind itself would be better"
            )
        return _ONE_LEVEL._replace(places=np.array([level]))

    def _scale_of(self, variable: Any) -> units.Scale:
        if self.averaging and self.averaging.is_sum:
            return units.Scale(1 / HOUR)
        unit, quantity = netcdf.text(variable, "units"), self.kind.quantity
        if not (scale := units.scale(unit, quantity)):
            summed = ". It is summed over time; divide it by that time" * means.is_summed(variable)
            raise self.refuse(
                f"the unit {unit[:80]!r} of {variable.name} cannot be converted to {quantity.unit}{summed}"
            )
        return scale

    def _in_si_units(self, values: Array) -> Array:
        return self._factor * self._scale.factor * values + self._scale.offset

    def read(self, record: int, places: Mapping[str, Array], findings: Findings | None = None) -> Array:
        """(z, y, x) at these places of the variable, with NaN for what is missing or cannot be true."""
        stored = {kind: np.unique(places[kind]) for kind in "zyx"}
        # The library reads slices far faster than scattered places. So x is read whole if it is scattered.
        if len(_slices(stored["x"])) > _MOST_SLICES:
            stored["x"] = np.arange(stored["x"][0], stored["x"][-1] + 1)
        along_z, along_y, along_x = (_slices(stored[kind]) for kind in "zyx")
        with netcdf.reading(self.path):
            variable = netcdf.variables(self.path)[self.name]
            values = np.block(
                [[[self._block(variable, record, z, y, x) for x in along_x] for y in along_y] for z in along_z]
            )
        for number, kind in enumerate("zyx"):
            if not np.array_equal(stored[kind], places[kind]):
                values = values.take(np.searchsorted(stored[kind], places[kind]), number)
        values = self._in_si_units(values)
        try:
            limits.screen(values, self.name, self.limits, self._valid, findings or Findings(self.limits))
        except FalseValuesError as error:
            raise self.refuse(str(error)) from None
        return values

    def _block(self, variable: Any, record: int, z: slice, y: slice, x: slice) -> Array:
        key: dict[str | None, int | slice] = {None: 0, "time": record, _VERSIONS: slice(None), "z": z, "y": y, "x": x}
        kept = [kind for kind in self._kinds if isinstance(key[kind], slice)]
        values = netcdf.values(variable, tuple(key[kind] for kind in self._kinds), ranged=False)
        values = values.transpose([kept.index(kind) for kind in (_VERSIONS, *"zyx") if kind in kept])
        if _VERSIONS in kept:
            values = np.take_along_axis(values, np.isfinite(values).argmax(axis=0)[None], 0)[0]
        return values.reshape(-1, *values.shape[-2:])


class StoredMap(StoredField):
    """One on x and y alone, which are its last two dimensions, as relief and atlases have. The first may count records."""

    def _find_axes(self, variable: Any) -> dict[str, Axis]:
        dimensions, beside = variable.dimensions[-2:], netcdf.visible_from(variable.group())
        found = {
            kind: each
            for kind, each in axes.find_coordinates(variable, dimensions, self.request).items()
            if kind in "xy"
        }
        for kind, dimension in zip("yx", dimensions):
            is_free = all(each.dimension != dimension for each in found.values())
            if kind not in found and is_free and dimension in beside and beside[dimension].dimensions == (dimension,):
                found[kind] = Coordinate(dimension, beside[dimension])  # in the usual order
        for kind in (kind for kind in "xy" if kind not in found):
            raise AxisError(f"{self.name} has no coordinate for {'longitude or x' if kind == 'x' else 'latitude or y'}")
        kinds = {variable.dimensions[0]: "time"} | {each.dimension: kind for kind, each in found.items()}
        self._kinds = [kinds.get(dimension) for dimension in variable.dimensions]
        return self._on_the_map(found)

    def _on_the_map(self, found: Mapping[str, Coordinate]) -> dict[str, Axis]:
        result, self.in_degrees = axes.horizontal_axes(self.name, found, self.request)
        if self.request.map_projection and not self.in_degrees:
            unit = netcdf.text(found["x"].variable, "units")[:80] or "metres"
            raise AxisError(f"its {found['x'].variable.name} is in {unit}, but the domain is given in degrees")
        return result


def _slices(places: Array) -> list[slice]:
    breaks = [0, *(np.flatnonzero(np.diff(places) > 1) + 1), len(places)]
    return [slice(int(places[low]), int(places[high - 1]) + 1) for low, high in itertools.pairwise(breaks)]
