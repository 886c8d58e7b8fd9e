"""Longitude and latitude in a NetCDF file: which axes they are, and the grids that parpe cannot read."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.readers import netcdf

_UNITS = {"x": r"degrees?[ _]?e(ast)?", "y": r"degrees?[ _]?n(orth)?"}
_NAMES = {"x": r"(nav_)?lon(gitude)?(_\w+)?", "y": r"(nav_)?lat(itude)?(_\w+)?"}
_TERRAIN_FOLLOWING = r"s_(rho|w)|sigma|siglay|siglev|ocean_(s_|sigma|double_sigma).*|.*hybrid.*"


def kind_in_degrees(variable: Any) -> str | None:
    """ "x" for a longitude and "y" for a latitude."""
    unit, labels = (
        netcdf.text(variable, "units").lower(),
        (variable.name.lower(), netcdf.text(variable, "standard_name")),
    )
    for kind in "xy":
        is_named = any(re.fullmatch(_NAMES[kind], label) for label in labels) and (not unit or "deg" in unit)
        if is_named or re.fullmatch(_UNITS[kind], unit):
            return kind
    return None


def planes_in_degrees(variable: Any, beside: Mapping[str, Any]) -> dict[str | None, Any]:
    """A field's longitudes and latitudes, by their kind, where they change along both of its axes."""
    return {
        kind_in_degrees(each): each
        for each in beside.values()
        if each.ndim == 2 and set(each.dimensions) <= set(variable.dimensions) and kind_in_degrees(each)
    }


def other_grid(variable: Any, beside: Mapping[str, Any], is_on_a_map: bool) -> str | None:
    """Why a field's grid cannot be read. A map's x and y in metres may have longitudes and latitudes beside them."""
    along = [each for each in beside.values() if each.ndim == 1 and each.dimensions[0] in variable.dimensions]
    faults = []
    if any(netcdf.text(each, "standard_name") in ("grid_longitude", "grid_latitude") for each in along):
        faults.append("a curvilinear grid, with a rotated pole")
    elif not is_on_a_map and not any(map(kind_in_degrees, along)) and (planes := planes_in_degrees(variable, beside)):
        faults.append(f"a curvilinear grid, with {' and '.join(each.name for each in planes.values())} on two axes")
    labels = [*variable.dimensions, *(netcdf.text(each, "standard_name") for each in along)]
    if found := [label for label in labels if re.fullmatch(_TERRAIN_FOLLOWING, label.lower())]:
        faults.append(f"terrain-following levels ({found[0][:60]})")
    if not faults:
        return None
    return (
        f"{variable.name} has {', and '.join(faults)}. Interpolate it to regular longitudes, latitudes and depths first"
    )


def unwrapped(longitudes: Array) -> Array:
    """Without the jump that a cut across the date line, or across Greenwich, leaves."""
    return longitudes - 360 * np.append(0, np.cumsum(np.round(np.diff(longitudes) / 360)))
