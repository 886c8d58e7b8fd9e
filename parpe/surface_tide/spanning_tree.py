"""Faces that join each sea's cells by just one path. On those alone, a divergence or a gradient is undone by plain sums."""

from typing import Any

import numpy as np
from scipy import sparse

from parpe.arrays import Array


class SpanningTree:
    """`outflow` takes fluxes on all faces to each cell's net one. The tree prefers the faces of the largest `areas`.

    A face of no area is never taken, and any other must lie between two cells. The first cell of each sea is its root.
    """

    def __init__(self, outflow: Any, areas: Array) -> None:
        from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
        from scipy.sparse.linalg import splu

        self._cell_count, self._face_count = outflow.shape
        largest_first = np.argsort(-areas, kind="stable")[: np.count_nonzero(areas)]
        pairs = outflow.tocsc()[:, largest_first].indices.reshape(-1, 2)
        ranks = sparse.csr_matrix((1.0 + np.arange(len(pairs)), tuple(pairs.T)), (self._cell_count,) * 2)
        tree = minimum_spanning_tree(ranks)
        roots = np.unique(connected_components(tree, directed=False)[1], return_index=True)[1]
        self._faces = largest_first[tree.data.astype(int) - 1]
        self._cells = np.delete(np.arange(self._cell_count), roots)
        # In some order this matrix is triangular, so its factors are no larger than itself.
        square = sparse.csc_matrix(outflow[self._cells][:, self._faces], dtype=complex)
        self._factors = splu(square, relax=1, panel_size=1)

    def fluxes(self, outflows: Array) -> Array:
        """On all faces, such that the cells have these net outflows. Where a sea's do not cancel, its root takes the rest."""
        fluxes = np.zeros(self._face_count, complex)
        fluxes[self._faces] = self._factors.solve(outflows[self._cells])
        return fluxes

    def potential(self, drops: Array) -> Array:
        """On all cells, and zero at the roots, from its drops across all faces."""
        potential = np.zeros(self._cell_count, complex)
        potential[self._cells] = self._factors.solve(drops[self._faces], "T")
        return potential
