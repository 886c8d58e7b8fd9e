"""From a case's settings and files to its sources of data."""

from parpe.background.background import Background
from parpe.background.tide import Tide
from parpe.case.resolved import ResolvedCase
from parpe.case.settings import Initial
from parpe.errors import InputError
from parpe.mesh.grid import Grid
from parpe.parallel.layout import Layout
from parpe.readers.gridded import GriddedFiles
from parpe.remarks import Remarks
from parpe.sources.case_files import CaseFiles
from parpe.sources.files import FileSource
from parpe.sources.forcing import Forcing
from parpe.sources.formulas import FormulaSource
from parpe.sources.geographic import GeographicSource
from parpe.sources.local import LocalSource
from parpe.sources.recorded import RecordedSource
from parpe.sources.source import Balance, PointwiseSource

_NUDGE = 0.01  # of a cell


class Inputs:
    """`date` is that of t = 0, if it is known."""

    def __init__(
        self,
        case: ResolvedCase,
        files: CaseFiles,
        grids: dict[str, Grid],
        background: Background,
        layout: Layout,
        remarks: Remarks,
    ) -> None:
        self._grids, self._local, grid = grids, background.basis.local, grids["main"]
        self._case, self._files, self._grid, self._remarks = case, files, grid, remarks
        self._modes, self._layout = background.modes, layout
        self._balance = Balance(background.rotation, _NUDGE * min(grid.dx, grid.dy))
        self.date = files.date
        self.boundary: PointwiseSource = FormulaSource(case.boundary_fields, self._modes, layout)
        if files.boundary:
            self.boundary = self._source(files.boundary, case.boundary, files.boundary.is_series)
        self.boundary.balance = self._balance if case.boundary.balanced else None
        forcing = self._source(files.forcing, None, files.forcing.is_series) if files.forcing else None
        self.forcing = Forcing(case, self._modes, forcing)
        self.tide = Tide.of(case.tide, self.date) if case.tide else None

    def over(self, grid: str, source: PointwiseSource) -> PointwiseSource:
        """The source in the modes that the grid of this name has: over relief, each column's own."""
        return LocalSource(source, self._grids[grid], self._local) if self._local else source

    @property
    def forces_outside(self) -> bool:
        """Boundary data are taken to hold what the forcing does outside, unless they are zero or a free wave."""
        data = self._case.boundary
        return not (data.file or data.u or data.v or data.psi)

    @property
    def has_boundary_data(self) -> bool:
        return bool(self._case.boundary.file) or not all(field.is_zero for field in self._case.boundary_fields)

    def start(self) -> PointwiseSource:
        initial = self._case.initial
        source = self._start() if initial.file else FormulaSource(self._case.initial_fields, self._modes, self._layout)
        source.balance = self._balance if initial.balanced else None
        return source

    def _start(self) -> PointwiseSource:
        files = self._files.start
        if any(len(times) > 1 for times in files.times):
            source = self._source(files, self._case.initial, in_time=True)
            source.times_to_check(0.0, 0.0)
            return source
        if files.times and (self.date or not files.epoch):
            origin, (first, last) = self._files.origin(files), files.span
            if not first - 1 <= origin <= last + 1:
                self._remarks.warn(
                    f"the one record of {files} is for t = {files.times[0][0] - origin:g} s, and is used at t = 0"
                )
        return self._source(files, self._case.initial, in_time=False)

    def _source(self, files: GriddedFiles, table: Initial | None, in_time: bool) -> RecordedSource:
        """`table` is None for a forcing. Unless it goes on `in_time`, the first record holds for all times."""
        case, origin = self._case, self._files.origin(files) if in_time else None
        if not (files.in_degrees and case.map_projection):
            totals = (case.physics.mean_flow, table.lid_buoyancy) if table and table.totals else None
            return FileSource(files, origin, totals, self._grid, self._modes, self._layout)
        if table and table.totals and "psi" in files.fields:
            raise files.refuse("`totals` is for files on x and y; on longitudes and latitudes, give the temperature")
        mean = self._files.survey.mean if self._files.survey else None
        fields = self._files.fields_of(files)
        if fields.for_buoyancy and not isinstance(mean, fields.MEAN):
            raise InputError(
                f"cannot resume: {files.setting} has {' and '.join(fields.for_buoyancy)}, but the run began without"
            )
        return GeographicSource(fields, origin, mean, case.physics.density, self._grid, self._modes, self._layout)
