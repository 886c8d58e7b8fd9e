"""Mode 0 of the high-order scheme on the faces: its advection by the mean flow, and its damping, in a sea without land."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from parpe.arrays import HALO, Array, U, V
from parpe.kernels.bands import Band, Maker, add_along_x, add_along_y, band_in_x, band_in_y, clear
from parpe.kernels.compiling import summing_kernel
from parpe.kernels.staggering import Staggering
from parpe.kernels.upwinding import upwind_slope
from parpe.mesh.differences import Damping, damping_matrix, with_metric
from parpe.mesh.grid import Grid
from parpe.mesh.state import Update
from parpe.mesh.tile import Strip
from parpe.mesh.window import Window


class FaceOperators(NamedTuple):
    """Linear tendencies in 1/s: advection by the mean flow and damping along x, and damping along y.

    `inflow` is Ū / Δx, by which the data's v enters. `rate` is a row of scratch. The faces within the domain are
    `counted` in the budget: (u and v, first and stop of their rows and then of their columns).
    """

    u_along_x: Band
    u_along_y: Band
    v_along_x: Band
    v_along_y: Band
    staggering: Staggering
    inflow: float
    rate: Array
    counted: Array


def face_operators(window: Window, staggering: Staggering, mean_flow: float, damping: Damping) -> FaceOperators:
    tile, domain, (west, _, south, _) = window.whole_for_mode_0, window.tile, window.my_widths
    grid = tile.grid
    y, upstream = grid.axes[V], int(mean_flow < 0)
    inflow = tile.has_sides[upstream] * mean_flow / (grid.dx * tile.cell_widths[U][-2 * upstream])
    own = domain.own_cells
    cells = np.array([south, south + len(domain.cell_rows), west + own.start, west + own.stop])

    def along(axis: int, field: int) -> Maker:
        return partial(tendency_along, grid, axis, field, mean_flow, damping)

    return FaceOperators(
        band_in_x(along(U, U), tile),
        band_in_y(along(V, U), y, tile.cell_rows),
        band_in_x(along(U, V), tile),
        band_in_y(along(V, V), y, tile.rows),
        staggering,
        inflow,
        np.zeros(tile.width),
        cells + np.array([[0, 0, domain.has_west, 0], [domain.has_south, 0, 0, 0]]),
    )


def tendency_along(
    grid: Grid, axis: int, field: int, mean_flow: float, damping: Damping, cells: int
) -> sparse.csr_array:
    """Of u or v in 1/s, along an axis of so many cells."""
    damped = damping_matrix(damping, grid.axes[axis], cells + (field == axis))
    if axis == V:
        return -damped / grid.dy
    return -(abs(mean_flow) * with_metric(grid.axes[U], upwind_slope(field, cells, mean_flow)) + damped) / grid.dx


@summing_kernel
def advance_faces(operators: FaceOperators, strip: Strip, update: Update, west_east: Array, forcing: Array) -> float:
    """out = base + h (linear tendency + mean of the nodes' forcing), for arrays like `State.faces`.

    Returns the work of the linear tendency on the counted faces, in m⁴/s³.
    """
    faces, staggering, rate = update.now, operators.staggering, operators.rate
    nx, side, work = faces.shape[2] - 1, int(operators.inflow < 0), 0.0
    for q in range(2):
        low, high, first, stop = operators.counted[q]
        for row in range(len((operators.v_along_y if q else operators.u_along_y).first)):
            j = HALO + row
            clear(rate)
            add_along_x(operators.v_along_x if q else operators.u_along_x, faces[q, j], 1.0, rate)
            add_along_y(operators.v_along_y if q else operators.u_along_y, row, faces[q], 1.0, rate)
            if q == V:
                rate[side * (nx - 1)] += abs(operators.inflow) * west_east[side, 0, V, row]
            elif not strip.wraps:
                rate[0] = rate[nx] = 0.0
            if low <= row < high:
                own_faces, own_rates = faces[q, j, first:stop], rate[first:stop]
                for i in range(len(own_rates)):
                    work += own_faces[i] * own_rates[i]
            if q == V:
                add_along_x(staggering.to_means_x, forcing[V, j], 1.0, rate)
            else:
                add_along_y(staggering.to_means_y, row, forcing[U], 1.0, rate)
            start, result = update.base[q, j], update.out[q, j]
            for i in range(nx):
                result[i] = start[i] + update.h * rate[i]
    return work * strip.dx * strip.dy
