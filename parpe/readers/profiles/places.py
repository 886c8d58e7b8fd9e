"""Latitudes and longitudes as people write them: -17.98, 17.98 S, or 17° 58.7' S."""

import re

import numpy as np

from parpe.readers.profiles.casts import Casts, Columns
from parpe.remarks import Remarks

_PART = r"\d{1,3}(?:[.,]\d{1,20})?"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+−]?)({_PART})(?:[°º ]+({_PART})(?:['′ ]+({_PART}))?)?[°º'′\"″ ]*(?:deg\w* ?)?([NSEW]?)\b", re.I
)


def degrees(text: str) -> float:
    """North and east are positive. NaN unless the text begins with an angle."""
    if not (found := _ANGLE.match(text.strip()[:100])):
        return np.nan
    before, sign, *parts, after = (each or "" for each in found.groups())
    size = sum(float(part.replace(",", ".") or 0) / 60**place for place, part in enumerate(parts))
    return -size if sign in ("-", "−") or (before + after).upper() in ("S", "W") else size


def stated_place(text: str) -> Columns:
    """From lines such as `LATITUDE = -17.98`, `* NMEA Latitude = 17 58.71 S` or `Station latitude: -17.98`."""
    place = {}
    for role, names in (("latitude", "lat|latitude"), ("longitude", "lon|long|longitude")):
        stated = (degrees(each[1]) for each in re.finditer(rf"(?i)\b(?:{names}) {{0,9}}[=:](?=([^\n]{{1,60}}))", text))
        place[role] = np.array([next(filter(np.isfinite, stated), np.nan)])
    return place


def located(casts: Casts, text: str) -> Casts:
    """A cast whose own columns give no place gets the one that this text states."""
    place = stated_place(text)

    def read(cast: int, remarks: Remarks) -> Columns:
        columns = casts.read(cast, remarks)
        return columns | {
            role: each for role, each in place.items() if not np.isfinite(columns.get(role, np.nan)).any()
        }

    return casts._replace(read=read)
