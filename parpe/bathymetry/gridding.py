"""From the formula for the bottom, or a file of relief, to each grid's depths and coast."""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from parpe.arrays import Array, U, V
from parpe.bathymetry.bottoms import Bottom, FileBottom, continued
from parpe.bathymetry.coast import find_coast
from parpe.bathymetry.smoothing import Filter, smoothed
from parpe.bathymetry.thin_land import report_on_land
from parpe.case.map_projection import Rectangle
from parpe.case.resolved import ResolvedCase
from parpe.errors import InputError
from parpe.mesh.differences import derivative
from parpe.mesh.grid import OPEN, Axis, Bathymetry, Grid
from parpe.mesh.patches import Surface, patches, sampled, spans
from parpe.readers.relief import ReliefFile
from parpe.readers.request import Request
from parpe.remarks import Remarks

_LAND_SHARE = 0.01  # of the greatest depth: the default of domain.min_depth
_LEAST_SHARE = 1e-4  # the least that it may be; the table of the modes would be too coarse for more depths
_BLENDED_CELLS = 4  # of the main grid, over which a nest's relief turns from its parent's to its own
_LINES_AT_ONCE = 64
_MUCH_JUMP = 0.01  # of the depth, between the two ends of a period


class GriddedBathymetry:
    """`grids` have their coasts and bathymetries. A bottom that turns out to be flat gives none, unless there is a tide.

    Land is decided first, and then the water's depth is smoothed. A stored run may ask for the other order.
    """

    def __init__(self, case: ResolvedCase, grids: dict[str, Grid], remarks: Remarks, smooths_land: bool) -> None:
        self._case, self._bare, box, main = case, grids, case.domain, grids["main"]
        filters = {
            name: Filter.of(case, grid)
            for name, grid in grids.items()
            if grid is main or (grid.dx < main.dx and (box.relief or box.smoothing))
        }
        bottoms = _bottoms(case, filters, remarks, smooths_land)
        if smooths_land:
            bottoms = {name: Bottom(smoothed(bottoms[name].depths, None, filters[name], main)) for name in bottoms}
        self._bottoms, depths = bottoms, {name: each.depths for name, each in bottoms.items()}
        self._unsmoothed = _on_each(depths, grids)
        self._least = least = _least_depth(case, _greatest(case, self._unsmoothed, grids))
        lands = self._shallower_than(least)
        if not smooths_land:
            depths = {name: smoothed(each, lands[name], filters[name], main) for name, each in depths.items()}
        self._depths, self._lands = _on_each(depths, grids), _on_each(lands, grids)

        self._greatest = _greatest(case, self._depths, grids)
        self.deepest = _deepest(case, self._greatest, least, remarks)
        _report_cliffs(main, lambda x, y: np.clip(self._depths["main"](x, y), least, self.deepest), remarks)
        is_flat = (
            not case.has_current
            and all(
                (each >= self.deepest).all() for name in grids for each in _on_nodes(self._depths[name], grids[name])
            )
            and not any(
                each.any() for each in _on_nodes(functools.partial(bottoms["main"].has_land, least=least), main)
            )
        )
        self.grids = {
            name: dataclasses.replace(
                grid,
                coast=find_coast(self._lands[name], grid, main),
                bathymetry=None if is_flat else _bathymetry(self._depths[name], grid, least, self.deepest),
            )
            for name, grid in grids.items()
        }

        def has_land(depth: float) -> Surface:
            return lambda x, y: bottoms["main"].has_land(x, y, depth) | (case.land(x, y) > 0)

        report_on_land(case, self.grids, has_land(least), has_land(0.0), remarks)

    def _shallower_than(self, depth: float) -> dict[str, Surface]:
        return {name: functools.partial(_land, self._case, each, depth) for name, each in self._bottoms.items()}

    def with_shelves(self, name: str, grid: Grid) -> Grid:
        """The sea that the surface tide fills, on any grid over the domain of this name.

        It has the water that `min_depth` makes land, and the depths that `depth` cuts off. Its nodes keep the depths of
        the run's own water. If it is the same as the run's, it is that very grid.
        """
        main, shore = self._bare["main"], _LEAST_SHARE * self.deepest
        is_own, is_cut = grid is self.grids[name], self._greatest > self.deepest * (1 + 1e-9)
        deep = grid if is_own else dataclasses.replace(grid, coast=find_coast(self._lands[name], grid, main))
        whole = deep
        if deep.coast:
            land = _on_each(self._shallower_than(shore), self._bare)[name]
            whole = dataclasses.replace(grid, coast=find_coast(land, grid, main))
        shelves = np.maximum(whole.apertures - deep.apertures, 0.0)
        if is_own and not is_cut and shelves.max() < 1e-9:
            return grid
        bathymetry = _bathymetry(self._depths[name], grid, self._least, max(self._greatest, self.deepest))
        shallows = _bathymetry(self._unsmoothed[name], grid, shore, self._least).face_depths
        faces = bathymetry.face_depths + shelves / np.maximum(whole.apertures, 1e-9) * (
            shallows - bathymetry.face_depths
        )
        return dataclasses.replace(whole, bathymetry=bathymetry._replace(face_depths=faces))


