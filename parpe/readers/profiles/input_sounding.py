"""The input_sounding of WRF and CM1. It has no header: a line of hPa, θ and vapour at the ground, then z, θ, vapour, u, v."""

import re

import numpy as np

from parpe.errors import InputError
from parpe.readers.profiles.casts import Casts
from parpe.readers.profiles.sheet import report_marked_rows
from parpe.remarks import Remarks

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?", re.I)


def _numbers(line: str) -> list[float]:
    """Those that the line begins with. Fortran reads no further than it needs, so remarks may follow."""
    words = line[:1000].replace(",", " ").split()
    count = next((place for place, word in enumerate(words) if not _NUMBER.fullmatch(word)), len(words))
    return [float(word.lower().replace("d", "e")) for word in words[:count]]


def recognises(beginning: str) -> bool:
    ground, first = [*map(_numbers, [line for line in beginning[:5000].split("\n") if line.strip()][:2]), [], []][:2]
    return len(ground) == 3 and len(first) == 5 and 400 < ground[0] < 1100 and 200 < ground[1] < 400


def read(text: str, origin: str, remarks: Remarks) -> Casts:
    ground, *lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    rows, marked = [], []
    for number, line in lines:
        if line.lstrip().startswith(("#", "*", "!")):
            marked += [number] * (len(_numbers(line.lstrip(" \t#*!"))) > 1)
        elif len(row := _numbers(line)) == 5:
            rows.append(row[:2])
        else:
            raise InputError(
                f"{origin}, line {number}: a level of an input_sounding has five numbers, z, θ, qv, u and v"
            )
    report_marked_rows(marked, origin, remarks)
    at_the_ground = [[0.0, _numbers(ground[1])[1]]] * (rows[0][0] > 0)
    table = np.array(at_the_ground + rows)
    height, theta = np.where(np.abs(table) < 1e19, table, np.nan).T
    return Casts(1, lambda *_: {"height": height, "theta": theta - 273.15})
