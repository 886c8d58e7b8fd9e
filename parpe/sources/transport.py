"""Keeps the transport of each of a file's columns where the run's floor is another than the file's."""

import numpy as np

from parpe.arrays import Array

_MOST_SPEEDING = 3  # in water so many times shallower than the file's, the flow is rather taken to go round


def floor_bounds(z: Array, values: Array) -> Array:
    """The depths in m between which each column's floor lies, (2, ·, ·): of its deepest value, and of the next level."""
    depths = np.r_[z[1] - 2 * z[0], -z, 0.0]
    deepest = np.where(np.isfinite(values).any(axis=0), np.isfinite(values).argmax(axis=0), len(z))
    return np.array([depths[deepest + 1], depths[deepest] * (deepest < len(z))])


def missing_mean(z: Array, velocities: Array, bounds: Array, depths: Array) -> Array:
    """What the depth mean of `velocities` (level, ·, ·) over the run's `depths` lacks of the file's transport, in m/s.

    A file tells its floor only to within a level. Where the run's lies within those `bounds`, the two are taken to agree.
    """
    floors = np.maximum(np.clip(depths, *bounds), 0.0)
    kept = np.minimum(_MOST_SPEEDING * depths / np.maximum(floors, depths), 1.0) ** 2
    return kept * (_above(z, velocities, floors) - _above(z, velocities, depths)) / depths


def _above(z: Array, velocities: Array, depths: Array) -> Array:
    """∫ u dz above these depths. u is straight between the levels, and constant beyond them."""
    total = velocities[-1] * np.minimum(depths, -z[-1]) + velocities[0] * np.maximum(depths + z[0], 0.0)
    for low, high, lower, upper in zip(z, z[1:], velocities, velocities[1:]):
        wet = np.clip(depths + high, 0.0, high - low)
        total += wet * (upper + (lower - upper) * wet / (2 * (high - low)))
    return total
