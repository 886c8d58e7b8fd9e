"""The nonlinear term, by transforms between modes and levels, one row at a time so that it stays in cache."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.dynamics.sums import compiled_sums, run_sums
from parpe.jit import kernel
from parpe.mesh.equations import Equations
from parpe.mesh.lanes import LANES, aligned_zeros, load, splat, store
from parpe.mesh.slots import D_X, D_Y, VALUE, slot, term


class RowWork(NamedTuple):
    """One row's scratch, laid out as `mesh.slots` says.

    slots (block, ·): u, v and ψ of every mode, each with its value and its derivatives.
    terms (block, ·): the nonlinear terms of my modes, zero in a linear run.
    synthesis (level, mode, 3), analysis (level, my modes, 4): see `vertical.modes.Coupling`.
    sums: the address of code that does the same more cheaply, or 0.
    """

    slots: Array
    terms: Array
    synthesis: Array
    analysis: Array
    sums: int


def row_work(equations: Equations, columns: int) -> RowWork:
    analysis = np.ascontiguousarray(equations.analysis[equations.first : equations.stop].transpose(1, 0, 2))
    blocks = -(-columns // LANES)
    slots = aligned_zeros(blocks, len(equations.speeds) * 9 * LANES)
    sums = compiled_sums(equations.synthesis, analysis) if equations.nonlinear else 0
    return RowWork(slots, aligned_zeros(blocks, analysis.shape[1] * 3 * LANES), equations.synthesis, analysis, sums)


@kernel
def advect_row(work: RowWork) -> None:
    """terms = projections of u q_x + v q_y + w q_z for q = u, v (m/s²) and ψ (m/s³).

    With δ = u_x + v_y = -w_z, the last part is (w q)_z + δ q, and the analysis takes (w q)_z by parts.
    So no vertical derivative of the stratification is needed.
    """
    if work.sums:
        run_sums(work.sums, work.slots, work.terms)
        return
    synthesis, analysis, zero = work.synthesis, work.analysis, splat(0.0)
    for block in range(len(work.slots)):
        slots, terms = work.slots[block], work.terms[block]
        for n in range(analysis.shape[1]):
            for q in range(3):
                store(terms, term(n, q), zero)
        for level in range(len(synthesis)):
            u, u_x, u_y = load(slots, slot(0, U, VALUE)), load(slots, slot(0, U, D_X)), load(slots, slot(0, U, D_Y))
            v, v_x, v_y = load(slots, slot(0, V, VALUE)), load(slots, slot(0, V, D_X)), load(slots, slot(0, V, D_Y))
            psi = psi_x = psi_y = w = zero
            depth_mean_divergence = u_x + v_y  # zero but for the interpolation to the nodes
            for m in range(1, synthesis.shape[1]):
                cosine, sine = splat(synthesis[level, m, 0]), splat(synthesis[level, m, 1])
                mode_u_x, mode_v_y = load(slots, slot(m, U, D_X)), load(slots, slot(m, V, D_Y))
                u += cosine * load(slots, slot(m, U, VALUE))
                u_x += cosine * mode_u_x
                u_y += cosine * load(slots, slot(m, U, D_Y))
                v += cosine * load(slots, slot(m, V, VALUE))
                v_x += cosine * load(slots, slot(m, V, D_X))
                v_y += cosine * mode_v_y
                psi += sine * load(slots, slot(m, PSI, VALUE))
                psi_x += sine * load(slots, slot(m, PSI, D_X))
                psi_y += sine * load(slots, slot(m, PSI, D_Y))
                w += splat(synthesis[level, m, 2]) * (mode_u_x + mode_v_y)
            divergence = u_x + v_y - depth_mean_divergence
            along_u, up_u = u * u_x + v * u_y + divergence * u, w * u
            along_v, up_v = u * v_x + v * v_y + divergence * v, w * v
            along_psi, up_psi = u * psi_x + v * psi_y + divergence * psi, w * psi
            for n in range(analysis.shape[1]):
                along, up = splat(analysis[level, n, 0]), splat(analysis[level, n, 1])
                store(terms, term(n, U), load(terms, term(n, U)) + along * along_u + up * up_u)
                store(terms, term(n, V), load(terms, term(n, V)) + along * along_v + up * up_v)
                along, up = splat(analysis[level, n, 2]), splat(analysis[level, n, 3])
                store(terms, term(n, PSI), load(terms, term(n, PSI)) + along * along_psi + up * up_psi)
