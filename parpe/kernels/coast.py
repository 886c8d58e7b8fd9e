"""The slopes and the damping of a `Row` near land. They replace the plain ones, in the blocks where the two differ."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.kernels.compiling import kernel
from parpe.kernels.lanes import LANES, load, store
from parpe.kernels.matrices import Matrix, in_blocks, matrix_of, matrix_on, multiply, product
from parpe.kernels.rows import Row, padded
from parpe.kernels.slots import D_X, D_Y, VALUE, slot
from parpe.kernels.stencils import Target
from parpe.mesh import shore
from parpe.mesh.grid import Grid, inside
from parpe.mesh.taps import Direction, directions


class NearLand(NamedTuple):
    """`blocks` (row, block) says which are near land; it has no rows if there is none.

    The pairs are for along the row and across it; see `shore`. `crowding` is (2, row, padded column) in 1/m.
    """

    blocks: Array
    slopes: tuple[Matrix, Matrix]
    dampings: tuple[Matrix, Matrix]
    crowding: Array


def no_land() -> NearLand:
    nothing = matrix_of([], np.zeros(1, int), 1)
    return NearLand(np.zeros((0, 0), bool), (nothing, nothing), (nothing, nothing), np.zeros((2, 0, 0)))


def near_land(grid: Grid, strength: float) -> NearLand:
    """On my rows. `strength` is the damping's."""
    if not grid.coast:
        return no_land()
    columns, both = grid.nx + 1, directions(grid)
    blocks = in_blocks(np.any([_feels_land(each, grid.wet) for each in both], axis=0)).any(axis=-1)
    slopes, dampings, crowding = [], [], []
    for direction in both:
        slope, damping, crowded = _operators(direction, grid.wet, strength)
        slopes.append(matrix_on(grid, direction.flat(slope, columns), blocks))
        dampings.append(matrix_on(grid, direction.flat(damping, columns), blocks))
        crowding.append(crowded)
    return NearLand(blocks, (slopes[U], slopes[V]), (dampings[U], dampings[V]), padded(np.array(crowding)))


def near_land_along(direction: Direction, wet: Array, strength: float) -> NearLand:
    """For one row with halos, which runs in this direction along the line of nodes `wet`. Across it nothing changes."""
    if wet.min() == 1:
        return no_land()
    *operators, crowding = _operators(direction, wet, strength)
    blocks = in_blocks(_feels_land(direction, wet).reshape(1, -1)).any(axis=-1)
    slope, damping = (
        matrix_of(((shift, each.ravel()) for shift, each in taps.items()), np.array([HALO]), crowding.size, blocks)
        for taps in operators
    )
    nothing = matrix_of([], np.array([HALO]), crowding.size)
    return NearLand(blocks, (slope, nothing), (damping, nothing), padded(np.outer([1, 0], crowding)[:, None]))


def _operators(direction: Direction, wet: Array, strength: float) -> tuple[dict[int, Array], dict[int, Array], Array]:
    slope, crowding = shore.slope(direction, wet)
    damping = shore.damping(direction, wet, direction.axis.cells + 1, on_nodes=True)
    return slope, {shift: strength * weights for shift, weights in damping.items()}, crowding


def _feels_land(direction: Direction, wet: Array) -> Array:
    """Next to an end, the stencils reach one node further."""
    return direction.least(wet, -HALO - 1, HALO + 1) < 1


def mend_divergence(near: NearLand, fields: Array, divergence: Array) -> None:
    """Replaces the plain u_x + v_y (mode, my rows, column) of fields (mode, 3, rows with halos, column) near land."""
    columns, part = divergence.shape[-1], np.empty((1, *divergence.shape[1:]))
    for mode, result in zip(fields, divergence) if len(near.blocks) else ():
        result[near.blocks.repeat(LANES, axis=1)[:, :columns]] = 0.0
        for field in (U, V):
            multiply(near.slopes[field], mode[field : field + 1], part)
            result += part[0] + near.crowding[field, :, :columns] * inside(mode[field])


@kernel
def differentiate_near_land(
    near: NearLand, field: Array, row: int, speeds: tuple[float, float], target: Target
) -> None:
    """Stores q_x, q_y and the damping of one row of field (rows, columns), with the `speeds` along it and across it."""
    slots, at, damping, place = target
    for block in range(len(slots)):
        if near.blocks[row, block]:
            store(slots, (block, at + D_X * LANES), product(near.slopes[0], field, row, block))
            store(slots, (block, at + D_Y * LANES), product(near.slopes[1], field, row, block))
            if place >= 0:
                along, across = (
                    product(near.dampings[0], field, row, block),
                    product(near.dampings[1], field, row, block),
                )
                store(damping, (block, place), speeds[0] * along + speeds[1] * across)


@kernel
def add_crowding(near: NearLand, j: int, row: Row, mode: int, field: int, kind: int) -> None:
    """Turns the slope `kind` of a mode's velocity `field` into its part of the divergence, on row j."""
    slots, crowding = row.derivatives, near.crowding[kind - D_X, j]
    for block in range(row.blocks):
        if near.blocks[j, block]:
            gain = load(crowding, block * LANES) * load(slots, (block, slot(mode, field, VALUE)))
            store(slots, (block, slot(mode, field, kind)), load(slots, (block, slot(mode, field, kind))) + gain)
