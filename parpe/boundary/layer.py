"""The kernels of one block of the ring: the linear equations of modes n ≥ 1, with a matched layer or relaxation.

With q = (u, v, ψ), they read q_t + F_x + F_y = Coriolis - damping, where F_x = A q_x and F_y = B q_y include the
penalties at the block's edges. A matched layer of rate σ replaces F_x by F_x + σβ A q - X, where

    X_t + (σ + α) X = σ F_x + σβ (σ + α) A q.

β = Ū / (c² - Ū²) is Hu's shift of time with x, without which waves that run against the flow would grow. α moves the
pole off zero frequency, against late growth. Along a supercritical flow, X is carried with it, for the same reason as β.
"""

from typing import NamedTuple

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.jit import kernel
from parpe.mesh.bands import Band, add_along_x, add_along_y, clear
from parpe.mesh.equations import Equations
from parpe.mesh.lanes import LANES, load, splat, store, store_within


class Direction(NamedTuple):
    """axis: U or V. drift: the mean flow along it. rates: see `Ring.strengths`.

    For both ends: 1 / weight in 1/m, or 0 where another strip goes on; and `Condition.CENTRING`.
    """

    axis: int
    drift: float
    derivative: Band
    damping: Band
    ends: Array
    centring: Array
    rates: Array


class Block(NamedTuple):
    across: Direction
    along: Direction


@kernel
def advance_block(
    equations: Equations, block: Block, shift: float, state: Array, low: Array, high: Array, first: Array, last: Array,
    base: Array, h: float, out: Array, scratch: Array,
) -> None:  # fmt: skip
    """out = base + h · tendency(state), all (my modes, variable, across, along with halos).

    low, high, first, last (my modes, 3, point): the neighbours across and along. `shift` is α / c in 1/m.
    """
    across, along = block
    nodes, length, frequency = state.shape[2], state.shape[3] - 2 * HALO, equations.frequency
    normal, tangential, losses, rates = scratch[0], scratch[1], scratch[2], scratch[3, 0]
    for n in range(max(equations.first, 1), equations.stop):
        own, c = n - equations.first, equations.speeds[n]
        for k in range(nodes):
            here = state[own, :, k, HALO:]
            for q in range(3):
                for rows in (normal, tangential, losses):
                    clear(rows[q, : length + 2 * HALO])
                add_along_y(across.derivative, k, state[own, q], 1.0, normal[q, : length + HALO])
                add_along_y(across.damping, k, state[own, q], c + abs(across.drift), losses[q, : length + HALO])
                add_along_x(along.derivative, state[own, q, k], 1.0, tangential[q, HALO:])
                add_along_x(along.damping, state[own, q, k], c + abs(along.drift), losses[q, HALO:])
            _to_flux(across, c, frequency, normal, length)
            _to_flux(along, c, frequency, tangential, length)
            for end in range(2):
                if k == end * (nodes - 1):
                    for i in range(length):
                        _penalise(across, end, c, frequency, here, i, (high if end else low)[own, :, i], normal)
                if along.ends[end]:
                    _penalise(along, end, c, frequency, here, end * (length - 1), (last if end else first)[own, :, k], tangential)

            if state.shape[1] == 3:
                for q in range(3):
                    for i in range(length):
                        rate = (across.rates[k] if q != along.axis else 0.0) + (along.rates[i] if q != across.axis else 0.0)
                        losses[q, HALO + i] += rate * here[q, i]
            else:
                for i in range(length):
                    rates[i] = across.rates[k]
                _stretch(across, c, frequency, shift * c, rates, state[own], base[own], h, out[own], k, 3, normal)
                if abs(along.drift) >= c:
                    _carry_along(along, state[own], h, out[own], k)
            if state.shape[1] == 9:
                _stretch(along, c, frequency, shift * c, along.rates, state[own], base[own], h, out[own], k, 6, tangential)
            for q in range(3):
                turning = splat(equations.coriolis * ((q == U) - (q == V)))
                for i in range(HALO, HALO + length, LANES):
                    change = turning * load(state, (own, V * (q == U), k, i)) - load(losses, (q, i))
                    change -= load(normal, (q, i)) + load(tangential, (q, i))
                    store_within(out[own, q, k, : HALO + length], i, load(base, (own, q, k, i)) + splat(h) * change)


