"""The nonlinear term, by transforms between modes and levels, one row at a time so that it stays in cache."""

from parpe.arrays import PSI, Array, U
from parpe.dynamics.characteristics import Side
from parpe.dynamics.transforms import (
    Transforms,
    analyse,
    on_level,
    part_of_mode,
    set_amplitudes,
    set_products,
    synthesise,
)
from parpe.kernels.batches import BATCH, BATCH_POINTS, multiply
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.rows import D_X, D_Y, VALUE, Row, derivative, set_term
from parpe.kernels.sums import run_sums

_RISE = 3  # the line of the transforms after those of VALUE, D_X and D_Y, with w in the place of ψ


@kernel
def advect_row(transforms: Transforms, row: Row) -> None:
    """The row's `advection` = my modes' parts of u q_x + v q_y + w q_z, for q = u, v (m/s²) and ψ (m/s³).

    With δ = u_x + v_y = -w_z, the last part is (w q)_z + δ q, and the analysis takes (w q)_z by parts.
    So no vertical derivative of the stratification is needed. In the skew form this gives half of all but (w q)_z.
    """
    if transforms.sums:
        run_sums(transforms.sums, row.derivatives, row.advection)
        return
    for first in range(0, row.blocks, BATCH):
        parts = range(min(BATCH, row.blocks - first))
        for part in parts:
            _take_amplitudes(transforms, row, first + part, part)
        for line in (VALUE, D_X, D_Y):
            synthesise(transforms, line, U)
        synthesise(transforms, _RISE, PSI)
        for part in parts:
            _form_products(transforms, row, first + part, part)
        analyse(transforms)
        for part in parts:
            for own in range(transforms.own_modes):
                set_term(row.advection, first + part, own, part_of_mode(transforms, own, part))


@inlined
def _take_amplitudes(transforms: Transforms, row: Row, block: int, part: int) -> None:
    for n in range(len(transforms.heights)):
        q_x, q_y = derivative(row, block, n, D_X), derivative(row, block, n, D_Y)
        set_amplitudes(transforms, VALUE, n, part, derivative(row, block, n, VALUE))
        set_amplitudes(transforms, D_X, n, part, q_x)
        set_amplitudes(transforms, D_Y, n, part, q_y)
        set_amplitudes(transforms, _RISE, n, part, Fields(0.0, 0.0, -transforms.heights[n] * (q_x.u + q_y.v)))


@inlined
def _form_products(transforms: Transforms, row: Row, block: int, part: int) -> None:
    # Zero but for the interpolation to the nodes.
    depth_mean_divergence = derivative(row, block, 0, D_X).u + derivative(row, block, 0, D_Y).v
    for level in range(transforms.levels):
        q, w = on_level(transforms, VALUE, level, part), on_level(transforms, _RISE, level, part).psi
        q_x, q_y = on_level(transforms, D_X, level, part), on_level(transforms, D_Y, level, part)
        divergence = q_x.u + q_y.v - depth_mean_divergence
        set_products(transforms, level, part, q.u * q_x + q.v * q_y + divergence * q, w * q)


@kernel
def advect_across(transforms: Transforms, side: Side, nodes: Array, first_mode: int, result: Array) -> None:
    """For the amplitudes (mode, 3, node) on a side, result (3, node) gets what the flow does there.

    That is its largest inward velocity v_in on any level in m/s, and my modes' shares of the depth means of
    -½ v_in (u² + v²) in m³/s³, and of -½ v_in ψ² N₀² / N² in m³/s⁵.
    """
    amplitudes, parts, across = transforms.amplitudes[0], transforms.parts, transforms.on_profile
    factor = -0.5 * side.inward / transforms.share
    for first in range(0, nodes.shape[2], BATCH_POINTS):
        count = min(BATCH_POINTS, nodes.shape[2] - first)
        for n in range(len(nodes)):
            for field in range(3):
                for k in range(count):
                    amplitudes[field, n, k] = nodes[n, field, first + k]
        synthesise(transforms, 0, U)
        for level in range(transforms.levels):
            for part in range(BATCH):
                q = on_level(transforms, 0, level, part)
                set_products(transforms, level, part, factor * (q.u if side.normal == U else q.v) * q, ABSENT)
        analyse(transforms)
        multiply(transforms.profile, amplitudes[side.normal], across)
        for k in range(count):
            fastest, kinetic, potential = -1e300, 0.0, 0.0
            for level in range(len(across)):
                fastest = max(fastest, side.inward * across[level, k])
            for own in range(transforms.own_modes):
                mine, carried = amplitudes[:, first_mode + own, k], parts[:, own, k]
                kinetic += mine[0] * carried[0] + mine[1] * carried[1]
                potential += mine[PSI] * carried[PSI]
            result[0, first + k], result[1, first + k], result[2, first + k] = fastest, kinetic, potential
