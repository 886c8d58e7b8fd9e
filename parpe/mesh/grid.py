"""A uniform grid and this rank's rows of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, OVERRUN, Array
from parpe.parallel.layout import divide


class Strip(NamedTuple):
    """What a kernel knows of my rows: their spacings in m, and whether they reach the south and the north side."""

    dx: float
    dy: float
    has_south: bool
    has_north: bool


@dataclass(frozen=True)
class Grid:
    """nx × ny cells between (nx + 1) × (ny + 1) nodes. Cell (j, i) lies north-east of node (j, i)."""

    origin_x: float
    origin_y: float
    dx: float
    dy: float
    nx: int
    ny: int
    strips: int = 1
    strip: int = 0

    @cached_property
    def x(self) -> Array:
        return self.origin_x + self.dx * np.arange(self.nx + 1)

    @cached_property
    def y(self) -> Array:
        return self.origin_y + self.dy * np.arange(self.ny + 1)

    @cached_property
    def rows_by_strip(self) -> list[range]:
        return divide(self.ny + 1, self.strips)

    @cached_property
    def rows(self) -> range:
        """My rows of nodes."""
        return self.rows_by_strip[self.strip]

    @cached_property
    def cell_rows(self) -> range:
        return range(self.rows.start, min(self.rows.stop, self.ny))

    @cached_property
    def my_y(self) -> Array:
        return self.y[self.rows.start : self.rows.stop]

    @cached_property
    def my_cell_edges(self) -> Array:
        return self.y[self.cell_rows.start : self.cell_rows.stop + 1]

    @property
    def area(self) -> float:
        return self.nx * self.dx * self.ny * self.dy

    @property
    def perimeter(self) -> float:
        return 2 * (self.nx * self.dx + self.ny * self.dy)

    @property
    def has_south(self) -> bool:
        return self.strip == 0

    @property
    def has_north(self) -> bool:
        return self.strip == self.strips - 1

    @cached_property
    def my_strip(self) -> Strip:
        return Strip(self.dx, self.dy, self.has_south, self.has_north)

    def zeros(self, *leading: int) -> Array:
        """An array on my rows with halos: (*leading, HALO + rows + HALO, nx + 1)."""
        shape = (*leading, len(self.rows) + 2 * HALO, self.nx + 1)
        return np.zeros(math.prod(shape) + OVERRUN)[:-OVERRUN].reshape(shape)

    def window(self, columns: tuple[int, int], rows: tuple[int, int], refine: int) -> "Grid":
        """The grid between the given nodes, `refine` times finer."""
        return Grid(
            float(self.x[columns[0]]), float(self.y[rows[0]]), self.dx / refine, self.dy / refine,
            (columns[1] - columns[0]) * refine, (rows[1] - rows[0]) * refine, self.strips, self.strip,
        )  # fmt: skip


def inside(array: Array) -> Array:
    """The view without halos."""
    return array[..., HALO:-HALO, :]
