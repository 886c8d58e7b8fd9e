"""A Gaussian filter for the water's depth, in which land has no weight."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.case.resolved import ResolvedCase
from parpe.mesh.grid import Grid
from parpe.mesh.patches import Surface, patches, sampled

_REACH = 4  # standard deviations
_LEAST_WEIGHT = 1e-3  # of the water under the filter. Farther inland, the nearest depth goes on
_LEAST_SPREAD = 1e-3  # of the water's variance over the filter's, so that a line of water gives no slope across it


class Filter(NamedTuple):
    """Over a grid, with standard deviations in m along x and y."""

    grid: Grid
    widths: Array

    @classmethod
    def of(cls, case: ResolvedCase, grid: Grid) -> "Filter":
        box, cells = case.domain, np.array([grid.dx, grid.dy])
        return cls(grid, cells * bool(box.relief) if box.smoothing is None else np.full(2, box.smoothing))

    @property
    def margin(self) -> float:
        return float(_REACH * self.widths.max() + 2 * max(self.grid.dx, self.grid.dy))


def smoothed(depths: Surface, land: Surface | None, gaussian: Filter, main: Grid) -> Surface:
    """On points that lie close enough to resolve the filter. `land` is positive where it is; the depth goes on under it."""
    from scipy import ndimage

    (grid, widths), margin = gaussian, gaussian.margin
    if not widths.any():
        return depths
    cells = np.array([grid.dx, grid.dy])
    steps = np.max([np.minimum(widths / 3, cells), cells / 4, widths / 16], axis=0)
    lattice, places = [], []
    for nodes, step, whole, axis in zip((grid.x, grid.y), steps, (main.x, main.y), main.axes):
        beyond = np.ceil(margin / step)
        lattice.append(nodes[0] + step * np.arange(-beyond, np.ptp(nodes) / step + beyond + 1))
        places.append(whole[0] + (lattice[-1] - whole[0]) % np.ptp(whole) if axis.periodic else lattice[-1])
    is_water = sampled(lambda x, y: land(x, y) <= 0 if land else np.ones((), bool), places[0], places[1], bool)
    spline = _filtered(sampled(depths, places[0], places[1]), is_water | ~is_water.any(), widths / steps)
    _continue_inland(spline)
    ndimage.spline_filter(spline, 3, spline, mode="nearest")

    def smooth(x: Array, y: Array) -> Array:
        at = np.broadcast_arrays((y - lattice[1][0]) / steps[1], (x - lattice[0][0]) / steps[0])
        return ndimage.map_coordinates(spline, at, order=3, mode="nearest", prefilter=False)

    return smooth


def _filtered(depths: Array, is_water: Array, widths: Array) -> Array:
    """NaN far inland. The `widths` count points."""
    result, reaches = np.empty(depths.shape), [_reach(each) for each in widths[::-1]]
    for patch in patches(depths.shape):
        around = tuple(slice(max(each.start - reach, 0), each.stop + reach) for each, reach in zip(patch, reaches))
        own = tuple(slice(each.start - wider.start, each.stop - wider.start) for each, wider in zip(patch, around))
        if is_water[around].all():
            result[patch] = _moment(depths[around], widths, 0, 0)[own]
        elif is_water[around].any():
            result[patch] = _over_the_water(depths[around], is_water[around], widths)[own]
        else:
            result[patch] = np.nan
    return result


def _continue_inland(depths: Array) -> None:
    """In place of each NaN, the nearest depth."""
    from scipy.ndimage import distance_transform_edt

    if (is_inland := np.isnan(depths)).any():
        rows, columns = distance_transform_edt(is_inland, return_distances=False, return_indices=True)
        for patch in patches(depths.shape):
            depths[patch] = depths[rows[patch], columns[patch]]


def _reach(width: float) -> int:
    return int(_REACH * width + 0.5)


def _moment(values: Array, widths: Array, in_x: int, in_y: int) -> Array:
    """The Gaussian mean of values · ξ^in_x · η^in_y around each point, where ξ and η count the `widths` from it."""
    from scipy.ndimage import correlate1d

    for axis, width, power in ((0, widths[1], in_y), (1, widths[0], in_x)):
        offsets = np.arange(-_reach(width), _reach(width) + 1) / width
        weights = np.exp(-(offsets**2) / 2)
        values = correlate1d(values, offsets**power * weights / weights.sum(), axis, mode="nearest")
    return values


def _over_the_water(depths: Array, is_water: Array, widths: Array) -> Array:
    """Beside land the mean is that of the water offshore, which would cut the top off a slope.

    So a plane is fitted there by weighted least squares, and gives the depth wherever it rises towards the coast.
    """
    water, volumes = 1.0 * is_water, depths * is_water
    weights = _moment(water, widths, 0, 0)
    result = _moment(volumes, widths, 0, 0) / np.maximum(weights, _LEAST_WEIGHT)
    is_coastal = (weights >= _LEAST_WEIGHT) & (weights < 1 - 1e-12)

    def mean(values: Array, in_x: int, in_y: int) -> Array:
        return _moment(values, widths, in_x, in_y)[is_coastal] / weights[is_coastal]

    x, y, depth = mean(water, 1, 0), mean(water, 0, 1), result[is_coastal]
    xx, yy = mean(water, 2, 0) - x**2 + _LEAST_SPREAD, mean(water, 0, 2) - y**2 + _LEAST_SPREAD
    xy: Array = mean(water, 1, 1) - x * y
    with_x, with_y = mean(volumes, 1, 0) - x * depth, mean(volumes, 0, 1) - y * depth
    rise = (x * (yy * with_x - xy * with_y) + y * (xx * with_y - xy * with_x)) / (xx * yy - xy**2)
    result[is_coastal] -= np.maximum(rise, 0.0)
    return np.where(weights < _LEAST_WEIGHT, np.nan, result)
