"""Transparent boundary values for another model, on its own levels. Needs no MPI."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from parpe.arrays import PSI, Array, U, V
from parpe.errors import InputError
from parpe.vertical.modes import Modes, UniformModes
from parpe.vertical.stratified import StratifiedModes, layer_edges

_SIDES = {"west": (U, 1), "east": (U, -1), "south": (V, 1), "north": (V, -1)}  # normal component, inward sign


def transparent_values(
    side: str, own: Sequence[ArrayLike], outside: Sequence[ArrayLike], *, z: ArrayLike, depth: float,
    buoyancy_frequency: ArrayLike, mean_flow: float = 0.0,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """The (u, v, ψ) to impose on one side: each vertical mode's incoming waves from `outside`, all else from `own`.

    side: "west", "east", "south" or "north".
    own, outside: (u, v, ψ) as departures from the background; the levels are each array's first axis.
        Those of `outside` may be plain numbers, such as 0.
    z: the levels' heights in m, between -depth and 0, in either order.
    buoyancy_frequency: N in 1/s, one number or one for each level.
    mean_flow: the uniform flow along x, in m/s.

    Half as many modes as levels are used; finer structure only moves with the mean flow. The depth mean of
    the normal velocity is always the outside's, and the host must keep its sum over all sides at zero.
    """
    if side not in _SIDES:
        raise InputError(f"side must be one of {', '.join(_SIDES)}, not {side!r}")
    try:
        heights, mine = np.asarray(z, float), np.array(own, float)
        columns = (np.asarray(each, float) for each in outside)
        theirs = np.array([np.broadcast_to(each.T, mine[0].T.shape).T for each in columns])
        frequency = np.broadcast_to(np.asarray(buoyancy_frequency, float), heights.shape)
        if not (mine.shape == theirs.shape and mine.shape[:2] == (3, *heights.shape)):
            raise ValueError(f"their shapes are {mine.shape} and {theirs.shape} for {heights.size} levels")
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"own and outside must each be (u, v, psi) with the levels first, and N fit z: {error}") from None
    modes, weights, shapes = _transforms(tuple(heights), tuple(frequency), float(depth))

    normal, inward = _SIDES[side]
    drift, speeds = inward * mean_flow * (normal == U), modes.speeds.reshape(-1, *[1] * (mine.ndim - 2))
    base = theirs if drift > 0 else mine
    gap = np.einsum("qnk,qk...->qn...", weights, theirs - mine)
    # With p = ψ / N₀, u_n - p travels at +c and u_n + p at -c. `base` has each from the outside or not already.
    fast, slow = (
        ((drift + sign * inward * speeds > 0) * 1.0 - (drift > 0)) * (gap[normal] - sign * gap[PSI] / modes.reference_frequency)
        for sign in (1, -1)
    )
    change = np.zeros_like(gap)
    change[normal], change[PSI] = (slow + fast) / 2, modes.reference_frequency * (slow - fast) / 2
    change[normal, 0] = gap[normal, 0] * (drift <= 0)
    u, v, psi = base + np.einsum("qnk,qn...->qk...", shapes, change)
    return u, v, psi


@functools.lru_cache(maxsize=8)
def _transforms(heights: tuple[float, ...], frequencies: tuple[float, ...], depth: float) -> tuple[Modes, Array, Array]:
    z, frequency, order = np.array(heights), np.array(frequencies), np.argsort(heights)
    if not (len(z) > 1 and z.min() >= -depth and z.max() <= 0 and (np.diff(z[order]) > 0).all()):
        raise InputError(f"z must be two or more different heights from {-depth:g} to 0 m")
    if not (np.isfinite(frequency).all() and frequency.min() >= 0 and frequency.max() > 0):
        raise InputError("buoyancy_frequency must be positive")
    highest = min(len(z) // 2, 60)
    modes: Modes = UniformModes(depth, frequency[0], highest)
    if np.ptp(frequency):
        edges = layer_edges(depth, highest)
        modes = StratifiedModes(depth, np.interp((edges[1:] + edges[:-1]) / 2, z[order], frequency[order] ** 2), highest)
    shapes = modes.shapes(z)
    return modes, modes.weights_on(z[order])[..., np.argsort(order)], np.array([shapes.u, shapes.u, shapes.psi])
