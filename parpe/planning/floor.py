"""From the formula for the bottom, or a file of relief, to each grid's depths and coast."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from parpe.arrays import Array
from parpe.case.case import Case
from parpe.case.place import Rectangle
from parpe.errors import InputError
from parpe.mesh.differences import derivative
from parpe.mesh.grid import OPEN, Axis, Floor, Grid
from parpe.planning.land import find_coast, report_on_coast
from parpe.readers.relief import ReliefFile
from parpe.remarks import Remarks

Depths = Callable[[Array, Array], Array]  # in m, at x (column) and y (row, 1); negative on land
_LAND_SHARE = 0.01  # of the greatest depth: the default of domain.min_depth
_LEAST_SHARE = 1e-4  # the least that it may be; the table of the modes would be too coarse for more depths
_FILTER_REACH = 4  # standard deviations
_BLENDED_CELLS = 4  # of the main grid, over which a nest's relief turns from its parent's to its own
_MUCH_JUMP = 0.01  # of the depth, across a periodic seam


def with_floors(case: Case, grids: dict[str, Grid], remarks: Remarks) -> tuple[dict[str, Grid], float]:
    """With the greatest depth. A bottom that turns out to be flat gives no floor, unless there is a tide."""
    box, main = case.domain, grids["main"]
    functions = {"main": _depths_on(case, main, main, remarks)}
    if nest := grids.get("nest"):
        is_finer = nest.dx < main.dx and (box.relief or box.smoothing)
        functions["nest"] = (
            _blended(_depths_on(case, nest, main, Remarks()), functions["main"], nest, main)
            if is_finer
            else functions["main"]
        )
    found = {name: np.array(functions[name](grid.x, grid.y[:, None])) for name, grid in grids.items()}
    deepest, least = _range_of(
        case,
        [each[case._land(grid.x, grid.y[:, None]) <= 0] for each, grid in zip(found.values(), grids.values())],
        remarks,
    )
    _report_seams(main, np.clip(found["main"], least, deepest), remarks)
    is_flat = not case.tide and all(each.min() >= deepest for each in found.values())
    result = {}
    for name, grid in grids.items():
        grid = dataclasses.replace(grid, coast=find_coast(_land(case, functions[name], least), grid, main))
        result[name] = (
            grid if is_flat else dataclasses.replace(grid, floor=_floor(functions[name], grid, least, deepest))
        )
    report_on_coast(result["main"], remarks, is_the_files=box.land is None)
    return result, deepest


def _floor(depths: Depths, grid: Grid, least: float, deepest: float) -> Floor:
    """From the nodes and the points halfway between them. The nodes alone would give too gentle slopes on narrow ridges."""
    x, y = (Axis(2 * axis.cells, axis.periodic) for axis in grid.axes)
    columns, rows = (axis.within(np.arange(-axis.pad, axis.cells + axis.pad + 1)) for axis in (x, y))
    fine = np.clip(
        depths(grid.origin_x + grid.dx / 2 * columns, grid.origin_y + grid.dy / 2 * rows[:, None]), least, deepest
    )
    at_x, at_y = (axis.pad + np.arange(0, axis.cells + 1, 2) for axis in (x, y))
    along_x, along_y = fine[at_y].T, fine[:, at_x]
    slopes, faces = [], []
    for lines, nodes, spacing in ((along_x, at_x, grid.dx), (along_y, at_y, grid.dy)):
        slopes.append(derivative(len(lines), 6).matrix[nodes] @ (lines - lines[0]) * 2 / spacing)
        middles, ends = (lines[np.minimum(nodes + step, len(lines) - 1)] for step in (1, 2))
        faces.append((lines[nodes] + 4 * middles + ends) / 6)
    return Floor(
        along_y[at_y], np.array([slopes[0].T, slopes[1]]) * (grid.wet > 0), np.array([faces[1], faces[0].T]), deepest
    )


def _range_of(case: Case, at_sea: list[Array], remarks: Remarks) -> tuple[float, float]:
    """The greatest and the least depth of the water."""
    box, greatest = case.domain, max(float(each.max(initial=-np.inf)) for each in at_sea)
    if greatest <= (box.min_depth or 1e-15):
        hint = "Move the box" if box.relief else "domain.bottom is a depth, and so positive at sea"
        raise InputError(f"there is no water deeper than {box.min_depth or 0:g} m in the domain. {hint}")
    if greatest > 1e15:
        raise InputError(f"the bottom lies {greatest:g} m deep; check domain.bottom")
    deepest = box.depth or greatest
    if greatest > deepest * (1 + 1e-9):
        remarks.warn(f"the bottom reaches down to {greatest:g} m, and is cut off at domain.depth = {deepest:g} m")
    least = box.min_depth or _LAND_SHARE * min(deepest, greatest)
    if not _LEAST_SHARE * deepest <= least < deepest:
        raise InputError(
            f"domain.min_depth = {least:g} m must lie between {_LEAST_SHARE:g} of the greatest depth "
            f"and that depth, {deepest:g} m"
        )
    return deepest, least


def _land(case: Case, depths: Depths, least: float) -> Depths:
    """Positive on land. A shelf of exactly the least depth is water."""
    if case.domain.land is None:
        return lambda x, y: least - depths(x, y)
    return lambda x, y: np.maximum(least - depths(x, y), case._land(x, y))


def _report_seams(grid: Grid, depths: Array, remarks: Remarks) -> None:
    for axis, name, (first, last) in zip(grid.axes, "xy", (depths.T[[0, -1]], depths[[0, -1]])):
        if axis.periodic and (np.abs(last - first) > _MUCH_JUMP * first).any():
            remarks.warn(
                f"{name} is periodic, but the depth at its two ends differs by up to {np.abs(last - first).max():.3g} m. "
                f"That makes a cliff there"
            )


def _depths_on(case: Case, grid: Grid, main: Grid, remarks: Remarks) -> Depths:
    box, cells = case.domain, np.array([grid.dx, grid.dy])
    if box.bottom is None and not box.relief:
        return lambda x, y: np.full(np.broadcast(x, y).shape, case._depth)
    widths = cells * bool(box.relief) if box.smoothing is None else np.full(2, box.smoothing)
    margin = float(_FILTER_REACH * widths.max() + 2 * cells.max())
    if not box.relief:
        case._bottom(grid.x, grid.y[:, None])  # refuses what is no number
        return _smoothed(_continued(case), grid, main, widths, margin) if widths.any() else case._bottom
    extent = Rectangle(*grid.x[[0, -1]], *grid.y[[0, -1]])
    file = ReliefFile(box.relief, case._place, extent, margin, widths.min() / 3, remarks)
    return _smoothed(file, grid, main, widths, margin) if widths.any() else file


def _continued(case: Case) -> Depths:
    """Beyond the sides the formula may have no value. The nearest point of the side then stands in."""
    west, east, south, north = case._extent

    def depths(x: Array, y: Array) -> Array:
        values = np.full((), np.nan)
        with np.errstate(all="ignore"), suppress(InputError):
            values = case._bottom.unchecked(x, y)
        return np.where(np.isfinite(values), values, case._bottom(np.clip(x, west, east), np.clip(y, south, north)))

    return depths


def _smoothed(depths: Depths, grid: Grid, main: Grid, widths: Array, margin: float) -> Depths:
    """By a Gaussian of these standard deviations along x and y, on points that lie close enough to resolve it."""
    from scipy import ndimage

    cells = np.array([grid.dx, grid.dy])
    steps = np.max([np.minimum(widths / 3, cells), cells / 4, widths / 16], axis=0)
    lattice, places = [], []
    for nodes, step, whole, axis in zip((grid.x, grid.y), steps, (main.x, main.y), main.axes):
        beyond = np.ceil(margin / step)
        lattice.append(nodes[0] + step * np.arange(-beyond, np.ptp(nodes) / step + beyond + 1))
        places.append(whole[0] + (lattice[-1] - whole[0]) % np.ptp(whole) if axis.periodic else lattice[-1])
    filtered = ndimage.gaussian_filter(
        depths(places[0], places[1][:, None]), (widths / steps)[::-1], mode="nearest", truncate=_FILTER_REACH
    )
    spline = ndimage.spline_filter(filtered, 3, mode="nearest")

    def smooth(x: Array, y: Array) -> Array:
        at = np.broadcast_arrays((y - lattice[1][0]) / steps[1], (x - lattice[0][0]) / steps[0])
        return ndimage.map_coordinates(spline, at, order=3, mode="nearest", prefilter=False)

    return smooth


def _blended(own: Depths, parents: Depths, nest: Grid, main: Grid) -> Depths:
    """On a nest's open sides the two must agree, or their modes would not be the same."""

    def depths(x: Array, y: Array) -> Array:
        distances = (
            (x - nest.x[0]) / main.dx,
            (nest.x[-1] - x) / main.dx,
            (y - nest.y[0]) / main.dy,
            (nest.y[-1] - y) / main.dy,
        )
        share = np.ones(())
        for distance in (each for each, side in zip(distances, nest.sides) if side == OPEN):
            share = share * np.sin(np.pi / 2 * np.clip(distance / _BLENDED_CELLS, 0, 1)) ** 2
        return share * own(x, y) + (1 - share) * parents(x, y)

    return depths