def _bottoms(case: ResolvedCase, filters: dict[str, Filter], remarks: Remarks, with_heights: bool) -> dict[str, Bottom]:
    box, positive, bottoms = case.domain, case.domain.relief_positive, dict[str, Bottom]()
    for name, (grid, widths) in filters.items():
        if box.relief:
            extent, margin = Rectangle(*grid.x[[0, -1]], *grid.y[[0, -1]]), filters[name].margin
            request = Request("domain.relief", remarks if name == "main" else Remarks(), extent, case.map_projection)
            file = ReliefFile(box.relief, request, margin, positive)
            detail = widths.min() if with_heights else min(*widths, grid.dx, grid.dy)
            bottoms[name], positive = FileBottom(case, grid, margin, file, detail / 3, with_heights), file.positive
        elif box.bottom is None:
            bottoms[name] = Bottom(lambda x, y: np.full(np.broadcast(x, y).shape, case.depth))
        else:
            sampled(case.bottom, grid.x, grid.y)  # refuses what is no number
            bottoms[name] = Bottom(continued(case) if widths.any() else case.bottom)
    return bottoms


def _on_each(own: dict[str, Surface], grids: dict[str, Grid]) -> dict[str, Surface]:
    """For all grids, from those that have their own."""
    blended = {"nest": _blended(own["nest"], own["main"], grids["nest"], grids["main"])} if "nest" in own else {}
    return dict.fromkeys(grids, own["main"]) | blended


def _on_nodes(surface: Surface, grid: Grid) -> Iterator[Array]:
    """Its values, patch by patch."""
    return (surface(grid.x[columns], grid.y[rows, None]) for rows, columns in patches(grid.wet.shape))


def _bathymetry(depths: Surface, grid: Grid, least: float, deepest: float) -> Bathymetry:
    """From the nodes and the points halfway between them. The nodes alone would give too gentle slopes on narrow ridges."""
    at_nodes, slopes, faces = np.empty(grid.wet.shape), np.empty((2, *grid.wet.shape)), np.empty((2, *grid.wet.shape))
    halved = [Axis(2 * axis.cells, axis.periodic) for axis in grid.axes]
    places = [
        origin + spacing / 2 * axis.within(np.arange(-axis.pad, axis.cells + axis.pad + 1))
        for origin, spacing, axis in zip((grid.origin_x, grid.origin_y), (grid.dx, grid.dy), halved)
    ]
    nodes = [axis.pad + np.arange(0, axis.cells + 1, 2) for axis in halved]
    for along, across, spacing in ((U, V, grid.dx), (V, U, grid.dy)):
        count, turned = len(places[along]), np.transpose if along == U else np.asarray
        differences = derivative(count, 6).matrix[nodes[along]]
        for some in spans(len(nodes[across]), _LINES_AT_ONCE):
            axes = {along: places[along], across: places[across][nodes[across][some]]}
            lines = np.clip(turned(sampled(depths, axes[U], axes[V])), least, deepest)
            starts, middles, ends = (lines[np.minimum(nodes[along] + step, count - 1)] for step in range(3))
            turned(at_nodes)[:, some] = starts
            turned(slopes[along])[:, some] = differences @ (lines - lines[0]) * 2 / spacing
            turned(faces[across])[:, some] = (starts + 4 * middles + ends) / 6
    slopes *= grid.wet > 0
    return Bathymetry(at_nodes, slopes, faces, deepest)


def _greatest(case: ResolvedCase, depths: dict[str, Surface], grids: dict[str, Grid]) -> float:
    """On any node that domain.land leaves to the sea."""
    box = case.domain
    greatest = max(
        float(each[land <= 0].max(initial=-np.inf))
        for name, grid in grids.items()
        for each, land in zip(_on_nodes(depths[name], grid), _on_nodes(case.land, grid))
    )
    if greatest <= (box.min_depth or 1e-15):
        hint = "domain.bottom is a depth, and so positive at sea"
        hint = "Move the box, or check domain.relief_positive" if box.relief else hint
        raise InputError(f"there is no water deeper than {box.min_depth or 0:g} m in the domain. {hint}")
    if greatest > 1e15:
        raise InputError(f"the bottom lies {greatest:g} m deep; check domain.bottom")
    return greatest


def _least_depth(case: ResolvedCase, greatest: float) -> float:
    return case.domain.min_depth or _LAND_SHARE * min(case.domain.depth or greatest, greatest)


def _deepest(case: ResolvedCase, greatest: float, least: float, remarks: Remarks) -> float:
    deepest = case.domain.depth or greatest
    if greatest > deepest * (1 + 1e-9):
        remarks.warn(f"the bottom reaches down to {greatest:g} m, and is cut off at domain.depth = {deepest:g} m")
    if not _LEAST_SHARE * deepest <= least < deepest:
        raise InputError(
            f"domain.min_depth = {least:g} m must lie between {_LEAST_SHARE:g} of the greatest depth "
            f"and that depth, {deepest:g} m"
        )
    return deepest


def _land(case: ResolvedCase, bottom: Bottom, least: float, x: Array, y: Array) -> Array:
    """Positive on land. Beyond the sides, domain.land goes on as it is there."""
    if case.domain.land is None:
        return bottom.land(x, y, least)
    west, east, south, north = case.extent
    return np.maximum(bottom.land(x, y, least), case.land(np.clip(x, west, east), np.clip(y, south, north)))


def _report_cliffs(grid: Grid, depths: Surface, remarks: Remarks) -> None:
    ends = sampled(depths, grid.x[[0, -1]], grid.y).T, sampled(depths, grid.x, grid.y[[0, -1]])
    for axis, name, (first, last) in zip(grid.axes, "xy", ends):
        if axis.periodic and (np.abs(last - first) > _MUCH_JUMP * first).any():
            remarks.warn(
                f"{name} is periodic, but the depth at its two ends differs by up to {np.abs(last - first).max():.3g} m. "
                f"That makes a cliff there"
            )


def _blended(own: Surface, parents: Surface, nest: Grid, main: Grid) -> Surface:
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
