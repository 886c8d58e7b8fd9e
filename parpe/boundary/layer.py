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
from parpe.mesh.characteristics import pulls
from parpe.mesh.equations import Equations
from parpe.mesh.lanes import LANES, load, splat, store, store_within
from parpe.mesh.slots import D_X, D_Y, VALUE, slot, term
from parpe.mesh.stencils import Across, Along, differentiate_across, differentiate_along


class Direction(NamedTuple):
    """axis: U or V. drift: the mean flow along it. rates: see `Ring.strengths`.

    For both ends: 1 / weight in 1/m, or 0 where another strip goes on; and `Condition.CENTRING`.
    """

    axis: int
    drift: float
    ends: Array
    centring: Array
    rates: Array


class Block(NamedTuple):
    """`slots` and `losses` are a row's scratch for four fields, as `mesh.stencils` fills it."""

    across: Direction
    along: Direction
    stencil_across: Across
    stencil_along: Along
    slots: Array
    losses: Array


@kernel
def advance_block(
    equations: Equations, block: Block, shift: float, state: Array, low: Array, high: Array, first: Array, last: Array,
    base: Array, h: float, out: Array,
) -> None:  # fmt: skip
    """out = base + h · tendency(state), all (my modes, variable, across, along with halos).

    low, high, first, last (my modes, 3, point): the neighbours across and along. `shift` is α / c in 1/m.
    """
    across, along, slots, losses = block.across, block.along, block.slots, block.losses
    nodes, length, frequency = state.shape[2], state.shape[3] - 2 * HALO, equations.frequency
    for n in range(max(equations.first, 1), equations.stop):
        own, c = n - equations.first, equations.speeds[n]
        now, start, result = state[own], base[own], out[own]
        for k in range(nodes):
            for q in range(3):
                at, place = slot(0, q, VALUE), term(0, q)
                soon = start[q, k], result[q, k], now[len(now) - 3 + q, k]
                differentiate_along(
                    block.stencil_along, now[q, k], c + abs(along.drift), slots, at, losses, place, soon
                )
                differentiate_across(
                    block.stencil_across, now[q], k, HALO, c + abs(across.drift), slots, at, losses, place
                )
            _to_flux(across.axis, across.drift, c, frequency, slots, D_Y)
            _to_flux(along.axis, along.drift, c, frequency, slots, D_X)
            for end in range(2):
                if k == end * (nodes - 1):
                    _penalise(across, end, c, frequency, now, k, 0, (high if end else low)[own, :, :length], slots, D_Y)
                if along.ends[end]:
                    neighbour = (last if end else first)[own, :, k : k + 1]
                    _penalise(along, end, c, frequency, now, k, end * (length - 1), neighbour, slots, D_X)
            if len(now) == 3:
                _relax(across, along, k, slots, losses)
            else:
                _stretch(across, c, frequency, shift * c, now, start, h, result, k, slots, D_Y)
                if abs(along.drift) >= c:
                    _carry_along(block, now, h, result, k)
            if len(now) == 9:
                _stretch(along, c, frequency, shift * c, now, start, h, result, k, slots, D_X)
            for q in range(3):
                turning, row = splat(equations.coriolis * ((q == U) - (q == V))), result[q, k, : HALO + length]
                for b in range(len(slots)):
                    i = HALO + b * LANES
                    change = turning * load(now, (V * (q == U), k, i)) - load(losses, (b, term(0, q)))
                    change -= load(slots, (b, slot(0, q, D_X))) + load(slots, (b, slot(0, q, D_Y)))
                    store_within(row, i, load(start, (q, k, i)) + splat(h) * change)


@kernel
def _to_flux(axis: int, drift: float, c: float, frequency: float, slots: Array, kind: int) -> None:
    """Multiply the derivatives of that kind by A or B."""
    normal, tangential, buoyancy = slot(0, axis, kind), slot(0, 1 - axis, kind), slot(0, PSI, kind)
    flow, from_psi, to_psi = splat(drift), splat(c / frequency), splat(c * frequency)
    for b in range(len(slots)):
        velocity, psi = load(slots, (b, normal)), load(slots, (b, buoyancy))
        store(slots, (b, normal), flow * velocity - from_psi * psi)
        store(slots, (b, tangential), flow * load(slots, (b, tangential)))
        store(slots, (b, buoyancy), flow * psi - to_psi * velocity)


