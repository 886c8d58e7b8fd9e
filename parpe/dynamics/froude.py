"""How fast the tide and the mean flow get over the crests of a nonlinear run, and whether modes can follow that."""

from collections.abc import Iterator, Mapping

import numpy as np

from parpe.arrays import Array, U, V
from parpe.dynamics.context import RunContext, rounded_up

_BLOCKING = 0.85  # N h / U, at which the waves over a bell-shaped ridge first overturn


class Froude:
    """Of one domain, from the `Current.velocities` of its currents. Collective.

    `flow` in m/s bounds what they add to Ū, with the waves that they raise. Those are as fast as the current, or as N h.
    """

    def __init__(self, run: RunContext, name: str, velocities: Mapping[str, Array]) -> None:
        self._run, self._tile, self._where = run, run.tiles[name], " in the nest" * (name == "nest")
        tile, grid, basis = self._tile, self._tile.grid, run.background.basis
        mean_flow, is_wet = run.background.mean_flow, tile.mine(grid.wet) > 0
        self._is_sea = tile.is_own & ~tile.mine(grid.coast.land) if grid.coast else tile.is_own & is_wet
        tide, mean = (velocities.get(each, np.zeros((2, 2, 1, 1))) for each in ("tide", "mean_flow"))
        tide = np.sqrt(np.sum(tide[0::2] ** 2 + tide[1::2] ** 2, axis=1)).sum(axis=0)
        departure = np.hypot(mean[0, U] - mean_flow, mean[0, V]) * is_wet
        self._lift = self._lifts() if mean_flow else np.zeros(is_wet.shape)
        tides, departures, lifts = run.layout.agree(tide.max(), departure.max(), self._lift.max())
        self.flow = rounded_up(2 * tides + departures + min(lifts, abs(mean_flow)))
        self._has_waves = basis.modes.count > 1
        speeds = (
            run.background.basis.speeds(tile.mine(basis.depths(grid)))[1]
            if self._has_waves
            else np.full(is_wet.shape, np.inf)
        )
        self._numbers = (tide + np.hypot(*mean[0])) / speeds
        self._largest, self._blocking = self._peak(self._numbers), self._peak(self._lift / (abs(mean_flow) or 1.0))
        self._upstream = abs(mean_flow) / (run.background.fastest_wave or np.inf)
        above, all_ = run.layout.along.sum([np.sum(self._is_sea & (self._numbers > 1)), self._is_sea.sum()])
        self._supercritical = above / all_

    def _lifts(self) -> Array:
        """N h in m/s on my nodes: ∫ N dz from the deepest bottom upstream to their own."""
        modes, grid = self._run.modes, self._tile.grid
        downstream = np.s_[:, :: 1 if self._run.background.mean_flow > 0 else -1]
        depths = self._run.background.basis.depths(grid)[downstream]
        phases = np.append(0.0, np.cumsum(modes.frequency(modes.levels)[1:] * np.diff(modes.levels)))
        on_bottom = np.interp(-depths, modes.levels, phases)
        return self._tile.mine((on_bottom - np.minimum.accumulate(on_bottom, axis=1))[downstream] * (grid.wet > 0))

    def _peak(self, values: Array) -> tuple[float, str]:
        """The largest at sea, and where it is. Single precision hides the round-off by which layouts differ."""
        values = np.where(self._is_sea, values, 0.0).astype(np.float32)
        row, column = np.unravel_index(values.argmax(), values.shape)
        size, y, x = min(
            self._run.layout.everyone.collect((-values[row, column], self._tile.my_y[row], self._tile.my_x[column]))
        )
        return -float(size), self._run.case.name_of_point(x, y)

    def describe(self) -> Iterator[str]:
        if self._has_waves:
            yield "the current{} reaches {:.2g} times the local speed of mode 1, at {}".format(
                self._where, *self._largest
            )
        if self._has_waves and self._blocking[0]:
            yield "N h / U{} reaches {:.2g}, at {}".format(self._where, *self._blocking)

    def warn(self) -> None:
        remarks = self._run.remarks
        if self._has_waves and self._blocking[0] > _BLOCKING:
            remarks.warn(
                f"N h / U{self._where} reaches {self._blocking[0]:.2g} at {self._blocking[1]}, so the mean flow will be "
                "blocked or its waves will break, which modes cannot follow. Take a faster flow or lower relief"
            )
        if self._upstream < 1 < self._largest[0]:
            remarks.warn(
                f"the current{self._where} outruns mode 1 in {100 * self._supercritical:.2g}% of the sea, by a Froude "
                f"number of up to {self._largest[0]:.2g} at {self._largest[1]}. It will break in a jump there, which modes "
                "cannot follow. If that is near a coast, raise domain.min_depth"
            )
