"""The kernels of one Runge-Kutta stage of the high-order scheme: out = base + h · tendency(state)."""

from typing import NamedTuple

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.dynamics.advection import D_X, D_Y, VALUE, RowWork, advect_row, slot, term
from parpe.jit import kernel
from parpe.mesh.bands import TAPS, Band
from parpe.mesh.equations import Equations
from parpe.mesh.lanes import LANES, load, splat, store, store_within


class Operators(NamedTuple):
    """Derivatives in 1/m; damping in 1/m, to be multiplied by a mode's `speeds` (mode, x and y) in m/s.

    The weights, in m, integrate over the nodes; those in x are padded with zeros to whole blocks.
    """

    d_x: Band
    d_y: Band
    damp_x: Band
    damp_y: Band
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
                _along_x(operators, state[n, q, j], n, q, work.slots, damping, place)
                _along_y(operators, state[n, q], row, n, q, work.slots, damping, place)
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
def _along_x(operators: Operators, row: Array, n: int, q: int, slots: Array, damping: Array, place: int) -> None:
    """A row's values and derivatives, and its damping unless `place` is negative."""
    d, damp, speed = operators.d_x, operators.damp_x, operators.speeds[n, 0]
    low, high = max(d.low, damp.low), min(d.high, damp.high)
    if high > low:
        d1, d2, d3 = splat(d.weights[low, 5]), splat(d.weights[low, 6]), splat(d.weights[low, 7])
        outermost = splat(speed * damp.weights[low, 0])
    else:
        low = high = 0
        d1 = d2 = d3 = outermost = splat(0.0)
    for block in range(len(slots)):
        i = block * LANES
        value, w1, e1, w2, e2 = load(row, i), load(row, i - 1), load(row, i + 1), load(row, i - 2), load(row, i + 2)
        w3, e3 = load(row, i - 3), load(row, i + 3)
        store(slots, (block, slot(n, q, VALUE)), value)
        store(slots, (block, slot(n, q, D_X)), d1 * (e1 - w1) + d2 * (e2 - w2) + d3 * (e3 - w3))
        if place >= 0:
            eighth = _eighth_difference(value, e1 + w1, e2 + w2, e3 + w3, load(row, i - 4) + load(row, i + 4))
            store(damping, (block, place), outermost * eighth)
    for edge in range(len(row) - (high - low)):
        i = edge if edge < low else edge + high - low
        near_d, near_damp = row[d.first[i] :], row[damp.first[i] :]
        slope = damped = 0.0
        for tap in range(d.weights.shape[1]):
            slope += d.weights[i, tap] * near_d[tap]
            damped += damp.weights[i, tap] * near_damp[tap]
        slots[i // LANES, slot(n, q, D_X) + i % LANES] = slope
        if place >= 0:
            damping[i // LANES, place + i % LANES] = speed * damped


@kernel
def _along_y(
    operators: Operators, field: Array, row: int, n: int, q: int, slots: Array, damping: Array, place: int
) -> None:
    """A row's derivatives across the rows, and the damping across them added to that along x."""
    d, damp, speed, j = operators.d_y, operators.damp_y, operators.speeds[n, 1], HALO + row
    if max(d.low, damp.low) <= row < min(d.high, damp.high):
        d1, d2, d3 = splat(d.weights[row, 5]), splat(d.weights[row, 6]), splat(d.weights[row, 7])
        outermost = splat(speed * damp.weights[row, 0])
        for block in range(len(slots)):
            i = block * LANES
            s1, n1, s2 = load(field, (j - 1, i)), load(field, (j + 1, i)), load(field, (j - 2, i))
            n2, s3, n3 = load(field, (j + 2, i)), load(field, (j - 3, i)), load(field, (j + 3, i))
            store(slots, (block, slot(n, q, D_Y)), d1 * (n1 - s1) + d2 * (n2 - s2) + d3 * (n3 - s3))
            if place >= 0:
                farthest = load(field, (j - 4, i)) + load(field, (j + 4, i))
                eighth = _eighth_difference(load(field, (j, i)), n1 + s1, n2 + s2, n3 + s3, farthest)
                store(damping, (block, place), load(damping, (block, place)) + outermost * eighth)
        return
    for block in range(len(slots)):
        slope = damped = splat(0.0)
        for tap in range(TAPS):
            slope += splat(d.weights[row, tap]) * load(field, (d.first[row] + tap, block * LANES))
            damped += splat(damp.weights[row, tap]) * load(field, (damp.first[row] + tap, block * LANES))
        store(slots, (block, slot(n, q, D_Y)), slope)
        if place >= 0:
            store(damping, (block, place), load(damping, (block, place)) + splat(speed) * damped)


@kernel
def _eighth_difference(centre: Array, first: Array, second: Array, third: Array, fourth: Array) -> Array:
    """From the sums of the two neighbours at each distance."""
    return fourth - splat(8.0) * third + splat(28.0) * second - splat(56.0) * first + splat(70.0) * centre


@kernel
def combine_stages(start: Array, second: Array, third: Array, fourth: Array) -> None:
    """second = start + Δt (k₁ + 2 k₂ + 2 k₃) / 6, recovered from the stage values so that no tendency is stored."""
    for i in range(len(start)):
        y = start[i]
        second[i] = y + ((second[i] - y) + 2 * (third[i] - y) + (fourth[i] - y)) * (1 / 3)
