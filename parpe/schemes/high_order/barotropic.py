"""Mode 0 of the high-order scheme, on the faces, before its projection.

Its Coriolis force is the gradient of f χ, where χ is its stream function, so only the reported pressure holds it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from parpe.arrays import HALO, Array, U, V
from parpe.kernels.bands import Band, add_along_x, add_along_y, as_matrix, band_in_x, band_in_y, clear
from parpe.kernels.compiling import summing_kernel
from parpe.kernels.staggering import Staggering
from parpe.mesh.differences import damping
from parpe.mesh.grid import Grid, Strip
from parpe.mesh.interpolation import Sites, Weights, fit, intervals, points
from parpe.mesh.state import Update


class FaceOperators(NamedTuple):
    """Linear tendencies in 1/s: advection by the mean flow and damping along x, and damping along y.

    `inflow` is Ū / Δx, by which the data's v enters. `rate` is a row of scratch.
    """

    u_along_x: Band
    u_along_y: Band
    v_along_x: Band
    v_along_y: Band
    staggering: Staggering
    inflow: float
    rate: Array


def face_operators(grid: Grid, staggering: Staggering, mean_flow: float, damping_speed: float) -> FaceOperators:
    """Upwind-biased to fifth order. v is a mean over its cell, so its change is the difference of two fluxes."""
    nodes = np.arange(grid.nx + 1.0)
    slope = _narrowing(points(nodes), points(nodes), 6, derivative=True)
    to_nodes = _narrowing(intervals(nodes), points(nodes), 5, derivative=False)
    to_nodes = sparse.diags((nodes > 0).astype(float)) @ to_nodes  # the inflow's value is the data's
    advect_u, advect_v = sparse.csr_array(slope), sparse.csr_array(to_nodes[1:] - to_nodes[:-1])
    if mean_flow < 0:
        advect_u, advect_v = advect_u[::-1][:, ::-1], advect_v[::-1][:, ::-1]
    along_x = [
        -(abs(mean_flow) * each + damping_speed * damping(each.shape[0])) / grid.dx for each in (advect_u, advect_v)
    ]
    along_y = [-damping_speed / grid.dy * damping(count) for count in (grid.ny, grid.ny + 1)]
    return FaceOperators(
        band_in_x(along_x[0]),
        band_in_y(along_y[0], grid.cell_rows),
        band_in_x(along_x[1]),
        band_in_y(along_y[1], grid.rows),
        staggering,
        mean_flow / grid.dx,
        np.zeros(grid.nx + 1),
    )


def _narrowing(source: Sites, target: Sites, width: int, derivative: bool) -> sparse.csr_array:
    """Stencils for a flow towards +x. Near the ends they narrow, as wide one-sided ones would be unstable."""
    count = len(target.low)
    distance = np.minimum(np.arange(count), np.arange(count)[::-1] + 1)
    widths = np.clip(2 * distance - (not derivative), width - 2, width)
    matrix = sparse.csr_array((count, len(source.low)))
    for each in np.unique(widths):
        sources, values = fit(source, target, int(each), lean=-0.25, derivative=derivative)
        matrix += as_matrix(Weights(sources, values * (widths == each)[:, None]), len(source.low))
    return matrix


@summing_kernel
def advance_faces(operators: FaceOperators, strip: Strip, update: Update, west_east: Array, forcing: Array) -> float:
    """out = base + h (linear tendency + mean of the nodes' forcing), for arrays like `State.faces`.

    Returns the sum over the interior faces of velocity times its linear tendency, in m²/s³.
    """
    faces, staggering, rate = update.now, operators.staggering, operators.rate
    nx, side, work = faces.shape[2] - 1, int(operators.inflow < 0), 0.0
    cells = len(operators.u_along_y.first)
    for q in range(2):
        for row in range(len((operators.v_along_y if q else operators.u_along_y).first)):
            j = HALO + row
            clear(rate)
            add_along_x(operators.v_along_x if q else operators.u_along_x, faces[q, j], 1.0, rate)
            add_along_y(operators.v_along_y if q else operators.u_along_y, row, faces[q], 1.0, rate)
            if q == V:
                rate[side * (nx - 1)] += abs(operators.inflow) * west_east[side, 0, V, row]
            else:
                rate[0] = rate[nx] = 0.0
            if q == U or not (row == cells or (row == 0 and strip.has_south)):
                for i in range(nx):
                    work += faces[q, j, i] * rate[i]
            if q == V:
                add_along_x(staggering.to_means_x, forcing[V, j], 1.0, rate)
            else:
                add_along_y(staggering.to_means_y, row, forcing[U], 1.0, rate)
            start, result = update.base[q, j], update.out[q, j]
            for i in range(nx):
                result[i] = start[i] + update.h * rate[i]
    return work
