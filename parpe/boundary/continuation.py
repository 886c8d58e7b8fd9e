"""Reads the boundary data g for a grid with layers, and continues them into those.

Any continuation will do, since only the departure from it is absorbed. But the domain's differences reach a few nodes into
a layer, so there it should be true. A parent is asked for those nodes. A formula may mean nothing outside the domain, and a
file may end at the side, so they are read on the side and within it; see `extrapolation`.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.boundary.extrapolation import SIDES_ALONE, Extrapolation
from parpe.dynamics.problem import Problem
from parpe.mesh.grid import OPEN
from parpe.mesh.state import LayerData, Moment, SideData, through_sides
from parpe.mesh.tile import inside
from parpe.mesh.window import Window
from parpe.sources.source import Probe, Source

_DEPTH = 7  # nodes into the domain, on which the tendencies at a side depend
_NODES = 2  # stands beside U and V, which are mode 0's faces


class _Zone(NamedTuple):
    """Some of my points along one side, as their `rows` and `columns`. Near a corner each has a `share` of the data."""

    rows: slice
    columns: slice
    share: Array
    probe: Probe


def _inner(window: Window, side: int) -> int:
    return _DEPTH * bool(window.widths[side])


def _indices(window: Window, points: int, axis: int) -> Array:
    """Of my points along an axis, in cells from the domain's first node."""
    mine = window.whole.rows if axis == V else window.whole.columns
    return np.array(mine) - window.widths[2 * axis] + 0.5 * (points == 1 - axis)


def _depths(window: Window, points: int, side: int) -> Array:
    """Of my points (row, column) into the domain, in cells from one side."""
    axis, end = divmod(side, 2)
    depths = end * window.tile.grid.axes[axis].cells + (1 - 2 * end) * _indices(window, points, axis)
    return np.broadcast_to(depths[:, None] if axis == V else depths, (len(window.whole.rows), window.whole.width))


def is_near_layers(window: Window) -> Array:
    """For each of my nodes, whether g is kept there: in and next to the layers, and on the other open sides."""
    sides = [side for side, kind in enumerate(window.tile.grid.sides) if kind == OPEN]
    return np.any([_depths(window, _NODES, side) <= _inner(window, side) for side in sides], axis=0)


class Continuation:
    """As `sources.sides.Sides`, for a grid with layers. Collective along the tiles.

    g is kept on my nodes in and next to the layers. Those lie at the `places` of a flattened field with halos.
    """

    def __init__(self, source: Source, problem: Problem, degree: int) -> None:
        self._source, self._problem, self._window, self.degree = source, problem, problem.window, degree
        self._tile = tile = problem.window.whole_for_mode_0
        self._has_faces = problem.layout.holds_mode_0 and problem.steps_mode_0
        sides = [side for side, kind in enumerate(tile.grid.sides) if kind == OPEN]
        kinds = _NODES, *[U, V] * self._has_faces
        self._zones = {points: [self._zone(points, side, sides) for side in sides] for points in kinds}
        self._extrapolation = Extrapolation(problem, degree, given=source.reaches_outside)
        self._nodes, self._is_wet = tile.zeros(len(problem.layout.modes), 3), tile.mine(tile.grid.wet) > 0
        is_near = is_near_layers(self._window)
        self.places = HALO * tile.width + np.flatnonzero(is_near & tile.is_own & self._is_wet)
        self._latest: tuple[Moment, SideData] | None = None

    def depths(self, side: int) -> Array:
        """Of my nodes."""
        return _depths(self._window, _NODES, side)

    def _zone(self, points: int, side: int, sides: list[int]) -> _Zone:
        grid, (normal, end), parts, positions = self._window.tile.grid, divmod(side, 2), [], []
        reach = HALO * self._source.reaches_outside
        for axis, origin, spacing in ((U, grid.origin_x, grid.dx), (V, grid.origin_y, grid.dy)):
            before, after = (reach * bool(width) for width in self._window.widths[2 * axis : 2 * axis + 2])
            indices, cells = _indices(self._window, points, axis), grid.axes[axis].cells
            is_read = (-before <= indices) & (indices <= cells + after) & (self._tile.is_own if axis == U else True)
            if axis == normal:
                is_read &= abs(indices - end * cells) <= _inner(self._window, side)
            first, count = int(is_read.argmax()), int(is_read.sum())
            parts.append(slice(first, first + count))
            at = np.floor(indices[first]) + np.arange(count + (count > 0 and points == 1 - axis))  # a face has two ends
            if axis == normal and self.degree == SIDES_ALONE:
                at[:] = end * cells
            positions.append(origin + spacing * at)
        depths = np.array([_depths(self._window, points, each)[parts[V], parts[U]] for each in sides])
        depths[depths > np.reshape([_inner(self._window, each) for each in sides], (-1, 1, 1))] = np.inf
        is_nearest = depths == depths.min(axis=0)
        probe = self._source.nodes(*positions) if points == _NODES else self._source.mode_0(points, *positions)
        return _Zone(parts[V], parts[U], is_nearest[sides.index(side)] / is_nearest.sum(axis=0), probe)

    def __call__(self, moment: Moment) -> SideData:
        if self._latest is None or not self._source.same(self._latest[0], moment):
            self._latest = moment, self._read(moment)
        return self._latest[1]

    def _read(self, moment: Moment) -> SideData:
        nodes, faces = inside(self._nodes), self._tile.zeros(2 * self._problem.layout.holds_mode_0)
        for points, zones in self._zones.items():
            values = nodes if points == _NODES else inside(faces[points])
            for zone in zones:
                values[..., zone.rows, zone.columns] = 0.0
            for zone in (each for each in zones if each.share.size):
                values[..., zone.rows, zone.columns] += zone.share * zone.probe(moment)
        self._extrapolation.nodes(nodes)
        if self._has_faces:
            at_nodes = self._nodes[0, :PSI].copy()
            self._problem.background.basis.to_amplitudes(inside(at_nodes), self._tile)
            self._extrapolation.faces(faces, at_nodes)
        near = self._nodes.reshape(*nodes.shape[:2], -1).take(self.places, axis=-1)
        data = self._on_edges(nodes, inside(faces))
        return data._replace(in_layers=LayerData(self.places, near, faces, near, (data.west_east, data.south_north)))

    def _on_edges(self, nodes: Array, faces: Array) -> SideData:
        data = through_sides(self._tile, faces, len(nodes))
        for normal, end in self._tile.my_sides(OPEN):
            line = np.s_[..., -end, :] if normal else np.s_[..., -end]
            data.on_side(normal, end)[:] = nodes[line] * self._is_wet[line]
        return data
