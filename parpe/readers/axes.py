"""Which dimensions of a NetCDF variable are x, y, z and time, and the positions along those of space."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.memo import memoised
from parpe.readers import netcdf, units
from parpe.readers.request import Request
from parpe.vertical import pseudo_height

_NAMES = {
    "x": r"x(_?[a-z])?|x_?(rho|psi)|easting|projection_x_coordinate",
    "y": r"y(_?[a-z])?|y_?(rho|psi)|northing|projection_y_coordinate",
    "z": r"z(_?[a-z])?|depth[a-z]?|height|altitude|lev(el)?s?",
    "time": r"t|times?|(ocean|valid)_time|time_counter",
}
_ANGLE_NAMES = {"x": r"(\w+_)?lon(gitude)?(_\w+)?", "y": r"(\w+_)?lat(itude)?(_\w+)?"}
_ANGLE_UNITS = {"x": r"degrees?[ _]?e(ast)?", "y": r"degrees?[ _]?n(orth)?"}
_LARGEST_ANGLES = {"x": 720, "y": 91}
_TERRAIN_FOLLOWING = r"s_(rho|w)|sigma|siglay|siglev|ocean_(s_|sigma|double_sigma).*|.*hybrid.*"
_PRESSURE_NAMES = r"air_pressure|plev\d*|pressure(_level)?|isobaric\w*|lv_isbl\d*"
_OTHER_LEVELS = {
    "model levels": r"model_level_number|.*hybrid.*|lv_hybl\d*|.*atmosphere_sigma.*|lv_sigl\d*",
    "isentropic levels": r".*isentrop.*|air_potential_temperature|lv_thel\d*|theta",
}
_MOST_HECTOPASCALS = 1100
_LINES = 33  # of a coordinate on two axes, which show whether it is regular
MOST_POSITIONS = {"x": 5_000_000, "y": 5_000_000, "z": 10_000, "time": 10_000_000}


class Axis(NamedTuple):
    """Rising positions in m, degrees or s; the place of each in its variable; and how far round-off may have moved them."""

    positions: Array
    places: Array
    slack: float

    def part(self, chosen: slice | Array) -> "Axis":
        return Axis(self.positions[chosen], self.places[chosen], self.slack)


class AxisError(Exception):
    """The reason why a variable's axes cannot be read."""


class Coordinate(NamedTuple):
    """A `variable` that gives the positions along a `dimension`. One on several axes has its `line` taken out already."""

    dimension: str
    variable: Any
    line: Array | None = None

    def values(self) -> Array:
        found = netcdf.values(self.variable, ranged=False) if self.line is None else self.line
        if not found.size or np.isnan(found).any():
            raise AxisError(f"its coordinate {self.variable.name} is empty, or has values that are missing")
        return found


def find_coordinates(variable: Any, dimensions: tuple[str, ...], request: Request) -> dict[str, Coordinate]:
    """By their kind, for those of these dimensions that have one."""
    beside = netcdf.visible_from(variable.group())
    ranked = sorted(
        (each for each in beside.values() if each.ndim and each.name != variable.name),
        key=lambda each: _rank(each, variable),
    )
    found, sizes = dict[str, Coordinate](), dict(zip(variable.dimensions, variable.shape))
    for dimension in dimensions:
        along = [each for each in ranked if each.dimensions == (dimension,)]
        for kind, coordinate in _kinds_of(along, request)[:1]:
            if kind in found:
                raise AxisError(f"both {found[kind].dimension} and {dimension} of {variable.name} are taken for {kind}")
            if not netcdf.is_numeric(coordinate):
                raise AxisError(f"its coordinate {coordinate.name} has values that are no numbers")
            found[kind] = Coordinate(dimension, coordinate)
        taken_for = next((kind for kind, each in found.items() if each.dimension == dimension), "x")
        _check_size(dimension, sizes[dimension], taken_for)
    planes = {
        angle: each
        for each in reversed(ranked)
        if each.ndim > 1 and set(each.dimensions[-2:]) <= set(dimensions) and (angle := kind_in_degrees(each))
    }
    faults = _other_grids(variable, beside)
    if len(planes) == 2 and not _serve_without(planes, found, request):
        if lines := _regular_lines(planes):
            found = {kind: each for kind, each in found.items() if kind in ("z", "time")} | lines
        else:
            faults.insert(0, f"a curvilinear grid, with {planes['x'].name} and {planes['y'].name} on two axes")
    if faults:
        raise AxisError(
            f"{variable.name} has {', and '.join(faults)}. Interpolate it to regular longitudes, latitudes and depths first"
        )
    return found


