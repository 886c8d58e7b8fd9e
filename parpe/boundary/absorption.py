"""The terms by which a layer absorbs modes n ≥ 1: those of a perfectly matched layer, and a sponge's.

They act on the departure d = q - g from the boundary data. Across a west or east layer, with the flux F = A d_x,

    q_t gains  X - σβ A d - γ d - r (d_u, 0, d_ψ),        X_t + (σ + α) X = σ F + σβ (σ + α) A d,

and likewise along y. X is the layer's memory, and r a sponge's relaxation. β = Ū / (c² - Ū²) is Hu's shift of time with x,
without which waves that run against the flow would grow. α moves the pole off zero frequency, against late growth. Along a
supercritical flow, X is carried with it, for the same reason as β.

Where f changes with y, short Rossby waves carry their energy against their phase along x, and the layer would amplify
them. So α is then at least their frequency, and the plain decay γ outweighs what is left.

A south or north layer has no memory of u, on which F does not depend there.

The kernel takes F from q. The part of g is taken off with all its other tendencies; see `schemes.high_order.data_term`.
"""

from typing import Any, NamedTuple

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.background.background import Coefficients, local_mode, mode_of
from parpe.dynamics.equations import flux
from parpe.dynamics.problem import Equations
from parpe.dynamics.relief import Coupling, at_local_speed, speed_ratio
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.rows import (
    D_X,
    D_Y,
    Place,
    Row,
    Three,
    derivative,
    fetch_soon,
    lines_of,
    read,
    read_line,
    term_of,
    write,
    write_line,
)
from parpe.kernels.stencils import Along, differentiate_along, target_in
from parpe.mesh.state import Update

_SIGMA, _SIGMA_BETA, _ALPHA, _DECAY, _RELAXATION = range(5)  # as in `condition.Profile`


class Absorption(NamedTuple):
    """What the kernel knows of my tile's layers in one stage, for my modes that carry waves.

    The west and east ones lie in these `blocks` of a row, whose `rates_x` are (wave, block, ·). In the south and north ones, a
    row has its place in `rates_y` (wave, place, rate) among the `places`; other rows have -1.
    The memories are (row or place, wave, variable, column), of those first waves that are matched.
    `data` is g, like `State.fields`. The `background` has the mean flow over relief too.
    """

    blocks: Array
    rates_x: Array
    places: Array
    rates_y: Array
    memory_x: Update
    memory_y: Update
    data: Array | None
    background: Coefficients


@inlined
def absorb_row(
    equations: Equations, layers: Absorption | None, coupling: Coupling | None, row: Row, update: Update, at: Place
) -> None:
    """One row of a wave in `update.out` gains h times the terms above, and its memory is advanced. `row` has its slopes."""
    if layers is None:
        return
    _across_x(equations, layers, coupling, row, update, at)
    if layers.places[at.j - HALO] >= 0:
        _across_y(equations, layers, coupling, row, update, at)


@inlined
def _across_x(
    equations: Equations, layers: Absorption, coupling: Coupling | None, row: Row, update: Update, at: Place
) -> None:
    (n, j, slot, _), memory = at, layers.memory_x
    deepest, out, wave = mode_of(layers.background, n), lines_of(update.out[n], j), n - max(equations.first, 1)
    if wave < memory.now.shape[1]:
        _fetch_memory(memory, j - HALO + 1, wave)
    for place in range(len(layers.blocks)):
        block, rates = layers.blocks[place], layers.rates_x[wave, place]
        d, relaxation = _departure(layers.data, update.now, n, j, block), read_line(rates, _RELAXATION)
        loss = read_line(rates, _DECAY) * d + relaxation * Fields(d.u, ABSENT.v, d.psi)
        if wave < memory.now.shape[1]:
            # The row has the slope of c ψ / c̄, and c does not change across a layer.
            ratio, per_ratio = speed_ratio(coupling, j - HALO, block, n)
            mode, slope = local_mode(deepest, ratio), derivative(row, block, slot, D_X)
            plain, sigma = flux(mode, U, Fields(slope.u, slope.v, per_ratio * slope.psi)), read_line(rates, _SIGMA)
            stretch = read_line(rates, _SIGMA_BETA) * flux(mode, U, d) - read(_three(memory.now[j - HALO, wave]), place)
            memory_t = sigma * plain + (sigma + read_line(rates, _ALPHA)) * stretch
            base = read(_three(memory.base[j - HALO, wave]), place)
            write(_three(memory.out[j - HALO, wave]), place, base + update.h * memory_t)
            loss += stretch
        write(out, block, read(out, block) - update.h * loss)