@kernel
def _penalise(
    direction: Direction, end: int, c: float, frequency: float, state: Array, k: int, start: int, outside: Array,
    slots: Array, kind: int,
) -> None:  # fmt: skip
    """Add to the fluxes of row k, from column `start` on, the pull towards the neighbour (3, point)."""
    normal, tangential, inward, weight = direction.axis, 1 - direction.axis, 1 - 2 * end, direction.ends[end]
    drift, centring, per_frequency = inward * direction.drift, direction.centring[end], 1 / frequency
    for point in range(outside.shape[1]):
        i, flux, lane = HALO + start + point, slots[(start + point) // LANES], (start + point) % LANES
        miss_n = state[normal, k, i] - outside[normal, point]
        miss_t = state[tangential, k, i] - outside[tangential, point]
        miss_p = (state[PSI, k, i] - outside[PSI, point]) * per_frequency
        pull_n, pull_t, pull_p = pulls(drift, inward * c, 0.0, centring, miss_n, miss_t, miss_p)
        flux[slot(0, normal, kind) + lane] += weight * pull_n
        flux[slot(0, tangential, kind) + lane] += weight * pull_t
        flux[slot(0, PSI, kind) + lane] += weight * frequency * pull_p


@kernel
def _relax(across: Direction, along: Direction, k: int, slots: Array, losses: Array) -> None:
    """Row k's losses gain r q. Each direction's rate r, in 1/s, acts on ψ and on the velocity in that direction."""
    for q in range(3):
        rate_across, acts_along = splat(across.rates[k] * (q != along.axis)), splat(1.0 * (q != across.axis))
        for b in range(len(slots)):
            rate = rate_across + acts_along * load(along.rates, b * LANES)
            store(losses, (b, term(0, q)), load(losses, (b, term(0, q))) + rate * load(slots, (b, slot(0, q, VALUE))))


@kernel
def _stretch(
    direction: Direction, c: float, frequency: float, alpha: float, state: Array, base: Array, h: float, out: Array,
    k: int, slots: Array, kind: int,
) -> None:  # fmt: skip
    """Advances X on row k, and stretches the flux of that kind.

    σ = rate · (c² - Ū²) / c absorbs alike at any Mach number below 1. Above it, nothing comes back upstream anyway.
    """
    drift, auxiliary, stop = direction.drift, 3 if kind == D_Y else 6, state.shape[2] - HALO
    subcritical = abs(drift) < c
    to_sigma, to_shift = splat(subcritical * (c - drift * drift / c)), splat(subcritical * drift / c)
    for q in range(3):
        partner, row = direction.axis if q == PSI else PSI, out[auxiliary + q, k, :stop]
        coupling = splat(-c * frequency if q == PSI else -c / frequency * (q == direction.axis))
        for b in range(len(slots)):
            i, rate = HALO + b * LANES, splat(direction.rates[k]) if kind == D_Y else load(direction.rates, b * LANES)
            memory, flux = load(state, (auxiliary + q, k, i)), load(slots, (b, slot(0, q, kind)))
            shifted = (
                to_shift * rate * (splat(drift) * load(state, (q, k, i)) + coupling * load(state, (partner, k, i)))
            )
            change = to_sigma * rate * flux + (to_sigma * rate + splat(alpha)) * (shifted - memory)
            store_within(row, i, load(base, (auxiliary + q, k, i)) + splat(h) * change)
            store(slots, (b, slot(0, q, kind)), flux + shifted - memory)


@kernel
def _carry_along(block: Block, state: Array, h: float, out: Array, k: int) -> None:
    """X_t gains -Ū X_x and damping on row k. Nothing comes from upstream."""
    drift, slots, losses, stop = block.along.drift, block.slots, block.losses, state.shape[2] - HALO
    inflow = stop - 1 if drift < 0 else HALO
    at, place = slot(1, 0, VALUE), term(1, 0)  # the scratch's fourth field
    for q in range(3, 6):
        row = out[q, k, :stop]
        differentiate_along(block.stencil_along, state[q, k], abs(drift), slots, at, losses, place, (row, row, row))
        for b in range(len(slots)):
            change = splat(drift) * load(slots, (b, slot(1, 0, D_X))) + load(losses, (b, place))
            store_within(row, HALO + b * LANES, load(row, HALO + b * LANES) - splat(h) * change)
        row[inflow] -= h * abs(drift) * block.along.ends[int(drift < 0)] * state[q, k, inflow]
