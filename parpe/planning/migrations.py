"""Turns what an older release stored into today's checkpoint.

One of their choices is handed on, since a run cannot do without it: `smooths_land`.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array, U, V
from parpe.case.settings import SIDES
from parpe.mesh.state import Moment, Piece, State
from parpe.mesh.tile import inside
from parpe.mesh.window import Window
from parpe.readers.calendars import REAL
from parpe.remarks import Remarks
from parpe.results import checkpoint, store
from parpe.schemes.scheme import Scheme
from parpe.vertical.layers import Layers
from parpe.vertical.modes import Coupling
from parpe.vertical.stratified import StratifiedModes, stratified_modes

_ROUNDS = 60  # of projections, by which mode 0 in new layers comes to fit that in the domain


def migrated(file: Any, path: Path, found: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `Stored`, from those that were `found` in the open checkpoint `file`.

    A run goes on with the choices that its state depends on: its modes and their levels, its coast, whether it convects,
    and whether it has the end terms.
    """
    version = store.attributes(file)["parpe_format"]
    fields: dict[str, Any] = {
        "demand": None,
        "continuation": None,
        "convects": False,
        "surface_buoyancy": False,
        "smooths_land": True,
    } | found
    fields.setdefault("has_fronts", bool(found["survey"]))  # only a real ocean counted as having any
    if version == 1:
        fields |= _beside_format_1(path.with_name("main.nc"))
        fields["dated_by"] = settings.get("boundary.file", "")  # it kept no date in a model's calendar
    fields.pop("joints", None)
    fields["has_rings"] = version < 5
    has_fitted_levels = version < 5 and fields["layers"] and settings["physics.nonlinear"]
    if not fields.pop("has_few_levels", False) and has_fitted_levels and not fields["coupling"]:
        fields["coupling"] = _first_coupling(stratified_modes(fields["layers"], settings["domain.modes"]))
    return fields


def _first_coupling(modes: StratifiedModes) -> Coupling:
    """The nonlinear term's first levels: ever more spread ones, until they fit products of random sums of modes."""
    from parpe.vertical.coupling import spread_levels

    random, shapes, (z, shares) = np.random.RandomState(0), modes.on_levels, modes.quadrature
    sums = (shapes.u, shapes.u, shapes.w, shapes.w)
    u1, u2, w1, w2 = (random.normal(size=(12 * modes.count + 100, modes.count)) @ each for each in sums)
    products = u1 * u2, u1 * w1, u2 * w2, w1 * w2
    integrals = [product @ (test * shares).T for product, test in zip(products, modes.tests(z))]
    count = 3 * modes.count // 2
    while True:
        chosen = spread_levels(modes, count)
        fits = [np.linalg.lstsq(each[:, chosen], exact, rcond=1e-7)[0] for each, exact in zip(products, integrals)]
        if count > 8 * modes.count + 20 or all(
            np.linalg.norm(product[:, chosen] @ fit - exact) <= 1e-4 * np.linalg.norm(exact)
            for product, fit, exact in zip(products, fits, integrals)
        ):
            u, w = shapes.u[:, chosen], shapes.w[:, chosen]
            return Coupling(modes.synthesis(u, w), np.stack(fits, axis=-1).swapaxes(0, 1), u.T)
        count += 1 + count // 8


def _beside_format_1(snapshots: Path) -> dict[str, Any]:
    """In format 1 the date and the stratification stand in main.nc alone."""
    if not snapshots.exists():
        return {}
    with store.reading(snapshots, "fields") as file:
        found = store.attributes(file)
        tabulated = found["stratification"] == StratifiedModes.KIND
        layers = Layers.from_edge_values(file["z"][:], file["buoyancy_frequency"][:] ** 2) if tabulated else None
    return {"start": (found["start"], found.get("calendar", REAL)) if "start" in found else None, "layers": layers}


