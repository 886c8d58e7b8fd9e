"""N² in thin layers, on which the modes are found."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array

FLOOR = 1e-9  # of N², in 1/s²
_LAYERS_A_MODE = 60
_MOST_HALVINGS = 10  # a true jump in buoyancy would be halved for ever


class Layers(NamedTuple):
    """`edges` rise from -depth to 0, in m. `squares` is the mean of N² between them, in 1/s²."""

    edges: Array
    squares: Array

    @classmethod
    def equal(cls, depth: float, squares: Array) -> "Layers":
        return cls(np.linspace(-depth, 0, len(squares) + 1), squares)

    @classmethod
    def resolving(cls, mean_squares: Callable[[Array], Array], depth: float, highest: int) -> "Layers":
        """Equal layers, halved wherever the highest mode turns too fast, as it does in a thin pycnocline.

        A mode's phase grows with ∫ N dz. `mean_squares(edges)` gives the mean of N² between any edges.
        """
        edges = np.linspace(-depth, 0, max(4000, _LAYERS_A_MODE * highest) + 1)
        for _ in range(_MOST_HALVINGS):
            phases = np.sqrt(np.maximum(mean_squares(edges), FLOOR)) * np.diff(edges)
            coarse = phases > 1.001 * phases.sum() / (_LAYERS_A_MODE * max(highest, 10))
            if not coarse.any():
                break
            edges = np.union1d(edges, (edges[1:] + edges[:-1])[coarse] / 2)
        return cls(edges, mean_squares(edges))

    @classmethod
    def from_edge_values(cls, edges: Array, squares: Array) -> "Layers":
        """Undoes `on_edges`."""
        thickness = np.diff(edges)
        sums = squares[:-1] * (thickness + np.append(0, thickness[:-1]))
        signs = (-1.0) ** np.arange(len(thickness))
        return cls(edges, signs * np.cumsum(signs * sums) / thickness)

    def on_edges(self, values: Array) -> Array:
        """The mean of the layers' values (..., layer) over the two half layers around each edge."""
        thickness = np.diff(self.edges)
        padding = [(0, 0)] * (values.ndim - 1) + [(1, 1)]
        amounts, widths = np.pad(values * thickness, padding), np.pad(thickness, 1)
        return (amounts[..., 1:] + amounts[..., :-1]) / (widths[1:] + widths[:-1])
