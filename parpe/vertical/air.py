"""A sounding's buoyancy, g ln θ, with θ the dry potential temperature."""

import numpy as np

from parpe.arrays import Array
from parpe.vertical.measured import GRAVITY, Levels, Measured
from parpe.vertical.recipes import AIR_PRESSURES
from parpe.vertical.sampling import running_integral

GAS_CONSTANT, KAPPA = 287.05, 2 / 7


def air_buoyancy(sounding: Measured) -> Levels:
    """∫ N² dz in m/s²."""
    level, kelvin = sounding.columns[sounding.coordinate], sounding.columns[sounding.recipe[0]] + 273.15
    if sounding.coordinate in ("depth", "sea pressure") or not (level > 0).any():
        raise sounding.refuse("temperature alone does not give the sea's density; add a column of salinity")
    if (kelvin < 130).any():
        raise sounding.refuse(f"its temperature falls to {np.nanmin(kelvin) - 273.15:g} °C; mark missing values as NaN")
    pressure = next((sounding.columns[role] for role in AIR_PRESSURES if role in sounding.columns), np.nan * level)
    has_pressure = np.isfinite(pressure + kelvin).sum() > 0.5 * np.isfinite(level + kelvin).sum()
    is_theta = sounding.recipe == ["theta"]
    if sounding.coordinate in AIR_PRESSURES:
        level = _hydrostatic_heights(sounding, pressure, kelvin)
    elif has_pressure and np.isfinite(pressure + kelvin)[np.isnan(level)].any():
        level = _with_missing_heights(level, _hydrostatic_heights(sounding, pressure, kelvin))
    if has_pressure and not is_theta:
        kelvin, is_theta = kelvin * (1000 / np.where(pressure > 0, pressure, np.nan)) ** KAPPA, True
    level, kelvin = sounding.merged(np.array([level, kelvin]))
    z = level - level[0]
    expansion = 0.0 if is_theta else KAPPA * GRAVITY / GAS_CONSTANT * running_integral(1 / kelvin, z)
    return Levels(z, GRAVITY * (np.log(kelvin) + expansion), False)


def _hydrostatic_heights(sounding: Measured, pressure: Array, kelvin: Array) -> Array:
    """Of each row, above the lowest: dz = -(R T / g) d ln p."""
    levels, temperature = sounding.merged(np.array([pressure, kelvin]))[:, ::-1]
    if levels.min() <= 0 or levels.max() > 1200:
        raise sounding.refuse(f"its pressures run from {levels.min():g} to {levels.max():g} hPa; give their unit")
    if sounding.recipe == ["theta"]:
        temperature = temperature * (levels / 1000) ** KAPPA
    heights = -GAS_CONSTANT / GRAVITY * running_integral(temperature, np.log(levels))
    return np.interp(-pressure, -levels, heights, left=np.nan, right=np.nan)


def _with_missing_heights(reported: Array, hydrostatic: Array) -> Array:
    """Many soundings give heights at the standard pressures only. The others are fitted in between."""
    both = np.flatnonzero(np.isfinite(reported + hydrostatic))
    both = both[np.argsort(hydrostatic[both])]
    if not len(both):
        return hydrostatic
    offsets = np.interp(hydrostatic, hydrostatic[both], (reported - hydrostatic)[both])
    return np.where(np.isnan(reported), hydrostatic + offsets, reported)
