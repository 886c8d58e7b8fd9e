"""The longest step that follows a signal in time, such as the boundary data."""

import math
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array

STEPS_A_PERIOD = 20
# A sine's fourth difference over steps of Δt is (ω Δt)⁴ of its size.
_SMOOTH = (2 * np.pi / STEPS_A_PERIOD) ** 4
_ROUGH = 0.5  # allowed where it is rare or cannot be helped: in one short event, and at jumps
_STRIDES = np.unique(np.round(2 ** np.arange(0, 20, 0.5)).astype(int))


class Pace(NamedTuple):
    """`step` is in s, and infinite if any will do. `certain` is false if closer samples might ask for a shorter one."""

    step: float
    certain: bool


def pace_of(samples: Array, spacing: float) -> Pace:
    """From samples (time, any) that lie `spacing` s apart.

    The step is the longest over which the fourth differences stay small beside the signal's own changes. No step makes
    a jump's small. They are known by their sum, which grows only in proportion to the step, and are let through.
    """
    changes = samples - np.median(samples, axis=0)
    if np.abs(changes).max() <= 1e-9 * np.abs(samples).max():
        return Pace(math.inf, True)
    total, largest = np.abs(changes).sum(), np.abs(changes).max()

    def roughness(stride: int) -> tuple[float, float]:
        """Over the whole time, and at the worst moment."""
        differences = changes
        for _ in range(4):
            differences = differences[stride:] - differences[:-stride]
        return np.abs(differences).sum() / total, np.abs(differences).max() / largest

    finest_sum, finest_peak = roughness(1)
    if finest_sum > _ROUGH or (finest_sum > _SMOOTH and roughness(2)[0] < 1.5 * finest_sum):
        return Pace(spacing, False)
    for passed, stride in zip(_STRIDES, _STRIDES[1:][4 * _STRIDES[1:] < len(samples)]):
        summed, peak = roughness(stride)
        excess = max((summed - stride * finest_sum) / _SMOOTH, summed / _ROUGH, peak / (_ROUGH + 3 * finest_peak))
        if excess > 1:
            return Pace(spacing * max(passed, stride / excess**0.25), stride > 3)
    return Pace(math.inf, True)
