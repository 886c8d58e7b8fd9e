"""The integrals over the depth that `terrain_advection` needs, for a block of columns at a time."""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.dynamics.problem import Problem
from parpe.kernels.compiling import inlined
from parpe.kernels.cubics import (
    Cubics,
    Pass,
    cubics_at,
    entry_of,
    in_part,
    is_in_use,
    is_mixed,
    last_pass,
    look_up_others,
)
from parpe.kernels.fields import Fields
from parpe.kernels.rows import (
    D_X,
    D_Y,
    VALUE,
    Row,
    add_to_block,
    blockwise,
    derivative,
    fetch_block,
    fetch_derivatives,
    in_single_precision,
    larger,
    new_blocks,
    padded,
    read_line,
    set_block,
    splat,
    write_line,
)
from parpe.mesh.state import Update
from parpe.vertical import terrain_levels as levels

# What a component's shapes are multiplied by: u, v, ψ and ψ's slopes; the divergence, and the climb, which changes it;
# the vorticity, and u along the depth contours, which changes that; what gives w with W and with ∂_H W; and what gives
# u_z and v_z with Ψ.
_U, _V, _PSI, _PSI_X, _PSI_Y, _SPREAD, _CLIMB, _CURL, _ALONG, _RISE, _RISE_H, _SHEAR_U, _SHEAR_V, AMPLITUDES = range(14)
# A component's integrals: the first of u, v and ψ in the equations of `terrain_advection`, ψ's fluxes, ∫ W S and ∫ S ∂_H W.
# Mode 0 has ∫ S z / H in the place of the last.
_OF_U, _OF_V, _OF_PSI, _FLUX_X, _FLUX_Y, _OF_SHEAR, _OF_SHEAR_H, INTEGRALS = range(8)
# A level's products are those of the first six integrals, and the two that multiply ∂_H W and ∂_z W in ψ's equation.
_FLUX_H, _FLUX_Z, _PRODUCTS = range(_OF_SHEAR + 1, _OF_SHEAR + 4)
# Of a whole column: the fastest flow on any level into a west, east, south and north side, in m/s; and the flux along x and y
# of the state's kinetic energy, over the greatest depth, in m³/s³.
FASTEST, KINETIC, OF_A_COLUMN = 0, 4, 6
_PER_DEPTH, _RESOLVED = 2, 3  # of `Terrain.bottom`


class Terrain(NamedTuple):
    """For my components, from `first` on. All coefficients are `blockwise`.

    bottom: H_x, H_y, 1 / H, and r.
    heights, per_heights, heights_h: of all components, c_n / N₀ in m, its inverse, and its derivative in H; 0 without a c_n.
    areas (row, padded column): integrate over the domain, in m². `per_square` is 1 / N₀².
    The rest is a block's scratch: (component, AMPLITUDES), the shapes and the products of two levels,
    (my components, INTEGRALS), and what is OF_A_COLUMN.
    """

    first: int
    cubics: Cubics
    bottom: Array
    heights: Array
    per_heights: Array
    heights_h: Array
    areas: Array
    per_square: float
    amplitudes: Array
    shapes: Array
    products: Array
    integrals: Array
    column: Array


def terrain_of(problem: Problem, areas: Array) -> Terrain:
    """`areas` integrate over my part of the domain."""
    tile, grid, background = problem.tile, problem.grid, problem.background
    assert grid.bathymetry
    depths, slopes = tile.mine(grid.bathymetry.depths), tile.mine(grid.bathymetry.slopes)
    resolved = 1 / (1 + (np.hypot(slopes[U] * grid.dx, slopes[V] * grid.dy) / depths) ** 4)
    heights = background.basis.speeds(depths) / background.frequency
    # A mode's speed grows with the depth as dc/dH = c U(-H)² / 2H.
    heights_h = heights * background.basis.on_the_bottom(depths) ** 2 / (2 * depths)
    count = background.modes.components
    return Terrain(
        problem.layout.modes.start, shapes_at(problem, True),
        blockwise(np.array([*slopes, 1 / depths, resolved])),
        in_single_precision(heights), in_single_precision(1 / np.where(heights > 0, heights, np.inf)),
        in_single_precision(heights_h),
        padded(areas), background.frequency**-2, new_blocks(count, AMPLITUDES), new_blocks(2, (count + 1) * levels.SHAPES),
        new_blocks(2, _PRODUCTS), new_blocks(len(problem.layout.modes), INTEGRALS), new_blocks(OF_A_COLUMN),
    )  # fmt: skip


