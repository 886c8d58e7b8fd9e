"""A large plane in patches. Work on one at a time has small temporaries, which also stay in the processor's cache."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from parpe.arrays import Array

Patch = tuple[slice, slice]  # rows and columns
Surface = Callable[[Array, Array], Array]  # of x (column) and y (row, 1)

_SIDE = 256  # points


def spans(count: int, most: int) -> list[slice]:
    """That cover so many places, each with at `most` so many, or one."""
    return [slice(first, min(first + max(most, 1), count)) for first in range(0, count, max(most, 1))]


def patches(shape: tuple[int, ...], samples: int = 1) -> Iterator[Patch]:
    """Squares, or longer ones on a narrow plane. Each point stands for so many `samples` along each axis."""
    (rows, columns), side = shape, _SIDE // samples
    height, width = (max(side, side**2 // max(across, 1)) for across in (columns, rows))
    return itertools.product(spans(rows, height), spans(columns, width))


def sampled(surface: Surface, x: Array, y: Array, kind: type = float) -> Array:
    """Its values (y, x) on two axes."""
    values: Array = np.empty((len(y), len(x)), kind)
    for rows, columns in patches(values.shape):
        values[rows, columns] = surface(x[columns], y[rows, None])
    return values
