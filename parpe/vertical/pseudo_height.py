"""The air on pressure levels, in the pseudo-height of Hoskins and Bretherton (1972).

    Z = (1 - (p / p₀)^κ) c_p θ₀ / g,        Φ_Z = g θ / θ₀.

So pressure levels are level, φ is the geopotential's anomaly, and ψ = g (θ - θ̄) / θ₀. The bottom, z = -depth, is Z = 0.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.vertical.air import GAS_CONSTANT, KAPPA
from parpe.vertical.measured import GRAVITY
from parpe.vertical.sampling import running_integral

SURFACE_PRESSURE, REFERENCE_THETA = 1e5, 300.0  # p₀ in Pa and θ₀ in K
TOP = GAS_CONSTANT / KAPPA * REFERENCE_THETA / GRAVITY  # the Z in m at which p = 0
BUOYANCY_A_KELVIN = GRAVITY / REFERENCE_THETA


def height_of(pressure: Array, depth: float) -> Array:
    """z in m, of a pressure in Pa."""
    return TOP * (1 - (pressure / SURFACE_PRESSURE) ** KAPPA) - depth


def exner(z: Array, depth: float) -> Array:
    """T / θ."""
    return 1 - (z + depth) / TOP


def pressure_at(z: Array, depth: float) -> Array:
    """In Pa."""
    return SURFACE_PRESSURE * exner(z, depth) ** (1 / KAPPA)


class MeanAir(NamedTuple):
    """The air that buoyancy is measured against, on rising levels z in m. `theta` is in K.

    `base` (1) is the geopotential height of the lowest level in m; NaN if it is not known.
    """

    z: Array
    theta: Array
    base: Array

    def theta_at(self, z: Array) -> Array:
        """Smooth between the levels, so that N² is no staircase; and straight beyond them."""
        from scipy.interpolate import PchipInterpolator

        within, slopes = np.clip(z, self.z[0], self.z[-1]), np.diff(self.theta) / np.diff(self.z)
        return PchipInterpolator(self.z, self.theta)(within) + (z - within) * np.where(
            z < within, slopes[0], slopes[-1]
        )

    def heights_at(self, z: Array) -> Array:
        """The geopotential heights in m, on fine levels from the bottom up. Without a `base`, they count from the bottom."""
        heights = running_integral(self.theta_at(z), z) / REFERENCE_THETA
        return heights + np.nan_to_num(self.base[0] - np.interp(self.z[0], z, heights))
