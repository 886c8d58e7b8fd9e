"""What the time-stepping schemes have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.boundary.condition import Condition
from parpe.boundary.extrapolation import ROUGH, Extrapolation
from parpe.dynamics.convection import Convection
from parpe.dynamics.problem import Problem
from parpe.dynamics.source_terms import source_terms
from parpe.dynamics.transforms import transforms_for
from parpe.kernels.bands import Band, add_along_x, add_along_y, band_in_x, band_in_y
from parpe.kernels.coast import mend_divergence, near_land
from parpe.kernels.compiling import kernel
from parpe.kernels.rows import new_row
from parpe.mesh.boundary_zones import BoundaryZone
from parpe.mesh.differences import derivative, node_weights
from parpe.mesh.grid import OPEN, WALL, Grid
from parpe.mesh.state import ForcingTerm, Moment, Piece, SideData, Stage, State, through_sides
from parpe.mesh.tile import inside
from parpe.schemes.budget import Budget
from parpe.schemes.current import Current
from parpe.schemes.faces import Faces
from parpe.schemes.pressure import Projection
from parpe.stopwatch import Stopwatch

Observer = Callable[[State], None] | None


class Parent(NamedTuple):
    """A nest's parent, with what makes probes of it along the nest's sides; see `sources.zones`."""

    grid: Grid
    nodes: Callable[[BoundaryZone, Array], Callable[[Moment], Array]]
    faces: Callable[[BoundaryZone, int], Callable[[Moment], Array]]


class Setup(NamedTuple):
    """What a scheme is built from. `flow` bounds the solution's own velocities, in m/s."""

    problem: Problem
    sides: Callable[[Moment], SideData]
    condition: Condition
    flow: float
    parameters: Mapping[str, float | str]  # the case's, for source terms
    staged_sides: bool  # whether the data are a parent's own intermediate states
    forcing: Callable[[float], Sequence[ForcingTerm]]
    forces_outside: bool  # whether the data lack what the forcing does beyond the sides
    steady: bool  # whether the forcing is
    currents: Mapping[str, Current]  # as `Problem.currents` names them
    parent: Parent | None = None  # with `staged_sides`


class StepLimits(NamedTuple):
    """In s: the step to choose, and the longest that a user may ask for."""

    chosen: float
    stable: float


