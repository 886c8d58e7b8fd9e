"""What a sloping bottom adds to the equations: it passes energy from each mode to all others.

Over relief a state holds each amplitude times √(H / greatest depth), so that its energy is the same sum of squares as
in a flat sea. With the pressure q_n = -c_n ψ_n / N₀, the bottom term r = -ψ_0 / N₀ and the climb g_n = ∇H · u_n,

    ∂u_n/∂t + f k × u_n = -∇q_n + ∇H (l_n r - Σ G_nm q_m),
    ∂q_n/∂t / c_n²      = -∇·u_n + Σ G_mn g_m,
    ∂r/∂t               = -Σ l_m g_m.

A lid term is coupled as r is, by lifts of its own. G and the lifts l are those of `vertical.local_modes`.
The terms in ∇H do no work on the whole, at any one point.
The kernels add the rest as in a flat sea: they differentiate c_n ψ_n / c̄_n, where c̄_n is the speed at the greatest
depth, and multiply ψ's tendency by c_n / c̄_n. That keeps the energy too.
"""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.background.background import Background
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import Fields
from parpe.kernels.rows import (
    Three,
    add_to_block,
    blockwise,
    fetch_block,
    fetch_soon,
    in_single_precision,
    larger,
    lines_of,
    new_blocks,
    padded,
    read,
    read_line,
    set_block,
    total,
    write,
    write_line,
)
from parpe.mesh.state import Update
from parpe.mesh.tile import Tile
from parpe.vertical.columns import Columns

_REACH = 2 * HALO + 1  # rows, of the stencil on a side


class Coupling(NamedTuple):
    """For my modes, from `first` on, of so many `modes` in all. The coefficients are `blockwise`.

    pressures (mode): q_n / ψ_n at the greatest depth, in m. slopes: H_x and H_y. ratios: c_n / c̄_n, with the halos.
    exchanges: the antisymmetric part of G in 1/m, for each pair n < m at place m (m - 1) / 2 + n. The rest is -b bᵀ / 2.
    bottoms: b_n in 1/√m. The `lifts` and any `lid_lifts` are in 1/s.
    climbs: g_0 of each part of the tide and the mean flow in m/s, of which a stage has the `factors`.
    areas: integrate over the domain, in m². works (part): gains the work of the form drag on each part, in m⁴/s³.
    force (row, column): gets the bracket that multiplies ∇H in mode 0's equation, in m/s².
    weighted (my modes, rows, columns): holds c_n ψ_n / c̄_n, laid out like the state's ψ.
    """

    first: int
    modes: int
    frequency: float
    pressures: Array
    slopes: Array
    ratios: Array
    exchanges: Array
    bottoms: Array
    lifts: Array
    lid_lifts: Array
    climbs: Array
    factors: Array
    areas: Array
    works: Array
    force: Array
    weighted: Array
    scratch: Array


def coupling_of(background: Background, tile: Tile, mine: range, climbs: Array, areas: Array) -> Coupling:
    """`climbs` is (part, row, column), and `areas` (row, column).

    Reading the coefficients takes most of the kernel's time. So those that the energy needs only to be the same in both
    equations are kept in single precision, which is finer than their table.
    """
    assert tile.grid.bathymetry
    depths, slopes = tile.mine(tile.grid.bathymetry.depths), tile.mine(tile.grid.bathymetry.slopes)
    columns, frequency = background.local_basis.columns(depths), background.frequency
    tables, count = columns.modes.tables, columns.modes.count
    later, earlier = np.tril_indices(count, -1)
    pairs = tables.exchanges[:, earlier, later]
    # A row at a time, since this is by far the largest array.
    rows = (in_single_precision(Columns(columns.modes, row).look_up(pairs) / row) for row in depths[:, None])
    lid_lifts = tables.lid_lifts[:, : None if columns.modes.has_ends else 0]
    return Coupling(
        mine.start, count, frequency, -background.basis.speeds(np.array(background.modes.depth)) / frequency, blockwise(slopes),
        blockwise(background.basis.speed_ratios(tile.grid.bathymetry.depths[tile.with_halos])), np.concatenate(list(rows)),
        in_single_precision(columns.look_up(tables.bottoms) / np.sqrt(depths)),
        in_single_precision(columns.look_up(tables.lifts)), in_single_precision(columns.look_up(lid_lifts)),
        blockwise(climbs), np.zeros(len(climbs)), padded(areas), np.zeros(len(climbs)), np.zeros(depths.shape),
        tile.zeros(len(mine)), new_blocks(3, max(count, len(climbs))),
    )  # fmt: skip


