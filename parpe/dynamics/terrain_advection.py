"""The nonlinear term over relief, from products on the levels of `vertical.terrain_levels`.

∇ is taken at a fixed height, and ∫ over the depth. With ζ = v_x - u_y, the climb g = u · ∇H and S = u · u_z, momentum has the
vector-invariant form, ζ k × u + w u_z + ∇ ½|u|². Let A_n be the w of a unit divergence of mode n. By parts, that mode's share is

    ∫ U_n (ζ k × u + w u_z) + ∇ ∫ A_n S - ∇H ∫ S ∂_H A_n,        where  w = Σ (A_n ∇·u_n + ∂_H A_n u_n · ∇H).

Its work is zero, on any levels and for any ∇ that is skew-symmetric. Mode 0 has ∂_H A_0 = z / H, and no A_0: that part is
the gradient of the depth mean of ½|u|², which its pressure takes up. ψ has the skew form of `skew_form`, with δ = ∇·u:

    ½ ∫ W_n (u · ∇ψ + δ ψ) + ∇ · ½ ∫ W_n u ψ - ½ ∫ g ψ ∂_H W_n - ∫ w ψ ∂_z W_n + ½ (W_n g ψ) on the bottom.

A first pass over the rows takes the integrals. Two of them are fluxes, whose slopes a second pass takes.
"""

from typing import Any, NamedTuple

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.kernels.coast import NearLand, add_crowding, differentiate_near_land
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.cubics import Cubics, is_in_use, look_up
from parpe.kernels.fields import Fields
from parpe.kernels.rows import (
    D_X,
    D_Y,
    VALUE,
    Row,
    add_to_block,
    derivative,
    larger,
    lines_of,
    read,
    read_line,
    set_block,
    splat,
    total,
    write,
    write_line,
)
from parpe.kernels.stencils import Across, Along, differentiate_across, differentiate_along, target_in
from parpe.mesh.state import Update
from parpe.vertical import terrain_levels as levels

# What a component's shapes are multiplied by: u, v, ψ and ψ's slopes; the divergence, and the climb, which changes it; the
# vorticity, and u along the depth contours, which changes that; what gives w with W and with ∂_H W; what gives u_z and v_z with Ψ.
_U, _V, _PSI, _PSI_X, _PSI_Y, _SPREAD, _CLIMB, _CURL, _ALONG, _RISE, _RISE_H, _SHEAR_U, _SHEAR_V, AMPLITUDES = range(14)
# A component's integrals: the first of u, v and ψ in the equations above, ψ's fluxes, ∫ W S and ∫ S ∂_H W.
_OF_U, _OF_V, _OF_PSI, _FLUX_X, _FLUX_Y, _OF_SHEAR, _OF_SHEAR_H, INTEGRALS = range(8)
# Of a whole column: the fastest flow on any level into a west, east, south and north side, in m/s; and the flux along x and y
# of the state's kinetic energy, over the greatest depth, in m³/s³.
FASTEST, KINETIC, OF_A_COLUMN = 0, 4, 6


class Slopes(NamedTuple):
    in_x: Along
    in_y: Across
    near_land: NearLand | None


class Terrain(NamedTuple):
    """For my components, from `first` on. All coefficients are `blockwise`.

    bottom: H_x, H_y, and 1 / H.
    heights, per_heights, heights_h: of all components, c_n / N₀ in m, its inverse, and its derivative in H; 0 without a c_n.
    areas (row, padded column): integrate over the domain, in m². `per_square` is 1 / N₀².
    The rest is scratch: a level's shapes (component and one more, SHAPES), (component, AMPLITUDES), (my components, INTEGRALS),
    and what is OF_A_COLUMN, in two rows.
    """

    first: int
    cubics: Cubics
    bottom: Array
    heights: Array
    per_heights: Array
    heights_h: Array
    areas: Array
    per_square: float
    shapes: Array
    amplitudes: Array
    integrals: Array
    column: Array


