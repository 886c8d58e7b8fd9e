"""The surface tide's flow through the open sides, as a few unknowns, and what is expected of them."""

from typing import Any

import numpy as np
from scipy import sparse

from parpe.arrays import Array
from parpe.mesh.grid import OPEN
from parpe.surface_tide.momentum import CGrid

_KNOTS = 40  # spread evenly round the box. Up to as many more go where the depth changes
_DEPTH_STEP = 0.2  # of ln H from one of those to the next, at least
# The velocity's correlation along a side is exp(-d² / 2 _SMOOTH² - _ROUGH d - _SLOPES ∫|d ln H|), at d sides' lengths.
_SMOOTH, _ROUGH, _SLOPES = 1.5, 0.01, 0.3


class OpenSides:
    """The outward velocity is linear between `knots`. Land and corners part the sides into stretches, each with its own.

    `covariance` is that of the velocities at the knots, for a flow of unit `energy`.
    """

    def __init__(self, faces: CGrid) -> None:
        self._faces, grid = faces, faces.grid
        of_u, of_v = faces.in_planes(np.arange(len(faces.areas)))
        lines = zip(grid.sides, (of_u[:, 0], of_u[:, -1], of_v[0], of_v[-1]), (grid.dy, grid.dy, grid.dx, grid.dx))
        stretches = [
            (run, spacing)
            for kind, line, spacing in lines
            for run in np.split(line, 1 + np.flatnonzero(np.diff(faces.areas[line] > 0)))
            if kind == OPEN and faces.areas[run[0]] > 0
        ]
        self._open = np.concatenate([np.zeros(0, int), *(run for run, _ in stretches)])
        self._seas = np.rint(abs(faces.outflow).T @ faces.seas).astype(int)[self._open]
        self._areas = faces.areas[self._open]
        self._openings = np.bincount(self._seas, self._areas, faces.seas.max() + 1)
        self._hats: Any = np.zeros((0, 0))
        if stretches:
            self._place_knots(stretches)
        self.knots: int = self._hats.shape[1]

    def _place_knots(self, stretches: list[tuple[Array, float]]) -> None:
        """The velocity changes most where the depth does."""
        logs = [np.log(self._faces.depths[run]) for run, _ in stretches]
        rises = [np.append(0, np.cumsum(np.abs(np.diff(each)))) for each in logs]
        depth_step = max(_DEPTH_STEP, sum(each[-1] for each in rises) / _KNOTS)
        hats, covariances = [], []
        for (run, spacing), log_depths, rise in zip(stretches, logs, rises):
            along = 4 * spacing * np.arange(len(run)) / self._faces.grid.perimeter
            # Counted in knots, of which there is at most one to a face.
            places = np.append(0, np.cumsum(np.minimum(np.diff(_KNOTS * along / 4 + rise / depth_step), 1)))
            knots = np.linspace(0, places[-1], round(places[-1]) + 1)
            hats.append(np.transpose([np.interp(places, knots, unit) for unit in np.eye(len(knots))]))
            along, rise, log_depths = (np.interp(knots, places, each) for each in (along, rise, log_depths))
            apart, climbed = (np.abs(each[:, None] - each) for each in (along, rise))
            sizes = np.exp(-log_depths / 2)  # so that H u² is alike everywhere
            correlation = np.exp(-((apart / _SMOOTH) ** 2) / 2 - _ROUGH * apart - _SLOPES * climbed)
            covariances.append(np.outer(sizes, sizes) * correlation)
        self._hats = sparse.block_diag([sparse.csr_array(each) for each in hats], "csr")
        self.covariance = sparse.block_diag([sparse.csr_array(each) for each in covariances]).toarray()

    def energy(self, at_knots: Array) -> float:
        """The mean of H |u|² over the openings, in m³/s²."""
        squares = self._faces.depths[self._open] * np.abs(self._hats @ at_knots) ** 2
        return float(np.average(squares, weights=self._areas))

    def _sums(self, seas: Array, values: Array) -> Array:
        count = len(self._openings)
        return np.bincount(seas, values.real, count) + 1j * np.bincount(seas, values.imag, count)

    def without_rise_in_closed_seas(self, rates: Array, areas: Array) -> Array:
        """Each cell's net outflow in m³/s, from that of each square metre. A sea with no opening keeps its volume."""
        seas = self._faces.seas
        means = self._sums(seas, rates * areas) / np.maximum(self._sums(seas, areas).real, 1e-300)
        return (rates - (means * (self._openings == 0))[seas]) * areas

    def fluxes(self, at_knots: Array, outflows: Array) -> Array:
        """On all faces, in m³/s. One outward velocity is added all round each sea, so that it has the cells' net outflow."""
        velocities, fluxes = self._hats @ at_knots, np.zeros(len(self._faces.areas), complex)
        lacking = self._sums(self._faces.seas, outflows) - self._sums(self._seas, velocities * self._areas)
        velocities = velocities + lacking[self._seas] / self._openings[self._seas]
        fluxes[self._open] = velocities * self._areas * self._faces.outward[self._open]
        return fluxes
