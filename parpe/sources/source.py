"""Sources of (u, v, ψ), for a start or for the sides. All give this rank's modes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from parpe.arrays import PROGNOSTIC, PSI, Array, U, V
from parpe.mesh.state import Moment
from parpe.parallel.layout import Layout
from parpe.vertical.modes import Modes
from parpe.vertical.sampling import energy_weights

Probe = Callable[[Moment], Array]


class Balance(NamedTuple):
    """For the geostrophic flow of a source's ψ: f in 1/s at any x and y, and a distance in m over which ψ is all but straight."""

    rotation: Callable[[Array, Array], Array]
    nudge: float


class Source(ABC):
    """Makes probes, which are set up once and read at every stage. Both are collective along the tiles."""

    reaches_outside = False  # whether it can be asked a few cells beyond the sides of the grid that it feeds

    def same(self, first: Moment, second: Moment) -> bool:
        """Whether the data at two moments are known to be equal."""
        return False

    @abstractmethod
    def nodes(self, x: Array, y: Array) -> Probe:
        """Amplitudes (my modes, 3, y, x)."""

    @abstractmethod
    def mode_0(self, component: int, x: Array, y: Array) -> Probe:
        """Mode 0's u at each x, averaged between successive y; or its v at each y, averaged between successive x."""


class PointwiseSource(Source):
    """A source that can be asked anywhere, and averages over a face by two-point Gauss quadrature."""

    recorded = False  # whether it is a file's records
    corrects_any_inflow = False  # else a large net inflow is taken for a mistake
    has_lid_buoyancy = False  # then ψ² / N² near the lid is no measure of what the modes miss

    def __init__(self, modes: Modes, layout: Layout) -> None:
        self._modes, self._layout = modes, layout
        self.steady = False
        self.balance: Balance | None = None

    def same(self, first: Moment, second: Moment) -> bool:
        return self.steady or first.time == second.time

    def account(self, start: float, end: float) -> None:
        """Formulas have no gaps."""

    @abstractmethod
    def _sampler(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        """A function of time that gives amplitudes (modes, components, y, x)."""

    @abstractmethod
    def _columns(self, slot: int, x: Array, y: Array, time: float) -> tuple[Array, Array, Array] | None:
        """One field's levels, the weights (mode, level) that project it, and its values (level, y, x); None if zero."""

    def energies(self, x: Array, y: Array, time: float) -> tuple[float, float, float]:
        """Summed over these nodes: the energy that the modes miss, and all of it. Then the r.m.s. of ψ."""
        missed = total = buoyancy = 0.0
        for slot, name in enumerate(PROGNOSTIC):
            if columns := self._columns(slot, x, y, time):
                z, weights, values = columns
                # With the end terms a mixed layer holds buoyancy, and 1 / N² would make much of any misfit there.
                share = self._modes.thickness(z) if self._modes.has_ends else energy_weights(self._modes, name, z)
                share = share / (self._modes.reference_frequency**2 if slot == PSI else 1)
                rest: Array = values - np.tensordot(self._modes.shape(name, z).T @ weights, values, 1)
                if slot == PSI:
                    buoyancy = np.sqrt(self._modes.thickness(z) @ np.mean(values**2, axis=(1, 2)))
                if slot == PSI and self.has_lid_buoyancy:
                    continue
                missed += share @ np.sum(rest**2, axis=(1, 2))
                total += share @ np.sum(values**2, axis=(1, 2))
        return missed, total, buoyancy

    def _with_balance(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        """As `_sampler`. With a `balance`, each mode gains f (u, v) = (-φ_y, φ_x), where φ = -ψ / λ.

        Mode 0 gains what brings their sum to rest on the bottom.
        """
        sample = self._sampler(components, modes, x, y)
        if not self.balance:
            return sample
        nudge, all_modes = self.balance.nudge, self._modes
        to_velocity = np.diag(all_modes.scale_heights)
        to_velocity[0] = all_modes.pressures(np.array([-all_modes.depth]))[:, 0]
        per_rotation = 1 / (2 * nudge * self.balance.rotation(x, y[:, None]))
        pairs = {
            place: [
                self._sampler([PSI], slice(None), x - step * (component == V), y + step * (component == U))
                for step in (nudge, -nudge)
            ]
            for place, component in enumerate(components)
            if component != PSI
        }

        def balanced(time: float) -> Array:
            amplitudes = sample(time)
            for place, (ahead, behind) in pairs.items():
                amplitudes[:, place] += per_rotation * np.tensordot(
                    to_velocity[modes], (ahead(time) - behind(time))[:, 0], 1
                )
            return amplitudes

        return balanced

    def nodes(self, x: Array, y: Array) -> Probe:
        sample = self._with_balance(range(3), self._layout.own, x, y)
        return lambda moment: sample(moment.time)

    def mode_0(self, component: int, x: Array, y: Array) -> Probe:
        places = (x, _gauss_points(y)) if component == U else (_gauss_points(x), y)
        sample = self._with_balance([component], slice(0, 1), *places)

        def probe(moment: Moment) -> Array:
            values = sample(moment.time)[0, 0]
            return (values[0::2] + values[1::2]) / 2 if component == U else (values[:, 0::2] + values[:, 1::2]) / 2

        return probe


def _gauss_points(edges: Array) -> Array:
    return (edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))).ravel()
