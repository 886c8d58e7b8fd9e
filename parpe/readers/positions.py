"""The places at which floats start, from a table with the columns x, y and z."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.case.kinds import MAX_FLOATS
from parpe.case.text import read_text
from parpe.errors import InputError
from parpe.readers import units
from parpe.readers.profiles import cells
from parpe.remarks import Remarks

MAX_BYTES = 100_000_000
_HEADER_WITHIN, _LONGEST_HEADER = 200, 10_000  # lines, and characters
_SEPARATORS = ("\t", ";", ",", "|", " ")
# For each name of a column: its axis, and whether it is in degrees or counts downward.
_NAMES = {
    "x": (0, False), "y": (1, False), "z": (2, False), "depth": (2, True),
    **dict.fromkeys(("lon", "long", "longitude"), (0, True)), **dict.fromkeys(("lat", "latitude"), (1, True)),
}  # fmt: skip
_HEADING = re.compile(r"[#%\s]*([a-z]+)(?:[\s_/]*[(\[]([^)\]]*)[)\]]|[\s_/]+(\S+))?", re.I)
_DEGREES = r"(decimal)?(deg(ree)?s?)?(e(ast)?|n(orth)?)?"
_SUMMARY = r"(grand )?(totals?|sum|mean|average):?"
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}(\.\d{3})+")
_PLAIN = re.compile(r"[-+\d.eE\n]*")


class _Column(NamedTuple):
    place: int
    name: str
    unit: str


def read_positions(path: Path, in_degrees: bool, remarks: Remarks) -> tuple[Array, Array]:
    """(float, 3), as `floats.positions` has them; and each one's line in the file."""
    origin, lines = f"floats.file {path}", read_text(path, MAX_BYTES).split("\n")
    if len(lines) > MAX_FLOATS + 2 * _HEADER_WITHIN:
        raise InputError(f"{origin} has more than the limit of {MAX_FLOATS} floats")
    header, separator, headings = _find_header(lines, origin)
    columns, rows = _columns(headings, in_degrees, origin), dict(_rows(lines, header + 1, separator, origin, remarks))
    first = next(iter(rows), 0)
    if rows and _is_row_of_units(rows[first], columns):
        unit_row = rows.pop(first)
        columns = [each._replace(unit=each.unit or unit_row[each.place]) for each in columns]
    if not 0 < len(rows) <= MAX_FLOATS:
        raise InputError(f"{origin} has {len(rows)} floats; there must be 1 to {MAX_FLOATS}")
    width = len(headings)
    for line, row in rows.items():
        if (
            any(row[width:])
            or len(row) <= max(each.place for each in columns)
            or (separator == " " and len(row) != width)
        ):
            raise InputError(f"{origin}, line {line}: its cells do not match the {width} headings; write 1.5 for 1,5")
    numbers = np.array(list(rows))
    for cell in (cell for cell in rows[numbers[-1]] if re.fullmatch(_SUMMARY, cell.lower())):
        raise InputError(
            f"{origin}, line {numbers[-1]}: its {cell!r} marks a spreadsheet's summary, not a float; remove it"
        )
    texts = [[row[each.place] for row in rows.values()] for each in columns]
    values = _numbers(texts, separator == ";", numbers, origin)
    return values * [_factor(each, in_degrees, origin) for each in columns], numbers


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"[^\s(\[]+(?:\s?[(\[][^)\]]*[)\]])?|\S+", line.lstrip("#% "))
    plain = (
        line.split(separator)
        if '"' not in line
        else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    )
    return [cell.strip() for cell in plain]


def _named(headings: list[str]) -> list[_Column]:
    matches = ((place, _HEADING.fullmatch(heading)) for place, heading in enumerate(headings))
    return [
        _Column(place, each[1].lower(), each[2] or each[3] or "")
        for place, each in matches
        if each and each[1].lower() in _NAMES
    ]


