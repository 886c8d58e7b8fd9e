"""Units as files and people write them. UDUNITS, through cf-units, converts them."""

import functools
import re
import unicodedata
from typing import NamedTuple

from parpe.vertical.measured import GRAVITY

_LONGEST = 80  # characters


class Scale(NamedTuple):
    """A value in parpe's unit is factor · value + offset."""

    factor: float
    offset: float = 0.0


class Quantity(NamedTuple):
    """`unit` is parpe's. `jargon` maps patterns of what UDUNITS lacks or misreads, in `plain` form, to its own words."""

    unit: str
    jargon: tuple[tuple[str, str], ...] = ()


_DEGREES = r"(?:its-?90|ipts-?68|its-?68)?(?:deg(?:ree)?s?|o)?{}(?:deg(?:ree)?s?)?(?:its-?90|ipts-?68|its-?68)?"
LENGTH = Quantity("m", (("gpm|masl|magl|mmsl|(salt|fresh)waterm|user[xyz]unit", "m"),))
VELOCITY = Quantity("m s-1", (("ms(ec)?-1|mps", "m s-1"), ("cms(ec)?-1", "cm s-1"), ("kts?", "knot")))
ACCELERATION = Quantity("m s-2", (("ms(ec)?-2", "m s-2"),))
JERK = Quantity("m s-3", (("ms(ec)?-3", "m s-3"),))
STRESS = Quantity(
    "N m-2", (("nm-2|n/m2|newtons?(/|per)?met(er|re)s?-?2|pa|pascals?", "N m-2"), ("dynes?(/cm2|cm-2)", "0.1 Pa"))
)
TRANSPORT = Quantity("m2 s-1", (("m2/?s(ec)?(-1)?", "m2 s-1"), ("cm2/?s(ec)?(-1)?", "cm2 s-1")))
ANGLE = Quantity("degree", ((r"deg(ree)?s?\(?(gmt|utc|greenwich)?\)?|o", "degree"),))
SHARE = Quantity("1", (("%|percent", "percent"), (".*", "1")))  # masks have all manner of words for their unit
# Hertz would be taken for radians a second, which it may or may not mean.
FREQUENCY = Quantity(
    "s-1",
    (
        ("/s|pers|rads-1", "s-1"), ("cph|cycl?(es?)?/h(r|our)?", "cycle/hour"), ("cpd", "cycle/day"),
        ("hz|hertz", "ambiguous"),
    ),
)  # fmt: skip
SQUARED_FREQUENCY = Quantity("s-2", (("/s2|pers2|rad2s-2", "s-2"), ("cph2", "(cycle/hour)^2")))
DENSITY = Quantity("kg m-3", (("kgm-?3", "kg m-3"), ("gcm-3", "g cm-3")))
TEMPERATURE = Quantity(
    "degC",
    (
        (_DEGREES.format("(k|kelvin)"), "K"), (_DEGREES.format("(f|fahrenheit)"), "degF"),
        (_DEGREES.format("(c|celsius|celcius|centigrade)?"), "degC"),
    ),
)  # fmt: skip
KELVIN = Quantity("K", TEMPERATURE.jargon)
GEOPOTENTIAL = Quantity(
    "m2 s-2",
    (
        ("m2/?s-?2|j/kg|jkg-1", "m2 s-2"), ("gpm|(geopotential)?(m|meters?|metres?)", f"{GRAVITY} m2 s-2"),
        ("(gp)?dam", f"{10 * GRAVITY} m2 s-2"),
    ),
)  # fmt: skip
AIR_PRESSURE = Quantity(
    "Pa", (("mb|hpa|mbars?|millibars?|hectopascals?", "hPa"), ("pa|pascals?", "Pa"), ("kpa", "kPa"))
)
SALINITY = Quantity(
    "g/kg",
    (("psu|pss(-?(19)?78)?|ppt|gkg-1|1|1e-0?3|0001|-|‰|per(mille?|thousand)|dimensionless|dmnless|unitless", "g/kg"),),
)
CONDUCTIVITY = Quantity(
    "mS/cm", (("ms/cm|mscm-1|mmhos?/cm", "mS/cm"), ("s/m|sm-1|mhos?/m", "S/m"), ("[uμ]s/cm", "uS/cm"))
)
PRESSURE = Quantity(
    "dbar",
    (
        ("db|dbars?|decibars?(=.*)?", "dbar"), ("mb|hpa|mbars?", "hPa"), ("pa", "Pa"), ("kpa", "kPa"), ("mpa", "MPa"),
    ),
)  # fmt: skip
TIME = Quantity("s", (("secs?|seconds?", "s"), ("mins?", "minute"), ("hrs?", "hour")))


def plain(unit: str) -> str:
    """Lower case, without blanks, brackets, and signs for powers, products and degrees."""
    return re.sub(r"[\s^*()\[\]{}°.·_,$]", "", _typed(unit).lower())


def _typed(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit.replace("º", "")).replace("−", "-")


@functools.lru_cache(maxsize=1024)
def scale(unit: str, quantity: Quantity) -> Scale | None:
    """None if this is no unit of the quantity. No unit at all stands for parpe's."""
    if len(unit) > _LONGEST:
        return None
    text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", re.sub(r"[${}]", "", _typed(unit)).strip())
    if not plain(text) or text == quantity.unit:
        return Scale(1.0)
    for pattern, meant in quantity.jargon:
        if re.fullmatch(pattern, plain(text)):
            return Scale(1.0) if meant == quantity.unit else _convert(meant, quantity.unit)
    if multiple := re.fullmatch(r"[x×]?\s*(?:10\^?|1[eE])\(?(-\d\d?)\)?[\s*x×]*(.*)", text):
        rest = scale(multiple[2], quantity)
        return rest and Scale(10.0 ** int(multiple[1]) * rest.factor, rest.offset)
    text = re.sub(r"\^\((-?\d)\)", r"^\1", text).replace("·", " ")
    spellings = (text, text.lower(), text.lower().replace("_", " "))
    return next(filter(None, (_convert(each, quantity.unit) for each in spellings)), None)


def _convert(unit: str, wanted: str) -> Scale | None:
    import cf_units

    # UDUNITS reads "a since b" and "a @ b" as shifted units, and a bare number as a unit too.
    if not re.fullmatch(r"[\w\s^*/().+-]+", unit) or re.search(r"\b(since|after|from|ref)\b|^[\d\s.]+$", unit):
        return None
    try:
        with cf_units.suppress_errors():
            given, own = cf_units.Unit(unit), cf_units.Unit(wanted)
            # It would also convert a unit to its reciprocal.
            if not (given.is_convertible(own) and (given / own).is_dimensionless()):
                return None
            offset = given.convert(0.0, own)
            factor = (given.convert(1e3, own) - offset) / 1e3 if offset else given.convert(1.0, own)
    except ValueError:
        return None
    return Scale(float(f"{factor:.14g}"), offset) if 1e-15 < factor < 1e15 else None
