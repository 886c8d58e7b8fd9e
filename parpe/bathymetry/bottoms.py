"""The bottom as a formula or a file gives it, before any smoothing: its depths and its land, at any x and y."""

from contextlib import suppress

import numpy as np

from parpe.arrays import Array
from parpe.case.resolved import ResolvedCase
from parpe.errors import InputError
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import fit, points
from parpe.mesh.patches import Surface
from parpe.readers.relief import ReliefFile

_MAPPED = 65  # points along each axis, between which cubics follow the map to a millimetre


class Bottom:
    """`depths` are in m. Land is where they are less than the `least` that the methods are given."""

    def __init__(self, depths: Surface) -> None:
        self.depths = depths

    def land(self, x: Array, y: Array, least: float) -> Array:
        """Positive on land. A shelf of exactly the least depth is water."""
        return least - self.depths(x, y)

    def has_land(self, x: Array, y: Array, least: float) -> Array:
        """Whether there is any, however thin, at points that lie closer together than the grid's."""
        return self.land(x, y, least) > 0


def continued(case: ResolvedCase) -> Surface:
    """domain.bottom. Beyond the sides it may have no value, and the nearest point of the side then stands in."""
    west, east, south, north = case.extent

    def depths(x: Array, y: Array) -> Array:
        values = np.full((), np.nan)
        with np.errstate(all="ignore"), suppress(InputError):
            values = case.bottom.unchecked(x, y)
        return np.where(np.isfinite(values), values, case.bottom(np.clip(x, west, east), np.clip(y, south, north)))

    return depths


class FileBottom(Bottom):
    """Over a grid and a `margin` in m. Only the water's depths count, so the height of a shore changes nothing.

    `detail` and `with_heights` are as in `ReliefFile.in_blocks`. Beyond the file's last point, its value holds.
    """

    def __init__(
        self, case: ResolvedCase, grid: Grid, margin: float, file: ReliefFile, detail: float, with_heights: bool
    ) -> None:
        from scipy import ndimage

        super().__init__(self._spline_at)
        self._axes, self._water, depths = file.in_blocks(detail, with_heights)
        self._depths = _continued_under_land(depths, self._water > 0)
        self._spline = ndimage.spline_filter(self._depths, 3, mode="nearest")
        blocks = file.cells * [len(own) / len(kept) for own, kept in zip(file.positions, self._axes)]
        self._reach = 1 + 2 * np.floor(np.array([grid.dx, grid.dy]) / 8 / blocks + 0.49).astype(int)[::-1]
        self._near_land = dict[float, Array]()  # by the least depth
        reach = margin + 2 * max(grid.dx, grid.dy)
        self._mapped = [np.linspace(nodes[0] - reach, nodes[-1] + reach, _MAPPED) for nodes in (grid.x, grid.y)]
        x, y = np.meshgrid(*self._mapped)
        self._in_file = np.array(case.map_projection.on_the_globe(x, y) if case.map_projection else (x, y))

    def _places(self, x: Array, y: Array) -> list[Array]:
        """Rows and columns among the blocks. The map itself would take most of the time."""
        along_x, along_y = (fit(points(own), points(np.ravel(at)), 4) for own, at in zip(self._mapped, (x, y)))
        found = along_y.apply(along_x.apply(self._in_file, 2), 1)
        return [np.interp(at, axis, np.arange(len(axis))) for at, axis in zip(found, self._axes)][::-1]

    def _spline_at(self, x: Array, y: Array) -> Array:
        from scipy.ndimage import map_coordinates

        return map_coordinates(self._spline, self._places(x, y), order=3, mode="nearest", prefilter=False)

    def land(self, x: Array, y: Array, least: float) -> Array:
        """Too shallow, or nearer to the file's land than to its water. A spline would overshoot, and make false land."""
        from scipy.ndimage import map_coordinates

        places = self._places(x, y)
        depths, water = (map_coordinates(each, places, order=1, mode="nearest") for each in (self._depths, self._water))
        return np.maximum(least - depths, least * (1 - 2 * water))

    def has_land(self, x: Array, y: Array, least: float) -> Array:
        from scipy.ndimage import maximum_filter

        if least not in self._near_land:
            self._near_land[least] = maximum_filter((self._water < 1) | (self._depths < least), self._reach)
        return self._near_land[least][tuple(np.rint(each).astype(int) for each in self._places(x, y))]


def _continued_under_land(depths: Array, is_water: Array) -> Array:
    """A floor that rises to the coast goes on rising, and any other goes on level."""
    from scipy.ndimage import distance_transform_edt

    if is_water.all() or not is_water.any():
        return depths
    land = np.nonzero(~is_water)
    coast = [each[land] for each in distance_transform_edt(~is_water, return_distances=False, return_indices=True)]
    opposite = tuple(np.clip(2 * near - far, 0, size - 1) for near, far, size in zip(coast, land, depths.shape))
    at_coast = depths[tuple(coast)]
    depths[land] = np.minimum(at_coast, 2 * at_coast - depths[opposite])
    return depths
