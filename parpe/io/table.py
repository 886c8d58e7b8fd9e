"""A profile's columns from a text table, however it was typed, exported or copied."""

import csv
import re
from collections.abc import Iterator

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.io.columns import Column, identify, is_unit
from parpe.vertical.profile import helpful, needed

MAX_ROWS = 200_000
_HEADER_WITHIN = 1000  # lines
_COMMENT = re.compile(r"\s*(#+|%+|!|//|\*+)")
_RULE = re.compile(r"[-=_+|:\s,;\"]*")
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "—", "–", "?", "missing", "nd", "n.d."}
_NUMBER = re.compile(r"[-+]?(?=[.,]?\d)[\d.,' \u202f\u2009’]+([ed][-+]?\d+)?")
_WORD = re.compile(r"\"[^\"]*\"|[^\s(\[]+(?:\s?[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_WANTED = "depth, height or pressure, with N, N2, density, potential temperature, or temperature and salinity"


class _Layout:
    """How a header line divides the lines below it. Without a separator, blanks do."""

    def __init__(self, header: str, separator: str | re.Pattern[str]) -> None:
        self._separator = separator if isinstance(separator, str) else ""
        header = _uncommented(header)
        if isinstance(separator, str):
            self.headings = self.cells(header) or []
        else:
            matches = list(separator.finditer(header))
            self.headings, self._spans = [each[0].strip('"') for each in matches], [each.span() for each in matches]

    def cells(self, line: str) -> list[str] | None:
        """None if the line does not fit the header."""
        if self._separator:
            try:
                return [
                    cell.strip() for cell in next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
                ]
            except csv.Error:
                return None
        words = list(_WORD.finditer(line))
        if len(words) >= len(self.headings):
            return [word[0].strip('"') for word in words]
        # Some cells are blank, so each word must stand under one heading.
        cells = [""] * len(self.headings)
        for word in words:
            under = [place for place, (low, high) in enumerate(self._spans) if word.start() < high and word.end() > low]
            if len(under) != 1 or cells[under[0]]:
                return None
            cells[under[0]] = word[0]
        return cells


def _uncommented(line: str) -> str:
    return _COMMENT.sub(lambda mark: " " * len(mark[0]), line, count=1) if _COMMENT.match(line) else line


def _tidy(cell: str) -> str:
    return cell.lower().replace("−", "-").lstrip("'=").strip('"')


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_tidy(cell)))


def read_table(text: str, origin: str) -> Iterator[tuple[Column, Array]]:
    # A University of Wyoming page ends in a list of indices, some of which begin with numbers.
    lines = re.sub(r"</?(pre|h\d)>", "", text, flags=re.I).split("\n")
    if len(lines) > MAX_ROWS:
        raise InputError(f"{origin} has more than the limit of {MAX_ROWS} lines; average it into layers")
    start, layout, columns = _find_header(lines, origin)
    wanted = needed({column.role for column in columns.values()})
    columns = {place: column for place, column in columns.items() if column.role in wanted + helpful(wanted)}
    essential = [place for place, column in columns.items() if column.role in wanted]
    rows, numbers, problem, in_footer = [], [], None, False
    for number, line in enumerate(lines[start:], start + 1):
        if _RULE.fullmatch(line) or (_COMMENT.match(line) and not line.lstrip().lower().startswith("#n/a")):
            continue
        cells = layout.cells(line.partition(" #")[0] if "#n/a" not in line.lower() else line)
        if cells and cells[: len(layout.headings)] == layout.headings:
            raise InputError(f"{origin}, line {number}: a second table begins; keep one profile in the file")
        in_footer = in_footer or line.strip().lower().startswith("station information")
        if in_footer:
            continue
        padded = (cells or []) + [""] * len(layout.headings)
        bad = [place for place in essential if not _is_number(padded[place]) and _tidy(padded[place]) not in _MISSING]
        if cells is None or any(cells[len(layout.headings) :]):
            reason = (
                f"its cells do not match the {len(layout.headings)} headings; write NaN in blank cells, and 1.5 for 1,5"
            )
        elif bad:
            reason = f"{padded[bad[0]][:40]!r} under {columns[bad[0]].name!r} is not a number"
        elif problem:
            raise problem
        else:
            rows.append([_tidy(padded[place]) if _is_number(padded[place]) else "nan" for place in columns])
            numbers.append(number)
            continue
        # Words may follow the table, but nothing that begins like one of its rows.
        problem = problem or InputError(f"{origin}, line {number}: {reason}")
        if re.match(r"\W*\d[-+\d.,e]*(\s*[,;\t|]|\s+[-+.\d]|\s*$)", line):
            raise problem
    if problem and not rows:
        raise problem
    yield from zip(columns.values(), _to_floats(rows, numbers, len(columns), ";" in lines[start], origin).T)


