"""Continues the boundary data g from the domain into its layers.

Any continuation will do, since only the departure from it is absorbed. But the domain's differences reach a few nodes into
a layer, so there it should be true. A parent is asked for those nodes. A formula may mean nothing outside the domain, and a
file may end at the side, so they are continued by a polynomial. Further out, g fades to its value on the side.

Mode 0 must stay free of divergence. Its velocity along the side fades to the mean transport, and the other follows from that.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.dynamics.problem import Problem
from parpe.mesh.grid import OPEN, WALL
from parpe.mesh.interpolation import lagrange
from parpe.mesh.land_mask import per_water
from parpe.mesh.state import LayerData, Moment, SideData
from parpe.mesh.tile import inside
from parpe.sources.source import Probe, Source

# The polynomial's degree. With the last, the data are read on the sides alone, and do not change across them.
SMOOTH, ROUGH, SIDES_ALONE = 5, 1, 0
_DEPTH = 7  # nodes into the domain, on which the tendencies at a side depend
_ROUGH_REACH = 2  # nodes beyond the side, from which rough data fade; others do from HALO on
_FADE = 8  # cells
_NODES = 2  # stands beside U and V, which are mode 0's faces


class _Zone(NamedTuple):
    """Some of my points along one side, as their `rows` and `columns`. Near a corner each has a `share` of the data."""

    rows: slice
    columns: slice
    share: Array
    probe: Probe


class Continuation:
    """As `sources.sides.Sides`, for a grid with layers. Collective along the tiles.

    g is kept on my nodes in and next to the layers. Those lie at the `places` of a flattened field with halos.
    """

    def __init__(self, source: Source, problem: Problem, degree: int) -> None:
        self._source, self._problem, self._window, self.degree = source, problem, problem.window, degree
        self._tile = tile = problem.window.whole_for_mode_0
        self._reach = HALO if degree == SMOOTH else _ROUGH_REACH
        self._has_faces = problem.layout.holds_mode_0 and problem.steps_mode_0
        sides = [side for side, kind in enumerate(tile.grid.sides) if kind == OPEN]
        self._zones = {
            points: [self._zone(points, side, sides) for side in sides]
            for points in (_NODES, *[U, V] * self._has_faces)
        }
        self._layers = [
            side for side in (2, 3, 0, 1) if problem.window.my_widths[side]
        ]  # the last two fill the corners
        self._nodes, self._is_wet = tile.zeros(len(problem.layout.modes), 3), tile.mine(tile.grid.wet) > 0
        is_near = np.any([self._depths(_NODES, side) <= self._inner(side) for side in sides], axis=0)
        self.places = HALO * tile.width + np.flatnonzero(is_near & tile.is_own & self._is_wet)
        self._sections = self._open_sections() if self._has_faces else tile.zeros(0)
        self._latest: tuple[Moment, SideData] | None = None

    def _inner(self, side: int) -> int:
        return _DEPTH * bool(self._window.widths[side])

    def _indices(self, points: int, axis: int) -> Array:
        """Of my points along an axis, in cells from the domain's first node."""
        mine = self._tile.rows if axis == V else self._tile.columns
        return np.array(mine) - self._window.widths[2 * axis] + 0.5 * (points == 1 - axis)

    def _depths(self, points: int, side: int) -> Array:
        """Of my points (row, column) into the domain, in cells from one side."""
        axis, end = divmod(side, 2)
        depths = end * self._window.tile.grid.axes[axis].cells + (1 - 2 * end) * self._indices(points, axis)
        return np.broadcast_to(depths[:, None] if axis == V else depths, (len(self._tile.rows), self._tile.width))

    def depths(self, side: int) -> Array:
        """Of my nodes."""
        return self._depths(_NODES, side)

    def _zone(self, points: int, side: int, sides: list[int]) -> _Zone:
        grid, (normal, end), parts, positions = self._window.tile.grid, divmod(side, 2), [], []
        for axis, origin, spacing in ((U, grid.origin_x, grid.dx), (V, grid.origin_y, grid.dy)):
            before, after = (
                HALO * self._source.reaches_outside * bool(self._window.widths[2 * axis + each]) for each in (0, 1)
            )
            indices, cells = self._indices(points, axis), grid.axes[axis].cells
            is_read = (-before <= indices) & (indices <= cells + after) & (self._tile.is_own if axis == U else True)
            if axis == normal:
                is_read &= abs(indices - end * cells) <= self._inner(side)
            first, count = int(is_read.argmax()), int(is_read.sum())
            parts.append(slice(first, first + count))
            at = np.floor(indices[first]) + np.arange(count + (count > 0 and points == 1 - axis))  # a face has two ends
            if axis == normal and self.degree == SIDES_ALONE:
                at[:] = end * cells
            positions.append(origin + spacing * at)
        depths = np.array([self._depths(points, each)[parts[V], parts[U]] for each in sides])
        depths[depths > np.reshape(list(map(self._inner, sides)), (-1, 1, 1))] = np.inf
        is_nearest = depths == depths.min(axis=0)
        probe = self._source.nodes(*positions) if points == _NODES else self._source.mode_0(points, *positions)
        return _Zone(parts[V], parts[U], is_nearest[sides.index(side)] / is_nearest.sum(axis=0), probe)

    def _open_sections(self) -> Array:
        """Like `State.faces`, with none at a wall or past the last node."""
        tile, sections = self._tile, self._tile.zeros(2)
        inside(sections)[:] = tile.mine(tile.grid.sections)
        for normal, end in tile.my_sides(WALL):
            (inside(sections)[V, -end] if normal else sections[U, :, -end])[:] = 0.0
        inside(sections)[U, len(tile.cell_rows) :] = 0.0
        sections[V, :, -1] *= not tile.has_east
        self._problem.halos.in_y(sections, 1)
        return sections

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
        for side in self._layers:
            self._continue_nodes(side)
        for normal in (V, U) if self._has_faces else ():
            self._tidy(faces)
            for side in (each for each in self._layers if each // 2 == normal):
                self._continue_faces(side, faces)
        if self._has_faces:
            self._tidy(faces)
        near = self._nodes.reshape(*nodes.shape[:2], -1).take(self.places, axis=-1)
        return self._on_edges(nodes, inside(faces))._replace(in_layers=LayerData(near, faces, near))

    def _tidy(self, faces: Array) -> None:
        faces *= self._sections > 0
        if self._tile.wraps:
            faces[..., -1] = faces[..., 0]
        self._problem.halos.all_round(faces, HALO)

    def _on_edges(self, nodes: Array, faces: Array) -> SideData:
        tile, cells = self._tile, len(self._tile.cell_rows)
        west_east, south_north = (np.zeros((2, *nodes.shape[:2], count)) for count in (len(tile.rows), tile.width))
        normals = np.zeros((2, cells)), np.zeros((2, tile.width - 1))
        data = SideData(west_east, south_north, *normals)
        for normal, end in tile.my_sides(OPEN):
            line = np.s_[..., -end, :] if normal else np.s_[..., -end]
            data.on_side(normal, end)[:] = nodes[line] * self._is_wet[line]
            if self._has_faces:
                shares = tile.side_shares[normal][end]
                normals[normal][end] = faces[normal][line][: len(shares)] * (shares > 0)
        return data

    def _outward(self, side: int, array: Array, on_cells: bool = False) -> tuple[Array, int]:
        """A view (..., outward, along the side) of an array without halos, and the place in it of the side or its next cell."""
        normal, end = divmod(side, 2)
        lines = (array if normal == V else array.swapaxes(-1, -2))[..., :: 2 * end - 1, :]
        return lines, lines.shape[-2] - 1 - self._window.widths[side] + (on_cells and not end)

    def _known(self, side: int, count: int, on_cells: bool = False) -> range:
        """The points that the polynomial passes through, counted outward from the side."""
        if self._source.reaches_outside:
            return range(HALO + (not on_cells))
        count = min(count, self._window.tile.grid.axes[side // 2].cells + (not on_cells))
        return range(1 - count - on_cells, 1 - on_cells)

    def _fading(self, side: int) -> tuple[Array, Array]:
        """For the nodes from the side outward: how far the polynomial is followed, and what is left of it."""
        distances = np.arange(self._window.widths[side] + 1)
        fade = np.cos(np.pi / 2 * np.clip((distances - self._reach) / _FADE, 0, 1)) ** 2
        return np.minimum(distances, self._reach), fade[:, None]

    def _at_sea(self, values: Array, is_wet: Array) -> Array:
        """Values (..., known point, along the side). Where land lies among them, all are the side's."""
        if self._source.reaches_outside or is_wet.all():
            return values
        return np.where(is_wet.all(axis=0), values, values[..., -1:, :])

    def _continue_nodes(self, side: int) -> None:
        (lines, at), (is_wet, _) = self._outward(side, inside(self._nodes)), self._outward(side, self._is_wet)
        known, (followed, fade) = self._known(side, self.degree + 1), self._fading(side)
        on_side, part = np.array(known) == 0, slice(at + known.start, at + known.stop)
        weights = on_side + fade * (lagrange(1.0 * np.array(known), 1.0 * followed) - on_side)
        lines[..., at + 1 :, :] = weights[1:] @ np.ascontiguousarray(self._at_sea(lines[..., part, :], is_wet[part]))

    def _continue_faces(self, side: int, faces: Array) -> None:
        tile, grid, (normal, end), width = self._tile, self._tile.grid, divmod(side, 2), self._window.widths[side]
        rows = np.s_[HALO:-HALO] if normal == V else np.s_[HALO : 1 - HALO]  # the last cell needs its north face
        (along, cell), (across, node) = (
            self._outward(side, faces[each, rows], each != normal) for each in (1 - normal, normal)
        )
        sections = self._outward(side, self._sections[1 - normal, rows], on_cells=True)[0]
        cell_widths = 1 / grid.axes[normal].metric(grid.axes[normal].cells)[:: 2 * end - 1][-width:, None]

        known, (followed, fade) = self._known(side, min(self.degree + 1, SMOOTH), on_cells=True), self._fading(side)
        part = slice(cell + known.start, cell + known.stop)
        values = self._at_sea(along[part], sections[part] > 0)
        uniform = per_water(
            self._mean_transport(side, values[0 if known.start == 0 else -1], sections[cell]), sections[cell]
        )
        transports = np.cumsum(
            cell_widths[: self._reach] * lagrange(1.0 * np.array(known), np.arange(self._reach + 0.0)), axis=0
        )
        streams = fade * np.vstack([0 * transports[0], transports])[followed]
        along[cell : cell + width] = (uniform + np.diff(streams, axis=0) / cell_widths @ (values - uniform)) * (
            sections[cell] > 0
        )

        count = along.shape[1] - 1
        spacing, other = (grid.dy, grid.dx) if normal == V else (grid.dx, grid.dy)
        outflows = np.diff(sections[cell] * along[cell : cell + width], axis=1) / (
            other * tile.cell_widths[1 - normal][:count]
        )
        through = self._outward(side, self._sections[normal, rows])[0][node, :count]
        gains = per_water(np.cumsum(spacing * cell_widths * outflows, axis=0), through)
        across[node + 1 :, :count] = across[node, :count] - (2 * end - 1) * gains

    def _mean_transport(self, side: int, velocities: Array, sections: Array) -> Array:
        """The uniform one along the side that is nearest to these velocities. Land or a wall leaves none."""
        along, layout = 1 - side // 2, self._problem.layout
        indices, axis = self._indices(_NODES, along), self._window.tile.grid.axes[along]
        weights = np.interp(indices, range(axis.cells + 1), axis.trapezoid, 0.0, 0.0) * (
            self._tile.is_own if along == U else 1
        )
        mine = [weights @ each[: len(weights)] for each in (velocities, 1 / np.maximum(sections, 1e-100))]
        flow, resistance = (layout.in_x if along == U else layout.in_y).sum(mine)
        return flow / resistance
