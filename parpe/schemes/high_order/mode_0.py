"""Mode 0 of the high-order scheme, on the faces, before its projection.

Where f is one number, the Coriolis force is the gradient of f χ, with χ the stream function. The projection would only
take it off again, so the steps leave it out and the reported pressure holds it. They keep what is no gradient: the part
of f that changes from place to place, or all of f where a periodic axis lets the whole sea drift. Over relief it
is f / H that counts, and its change along a slope makes topographic Rossby waves.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from parpe.arrays import Array, U, V
from parpe.dynamics.problem import Problem
from parpe.kernels.matrices import Matrix, add_and_weigh, matrix_on, multiply
from parpe.mesh import land_mask
from parpe.mesh.differences import Damping
from parpe.mesh.state import Stage, State
from parpe.mesh.stencil_weights import directions, slab_size
from parpe.mesh.tile import Tile, inside
from parpe.schemes.faces import Faces
from parpe.schemes.high_order.barotropic import advance_faces, face_operators

_ROSSBY_SHARE = 0.1  # of the range of f / H times the domain's width; the longest Rossby wave has 1 / π²


class Mode0:
    """For the ranks that hold it, collectively. The `damping` is in m/s. Without `has_forcing`, that stays zero."""

    def __init__(self, problem: Problem, faces: Faces, damping: Damping, has_forcing: bool) -> None:
        self._layout, self._halos, self._faces, self._has_forcing = problem.layout, problem.halos, faces, has_forcing
        self._window = window = problem.window
        self._tile, self._grid = tile, grid = window.whole_for_mode_0, window.whole_for_mode_0.grid
        background, domain = problem.background, window.tile.grid
        self._operators = face_operators(window, faces.bands, background.mean_flow, damping)
        self._damping = [_coastal_damping(tile, field, damping) for field in (U, V) if not grid.is_plain]
        is_periodic, middle = grid.periodic_x or grid.periodic_y, (domain.x.mean(), domain.y.mean())
        self._left_out = 0.0 if is_periodic else float(background.rotation(*middle))
        self._coriolis, self._areas = [], window.with_zeros(window.tile.face_areas)
        if (kept := problem.rotation(grid) / grid.depth_shares - self._left_out).any():
            self._coriolis = [matrix_on(tile, _coriolis_stencil(tile, field, kept)) for field in (U, V)]
        self._rates = np.zeros((2, len(tile.rows), tile.width))

    def advance(self, stage: Stage, west_east: Array, forcing: Array) -> float:
        """`forcing` is its tendency at the nodes. Returns the work of the damping and the mean flow, in m⁴/s³."""
        if not self._grid.is_plain:
            stage.out.faces[:] = stage.base.faces
            if self._has_forcing:
                self.add_from_nodes(stage, forcing)
            work = self.add(stage, self.times(self._damping, stage.now))
        else:
            if self._has_forcing:
                self._fill_halos(forcing)
            work = advance_faces(self._operators, self._tile.my_strip, stage.faces, west_east, forcing)
        if self._coriolis:
            self.add(stage, self.times(self._coriolis, stage.now))
        return work

    def times(self, matrices: list[Matrix], state: State) -> Array:
        """The rates of u and v, in scratch. Each matrix counts its sources from its own field."""
        for field, matrix in enumerate(matrices):
            multiply(matrix, state.faces[field][None], self._rates[field][None])
        return self._rates

    def add(self, stage: Stage, rates: Array, factor: float = 1.0) -> float:
        """The faces gain h · factor · rates (2, my rows, width). Returns the work of that, in m⁴/s³."""
        now, out, areas = stage.now.faces, stage.out.faces, self._areas
        return factor * sum(
            add_and_weigh(rates[field], stage.h * factor, inside(now[field]), areas[field], inside(out[field]))
            for field in (U, V)
        )

    def add_from_nodes(self, stage: Stage, tendency: Array) -> float:
        """The same for a tendency (2, rows with halos, width) at the nodes."""
        self._fill_halos(tendency)
        self._faces.from_nodes(tendency, self._rates)
        return self.add(stage, self._rates)

    def add_force(self, stage: Stage, force: Array) -> float:
        """The same for a tendency times the depth's share. It then does the same work on the faces as on the nodes."""
        self._fill_halos(force)
        self._faces.from_nodes(force, self._rates)
        self._rates *= self._per_share
        return self.add(stage, self._rates)

    @cached_property
    def _per_share(self) -> Array:
        bottom = self._grid.bathymetry
        return bottom.deepest / self._tile.mine(bottom.face_depths) if bottom else np.ones(())

    def _fill_halos(self, tendency: Array) -> None:
        self._halos.in_y(tendency[U], 2)
        self._halos.in_x(tendency[V], 2)

    def left_out_pressure(self, state: State) -> Array:
        """f χ on my nodes in the domain, in m²/s². χ is summed up the west side, and from there along each row."""
        tile, grid, layout = self._window.tile, self._window.tile.grid, self._layout
        u, v = inside(self._window.cut(state.faces)) * tile.mine(grid.sections)
        rises, steps = -grid.dy * u[:, 0] * (tile.panel == 0), grid.dx * v * tile.is_own
        below = layout.in_y.stack(rises.sum(keepdims=True))[: tile.strip].sum()
        on_west_side = below + np.cumsum(rises) - rises
        before = layout.in_x.stack(on_west_side + steps.sum(axis=1))[: tile.panel].sum(axis=0)
        return self._left_out * ((on_west_side + before)[:, None] + np.cumsum(steps, axis=1) - steps)


