"""The local modes on levels that follow the bottom, where the nonlinear products over relief are formed.

The levels are Gauss points in a stretched height, spread more evenly by the map of Kosloff and Tal-Ezer. A measured N² is too
rough to be sampled on so few, so whatever holds N² is integrated against each level's Lagrange polynomial instead. Derivatives
in the depth H are taken at a fixed height, so the levels are only a rule of quadrature, and their own slopes never enter.

Shapes are those of a state's amplitudes: each is divided by √(H / H₀), where H₀ is the greatest depth. Mode 0's velocity
is not, and has the shape 1. A level's weight is its thickness over H₀.
"""

import math
from functools import cached_property

import numpy as np

from parpe.arrays import Array
from parpe.vertical.local_modes import LocalModes
from parpe.vertical.sampling import gauss_legendre
from parpe.vertical.stretching import DepthSpans

# What each component has on a level: U_n and ∂_H U_n; ψ's test W_n, ∂_H W_n and ∂_z W_n; and times the level's weight,
# ψ's shape Ψ_n and ∂_H Ψ_n.
VELOCITY, VELOCITY_H, TEST, TEST_H, TEST_Z, BUOYANCY, BUOYANCY_H, SHAPES = range(8)
WEIGHT, HEIGHT = range(2)  # what the level itself has, in the place of a further component. The height is z / H

_NUDGE = 0.01  # of the lowest of the fine layers
_SLICES_A_LEVEL = 80
_EVENNESS = 7.0  # the map's own error falls as exp(-2 · this); less spreads the levels more evenly
_SMOOTHING = 0.03  # of the stretched height
_BOTTOM_LAYER = 0.01  # of the stretched height, over which N² on the bottom is a mean


class TerrainLevels:
    """`cubics` (span, level, entry, power) gives each entry as a cubic in the place within its span of depths.

    The entry of a component's shape is SHAPES · component + shape. Level 0 is the bottom itself, which has no weight. It
    holds what an integral by parts leaves there: U_n, and of the end terms Ψ_n / H₀, and -W_n in the place of ∂_H W_n.
    With it the levels are an even number, since the kernel sums them in pairs.
    """

    def __init__(self, local: LocalModes) -> None:
        self._local, self.count = local, 2 * math.ceil(7 * (local.count - 1) / 8) + 7
        self.spans = DepthSpans(local.shallowest, local.depth)

    @cached_property
    def cubics(self) -> Array:
        return self.spans.cubics(self.column)

    def column(self, depth: float) -> Array:
        """(level, entry) at one depth."""
        local, (levels, edges, polynomials) = self._local, self._rule
        fine = local.fine_levels(depth)
        z, z_edges = (self._heights(each, fine) for each in (np.append(0.0, levels), edges))
        nudge = _NUDGE * (fine[1] - fine[0])
        # Only the lowest level moves, so that the errors of the others drop out of the difference.
        here, shallower = (self._shapes(np.r_[fine[0] + each, fine[1:]], z, z_edges) for each in (0.0, nudge))
        velocity, test, test_z, in_slices, on_bottom = here
        velocity_h, test_h, _, in_slices_h, _ = ((a - b) / nudge for a, b in zip(here, shallower))
        weights, buoyancy, buoyancy_h = (
            polynomials @ each / local.depth for each in (np.diff(z_edges), in_slices, in_slices_h)
        )
        # With these two, a uniform flow carries each amplitude exactly.
        buoyancy = buoyancy @ np.linalg.inv(test.T @ buoyancy)
        velocity[:, 1 : local.count] = _orthonormal(velocity[:, 1 : local.count], weights)
        buoyancy[0], test_h[0] = on_bottom / local.depth, -test[0]
        test[0] = test_z[0] = 0.0
        shapes = np.stack([velocity, velocity_h, test, test_h, test_z, buoyancy, buoyancy_h], axis=-1)
        return np.column_stack([shapes.reshape(len(z), -1), weights, z / depth])

    @cached_property
    def _rule(self) -> tuple[Array, Array, Array]:
        """In stretched heights: the levels, the edges of thin slices, and each level's polynomial in their middles."""
        from numpy.polynomial.legendre import legvander

        nodes = gauss_legendre(self.count)[0]
        edges = -np.cos(np.linspace(0, np.pi, _SLICES_A_LEVEL * self.count + 1))
        on_levels, in_slices = (legvander(each, self.count - 1) for each in (nodes, (edges[1:] + edges[:-1]) / 2))
        polynomials = np.linalg.solve(on_levels.T, in_slices.T)
        alpha = 1 / np.cosh(_EVENNESS / self.count)
        levels, edges = ((1 + np.arcsin(alpha * each) / np.arcsin(alpha)) / 2 for each in (nodes, edges))
        return levels, edges, np.pad(polynomials, ((1, 0), (0, 0)))

    @staticmethod
    def _heights(stretched: Array, fine: Array) -> Array:
        """Those of the `fine` levels are smoothed, or the shapes would be as rough in the stretched height as N is."""
        from scipy.interpolate import CubicSpline
        from scipy.ndimage import gaussian_filter1d

        rises = np.cumsum(np.exp(gaussian_filter1d(np.log(np.diff(fine)), _SMOOTHING * len(fine), mode="nearest")))
        return CubicSpline(np.linspace(0, 1, len(fine)), fine[0] * (1 - np.r_[0, rises] / rises[-1]))(stretched)

    def _shapes(self, fine: Array, z: Array, edges: Array) -> list[Array]:
        """Of the column of the `fine` levels, each (·, component): U, W and W_z at z; ∫ Ψ dz between the edges; Ψ(-H)."""
        from scipy.interpolate import CubicSpline

        local, middles = self._local, (edges[1:] + edges[:-1]) / 2
        tables, scale = local.solve(fine), np.sqrt(local.depth / -fine[0])
        test, scaled, envelope = (
            CubicSpline(fine, scale * each) for each in (tables.w, tables.scaled_psi, tables.envelope)
        )
        heights = np.exp(tables.log_speeds[:-1]) / local.reference_frequency
        velocity = test(z, 1) * np.r_[0.0, heights, 0.0]
        velocity[:, 0] = 1.0
        in_slices = np.diff(local.buoyancy(edges))[:, None] * scaled(middles)
        in_slices += (np.diff(edges) * local.squared_envelope(middles))[:, None] * envelope(middles)
        lowest = edges[0], float(local.heights(np.array(_BOTTOM_LAYER), -edges[0]))
        square = np.diff(local.buoyancy(np.array(lowest))) / np.diff(lowest)
        on_bottom = square * scaled(edges[0]) + local.squared_envelope(edges[0]) * envelope(edges[0])
        return [
            velocity,
            test(z),
            test(z, 1),
            *(each / local.reference_frequency**2 for each in (in_slices, on_bottom)),
        ]


def _orthonormal(shapes: Array, weights: Array) -> Array:
    """The nearest to these (level, mode) that have no mean, and are orthonormal under the weights."""
    shapes = shapes - weights @ shapes / weights.sum()
    squares, vectors = np.linalg.eigh(shapes.T * weights @ shapes)
    return shapes @ (vectors / np.sqrt(squares)) @ vectors.T
