"""A constituent from an atlas of transports."""

import math
from typing import Literal

import numpy as np

from parpe.arrays import Array, U, V
from parpe.case.map_projection import RADIUS, MapProjection
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import fit, intervals, nearest, points
from parpe.mesh.tile import Tile
from parpe.readers.atlases.entry import TRANSPORTS, Component
from parpe.surface_tide.constituent import AtlasConstituent
from parpe.surface_tide.gaps import filled, holes_in
from parpe.surface_tide.momentum import of_u_and_v

# Standard deviations, in the atlas's cells: of its own means over them; and one beyond the islands that it may have missed.
_MEAN, _BROAD = 12**-0.5, 2.5
_OPEN = 0.95  # the least share of water, within about a cell of the atlas, where the two are compared


class FromTransports(AtlasConstituent):
    """An atlas knows nothing of relief that is finer than its cells. So it only corrects a flow that follows that."""

    KIND = TRANSPORTS

    def __init__(self, components: list[Component], map_projection: MapProjection, sea: Grid) -> None:
        super().__init__(components, map_projection)
        self._components = [self._without_holes(own, other, sea) for own, other in (components, components[::-1])]

    def _without_holes(self, own: Component, other: Component, sea: Grid) -> Component:
        from scipy.ndimage import binary_dilation

        beside = np.ix_(nearest(other.latitudes, own.latitudes), nearest(other.longitudes, own.longitudes))
        is_zero = own.values == 0
        is_still = is_zero & (np.nan_to_num(other.values) == 0)[beside]
        is_gap = np.isnan(own.values) | (is_zero & binary_dilation(is_still, np.ones((3, 3))))  # the two are staggered
        is_hole = holes_in(own, is_gap, self._map_projection, sea)
        self._note_hole(own, is_hole)
        return own._replace(values=filled(np.nan_to_num(own.values), is_hole))

    def values(self, x: Array, y: Array) -> Array:
        east, north = (self._interpolated(each, x, y) for each in self._components)
        angle = self._map_projection.east(x, y[:, None])
        return np.array([east * np.cos(angle) - north * np.sin(angle), east * np.sin(angle) + north * np.cos(angle)])

    def _on_faces(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Through the faces of the cells with these edges."""
        return self.values(x, intervals(y).centres)[U], self.values(intervals(x).centres, y)[V]

    def _cell(self, sea: Grid) -> Array:
        """The atlas's, in the sea's cells along x and y."""
        degrees = [np.median(np.diff(axis)) for axis in self._components[U][:2]]
        return self._map_projection.metres_a_degree * degrees / [sea.dx, sea.dy]

    def velocities(self, tile: Tile) -> tuple[Array, Array]:
        """On the sides alone. Within, the flow without vorticity stands for all that the atlas is too coarse to hold."""
        sea = tile.grid
        assert sea.bathymetry
        depths = (
            np.maximum(_blurred(each, _MEAN * self._cell(sea)), each / 4)
            for each in of_u_and_v(sea.bathymetry.face_depths)
        )
        along_x, along_y = (transports / each for transports, each in zip(self._on_faces(sea.x, sea.y), depths))
        along_x[:, 1:-1] = along_y[1:-1] = 0
        return _mine(tile, along_x, along_y)

    def corrections(self, tile: Tile, velocities: tuple[Array, Array]) -> tuple[Array, Array] | None:
        """The transport that those lack, over the depth. The two are compared away from land, since their coasts differ.

        An atlas that has missed a seamount would undo the flow round it, so only a broad mean of the difference counts.
        Along straight relief all of it does: the Earth's rotation drives jets there, which climb no slope.
        """
        sea = tile.grid
        assert sea.bathymetry
        cell, found, wanted = self._cell(sea), [], self._on_faces(sea.x, sea.y)
        sites = (sea.x, intervals(sea.y).centres), (intervals(sea.x).centres, sea.y)
        for field in (U, V):
            water, sections = (
                of_u_and_v(each)[field] for each in (sea.apertures, sea.bathymetry.deepest * sea.sections)
            )
            is_open = self.has_water(*sites[field]) & (_blurred(water, cell, "even") > _OPEN)
            lacking = is_open * (wanted[field] - _blurred(sections * velocities[field], _MEAN * cell))
            depths, least = is_open * _blurred(sections, _MEAN * cell), sections / 4 + 1e-9
            broad = _blurred(lacking, _BROAD * cell, "even") / np.maximum(
                _blurred(depths, _BROAD * cell, "even"), least
            )
            share = is_open * _straightness(sections, sea, _BROAD * cell) ** 2
            found.append(broad + share * (lacking / np.maximum(depths, least) - broad))
        return _mine(tile, *found)

    def divergences(self, tile: Tile) -> Array:
        """On the atlas's own cells it is the sea's rise, which is smooth. Interpolation, or thinning, adds what is not."""
        east, north = self._components
        if min(len(north.longitudes), len(east.latitudes)) < 3:  # it has no whole cell
            return self._interpolated_divergences(tile)
        longitudes, latitudes = north.longitudes[1:-1], east.latitudes[1:-1]
        edges = [intervals(each).centres for each in (north.longitudes, east.latitudes)]
        across = _linear(east, edges[U], latitudes)
        upward = _linear(north, longitudes, edges[V]) * np.cos(np.radians(edges[V]))[:, None]
        steps = [np.radians(np.diff(each)) for each in edges]
        rates = np.diff(across, axis=1) / steps[U] + np.diff(upward, axis=0) / steps[V][:, None]
        rates /= RADIUS * np.cos(np.radians(latitudes))[:, None]
        gross = np.abs(across[:, 1:]) + np.abs(across[:, :-1]) + np.abs(upward[1:]) + np.abs(upward[:-1])
        cells = Component(
            longitudes, latitudes, _blurred(filled(rates, gross <= 1e-4 * gross.mean()), np.full(2, _BROAD))
        )
        return self._interpolated(cells, intervals(tile.my_x).centres, intervals(tile.my_cell_edges).centres)

    def _interpolated_divergences(self, tile: Tile) -> Array:
        along_x, along_y = self._on_faces(tile.my_x, tile.my_cell_edges)
        return np.diff(along_x, axis=1) / tile.grid.dx + np.diff(along_y, axis=0) / tile.grid.dy


class FromTransportsAsTheyAre(FromTransports):
    """Plainly interpolated, for the stored runs that began so."""

    def velocities(self, tile: Tile) -> tuple[Array, Array]:
        sea = tile.grid
        assert sea.bathymetry
        (along_x, along_y) = self._on_faces(tile.my_x, tile.my_cell_edges)
        depths = tile.mine(sea.bathymetry.face_depths)
        return along_x / depths[U, : len(along_x)], along_y[: len(tile.rows)] / depths[V, :, :-1]

    def corrections(self, tile: Tile, velocities: tuple[Array, Array]) -> None:
        return None

    def divergences(self, tile: Tile) -> Array:
        return self._interpolated_divergences(tile)


def _straightness(depths: Array, sea: Grid, widths: Array) -> Array:
    """1 where all slopes within these widths have one direction, or there are none; 0 where they have all directions."""
    along_y, along_x = np.gradient(depths, sea.dy, sea.dx)
    doubled = (along_x + 1j * along_y) ** 2
    aligned, total = (_blurred(each, widths, "even") for each in (doubled, np.abs(doubled)))
    return (np.abs(aligned) + 1e-12) / (total + 1e-12)


def _mine(tile: Tile, of_u: Array, of_v: Array) -> tuple[Array, Array]:
    return of_u[tile.cell_rows][:, tile.column_index], of_v[tile.rows][:, tile.column_index[:-1]]


def _linear(component: Component, longitudes: Array, latitudes: Array) -> Array:
    along_x, along_y = (fit(points(own), points(at), 2) for own, at in zip(component[:2], (longitudes, latitudes)))
    return along_y.apply(along_x.apply(component.values, 1), 0)


def _blurred(values: Array, widths: Array, mirror: Literal["odd", "even"] = "odd") -> Array:
    """By a Gaussian of these standard deviations along x and y, in points. An odd `mirror` at the edges keeps a plane."""
    from scipy.signal import fftconvolve  # a coarse atlas's cell may be hundreds of points wide

    for width in np.minimum(widths, values.shape[::-1]):
        reach = math.ceil(4 * width)
        weights = np.exp(-((np.arange(-reach, reach + 1) / width) ** 2) / 2)
        padded = np.pad(values, ((0, 0), (reach, reach)), "reflect", reflect_type=mirror)
        values = fftconvolve(padded, weights[None] / weights.sum(), "valid", axes=1).T
    return values
