"""What a profile's column holds, judged by its name and unit, and which columns to use."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers import units
from parpe.readers.profiles.cells import is_missing
from parpe.vertical import recipes

WANTED = "depth, height or pressure, with N, N2, density, potential temperature, or temperature and salinity"
_FREQUENCY = "(n|bvf?|(buoyancy|bruntvaisala|bv)(freq(uency)?)?(?<!buoyancy)n?)"
# Role → its names without blanks or punctuation, and its quantity.
_ROLES = {
    "depth": ("depths?|dep|deph|depsm|depfm|deptht|depthbelow(sea)?surface", units.LENGTH),
    "height": ("(geopotential|geometric)?height|hght|hgt|alt|altitude|elevation", units.LENGTH),
    "z": ("z|zc|zt", units.LENGTH),
    "pressure": ("p|pres|press|pressure|prdm|prde|prs|ctdprs|airpressure", units.PRESSURE),
    "N2": (f"{_FREQUENCY}(2|sq|squared?)|squared?(of)?{_FREQUENCY}", units.SQUARED_FREQUENCY),
    "N": (_FREQUENCY, units.FREQUENCY),
    "potential density": (
        "(sigma|sig|σ)(theta|θ|t|0|00|t00)?|pot(ential)?(density|dens|rho)(anomaly)?|pden|rho0|rhopot",
        units.DENSITY,
    ),
    "density": ("rho|ρ|dens|density", units.DENSITY),
    "theta": ("theta|θ|thta|thetao|pt|ptemp|(air)?pot(ential)?temp(erature)?", units.TEMPERATURE),
    "conservative temperature": ("ct|conservativetemp(erature)?", units.TEMPERATURE),
    "temperature": ("t|(its90)?(air|water|sea|insitu)?temp(erature)?|t090c|tv290c|t90|ctdtmp", units.TEMPERATURE),
    "absolute salinity": ("sa|asal|absolutesalinity", units.SALINITY),
    "salinity": ("s|sp|so|sal|salt|psal|sal00|ctdsal|salnty|(practical)?salinity", units.SALINITY),
    "conductivity": ("cond|cndc|(electrical)?conductivity", units.CONDUCTIVITY),
    "latitude": ("lat|latitude", None),
    "longitude": ("lon|long|longitude", None),
}
# Versions of one quantity, by the end of their names: Argo's adjusted values, and the World Ocean Atlas's analysis and mean.
_RANKS = {"adjusted": -1, "adj": -1, "an": -1, "mn": 1}
_MISSING_MARKS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, 9999, 99999, -99.99, -99, -9.99e-29)


class Column(NamedTuple):
    """Of several columns with one role, that of the lowest `rank` counts."""

    name: str
    role: str
    unit: str
    rank: int = 0


class Candidate(NamedTuple):
    """`read` gives the values as they are stored, with NaN where they are missing or flagged."""

    column: Column
    read: Callable[[], Array]


def _role(name: str) -> str | None:
    letters = "".join(each for each in unicodedata.normalize("NFKD", name).lower() if each.isalnum())
    letters = re.sub("seawater|(of|in)?(the)?waterbody|inair|in$|^sea(?=pres)|^ctd(?=pres|temp|sali|cond)", "", letters)
    return next((role for role, (names, _) in _ROLES.items() if re.fullmatch(names, letters)), None)


def rank_of(name: str) -> tuple[str, int]:
    """The name without the ending that tells its version, and that version's rank."""
    ending = re.fullmatch(rf"(.+?)[\s_]({'|'.join(_RANKS)})", name, re.I)
    return (ending[1], _RANKS[ending[2].lower()]) if ending else (name, 0)


def identify(heading: str, unit: str = "") -> Column | None:
    """From a heading such as `Depth (m)`, `N2 [1/s^2]`, `z/km`, `pressure_hPa` or `t_an`."""
    heading = heading.strip()[:200]
    if bracket := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", heading):
        splits = [(bracket[1], bracket[2], True)]
    else:
        gaps = list(re.finditer(r"[\s_/,]+", heading))
        splits = [(heading, "", True), *((heading[: gap.start()], heading[gap.end() :], False) for gap in gaps[::-1])]
    for name, own_unit, certain in splits:
        name, rank = rank_of(name)
        role, spelt = _role(name), (own_unit or unit).strip()
        spelt = "" if is_missing(spelt) else spelt
        # What follows a name counts as its unit only if it is one: temperature_flag is no temperature.
        if role and (certain or _ends_a_name(spelt, role)):
            if role == "pressure" and units.plain(spelt) and (scale := units.scale(spelt, units.PRESSURE)):
                role = "sea pressure" if scale.factor > 0.5 else "air pressure"
            return Column(heading, role, spelt, rank)
    return None


