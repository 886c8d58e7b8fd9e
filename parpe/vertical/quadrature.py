"""The fewest levels from which the integrals of products of modes follow, and their weights.

The nonlinear term costs in proportion to these levels. All candidates are fitted by least squares, and the level that
is missed least is dropped, again and again. Then the shapes on the rest are nudged, by under 1%, until the fit is good.
That needs half as many levels as the same fit on evenly spread ones.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from parpe.arrays import Array

_RIDGE = 1e-12  # of a level's own square. It keeps the weights small where neighbouring levels say the same
_NUDGING_GAINS = 12.0  # how many times smaller it can be hoped to make the error
_MOST_ITERATIONS = 100
_MOST_NUDGED_MODES = 50  # with more, nudging would take minutes
_LEVELS_AT_ONCE = 4  # the kernels pay for so many in any case
# The sets of shapes: the U_n; the W_n of those components that have a w; and the same W_n of all, for ψ N₀² / N².
OF_U, OF_W, OF_PSI = range(3)


class Integrals(NamedTuple):
    """T_abn = ⟨first[a] · second[b] · test[n]⟩ as (a and b, n), where the `factors` name two sets of shapes."""

    factors: tuple[int, int]
    exact: Array


class Quadrature(NamedTuple):
    """T_abn is about Σ first[a] · second[b] · weights[n] over its levels.

    shapes: (U and W, level, mode). weights: (kind of integral, level, n).
    """

    shapes: Array
    weights: Array


def fit_quadrature(shapes: Array, has_w: Array, kinds: Sequence[Integrals], tolerance: float) -> Quadrature:
    """From shapes (U and W, mode, level) on the candidates. `has_w` is 1 for the components that have a w, and else 0.

    Each kind of integral is off by no more than this share, unless all candidates together cannot reach that.
    """
    factors, exact = map(list, zip(*kinds))
    task = _Task(factors, exact, np.array([np.sum(each**2) or 1.0 for each in exact]), has_w)
    on_levels = shapes.swapaxes(1, 2)
    nudges = shapes.shape[1] <= _MOST_NUDGED_MODES
    *hopeful, safe = _fewer_levels(task, on_levels, tolerance, tolerance * _NUDGING_GAINS**nudges)
    for levels in hopeful:
        if found := _nudged(task, on_levels[:, levels], tolerance):
            return found
    return Quadrature(on_levels[:, safe], _least_squares(task, on_levels[:, safe])[0])


class _Task(NamedTuple):
    """For each kind: its sets of shapes, the integrals (a and b, n), and the sum of their squares."""

    factors: list[tuple[int, int]]
    exact: list[Array]
    sizes: Array
    has_w: Array

    def sets(self, shapes: Array) -> Array:
        return np.array([shapes[0], shapes[1] * self.has_w, shapes[1]])


def _products(sets: Array, factors: tuple[int, int]) -> tuple[Array, Array]:
    """Those of all pairs of modes, (level, a and b); and the Cholesky factor of their normal equations."""
    first, second = sets[list(factors)]
    normal = (first @ first.T) * (second @ second.T)
    normal += np.diag(_RIDGE * (normal.diagonal() + 1e-6 * normal.diagonal().max()) + 1e-100)
    return (first[:, :, None] * second[:, None]).reshape(len(first), -1), linalg.cholesky(normal)


def _least_squares(task: _Task, shapes: Array) -> tuple[Array, Array]:
    """The best weights for these shapes, and their errors (kind, a and b, n)."""
    weights, errors = [], []
    for factors, exact in zip(task.factors, task.exact):
        products, cholesky = _products(task.sets(shapes), factors)
        weights.append(linalg.cho_solve((cholesky, False), products @ exact))
        errors.append(products.T @ weights[-1] - exact)
    return np.array(weights), np.array(errors)


def _misses(task: _Task, errors: Array) -> Array:
    """The square of each kind's relative error."""
    return np.sum(errors**2, axis=(1, 2)) / task.sizes


def _fewer_levels(task: _Task, shapes: Array, tolerance: float, hoped: float) -> Iterator[Array]:
    """Ever larger choices of the levels, from the least that is within `hoped` to the least within `tolerance`."""
    weights, errors = _least_squares(task, shapes)
    # Z Zᵀ is the inverse of the normal equations. Dropping a level projects its row out of Z's others.
    roots = np.array([np.linalg.inv(_products(task.sets(shapes), factors)[1]) for factors in task.factors])
    misses, levels = _misses(task, errors), np.arange(shapes.shape[1])
    safe, choices = levels, []
    while len(levels) > 1:
        squares = np.einsum("kij,kij->ki", roots, roots)
        costs = np.sum(weights**2, axis=2) / squares / task.sizes[:, None]
        level = int(costs.sum(axis=0).argmin())
        misses, is_kept = misses + costs[:, level], np.arange(len(levels)) != level
        if misses.max() > hoped**2:
            break
        shares = roots @ roots[:, level, :, None] / squares[:, level, None, None]
        roots, weights = ((each - shares * each[:, level, None])[:, is_kept] for each in (roots, weights))
        levels = levels[is_kept]
        if misses.max() <= tolerance**2:
            safe = levels
        elif len(levels) % _LEVELS_AT_ONCE == 0:
            choices.append(levels)
    yield from reversed(choices)
    yield safe


class _GoodEnough(Exception):
    """Carries a `Quadrature` out of the descent."""


def _nudged(task: _Task, shapes: Array, tolerance: float) -> Quadrature | None:
    """By a descent of the error, with the best weights at each turn. None if it does not get within the tolerance."""
    from scipy.optimize import minimize

    sizes = np.linalg.norm(shapes, axis=2, keepdims=True)

    def error_and_slope(unknowns: Array) -> tuple[float, Array]:
        trial = unknowns.reshape(shapes.shape) * sizes
        weights, errors = _least_squares(task, trial)
        misses, slope, sets = _misses(task, errors), np.zeros(shapes.shape), task.sets(trial)
        if misses.max() <= tolerance**2:
            raise _GoodEnough(Quadrature(trial, weights))
        for (first, second), weight, error, size in zip(task.factors, weights, errors, task.sizes):
            by_pair = (2 / size * weight @ error.T).reshape(*shapes.shape[1:], -1)
            for factor, other, sums in ((first, second, "lab,lb->la"), (second, first, "lab,la->lb")):
                slope[min(factor, 1)] += np.einsum(sums, by_pair, sets[other]) * (task.has_w if factor == OF_W else 1)
        return np.log(misses.sum()), (slope * sizes).ravel() / misses.sum()

    try:
        options = {"maxiter": _MOST_ITERATIONS, "maxcor": 20, "ftol": 0.0, "gtol": 0.0}
        minimize(error_and_slope, (shapes / sizes).ravel(), jac=True, method="L-BFGS-B", options=options)
    except _GoodEnough as found:
        return found.args[0]
    return None
