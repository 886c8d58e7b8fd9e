"""A user's NetCDF file as a source: projected on the modes, and interpolated by cubics in x, y and time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from parpe.arrays import PSI, Array, U
from parpe.boundary.sources import PointwiseSource
from parpe.errors import InputError
from parpe.io.gridded import Axis, GriddedFile, GriddedVariable
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import points, resample
from parpe.parallel.layout import Layout
from parpe.vertical.modes import Modes

_WIDTH = 4
_CHUNK = 4_000_000  # values read at once


class FileSource(PointwiseSource):
    """t = 0 is at `origin` on the file's time axis; None takes the first record for all times.

    `totals` is None for departures, and else the mean flow and the background's buoyancy at the lid.
    """

    recorded = True

    def __init__(
        self, file: GriddedFile, origin: float | None, totals: tuple[float, float] | None, grid: Grid, modes: Modes,
        layout: Layout,
    ) -> None:  # fmt: skip
        super().__init__(modes, layout)
        self._file, self._origin = file, origin
        self._variables = {slot: each for slot, each in enumerate(file.variables) if each}
        self._weights, self._backgrounds = {}, {}
        for slot, variable in self._variables.items():
            variable.axes["x"] = self._cover(variable, "x", grid.x)
            variable.axes["y"] = self._cover(variable, "y", grid.y)
            variable.axes["z"] = self._cover_depth(variable)
            z = variable.axes["z"].positions
            self._weights[slot] = modes.weights_on(z)[slot]
            background: Any = {U: totals[0], PSI: totals[1] + modes.buoyancy(z)}.get(slot, 0.0) if totals else 0.0
            self._backgrounds[slot] = np.reshape(background, (-1, 1, 1))
            if "time" in variable.axes:
                variable.axes["time"] = self._without_repeats(variable)
        self.steady = origin is None or not any("time" in each.axes for each in self._variables.values())

    def _cover(self, variable: GriddedVariable, kind: str, nodes: Array) -> Axis:
        """The part of the axis that brackets the domain. What lies beyond may be land."""
        axis = variable.axes[kind]
        slack = axis.slack + 1e-9 * np.ptp(nodes)
        first = np.searchsorted(axis.positions, nodes[0] + slack, "right") - 1
        last = np.searchsorted(axis.positions, nodes[-1] - slack)
        if first < 0 or last == len(axis.positions):
            raise self._file.refuse(
                f"{variable.name} covers {kind} from {axis.positions[0]:.9g} to {axis.positions[-1]:.9g} m, but the "
                f"domain reaches from {nodes[0]:.9g} to {nodes[-1]:.9g} m"
            )
        return axis._replace(positions=axis.positions[first : last + 1], places=axis.places[first : last + 1])

    def _cover_depth(self, variable: GriddedVariable) -> Axis:
        """Levels may stop short of the lid and the bottom by one layer, as the middles of layers do."""
        axis, depth = variable.axes["z"], self._modes.depth
        z, slack = axis.positions, axis.slack + 1e-9 * depth
        within = (z >= -depth - slack) & (z <= slack)
        if within.sum() <= self._modes.count - 1:
            raise self._file.refuse(
                f"{variable.name} has {within.sum()} levels from z = {-depth:g} to 0 m, and modes 0 to "
                f"{self._modes.count - 1} need at least {self._modes.count}; its z runs from {z[0]:g} to {z[-1]:g} m"
            )
        if len(z) > 1 and (
            z[0] - (z[1] - z[0]) > slack - 0.98 * depth or z[-1] + (z[-1] - z[-2]) < -slack - 0.02 * depth
        ):
            raise self._file.refuse(
                f"{variable.name} covers z from {z[0]:g} to {z[-1]:g} m, but the depth is {depth:g} m"
            )
        return axis._replace(positions=np.clip(z[within], -depth, 0), places=axis.places[within])

    def _without_repeats(self, variable: GriddedVariable) -> Axis:
        axis = variable.axes["time"]
        repeats = np.flatnonzero(np.diff(axis.positions) == 0)
        rows, columns = (np.arange(len(variable.axes[kind].places)) for kind in "yx")
        for record in repeats:
            for part in ((rows[[0, -1]], columns), (rows, columns[[0, -1]])):
                if not np.allclose(variable.read(record, *part), variable.read(record + 1, *part), rtol=1e-6, atol=0):
                    raise self._file.refuse(
                        f"records {record + 1} and {record + 2} have the same time, but {variable.name} differs"
                    )
        return axis._replace(positions=np.delete(axis.positions, repeats), places=np.delete(axis.places, repeats))

    def survey_times(self, start: float, end: float) -> Sequence[float]:
        """Every record within the span, which the data must cover."""
        times = {start}
        for variable in self._variables.values():
            if not self.steady and (axis := variable.axes.get("time")):
                held, slack = axis.positions - self._origin, axis.slack + 1e-9 * end
                if held[0] > start + slack or held[-1] < end - slack:
                    raise self._file.refuse(
                        f"{variable.name} covers t from {held[0]:.9g} to {held[-1]:.9g} s, but the run needs {start:.9g} "
                        f"to {end:.9g} s. Check time.start and time.end"
                    )
                times |= {end, *held[(held > start + slack) & (held < end - slack)].tolist()}
        return sorted(times)

    def _in_time(self, variable: GriddedVariable, time: float) -> dict[int, float]:
        """Lagrange's weights of the nearest records."""
        if self.steady or "time" not in variable.axes:
            return {0: 1.0}
        held = variable.axes["time"].positions - self._origin
        first = int(np.clip(np.searchsorted(held, time) - _WIDTH // 2, 0, max(len(held) - _WIDTH, 0)))
        near = dict(enumerate(held[first : first + _WIDTH].tolist(), first))
        weights = dict.fromkeys(near, 1.0)
        for record, own in near.items():
            for other in near.values():
                weights[record] *= (time - other) / (own - other) if other != own else 1.0
        return {record: weight for record, weight in weights.items() if weight}

    def _reader(self, slot: int, x: Array, y: Array, vertical: Array) -> Callable[[float], Array]:
        """A function of time that gives vertical · values, (·, y, x). It keeps only the records around that time."""
        variable, kept = self._variables[slot], dict[int, Array]()
        (columns, to_x), (rows, to_y) = (
            resample(points(variable.axes[kind].positions), points(nodes), _WIDTH).compact()
            for kind, nodes in (("x", x), ("y", y))
        )
        chunks = np.array_split(rows, 1 + len(rows) * len(columns) * vertical.shape[1] // _CHUNK)

        def read(record: int) -> Array:
            parts = [
                np.tensordot(vertical, variable.read(record, chunk, columns) - self._backgrounds[slot], 1)
                for chunk in chunks
            ]
            return to_y.apply(to_x.apply(np.concatenate(parts, axis=1), 2), 1)

        def at(time: float) -> Array:
            weights = self._in_time(variable, time)
            for record in [each for each in kept if abs(each - min(weights)) > _WIDTH]:
                del kept[record]
            kept.update({record: read(record) for record in weights if record not in kept})
            return np.sum([weight * kept[record] for record, weight in weights.items()], axis=0)

        return at

    def _sampler(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        readers = {
            place: self._reader(slot, x, y, self._weights[slot][modes])
            for place, slot in enumerate(components)
            if slot in self._variables and len(y)
        }

        def sample(time: float) -> Array:
            amplitudes = np.zeros((len(range(self._modes.count)[modes]), len(components), len(y), len(x)))
            try:
                for place, reader in readers.items():
                    amplitudes[:, place] = reader(time)
            except InputError as error:  # other strips may not meet it
                self._layout.defer(error)
            return amplitudes

        return sample

    def _columns(self, slot: int, x: Array, y: Array, time: float) -> tuple[Array, Array, Array] | None:
        if slot not in self._variables:
            return None
        z = self._variables[slot].axes["z"].positions
        return z, self._weights[slot], self._reader(slot, x, y, np.eye(len(z)))(time)
