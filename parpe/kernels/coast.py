"""The slopes and the damping of a `Row` near land. They replace the plain ones, in the blocks where the two differ.

Without land the kernels get None, and are compiled to nothing.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.kernels.compiling import inlined
from parpe.kernels.lanes import LANES, load, store
from parpe.kernels.matrices import Matrix, in_blocks, matrix_on, multiply, product
from parpe.kernels.rows import Row, padded
from parpe.kernels.slots import D_X, D_Y, VALUE, slot
from parpe.kernels.stencils import Target
from parpe.mesh import land_mask
from parpe.mesh.differences import DAMPING_UNIT, Damping
from parpe.mesh.stencil_weights import Direction, directions
from parpe.mesh.tile import Tile, inside

_SMOOTHING_SHARE = (
    0.5  # of upwind differences' damping. Without it, a fast flow leaves noise where there is little water
)


class NearLand(NamedTuple):
    """`blocks` (row, block) says which are near land.

    The pairs are for along the row and across it, and `crowding` is (2, row, padded column); see `land_mask.slope`.
    `smoothing` is a further damping in 1/s.
    """

    blocks: Array
    slopes: tuple[Matrix, Matrix]
    dampings: tuple[Matrix, Matrix]
    crowding: Array
    smoothing: Matrix


def near_land(tile: Tile, strength: float, flow: float) -> NearLand | None:
    """On my tile. `strength` is the damping's, and `flow` bounds the velocities that advect, in m/s."""
    grid = tile.grid
    if not grid.coast:
        return None
    columns, both = tile.width, directions(tile)
    blocks = in_blocks(np.any([_feels_land(each, grid.wet) for each in both], axis=0)).any(axis=-1)
    slopes, dampings, crowding, smoothing = [], [], [], list[tuple[int, Array]]()
    for direction in both:
        slope, crowded = land_mask.slope(direction, grid.wet)
        damping = land_mask.damping(direction, grid.wet, direction.axis.cells + 1, Damping(strength))
        slopes.append(matrix_on(tile, direction.flat(slope, columns), blocks))
        dampings.append(matrix_on(tile, direction.flat(damping, columns), blocks))
        crowding.append(crowded)
        speed = _SMOOTHING_SHARE * flow * min(strength / DAMPING_UNIT, 1.0)
        smoothing += direction.flat(land_mask.smoothing(direction, grid.wet, speed), columns)
    pairs = (slopes[U], slopes[V]), (dampings[U], dampings[V])
    return NearLand(blocks, *pairs, padded(np.array(crowding)), matrix_on(tile, smoothing))


def _feels_land(direction: Direction, wet: Array) -> Array:
    """Next to an end, the stencils reach one node further."""
    return direction.least(wet, -HALO - 1, HALO + 1) < 1


def mend_divergence(near: NearLand, fields: Array, divergence: Array) -> None:
    """Replaces the plain u_x + v_y (mode, my rows, column) of fields (mode, 3, rows with halos, column) near land."""
    columns, part = divergence.shape[-1], np.empty((1, *divergence.shape[1:]))
    for mode, result in zip(fields, divergence):
        result[near.blocks.repeat(LANES, axis=1)[:, :columns]] = 0.0
        for field in (U, V):
            multiply(near.slopes[field], mode[field : field + 1], part)
            result += part[0] + near.crowding[field, :, :columns] * inside(mode[field])


@inlined
def differentiate_near_land(
    near: NearLand | None, field: Array, row: int, speeds: tuple[float, float], target: Target
) -> None:
    """Stores q_x, q_y and the damping of one row of field (rows, columns), with the `speeds` along it and across it."""
    if near is None:
        return
    slots, at, damping, place = target
    for block in range(len(slots)):
        if near.blocks[row, block]:
            store(slots, (block, at + D_X * LANES), product(near.slopes[0], field, row, block))
            store(slots, (block, at + D_Y * LANES), product(near.slopes[1], field, row, block))
            if place >= 0:
                along = product(near.dampings[0], field, row, block)
                across = product(near.dampings[1], field, row, block)
                smoothed = product(near.smoothing, field, row, block)
                store(damping, (block, place), speeds[0] * along + speeds[1] * across + smoothed)


@inlined
def add_crowding(near: NearLand | None, j: int, row: Row, mode: int, field: int, kind: int) -> None:
    """Turns the slope `kind` of a mode's velocity `field` into its part of the divergence, on row j."""
    if near is None:
        return
    slots, crowding = row.derivatives, near.crowding[kind - D_X, j]
    for block in range(row.blocks):
        if near.blocks[j, block]:
            gain = load(crowding, block * LANES) * load(slots, (block, slot(mode, field, VALUE)))
            store(slots, (block, slot(mode, field, kind)), load(slots, (block, slot(mode, field, kind))) + gain)
