"""Relief in a stage: the lifting by the tide and the mean flow, and the waves' form drag on mode 0."""

import functools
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
        self._layout, self._mode_0, self._areas, self._currents = layout, mode_0, areas, currents
        self._tile = tile
        self._halos, slopes, scale = problem.halos, tile.mine(grid.bathymetry.slopes), tile.my_scale
        depths, weighted = tile.mine(grid.bathymetry.depths), tile.zeros(len(layout.modes))
        self.coupling = coupling_of(background, layout.modes, depths, slopes, weighted)
        self._ratios = problem.speed_ratios(tile.with_halos)[layout.own]
        self._parts = {name: np.sum(inside(parts) * scale * slopes, axis=1) for name, parts in currents.parts.items()}
        self._climbs, self._time = dict[str, Array](), np.nan
        if mode_0:
            in_x, in_y = (node_weights(axis, 6) for axis in grid.axes)
            with_layers = grid.dx * grid.dy * tile.mine(np.outer(in_y, in_x) * grid.wet) * tile.is_own
            self._per_force, self._forces = with_layers * scale * slopes, tile.zeros(2)
            self._to_faces = [matrix_on(tile, _transposed_stencil(tile, field)) for field in (U, V)]
            self._rates = np.zeros(slopes.shape)

    def prepare(self, stage: Stage, time: float | None) -> None:
        """Before the kernel. `time` is that of the currents; see `Currents.at`."""
        np.multiply(stage.now.fields[self._layout.own, PSI], self._ratios, out=self.coupling.weighted)
        if time is None:
            self.coupling.current[:], self._time = 0.0, np.nan
        else:
            self._set_currents(time)

    def _set_currents(self, time: float) -> None:
        if self._parts and time != self._time:
            self._time = time
            self._climbs = {
                name: np.tensordot(self._currents.factors(name, time), each, 1) for name, each in self._parts.items()
            }
            self.coupling.current[:, : self._tile.width] = functools.reduce(np.add, self._climbs.values())

    def finish(self, stage: Stage, budget: Budget) -> None:
        """After the kernel, which has left the pressure on the bottom. Mode 0 feels that on a slope as form drag."""
        for name, climb in self._climbs.items() if self._layout.holds_mode_0 else ():
            budget.add_work(name, -float(np.vdot(self._areas * climb, self.coupling.force)))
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
        self._set_currents(time)
        couple_rows(self.coupling, state.fields, rates, 1.0)
        return flat * inside(self._ratios) - inside(rates[:, PSI]) / self.coupling.frequency**2


def _transposed_stencil(tile: Tile, field: int) -> Iterator[tuple[int, Array]]:
    """From forces on the nodes to accelerations on the faces, so that each does the same work on both.

    That is the transpose of the interpolation from the faces to the nodes, over the faces' areas.
    """
    grid = tile.grid
    along, whole = directions(tile)[1 - field], directions(tile, range(grid.ny + 1))[1 - field]
    # The first and the last node of a period are one, and each has half of its area.
    shares = along.axis.trapezoid if along.axis.periodic else np.ones(along.axis.cells + 1)
    stencil = {}
    for shift, weights in to_node_stencil(grid, whole, field, order=4).items():
        sources = along.places - shift
        exists = along.axis.periodic | (sources == along.axis.within(sources))
        weights = (
            along.ahead(np.broadcast_to(weights, grid.wet.shape), -shift) * exists / shares[along.axis.within(sources)]
        )
        stencil[-shift] = per_water(weights, tile.face_areas[field])
    return along.flat(stencil, tile.width)
