"""The stress of a wind, by the drag law of Large and Pond (1981)."""

import numpy as np

from parpe.arrays import Array

_AIR_DENSITY = 1.22  # kg/m³
DRAG_LAW = "Large and Pond's drag law"


def stress_of(wind: Array) -> Array:
    """τ = ρ C |U| U in N/m², from the wind U (2, ...) at 10 m in m/s.

    1000 C is 1.2 up to 11 m/s, and 0.49 + 0.065 |U| from there to 25 m/s. Beyond that it stays as it is.
    """
    speed = np.hypot(*wind)
    return _AIR_DENSITY * 1e-3 * np.clip(0.49 + 0.065 * speed, 1.2, 0.49 + 0.065 * 25) * speed * wind
