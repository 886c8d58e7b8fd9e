"""The factors of a sparse complex matrix whose unknowns lie on a grid's nodes, in as little memory as they allow."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from parpe.arrays import Array

Solve = Callable[[Array], Array]

_UNDIVIDED = 6  # nodes


def dissected(nodes: Array) -> Array:
    """A plane of them in the order of nested dissection, which keeps the factors sparse: two halves, then the line between."""
    if nodes.size <= _UNDIVIDED:
        return nodes.ravel()
    lines = nodes if nodes.shape[0] >= nodes.shape[1] else nodes.T
    middle = len(lines) // 2
    return np.concatenate([dissected(lines[:middle]), dissected(lines[middle + 1 :]), lines[middle]])


def factorised(matrix: Any) -> Solve:
    """Gives x from b in A x = b, to the precision of A's own numbers. The unknowns are eliminated in their order.

    Nothing is pivoted, so the Hermitian part of A must be definite.
    """
    from scipy.sparse.linalg import splu

    if not matrix.shape[0]:
        return np.copy
    # Wider panels are no faster here, and each column of one takes a dense vector.
    options = {"diag_pivot_thresh": 0.0, "relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}
    release_freed_memory()
    factors, precision = splu(sparse.csc_matrix(matrix), "NATURAL", **options), matrix.dtype

    def solve(source: Array) -> Array:
        size = np.abs(source).max() or 1.0  # single precision has a short range
        return size * factors.solve((source / size).astype(precision)).astype(complex)

    return solve


def release_freed_memory() -> None:
    """To the system, where the C library can. SuperLU's large blocks fit in no gap of the heap, and leave gaps of their own.

    Those would all stay resident, since a PETSc that is linked with SuperLU_DIST tells malloc never to give any back.
    """
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))
