"""The water that has passed each face of the tracers' cells, on each level, since they were last stepped.

Each mode's velocity is summed over the steps. Modes n ≥ 1 then give each level their mean over it, and nothing to the
whole column. Mode 0 lives on the faces of the grid's own cells. Its streamfunction is taken from the nodes to those cells'
centres, which are the corners of the tracers' cells, so the flow stays free of divergence and never enters land.
"""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.cubics import Cubics, cubics_at, is_in_use, look_up
from parpe.kernels.rows import BLOCK, add_to_block, new_blocks, read_from, read_line, set_block, splat
from parpe.mesh.state import Piece, piece_of
from parpe.mesh.tile import Tile, inside
from parpe.schemes.scheme import Scheme
from parpe.tracers.cells import Cells, before
from parpe.vertical.sampling import gauss_legendre
from parpe.vertical.stretching import DepthSpans

_TO_A_FACE = np.array([-1, 7, 7, -1]) / 12  # whose differences give a divergence of fourth order
_GAUSS_POINTS = 4  # in time, for the tide


class _Faces(NamedTuple):
    """Across one axis, along which the next cell is a `step` away.

    `weights` (4, ·) turn a state's velocity on the nodes around a face into its transport, in m². `shares` are the cells'.
    `means` (level, mode from 1) are those of U_n in a flat sea. The rest is scratch.
    """

    step: int
    weights: Array
    shares: Array
    means: Array
    transports: Array
    shapes: Array
    lacking: Array


