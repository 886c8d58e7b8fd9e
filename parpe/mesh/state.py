"""The solution on this rank's tile, and the data outside its sides."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array, U, V
from parpe.mesh.tile import Tile
from parpe.mesh.variables import Declaration


@dataclass
class State:
    """The solution on my tile, with halos. `width` is `Tile.width`.

    fields (mode, 3, rows, width): amplitudes of u, v and ψ at the nodes. A rank writes only its own modes;
        the others are copies that the Allgather brings. The lid term counts as one more mode, whose u and v stay zero.
    faces (2, rows, width): mode 0's mean u on the west face and mean v on the south face of each cell, from
        which its values at the nodes are interpolated.
    pressure (1, rows, width - 1): mode 0's pressure at the centres of the cells.
        Both are empty on ranks without mode 0.
    outer (·): the layers' own variables.
    """

    fields: Array
    faces: Array
    pressure: Array
    outer: Array

    @classmethod
    def zeros(cls, tile: Tile, declaration: Declaration, with_mode_0: bool) -> "State":
        pressure = np.ascontiguousarray(tile.zeros(int(with_mode_0))[..., :-1])
        return cls(tile.zeros(declaration.length, 3), tile.zeros(2 * with_mode_0), pressure, np.zeros(0))


class Update(NamedTuple):
    """out = base + h · tendency(now), for one of a state's arrays. h is in s."""

    now: Array
    base: Array
    h: float
    out: Array


class Stage(NamedTuple):
    """out = base + h · tendency(now), for whole states. `now` holds at `time`; both that and h are in s."""

    time: float
    now: State
    base: State
    h: float
    out: State

    @property
    def fields(self) -> Update:
        return Update(self.now.fields, self.base.fields, self.h, self.out.fields)

    @property
    def faces(self) -> Update:
        return Update(self.now.faces, self.base.faces, self.h, self.out.faces)


class Moment(NamedTuple):
    """A time in s, and which of a step's intermediate states it belongs to: 0 is the start, -1 the end."""

    time: float
    stage: int = -1


class LayerData(NamedTuple):
    """The boundary data g in and next to the layers; see `boundary.continuation`.

    `nodes` is (my modes, 3, place), at these `places` of a flattened field with halos. `faces` is like `State.faces`.
    `at_stage` is `nodes` with any error of its stage,
    and `edges` are `SideData`'s values at the nodes without it.
    """

    places: Array
    nodes: Array
    faces: Array
    at_stage: Array
    edges: tuple[Array, Array]


class SideData(NamedTuple):
    """The state outside. Side 0 is west or south, side 1 east or north; halos and other tiles' sides hold zeros.

    west_east (2, my modes, 3, my rows) and south_north (2, my modes, 3, width): u, v and ψ at the nodes.
    normal_u (2, my cell rows) and normal_v (2, width - 1): mode 0's velocity through the faces.
    With layers, those sides are their far edges, and `in_layers` has the data in and next to them.
    """

    west_east: Array
    south_north: Array
    normal_u: Array
    normal_v: Array
    in_layers: LayerData | None = None

    @property
    def at_nodes(self) -> tuple[Array, ...]:
        """All that a Runge-Kutta stage's error applies to."""
        return self.west_east, self.south_north, *([self.in_layers.at_stage] if self.in_layers else [])

    def with_nodes(self, west_east: Array, south_north: Array, *at_stage: Array) -> "SideData":
        """A copy with other values `at_nodes`."""
        in_layers = self.in_layers._replace(at_stage=at_stage[0]) if self.in_layers else None
        return self._replace(west_east=west_east, south_north=south_north, in_layers=in_layers)

    def on_side(self, normal: int, end: int) -> Array:
        """(my modes, 3, node) on the side across which the velocity is `normal`."""
        return (self.south_north if normal else self.west_east)[end]

    def with_own_nodes(self) -> "SideData":
        """A copy whose values at the nodes may be changed."""
        return self._replace(west_east=self.west_east.copy(), south_north=self.south_north.copy())


def no_side_data(tile: Tile, modes: int) -> SideData:
    """Zeros, for so many of my modes."""
    nodes, faces = (len(tile.rows), tile.width), (len(tile.cell_rows), tile.width - 1)
    west_east, south_north = (np.zeros((2, modes, 3, count)) for count in nodes)
    return SideData(west_east, south_north, np.zeros((2, faces[0])), np.zeros((2, faces[1])))


def through_sides(tile: Tile, faces: Array, modes: int = 0) -> SideData:
    """The same with the normal velocities of faces (2, my rows, width) on the open sides."""
    data, (shares_u, shares_v) = no_side_data(tile, modes), tile.side_shares
    if len(faces):
        data.normal_u[:] = faces[U, : len(tile.cell_rows)][:, [0, -1]].T * (shares_u > 0)
        data.normal_v[:] = faces[V, [0, -1], :-1] * (shares_v > 0)
    return data


class ForcingTerm(NamedTuple):
    """A part of the forcing at one time: the tendency profile[n] · pattern[n] of the field `slot` in my modes.

    `pattern` is (my modes, my rows, width), or (1, ·, ·) if they share it. `name` is its line in the energy budget.
    """

    name: str
    slot: int
    profile: Array
    pattern: Array


class Piece(NamedTuple):
    """This rank's part of an array that all ranks share: `values` starts at index `start` of `shape`."""

    values: Array
    start: tuple[int, ...]
    shape: tuple[int, ...]


def piece_of(tile: Tile, values: Array, start: tuple[int, ...], shape: tuple[int, ...]) -> Piece:
    """Of values (..., my rows, my columns) at the nodes. `start` and `shape` are those of the leading axes."""
    corner = tile.rows.start, tile.own_columns.start
    return Piece(values[..., tile.own], (*start, *corner), (*shape, tile.grid.ny + 1, tile.grid.nx + 1))