def shapes_at(problem: Problem, is_wanted: Array | bool) -> Cubics:
    """On those of my nodes with water that are wanted. The others get no nonlinear term."""
    tile, basis = problem.tile, problem.background.local_basis
    places = basis.terrain_levels.spans.places(tile.mine(basis.depths(tile.grid)))
    return cubics_at(basis.terrain_levels.cubics, *places, (tile.mine(tile.grid.wet) > 0) & is_wanted)


class Flows(NamedTuple):
    """Each is (·, rows with halos, width).

    depth_mean: the whole of mode 0's velocity in m/s, of which the `current` is the part that the state does not hold.
    forcing: gets mode 0's tendency in m/s² times the depth's share of the greatest, on the ranks that hold it.
    fluxes (my components, 3): get ψ's fluxes along x and y in m²/s³, and ∫ A_n S in m²/s².
    columns: gets what is OF_A_COLUMN, on the blocks that are `at_sides` (my row, block).
    """

    depth_mean: Array
    current: Array
    forcing: Array
    fluxes: Array
    columns: Array
    at_sides: Array


@inlined
def integrate(terrain: Terrain, row: Row, update: Update, flows: Flows, k: int, block: int) -> None:
    """Fills the `integrals` of a block, and its part of `flows.columns`. The `row` has all components' values and slopes."""
    _clear(terrain)
    if not is_in_use(terrain.cubics, k, block):
        return
    _take_amplitudes(terrain, row, k, block)
    lifted, last, has_others = 0.0, last_pass(terrain.cubics, k, block), is_mixed(terrain.cubics, k, block)
    bottom, is_at_side = terrain.bottom[k, block], flows.at_sides[k, block]
    for level in range(len(last.table)):
        if level < len(update.now):
            _fetch_component(terrain, row, update, flows, (level, k, block))
        shapes = terrain.shapes[level % 2]
        if has_others:
            look_up_others(terrain.cubics, k, block, level, shapes)
            q = _synthesise(terrain, in_part(last, level), shapes, shapes)
        else:
            q = _synthesise(terrain, in_part(last, level), None, shapes)
        lifted += q.height * _multiply(q, bottom, terrain.products[level % 2])
        if is_at_side:
            _add_to_column(terrain.column, q, flows.current, HALO + k, block)
        if level % 2:
            _add_two_levels(terrain)
    for entry in range(OF_A_COLUMN * is_at_side):
        write_line(flows.columns[entry, HALO + k], block, read_line(terrain.column, entry))
    if terrain.first == 0:
        set_block(terrain.integrals[0], _OF_SHEAR_H, lifted)


@inlined
def integrals_of(terrain: Terrain, own: int, k: int, block: int) -> tuple[Fields, Fields, Fields]:
    """Of one of my components, after `integrate`: its u, v and ψ, the terms that are no slope of a flux, and the fluxes."""
    n, mine, bottom = terrain.first + own, terrain.integrals[own], terrain.bottom[k, block]
    height, height_h = read_line(terrain.heights[k, block], n), read_line(terrain.heights_h[k, block], n)
    shear, shear_h, amplitudes = read_line(mine, _OF_SHEAR), read_line(mine, _OF_SHEAR_H), terrain.amplitudes[n]
    on_slope = height * shear_h + height_h * shear if n else -shear_h
    of_u = read_line(mine, _OF_U) + read_line(bottom, U) * on_slope
    of_v = read_line(mine, _OF_V) + read_line(bottom, V) * on_slope
    return (
        Fields(read_line(amplitudes, _U), read_line(amplitudes, _V), read_line(amplitudes, _PSI)),
        Fields(of_u, of_v, read_line(mine, _OF_PSI)),
        Fields(read_line(mine, _FLUX_X), read_line(mine, _FLUX_Y), -height * shear),
    )


