"""The surface tide's flow from its heights.

The equations of `momentum` need the flow through the open sides. That is taken as piecewise linear between knots, and
fitted by least squares, so that the equations' P comes nearest to the atlas's over the whole sea. No height is ever
differentiated, so the atlas's noise and its coarseness are averaged away.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from parpe.arrays import Array, U
from parpe.mesh.grid import Grid
from parpe.surface_tide.momentum import CGrid, Response
from parpe.surface_tide.open_sides import OpenSides

_MOST_SAMPLES = 10_000  # cells at which P is compared
_INDEPENDENT_ERRORS = 10  # in a box. The errors of an atlas and of the equations are smooth, so they are few
# Of P's variation, in polynomials over the box of degree 1, 2 and 3: what the rule for the loading may well be off by.
_BROAD_ERRORS = (1e-2, 3e-3, 1e-3)
_PASSES, _REWEIGHTINGS = 15, 3
_OUTLYING = 4  # times the mean misfit, at which a cell counts half


class Heights(NamedTuple):
    """On all cells: the atlas's Z in m; its P in m²/s²; and how far it is to be trusted there, from 0 to 1."""

    heights: Array
    pressures: Array
    trust: Array


class Inverted(NamedTuple):
    """`velocities` in m/s lie on the faces of u and of v. The others are means of |P| over the volume, in m²/s².

    `misfit` is the result's against the atlas, and `variation` the atlas's about each sea's mean.
    """

    velocities: tuple[Array, Array]
    misfit: float
    variation: float


def invert(grid: Grid, frequency: float, rotation: Array, atlas: Heights) -> Inverted:
    """On a whole grid. `rotation` is f on its nodes."""
    faces, water = CGrid(grid), water_in_cells(grid).ravel()
    sides = OpenSides(faces)
    outflows = sides.without_rise_in_closed_seas(-1j * frequency * atlas.heights.ravel(), water * grid.dx * grid.dy)
    samples = _Samples(faces, atlas.trust)
    wanted = atlas.pressures.ravel()[samples.cells]
    variation = samples.mean_size(wanted)
    respond, at_knots = Response(faces, frequency, rotation), np.zeros(sides.knots)
    if sides.knots and variation:
        filling = respond(sides.fluxes(at_knots, outflows), outflows)[1][samples.cells]
        effects = np.empty((len(samples.cells), sides.knots), complex)
        for effect, unit in zip(effects.T, np.eye(sides.knots)):
            effect[:] = respond(sides.fluxes(unit, 0 * water), 0 * water)[1][samples.cells]
        at_knots = _fitted_robustly(effects, wanted - filling, variation, samples, sides)
    fluxes, pressures = respond(sides.fluxes(at_knots, outflows), outflows)
    misfit = samples.mean_size(wanted - pressures[samples.cells])
    return Inverted(faces.in_planes(faces.velocities(fluxes)), misfit, variation)


def water_in_cells(grid: Grid) -> Array:
    """The share of each of all cells."""
    return (grid.apertures[U, :-1, 1:] + grid.apertures[U, :-1, :-1]) / 2


def _fitted_robustly(effects: Array, wanted: Array, variation: float, samples: "_Samples", sides: OpenSides) -> Array:
    """In a bay that the grid chokes off, P is wrong by metres. So the `samples` that fit worst lose their weight."""
    for _ in range(_REWEIGHTINGS):
        at_knots = _fitted(_triangle(effects, wanted, variation, samples), sides)
        samples.discount(wanted - effects @ at_knots)
    return at_knots


def _triangle(effects: Array, wanted: Array, variation: float, samples: "_Samples") -> Array:
    """R of the QR factors of the scaled columns [effects, broad errors, wanted].

    The normal equations would square a condition number that is already large.
    """
    from scipy.linalg import qr

    errors, knots = variation * samples.broad_errors(), effects.shape[1]
    columns = np.empty((len(wanted), knots + errors.shape[1] + 1), complex, order="F")
    for column, effect in zip(columns.T, effects.T):
        column[:] = samples.scaled(effect)
    columns[:, knots:-1], columns[:, -1] = errors, samples.scaled(wanted)
    return qr(columns, overwrite_a=True, mode="raw")[1]


