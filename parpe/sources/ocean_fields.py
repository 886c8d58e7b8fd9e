"""A larger model's ocean on longitudes and latitudes: its fields in the domain, its mean water and its coast."""

from functools import cached_property

import numpy as np

from parpe.arrays import Array
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import nearest
from parpe.readers.field_names import temperature_kind
from parpe.readers.gridded import GriddedFiles
from parpe.readers.limits import Findings
from parpe.readers.window import Window
from parpe.sources.file_points import FilePoints
from parpe.sources.filling import filled_sideways
from parpe.sources.geographic_fields import GeographicFields, LandMask, Mean, Survey
from parpe.vertical.sea_water import MeanColumn, Seawater, Water

WATER, WIND = ("temperature", "salinity"), ("wind_x", "wind_y")
_SURFACE_LAYER = 50.0  # m; water that begins below it lies under ice


class Ocean(GeographicFields):
    """Also for the files of a forcing."""

    MEAN = MeanColumn

    def __init__(self, files: GriddedFiles) -> None:
        assert files.request.map_projection
        self._uncut = {field: files.fields[field].copy() for field in ("u", "v") if field in files.fields}
        super().__init__(files)
        self.for_buoyancy = WATER if "temperature" in self.windows else ()
        if self.for_buoyancy:
            self.seawater = Seawater(self.leader(WATER).z, files.request.map_projection.middle)

    @cached_property
    def whole_currents(self) -> dict[str, Window]:
        """Down to the file's own floor."""
        return {field: Window(self.files, variable, to_its_floor=True) for field, variable in self._uncut.items()}

    def buoyancy(self, record: int, mean: Mean, density: float) -> Array:
        assert isinstance(mean, MeanColumn)
        return self.seawater.buoyancy(self.water(record), mean, density)

    def filled(self, field: str, values: Array) -> Array:
        """Where there is no water nothing flows, so each column of a flat sea keeps its transport."""
        return np.nan_to_num(values) if field in ("u", "v") else filled_sideways(values)

    def read(self, field: str, record: int, findings: Findings | None = None) -> Array:
        window = self.windows[field]
        values = window.read(record, findings)
        if field in WATER and (values == 0).any():  # some models write zeros on land, for both
            other = self.windows[WATER[field == WATER[0]]]
            beside = other.read(other.variable.record_near(window.variable.time_of(record)))
            values[(values == 0) & (np.nan_to_num(_nearest_values(beside, other, window)) == 0)] = np.nan
        return values

    def water(self, record: int) -> Water:
        heat, salt = self.together(WATER, record)
        time, remarks, setting = self.leader(WATER).variable.time_of(record), self.files.remarks, self.files.setting
        of_heat, of_salt = (
            each.part_at(each.record_near(time)) for each in (self.files.fields[field] for field in WATER)
        )
        if not (kind := temperature_kind(of_heat.name, *of_heat.labels)):
            kind = "in situ"
            remarks.warn(
                f"{setting} does not say which temperature {of_heat.name} is, so it is taken as measured in situ. "
                "Else give it the standard_name sea_water_potential_temperature or sea_water_conservative_temperature"
            )
        is_absolute = "absolute" in "".join(of_salt.labels) or of_salt.name.lower() == "sa"
        salinity = "absolute" if is_absolute else "practical"
        remarks.note(f"{setting} has {kind} temperature ({of_heat.name}) and {salinity} salinity ({of_salt.name})")
        is_dry = np.isnan(heat + salt)
        heat[is_dry] = salt[is_dry] = np.nan
        return self.seawater.convert(heat, kind, np.maximum(salt, 0), is_absolute)

    def survey(self, time: float | None, grid: Grid) -> Survey:
        field = next(field for field in ("temperature", "psi", "u", "v") if field in self.windows)
        window = self.leader(WATER) if field in WATER else self.windows[field]
        record, on_grid = window.variable.record_near(time), FilePoints(grid, window.x, window.y)
        water = self.water(record) if field in WATER else None
        is_wet = np.isfinite(water.heat if water else window.read(record))
        if not (is_wet & on_grid.is_inside).any():
            raise self.files.refuse(f"{window.variable.name} has no values in the domain, which must lie on land")
        surface = window.z >= window.z[is_wet.any(axis=(1, 2))][-1] - _SURFACE_LAYER
        is_land = ~is_wet[surface].any(axis=0)
        if grid.is_plain:
            self._report_false_land(is_land & on_grid.is_inside, window, time)
        land_mask = LandMask(window.longitudes, window.latitudes, 1.0 * is_land)
        return Survey(_mean_of(water, window.z, is_wet & on_grid.is_inside, on_grid) if water else None, land_mask)

    def _report_false_land(self, is_land: Array, surveyed: Window, time: float | None) -> None:
        from scipy.ndimage import binary_erosion

        for window in (self.windows[field] for field in ("u", "v") if field in self.windows):
            flows = np.nan_to_num(window.read(window.variable.record_near(time))).any(axis=0)
            flows = binary_erosion(flows, np.ones((3, 3)), border_value=1)  # the two coasts may differ by a point
            for row, column in np.argwhere(is_land & _nearest_values(flows[None], window, surveyed)[0])[:1]:
                self.files.remarks.warn(
                    f"{self.files.setting} has a current at longitude {surveyed.longitudes[column]:.2f}, latitude "
                    f"{surveyed.latitudes[row]:.2f}, where its other fields are missing. That is taken as land; if it is "
                    "a hole in the data, fill it, or give domain.land"
                )
                return


def _nearest_values(values: Array, source: Window, target: Window) -> Array:
    places = [nearest(*pair) for pair in zip(source.axes, target.axes)]
    return values[np.ix_(np.minimum(places[0], len(values) - 1), *places[1:])]


def _mean_of(water: Water, z: Array, is_wet: Array, on_grid: FilePoints) -> MeanColumn:
    """Of the run's own water. Where that is too narrow to hold any of the file's points, of the water around it."""
    at_sea = is_wet & on_grid.is_sea if (is_wet & on_grid.is_sea).any() else is_wet
    own = at_sea & on_grid.is_water(z)
    counted = np.where(own.any(axis=(1, 2), keepdims=True), own, at_sea)
    levels = counted.any(axis=(1, 2))
    heat, salt = (np.mean(each[levels], axis=(1, 2), where=counted[levels]) for each in water)
    return MeanColumn(z[levels], heat, salt)
