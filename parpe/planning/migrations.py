"""Turns what an older release stored into today's checkpoint.

Two of their choices are handed on, since a run cannot do without them: `smooths_land`, and the interface `AS_DATA`.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.dynamics.problem import AS_DATA
from parpe.readers.calendars import REAL
from parpe.remarks import Remarks
from parpe.results import store
from parpe.vertical.layers import Layers
from parpe.vertical.modes import Coupling
from parpe.vertical.stratified import StratifiedModes, stratified_modes

_DOMAINS = ("main", "nest")


def migrated(file: Any, path: Path, found: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `Stored`, from those that were `found` in the open checkpoint `file`.

    A run goes on with the choices that its state depends on: its modes and their levels, its coast, whether it convects,
    and whether it has the end terms.
    """
    version = store.attributes(file)["parpe_format"]
    fields: dict[str, Any] = {
        "demand": None,
        "convects": False,
        "surface_buoyancy": False,
        "smooths_land": True,
    } | found
    fields.setdefault("has_fronts", bool(found["survey"]))  # only a real ocean counted as having any
    if version == 1:
        fields |= _beside_format_1(path.with_name("main.nc"))
        fields["dated_by"] = settings.get("boundary.file", "")  # it kept no date in a model's calendar
    if (found.get("joints") or {}).get("main", AS_DATA) == AS_DATA:
        fields["joints"] = dict.fromkeys(_DOMAINS, AS_DATA)
        fields["arrays"] = _radiation_from_outflow(file, settings)
    has_fitted_levels = fields["layers"] and settings["physics.nonlinear"]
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


def _radiation_from_outflow(file: Any, settings: Mapping[str, Any]) -> dict[str, Array]:
    """The first absorbing layer let mode 0 depart from the data only at the mean flow's outflow, by u' = -χ_y."""
    arrays = {}
    for name in (name for name in _DOMAINS if f"{name}_fields" in file and f"{name}_opening" not in file):
        rows, columns = file[f"{name}_fields"].shape[-2:]
        arrays[f"{name}_opening"] = stream = np.zeros(2 * (rows + columns))
        if f"{name}_outflow" in file:
            dy = (
                settings["domain.length_y"] / settings["domain.ny"] / (settings["nest.refine"] if name == "nest" else 1)
            )
            first = rows * (settings["physics.mean_flow"] > 0)
            stream[first + 1 : first + rows - 1] = -dy * np.cumsum(file[f"{name}_outflow"][:-1])
    return arrays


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