@inlined
def weigh_ahead(coupling: Coupling | None, now: Array, j: int) -> None:
    """Fills `weighted` as far as the stencils of row j can reach. The rows must come in order."""
    if coupling is None:
        return
    ratios, weighted = coupling.ratios, coupling.weighted
    for ahead in range(0 if j == HALO else j + _REACH, min(j + _REACH + 1, len(ratios))):
        for own in range(len(weighted)):
            n = coupling.first + own
            for block in range(ratios.shape[1]):
                write_line(
                    weighted[own, ahead],
                    block,
                    read_line(ratios[ahead, block], n) * read_line(now[n, PSI, ahead], block),
                )
                fetch_block(ratios[ahead + 1, block], n)
                fetch_block(now[n, PSI, ahead + 1], block)
                fetch_block(weighted[own, ahead + 1], block)


@inlined
def to_differentiate(coupling: Coupling | None, fields: Array, own: int) -> Three:
    """Of one mode's fields (3, rows, columns). It is number `own` among mine."""
    if coupling is None:
        return fields[U], fields[V], fields[PSI]
    return fields[U], fields[V], coupling.weighted[own]


@inlined
def at_local_speed(coupling: Coupling | None, row: int, block: int, n: int, rate: Fields) -> Fields:
    """Of mode n's tendency, which was found with the speed c̄."""
    if coupling is None:
        return rate
    return Fields(rate.u, rate.v, read_line(coupling.ratios[HALO + row, block], n) * rate.psi)


@inlined
def speed_ratio(coupling: Coupling | None, row: int, block: int, n: int) -> tuple[Any, Any]:
    """c_n / c̄_n on a block, and its inverse. Past the row's end the ratio is 0, and its inverse must stay finite."""
    if coupling is None:
        return 1.0, 1.0
    ratio = read_line(coupling.ratios[HALO + row, block], n)
    return ratio, 1.0 / larger(ratio, 1e-10)


@kernel
def couple_row(coupling: Coupling, now: Array, out: Array, h: float, k: int) -> None:
    """My row k of `out` (my modes, 3, rows, columns) gains h times the terms in ∇H. `now` has all modes."""
    j, count = HALO + k, coupling.modes
    pressures, climbs, works = coupling.scratch[0], coupling.scratch[1], coupling.scratch[2]
    for part in range(len(coupling.works)):
        set_block(works, part, 0.0)
    for block in range(coupling.slopes.shape[1]):
        _fetch_coefficients(coupling, k + 1, block)
        fetch_block(now[0, U, j + 1], block)  # no stencil has fetched mode 0
        fetch_block(now[0, V, j + 1], block)
        fetch_block(out[0, PSI, j + 1], block)
        slope_x, slope_y = read_line(coupling.slopes[k, block], U), read_line(coupling.slopes[k, block], V)
        ratios, bottoms, lifts = coupling.ratios[j, block], coupling.bottoms[k, block], coupling.lifts[k, block]

        depth_mean = read(lines_of(now[0], j), block)
        bottom_term = (-1 / coupling.frequency) * depth_mean.psi
        climb_0 = slope_x * depth_mean.u + slope_y * depth_mean.v
        for part in range(len(coupling.factors)):
            climb_0 += coupling.factors[part] * read_line(coupling.climbs[k, block], part)
        pressed, climbed, lifted = 0.0, read_line(bottoms, 0) * climb_0, read_line(lifts, 0) * climb_0
        for m in range(1, count):
            q, half = read(lines_of(now[m], j), block), 0.5 * read_line(bottoms, m)
            pressure, climb = coupling.pressures[m] * read_line(ratios, m) * q.psi, slope_x * q.u + slope_y * q.v
            set_block(pressures, m, pressure)
            set_block(climbs, m, climb)
            pressed += half * pressure
            climbed += half * climb
            lifted += read_line(lifts, m) * climb

        if len(now) > count:
            _couple_lid(coupling, now[count], out, h, (j, k, block))
        for own in range(min(len(out), count - coupling.first)):
            n, lines = coupling.first + own, lines_of(out[own], j)
            of_pressures, of_climbs = _exchange(coupling.exchanges[k, block], n, count, pressures, climbs)
            force = read_line(lifts, n) * bottom_term + read_line(bottoms, n) * pressed - of_pressures
            if n == 0:  # its velocity lives on the faces
                write_line(coupling.force[k], block, force)
                write_line(lines[PSI], block, read_line(lines[PSI], block) + h * coupling.frequency * lifted)
                for part in range(len(coupling.factors)):
                    climb = read_line(coupling.climbs[k, block], part)
                    add_to_block(works, part, read_line(coupling.areas[k], block) * climb * force)
            else:
                squeeze = read_line(bottoms, n) * climbed + of_climbs
                psi_t = -(coupling.frequency**2) * coupling.pressures[n] * read_line(ratios, n) * squeeze
                write(lines, block, read(lines, block) + h * Fields(slope_x * force, slope_y * force, psi_t))
    for part in range(len(coupling.works)):
        coupling.works[part] += coupling.factors[part] * total(read_line(works, part))