class Transports:
    """`fluxes` (x and y, level, ·, ·) are in m³. `sums` (mode, u and v, ·, ·) hold the integrals of the state over time."""

    def __init__(self, scheme: Scheme, cells: Cells, has_tracers: bool) -> None:
        self._scheme, self._cells, self._layout = scheme, cells, scheme.layout
        self.sums = cells.zeros(scheme.background.modes.components, 2)
        if self._layout.holds_mode_0:
            self._prepare_mode_0()
        self._has_tracers = has_tracers
        if has_tracers:
            self.fluxes = cells.zeros(2, cells.levels)
            self._faces = [self._faces_across(axis) for axis in (U, V)]
            self._cubics = self._local_means()

    def _prepare_mode_0(self) -> None:
        cells, scheme = self._cells, self._scheme
        self._sections = _sections(cells.tile, scheme.background.modes.depth)
        self._currents = [
            (current.factors, inside(current.faces) * _sections(current.tile, scheme.background.modes.depth))
            for current in scheme.currents.values()
        ]
        # A corner takes the streamfunction mostly from the nodes with the least water, and wholly from any on land.
        weights = ~cells.is_outside / (cells.water * cells.depths + 1e-30)
        corners = np.array([before(before(weights, U, -east), V, -north) for north in (0, 1) for east in (0, 1)])
        self._corners = corners / (corners.sum(axis=0) + 1e-300)
        self._is_open = np.array([cells.is_joined(axis) | (self._side_faces(axis) > 0) for axis in (U, V)])

    def _side_faces(self, axis: int) -> Array:
        """1 for the faces on my open sides that have their water after them, and 2 for those that have it before."""
        cells, kinds = self._cells, np.zeros(self._cells.shape, int)
        for end in (end for normal, end in cells.open_sides() if normal == axis):
            kinds[cells.on_side(axis, end, outward=end)] = (1 + end) * (cells.water[cells.on_side(axis, end)] > 0)
        return kinds

    def _faces_across(self, axis: int) -> _Faces:
        cells, count = self._cells, self._scheme.background.modes.count
        water, per_scale = (
            np.array([before(each, axis, shift) for shift in (2, 1, 0, -1)])
            for each in (cells.water, cells.of(cells.grid.depth_shares) ** -0.5)
        )
        sections = cells.water * cells.depths
        weights = np.where((water == 1).all(axis=0), _TO_A_FACE[:, None, None], np.reshape([0, 0.5, 0.5, 0], (4, 1, 1)))
        weights = weights * np.sqrt(sections * before(sections, axis))
        sides = self._side_faces(axis)
        weights[1] += (sides == 2) * before(sections, axis)
        weights[2] += (sides == 1) * sections
        return _Faces(
            cells.shape[1] ** axis, (weights * per_scale * cells.widths[1 - axis]).reshape(4, -1),
            cells.shares.reshape(cells.levels, -1), self._means(cells.basis.modes.depth), np.zeros((count, cells.shape[1])),
            new_blocks(count), np.zeros(cells.shape[1]),
        )  # fmt: skip

    def _means(self, depth: float) -> Array:
        """Of U_n over each level of a column, (level, mode from 1)."""
        parts = np.diff(self._cells.basis.transports_below(depth, self._cells.edges(np.array(depth))))
        return np.ascontiguousarray((parts[1:] / parts[0]).T)

    def _local_means(self) -> list[Cubics | None]:
        cells, local = self._cells, self._cells.basis.local
        if not local:
            return [None, None]
        spans = DepthSpans(local.shallowest, local.depth)
        table = spans.cubics(self._means)
        return [
            cubics_at(
                table,
                *spans.places(np.sqrt(cells.depths * before(cells.depths, axis))),
                faces.weights.any(axis=0).reshape(cells.shape),
            )
            for axis, faces in enumerate(self._faces)
        ]

    def add_step(self, dt: float) -> None:
        """That which the scheme has just taken, by the trapezoidal rule."""
        scheme, (west, _, south, _) = self._scheme, self._scheme.window.my_widths
        old, new, place = scheme.previous, scheme.state, (south, west, scheme.window.tile.width)
        for mode in self._layout.modes:
            pair = (old.fields[mode, :PSI], new.fields[mode, :PSI]) if mode else (old.faces, new.faces)
            _add_mean(*pair, dt, place, self.sums[mode])

    def find_fluxes(self, start: float, end: float) -> None:
        """From the `sums` between these times, which it uses up. Collective."""
        cells, layout = self._cells, self._layout
        if layout.holds_mode_0:
            self.sums[0][cells.inner] = self._mode_0_transports(start, end)
        cells.fill_halos(self.sums[layout.own])
        if layout.holds_mode_0:
            self.sums[0] = self._between_nodes(self.sums[0])
        layout.across.share(self.sums, layout.modes_by_group)
        if self._has_tracers:
            sums = self.sums.reshape(len(self.sums), -1)
            for axis, (faces, cubics) in enumerate(zip(self._faces, self._cubics)):
                _spread_over_levels(faces, cubics, sums, axis * cells.water.size, self.fluxes[axis])
            cells.fill_in_x(self.fluxes[U])
        self.sums[layout.own] = 0.0

    def _mode_0_transports(self, start: float, end: float) -> Array:
        """Through the faces of the grid's own cells, in m³, with the tide and the mean flow."""
        scheme, (nodes, weights) = self._scheme, gauss_legendre(_GAUSS_POINTS)
        transports = self.sums[0][self._cells.inner] * self._sections
        if "mean_flow" not in scheme.currents:
            transports[U] += scheme.background.mean_flow * (end - start) * self._sections[U]
        for factors, parts in self._currents:
            integrals = (
                (end - start) / 2 * weights @ [factors(start + (end - start) * (1 + each) / 2) for each in nodes]
            )
            transports += np.tensordot(integrals, parts, 1)
        return transports

    def _between_nodes(self, transports: Array) -> Array:
        """The same through the tracers' faces."""
        cells, (west, south) = self._cells, transports
        for normal, end in cells.open_sides():
            transports[normal][cells.on_side(normal, end, outward=1)] = transports[normal][cells.on_side(normal, end)]
        east, north = before(west, U, -1), before(south, V, -1)
        _, south_east, north_west, north_east = self._corners
        # The streamfunction at a cell's centre, less that at its south-west node.
        centres = north_west * west - south_east * south + north_east * (west - north + east - south) / 2
        eastward, northward = centres + before(west - centres, V), before(south + centres, U) - centres
        return self._is_open * np.array([before(eastward, U), before(northward, V)])

    def memory(self) -> dict[str, Piece]:
        own, cells = self._layout.own, self._cells
        return {"transports": piece_of(cells.tile, self.sums[own][cells.inner], (own.start, 0), self.sums.shape[:2])}


