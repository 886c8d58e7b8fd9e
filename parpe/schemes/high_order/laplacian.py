"""q_xx + q_yy, for the horizontal viscosity and diffusivity.

Walls and coasts are slippery, and let nothing diffuse through. An open side is penalised towards the state outside it.
"""

from functools import partial

import numpy as np
from scipy import sparse

from parpe.arrays import Array, U, V
from parpe.kernels.matrices import matrix_on, multiply_modes
from parpe.mesh import land_mask
from parpe.mesh.differences import derivative, end_slope, mirrored_second_derivative, second_derivative
from parpe.mesh.grid import OPEN
from parpe.mesh.state import SideData
from parpe.mesh.stencil_weights import Direction, Stencil, directions
from parpe.mesh.tile import Tile

_PENALTY = 1.6  # over the spacing. Below 1.52, the flux through the side could add more energy than diffusion takes


class NodeLaplacian:
    """For my last `count` modes."""

    def __init__(self, tile: Tile, count: int) -> None:
        self._result, self._penalties = np.zeros((count, 3, len(tile.rows), tile.width)), {}
        stencil = list[tuple[int, Array]]()
        for direction in directions(tile):
            inner = land_mask.diffusion(direction, tile.grid.wet, lambda cells: second_derivative(cells + 1))
            stencil += direction.flat(inner, tile.width)
            for end in (end for normal, end in tile.my_sides(OPEN) if normal == direction.number):
                through, self._penalties[direction.number, end] = _open_end(direction, tile.grid.wet, end)
                stencil += direction.flat(through, tile.width)
        self._matrix = matrix_on(tile, stencil)

    def __call__(self, fields: Array, outside: SideData) -> Array:
        """Of fields (mode, 3, rows with halos, width), in scratch without halos."""
        result = self._result
        multiply_modes(self._matrix, fields, result)
        for (normal, end), penalty in self._penalties.items():
            data = outside.on_side(normal, end)
            (result[:, :, -end] if normal else result[..., -end])[:] += penalty * data[len(data) - len(result) :]
        return result


def _open_end(direction: Direction, wet: Array, end: int) -> tuple[Stencil, float]:
    """The flux through a side and the penalty on its nodes; and the weight of the outside in that penalty, in 1/m².

    The flux needs open water under its whole stencil. Without it, the penalty alone still takes energy.
    """
    nodes, inward = direction.axis.cells + 1, 1 - 2 * end
    scale = direction.axis.metric(nodes)[-end] / (derivative(nodes, 6).weights[0] * direction.spacing**2)
    on_side, slope = direction.places == end * (nodes - 1), end_slope(nodes)
    is_clear = direction.least(wet, *sorted((0, inward * len(slope)))) >= direction.ahead(wet, 0)
    stencil = {inward * shift: -scale * weight * on_side * is_clear for shift, weight in enumerate(slope)}
    stencil[0] = stencil[0] - _PENALTY * scale * on_side
    is_wet = direction.ahead(wet, 0) > 0
    return {shift: weights * is_wet for shift, weights in stencil.items()}, _PENALTY * scale


class FaceLaplacian:
    """For mode 0. An open side lies half a cell from the nearest faces of the velocity along it."""

    def __init__(self, tile: Tile) -> None:
        self.matrices, self._penalties = [], {}
        for field in (U, V):
            stencil, sections = list[tuple[int, Array]](), tile.grid.sections[field]
            for direction in directions(tile):
                make = partial(_on_faces, on_nodes=direction.number == field)
                stencil += direction.flat(land_mask.diffusion(direction, sections, make), tile.width)
            across = directions(tile)[1 - field]
            for end in (end for normal, end in tile.my_sides(OPEN) if normal != field):
                is_nearest = (across.places == end * (across.axis.cells - 1)) & (tile.face_areas[field] > 0)
                stencil.append((0, -2 / across.spacing**2 * is_nearest))
                self._penalties[field, end] = np.nonzero(is_nearest), 2 / across.spacing**2
            self.matrices.append(matrix_on(tile, stencil))

    def add_outside(self, rates: Array, outside: SideData) -> None:
        for (field, end), (faces, penalty) in self._penalties.items():
            rates[field][faces] += penalty * outside.on_side(1 - field, end)[0, field, faces[1 - field]]


def _on_faces(cells: int, on_nodes: bool) -> sparse.csr_array:
    return mirrored_second_derivative(cells + on_nodes, on_nodes)
