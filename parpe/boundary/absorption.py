"""The terms by which a layer absorbs modes n ≥ 1: those of a perfectly matched layer, and a sponge's.

They act on the departure d = q - g from the boundary data. Across a west or east layer, with the flux F = A d_x,

    q_t gains  X - σβ A d - γ d - r (d_u, 0, d_ψ),        X_t + (σ + α) X = σ F + σβ (σ + α) A d,

and likewise along y. X is the layer's memory, and r a sponge's relaxation. β = Ū / (c² - Ū²) is Hu's shift of time with x,
without which waves that run against the flow would grow. α moves the pole off zero frequency, against late growth. Along a
supercritical flow, X is carried with it, for the same reason as β.

Where f changes with y, short Rossby waves carry their energy against their phase along x, and the layer would amplify
them. So α is then at least their frequency, and the plain decay γ outweighs what is left.

The kernel takes F from q. The part of g is taken off with all its other tendencies; see `schemes.high_order.data_term`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import HALO, OVERRUN, Array, U, V
from parpe.background.background import Mode, mode_of
from parpe.boundary.condition import Profile
from parpe.case.settings import SIDES
from parpe.dynamics.equations import flux
from parpe.dynamics.problem import Equations, Problem
from parpe.dynamics.relief import Coupling, at_local_speed
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import Fields
from parpe.kernels.rows import (
    D_X,
    D_Y,
    VALUE,
    Row,
    add_to_point,
    blockwise,
    derivative,
    lines_of,
    new_row,
    read,
    read_line,
    read_point,
    term_of,
    write,
)  # fmt: skip
from parpe.kernels.stencils import Along, differentiate_along, target_in
from parpe.mesh.differences import node_weights
from parpe.mesh.state import Piece, Stage, State, Update
from parpe.mesh.window import strip_piece
from parpe.parallel.tiles import exchange_halos

_RATES = len(Profile._fields)


class Absorption(NamedTuple):
    """What the kernel knows of my tile's layers in one stage. The rates are `Profile`'s, of my modes that carry waves.

    The west and east ones lie in these `blocks` of a row, whose `rates_x` are (mode, block, ·). In the south and north ones, a
    row has its place in `rates_y` (mode, place, rate) among the `places`; other rows have -1.
    The memories are (row or place, mode, 3, column). `data` is g, like `State.fields`.
    """

    blocks: Array
    rates_x: Array
    places: Array
    rates_y: Array
    memory_x: Update
    memory_y: Update
    data: Array | None


class LayerMemory:
    """Lays out the memory of my tile's layers, as the first `size` numbers of `State.outer`. Collective along the tiles."""

    def __init__(self, problem: Problem, profiles: dict[int, Profile]) -> None:
        self._problem, tile, self._waves = problem, problem.tile, problem.layout.modes[problem.own_waves]
        self._widths = {
            side: len(np.trim_zeros(np.any(profile, axis=(0, 1)), "f")) for side, profile in profiles.items()
        }
        rates = [np.zeros((_RATES, len(self._waves), count)) for count in (tile.width, len(tile.rows))]
        is_used = [np.zeros(each.shape[-1], bool) for each in rates]
        for side in (side for side in profiles if tile.has_sides[side]):
            (axis, end), width = divmod(side, 2), self._widths[side]
            outermost = np.s_[len(is_used[axis]) - width :] if end else np.s_[:width]
            rates[axis][..., outermost] = np.array(profiles[side])[:, self._waves, ::-1][..., :width][
                ..., :: 1 - 2 * end
            ]
            is_used[axis][outermost] = True
        in_blocks = blockwise(is_used[U][None, None])[0]
        self._blocks = np.flatnonzero(in_blocks.any(axis=1))
        self._rates = (
            np.ascontiguousarray(blockwise(rates[U])[:, self._blocks]),
            rates[V][..., is_used[V]].transpose(1, 2, 0).copy(),
        )
        self._places = np.where(is_used[V], np.cumsum(is_used[V]) - 1, -1)
        self._columns = np.flatnonzero(in_blocks[self._blocks])  # of the memory, those that lie in a layer
        self._shapes = (
            (len(tile.rows), len(self._waves), 3, in_blocks[self._blocks].size),
            (int(is_used[V].sum()), len(self._waves), 3, in_blocks.size),
        )
        self.size = sum(map(math.prod, self._shapes)) + 2 * OVERRUN
        speeds = problem.background.wave_speeds()[self._waves]
        self._carried = np.flatnonzero((speeds <= abs(problem.background.mean_flow)) & is_used[V].any())
        self._row = new_row(tile.width, 1, 1)

    def _memories(self, state: State) -> list[Array]:
        ends = OVERRUN + np.cumsum([0, *map(math.prod, self._shapes)])
        return [state.outer[start:stop].reshape(shape) for start, stop, shape in zip(ends, ends[1:], self._shapes)]

    def in_stage(self, stage: Stage, data: Array | None) -> Absorption:
        now, base, out = map(self._memories, (stage.now, stage.base, stage.out))
        in_x, in_y = (Update(now[axis], base[axis], stage.h, out[axis]) for axis in (U, V))
        return Absorption(self._blocks, self._rates[U], self._places, self._rates[V], in_x, in_y, data)

    def carry(self, memory: Update, stencil: Along) -> None:
        """The south and north layers' memory of the supercritical modes goes with the mean flow. Nothing comes from upstream."""
        if not len(self._carried):
            return
        tile, drift = self._problem.tile, self._problem.background.mean_flow
        if tile.panels > 1:
            columns = memory.now[..., : tile.width].swapaxes(-1, -2)
            exchange_halos(self._problem.layout.in_x, columns, HALO, tile.grid.periodic_x, tile.own)
        inflow, thickness = (tile.width - 1) * (drift < 0), node_weights(tile.grid.axes[U], 6)[0] * tile.grid.dx
        penalty = tile.has_sides[drift < 0] * abs(drift) * tile.metrics[U][inflow] / thickness
        _carry(stencil, self._row, memory, self._carried, drift, (inflow, penalty))

    def memory(self, state: State) -> dict[str, Piece]:
        """Views for a checkpoint, as (wave, 3, y, x)."""
        tile, pieces, waves = self._problem.tile, {}, self._problem.background.modes.count - 1
        in_x, in_y = (np.moveaxis(each, 0, 2) for each in self._memories(state))
        for side, width in self._widths.items() if waves else ():
            (axis, end), mine = divmod(side, 2), width * tile.has_sides[side]
            if axis == U:
                first = self._columns[-mine * end] if mine else 0
                values = in_x[..., first : first + mine]
            else:
                values = in_y[:, :, (in_y.shape[2] - mine) * end :, : tile.width][:, :, :mine]
            pieces[f"memory_{SIDES[side]}"] = strip_piece(
                tile, axis, values, width, (self._waves.start - 1, 0), (waves, 3)
            )
        return pieces


