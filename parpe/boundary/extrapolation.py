"""Extrapolates fields from the domain into its layers.

The domain's differences reach a few nodes into a layer, so there a field follows a polynomial through the last nodes inside.
Further out it fades to its value on the side.

Mode 0 must stay free of divergence. Its velocity along the side fades so that it carries nothing in all, or only a uniform
transport. The velocity across the side follows from that.
"""

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.dynamics.problem import Problem
from parpe.mesh.grid import WALL
from parpe.mesh.interpolation import Sites, fit, lagrange
from parpe.mesh.land_mask import per_water
from parpe.mesh.tile import inside

# The polynomial's degree. With the last, nothing changes across a side.
SMOOTH, ROUGH, SIDES_ALONE = 5, 1, 0
_ROUGH_REACH = 2  # cells for which the polynomial is followed; a smooth one is for HALO
_HELD = 2  # further cells before a smooth mode 0 fades, since its damping and advection reach further
_FADE = 8  # cells


class Extrapolation:
    """In place, on my tile. If the first HALO nodes of each layer are `given`, they take the place of the polynomial."""

    def __init__(self, problem: Problem, degree: int, given: bool = False) -> None:
        self._problem, self._window, self._degree, self._is_given = problem, problem.window, degree, given
        self._tile = tile = problem.window.whole_for_mode_0
        self._reach, self._held = (HALO, _HELD) if degree == SMOOTH else (_ROUGH_REACH, 0)
        self._sides = [side for side in (2, 3, 0, 1) if problem.window.my_widths[side]]  # the last two fill the corners
        self._is_wet, self._sections = tile.mine(tile.grid.wet) > 0, tile.zeros(2)
        sections = inside(self._sections)
        sections[:] = tile.mine(tile.grid.sections)
        for normal, end in tile.my_sides(WALL):
            (sections[V, -end] if normal else sections[U, :, -end])[:] = 0.0
        sections[U, len(tile.cell_rows) :] = 0.0  # the last nodes have no cells
        sections[V, :, -1] *= not tile.has_east
        problem.halos.in_y(self._sections, 1)

    def nodes(self, values: Array) -> None:
        """(..., my rows, width)."""
        for side in self._sides:
            (lines, at), (is_wet, _) = self._outward(side, values), self._outward(side, self._is_wet)
            known, distances = self._known(side), np.arange(1.0, self._window.widths[side] + 1)
            on_side, part = np.array(known) == 0, slice(at + known.start, at + known.stop)
            polynomial = lagrange(np.array(known, float), np.minimum(distances, self._reach))
            weights = on_side + _fade(distances - self._reach) * (polynomial - on_side)
            lines[..., at + 1 :, :] = weights @ np.ascontiguousarray(self._at_sea(lines[..., part, :], is_wet[part]))

    def faces(self, faces: Array, nodes: Array | None = None) -> None:
        """Like `State.faces`. Collective along the tiles.

        Data keep their uniform transport, and bring their u and v at the `nodes`, laid out alike. A polynomial through
        those is exact on the side, and so has a much truer slope there than one through the cells.
        """
        for normal in (V, U):
            self._tidy(faces)
            if nodes is not None:
                self._problem.halos.all_round(nodes, 1)
            for side in (each for each in self._sides if each // 2 == normal):
                self._beyond(side, faces, nodes)
        self._tidy(faces)

    def _tidy(self, faces: Array) -> None:
        faces *= self._sections > 0
        if self._tile.wraps:
            faces[..., -1] = faces[..., 0]
        self._problem.halos.all_round(faces, HALO)

    def _outward(self, side: int, array: Array, on_cells: bool = False) -> tuple[Array, int]:
        """A view (..., outward, along the side) of an array without halos, and the place in it of the side or its next cell."""
        normal, end = divmod(side, 2)
        lines = (array if normal == V else array.swapaxes(-1, -2))[..., :: 2 * end - 1, :]
        return lines, lines.shape[-2] - 1 - self._window.widths[side] + (on_cells and not end)

    def _known(self, side: int, on_cells: bool = False) -> range:
        """The points that the polynomial passes through, counted outward from that place."""
        if self._is_given:
            return range(HALO + (not on_cells))
        count = min(self._degree + 1, self._window.tile.grid.axes[side // 2].cells + (not on_cells))
        return range(1 - count - on_cells, 1 - on_cells)

    def _at_sea(self, values: Array, is_wet: Array) -> Array:
        """Values (..., known point, along the side). Where land lies among them, all are the side's."""
        if self._is_given or is_wet.all():
            return values
        return np.where(is_wet.all(axis=0), values, values[..., -1:, :])

    def _beyond(self, side: int, faces: Array, nodes: Array | None) -> None:
        grid, (normal, end), width = self._tile.grid, divmod(side, 2), self._window.widths[side]
        rows = np.s_[HALO:-HALO] if normal == V else np.s_[HALO : 1 - HALO]  # the last cell needs its north face
        along, cell = self._outward(side, faces[1 - normal, rows], on_cells=True)
        sections = self._outward(side, self._sections[1 - normal, rows], on_cells=True)[0][cell]
        widths = 1 / grid.axes[normal].metric(grid.axes[normal].cells)[:: 2 * end - 1][-width:, None]

        on_cells = nodes is None or self._is_given
        source = faces if nodes is None or on_cells else nodes
        (lines, at), known = self._outward(side, source[1 - normal, rows], on_cells), self._known(side, on_cells)
        part, is_wet = slice(at + known.start, at + known.stop), self._sections[1 - normal, rows] > 0
        inland = self._outward(side, is_wet, on_cells=True)[0][cell - len(known) + (not on_cells) : cell]
        values, uniform = self._at_sea(lines[part], inland), np.zeros(())
        if nodes is not None:
            uniform = per_water(self._mean_transport(side, values[0 if self._is_given else -1], sections), sections)
        in_layer = (uniform + self._weights_along(known, on_cells, widths) @ (values - uniform)) * (sections > 0)
        along[cell : cell + width] = in_layer

        (across, node), count = self._outward(side, faces[normal, rows]), along.shape[1] - 1
        aspect = grid.dy / grid.dx if normal == V else grid.dx / grid.dy
        outflows = aspect * widths * np.diff(sections * in_layer) / self._tile.cell_widths[1 - normal][:count]
        through = self._outward(side, self._sections[normal, rows])[0][node, :count]
        gains = per_water(np.cumsum(outflows, axis=0), through)
        across[node + 1 :, :count] = across[node, :count] - (2 * end - 1) * gains

    def _weights_along(self, known: range, on_cells: bool, widths: Array) -> Array:
        """(cell of the layer, known point), for the velocity along the side. What fades is its stream function."""
        cells, stop = np.arange(len(widths) + 0.0), self._reach + self._held
        followed = np.minimum(cells, known[-1] if self._is_given else self._reach - 1 + bool(self._held))
        places = np.array(known, float)
        means = fit(Sites(places, places + on_cells), Sites(followed, followed + 1), len(known)).values
        streams = _fade(cells + 1 - stop) * np.cumsum(widths * means * (cells < stop)[:, None], axis=0)
        return np.diff(streams, axis=0, prepend=0.0) / widths

    def _mean_transport(self, side: int, velocities: Array, sections: Array) -> Array:
        """The uniform one along the side that is nearest to these velocities. Land or a wall leaves none."""
        along, layout, domain = 1 - side // 2, self._problem.layout, self._window.tile
        mine = domain.grid.axes[along].trapezoid[domain.rows if along == V else domain.column_index]
        weights = np.pad(mine * (domain.is_own if along == U else 1), self._window.my_widths[2 * along : 2 * along + 2])
        sums = [weights @ each[: len(weights)] for each in (velocities, 1 / np.maximum(sections, 1e-100))]
        flow, resistance = (layout.in_x if along == U else layout.in_y).sum(sums)
        return flow / resistance


def _fade(distances: Array) -> Array:
    """As a column: 1 up to the distance 0, and then smoothly less."""
    return np.cos(np.pi / 2 * np.clip(distances[:, None] / _FADE, 0, 1)) ** 2
