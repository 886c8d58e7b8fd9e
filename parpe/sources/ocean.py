"""Files on longitudes and latitudes as a source.

A record is filled where it has no water and projected on the modes, on the file's own points. Cubics then take it to
the places on the map, where its vectors are turned from east and north to x and y.
"""

import functools
from collections.abc import Callable

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import cubics
from parpe.parallel.layout import Layout
from parpe.readers.window import Window
from parpe.sources.account import Sample
from parpe.sources.file_points import FilePoints
from parpe.sources.filling import filled_in_columns, filled_sideways
from parpe.sources.ocean_fields import WATER, WIND, Ocean
from parpe.sources.recorded import Projector, RecordedSource
from parpe.sources.wind import DRAG_LAW, over_the_sea, stress_of
from parpe.vertical.end_terms import envelope, with_fitted_ends
from parpe.vertical.modes import Modes
from parpe.vertical.sampling import integration_weights, projection_weights
from parpe.vertical.sea_water import MeanColumn

_FIELDS = ((("u",),), (("v",),), (("psi",), WATER), (("stress_x",), WIND), (("stress_y",), WIND))  # of each slot
_VECTORS = ((U, V), (PSI + 1, PSI + 2))
_KEPT = 5  # records of each field, which all probes share


class OceanSource(RecordedSource):
    """Buoyancy is measured against the `mean` water, and `density` is in kg/m³."""

    corrects_any_inflow = True  # the real sea has no rigid lid, and goes on below the flat bottom
    has_lid_buoyancy = True

    def __init__(
        self, ocean: Ocean, origin: float | None, mean: MeanColumn | None, density: float, grid: Grid, modes: Modes,
        layout: Layout,
    ) -> None:  # fmt: skip
        super().__init__(ocean.files, origin, modes, layout)
        assert ocean.files.request.map_projection
        self._ocean, self._mean, self._density = ocean, mean, density
        self._map_projection = ocean.files.request.map_projection
        self._windows = {
            slot: ocean.leader(fields)
            for slot, choices in enumerate(_FIELDS)
            for fields in choices
            if fields[0] in ocean.windows
        }
        self._points = {window: FilePoints(grid, window.x, window.y) for window in ocean.windows.values()}
        self._at_sea = {
            window: over_the_sea(ocean.files, window, points)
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
        if "wind_x" in ocean.windows:
            ocean.files.remarks.note(f"the 10 m wind of {ocean.files.setting} becomes a stress by {DRAG_LAW}")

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
        ocean = self._ocean
        if slot == PSI and "temperature" in ocean.windows:
            assert self._mean
            return ocean.seawater.buoyancy(ocean.water(record), self._mean, self._density)
        if slot > PSI and "wind_x" in ocean.windows:
            return stress_of(np.array(ocean.together(WIND, record)))[slot - PSI - 1]
        return self._windows[slot].read(record)

    def _filled(self, slot: int, record: int) -> Array:
        """Where there is no water nothing flows, so each column keeps its transport. Other seas than the run's are left out."""
        window, values = self._windows[slot], self._on_levels(slot, record)
        has_values = np.isfinite(values).any(axis=0)
        if not has_values.any():
            variable = window.variable
            raise self._files.refuse(f"{variable.name} has no values in the domain in {variable.record_name(record)}")
        is_used = has_values & self._at_sea[window] if slot > PSI else self._points[window].within_reach(has_values)
        values = np.where(is_used if is_used.any() else has_values, values, np.nan)
        if (np.isnan(values[1:]) & np.isfinite(values[:-1])).any():
            values = filled_in_columns(values)
        return np.nan_to_num(values) if slot in (U, V) else filled_sideways(values)

    def _samples(self) -> list[dict[str, Sample]]:
        def sample(field: str, window: Window) -> Sample:
            read = functools.partial(self._ocean.read, field)
            filling = "zeros" if field in ("u", "v") else "the nearest values"
            return Sample(
                window.variable, window.axes, self._points[window], read, filling, self._at_sea.get(window, True)
            )

        return [{field: sample(field, window) for field, window in self._ocean.windows.items()}]

    def _projected(self, slot: int, record: int) -> Array:
        values = self._filled(slot, record)
        return np.tensordot(self._weights[slot], values, 1) if slot <= PSI else values

    def reader(self, slot: int, x: Array, y: Array, modes: slice) -> Callable[[float], Array]:
        mine = modes if slot <= PSI else slice(None)
        return self._reader(slot, x, y, lambda part, record: self._amplitudes(part, record)[mine])

    def column_reader(self, slot: int, x: Array, y: Array, project: Projector) -> Callable[[float], Array]:
        return self._reader(slot, x, y, self._filled_records, project)

    def _reader(
        self,
        slot: int,
        x: Array,
        y: Array,
        read: Callable[[int, int], Array],
        project: Projector = lambda _, values: values,
    ) -> Callable[[float], Array]:
        """`read(slot, record)` gives values (·, latitude, longitude)."""
        where, shares = self._map_projection.on_the_globe(x, y[:, None]), {slot: np.ones(())}
        for east, north in (pair for pair in _VECTORS if slot in pair):
            angle = self._map_projection.east(x, y[:, None]) + (0 if slot == east else -np.pi / 2)
            shares = {east: np.cos(angle), north: -np.sin(angle)}

        def turned(part: int) -> Callable[[float], Array]:
            interpolate = cubics(self._windows[part].longitudes, self._windows[part].latitudes, *where)
            return self._in_time(
                self._windows[part].variable,
                lambda record: shares[part] * project(self._windows[part].z, interpolate(read(part, record))),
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
