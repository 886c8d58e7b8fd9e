"""The kernels of one Runge-Kutta stage of the high-order scheme: out = base + h · tendency(state)."""

from typing import NamedTuple

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.dynamics.advection import RowWork, advect_row, slot, term
from parpe.jit import kernel
from parpe.mesh.equations import Equations
from parpe.mesh.lanes import LANES, load, splat, store, store_within
from parpe.mesh.stencils import D_X, D_Y, VALUE, Across, Along, differentiate_across, differentiate_along


class Operators(NamedTuple):
    """The damping is multiplied by a mode's `speeds` (mode, x and y) in m/s.

    The weights, in m, integrate over the nodes; those in x are padded with zeros to whole blocks.
    """

    in_x: Along
    in_y: Across
    speeds: Array
    weights_x: Array
    weights_y: Array


@kernel
def advance_modes(
    equations: Equations, operators: Operators, work: RowWork, damping: Array,
    state: Array, base: Array, h: float, out: Array, forcing: Array, losses: Array,
) -> None:  # fmt: skip
    """The equations of `Equations` with damping, away from the boundary condition. Fields are as in `State`.

    Mode 0 only gets its nonlinear term, as `forcing` (2, rows, nx + 1) in m/s². `damping` is scratch like
    `work.terms`. `losses` (2, LANES) gains the energy in m⁴/s³ that damping takes, and that B_ψ takes.
    """
    flow, f, step = splat(equations.mean_flow), splat(equations.coriolis), splat(h)
    for row in range(len(operators.weights_y)):
        j = HALO + row
        for n in range(len(state)):
            mine = n > 0 and equations.first <= n < equations.stop
            for q in range(3 if n else 2) if mine or equations.nonlinear else range(0):
                place = term(n - equations.first, q) if mine else -1
                at, (speed_x, speed_y) = slot(n, q, VALUE), operators.speeds[n]
                soon = state[n, q, j + HALO], base[n, q, j], out[n, q, j]
                differentiate_along(
                    operators.in_x,
                    state[n, q, j],
                    speed_x,
                    work.slots,
                    at,
                    damping,
                    place,
                    soon if mine else (soon[0], soon[0], soon[0]),
                )
                differentiate_across(operators.in_y, state[n, q], row, 0, speed_y, work.slots, at, damping, place)
        if equations.nonlinear:
            advect_row(work)
        if equations.first == 0:
            for block in range(len(work.terms)):
                for q in range(2):
                    store_within(forcing[q, j], block * LANES, splat(0.0) - load(work.terms, (block, term(0, q))))
        for n in range(max(equations.first, 1), equations.stop):
            own, c, frequency = n - equations.first, equations.speeds[n], equations.frequency
            from_psi, to_psi, per_square = splat(c / frequency), splat(c * frequency), splat(frequency**-2)
            out_u, out_v, out_psi = out[n, U, j], out[n, V, j], out[n, PSI, j]
            damped = converted = splat(0.0)
            for block in range(len(work.slots)):
                i, slots, terms, damps = block * LANES, work.slots[block], work.terms[block], damping[block]
                u, v = load(slots, slot(n, U, VALUE)), load(slots, slot(n, V, VALUE))
                u_x, psi_x = load(slots, slot(n, U, D_X)), load(slots, slot(n, PSI, D_X))
                damp_u, damp_v = load(damps, term(own, U)), load(damps, term(own, V))
                damp_psi, b_psi = load(damps, term(own, PSI)), load(terms, term(own, PSI))

                u_t = f * v - flow * u_x + from_psi * psi_x - load(terms, term(own, U)) - damp_u
                v_t = from_psi * load(slots, slot(n, PSI, D_Y)) - f * u - flow * load(slots, slot(n, V, D_X))
                v_t -= load(terms, term(own, V)) + damp_v
                psi_t = to_psi * (u_x + load(slots, slot(n, V, D_Y))) - flow * psi_x - b_psi - damp_psi

                store_within(out_u, i, load(base, (n, U, j, i)) + step * u_t)
                store_within(out_v, i, load(base, (n, V, j, i)) + step * v_t)
                store_within(out_psi, i, load(base, (n, PSI, j, i)) + step * psi_t)
                weight, buoyancy = load(operators.weights_x, i), per_square * load(slots, slot(n, PSI, VALUE))
                damped += weight * (u * damp_u + v * damp_v + buoyancy * damp_psi)
                converted += weight * buoyancy * b_psi
            store(losses, (0, 0), load(losses, (0, 0)) + splat(operators.weights_y[row]) * damped)
            store(losses, (1, 0), load(losses, (1, 0)) + splat(operators.weights_y[row]) * converted)


@kernel
def combine_stages(start: Array, second: Array, third: Array, fourth: Array) -> None:
    """second = start + Δt (k₁ + 2 k₂ + 2 k₃) / 6, recovered from the stage values so that no tendency is stored."""
    for i in range(len(start)):
        y = start[i]
        second[i] = y + ((second[i] - y) + 2 * (third[i] - y) + (fourth[i] - y)) * (1 / 3)
