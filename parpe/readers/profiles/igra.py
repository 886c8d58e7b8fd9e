"""NOAA's Integrated Global Radiosonde Archive, version 2: a station's soundings, one after another, in fixed columns."""

import re

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers.profiles.casts import Casts, Columns
from parpe.readers.profiles.sheet import report_marked_rows
from parpe.remarks import Remarks

_HEADER = re.compile(
    r"(?m)^#[A-Z0-9]{11} (\d{4}) (\d\d) (\d\d) (\d\d) \d{4} ([ \d]{3}\d) .{17} +(-?\d{1,7}) +(-?\d{1,8}) *$"
)
_FIELDS = slice(9, 15), slice(16, 21), slice(22, 27)  # Pa, m, tenths of °C; a letter after each says how it was checked
_MISSING, _REJECTED = -9999, -8888


def recognises(beginning: str) -> bool:
    return bool(_HEADER.search(beginning[:2000]))


def read(text: str, origin: str, remarks: Remarks) -> Casts:
    headers = list(_HEADER.finditer(text))

    def label(cast: int) -> str:
        year, month, day, hour = headers[cast].groups()[:4]
        return f"{year}-{month}-{day} {hour}Z"

    def read_cast(cast: int, remarks: Remarks) -> Columns:
        header = headers[cast]
        stop = headers[cast + 1].start() if cast + 1 < len(headers) else len(text)
        lines = [(number, line) for number, line in enumerate(text[header.start() : stop].split("\n")) if line.strip()][
            1:
        ]

        def line_number(within: int) -> int:
            return text.count("\n", 0, header.start()) + 1 + within

        stated = int(header[5])
        if len(lines) < stated:
            remarks.warn(f"{origin}: the sounding of {label(cast)} has {len(lines)} of its {stated} levels")
        rows, marked = [], []
        for number, line in lines[:stated]:  # what follows those belongs to a sounding whose header is damaged
            try:
                if line.startswith(("#", "*")):
                    marked.append(line_number(number))
                elif len(line) < _FIELDS[-1].stop or line[8] != " ":
                    raise ValueError
                else:
                    rows.append([int(line[field]) for field in _FIELDS])
            except ValueError:
                raise InputError(
                    f"{origin}, line {line_number(number)}: it does not fit IGRA2's fixed columns"
                ) from None
        report_marked_rows(marked, origin, remarks)
        table: Array = np.array(rows, float).reshape(-1, 3)
        pressure, height, temperature = np.where(np.isin(table, (_MISSING, _REJECTED)), np.nan, table).T
        columns = {"air pressure": pressure / 100, "temperature": temperature / 10}
        place = {"latitude": np.array([int(header[6]) / 1e4]), "longitude": np.array([int(header[7]) / 1e4])}
        return columns | place | ({"height": height} if np.isfinite(height + temperature).sum() > 1 else {})

    return Casts(len(headers), read_cast, label)
