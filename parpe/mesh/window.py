"""The user's domain, as a window in a grid that goes on into the layers beyond its sides.

Each layer belongs to the tiles at its side. Its land, its depth, the forcing and the processes are those of the nearest
node of the domain, so they do not change across it.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array, U, V
from parpe.mesh.grid import Bathymetry, Coast, Grid
from parpe.mesh.state import Piece, State, piece_of
from parpe.mesh.tile import Tile
from parpe.parallel.layout import MIN_PANEL_COLUMNS, MIN_STRIP_ROWS, divide_with_ends

_SIDES = ("west", "east", "south", "north")

Index = tuple[slice, slice]  # rows and columns


class LayerCells(NamedTuple):
    """How many lie beyond one side; and over how many of the outermost they widen, for the waves and for mode 0."""

    width: int = 0
    widening: int = 0
    widening_for_mode_0: int = 0


@dataclass(frozen=True)
class Window:
    """`tile` is my part of the user's domain, and `layers` lie beyond its west, east, south and north side."""

    tile: Tile
    layers: tuple[LayerCells, ...] = (LayerCells(),) * 4

    @classmethod
    def of(cls, tile: Tile, layers: tuple[LayerCells, ...]) -> "Window":
        """For a tile in the same place. Those that hold a layer get less of the domain."""
        west, east, south, north = (each.width for each in layers)
        columns = divide_with_ends(tile.grid.nx + 1, tile.panels, (west, east), MIN_PANEL_COLUMNS)
        rows = divide_with_ends(tile.grid.ny + 1, tile.strips, (south, north), MIN_STRIP_ROWS)
        return cls(dataclasses.replace(tile, divisions=(columns, rows)), layers)

    @cached_property
    def widths(self) -> tuple[int, ...]:
        """Of the four layers, in cells."""
        return tuple(each.width for each in self.layers)

    @cached_property
    def my_widths(self) -> tuple[int, ...]:
        """The same, but 0 for those of other tiles."""
        return tuple(width * is_mine for width, is_mine in zip(self.widths, self.tile.has_sides))

    @property
    def has_layers(self) -> bool:
        return any(self.widths)

    @cached_property
    def whole(self) -> Tile:
        """My tile with its layers."""
        if not self.has_layers:
            return self.tile
        grid = _continued(self.tile.grid, self.widths, tuple(each.widening for each in self.layers))
        columns = _shifted(self.tile.columns_by_panel, self.widths[0], grid.nx + 1)
        rows = _shifted(self.tile.rows_by_strip, self.widths[2], grid.ny + 1)
        return dataclasses.replace(self.tile, grid=grid, divisions=(columns, rows))

    @cached_property
    def whole_for_mode_0(self) -> Tile:
        """The same with mode 0's metric."""
        grid, widening = self.whole.grid, tuple(each.widening_for_mode_0 for each in self.layers)
        if widening == grid.widening:
            return self.whole
        return dataclasses.replace(self.whole, grid=dataclasses.replace(grid, widening=widening))

    @cached_property
    def places(self) -> tuple[Array, Array]:
        """The x of each column of the whole tile, and the y of each row; or in a layer, those of its side."""
        return np.pad(self.tile.my_x, self.my_widths[:2], "edge"), np.pad(self.tile.my_y, self.my_widths[2:], "edge")

    def places_for_rotation(self, grid: Grid) -> tuple[Array, Array]:
        """The x of all columns and the y of all rows of the whole `grid`, at which they take their f.

        Rossby waves need it to go on changing, and a matched layer needs it not to. So it stops halfway through widening cells.
        """
        domain, places = self.tile.grid, []
        for number, (axis, origin, spacing) in enumerate(
            zip(grid.axes, (domain.x[0], domain.y[0]), (domain.dx, domain.dy))
        ):
            widths = self.widths[2 * number : 2 * number + 2]
            distances = np.r_[0, np.cumsum(1 / axis.metric(axis.cells))]
            low, high = (widening // 2 if widening else width for widening, width in zip(axis.widening, widths))
            distances = np.clip(distances, distances[low], distances[-1 - high]) - distances[widths[0]]
            places.append(origin + spacing * distances)
        return places[U], places[V]

    def cut(self, array: Array) -> Array:
        """The view of an array (..., rows, columns) on the whole tile that lies in the domain. Any halos stay."""
        west, east, south, north = self.my_widths
        return array[..., south : array.shape[-2] - north, west : array.shape[-1] - east]

    def cut_state(self, state: State) -> State:
        return State(self.cut(state.fields), self.cut(state.faces), self.cut(state.pressure), state.outer)

    def continued(self, array: Array) -> Array:
        """The reverse of `cut`: the layers get the values of their sides."""
        return _padded(array, self.my_widths, "edge")

    def with_zeros(self, array: Array) -> Array:
        """The same with zeros in the layers."""
        return _padded(array, self.my_widths, "constant")

    def tangential_faces(self) -> Iterator[tuple[int, Index, Index]]:
        """For each of my layers: mode 0's velocity along it, U or V, and where that lies in an array (my rows, width).

        That is in the domain's last cell, and in all of the layer's.
        """
        for side, width in enumerate(self.my_widths):
            normal, end = divmod(side, 2)
            parts = np.s_[-width - 2 : -width - 1, -width - 1 : -1] if end else np.s_[width : width + 1, :width]
            inner, cells = ((each, slice(None)) if normal == V else (slice(None), each) for each in parts)
            if width:
                yield 1 - normal, inner, cells

    def pieces(self, name: str, values: Array, start: tuple[int, ...], shape: tuple[int, ...]) -> dict[str, Piece]:
        """As `piece_of`, for values on the whole tile. Each layer has its own piece; the corners go with the south and north."""
        pieces = {name: piece_of(self.tile, self.cut(values), start, shape)}
        west, east, south, north = self.my_widths
        rows, columns = values.shape[-2:]
        parts = (
            values[..., south : rows - north, :west], values[..., south : rows - north, columns - east :],
            values[..., :south, :], values[..., rows - north :, :],
        )  # fmt: skip
        for side, part in enumerate(parts):
            if self.widths[side]:
                along = self.whole if side >= 2 else self.tile
                pieces[f"{name}_{_SIDES[side]}"] = strip_piece(along, side // 2, part, self.widths[side], start, shape)
        return pieces


def strip_piece(
    tile: Tile, normal: int, values: Array, width: int, start: tuple[int, ...], shape: tuple[int, ...]
) -> Piece:
    """Of values on a strip of this `width` along a side. A tile that does not hold it gives none across it."""
    if normal == U:
        return Piece(values, (*start, tile.rows.start, 0), (*shape, tile.grid.ny + 1, width))
    return Piece(values[..., tile.own], (*start, 0, tile.own_columns.start), (*shape, width, tile.grid.nx + 1))


def _padded(array: Array, widths: tuple[int, ...], mode: str) -> Array:
    if not any(widths):
        return array
    return np.pad(array, [*[(0, 0)] * (array.ndim - 2), widths[2:], widths[:2]], mode)  # type: ignore[call-overload]


def _shifted(parts: list[range], offset: int, count: int) -> list[range]:
    edges = [0, *(part.start + offset for part in parts[1:]), count]
    return list(map(range, edges, edges[1:]))


def _continued(grid: Grid, widths: tuple[int, ...], widening: tuple[int, ...]) -> Grid:
    west, east, south, north = widths
    return Grid(
        grid.origin_x - west * grid.dx, grid.origin_y - south * grid.dy, grid.dx, grid.dy,
        grid.nx + west + east, grid.ny + south + north, grid.sides,
        Coast(*(_padded(each, widths, "edge") for each in grid.coast)) if grid.coast else None,
        _continued_bottom(grid.bathymetry, widths) if grid.bathymetry else None, widening,
    )  # fmt: skip


def _continued_bottom(bottom: Bathymetry, widths: tuple[int, ...]) -> Bathymetry:
    depths, slopes, face_depths = (_padded(each, widths, "edge") for each in bottom[:3])
    for side, width in enumerate(widths):
        if not width:
            continue
        normal, end = divmod(side, 2)
        across, faces, nodes = (
            each if normal == V else each.T for each in (slopes[normal], face_depths[1 - normal], depths)
        )
        across[:: 1 - 2 * end][:width] = 0.0
        cells = np.s_[-width - 1 :] if end else np.s_[:width]
        faces[cells] = nodes[cells]
    return Bathymetry(depths, slopes, face_depths, bottom.deepest)
