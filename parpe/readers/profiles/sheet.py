"""Rows of cells under headings, as casts: their quantities, their quality flags and their stations."""

import functools
import re
from collections.abc import Sequence

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers.profiles import cells, flags
from parpe.readers.profiles.casts import MAX_LEVELS, Casts, Columns
from parpe.readers.profiles.columns import WANTED, Candidate, identify, select
from parpe.readers.profiles.places import degrees
from parpe.remarks import Remarks
from parpe.vertical import recipes

# Columns that name a cast, by their letters alone, and the word for each in its label.
_NAMES = {
    "cruise": "cruise|expocode", "float": "platform|wmo|float", "station": "station|stn|stnnbr|sta|stat|site",
    "cast": "cast", "profile": "profile|prof|sounding", "cycle": "cycle", "direction": "direction",
}  # fmt: skip
_ENDINGS = "(id|no|nr|nbr|num|number|name|code)?"
_TIMES = "date|time|datetime|timeiso8601|yyyymmdd.*|mondayyr|juld|year|month|day"


class Sheet:
    """Keeps the cells that matter of each row that is added. `essential` are the places of those that must be numbers.

    A format that fixes the meaning of its flags gives their `schemes`, by place. In its files, the first of several
    columns of one quantity counts.
    """

    def __init__(
        self,
        headings: Sequence[str],
        unit_row: Sequence[str],
        origin: str,
        schemes: dict[int, str | None] | None = None,
    ) -> None:
        self._headings, self._origin, self._schemes = headings, origin, schemes
        found = map(identify, headings, [*unit_row, *[""] * len(headings)])
        self._columns = {place: column for place, column in enumerate(found) if column}
        wanted = recipes.needed({column.role for column in self._columns.values()})
        if not wanted:
            raise InputError(f"{origin}: among its columns ({', '.join(headings)[:300]}) there is no {WANTED}")
        self.essential = [place for place, column in self._columns.items() if column.role in wanted]
        self._coordinate = next(place for place in self.essential if self._columns[place].role == wanted[0])
        self._flags = self._find_flags()
        letters = [re.sub(r"[(\[].*|[\W_]", "", heading.lower()) for heading in headings]
        self._names = {
            place: word for place, each in enumerate(letters) for word, names in _NAMES.items()
            if re.fullmatch(f"({names}){_ENDINGS}", each)
        }  # fmt: skip
        self._times = [place for place, each in enumerate(letters) if re.fullmatch(_TIMES, each)]
        self._position = {
            column.role: place for place, column in self._columns.items() if column.role in ("latitude", "longitude")
        }
        self._cells: dict[int, list[str]] = {
            place: [] for place in (*self._columns, *self._flags, *self._names, *self._times)
        }
        self.lines: list[int] = []

    def _find_flags(self) -> dict[int, list[int]]:
        """The place of each column of flags → the places of the columns that it judges."""
        named = {place: flags.flagged_name(heading) for place, heading in enumerate(self._headings)}
        nameless = [place for place, name in named.items() if name == ""]
        judged = {}
        for place, name in named.items():
            if name and (target := identify(name)):
                alike = [
                    at
                    for at, each in self._columns.items()
                    if each.role.endswith(target.role) and each.rank == target.rank
                ]
                same = [at for at in alike if self._columns[at].name.lower().startswith(name.lower())]
                judged[place] = same or alike
            elif name == "":  # one alone judges the whole row; each of several judges the column before it
                follows = len(nameless) > 1 or self._headings[place].upper().startswith(("QV", "QF"))
                judged[place] = [place - 1] if follows else [self._coordinate]
        return judged

    def fault(self, row: Sequence[str]) -> str | None:
        """Why the row cannot be one of the table's."""
        if any(row[len(self._headings) :]):
            return self.misfit
        for place in self.essential:
            if place < len(row) and not cells.is_number(row[place]) and not cells.is_missing(row[place]):
                return f"{row[place][:40]!r} under {self._columns[place].name!r} is not a number"
        return None

    @property
    def misfit(self) -> str:
        return f"its cells do not match the {len(self._headings)} headings; write NaN in blank cells, and 1.5 for 1,5"

    def add(self, line: int, row: Sequence[str]) -> None:
        if reason := self.fault(row):
            raise InputError(f"{self._origin}, line {line}: {reason}")
        for place, kept in self._cells.items():
            kept.append(row[place] if place < len(row) else "")
        self.lines.append(line)

    def casts(self, semicolons: bool = False) -> Casts:
        self._mark = cells.decimal_mark(
            [cell for at in self.essential for cell in self._cells[at]], semicolons, self._origin
        )
        groups = self._groups()

        def places() -> Array:
            return np.array([[self._first_number(role, rows) for role in ("latitude", "longitude")] for rows in groups])

        return Casts(
            len(groups), lambda cast, remarks: self._read(groups[cast], remarks), lambda cast: self._label(groups[cast]),
            places,
        )  # fmt: skip

    def _groups(self) -> list[list[int]]:
        """The rows of each cast. A time or a place tells casts apart too, unless it drifts during one."""
        groups = self._split([list(range(len(self.lines)))], list(self._names))
        if 2 * len(groups) > len(self.lines):  # these names count the rows
            groups = [list(range(len(self.lines)))]
        for places in (list(self._position.values()), *([each] for each in self._times)):
            finer = [self._split([rows], places) for rows in groups]
            groups = [
                part for rows, parts in zip(groups, finer) for part in (parts if self._are_casts(parts) else [rows])
            ]
        return groups

    def _split(self, groups: list[list[int]], places: list[int]) -> list[list[int]]:
        """A blank cell repeats the one above it."""
        parts = []
        for rows in groups:
            key, by_key = ("",) * len(places), dict[tuple[str, ...], list[int]]()
            for row in rows:
                key = tuple(self._cells[place][row] or above for place, above in zip(places, key))
                by_key.setdefault(key, []).append(row)
            parts += list(by_key.values()) or [rows]
        return parts

    def _are_casts(self, parts: list[list[int]]) -> bool:
        """Casts cover the same levels, where the pieces of one cast follow each other."""
        if len(parts) < 2 or min(map(len, parts)) < 3:
            return False
        levels = [self._numbers(self._coordinate, rows) for rows in parts]
        if not all(np.isfinite(each).any() for each in levels):
            return False
        lows, highs = np.array([[np.nanmin(each), np.nanmax(each)] for each in levels]).T
        return bool(highs.min() - lows.max() > 0.5 * (highs - lows).min())

    def _numbers(self, place: int, rows: list[int]) -> Array:
        if place in self._position.values():
            return np.array([_angle(self._cells[place][row]) for row in rows])
        values = np.full(len(rows), np.nan)
        for index, row in enumerate(rows):
            try:
                values[index] = cells.number_in(self._cells[place][row], self._mark)
            except ValueError:
                if place in self.essential:
                    raise InputError(
                        f"{self._origin}, line {self.lines[row]}: its numbers do not use the file's decimal mark, {self._mark!r}"
                    ) from None
        return values

    def _first_number(self, role: str, rows: list[int]) -> float:
        return float(self._numbers(self._position[role], rows[:1])[0]) if role in self._position and rows else np.nan

    def _label(self, rows: list[int]) -> str:
        first = {place: kept[rows[0]][:40] for place, kept in self._cells.items() if rows}
        words = [f"{word} {first[place]}" for place, word in self._names.items() if first.get(place)]
        return ", ".join(words + [first[place] for place in self._times if first.get(place)])

    def _read(self, rows: list[int], remarks: Remarks) -> Columns:
        if len(rows) > MAX_LEVELS:
            raise InputError(f"{self._origin} has more than the limit of {MAX_LEVELS} rows in one cast")

        def read(place: int) -> Array:
            bad = np.zeros(len(rows), bool)
            for at in (at for at, judged in self._flags.items() if place in judged):
                bad |= flags.condemned([self._cells[at][row][:40] for row in rows], (self._schemes or {}).get(at))
            return flags.without(self._numbers(place, rows), bad, self._columns[place].name, remarks)

        candidates = [Candidate(column, functools.partial(read, place)) for place, column in self._columns.items()]
        return select(candidates, self._origin, first_counts=self._schemes is not None)


@functools.lru_cache(maxsize=16)  # a cast's rows repeat its place
def _angle(cell: str) -> float:
    """It may be written with either decimal mark, whichever the table has."""
    try:
        return float(cells.tidy(cell).replace(",", "."))
    except ValueError:
        return degrees(cell) if re.search(r"[NSEW°º]|\d \d", cell, re.I) else np.nan


def report_marked_rows(lines: Sequence[int], origin: str, remarks: Remarks) -> None:
    """A mark such as # or * may set a row aside, or only draw the eye to it."""
    if lines:
        listed = ", ".join(map(str, lines[:8])) + ", ..." * (len(lines) > 8)
        remarks.warn(
            f"{origin}: {len(lines)} rows of numbers begin with a comment's mark, such as # or *, and are left out: "
            f"line {listed}. To use them, remove the mark"
        )