def mode_0_speed(problem: Problem, flow: float) -> float:
    """In m/s, about the fastest at which it carries anything into a layer: with the flow, or as a Rossby wave.

    The latter counts only as far as the step allows for other waves.
    """
    grid, background = problem.window.tile.grid, problem.background
    rotation = np.ptp(background.rotations) + background.fastest_rotation * np.ptp(grid.depth_shares[grid.wet > 0])
    allowed = max(background.fastest_wave, 0.5 * background.fastest_rotation * min(grid.dx, grid.dy))
    rossby = _ROSSBY_SHARE * rotation * min(grid.nx * grid.dx, grid.ny * grid.dy)
    return flow + abs(background.mean_flow) + min(rossby, allowed)


def _coastal_damping(tile: Tile, field: int, damping: Damping) -> Matrix:
    stencil = []
    for direction in directions(tile):
        count = direction.axis.cells + (direction.number == field)
        rates = land_mask.damping(direction, tile.grid.sections[field], count, damping)
        stencil += [(distance, -weights) for distance, weights in direction.flat(rates, tile.width)]
    return matrix_on(tile, stencil)


def _coriolis_stencil(tile: Tile, field: int, rotation: Array) -> Iterator[tuple[int, Array]]:
    """u_t = f v or v_t = -f u, as the mean over a face's two nodes of f times the flow that the other faces carry there.

    That does no work. `rotation` is f over the depth's share, on all nodes.
    """
    along_x, along_y, other = directions(tile)[U], directions(tile, tile.rows)[V], 1 - field
    to_other = (other - field) * slab_size(tile)
    crossed = tile.grid.axes[field]
    widths, metric = np.append(1 / crossed.metric(crossed.cells), 1.0), tile.metrics[field]
    carrying = tile.grid.sections[other] * (widths if field == U else widths[:, None])
    factors = _is_inner(tile, field) * (metric if field == U else metric[:, None])
    for north in (0, 1) if field == U else (-1, 0):
        f = along_y.ahead(rotation, north if field == U else 0)
        sections, stencil = along_y.ahead(carrying, north), {}
        for east in (-1, 0) if field == U else (0, 1):
            columns = along_x.axis.within(along_x.places[0] + east)
            stencil[east] = (
                (other - field) * f[:, tile.column_index if field == U else columns] / 4 * sections[:, columns]
            )
        for distance, weights in along_x.flat(stencil, tile.width):
            yield to_other + north * tile.width + distance, weights * factors


def _is_inner(tile: Tile, field: int) -> Array:
    """Whether each of my faces lies within the domain. Those on the sides have neighbours on one hand alone."""
    across = directions(tile)[field]
    return (tile.face_areas[field] > 0) & (across.axis.periodic | (across.places % across.axis.cells > 0))