def _ends_a_name(unit: str, role: str) -> bool:
    if role in ("latitude", "longitude"):
        return bool(re.fullmatch(r"(dec(imal)?)?(deg(rees?)?|dd)?(n|e|north|east)?", units.plain(unit)))
    # UDUNITS knows many numbers without a dimension, such as "count".
    return _scale(role, unit) == (1, 0) if "salinity" in role else is_unit(unit, role)


def is_unit(text: str, role: str) -> bool:
    return _scale(role, text) is not None


def _scale(role: str, unit: str) -> units.Scale | None:
    quantity = units.PRESSURE if "pressure" in role else _ROLES[role][1]
    scale = units.scale(unit, quantity) if quantity else units.Scale(1.0)
    return units.Scale(100 * scale.factor) if scale and role == "air pressure" else scale


def select(candidates: Sequence[Candidate], origin: str, first_counts: bool = False) -> dict[str, Array]:
    """The columns that give the stratification, by role, in the units that `vertical.measured.Measured` takes.

    One that is empty gives way to the next best. Two that disagree are refused, unless the `first_counts`.
    """
    roles, found = {each.column.role for each in candidates}, dict[str, Array]()
    if not recipes.needed(roles):
        raise InputError(f"{origin}: among its columns there is no {WANTED}")
    while True:
        wanted = recipes.needed(roles)
        for role in roles.intersection(wanted + recipes.helpful(wanted)).difference(found):
            found[role] = _best([each for each in candidates if each.column.role == role], origin, first_counts)
        # A depth that never changes is the sea floor's.
        useless = [
            role for role in wanted if len(np.unique(found[role][np.isfinite(found[role])])) <= (role == wanted[0])
        ]
        instead = recipes.needed(roles.difference(useless))
        if not useless or not instead or (recipes.in_sea(wanted) and recipes.in_air(instead)):
            return {role: found[role] for role in wanted + recipes.helpful(wanted) if role in found}
        roles.difference_update(useless)


def _best(candidates: list[Candidate], origin: str, first_counts: bool) -> Array:
    best: tuple[Column, Array] | None = None
    for column, read in sorted(candidates, key=lambda each: each.column.rank):
        is_place = column.role in ("latitude", "longitude")
        if best and np.isfinite(best[1]).any():
            if first_counts or is_place or column.rank > best[0].rank:
                break
            values = _converted(column, read(), origin)
            if np.isfinite(values).any() and not np.allclose(values, best[1], rtol=1e-3, atol=0, equal_nan=True):
                raise InputError(
                    f"{origin}: the columns {best[0].name!r} and {column.name!r} both give {column.role}; keep one"
                )
        else:
            best = column, _converted(column, read(), origin)
    assert best
    return best[1]


def _converted(column: Column, values: Array, origin: str) -> Array:
    name, role, unit, _ = column
    is_level = role in ("depth", "height", "z")  # where -999 and 9999 may be meant
    marked = np.isin(values, _MISSING_MARKS) & ~(is_level & (np.sign(values) == np.sign(np.nansum(np.sign(values)))))
    values = np.where(marked | ~(np.abs(values) < 1e19), np.nan, values)
    scale, largest = _scale(role, unit), np.nanmax(values, initial=0.0)
    if scale is None:
        raise InputError(f"{origin}: the unit {unit[:80]!r} of the column {name!r} is unknown; convert it to SI units")
    if not units.plain(unit):
        measured = values[np.isfinite(values) & (values != 0)]
        if _ROLES.get(role, ("", None))[1] == units.TEMPERATURE and len(measured) and np.median(measured) > 150:
            scale = units.Scale(1.0, -273.15)
        if role == "conductivity" and 0 < largest < 10:
            raise InputError(f"{origin}: {name!r} could be in S/m or in mS/cm; give its unit")
    return scale.factor * values + scale.offset
