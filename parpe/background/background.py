"""The one owner of the modes' speeds, the rotation and the mean flow. Others ask it what follows from them.

Kernels see it through `mode_of`, `mode_at` and `local_mode`. Over relief, a speed that is asked for without a depth is
that of the greatest depth, which is the fastest.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.background.basis import LocalBasis, VerticalBasis
from parpe.case.map_projection import MapProjection, Rectangle
from parpe.case.resolved import ResolvedCase
from parpe.kernels.compiling import inlined
from parpe.vertical.modes import Modes, UniformModes, regime
from parpe.vertical.table import as_text, mode_table

_NOWHERE = Rectangle(0.0, 0.0, 0.0, 0.0)


class Coefficients(NamedTuple):
    """The background in the plain form that a kernel takes."""

    mean_flow: float
    coriolis: float
    frequency: float
    speeds: Array


class Mode(NamedTuple):
    """The background as one vertical mode feels it."""

    mean_flow: float  # Ū, m/s
    coriolis: Any  # f, 1/s
    frequency: float  # N₀, the root mean square of N, 1/s
    speed: float  # c, m/s; 0 for mode 0


@inlined
def mode_of(background: Coefficients, n: int) -> Mode:
    """For the terms without f, or where f is the same everywhere."""
    return Mode(background.mean_flow, background.coriolis, background.frequency, background.speeds[n])


@inlined
def mode_at(background: Coefficients, n: int, coriolis: Any) -> Mode:
    """At a block of points, whose f is `Background.rotation`'s."""
    return Mode(background.mean_flow, coriolis, background.frequency, background.speeds[n])


@inlined
def local_mode(mode: Mode, ratio: Any) -> Mode:
    """At one point or a block of points over relief, with its `VerticalBasis.speed_ratios`."""
    return Mode(mode.mean_flow, mode.coriolis, mode.frequency, ratio * mode.speed)


@dataclass(frozen=True)
class Background:
    """The `basis` holds the depth and the stratification. The mean flow runs along x, in m/s.

    f = `coriolis` + `beta` · y in 1/s; or with a `map_projection` it follows the latitude. `extent` is the main domain's.
    """

    basis: VerticalBasis
    mean_flow: float
    coriolis: float
    beta: float = 0.0
    extent: Rectangle = _NOWHERE
    map_projection: MapProjection | None = None

    @classmethod
    def of(cls, case: ResolvedCase, basis: VerticalBasis) -> "Background":
        physics = case.physics
        return cls(basis, physics.mean_flow, physics.coriolis, physics.beta, case.extent, case.map_projection)

    def without_ends(self) -> "Background":
        """That of a flat sea of the greatest depth, with the modes alone."""
        return replace(self, basis=VerticalBasis(self.modes.plain))

    @property
    def modes(self) -> Modes:
        """Of the greatest depth."""
        return self.basis.modes

    @property
    def local_basis(self) -> LocalBasis:
        """For the terms and results that only relief has."""
        assert isinstance(self.basis, LocalBasis)
        return self.basis

    @cached_property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.mean_flow, self.coriolis, self.frequency, self.modes.speeds)

    @property
    def frequency(self) -> float:
        """N₀ in 1/s. Divided by it, ψ is a speed."""
        return self.modes.reference_frequency

    @property
    def is_uniform(self) -> bool:
        """Whether N is the same at all heights."""
        return isinstance(self.modes.plain, UniformModes)

    @property
    def fastest_wave(self) -> float:
        """In m/s, relative to the mean flow."""
        return self.modes.speeds.max()

    @property
    def fastest_rotation(self) -> float:
        """The largest |f|, in 1/s."""
        return max(map(abs, self.rotations))

    @property
    def slowest_rotation(self) -> float:
        """The least |f|, in 1/s."""
        return abs(float(np.clip(0.0, *self.rotations)))

    @cached_property
    def rotations(self) -> tuple[float, float]:
        """The least and the greatest f in the main domain, in 1/s."""
        west, east, south, north = self.extent
        found = self.rotation(np.array([west, (west + east) / 2, east]), np.array([[south], [north]]))
        return float(found.min()), float(found.max())

    def rotation(self, x: Any, y: Any) -> Any:
        """f in 1/s. It broadcasts against x and y, but has only the axes along which it changes."""
        if self.map_projection:
            return self.map_projection.rotation(x, y)
        return self.coriolis + self.beta * y if self.beta else np.full([1] * np.ndim(y), self.coriolis)

    def wave_speeds(self, modes: slice = slice(None)) -> Array:
        """Of these modes in m/s, relative to the mean flow. Mode 0 and the lid term carry no wave, and have 0."""
        return self.modes.speeds[modes]

    def wavenumbers(self, frequencies: Array) -> Array:
        """In 1/m, of each mode's longest wave of the frequency ω, in 1/s: √(ω² - f²) / (c + |Ū|). Mode 0 has 0."""
        result = np.sqrt(np.maximum(frequencies**2 - self.slowest_rotation**2, 0))
        return result / np.where(self.modes.speeds > 0, self.modes.speeds + abs(self.mean_flow), np.inf)

    def backward_frequencies(self) -> Array:
        """In 1/s, the highest at which each mode has waves whose energy and phase travel opposite ways along x.

        That is β c / 2f for Rossby waves, and √(β c) for the mixed Rossby-gravity wave on the equator.
        """
        beta_c = abs(self.beta) * self.modes.speeds
        return beta_c / np.sqrt(4 * self.slowest_rotation**2 + beta_c + 1e-300)

    def as_speeds(self, amplitudes: Array, axis: int) -> Array:
        """u, v and ψ / N₀, which lie along this axis."""
        scales = np.array([1, 1, 1 / self.frequency])
        return amplitudes * scales.reshape(3, *[1] * (amplitudes.ndim - axis - 1))

    def mean_flow_pressure(self, y: Array, middle: float) -> Array:
        """The φ in m²/s² that balances the Coriolis force on the mean flow. It is zero at y = `middle`."""
        return -self.mean_flow * (y - middle) * (self.coriolis + self.beta * (y + middle) / 2)

    def regimes(self) -> dict[str, list[int]]:
        """The modes n ≥ 1, by whether they are subcritical, critical or supercritical."""
        found: dict[str, list[int]] = {}
        for mode, speed in enumerate(self.modes.plain.speeds[1:], 1):
            found.setdefault(regime(speed, self.mean_flow), []).append(mode)
        return found

    @property
    def _in_the_middle(self) -> tuple[float, float]:
        return self.coriolis + self.beta * sum(self.extent[2:]) / 2, self.beta

    def table(self) -> str:
        """Each mode's speed, deformation radius and regime."""
        return as_text(*mode_table(self.modes.plain.speeds, self.mean_flow, *self._in_the_middle))

    def attributes(self) -> dict[str, float]:
        """What a run's files hold of it besides the modes."""
        optional = {"beta": self.beta, "shallowest": self.basis.local.shallowest if self.basis.local else 0.0}
        return {"mean_flow": self.mean_flow, "coriolis": self.coriolis} | {
            name: each for name, each in optional.items() if each
        }
