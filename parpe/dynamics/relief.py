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
from parpe.kernels.rows import blockwise, lines_of, padded, read, read_line, write, write_line
from parpe.mesh.grid import Grid
from parpe.mesh.state import Update
from parpe.vertical.columns import Columns


class Coupling(NamedTuple):
    """For my modes, from `first` on, of so many `modes` in all. The coefficients are `blockwise`.

    slopes: H_x and H_y. ratios, per_ratios: c_n / c̄_n of my modes, and its inverse.
    exchanges: G_nm in 1/m, of my modes n and of all m ≥ 1.
    Of all modes: the `pressures` q_n / ψ_n in m, the `bottoms` b_n in 1/√m, and the `lifts` and any `lid_lifts` in 1/s.
    current (row, padded column): the tide's and the mean flow's part of g_0 in m/s.
    force (row, column): gets the bracket that multiplies ∇H in mode 0's equation, in m/s².
    weighted (my modes, rows, columns): holds c_n ψ_n / c̄_n, laid out like the state's ψ.
    """

    first: int
    modes: int
    frequency: float
    slopes: Array
    ratios: Array
    per_ratios: Array
    exchanges: Array
    pressures: Array
    bottoms: Array
    lifts: Array
    lid_lifts: Array
    current: Array
    force: Array
    weighted: Array
    scratch: Array


def coupling_of(background: Background, mine: range, depths: Array, slopes: Array, weighted: Array) -> Coupling:
    """At nodes with these `depths` (row, column) and `slopes` (2, row, column)."""
    columns, own, frequency = background.local_basis.columns(depths), slice(mine.start, mine.stop), background.frequency
    tables, modes = columns.modes.tables, range(columns.modes.count)[own]  # without the lid term
    bottoms = columns.look_up(tables.bottoms) / np.sqrt(depths)
    exchanges = blockwise(np.zeros((len(modes) * (len(bottoms) - 1), *depths.shape)))
    for j, row in enumerate(depths[:, None]):  # a row at a time, since this is by far the largest array
        # Only the antisymmetric part is interpolated, so that G + Gᵀ = -b bᵀ holds exactly.
        skew = Columns(columns.modes, row).look_up(tables.exchanges[:, own, 1:]) / row
        matrices = skew - bottoms[own, None, j : j + 1] * bottoms[1:, j : j + 1] / 2
        exchanges[j] = blockwise(matrices.reshape(-1, *row.shape))[0]
    ratios = background.basis.speed_ratios(depths)[own]
    return Coupling(
        mine.start, len(bottoms), frequency, blockwise(slopes), blockwise(ratios), blockwise(1 / ratios), exchanges,
        blockwise(-background.basis.speeds(depths) / frequency), blockwise(bottoms), blockwise(columns.look_up(tables.lifts)),
        blockwise(columns.look_up(tables.lid_lifts[:, : None if columns.modes.has_ends else 0])),
        padded(np.zeros(depths.shape)), np.zeros(depths.shape), weighted, blockwise(np.zeros((len(bottoms), 2, 1)))[:, 0],
    )  # fmt: skip


@inlined
def to_differentiate(coupling: Coupling | None, fields: Array, own: int) -> tuple[Array, Array, Array]:
    """Of one mode's fields (3, rows, columns). It is number `own` among mine."""
    if coupling is None:
        return fields[U], fields[V], fields[PSI]
    return fields[U], fields[V], coupling.weighted[own]


@inlined
def at_local_speed(coupling: Coupling | None, row: int, block: int, own: int, rate: Fields) -> Fields:
    """Of a tendency that was found with the speed c̄."""
    if coupling is None:
        return rate
    return Fields(rate.u, rate.v, read_line(coupling.ratios[row, block], own) * rate.psi)


@inlined
def speed_ratio(coupling: Coupling | None, row: int, block: int, own: int) -> tuple[Any, Any]:
    """c / c̄ on a block, and its inverse."""
    if coupling is None:
        return 1.0, 1.0
    return read_line(coupling.ratios[row, block], own), read_line(coupling.per_ratios[row, block], own)


