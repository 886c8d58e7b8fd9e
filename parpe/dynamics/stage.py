"""The kernels of one Runge-Kutta stage of the high-order scheme: out = base + h · tendency(state)."""

from typing import NamedTuple

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.dynamics.advection import RowWork, advect_row
from parpe.jit import kernel
from parpe.mesh.equations import Equations
from parpe.mesh.lanes import LANES, load, splat, store, store_within
from parpe.mesh.slots import D_X, D_Y, VALUE, slot, term
from parpe.mesh.stencils import Across, Along, differentiate_across, differentiate_along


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
        _differentiate(equations, operators, work.slots, damping, state, row, base, out)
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
def _differentiate(
    equations: Equations,
    operators: Operators,
    slots: Array,
    damping: Array,
    state: Array,
    row: int,
    base: Array,
    out: Array,
) -> None:
    """One row's values and derivatives of the modes that are needed, and the damping of my own n ≥ 1.

    `base` and `out` are only fetched into the cache.
    """
    j = HALO + row
    for n in range(len(state)):
        mine = n > 0 and equations.first <= n < equations.stop
        if not (mine or equations.nonlinear):
            continue
        speed_x, speed_y = operators.speeds[n]
        for q in range(3 if n else 2):
            at, place = slot(n, q, VALUE), term(n - equations.first, q) if mine else -1
            ahead = state[n, q, j + HALO]
            soon = (ahead, base[n, q, j], out[n, q, j]) if mine else (ahead, ahead, ahead)
            differentiate_along(operators.in_x, state[n, q, j], speed_x, slots, at, damping, place, soon)
            differentiate_across(operators.in_y, state[n, q], row, 0, speed_y, slots, at, damping, place)


@kernel
def combine_stages(q1: Array, q2: Array, q3: Array, q4: Array) -> None:
    """q3 = q₁ + Δt (F(q₁) + 2 F(q₂) + 2 F(q₃)) / 6 on flat arrays, from the stages, so that no tendency is stored."""
    for i in range(len(q1)):
        start = q1[i]
        q3[i] = start + ((q2[i] - start) + 2 * (q3[i] - start) + (q4[i] - start)) * (1 / 3)
