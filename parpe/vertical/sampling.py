"""Which modes a set of levels can tell apart, and how values on those levels become amplitudes."""

import functools
from collections.abc import Hashable
from typing import Protocol

import numpy as np

from parpe.arrays import Array
from parpe.mesh.interpolation import uneven_cubic

# Levels resolve some modes if they see at least this share of the amplitude of any sum of them.
_SEEN, _WELL_SEEN = 0.4, 0.8
_MOST_NOISE_GAIN = 10.0
_HIGHEST_DEGREE = 300
_UNRESOLVED_SIZE = 0.02  # of a field, which a mode that its levels miss is expected to have
_MOST_LEVELS = 5000


class Column(Hashable, Protocol):
    """What this file needs to know of the modes."""

    depth: float
    count: int
    levels: Array

    def shape(self, field: str, z: Array) -> Array: ...

    def frequency(self, z: Array) -> Array: ...


def layer_shares(z: Array, depth: float) -> Array:
    """The share of the depth that is nearest to each of these rising levels."""
    return np.diff(np.concatenate([[-depth], (z[1:] + z[:-1]) / 2, [0.0]])) / depth


def running_integral(values: Array, over: Array) -> Array:
    """From the first point to each, by trapezoids. scipy.integrate would slow every start."""
    return np.concatenate([[0.0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(over))])


def midpoints(depth: float, levels: int = 40) -> Array:
    """The centres of equal layers, from the bottom up."""
    return depth * ((np.arange(levels) + 0.5) / levels - 1)


def energy_weights(modes: Column, field: str, z: Array) -> Array:
    """Weights of a field's squares on these levels, such that each mode's sum is near 1.

    ψ counts against each layer's mean N², since a single level's may be the floor.
    """
    shares = layer_shares(z, modes.depth)
    if field != "psi":
        return shares
    buoyancy = running_integral(modes.frequency(modes.levels) ** 2, modes.levels)
    edges = modes.depth * (np.append(0, np.cumsum(shares)) - 1)
    return shares**2 * buoyancy[-1] / np.maximum(np.diff(np.interp(edges, modes.levels, buoyancy)), 1e-300)


def resolved_count(modes: Column, field: str, z: Array, seen: float = _SEEN) -> int:
    """How many modes, from mode 0 on, the levels z tell apart in this field."""
    first = int(field == "psi")  # mode 0 has no ψ
    sampled = modes.shape(field, z)[first : modes.count] * np.sqrt(energy_weights(modes, field, z))
    products = sampled @ sampled.T
    resolved, unresolved = 0, len(sampled) + 1
    while unresolved - resolved > 1:  # the least eigenvalue can only fall as modes are added
        trial = (resolved + unresolved) // 2
        if np.linalg.eigvalsh(products[:trial, :trial])[0] >= seen**2:
            resolved = trial
        else:
            unresolved = trial
    return first + resolved


@functools.cache
def gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights on (-1, 1)."""
    return np.polynomial.legendre.leggauss(count)


def resolving_levels(modes: Column, plain: Array) -> Array:
    """The levels `plain` if they resolve all modes well. Else more, which also crowd where N is large."""
    spread = np.interp(modes.levels, [-modes.depth, *plain, 0], np.r_[0, np.arange(len(plain)) + 0.5, len(plain)])
    phase = running_integral(modes.frequency(modes.levels), modes.levels)
    z, added = plain, len(plain) / 2
    while added < _MOST_LEVELS and any(
        resolved_count(modes, field, z, _WELL_SEEN) < modes.count for field in ("u", "psi")
    ):
        stretch = spread + added * phase / phase[-1]
        z = np.interp((1 + midpoints(1.0, int(stretch[-1]))) * stretch[-1], stretch, modes.levels)
        added *= 1.5
    return z


def fine_levels(modes: Column) -> Array:
    """From the bottom to the lid, for integrals by trapezoids."""
    return modes.levels if len(modes.levels) > 4000 else np.linspace(-modes.depth, 0, 4001)


def projection_weights(modes: Column, field: str, z: Array) -> Array:
    """Weights (mode, level) that turn u or ψ on any rising levels into amplitudes.

    They integrate the cubic interpolant. They are then nudged until they are exact for the modes that the levels
    resolve, and as right for smooth fields, and as blind to the other modes, as they can be without amplifying noise.
    Ψ is as rough as N², so a mode is no smooth field.
    """
    return _projection_weights(modes, field, np.asarray(z, float).tobytes()).copy()


@functools.lru_cache(8)  # u and v, and the start and the sides, mostly lie on the same levels
def _projection_weights(modes: Column, field: str, levels: bytes) -> Array:
    z, fine = np.frombuffer(levels), fine_levels(modes)
    test = modes.shape("w" if field == "psi" else "u", fine) * layer_shares(fine, modes.depth)
    sources, values = uneven_cubic(z, np.clip(fine, z[0], z[-1]))
    weights = np.array([np.bincount(sources.ravel(), (row[:, None] * values).ravel(), len(z)) for row in test])

    # Values are scaled such that their squares sum to the energy, and the least nudge is the least in that measure.
    scale = np.sqrt(energy_weights(modes, field, z))
    weights = weights / scale
    resolved = slice(int(field == "psi"), resolved_count(modes, field, z))
    sampled = modes.shape(field, z)[resolved] * scale
    inverse = np.linalg.pinv(sampled).T
    weights += (test @ modes.shape(field, fine)[resolved].T - weights @ sampled.T) @ inverse

    others = slice(resolved.stop, modes.count)
    smooth, on_levels = (_smooth_fields(each / modes.depth, min(3 * len(z), _HIGHEST_DEGREE)) for each in (fine, z))
    unresolved, on_fine = (_UNRESOLVED_SIZE * modes.shape(field, each)[others] for each in (z, fine))
    on_levels = np.vstack([on_levels, unresolved]) * scale
    miss = test @ np.vstack([smooth, on_fine]).T - weights @ on_levels.T
    miss[others, len(smooth) :] = 0.0  # to recover those themselves would only amplify noise
    left, sizes, right = np.linalg.svd(on_levels - on_levels @ sampled.T @ inverse, full_matrices=False)
    nudges = np.zeros(weights.shape)
    for damping in 10.0 ** np.arange(4, -8, -1) * np.mean(np.sum(on_levels**2, axis=1)):
        trials = (miss @ left * sizes / (sizes**2 + damping)) @ right
        harmless = np.linalg.norm(trials, axis=1) <= _MOST_NOISE_GAIN
        nudges[harmless] = trials[harmless]
    return (weights + nudges) * scale


def integration_weights(z: Array) -> Array:
    """Weights (level, level) that give, from values on rising levels, the integral of their cubics from the lowest."""
    nodes, shares = np.polynomial.legendre.leggauss(2)
    sources, values = uneven_cubic(z, (z[:-1, None] + np.diff(z)[:, None] * (nodes + 1) / 2).ravel())
    layers = np.zeros((len(z), len(z)))
    np.add.at(
        layers,
        (np.arange(1, len(z)).repeat(2)[:, None], sources),
        values * np.outer(np.diff(z), shares / 2).reshape(-1, 1),
    )
    return np.cumsum(layers, axis=0)


def _smooth_fields(z: Array, degree: int) -> Array:
    """Chebyshev's polynomials (degree, level) at z from -1 to 0, each of the size that it has in a smooth field.

    Those that the levels cannot resolve count too. Weights fitted to the others alone would swing wildly near the ends.
    """
    return np.polynomial.chebyshev.chebvander(1 + 2 * z, degree).T / (1 + np.arange(degree + 1)[:, None] / 8) ** 6