def _fitted(triangle: Array, sides: OpenSides) -> Array:
    """The likeliest velocities at the knots, for which effects · velocities + errors · unit noise ≈ wanted.

    Heights hardly show the short scales of that flow, nor any inertial oscillation at a diurnal tide's critical latitude.
    The sides' covariance decides those. Its size and that of the remaining errors follow from the fit, pass by pass.
    """
    from scipy.linalg import block_diag

    both, wanted = triangle[:, :-1], triangle[:, -1]
    square = float(np.linalg.norm(wanted)) ** 2
    variances, patterns = np.linalg.eigh(sides.covariance)
    root = patterns * np.sqrt(np.maximum(variances, 0.0))
    energy, left = square / (float(np.linalg.norm(triangle[:, : sides.knots] @ root)) ** 2 or np.inf), square / 100
    for _ in range(_PASSES):
        expected = block_diag(np.sqrt(energy) * root, np.eye(both.shape[1] - sides.knots))
        noise = np.sqrt((left + 1e-10 * square) / _INDEPENDENT_ERRORS) * np.eye(len(expected))
        system, known = np.vstack([both @ expected, noise]), np.pad(wanted, (0, len(noise)))
        found = expected @ np.linalg.lstsq(system, known, rcond=None)[0]
        left, energy = float(np.linalg.norm(both @ found - wanted)) ** 2, sides.energy(found[: sides.knots])
    return found[: sides.knots]


class _Samples:
    """`cells` spread over the sea. They count by their volume, since both the atlas and the friction are worse on a shelf.

    Values lie along the first axis, and are taken about each sea's mean, which drives no flow.
    """

    def __init__(self, faces: CGrid, trust: Array) -> None:
        volumes = (abs(faces.outflow) @ faces.areas) * trust.ravel()
        step = int(np.ceil(np.sqrt(np.count_nonzero(volumes) / _MOST_SAMPLES))) or 1
        cells = np.arange(trust.size).reshape(trust.shape)[step // 2 :: step, step // 2 :: step].ravel()
        self.cells, self._shape = cells[volumes[cells] > 0], trust.shape
        self._shares = self._weights = volumes[self.cells] / volumes[self.cells].sum()
        self._seas = np.unique(faces.seas[self.cells], return_inverse=True)[1]

    def _departures(self, values: Array) -> Array:
        within = self._weights / np.bincount(self._seas, self._weights)[self._seas]
        return values - (sparse.csr_matrix((within, (self._seas, np.arange(len(within))))) @ values)[self._seas]

    def mean_size(self, values: Array) -> float:
        return float(self._shares @ np.abs(self._departures(values)))

    def scaled(self, values: Array) -> Array:
        """So that the norm is the r.m.s."""
        return (np.sqrt(self._weights) * self._departures(values).T).T

    def discount(self, misfits: Array) -> None:
        """By Cauchy's weights."""
        ratios = np.abs(self._departures(misfits)) / (_OUTLYING * self.mean_size(misfits) or 1.0)
        self._weights = self._shares / (1 + ratios**2)

    def broad_errors(self) -> Array:
        """(cell, pattern), scaled, for a P that varies by 1."""
        y, x = (2 * place / count - 1 for place, count in zip(np.unravel_index(self.cells, self._shape), self._shape))
        degrees = [(degree, power) for degree in (1, 2, 3) for power in range(degree + 1)]
        patterns = np.linalg.qr(
            self.scaled(np.transpose([x**power * y ** (degree - power) for degree, power in degrees]))
        )[0]
        return patterns * [_BROAD_ERRORS[degree - 1] for degree, _ in degrees[: patterns.shape[1]]]
