"""A larger model's ocean on longitudes and latitudes: its fields in the domain, its mean water and its coast."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.case.place import Place, Rectangle
from parpe.readers.field_names import temperature_kind
from parpe.readers.gridded import GriddedFiles
from parpe.readers.window import Window
from parpe.vertical.sea_water import MeanColumn, Seawater, Water

_ON_THE_LID = ("stress_x", "stress_y", "wind_x", "wind_y")


class Shoreline(NamedTuple):
    """`land` (latitude, longitude) is 1 where a file has no water at its surface, and else 0."""

    longitudes: Array
    latitudes: Array
    land: Array


class Survey(NamedTuple):
    """What a run takes from its files once, and keeps. There is no `mean` without temperature and salinity."""

    mean: MeanColumn | None
    shoreline: Shoreline


class Ocean:
    """`windows` has one for each field of the files."""

    def __init__(self, files: GriddedFiles, place: Place, extent: Rectangle, depth: float) -> None:
        self.files = files
        self.windows = {
            field: Window(files, variable, place, extent, None if field in _ON_THE_LID else depth)
            for field, variable in files.fields.items()
        }
        if "wind_x" in self.windows:
            self._check_alike("wind_x", "wind_y")
        if "temperature" in self.windows:
            self._check_alike("temperature", "salinity")
            heat, salt = files.fields["temperature"], files.fields["salinity"]
            kind = temperature_kind(heat.name, *heat.labels)
            if not kind:
                files.remarks.warn(
                    f"{files.setting} does not say which temperature {heat.name} is, so it is taken as measured in situ. "
                    "Else give it the standard_name sea_water_potential_temperature or sea_water_conservative_temperature"
                )
            self._kind, self._is_absolute = (
                kind or "in situ",
                "absolute" in "".join(salt.labels) or salt.name.lower() == "sa",
            )
            salinity = "absolute" if self._is_absolute else "practical"
            files.remarks.note(
                f"{files.setting} has {self._kind} temperature ({heat.name}) and {salinity} salinity ({salt.name})"
            )
            self.seawater = Seawater(self.windows["temperature"].z, place.middle)

    def _check_alike(self, *fields: str) -> None:
        first, second = (self.files.fields[field] for field in fields)
        for kind in first.axes.keys() | second.axes.keys():
            one, two = (each.axes[kind].positions if kind in each.axes else np.zeros(0) for each in (first, second))
            if one.shape != two.shape or not np.allclose(one, two, rtol=1e-9, atol=1e-4):
                raise self.files.refuse(f"{first.name} and {second.name} must have the same {kind}")

    def water(self, record: int) -> Water:
        heat, salt = (self.windows[field].read(record) for field in ("temperature", "salinity"))
        is_dry = np.isnan(heat + salt) | ((heat == 0) & (salt == 0))  # some models write zeros on land
        heat[is_dry] = salt[is_dry] = np.nan
        if ((heat < -5) | (heat > 45) | (salt < -1) | (salt > 50)).any():
            raise self.files.refuse(
                f"temperatures of {np.nanmin(heat):g} to {np.nanmax(heat):g} °C with salinities of {np.nanmin(salt):g} to "
                f"{np.nanmax(salt):g} are not the sea's; check their units, and how missing values are marked"
            )
        return self.seawater.convert(heat, self._kind, np.maximum(salt, 0), self._is_absolute)

    def survey(self, time: float | None) -> Survey:
        """From the record nearest to this time on the files' axis; the first for None."""
        window = next(self.windows[field] for field in ("temperature", "psi", "u", "v") if field in self.windows)
        times = window.variable.axes["time"].positions if "time" in window.variable.axes else None
        record = 0 if time is None or times is None else int(np.abs(times - time).argmin())
        water = self.water(record) if "temperature" in self.windows else None
        is_wet = np.isfinite(water.heat if water else window.read(record))
        counts = is_wet[:, window.is_inside].sum(axis=1)
        if not counts[-1]:
            raise self.files.refuse(f"{window.variable.name} has no values in the domain, which must lie on land")
        shoreline = Shoreline(window.longitudes, window.latitudes, 1.0 * ~is_wet[-1])
        if not water:
            return Survey(None, shoreline)
        heat, salt = (np.nansum(each[:, window.is_inside], axis=1)[counts > 0] / counts[counts > 0] for each in water)
        return Survey(MeanColumn(window.z[counts > 0], heat, salt), shoreline)
