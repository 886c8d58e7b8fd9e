"""The nonlinear term, by transforms between modes and levels, one row at a time so that it stays in cache."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.dynamics.lanes import LANES, aligned_rows, load, splat, store
from parpe.jit import kernel
from parpe.mesh.equations import Equations

VALUE, D_X, D_Y = range(3)


class RowWork(NamedTuple):
    """One row's scratch, padded in x.

    slots (mode, 3, 3, x): u, v and ψ, each with its value and its derivatives in x and y.
    terms (my modes, 3, x): the nonlinear terms; zero in a linear run.
    synthesis, analysis: see `vertical.modes.Coupling`; the analysis is for my modes.
    """

    slots: Array
    terms: Array
    synthesis: Array
    analysis: Array


def row_work(equations: Equations, columns: int) -> RowWork:
    analysis = np.ascontiguousarray(equations.analysis[equations.first : equations.stop].transpose(1, 0, 2))
    slots, terms = aligned_rows(len(equations.speeds), 3, 3, columns), aligned_rows(analysis.shape[1], 3, columns)
    return RowWork(slots, terms, equations.synthesis, analysis)


@kernel
def advect_row(work: RowWork, columns: int) -> None:
    """terms = projections of u q_x + v q_y + w q_z for q = u, v (m/s²) and ψ (m/s³).

    With δ = u_x + v_y = -w_z, the last part is (w q)_z + δ q, and the analysis takes (w q)_z by parts.
    So no vertical derivative of the stratification is needed.
    """
    slots, terms, synthesis, analysis = work
    zero = splat(0.0)
    for i in range(0, columns, LANES):
        for n in range(len(terms)):
            for q in range(3):
                store(terms, (n, q, i), zero)
        for level in range(len(synthesis)):
            u, u_x, u_y = load(slots, (0, U, VALUE, i)), load(slots, (0, U, D_X, i)), load(slots, (0, U, D_Y, i))
            v, v_x, v_y = load(slots, (0, V, VALUE, i)), load(slots, (0, V, D_X, i)), load(slots, (0, V, D_Y, i))
            psi = psi_x = psi_y = w = zero
            depth_mean_divergence = u_x + v_y  # zero but for the interpolation to the nodes
            for m in range(1, len(slots)):
                cosine, sine = splat(synthesis[level, m, 0]), splat(synthesis[level, m, 1])
                mode_u_x, mode_v_y = load(slots, (m, U, D_X, i)), load(slots, (m, V, D_Y, i))
                u += cosine * load(slots, (m, U, VALUE, i))
                u_x += cosine * mode_u_x
                u_y += cosine * load(slots, (m, U, D_Y, i))
                v += cosine * load(slots, (m, V, VALUE, i))
                v_x += cosine * load(slots, (m, V, D_X, i))
                v_y += cosine * mode_v_y
                psi += sine * load(slots, (m, PSI, VALUE, i))
                psi_x += sine * load(slots, (m, PSI, D_X, i))
                psi_y += sine * load(slots, (m, PSI, D_Y, i))
                w += splat(synthesis[level, m, 2]) * (mode_u_x + mode_v_y)
            divergence = u_x + v_y - depth_mean_divergence
            along_u, up_u = u * u_x + v * u_y + divergence * u, w * u
            along_v, up_v = u * v_x + v * v_y + divergence * v, w * v
            along_psi, up_psi = u * psi_x + v * psi_y + divergence * psi, w * psi
            for n in range(len(terms)):
                along, up = splat(analysis[level, n, 0]), splat(analysis[level, n, 1])
                store(terms, (n, U, i), load(terms, (n, U, i)) + along * along_u + up * up_u)
                store(terms, (n, V, i), load(terms, (n, V, i)) + along * along_v + up * up_v)
                along, up = splat(analysis[level, n, 2]), splat(analysis[level, n, 3])
                store(terms, (n, PSI, i), load(terms, (n, PSI, i)) + along * along_psi + up * up_psi)
