"""Where a domain's tide comes from: the far field, an atlas, or its parent."""

import numpy as np

from parpe.arrays import Array, U, V
from parpe.mesh.grid import Grid, inside
from parpe.mesh.interpolation import intervals, points
from parpe.mesh.resampling import Resampler
from parpe.planning.plan import Plan
from parpe.schemes.scheme import Scheme
from parpe.schemes.tidal_flow import TideGuess
from parpe.sources.tide import far_field


def tide_guess(plan: Plan, grid: Grid, parent: Scheme | None) -> TideGuess | None:
    """Collective."""
    asked, tide, atlas = plan.case.tide, plan.inputs.tide, plan.inputs.atlas
    if not (asked and tide):
        return None
    if not (atlas or parent):
        return TideGuess(far_field(asked, tide.names))
    if not plan.layout.holds_mode_0:
        return TideGuess(velocities=np.zeros(2 * len(tide.names)))
    velocities, divergences = atlas.on_faces(grid) if atlas else (None, None)
    return TideGuess(None, _of_the_parent(parent, grid) if parent else velocities, divergences)


def _of_the_parent(parent: Scheme, grid: Grid) -> Array:
    """Its velocities, and not its transports: so the flow gains no vorticity from relief that only the nest has."""
    assert parent.tide
    faces = inside(parent.tide.faces)
    velocities = np.zeros((len(faces), 2, len(grid.rows), grid.width))
    sites = (points(grid.my_x), intervals(grid.my_cell_edges)), (intervals(grid.my_x), points(grid.my_y))
    along_x, along_y = (
        Resampler(parent.grid, parent.layout, sites[each], parent.grid.apertures[each])(faces[:, each])
        for each in (U, V)
    )
    velocities[:, U, : len(grid.cell_rows)], velocities[:, V, :, :-1] = along_x, along_y
    return velocities
