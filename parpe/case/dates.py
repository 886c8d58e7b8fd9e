"""A date as it is written. Whether there is such a day depends on a calendar, which the readers know."""

import re
from typing import NamedTuple

_DAY = r"(-?\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?|(\d{4})(\d\d)(\d\d)"
_CLOCK = r"(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?|(\d\d)(\d\d)(\d\d(?:\.\d*)?)?"
_ZONE = r"(?:z|utc|gmt)?\s*(?:([-+]|(?<=\s))(\d\d?)(?::?(\d\d))?)?\s*(?:utc|gmt)?"
_DATE = re.compile(rf"(?:{_DAY})(?:[\st_]+(?:{_CLOCK}))?(?!\d)\s*{_ZONE}")


class WrittenDate(NamedTuple):
    """`seconds` count from that day's midnight in UTC."""

    year: int
    month: int
    day: int
    seconds: float


def split_date(text: str) -> WrittenDate | None:
    """The forms that CF allows; None unless the whole text is one.

    cftime reads only as much as it understands, and would take "2000-01-01 1230" for midnight.
    """
    parts = _DATE.fullmatch(" ".join(text[:100].lower().split()))
    if not parts:
        return None
    fields = parts.groups()
    year, month, day = (int(spaced or packed or 1) for spaced, packed in zip(fields[0:3], fields[3:6]))
    hour, minute, second = (float(spaced or packed or 0) for spaced, packed in zip(fields[6:9], fields[9:12]))
    sign, zone_hours, zone_minutes = fields[12], int(fields[13] or 0), int(fields[14] or 0)
    has_day = fields[2] or fields[5]
    if not (1 <= month <= 12 and 1 <= day <= 31 and hour <= 24 and minute < 60 and second <= 60 and zone_hours <= 14):
        return None
    # A clock needs a whole date before it, and a zone without a sign needs a clock with minutes.
    if (not has_day and any(fields[6:])) or (sign == "" and fields[7] is None):
        return None
    zone = (3600 * zone_hours + 60 * zone_minutes) * (-1 if sign == "-" else 1)
    return WrittenDate(year, month, day, 3600 * hour + 60 * minute + second - zone)