class Flows(NamedTuple):
    """Each is (·, rows with halos, width).

    depth_mean: the whole of mode 0's velocity in m/s, of which the `current` is the part that the state does not hold.
    forcing: gets mode 0's tendency in m/s² times the depth's share of the greatest, on the ranks that hold it.
    fluxes (my components, 3): get ψ's fluxes along x and y in m²/s³, and ∫ A_n S in m²/s².
    columns: gets what is OF_A_COLUMN.
    """

    depth_mean: Array
    current: Array
    forcing: Array
    fluxes: Array
    columns: Array


@kernel
def advect_columns(terrain: Terrain, slopes: Slopes, row: Row, update: Update, flows: Flows) -> float:
    """The first pass: my components in `update.out` lose h times the terms that are no slope of a flux.

    The update's arrays are like `State.fields`. Returns the energy that this takes, in m⁴/s³.
    """
    now, taken = update.now, 0.0
    for k in range(len(terrain.areas)):
        for n in range(len(now)):
            for field in range(PSI * (n == len(now) - 1), 3):
                _differentiate(
                    slopes, flows.depth_mean[field] if n == 0 and field < PSI else now[n, field], k, row, n, field
                )
            _add_crowding(slopes, k, row, n)
        for block in range(row.blocks):
            if is_in_use(terrain.cubics, k, block):
                _take_amplitudes(terrain, row, k, block)
                lifted = _integrate(terrain, flows, k, block)
                taken += _apply(terrain, update, flows, lifted, k, block)
    return taken


@kernel
def add_flux_slopes(terrain: Terrain, slopes: Slopes, row: Row, update: Update, fluxes: Array) -> float:
    """The second pass, once the `fluxes` have their halos. Returns the energy that it takes."""
    taken = 0.0
    for k in range(len(terrain.areas)):
        for own in range(len(fluxes)):
            for field in range(3):
                _differentiate(slopes, fluxes[own, field], k, row, 0, field)
            _add_crowding(slopes, k, row, 0)
            for block in range(row.blocks):
                in_x, in_y = derivative(row, block, 0, D_X), derivative(row, block, 0, D_Y)
                taken += _take_off(terrain, update, Fields(in_x.psi, in_y.psi, in_x.u + in_y.v), own, k, block)
    return total(taken)


@inlined
def _differentiate(slopes: Slopes, values: Array, k: int, row: Row, n: int, field: int) -> None:
    target, ahead = target_in(row, n, field, -1), values[2 * HALO + k]
    differentiate_along(slopes.in_x, values[HALO + k], 0.0, target, (ahead, ahead, ahead))
    differentiate_across(slopes.in_y, values, k, 0.0, target)
    differentiate_near_land(slopes.near_land, values, k, (0.0, 0.0), target)


@inlined
def _add_crowding(slopes: Slopes, k: int, row: Row, n: int) -> None:
    add_crowding(slopes.near_land, k, row, n, U, D_X)
    add_crowding(slopes.near_land, k, row, n, V, D_Y)


@inlined
def _take_amplitudes(terrain: Terrain, row: Row, k: int, block: int) -> None:
    slope_x, slope_y = read_line(terrain.bottom[k, block], U), read_line(terrain.bottom[k, block], V)
    for n in range(len(terrain.amplitudes)):
        q, q_x, q_y = derivative(row, block, n, VALUE), derivative(row, block, n, D_X), derivative(row, block, n, D_Y)
        height, per_height = read_line(terrain.heights[k, block], n), read_line(terrain.per_heights[k, block], n)
        climb, mine = slope_x * q.u + slope_y * q.v, terrain.amplitudes[n]
        # Mode 0's transport has no divergence, but for the interpolation to the nodes and the tide's own.
        spread = q_x.u + q_y.v if n else -read_line(terrain.bottom[k, block], PSI) * climb
        set_block(mine, _U, q.u)
        set_block(mine, _V, q.v)
        set_block(mine, _PSI, q.psi)
        set_block(mine, _PSI_X, q_x.psi)
        set_block(mine, _PSI_Y, q_y.psi)
        set_block(mine, _SPREAD, spread)
        set_block(mine, _CLIMB, climb)
        set_block(mine, _CURL, q_x.v - q_y.u)
        set_block(mine, _ALONG, slope_x * q.v - slope_y * q.u)
        set_block(mine, _RISE, -height * spread - read_line(terrain.heights_h[k, block], n) * climb)
        set_block(mine, _RISE_H, -height * climb)
        set_block(mine, _SHEAR_U, -per_height * q.u)
        set_block(mine, _SHEAR_V, -per_height * q.v)


