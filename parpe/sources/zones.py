"""A source's values on a few lines of nodes along the sides, for differences that reach across them."""

import numpy as np

from parpe.arrays import HALO, Array, U
from parpe.mesh.boundary_zones import ROWS, BoundaryZone
from parpe.mesh.state import Moment
from parpe.sources.source import Probe, Source


def zone_probe(source: Source, zone: BoundaryZone, depths: Array) -> Probe:
    """Amplitudes (my modes, 3, depth, my places along the side), with zeros on land.

    There are no depths on a tile that lies far from the side. Collective along the tiles.
    """
    tile, depths = zone.tile, depths[: None if zone.my_depths.start < ROWS else 0]
    across, is_wet = zone.positions(depths)[:: zone.inward], zone.grid.wet[zone.nodes(depths)] > 0
    probe = source.nodes(across, tile.my_y) if zone.normal == U else source.nodes(tile.my_x, across)

    def read(moment: Moment) -> Array:
        values = (probe(moment).swapaxes(2, 3) if zone.normal == U else probe(moment))[:, :, :: zone.inward]
        return values * is_wet if zone.grid.coast else values

    return read


def face_probe(source: Source, zone: BoundaryZone, field: int) -> Probe:
    """Mode 0's u or v as (depth from -HALO on, my places along the side). The velocity along it lies between the nodes."""
    tile, depths = zone.tile, np.arange(-HALO, ROWS + (field != zone.normal))
    across = zone.positions(depths)[:: zone.inward]
    along = tile.my_x if zone.normal else tile.my_cell_edges if field == U else tile.my_y
    probe = source.mode_0(field, *((along, across) if zone.normal else (across, along)))
    return lambda moment: (probe(moment) if zone.normal else probe(moment).T)[:: zone.inward]
