"""The vertical modes over relief: at each place, those of a flat sea of the depth H that is found there.

N(z) and N₀ are the same everywhere, and the shapes are scaled as in `modes`. Each mode has w = 0 on the bottom, where
the true flow follows the slope. So one more shape is added: the part ζ of the displacement -z/H that the modes do not
span. This is the bottom term of `end_terms`, which relief therefore always has. The lid term is there if asked for.

All of it depends on H alone, so it is worked out for a few depths. `columns` interpolates between those.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.mesh.interpolation import uneven_cubic
from parpe.vertical.end_terms import EndTest, envelope, flattened, lid_shape, with_fitted_ends
from parpe.vertical.sampling import running_integral
from parpe.vertical.stretching import Stretching

_DEPTH_RATIO = 1.06  # between neighbours in the table
_FEWEST_DEPTHS, _MOST_DEPTHS = 4, 128
_END_WEIGHTS = np.array([26, 21, 25]) / 24
_SPLIT = 4  # layers on which the modes are found, to each on which fields are projected
_MIDDLES = slice(_SPLIT // 2, None, _SPLIT)


class Tables(NamedTuple):
    """What one depth has; or what all have, along a further first axis. b_n = U_n(-H) / √H and s_n = 1 / c_n².

    log_speeds (mode): ln c_n of the modes from 1 to one beyond the highest.
    bottoms (mode): U_n(-H).
    exchanges (mode, mode): the antisymmetric part of H G, where G_nm = b_n b_m s_m / (s_n - s_m) says how much of mode n
        a change of depth brings into the shape of mode m.
    lifts (mode): √K w_n in 1/s, where K = ∫ N² ζ² dz; how strongly mode n's flow up a slope drives the bottom term.
    lid_lifts (mode): the same for the lid term, or zeros without one.
    overlaps (mode, mode): ⟨Ψ_n Ψ_m⟩ of the modes from 1 to one beyond the highest.
    u, w, phi (level, component): U_n, W_n, and the pressure in m²/s² that a ψ of 1 m/s² brings.
    scaled_psi, envelope (level, component): N₀² Ψ_n is N² times the first, plus `squared_envelope` times the second.
        Only the lid term has any of the second.
    thicknesses (level): the shares of the depth of the layers on which fields are projected.
    """

    log_speeds: Array
    bottoms: Array
    exchanges: Array
    lifts: Array
    lid_lifts: Array
    overlaps: Array
    u: Array
    w: Array
    phi: Array
    scaled_psi: Array
    envelope: Array
    thicknesses: Array


class LocalModes(Stretching):
    """Modes 0 to `count - 1` of all depths from `shallowest` to that of the `levels`, on which N is the `frequency`.

    A column's levels are evenly spaced in the stretched height, along which the shapes change little from one depth to the next.
    """

    def __init__(
        self, levels: Array, frequency: Array, reference_frequency: float, count: int, shallowest: float,
        has_ends: bool = False,
    ) -> None:  # fmt: skip
        super().__init__(levels, frequency)
        self.count, self.reference_frequency = count, reference_frequency
        self.has_ends, self.components = has_ends, count + has_ends
        self.shallowest = min(shallowest, self.depth / _DEPTH_RATIO)
        self._squares = frequency**2
        self._buoyancy = running_integral(self._squares, levels)
        steps = math.ceil(math.log(self.depth / self.shallowest, _DEPTH_RATIO))
        self.depths = np.geomspace(self.shallowest, self.depth, min(max(steps + 1, _FEWEST_DEPTHS), _MOST_DEPTHS))
        self.layers = 40 + 12 * count  # on which fields are projected
        self.middles = (np.arange(self.layers) + 0.5) / self.layers  # their stretched heights

    @cached_property
    def tables(self) -> Tables:
        return Tables._make(map(np.array, zip(*(self.solve(self.fine_levels(depth)) for depth in self.depths))))

    def fine_levels(self, depth: float) -> Array:
        """The heights on which the modes of this depth are found."""
        return np.append(-depth, self.heights(np.linspace(0, 1, _SPLIT * self.layers + 1)[1:], np.array(depth)))

    def squared_frequency(self, z: Array) -> Array:
        """N² in 1/s²."""
        return np.interp(z, self._levels, self._squares)

    def squared_envelope(self, z: Array) -> Array:
        """The largest N² at or below z, down to the greatest depth; see `end_terms`."""
        return np.interp(z, self._levels, envelope(self._squares))

    def buoyancy(self, z: Array) -> Array:
        """∫ N² dz from the greatest depth, in m/s²."""
        return np.interp(z, self._levels, self._buoyancy)

    @cached_property
    def projection(self) -> tuple[Array, Array]:
        """Weights (depth, mode, layer) that turn u, and ψ, in the middles of the layers into amplitudes.

        Unless it `has_ends`, the bottom term gets nothing: only the flow up the slopes then makes one.
        """
        tables = self.tables
        u, psi = (each[:, _MIDDLES].swapaxes(1, 2) * tables.thicknesses[:, None] for each in (tables.u, tables.w))
        u[:, 1:] -= u[:, 1:].sum(axis=2, keepdims=True) * u[:, :1]  # a uniform flow is mode 0 alone
        psi[:, 0] *= self.has_ends
        if self.has_ends:  # ψ W then has a slope at the ends, where the midpoint rule would be of second order
            psi[..., :3] *= _END_WEIGHTS
            psi[..., -3:] *= _END_WEIGHTS[::-1]
        return u, psi

    def projection_from(self, field: str, levels: Array, is_ocean: bool = False) -> Array:
        """The same from values on any rising levels, by cubics. Beyond the outermost level, its value holds."""
        weights, identity = self.projection[field == "psi"], np.eye(len(levels))
        heights = self.heights(self.middles, self.depths[:, None])
        if is_ocean and self.has_ends and field == "psi":
            tables, squares, largest = self.tables, self.squared_frequency(heights), self.squared_envelope(heights)
            scaled, of_envelope = (each[:, _MIDDLES].swapaxes(1, 2) for each in (tables.scaled_psi, tables.envelope))
            shapes = (scaled * squares[:, None] + of_envelope * largest[:, None]) / self.reference_frequency**2
            weights = np.array(list(map(with_fitted_ends, weights, shapes, tables.thicknesses, largest)))
        heights = np.clip(heights, levels[0], levels[-1])
        return np.array([each @ uneven_cubic(levels, z).apply(identity, 0) for each, z in zip(weights, heights)])

    def solve(self, z: Array) -> Tables:
        """The column of these `fine_levels`, by linear finite elements with lumped masses.

        w_n needs the modes beyond the highest, and gets three times as many.
        """
        from scipy import linalg

        highest, reference, depth = self.count - 1, self.reference_frequency, -float(z[0])
        dz, around = np.diff(z), np.r_[z[0], (z[1:] + z[:-1]) / 2, z[-1]]
        masses, widths = np.diff(self.buoyancy(around)), np.diff(around)
        scale = masses[1:-1] ** -0.5
        slownesses, vectors = linalg.eigh_tridiagonal(
            (1 / dz[1:] + 1 / dz[:-1]) * scale**2, -scale[1:] * scale[:-1] / dz[1:-1],
            select="i", select_range=(0, 4 * highest + 7), lapack_driver="stemr",
        )  # fmt: skip
        speeds = slownesses**-0.5
        # Each is the integral of its e_n = U_n / √H, which is positive at the lid.
        integrals = np.pad(-np.sign(vectors[-1:].T) * speeds[:, None] * vectors.T * scale, ((0, 0), (1, 1)))
        slopes = np.diff(integrals) / dz
        bottoms = slopes[:, 0]

        rest = -z / depth - bottoms[:highest] @ integrals[:highest]  # ζ
        stiffness = masses @ rest**2  # K
        beyond = (speeds**4 * bottoms**2)[highest:] / (speeds[:highest, None] ** 2 - speeds[highest:] ** 2)
        b, s = np.append(depth**-0.5, bottoms[:highest]), np.append(0.0, slownesses[:highest])
        lifts = np.sqrt(stiffness) * b * np.append(1.0, 1 + beyond.sum(axis=1) / stiffness)
        exchanges = (
            np.outer(b, b) * (s[:, None] + s) / (2 * (s[:, None] - s) + np.eye(self.count)) * (1 - np.eye(self.count))
        )

        w = (
            reference
            * np.sqrt(depth)
            * np.vstack([rest / np.sqrt(stiffness), (integrals / speeds[:, None])[: self.count]])
        )
        psi = w * masses / widths / reference**2
        u = np.vstack([np.ones(len(z)), np.sqrt(depth) * _on_edges(slopes[:highest])])
        phi = -np.append(0.0, speeds[:highest])[:, None] / reference * u
        phi[0] = running_integral(psi[0], z)
        phi[0] -= phi[0] @ widths / depth
        overlaps, w, of_envelope = psi[1:] * widths @ psi[1:].T / depth, w[:-1], np.zeros((self.components, len(z)))
        scaled_psi, lid_lifts = w, np.zeros(self.count)
        if self.has_ends:
            line, ratio = 1 + z / depth, masses / widths / reference**2
            w = np.vstack([w, EndTest.of(line, w, ratio * widths / depth)(line, w)])
            largest = self.squared_envelope(z) / reference**2
            weights, of_excess = lid_shape((largest - ratio) * widths / depth, w)
            of_envelope[-1] = of_excess * flattened(w[-1], w[-1, -1])
            scaled_psi = np.vstack([w[:-1], weights @ w - of_envelope[-1]])
            shape = ratio * scaled_psi[-1] + largest * of_envelope[-1]
            left_out = (speeds**2 * bottoms * (integrals @ (shape * widths)))[highest:]
            gaps = speeds[:highest, None] ** 2 - speeds[highest:] ** 2
            lid_lifts[1:] = reference / np.sqrt(depth) * b[1:] * np.sum(left_out / gaps, axis=1)
            rising = running_integral(shape, z)
            u, phi = np.vstack([u, 0 * z]), np.vstack([phi, rising - rising @ widths / depth])
        return Tables(
            np.log(speeds[: self.count]), np.sqrt(depth) * b, depth * exchanges, lifts * bool(highest), lid_lifts, overlaps,
            u.T, w.T, phi.T, scaled_psi.T, of_envelope.T, np.diff(z[::_SPLIT]) / depth,
        )  # fmt: skip


def _on_edges(layers: Array) -> Array:
    """U is level at the lid and on the bottom, so there it follows from the two nearest layers by a parabola."""
    ends = (9 * layers[:, [0, -1]] - layers[:, [1, -2]]) / 8
    return np.hstack([ends[:, :1], (layers[:, 1:] + layers[:, :-1]) / 2, ends[:, 1:]])
