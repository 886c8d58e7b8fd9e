"""A run's fields on z levels or pressure levels, as a CF file."""

import datetime
import functools
import operator
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from parpe._version import __version__
from parpe.errors import InputError
from parpe.results import conventions, folder, store
from parpe.results.air import PRESSURE
from parpe.results.reader import open_run
from parpe.results.shapes import stored_modes
from parpe.results.streams import WriteStream
from parpe.vertical.sampling import midpoints, resolving_levels

Span = Sequence[float] | None
_AXES = {**conventions.AXES, "pressure": {**PRESSURE, "axis": "Z"}}


def export(
    source: Path, target: Path, x: Span, y: Span, z: Span, levels: int | None, times: Span, overwrite: bool,
    pressure: Span = None, extra: Sequence[str] = (),
) -> None:  # fmt: skip
    source = source / "main.nc" if source.is_dir() else source
    with store.reading(source, "fields") as file:
        modes = stored_modes(file)
    if levels is not None and not 0 < levels <= 10_000:
        raise InputError(f"--levels must be from 1 to 10000, not {levels}")
    if os.path.lexists(target) and not overwrite:
        raise InputError(f"{target} exists; replace it with --overwrite")
    if target.exists() and (target.samefile(source) or (target.name in folder.results_in(source.parent)
                            and target.parent.samefile(source.parent))):  # fmt: skip
        raise InputError(f"{target} is one of the run's own files; name another")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: there is no folder {target.parent}")
    heights = np.unique(z) if z else midpoints(modes.depth, levels or max(40, 2 * modes.count))
    heights = heights if z or levels else resolving_levels(modes, heights)
    with open_run(
        source, None if pressure else heights, extra, pressure=np.unique(pressure)[::-1] if pressure else None
    ) as whole:
        data = whole.isel(x=_within(whole, "x", x), y=_within(whole, "y", y), time=_records(whole, times))
        size = data.nbytes * (7 / 5 if "crs" in data.coords else 1)
        if size > (free := folder.free_bytes(target.parent, False)):
            raise InputError(f"{target} would take {size / 1e6:.0f} MB, and {free / 1e6:.0f} MB is free")
        with store.replacing(target) as partial, WriteStream(partial) as stream, h5netcdf.File(stream, "w") as file:
            _write(file, data, source, stream.check)


def _within(data: xr.Dataset, axis: str, span: Span) -> slice:
    nodes = data[axis].values
    slack = 1e-6 * (nodes[1] - nodes[0])
    low, high = sorted(span) if span else nodes[[0, -1]]
    chosen = np.flatnonzero((nodes >= low - slack) & (nodes <= high + slack))
    if not len(chosen) or low < nodes[0] - slack or high > nodes[-1] + slack:
        raise InputError(
            f"--{axis} {low:g} {high:g} must hold a node and lie within the run's {nodes[0]:g} to {nodes[-1]:g} m"
        )
    return slice(chosen[0], chosen[-1] + 1)


def _records(data: xr.Dataset, times: Span) -> list[int]:
    stored = data.time.values
    if not len(stored):
        raise InputError("the run has written no snapshot yet")
    for time in times or ():
        if not np.isclose(stored, time, rtol=1e-5, atol=0).any():
            nearest = " and ".join(f"{each:g}" for each in sorted(stored[np.argsort(np.abs(stored - time))[:2]]))
            raise InputError(f"--times: there is no snapshot at {time:g} s; the nearest are at {nearest} s")
    return sorted({int(np.abs(stored - time).argmin()) for time in times}) if times else list(range(len(stored)))


def _write(file: Any, data: xr.Dataset, source: Path, check: Callable[[], None]) -> None:
    now = datetime.datetime.now(datetime.timezone.utc)
    store.describe(
        file,
        {
            "Conventions": conventions.VERSION, "title": f"parpe run, {data.domain} domain",
            "source": f"parpe {data.parpe_version}",
            "history": f"{now:%Y-%m-%dT%H:%M:%SZ} parpe {__version__} export {source.name}",
            "comment": "u and psi are departures from the mean flow and from the background stratification",
            **{name: data.attrs[name] for name in ("mean_flow", "coriolis", "beta", "depth", "case") if name in data.attrs},
        },
    )  # fmt: skip
    axes, is_air = data.u.dims, "pressure" in data.coords
    file.dimensions = {axis: data.sizes[axis] for axis in axes}
    for axis in map(str, axes):
        attributes = _AXES[axis]
        units, calendar = conventions.time_units(data.attrs) if axis == "time" else (data[axis].units, {})
        store.describe(
            file.create_variable(axis, (axis,), data=data[axis].values), {**attributes, **calendar, "units": units}
        )
    fields: dict[str, tuple[Mapping[str, Any], Callable[[xr.Dataset], xr.DataArray]]] = {
        name: (field.attrs, operator.itemgetter(name)) for name, field in data.data_vars.items()
    }
    on_the_map = {}
    if "bottom" in data.coords:
        store.describe(file.create_variable("bottom", ("y", "x"), data=data.bottom.values), data.bottom.attrs)
    if "crs" in data.coords:
        on_the_map = {"grid_mapping": "crs", "coordinates": "lon lat"}
        for name in ("lon", "lat", "crs"):
            store.describe(file.create_variable(name, data[name].dims, data=data[name].values), data[name].attrs)
        for name, way, turn in (("u_east", "eastward", 0), ("v_north", "northward", 90)):
            attributes = {
                "standard_name": f"{way}_wind" if is_air else f"{way}_sea_water_velocity",
                "long_name": f"{way} velocity",
                "units": "m s-1",
            }
            fields[name] = attributes, functools.partial(_velocity_towards, turn)
    rows = max(20_000_000 // (data.u.shape[1] * data.sizes["x"]), 1)
    for name, (labels, values_of) in fields.items():
        variable = file.create_variable(name, data[name].dims if name in data else axes, float)
        store.describe(variable, {**labels, **on_the_map})
        for record, block in np.ndindex(data.sizes["time"], -(-data.sizes["y"] // rows)):
            part = slice(block * rows, min((block + 1) * rows, data.sizes["y"]))
            variable[record, ..., part, :] = values_of(data.isel(time=record, y=part)).values
            check()


def _velocity_towards(degrees_from_east: float, data: xr.Dataset) -> xr.DataArray:
    angle = np.radians(data.east + degrees_from_east)
    return data.u * np.cos(angle) + data.v * np.sin(angle)
