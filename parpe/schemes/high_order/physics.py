"""The terms beyond the paper's in a stage: forcing, mixing and processes; and the work that each does."""

from collections.abc import Sequence

from parpe.arrays import PSI, Array, U
from parpe.dynamics.bottom_drag import BottomDrag
from parpe.dynamics.problem import Problem
from parpe.dynamics.processes import Places
from parpe.kernels.matrices import add_and_weigh
from parpe.mesh.state import ForcingTerm, SideData, Stage
from parpe.mesh.tile import inside
from parpe.schemes.budget import Budget
from parpe.schemes.high_order.currents import Currents
from parpe.schemes.high_order.laplacian import FaceLaplacian, NodeLaplacian
from parpe.schemes.high_order.mode_0 import Mode0


class Physics:
    """Each method adds h times a tendency to the stage's `out`. `areas` integrate over my part of the domain, in m²."""

    def __init__(
        self, problem: Problem, areas: Array, mode_0: Mode0 | None, budget: Budget, currents: Currents
    ) -> None:
        self._problem, self._areas, self._mode_0, self._budget = problem, areas, mode_0, budget
        self._currents = currents
        tile, grid, layout, horizontal = problem.tile, problem.grid, problem.layout, problem.mixing.horizontal
        self._first = layout.modes.start
        waves = layout.modes[problem.own_waves]
        buoyant = layout.modes if problem.background.modes.has_ends else waves
        self._stepped = waves, waves, buoyant  # my modes whose u, v and ψ live on the nodes
        self._per_square = (1.0, 1.0, problem.background.frequency**-2)  # twice the energy of u, v and ψ
        self._for_mode_0 = tile.zeros(2 * layout.holds_mode_0)
        self._on_nodes = NodeLaplacian(tile, len(buoyant)) if horizontal else None
        self._on_faces = (
            FaceLaplacian(problem.window.whole_for_mode_0) if mode_0 and "viscosity" in horizontal else None
        )
        self._scale, basis, in_columns = tile.my_scale, problem.background.basis, problem.mixing.in_columns
        columns = basis.columns(tile.mine(basis.depths(grid))) if in_columns else None
        self._in_columns = {name: term.in_columns(columns, layout.own) for name, term in in_columns.items()}
        self._modes_seen = problem.processes.modes_at(tile.mine(basis.depths(grid))) if problem.processes else None
        self._buoyant = [each for each in layout.modes if each in waves or each in basis.end_terms]

    def _add(self, stage: Stage, mode: int, field: int, rate: Array, factor: float) -> float:
        """Of factor · rate (my rows, width) on one field that lives on the nodes. Returns its work in m⁴/s³."""
        now, out = inside(stage.now.fields[mode, field]), inside(stage.out.fields[mode, field])
        return factor * self._per_square[field] * add_and_weigh(rate, stage.h * factor, now, self._areas, out)

    def add_forcing(self, stage: Stage, names: Sequence[str], forcing_terms: Sequence[ForcingTerm]) -> None:
        for name in names:
            self._for_mode_0[:], work = 0.0, 0.0
            for _, field, profile, pattern in (term for term in forcing_terms if term.name == name):
                for mode in self._stepped[field]:
                    own = mode - self._first
                    work += self._add(stage, mode, field, pattern[own % len(pattern)], profile[own])
                if self._mode_0 and field != PSI:
                    inside(self._for_mode_0[field])[:] += profile[0] / self._scale * pattern[0]
            self._budget.add_work(name, work + self._add_to_mode_0(stage))

    def _add_to_mode_0(self, stage: Stage) -> float:
        return self._mode_0.add_from_nodes(stage, self._for_mode_0) if self._mode_0 else 0.0

    def add_bottom_drag(self, stage: Stage, drag: BottomDrag, time: float | None) -> list[ForcingTerm]:
        """With the currents of this `time`. Returns its terms."""
        mean_flow = self._currents.strength(time) * inside(self._currents.uniform[U])
        terms = drag.terms(inside(stage.now.fields), inside(self._currents.at(time)), mean_flow)
        self.add_forcing(stage, [terms[0].name], terms)
        return terms

    def mix_columns(self, stage: Stage) -> None:
        for name, term in self._problem.mixing.in_columns.items():
            work = 0.0
            for field in term.fields:
                losses, factors = self._in_columns[name](inside(stage.now.fields[:, field]))
                for mode in self._buoyant if field == PSI else self._stepped[field]:
                    work += self._add(stage, mode, field, losses[mode - self._first], -factors[mode - self._first])
            if self._mode_0 and term.on_mode_0:
                work += self._mode_0.add(stage, inside(stage.now.faces), -term.on_mode_0)
            self._budget.add_work(name, work)

    def mix_horizontally(self, stage: Stage, outside: SideData) -> None:
        assert self._on_nodes
        first, stop = self._stepped[PSI].start, self._problem.layout.modes.stop
        curvatures = self._on_nodes(stage.now.fields[first:stop], outside)
        for name, (fields, coefficient) in self._problem.mixing.horizontal.items():
            for field in fields:
                for mode in self._stepped[field]:
                    self._budget.add_work(
                        name, self._add(stage, mode, field, curvatures[mode - first, field], coefficient)
                    )
            if self._mode_0 and self._on_faces and PSI not in fields:
                rates = self._mode_0.times(self._on_faces.matrices, stage.now)
                self._on_faces.add_outside(rates, outside)
                self._budget.add_work(name, self._mode_0.add(stage, rates, coefficient))

    def add_processes(self, stage: Stage, time: float | None) -> None:
        """They see the amplitudes as the results have them, with the currents of this `time`."""
        tile, grid, (x, y) = self._problem.tile, self._problem.grid, self._problem.window.places
        amplitudes = inside(stage.now.fields)
        if grid.bathymetry:
            amplitudes = amplitudes / self._scale
            amplitudes[0, :PSI] += inside(self._currents.at(time) - self._currents.uniform)
        assert self._modes_seen
        places = Places(x[None], y[:, None], self._modes_seen)
        for name, tendency in self._problem.processes.in_a_step(stage.time, places, amplitudes):
            if grid.coast:
                tendency *= tile.mine(grid.wet) > 0
            inside(self._for_mode_0)[:] = tendency[0, : len(self._for_mode_0)]
            self._problem.background.basis.to_state(tendency, tile)
            work = sum(
                self._add(stage, mode, field, tendency[mode - self._first, field], 1.0)
                for field, modes in enumerate(self._stepped)
                for mode in modes
            )
            self._budget.add_work(name, work + self._add_to_mode_0(stage))
