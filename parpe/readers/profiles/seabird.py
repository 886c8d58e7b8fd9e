"""Sea-Bird's converted data, .cnv: a header that names the columns, then a row for each scan or bin."""

import functools
import re

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers.profiles import flags
from parpe.readers.profiles.casts import MAX_LEVELS, Casts, Columns
from parpe.readers.profiles.columns import Candidate, Column, select
from parpe.readers.profiles.places import located
from parpe.readers.profiles.sheet import report_marked_rows
from parpe.remarks import Remarks

_WIDTH = 11  # of a cell; long numbers leave no blank between two
_NAME = re.compile(r"(?m)^# *name +(\d{1,4}) *= *([^:\n]*):? *([^\[\n]*)(?:\[([^\]\n]*)\])?")
_ROLES = {
    "pressure": "sea pressure", "depth": "depth", "temperature": "temperature", "potential temperature": "theta",
    "salinity": "salinity", "conductivity": "conductivity", "latitude": "latitude", "longitude": "longitude",
}  # fmt: skip
# What may follow the quantity's name, after a comma. Other words there mark a difference, or another instrument's.
_SENSORS = {"": 0, "practical": 0, "digiquartz": 0, "strain gauge": 0, "2": 1, "practical, 2": 1}


def recognises(beginning: str) -> bool:
    return bool(
        re.search(r"(?m)^# *name +0 *=", beginning) and re.search(r"(?m)^(\* *Sea-Bird|# *nquan|\*END\*)", beginning)
    )


def read(text: str, origin: str, remarks: Remarks) -> Casts:
    header, end, body = text.partition("*END*")
    if re.search(r"file_type *= *binary", header):
        raise InputError(
            f"{origin} is a binary Sea-Bird file; convert it to ASCII with SBE Data Processing's Translate"
        )
    names = _NAME.findall(header)
    if not end or [int(number) for number, *_ in names] != list(range(len(names))):
        raise InputError(f"{origin} is a Sea-Bird file, but its header is damaged or lacks its last line, *END*")
    columns = {place: column for place, (_, *name) in enumerate(names) if (column := _column(*name))}
    scan_flag = [place for place, (_, short, *_) in enumerate(names) if short.strip() == "flag"]
    table = _rows(body, header.count("\n") + 1, len(names), [*columns, *scan_flag], origin, remarks)
    if (stated := re.search(r"(?m)^# *nvalues *= *(\d{1,9})", header)) and int(stated[1]) > len(table):
        remarks.warn(
            f"{origin} has {len(table)} of the {stated[1]} rows that its header states, so it may have been cut short"
        )
    marked = re.search(r"(?m)^# *bad_flag *= *(-?\d+\.?\d*(?:e[-+]?\d+)?)", header)
    bad = table == (float(marked[1]) if marked else -9.99e-29)
    table[bad] = np.nan

    def read_cast(_: int, remarks: Remarks) -> Columns:
        def values(index: int, name: str) -> Array:
            return flags.without(table[:, index], bad[:, len(columns) :].any(axis=1), name, remarks)

        candidates = [
            Candidate(column, functools.partial(values, index, column.name))
            for index, column in enumerate(columns.values())
        ]
        return select(candidates, origin, first_counts=True)

    return located(Casts(1, read_cast), header)


def _column(short: str, meaning: str, unit: str) -> Column | None:
    """From a line such as `t190C: Temperature, 2 [ITS-90, deg C]`."""
    quantity, _, sensor = (part.strip() for part in meaning.lower().partition(","))
    role = "potential density" if quantity == "density" and re.match("sigma-(theta|t),", unit) else _ROLES.get(quantity)
    if not role or sensor not in _SENSORS:
        return None
    return Column(short.strip(), role, unit.rpartition(",")[2].strip(), _SENSORS[sensor])


def _rows(body: str, first: int, width: int, places: list[int], origin: str, remarks: Remarks) -> Array:
    """(row, place)."""
    lines, rows, marked = body.rstrip().split("\n"), [], []
    if len(lines) > MAX_LEVELS:
        raise InputError(f"{origin} has more than the limit of {MAX_LEVELS} scans; average it into bins")
    for number, line in enumerate(lines, first):
        cells = line.split()
        if not cells or line.lstrip().startswith(("#", "*")):
            marked += [number] * (len(cells) >= width)
            continue
        if len(cells) != width and len(line.rstrip()) == width * _WIDTH:
            cells = [line[start : start + _WIDTH] for start in range(0, width * _WIDTH, _WIDTH)]
        if len(cells) != width:
            raise InputError(f"{origin}, line {number}: it has {len(cells)} numbers for the header's {width} columns")
        try:
            rows.append([float(cells[place]) for place in places])
        except ValueError:
            raise InputError(f"{origin}, line {number}: it holds a cell that is not a number") from None
    report_marked_rows(marked, origin, remarks)
    return np.array(rows).reshape(len(rows), len(places))
