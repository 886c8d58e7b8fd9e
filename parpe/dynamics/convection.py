"""Mixes columns that have overturned, where the hydrostatic equations are ill posed.

The depth is cut into two layers a mode, which are equal in ∫ N dz. In a layer where N² + ψ_z < 0, buoyancy diffuses:

    ψ_t = ∂_z [κ min(N² + ψ_z, 0)],    κ ∝ Δz².

The layers are as coarse as the modes, so a wave that only heaves a sharp pycnocline does not count as overturning.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array
from parpe.dynamics.problem import Problem
from parpe.kernels.compiling import inlined, kernel
from parpe.vertical.modes import Modes
from parpe.vertical.sampling import running_integral

_LAYERS_A_MODE = 2
_FASTEST_SHARE = 0.5  # of an overturned pattern, which one step removes


class Layers(NamedTuple):
    """A layer's stability, (N² + ψ_z) / N², is 1 + Σ_n steepening[layer, n] ψ_n. `steepest` is the most of all layers.

    Where that is negative, a step adds response[layer, n] times it to ψ_n, in m/s². `edges` are heights in m.
    The sums run over all that ψ has, from the component `first` on.
    """

    steepening: Array
    steepest: Array
    response: Array
    edges: Array
    first: int


class Tally(NamedTuple):
    """What was mixed on my rows: how often each node, (row, column), and whether each layer ever."""

    nodes: Array
    layers: Array


def layers_of(modes: Modes) -> Layers:
    phase = running_integral(modes.frequency(modes.levels), modes.levels)
    edges = np.interp(np.linspace(0, phase[-1], _LAYERS_A_MODE * (modes.count - 1) + 1), phase, modes.levels)
    shapes, rises = modes.shapes(edges), np.diff(modes.buoyancy(edges))[:, None]
    steepening = np.diff(shapes.psi).T / rises
    # By parts, a flux F in a layer gives ψ_n the rate -F ΔW_n / H.
    response = -np.diff(shapes.w).T * rises * np.diff(edges)[:, None]
    response *= _FASTEST_SHARE / np.abs(np.linalg.eigvals(response.T @ steepening)).max()
    steepening, response = map(np.ascontiguousarray, (steepening, response))
    return Layers(steepening, np.abs(steepening).max(axis=0), response, edges, int(not modes.has_ends))


class Convection:
    """Every rank mixes all modes, on its rows and their halos, so nothing need be sent afterwards."""

    def __init__(self, problem: Problem, areas: Array) -> None:
        """`areas` (my rows, width) integrate over the domain, in m². What is mixed in a layer is not counted."""
        self.layers = layers_of(problem.background.modes)
        count, columns = len(self.layers.response), problem.tile.width
        self.tally = Tally(np.zeros(areas.shape), np.zeros(count))
        self.times: list[float] = []  # the first and the last at which my rows were mixed
        self._areas, self._scratch = areas, np.zeros((count + 1, columns))
        self._own, self._per_square = problem.layout.own, 0.5 / problem.background.frequency**2
        self._gains = np.zeros(problem.background.modes.components)

    def forget(self) -> None:
        for counts in self.tally:
            counts[:] = 0.0
        self.times.clear()

    def mix(self, fields: Array, time: float) -> float:
        """Changes fields that are like `State.fields`. Returns the energy that my modes lose, in m⁴/s²."""
        self._gains[:] = 0.0
        if _mix(self.layers, fields, self._areas, self._scratch, self._gains, self.tally):
            self.times[1:] = [time] * (1 if self.times else 2)
        return -self._per_square * float(self._gains[self._own].sum())


@kernel
def _mix(layers: Layers, fields: Array, areas: Array, scratch: Array, gains: Array, tally: Tally) -> bool:
    """`gains` (mode) gets the change of Σ areas · ψ². `scratch` is (layer and one more, column). True if my rows changed."""
    has_mixed = False
    for j in range(fields.shape[2]):
        if not (_may_overturn(layers, fields, j, scratch[-1]) and _find_overturning(layers, fields, j, scratch)):
            continue
        is_mine, change = HALO <= j < HALO + len(areas), scratch[-1]
        if is_mine:
            has_mixed |= _count(scratch, areas[j - HALO], j - HALO, tally)
        for n in range(layers.first, len(fields)):
            psi = fields[n, PSI, j]
            change[:] = 0.0
            for layer in range(len(layers.response)):
                _accumulate(layers.response[layer, n], scratch[layer], change)
            for i in range(len(psi) * is_mine):
                gains[n] += areas[j - HALO, i] * change[i] * (2 * psi[i] + change[i])
            _accumulate(1.0, change, psi)
    return has_mixed


@inlined
def _may_overturn(layers: Layers, fields: Array, j: int, line: Array) -> bool:
    """Whether all modes together could do it on row j, if each were at its steepest in the same layer."""
    line[:] = 0.0
    for n in range(layers.first, len(fields)):
        psi, steepest = fields[n, PSI, j], layers.steepest[n]
        for i in range(len(line)):
            line[i] += steepest * abs(psi[i])
    found = False
    for i in range(len(line)):
        found |= line[i] > 1
    return found


@inlined
def _find_overturning(layers: Layers, fields: Array, j: int, scratch: Array) -> bool:
    """Each layer's line of scratch gets its stability on row j, where that is negative, and else 0."""
    found = False
    for layer in range(len(layers.steepening)):
        line = scratch[layer]
        line[:] = 1.0
        for n in range(layers.first, len(fields)):
            _accumulate(layers.steepening[layer, n], fields[n, PSI, j], line)
        for i in range(len(line)):
            found |= line[i] < 0
            line[i] = min(line[i], 0.0)
    return found


@inlined
def _count(scratch: Array, areas: Array, row: int, tally: Tally) -> bool:
    found = False
    for i in range(scratch.shape[1]):
        is_mixed = False
        for layer in range(len(tally.layers)):
            if scratch[layer, i] < 0 and areas[i] > 0:
                is_mixed, tally.layers[layer] = True, 1.0
        tally.nodes[row, i] += is_mixed
        found |= is_mixed
    return found


@inlined
def _accumulate(weight: float, source: Array, result: Array) -> None:
    for i in range(len(result)):
        result[i] += weight * source[i]