@inlined
def _take_amplitudes(terrain: Terrain, row: Row, k: int, block: int) -> None:
    slope_x, slope_y = read_line(terrain.bottom[k, block], U), read_line(terrain.bottom[k, block], V)
    for n in range(len(terrain.amplitudes)):
        q, q_x, q_y = derivative(row, block, n, VALUE), derivative(row, block, n, D_X), derivative(row, block, n, D_Y)
        height, per_height = read_line(terrain.heights[k, block], n), read_line(terrain.per_heights[k, block], n)
        climb, mine = slope_x * q.u + slope_y * q.v, terrain.amplitudes[n]
        # Mode 0's transport has no divergence, but for the interpolation to the nodes and the tide's own.
        spread = q_x.u + q_y.v if n else -read_line(terrain.bottom[k, block], _PER_DEPTH) * climb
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

    weight: Any
    height: Any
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
def _synthesise(terrain: Terrain, table: Pass, others: Array | None, kept: Array) -> _Level:
    """From the `table` of one level. The shapes that the integrals need are `kept`."""
    u = v = w = divergence = vorticity = u_z = v_z = psi = psi_x = psi_y = psi_h = splat(0.0)
    for n in range(len(terrain.amplitudes)):
        mine, at = terrain.amplitudes[n], n * levels.SHAPES
        buoyancy = entry_of(table, at + levels.BUOYANCY, others)
        psi += buoyancy * read_line(mine, _PSI)
        psi_x += buoyancy * read_line(mine, _PSI_X)
        psi_y += buoyancy * read_line(mine, _PSI_Y)
        psi_h += entry_of(table, at + levels.BUOYANCY_H, others) * read_line(mine, _PSI)
        test, test_h = entry_of(table, at + levels.TEST, others), entry_of(table, at + levels.TEST_H, others)
        set_block(kept, at + levels.TEST_Z, entry_of(table, at + levels.TEST_Z, others))
        set_block(kept, at + levels.TEST, test)
        set_block(kept, at + levels.TEST_H, test_h)
        if n == len(terrain.amplitudes) - 1:  # the lid term has no velocity
            break
        velocity = entry_of(table, at + levels.VELOCITY, others)
        velocity_h = entry_of(table, at + levels.VELOCITY_H, others)
        u += velocity * read_line(mine, _U)
        v += velocity * read_line(mine, _V)
        w = w + test * read_line(mine, _RISE) + test_h * read_line(mine, _RISE_H)
        divergence = divergence + velocity * read_line(mine, _SPREAD) + velocity_h * read_line(mine, _CLIMB)
        vorticity = vorticity + velocity * read_line(mine, _CURL) + velocity_h * read_line(mine, _ALONG)
        u_z += buoyancy * read_line(mine, _SHEAR_U)
        v_z += buoyancy * read_line(mine, _SHEAR_V)
        set_block(kept, at + levels.VELOCITY, velocity)
    at = len(terrain.amplitudes) * levels.SHAPES
    weight, height = entry_of(table, at + levels.WEIGHT, others), entry_of(table, at + levels.HEIGHT, others)
    w += height * read_line(terrain.amplitudes[0], _CLIMB)
    return _Level(weight, height, u, v, w, divergence, vorticity, u_z, v_z, psi, psi_x, psi_y, psi_h)


@inlined
def _clear(terrain: Terrain) -> None:
    for own in range(len(terrain.integrals)):
        for integral in range(INTEGRALS):
            set_block(terrain.integrals[own], integral, 0.0)
    for entry in range(OF_A_COLUMN):
        set_block(terrain.column, entry, -1e300 if entry < KINETIC else 0.0)


@inlined
def _fetch_component(terrain: Terrain, row: Row, update: Update, flows: Flows, place: tuple[int, int, int]) -> None:
    """What the next block and the next row need of it. Memory is idle while the levels are summed."""
    n, k, block = place
    fetch_derivatives(row, block + 1, n)
    fetch_block(terrain.heights[k, block + 1], n)
    fetch_block(terrain.per_heights[k, block + 1], n)
    fetch_block(terrain.heights_h[k, block + 1], n)
    for field in range(3):
        fetch_block(update.now[n, field, k + 2 * HALO], block)
        if n < len(flows.fluxes):
            fetch_block(update.out[terrain.first + n, field, HALO + k], block + 2)
            fetch_block(flows.fluxes[n, field, HALO + k], block + 2)