@inlined
def _fetch_coefficients(coupling: Coupling, k: int, block: int) -> None:
    fetch_soon(coupling.slopes[k, block])
    fetch_soon(coupling.exchanges[k, block])
    fetch_soon(coupling.bottoms[k, block])
    fetch_soon(coupling.lifts[k, block])
    fetch_soon(coupling.lid_lifts[k, block])
    fetch_soon(coupling.climbs[k, block])


@inlined
def _exchange(exchanges: Array, n: int, count: int, pressures: Array, climbs: Array) -> tuple[Any, Any]:
    """Row n of the antisymmetric matrix, times the pressures and times the climbs of the modes m ≥ 1."""
    of_pressures = of_climbs = 0.0
    for m in range(1, n):
        exchange = read_line(exchanges, n * (n - 1) // 2 + m)
        of_pressures -= exchange * read_line(pressures, m)
        of_climbs -= exchange * read_line(climbs, m)
    place = (n + 1) * n // 2 + n
    for m in range(n + 1, count):
        exchange = read_line(exchanges, place)
        of_pressures += exchange * read_line(pressures, m)
        of_climbs += exchange * read_line(climbs, m)
        place += m
    return of_pressures, of_climbs


@inlined
def _couple_lid(coupling: Coupling, lid: Array, out: Array, h: float, place: tuple[int, int, int]) -> None:
    """On one block, whose climbs are in the scratch. `place` has its row in the state and in the coefficients, and its number."""
    (j, k, block), count = place, coupling.modes
    lifts, slopes, lifted = coupling.lid_lifts[k, block], coupling.slopes[k, block], 0.0
    lid_term = (-1 / coupling.frequency) * read(lines_of(lid, j), block).psi
    for n in range(1, count):
        lifted += read_line(lifts, n) * read_line(coupling.scratch[1], n)
    for n in range(max(coupling.first, 1), coupling.first + len(out)):
        lines = lines_of(out[n - coupling.first], j)
        if n == count:
            write_line(lines[PSI], block, read_line(lines[PSI], block) + h * coupling.frequency * lifted)
        else:
            force = h * read_line(lifts, n) * lid_term
            gain = Fields(read_line(slopes, U) * force, read_line(slopes, V) * force, 0.0)
            write(lines, block, read(lines, block) + gain)


@inlined
def add_coupling(coupling: Coupling | None, update: Update, row: int) -> None:
    """For an update of all modes, in which those of mine that carry waves have been advanced on this row."""
    if coupling is None:
        return
    mine = update.out[coupling.first : coupling.first + len(coupling.weighted)]
    if coupling.first == 0 and len(update.now) == coupling.modes:  # with a lid term, both end terms have been advanced
        j = HALO + row
        for block in range(coupling.slopes.shape[1]):
            write_line(mine[0, PSI, j], block, read_line(update.base[0, PSI, j], block))
    couple_row(coupling, update.now, mine, update.h, row)


@kernel
def couple_rows(coupling: Coupling, now: Array, out: Array, h: float) -> None:
    """As `couple_row`, for all rows."""
    for row in range(out.shape[2] - 2 * HALO):
        couple_row(coupling, now, out, h, row)
