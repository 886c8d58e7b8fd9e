"""A plane wave of one mode, with rotation and the mean flow, as three formulas.

With the intrinsic frequency σ = √(f² + c² k²) and the phase θ = k s - (σ + Ū k cos α) t, where s runs at the angle α,

    along s: A cos θ,      to its left: A (f / σ) sin θ,      ψ / N₀: -A (c k / σ) cos θ.
"""

import math
from dataclasses import dataclass

from parpe.case.kinds import FORMULA, POSITIVE, REAL, count
from parpe.case.settings import MAX_MODES, setting
from parpe.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Wave:
    """The keys of `initial.wave` and `boundary.wave`. Give one of `period` and `wavelength`."""

    mode: int = setting(count(1, MAX_MODES), "", "the vertical mode", 1)
    amplitude: float | str = setting(FORMULA, "m/s", "of the velocity along its way, at the lid; may be a formula")
    period: float | None = setting(POSITIVE, "s", "as seen at a fixed place", None)
    wavelength: float | None = setting(POSITIVE, "m", "from crest to crest", None)
    angle: float = setting(REAL, "degrees", "where it goes, from the east towards the north", 0.0)
    phase: float = setting(REAL, "degrees", "at x = y = t = 0, where 0 is the greatest velocity along its way", 0.0)

    def formulas(self, coriolis: float, mean_flow: float, moving: bool) -> tuple[str, str, str]:
        """u, v and ψ. Unless it is `moving`, it stands as at t = 0."""
        cosine, sine = math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle))
        c, f, drift = f"mode_speed({self.mode})", f"({coriolis!r})", f"({mean_flow * cosine!r})"
        if self.wavelength:
            k = repr(2 * math.pi / self.wavelength)
        else:
            omega = 2 * math.pi / (self.period or 0.0)
            root = f"sqrt(({c} * {omega!r})^2 - {f}^2 * ({c}^2 - {drift}^2))"
            k = f"({omega**2 - coriolis**2!r} / ({omega!r} * {drift} + {root}))"
        sigma = f"hypot({f}, {c} * {k})"
        turned = f" - ({sigma} + {drift} * {k}) * t" * moving
        phase = f"({k} * (x * {cosine!r} + y * {sine!r}){turned} + {math.radians(self.phase)!r})"
        size, along, left = f"({self.amplitude}\n)", f"cos{phase}", f"{f} / {sigma} * sin{phase}"
        return (
            f"{size} * ({cosine!r} * {along} - {sine!r} * {left}) * mode_u({self.mode}, z)",
            f"{size} * ({sine!r} * {along} + {cosine!r} * {left}) * mode_u({self.mode}, z)",
            f"-{size} * {c} * {k} / {sigma} * {along} * mode_psi({self.mode}, z)",
        )

    def check(self, name: str, highest_mode: int, coriolis: float) -> None:
        if (self.period is None) == (self.wavelength is None):
            raise InputError(f"give one of {name}.period and {name}.wavelength")
        if self.mode > highest_mode:
            raise InputError(f"{name}.mode = {self.mode} lies beyond domain.modes = {highest_mode}")
        if self.period and self.period * abs(coriolis) >= 2 * math.pi:
            raise InputError(
                f"{name}.period must be shorter than the inertial period of {2 * math.pi / abs(coriolis):.6g} s; "
                "slower waves cannot travel here"
            )