@inlined
def _across_y(
    equations: Equations, layers: Absorption, coupling: Coupling | None, row: Row, update: Update, at: Place
) -> None:
    (n, j, slot, _), memory = at, layers.memory_y
    mode, out, wave = mode_of(equations.background, n), lines_of(update.out[n], j), n - max(equations.first, 1)
    place = layers.places[j - HALO]
    rates = layers.rates_y[wave, place]
    sigma, alpha, decay, relaxation = rates[_SIGMA], rates[_ALPHA], rates[_DECAY], rates[_RELAXATION]
    for block in range(row.blocks if decay or relaxation else 0):
        d = _departure(layers.data, update.now, n, j, block)
        write(out, block, read(out, block) - update.h * (decay * d + relaxation * Fields(ABSENT.u, d.v, d.psi)))
    if wave < memory.now.shape[1]:
        _fetch_memory(memory, place + 1, wave)
        now, base, later = _two(memory.now[place, wave]), _two(memory.base[place, wave]), _two(memory.out[place, wave])
        for block in range(row.blocks):
            plain = flux(mode, V, derivative(row, block, slot, D_Y))
            plain = at_local_speed(coupling, j - HALO, block, n, plain)
            remembered = Fields(ABSENT.u, read_line(now[0], block), read_line(now[1], block))
            _add_two(base, later, block, update.h * (sigma * plain - (sigma + alpha) * remembered))
            _add_two((out[V], out[PSI]), (out[V], out[PSI]), block, update.h * remembered)


@kernel
def carry_memory(
    stencil: Along, row: Row, memory: Update, waves: Array, drift: float, inflow: tuple[int, float]
) -> None:
    """X_t of these waves in the south and north layers gains -Ū X_x and damping.

    `inflow` is the column that the flow enters by, and the rate in 1/s at which X is drawn to zero there.
    """
    for place in range(len(memory.now)):
        for wave in waves:
            now, out = _two(memory.now[place, wave]), _two(memory.out[place, wave])
            for variable in range(2):
                differentiate_along(stencil, now[variable], abs(drift), target_in(row, 0, V + variable, 0), out)
                out[variable][inflow[0]] -= memory.h * inflow[1] * now[variable][inflow[0]]
            for block in range(row.blocks):
                loss = drift * derivative(row, block, 0, D_X) + term_of(row.damping, block, 0)
                _add_two(out, out, block, -memory.h * loss)


@inlined
def _fetch_memory(memory: Update, row: int, wave: int) -> None:
    for variable in range(memory.now.shape[2]):
        fetch_soon(memory.now[row, wave, variable])
        fetch_soon(memory.base[row, wave, variable])
        fetch_soon(memory.out[row, wave, variable])


@inlined
def _departure(data: Array | None, now: Array, n: int, j: int, block: int) -> Fields:
    if data is None:
        return read(lines_of(now[n], j), block)
    return read(lines_of(now[n], j), block) - read(lines_of(data[n], j), block)


@inlined
def _three(lines: Array) -> Three:
    return lines[0], lines[1], lines[2]


@inlined
def _two(lines: Array) -> tuple[Array, Array]:
    """Those of v and ψ."""
    return lines[0], lines[1]


@inlined
def _add_two(base: Any, out: Any, block: int, q: Fields) -> None:
    """out = base + q, for v and ψ."""
    write_line(out[0], block, read_line(base[0], block) + q.v)
    write_line(out[1], block, read_line(base[1], block) + q.psi)
