"""Relief in a stage: the lifting by the tide and the mean flow, and the waves' form drag on mode 0."""

from collections.abc import Iterator

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.dynamics.problem import Problem
from parpe.dynamics.relief import couple_rows, coupling_of
from parpe.kernels.matrices import matrix_on, multiply
from parpe.mesh.differences import node_weights
from parpe.mesh.land_mask import per_water
from parpe.mesh.state import Stage, State
from parpe.mesh.stencil_weights import directions
from parpe.mesh.tile import Tile, inside
from parpe.schemes.budget import Budget
from parpe.schemes.faces import to_node_stencil
from parpe.schemes.high_order.currents import Currents
from parpe.schemes.high_order.mode_0 import Mode0


class Relief:
    """`areas` integrate over my part of the domain, in m². Collective."""

    def __init__(self, problem: Problem, areas: Array, mode_0: Mode0 | None, currents: Currents) -> None:
        tile, grid, layout, background = problem.tile, problem.grid, problem.layout, problem.background
        assert grid.bathymetry
        self._layout, self._mode_0, self._currents, self._tile = layout, mode_0, currents, tile
        self._halos, slopes, scale = problem.halos, tile.mine(grid.bathymetry.slopes), tile.my_scale
        climbs = np.sum(inside(currents.parts) * scale * slopes, axis=1)
        self.coupling = coupling_of(background, tile, layout.modes, climbs, areas)
        self._ratios = background.basis.speed_ratios(tile.mine(grid.bathymetry.depths))[layout.own]
        if mode_0:
            in_x, in_y = (node_weights(axis, 6) for axis in grid.axes)
            with_layers = grid.dx * grid.dy * tile.mine(np.outer(in_y, in_x) * grid.wet) * tile.is_own
            self._per_force, self._forces = with_layers * scale * slopes, tile.zeros(2)
            self._to_faces = [matrix_on(tile, _transposed_stencil(tile, field)) for field in (U, V)]
            self._rates = np.zeros(slopes.shape)

    def prepare(self, time: float | None) -> None:
        """Before the kernel. `time` is that of the currents; see `Currents.at`."""
        self.coupling.factors[:] = 0.0 if time is None else self._currents.factors(time)
        self.coupling.works[:] = 0.0

    def finish(self, stage: Stage, budget: Budget) -> None:
        """After the kernel, which has left the pressure on the bottom. Mode 0 feels that on a slope as form drag."""
        for name, work in zip(self._currents.names, self.coupling.works.tolist()):
            budget.add_work(name, -work)
        if self._mode_0:
            np.multiply(self._per_force, self.coupling.force, out=inside(self._forces))
            self._halos.in_y(self._forces[U], HALO)
            self._halos.in_x(self._forces[V], HALO)
            for field, matrix in enumerate(self._to_faces):
                multiply(matrix, self._forces[field][None], self._rates[field][None])
            self._mode_0.add(stage, self._rates)

    def vertical_velocity(self, flat: Array, state: State, time: float) -> Array:
        """Of my modes in m/s, from what their divergence would give at the greatest depth."""
        rates = self._tile.zeros(len(self._layout.modes), 3)
        self.coupling.factors[:] = self._currents.factors(time)
        couple_rows(self.coupling, state.fields, rates, 1.0)
        return flat * self._ratios - inside(rates[:, PSI]) / self.coupling.frequency**2


def _transposed_stencil(tile: Tile, field: int) -> Iterator[tuple[int, Array]]:
    """From forces on the nodes to accelerations on the faces, so that each does the same work on both.

    That is the transpose of the interpolation from the faces to the nodes, over the faces' areas.
    """
    grid = tile.grid
    along = directions(tile)[1 - field]
    whole = along._replace(rows=range(grid.ny + 1)) if along.number == V else along._replace(columns=None)
    # The first and the last node of a period are one, and each has half of its area.
    shares = along.axis.trapezoid if along.axis.periodic else np.ones(along.axis.cells + 1)
    stencil = {}
    for shift, weights in to_node_stencil(grid, whole, field, order=4).items():
        sources = along.places - shift
        exists = along.axis.periodic | (sources == along.axis.within(sources))
        weights = weights.take(along.axis.within(sources).ravel(), 1 - along.number)
        weights = weights * exists / shares[along.axis.within(sources)]
        stencil[-shift] = per_water(weights, tile.face_areas[field])
    return along.flat(stencil, tile.width)
