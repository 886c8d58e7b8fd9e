"""Units as people write them."""

import re
import unicodedata

import numpy as np

# Spelling, as `plain` leaves it → factor to the unit that parpe works in.
LENGTH = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres", "gpm", "masl", "magl", "mmsl", "saltwaterm"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1e3),
    **dict.fromkeys(("cm", "centimeter", "centimeters"), 0.01),
    **dict.fromkeys(("ft", "feet"), 0.3048),
}
VELOCITY = {
    **dict.fromkeys(("", "m/s", "ms-1", "msec-1", "m/sec", "metersecond-1", "meter/second", "meters/second"), 1.0),
    **dict.fromkeys(("meterspersecond", "metrespersecond"), 1.0),
    **dict.fromkeys(("cm/s", "cms-1", "centimeter/s"), 0.01),
}
ACCELERATION = dict.fromkeys(("", "m/s2", "ms-2", "m/s/s", "metersecond-2", "meter/second2"), 1.0)
FREQUENCY = {
    **dict.fromkeys(("", "1/s", "/s", "s-1", "rad/s", "rads-1", "1/sec", "sec-1", "rad/sec", "pers"), 1.0),
    **dict.fromkeys(("cph", "cycles/hour", "cycles/h", "cycl/h", "cyc/h"), 2 * np.pi / 3600),
    "cpd": 2 * np.pi / 86400,
}
SQUARED_FREQUENCY = {
    **dict.fromkeys(("", "1/s2", "/s2", "s-2", "rad2/s2", "rad2s-2", "rad/s2", "sec-2", "pers2"), 1.0),
    "cph2": (2 * np.pi / 3600) ** 2,
}
DENSITY = {**dict.fromkeys(("", "kg/m3", "kgm-3", "kgm3"), 1.0), **dict.fromkeys(("g/cm3", "gcm-3", "g/ml"), 1e3)}
SALINITY = dict.fromkeys(
    ("", "psu", "pss", "pss-78", "pss78", "ppt", "g/kg", "gkg-1", "1", "1e-3", "0001", "-", "‰"), 1.0
)
SEA_PRESSURE = {**dict.fromkeys(("dbar", "db", "decibar", "decibars", "dbars"), 1.0), "mpa": 100.0, "bar": 10.0}
AIR_PRESSURE = {**dict.fromkeys(("hpa", "mb", "mbar", "millibar", "millibars"), 1.0), "pa": 0.01, "kpa": 10.0}
SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
    **{"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9},
}
_CELSIUS = re.compile(r"(its-?(90|68))?(deg(ree)?s?|o)?(c|celsius)?(its-?(90|68))?")
_KELVIN, _FAHRENHEIT = re.compile(r"(deg(ree)?s?)?(k|kelvin)"), re.compile(r"(deg(ree)?s?)?(f|fahrenheit)")


def plain(unit: str) -> str:
    """Lower case, without blanks, brackets, and signs for powers, products and degrees."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "")).lower().replace("−", "-")
    return re.sub(r"[\s^*()\[\]{}°.·_,$]", "", text)


def temperature_scale(unit: str, typical: float) -> tuple[float, float] | None:
    """Factor and offset to °C. Without a unit, the size of the values tells kelvin from Celsius."""
    if _KELVIN.fullmatch(unit) or (not unit and typical > 150):
        return 1.0, -273.15
    if _FAHRENHEIT.fullmatch(unit):
        return 5 / 9, -160 / 9
    return (1.0, 0.0) if _CELSIUS.fullmatch(unit) else None