def _check_size(dimension: str, size: int, kind: str) -> None:
    if size > MOST_POSITIONS[kind]:
        raise AxisError(f"{dimension} has {size} entries; the limit for {kind} is {MOST_POSITIONS[kind]}")


def _rank(coordinate: Any, variable: Any) -> tuple[bool, ...]:
    """Low for the likeliest. On a staggered grid, lon_u goes with URe and lon_z with hz."""
    is_own_point = coordinate.name[-2:].lower() in (f"_{variable.name[0].lower()}", f"_{variable.name[-1]}")
    is_listed = coordinate.name in netcdf.text(variable, "coordinates").split()
    return is_forecast_start(coordinate), not is_own_point, coordinate.dimensions != (coordinate.name,), not is_listed


def _kinds_of(along: list[Any], request: Request) -> list[tuple[str, Any]]:
    """What the variables along one dimension may be, the best guess first."""
    named = [(kind, each) for each in along for kind in _NAMES if request.names.get(kind) == each.name]
    angles = [(kind, each) for each in along if (kind := kind_in_degrees(each))]
    labelled = [(kind, each) for each in along if (kind := "z" if is_air_pressure(each) else kind_by_labels(each))]
    return named + (angles + labelled if request.map_projection else labelled + angles)


def kind_in_degrees(variable: Any) -> str | None:
    """ "x" for a longitude and "y" for a latitude."""
    unit = netcdf.text(variable, "units").lower()
    labels = variable.name.lower(), netcdf.text(variable, "standard_name")
    for kind in "xy":
        is_named = any(re.fullmatch(_ANGLE_NAMES[kind], label) for label in labels) and (not unit or "deg" in unit)
        if netcdf.is_numeric(variable) and (is_named or re.fullmatch(_ANGLE_UNITS[kind], unit)):
            return kind
    return None


def kind_by_labels(variable: Any) -> str | None:
    labels = variable.name.lower(), netcdf.text(variable, "standard_name").lower()
    marks = {"z": netcdf.text(variable, "positive"), "time": " since " in netcdf.text(variable, "units").lower()}
    for kind, pattern in _NAMES.items():
        named = any(re.fullmatch(pattern, label) for label in labels)
        if named or marks.get(kind) or netcdf.text(variable, "axis").lower() == kind[0]:
            return kind
    return None


def is_air_pressure(coordinate: Any) -> bool:
    """The sea's pressure comes in dbar."""
    unit = units.plain(netcdf.text(coordinate, "units"))
    labels = coordinate.name.lower(), netcdf.text(coordinate, "standard_name")
    if any("sea_water" in label for label in labels):
        return False
    if unit:
        return any(re.fullmatch(pattern, unit) for pattern, _ in units.AIR_PRESSURE.jargon)
    return any(re.fullmatch(_PRESSURE_NAMES, label) for label in labels)


