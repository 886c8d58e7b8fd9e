"""The vertical basis: the modes in which each column of water holds its flow."""

from functools import cached_property

import numpy as np

from parpe.arrays import Array
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile
from parpe.vertical.columns import Columns
from parpe.vertical.local_modes import LocalModes
from parpe.vertical.modes import Modes
from parpe.vertical.stretching import Stretching
from parpe.vertical.terrain_levels import TerrainLevels


class VerticalBasis:
    """The simplest: in a flat sea all nodes share one column. `tabulated` are the depths whose modes are known, in m."""

    local: LocalModes | None = None
    couples_modes = False

    def __init__(self, modes: Modes) -> None:
        self.modes, self.tabulated = modes, np.array([modes.depth])
        self.damping_speeds = modes.speeds  # in m/s; each mode's damping is multiplied by its own

    @property
    def end_terms(self) -> list[int]:
        """The components that have a ψ and no velocity on the nodes. Relief always has the bottom term."""
        return self.modes.ends or [0] * bool(self.local)

    @cached_property
    def stretching(self) -> Stretching:
        return self.local or Stretching(self.modes.levels, self.modes.frequency(self.modes.levels))

    def depths(self, grid: Grid) -> Array:
        """On all nodes, in m."""
        return grid.bathymetry.depths if grid.bathymetry else np.broadcast_to(self.modes.depth, grid.wet.shape)

    def columns(self, depths: Array) -> Columns | None:
        """None where one column stands for all."""
        return None

    def speed_ratios(self, depths: Array) -> Array:
        """(mode, ·): the speeds at these depths, over those at the greatest. Those without a speed have 1."""
        return np.ones((self.modes.components, *depths.shape))

    def speeds(self, depths: Array) -> Array:
        """(mode, ·) at these depths, in m/s."""
        return self.speed_ratios(depths) * self.modes.speeds.reshape(-1, *[1] * depths.ndim)

    def on_the_bottom(self, depths: Array) -> Array:
        """U_n(-H), as (component, ·) at these depths."""
        return np.multiply.outer(self.modes.shape("u", np.array([-self.modes.depth]))[:, 0], np.ones(depths.shape))

    def state_shapes(self, field: str, depth: float, z: Array) -> Array:
        """(component, level): what a unit in a state gives at these heights, in a column of this depth."""
        return self.modes.shape(field, z)

    def transports_below(self, depth: float, z: Array) -> Array:
        """(mode, level): ∫ U_n dz / H from the bottom to these heights, in a column of this depth."""
        lifts = self.state_shapes("w", depth, z) * np.sqrt(depth / self.modes.depth) * self.speeds(np.array([depth]))
        return np.vstack([1 + z / depth, lifts[1 : self.modes.count] / (self.modes.reference_frequency * depth)])

    def to_state(self, amplitudes: Array, tile: Tile) -> None:
        """Scales amplitudes on my nodes in place, as a state holds them."""

    def to_amplitudes(self, values: Array, tile: Tile, nodes: tuple[Array, ...] = ()) -> None:
        """The reverse, on all my nodes or on these."""


class LocalBasis(VerticalBasis):
    """Over relief each column has the modes of its own depth, and mode 0's ψ holds the bottom term."""

    local: LocalModes
    couples_modes = True

    def __init__(self, modes: Modes, shallowest: float) -> None:
        super().__init__(modes)
        frequencies = modes.frequency(modes.levels)
        self.local = LocalModes(
            modes.levels, frequencies, modes.reference_frequency, modes.count, shallowest, modes.has_ends
        )
        self.tabulated = self.local.depths
        # Relief scatters the fast modes into short waves of the slow ones, so these must be damped as fast as the first.
        self.damping_speeds = modes.speeds.max() * (modes.speeds > 0)

    @cached_property
    def terrain_levels(self) -> TerrainLevels:
        return TerrainLevels(self.local)

    def columns(self, depths: Array) -> Columns:
        return Columns(self.local, depths)

    def speed_ratios(self, depths: Array) -> Array:
        table = self.local.tables.log_speeds
        return np.exp(
            self.columns(depths).look_up(np.pad((table - table[-1])[:, :-1], ((0, 0), (1, int(self.modes.has_ends)))))
        )

    def on_the_bottom(self, depths: Array) -> Array:
        return self.columns(depths).look_up(np.pad(self.local.tables.bottoms, ((0, 0), (0, int(self.modes.has_ends)))))

    def state_shapes(self, field: str, depth: float, z: Array) -> Array:
        return self.columns(np.array([depth])).shapes(field, z[:, None])[..., 0] * np.sqrt(self.modes.depth / depth)

    def to_state(self, amplitudes: Array, tile: Tile) -> None:
        amplitudes *= tile.my_scale

    def to_amplitudes(self, values: Array, tile: Tile, nodes: tuple[Array, ...] = ()) -> None:
        values /= tile.my_scale[nodes]


def basis_over(modes: Modes, grids: list[Grid]) -> VerticalBasis:
    shallowest = [float(grid.bathymetry.depths.min()) for grid in grids if grid.bathymetry]
    return LocalBasis(modes, min(shallowest)) if shallowest else VerticalBasis(modes)