@kernel
def couple_row(coupling: Coupling, now: Array, out: Array, h: float, k: int) -> None:
    """My row k of `out` (my modes, 3, rows, columns) gains h times the terms in ∇H. `now` has all modes."""
    j, count, pressures, climbs = HALO + k, coupling.modes, coupling.scratch[0], coupling.scratch[1]
    for block in range(coupling.slopes.shape[1]):
        slope_x, slope_y = read_line(coupling.slopes[k, block], U), read_line(coupling.slopes[k, block], V)
        per_psi, bottoms, lifts = coupling.pressures[k, block], coupling.bottoms[k, block], coupling.lifts[k, block]

        depth_mean = read(lines_of(now[0], j), block)
        bottom_term = (-1 / coupling.frequency) * depth_mean.psi
        climb_0 = slope_x * depth_mean.u + slope_y * depth_mean.v + read_line(coupling.current[k], block)
        on_bottom, lifted = read_line(bottoms, 0) * climb_0, read_line(lifts, 0) * climb_0
        for m in range(1, count):
            q = read(lines_of(now[m], j), block)
            climb = slope_x * q.u + slope_y * q.v
            write_line(pressures, m, read_line(per_psi, m) * q.psi)
            write_line(climbs, m, climb)
            on_bottom += read_line(bottoms, m) * climb
            lifted += read_line(lifts, m) * climb

        if len(now) > count:
            _couple_lid(coupling, now[count], out, h, (j, k, block))
        for own in range(min(len(out), count - coupling.first)):
            n, lines = coupling.first + own, lines_of(out[own], j)
            force, squeeze = read_line(lifts, n) * bottom_term, read_line(bottoms, n) * on_bottom
            for m in range(1, count):  # Σ G_mn g_m = -Σ G_nm g_m - b_n Σ b_m g_m, so one row of G serves both sums
                exchange = read_line(coupling.exchanges[k, block], own * (count - 1) + m - 1)
                force -= exchange * read_line(pressures, m)
                squeeze += exchange * read_line(climbs, m)
            if n == 0:  # its velocity lives on the faces
                write_line(coupling.force[k], block, force)
                write_line(lines[PSI], block, read_line(lines[PSI], block) + h * coupling.frequency * lifted)
            else:
                psi_t = -(coupling.frequency**2) * read_line(per_psi, n) * squeeze
                write(lines, block, read(lines, block) + h * Fields(slope_x * force, slope_y * force, psi_t))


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


def waves_and_couplings(background: Background, grid: Grid) -> Array:
    """Pairs (2, ·) of the fastest wave near a node, in m/s, and the fastest exchange between modes on it, in 1/s.

    The steepest slopes are seldom where the water is deepest, so the two are not simply the largest of each.
    """
    depths = background.basis.tabulated
    rates = np.zeros(len(depths))
    if bathymetry := grid.bathymetry:
        from scipy.ndimage import maximum_filter

        nearby = np.minimum(np.searchsorted(depths, maximum_filter(bathymetry.depths, 5, mode="wrap")), len(depths) - 1)
        np.maximum.at(rates, nearby, _fastest_coupling(background, bathymetry.depths, bathymetry.slopes))
    return np.array([background.basis.speeds(depths).max(axis=0), rates])


def _fastest_coupling(background: Background, depths: Array, slopes: Array) -> Array:
    """In 1/s: the highest frequency that the terms in ∇H alone would give, at each node."""
    local = background.local_basis.local
    tables, depths_in_table = local.tables, local.depths[:, None, None]
    exchanges = (tables.exchanges - tables.bottoms[:, :, None] * tables.bottoms[:, None] / 2) / depths_in_table
    matrices = exchanges * background.basis.speeds(local.depths)[: local.count].T[:, None]
    matrices[:, :, 0] = -tables.lifts
    matrices = np.concatenate([matrices, tables.lid_lifts[..., None]], axis=2) if local.has_ends else matrices
    return np.hypot(*slopes) * np.interp(depths, local.depths, np.linalg.norm(matrices, 2, axis=(1, 2)))
