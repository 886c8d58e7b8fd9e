"""A ring of cells outside the domain, in which the departure from the boundary data obeys the linear equations.

Four side patches and four corner patches meet each other and the domain through characteristic penalties. So the data
are needed on the sides alone, the user's grid has no margin, and a flow that equals its data leaves the ring at rest.
Where the sides differ in kind, the ring has the patches of its own sides, and the corners between two of those.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from parpe.arrays import HALO, OVERRUN, PSI, Array, U, V
from parpe.boundary.condition import Condition
from parpe.boundary.layer import ACROSS, ALONG, Direction, Neighbours, Patch, advance_patch
from parpe.boundary.ring_relief import PatchRelief
from parpe.case.settings import Boundary
from parpe.dynamics.mixing import LocalTerm
from parpe.dynamics.problem import Problem
from parpe.kernels import stencils
from parpe.kernels.coast import NearLand, near_land_along
from parpe.kernels.rows import new_row, padded
from parpe.mesh.differences import derivative
from parpe.mesh.grid import OPEN, WALL
from parpe.mesh.state import Piece, Push, SideData, Stage, State, Update
from parpe.mesh.taps import directions
from parpe.parallel.strips import exchange_halos
from parpe.parallel.team import Team

# A patch's place: (row, column) in a 3 × 3 pattern from the south-west, with the domain in the middle.
Place = tuple[int, int]
_PLACES = [(row, column) for row in range(3) for column in range(3) if (row, column) != (1, 1)]
# A matched layer amplifies a wave at the rate σ |k c_g / ω| ω² / (α² + ω²). For Rossby waves whose highest frequency
# is ω, the first factor then counts as 0.39 at most.
_BACKWARD_SHARE = 0.5


@dataclass(frozen=True)
class _Stored:
    """A patch's values are (my modes, variable, across the ring, along it with halos), from `offset` in `State.outer`."""

    offset: int
    shape: tuple[int, int, int, int]
    patch: Patch


