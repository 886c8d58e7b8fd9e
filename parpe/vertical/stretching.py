"""A height that follows the bottom and the stratification, and tables that are cubics in the depth."""

import math
from collections.abc import Callable

import numpy as np

from parpe.arrays import Array
from parpe.vertical.sampling import running_integral

_EVEN_SHARE = 0.3  # of the mean N, which is added to N so that the layers cover a mixed layer too
_DEPTH_RATIO = 1.25  # over which one cubic in ln H holds
_PLACES = np.array([0.0, 0.25, 0.75, 1.0])  # in such a span, of the depths that the cubic passes through


class Stretching:
    """The stretched height is 0 on a column's bottom and 1 at the lid, and grows with ∫ N dz.

    N is the `frequency` on `levels` from the greatest depth to the lid.
    """

    def __init__(self, levels: Array, frequency: Array) -> None:
        self._levels, self.depth, phase = levels, -float(levels[0]), running_integral(frequency, levels)
        self._stretch = phase - phase[-1] + _EVEN_SHARE * phase[-1] * levels / self.depth  # 0 at the lid

    def heights(self, stretched: Array, depths: Array) -> Array:
        """z in m."""
        return np.interp((1 - stretched) * np.interp(-depths, self._levels, self._stretch), self._stretch, self._levels)

    def stretched(self, z: Array, depths: Array) -> Array:
        return 1 - np.interp(z, self._levels, self._stretch) / np.interp(-depths, self._levels, self._stretch)

    def between_levels(self, z: Array, depths: Array, count: int) -> tuple[Array, Array, Array]:
        """Of so many levels of equal stretched thickness: those whose middles lie below and above z, and the upper's weight."""
        places = np.clip(count * self.stretched(z, depths) - 0.5, 0, count - 1)
        below = places.astype(int)
        return below, np.minimum(below + 1, count - 1), places - below


class DepthSpans:
    """Cuts the depths from the `shallowest` to the `deepest` into spans, for `kernels.cubics`."""

    def __init__(self, shallowest: float, deepest: float) -> None:
        self._shallowest, self._deepest, self._range = shallowest, deepest, math.log(deepest / shallowest)
        self._spans = math.ceil(self._range / math.log(_DEPTH_RATIO))

    def places(self, depths: Array) -> tuple[Array, Array]:
        """The span of each depth, and its place from 0 to 1 within that."""
        places = self._spans * np.clip(np.log(depths / self._shallowest) / self._range, 0, 1)
        spans = np.minimum(places.astype(int), self._spans - 1)
        return spans, places - spans

    def cubics(self, column: Callable[[float], Array]) -> Array:
        """(span, level, entry, power), from a function of the depth that gives (level, entry)."""
        places, which = np.unique(np.arange(self._spans)[:, None] + _PLACES, return_inverse=True)
        columns = np.array([column(each) for each in self._deepest * np.exp(self._range * (places / self._spans - 1))])
        to_powers = np.linalg.inv(np.vander(_PLACES, increasing=True))
        return np.ascontiguousarray(np.einsum("pd,sdle->slep", to_powers, columns[which.reshape(self._spans, -1)]))
