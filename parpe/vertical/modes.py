"""Vertical modes of a stratification.

With ⟨·⟩ the mean over the depth, W_n'' + N² W_n / c_n² = 0 and W_n = 0 at both ends, a reference N₀, and

    λ_n = N₀ / c_n,   U_n = W_n' / λ_n,   Ψ_n = (N² / N₀²) W_n,   ⟨U_m U_n⟩ = ⟨Ψ_m W_n⟩ = δ_mn,

u, v and φ are sums over U_n, w over W_n and ψ over Ψ_n. U_0 = 1 and W_0 = 0. The shapes have no unit,
so an amplitude has its field's unit. Each U_n is positive at the lid.
"""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.vertical.sampling import (
    gauss_legendre,
    layer_shares,
    midpoints,
    projection_weights,
    resolving_levels,
    running_integral,
)


class Shapes(NamedTuple):
    """U, Ψ and W, each (mode, level)."""

    u: Array
    psi: Array
    w: Array

    def of(self, field: str) -> Array:
        return self.u if field in ("u", "v", "phi") else getattr(self, field)


class Coupling(NamedTuple):
    """The transforms between modes and the levels on which the nonlinear products are formed.

    synthesis (level, mode, 3): U_m, W_m, and -W_m / λ_m, which turns a divergence into w.
    analysis (mode, level, 4): weights that take these from the products' values on the levels, where
    a and b are products of two U, and of U and W, that stand for horizontal advection; and p and q are
    products of W and U, and of two W, that stand for a vertical flux; s = N² / N₀²:
    ⟨a U_n⟩, λ_n ⟨p Ψ_n⟩, ⟨s b W_n⟩ and -λ_n ⟨s q U_n⟩.
    profile (level, mode): U_m on levels of its own, among which the fastest flow into a side is sought.
    """

    synthesis: Array
    analysis: Array
    profile: Array