class _Level(NamedTuple):
    """The flow on one level. From `u_z` on, each is multiplied by the level's weight. `psi_h` is ∂_H ψ at fixed amplitudes."""

    u: Any
    v: Any
    w: Any
    divergence: Any
    vorticity: Any
    u_z: Any
    v_z: Any
    psi: Any
    psi_x: Any
    psi_y: Any
    psi_h: Any


@inlined
def _synthesise(terrain: Terrain) -> _Level:
    """From the shapes of one level. w lacks mode 0's part."""
    u = v = w = divergence = vorticity = u_z = v_z = psi = psi_x = psi_y = psi_h = splat(0.0)
    for n in range(len(terrain.amplitudes)):
        mine, shapes = terrain.amplitudes[n], terrain.shapes[n]
        velocity, velocity_h = read_line(shapes, levels.VELOCITY), read_line(shapes, levels.VELOCITY_H)
        buoyancy = read_line(shapes, levels.BUOYANCY)
        u += velocity * read_line(mine, _U)
        v += velocity * read_line(mine, _V)
        w += read_line(shapes, levels.TEST) * read_line(mine, _RISE) + read_line(shapes, levels.TEST_H) * read_line(
            mine, _RISE_H
        )
        divergence += velocity * read_line(mine, _SPREAD) + velocity_h * read_line(mine, _CLIMB)
        vorticity += velocity * read_line(mine, _CURL) + velocity_h * read_line(mine, _ALONG)
        u_z += buoyancy * read_line(mine, _SHEAR_U)
        v_z += buoyancy * read_line(mine, _SHEAR_V)
        psi += buoyancy * read_line(mine, _PSI)
        psi_x += buoyancy * read_line(mine, _PSI_X)
        psi_y += buoyancy * read_line(mine, _PSI_Y)
        psi_h += read_line(shapes, levels.BUOYANCY_H) * read_line(mine, _PSI)
    return _Level(u, v, w, divergence, vorticity, u_z, v_z, psi, psi_x, psi_y, psi_h)


