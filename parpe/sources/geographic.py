"""Files on longitudes and latitudes as a source.

A record is filled where it has gaps and projected on the modes, on the file's own points. Cubics then take it to
the places on the map, where its vectors are turned from east and north to x and y.
"""

import functools
from collections.abc import Callable

import numpy as np

from parpe.arrays import PROGNOSTIC, PSI, Array, U, V
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import cubics
from parpe.parallel.layout import Layout
from parpe.readers.window import Window
from parpe.sources import transport
from parpe.sources.account import Sample
from parpe.sources.file_points import FilePoints
from parpe.sources.filling import filled_everywhere, filled_in_columns
from parpe.sources.geographic_fields import GeographicFields, Mean
from parpe.sources.ocean_fields import WIND, Ocean
from parpe.sources.recorded import Axes, Projector, RecordedSource
from parpe.sources.wind import DRAG_LAW, over_the_sea, stress_of
from parpe.vertical.columns import Columns
from parpe.vertical.end_terms import envelope, with_fitted_ends
from parpe.vertical.modes import Modes
from parpe.vertical.sampling import integration_weights, projection_weights

_FIELDS = ((("u",),), (("v",),), (("psi",),), (("stress_x",), WIND), (("stress_y",), WIND))  # of each slot
_VECTORS = ((U, V), (PSI + 1, PSI + 2))
_KEPT = 5  # records of each field, which all probes share


