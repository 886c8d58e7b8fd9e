"""SHARPpy's and the Storm Prediction Center's soundings: rows of hPa, m, °C, dew point and wind between two marks."""

import re

import numpy as np

from parpe.errors import InputError
from parpe.readers.profiles.casts import Casts, Columns
from parpe.readers.profiles.sheet import Sheet, report_marked_rows
from parpe.remarks import Remarks

_START = re.compile(r"(?m)^ *%RAW% *$")
_HEADINGS = ["pressure (hPa)", "height (m)", "temperature (degC)", "dew point", "wind direction", "wind speed", "omega"]


def recognises(beginning: str) -> bool:
    return bool(_START.search(beginning))


def read(text: str, origin: str, remarks: Remarks) -> Casts:
    starts = list(_START.finditer(text))

    def title(cast: int) -> str:
        """Station and date, and in newer files the place: OAX 140616/1900 41.32,-96.37."""
        before = text[starts[cast - 1].end() if cast else 0 : starts[cast].start()]
        return " ".join(before.rpartition("%TITLE%")[2].strip().partition("\n")[0].split())[:80]

    def read_cast(cast: int, remarks: Remarks) -> Columns:
        start = starts[cast].end()
        rows, end, _ = text[start : starts[cast + 1].start() if cast + 1 < len(starts) else None].partition("%END%")
        if not end:
            raise InputError(f"{origin} has %RAW% but no %END%, so it may have been cut short")
        sheet, marked = Sheet(_HEADINGS, [], origin, {}), []
        for number, line in enumerate(rows.split("\n"), text.count("\n", 0, start) + 1):
            if line.lstrip().startswith(("#", "*", "%")):
                marked += [number] * (line.count(",") > 1)
            elif line.strip():
                sheet.add(number, [cell.strip() for cell in line.split(",")] if "," in line else line.split())
        report_marked_rows(marked, origin, remarks)
        place = re.search(r"(-?\d+\.\d+), ?(-?\d+\.\d+)", title(cast))
        found = {"latitude": np.array([float(place[1])]), "longitude": np.array([float(place[2])])} if place else {}
        return sheet.casts().read(0, remarks) | found

    return Casts(len(starts), read_cast, title)