class Ring(Condition, ABC):
    HIGH_ORDER_ONLY = True
    CENTRING = 0.3  # full upwinding between patches would halve the stable step
    STEP_SHARE = 0.9
    STRETCHES: ClassVar[bool]  # whether it is a matched layer, with an auxiliary variable for each stretched flux

    @abstractmethod
    def strengths(self, depths: Array, spacing: float) -> Array:
        """The layer's rate at `depths` from 0 to 1 into it: in 1/m if it stretches, else in 1/s."""

    def __init__(self, settings: Boundary, problem: Problem, cells: int, shift: float = 0.0) -> None:
        """`shift` is a matched layer's α / c in 1/m."""
        super().__init__(settings, problem)
        grid, layout = problem.grid, problem.layout
        self._nodes, self._stored, self._views = cells + 1, dict[Place, _Stored](), dict[int, dict[Place, Array]]()
        west, east, south, north = self.governed
        self._places = [(j, i) for j, i in _PLACES if (south, True, north)[j] and (west, True, east)[i]]
        self._reliefs = dict[Place, PatchRelief]()
        for place in self._places:
            if (grid.has_south, True, grid.has_north)[place[0]]:
                length = len(self._extent(V if place[0] == 1 else U, place)[2])
                shape = (len(layout.modes), self._variables(place), self._nodes, length + 2 * HALO)
                if grid.floor:
                    along = V if place[0] == 1 else U if place[1] == 1 else None
                    self._reliefs[place] = PatchRelief(problem, self._nearest_nodes(place), along, shape)
                self._stored[place] = _Stored(self.size, shape, self._patch(place, shift))
                self.size += math.prod(shape) + OVERRUN
        longest = max([self._nodes, *(each.shape[-1] for each in self._stored.values())])
        self._nothing = np.zeros((len(layout.modes), 3, longest, 2))[..., 0]

    def _variables(self, place: Place) -> int:
        return 3 + 3 * self.STRETCHES * (2 - place.count(1))

    def _extent(self, axis: int, place: Place) -> tuple[int, float, range]:
        """A patch's nodes along an axis, their spacing, and those that are mine."""
        grid = self.grid
        spacing, count, mine = (
            (grid.dx, grid.nx + 1, range(grid.nx + 1)) if axis == U else (grid.dy, grid.ny + 1, grid.rows)
        )
        return (count, spacing, mine) if place[1 - axis] == 1 else (self._nodes, spacing, range(self._nodes))

    def _patch(self, place: Place, shift: float) -> Patch:
        normal, strength = U if place[0] == 1 else V, self.problem.damping
        (nodes, gap, rows), (count, spacing, mine) = self._extent(normal, place), self._extent(1 - normal, place)
        is_periodic = 1 in place and self.grid.axes[1 - normal].periodic
        j, i = self._nearest_nodes(place)
        rotation = np.broadcast_to(self.background.rotation(self.grid.x[i], self.grid.y[j]), len(mine))
        ratios = self.problem.speed_ratios((np.atleast_1d(j), i))[self.layout.own]
        return Patch(
            self._direction(normal, ACROSS, place, shift), self._direction(1 - normal, ALONG, place, shift),
            stencils.across(nodes, gap, strength, rows, 0),
            stencils.along(count, spacing, strength, mine, HALO, is_periodic),
            new_row(len(mine), 2, 2), padded(rotation), self._near_land(place),
            np.ascontiguousarray(ratios * np.ones(len(mine))), self._reliefs[place].coupling if self._reliefs else None,
        )  # fmt: skip

    def _nearest_nodes(self, place: Place) -> tuple[Array | int, Array | int]:
        """The rows and columns on the domain's sides, along a patch."""
        return (0, np.array(self.grid.rows), -1)[place[0]], (0, np.arange(self.grid.nx + 1), -1)[place[1]]

    def _near_land(self, place: Place) -> NearLand | None:
        """A coast that meets a side goes straight on through the ring. A corner is all water or all land."""
        grid, strength = self.grid, self.problem.damping
        if not grid.coast or 1 not in place:
            return None
        if place[0] == 1:
            return near_land_along(directions(grid)[V], grid.wet[:, [-(place[1] // 2)]], strength)
        return near_land_along(directions(grid, range(1))[U], grid.wet[[-(place[0] // 2)]], strength)

    def _direction(self, axis: int, slope: int, place: Place, shift: float) -> Direction:
        (count, spacing, mine), position = self._extent(axis, place), place[1 - axis]
        rates = (
            np.zeros(len(mine)) if position == 1 else self.strengths(np.linspace(0, 1, count), spacing)[:: position - 1]
        )
        ends = np.array([mine.start == 0, mine.stop == count]) / (derivative(count, 6).weights[0] * spacing)
        centring = self.CENTRING * np.array([position > 0, position < 2])
        if position == 1:  # it ends at two other sides of the domain
            ends *= [side == OPEN for side in self.grid.sides[2 * axis : 2 * axis + 2]]
            centring *= self.governed[2 * axis : 2 * axis + 2]
        backward = self.background.backward_frequencies() * (axis == U)
        side = -(position // 2)
        ratios = self.problem.speed_ratios(np.s_[:, side] if axis == U else np.s_[side]).max(axis=1)
        shifts = np.maximum(shift * ratios * self.background.wave_speeds(), backward)
        decays = _BACKWARD_SHARE * backward**2 / np.maximum(shifts**2 + backward**2, 1e-300)
        return Direction(axis, slope, ends, centring, padded(rates), shifts, decays, ratios)

    def _patches(self, state: State) -> dict[Place, Array]:
        if id(state.outer) not in self._views:
            self._views[id(state.outer)] = {
                place: state.outer[each.offset : each.offset + math.prod(each.shape)].reshape(each.shape)
                for place, each in self._stored.items()
            }
        return self._views[id(state.outer)]

    def _facing(self, patches: dict[Place, Array], place: Place, axis: int, end: int) -> Array:
        """u, v and ψ on the low (0) or high (1) edge of a patch, along an axis."""
        values = patches[place][:, :3, :, HALO:-HALO]
        return values[:, :, -end] if self._stored[place].patch.across.axis == axis else values[..., -end]

    def outside(self, state: State, data: SideData) -> SideData:
        result, patches = data.with_own_nodes(), self._patches(state)
        for normal, side in self.my_sides():
            place = (1, 2 * side) if normal == U else (2 * side, 1)
            result[normal][side] += self._facing(patches, place, normal, 1 - side)
        return result

    def advance(self, stage: Stage, data: SideData) -> None:
        patches, bases, outs = self._patches(stage.now), self._patches(stage.base), self._patches(stage.out)
        self._fill_halos(patches)

        def beyond(place: Place, axis: int, end: int) -> Array:
            neighbour = (place[0] + (2 * end - 1) * (axis == V), place[1] + (2 * end - 1) * (axis == U))
            if neighbour == (1, 1):
                departure = np.empty((*data[axis].shape[1:], 2))[..., 0]  # strided like the others, for one compilation
                return np.subtract(self.edge(stage.now, axis, 1 - end), data[axis][1 - end], out=departure)
            return self._facing(patches, neighbour, axis, 1 - end) if neighbour in patches else self._nothing

        for place, stored in self._stored.items():
            patch = stored.patch
            neighbours = Neighbours(
                *(beyond(place, each.axis, end) for each in (patch.across, patch.along) for end in (0, 1))
            )
            update, relief = Update(patches[place], bases[place], stage.h, outs[place]), self._reliefs.get(place)
            if relief:
                relief.prepare(update)
            advance_patch(self.problem.equations, patch, neighbours, update)
            if relief:
                relief.finish(update, stage.time)
        if self._stored and (self.problem.processes or self.problem.mixing.in_columns):
            self._add_column_terms(stage)
        self._close_walls(outs)

    def force(self, stage: Stage, pushes: Sequence[Push]) -> None:
        """As on the nearest point of the side. A wind that stopped there would drive a jet along it."""
        outs, first = self._patches(stage.out), int(self.layout.holds_mode_0)
        for _, field, profile, pattern in pushes:
            for (row, column), out in outs.items():
                nearest = pattern[:, (0, slice(None), -1)[row], (0, slice(None), -1)[column]]
                gain = stage.h * profile[:, None] * nearest.reshape(len(pattern), -1)
                out[first:, field, :, HALO:-HALO] += gain[first:, None]
        self._close_walls(outs)

    def take_tide(self, velocities: Array) -> None:
        for (row, column), relief in self._reliefs.items():
            relief.take_tide(velocities[..., (0, slice(None), -1)[row], (0, slice(None), -1)[column]])

    def _close_walls(self, outs: dict[Place, Array]) -> None:
        for along, end in self.grid.my_sides(WALL):
            for place in (each for each in outs if each[1 - along] == 1):
                outs[place][:, along, :, -HALO - 1 if end else HALO] = 0.0

    def _fill_halos(self, patches: dict[Place, Array]) -> None:
        """Along a supercritical flow round a periodic axis, the layer's memory is carried round too."""
        for (row, column), values in patches.items():
            if row == 1:
                exchange_halos(self.layout.along, values[:, :3].swapaxes(2, 3), HALO, self.grid.periodic_y)
            elif column == 1 and self.grid.periodic_x:
                exchange_halos(Team(), values.swapaxes(2, 3), HALO, periodic=True)

    def _add_column_terms(self, stage: Stage) -> None:
        """Processes and the mixing within a column act as on the nearest point of the side, or the ring would not match."""
        layout, (x, y, is_wet, _) = self.layout, self._nearest_points
        now, out = (
            [each[:, :3, :, HALO:-HALO] for each in self._patches(state).values()] for state in (stage.now, stage.out)
        )
        departures = np.zeros((self.background.modes.count, 3, len(x)))
        departures[layout.own] = np.concatenate([each.reshape(len(layout.modes), 3, -1) for each in now], axis=2)
        if self.problem.processes or self.problem.mixing.couples_modes:
            layout.across.share(departures, layout.modes_by_group)
        if self.grid.floor:
            changes = np.zeros_like(departures[layout.own])
            for term in self._local_terms:
                for field in term.fields:
                    changes[:, field] -= stage.h * term(departures[:, field])
        else:
            changes = stage.h * is_wet * self.problem.on_departures(stage.time, x, y, departures)
        if layout.holds_mode_0:  # its flow has no part in the ring, but the bottom term has
            changes[0, : PSI if self.grid.floor else None] = 0.0
        for patch, change in zip(out, np.split(changes, np.cumsum([each[0, 0].size for each in out]), axis=2)):
            patch += change.reshape(patch.shape)

    @cached_property
    def _local_terms(self) -> list[LocalTerm]:
        columns = self.background.columns(self.background.modes.depth * self._nearest_points[-1])
        return [LocalTerm(term, columns, self.layout.own) for term in self.problem.mixing.in_columns.values()]

    @cached_property
    def _nearest_points(self) -> Array:
        """On the domain's sides, for the nodes of all patches in turn: x, y, 1 where there is water, and the depth's share."""
        grid, points = self.grid, []
        for place, stored in self._stored.items():
            j, i = self._nearest_nodes(place)
            shape = self._nodes, stored.shape[-1] - 2 * HALO
            facts = grid.x[i], grid.y[j], grid.wet[j, i] > 0, grid.depth_shares[j, i]
            points.append([np.broadcast_to(each, shape).ravel() for each in facts])
        return np.concatenate(points, axis=1)

    def memory(self, state: State) -> dict[str, Piece]:
        grid, patches, pieces = self.grid, self._patches(state), {}
        for place in self._places:
            length = grid.ny + 1 if place[0] == 1 else grid.nx + 1 if place[1] == 1 else self._nodes
            shape = (self.background.modes.count, self._variables(place), length, self._nodes)
            values = patches[place][..., HALO:-HALO].swapaxes(2, 3) if place in patches else np.zeros((0, 0, 0, 0))
            start = (self.layout.modes.start, 0, grid.rows.start * (place[0] == 1), 0)
            pieces[f"ring_{place[0]}{place[1]}"] = Piece(values, start, shape)
        return pieces
