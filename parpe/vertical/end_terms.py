"""Buoyancy at the bottom and at the lid, where every mode's ψ is zero: the bottom term and the lid term.

They have no velocity and no speed. ψ's equation is tested with the W_n, then with -z/H, then with 1 + z/H, made orthonormal
in that order under the weight s = N² / N₀². The last two tests take the places of W_0, and of a W after the highest mode's.
Each shape is s times its test, as a mode's is. But that would leave the lid term nothing in a mixed layer. So there s gives way
to its `envelope`, and what the other tests then see of the shape is taken off. Neither's pressure has a part in any U_n.

A shape that began as the plain line 1 + z/H would serve a mixed layer too. But under a strong thermocline at the lid the modes
all but span that line, and what is left of it swings widely at depth and makes a run unstable.
"""

import functools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.vertical.modes import Coupling, Modes, Shapes, TabulatedModes
from parpe.vertical.sampling import fine_levels, projection_weights, running_integral

_FLATTENING = 4.0  # with less, measured mixed layers come out too warm at the lid; more changes little


def envelope(ratio: Array) -> Array:
    """The largest s at or below each of these rising levels. It is s itself where N grows upward."""
    return np.maximum.accumulate(ratio)


class EndTest(NamedTuple):
    """(line - Σ overlaps_k W_k) / size, over the tests before it."""

    overlaps: Array
    size: float

    @classmethod
    def of(cls, line: Array, tests: Array, masses: Array) -> "EndTest":
        """From values on levels, whose `masses` are s times their shares of the depth."""
        overlaps = tests @ (masses * line)
        return cls(overlaps, float(np.sqrt(masses @ np.subtract(line, overlaps @ tests) ** 2)))

    def __call__(self, line: Array, tests: Array) -> Array:
        return np.subtract(line, self.overlaps @ tests) / self.size


def flattened(lid_test: Array, at_the_lid: float) -> Array:
    """Across a mixed layer the test falls from its value at the lid to about zero. The water's buoyancy there is level."""
    return at_the_lid * np.tanh(_FLATTENING * lid_test / at_the_lid)


def lid_shape(excess: Array, tests: Array) -> tuple[Array, float]:
    """a and b in Ψ = s Σ a_k W_k + b (envelope - s) `flattened` W, where W is the last of the `tests`, and the sum has all.

    `excess` is the envelope less s, times the shares of the depth of the levels, which rise to the lid.
    """
    seen = tests @ (excess * flattened(tests[-1], tests[-1, -1]))
    return np.append(-seen[:-1], 1.0) / (1 + seen[-1]), 1 / (1 + seen[-1])


def with_fitted_ends(weights: Array, shapes: Array, shares: Array, envelopes: Array) -> Array:
    """Weights (component, level) that turn ψ into amplitudes, where the end terms now fit what the modes leave, by least squares.

    For a real ocean. Its structure at depth is finer than the modes, and the lid's test would take some of that for buoyancy
    at the lid, where a thermocline magnifies it. Levels count by their `shares` of the depth, times the envelope of N.
    """
    left = np.eye(len(shares)) - shapes[1:-1].T @ weights[1:-1]
    root = np.sqrt(shares * np.sqrt(envelopes))[:, None]
    bottom, lid = np.linalg.lstsq(root * shapes[[0, -1]].T, root * left, rcond=None)[0]
    return np.vstack([bottom, weights[1:-1], lid])


class ModesWithEnds(Modes):
    """The bottom term is mode 0's ψ, and the lid term is one more component after the highest mode."""

    has_ends = True

    def __init__(self, plain: Modes) -> None:
        super().__init__(plain.depth, plain.reference_frequency, plain.speeds[1:])
        self._plain, self.levels = plain, plain.levels
        z, shares = plain.quadrature
        ratio, tests, down = self.ratio(z), plain.shape("w", z), -z / self.depth
        self._bottom = EndTest.of(down, tests, shares * ratio)
        tests[0] = self._bottom(down, tests)
        self._lid = EndTest.of(1 - down, tests, shares * ratio)
        tests = np.vstack([tests, self._lid(1 - down, tests)])
        self._envelope, self._at_the_lid = (z, envelope(ratio)), tests[-1, -1]
        self._lid_shape = lid_shape(shares * (envelope(ratio) - ratio), tests)

    @property
    def plain(self) -> Modes:
        return self._plain

    @property
    def quadrature(self) -> tuple[Array, Array]:
        return self.plain.quadrature

    def frequency(self, z: Array) -> Array:
        return self.plain.frequency(z)

    def ratio(self, z: Array) -> Array:
        return self.plain.ratio(z)

    def shapes(self, z: Array) -> Shapes:
        u, psi, w = (np.pad(each, ((0, 1), (0, 0))) for each in self.plain.shapes(z))
        down, ratio, (weights, of_excess) = -z / self.depth, self.ratio(z), self._lid_shape
        w[0], psi[0] = self._bottom(down, w[:-1]), self._bottom(ratio * down, psi[:-1])
        w[-1], psi[-1] = self._lid(1 - down, w[:-1]), self._lid(ratio * (1 - down), psi[:-1])
        excess = np.interp(z, *self._envelope) - ratio
        psi[-1] = weights @ psi + of_excess * excess * flattened(w[-1], self._at_the_lid)
        return Shapes(u, psi, w)

    def pressures(self, z: Array) -> Array:
        result, fine = super().pressures(z), fine_levels(self)
        for end, shape in zip(self.ends, self.shape("psi", fine)[self.ends]):
            rising = running_integral(shape, fine)
            result[end] = np.interp(z, fine, rising - rising @ self.thickness(fine))
        return result

    @cached_property
    def projection(self) -> tuple[Array, Array]:
        z, weights = self.plain.projection
        weights = np.pad(weights, ((0, 0), (0, 1), (0, 0)))
        if isinstance(self.plain, TabulatedModes):
            weights[2] = projection_weights(self, "psi", z)
        else:
            weights[2] = self.shape("w", z) * weights[0, 0]
        return z, weights

    def tests(self, z: Array) -> list[Array]:
        *others, rising = super().tests(z)  # the last is -s times the slopes of ψ's tests
        slope = self.ratio(z) / self.depth
        rising[0] = self._bottom(slope, rising[:-1])
        rising[-1] = self._lid(-slope, rising[:-1])
        return [*others, rising]

    @cached_property
    def coupling(self) -> Coupling:
        """With a uniform N the energy is kept exactly, and a loose fit would spoil that."""
        from parpe.vertical.coupling import fitted_coupling

        return fitted_coupling(self, end_tolerance=1e-2 if isinstance(self.plain, TabulatedModes) else 1e-4)

    @property
    def to_parity(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        if isinstance(self.plain, TabulatedModes):
            return None
        z, shares = self.quadrature
        uniform = self.shape("w", z)[self.ends] @ shares  # a uniform ψ is even
        cosine, sine = (uniform / np.linalg.norm(uniform)).tolist()
        return (cosine, sine), (-sine, cosine)

    @property
    def exact_coupling(self) -> Coupling:
        if isinstance(self.plain, TabulatedModes):
            return self.coupling
        z, shares = self.quadrature
        shapes, analysis = self.shapes(z), np.stack(self.tests(z), axis=-1) * shares[:, None]
        return Coupling(self.synthesis(shapes.u, shapes.w), analysis, self.coupling.profile)


@functools.lru_cache(2)
def with_ends(modes: Modes) -> ModesWithEnds:
    """Runs that share their modes share these too, and so the fits of their projection and their levels."""
    return ModesWithEnds(modes)
