"""The layout of main.nc and nest.nc: modal amplitudes at the output times."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parpe.arrays import FIELDS, MEANINGS, PHI, PSI, UNITS, Array
from parpe.case.map_projection import MapProjection
from parpe.mesh.grid import Grid
from parpe.mesh.state import Piece, piece_of
from parpe.mesh.tile import Tile
from parpe.mesh.variables import Variable as Declared
from parpe.results.records import time_axis
from parpe.results.store import Contents, Variable
from parpe.vertical.modes import Modes
from parpe.vertical.pseudo_height import MeanAir

BOTTOM_TERM, LID_TERM = "psi_bottom_term", "psi_lid_term"
MEAN_THETA, MEAN_HEIGHT = "mean_potential_temperature", "mean_geopotential_height"


def contents(
    case: str,
    grid: Grid,
    modes: Modes,
    map_projection: MapProjection | None,
    air: MeanAir | None,
    tracers: Sequence[Declared],
    facts: Mapping[str, Any],
    records: int,
) -> Contents:
    variables = {"time": time_axis(records), **of_the_modes(modes), **of_the_grid(grid, map_projection)}
    variables |= of_the_air(air, modes.plain.levels) if air else {}
    variables["phi0"] = Variable(
        ("time", "y", "x"), UNITS["phi"], f"depth mean of {MEANINGS['phi']}", None, mapping(map_projection)
    )
    for name in FIELDS[:PHI]:
        variables[name] = Variable(
            ("time", "mode", "y", "x"), UNITS[name], f"amplitude of {MEANINGS[name]}", None, mapping(map_projection)
        )
    variables |= of_the_ends(modes, "bottom" in variables, ("time", "y", "x"), mapping(map_projection))
    for name, units, meaning, length in tracers:
        variables["level"] = Variable(
            ("level",), "1", "stretched height of a level's middle", (np.arange(length) + 0.5) / length
        )
        variables[name] = Variable(("time", "level", "y", "x"), units, meaning, None, mapping(map_projection))
    return Contents("fields", case, variables, {**facts, **vertical_facts(modes)})


def of_the_air(air: MeanAir, z: Array) -> dict[str, Variable]:
    """On the levels of the shapes."""
    return {
        MEAN_THETA: Variable(("z",), "K", "potential temperature of the mean air", air.theta_at(z)),
        MEAN_HEIGHT: Variable(("z",), "m", "geopotential height of the mean air", air.heights_at(z)),
    }


def mapping(map_projection: MapProjection | None) -> dict[str, str]:
    """The attributes of a variable on y and x."""
    return {"grid_mapping": "crs", "coordinates": "lon lat"} if map_projection else {}


def vertical_facts(modes: Modes) -> dict[str, Any]:
    return {"depth": modes.depth, "reference_frequency": modes.reference_frequency, "stratification": modes.plain.KIND}


def of_the_modes(modes: Modes) -> dict[str, Variable]:
    """Over relief, those of the greatest depth."""
    shapes = (modes := modes.plain).shapes(modes.levels)
    return {
        "mode": Variable(("mode",), "1", "vertical mode", np.arange(modes.count)),
        "z": Variable(("z",), "m", "height above the lid, for the shapes", modes.levels),
        "speed": Variable(("mode",), "m s-1", "gravity wave speed", modes.speeds),
        "buoyancy_frequency": Variable(("z",), "s-1", "N", modes.frequency(modes.levels)),
        "shape_u": Variable(("mode", "z"), "1", "vertical shape of u, v and phi", shapes.u),
        "shape_psi": Variable(("mode", "z"), "1", "vertical shape of psi", shapes.psi),
        "shape_w": Variable(("mode", "z"), "1", "vertical shape of w", shapes.w),
    }


def end_terms(modes: Modes, over_relief: bool) -> dict[str, int]:
    """The components that have a variable of their own, beside `psi`. Over relief the bottom term is mode 0 of that."""
    return {name: end for name, end in zip((BOTTOM_TERM, LID_TERM), modes.ends) if end or not over_relief}


def of_the_ends(
    modes: Modes, over_relief: bool, dimensions: tuple[str, ...], attributes: Mapping[str, str]
) -> dict[str, Variable]:
    variables = {}
    for name, end in end_terms(modes, over_relief).items():
        term = f"the {'lid' if end else 'bottom'} term"
        variables[name] = Variable(dimensions, UNITS["psi"], f"amplitude of {term} of psi", None, attributes)
        shape, pressure = modes.shape("psi", modes.levels)[end], modes.pressures(modes.levels)[end]
        variables[f"shape_{name}"] = Variable(("z",), "1", f"vertical shape of {term}", shape)
        variables[f"pressure_{name}"] = Variable(("z",), "m", f"phi that a unit of {term} brings", pressure)
    return variables


def of_the_grid(grid: Grid, map_projection: MapProjection | None) -> dict[str, Variable]:
    x, y = grid.x, grid.y
    variables = {"y": Variable(("y",), "m", "y of the nodes", y), "x": Variable(("x",), "m", "x of the nodes", x)}
    if grid.coast:
        variables["land"] = Variable(("y", "x"), "1", "1 on land", 1.0 * grid.coast.land)
    if grid.bathymetry:
        variables["bottom"] = Variable(("y", "x"), "m", "depth of the water", grid.bathymetry.depths)
    return variables | (_on_the_globe(map_projection, x, y[:, None]) if map_projection else {})


def _on_the_globe(map_projection: MapProjection, *nodes: Array) -> dict[str, Variable]:
    longitudes, latitudes = map_projection.on_the_globe(*nodes)
    return {
        "lon": Variable(("y", "x"), "degrees_east", "longitude", longitudes, {"standard_name": "longitude"}),
        "lat": Variable(("y", "x"), "degrees_north", "latitude", latitudes, {"standard_name": "latitude"}),
        "east": Variable(
            ("y", "x"), "degree", "direction of east, from x towards y", np.degrees(map_projection.east(*nodes))
        ),
        "crs": Variable((), "1", "the map's projection", np.zeros(()), map_projection.grid_mapping),
    }


def pieces(amplitudes: Array, mine: range, modes: Modes, tile: Tile, balance: Array) -> dict[str, Piece]:
    """From my modes' amplitudes (mode, 5, my rows, x). `balance` is the mean flow's φ on my rows."""
    fields, result = dict(zip(FIELDS[:PHI], amplitudes[: modes.count - mine.start].swapaxes(0, 1))), {}
    for name, end in end_terms(modes, bool(tile.grid.bathymetry)).items():
        if end in mine:
            result[name] = piece_of(tile, amplitudes[end - mine.start, PSI], (), ())
    if BOTTOM_TERM in result:
        fields["psi"] = fields["psi"].copy()
        fields["psi"][0] = 0.0
    result |= {name: piece_of(tile, each, (mine.start,), (modes.count,)) for name, each in fields.items()}
    if mine.start == 0:
        result["phi0"] = piece_of(tile, amplitudes[0, PHI] + balance[:, None], (), ())
    return result
