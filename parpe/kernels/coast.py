"""The slopes and the damping of a `Row` near land. They replace the plain ones, in the blocks where the two differ.

Without land the kernels get None, and are compiled to nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.kernels.compiling import inlined
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.lanes import LANES
from parpe.kernels.matrices import Matrix, in_blocks, matrix_on, multiply, three_products
from parpe.kernels.rows import (
    D_X,
    D_Y,
    Row,
    Three,
    padded,
    read,
    read_line,
    set_derivative,
    set_term,
)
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
    near: NearLand | None, fields: Three, j: int, speeds: Any, row: Row, place: tuple[int, int]
) -> None:
    """Stores the slopes and the damping of a mode's three `fields` (rows, columns) on my row j.

    The damping has `speeds` along the row and across it. `place` has the mode's number and its number among mine, as for
    `target_in`. Near land the divergence is more than u_x + v_y, so those two hold the rest too.
    """
    if near is None:
        return
    mode, own = place
    for block in range(row.blocks):
        if near.blocks[j, block]:
            q = read((fields[U][HALO + j], fields[V][HALO + j], fields[PSI][HALO + j]), block)
            in_x = Fields(read_line(near.crowding[U, j], block) * q.u, ABSENT.v, ABSENT.psi)
            in_y = Fields(ABSENT.u, read_line(near.crowding[V, j], block) * q.v, ABSENT.psi)
            set_derivative(row, block, mode, D_X, three_products(near.slopes[0], fields, j, block) + in_x)
            set_derivative(row, block, mode, D_Y, three_products(near.slopes[1], fields, j, block) + in_y)
            if own >= 0:
                along = three_products(near.dampings[0], fields, j, block)
                across = three_products(near.dampings[1], fields, j, block)
                smoothed = three_products(near.smoothing, fields, j, block)
                set_term(row.damping, block, own, speeds[0] * along + speeds[1] * across + smoothed)
