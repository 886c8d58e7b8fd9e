"""The nonlinear term over relief in a stage, and its lines in the energy budget."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.boundary.continuation import is_near_layers
from parpe.dynamics.problem import Problem
from parpe.dynamics.terrain_advection import Slopes, add_flux_slopes, advect_columns
from parpe.dynamics.terrain_integrals import FASTEST, KINETIC, OF_A_COLUMN, Flows, Terrain, shapes_at, terrain_of
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.matrices import in_blocks
from parpe.kernels.rows import new_row
from parpe.mesh.state import Stage
from parpe.mesh.tile import inside
from parpe.schemes.budget import ADVECTION, Budget
from parpe.schemes.high_order.currents import Currents
from parpe.schemes.high_order.mode_0 import Mode0
from parpe.schemes.high_order.penalties import Frame


class TerrainAdvection:
    """`areas` integrate over my part of the domain, in m². The `frames` get what the flow carries across them. Collective."""

    def __init__(
        self,
        problem: Problem,
        slopes: Slopes,
        areas: Array,
        frames: Sequence[Frame],
        currents: Currents,
        budget: Budget,
    ) -> None:
        tile, layout = problem.tile, problem.layout
        self._problem, self._slopes, self._currents, self._budget = problem, slopes, currents, budget
        self._row = new_row(tile.width, problem.background.modes.components, 0)
        self._flux_row = new_row(tile.width, 1, 0)
        self._terrain, self._frames = terrain_of(problem, areas), frames
        at_sides = np.zeros(areas.shape)
        for frame in frames:
            at_sides[:, frame.places[:2][frame.in_use[:2]]] = at_sides[frame.places[2:][frame.in_use[2:]]] = 1.0
        self._flows = Flows(
            tile.zeros(2),
            currents.uniform,
            tile.zeros(2),
            tile.zeros(len(layout.modes), 3),
            tile.zeros(OF_A_COLUMN),
            in_blocks(at_sides).any(axis=-1),
        )
        self._per_scale = tile.per_scale
        if currents.mean_flow is not None:
            # The Coriolis force on Ū itself is balanced by a pressure that the steps leave out.
            u, v = inside(currents.mean_flow - currents.uniform)
            self._coriolis = tile.mine(problem.rotation(tile.grid) * tile.grid.depth_shares) * np.array([v, -u])

    @cached_property
    def _near_layers(self) -> Terrain:
        return self._terrain._replace(cubics=shapes_at(self._problem, is_near_layers(self._problem.window)))

    def add(self, stage: Stage, time: float | None, of_the_data: bool) -> None:
        """To my components on the nodes. `time` is that of the currents.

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
        for frame in self._frames:
            taken -= _carry_across(self._terrain, frame, flows, stage.now.fields, self._per_scale)
        self._budget.add_work(ADVECTION, -taken)

    def add_to_mode_0(self, stage: Stage, mode_0: Mode0, time: float | None) -> None:
        """After `add`."""
        force = self._flows.forcing
        self._budget.add_work(ADVECTION, mode_0.add_force(stage, force))
        if time is not None and self._currents.mean_flow is not None and self._problem.fastest_rotation:
            inside(force)[:] = self._currents.strength(time) * self._coriolis
            self._budget.add_work("mean_flow", mode_0.add_force(stage, force))


@kernel
def _carry_across(terrain: Terrain, frame: Frame, flows: Flows, now: Array, per_scale: Array) -> float:
    """Fills `frame.carried`. Returns the energy that the flow carries out of the domain, in m⁴/s³. The sides' lines count it."""
    out = 0.0
    for side in range(4):
        normal, end, place = side // 2, side % 2, frame.places[side]
        lengths = frame.lengths_south_north[end] if normal == V else frame.lengths_west_east[end]
        for k in range(len(lengths) * frame.in_use[side]):
            j, i = (HALO + place, k) if normal == V else (HALO + k, place)
            outward = (2 * end - 1) * _energy_flux(terrain, flows, now, per_scale[j, i], normal, (j, i))
            frame.carried[side, 0, k], frame.carried[side, 1, k] = flows.columns[FASTEST + side, j, i], outward
            out += outward * lengths[k]
    return out


@inlined
def _energy_flux(
    terrain: Terrain, flows: Flows, now: Array, per_scale: float, normal: int, node: tuple[int, int]
) -> float:
    """Of my components along x or y, in m³/s³."""
    (j, i), flux = node, 0.0
    for own in range(len(flows.fluxes)):
        flux += terrain.per_square * now[terrain.first + own, PSI, j, i] * flows.fluxes[own, normal, j, i]
    if terrain.first > 0:
        return flux
    # Mode 0's pressure holds the depth mean of ½|u|², and `Budget.add_pressure_work` counts its flux.
    squares = flows.depth_mean[U, j, i] ** 2 + flows.depth_mean[V, j, i] ** 2
    for n in range(1, len(now)):
        squares += (now[n, U, j, i] ** 2 + now[n, V, j, i] ** 2) * per_scale**2
    return flux + flows.columns[KINETIC + normal, j, i] - now[0, normal, j, i] / per_scale * squares / 2
