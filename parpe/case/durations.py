"""Times with a unit, such as "30 days". A case must load quickly, so no library of units is asked."""

import re

from parpe.errors import InputError

_WORDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800, "year": 31557600}
_SYMBOLS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86400, "yr": 31557600}
_SECONDS = {f"{unit}{plural}": seconds for unit, seconds in (_WORDS | _SYMBOLS).items() for plural in ("", "s")}
# A unit follows a number directly, or any other factor after a blank.
_FACTOR = r"(?P<over>/ ?)?(?P<factor>(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)? ?|\) ?|\b(?!(?:and|or|not) )\w+ )"
_IN_WORDS = re.compile(rf"{_FACTOR}(?P<unit>(?:{'|'.join(_WORDS)}|month)s?)\b", re.IGNORECASE)
_IN_ANY_FORM = re.compile(rf"{_FACTOR}(?P<unit>{'|'.join(_SECONDS)}|months?)\b", re.IGNORECASE)


def in_seconds(text: str, setting: str, is_time: bool = False) -> str:
    """The formula with each unit as a factor. Only in a time may it be a symbol, since "2 h" could lack a * instead."""

    def as_factor(found: re.Match[str]) -> str:
        unit = found["unit"].lower()
        if unit not in _SECONDS:
            raise InputError(f"{setting}: months differ in length; give the time in days")
        if found["over"] and not is_time:
            raise InputError(f"{setting}: put a time that divides in brackets, as in 1 / (30 days)")
        return f"{found['over'] or ''}{found['factor']}* {_SECONDS[unit]}"

    return (_IN_ANY_FORM if is_time else _IN_WORDS).sub(as_factor, text)


def is_duration(text: str) -> bool:
    return bool(_IN_WORDS.fullmatch(text))
