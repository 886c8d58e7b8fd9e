"""Summation-by-parts derivatives on nodes of unit spacing.

D = H⁻¹Q with a positive diagonal H and Q + Qᵀ = diag(-1, 0, ..., 0, 1), so that sums with the weights H obey
the rule for integration by parts. D has order 2p inside and p on the rows next to each end.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from parpe.arrays import Array
from parpe.mesh.grid import Axis

_INTERIOR = {2: [1 / 2], 4: [2 / 3, -1 / 12], 6: [3 / 4, -3 / 20, 1 / 60]}
_INTERIOR_SECOND = {2: [1.0], 4: [4 / 3, -1 / 12], 6: [3 / 2, -3 / 20, 1 / 90]}
_END_ROWS = {2: 1, 4: 4, 6: 6}
# Order 6 leaves Q[4, 5] free. This value keeps the time step near the interior's, and reflects least from a pulse.
_FREE_ENTRY = 0.72
# The second derivative of order 6 leaves one entry free too. With this value it takes energy from every field, and
# its eigenvalues stay below SECOND_DERIVATIVE_BOUND.
_FREE_SECOND_ENTRY = -1.5
SECOND_DERIVATIVE_BOUND = 10.0
FOURTH_DIFFERENCE: tuple[float, ...] = (1.0, -4.0, 6.0, -4.0, 1.0)
_THIRD_DIFFERENCE: tuple[float, ...] = (-1.0, 3.0, -3.0, 1.0)
CELLS_A_WAVELENGTH = 6  # shorter waves are lost or distorted
# With numerics.dissipation = 1, the shortest wave decays by a quarter of an e-folding while its mode crosses a cell.
DAMPING_UNIT = 0.25 / 2**8


class Derivative(NamedTuple):
    matrix: sparse.csr_array
    weights: Array


@functools.lru_cache(maxsize=16)
def derivative(nodes: int, order: int) -> Derivative:
    """Of the given interior order, or of the highest whose two ends fit on the nodes."""
    order = _fitting_order(nodes, order)
    block, end_weights = _closure(order)
    rows = len(end_weights)
    weights = np.ones(nodes)
    weights[:rows], weights[-rows:] = end_weights, end_weights[::-1]
    skew = _interior(order, nodes).tolil()
    skew[:rows, :rows], skew[-rows:, -rows:] = block, -block[::-1, ::-1]
    return Derivative(sparse.csr_array(sparse.diags(1 / weights) @ skew.tocsr()), weights)


def _fitting_order(nodes: int, order: int) -> int:
    return max(each for each, rows in _END_ROWS.items() if each <= order and 2 * rows <= nodes)


def node_weights(axis: Axis, order: int) -> Array:
    """H. A periodic axis shares the weight of its first node with the copy at its end."""
    return axis.trapezoid if axis.periodic else derivative(axis.cells + 1, order).weights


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


class Damping(NamedTuple):
    """Times a speed over the spacing, these multiply the eighth difference everywhere, and the sixth where cells widen.

    Points `on_nodes` have the weights H, and are damped more strongly at the ends.
    """

    eighth: float
    sixth: float = 1.0
    on_nodes: bool = True

    def terms(self, axis: Axis, count: int) -> list[tuple[tuple[float, ...], Array]]:
        """The differences Δ of `count` points, each with its factors B. The damping is m H⁻¹ Σ ΔᵀBΔ, which takes energy.

        B grows towards the ends, where the derivative's lower order sheds the shortest waves. In widening cells it is
        (1 - m) / m, so the shortest wave decays by up to an e-folding while it would cross a usual cell.
        """
        places = np.arange(count - 4)
        boost = np.maximum(5.0 * self.on_nodes - np.minimum(places, places[::-1]), 1)
        terms = [(FOURTH_DIFFERENCE, self.eighth * boost)]
        if any(axis.widening):
            terms.append((_THIRD_DIFFERENCE, self.sixth * (1 / axis.metric(count - 3) - 1) / 2**6))
        return terms

    def per_weight(self, axis: Axis, count: int) -> Array:
        """m H⁻¹."""
        return axis.metric(count) / (derivative(count, 6).weights if self.on_nodes else 1.0)


@functools.lru_cache(maxsize=32)
def damping_matrix(damping: Damping, axis: Axis, count: int) -> sparse.csr_array:
    total = sparse.csr_array((count, count))
    for weights, factors in damping.terms(axis, count):
        if len(factors):
            difference = sparse.diags(weights, range(len(weights)), (len(factors), count))
            total += difference.T @ sparse.diags(factors) @ difference
    return sparse.csr_array(sparse.diags(damping.per_weight(axis, count)) @ total)


def with_metric(axis: Axis, matrix: sparse.csr_array) -> sparse.csr_array:
    """Each row is multiplied by its point's m."""
    return sparse.csr_array(sparse.diags(axis.metric(matrix.shape[0])) @ matrix) if any(axis.widening) else matrix