def resume_from_rings(path: Path, domain: str, scheme: Scheme, pieces: Mapping[str, Piece], time: float) -> None:
    """Reads a checkpoint from before format 5 into the `pieces` of a scheme that has layers. Collective.

    Those layers were patches around the domain, which held the waves' departure from the data. Mode 0 ended at the sides.
    """
    with scheme.layout.together():
        with store.reading(path, "checkpoint") as file:
            rings = {
                place: file[name][:]
                for place in np.ndindex(3, 3)
                if (name := f"{domain}_ring_{place[0]}{place[1]}") in file
            }
        lacking = {name: np.zeros(piece.shape) for name, piece in pieces.items() if name.endswith((*SIDES, "far_flow"))}
        for (row, column), values in rings.items():
            _place_ring(values if row == 1 else values.swapaxes(2, 3), (column, row), scheme.window, domain, lacking)
        checkpoint.read_into(path, pieces, lacking)
    faces, is_in_domain = inside(scheme.in_domain.faces), scheme.window.tile.face_areas[: len(scheme.state.faces)] > 0
    kept = faces.copy()
    _unite_sides(rings, scheme, data := scheme.data_in_layers(Moment(time, 0)))
    scheme.fill_layers(data)
    for _ in range(_ROUNDS):  # each leaves less for the next to change in the domain
        np.copyto(faces, kept, where=is_in_domain)
        scheme.constrain(Moment(time, 0))


def _unite_sides(rings: dict[Any, Array], scheme: Scheme, data: State) -> None:
    """A side's nodes stood both in the domain and in a patch. Where penalties joined the two they differ, so take the mean."""
    tile, modes = scheme.window.tile, scheme.layout.modes[scheme.problem.own_waves]
    fields, given = (inside(scheme.window.cut(each.fields[modes.start : modes.stop])) for each in (scheme.state, data))
    change = np.zeros_like(fields)
    for normal, end in (divmod(side, 2) for side, width in enumerate(scheme.window.my_widths) if width):
        line, along = (np.s_[..., -end, :], tile.column_index) if normal == V else (np.s_[..., -end], tile.rows)
        departure = rings[(2 * end, 1) if normal == V else (1, 2 * end)][modes.start : modes.stop, :3, along, end - 1]
        change[line] += (given[line] + departure - fields[line]) / 2
    fields += change


def _place_ring(values: Array, place: tuple[int, int], window: Window, domain: str, arrays: dict[str, Array]) -> None:
    """Writes one patch (mode, variable, y, x) to today's arrays. Along x and y it lay before (0), beside (1) or after the domain.

    Its variables are u, v and ψ, their memory across the layer, and in a corner that along x. Widening cells begin without any.
    """
    spans = []
    for axis, position in enumerate(place):
        line, (before, after) = window.whole.grid.axes[axis], window.widths[2 * axis : 2 * axis + 2]
        edges = 0, before, line.cells + 1 - after, None
        spans.append(slice(*edges[position : position + 2]))
        if position != 1:
            outward, old = np.s_[:: position - 1], np.eye(values.shape[3 - axis])
            distances = np.cumsum(1 / line.metric(line.cells)[outward][-(before, 0, after)[position] :])
            weights = [np.interp(distances, range(len(old)), each, right=0.0)[outward] for each in old[outward].T]
            values = np.moveaxis(np.tensordot(values, weights, (3 - axis, 0)), -1, 3 - axis)
    column, row = place
    west_or_east, south_or_north = SIDES[column // 2], SIDES[2 + row // 2]
    if row == 1:
        arrays[f"{domain}_fields_{west_or_east}"][:] = values[:, :3]
    else:
        arrays[f"{domain}_fields_{south_or_north}"][..., spans[U]] = values[:, :3]
    if values.shape[1] > 3 and len(values) > 1 and not any(window.whole.grid.widening):
        for side, index, first in (
            (west_or_east, np.s_[:, :, spans[V]], -3),
            (south_or_north, np.s_[..., spans[U]], 3),
        ):
            if place[side in SIDES[2:]] != 1 and (memory := arrays.get(f"{domain}_memory_{side}")) is not None:
                memory[index] = values[1 : 1 + len(memory), first:][:, 3 - memory.shape[1] : 3]


def read_otherwise(path: Path, settings: Mapping[str, Any], has_layers: bool, remarks: Remarks) -> set[str]:
    """The parts of a checkpoint's signature whose change proves nothing, since its release read their files otherwise.

    Format 1 did so with profiles, and with the files that now earn a remark; format 2 with those of a geographic domain.
    """
    with store.reading(path, "checkpoint") as file:
        version = store.attributes(file)["parpe_format"]
    names = {"stratification", "boundary data"} if version == 1 and has_layers else set()
    if version == 1 and any("boundary.file" in each for each in (*remarks.notes, *remarks.warnings)):
        names.add("boundary data")
    if version < 3 and "domain.longitude" in settings:
        files = {"boundary data": "boundary.file", "forcing": "forcing.file", "tide": "tide.atlas"}
        names |= {name for name, setting in files.items() if setting in settings}
    return names
