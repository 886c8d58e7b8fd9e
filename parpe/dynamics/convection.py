"""Mixes columns that have overturned, where the hydrostatic equations are ill posed.

The depth is cut into two layers a mode, which are equal in ∫ N dz. In a layer where N² + ψ_z < 0, buoyancy diffuses:

    ψ_t = ∂_z [κ min(N² + ψ_z, 0)],    κ ∝ Δz².

The layers are as coarse as the modes, so a wave that only heaves a sharp pycnocline does not count as overturning.
Over relief each column takes the layers of the nearest tabulated depth.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array
from parpe.background.basis import VerticalBasis
from parpe.dynamics.problem import Problem
from parpe.kernels.compiling import inlined, kernel
from parpe.mesh.tile import inside
from parpe.vertical.sampling import running_integral

_LAYERS_A_MODE = 2
_FASTEST_SHARE = 0.5  # of an overturned pattern, which one step removes


class Layers(NamedTuple):
    """A layer's stability, (N² + ψ_z) / N², is 1 + Σ_n steepening[layer, n] ψ_n. `steepest` is the most of all layers.

    Where that is negative, a step adds response[layer, n] times it to ψ_n, in m/s². `edges` are heights in m.
    The sums run over all that ψ has, from the component `first` on. `spreads` are κ Δt in m².
    Each array has a first axis of depths.
    """

    steepening: Array
    steepest: Array
    response: Array
    edges: Array
    first: int
    spreads: Array


class Tally(NamedTuple):
    """What was mixed on my rows: how often each node, (row, column), and whether each layer ever, (depth, layer)."""

    nodes: Array
    layers: Array


class Stretches(NamedTuple):
    """The `table` has a line (row with halos, first column, stop, depth) for each stretch of a row that shares its layers.

    `areas` (my rows, width) integrate over the domain, in m².
    """

    table: Array
    areas: Array


def layers_of(basis: VerticalBasis) -> Layers:
    modes = basis.modes
    phase = running_integral(modes.frequency(modes.levels), modes.levels)
    shares = np.linspace(0, 1, _LAYERS_A_MODE * (modes.count - 1) + 1)
    by_depth = []
    for depth in basis.tabulated:
        edges = np.interp(
            np.interp(shares, [0, 1], [np.interp(-depth, modes.levels, phase), phase[-1]]), phase, modes.levels
        )
        psi, w = (basis.state_shapes(field, depth, edges) for field in ("psi", "w"))
        rises = np.diff(modes.buoyancy(edges))[:, None]
        steepening = np.diff(psi).T / rises
        # By parts, a flux F in a layer gives ψ_n the rate -F ΔW_n / H.
        response = -np.diff(w).T * rises * np.diff(edges)[:, None]
        scale = _FASTEST_SHARE / np.abs(np.linalg.eigvals(response.T @ steepening)).max()
        spreads = scale * modes.depth * np.diff(edges) ** 2
        by_depth.append((steepening, np.abs(steepening).max(axis=0), response * scale, edges, spreads))
    steepening, steepest, response, edges, spreads = (np.ascontiguousarray(each) for each in zip(*by_depth))
    return Layers(steepening, steepest, response, edges, int(not modes.has_ends), spreads)


def _nearest_depths(problem: Problem) -> Array:
    """Among the tabulated ones, on my nodes with their halos."""
    tile, basis = problem.tile, problem.background.basis
    depths = np.log(basis.depths(tile.grid)[tile.with_halos])
    return np.rint(np.interp(depths, np.log(basis.tabulated), range(len(basis.tabulated)))).astype(int)


def _stretches(places: Array) -> Array:
    row, first = np.nonzero(np.diff(places, prepend=-1))
    stop = np.where(np.roll(first, -1) > 0, np.roll(first, -1), places.shape[1])
    return np.column_stack([row, first, stop, places[row, first]])


class Convection:
    """Every rank mixes all modes, on its rows and their halos, so nothing need be sent afterwards."""

    def __init__(self, problem: Problem, areas: Array) -> None:
        """What is mixed in an absorbing layer is not counted."""
        self.layers = layers_of(problem.background.basis)
        depths, count, _ = self.layers.response.shape
        self.tally = Tally(np.zeros(areas.shape), np.zeros((depths, count)))
        self.times: list[float] = []  # the first and the last at which my rows were mixed
        self._window, self._depths = problem.window, _nearest_depths(problem)
        self._stretches, self._scratch = (
            Stretches(_stretches(self._depths), areas),
            np.zeros((count + 1, problem.tile.width)),
        )
        self._own, self._per_square = problem.layout.own, 0.5 / problem.background.frequency**2
        self._gains = np.zeros(problem.background.modes.components)

    def forget(self) -> None:
        for counts in self.tally:
            counts[:] = 0.0
        self.times.clear()

    def mix(self, fields: Array, time: float) -> float:
        """Changes fields that are like `State.fields`. Returns the energy that my modes lose, in m⁴/s²."""
        self._gains[:] = 0.0
        if _mix(self.layers, fields, self._stretches, self._scratch, self._gains, self.tally):
            self.times[1:] = [time] * (1 if self.times else 2)
        return -self._per_square * float(self._gains[self._own].sum())

    def overturned(self, fields: Array) -> tuple[tuple[Array, ...], Array, Array]:
        """The rows and columns of my nodes in the domain that the next step would mix; their `edges` and `spreads`, (·, node).

        A stable layer's spread is zero.
        """
        is_unstable = np.zeros((self.layers.spreads.shape[1], *self._depths.shape), bool)
        _mark(self.layers, fields, self._stretches, self._scratch, is_unstable)
        is_unstable, depths = (inside(self._window.cut(each)) for each in (is_unstable, self._depths))
        nodes = np.nonzero(is_unstable.any(axis=0))
        edges, spreads = self.layers.edges[depths[nodes]].T, self.layers.spreads[depths[nodes]].T
        return nodes, edges, spreads * is_unstable[(..., *nodes)]


@kernel
def _mix(layers: Layers, fields: Array, stretches: Stretches, scratch: Array, gains: Array, tally: Tally) -> bool:
    """`gains` (mode) gets the change of Σ areas · ψ². `scratch` is (layer and one more, column). True if my rows changed."""
    has_mixed = False
    for number in range(len(stretches.table)):
        j, first, stop, depth = stretches.table[number]
        stretch, change = (j, first, stop, depth), scratch[-1, : stop - first]
        if not (_may_overturn(layers, fields, stretch, change) and _find_overturning(layers, fields, stretch, scratch)):
            continue
        is_mine = HALO <= j < HALO + len(stretches.areas)
        areas = stretches.areas[(j - HALO) * is_mine, first:stop]
        if is_mine:
            has_mixed |= _count(scratch, areas, tally.nodes[j - HALO, first:stop], tally.layers[depth])
        for n in range(layers.first, len(fields)):
            psi = fields[n, PSI, j, first:stop]
            change[:] = 0.0
            for layer in range(len(scratch) - 1):
                _accumulate(layers.response[depth, layer, n], scratch[layer], change)
            for i in range(len(psi) * is_mine):
                gains[n] += areas[i] * change[i] * (2 * psi[i] + change[i])
            _accumulate(1.0, change, psi)
    return has_mixed


@kernel
def _mark(layers: Layers, fields: Array, stretches: Stretches, scratch: Array, is_unstable: Array) -> None:
    """Fills in `is_unstable` (layer, rows with halos, width), which begins as false."""
    for number in range(len(stretches.table)):
        j, first, stop, depth = stretches.table[number]
        stretch, line = (j, first, stop, depth), scratch[-1, : stop - first]
        if _may_overturn(layers, fields, stretch, line) and _find_overturning(layers, fields, stretch, scratch):
            for layer in range(len(is_unstable)):
                for i in range(first, stop):
                    is_unstable[layer, j, i] = scratch[layer, i - first] < 0


@inlined
def _may_overturn(layers: Layers, fields: Array, stretch: tuple[int, int, int, int], line: Array) -> bool:
    """Whether all modes together could do it, if each were at its steepest in the same layer."""
    j, first, stop, depth = stretch
    line[:] = 0.0
    for n in range(layers.first, len(fields)):
        psi, steepest = fields[n, PSI, j, first:stop], layers.steepest[depth, n]
        for i in range(len(line)):
            line[i] += steepest * abs(psi[i])
    found = False
    for i in range(len(line)):
        found |= line[i] > 1
    return found


@inlined
def _find_overturning(layers: Layers, fields: Array, stretch: tuple[int, int, int, int], scratch: Array) -> bool:
    """Each layer's line of scratch begins with its stability on the stretch, where that is negative, and else with 0."""
    (j, first, stop, depth), found = stretch, False
    for layer in range(len(scratch) - 1):
        line = scratch[layer, : stop - first]
        line[:] = 1.0
        for n in range(layers.first, len(fields)):
            _accumulate(layers.steepening[depth, layer, n], fields[n, PSI, j, first:stop], line)
        for i in range(len(line)):
            found |= line[i] < 0
            line[i] = min(line[i], 0.0)
    return found


@inlined
def _count(scratch: Array, areas: Array, of_nodes: Array, of_layers: Array) -> bool:
    found = False
    for i in range(len(areas)):
        is_mixed = False
        for layer in range(len(of_layers)):
            if scratch[layer, i] < 0 and areas[i] > 0:
                is_mixed, of_layers[layer] = True, 1.0
        of_nodes[i] += is_mixed
        found |= is_mixed
    return found


@inlined
def _accumulate(weight: float, source: Array, result: Array) -> None:
    for i in range(len(result)):
        result[i] += weight * source[i]
