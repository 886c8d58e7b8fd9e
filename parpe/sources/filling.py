"""Values for the places where a file has no water."""

import numpy as np

from parpe.arrays import Array

_SMOOTHINGS = 10


def filled_downward(levels: Array) -> Array:
    """In (rising level, ·, ·), the gap below the sea floor takes the last value above it."""
    deepest = np.isfinite(levels).argmax(axis=0)[None]
    return np.take_along_axis(levels, np.maximum(np.arange(len(levels))[:, None, None], deepest), axis=0)


def filled_sideways(levels: Array) -> Array:
    """On each level of (level, ·, ·), a gap takes its nearest value, and is then smoothed. An empty level becomes 0."""
    from scipy import ndimage

    result = np.nan_to_num(levels)
    for level, is_gap in zip(result, np.isnan(levels)):
        if is_gap.any() and not is_gap.all():
            level[:] = level[tuple(ndimage.distance_transform_edt(is_gap, return_distances=False, return_indices=True))]
            for _ in range(_SMOOTHINGS):
                level[is_gap] = ndimage.uniform_filter(level, 3, mode="nearest")[is_gap]
    return result
