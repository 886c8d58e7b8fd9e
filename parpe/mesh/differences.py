"""Summation-by-parts first derivatives on nodes of unit spacing.

D = H⁻¹Q with a positive diagonal H and Q + Qᵀ = diag(-1, 0, ..., 0, 1), so that sums with the weights H obey
the rule for integration by parts. D has order 2p inside and p on the rows next to each end.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from parpe.arrays import Array

_INTERIOR = {2: [1 / 2], 4: [2 / 3, -1 / 12], 6: [3 / 4, -3 / 20, 1 / 60]}
_END_ROWS = {2: 1, 4: 4, 6: 6}
# Order 6 leaves Q[4, 5] free. This value keeps the time step near the interior's, and reflects least from a pulse.
_FREE_ENTRY = 0.72
# With numerics.dissipation = 1, the shortest wave decays by a quarter of an e-folding while its mode crosses a cell.
DAMPING_UNIT = 0.25 / 2**8


class Derivative(NamedTuple):
    matrix: sparse.csr_array
    weights: Array


@functools.lru_cache(maxsize=16)
def derivative(nodes: int, order: int) -> Derivative:
    """Of the given interior order, or of the highest whose two ends fit on the nodes."""
    order = max(each for each, rows in _END_ROWS.items() if each <= order and 2 * rows <= nodes)
    block, end_weights = _closure(order)
    rows = len(end_weights)
    weights = np.ones(nodes)
    weights[:rows], weights[-rows:] = end_weights, end_weights[::-1]
    skew = _interior(order, nodes).tolil()
    skew[:rows, :rows], skew[-rows:, -rows:] = block, -block[::-1, ::-1]
    return Derivative(sparse.csr_array(sparse.diags(1 / weights) @ skew.tocsr()), weights)


def _interior(order: int, nodes: int) -> sparse.csr_array:
    upper = sparse.diags(_INTERIOR[order], range(1, order // 2 + 1), (nodes, nodes))
    return sparse.csr_array(upper - upper.T)


@functools.cache
def _closure(order: int) -> tuple[Array, Array]:
    """The corner of Q and the first weights, from Q xᵏ = H k xᵏ⁻¹ for k up to p."""
    rows, powers = _END_ROWS[order], np.arange(order // 2 + 1)
    known = _interior(order, rows + order).toarray()[:rows]
    known[:, :rows] = 0.0
    known[0, 0] = -0.5
    pairs = list(itertools.combinations(range(rows), 2))
    if order == 6:
        pairs.remove((4, 5))
        known[4, 5], known[5, 4] = _FREE_ENTRY, -_FREE_ENTRY
    x = np.arange(rows + order)[:, None] - (rows - 1) / 2
    values, slopes = x**powers, powers * x ** np.maximum(powers - 1, 0)
    system = np.zeros((rows, len(powers), len(pairs) + rows))
    for unknown, (i, j) in enumerate(pairs):
        system[i, :, unknown], system[j, :, unknown] = values[j], -values[i]
    for i in range(rows):
        system[i, :, len(pairs) + i] = -slopes[i]
    solution = np.linalg.lstsq(system.reshape(-1, system.shape[-1]), -(known @ values).ravel(), rcond=None)[0]
    for (i, j), entry in zip(pairs, solution):
        known[i, j], known[j, i] = entry, -entry
    return known[:, :rows], solution[len(pairs) :]


def damping(nodes: int, weights: Array | None = None) -> sparse.csr_array:
    """H⁻¹ΔᵀBΔ for the fourth difference Δ. It takes energy, spares cubics, and is the eighth difference inside.

    With `weights`, B grows towards the ends, where the derivative's lower order sheds the shortest waves.
    """
    if nodes < 5:
        return sparse.csr_array((nodes, nodes))
    fourth = sparse.diags([1.0, -4.0, 6.0, -4.0, 1.0], range(5), (nodes - 4, nodes))
    if weights is None:
        return sparse.csr_array(fourth.T @ fourth)
    from_end = np.minimum(np.arange(nodes - 4), np.arange(nodes - 4)[::-1])
    return sparse.csr_array(sparse.diags(1 / weights) @ fourth.T @ sparse.diags(np.maximum(5.0 - from_end, 1)) @ fourth)
