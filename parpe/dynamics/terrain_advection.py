"""The nonlinear term over relief, from products on the levels of `vertical.terrain_levels`.

∇ is taken at a fixed height, and ∫ over the depth. With ζ = v_x - u_y, the climb g = u · ∇H and S = u · u_z, momentum has the
vector-invariant form, ζ k × u + w u_z + ∇ ½|u|². Let A_n be the w of a unit divergence of mode n. By parts, that mode's share is

    ∫ U_n (ζ k × u + w u_z) + ∇ ∫ A_n S - ∇H ∫ S ∂_H A_n,        where  w = Σ (A_n ∇·u_n + ∂_H A_n u_n · ∇H).

Its work is zero, on any levels and for any ∇ that is skew-symmetric. Mode 0 has ∂_H A_0 = z / H, and no A_0: that part is
the gradient of the depth mean of ½|u|², which its pressure takes up. ψ has the skew form of `skew_form`, with δ = ∇·u:

    ½ ∫ W_n (u · ∇ψ + δ ψ) + ∇ · ½ ∫ W_n u ψ - ½ ∫ g ψ ∂_H W_n - ∫ w ψ ∂_z W_n + ½ (W_n g ψ) on the bottom.

All but the slopes of ψ's amplitudes and fluxes is multiplied by r = 1 / (1 + ε⁴), where ε is the change of the depth over a cell,
as a share of it. Where N varies, those terms change the energy of a parcel that rises. On a slope too steep for the grid, the
parcel would never leave its node, and would gain without end.

A first pass over the rows takes the `terrain_integrals`. Two of them are fluxes, whose slopes a second pass takes.
"""

from typing import Any, NamedTuple

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.dynamics.terrain_integrals import Flows, Terrain, integrals_of, integrate
from parpe.kernels.coast import NearLand, differentiate_near_land
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import Fields
from parpe.kernels.rows import (
    D_X,
    D_Y,
    Row,
    Three,
    derivative,
    fetch_block,
    lines_of,
    read,
    read_line,
    splat,
    total,
    write,
    write_line,
)
from parpe.kernels.stencils import Across, Along, differentiate_across, differentiate_along, target_in
from parpe.mesh.state import Update


class Slopes(NamedTuple):
    in_x: Along
    in_y: Across
    near_land: NearLand | None


@kernel
def advect_columns(terrain: Terrain, slopes: Slopes, row: Row, update: Update, flows: Flows) -> float:
    """The first pass: my components in `update.out` lose h times the terms that are no slope of a flux.

    The update's arrays are like `State.fields`. Returns the energy that this takes, in m⁴/s³.
    """
    now, taken = update.now, 0.0
    for k in range(len(terrain.areas)):
        for n in range(len(now)):
            velocity = now[n] if n else flows.depth_mean
            _differentiate(slopes, (velocity[U], velocity[V], now[n, PSI]), k, row, n, PSI * (n == len(now) - 1))
        for block in range(row.blocks):
            integrate(terrain, row, update, flows, k, block)
            for own in range(len(terrain.integrals)):
                taken += _apply(terrain, update, flows, own, k, block)
    return total(taken)


@kernel
def add_flux_slopes(terrain: Terrain, slopes: Slopes, row: Row, update: Update, fluxes: Array) -> float:
    """The second pass, once the `fluxes` have their halos. Returns the energy that it takes."""
    taken = 0.0
    for k in range(len(terrain.areas)):
        for own in range(len(fluxes)):
            n = terrain.first + own
            _differentiate_fluxes(slopes, (fluxes[own, 0], fluxes[own, 1], fluxes[own, 2]), k, row)
            for block in range(row.blocks):
                for field in range(3):
                    fetch_block(update.now[n, field, HALO + k + 1], block)
                    fetch_block(update.out[n, field, HALO + k + 1], block)
                in_x, in_y = derivative(row, block, 0, D_X), derivative(row, block, 0, D_Y)
                term, q = Fields(in_x.psi, in_y.psi, in_x.u + in_y.v), read(lines_of(update.now[n], HALO + k), block)
                taken += _take_off(terrain, update, term, q, (n, k, block))
    return total(taken)


@inlined
def _differentiate(slopes: Slopes, fields: Three, k: int, row: Row, n: int, first: int) -> None:
    """The `fields` from the `first` on, into the place of component n."""
    for field in range(first, 3):
        values, target = fields[field], target_in(row, n, field, -1)
        differentiate_along(slopes.in_x, values[HALO + k], 0.0, target, (values[2 * HALO + k],))
        differentiate_across(slopes.in_y, values, k, 0.0, target)
    differentiate_near_land(slopes.near_land, fields, k, (0.0, 0.0), row, (n, -1))


@inlined
def _differentiate_fluxes(slopes: Slopes, fluxes: Three, k: int, row: Row) -> None:
    """ψ's two fluxes, each in its own direction, and the third in both."""
    for field in (U, PSI):
        values, target = fluxes[field], target_in(row, 0, field, -1)
        differentiate_along(slopes.in_x, values[HALO + k], 0.0, target, (values[2 * HALO + k], fluxes[V][2 * HALO + k]))
    for field in (V, PSI):
        differentiate_across(slopes.in_y, fluxes[field], k, 0.0, target_in(row, 0, field, -1))
    differentiate_near_land(slopes.near_land, fluxes, k, (0.0, 0.0), row, (0, -1))


@inlined
def _apply(terrain: Terrain, update: Update, flows: Flows, own: int, k: int, block: int) -> Any:
    """The `integrals` of one of my components. Returns the energy that they take, at each point of the block."""
    n, j = terrain.first + own, HALO + k
    q, term, fluxes = integrals_of(terrain, own, k, block)
    write(lines_of(flows.fluxes[own], j), block, fluxes)
    if n == 0:  # its velocity lives on the faces
        write_line(flows.forcing[U, j], block, -term.u)
        write_line(flows.forcing[V, j], block, -term.v)
        term = Fields(splat(0.0), splat(0.0), term.psi)
    return _take_off(terrain, update, term, q, (n, k, block))


@inlined
def _take_off(terrain: Terrain, update: Update, term: Fields, q: Fields, place: tuple[int, int, int]) -> Any:
    """From a component on a block of my row k. Returns the energy that it takes from q, at each point."""
    n, k, block = place
    out = lines_of(update.out[n], HALO + k)
    write(out, block, read(out, block) - update.h * term)
    return read_line(terrain.areas[k], block) * (q.u * term.u + q.v * term.v + terrain.per_square * q.psi * term.psi)
