"""The processes' part of a stage, and the work that each does."""

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.dynamics.problem import Problem
from parpe.kernels.staggering import means_of_nodes
from parpe.mesh.grid import inside
from parpe.mesh.state import Stage
from parpe.schemes.budget import Budget


class ProcessTerms:
    """The weights, in m, integrate over my nodes. `order` is that of mode 0's interpolation from nodes to faces."""

    def __init__(self, problem: Problem, weights_x: Array, weights_y: Array, order: int) -> None:
        grid = problem.grid
        self._problem, self._weights = problem, (weights_x[: grid.nx + 1], weights_y)
        # A face on a side counts for half a cell, as in mode 0's energy.
        across_x, across_y = (np.r_[0.5, np.ones(cells - 1), 0.5] * grid.dx * grid.dy for cells in (grid.nx, grid.ny))
        self._face_areas = across_x, across_y[grid.rows.start : grid.rows.stop, None]
        near = range(max(grid.rows.start - HALO, 0), min(grid.rows.stop + HALO, grid.ny))
        self._near_cells = slice(HALO + near.start - grid.rows.start, HALO + near.stop - grid.rows.start)
        self._spread_y = means_of_nodes(grid.ny, order)[near.start : near.stop, grid.rows.start : grid.rows.stop].T
        self._spread_x = means_of_nodes(grid.nx, order)

    def add(self, stage: Stage, forcing: Array, budget: Budget) -> None:
        """My modes n ≥ 1 gain h times each tendency, and mode 0's goes to its `forcing`."""
        grid, layout, processes = self._problem.grid, self._problem.layout, self._problem.processes
        now, mode_0 = inside(stage.now.fields), int(layout.holds_mode_0)
        gradient = self._energy_gradient(stage)
        for name, tendency in processes.in_a_step(stage.time, grid.x[None], grid.my_y[:, None], now):
            budget.add_work(name, float(np.vdot(gradient, tendency)))
            if mode_0:
                inside(forcing)[:] += tendency[0, :PSI]
            tendency *= stage.h
            inside(stage.out.fields[layout.own])[mode_0:] += tendency[mode_0:]

    def _energy_gradient(self, stage: Stage) -> Array:
        """How the energy of my modes changes with their amplitudes at my nodes, (my modes, 3, row, column).

        Mode 0's energy is that of its faces, which take their tendencies as means over the nodes. So their velocities
        are spread back over the nodes with the same weights.
        """
        layout, (weights_x, weights_y) = self._problem.layout, self._weights
        gradient: Array = inside(stage.now.fields[layout.own]) * np.outer(weights_y, weights_x)
        gradient[:, PSI] /= self._problem.background.frequency**2
        if layout.holds_mode_0:
            faces = stage.now.faces
            gradient[0, U] = self._spread_y @ faces[U, self._near_cells] * self._face_areas[U]
            gradient[0, V] = inside(faces[V])[:, :-1] @ self._spread_x * self._face_areas[V]
        return gradient