def _find_header(lines: list[str], origin: str) -> tuple[int, str, list[str]]:
    """Its index, the separator, and the headings. Of two such lines the later counts, since a title may name the columns too."""
    found = []
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        for separator in reversed(_SEPARATORS) if len(line) < _LONGEST_HEADER else ():
            headings = _cells(line, separator)
            if len({_NAMES[each.name][0] for each in _named(headings)}) == 3:
                found.append((index, separator, headings))
    if not found:
        raise InputError(
            f"{origin}: found no header that names the columns x, y and z, or lon, lat and z. A depth may stand for z"
        )
    index = found[-1][0]
    for earlier in (each[0] for each in found if each[0] < index and lines[each[0]] == lines[index]):
        raise InputError(
            f"{origin}, line {index + 1}: the header of line {earlier + 1} comes again; keep one table in the file"
        )
    return found[-1]


def _columns(headings: list[str], in_degrees: bool, origin: str) -> list[_Column]:
    """Those of x, y and z. Where a file has both metres and degrees, the domain's own kind counts."""
    chosen = []
    for axis in range(3):
        found = [each for each in _named(headings) if _NAMES[each.name][0] == axis]
        suited = [each for each in found if axis == 2 or _NAMES[each.name][1] == in_degrees] or found
        if len(suited) > 1:
            raise InputError(
                f"{origin}: its columns {' and '.join(headings[each.place] for each in suited)} say the same; keep one"
            )
        if axis < 2 and _NAMES[suited[0].name][1] and not in_degrees:
            raise InputError(f"{origin}: its {suited[0].name} needs a case with domain.longitude and domain.latitude")
        chosen.append(suited[0])
    return chosen


def _rows(
    lines: list[str], first: int, separator: str, origin: str, remarks: Remarks
) -> Iterator[tuple[int, list[str]]]:
    """With their lines, counted from 1; without comments, rules and empty rows."""
    for number, line in enumerate(lines[first:], first + 1):
        if line.lstrip().startswith(("#", "%")) and not line.lstrip().lower().startswith("#n/a"):
            if sum(map(cells.is_number, _cells(line.lstrip("#% "), separator))) >= 3:
                remarks.warn(f"{origin}: rows of numbers that begin with a comment's mark are left out")
        elif line.strip('-=_+|:,;"` \t'):
            try:
                yield number, _cells(line.partition(" # ")[0], separator)
            except csv.Error as error:
                raise InputError(f"{origin}, line {number}: {error}") from None


def _is_row_of_units(row: list[str], columns: list[_Column]) -> bool:
    texts = [row[each.place] if each.place < len(row) else "0" for each in columns]
    return any(texts) and all(
        units.scale(text, units.LENGTH) or re.fullmatch(_DEGREES, units.plain(text)) for text in texts
    )


def _numbers(texts: list[list[str]], semicolons: bool, lines: Array, origin: str) -> Array:
    """(float, 3), from the cells of each column."""
    flat = [cell for column in texts for cell in column]
    if _PLAIN.fullmatch("\n".join(flat)) and not semicolons:
        with suppress(ValueError):  # a program's own numbers are read far faster
            if np.isfinite(values := np.array(texts, float).T).all():
                return values
    dotted = [cell for cell in flat if "." in cell]
    if semicolons and dotted and all(map(_THOUSANDS.fullmatch, dotted)) and not any("," in cell for cell in flat):
        raise InputError(f"{origin}: {dotted[0]} could hold a decimal point or thousands; write numbers as 1234.5")
    mark, values = cells.decimal_mark(flat, semicolons, origin), np.full(len(flat), np.nan)
    for place, cell in enumerate(flat):
        with suppress(ValueError):
            values[place] = cells.number_in(cell, mark)
        if not np.isfinite(values[place]):
            raise InputError(
                f"{origin}, line {lines[place % len(lines)]}: {cell[:40]!r} is not a number with the decimal mark {mark!r}"
            )
    return values.reshape(3, -1).T


def _factor(column: _Column, in_degrees: bool, origin: str) -> float:
    axis, is_other = _NAMES[column.name]
    if axis < 2 and in_degrees:
        if not re.fullmatch(_DEGREES, units.plain(column.unit)):
            raise InputError(
                f"{origin}: its {column.name} is in {column.unit[:40]}, but the domain is in degrees east and north"
            )
        return 1.0
    if not (scale := units.scale(column.unit, units.LENGTH)):
        raise InputError(f"{origin}: the unit {column.unit[:40]!r} of its {column.name} is no length")
    return -scale.factor if is_other else scale.factor
