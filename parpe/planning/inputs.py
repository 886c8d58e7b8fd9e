"""From a case's settings and files to its sources of data, and to the date of t = 0."""

import functools
import os
from collections.abc import Sequence

from parpe.background.background import Background
from parpe.case.case import Case
from parpe.case.settings import Initial
from parpe.errors import InputError
from parpe.mesh.grid import Grid
from parpe.parallel.layout import Layout
from parpe.planning.stored_run import Stored
from parpe.readers import calendars
from parpe.readers.calendars import REAL, Date
from parpe.readers.gridded import GriddedFiles
from parpe.readers.stored_field import Request
from parpe.remarks import Remarks
from parpe.sources.files import FileSource
from parpe.sources.forcing import Forcing
from parpe.sources.formulas import FormulaSource
from parpe.sources.source import Balance, PointwiseSource

_NUDGE = 0.01  # of a cell


class Inputs:
    """`date` is that of t = 0, if it is known."""

    def __init__(
        self, case: Case, grid: Grid, background: Background, layout: Layout, remarks: Remarks, stored: Stored | None
    ) -> None:
        modes = background.modes
        self._case, self._parts, self._remarks = case, (grid, modes, layout), remarks
        self._balance = Balance(background.rotation, _NUDGE * min(grid.dx, grid.dy))
        self.boundary: PointwiseSource = FormulaSource(case._boundary_fields, modes, layout)
        self.boundary_remarks = Remarks()  # on how its files were read
        files = self._open("boundary", case.boundary.file, self.boundary_remarks) if case.boundary.file else None
        forcing = self._open("forcing", case.forcing.file, remarks) if case.forcing.file else None
        dated = next((each for each in (files, forcing) if each and each.epoch and each.is_series), None)
        self.date = self._kept_date(stored, dated) if stored else self._new_date(dated)
        if files:
            self.boundary = self._source(files, case.boundary, self._origin(files) if files.is_series else None)
            remarks.include(self.boundary_remarks)
            files.remarks = remarks  # for what comes to light when the records are looked over
        self.boundary.balance = self._balance if case.boundary.balanced else None
        origin = self._origin(forcing) if forcing and forcing.is_series else None
        self.forcing = Forcing(case, modes, FileSource(forcing, origin, None, *self._parts) if forcing else None)

    @property
    def forces_outside(self) -> bool:
        """Boundary data are taken to hold what the forcing does outside, unless they are zero or a free wave."""
        data = self._case.boundary
        return not (data.file or data.u or data.v or data.psi)

    def _new_date(self, dated: GriddedFiles | None) -> Date | None:
        if not self._case.time.start:
            return _first_date(dated) if dated else None
        files = dated or (self._start_files if self._case.initial.file else None)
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

    def _kept_date(self, stored: Stored, dated: GriddedFiles | None) -> Date | None:
        """Whichever files drive the rest of a run, t = 0 stays where it was."""
        date, began_with = stored.start, stored.settings.get("boundary.file", "")
        if not date and dated and stored.format == 1:  # which kept no date in a model's calendar
            first = self._open("boundary", began_with, Remarks()) if os.path.exists(began_with) else dated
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
    def _start_files(self) -> GriddedFiles:
        return self._open("initial", self._case.initial.file or "", self._remarks)

    def start(self) -> PointwiseSource:
        """Opened on demand, since a resumed run does not need it."""
        source = self._start()
        source.balance = self._balance if self._case.initial.balanced else None
        return source

    def _start(self) -> PointwiseSource:
        if not self._case.initial.file:
            return FormulaSource(self._case._initial_fields, *self._parts[1:])
        files = self._start_files
        if any(len(times) > 1 for times in files.times):
            source = self._source(files, self._case.initial, self._origin(files))
            source.times_to_check(0.0, 0.0)
            return source
        if files.times and (self.date or not files.epoch):
            origin, (first, last) = self._origin(files), files.span
            if not first - 1 <= origin <= last + 1:
                self._remarks.warn(
                    f"the one record of {files} is for t = {files.times[0][0] - origin:g} s, and is used at t = 0"
                )
        return self._source(files, self._case.initial, None)

    def _open(self, table: str, named: str | Sequence[str], remarks: Remarks) -> GriddedFiles:
        names = getattr(self._case, table).variables or {}
        return GriddedFiles(named, Request(table, names, self._case.domain.depth, remarks, bool(self._parts[0].coast)))

    def _origin(self, files: GriddedFiles) -> float:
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

    def _source(self, files: GriddedFiles, table: Initial, origin: float | None) -> FileSource:
        totals = (self._case.physics.mean_flow, table.lid_buoyancy) if table.totals else None
        return FileSource(files, origin, totals, *self._parts)


def _first_date(files: GriddedFiles) -> Date:
    assert files.epoch
    try:
        return files.epoch.later(files.first_time)
    except ValueError as error:
        raise files.refuse(f"its first time has no date: {error}") from None
