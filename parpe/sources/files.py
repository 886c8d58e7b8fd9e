"""A user's NetCDF files on x and y in metres as a source: projected on the modes, and interpolated by cubics in x, y and time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parpe.arrays import PROGNOSTIC, PSI, Array, U
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import Weights, fit, nearest, points, resample
from parpe.mesh.land_mask import per_water
from parpe.parallel.layout import Layout
from parpe.readers.axes import Axis
from parpe.readers.gridded import GriddedFiles
from parpe.readers.joining import GriddedVariable
from parpe.sources.account import Sample
from parpe.sources.file_points import FilePoints
from parpe.sources.filling import filled_downward
from parpe.sources.recorded import Projector, RecordedSource
from parpe.vertical.modes import Modes
from parpe.vertical.sampling import projection_weights

_WIDTH = 4
_OPEN_WATER = 0.75  # of a node; where there is more, the files must have data
_CHUNK = 4_000_000  # values read at once


class FileSource(RecordedSource):
    """`totals` is None for departures, and else the mean flow and the background's buoyancy at the lid."""

    def __init__(
        self, files: GriddedFiles, origin: float | None, totals: tuple[float, float] | None, grid: Grid, modes: Modes,
        layout: Layout,
    ) -> None:  # fmt: skip
        super().__init__(files, origin, modes, layout)
        self._grid = grid
        self._variables = {slot: each for slot, each in enumerate(files.variables) if each}
        self._weights, self._backgrounds = {}, {}
        for slot, variable in self._variables.items():
            if not variable.is_cut:
                variable.axes |= {"x": self._cover(variable, "x", grid.x), "y": self._cover(variable, "y", grid.y)}
                variable.axes |= {"z": self._cover_depth(variable)} if slot <= PSI else {}
                variable.is_cut = True
            if slot <= PSI:
                self._weights[slot] = projection_weights(modes, PROGNOSTIC[slot], variable.axes["z"].positions)
            z = variable.axes["z"].positions
            background: Any = {U: totals[0], PSI: totals[1] + modes.buoyancy(z)}.get(slot, 0.0) if totals else 0.0
            self._backgrounds[slot] = np.reshape(background, (-1, 1, 1))
        self.slots = list(self._variables)
        self._report_unresolved_modes({slot: self._variables[slot].axes["z"].positions for slot in self._weights})

    def _cover(self, variable: GriddedVariable, kind: str, nodes: Array) -> Axis:
        """The part of the axis that brackets the domain. What lies beyond may be land."""
        axis = variable.axes[kind]
        slack = axis.slack + 1e-9 * np.ptp(nodes)
        first = np.searchsorted(axis.positions, nodes[0] + slack, "right") - 1
        last = np.searchsorted(axis.positions, nodes[-1] - slack)
        if first < 0 or last == len(axis.positions):
            raise self._files.refuse(
                f"{variable.name} covers {kind} from {axis.positions[0]:.9g} to {axis.positions[-1]:.9g} m, but the "
                f"domain reaches from {nodes[0]:.9g} to {nodes[-1]:.9g} m"
            )
        return axis.part(slice(first, last + 1))

    def _cover_depth(self, variable: GriddedVariable) -> Axis:
        """Levels may stop short of the lid and the bottom by one layer, as the middles of layers do."""
        axis, depth = variable.axes["z"], self._modes.depth
        z, slack = axis.positions, axis.slack + 1e-9 * depth
        within = (z >= -depth - slack) & (z <= slack)
        if within.sum() <= self._modes.count - 1:
            raise self._files.refuse(
                f"{variable.name} has {within.sum()} levels from z = {-depth:g} to 0 m, and modes 0 to "
                f"{self._modes.count - 1} need at least {self._modes.count}; its z runs from {z[0]:g} to {z[-1]:g} m"
            )
        if len(z) > 1 and (
            z[0] - (z[1] - z[0]) > slack - 0.98 * depth or z[-1] + (z[-1] - z[-2]) < -slack - 0.02 * depth
        ):
            raise self._files.refuse(
                f"{variable.name} covers z from {z[0]:g} to {z[-1]:g} m, but the depth is {depth:g} m"
            )
        return axis._replace(positions=np.clip(z, -depth, 0)).part(within)

    def reader(self, slot: int, x: Array, y: Array, modes: slice) -> Callable[[float], Array]:
        return self._reader(slot, x, y, self._weights[slot][modes] if slot <= PSI else np.ones((1, 1)))

    def column_reader(self, slot: int, x: Array, y: Array, project: Projector) -> Callable[[float], Array]:
        z = self._variables[slot].axes["z"].positions
        read = self._record_reader(slot, x, y, np.eye(len(z)))
        return self._in_time(self._variables[slot], lambda record: project(z, read(record)))

    def _reader(self, slot: int, x: Array, y: Array, vertical: Array) -> Callable[[float], Array]:
        return self._in_time(self._variables[slot], self._record_reader(slot, x, y, vertical))

    def _record_reader(self, slot: int, x: Array, y: Array, vertical: Array) -> Callable[[int], Array]:
        """A function of the record that gives vertical · values, (·, y, x)."""
        variable, has_gaps = self._variables[slot], not self._grid.is_plain
        (columns, to_x), (rows, to_y) = (
            (fit if has_gaps else resample)(points(variable.axes[kind].positions), points(nodes), _WIDTH).compact()
            for kind, nodes in (("x", x), ("y", y))
        )
        chunks = np.array_split(rows, 1 + len(rows) * len(columns) * vertical.shape[1] // _CHUNK)

        def read(record: int) -> Array:
            parts = (self._read(variable, record, chunk, columns) - self._backgrounds[slot] for chunk in chunks)
            values = np.concatenate(
                [np.tensordot(vertical, filled_downward(part) if self._grid.bathymetry else part, 1) for part in parts],
                axis=1,
            )
            result = to_y.apply(to_x.apply(values, 2), 1)
            if has_gaps and np.isnan(result).any():
                near_x = _by_distance(to_x, variable.axes["x"].positions[columns], x)
                near_y = _by_distance(to_y, variable.axes["y"].positions[rows], y)
                found = near_y.apply(near_x.apply(1.0 * np.isfinite(values), 2), 1)
                self._check_cover(variable, record, found.min(axis=0), x, y)
                nearby = per_water(near_y.apply(near_x.apply(np.nan_to_num(values), 2), 1), found)
                result = np.where(np.isnan(result), nearby, result)
            return result

        return read

    def _read(self, variable: GriddedVariable, record: int, rows: Array, columns: Array) -> Array:
        values = variable.read(record, rows, columns)
        for level, row, column in np.argwhere(np.isnan(values))[:1] if self._grid.is_plain else ():
            spot = zip("zyx", (level, rows[row], columns[column]))
            where = ", ".join(f"{kind} = {variable.axes[kind].positions[at]:g} m" for kind, at in spot)
            when = f" in {variable.record_name(record)}" * variable.is_series
            raise self._files.refuse(f"{variable.name} has a missing value at {where}{when}")
        return values

    def _samples(self) -> list[dict[str, Sample]]:
        """The sides alone for boundary data. A large record is thinned."""
        parts = [(True, False), (False, True)] if self._files.request.table == "boundary" else [(False, False)]
        return [{name: self._sample(each, ends) for name, each in self._files.fields.items()} for ends in parts]

    def _sample(self, variable: GriddedVariable, at_ends: tuple[bool, bool]) -> Sample:
        z, y, x = (variable.axes[kind].positions for kind in "zyx")
        rows, columns = (
            np.unique(np.r_[places[:2], places[-2:]]) if is_at_ends else places
            for places, is_at_ends in zip((np.arange(len(y)), np.arange(len(x))), at_ends)
        )
        rows = rows[:: 1 + len(z) * len(rows) * len(columns) // _CHUNK]
        return Sample(
            variable, (z, y[rows], x[columns]), FilePoints(self._grid, x[columns], y[rows, None]),
            lambda record, findings: variable.read(record, rows, columns, findings), "the nearest values",
        )  # fmt: skip

    def _check_cover(self, variable: GriddedVariable, record: int, found: Array, x: Array, y: Array) -> None:
        """Values may be missing on land, but not in open water."""
        grid = self._grid
        rows, columns = nearest(grid.y, y), nearest(grid.x, x)
        for row, column in np.argwhere((found == 0) & (grid.wet[np.ix_(rows, columns)] > _OPEN_WATER))[:1]:
            raise self._files.refuse(
                f"{variable.name} has missing values all round x = {x[column]:g} m, y = {y[row]:g} m in "
                f"{variable.record_name(record)}, where the domain has water"
            )

    def _columns(self, slot: int, x: Array, y: Array, time: float) -> tuple[Array, Array, Array] | None:
        if slot not in self._variables:
            return None
        z = self._variables[slot].axes["z"].positions
        return z, self._weights[slot], self._reader(slot, x, y, np.eye(len(z)))(time)


def _by_distance(cubic: Weights, sources: Array, targets: Array) -> Weights:
    """Positive weights on the same points, which favour the nearest strongly."""
    around = sources[cubic.sources]
    spacing = np.ptp(around, axis=1, keepdims=True) / (_WIDTH - 1)
    return cubic._replace(values=(0.3 + np.abs(around - targets[:, None]) / spacing) ** -4.0)
