"""A layer of cells outside the domain, in which the departure from the boundary data obeys the linear equations.

So the user's grid loses no cells, and a flow that equals its data leaves the layer at rest. Four side patches and four
corner patches meet each other and the domain through characteristic penalties; or continuously, through `interfaces`.
Where the sides differ in kind, the layer has the patches of its own sides, and the corners between two of those.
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
from parpe.boundary.layer import Neighbours, Patch, advance_patch
from parpe.boundary.layer_relief import PatchRelief
from parpe.boundary.patches import DOMAIN, PLACES, Absorption, Place, nearest_nodes, patch_of, relief_of, spans_of
from parpe.case.settings import Boundary
from parpe.dynamics.mixing import LocalTerm
from parpe.dynamics.problem import Problem
from parpe.mesh.grid import WALL
from parpe.mesh.state import ForcingTerm, Piece, SideData, Stage, State, Update
from parpe.parallel.tiles import exchange_halos

_OWN = np.s_[..., HALO:-HALO, HALO:-HALO]  # a patch without its halos


@dataclass(frozen=True)
class _Stored:
    """A patch's values are (my modes, variable, across the layer, along it), with halos, from `offset` in `State.outer`.

    `nearest` is the index of the domain's nodes that are nearest to its own.
    """

    offset: int
    shape: tuple[int, int, int, int]
    patch: Patch
    relief: PatchRelief | None
    nearest: tuple[Array, Array]


class OuterLayer(Condition, ABC):
    HIGH_ORDER_ONLY = True
    CENTRING = 0.3  # full upwinding between patches would halve the stable step
    STEP_SHARE = 0.9
    STRETCHES: ClassVar[bool]  # whether it is a matched layer, with an auxiliary variable for each stretched flux

    @abstractmethod
    def absorption(self, axis: int, end: int, depths: Array) -> Absorption:
        """Beyond one side, at `depths` from 0 to 1 into the layer."""

    def __init__(self, settings: Boundary, problem: Problem, cells: int, continuous: bool = False) -> None:
        """A `continuous` layer has no penalties between its patches; its kind must fill their halos instead."""
        super().__init__(settings, problem)
        tile, grid, layout = problem.tile, problem.grid, problem.layout
        self.continuous = [continuous and each for each in self.governed]
        self._nodes, self._stored, self._views = cells + 1, dict[Place, _Stored](), dict[int, dict[Place, Array]]()
        west, east, south, north = self.governed
        self._places = [(j, i) for j, i in PLACES if (south, True, north)[j] and (west, True, east)[i]]
        for place in self._places:
            if (tile.has_south, True, tile.has_north)[place[0]] and (tile.has_west, True, tile.has_east)[place[1]]:
                across, along = spans = spans_of(problem, place, cells, self.continuous)
                shape = (len(layout.modes), self._variables(place), self._nodes + 2 * HALO, len(along.mine) + 2 * HALO)
                relief = relief_of(problem, across, along) if grid.bathymetry else None
                depths = np.linspace(0, 1, self._nodes)
                absorptions = [self.absorption(span.axis, span.position // 2, depths) for span in spans]
                patch = patch_of(problem, spans, absorptions, self.centrings, relief)
                self._stored[place] = _Stored(self.size, shape, patch, relief, nearest_nodes(across, along))
                self.size += math.prod(shape) + OVERRUN
        ends = problem.background.basis.end_terms
        self._end_terms = [end - layout.modes.start for end in ends if end in layout.modes]
        longest = max([self._nodes, *(each.shape[-1] for each in self._stored.values())])
        self._nothing = np.zeros((len(layout.modes), 3, longest, 2))[..., 0]

    def _variables(self, place: Place) -> int:
        return 3 + 3 * self.STRETCHES * (2 - place.count(1))

    def patches_in(self, outer: Array) -> dict[Place, Array]:
        """Views of an array that is laid out like `State.outer`."""
        return {
            place: outer[each.offset : each.offset + math.prod(each.shape)].reshape(each.shape)
            for place, each in self._stored.items()
        }

    def _patches(self, state: State) -> dict[Place, Array]:
        if id(state.outer) not in self._views:
            self._views[id(state.outer)] = self.patches_in(state.outer)
        return self._views[id(state.outer)]

    def _facing(self, patches: dict[Place, Array], place: Place, axis: int, end: int) -> Array:
        """u, v and ψ on the low (0) or high (1) edge of a patch, along an axis."""
        values = patches[place][:, :3][_OWN]
        return values[:, :, -end] if self._stored[place].patch.across.axis == axis else values[..., -end]

    def outside(self, state: State, data: SideData) -> SideData:
        result, patches = data.with_own_nodes(), self._patches(state)
        for normal, side in self.my_sides():
            place = (1, 2 * side) if normal == U else (2 * side, 1)
            result.on_side(normal, side)[:] += self._facing(patches, place, normal, 1 - side)
        return result

    def advance(self, stage: Stage, data: SideData) -> None:
        patches, bases, outs = self._patches(stage.now), self._patches(stage.base), self._patches(stage.out)
        self._fill_halos(patches)
        for place, stored in self._stored.items():
            update = Update(patches[place], bases[place], stage.h, outs[place])
            if stored.relief:
                stored.relief.prepare(update)
            advance_patch(self.problem.equations, stored.patch, self._neighbours(place, stage.now, data), update)
            for own in self._end_terms:  # nothing carries them here
                update.out[own, PSI] = update.base[own, PSI]
            if stored.relief:
                stored.relief.finish(update, stage.time)
        if self._stored and (self.problem.processes or self.problem.mixing.in_columns):
            self._add_column_terms(stage)
        self.close_walls(stage.out)

    def _neighbours(self, place: Place, state: State, data: SideData) -> Neighbours:
        patches, patch = self._patches(state), self._stored[place].patch
        if any(self.continuous):
            return Neighbours(*[self._nothing] * 4)

        def beyond(axis: int, end: int) -> Array:
            neighbour = (
                place[0] + (2 * end - 1) * (axis == V),
                place[1] + (2 * end - 1) * (axis == U),
            )
            if neighbour == DOMAIN:
                given = data.on_side(axis, 1 - end)
                departure = np.empty((*given.shape, 2))[..., 0]  # strided like the others, for one compilation
                return np.subtract(self.edge(state, axis, 1 - end), given, out=departure)
            return self._facing(patches, neighbour, axis, 1 - end) if neighbour in patches else self._nothing

        return Neighbours(*(beyond(each.axis, end) for each in (patch.across, patch.along) for end in (0, 1)))

    def force(self, stage: Stage, forcing_terms: Sequence[ForcingTerm]) -> None:
        """As on the nearest point of the side. A wind that stopped there would drive a jet along it."""
        outs, has_ends = self._patches(stage.out), self.background.modes.has_ends
        for _, field, profile, pattern in forcing_terms:
            forced = slice(None) if field == PSI and has_ends else self.problem.own_waves
            for (row, column), out in outs.items():
                nearest = pattern[:, (0, slice(None), -1)[row], (0, slice(None), -1)[column]]
                gain = stage.h * profile[:, None] * nearest.reshape(len(pattern), -1)
                out[_OWN][forced, field] += gain[forced, None]
        self.close_walls(stage.out)

    def take_tide(self, velocities: Array) -> None:
        for (row, column), stored in self._stored.items():
            if stored.relief:
                stored.relief.take_tide(velocities[..., (0, slice(None), -1)[row], (0, slice(None), -1)[column]])

    def close_walls(self, state: State) -> None:
        patches = self._patches(state)
        for along, end in self.tile.my_sides(WALL):
            for place in (each for each in patches if each[1 - along] == 1):
                patches[place][:, along, :, -HALO - 1 if end else HALO] = 0.0

    def _fill_halos(self, patches: dict[Place, Array]) -> None:
        """A supercritical flow carries the layer's memory along x, so that is sent too."""
        grid, own = self.grid, slice(HALO + self.tile.own.start, HALO + self.tile.own.stop)
        for (row, column), values in patches.items():
            lines = values[:, :, HALO:-HALO].swapaxes(2, 3)
            if row == 1:
                exchange_halos(self.layout.in_y, lines[:, :3], HALO, grid.periodic_y)
            elif column == 1:
                exchange_halos(self.layout.in_x, lines, HALO, grid.periodic_x, own)

    def _add_column_terms(self, stage: Stage) -> None:
        """Processes and the mixing within a column act as on the nearest point of the side, or the layer would not match."""
        layout, (x, y, is_wet, _) = self.layout, self._nearest_points
        now, out = ([each[:, :3][_OWN] for each in self._patches(state).values()] for state in (stage.now, stage.out))
        departures = np.zeros((self.background.modes.components, 3, len(x)))
        departures[layout.own] = np.concatenate([each.reshape(len(layout.modes), 3, -1) for each in now], axis=2)
        if self.problem.processes or self.problem.mixing.couples_modes:
            layout.across.share(departures, layout.modes_by_group)
        if self.grid.bathymetry:
            changes = np.zeros_like(departures[layout.own])
            for term in self._local_terms:
                for field in term.fields:
                    changes[:, field] -= stage.h * term(departures[:, field])
        else:
            changes = stage.h * is_wet * self.problem.on_departures(stage.time, x, y, departures)
        if layout.holds_mode_0:  # its flow has no part in the layer, but the bottom term has
            changes[0, :PSI] = 0.0
        for patch, change in zip(out, np.split(changes, np.cumsum([each[0, 0].size for each in out]), axis=2)):
            patch += change.reshape(patch.shape)

    @cached_property
    def _local_terms(self) -> list[LocalTerm]:
        columns = self.background.local_basis.columns(self.background.modes.depth * self._nearest_points[-1])
        return [LocalTerm(term, columns, self.layout.own) for term in self.problem.mixing.in_columns.values()]

    @cached_property
    def _nearest_points(self) -> Array:
        """On the domain's sides, for the nodes of all patches in turn: x, y, 1 where there is water, and the depth's share."""
        grid, points = self.grid, []
        for stored in self._stored.values():
            (j, i), shape = stored.nearest, (self._nodes, stored.shape[-1] - 2 * HALO)
            facts = grid.x[i], grid.y[j], grid.wet[j, i] > 0, grid.depth_shares[j, i]
            points.append([np.broadcast_to(each, shape).ravel() for each in facts])
        return np.concatenate(points, axis=1)

    def memory(self, state: State) -> dict[str, Piece]:
        tile, grid, patches, pieces = self.tile, self.grid, self._patches(state), {}
        for place in self._places:
            length, first, own = self._nodes, 0, slice(None)
            if place[0] == 1:
                length, first = grid.ny + 1, tile.rows.start
            elif place[1] == 1:
                length, first, own = grid.nx + 1, tile.own_columns.start, tile.own
            shape = (self.background.modes.components, self._variables(place), length, self._nodes)
            values = patches[place][_OWN][..., own].swapaxes(2, 3) if place in patches else np.zeros((0, 0, 0, 0))
            start = (self.layout.modes.start, 0, first, 0)
            pieces[f"ring_{place[0]}{place[1]}"] = Piece(values, start, shape)
        return pieces
