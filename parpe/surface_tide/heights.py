"""A constituent from an atlas of heights."""

import numpy as np

from parpe.arrays import Array, U, V
from parpe.case.constituents import CONSTITUENTS
from parpe.case.map_projection import MapProjection
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import intervals
from parpe.mesh.tile import Tile
from parpe.readers.atlases.entry import HEIGHTS, Component
from parpe.surface_tide.constituent import AtlasConstituent
from parpe.surface_tide.factors import release_freed_memory
from parpe.surface_tide.gaps import continued, holes_in
from parpe.surface_tide.inversion import Heights, Inverted, invert
from parpe.vertical.measured import GRAVITY

LOADING = 0.09  # the share of the height's slope that the tide's own weight and attraction undo
_TRUST_INLAND, _TRUST_BETWEEN = 0.01, 1e-3  # in heights beyond the atlas's last water, and midway between its points
_NEAR = 0.15  # of the atlas's cell


class FromHeights(AtlasConstituent):
    """Its flow is `inverted` on the whole `lattice`, which is the main domain's sea, or a coarser copy of it."""

    KIND = HEIGHTS
    inverted: Inverted

    def __init__(self, name: str, component: Component, map_projection: MapProjection, lattice: Grid) -> None:
        own = component._replace(values=np.nan_to_num(component.values))
        super().__init__([own], map_projection)
        self._constituent, self._lattice, is_gap = CONSTITUENTS[name], lattice, own.values == 0
        self._frequency = 2 * np.pi / self._constituent.period
        self._note_hole(own, holes_in(own, is_gap, map_projection, lattice))
        self._heights = own._replace(values=continued(own.values, is_gap))

    def values(self, x: Array, y: Array) -> Array:
        return self._interpolated(self._heights, x, y)[None]

    def invert(self) -> Inverted:
        lattice, map_projection = self._lattice, self._map_projection
        x, y = intervals(lattice.x).centres, intervals(lattice.y).centres
        heights, on_the_globe = self.values(x, y)[0], map_projection.on_the_globe(x, y[:, None])
        pressures = GRAVITY * ((1 - LOADING) * heights - self._constituent.equilibrium_tide(*on_the_globe))
        known = Heights(heights, pressures, self._trust(*on_the_globe))
        inverted = invert(lattice, self._frequency, map_projection.rotation(lattice.x, lattice.y[:, None]), known)
        release_freed_memory()
        return inverted

    def _trust(self, longitudes: Array, latitudes: Array) -> Array:
        """Most at the atlas's own points. Between them, the cubic rounds off the bend that a shelf's edge gives Z."""
        from scipy.ndimage import map_coordinates

        own, lattice = self._components[0], self._lattice
        pairs = (latitudes, own.latitudes), (longitudes, own.longitudes)
        places = np.array([np.interp(at, axis, range(len(axis))) for at, axis in pairs])
        is_amid_water = map_coordinates(1.0 * (own.values != 0), places, order=1, mode="nearest") > 0.99
        near = max(_NEAR, lattice.dy / (self.spacing * self._map_projection.metres_a_degree[V]))
        nearness = np.exp(-np.sum((places - np.rint(places)) ** 2, axis=0) / near**2)
        return np.where(is_amid_water, 1.0, _TRUST_INLAND) * np.maximum(nearness, _TRUST_BETWEEN)

    def velocities(self, tile: Tile) -> tuple[Array, Array]:
        """Linear between the lattice's faces that have water."""
        from scipy.ndimage import map_coordinates

        lattice, found = self._lattice, []
        sites = (tile.my_x, intervals(tile.my_cell_edges).centres), (intervals(tile.my_x).centres, tile.my_y)
        for field, (x, y), velocities in zip((U, V), sites, self.inverted.velocities):
            rows = (y - lattice.y[0]) / lattice.dy - (field == U) / 2
            columns = (x - lattice.x[0]) / lattice.dx - (field == V) / 2
            places = np.meshgrid(rows, columns, indexing="ij")
            shares = lattice.apertures[field][tuple(map(slice, velocities.shape))]
            flow, water = (
                map_coordinates(each, places, order=1, mode="nearest") for each in (shares * velocities, shares)
            )
            found.append(flow / np.maximum(water, 1e-9))
        return found[U], found[V]

    def divergences(self, tile: Tile) -> Array:
        return (
            -1j * self._frequency * self.values(intervals(tile.my_x).centres, intervals(tile.my_cell_edges).centres)[0]
        )
