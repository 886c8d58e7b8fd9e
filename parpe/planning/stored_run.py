"""What a checkpoint knows of its run."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.case.loading import parse_toml
from parpe.planning.migrations import migrated
from parpe.readers.calendars import Date
from parpe.results import checkpoint, store
from parpe.sources.geographic_fields import LandMask, Survey
from parpe.vertical.layers import Layers
from parpe.vertical.modes import Coupling, Modes
from parpe.vertical.pseudo_height import MeanAir
from parpe.vertical.sea_water import MeanColumn
from parpe.vertical.stratified import StratifiedModes, stratified_modes

LAYERS = "layers"  # the checkpoint's variable: edges, and N² above each


@dataclass(frozen=True)
class Stored:
    """Where a checkpoint's run stood, and the choices that it goes on with. `layers` is None for a uniform N."""

    path: Path
    case: str
    step: int
    time: float
    flow: float
    plan_of_steps: dict[str, Any]
    signature: dict[str, list[float]]
    tallies: dict[str, float]
    start: Date | None
    layers: Layers | None
    coupling: Coupling | None  # as it was fitted, in a nonlinear run
    survey: Survey | None
    demand: list[float | None] | None
    convects: bool
    surface_buoyancy: bool
    has_fronts: bool  # and so the skew form of the nonlinear term
    continuation: int | None  # the degree by which the boundary data go on into the layers
    has_rings: bool  # in the place of layers
    smooths_land: bool  # with the water, and finds its coast afterwards; an atlas's tide then ends at that coast
    tracer_levels: int = 0
    floats: int = 0  # how many
    dated_by: str | None = None  # a file whose first date is that of t = 0, if there is no `start`

    @property
    def settings(self) -> dict[str, Any]:
        return settings_of(self.case, self.path)

    @property
    def modes(self) -> Modes | None:
        return stratified_modes(self.layers, self.settings["domain.modes"]) if self.layers else None


def settings_of(case: str, origin: Path) -> dict[str, Any]:
    """By names such as domain.nx."""
    tables = parse_toml(case, str(origin))
    return {f"{table}.{key}": value for table, values in tables.items() for key, value in values.items()}


def read_stored(path: Path) -> Stored:
    with store.reading(path, "checkpoint") as file:
        found = store.attributes(file)
        mean = _read(file, "mean", MeanColumn) or _read(file, "mean", MeanAir)
        land_mask = _read(file, "shoreline", LandMask)
        fields = json.loads(found[checkpoint.PROGRESS]) | {
            "layers": Layers(file[LAYERS][0], file[LAYERS][1, :-1]) if LAYERS in file else None,
            "coupling": _read(file, "coupling", Coupling),
            "survey": Survey(mean, land_mask) if land_mask else None,
        }
        fields = migrated(file, path, fields, settings_of(found["case"], path))
    date = fields.pop("start", None)
    return Stored(path, found["case"], start=Date(*date) if date else None, **fields)


def arrays_of(modes: Modes, nonlinear: bool, survey: Survey | None) -> dict[str, Array]:
    """What a checkpoint holds besides the state, by the names that it gives them."""
    records: dict[str, Any] = {"mean": survey.mean, "shoreline": survey.land_mask} if survey else {}
    arrays = {}
    if isinstance(plain := modes.plain, StratifiedModes):
        arrays[LAYERS] = np.array([plain.layers.edges, np.append(plain.layers.squares, 0.0)])
    if nonlinear and (arrays or modes.has_ends):
        records["coupling"] = modes.coupling
    return arrays | {
        f"{name}_{key}": each for name, part in records.items() if part for key, each in part._asdict().items()
    }


def _read(file: Any, name: str, record: Any) -> Any:
    names = [f"{name}_{key}" for key in record._fields]
    return record(*(file[each][:] for each in names)) if all(each in file for each in names) else None
