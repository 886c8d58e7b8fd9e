"""What a profile's column holds, judged by its name and unit."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.io import units

_FREQUENCY = "(n|bvf?|(buoyancy|bruntvaisala|bv)(freq(uency)?)?(?<!buoyancy)n?)"
# Role → its names without blanks or punctuation, and its units.
_ROLES = {
    "depth": ("depths?|dep|deph|depsm|depfm|deptht", units.LENGTH),
    "height": ("(geopotential|geometric)?height|hght|hgt|alt|altitude|elevation", units.LENGTH),
    "z": ("z|zc|zt", units.LENGTH),
    "pressure": ("p|pres|press|pressure|prdm|prde|prs|ctdprs|airpressure", None),
    "N2": (f"{_FREQUENCY}(2|sq|squared?)|squared?(of)?{_FREQUENCY}", units.SQUARED_FREQUENCY),
    "N": (_FREQUENCY, units.FREQUENCY),
    "potential density": (
        "(sigma|sig|σ)(theta|θ|t|0|00|t00)?|pot(ential)?(density|dens|rho)|pden|rho0|rhopot",
        units.DENSITY,
    ),
    "density": ("rho|ρ|dens|density", units.DENSITY),
    "theta": ("theta|θ|thta|thetao|pt|ptemp|(air)?pot(ential)?temp(erature)?", None),
    "conservative temperature": ("ct|conservativetemp(erature)?", None),
    "temperature": ("t|(air|water|insitu)?temp(erature)?|t090c|tv290c|t90|ctdtmp", None),
    "absolute salinity": ("sa|asal|absolutesalinity", units.SALINITY),
    "salinity": ("s|sp|so|sal|salt|psal|sal00|ctdsal|(practical)?salinity", units.SALINITY),
    "latitude": ("lat|latitude", None),
    "longitude": ("lon|long|longitude", None),
}
_MISSING_MARKS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, 9999, 99999, -99.99, -99, -9.99e-29)


class Column(NamedTuple):
    name: str
    role: str
    unit: str


def _role(name: str) -> str | None:
    letters = "".join(each for each in unicodedata.normalize("NFKD", name).lower() if each.isalnum())
    letters = re.sub("seawater|inair|in$|^sea(?=pres)", "", letters)
    return next((role for role, (names, _) in _ROLES.items() if re.fullmatch(names, letters)), None)


def identify(heading: str, unit: str = "") -> Column | None:
    """From a heading such as `Depth (m)`, `N2 [1/s^2]`, `z/km` or `pressure_hPa`."""
    heading = heading.strip()[:200]
    if bracket := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", heading):
        splits = [(bracket[1], bracket[2], True)]
    else:
        gaps = list(re.finditer(r"[\s_/,]+", heading))
        splits = [(heading, "", True), *((heading[: gap.start()], heading[gap.end() :], False) for gap in gaps[::-1])]
    for name, own_unit, certain in splits:
        role, spelt = _role(name), units.plain(own_unit or unit)
        # What follows a name counts as its unit only if it is one: temperature_flag is no temperature.
        if role and (certain or _scale(role, spelt, 0.0)):
            kinds = (
                {"sea pressure": units.SEA_PRESSURE, "air pressure": units.AIR_PRESSURE} if role == "pressure" else {}
            )
            return Column(heading, next((kind for kind, known in kinds.items() if spelt in known), role), spelt)
    return None


def is_unit(text: str, role: str) -> bool:
    return _scale(role, units.plain(text), 0.0) is not None


def _scale(role: str, unit: str, typical: float) -> tuple[float, float] | None:
    if "temperature" in role or role == "theta":
        return units.temperature_scale(unit, typical)
    if role in ("latitude", "longitude"):
        return 1.0, 0.0
    known = {"": 1.0, **units.SEA_PRESSURE, **units.AIR_PRESSURE} if "pressure" in role else _ROLES[role][1] or {}
    multiple = re.fullmatch(r"[x×]?(?:10|1e)(-\d)(.*)", unit) if unit not in known else None
    factor, unit = (10.0 ** int(multiple[1]), multiple[2]) if multiple else (1.0, unit)
    return (factor * known[unit], 0.0) if unit in known else None


def by_role(columns: Iterable[tuple[Column, Array]], origin: str) -> dict[str, Array]:
    """The values in the units that `vertical.profile.Profile` takes, with NaN for what is marked missing."""
    found: dict[str, tuple[str, Array]] = {}
    for (name, role, unit), values in columns:
        is_level = role in ("depth", "height", "z")  # where -999 and 9999 may be meant
        marked = np.isin(values, _MISSING_MARKS) & ~(
            is_level & (np.sign(values) == np.sign(np.nansum(np.sign(values))))
        )
        values = np.where(marked | ~(np.abs(values) < 1e19), np.nan, values)
        scale = _scale(role, unit, float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0)
        if scale is None:
            raise InputError(f"{origin}: the unit {unit!r} of the column {name!r} is unknown; convert it to SI units")
        values = scale[0] * values + scale[1]
        if role in found and not np.allclose(values, found[role][1], rtol=1e-3, atol=0, equal_nan=True):
            raise InputError(f"{origin}: the columns {found[role][0]!r} and {name!r} both give {role}; keep one")
        found.setdefault(role, (name, values))
    return {role: values for role, (_, values) in found.items()}
