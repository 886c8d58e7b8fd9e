"""A run's folder, as far as it has been written."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from parpe.analysis import viewpoint
from parpe.analysis.viewpoint import Line
from parpe.arrays import PROGNOSTIC, Array
from parpe.case.loading import parse_toml
from parpe.display import duration, unit_of_time
from parpe.errors import InputError
from parpe.results import folder, store
from parpe.results.nest_errors import worst_nest_errors
from parpe.results.reader import open_run
from parpe.results.round_off import round_off
from parpe.results.snapshots import MEAN_THETA
from parpe.vertical.pseudo_height import pressure_at

# Of the speed over a cell's width. Differences give even a flow without any vorticity about so much.
_LEAST_VORTICITY = 0.002
_EXTRA = ("vorticity",)


class Results:
    """`columns` holds the domains with at least one snapshot, on the `heights`; `domains` the same at the one `level`.

    `grown` is the time at which a mean flow has grown from rest, and 0 in any other run.
    """

    def __init__(self, path: Path, level: float | None = None) -> None:
        self.path = path = path.parent if path.is_file() else path
        if not (path / "main.nc").exists():
            raise InputError(f"{path} holds no main.nc; name the folder of a run")
        with store.reading(path / "main.nc", "fields") as file:
            self.facts: dict[str, Any] = store.attributes(file)
            self.is_air = MEAN_THETA in file
            self.middle_y, x = float(file["y"][:].mean()), file["x"][:]
            self.vertical: dict[str, Array] = {
                name: file[name][:] for name in ("z", "speed", "buoyancy_frequency", "shape_u", "shape_w")
            }
        self.case = parse_toml(self.facts["case"], str(path / "main.nc"))
        self.summary = folder.read_summary(path)
        self.heights = viewpoint.heights(self.vertical["z"], self.vertical["buoyancy_frequency"])
        self.columns = {
            name: data for name in ("main", "nest") if (data := self._open(name, self.heights, _EXTRA)) is not None
        }
        self.series = self._open("series")
        main = self.columns.get("main")
        self.grown: float = self.facts.get("mean_flow_ramp", 0.0)
        sample = None if main is None else viewpoint.sample(main.isel(time=slice(self.first_grown(main), None)))
        self.peaks = {name: 0.0 if sample is None else float(abs(sample[name]).max()) for name in PROGNOSTIC}
        self.round_off = round_off(self.peaks, self.facts, x)
        self.level = self._best_level(sample) if level is None else level
        # A run that is still going may have written more since the columns were opened.
        self.domains = {
            name: open_run(path / f"{name}.nc", [self.level], _EXTRA).isel(time=slice(data.sizes["time"]))
            for name, data in self.columns.items()
        }
        self.last_good, self.points = self._open("last-good", [self.level], _EXTRA), self._open("points", [self.level])
        self.floats = self._open("floats")
        self.tracers: dict[str, str] = {name: each["units"] for name, each in self.case.get("tracers", {}).items()}
        self.tides = {name: open_run(path / file) for name, file in folder.TIDES.items() if (path / file).exists()}

    def _open(self, name: str, z: Any = None, extra: Sequence[str] = ()) -> xr.Dataset | None:
        data = open_run(self.path / f"{name}.nc", z, extra) if (self.path / f"{name}.nc").exists() else None
        return data if data is not None and data.sizes["time"] else None

    def first_grown(self, data: xr.Dataset) -> int:
        """The first of these snapshots that may set a colour scale. Before it, u is mostly what the mean flow lacks."""
        return min(int(np.searchsorted(data.time.values, self.grown)), data.sizes["time"] - 1)

    def _best_level(self, sample: xr.Dataset | None) -> float:
        """The lid of the real air is only where the model ends."""
        if sample is not None and not self.is_air and viewpoint.is_strong_at_the_lid(sample, self.round_off["psi"]):
            return 0.0
        return viewpoint.best_level(sample, self.vertical, self.round_off)

    @cached_property
    def lines(self) -> dict[str, Line]:
        """Where each domain is cut for its vertical sections."""
        return {
            name: viewpoint.section_line(data.isel(z=0, time=self.moment(name)), self.tides.get(name), self.facts)
            for name, data in self.domains.items()
        }

    @cached_property
    def worst_nest_errors(self) -> dict[str, float]:
        """From the files, since the summary of an older or unfinished run has other ones or none."""
        return worst_nest_errors(self.path) if "nest" in self.domains and self.series is not None else {}

    def moment(self, domain: str) -> int:
        """The snapshot to show if there is room for only one."""
        times = self.domains[domain].time.values
        if self.series is None or f"{domain}_energy" not in self.series:
            return len(times) - 1
        energies = np.interp(times, self.series.time, self.series[f"{domain}_energy"].sum("mode"))
        first = self.first_grown(self.domains[domain])
        return first + viewpoint.last_lively(energies[first:])

    @cached_property
    def velocity(self) -> str:
        """The component to show if there is room for only one: the stronger on the main domain's line."""
        line = self.lines["main"]
        data = self.domains["main"].isel({"time": self.moment("main"), line.across: line.node})
        return "v" if abs(data.v).max() > 1.5 * abs(data.u).max() else "u"

    @property
    def clock(self) -> tuple[str, int]:
        """The unit of the axes of time."""
        return unit_of_time(self.case["time"]["end"] / 2)

    @property
    def level_in_words(self) -> str:
        in_air = f" ({pressure_at(np.array(self.level), self.facts['depth']) / 100:.0f} hPa)" if self.is_air else ""
        return f"z = {self.level:g} m{in_air}"

    def when(self, seconds: Any) -> str:
        return f"t = {duration(float(seconds), self.clock[1])}"

    def mean_flow_pressure(self, y: Any) -> Any:
        """The slope of φ that balances the mean flow. Figures leave it out, since it would hide all else."""
        coriolis = self.facts["coriolis"] + self.facts.get("beta", 0.0) * (y + y.mean()) / 2
        return -coriolis * self.facts["mean_flow"] * (y - y.mean())

    def field(self, data: xr.Dataset, name: str) -> xr.DataArray:
        """As the figures show it."""
        values = data[name].load()
        return values - self.mean_flow_pressure(data.y) if name == "phi" else values

    def least(self, data: xr.Dataset, name: str) -> float:
        """The size below which a field on these nodes is not worth a colour."""
        if name != "vorticity":
            return self.round_off[name]
        speed = max(float(abs(data[each].load()).fillna(0.0).max()) for each in "uv")
        cell = max(float(data[axis][1] - data[axis][0]) for axis in "xy")
        return max(self.round_off[name], _LEAST_VORTICITY * speed / cell)
