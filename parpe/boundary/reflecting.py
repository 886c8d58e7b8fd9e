"""Conditions that send back a share of each outgoing wave."""

from abc import ABC, abstractmethod

import numpy as np

from parpe.arrays import PSI, Array, U
from parpe.boundary.condition import Condition
from parpe.mesh.state import SideData, State


class Reflecting(Condition, ABC):
    """With the outward velocity w and the pressure P = -ψ / N₀ as departures from the data, w - P = -R (w + P)."""

    @abstractmethod
    def share(self, state: State, normal: int, side: int) -> Array | float:
        """R, from 0 to 1, for my modes along the side."""

    def outside(self, state: State, data: SideData) -> SideData:
        result = data.with_own_nodes()
        speeds, frequency = self.background.wave_speeds(self.layout.own)[:, None], self.background.frequency
        for normal, side in self.my_sides():
            outward, ghost = 2 * side - 1, result.on_side(normal, side)
            departure = self.edge(state, normal, side) - ghost
            drift = outward * self.background.mean_flow * (normal == U)
            # At an inflow the wave comes back faster than it left, and would gain energy from a full reflection.
            most = np.sqrt(np.clip(speeds + drift, 0, None) / np.maximum(speeds + abs(drift), 1e-300)) * (speeds > 0)
            most = np.where(speeds > drift, most, 0.0)
            returned = np.minimum(self.share(state, normal, side), most) / 2
            returned = returned * (outward * departure[:, normal] - departure[:, PSI] / frequency)
            ghost[:, normal] -= outward * returned
            ghost[:, PSI] -= frequency * returned
        return result