def on_pressure_levels(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a file's variables that are maps on such levels."""
    levels = {each.dimensions[0] for each in variables.values() if each.ndim == 1 and is_air_pressure(each)}
    levels -= {each.dimensions[0] for each in variables.values() if each.ndim == 1 and kind_by_labels(each) == "time"}
    return {name: each for name, each in variables.items() if each.ndim > 2 and levels & set(each.dimensions)}


def other_levels(variables: Mapping[str, Any]) -> str | None:
    """In words, a vertical coordinate of the air that a file has, and that cannot be read."""
    for each in (each for each in variables.values() if each.ndim == 1):
        labels = each.name, netcdf.text(each, "standard_name"), netcdf.text(each, "long_name").replace(" ", "_")
        for title, pattern in _OTHER_LEVELS.items():
            if any(re.fullmatch(pattern, label.lower()) for label in labels):
                return f"{title} ({each.name[:60]})"
    return None


def is_forecast_start(variable: Any) -> bool:
    """A forecast's fields hold for its valid time, not for the time at which it was issued."""
    return netcdf.text(variable, "standard_name") == "forecast_reference_time"


def _other_grids(variable: Any, beside: Mapping[str, Any]) -> list[str]:
    along = [each for each in beside.values() if each.ndim == 1 and each.dimensions[0] in variable.dimensions]
    labels = [*variable.dimensions, *(netcdf.text(each, "standard_name") for each in along)]
    rotated = ["a curvilinear grid, with a rotated pole"] * bool({"grid_longitude", "grid_latitude"} & set(labels))
    levels = [label for label in labels if re.fullmatch(_TERRAIN_FOLLOWING, label.lower())]
    return rotated + [f"terrain-following levels ({label[:60]})" for label in levels[:1]]


def _serve_without(planes: Mapping[str, Any], found: Mapping[str, Coordinate], request: Request) -> bool:
    """Whether x and y serve without the longitudes and latitudes beside them. Metres must be on the domain's map, if any."""
    if not found.keys() >= {"x", "y"}:
        return False
    if not request.map_projection or any(_is_angle(found[kind].variable) for kind in "xy"):
        return True
    corner = (netcdf.values(planes[kind], (0,) * planes[kind].ndim, ranged=False) for kind in "xy")
    first = [found[kind].values()[0] * (_length_scale(found[kind].variable) or np.nan) for kind in "xy"]
    return np.allclose(request.map_projection.on_the_map(*corner), first, rtol=0, atol=10)


def _regular_lines(planes: Mapping[str, Any]) -> dict[str, Coordinate] | None:
    """None unless each of longitude and latitude changes along one dimension alone."""
    found = {}
    for kind, plane in planes.items():
        for along in (-1, -2):
            across = slice(None, None, max((plane.shape[-3 - along] - 1) // (_LINES - 1), 1))
            key = (0,) * (plane.ndim - 2) + ((across, slice(None)) if along == -1 else (slice(None), across))
            lines = np.moveaxis(netcdf.values(plane, key, ranged=False), along, -1)
            # Where NEMO has left out a tile of land, its coordinates are missing, 0 or -1.
            is_blank = np.isnan(lines) | np.isin(lines, (0, -1))
            line = lines[np.argmin(1 * is_blank + np.isnan(lines), axis=0), np.arange(lines.shape[1])]
            cell = np.median(np.abs(np.diff(line))) if len(line) > 1 else 0.0
            if cell > 0 and (is_blank | (np.abs((lines - line + 180) % 360 - 180) <= 0.05 * cell)).all():
                found[kind] = Coordinate(plane.dimensions[along], plane, line)
    return found if len({each.dimension for each in found.values()}) == 2 else None


def _is_angle(coordinate: Any) -> bool:
    return bool(kind_in_degrees(coordinate)) or "deg" in netcdf.text(coordinate, "units").lower()


def _length_scale(coordinate: Any) -> float | None:
    scale = units.scale(netcdf.text(coordinate, "units"), units.LENGTH)
    return scale.factor if scale else None


def in_metres(coordinate: Coordinate) -> Array:
    if not (factor := _length_scale(coordinate.variable)):
        unit = netcdf.text(coordinate.variable, "units")
        raise AxisError(f"the unit {unit[:80]!r} of {coordinate.variable.name} cannot be converted to m")
    return factor * coordinate.values()


def horizontal_axes(name: str, found: Mapping[str, Coordinate], request: Request) -> tuple[dict[str, Axis], bool]:
    """x and y, and whether they are in degrees. In a geographic domain, so are small numbers without a unit."""
    lines, coordinates = {kind: found[kind].values() for kind in "xy"}, [found[kind].variable for kind in "xy"]
    could_be = all(np.abs(lines[kind]).max() <= _LARGEST_ANGLES[kind] for kind in "xy")
    has_unit = any(
        re.sub("user_._unit", "", netcdf.text(each, "units")) and _length_scale(each) for each in coordinates
    )
    if not (any(map(_is_angle, coordinates)) or (request.map_projection and could_be and not has_unit)):
        return {kind: axis_of(in_metres(found[kind]), found[kind].variable.name) for kind in "xy"}, False
    if not request.map_projection:
        raise AxisError(
            f"{name} lies on longitudes and latitudes in degrees. Make the domain geographic too, with "
            "domain.longitude, domain.latitude and domain.spacing"
        )
    if not could_be:
        raise AxisError(f"{' and '.join(each.name for each in coordinates)} are too large to be in degrees")
    return {
        "x": axis_of(lines["x"], coordinates[0].name, request.map_projection.middle[0]),
        "y": axis_of(lines["y"], coordinates[1].name),
    }, True


@memoised(32)  # one copy serves thousands of files
def axis_of(positions: Array, name: str, meridian: float | None = None) -> Axis:
    """With a `meridian`, they are longitudes, and are counted around it."""
    # Even doubles may have passed through single precision.
    slack, steps = 1.2e-7 * np.abs(positions).max() + 1e-9 * np.ptp(positions), np.diff(positions)
    if meridian is not None and len(steps) and len(np.unique(positions)) == len(positions):
        return _round_the_globe(Axis(positions, np.arange(len(positions)), slack), meridian)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise AxisError(f"its coordinate {name} neither rises nor falls throughout")
    return Axis(positions, np.arange(len(positions)), slack).part(np.argsort(positions))


def _round_the_globe(axis: Axis, meridian: float) -> Axis:
    """A piece of the globe begins after its widest gap, and the whole of it opposite to the meridian."""

    def counted_from(first: float) -> Axis:
        positions = axis.positions - 360 * np.floor((axis.positions - first) / 360)
        turned = axis._replace(positions=positions).part(np.argsort(positions, kind="stable"))
        # A global file may repeat its first longitudes at its end.
        return turned.part(
            np.diff(turned.positions, prepend=-np.inf) > 0.01 * np.median(np.abs(np.diff(axis.positions)))
        )

    whole = counted_from(meridian - 180)
    gaps = np.diff(whole.positions, append=whole.positions[0] + 360)
    if len(gaps) > 2 and gaps.max() < 1.5 * np.sort(gaps)[-2]:
        return whole
    piece = counted_from(whole.positions[gaps.argmax()] + gaps.max() / 2)
    return piece._replace(positions=piece.positions + 360 * np.round((meridian - piece.positions.mean()) / 360))


def _pascals(coordinate: Coordinate) -> Array:
    """No level lies above 1100 hPa, and few files reach only down to 11 hPa. So the values tell where no unit does."""
    values, unit = coordinate.values(), netcdf.text(coordinate.variable, "units")
    scale = units.scale(unit or ("Pa" if values.max() > _MOST_HECTOPASCALS else "hPa"), units.AIR_PRESSURE)
    assert scale
    if values.min() <= 0 or scale.factor * values.max() > 100 * _MOST_HECTOPASCALS:
        raise AxisError(
            f"its levels {coordinate.variable.name} run from {values.min():g} to {values.max():g} {unit[:20]}, which are "
            "no pressures of the air. Check their unit"
        )
    return scale.factor * values


def heights(coordinate: Coordinate, depth: float) -> Array:
    """z in m. Negative values lie below the lid; positive ones are depths, or heights above the bottom.

    The air's pressure gives its pseudo-height.
    """
    if is_air_pressure(coordinate.variable):
        return pseudo_height.height_of(_pascals(coordinate), depth)
    values, name = in_metres(coordinate), coordinate.variable.name
    if values.max() <= -values.min():
        return values
    label = (netcdf.text(coordinate.variable, "standard_name") or name).lower()
    named = "down" if "depth" in label else "up" if re.search("height|altitude", label) else ""
    stated = netcdf.text(coordinate.variable, "positive").lower()
    stated = stated if stated in ("up", "down") else ""
    if named and stated and named != stated:
        raise AxisError(
            f'{name} has positive values and is called {label}, which conflicts with positive = "{stated}". '
            f'Set positive = "{named}", or mend its name'
        )
    direction = stated or named or ("down" if "depth" in name.lower() else "")
    if not direction:
        raise AxisError(
            f'{name} is positive, so it could be depth or height. Give it the attribute positive = "down" or "up"'
        )
    return -values if direction == "down" else values - depth
