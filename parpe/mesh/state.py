"""The solution on this rank's tile, and the data outside its sides."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.mesh.tile import Tile, inside
from parpe.mesh.variables import Declaration

NO_ZONE = np.zeros((0, 3, 0, 0))


@dataclass
class State:
    """The solution on my tile, with halos. `width` is `Tile.width`.

    fields (mode, 3, rows, width): amplitudes of u, v and ψ at the nodes. A rank writes only its own modes;
        the others are copies that the Allgather brings. The lid term counts as one more mode, whose u and v stay zero.
    further (component, rows, width): the other variables at the nodes, as the `Declaration` lays them out.
    faces (2, rows, width): mode 0's mean u on the west face and mean v on the south face of each cell, from
        which its values at the nodes are interpolated.
    pressure (1, rows, width - 1): mode 0's pressure at the centres of the cells.
        Both are empty on ranks without mode 0.
    outer (·): the boundary condition's own variables.
    """

    fields: Array
    further: Array
    faces: Array
    pressure: Array
    outer: Array

    @classmethod
    def zeros(cls, tile: Tile, declaration: Declaration, with_mode_0: bool) -> "State":
        pressure = np.ascontiguousarray(tile.zeros(int(with_mode_0))[..., :-1])
        return cls(
            tile.zeros(declaration.length, 3),
            tile.zeros(declaration.count),
            tile.zeros(2 * with_mode_0),
            pressure,
            np.zeros(0),
        )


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


class SideData(NamedTuple):
    """The state outside. Side 0 is west or south, side 1 east or north; halos and other tiles' sides hold zeros.

    west_east (2, my modes, 3, my rows) and south_north (2, my modes, 3, width): u, v and ψ at the nodes.
    normal_u (2, my cell rows) and normal_v (2, width - 1): mode 0's velocity through the faces.
    zone_values: for each continuous interface, the nodes (my modes, 3, depth from -4 to 4 into the domain, along the side).
    """

    west_east: Array
    south_north: Array
    normal_u: Array
    normal_v: Array
    zone_values: tuple[Array, ...] = (NO_ZONE,) * 4

    @property
    def at_nodes(self) -> tuple[Array, ...]:
        return self.west_east, self.south_north, *self.zone_values

    def on_side(self, normal: int, end: int) -> Array:
        """(my modes, 3, node) on the side across which the velocity is `normal`."""
        return (self.south_north if normal else self.west_east)[end]

    def zone_data(self, normal: int, end: int) -> Array:
        return self.zone_values[2 * normal + end]

    def with_own_nodes(self) -> "SideData":
        """A copy whose values at the nodes may be changed."""
        return self._replace(west_east=self.west_east.copy(), south_north=self.south_north.copy())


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


def piece_of(tile: Tile, values: Array, start: tuple[int, ...], shape: tuple[int, ...], cut: bool = False) -> Piece:
    """Of values (..., my rows, my columns) at the nodes. `start` and `shape` are those of the leading axes.

    Results are `cut` to the grid's window.
    """
    columns, rows = tile.grid.window if cut else (range(tile.grid.nx + 1), range(tile.grid.ny + 1))
    kept, corner = [], []
    for mine, wanted in ((tile.rows, rows), (tile.own_columns, columns)):
        kept.append(slice(max(wanted.start - mine.start, 0), max(wanted.stop - mine.start, 0)))
        corner.append(min(max(mine.start - wanted.start, 0), len(wanted)))
    return Piece(values[..., tile.own][..., kept[0], kept[1]], (*start, *corner), (*shape, len(rows), len(columns)))


def further_pieces(
    state: State, tile: Tile, declaration: Declaration, group: int, cut: bool = False
) -> dict[str, Piece]:
    """This mode group's part of each further variable."""
    pieces = {}
    for name, places in declaration.places.items():
        own = declaration.own(name, group)
        values = inside(state.further[own.start : own.stop])
        pieces[name] = piece_of(tile, values, (own.start - places.start,), (len(places),), cut)
    return pieces
