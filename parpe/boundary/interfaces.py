"""How a layer with a continuous interface meets the domain, and how its patches meet each other.

The domain holds the total q, and the layer the departure d from the data g. A stencil that reaches across a side reads
d + g in the layer, and q - g in the domain. The nodes on the side belong to both. After each stage both copies take the
mean of their two tendencies, which keeps q - d = g there.
"""

from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.background.background import mode_of
from parpe.boundary.outer_layer import OuterLayer
from parpe.boundary.patches import Place
from parpe.dynamics.characteristics import drift_along
from parpe.dynamics.crossing import cross_side, crossing_of, held_depths
from parpe.dynamics.problem import Equations
from parpe.kernels.compiling import kernel
from parpe.mesh.boundary_zones import BoundaryZone, zones_of
from parpe.mesh.state import SideData, Stage, State

# Where the data do not obey the equations, their slope across the side is not the true jump's, and the copies drift apart.
# The node at distance k makes up for that with Σ D_j (j - k), over the weights D_j of the derivative with j > k.
_SHARES = (1 / 2, -7 / 60, 1 / 60)


class _Flanks(NamedTuple):
    """Views (my modes, 3, depth into the domain, node) of one state: the domain's, and the layer's from -HALO to HALO."""

    domain: Array
    layer: Array


class _Union(NamedTuple):
    """For (distance from a side, node along it): the `areas` in m², and the `shares` of the miss that the nodes take."""

    normal: int
    areas: Array
    shares: Array


class _Side:
    """One side, on a rank whose rows feel it. With thin strips, that need not be the rank that has the side itself."""

    def __init__(self, layer: OuterLayer, zone: BoundaryZone) -> None:
        self.zone, self._layer, self._depths = zone, layer, held_depths(zone)
        self.crossing = crossing_of(layer.problem, zone, layer.layout.modes[layer.problem.own_waves])
        length = zone.nodes(np.arange(1))[zone.normal].size
        self.beyond = np.zeros((len(layer.layout.modes), 3, HALO, length))
        shares = np.array(_SHARES)[:, None] * (zone.grid.wet[zone.nodes(np.arange(len(_SHARES)))] > 0)
        for end in (0, 1):  # at a corner, the result must not depend on which side is joined first
            other = BoundaryZone(zone.tile, 1 - zone.normal, end)
            if layer.continuous[other.number] and other.is_mine:
                shares[1:, -end] = 0.0
        self.union = _Union(zone.normal, self.crossing.areas, shares)
        self._views = dict[int, _Flanks]()

    def flanks(self, state: State) -> _Flanks:
        if id(state.outer) not in self._views:
            zone, layer = self.zone, self.beyond
            if zone.is_mine:
                patch = self._layer.patches_in(state.outer)[(2 * zone.end, 1) if zone.normal else (1, 2 * zone.end)]
                layer = patch[:, :3, :: zone.inward, HALO:-HALO][:, :, -2 * HALO - 1 :]
            self._views[id(state.outer)] = _Flanks(zone.view(state.fields[self._layer.layout.own], self._depths), layer)
        return self._views[id(state.outer)]


class Interfaces:
    def __init__(self, layer: OuterLayer) -> None:
        self._layer, self._equations = layer, layer.problem.equations
        self._sides = [_Side(layer, zone) for zone in zones_of(layer.tile, layer.continuous) if held_depths(zone)]
        self._my_sides = [side for side in self._sides if side.zone.is_mine]
        places = layer.patches_in(np.arange(layer.size))
        corners = [place for place in places if 1 not in place]
        pairs = [[_meeting(places, corner, axis) for corner in corners] for axis in (U, V)]
        self._twins = [_as_pairs([twins for twins, _ in each]) for each in pairs]
        self._copies = _as_pairs([copies for each in pairs for _, copies in each])

    def start(self, state: State, data: SideData) -> None:
        """The layer's nodes on the sides take the departure that the domain has there."""
        for normal in (U, V):
            for side in (each for each in self._my_sides if each.zone.normal == normal):
                domain, layer = side.flanks(state)
                waves = self._layer.problem.own_waves
                layer[waves, :, HALO] = (domain[:, :, 0] - data.on_side(normal, side.zone.end))[waves]
        for corner, beside in self._twins:
            state.outer[corner] = state.outer[beside]

    def look_across(self, state: State, data: SideData) -> None:
        """Fills the patches' halos where they meet, and finds the total beyond each side."""
        for side in self._my_sides:
            _look_across(
                self._equations, side.flanks(state), data.zone_data(side.zone.normal, side.zone.end), side.beyond
            )
        _copy(state.outer, *self._copies)

    def join(self, stage: Stage, next_data: SideData) -> Array:
        """Ends a stage; see `Condition.join`. First all interfaces across x and then those across y, for the corners' sake."""
        losses = np.zeros(5)
        for side in self._sides:
            now, out = side.flanks(stage.now).domain, side.flanks(stage.out)
            carried, damped = cross_side(self._equations, side.crossing, side.beyond, now, stage.h, out.domain)
            losses[side.zone.number] += carried
            losses[-1] += damped
        for normal in (U, V):
            for side in (each for each in self._my_sides if each.zone.normal == normal):
                now, out, data = (
                    side.flanks(stage.now).domain,
                    side.flanks(stage.out),
                    next_data.on_side(normal, side.zone.end),
                )
                taken = _unite(self._equations, side.union, now, out, data)
                losses[side.zone.number] += taken / stage.h if stage.h else 0.0
            _average(stage.out.outer, *self._twins[normal])
        return losses


