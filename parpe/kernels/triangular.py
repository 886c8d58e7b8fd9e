"""A sparse symmetric matrix as L D Lᵀ, up to its last few unknowns, and the substitutions with that factor."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from parpe.arrays import Array
from parpe.kernels.compiling import kernel, summing_kernel

_SYMMETRIC: dict[str, Any] = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}


class Factor(NamedTuple):
    """Of the unknowns that are eliminated: the columns of L below its diagonal, as in SciPy's CSC form, and 1 / D."""

    starts: Array
    rows: Array
    values: Array
    per_pivot: Array


def eliminate(matrix: Any, kept: Array) -> tuple[Array, Factor, Array]:
    """All unknowns but the `kept`. Returns an order of all that ends with those, the factor, and their Schur complement.

    The rows of the others must make the matrix diagonally dominant.
    """
    from scipy.sparse.linalg import spilu, splu

    # This changes no column but those of the kept unknowns, and lets SuperLU go on through them without a small pivot.
    shifts = np.zeros(matrix.shape[0])
    shifts[kept] = np.ravel(abs(matrix).sum(axis=1))[kept]
    shifted = sparse.csc_matrix(matrix + sparse.diags(2 * shifts))
    # SciPy gives SuperLU's ordering only with a factor, so take one that drops all.
    order = np.argsort(spilu(shifted, 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", **_SYMMETRIC).perm_c)
    order, count = np.r_[order[~np.isin(order, kept)], kept], len(order) - len(kept)
    factors = splu(shifted[order][:, order], "NATURAL", **_SYMMETRIC)
    # It may still swap unknowns that do not depend on each other.
    places, pivots, lower = factors.perm_c.copy(), factors.U.diagonal(), factors.L
    del factors
    lower, pivots = lower[:, places], pivots[places]
    lower = sparse.csc_matrix((lower.data, np.argsort(places)[lower.indices], lower.indptr), lower.shape)
    last = lower[count:, count:].toarray()
    lower = sparse.tril(lower[:, :count], -1, "csc")
    factor = Factor(lower.indptr.astype(np.uint64), lower.indices.astype(np.uint32), lower.data, 1 / pivots[:count])
    return order, factor, last * pivots[count:] @ last.T - np.diag(2 * shifts[kept])


@kernel
def substitute_forward(factor: Factor, values: Array) -> None:
    """From the source b to D⁻¹ L⁻¹ b, in place. The kept unknowns get the source of their Schur complement."""
    for column in range(len(factor.per_pivot)):
        value = values[column]
        for entry in range(factor.starts[column], factor.starts[column + 1]):
            values[factor.rows[entry]] -= factor.values[entry] * value
        values[column] = value * factor.per_pivot[column]


@summing_kernel
def substitute_back(factor: Factor, values: Array) -> None:
    """From that to the solution, once the kept unknowns have theirs."""
    for column in range(len(factor.per_pivot) - 1, -1, -1):
        known, entry = 0.0, factor.starts[column + 1]
        while entry > factor.starts[column]:  # backward too, or the processor would not fetch ahead
            entry -= np.uint64(1)
            known += factor.values[entry] * values[factor.rows[entry]]
        values[column] -= known
