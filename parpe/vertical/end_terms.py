"""Buoyancy at the bottom and at the lid, where every mode's ψ is zero: the bottom term and the lid term.

They have no velocity and no speed. ψ's equation is tested with the W_n, then with -z/H, then with 1 + z/H, made orthonormal
in that order under the weight s = N² / N₀². The last two tests take the places of W_0, and of a W after the highest mode's.
The bottom term's shape is s times its test, as a mode's is. That would leave the lid term nothing in a mixed layer, so its
shape is the part of the plain line 1 + z/H that the other tests do not see. Neither's pressure has a part in any U_n.
"""

import functools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.vertical.modes import Coupling, Modes, Shapes, TabulatedModes
from parpe.vertical.sampling import fine_levels, projection_weights, running_integral


class EndTerm(NamedTuple):
    """Its test is (line - Σ overlaps_k W_k) / size, over the tests before it. `moments` are ⟨line W_k⟩ of those and of itself."""

    overlaps: Array
    size: float
    moments: Array

    @classmethod
    def of(cls, line: Array, tests: Array, shares: Array, ratio: Array) -> "EndTerm":
        """From values on levels that stand for these `shares` of the depth. `ratio` is s."""
        overlaps = tests @ (shares * ratio * line)
        rest: Array = line - overlaps @ tests
        size = float(np.sqrt(shares * ratio @ rest**2))
        return cls(overlaps, size, np.vstack([tests, rest / size]) @ (shares * line))

    def test(self, line: Array, tests: Array) -> Array:
        return np.subtract(line, self.overlaps @ tests) / self.size

    def lid_shape(self, line: Array, shapes: Array) -> Array:
        """From the `shapes` of ψ that belong to the tests before it."""
        return (line - self.moments[:-1] @ shapes) / self.moments[-1]


class ModesWithEnds(Modes):
    """The bottom term is mode 0's ψ, and the lid term is one more component after the highest mode."""

    has_ends = True

    def __init__(self, plain: Modes) -> None:
        super().__init__(plain.depth, plain.reference_frequency, plain.speeds[1:])
        self._plain, self.levels = plain, plain.levels
        z, shares = plain.quadrature
        ratio, tests = self.ratio(z), plain.shape("w", z)
        self._bottom = EndTerm.of(-z / self.depth, tests, shares, ratio)
        tests[0] = self._bottom.test(-z / self.depth, tests)
        self._lid = EndTerm.of(1 + z / self.depth, tests, shares, ratio)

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
        down = -z / self.depth
        w[0], psi[0] = self._bottom.test(down, w[:-1]), self._bottom.test(self.ratio(z) * down, psi[:-1])
        w[-1], psi[-1] = self._lid.test(1 - down, w[:-1]), self._lid.lid_shape(1 - down, psi[:-1])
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
        rising[0] = self._bottom.test(slope, rising[:-1])
        rising[-1] = self._lid.test(-slope, rising[:-1])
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
