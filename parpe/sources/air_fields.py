"""A larger model's air on pressure levels: its buoyancy and its mean, in the terms of `vertical.pseudo_height`."""

import numpy as np

from parpe.arrays import Array
from parpe.mesh.grid import Grid
from parpe.readers import limits
from parpe.readers.gridded import GriddedFiles
from parpe.sources.file_points import FilePoints
from parpe.sources.filling import filled_everywhere
from parpe.sources.geographic_fields import GeographicFields, LandMask, Mean, Survey
from parpe.vertical.measured import GRAVITY
from parpe.vertical.pseudo_height import BUOYANCY_A_KELVIN, MeanAir, exner, pressure_at

_HIGHEST_LID = 25e3  # m, which is 3 hPa


class Air(GeographicFields):
    """It has no land. Levels below the ground count as the file has extrapolated them, or else are filled."""

    MEAN = MeanAir

    def __init__(self, files: GriddedFiles) -> None:
        self._depth = files.request.depth
        if self._depth > _HIGHEST_LID:
            raise files.refuse(f"it is on pressure levels, so domain.depth may be {_HIGHEST_LID:g} m at most")
        super().__init__(files)
        self.for_buoyancy = tuple(field for field in ("temperature", "geopotential") if field in self.windows)[:1]

    def buoyancy(self, record: int, mean: Mean, density: float) -> Array:
        assert isinstance(mean, MeanAir)
        return BUOYANCY_A_KELVIN * (
            self._theta(record) - mean.theta_at(self.leader(self.for_buoyancy).z)[:, None, None]
        )

    def filled(self, field: str, values: Array) -> Array:
        return filled_everywhere(values)

    def _theta(self, record: int) -> Array:
        window = self.leader(self.for_buoyancy)
        values, z = window.on_its_levels(record), window.variable.axes["z"].positions
        per_theta = exner(z, self._depth)[:, None, None]
        if "temperature" in self.windows:
            return window.on_my_levels(values / per_theta)
        theta = _slopes(z, values) / BUOYANCY_A_KELVIN
        coldest, warmest = limits.AIR_TEMPERATURE.possible
        for false in (theta * per_theta)[(theta * per_theta < coldest) | (theta * per_theta > warmest)][:1]:
            raise self.files.refuse(
                f"the layers of {window.variable.name} are as thick as air of {false:.0f} K would make them. Check its unit, "
                "which is m2 s-2 for a geopotential and m for its height"
            )
        return window.on_my_levels(theta)

    def survey(self, time: float | None, grid: Grid) -> Survey:
        window = self.leader(self.for_buoyancy or tuple(self.windows))
        lid = pressure_at(np.array(0.0), self._depth) / 100
        self.files.remarks.note(
            f"{self.files.setting} holds air on pressure levels. z is its pseudo-height, from 1000 hPa at the bottom to "
            f"{lid:.3g} hPa at the lid. The run leaves out moisture, radiation, the fall of density with height, and mountains"
        )
        no_land = LandMask(window.longitudes, window.latitudes, np.zeros(window.x.shape))
        if not self.for_buoyancy:
            return Survey(None, no_land)
        self.files.remarks.note(
            f"the buoyancy of {self.files.setting} is from its {self.for_buoyancy[0]}, {window.variable.name}"
        )
        theta = self._mean(self.for_buoyancy[0], self._theta(window.variable.record_near(time)), grid)
        z, theta = window.z[np.isfinite(theta)], theta[np.isfinite(theta)]
        if len(z) < 3:
            raise self.files.refuse(
                f"{window.variable.name} has values on only {len(z)} levels in the domain, and needs 3"
            )
        return Survey(MeanAir(z, theta, self._base(z, theta, time, grid)), no_land)

    def _mean(self, field: str, values: Array, grid: Grid) -> Array:
        """On each level, over the domain. Gaps are filled first, or high ground would make it another region's below."""
        window = self.windows[field]
        is_inside = FilePoints(grid, window.x, window.y).is_inside
        has_values = np.isfinite(values[:, is_inside]).any(axis=1)
        means = filled_everywhere(values)[:, is_inside].mean(axis=1) if has_values.any() else np.nan
        return np.where(has_values, means, np.nan)

    def _base(self, z: Array, theta: Array, time: float | None, grid: Grid) -> Array:
        """Such that the mean air's heights fit the file's over all levels."""
        if not (window := self.windows.get("geopotential")):
            return np.full(1, np.nan)
        given = self._mean("geopotential", window.read(window.variable.record_near(time)), grid) / GRAVITY
        fine = np.linspace(-self._depth, 0, 1001)
        own = MeanAir(z, theta, np.zeros(1)).heights_at(fine)
        misfits = (given - np.interp(window.z, fine, own))[np.isfinite(given)]
        return np.full(1, np.median(misfits) if len(misfits) else np.nan)


def _slopes(z: Array, values: Array) -> Array:
    """Along z, of values (level, ·, ·). Each column takes a spline through the levels from its first without gaps."""
    from scipy.interpolate import CubicSpline

    firsts = (np.isnan(values) * np.arange(1, len(z) + 1)[:, None, None]).max(axis=0)
    result = np.full(values.shape, np.nan)
    for first in np.unique(firsts[firsts < len(z) - 1]):
        result[first:, firsts == first] = CubicSpline(z[first:], values[first:, firsts == first])(z[first:], 1)
    return result