@inlined
def _integrate(terrain: Terrain, flows: Flows, k: int, block: int) -> Any:
    """Fills the `integrals`, and the block of `flows.columns`. Returns ∫ S z / H."""
    slope_x, slope_y = read_line(terrain.bottom[k, block], U), read_line(terrain.bottom[k, block], V)
    current_x, current_y = read_line(flows.current[U, HALO + k], block), read_line(flows.current[V, HALO + k], block)
    of_the_level, column, lifted = terrain.shapes[-1], terrain.column, 0.0
    terrain.integrals[:], column[0], column[1] = 0.0, -1e300, 0.0
    for level in range(terrain.cubics.table.shape[1]):
        look_up(terrain.cubics, k, block, level, terrain.shapes[0])
        weight, height = read_line(of_the_level, levels.WEIGHT), read_line(of_the_level, levels.HEIGHT)
        q = _synthesise(terrain)
        w, climb = q.w + height * read_line(terrain.amplitudes[0], _CLIMB), slope_x * q.u + slope_y * q.v
        of_u, of_v = w * q.u_z - weight * q.vorticity * q.v, w * q.v_z + weight * q.vorticity * q.u
        of_psi = 0.5 * (q.u * q.psi_x + q.v * q.psi_y + climb * q.psi_h + q.divergence * q.psi)
        shear, half = q.u * q.u_z + q.v * q.v_z, 0.5 * q.psi
        flux_x, flux_y, flux_h, flux_z = q.u * half, q.v * half, climb * half, w * q.psi
        lifted += height * shear
        for own in range(len(terrain.integrals)):
            mine, shapes = terrain.integrals[own], terrain.shapes[terrain.first + own]
            velocity, test, test_h = (
                read_line(shapes, levels.VELOCITY),
                read_line(shapes, levels.TEST),
                read_line(shapes, levels.TEST_H),
            )
            add_to_block(mine, _OF_U, velocity * of_u)
            add_to_block(mine, _OF_V, velocity * of_v)
            add_to_block(mine, _OF_PSI, test * of_psi - test_h * flux_h - read_line(shapes, levels.TEST_Z) * flux_z)
            add_to_block(mine, _FLUX_X, test * flux_x)
            add_to_block(mine, _FLUX_Y, test * flux_y)
            add_to_block(mine, _OF_SHEAR, test * shear)
            add_to_block(mine, _OF_SHEAR_H, test_h * shear)
        _add_to_column(column, q, 0.5 * weight * (_square(q.u - current_x) + _square(q.v - current_y)))
    for entry in range(OF_A_COLUMN):
        write_line(flows.columns[entry, HALO + k], block, read_line(column[entry // KINETIC], entry % KINETIC))
    return lifted


@inlined
def _square(value: Any) -> Any:
    return value * value


@inlined
def _add_to_column(column: Array, q: _Level, energy: Any) -> None:
    fastest, fluxes = column[0], column[1]
    set_block(fastest, 0, larger(q.u, read_line(fastest, 0)))
    set_block(fastest, 1, larger(-q.u, read_line(fastest, 1)))
    set_block(fastest, 2, larger(q.v, read_line(fastest, 2)))
    set_block(fastest, 3, larger(-q.v, read_line(fastest, 3)))
    add_to_block(fluxes, U, q.u * energy)
    add_to_block(fluxes, V, q.v * energy)


@inlined
def _apply(terrain: Terrain, update: Update, flows: Flows, lifted: Any, k: int, block: int) -> float:
    """Of one block's `integrals`. Returns the energy that they take."""
    bottom, j, taken = terrain.bottom[k, block], HALO + k, 0.0
    slope_x, slope_y = read_line(bottom, U), read_line(bottom, V)
    for own in range(len(terrain.integrals)):
        n, mine = terrain.first + own, terrain.integrals[own]
        height, shear = read_line(terrain.heights[k, block], n), read_line(mine, _OF_SHEAR)
        write(
            lines_of(flows.fluxes[own], j),
            block,
            Fields(read_line(mine, _FLUX_X), read_line(mine, _FLUX_Y), -height * shear),
        )
        on_slope = (
            height * read_line(mine, _OF_SHEAR_H) + read_line(terrain.heights_h[k, block], n) * shear if n else -lifted
        )
        of_u, of_v = read_line(mine, _OF_U) + slope_x * on_slope, read_line(mine, _OF_V) + slope_y * on_slope
        if n == 0:  # its velocity lives on the faces
            write_line(flows.forcing[U, j], block, -of_u)
            write_line(flows.forcing[V, j], block, -of_v)
            of_u = of_v = 0.0
        taken += _take_off(terrain, update, Fields(of_u, of_v, read_line(mine, _OF_PSI)), own, k, block)
    return total(taken)


@inlined
def _take_off(terrain: Terrain, update: Update, term: Fields, own: int, k: int, block: int) -> Any:
    """Returns the energy that it takes, at each point of the block."""
    out, q = (
        lines_of(update.out[terrain.first + own], HALO + k),
        read(lines_of(update.now[terrain.first + own], HALO + k), block),
    )
    write(out, block, read(out, block) - update.h * term)
    return read_line(terrain.areas[k], block) * (q.u * term.u + q.v * term.v + terrain.per_square * q.psi * term.psi)
