"""A case's files, opened; the date of t = 0; and what is taken from the files of a real sea or air once."""

import functools
import os
from collections.abc import Sequence
from typing import Protocol

from parpe.case.resolved import ResolvedCase
from parpe.errors import InputError
from parpe.mesh.grid import Grid
from parpe.readers import calendars
from parpe.readers.calendars import REAL, Date
from parpe.readers.gridded import GriddedFiles
from parpe.readers.request import Request
from parpe.remarks import Remarks
from parpe.sources.air_fields import Air
from parpe.sources.geographic_fields import GeographicFields, Survey
from parpe.sources.ocean_fields import Ocean


class Kept(Protocol):
    """What a run that goes on has kept of its files; see `Stored`."""

    @property
    def start(self) -> Date | None: ...
    @property
    def dated_by(self) -> str | None: ...
    @property
    def survey(self) -> Survey | None: ...


class CaseFiles:
    """`date` is that of t = 0, if it is known. There is a `survey` if the start or the sides lie on longitudes and latitudes."""

    def __init__(self, case: ResolvedCase, grid: Grid, remarks: Remarks, stored: Kept | None) -> None:
        """The grid has any land and relief that the case itself gives."""
        self._case, self._remarks, self._fields = case, remarks, dict[GriddedFiles, GeographicFields]()
        self.boundary = self._open("boundary", case.boundary.file, remarks) if case.boundary.file else None
        self.forcing = self._open("forcing", case.forcing.file, remarks) if case.forcing.file else None
        dated = next((each for each in (self.boundary, self.forcing) if each and each.epoch and each.is_series), None)
        self.date = self._kept_date(stored, dated) if stored else self._new_date(dated)
        self.survey = stored.survey if stored else self._survey(grid)

    def fields_of(self, files: GriddedFiles) -> GeographicFields:
        if files not in self._fields:
            self._fields[files] = Air(files) if files.of_the_air else Ocean(files)
        return self._fields[files]

    def _survey(self, grid: Grid) -> Survey | None:
        """Of the start's files, unless only those of the sides give a mean."""
        if not self._case.map_projection:
            return None
        found = [each for each in (self._case.initial.file and self.start, self.boundary) if each and each.in_degrees]
        if len({each.of_the_air for each in found}) > 1:
            air, sea = sorted(found, key=lambda each: not each.of_the_air)
            raise air.refuse(
                f"it holds air on pressure levels, and cannot go together with the heights of {sea.setting}"
            )
        files = max(found, key=lambda each: bool(self.fields_of(each).for_buoyancy), default=None)
        return self.fields_of(files).survey(self.origin(files) if files.is_series else None, grid) if files else None

    def _new_date(self, dated: GriddedFiles | None) -> Date | None:
        if not self._case.time.start:
            # A real ocean's start has a date of its own, at which its wind must begin.
            begun = self.start if self._case.map_projection and self._case.initial.file else None
            if begun and begun.in_degrees and begun.epoch and not (dated and dated is self.boundary):
                return _first_date(begun)
            return _first_date(dated) if dated else None
        files = dated or (self.start if self._case.initial.file else None)
        return self._asked_date(files.epoch.calendar if files and files.epoch else None)

    def _asked_date(self, calendar: str | None) -> Date:
        start = self._case.time.start
        text = start if isinstance(start, str) else start.isoformat().replace("+00:00", "Z") if start else ""
        if not calendar and not isinstance(start, str):
            return Date(text, REAL)
        try:
            return Date(text).later(0, calendar)
        except ValueError as error:
            raise InputError(f"time.start must be a date and time in the files' calendar, but {error}") from None

    def _kept_date(self, stored: Kept, dated: GriddedFiles | None) -> Date | None:
        """Whichever files drive the rest of a run, t = 0 stays where it was."""
        date, dated_by = stored.start, stored.dated_by
        if not date and dated and dated_by is not None:
            first = self._open("boundary", dated_by, Remarks()) if os.path.exists(dated_by) else dated
            date = _first_date(first) if first.epoch else None
        if self._case.time.start:
            asked = self._asked_date(date.calendar if date else dated.epoch.calendar if dated and dated.epoch else None)
            if date and asked != date and abs(asked.seconds_since(date)) > 1e-3:
                raise InputError(f"cannot resume: time.start is {asked.text}, but the run's t = 0 is {date.text}")
            return date or asked
        if dated and not date:
            raise dated.refuse("it is dated, but the run began without a date; give that of t = 0 as time.start")
        return date

    @functools.cached_property
    def start(self) -> GriddedFiles:
        """Opened on demand, since a resumed run does not need it."""
        return self._open("initial", self._case.initial.file or "", self._remarks)

    def _open(self, table: str, named: str | Sequence[str], remarks: Remarks) -> GriddedFiles:
        case, names = self._case, getattr(self._case, table).variables or {}
        files = GriddedFiles(
            named, Request(f"{table}.file", remarks, case.extent, case.map_projection, names, case.depth)
        )
        of_the_sea = {"domain.relief": case.domain.relief, "[tide]": case.tide}
        for name in (name for name, is_given in of_the_sea.items() if is_given and files.of_the_air):
            raise files.refuse(
                f"it holds air on pressure levels, and cannot go together with {name}, which is for the sea"
            )
        return files

    def origin(self, files: GriddedFiles) -> float:
        """Where t = 0 lies on the files' time axis."""
        if not files.epoch:
            return 0.0
        if not self.date:
            return files.first_time
        if not calendars.agree(self.date.calendar or REAL, files.epoch.calendar or REAL):
            files.remarks.warn(
                f"{files.setting} has the {files.epoch.calendar} calendar, and the run the {self.date.calendar} one; "
                f"t = 0 is {self.date.text} in both"
            )
        try:
            return self.date.seconds_since(files.epoch)
        except ValueError as error:
            raise files.refuse(f"t = 0 has no place in it, since {error}") from None


def _first_date(files: GriddedFiles) -> Date:
    assert files.epoch
    try:
        return files.epoch.later(files.first_time)
    except ValueError as error:
        raise files.refuse(f"its first time has no date: {error}") from None