@inlined
def _multiply(q: _Level, bottom: Array, products: Array) -> Any:
    """Fills one level's `products`, and returns its S."""
    climb, resolved = read_line(bottom, U) * q.u + read_line(bottom, V) * q.v, read_line(bottom, _RESOLVED)
    shear, half, lifted_psi = q.u * q.u_z + q.v * q.v_z, 0.5 * q.psi, resolved * q.psi
    set_block(products, _OF_U, q.w * q.u_z - q.weight * q.vorticity * q.v)
    set_block(products, _OF_V, q.w * q.v_z + q.weight * q.vorticity * q.u)
    set_block(
        products, _OF_PSI, 0.5 * (q.u * q.psi_x + q.v * q.psi_y + resolved * (climb * q.psi_h + q.divergence * q.psi))
    )
    set_block(products, _FLUX_X, q.u * half)
    set_block(products, _FLUX_Y, q.v * half)
    set_block(products, _OF_SHEAR, shear)
    set_block(products, _FLUX_H, -0.5 * climb * lifted_psi)
    set_block(products, _FLUX_Z, -q.w * lifted_psi)
    return shear


@inlined
def _add_two_levels(terrain: Terrain) -> None:
    """To the `integrals`. Loading and storing those takes longer than the sums of one level."""
    of_u, of_v, of_psi = (
        _both(terrain.products, _OF_U),
        _both(terrain.products, _OF_V),
        _both(terrain.products, _OF_PSI),
    )
    flux_x, flux_y = _both(terrain.products, _FLUX_X), _both(terrain.products, _FLUX_Y)
    flux_h, flux_z = _both(terrain.products, _FLUX_H), _both(terrain.products, _FLUX_Z)
    shear = _both(terrain.products, _OF_SHEAR)
    for own in range(len(terrain.integrals)):
        mine, at = terrain.integrals[own], (terrain.first + own) * levels.SHAPES
        velocity, test = _both(terrain.shapes, at + levels.VELOCITY), _both(terrain.shapes, at + levels.TEST)
        test_h, test_z = _both(terrain.shapes, at + levels.TEST_H), _both(terrain.shapes, at + levels.TEST_Z)
        set_block(mine, _OF_U, _gain(read_line(mine, _OF_U), velocity, of_u))
        set_block(mine, _OF_V, _gain(read_line(mine, _OF_V), velocity, of_v))
        set_block(
            mine, _OF_PSI, _gain(_gain(_gain(read_line(mine, _OF_PSI), test, of_psi), test_h, flux_h), test_z, flux_z)
        )
        set_block(mine, _FLUX_X, _gain(read_line(mine, _FLUX_X), test, flux_x))
        set_block(mine, _FLUX_Y, _gain(read_line(mine, _FLUX_Y), test, flux_y))
        set_block(mine, _OF_SHEAR, _gain(read_line(mine, _OF_SHEAR), test, shear))
        set_block(mine, _OF_SHEAR_H, _gain(read_line(mine, _OF_SHEAR_H), test_h, shear))


@inlined
def _both(of_two_levels: Array, entry: int) -> tuple[Any, Any]:
    return read_line(of_two_levels[0], entry), read_line(of_two_levels[1], entry)


@inlined
def _gain(integral: Any, shapes: tuple[Any, Any], products: tuple[Any, Any]) -> Any:
    return integral + shapes[0] * products[0] + shapes[1] * products[1]


@inlined
def _add_to_column(column: Array, q: _Level, current: Array, j: int, block: int) -> None:
    own_u, own_v = q.u - read_line(current[U, j], block), q.v - read_line(current[V, j], block)
    energy = 0.5 * q.weight * (own_u * own_u + own_v * own_v)
    set_block(column, FASTEST, larger(q.u, read_line(column, FASTEST)))
    set_block(column, FASTEST + 1, larger(-q.u, read_line(column, FASTEST + 1)))
    set_block(column, FASTEST + 2, larger(q.v, read_line(column, FASTEST + 2)))
    set_block(column, FASTEST + 3, larger(-q.v, read_line(column, FASTEST + 3)))
    add_to_block(column, KINETIC + U, q.u * energy)
    add_to_block(column, KINETIC + V, q.v * energy)
