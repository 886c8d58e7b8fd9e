"""The characteristic boundary condition of the high-order scheme, imposed weakly, and the energy that crosses it."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.background.background import local_mode, mode_of
from parpe.boundary.condition import Condition
from parpe.dynamics.advection import advect_across
from parpe.dynamics.characteristics import Side, drift_along, penalty_of
from parpe.dynamics.equations import flux, work
from parpe.dynamics.problem import Equations, Problem
from parpe.dynamics.transforms import Transforms
from parpe.kernels.compiling import kernel
from parpe.kernels.fields import Fields
from parpe.kernels.rows import add_to_point, read_point
from parpe.mesh.differences import node_weights
from parpe.mesh.grid import OPEN
from parpe.mesh.state import SideData, Update
from parpe.schemes.budget import CONVERSION


class Frame(NamedTuple):
    """A line of nodes for the west, east, south and north side: whether it is in use, its column or row on my tile, one over
    its thickness, and `Condition.EDGE_DRAG`.

    The thickness is the weight of its nodes across it, in m. Without one, the line only measures what crosses it.
    The lengths (2, node) integrate along the domain's water, in m. The ratios (2, my modes, node) are the local speeds over
    those at the greatest depth. `carried` (side, 3, node) is as `advect_across` gives it; over relief, the advection fills it.
    """

    in_use: Array
    places: Array
    per_thickness: Array
    edge_drags: Array
    lengths_west_east: Array
    lengths_south_north: Array
    ratios_west_east: Array
    ratios_south_north: Array
    transforms: Transforms
    carried: Array


def frames_of(
    problem: Problem, lengths: tuple[Array, Array], condition: Condition, transforms: Transforms
) -> list[Frame]:
    """That of the grid's open sides, and one of the domain's where layers lie beyond them.

    `lengths` integrate over my nodes in the domain, in x and in y, in m.
    """
    tile, grid, widths = problem.tile, problem.grid, np.array(problem.window.my_widths)
    wet, is_open = tile.mine(grid.wet), np.array([divmod(side, 2) in tile.my_sides(OPEN) for side in range(4)])
    rows = slice(tile.rows.start, tile.rows.stop)
    sides = (np.s_[rows, 0], np.s_[rows, -1]), (np.s_[0, tile.column_index], np.s_[-1, tile.column_index])
    ratios = [np.array([problem.speed_ratios(side)[problem.layout.own] for side in pair]) for pair in sides]
    along = np.ascontiguousarray(wet[:, [0, -1]].T * lengths[V]), np.ascontiguousarray(wet[[0, -1]] * lengths[U])
    per_thickness = [
        axis.metric(axis.cells + 1)[[0, -1]] / (node_weights(axis, 6)[0] * spacing)
        for axis, spacing in zip(grid.axes, (grid.dx, grid.dy))
    ]
    is_the_domains = (widths == 0).reshape(2, 2, 1)
    edges = Frame(
        is_open, np.array([0, tile.width - 1, 0, len(tile.rows) - 1]), np.concatenate(per_thickness), condition.edge_drags,
        along[U] * is_the_domains[U], along[V] * is_the_domains[V], ratios[U], ratios[V], transforms,
        np.zeros((4, 3, max(wet.shape))),
    )  # fmt: skip
    inner = edges._replace(
        in_use=widths > 0, places=edges.places + widths * [1, -1, 1, -1], per_thickness=np.zeros(4),
        lengths_west_east=along[U], lengths_south_north=along[V], carried=edges.carried.copy(),
    )  # fmt: skip
    return [edges, inner] if widths.any() else [edges]


class _Line(NamedTuple):
    """The nodes of one side, with arrays (mode, 3, node); see `Frame`."""

    side: Side
    per_thickness: float
    edge_drag: float
    lengths: Array
    ratios: Array
    carried: Array
    now: Array
    outside: Array
    out: Array
    forcing: Array


@kernel
def penalise_sides(
    equations: Equations, frame: Frame, update: Update, outside: SideData, forcing: Array, losses: Array
) -> None:
    """Penalise each incoming characteristic q on a side against the outside's g: q_t gains -a (q - g) / weight.

    a is its inward speed; see `penalty_of`. With it, the discrete energy obeys the equations' own estimate.
    `losses`, the budget's, gains each side's outflow of energy in m⁴/s³.
    """
    now, out, rows = update.now, update.out, slice(HALO, update.now.shape[2] - HALO)
    for end in range(2):
        i, j, inward = frame.places[end], HALO + frame.places[2 + end], 1.0 - 2 * end
        if frame.in_use[end]:
            column = _Line(
                Side(U, inward), frame.per_thickness[end], frame.edge_drags[end],
                frame.lengths_west_east[end], frame.ratios_west_east[end], frame.carried[end],
                now[:, :, rows, i], outside.west_east[end], out[:, :, rows, i], forcing[:, rows, i],
            )  # fmt: skip
            losses[end] += _penalise(equations, frame, column, update.h, losses)
        if frame.in_use[2 + end]:
            row = _Line(
                Side(V, inward), frame.per_thickness[2 + end], frame.edge_drags[2 + end],
                frame.lengths_south_north[end], frame.ratios_south_north[end], frame.carried[2 + end],
                now[:, :, j, :], outside.south_north[end], out[:, :, j, :], forcing[:, j, :],
            )  # fmt: skip
            losses[2 + end] += _penalise(equations, frame, row, update.h, losses)


@kernel
def _penalise(equations: Equations, frame: Frame, line: _Line, h: float, losses: Array) -> float:
    """Returns the outflow. The potential energy that the flow carries out is no conversion, and is taken off that."""
    side, along, per_thickness = line.side, 1 - line.side.normal, line.per_thickness
    outflow, drift = 0.0, side.inward * drift_along(mode_of(equations.background, 0), side.normal)
    if equations.nonlinear:
        advect_across(frame.transforms, side, line.now, equations.first, line.carried)
    for k in range(line.now.shape[2]):
        # The flow itself carries things in, at most as fast as on its fastest level.
        carried, kinetic, potential = line.carried[0, k], line.carried[1, k], line.carried[2, k]
        potential /= equations.background.frequency**2
        outflow += line.lengths[k] * (kinetic + potential)
        losses[CONVERSION] -= line.lengths[k] * potential
        for n in equations.ends:  # only the flow carries them
            psi = line.now[n, PSI, k]
            entering = max(drift + carried, 0.0) if per_thickness else 0.0
            gained = entering * (line.outside[n - equations.first, PSI, k] - psi)
            line.out[n, PSI, k] += h * per_thickness * gained
            outflow -= line.lengths[k] * psi * (gained + 0.5 * drift * psi) / equations.background.frequency**2
        if equations.first == 0 and per_thickness:  # the mean flow's part is in the differences on the faces
            velocity = line.now[0, along, k]
            penalised = max(max(drift + carried, 0.0) - max(drift, 0.0), 0.0) * (velocity - line.outside[0, along, k])
            line.forcing[along, k] -= penalised * per_thickness
            outflow += line.lengths[k] * velocity * penalised
        for n in range(max(equations.first, 1), equations.stop):
            mode = local_mode(mode_of(equations.background, n), line.ratios[n - equations.first, k])
            q = read_point(line.now[n, :, k])
            if line.lengths[k]:
                outflow -= line.lengths[k] * 0.5 * side.inward * work(mode, q, flux(mode, side.normal, q))
            if per_thickness:
                miss = q - read_point(line.outside[n - equations.first, :, k])
                dragged = line.edge_drag * mode.speed * Fields(miss.u * (along == U), miss.v * (along == V), 0.0)
                penalty = penalty_of(mode, side, carried, miss) + dragged
                add_to_point(line.out[n, :, k], -h * per_thickness * penalty)
                outflow += line.lengths[k] * work(mode, q, penalty)
    return outflow
