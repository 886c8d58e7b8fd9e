"""The skew-symmetric form of the nonlinear term, which keeps the energy of any flow, and not only of a smooth one.

Fronts at the lid sharpen to the size of a cell. And a node with little water holds little energy at any speed, so the smallest
error in the energy can make it blow up. With either, the horizontal advection of q, u · ∇q + δ q, therefore becomes

    ½ (u · ∇q + δ q) + ½ ∇·(u q),

where δ is the divergence of the modes n ≥ 1. Since ∇· is minus the adjoint of ∇, the two halves' work cancels but for δ q²,
which the vertical flux takes back. `advect_row` gives the first half, and this file the second.
"""

from typing import NamedTuple

from parpe.arrays import Array, U, V
from parpe.dynamics.transforms import Transforms, on_level, set_amplitudes, synthesise
from parpe.kernels.batches import BATCH, multiply, new_batches, read_part, whole_rows, write_part
from parpe.kernels.coast import NearLand
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.ring import Ring, new_ring, read_three, sum_of_slopes, write_block
from parpe.kernels.rows import Row, Three, lines_of, read, read_line, set_term, term_of
from parpe.mesh.tile import Tile

_UU, _UV, _VV, _U_PSI, _V_PSI, _FLUXES = range(6)


class SkewForm(NamedTuple):
    """`fluxes` (my modes, flux) hold my modes' parts of ½ u q. `products` and `parts` are scratch."""

    fluxes: Ring
    products: Array
    parts: Array


def skew_form(tile: Tile, transforms: Transforms) -> SkewForm:
    own = transforms.own_modes
    return SkewForm(
        new_ring(tile, own, _FLUXES), new_batches(_FLUXES, transforms.levels), new_batches(_FLUXES, whole_rows(own))
    )


@kernel
def add_divergence_of_fluxes(
    transforms: Transforms, form: SkewForm | None, near: NearLand | None, fields: Array, j: int, row: Row
) -> None:
    """The `advection` of my row j gains ½ ∇·(u q). `fields` is like `State.fields`. The rows must come in order, from 0."""
    if form is None:
        return
    ring = form.fluxes
    for ahead in range(ring.turns[j], ring.turns[j + 1]):
        for first in range(0, row.blocks, BATCH):
            _find_fluxes(transforms, form, fields, ahead, range(first, min(first + BATCH, row.blocks)))
    for own in range(transforms.own_modes):
        fluxes = ring.values[own]
        along, across = (fluxes[_UU], fluxes[_UV], fluxes[_U_PSI]), (fluxes[_UV], fluxes[_VV], fluxes[_V_PSI])
        for block in range(row.blocks):
            divergence = sum_of_slopes(ring, along, across, j, block) + _crowding(near, ring, along, across, j, block)
            set_term(row.advection, block, own, term_of(row.advection, block, own) + divergence)


@inlined
def _crowding(near: NearLand | None, ring: Ring, along: Three, across: Three, j: int, block: int) -> Fields:
    """What land adds to the divergence. The row's u_x and v_y hold theirs, so `advect_row` has counted that of uu and of vv."""
    if near is None:
        return ABSENT
    in_x, in_y = read_line(near.crowding[U, j], block), read_line(near.crowding[V, j], block)
    of_x, of_y = read_three(ring, along, j, block), read_three(ring, across, j, block)
    return Fields(in_y * of_y.u, in_x * of_x.v, in_x * of_x.psi + in_y * of_y.psi)


@inlined
def _find_fluxes(transforms: Transforms, form: SkewForm, fields: Array, j: int, blocks: range) -> None:
    """On a batch of the blocks of row j, as counted with the halos."""
    for n in range(len(fields)):
        lines = lines_of(fields[n], j)
        for part, block in enumerate(blocks):
            set_amplitudes(transforms, 0, n, part, read(lines, block))
    synthesise(transforms, 0, U)
    for level in range(transforms.levels):
        for part in range(BATCH):
            q = on_level(transforms, 0, level, part)
            write_part(form.products[_UU], level, part, q.u * q.u)
            write_part(form.products[_UV], level, part, q.u * q.v)
            write_part(form.products[_VV], level, part, q.v * q.v)
            write_part(form.products[_U_PSI], level, part, q.u * q.psi)
            write_part(form.products[_V_PSI], level, part, q.v * q.psi)
    place = form.fluxes.places[j]
    for flux in range(_FLUXES):
        multiply(transforms.of_fluxes[int(flux >= _U_PSI)], form.products[flux], form.parts[flux])
        for own in range(transforms.own_modes):
            line = form.fluxes.values[own, flux, place]
            for part, block in enumerate(blocks):
                write_block(line, block, read_part(form.parts[flux], own, part))
