"""From a case's settings and files to its modes and its sources of data."""

import datetime
from pathlib import Path

from parpe.boundary.files import FileSource
from parpe.boundary.formulas import FormulaSource
from parpe.boundary.sources import PointwiseSource
from parpe.case.case import Case
from parpe.case.settings import Initial
from parpe.errors import InputError
from parpe.io.gridded import GriddedFile
from parpe.io.profiles import floor_notes, profile_modes
from parpe.mesh.grid import Grid
from parpe.parallel.layout import Layout
from parpe.vertical.modes import Modes, UniformModes
from parpe.vertical.stratified import StratifiedModes, layer_edges

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)


def find_modes(case: Case) -> tuple[Modes, list[str], list[str]]:
    """With notes and warnings for the user."""
    depth, highest = case.domain.depth, case.domain.modes
    if case.physics.profile:
        return profile_modes(case.physics.profile, depth, highest)
    edges = layer_edges(depth, highest)
    z = (edges[1:] + edges[:-1]) / 2
    frequency = case._frequency(z)
    if frequency.min() < 0 or frequency.max() < 1e-15:
        raise InputError(
            f"physics.buoyancy_frequency is {frequency.min():g} at z = {z[frequency.argmin()]:g} m; N must be positive"
        )
    if frequency.min() == frequency.max():
        return UniformModes(depth, float(frequency[0]), highest), [], []
    modes = StratifiedModes(depth, frequency**2, highest)
    return modes, floor_notes(modes), []


class Inputs:
    """`start_date` is that of t = 0, in seconds since 1970, if it is known."""

    def __init__(self, case: Case, grid: Grid, modes: Modes, layout: Layout, warnings: list[str]) -> None:
        self._case, self._parts, self._warnings = case, (grid, modes, layout), warnings
        self.start_date = (case.time.start - _EPOCH).total_seconds() if case.time.start else None
        self.boundary: PointwiseSource = FormulaSource(case._boundary_fields, modes, layout)
        if case.boundary.file:
            file = self._open(case.boundary, "boundary")
            self.start_date = file.first_date if self.start_date is None else self.start_date
            self.boundary = self._source(file, case.boundary, self._origin(file))

    @property
    def start_text(self) -> str | None:
        if self.start_date is None:
            return None
        return (_EPOCH + datetime.timedelta(seconds=self.start_date)).isoformat().replace("+00:00", "Z")

    def start(self) -> PointwiseSource:
        """Opened on demand, since a resumed run does not need it."""
        if not self._case.initial.file:
            return FormulaSource(self._case._initial_fields, *self._parts[1:])
        file = self._open(self._case.initial, "initial")
        origin, times = self._origin(file), _times(file)
        if len(times) > 1:
            source = self._source(file, self._case.initial, origin)
            source.survey_times(0.0, 0.0)
            return source
        if times and self.start_date is not None and abs(times[0] - origin) > 1:
            self._warnings.append(
                f"the one record of {file.path} is for t = {times[0] - origin:g} s, and is used at t = 0"
            )
        return self._source(file, self._case.initial, None)

    def _open(self, table: Initial, name: str) -> GriddedFile:
        return GriddedFile(Path(table.file or ""), table.variables or {}, name, self._case.domain.depth)

    def _origin(self, file: GriddedFile) -> float:
        """Where t = 0 lies on the file's time axis."""
        if file.epoch is None:
            return 0.0
        if file.first_date is None and self._case.time.start:
            raise file.refuse(f"its calendar is {file.calendar}, in which time.start has no place; leave that out")
        if self.start_date is None or file.first_date is None:
            return _times(file)[0]
        return self.start_date - file.epoch

    def _source(self, file: GriddedFile, table: Initial, origin: float | None) -> FileSource:
        totals = (self._case.physics.mean_flow, table.lid_buoyancy) if table.totals else None
        return FileSource(file, origin, totals, *self._parts)


def _times(file: GriddedFile) -> list[float]:
    return max(
        (each.axes["time"].positions.tolist() for each in file.variables if each and "time" in each.axes), default=[]
    )
