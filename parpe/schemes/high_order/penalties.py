"""The characteristic boundary condition of the high-order scheme, imposed weakly, and the energy that crosses it."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.background.background import local_mode, mode_of
from parpe.boundary.condition import Condition
from parpe.dynamics.advection import advect_across
from parpe.dynamics.characteristics import Side, drift_along, penalty_of
from parpe.dynamics.equations import flux, work
from parpe.dynamics.problem import AS_DATA, Equations, Problem
from parpe.dynamics.transforms import Transforms
from parpe.kernels.compiling import kernel
from parpe.kernels.rows import add_to_point, read_point
from parpe.mesh.grid import OPEN
from parpe.mesh.state import SideData, Update
from parpe.schemes.budget import CONVERSION


class Frame(NamedTuple):
    """For the west, east, south and north side: whether it is open and on my tile, whether a layer lies beyond it, and
    continuously so; its centring, and its thickness.

    The thickness is the weight of its nodes across it, in m. The lengths (2, node) integrate along the water, in m.
    The ratios (2, my modes, node) are the local speeds over those at the greatest depth. `carried` is scratch
    for `advect_across`.
    """

    is_open: Array
    meets_layer: Array
    is_continuous: Array
    centrings: Array
    thicknesses: Array
    lengths_west_east: Array
    lengths_south_north: Array
    ratios_west_east: Array
    ratios_south_north: Array
    transforms: Transforms
    carried: Array


def frame_of(problem: Problem, lengths: tuple[Array, Array], condition: Condition, transforms: Transforms) -> Frame:
    """`lengths` integrate over my nodes in x and in y, in m."""
    tile, grid = problem.tile, problem.grid
    wet, is_open = tile.mine(grid.wet), np.array([divmod(side, 2) in tile.my_sides(OPEN) for side in range(4)])
    rows = slice(tile.rows.start, tile.rows.stop)
    sides = (np.s_[rows, 0], np.s_[rows, -1]), (np.s_[0, tile.column_index], np.s_[-1, tile.column_index])
    ratios = [np.array([problem.speed_ratios(side)[problem.layout.own] for side in pair]) for pair in sides]
    meets_layer = (condition.centrings > 0) & (problem.interface != AS_DATA)
    return Frame(
        is_open, meets_layer, np.array(condition.continuous), condition.centrings,
        np.concatenate([each[[0, -1]] for each in lengths]),
        np.ascontiguousarray(wet[:, [0, -1]].T * lengths[V]), np.ascontiguousarray(wet[[0, -1]] * lengths[U]),
        ratios[U], ratios[V], transforms, np.zeros((3, max(wet.shape))),
    )  # fmt: skip


class _Line(NamedTuple):
    """The nodes of one side, with arrays (mode, 3, node). They weigh `thickness` across it and `lengths` along it, in m."""

    side: Side
    meets_layer: bool
    is_continuous: bool
    thickness: float
    lengths: Array
    ratios: Array
    now: Array
    outside: Array
    carried_in: Array
    out: Array
    forcing: Array


@kernel
def penalise_sides(
    equations: Equations, frame: Frame, update: Update, beyond: tuple[SideData, SideData], forcing: Array, losses: Array
) -> None:
    """Penalise each incoming characteristic q on a side against the outside's g: q_t gains -a (q - g) / weight.

    a is its inward speed; see `penalty_of`. With it, the discrete energy obeys the equations' own estimate.
    `beyond` holds the state outside, and the state that the flow itself carries in.
    `losses`, the budget's, gains each side's outflow of energy in m⁴/s³.
    """
    now, out, (outside, carried_in) = update.now, update.out, beyond
    rows, top, last = slice(HALO, now.shape[2] - HALO), now.shape[2] - HALO - 1, now.shape[3] - 1
    for end in range(2):
        i, j, inward = end * last, top if end else HALO, 1.0 - 2 * end
        if frame.is_open[end]:
            column = _Line(
                Side(U, inward, frame.centrings[end]), frame.meets_layer[end], frame.is_continuous[end],
                frame.thicknesses[end], frame.lengths_west_east[end], frame.ratios_west_east[end],
                now[:, :, rows, i], outside.west_east[end], carried_in.west_east[end], out[:, :, rows, i],
                forcing[:, rows, i],
            )  # fmt: skip
            losses[end] += _penalise(equations, frame, column, update.h, losses)
        if frame.is_open[2 + end]:
            row = _Line(
                Side(V, inward, frame.centrings[2 + end]), frame.meets_layer[2 + end], frame.is_continuous[2 + end],
                frame.thicknesses[2 + end], frame.lengths_south_north[end], frame.ratios_south_north[end],
                now[:, :, j, :], outside.south_north[end], carried_in.south_north[end], out[:, :, j, :],
                forcing[:, j, :],
            )  # fmt: skip
            losses[2 + end] += _penalise(equations, frame, row, update.h, losses)


@kernel
def _penalise(equations: Equations, frame: Frame, line: _Line, h: float, losses: Array) -> float:
    """Returns the outflow. The potential energy that the flow carries out is no conversion, and is taken off that."""
    side, along, per_thickness = line.side, 1 - line.side.normal, 1 / line.thickness
    outflow = 0.0
    if equations.nonlinear:
        advect_across(frame.transforms, side, line.now, equations.first, frame.carried)
    for k in range(line.now.shape[2]):
        # The flow itself carries things in, at most as fast as on its fastest level.
        carried, kinetic, potential = frame.carried[0, k], frame.carried[1, k], frame.carried[2, k]
        potential /= equations.background.frequency**2
        outflow += line.lengths[k] * (kinetic + potential)
        losses[CONVERSION] -= line.lengths[k] * potential
        drift = side.inward * drift_along(mode_of(equations.background, 0), side.normal)
        for n in equations.ends:  # only the flow carries them
            psi = line.now[n, PSI, k]
            gained = max(drift + carried, 0.0) * (line.carried_in[n - equations.first, PSI, k] - psi)
            line.out[n, PSI, k] += h * per_thickness * gained
            outflow -= line.lengths[k] * psi * (gained + 0.5 * drift * psi) / equations.background.frequency**2
        for n in range(equations.first, equations.stop):
            mode = local_mode(mode_of(equations.background, n), line.ratios[n - equations.first, k])
            now, outside = line.now[n, :, k], line.outside[n - equations.first]
            if n == 0:  # the mean flow's part is in the differences on the faces
                penalised = max(max(drift + carried, 0.0) - max(drift, 0.0), 0.0) * (now[along] - outside[along, k])
                line.forcing[along, k] -= penalised * per_thickness
                outflow += line.lengths[k] * now[along] * penalised
                continue
            q = read_point(now)
            miss = q - read_point(outside[:, k])
            # A layer sends its waves in at their linear speed, however fast the flow leaves.
            penalty = penalty_of(mode, side, max(carried, 0.0) if line.meets_layer else carried, miss)
            if line.is_continuous:  # the waves need no penalty, but what the flow carries in does
                penalty = penalty - penalty_of(mode, side, 0.0, miss)
            elif carried > 0:
                gap = read_point(outside[:, k]) - read_point(line.carried_in[n - equations.first, :, k])
                penalty += penalty_of(mode, side, carried, gap) - penalty_of(mode, side, 0.0, gap)
            add_to_point(line.out[n, :, k], -h * per_thickness * penalty)
            outflow += line.lengths[k] * work(mode, q, penalty - 0.5 * side.inward * flux(mode, side.normal, q))
    return outflow
