"""From the formula for land, or a file's land, to a grid's coast: the share of water around each node."""

import dataclasses

import numpy as np

from parpe.arrays import Array
from parpe.bathymetry.thin_land import report_on_land
from parpe.case.map_projection import MapProjection
from parpe.case.resolved import ResolvedCase
from parpe.errors import InputError
from parpe.mesh.grid import Axis, Coast, Grid
from parpe.mesh.patches import Surface, patches, sampled
from parpe.remarks import Remarks
from parpe.sources.geographic_fields import Survey

_SAMPLES = 4  # a cell, along each axis
_LEAST_WATER = 0.02  # a node with less is dry. With a lower limit the step would have to be shorter


def land_of(survey: Survey | None, map_projection: MapProjection | None) -> Surface | None:
    """Positive on a file's land, as the formula would be. The coast lies halfway between its points of land and of water."""
    if not (survey and map_projection and survey.land_mask.land.any()):
        return None
    from scipy.ndimage import map_coordinates

    longitudes, latitudes, land = survey.land_mask

    def height(x: Array, y: Array) -> Array:
        places = zip(map_projection.on_the_globe(x, y)[::-1], (latitudes, longitudes))
        return (
            map_coordinates(
                land, [np.interp(at, axis, range(len(axis))) for at, axis in places], order=1, mode="nearest"
            )
            - 0.5
        )

    return height


def find_coast(land: Surface, grid: Grid, main: Grid) -> Coast | None:
    """The mean of the water under a tent that reaches one cell from each node. None if there is no land.

    Beyond the sides of the `main` grid, the land is its mirror image or its next period.
    """
    x, y = (
        _folded(nodes[0] + spacing * (np.arange(-_SAMPLES - 1, _SAMPLES * len(nodes) + 1) + 0.5) / _SAMPLES, *of_main)
        for nodes, spacing, of_main in (
            (grid.x, grid.dx, (main.x, main.axes[0])),
            (grid.y, grid.dy, (main.y, main.axes[1])),
        )
    )
    wet = np.empty((grid.ny + 1, grid.nx + 1))
    for patch in patches(wet.shape, _SAMPLES):
        rows, columns = (slice(_SAMPLES * each.start, _SAMPLES * (each.stop + 1) + 2) for each in patch)
        wet[patch] = _water_at_nodes(land(x[columns], y[rows, None]))
    if not wet.any():
        whose = "domain" if grid is main else "nest"
        raise InputError(f"there is no water in the {whose}. Move it; or check domain.land, which is positive on land")
    is_land = sampled(lambda x, y: land(x, y) > 0, grid.x, grid.y, bool) | (wet == 0)
    repeated = np.ix_(*(axis.within(np.arange(axis.cells + 1)) for axis in grid.axes[::-1]))
    return Coast(wet[repeated], is_land[repeated]) if wet.min() < 1 else None


def _folded(positions: Array, nodes: Array, axis: Axis) -> Array:
    length = nodes[-1] - nodes[0]
    if axis.periodic:
        return nodes[0] + (positions - nodes[0]) % length
    return nodes[-1] - np.abs((positions - nodes[0]) % (2 * length) - length)


def _water_at_nodes(heights: Array) -> Array | float:
    """From the samples around them. Most patches have none so near to zero that a coast could pass through it."""
    low, high = heights.min(), heights.max()
    if max(low, -high) > max(np.abs(np.diff(heights, axis=axis)).max() for axis in (0, 1)):
        return float(high < 0)
    wet = _under_tents(_under_tents(_water_in_samples(heights)).T).T
    return np.where(wet < _LEAST_WATER, 0.0, np.where(wet > 1 - 1e-9, 1.0, wet))


def _water_in_samples(heights: Array) -> Array:
    """Of all but the outermost samples. The formula's slope places the coast within a sample.

    A formula that jumps, such as x > 0, has no slope on one side, and then counts as all water or all land.
    """
    middle, slopes = heights[1:-1, 1:-1], []
    for before, after in ((heights[:-2, 1:-1], heights[2:, 1:-1]), (heights[1:-1, :-2], heights[1:-1, 2:])):
        slopes.append(np.minimum(np.abs(middle - before), np.abs(after - middle)))
    rise = np.hypot(*slopes)
    return np.where(rise > 0, np.clip(0.5 - middle / np.where(rise > 0, rise, 1.0), 0, 1), middle <= 0)


def _under_tents(samples: Array) -> Array:
    """Along the first axis."""
    tent = (_SAMPLES - np.abs(np.arange(2 * _SAMPLES) + 0.5 - _SAMPLES)) / _SAMPLES**2
    count = len(samples) // _SAMPLES - 1
    return np.sum([weight * samples[offset::_SAMPLES][:count] for offset, weight in enumerate(tent)], axis=0)


def with_coasts(case: ResolvedCase, grids: dict[str, Grid], land: Surface, remarks: Remarks) -> dict[str, Grid]:
    """In a flat sea. The function is positive on land."""
    grids = {
        name: dataclasses.replace(grid, coast=find_coast(land, grid, grids["main"])) for name, grid in grids.items()
    }

    def has_land(x: Array, y: Array) -> Array:
        return land(x, y) > 0

    report_on_land(case, grids, has_land, has_land, remarks)
    return grids
