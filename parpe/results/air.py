"""The results of a run from pressure levels, as the air's temperature and geopotential height on such levels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.results.snapshots import MEAN_HEIGHT, MEAN_THETA
from parpe.vertical.measured import GRAVITY
from parpe.vertical.pseudo_height import BUOYANCY_A_KELVIN, SURFACE_PRESSURE, exner, height_of, pressure_at

PRESSURE = {"units": "Pa", "standard_name": "air_pressure", "long_name": "pressure", "positive": "down"}


class Field(NamedTuple):
    """On each level it is factor · value + offset, of the `modal` field u, v, w, psi or phi."""

    modal: str
    attributes: dict[str, str]
    factors: Array
    offsets: Array


def fields(file: Any, z: Array, depth: float) -> dict[str, Field]:
    """Of an open main.nc or nest.nc, on these levels."""
    theta, height = (np.interp(z, file["z"][:], file[name][:]) for name in (MEAN_THETA, MEAN_HEIGHT))
    of_temperature = {"units": "K", "standard_name": "air_temperature", "long_name": "temperature"}
    of_height = {"units": "m", "standard_name": "geopotential_height", "long_name": "geopotential height"}
    return {
        "temperature": Field("psi", of_temperature, exner(z, depth) / BUOYANCY_A_KELVIN, exner(z, depth) * theta),
        "geopotential_height": Field("phi", of_height, np.full(len(z), 1 / GRAVITY), height),
    }


def heights_of(pressure: ArrayLike, z: ArrayLike | None, depth: float | None) -> Array:
    """The z of a user's pressures in Pa. `depth` is None for a file that is not of the air."""
    if depth is None:
        raise InputError("only main.nc and nest.nc of a run from pressure levels can be had on such levels; give z")
    if z is not None:
        raise InputError("give z or pressure, not both")
    try:
        levels = np.array(pressure, dtype=float).reshape(-1)
    except (TypeError, ValueError):
        raise InputError(f"pressure must be levels in Pa, not {pressure!r:.100}") from None
    lid = float(pressure_at(np.array(0.0), depth))
    outside = levels[~((levels >= lid * (1 - 1e-9)) & (levels <= SURFACE_PRESSURE))]
    if len(outside) or not len(levels):
        raise InputError(
            f"pressure is in Pa, and must lie from {np.ceil(lid):g} at the lid to {SURFACE_PRESSURE:g}; got {outside.tolist()}"
        )
    return np.minimum(height_of(levels, depth), 0.0)
