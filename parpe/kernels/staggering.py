"""Interpolation between the nodes and the faces or centres of cells, where mode 0 lives."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from parpe.arrays import HALO, Array, U, V
from parpe.kernels.bands import Band, add_along_x, add_along_y, as_matrix, band_in_x, band_in_y, clear
from parpe.kernels.compiling import kernel
from parpe.mesh.interpolation import fit, intervals, points
from parpe.mesh.tile import Tile


class Staggering(NamedTuple):
    """From means over intervals to values at nodes, and back, along each axis."""

    to_nodes_x: Band
    to_nodes_y: Band
    to_means_x: Band
    to_means_y: Band


@lru_cache(maxsize=16)
def means_of_nodes(cells: int, order: int) -> sparse.csr_array:
    """The matrix (cell, node) that gives the mean over each interval of an axis."""
    nodes = np.arange(cells + 1.0)
    return as_matrix(fit(points(nodes), intervals(nodes), order), cells + 1)


@lru_cache(maxsize=16)
def nodes_of_means(cells: int, order: int) -> sparse.csr_array:
    """The matrix (node, cell) that goes the other way."""
    nodes = np.arange(cells + 1.0)
    return as_matrix(fit(intervals(nodes), points(nodes), order), cells)


def staggering(tile: Tile, order: int) -> Staggering:
    y = tile.grid.axes[V]
    to_nodes = partial(nodes_of_means, order=order)
    to_means = partial(means_of_nodes, order=order)
    return Staggering(
        band_in_x(to_nodes, tile, order),
        band_in_y(to_nodes, y, tile.rows, order),
        band_in_x(to_means, tile, order),
        band_in_y(to_means, y, tile.cell_rows, order),
    )


@kernel
def faces_to_nodes(bands: Staggering, faces: Array, nodes: Array) -> None:
    """Interpolates u along y and v along x. Both arrays are (u and v, rows with halos, width), in m/s."""
    for j in range(len(bands.to_nodes_y.first)):
        clear(nodes[U, HALO + j])
        clear(nodes[V, HALO + j])
        add_along_y(bands.to_nodes_y, j, faces[U], 1.0, nodes[U, HALO + j])
        add_along_x(bands.to_nodes_x, faces[V, HALO + j], 1.0, nodes[V, HALO + j])


@kernel
def nodes_to_faces(bands: Staggering, nodes: Array, faces: Array) -> None:
    """The means of u along y and of v along x. `nodes` is as above; `faces` has no halos."""
    for j in range(faces.shape[1]):
        clear(faces[U, j])
        clear(faces[V, j])
        if j < len(bands.to_means_y.first):
            add_along_y(bands.to_means_y, j, nodes[U], 1.0, faces[U, j])
        add_along_x(bands.to_means_x, nodes[V, HALO + j], 1.0, faces[V, j])


@kernel
def centres_to_nodes(bands: Staggering, centres: Array, scratch: Array, nodes: Array) -> None:
    """centres (rows with halos, width - 1) to nodes (rows, width), through one row of scratch as wide."""
    for j in range(len(nodes)):
        clear(scratch)
        clear(nodes[j])
        add_along_y(bands.to_nodes_y, j, centres, 1.0, scratch)
        add_along_x(bands.to_nodes_x, scratch, 1.0, nodes[j])
