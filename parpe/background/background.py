"""The one owner of the modes' speeds, the rotation and the mean flow. Others ask it what follows from them.

Kernels see it through `mode_of` and `mode_at`. So what varies from place to place changes this file and those calls.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.case.settings import Domain, Physics
from parpe.kernels.compiling import inlined
from parpe.vertical.modes import Modes, UniformModes, regime
from parpe.vertical.table import as_text, mode_table


class Coefficients(NamedTuple):
    """The background in the plain form that a kernel takes."""

    mean_flow: float
    coriolis: float
    beta: float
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
def mode_at(background: Coefficients, n: int, y: Any) -> Mode:
    """At one y in m, or at those of a block of points."""
    coriolis = background.coriolis + background.beta * y
    return Mode(background.mean_flow, coriolis, background.frequency, background.speeds[n])


@dataclass(frozen=True)
class Background:
    """`modes` holds the depth and the stratification. The mean flow runs along x, in m/s.

    f = `coriolis` + `beta` · y in 1/s, for y between the two `latitudes`, which are in m.
    """

    modes: Modes
    mean_flow: float
    coriolis: float
    beta: float = 0.0
    latitudes: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, physics: Physics, box: Domain, modes: Modes) -> "Background":
        return cls(
            modes, physics.mean_flow, physics.coriolis, physics.beta, (box.origin_y, box.origin_y + box.length_y)
        )

    @cached_property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.mean_flow, self.coriolis, self.beta, self.frequency, self.modes.speeds)

    @property
    def frequency(self) -> float:
        """N₀ in 1/s. Divided by it, ψ is a speed."""
        return self.modes.reference_frequency

    @property
    def is_uniform(self) -> bool:
        """Whether N is the same at all heights."""
        return isinstance(self.modes, UniformModes)

    @property
    def fastest_wave(self) -> float:
        """In m/s, relative to the mean flow."""
        return self.modes.speeds.max()

    @property
    def fastest_rotation(self) -> float:
        """The largest |f|, in 1/s."""
        return max(abs(self.rotation(y)) for y in self.latitudes)

    @property
    def slowest_rotation(self) -> float:
        """The least |f|, in 1/s."""
        return abs(float(np.clip(0.0, *sorted(map(self.rotation, self.latitudes)))))

    def rotation(self, y: Any) -> Any:
        """f in 1/s."""
        return self.coriolis + self.beta * y

    def wave_speeds(self, modes: slice = slice(None)) -> Array:
        """Of these modes in m/s, relative to the mean flow. Mode 0 carries no wave, and has 0."""
        return self.modes.speeds[modes]

    def wavenumbers(self, frequencies: Array) -> Array:
        """In 1/m, of each mode's longest wave of the frequency ω, in 1/s: √(ω² - f²) / (c + |Ū|). Mode 0 has 0."""
        result = np.sqrt(np.maximum(frequencies**2 - self.slowest_rotation**2, 0))
        result[1:] /= self.modes.speeds[1:] + abs(self.mean_flow)
        result[0] = 0.0
        return result

    def backward_frequencies(self) -> Array:
        """In 1/s, the highest at which each mode has waves whose energy and phase travel opposite ways along x.

        That is β c / 2f for Rossby waves, and √(β c) for the mixed Rossby-gravity wave on the equator.
        """
        beta_c = abs(self.beta) * self.modes.speeds
        return beta_c / np.sqrt(4 * self.slowest_rotation**2 + beta_c + 1e-300)

    @property
    def outruns_rossby_waves(self) -> bool:
        """Whether the mean flow carries all of mode 0 downstream. Its Rossby waves go west at up to β (width / π)²."""
        return self.mean_flow**2 > max(self.mean_flow * self.beta, 0.0) * (np.ptp(self.latitudes) / np.pi) ** 2

    def as_speeds(self, amplitudes: Array, axis: int) -> Array:
        """u, v and ψ / N₀, which lie along this axis."""
        scales = np.array([1, 1, 1 / self.frequency])
        return amplitudes * scales.reshape(3, *[1] * (amplitudes.ndim - axis - 1))

    def mean_flow_pressure(self, y: Array, middle: float) -> Array:
        """The φ in m²/s² that balances the Coriolis force on the mean flow. It is zero at y = `middle`."""
        return -self.mean_flow * (y - middle) * self.rotation((y + middle) / 2)

    def regimes(self) -> dict[str, list[int]]:
        """The modes n ≥ 1, by whether they are subcritical, critical or supercritical."""
        found: dict[str, list[int]] = {}
        for mode, speed in enumerate(self.modes.speeds[1:], 1):
            found.setdefault(regime(speed, self.mean_flow), []).append(mode)
        return found

    @property
    def _in_the_middle(self) -> tuple[float, float]:
        return self.rotation(sum(self.latitudes) / 2), self.beta

    def table(self) -> str:
        """Each mode's speed, deformation radius and regime."""
        return as_text(*mode_table(self.modes.speeds, self.mean_flow, *self._in_the_middle))

    def attributes(self) -> dict[str, float]:
        """What a run's files hold of it besides the modes."""
        return {"mean_flow": self.mean_flow, "coriolis": self.coriolis} | ({"beta": self.beta} if self.beta else {})
