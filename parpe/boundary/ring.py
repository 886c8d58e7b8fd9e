"""A ring of cells outside the domain, in which the departure from the boundary data obeys the linear equations.

Four side blocks and four corner blocks meet each other and the domain through characteristic penalties. So the data
are needed on the sides alone, the user's grid has no margin, and a flow that equals its data leaves the ring at rest.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from parpe.arrays import HALO, OVERRUN, Array, U, V
from parpe.boundary.condition import Condition
from parpe.boundary.layer import Block, Direction, advance_block
from parpe.case.settings import Boundary
from parpe.mesh import stencils
from parpe.mesh.differences import derivative
from parpe.mesh.equations import Equations
from parpe.mesh.grid import Grid
from parpe.mesh.lanes import LANES, aligned_zeros
from parpe.mesh.state import Piece, SideData, State
from parpe.parallel.layout import Layout
from parpe.parallel.strips import exchange_halos

# A block's place: (row, column) in a 3 × 3 pattern from the south-west, with the domain in the middle.
Place = tuple[int, int]
_PLACES = [(row, column) for row in range(3) for column in range(3) if (row, column) != (1, 1)]


@dataclass(frozen=True)
class _Stored:
    """A block's values are (my modes, variable, across the ring, along it with halos), from `offset` in `State.outer`."""

    offset: int
    shape: tuple[int, int, int, int]
    block: Block


class Ring(Condition, ABC):
    HIGH_ORDER_ONLY = True
    CENTRING = 0.3  # full upwinding between blocks would halve the stable step
    STEP_SHARE = 0.9
    STRETCHES: ClassVar[bool]  # whether it is a matched layer, with an auxiliary variable for each stretched flux

    @abstractmethod
    def strengths(self, depths: Array, spacing: float) -> Array:
        """The layer's rate at `depths` from 0 to 1 into it: in 1/m if it stretches, else in 1/s."""

    def __init__(self, settings: Boundary, equations: Equations, grid: Grid, layout: Layout, cells: int) -> None:
        super().__init__(settings, equations, grid, layout)
        self._nodes, self._stored, self._views = cells + 1, dict[Place, _Stored](), dict[int, dict[Place, Array]]()
        self.shift = 0.0
        for place in _PLACES:
            if (grid.has_south, True, grid.has_north)[place[0]]:
                length = len(self._extent(V if place[0] == 1 else U, place)[2])
                shape = (len(layout.modes), self._variables(place), self._nodes, length + 2 * HALO)
                self._stored[place] = _Stored(self.size, shape, self._block(place))
                self.size += math.prod(shape) + OVERRUN
        longest = max(each.shape[-1] for each in self._stored.values())
        self._nothing = np.zeros((len(layout.modes), 3, longest, 2))[..., 0]

    def _variables(self, place: Place) -> int:
        return 3 + 3 * self.STRETCHES * (2 - place.count(1))

    def _extent(self, axis: int, place: Place) -> tuple[int, float, range]:
        """A block's nodes along an axis, their spacing, and those that are mine."""
        grid = self.grid
        spacing, count, mine = (
            (grid.dx, grid.nx + 1, range(grid.nx + 1)) if axis == U else (grid.dy, grid.ny + 1, grid.rows)
        )
        return (count, spacing, mine) if place[1 - axis] == 1 else (self._nodes, spacing, range(self._nodes))

    def _block(self, place: Place) -> Block:
        normal, strength = U if place[0] == 1 else V, self.equations.damping
        (nodes, gap, rows), (count, spacing, mine) = self._extent(normal, place), self._extent(1 - normal, place)
        blocks = -(-len(mine) // LANES)
        return Block(
            self._direction(normal, place), self._direction(1 - normal, place),
            stencils.across(nodes, gap, strength, rows, 0), stencils.along(count, spacing, strength, mine, HALO),
            aligned_zeros(blocks, 12 * LANES), aligned_zeros(blocks, 4 * LANES),
        )  # fmt: skip

    def _direction(self, axis: int, place: Place) -> Direction:
        (count, spacing, mine), position = self._extent(axis, place), place[1 - axis]
        rates = (
            np.zeros(len(mine)) if position == 1 else self.strengths(np.linspace(0, 1, count), spacing)[:: position - 1]
        )
        ends = np.array([mine.start == 0, mine.stop == count]) / (derivative(count, 6).weights[0] * spacing)
        centring = self.CENTRING * np.array([position > 0, position < 2])
        return Direction(axis, self.equations.mean_flow * (axis == U), ends, centring, np.pad(rates, (0, OVERRUN)))

    def _blocks(self, state: State) -> dict[Place, Array]:
        if id(state.outer) not in self._views:
            self._views[id(state.outer)] = {
                place: state.outer[each.offset : each.offset + math.prod(each.shape)].reshape(each.shape)
                for place, each in self._stored.items()
            }
        return self._views[id(state.outer)]

    def _facing(self, blocks: dict[Place, Array], place: Place, axis: int, end: int) -> Array:
        """u, v and ψ on the low (0) or high (1) edge of a block, along an axis."""
        values = blocks[place][:, :3, :, HALO:-HALO]
        return values[:, :, -end] if self._stored[place].block.across.axis == axis else values[..., -end]

    def outside(self, state: State, data: SideData) -> SideData:
        result, blocks = data.with_own_nodes(), self._blocks(state)
        for normal, side in self.my_sides():
            place = (1, 2 * side) if normal == U else (2 * side, 1)
            result[normal][side] += self._facing(blocks, place, normal, 1 - side)
        return result

    def advance(self, state: State, data: SideData, base: State, h: float, out: State) -> None:
        blocks, bases, outs = self._blocks(state), self._blocks(base), self._blocks(out)
        for column in (0, 2):
            exchange_halos(self.layout.along, blocks[1, column][:, :3].swapaxes(2, 3), HALO)

        def beyond(place: Place, axis: int, end: int) -> Array:
            neighbour = (place[0] + (2 * end - 1) * (axis == V), place[1] + (2 * end - 1) * (axis == U))
            if neighbour == (1, 1):
                departure = np.empty((*data[axis].shape[1:], 2))[..., 0]  # strided like the others, for one compilation
                return np.subtract(self.edge(state, axis, 1 - end), data[axis][1 - end], out=departure)
            return self._facing(blocks, neighbour, axis, 1 - end) if neighbour in blocks else self._nothing

        for place, stored in self._stored.items():
            ghosts = [beyond(place, direction.axis, end) for direction in stored.block[:2] for end in (0, 1)]
            advance_block(
                self.equations, stored.block, self.shift, blocks[place], *ghosts, bases[place], h, outs[place]
            )

    def memory(self, state: State) -> dict[str, Piece]:
        grid, blocks, pieces = self.grid, self._blocks(state), {}
        for place in _PLACES:
            length = grid.ny + 1 if place[0] == 1 else grid.nx + 1 if place[1] == 1 else self._nodes
            shape = (len(self.equations.speeds), self._variables(place), length, self._nodes)
            values = blocks[place][..., HALO:-HALO].swapaxes(2, 3) if place in blocks else np.zeros((0, 0, 0, 0))
            start = (self.equations.first, 0, grid.rows.start * (place[0] == 1), 0)
            pieces[f"ring_{place[0]}{place[1]}"] = Piece(values, start, shape)
        return pieces