class Scheme(ABC):
    """Advances `state` on this rank's modes and tile, with its layers. Every method is collective.

    Between steps the halos are current, and so are the other ranks' modes if the problem couples them.
    """

    ORDER: ClassVar[int]  # of the differences
    MODE_0_ORDER: ClassVar[int]  # of the interpolation between faces and nodes
    REACH: ClassVar[int]  # halo rows that a step reads
    BUFFERS: ClassVar[int]  # states held at once
    REMEDY: ClassVar[str]  # for a blow-up
    budget: Budget | None = None
    convection: Convection | None = None

    def __init__(self, setup: Setup, state: State) -> None:
        problem, grid, layout = setup.problem, setup.problem.grid, setup.problem.layout
        self.problem, self.background, self.grid, self.layout = problem, problem.background, grid, layout
        self.tile, self.window = tile, window = problem.tile, problem.window
        self.sides, self.condition, self.state = setup.sides, setup.condition, state
        self.previous = self._new_state()  # the state one step ago
        self.source_terms = source_terms(problem, setup._asdict())
        self.clock = Stopwatch()
        with layout.together():  # if mode 0 is the tide alone, the layers need no pressure
            projected = window.whole_for_mode_0 if problem.steps_mode_0 else window.tile
            self.projection = Projection(projected, layout) if layout.holds_mode_0 else None
        faces = self._domain_faces = Faces(window.tile, self.MODE_0_ORDER, layout.holds_mode_0)
        self._faces = Faces(tile, self.MODE_0_ORDER, layout.holds_mode_0) if window.has_layers else faces
        self.currents, self.tide = setup.currents, setup.currents.get("tide")
        self._steps_mode_0 = layout.holds_mode_0 and problem.steps_mode_0
        self._d_x = band_in_x(lambda cells: derivative(cells + 1, self.ORDER).matrix / grid.dx, tile)
        self._d_y = band_in_y(lambda cells: derivative(cells + 1, self.ORDER).matrix / grid.dy, grid.axes[V], tile.rows)
        self._near_land = near_land(
            tile, problem.damping, setup.flow * problem.nonlinear + abs(self.background.mean_flow)
        )
        self._walls = tile.my_sides(WALL)
        domain = window.tile
        in_x, in_y = (node_weights(axis, self.ORDER) for axis in domain.grid.axes)
        # In m; they integrate over my own nodes in the domain.
        self._lengths = grid.dx * in_x[domain.column_index] * domain.is_own, grid.dy * in_y[domain.rows]
        self._transforms = transforms_for(
            self.background.modes, layout.own, problem.equations.nonlinear, problem.is_skew
        )
        self._row = new_row(tile.width, self.background.modes.components, len(layout.modes))
        self._forcing = tile.zeros(2 * layout.holds_mode_0)  # mode 0's tendency at the nodes, m/s²

    @cached_property
    def areas(self) -> Array:
        """The water in m² that each of my nodes in the domain stands for."""
        return np.outer(self._lengths[V], self._lengths[U]) * self.window.tile.mine(self.window.tile.grid.wet)

    @property
    def in_domain(self) -> State:
        """A view of the `state` without the layers."""
        return self.window.cut_state(self.state)

    @staticmethod
    @abstractmethod
    def limits(problem: Problem, flow: float, decay: float, end: float) -> StepLimits:
        """For a run to time `end` whose own velocities reach `flow`, and whose boundary damps at the rate `decay`."""

    @staticmethod
    def cautions(problem: Problem, dt: float, end: float) -> list[str]:
        """Warnings about a step that is stable, but unwise."""
        return []

    @staticmethod
    @abstractmethod
    def decay_a_cell(problem: Problem, turns: Array) -> Array:
        """The e-foldings that a wave loses in crossing one cell, over which its phase `turns` by these radians."""

    @staticmethod
    @abstractmethod
    def blend(fraction: float, stage: int, refine: int) -> Array:
        """Weights (mode 0 and the others, state) of the start and the observed states, for a finer nest's data."""

    @abstractmethod
    def step(self, time: float, dt: float, observe: Observer = None) -> None:
        """`observe` sees each intermediate state, and then the new one."""

    @abstractmethod
    def fit_pressure(self, dt: float) -> None:
        """Give mode 0 the pressure that belongs to the state at t = 0."""

    def _new_state(self) -> State:
        state = self.problem.new_state()
        state.outer = np.zeros_like(self.state.outer)
        return state

    def data_in_layers(self, moment: Moment) -> State:
        """The boundary data in and next to the layers, of my modes; and zeros elsewhere."""
        state, data = self._new_state(), self.sides(moment).in_layers
        if data:
            state.fields[self.layout.own].reshape(*data.nodes.shape[:2], -1)[..., data.places] = data.nodes
            state.faces[:] = data.faces
        return state

    def fill_layers(self, data: State) -> None:
        """Until now they hold the waves' departure from the `data`. Mode 0's is extrapolated, against a vortex sheet."""
        given = inside(data.fields)
        inside(self.state.fields)[:] += given - self.window.with_zeros(self.window.cut(given))
        if self._steps_mode_0:
            self.state.faces -= data.faces
            Extrapolation(self.problem, ROUGH).faces(self.state.faces)
            self.state.faces += data.faces

    def _project_in_domain(self, data: State) -> None:
        """Mode 0 gets the data's flow through the domain's own sides."""
        tile, in_domain = self.window.tile, self.in_domain
        with self.layout.together():
            projection = Projection(tile, self.layout) if self._steps_mode_0 else None
        if projection:
            faces, given = tile.zeros(2), inside(self.window.cut(data.faces))
            faces[:] = in_domain.faces
            projection(faces, through_sides(tile, given), HALO, np.zeros(in_domain.pressure[0].shape))
            in_domain.faces[:] = faces
            projection.close()

    def constrain(self, moment: Moment) -> None:
        """Makes the state meet its boundary conditions."""
        self._close_sides(self.state)
        if not self.problem.steps_mode_0:
            self.state.faces[:] = self.state.fields[0, :PSI] = 0.0
        elif self.projection:
            self._project(self.state, self.sides(moment), self.previous.pressure)
            self.projection.take_extremes()
        self.share(self.state)

    def project_start(self, fills_layers: bool = False) -> float:
        """The same at t = 0, where the layers hold the data. Returns the r.m.s. change of mode 0 in m/s."""
        before, domain = inside(self.in_domain.faces).copy(), self.window.tile
        if fills_layers and self.window.has_layers:
            self._project_in_domain(data := self.data_in_layers(Moment(0.0, 0)))
            self.fill_layers(data)
        self.constrain(Moment(0.0, 0))
        changes = (inside(self.in_domain.faces) - before) * (domain.face_areas[: len(before)] > 0)
        change = self.layout.everyone.sum(np.sum(changes**2))
        return float(np.sqrt(change / (domain.grid.nx * domain.grid.ny)))

    def _close_sides(self, state: State) -> None:
        """Nothing flows through a wall, and the last column of a periodic x repeats the first."""
        fields = inside(state.fields[self.layout.own])
        for normal, end in self._walls:
            (fields[:, V, -end] if normal else fields[:, U, :, -end])[:] = 0.0
        if self.tile.wraps:
            fields[..., -1] = fields[..., 0]

    def _add_sources(self, stage: Stage) -> None:
        """Those of mode 0 go to its forcing."""
        own, mode_0 = slice(self.problem.equations.first, self.problem.equations.stop), int(self.layout.holds_mode_0)
        now, out, forcing = map(self.window.cut, (stage.now.fields[own], stage.out.fields[own], self._forcing))
        for source_term in self.source_terms:
            tendency = inside(source_term(stage.time, now)) * (self.areas > 0)
            inside(out)[mode_0:] += stage.h * tendency[mode_0:]
            if mode_0:
                inside(forcing)[:] += tendency[0, :PSI]

    def _project(self, state: State, data: SideData, potential: Array) -> None:
        """Frees mode 0 of divergence by taking off the gradient of `potential`, which is laid out like a pressure."""
        if self.projection:
            with self.clock("pressure"):
                self.projection(state.faces, data, self.REACH, potential[0])
            self._mode_0_to_nodes(state)

    def _mode_0_to_nodes(self, state: State) -> None:
        self._faces.to_nodes(state.faces, state.fields[0])
        self.background.basis.to_state(inside(state.fields[0, :PSI]), self.tile)

    def share(self, state: State) -> None:
        with self.clock("exchange"):
            self.problem.halos.all_round(state.fields[self.layout.own], self.REACH)
            if self.problem.couples_modes:
                self.layout.across.share(state.fields, self.layout.modes_by_group)

    def memory(self) -> dict[str, Piece]:
        """Views of all that the next step depends on. After writing to them, call `restored`."""
        window, state, own = self.window, self.state, self.layout.own
        tile, grid = window.tile, window.tile.grid
        pressure = inside(self.in_domain.pressure)[:, : len(tile.cell_rows), tile.own_cells]
        pieces = {"pressure": Piece(pressure, (0, tile.rows.start, tile.own_columns.start), (1, grid.ny, grid.nx))}
        pieces |= window.pieces("fields", inside(state.fields[own]), (own.start, 0), (len(state.fields), 3))
        pieces |= window.pieces("faces", inside(state.faces), (0,), (2,))
        return pieces

    def restored(self) -> None:
        if self.projection:
            self.problem.halos.all_round(self.state.faces, self.REACH)
            self.problem.halos.all_round(self.state.pressure, 1)
        self.share(self.state)

    def divergence(self, fields: Array) -> Array:
        """u_x + v_y (modes, my rows, width) in 1/s, by the scheme's differences, from fields with halos."""
        result = np.zeros(inside(fields[:, U]).shape)
        _add_divergence(self._d_x, self._d_y, fields, result)
        if self._near_land:
            mend_divergence(self._near_land, fields, result)
        return result

    def current_at(self, time: float, nodes: tuple[Any, ...] = ()) -> Array:
        """What the results add to the state's mode 0, (2, ·) in m/s, on my nodes in the domain or on these."""
        tile = self.window.tile
        result = np.zeros((2, len(tile.rows), tile.width))[nodes]
        for current in self.currents.values():
            result += np.tensordot(current.factors(time), current.velocities[nodes], 1)
        result[U] -= self.background.mean_flow * ("mean_flow" in self.currents)
        return result

    def vertical_velocity(self, state: State, time: float) -> Array:
        """w = -(u_x + v_y) / λ of my modes in m/s, scaled as the state is."""
        own = self.layout.own
        return -self.background.modes.scale_heights[own, None, None] * self.divergence(state.fields[own])

    def outflows(self, fluxes: Array) -> Array:
        """The integrals (side, ·) along my part of the open sides, of outward fluxes (x and y, ·, my rows, width)."""
        tile = self.window.tile
        result, in_water = np.zeros((4, *fluxes.shape[1:-2])), fluxes * tile.mine(tile.grid.wet)
        for normal, end in tile.my_sides(OPEN):
            on_side = in_water[V][..., -end, :] if normal else in_water[U][..., -end]
            result[2 * normal + end] = (2 * end - 1) * on_side @ self._lengths[1 - normal]
        return result

    def energy(self) -> Array:
        """The mean over the volume of ½ (u² + v² + ψ² / N²) in each mode, in m²/s².

        Mode 0 has that of its faces, without the tide, and that of the end terms.
        """
        tile, state, result = self.window.tile, self.in_domain, np.zeros(self.background.modes.count)
        for mode in self.layout.modes:
            squares = np.tensordot(inside(state.fields[mode]) ** 2, self.areas, 2)
            result[mode % len(result)] += squares @ [mode > 0, mode > 0, self.background.frequency**-2]
        if self.projection:
            result[0] += np.vdot(inside(state.faces) ** 2, tile.face_areas)
        return self.layout.everyone.sum(result) / (2 * tile.grid.volume)

    def end_energy(self) -> float:
        """The end terms' part of mode 0's."""
        mine = [end for end in self.background.modes.ends if end in self.layout.modes]
        squares = np.sum(inside(self.in_domain.fields[mine, PSI]) ** 2 * self.areas)
        volume = self.window.tile.grid.volume
        return float(self.layout.everyone.sum(squares)) / (2 * volume * self.background.frequency**2)

    def mode_0_pressure(self, state: State, time: float) -> Array:
        """On my nodes in the domain, up to a constant and without the mean flow's part. For the ranks that hold mode 0."""
        self.problem.halos.all_round(state.pressure, self.MODE_0_ORDER // 2)
        return self._domain_faces.centres_to_nodes(np.ascontiguousarray(self.window.cut(state.pressure[0])))

    def close(self) -> None:
        if self.projection:
            self.projection.close()


@kernel
def _add_divergence(d_x: Band, d_y: Band, fields: Array, result: Array) -> None:
    """result (mode, my rows, width) += u_x + v_y, in 1/s."""
    for n in range(len(result)):
        for j in range(result.shape[1]):
            add_along_x(d_x, fields[n, U, HALO + j], 1.0, result[n, j])
            add_along_y(d_y, j, fields[n, V], 1.0, result[n, j])
