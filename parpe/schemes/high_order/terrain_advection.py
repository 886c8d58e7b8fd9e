"""The nonlinear term over relief in a stage, and its lines in the energy budget."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parpe.arrays import HALO, PSI, Array, V
from parpe.boundary.continuation import is_near_layers
from parpe.dynamics.problem import Problem
from parpe.dynamics.terrain_advection import (
    FASTEST,
    KINETIC,
    OF_A_COLUMN,
    Flows,
    Slopes,
    Terrain,
    add_flux_slopes,
    advect_columns,
    shapes_at,
    terrain_of,
)
from parpe.kernels.rows import new_row
from parpe.mesh.state import Stage
from parpe.mesh.tile import inside
from parpe.schemes.budget import ADVECTION, Budget
from parpe.schemes.high_order.currents import Currents
from parpe.schemes.high_order.mode_0 import Mode0
from parpe.schemes.high_order.penalties import Frame


class TerrainAdvection:
    """`areas` integrate over my part of the domain, in m². Collective."""

    def __init__(self, problem: Problem, slopes: Slopes, areas: Array, currents: Currents, budget: Budget) -> None:
        tile, layout = problem.tile, problem.layout
        self._problem, self._slopes, self._currents, self._budget = problem, slopes, currents, budget
        self._row = new_row(tile.width, problem.background.modes.components, 0)
        self._flux_row = new_row(tile.width, 1, 0)
        self._terrain = terrain_of(problem, areas)
        self._flows = Flows(
            tile.zeros(2),
            currents.uniform,
            tile.zeros(2),
            tile.zeros(len(layout.modes), 3),
            tile.zeros(OF_A_COLUMN),
        )
        self._per_scale = tile.per_scale
        if currents.mean_flow is not None:
            # The Coriolis force on Ū itself is balanced by a pressure that the steps leave out.
            u, v = inside(currents.mean_flow - currents.uniform)
            self._coriolis = tile.mine(problem.rotation(tile.grid) * tile.grid.depth_shares) * np.array([v, -u])

    @cached_property
    def _near_layers(self) -> Terrain:
        return self._terrain._replace(cubics=shapes_at(self._problem, is_near_layers(self._problem.window)))

    def add(self, stage: Stage, frames: Sequence[Frame], time: float | None, of_the_data: bool) -> None:
        """To my components on the nodes. The `frames` get what the flow carries across them. `time` is that of the currents.

        A stage `of_the_data` needs it only where those are.
        """
        flows = self._flows._replace(current=self._currents.at(time))
        np.multiply(self._per_scale, stage.now.fields[0, :PSI], out=flows.depth_mean)
        flows.depth_mean[:] += flows.current
        taken = advect_columns(
            self._near_layers if of_the_data else self._terrain, self._slopes, self._row, stage.fields, flows
        )
        self._problem.halos.in_y(flows.fluxes, HALO)
        taken += add_flux_slopes(self._terrain, self._slopes, self._flux_row, stage.fields, flows.fluxes)
        self._budget.add_work(ADVECTION, sum(self._carry_across(frame, stage) for frame in frames) - taken)

    def _carry_across(self, frame: Frame, stage: Stage) -> float:
        """Returns the energy that the flow carries out of the domain, in m⁴/s³. The sides' lines count it."""
        layout, out = self._problem.layout, 0.0
        for side in np.flatnonzero(frame.in_use):
            (normal, end), place = divmod(side, 2), frame.places[side]
            line = np.s_[..., HALO + place, :] if normal == V else np.s_[..., HALO:-HALO, place]
            columns, psi = self._flows.columns[line], stage.now.fields[layout.own, PSI][line]
            energy = self._terrain.per_square * np.einsum("nk,nk->k", psi, self._flows.fluxes[:, normal][line])
            if layout.holds_mode_0:
                # Mode 0's pressure holds the depth mean of ½|u|², and `Budget.add_pressure_work` counts its flux.
                transport = stage.now.fields[0, normal][line] / self._per_scale[line]
                waves = np.sum(stage.now.fields[1:, :PSI][line] ** 2, axis=(0, 1)) * self._per_scale[line] ** 2
                squares = waves + np.sum(self._flows.depth_mean[line] ** 2, axis=0)
                energy += columns[KINETIC + normal] - transport * squares / 2
            outward = (2 * end - 1) * energy
            frame.carried[side, :2, : len(outward)] = columns[FASTEST + side], outward
            out += outward @ (frame.lengths_south_north if normal == V else frame.lengths_west_east)[end]
        return out

    def add_to_mode_0(self, stage: Stage, mode_0: Mode0, time: float | None) -> None:
        """After `add`."""
        force = self._flows.forcing
        self._budget.add_work(ADVECTION, mode_0.add_force(stage, force))
        if time is not None and self._currents.mean_flow is not None and self._problem.fastest_rotation:
            inside(force)[:] = self._currents.strength(time) * self._coriolis
            self._budget.add_work("mean_flow", mode_0.add_force(stage, force))
