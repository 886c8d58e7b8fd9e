"""The mean flow Ū over relief or along a coast: how much it carries, and how it begins.

Each cross-section carries what Ū does through the deepest. That first guess is then led round the relief, as the tide is.
"""

import math

import numpy as np

from parpe.arrays import Array, U
from parpe.background.background import Background
from parpe.case.resolved import ResolvedCase
from parpe.errors import InputError
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile
from parpe.parallel.team import Team

_AS_DEEP = 0.999  # of the greatest mean depth of a cross-section
_RAMP_CROSSINGS = 4  # the times that the flow or mode 1, whichever is faster, takes to cross the steepest flank


class MeanFlow:
    """On the main grid. It grows over the time `ramp` in s, which is 0 if it is there from the start.

    `at_sides` is its speed on the west and the east side in m/s, and `far_field` its transport as the tide's would be given.
    """

    def __init__(self, case: ResolvedCase, grid: Grid, background: Background) -> None:
        assert grid.bathymetry
        self._grid, self._bathymetry, speed = grid, grid.bathymetry, background.mean_flow
        self._seas, columns = np.pad(grid.seas, ((0, 0), (0, 1)), "edge"), np.arange(grid.nx + 1)
        sections = np.zeros((grid.seas.max() + 1, grid.nx + 1))
        np.add.at(sections, (self._seas, columns), grid.sections[U, :-1])
        sections *= sections.all(axis=1, keepdims=True)  # it cannot cross a sea that ends
        if not sections.any():
            raise InputError("physics.mean_flow cannot cross the domain, since land blocks its way from west to east")
        self._speed, carried = speed, speed * sections[:, [_deepest_section(grid, speed)]]
        self._velocities = carried / np.where(sections > 0, sections, 1.0)
        self.at_sides = carried.sum() / sections[:, [0, -1]].sum(axis=0)
        self.far_field = np.array(
            [[carried.sum() * grid.bathymetry.deepest * grid.nx * grid.dx * grid.dy / grid.area, 0.0]]
        )
        self.ramp = self._ramp(max(abs(speed), background.fastest_wave)) if _is_at_rest(case) else 0.0

    def _ramp(self, speed: float) -> float:
        is_wet = self._grid.wet > 0
        steepest = np.abs(self._bathymetry.slopes[U])[is_wet].max()
        height = np.ptp(
            np.where(is_wet, self._bathymetry.depths, self._bathymetry.depths.max(axis=1, keepdims=True)), axis=1
        ).max()
        return float(_RAMP_CROSSINGS * height / steepest / speed) if steepest > 1e-9 else 0.0

    def on_faces(self) -> Array:
        """The first guess in m/s, laid out like `Grid.apertures`. The row beyond the last cells repeats theirs."""
        faces = np.zeros(self._grid.apertures.shape)
        faces[U] = self._velocities[np.pad(self._seas, ((0, 1), (0, 0)), "edge"), np.arange(self._grid.nx + 1)]
        return faces * (self._grid.apertures > 0)

    def factors(self, time: float) -> Array:
        """As `Tide.factors`, for its one part."""
        return np.array([math.sin(math.pi / 2 * time / self.ramp) ** 2 if time < self.ramp else 1.0])

    def take_out_of(self, faces: Array, tile: Tile, tiles: Team) -> None:
        """From a start's faces (2, my rows, width), which may hold the mean flow's speeding up over the relief. Collective.

        The projection would remove that, but round a period it would leave a net transport. So each cross-section gets the
        transport that the start has through the deepest.
        """
        grid, carried = tile.grid, np.zeros(tile.grid.nx + 1)
        if grid.periodic_x:
            mine = np.sum((faces[U] * tile.mine(grid.sections[U]))[: len(tile.cell_rows)], axis=0)
            carried[tile.own_columns] = mine[tile.own]
            carried = tiles.sum(carried)
            lacking = (carried[_deepest_section(grid, self._speed)] - carried) / grid.sections[U, :-1].sum(axis=0)
            faces[U, : len(tile.cell_rows)] += (lacking[tile.column_index] * (tile.mine(grid.apertures[U]) > 0))[
                : len(tile.cell_rows)
            ]


def _deepest_section(grid: Grid, speed: float) -> int:
    """The column of the greatest mean depth; of several, the one furthest upstream."""
    depths = grid.sections[U, :-1].sum(axis=0) / grid.apertures[U, :-1].sum(axis=0)
    return int(np.flatnonzero(depths >= _AS_DEEP * depths.max())[0 if speed > 0 else -1])


def _is_at_rest(case: ResolvedCase) -> bool:
    """A start or boundary data may already hold what the full flow does, so it must not wait for those."""
    fields = *case.initial_fields, *case.boundary_fields
    return not (case.initial.file or case.boundary.file) and all(field.is_zero for field in fields)
