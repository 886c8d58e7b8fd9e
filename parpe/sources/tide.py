"""The tide's transports as a case gives them: far from the relief, or from an atlas. Arrays begin with the tide's parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parpe.arrays import Array, U, V
from parpe.case import settings
from parpe.case.place import Place
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import cubics, intervals
from parpe.readers.atlas import Component


def far_field(asked: settings.Tide, names: Sequence[str]) -> Array:
    """(part, x and y) in m²/s."""

    def for_each(given: Any) -> Array:
        pairs = [given[name] for name in names] if isinstance(given, dict) else given or 0.0
        return np.broadcast_to(pairs, (len(names), 2))

    transports, phases = for_each(asked.transport), np.radians(for_each(asked.phase))
    return np.stack([transports * np.cos(phases), transports * np.sin(phases)], axis=1).reshape(-1, 2)


class Atlas:
    """`components` are those of `read_atlas`, and `strengths` each constituent's on the run's date."""

    def __init__(self, components: list[list[Component]], strengths: Array, place: Place) -> None:
        self._components, self._strengths, self._place = components, strengths, place

    def transports(self, x: Array, y: Array) -> Array:
        """(part, along x and y, y, x) in m²/s."""
        where, angle, parts = self._place.on_the_globe(x, y[:, None]), self._place.east(x, y[:, None]), []
        for strength, components in zip(self._strengths, self._components):
            east, north = (
                strength * cubics(each.longitudes, each.latitudes, *where)(each.parts) for each in components
            )
            parts.append(
                np.stack(
                    [east * np.cos(angle) - north * np.sin(angle), east * np.sin(angle) + north * np.cos(angle)], axis=1
                )
            )
        return np.concatenate(parts)

    def has_water(self, x: Array, y: Array) -> Array:
        """(y, x): whether its nearest point has any tide."""
        found = []
        for each in self._components[0]:
            columns, rows = (
                np.rint(np.interp(at, axis, range(len(axis)))).astype(int)
                for at, axis in zip(self._place.on_the_globe(x, y[:, None]), (each.longitudes, each.latitudes))
            )
            found.append(each.parts.any(axis=0)[rows, columns])
        return found[U] | found[V]

    @property
    def spacing(self) -> float:
        """Of its latitudes, in degrees."""
        return float(np.median(np.diff(self._components[0][U].latitudes)))

    def on_faces(self, grid: Grid) -> tuple[Array, Array]:
        """The `velocities` and `divergences` of a `TideGuess`."""
        assert grid.floor
        cells, edges = len(grid.cell_rows), grid.my_cell_edges
        along_x = self.transports(grid.my_x, intervals(edges).centres)[:, U]
        along_y = self.transports(intervals(grid.my_x).centres, edges)[:, V]
        transports = np.zeros((len(along_x), 2, len(grid.rows), grid.width))
        transports[:, U, :cells], transports[:, V, :, :-1] = along_x, along_y[:, : len(grid.rows)]
        divergences = np.diff(along_x, axis=2) / grid.dx + np.diff(along_y, axis=1) / grid.dy
        west = grid.mine(grid.apertures[U])[:cells]
        water = (west[:, 1:] + west[:, :-1]) / 2
        return transports / grid.mine(grid.floor.face_depths), water * divergences / grid.floor.deepest