@inlined
def absorb_row(
    equations: Equations, layers: Absorption | None, coupling: Coupling | None, row: Row, update: Update, j: int
) -> None:
    """Row j of my waves in `update.out` gains h times the terms above, and their memory is advanced. `row` has their slopes."""
    if layers is None:
        return
    k, first = j - HALO, max(equations.first, 1)
    for wave in range(equations.stop - first):
        n = first + wave
        mode, out, own = mode_of(equations.background, n), lines_of(update.out[n], j), n - equations.first
        memory = _lines(layers.memory_x, k, wave)
        for place in range(len(layers.blocks)):
            block, table = layers.blocks[place], layers.rates_x[wave, place]
            rates = (
                read_line(table, 0),
                read_line(table, 1),
                read_line(table, 2),
                read_line(table, 3),
                read_line(table, 4),
            )
            plain = at_local_speed(coupling, k, block, own, flux(mode, U, derivative(row, block, n, D_X)))
            gain = _absorb(mode, U, rates, (_departure(layers.data, row, n, j, block), plain), memory, place)
            write(out, block, read(out, block) + update.h * gain)
        if layers.places[k] >= 0:
            memory, line = _lines(layers.memory_y, layers.places[k], wave), layers.rates_y[wave, layers.places[k]]
            alike = line[0], line[1], line[2], line[3], line[4]
            for block in range(row.blocks):
                plain = at_local_speed(coupling, k, block, own, flux(mode, V, derivative(row, block, n, D_Y)))
                gain = _absorb(mode, V, alike, (_departure(layers.data, row, n, j, block), plain), memory, block)
                write(out, block, read(out, block) + update.h * gain)


@inlined
def _lines(memory: Update, row: int, wave: int) -> tuple[Any, Any, float, Any]:
    now, base, out = memory.now[row, wave], memory.base[row, wave], memory.out[row, wave]
    return (now[0], now[1], now[2]), (base[0], base[1], base[2]), memory.h, (out[0], out[1], out[2])


@inlined
def _departure(data: Array | None, row: Row, n: int, j: int, block: int) -> Fields:
    if data is None:
        return derivative(row, block, n, VALUE)
    return derivative(row, block, n, VALUE) - read(lines_of(data[n], j), block)


@inlined
def _absorb(mode: Mode, axis: int, rates: Any, given: tuple[Fields, Fields], memory: Any, block: int) -> Fields:
    """What q_t gains, `given` d and F. It advances one block of the memory."""
    (sigma, sigma_beta, alpha, decay, relaxation), (d, plain), (now, base, h, out) = rates, given, memory
    stretch = sigma_beta * flux(mode, axis, d) - read(now, block)
    write(out, block, read(base, block) + h * (sigma * plain + (sigma + alpha) * stretch))
    relaxed = Fields((axis == U) * 1.0 * d.u, (axis == V) * 1.0 * d.v, d.psi)
    return -(stretch + decay * d + relaxation * relaxed)


@kernel
def _carry(stencil: Along, row: Row, memory: Update, waves: Array, drift: float, inflow: tuple[int, float]) -> None:
    """X_t gains -Ū X_x and damping. `inflow` is the column that the flow enters by, and its penalty in 1/s."""
    for place in range(len(memory.now)):
        for wave in waves:
            now, _, h, out = _lines(memory, place, wave)
            for field in range(3):
                differentiate_along(stencil, now[field], abs(drift), target_in(row, 0, field, 0), out)
            for block in range(row.blocks):
                loss = drift * derivative(row, block, 0, D_X) + term_of(row.damping, block, 0)
                write(out, block, read(out, block) - h * loss)
            miss = read_point(memory.now[place, wave, :, inflow[0]])
            add_to_point(memory.out[place, wave, :, inflow[0]], -h * inflow[1] * miss)