def _sections(tile: Tile, depth: float) -> Array:
    """Of my faces in m², (2, my rows, width). Beyond the last node of an axis there are none."""
    grid = tile.grid
    sections = tile.mine(grid.sections) * depth * np.array([grid.dy, grid.dx])[:, None, None]
    sections[U, -1] *= not tile.has_north
    sections[V, :, -1] *= not tile.has_east
    return sections


@kernel
def _add_mean(old: Array, new: Array, dt: float, place: tuple[int, int, int], sums: Array) -> None:
    """sums (2, ·, ·) += dt (old + new) / 2, in m. The `place` has the widths of the south and west layers, and of my part."""
    south, west, width = place
    for field in range(2):
        for j in range(HALO, sums.shape[1] - HALO):
            first, second, row = old[field, south + j, west:], new[field, south + j, west:], sums[field, j, HALO:]
            for i in range(width):
                row[i] += 0.5 * dt * (first[i] + second[i])


@kernel
def _spread_over_levels(faces: _Faces, cubics: Cubics | None, sums: Array, first: int, fluxes: Array) -> None:
    """fluxes (level, row, column) = share · (T₀ + Σ T_n Ū_n), in m³, where T_n is mode n's transport through a face.

    The velocities begin at the place `first` of each mode's `sums`. What the tables leave of the modes' sum over the levels
    is taken off with T₀.
    """
    levels, rows, width = fluxes.shape
    for j in range(1 + (faces.step > 1), rows - 1):
        _interpolate(faces, sums, first, j)
        start = j * width * (faces.shares.shape[1] > width)
        behind = faces.step * (faces.shares.shape[1] > width)
        for level in range(levels):
            for block in range(width // BLOCK):
                flux = _share(faces.shares[level], start + block * BLOCK, behind) * _of_the_waves(
                    faces, cubics, j, block, level
                )
                set_block(fluxes[level, j], block, flux)
                add_to_block(faces.lacking, block, -flux)
        for level in range(levels):
            for block in range(width // BLOCK):
                share = _share(faces.shares[level], start + block * BLOCK, behind)
                add_to_block(fluxes[level, j], block, share * read_line(faces.lacking, block))


@inlined
def _share(shares: Array, place: int, behind: int) -> Any:
    return 0.5 * (read_from(shares, place) + read_from(shares, place - behind))


@inlined
def _interpolate(faces: _Faces, sums: Array, first: int, j: int) -> None:
    """A row's `transports`. Mode 0's are on the faces already, and are what the levels are `lacking` so far."""
    width = len(faces.lacking)
    for block in range(width // BLOCK):
        place = j * width + block * BLOCK
        set_block(faces.lacking, block, read_from(sums[0], first + place))
        for n in range(1, len(faces.transports)):
            transport = splat(0.0)
            for node in range(4):
                transport += read_from(faces.weights[node], place) * read_from(
                    sums[n], first + place + (node - 2) * faces.step
                )
            set_block(faces.transports[n], block, transport)


@inlined
def _of_the_waves(faces: _Faces, cubics: Cubics | None, j: int, block: int, level: int) -> Any:
    """Σ T_n Ū_n over the modes from 1."""
    result = splat(0.0)
    if cubics is None:
        for n in range(1, len(faces.transports)):
            result += faces.means[level, n - 1] * read_line(faces.transports[n], block)
    elif is_in_use(cubics, j, block):
        look_up(cubics, j, block, level, faces.shapes)
        for n in range(1, len(faces.transports)):
            result += read_line(faces.shapes, n - 1) * read_line(faces.transports[n], block)
    return result
