"""The nonlinear term, by transforms between modes and levels, one row at a time so that it stays in cache."""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.rows import D_X, D_Y, VALUE, Row, derivative, set_term, term_of
from parpe.kernels.sums import compiled_sums, run_sums
from parpe.vertical.modes import Modes


class Transforms(NamedTuple):
    """synthesis (level, mode, 3) and analysis (level, my modes, 4): see `vertical.modes.Coupling`.

    sums: the address of code that does the same more cheaply, or 0.
    """

    synthesis: Array
    analysis: Array
    sums: int


def transforms_for(modes: Modes, mine: slice, nonlinear: bool) -> Transforms:
    # Arrays in another order would have the kernels compiled anew.
    synthesis = np.ascontiguousarray(modes.coupling.synthesis)
    analysis = np.ascontiguousarray(modes.coupling.analysis[mine].transpose(1, 0, 2))
    return Transforms(synthesis, analysis, compiled_sums(synthesis, analysis) if nonlinear else 0)


@kernel
def advect_row(transforms: Transforms, row: Row) -> None:
    """The row's `advection` = my modes' parts of u q_x + v q_y + w q_z, for q = u, v (m/s²) and ψ (m/s³).

    With δ = u_x + v_y = -w_z, the last part is (w q)_z + δ q, and the analysis takes (w q)_z by parts.
    So no vertical derivative of the stratification is needed.
    """
    if transforms.sums:
        run_sums(transforms.sums, row.derivatives, row.advection)
        return
    synthesis, analysis = transforms.synthesis, transforms.analysis
    for block in range(row.blocks):
        for own in range(analysis.shape[1]):
            set_term(row.advection, block, own, ABSENT)
        for level in range(len(synthesis)):
            q, q_x, q_y, w, divergence = _on_level(synthesis[level], row, block)
            horizontal = q.u * q_x + q.v * q_y + divergence * q
            analyse(analysis[level], row, block, horizontal, w * q)


@inlined
def analyse(analysis: Array, row: Row, block: int, horizontal: Fields, vertical_flux: Fields) -> None:
    """My modes' `advection` gains their share (my modes, 4) of one level's products."""
    for own in range(len(analysis)):
        weights = analysis[own]
        advection = term_of(row.advection, block, own) + weighted(weights[0], weights[2], horizontal)
        set_term(row.advection, block, own, advection + weighted(weights[1], weights[3], vertical_flux))


@inlined
def _on_level(shapes: Array, row: Row, block: int) -> tuple[Fields, Fields, Fields, Any, Any]:
    """q, q_x, q_y, w and δ, as sums over the modes with their shapes (mode, 3) on one level."""
    q, q_x, q_y = derivative(row, block, 0, VALUE), derivative(row, block, 0, D_X), derivative(row, block, 0, D_Y)
    depth_mean_divergence = q_x.u + q_y.v  # zero but for the interpolation to the nodes
    w = 0.0
    for n in range(1, len(shapes)):
        cosine, sine = shapes[n, 0], shapes[n, 1]
        mode_x, mode_y = derivative(row, block, n, D_X), derivative(row, block, n, D_Y)
        q += weighted(cosine, sine, derivative(row, block, n, VALUE))
        q_x += weighted(cosine, sine, mode_x)
        q_y += weighted(cosine, sine, mode_y)
        w += shapes[n, 2] * (mode_x.u + mode_y.v)
    return q, q_x, q_y, w, q_x.u + q_y.v - depth_mean_divergence


@inlined
def weighted(for_velocity: float, for_psi: float, q: Fields) -> Fields:
    return Fields(for_velocity * q.u, for_velocity * q.v, for_psi * q.psi)
