"""Differences, damping and interpolation that keep to the water.

χ, the share of water around a point, rises from 0 to 1 over two cells across the coast. Sums over the points are
weighted with it. Points with χ = 0 hold zeros, and no stencil reaches across them. Where χ = 1 all is as without land.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from parpe.arrays import Array
from parpe.mesh.differences import Damping, derivative, with_metric
from parpe.mesh.grid import CLOSURE_PAD, Grid
from parpe.mesh.patches import patches
from parpe.mesh.stencil_weights import Direction, Stencil, directions
from parpe.mesh.tile import Tile


def per_water(values: Array, wet: Array) -> Array:
    """values / χ, and 0 on land."""
    return values * (wet > 0) / np.where(wet > 0, wet, 1.0)


def slope(direction: Direction, wet: Array) -> tuple[Stencil, Array]:
    """The stencil of (∂q)_i = Σ_j D_ij √(χ_i χ_j) (q_j - q_i) / χ_i in 1/m, and the `crowding` in 1/m.

    The divergence of a velocity u is ∂u + crowding · u, where the crowding stands for χ_x / χ. That makes it minus the
    adjoint of ∂, so mass and energy are kept.
    """
    plain = direction.stencil(
        lambda cells: with_metric(direction.axis, derivative(cells + 1, 6).matrix) / direction.spacing
    )
    here, stencil = direction.ahead(wet, 0), {}
    for shift in sorted(plain.keys() - {0}):
        is_joined = direction.least(wet, min(shift, 0), max(shift, 0)) > 0
        stencil[shift] = plain[shift] * is_joined * np.sqrt(per_water(direction.ahead(wet, shift), here))
    stencil[0] = -np.sum(list(stencil.values()), axis=0)
    crowding = 2 * (plain.get(0, 0.0) * (here > 0) - stencil[0])
    return stencil, np.where(np.abs(crowding) * direction.spacing > 1e-12, crowding, 0.0)


def most_crowding(grid: Grid, factors: Array) -> float:
    """The largest size of that vector on the whole grid, in 1/m, times each node's factor (row, column)."""
    most = 0.0
    for rows, columns in patches(grid.wet.shape):
        around = (
            axis.within(np.arange(each.start - CLOSURE_PAD, each.stop + CLOSURE_PAD))
            for axis, each in zip(grid.axes[::-1], (rows, columns))
        )
        if np.ptp(grid.wet[np.ix_(*around)]):  # else there is no coast to crowd against
            both = directions(Tile(grid), range(rows.start, rows.stop))
            mine = np.arange(columns.start, columns.stop)
            sizes = np.hypot(*(slope(each._replace(columns=mine), grid.wet)[1] for each in both))
            most = max(most, (sizes * factors[rows, columns]).max())
    return float(most)


def damping(direction: Direction, wet: Array, count: int, kind: Damping) -> Stencil:
    """As `differences.damping_matrix` on `count` points, in 1/m, with each difference weighted by its least χ."""
    axis, here = direction.axis, direction.ahead(wet, 0)
    points, places = count + 2 * axis.pad, direction.places + axis.pad
    per_weight = np.append(kind.per_weight(axis, points), 0.0)[places] / direction.spacing
    stencil = {shift: np.zeros(here.shape) for shift in range(-4, 5)}
    for weights, factors in kind.terms(axis, points):
        factors = np.pad(factors, (0, points + 5 - len(factors)))  # places before the first wrap to these zeros
        for own, own_weight in enumerate(weights):
            share = factors[places - own] * per_water(direction.least(wet, -own, len(weights) - 1 - own), here)
            for other, weight in enumerate(weights):
                stencil[other - own] += own_weight * weight * share * per_weight
    return stencil


def smoothing(direction: Direction, wet: Array, speed: float) -> Stencil:
    """The damping that upwind differences would bring at this speed, in 1/s, between neighbours of which one is partly land."""
    here, stencil = direction.ahead(wet, 0), {}
    for shift in (-1, 1):
        other = direction.ahead(wet, shift) * (direction.axis.within(direction.places + shift) != direction.places)
        stencil[shift] = (
            -speed * np.sqrt(per_water(other, here)) * (1 - np.minimum(here, other)) / (2 * direction.spacing)
        )
    return stencil | {0: -stencil[-1] - stencil[1]}


def diffusion(direction: Direction, wet: Array, make: Callable[[int], sparse.csr_array]) -> Stencil:
    """A second derivative in 1/m², as a sum of exchanges between pairs of points. Nothing passes through the coast.

    Far pairs may have negative weights, so they count only with the least χ between them. Where cells widen, it has
    one factor m and not two, which still takes energy.
    """
    here, stencil = direction.ahead(wet, 0), {}
    for shift, weights in direction.stencil(lambda cells: with_metric(direction.axis, make(cells))).items():
        if shift:
            far = direction.least(wet, min(shift, 0), max(shift, 0))
            pair = np.sqrt(here * direction.ahead(wet, shift)) if abs(shift) == 1 else far
            stencil[shift] = weights * per_water(pair, here) / direction.spacing**2
    return stencil | {0: -np.sum(list(stencil.values()), axis=0)}


def interpolation(direction: Direction, wet: Array, make: Callable[[int], sparse.csr_array], to_nodes: bool) -> Stencil:
    """From faces `to_nodes`, or back. It is `make`'s own where that meets only open water; `wet` belongs to the sources.

    Elsewhere a node takes the mean of its two faces, and a face that of its two nodes, weighted by their χ. Each is
    then the other's adjoint, so a force does the same work on both.
    """
    plain = direction.stencil(make)
    is_clear = np.all([(direction.ahead(wet, shift) == 1) | (each == 0) for shift, each in plain.items()], axis=0)
    shares = {
        shift: direction.ahead(1.0 * (wet > 0) if to_nodes else wet, shift) * (plain.get(shift, 0.0) != 0)
        for shift in ((-1, 0) if to_nodes else (0, 1))
    }
    total = np.sum(list(shares.values()), axis=0)
    return {
        shift: np.where(is_clear, weights, per_water(shares.get(shift, np.zeros(())), total))
        for shift, weights in plain.items()
    }
