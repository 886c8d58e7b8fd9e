"""Fields of which only the last few rows are kept, so that they stay in the cache; and their sixth-order divergence."""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.kernels.compiling import inlined
from parpe.kernels.fields import Fields
from parpe.kernels.lanes import LANES, load, prefetch, store
from parpe.kernels.matrices import Matrix, in_blocks, matrix_on, three_products
from parpe.kernels.rows import Three, padded
from parpe.mesh import land_mask
from parpe.mesh.differences import derivative
from parpe.mesh.stencil_weights import directions
from parpe.mesh.tile import Tile

_REACH = 3  # of the centred stencil


class Ring(NamedTuple):
    """`values` (·, ·, row, padded column) hold row j, as counted with the halos, at places[j]. A spare row lies at each end.

    Before the slopes of my row j are taken, the rows from turns[j] up to turns[j + 1] must be written. The `centred`
    weights (x and y, distance) in 1/m serve all blocks but those at a side or near land, which have entries in the `slopes`.
    """

    values: Array
    places: Array
    turns: Array
    centred: Array
    is_centred: Array
    slopes: tuple[Matrix, Matrix]


def new_ring(tile: Tile, *leading: int) -> Ring:
    both, rows, width = directions(tile), HALO + np.arange(len(tile.rows)), tile.width
    stencils = [land_mask.slope(direction, tile.grid.wet)[0] for direction in both]
    centred = derivative(4 * HALO + 1, 6).matrix.toarray()[2 * HALO, 2 * HALO + 1 :][:_REACH]
    is_odd = np.zeros((len(rows), width), bool)
    is_odd[:, :_REACH] = is_odd[:, -_REACH:] = True  # a period wraps round there
    for direction, stencil in zip(both, stencils):
        for shift in stencil.keys() | range(-_REACH, _REACH + 1):
            usual = np.sign(shift) * centred[abs(shift) - 1] if 0 < abs(shift) <= _REACH else 0.0
            is_odd |= np.abs(stencil.get(shift, 0.0) * direction.spacing - usual) > 1e-14
    blocks = in_blocks(is_odd).any(axis=-1)

    reached = np.array([rows + shift * weights.any(axis=1) for shift, weights in stencils[V].items()])
    turns = np.append(reached.min(), np.maximum.accumulate(reached.max(axis=0)) + 1)
    kept = int(np.max(turns[1:] - reached.min(axis=0)))
    values, places = padded(np.zeros((*leading, kept + 2, width))), 1 + np.arange(len(rows) + 2 * HALO) % kept
    slopes = []
    for direction, stencil in zip(both, stencils):
        matrix = matrix_on(tile, direction.flat(stencil, width), blocks)
        own = np.repeat(rows, matrix.starts[:, -1] - matrix.starts[:, 0])
        row = own if direction.number == U else matrix.sources // width
        slopes.append(matrix._replace(sources=matrix.sources - row * width + places[row] * values.shape[-1]))
    spacings = [[each.spacing] for each in both]
    return Ring(values, places, turns, centred / spacings, ~blocks, (slopes[U], slopes[V]))


@inlined
def sum_of_slopes(ring: Ring, along: Three, across: Three, row: int, block: int) -> Fields:
    """∂_x of the three fields `along` plus ∂_y of those `across`, which lie in the ring, on a block of my row."""
    if not ring.is_centred[row, block]:
        return three_products(ring.slopes[U], along, row, block) + three_products(ring.slopes[V], across, row, block)
    j, i = HALO + row, block * LANES
    return (
        _centred(ring, along, across, j, i, 1)
        + _centred(ring, along, across, j, i, 2)
        + _centred(ring, along, across, j, i, 3)
    )


@inlined
def _centred(ring: Ring, along: Three, across: Three, j: int, i: int, distance: int) -> Fields:
    here, south, north = ring.places[j], ring.places[j - distance], ring.places[j + distance]
    in_x = _three_at(along, here, i + distance) - _three_at(along, here, i - distance)
    in_y = _three_at(across, north, i) - _three_at(across, south, i)
    return ring.centred[U, distance - 1] * in_x + ring.centred[V, distance - 1] * in_y


@inlined
def _three_at(three: Three, place: int, column: int) -> Fields:
    return Fields(load(three[0], (place, column)), load(three[1], (place, column)), load(three[2], (place, column)))


@inlined
def read_three(ring: Ring, three: Three, row: int, block: int) -> Fields:
    return _three_at(three, ring.places[HALO + row], block * LANES)


@inlined
def write_block(line: Array, block: int, values: Any) -> None:
    """Into a row of the ring. What is written a little later is fetched meanwhile."""
    prefetch(line, block * LANES + 32)
    store(line, block * LANES, values)