def _find_header(lines: list[str], origin: str) -> tuple[int, _Layout, dict[int, Column]]:
    """The index of the first row, the layout, and the known columns by place. Of two headers, the later counts."""
    found, seen = None, list[Column]()
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        if not re.search(r"[^\W\d_]", line) or len(line) > 10_000:
            continue
        if found and index >= found[0]:
            break
        separators: list[str | re.Pattern[str]] = [each for each in "\t;,|" if each in line]
        for separator in [*separators, _PHRASE, _WORD]:
            layout = _Layout(line, separator)
            known = [column for column in map(identify, layout.headings) if column]
            seen = max(seen, known, key=len)
            if known and (below := _rows_below(lines, index, layout)):
                first, unit_row = below
                columns = dict(enumerate(map(identify, layout.headings, unit_row + [""] * len(layout.headings))))
                if needed({column.role for column in columns.values() if column}):
                    found = first, layout, {place: column for place, column in columns.items() if column}
                    break
    if not found:
        too_few = seen and not needed({column.role for column in seen})
        recognised = f" It recognised only {', '.join(column.name for column in seen)}." if too_few else ""
        raise InputError(f"{origin}: found no header, above rows of numbers, that names {_WANTED}.{recognised}")
    return found


def _rows_below(lines: list[str], header: int, layout: _Layout) -> tuple[int, list[str]] | None:
    """Where the numbers begin, and the row of units before them, if any."""
    unit_row: list[str] = []
    for index, line in enumerate(lines[header + 1 : header + 50], header + 1):
        cells = None if _RULE.fullmatch(line) else layout.cells(_uncommented(line))
        if cells is None:
            if not _RULE.fullmatch(line) and not _COMMENT.match(line) and any(map(_is_number, line.split())):
                return index, unit_row
            continue
        if _holds_data(cells, layout.headings):
            if not _COMMENT.match(line):
                return index, unit_row
        elif not unit_row and len(cells) <= len(layout.headings) + 1 and len(cells) > 1:
            unit_row = cells
        elif not _COMMENT.match(line):
            return None
    return None


def _holds_data(cells: list[str], headings: list[str]) -> bool:
    """Tells a row of data, even one with blank or faulty cells, from a row of units, where 1 or 1e-5 may stand."""
    named = [(cell, column) for cell, heading in zip(cells, headings) if cell and (column := identify(heading))]
    if named and (_is_number(named[0][0]) or _tidy(named[0][0]) == "nan"):
        return True
    numbers = [(cell, column) for cell, column in named if _is_number(cell)]
    has_words = any(not _is_number(cell) and _tidy(cell) not in _MISSING for cell, _ in named)
    return any(not has_words or not is_unit(cell, column.role) for cell, column in numbers)


def _to_floats(rows: list[list[str]], numbers: list[int], width: int, semicolons: bool, origin: str) -> Array:
    """One decimal mark holds for the whole file; the other mark may only set off thousands."""
    rows = [[re.sub(r"[' \u202f\u2009’]", "", cell).replace("d", "e") for cell in row] for row in rows]
    grouped = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (".,", ",.")}
    marked = {mark: [cell for row in rows for cell in row if mark in cell] for mark in ".,"}
    decimal = {mark for mark in ".," if not all(map(grouped[mark].fullmatch, marked[mark]))}
    if not decimal and marked[","] and not semicolons:
        raise InputError(f"{origin}: {marked[','][0]} could hold a decimal comma or thousands; write numbers as 1234.5")
    point = "," if decimal == {","} or (not decimal and marked[","]) else "."
    other = ".,".replace(point, "")

    def number_in(cell: str) -> float:
        if other in cell and not grouped[other].fullmatch(cell):
            raise ValueError
        return float(cell.replace(other, "").replace(",", "."))

    table = np.empty((len(rows), width))
    for row, cells, number in zip(table, rows, numbers):
        try:
            row[:] = [number_in(cell) for cell in cells]
        except ValueError:
            raise InputError(
                f"{origin}, line {number}: its numbers do not use the file's decimal mark, {point!r}"
            ) from None
    return table
