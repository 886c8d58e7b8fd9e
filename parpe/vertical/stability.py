"""Makes a measured column stable without adding buoyancy to it.

Noise makes N² negative in places, and too large in as many others. Raising only the negative values would keep the
latter, and the waves would come out too fast.
"""

import numpy as np

from parpe.arrays import Array

_SPIKE = 0.05  # of the column's range of buoyancy
_MOST_ROUNDS = 20


def mixed(z: Array, buoyancy: Array) -> Array:
    """Each unstable stretch takes its mean, as if it had overturned. This is isotonic regression; z rises."""
    if (np.diff(buoyancy) >= 0).all():
        return buoyancy
    from scipy.optimize import isotonic_regression

    return isotonic_regression(buoyancy, weights=np.gradient(z)).x


def spikes(z: Array, buoyancy: Array) -> Array:
    """Marks the few levels that are so unstable that they must be faults. Mixing would smear them far and wide."""
    found = np.zeros(len(z), bool)
    for _ in range(_MOST_ROUNDS):
        kept = np.flatnonzero(~found)
        stable = mixed(z[kept], buoyancy[kept])
        misfit = np.abs(buoyancy[kept] - stable)
        limit = max(_SPIKE * np.ptp(stable), 10 * np.median(np.abs(np.diff(buoyancy[kept], 2))) if len(kept) > 2 else 0)
        if misfit.max() <= limit:
            break
        found[kept[misfit > max(limit, 0.7 * misfit.max())]] = True
        if found.sum() > max(0.05 * len(z), min(3, len(z) - 3)):  # then it is the column's own shape
            return np.zeros(len(z), bool)
    return found
