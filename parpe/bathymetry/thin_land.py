"""Land that a grid loses, or lets water leak through. It takes three cells of land to leave a node without water."""

import math
from collections.abc import Iterator

import numpy as np

from parpe.arrays import Array
from parpe.case.resolved import ResolvedCase
from parpe.mesh.grid import WALL, Grid
from parpe.mesh.patches import Surface, sampled
from parpe.remarks import Remarks

_MOST_SAMPLES = 16_000_000
_LONG = 8  # cells, of land that matters even if water can flow round it
_LARGE = 16  # cells, of a sea or a mass of land


def report_on_land(
    case: ResolvedCase, grids: dict[str, Grid], has_land: Surface, has_dry_land: Surface, remarks: Remarks
) -> None:
    """Real coasts always have islets, which get a note. Land that the user drew gets a warning.

    `has_dry_land` leaves out the shallows that only count as land.
    """
    is_drawn, main = case.domain.land is not None, grids["main"]
    for name, grid in grids.items():
        if grid is not main and grid.dx == main.dx:
            continue
        samples = _Samples(grid, has_land)
        if grid is main and is_drawn and not (grid.coast or samples.land.any()):
            remarks.warn("domain.land is positive nowhere in the domain, so there is no land")
        if leak := next(samples.leaks(is_drawn, has_dry_land), None):
            (x, y), is_grave = leak
            (remarks.warn if is_grave else remarks.note)(
                f"the land at {case.name_of_point(x, y)} is thinner than three cells{' of the nest' * (name == 'nest')}, "
                "and water leaks through it. A finer grid would hold it"
            )
            if is_grave:
                return


class _Samples:
    """`land` on points that divide each cell of the grid."""

    def __init__(self, grid: Grid, has_land: Surface) -> None:
        self._grid, self._a_cell = grid, int(np.clip(math.sqrt(_MOST_SAMPLES / (grid.nx * grid.ny)), 1, 4))
        self._x, self._y = (
            np.linspace(nodes[0], nodes[-1], self._a_cell * (len(nodes) - 1) + 1) for nodes in (grid.x, grid.y)
        )
        self.land = sampled(has_land, self._x, self._y, bool)

    def _at_nodes(self, samples: Array) -> Array:
        return samples[:: self._a_cell, :: self._a_cell]

    def leaks(self, is_drawn: bool, has_dry_land: Surface) -> Iterator[tuple[tuple[float, float], bool]]:
        """Their x and y, and whether they matter; those that do come first."""
        from scipy import ndimage

        if not self.land.any():
            return
        yield from ((place, True) for place in self._joined_seas())
        if any(self._cut_necks(self.land)):  # water does cross a bank between two islands
            yield from ((place, True) for place in self._cut_necks(sampled(has_dry_land, self._x, self._y, bool)))
        is_thin = self._thin()
        pieces = ndimage.label(is_thin, np.ones((3, 3)))[0]
        if boxes := ndimage.find_objects(pieces):
            lengths = np.array([math.hypot(*(each.stop - each.start for each in box)) for box in boxes]) / self._a_cell
            points = np.argwhere(pieces == 1 + lengths.argmax())
            row, column = points[len(points) // 2]
            is_grave = lengths.max() >= _LONG or (is_drawn and self._at_nodes(is_thin)[1:-1, 1:-1].any())
            yield (self._x[column], self._y[row]), bool(is_grave)

    def _thin(self) -> Array:
        """Land with no dry node within two cells. A wall holds the land that lies along it."""
        from scipy.ndimage import maximum_filter

        grid, is_dry = self._grid, self._grid.wet == 0
        for side, edge in zip(grid.sides, (np.s_[:, 0], np.s_[:, -1], np.s_[0], np.s_[-1])):
            is_dry[edge] |= self._at_nodes(self.land)[edge] & (side == WALL)
        is_held = maximum_filter(is_dry, 5, mode=["wrap" if axis.periodic else "nearest" for axis in grid.axes[::-1]])
        nodes = ((np.arange(size) + self._a_cell // 2) // self._a_cell for size in self.land.shape)
        return self.land & ~is_held[np.ix_(*nodes)]

    def _joined_seas(self) -> Iterator[tuple[float, float]]:
        from scipy.ndimage import label

        if not any(axis.periodic for axis in self._grid.axes):
            seas = self._at_nodes(label(~self.land)[0])
            if (_sizes(seas) >= _LARGE).sum() > 1:
                yield from self._within_one(seas, np.pad(self._grid.seas, (0, 1), "edge"))

    def _cut_necks(self, land: Array) -> Iterator[tuple[float, float]]:
        from scipy.ndimage import label

        yield from self._within_one(label(self._grid.wet == 0)[0], self._at_nodes(label(land, np.ones((3, 3)))[0]))

    def _within_one(self, parts: Array, wholes: Array) -> Iterator[tuple[float, float]]:
        """The narrowest gap between two large parts of one whole. Both are numbered from 1, on the nodes."""
        from scipy.ndimage import distance_transform_edt

        is_large = (parts > 0) & (wholes > 0) & np.append(False, _sizes(parts) >= _LARGE)[parts]
        pairs = np.unique(wholes[is_large].astype(np.int64) * (parts.max() + 1) + parts[is_large])
        whole, part = np.divmod(pairs, parts.max() + 1)
        for first in np.flatnonzero(np.diff(whole) == 0)[:1]:
            distances, (rows, columns) = distance_transform_edt(parts != part[first], return_indices=True)
            at = np.unravel_index(np.where(parts == part[first + 1], distances, np.inf).argmin(), parts.shape)
            x, y = self._grid.x, self._grid.y
            yield (x[at[1]] + x[columns[at]]) / 2, (y[at[0]] + y[rows[at]]) / 2


def _sizes(numbers: Array) -> Array:
    """Of the parts from 1 on."""
    return np.bincount(numbers.ravel())[1:]
