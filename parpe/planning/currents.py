"""Where a domain's currents come from: the tide's far field or an atlas, the mean flow, or the domain's parent."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from parpe.arrays import Array, U, V
from parpe.dynamics.context import RunContext
from parpe.dynamics.mean_flow import MeanFlow
from parpe.mesh.interpolation import intervals, points
from parpe.mesh.resampling import Resampler
from parpe.mesh.tile import Tile, inside
from parpe.mesh.window import Window
from parpe.parallel.layout import Layout
from parpe.schemes.current import Current, FirstGuess
from parpe.surface_tide.atlas import Atlas
from parpe.surface_tide.far_field import far_field


def find_currents(
    run: RunContext, windows: Mapping[str, Window], atlas: Atlas | None, mean_flow: MeanFlow | None
) -> dict[str, dict[str, Current]]:
    """Those of each domain, by their lines in the energy budget. Collective."""
    found: dict[str, dict[str, Current]] = {}
    for name, window in windows.items():
        parents, currents = found.get("main", {}), {}
        if tide := run.inputs.tide:
            guess = _guess_of_tide(run, name, atlas, parents.get("tide"))
            currents["tide"] = Current(guess, tide.factors, window, run.layout)
        if mean_flow:
            guess = _guess_of_mean_flow(mean_flow, window, run.layout, parents.get("mean_flow"))
            currents["mean_flow"] = Current(guess, mean_flow.factors, window, run.layout)
        found[name] = currents
    return found


def _guess_of_mean_flow(mean_flow: MeanFlow, window: Window, layout: Layout, parent: Current | None) -> FirstGuess:
    """It fills the layers too. Merely continued into them it would diverge, and the rotation would make eddies of that."""
    if parent:
        return FirstGuess(window.tile, None, _of_the_parent(parent, window.tile, layout))
    velocities = window.continued(window.tile.mine(mean_flow.on_faces()))
    velocities[U, len(window.whole.cell_rows) :] = 0.0
    return FirstGuess(window.whole_for_mode_0, mean_flow.far_field, velocities[None], has_layers=True)


def _guess_of_tide(run: RunContext, name: str, atlas: Atlas | None, parent: Current | None) -> FirstGuess:
    assert run.case.tide and run.inputs.tide
    tile = replace(run.tiles[name], grid=atlas.seas[name]) if atlas else run.tiles[name]
    if not run.layout.holds_mode_0:
        return FirstGuess(tile)
    divergences = atlas.divergences(tile) if atlas else None
    if parent:
        return FirstGuess(tile, None, _of_the_parent(parent, tile, run.layout), divergences)
    if atlas:
        return FirstGuess(
            tile, None, atlas.velocities(tile), divergences, partial(atlas.corrections, tile, run.layout.along)
        )
    return FirstGuess(tile, far_field(run.case.tide, run.inputs.tide.names))


def _of_the_parent(parent: Current, tile: Tile, layout: Layout) -> Array:
    """Its velocities, and not its transports: so the flow gains no vorticity from relief that only the nest has."""
    faces, sea = inside(parent.faces), parent.tile
    velocities = np.zeros((len(faces), 2, len(tile.rows), tile.width))
    if layout.holds_mode_0:
        sites = (points(tile.my_x), intervals(tile.my_cell_edges)), (intervals(tile.my_x), points(tile.my_y))
        along_x, along_y = (
            Resampler(sea, layout, sites[each], sea.grid.apertures[each])(faces[:, each]) for each in (U, V)
        )
        velocities[:, U, : len(tile.cell_rows)], velocities[:, V, :, :-1] = along_x, along_y
    return velocities