@kernel
def _to_flux(direction: Direction, c: float, frequency: float, rows: Array, length: int) -> None:
    """Multiply derivatives (3, along with halo) by A or B."""
    axis, drift = direction.axis, splat(direction.drift)
    for i in range(HALO, HALO + length, LANES):
        velocity, psi = load(rows, (axis, i)), load(rows, (PSI, i))
        store(rows, (axis, i), drift * velocity - splat(c / frequency) * psi)
        store(rows, (1 - axis, i), drift * load(rows, (1 - axis, i)))
        store(rows, (PSI, i), drift * psi - splat(c * frequency) * velocity)


@kernel
def _penalise(
    direction: Direction, end: int, c: float, frequency: float, here: Array, i: int, outside: Array, flux: Array
) -> None:
    axis, inward, weight = direction.axis, 1 - 2 * end, direction.ends[end]
    miss, miss_p = here[axis, i] - outside[axis], (here[PSI, i] - outside[PSI]) / frequency
    eased = direction.centring[end] * (abs(direction.drift) < c)
    fast = 0.5 * weight * (max(inward * (direction.drift + c), 0.0) - eased * abs(direction.drift + c)) * (miss - miss_p)
    slow = 0.5 * weight * (max(inward * (direction.drift - c), 0.0) - eased * abs(direction.drift - c)) * (miss + miss_p)
    flux[axis, HALO + i] += slow + fast
    flux[1 - axis, HALO + i] += weight * max(inward * direction.drift, 0.0) * (here[1 - axis, i] - outside[1 - axis])
    flux[PSI, HALO + i] += frequency * (slow - fast)


@kernel
def _stretch(
    direction: Direction, c: float, frequency: float, alpha: float, rates: Array, state: Array, base: Array, h: float,
    out: Array, k: int, auxiliary: int, flux: Array,
) -> None:  # fmt: skip
    """σ = rate · (c² - Ū²) / c absorbs alike at any Mach number below 1. Above it, nothing comes back upstream anyway."""
    length, drift = state.shape[2] - 2 * HALO, direction.drift
    subcritical = abs(drift) < c
    to_sigma, to_shift = splat(subcritical * (c - drift * drift / c)), splat(subcritical * drift / c)
    for q in range(3):
        partner = direction.axis if q == PSI else PSI
        coupling = splat(-c * frequency if q == PSI else -c / frequency * (q == direction.axis))
        for i in range(HALO, HALO + length, LANES):
            rate, memory, derivative = load(rates, i - HALO), load(state, (auxiliary + q, k, i)), load(flux, (q, i))
            shifted = to_shift * rate * (splat(drift) * load(state, (q, k, i)) + coupling * load(state, (partner, k, i)))
            change = to_sigma * rate * derivative + (to_sigma * rate + splat(alpha)) * (shifted - memory)
            store_within(out[auxiliary + q, k, : HALO + length], i, load(base, (auxiliary + q, k, i)) + splat(h) * change)
            store(flux, (q, i), derivative + shifted - memory)


@kernel
def _carry_along(along: Direction, state: Array, h: float, out: Array, k: int) -> None:
    """Advect the auxiliary variables with the mean flow. Nothing comes from upstream."""
    end = int(along.drift < 0)
    inflow = HALO + end * (state.shape[2] - 2 * HALO - 1)
    for q in range(3, 6):
        add_along_x(along.derivative, state[q, k], -h * along.drift, out[q, k, HALO:])
        add_along_x(along.damping, state[q, k], -h * abs(along.drift), out[q, k, HALO:])
        out[q, k, inflow] -= h * abs(along.drift) * along.ends[end] * state[q, k, inflow]
