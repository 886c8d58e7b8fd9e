"""Where the floats start, and whether there is water there."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from parpe.arrays import Array
from parpe.case.resolved import ResolvedCase
from parpe.errors import InputError
from parpe.floats.lattice import interpolated, lattice_of, lies_in, rectangle_of
from parpe.floats.moving import strand
from parpe.floats.table import COLUMNS, NUMBER, PLACE, STATUS, STRANDED, TRIAL
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile
from parpe.mesh.window import Window
from parpe.readers.positions import read_positions
from parpe.remarks import Remarks

_SLACK = 1e-9  # of the domain's size


def depths_at(grids: Mapping[str, Grid], depth: float, x: Array, y: Array) -> Array:
    """In m, as the floats feel them: on the finest grid that covers each. `depth` is the greatest."""
    depths = np.full(len(x), depth)
    for grid in grids.values():
        if grid.bathymetry:
            tile, chosen, nodes = Tile(grid), lies_in(rectangle_of(grid), x, y), grid.bathymetry.depths
            logs = interpolated(lattice_of(Window(tile)), np.log(nodes[tile.with_halos])[None], x[chosen], y[chosen])
            depths[chosen] = np.clip(np.exp(logs[0]), nodes.min(), nodes.max())
    return depths


def strand_on_coasts(floats: Array, grids: Mapping[str, Grid]) -> None:
    for name, grid in grids.items():
        if grid.coast:
            strand(floats, lattice_of(Window(Tile(grid)), grids.get("nest") if name == "main" else None), grid.wet)


def released(case: ResolvedCase, grids: Mapping[str, Grid], remarks: Remarks) -> Array:
    """The floats' table.

    A file may hold a lattice that was laid out without regard to the coast. So its floats are marked if they have no water.
    """
    assert case.floats
    if case.floats.release > case.time.end:
        remarks.warn(
            f"floats.release = {case.floats.release:g} s lies after time.end, so no float starts unless the run is extended"
        )
    in_degrees, lines = bool(case.map_projection), None
    if case.floats.file:
        given, lines = read_positions(Path(case.floats.file), in_degrees, remarks)
    else:
        given = np.array(case.floats.positions)

    def those(is_wrong: Array) -> str:
        first, others = int(is_wrong.argmax()), int(is_wrong.sum()) - 1
        which = (
            f"floats.positions: number {first + 1}"
            if lines is None
            else f"floats.file {case.floats and case.floats.file}: line {lines[first]}"
        )
        return f"{which}, [{', '.join(f'{each:g}' for each in given[first])}],{f' and {others} more lie' if others else ' lies'}"

    x, y = _on_the_map(case, given)
    west, east, south, north = rectangle = rectangle_of(grids["main"])
    slack = _SLACK * (east - west + north - south)
    if (is_outside := ~lies_in((west - slack, east + slack, south - slack, north + slack), x, y)).any():
        spans = f"There x runs from {west:g} to {east:g} m, and y from {south:g} to {north:g} m"
        hint = "Give longitudes and latitudes; the grid lies a little within the box" if in_degrees else spans
        raise InputError(f"{those(is_outside)} outside the domain. {hint}")
    if (is_above := given[:, 2] > _SLACK * case.depth).any():
        raise InputError(f"{those(is_above)} above the lid. z is negative below it, down to {-case.depth:g} m")
    x, y = np.clip(x, *rectangle[:2]), np.clip(y, *rectangle[2:])
    floats, heights = np.zeros((len(given), COLUMNS)), 1 + given[:, 2] / depths_at(grids, case.depth, x, y)
    floats[:, NUMBER] = range(len(given))
    floats[:, PLACE : PLACE + 3] = floats[:, TRIAL : TRIAL + 3] = np.column_stack([x, y, np.clip(heights, 0, 1)])
    strand_on_coasts(floats, grids)
    is_ashore = floats[:, STATUS] == STRANDED
    floats[heights < -_SLACK, STATUS] = STRANDED
    shallow = ", or in water shallower than domain.min_depth" * case.has_relief
    for is_dry, where in ((is_ashore, f"on land{shallow}"), ((heights < -_SLACK) & ~is_ashore, "below the bottom")):
        if is_dry.any() and (lines is None or floats[:, STATUS].all()):
            raise InputError(f"{those(is_dry)} {where}")
        if is_dry.any():
            remarks.warn(f"{those(is_dry)} {where}. Such floats are stranded from the start")
    return floats


def _on_the_map(case: ResolvedCase, given: Array) -> tuple[Array, Array]:
    if not case.map_projection:
        return given[:, 0], given[:, 1]
    is_on_the_globe = (np.abs(given[:, 0]) <= 720) & (np.abs(given[:, 1]) <= 90)
    x, y = case.map_projection.on_the_map(*np.where(is_on_the_globe, given[:, :2].T, 0.0))
    return np.where(is_on_the_globe, x, np.inf), y
