"""Where a domain's tide comes from: the far field, an atlas, or its parent."""

from dataclasses import replace
from functools import partial

import numpy as np

from parpe.arrays import Array, U, V
from parpe.mesh.interpolation import intervals, points
from parpe.mesh.resampling import Resampler
from parpe.mesh.tile import Tile, inside
from parpe.planning.plan import Plan
from parpe.schemes.scheme import Scheme
from parpe.schemes.tidal_flow import TideGuess
from parpe.surface_tide.far_field import far_field


def tide_guess(plan: Plan, name: str, parent: Scheme | None) -> TideGuess | None:
    """For the domain of this name. Collective."""
    asked, tide, atlas = plan.case.tide, plan.inputs.tide, plan.atlas
    if not (asked and tide):
        return None
    tile = replace(plan.tiles[name], grid=atlas.seas[name]) if atlas else plan.tiles[name]
    if not (atlas or parent):
        return TideGuess(tile, far_field(asked, tide.names))
    if not plan.layout.holds_mode_0:
        return TideGuess(tile, velocities=np.zeros(2 * len(tide.names)))
    divergences = atlas.divergences(tile) if atlas else None
    if parent:
        return TideGuess(tile, None, _of_the_parent(parent, tile), divergences)
    assert atlas
    return TideGuess(
        tile, None, atlas.velocities(tile), divergences, partial(atlas.corrections, tile, plan.layout.along)
    )


def _of_the_parent(parent: Scheme, tile: Tile) -> Array:
    """Its velocities, and not its transports: so the flow gains no vorticity from relief that only the nest has."""
    assert parent.tide
    faces, sea = inside(parent.tide.faces), parent.tide.tile
    velocities = np.zeros((len(faces), 2, len(tile.rows), tile.width))
    sites = (points(tile.my_x), intervals(tile.my_cell_edges)), (intervals(tile.my_x), points(tile.my_y))
    along_x, along_y = (
        Resampler(sea, parent.layout, sites[each], sea.grid.apertures[each])(faces[:, each]) for each in (U, V)
    )
    velocities[:, U, : len(tile.cell_rows)], velocities[:, V, :, :-1] = along_x, along_y
    return velocities
