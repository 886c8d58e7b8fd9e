"""A run's folder, as far as it has been written."""

from pathlib import Path
from typing import Any

import xarray as xr

from parpe.arrays import Array
from parpe.case.loading import parse_toml
from parpe.errors import InputError
from parpe.results import folder, store
from parpe.results.reader import open_run


class Results:
    """`domains` holds those with at least one snapshot, at the one height `level`."""

    def __init__(self, path: Path, level: float | None = None) -> None:
        self.path = path = path.parent if path.is_file() else path
        if not (path / "main.nc").exists():
            raise InputError(f"{path} holds no main.nc; name the folder of a run")
        with store.reading(path / "main.nc", "fields") as file:
            self.facts: dict[str, Any] = store.attributes(file)
            self.middle_y = float(file["y"][:].mean())
            self.vertical: dict[str, Array] = {
                name: file[name][:] for name in ("z", "speed", "buoyancy_frequency", "shape_u", "shape_w")
            }
        self.case = parse_toml(self.facts["case"], str(path / "main.nc"))
        self.summary = folder.read_summary(path)
        self.level = -self.facts["depth"] / 4 if level is None else level
        self.domains = {name: data for name in ("main", "nest") if (data := self._open(name, [self.level])) is not None}
        self.series, self.last_good = self._open("series"), self._open("last-good", [self.level])
        self.points = self._open("points", [self.level])
        self.tides = {name: open_run(path / file) for name, file in folder.TIDES.items() if (path / file).exists()}

    def _open(self, name: str, z: Any = None) -> xr.Dataset | None:
        data = open_run(self.path / f"{name}.nc", z) if (self.path / f"{name}.nc").exists() else None
        return data if data is not None and data.sizes["time"] else None

    def field(self, data: xr.Dataset, name: str) -> xr.DataArray:
        """φ comes without the slope that balances the mean flow, which would hide all else."""
        values = data[name].load()
        if name == "phi":
            coriolis = self.facts["coriolis"] + self.facts.get("beta", 0.0) * (data.y + data.y.mean()) / 2
            values = values + coriolis * self.facts["mean_flow"] * (data.y - data.y.mean())
        return values
