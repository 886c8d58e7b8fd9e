"""Tells apart the passes through the water or the air in one table: down from up, and one cast from the next."""

import itertools
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array

_TURN = 0.2  # of the range of levels: a smaller reversal is the ship's heave, or a soak at the surface


class Leg(NamedTuple):
    rows: slice
    direction: str  # "down" or "up"
    span: float


def find_legs(downward: Array) -> list[Leg]:
    """From a level that grows downward, in the file's order. Empty if the rows make one profile, in whatever order."""
    rows = np.flatnonzero(np.isfinite(downward))
    if len(rows) < 8 or not np.ptp(downward[rows]):
        return []
    rows = rows[~_wild(downward[rows])]
    level = downward[rows]
    ranks = np.unique(level, return_inverse=True)[1]

    def is_gradual(first: int, last: int) -> bool:
        """A pass meets the levels in turn; rows that are merely out of order leap over many."""
        count = last - first + 1
        return count >= 4 and np.abs(np.diff(ranks[first : last + 1])).max() <= max(0.25 * ranks.max(), 2 * count)

    turns = _turns(level)
    passes = [(first, last) for first, last in itertools.pairwise(turns) if is_gradual(first, last)]
    spare = [(first, last) for first, last in ((0, turns[0]), (turns[-1], len(level) - 1)) if is_gradual(first, last)]
    if sum(last - first + 1 for first, last in passes + spare) < 0.8 * len(level):
        return []
    spans = [(level[first : last + 1].min(), level[first : last + 1].max()) for first, last in passes + spare]
    # Parts of one profile may have been put together in the wrong order.
    if sum(high - low for low, high in spans) < 1.001 * np.ptp(level):
        return []
    return [
        Leg(
            slice(rows[first], rows[last] + 1),
            "down" if level[last] > level[first] else "up",
            abs(level[last] - level[first]),
        )
        for first, last in passes
    ]


def _wild(level: Array) -> Array:
    """Single rows that leap away from a smooth run and back."""
    steps, whole = np.diff(level), np.ptp(np.percentile(level, [1, 99]))
    calm = np.abs(steps) < 0.05 * whole
    leaps = (np.abs(steps[1:-2]) > _TURN * whole) & (np.abs(steps[1:-2] + steps[2:-1]) < 0.05 * whole)
    return np.pad(leaps & calm[:-3] & calm[3:], 2)


def _turns(level: Array) -> list[int]:
    """The rows of the extremes, between which the level moves by more than a mere reversal."""
    least, values = _TURN * np.ptp(level), level.tolist()
    turns, lowest, highest, direction = [], 0, 0, 0
    for row, value in enumerate(values):
        lowest, highest = row if value < values[lowest] else lowest, row if value > values[highest] else highest
        if direction <= 0 and value - values[lowest] > least:
            turns.append(lowest)
            highest, direction = row, 1
        elif direction >= 0 and values[highest] - value > least:
            turns.append(highest)
            lowest, direction = row, -1
    return [*turns, highest if direction > 0 else lowest]
