"""Mode 0's radiation condition, wherever the flow leaves.

On the sides, mode 0's velocity is the data's plus a departure (u', v') = (-χ_y, χ_x). The flow (U, V), which is the
mean flow and in a nonlinear run the data's too, carries the stream function χ:

    χ_t + U χ_x + V χ_y = 0.

Along a side the slope comes from the side's own χ. Across it, it is the departure of the velocity along the side, where
the flow leaves; where the flow enters it brings χ = 0. A stream function has no net flux, so inflow and outflow stay
balanced. It is zero on land, and at the corners with sides of other kinds.

On the β-plane a Rossby wave can stand still in the flow, with the wavenumber k = √(β / U - l²) across a side of length
π / l. An open side would feed it, so χ also decays at a rate of about U k. Smaller eddies leave too fast to feel that.
A mean flow that Rossby waves can run against keeps its outflow closed.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import Array, U, V
from parpe.boundary.condition import Condition
from parpe.kernels.bands import STENCIL_WIDTH, whole_band
from parpe.kernels.compiling import kernel
from parpe.kernels.upwinding import upwind_slope
from parpe.mesh.grid import Grid
from parpe.mesh.state import Piece, SideData, Stage, State, Update

_INFLOW = 2.0  # e-foldings by which χ decays while an entering flow crosses a cell
_AGAINST_ROSSBY_WAVES = 1.5  # the factor of the decay above; with 1, the eigenvalues still show growth
_OUTWARD, _ALONG, _SLOPE = range(3)


class _Perimeter(NamedTuple):
    """The nodes of the west, east, south and north side in turn. A corner stands twice, and `twins` pairs those.

    `sources` and `weights` (against or with the side's direction, node, offset) give the upwind slope along it, in 1/m.
    `is_free` is 0 where χ stays zero, and `has_across` where the slope across the side is a twin's slope along its own.
    `inflows` and the `wavenumbers` l are in 1/m, and `betas` in 1/(m s).
    """

    sources: Array
    weights: Array
    twins: Array
    is_free: Array
    has_across: Array
    inflows: Array
    betas: Array
    wavenumbers: Array


class Radiation:
    """χ in m²/s lies in `State.outer` from `offset` on. Each tile of mode 0's group holds all of it. Collective."""

    def __init__(self, condition: Condition, offset: int) -> None:
        self._tile, self._condition, self._grid, problem = condition.tile, condition, condition.grid, condition.problem
        tile, grid, self._problem = self._tile, self._grid, problem
        self._starts = np.cumsum([0, grid.ny + 1, grid.ny + 1, grid.nx + 1, grid.nx + 1])
        can_leave = problem.nonlinear or bool(problem.background.mean_flow)
        self._exists = can_leave and problem.steps_mode_0
        self.size = int(self._starts[-1]) * (self._exists and problem.layout.holds_mode_0)
        self._values = slice(offset, offset + self.size)
        self._perimeter = self._make_perimeter()
        self._flows, self._rates = np.zeros((3, self._starts[-1])), np.zeros(self._starts[-1])
        self._per_face = {}
        for normal, end in condition.my_sides():
            shares = tile.side_shares[normal][end]
            self._per_face[normal, end] = (shares > 0) / np.maximum(shares, 1e-3) / (grid.dx if normal else -grid.dy)

    def _side(self, normal: int, end: int) -> slice:
        return slice(*self._starts[2 * normal + end : 2 * normal + end + 2])

    def _part(self, normal: int, end: int, nodes: range) -> slice:
        """Some of a side's nodes."""
        first = self._side(normal, end).start
        return slice(first + nodes.start, first + nodes.stop)

    def _make_perimeter(self) -> _Perimeter:
        grid, governed, count = self._grid, self._condition.governed, self._starts[-1]
        sources, weights = np.zeros((2, count, STENCIL_WIDTH), int), np.zeros((2, count, STENCIL_WIDTH))
        twins, (is_free, has_across, inflows, betas, wavenumbers) = np.arange(count), np.ones((5, count))
        background = self._problem.background
        for normal, end in np.ndindex(2, 2):
            side = self._side(normal, end)
            sources[:, side], weights[:, side] = _slopes_along(grid, 1 - normal)
            sources[:, side] += side.start
            is_free[side] = governed[2 * normal + end] * ((grid.wet[-end] if normal else grid.wet[:, -end]) == 1)
            inflows[side] = _INFLOW / (grid.dy if normal else grid.dx)
            betas[side] = abs(background.beta) if normal else max((2 * end - 1) * background.beta, 0.0)
            wavenumbers[side] = np.pi / np.ptp(grid.x if normal else grid.y)
            for corner, node in enumerate((side.start, side.stop - 1)) if not grid.axes[1 - normal].periodic else ():
                other = self._side(1 - normal, corner)
                twins[node], has_across[node] = other.stop - 1 if end else other.start, 0.0
        if background.mean_flow and not background.outruns_rossby_waves:
            is_free[self._side(U, int(background.mean_flow > 0))] = 0.0
        return _Perimeter(sources, weights, twins, is_free * is_free[twins], has_across, inflows, betas, wavenumbers)

    def through_faces(self, state: State, data: SideData) -> SideData:
        if not self.size:
            return data
        tile, stream, normals = self._tile, state.outer[self._values], (data.normal_u.copy(), data.normal_v.copy())
        for (normal, end), per_face in self._per_face.items():
            nodes = stream[self._side(normal, end)]
            nodes = nodes[tile.column_index] if normal else nodes[tile.cell_rows.start : tile.cell_rows.stop + 1]
            normals[normal][end] += per_face * (nodes[1:] - nodes[:-1])
        return data._replace(normal_u=normals[U], normal_v=normals[V])

    def advance(self, stage: Stage, data: SideData) -> None:
        if not self.size:
            return
        tile = self._tile
        for normal, end in self._per_face:
            nodes, own = (tile.own_columns, tile.own) if normal else (tile.rows, slice(None))
            flows, given = self._flows[:, self._part(normal, end, nodes)], data.on_side(normal, end)[0, :, own]
            carrier = [self._problem.background.mean_flow, 0.0]
            if self._problem.nonlinear:
                carrier = [carrier[U] + given[U], given[V]]
            outward, departure = (
                2 * end - 1,
                self._condition.edge(stage.now, normal, end)[0, 1 - normal, own] - given[1 - normal],
            )
            flows[_OUTWARD], flows[_ALONG] = outward * carrier[normal], carrier[1 - normal]
            flows[_SLOPE] = (-outward if normal else outward) * departure
        flows = self._problem.layout.along.sum(self._flows)
        now, base, out = (each.outer[self._values] for each in (stage.now, stage.base, stage.out))
        _carry(self._perimeter, flows, Update(now, base, stage.h, out), self._rates)
        if self._problem.processes or self._problem.mixing.in_columns:
            for normal, end in np.ndindex(2, 2):
                out[self._side(normal, end)] += stage.h * self._column_terms(stage.time, normal, end, now, flows)

    def _column_terms(self, time: float, normal: int, end: int, stream: Array, flows: Array) -> Array:
        """The change of χ along one side, from what processes and mixing do to the departure through its open faces.

        The rigid lid takes off the mean of that.
        """
        grid, side = self._grid, self._side(normal, end)
        is_open = (self._perimeter.is_free[side] > 0) & (flows[_OUTWARD, side] > 0)
        if not is_open.any():
            return np.zeros(())
        along, step = (grid.x, grid.dx) if normal else (grid.y, -grid.dy)
        tangential = flows[_SLOPE, side] * (2 * end - 1) * (1 - 2 * normal)
        departures = np.zeros((self._problem.background.modes.components, 3, len(along) - 1))
        departures[0, normal], departures[0, 1 - normal] = (
            np.diff(stream[side]) / step,
            (tangential[1:] + tangential[:-1]) / 2,
        )
        middles = (along[1:] + along[:-1]) / 2
        across = np.full_like(middles, (grid.y if normal else grid.x)[-end])
        rates = self._problem.on_departures(time, *((middles, across) if normal else (across, middles)), departures)[
            0, normal
        ]
        is_open_face = is_open[1:] | is_open[:-1]
        rates = (rates - rates[is_open_face].mean()) * is_open_face
        return step * np.r_[0.0, np.cumsum(rates[:-1]), 0.0] * self._perimeter.is_free[side]

    def memory(self, state: State) -> dict[str, Piece]:
        return {"opening": Piece(state.outer[self._values], (0,), (int(self._starts[-1]),))} if self._exists else {}


def _slopes_along(grid: Grid, axis: int) -> tuple[Array, Array]:
    """`_Perimeter`'s for one side. Where the flow comes in round a corner, it brings χ = 0."""
    line, spacing = grid.axes[axis], grid.dy if axis == V else grid.dx
    sources, weights = np.zeros((2, line.cells + 1, STENCIL_WIDTH), int), np.zeros((2, line.cells + 1, STENCIL_WIDTH))
    for forward, sign in enumerate((-1.0, 1.0)):
        band = whole_band(lambda cells, sign=sign: upwind_slope(U, cells, sign), line)  # type: ignore[misc]
        sources[forward] = line.within(band.first[:, None] + np.arange(STENCIL_WIDTH))
        weights[forward, :, : band.weights.shape[1]] = sign * band.weights / spacing
        if not line.periodic:
            upstream = 0 if forward else line.cells
            sources[forward, upstream], weights[forward, upstream] = (
                upstream,
                sign * _INFLOW / (spacing * STENCIL_WIDTH),
            )
    return sources, weights


@kernel
def _carry(perimeter: _Perimeter, flows: Array, update: Update, rates: Array) -> None:
    """out = base + h χ_t. `flows` holds the flow's outward speed, its speed along the side, and χ's outward slope."""
    stream = update.now
    for node in range(len(stream)):
        outward, along, slope = flows[_OUTWARD, node], flows[_ALONG, node], 0.0
        forward = int(along > 0)
        for entry in range(STENCIL_WIDTH):
            slope += perimeter.weights[forward, node, entry] * stream[perimeter.sources[forward, node, entry]]
        rates[node] = -along * slope
        if outward > 0:
            rates[node] -= perimeter.has_across[node] * outward * flows[_SLOPE, node]
            excess = outward * (perimeter.betas[node] - outward * perimeter.wavenumbers[node] ** 2)
            rates[node] -= _AGAINST_ROSSBY_WAVES * np.sqrt(max(excess, 0.0)) * stream[node]
        else:
            rates[node] += perimeter.has_across[node] * outward * perimeter.inflows[node] * stream[node]
    for node in range(len(stream)):
        twin = perimeter.twins[node]
        rate = rates[node] + rates[twin] * (twin != node)
        update.out[node] = perimeter.is_free[node] * (update.base[node] + update.h * rate)
