"""Carries values from one grid to places on another, across strips."""

from collections.abc import Callable

from parpe.arrays import Array
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import Sites, intervals, points, resample
from parpe.parallel.layout import Layout
from parpe.parallel.strips import RowFetch

# An odd width gives all fine faces within one coarse face the same polynomial, so their fluxes add up to its flux.
_POINT_WIDTH, _MEAN_WIDTH = 6, 5


class Resampler:
    """Interpolates arrays (..., my rows, columns) of one grid to sites that this strip chooses. Collective."""

    def __init__(self, grid: Grid, layout: Layout, x: Sites, y: Sites, from_centres: bool = False) -> None:
        def axis(nodes: Array, target: Sites) -> tuple[Array, Callable[[Array, int], Array] | None]:
            nodes = intervals(nodes).centres if from_centres else nodes
            means = bool((target.high > target.low).any())
            source, width = (intervals(nodes), _MEAN_WIDTH) if means else (points(nodes), _POINT_WIDTH)
            used, weights = resample(source, target, width).compact()
            return used, weights.apply if weights.sources.shape[1] > 1 else None

        columns, self._along_x = axis(grid.x, x)
        rows, self._along_y = axis(grid.y, y)
        self._fetch = RowFetch(layout.along, grid.rows_by_strip, rows, columns)

    def __call__(self, own_rows: Array) -> Array:
        values = self._fetch(own_rows)
        if self._along_x:
            values = self._along_x(values, -1)
        return self._along_y(values, -2) if self._along_y else values