def second_derivative(nodes: int) -> sparse.csr_array:
    """-H⁻¹M with the H of `derivative` and a symmetric M ≥ 0, for a field whose slope is zero at both ends.

    Any other slope s there adds s / H on the last node, and takes it off the first.
    """
    order = _fitting_order(nodes, 6)
    block, stiffness = _second_closure(order), (-_interior_second(order, nodes)).tolil()
    rows = len(block)
    stiffness[:rows, :rows], stiffness[-rows:, -rows:] = block, block[::-1, ::-1]
    return sparse.csr_array(sparse.diags(-1 / derivative(nodes, order).weights) @ stiffness.tocsr())


def end_slope(nodes: int) -> Array:
    """The weights of the first nodes for the slope at the very first, as accurate as `second_derivative` needs it."""
    powers = np.arange(_fitting_order(nodes, 6) // 2 + 2)
    return np.linalg.solve(powers.astype(float) ** powers[:, None], powers == 1)


def _interior_second(order: int, nodes: int) -> sparse.csr_array:
    weights = _INTERIOR_SECOND[order]
    upper = sparse.diags([-sum(weights), *weights], range(order // 2 + 1), (nodes, nodes))
    return sparse.csr_array(upper + upper.T)


@functools.cache
def _second_closure(order: int) -> Array:
    """The corner of M, from M xᵏ = -H (xᵏ)'' - (xᵏ)' on the first node alone, for k up to p + 1."""
    if order == 2:
        return np.ones((1, 1))
    rows, powers = _END_ROWS[order], np.arange(order // 2 + 2)
    known = -_interior_second(order, rows + order).toarray()[:rows]
    known[:, :rows] = 0.0
    pairs = list(itertools.combinations_with_replacement(range(rows), 2))
    if order == 6:
        pairs.remove((4, 5))
        known[4, 5] = known[5, 4] = _FREE_SECOND_ENTRY
    x = np.arange(rows + order, dtype=float)[:, None]
    values = x**powers
    wanted = -_closure(order)[1][:, None] * powers * (powers - 1) * x[:rows] ** np.maximum(powers - 2, 0)
    wanted[0, 1] -= 1.0
    system = np.zeros((rows, len(powers), len(pairs)))
    for unknown, (i, j) in enumerate(pairs):
        system[i, :, unknown], system[j, :, unknown] = values[j], values[i]
    solution = np.linalg.lstsq(system.reshape(-1, len(pairs)), (wanted - known @ values).ravel(), rcond=None)[0]
    for (i, j), entry in zip(pairs, solution):
        known[i, j] = known[j, i] = entry
    return known[:, :rows]


def mirrored_second_derivative(count: int, on_nodes: bool) -> sparse.csr_array:
    """For mode 0's faces. Values in cells are mirrored at the ends, so they have no slope there.

    Values `on_nodes` are given at the ends, and are continued beyond them as an odd function.
    """
    reach = len(_INTERIOR_SECOND[6])
    places = np.arange(-reach, count + reach)
    low, high = (0, count - 1) if on_nodes else (-0.5, count - 0.5)
    ends = np.clip(places, low, high)
    mirror, signs = (2 * ends - places).astype(int), np.where(on_nodes & (ends != places), -1.0, 1.0)
    rows, shape = np.arange(len(places)), (len(places), count)
    continued = sparse.csr_array((signs, (rows, mirror)), shape)
    continued += sparse.csr_array((1 - signs, (rows, ends.astype(int))), shape)
    return sparse.csr_array(_interior_second(6, len(places))[reach:-reach] @ continued)
