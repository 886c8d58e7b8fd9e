"""Keeps the transport of each of a file's columns where the run's floor is another than the file's."""

import math

import numpy as np

from parpe.arrays import Array

_FADE = 0.25  # of the file's depth. A jump would ring in the modes
_MOST_SPEEDING = 3  # in water so many times shallower than the file's, the flow is rather taken to go round


def floor_bounds(z: Array, values: Array) -> Array:
    """The depths in m between which each column's floor lies, (2, ·, ·): of its deepest value, and of the next level.

    They take in its neighbours'. A cell of a coarsened file has water as far down as its deepest point has, and so would
    carry too much over a slope.
    """
    from scipy.ndimage import maximum_filter, minimum_filter

    depths = np.r_[z[1] - 2 * z[0], -z, 0.0]
    deepest = np.where(np.isfinite(values).any(axis=0), np.isfinite(values).argmax(axis=0), len(z))
    return np.array([minimum_filter(depths[deepest + 1], 3), maximum_filter(depths[deepest] * (deepest < len(z)), 3)])


def down_to(depth: float, z: Array) -> Array:
    """These levels, and more below them if the run's greatest depth lies deeper."""
    count = max(math.ceil(math.log(depth / -z[0]) / math.log1p(_FADE / 2)), 0)
    return np.r_[z[0] * (1 + _FADE / 2) ** np.arange(count, 0, -1), z]


def fitted(z: Array, velocities: Array, bounds: Array, depths: Array) -> tuple[Array, Array]:
    """The `velocities` (level, ·, ·), faded out below the file's floor; and what their mean over the run's `depths` then lacks.

    Where the run's floor lies within the `bounds` of the file's, the two are taken to agree, and nothing changes.
    """
    floors = np.maximum(np.clip(depths, *bounds), 1.0)
    beyond = np.minimum(-z[:, None, None], depths) / floors - 1
    faded = velocities * np.clip(1 - beyond / _FADE, 0, 1)
    kept = np.minimum(_MOST_SPEEDING * depths / floors, 1.0) ** 2
    return faded, kept * (_above(z, velocities, floors) - _above(z, faded, depths)) / depths


def _above(z: Array, velocities: Array, depths: Array) -> Array:
    """∫ u dz above these depths. u is straight between the levels, and constant beyond them."""
    total = velocities[-1] * np.minimum(depths, -z[-1]) + velocities[0] * np.maximum(depths + z[0], 0.0)
    for low, high, lower, upper in zip(z, z[1:], velocities, velocities[1:]):
        wet = np.clip(depths + high, 0.0, high - low)
        total += wet * (upper + (lower - upper) * wet / (2 * (high - low)))
    return total