class Modes(ABC):
    """Modes 0 to `count - 1` on z in (-depth, 0).

    Arrays have one entry for each of the `components`. Those are the modes, and if it `has_ends` the lid term after them.
    `ends` lists the components that hold buoyancy at an end; see `end_terms`.
    """

    KIND: ClassVar[str]
    has_ends: ClassVar[bool] = False
    levels: Array  # on which the shapes are stored and drawn

    def __init__(self, depth: float, reference_frequency: float, speeds: Array) -> None:
        self.depth, self.reference_frequency = depth, reference_frequency
        self.count = len(speeds) + 1
        self.components, self.ends = self.count + self.has_ends, [0, self.count] * self.has_ends
        padding = 1, int(self.has_ends)  # mode 0 and the lid term carry no gravity wave
        self.speeds = np.pad(speeds, padding)  # c_n in m/s
        self.wavenumbers = np.pad(reference_frequency / speeds, padding)  # λ_n in 1/m
        self.scale_heights = self.speeds / reference_frequency  # 1 / λ_n, and 0 for mode 0

    @abstractmethod
    def shapes(self, z: Array) -> Shapes: ...

    @abstractmethod
    def frequency(self, z: Array) -> Array:
        """N in 1/s."""

    @property
    @abstractmethod
    def coupling(self) -> Coupling: ...

    @property
    @abstractmethod
    def projection(self) -> tuple[Array, Array]:
        """Levels z, and weights (3, mode, level) that turn u, v and ψ on them into amplitudes."""

    @property
    def exact_coupling(self) -> Coupling:
        """The same on however many levels it takes to show which of the integrals are zero, if any are."""
        return self.coupling

    @property
    def to_parity(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The rotation that makes the two end terms even and odd about mid-depth, if there is one."""
        return None

    @property
    def plain(self) -> "Modes":
        """Without the end terms."""
        return self

    @property
    def quadrature(self) -> tuple[Array, Array]:
        """Levels, and their shares of the depth, that give the mean of any product of a few shapes."""
        return self.levels, self.thickness(self.levels)

    def name_of(self, component: int, field: str) -> str:
        if field == "psi" and component in self.ends:
            return "the lid term" if component else "the bottom term"
        return f"mode {component}"

    def with_coupling(self, coupling: Coupling) -> "Modes":
        modes = copy.copy(self)  # other runs may share these
        vars(modes)["coupling"] = coupling
        return modes

    def ratio(self, z: Array) -> Array:
        """N² / N₀²."""
        return (self.frequency(z) / self.reference_frequency) ** 2

    def tests(self, z: Array) -> list[Array]:
        """For each kind of `Coupling.analysis`, what multiplies the product, as (mode, level)."""
        shapes, wavenumbers, ratio = self.shapes(z), self.wavenumbers[:, None], self.ratio(z)
        return [shapes.u, wavenumbers * shapes.psi, ratio * shapes.w, -wavenumbers * ratio * shapes.u]

    def pressures(self, z: Array) -> Array:
        """(mode, level): the φ in m²/s² that a ψ of 1 m/s² brings, less its depth mean."""
        return -self.scale_heights[:, None] * self.shape("u", z)

    def buoyancy(self, z: Array) -> Array:
        """The background's, ∫ N² dz from the lid, in m/s²."""
        rising = running_integral(self.frequency(self.levels) ** 2, self.levels)
        return np.interp(z, self.levels, rising) - rising[-1]

    def thickness(self, z: Array) -> Array:
        return layer_shares(z, self.depth)

    def shape(self, field: str, z: Array) -> Array:
        """(mode, level), of one field."""
        return self.shapes(z).of(field)

    def synthesis(self, u: Array, w: Array) -> Array:
        stacked = np.stack([u, w, -self.scale_heights[:, None] * w])
        return np.ascontiguousarray(stacked.T)


class UniformModes(Modes):
    """Constant N: U_n = √2 cos(nπz/H), W_n = Ψ_n = √2 sin(nπz/H), c_n = NH / (nπ)."""

    KIND = "uniform"

    def __init__(self, depth: float, frequency: float, highest: int) -> None:
        super().__init__(depth, frequency, frequency * depth / (np.pi * np.arange(1, highest + 1)))
        self.levels = np.linspace(-depth, 0, 10 * max(highest, 10) + 1)

    def frequency(self, z: Array) -> Array:
        return np.full(len(z), self.reference_frequency)

    def shapes(self, z: Array) -> Shapes:
        phase = np.outer(self.wavenumbers, z)
        cosines, sines = np.sqrt(2) * np.cos(phase), np.sqrt(2) * np.sin(phase)
        cosines[0] = 1.0
        return Shapes(cosines, sines, sines)

    @property
    def quadrature(self) -> tuple[Array, Array]:
        nodes, weights = gauss_legendre(100 + 12 * self.count)
        return self.depth * (nodes - 1) / 2, weights / 2

    @cached_property
    def coupling(self) -> Coupling:
        levels = 3 * (self.count - 1) // 2 + 1  # the midpoint rule is exact for triple products when 2K > 3M
        shapes = self.shapes(midpoints(self.depth, levels))
        wavenumbers = self.wavenumbers[:, None]
        analysis = np.stack([shapes.u, wavenumbers * shapes.psi, shapes.w, -wavenumbers * shapes.u], axis=-1)
        return Coupling(self.synthesis(shapes.u, shapes.w), analysis / levels, shapes.u.T)

    @cached_property
    def projection(self) -> tuple[Array, Array]:
        nodes, weights = gauss_legendre(40 + 3 * self.count)
        z = self.depth * (nodes - 1) / 2
        shapes = self.shapes(z)
        return z, np.stack([shapes.u, shapes.u, shapes.w]) * weights / 2


class TabulatedModes(Modes):
    """N and the shapes on closely spaced `levels`, from the bottom to the lid, and so at any height."""

    KIND = "tabulated"

    def __init__(
        self, levels: Array, frequency: Array, reference_frequency: float, speeds: Array, shapes: Shapes
    ) -> None:
        super().__init__(-float(levels[0]), reference_frequency, speeds)
        self.levels, self.on_levels, self._frequency = levels, shapes, frequency

    def frequency(self, z: Array) -> Array:
        return np.sqrt(np.interp(z, self.levels, self._frequency**2))

    def shapes(self, z: Array) -> Shapes:
        return Shapes(*(self.shape(field, z) for field in Shapes._fields))

    def shape(self, field: str, z: Array) -> Array:
        return np.array([np.interp(z, self.levels, mode) for mode in self.on_levels.of(field)])

    @cached_property
    def projection(self) -> tuple[Array, Array]:
        z = resolving_levels(self, self.depth * (gauss_legendre(60 + 4 * self.count)[0] - 1) / 2)
        return z, np.array([projection_weights(self, field, z) for field in ("u", "psi")])[[0, 0, 1]]

    @cached_property
    def coupling(self) -> Coupling:
        """No quadrature rule is exact here, so one is fitted."""
        from parpe.vertical.coupling import fitted_coupling

        return fitted_coupling(self)


def regime(speed: float, mean_flow: float) -> str:
    if np.isclose(speed, abs(mean_flow), rtol=1e-12, atol=0):
        return "critical"
    return "subcritical" if speed > abs(mean_flow) else "supercritical"