class GeographicSource(RecordedSource):
    """Buoyancy is measured against the `mean` water or air, and `density` is in kg/m³."""

    corrects_any_inflow = True  # the real sea and air have no rigid lid, and go on beyond the run's depth
    has_lid_buoyancy = True

    def __init__(
        self, fields: GeographicFields, origin: float | None, mean: Mean | None, density: float, grid: Grid, modes: Modes,
        layout: Layout,
    ) -> None:  # fmt: skip
        super().__init__(fields.files, origin, modes, layout)
        assert fields.files.request.map_projection
        self._fields, self._mean, self._density = fields, mean, density
        self._map_projection = fields.files.request.map_projection
        self._windows = {
            slot: fields.leader(names)
            for slot, choices in enumerate(_FIELDS)
            for names in (*choices, *[fields.for_buoyancy] * (slot == PSI))
            if names and names[0] in fields.windows
        }
        self._points = {window: FilePoints(grid, window.x, window.y) for window in fields.windows.values()}
        self._at_sea = {
            window: over_the_sea(fields.files, window, points)
            for window, points in self._points.items()
            if not window.variable.has_levels
        }
        # East and north each give a part of both x and y.
        self.slots = sorted(
            {*self._windows, *(slot for pair in _VECTORS if set(pair) & set(self._windows) for slot in pair)}
        )
        levels = {slot: window.z for slot, window in self._windows.items() if slot <= PSI}
        self._weights = {slot: self._projection(slot, z) for slot, z in levels.items()}
        self._report_unresolved_modes(levels)
        self._amplitudes = functools.lru_cache(_KEPT * len(self._windows))(self._projected)
        self._filled_records = functools.lru_cache(len(self._windows))(self._filled)
        self._currents = dict[int, Window]()  # whose transport is kept over relief
        if isinstance(fields, Ocean) and grid.bathymetry and fields.files.request.table != "forcing":
            self._currents = {PROGNOSTIC.index(field): window for field, window in fields.whole_currents.items()}
        self._records_with_floor = functools.lru_cache(2)(self._with_floor)
        if "wind_x" in fields.windows:
            fields.files.remarks.note(f"the 10 m wind of {fields.files.setting} becomes a stress by {DRAG_LAW}")

    def _projection(self, slot: int, z: Array) -> Array:
        """Weights (mode, level). ψ goes by way of its pressure, ψ_n = -λ_n φ_n, which is projected just as u and v are.

        So a flow that balances the pressure on every level does so in every mode, however few the levels.
        """
        if len(z) < self._modes.count:
            raise self._files.refuse(
                f"it has {len(z)} levels within the depth, and modes 0 to {self._modes.count - 1} need at least "
                f"{self._modes.count}. Lower domain.modes"
            )
        weights = projection_weights(self._modes, "u", z)
        if slot == PSI:
            weights = -self._modes.wavenumbers[:, None] * weights @ integration_weights(z)
            if (modes := self._modes).has_ends:  # no flow balances them
                envelopes = np.interp(z, modes.levels, envelope(modes.ratio(modes.levels)))
                weights = with_fitted_ends(weights, modes.shape("psi", z), modes.thickness(z), envelopes)
        return weights

    def _on_levels(self, slot: int, record: int) -> Array:
        """(level, latitude, longitude), with gaps."""
        fields = self._fields
        if slot == PSI and fields.for_buoyancy:
            assert self._mean
            return fields.buoyancy(record, self._mean, self._density)
        if slot > PSI and "wind_x" in fields.windows:
            return stress_of(np.array(fields.together(WIND, record)))[slot - PSI - 1]
        return self._windows[slot].read(record)

    def _filled(self, slot: int, record: int) -> Array:
        return self._fields.filled(_FIELDS[slot][0][0], self._in_use(slot, record, self._on_levels(slot, record)))

    def _in_use(self, slot: int, record: int, values: Array) -> Array:
        """Without other seas than the run's, and without gaps above the floor."""
        window = self._windows[slot]
        has_values = np.isfinite(values).any(axis=0)
        if not has_values.any():
            variable = window.variable
            raise self._files.refuse(f"{variable.name} has no values in the domain in {variable.record_name(record)}")
        is_used = has_values & self._at_sea[window] if slot > PSI else self._points[window].within_reach(has_values)
        values = np.where(is_used if is_used.any() else has_values, values, np.nan)
        return filled_in_columns(values) if (np.isnan(values[1:]) & np.isfinite(values[:-1])).any() else values

    def _with_floor(self, slot: int, record: int) -> Array:
        """A current on all of the file's levels, filled as ψ is; and after those the bounds of its floor."""
        window = self._currents[slot]
        values = self._in_use(slot, record, window.read(record))
        return np.concatenate([filled_everywhere(values), transport.floor_bounds(window.z, values)])

    def _samples(self) -> list[dict[str, Sample]]:
        def sample(field: str, window: Window) -> Sample:
            read = functools.partial(self._fields.read, field)
            filling = "zeros" if field in ("u", "v") and not self._files.of_the_air else "the nearest values"
            return Sample(
                window.variable, window.axes, self._points[window], read, filling, self._at_sea.get(window, True)
            )

        return [{field: sample(field, window) for field, window in self._fields.windows.items()}]

    def _projected(self, slot: int, record: int) -> Array:
        values = self._filled(slot, record)
        return np.tensordot(self._weights[slot], values, 1) if slot <= PSI else values

    def reader(self, slot: int, x: Array, y: Array, modes: slice) -> Callable[[float], Array]:
        mine = modes if slot <= PSI else slice(None)
        return self._reader(slot, x, y, lambda part, record: self._amplitudes(part, record)[mine])

    def column_reader(self, slot: int, x: Array, y: Array, project: Projector) -> Callable[[float], Array]:
        return self._reader(
            slot, x, y, self._filled_records, lambda part, values: project(self._windows[part].z, values)
        )

    def local_reader(self, slot: int, axes: Axes, columns: Columns, modes: slice) -> Callable[[float], Array]:
        if slot == PSI or not self._currents:
            return super().local_reader(slot, axes, columns, modes)
        project = self._local_projector(slot, columns, modes)

        def keeping_the_transport(part: int, values: Array) -> Array:
            z = transport.down_to(self._modes.depth, self._currents[part].z)
            velocities = np.pad(values[:-2], ((len(z) + 2 - len(values), 0), (0, 0), (0, 0)), "edge")
            velocities, lacking = transport.fitted(z, velocities, values[-2:], columns.depths)
            amplitudes = project(z, velocities)
            if not modes.start:
                amplitudes[0] += lacking
            return amplitudes

        return self._reader(slot, *axes, self._records_with_floor, keeping_the_transport)

    def _reader(
        self,
        slot: int,
        x: Array,
        y: Array,
        read: Callable[[int, int], Array],
        project: Callable[[int, Array], Array] = lambda _, values: values,
    ) -> Callable[[float], Array]:
        """`read(slot, record)` gives values (·, latitude, longitude), and `project(slot, values)` takes them at x and y."""
        where, shares = self._map_projection.on_the_globe(x, y[:, None]), {slot: np.ones(())}
        for east, north in (pair for pair in _VECTORS if slot in pair):
            angle = self._map_projection.east(x, y[:, None]) + (0 if slot == east else -np.pi / 2)
            shares = {east: np.cos(angle), north: -np.sin(angle)}

        def turned(part: int) -> Callable[[float], Array]:
            interpolate = cubics(self._windows[part].longitudes, self._windows[part].latitudes, *where)
            return self._in_time(
                self._windows[part].variable,
                lambda record: shares[part] * project(part, interpolate(read(part, record))),
            )

        parts = [turned(part) for part in shares if part in self._windows]
        return lambda time: functools.reduce(np.add, [part(time) for part in parts])

    def _columns(self, slot: int, x: Array, y: Array, time: float) -> tuple[Array, Array, Array] | None:
        """The energy is the same along any two axes, so these are not turned."""
        if slot not in self._windows:
            return None
        window = self._windows[slot]
        interpolate = cubics(window.longitudes, window.latitudes, *self._map_projection.on_the_globe(x, y[:, None]))
        return (
            window.z,
            self._weights[slot],
            self._in_time(window.variable, lambda record: interpolate(self._filled(slot, record)))(time),
        )