def _meeting(patches: dict[Place, Array], corner: Place, axis: int) -> tuple[Array, Array]:
    """Where a corner meets the patch beside it along an axis, as pairs of places in `State.outer`.

    First the nodes that they share, and then the halos of both with the nodes that these are copies of.
    Along x the two also share their memory across, which a supercritical flow carries.
    """
    order = np.s_[:: corner[1 - axis] - 1]  # so that the corner comes last
    if axis == U:
        outer, inner = (patches[each][:, :6, HALO:-HALO, order] for each in (corner, (corner[0], 1)))
    else:
        outer = patches[corner][:, :3, order, HALO:-HALO].swapaxes(2, 3)
        inner = patches[1, corner[1]][:, :3, HALO:-HALO, order]
    outer, inner = outer[..., : 2 * HALO + 1], inner[..., -2 * HALO - 1 :]
    halos = np.concatenate([outer[..., :HALO], inner[..., -HALO:]], axis=-1)
    originals = np.concatenate([inner[..., :HALO], outer[..., -HALO:]], axis=-1)
    return np.array([outer[..., HALO].ravel(), inner[..., HALO].ravel()]), np.array([halos.ravel(), originals.ravel()])


def _as_pairs(parts: list[Array]) -> tuple[Array, Array]:
    first, second = np.concatenate([np.zeros((2, 0), int), *parts], axis=1).astype(np.uint32)
    return first, second


@kernel
def _copy(values: Array, targets: Array, sources: Array) -> None:
    """values[targets] = values[sources]."""
    for i in range(len(targets)):
        values[targets[i]] = values[sources[i]]


@kernel
def _average(values: Array, first: Array, second: Array) -> None:
    """Both values of each pair become their mean."""
    for i in range(len(first)):
        values[first[i]] = values[second[i]] = 0.5 * (values[first[i]] + values[second[i]])


@kernel
def _look_across(equations: Equations, flanks: _Flanks, zone_data: Array, beyond: Array) -> None:
    """The layer's halo gets q - g, and `beyond` gets d + g. `zone_data` is laid out like the layer's flank."""
    for own in range(int(equations.first == 0), len(beyond)):
        for field in range(3):
            domain, layer, data = flanks.domain[own, field], flanks.layer[own, field], zone_data[own, field]
            for k in range(HALO):
                for node in range(layer.shape[1]):
                    beyond[own, field, k, node] = layer[k, node] + data[k, node]
                    layer[HALO + 1 + k, node] = domain[1 + k, node] - data[HALO + 1 + k, node]


@kernel
def _unite(equations: Equations, union: _Union, now: Array, out: _Flanks, data: Array) -> float:
    """Makes q - d = g on the side. Returns the energy in m⁴/s² that this takes from the domain's state `now`."""
    (normal, areas, shares), taken = union, 0.0
    for n in range(max(equations.first, 1), equations.stop):
        mode, own = mode_of(equations.background, n), n - equations.first
        for field in range(3):
            travels = field in (normal, PSI) or drift_along(mode, normal) != 0
            domain, layer, work = out.domain[own, field], out.layer[own, field], 0.0
            for node in range(domain.shape[1]):
                miss = domain[0, node] - layer[HALO, node] - data[own, field, node]
                for k in range(len(shares) if travels else 1):
                    change = shares[k, node] * miss
                    domain[k, node] -= change
                    layer[HALO - k, node] += change
                    work += areas[k, node] * now[own, field, k, node] * change
            taken += work / mode.frequency**2 if field == PSI else work
    return taken
