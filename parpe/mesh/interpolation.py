"""Polynomial interpolation along one axis, between values at points and means over intervals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array

_LEAST_SPACING = 0.25  # of a cubic's outer points, as a share of the interval between its inner ones


class Sites(NamedTuple):
    """Intervals in rising order. A point is an interval of no length."""

    low: Array
    high: Array

    @property
    def centres(self) -> Array:
        return (self.low + self.high) / 2


def points(positions: Array) -> Sites:
    return Sites(positions, positions)


def intervals(edges: Array) -> Sites:
    return Sites(edges[:-1], edges[1:])


class Weights(NamedTuple):
    """result[i] = Σ_p values[i, p] · source[sources[i, p]]. From `fit`, each row of `sources` counts up by one."""

    sources: Array
    values: Array

    def apply(self, source: Array, axis: int) -> Array:
        shape = (-1,) + (1,) * (source.ndim - 1 - axis % source.ndim)
        result = source.take(self.sources[:, 0], axis) * self.values[:, 0].reshape(shape)
        for offset in range(1, self.sources.shape[1]):
            result += source.take(self.sources[:, offset], axis) * self.values[:, offset].reshape(shape)
        return result

    def compact(self) -> tuple[Array, "Weights"]:
        """The source items that are used, and the weights that act on those alone."""
        used, index = np.unique(self.sources, return_inverse=True)
        return used, Weights(index.reshape(self.sources.shape), self.values)


def fit(source: Sites, target: Sites, width: int, lean: float = 0.0, derivative: bool = False) -> Weights:
    """Weights of the polynomial through the `width` nearest sources, for its mean over each target.

    With `derivative`, for its slope at each target's centre. `lean` shifts the stencil by that many sources.
    """
    count = len(source.low)
    width = min(width, count)
    position = np.interp(target.centres, source.centres, np.arange(count))
    first = np.clip(np.floor(position + lean - width / 2 + 1).astype(int), 0, count - width)
    index = first[:, None] + np.arange(width)
    scale = np.ptp(source.centres[index], axis=1, keepdims=True) if width > 1 else np.ones((len(index), 1))
    centre = target.centres[:, None]

    def moments(low: Array, high: Array) -> Array:
        """The means of 1, s, s², ... over each interval, along axis 1."""
        a, b = (low - centre) / scale, (high - centre) / scale
        sums, power = [np.ones(a.shape)], np.ones(b.shape)  # Σ aⁱ bᵏ⁻ⁱ, and bᵏ
        for _ in range(1, width):
            power = power * b
            sums.append(a * sums[-1] + power)
        return np.stack([each / (k + 1) for k, each in enumerate(sums)], axis=1)

    wanted = moments(target.low[:, None], target.high[:, None])
    if derivative:
        wanted = (np.arange(width) == 1)[:, None] / scale[:, None]
    return Weights(index, np.linalg.solve(moments(source.low[index], source.high[index]), wanted)[..., 0])


def nearest(positions: Array, targets: Array) -> Array:
    """The places of the rising positions that are nearest to the targets."""
    return np.rint(np.interp(targets, positions, np.arange(len(positions)))).astype(int)


def resample(source: Sites, target: Sites, width: int) -> Weights:
    """As `fit`, but a plain selection where every target is a source to round-off."""
    places = nearest(source.centres, target.centres)
    tolerance = 1e-7 * np.ptp(source.centres) / len(source.low)
    if all(np.allclose(mine[places], theirs, rtol=0, atol=tolerance) for mine, theirs in zip(source, target)):
        return Weights(places[:, None], np.ones((len(places), 1)))
    return fit(source, target, width)


def cubics(axis_x: Array, axis_y: Array, x: Array, y: Array) -> Callable[[Array], Array]:
    """From values (·, y, x) on two rising axes to scattered points. Beyond an axis's last point, its value holds."""
    along_x, along_y = (
        fit(points(axis), points(np.clip(at.ravel(), axis[0], axis[-1])), 4) for axis, at in ((axis_x, x), (axis_y, y))
    )

    def interpolate(values: Array) -> Array:
        result = np.zeros((len(values), x.size))
        for rows, in_y in zip(along_y.sources.T, along_y.values.T):
            for columns, in_x in zip(along_x.sources.T, along_x.values.T):
                result += in_y * in_x * values[:, rows, columns]
        return result.reshape(len(values), *x.shape)

    return interpolate


def cubic_stencil(positions: Array, target: float) -> list[int]:
    """The two rising positions around the target, and up to two more for a cubic, in rising order.

    Neighbours much closer together than those two are passed over: the cubic would carry their slope, and so their
    noise, magnified across the whole interval.
    """
    count = len(positions)
    if count < 2:
        return [0]
    low = int(np.clip(np.searchsorted(positions, target) - 1, 0, count - 2))
    stencil, least = [low, low + 1], _LEAST_SPACING * (positions[low + 1] - positions[low])
    for _ in range(2):
        below = int(np.searchsorted(positions, positions[stencil[0]] - least, "right")) - 1
        above = int(np.searchsorted(positions, positions[stencil[-1]] + least))
        stencil = [below] * (0 <= below < stencil[0] and len(stencil) < 4) + stencil
        stencil = stencil + [above] * (stencil[-1] < above < count and len(stencil) < 4)
    return stencil


def lagrange(nodes: Array, targets: Array) -> Array:
    """Weights (target, node) of the polynomial through the nodes."""
    own = np.eye(len(nodes), dtype=bool)
    factors = (targets[:, None, None] - nodes) / np.where(own, 1.0, nodes[:, None] - nodes)
    return np.where(own, 1.0, factors).prod(axis=2)


def uneven_cubic(positions: Array, targets: Array) -> Weights:
    """Interpolation between rising positions, however uneven they are. The targets rise too."""
    sources, values = np.zeros((len(targets), 4), int), np.zeros((len(targets), 4))
    starts = np.unique(np.searchsorted(positions, targets), return_index=True)[1]
    for start, stop in zip(starts, [*starts[1:], len(targets)]):
        stencil = cubic_stencil(positions, targets[start])
        sources[start:stop, : len(stencil)] = stencil
        values[start:stop, : len(stencil)] = lagrange(positions[stencil], targets[start:stop])
    return Weights(sources, values)


def spread(nodes: Array, most: int) -> Array:
    """Up to so many of them, evenly, with the first and the last."""
    return nodes[np.unique(np.linspace(0, len(nodes) - 1, most).round().astype(int))]
