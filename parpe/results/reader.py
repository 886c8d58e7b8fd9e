"""A run's files as xarray Datasets."""

import math
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from xarray.core import indexing

from parpe.arrays import FIELDS, MEANINGS, PROGNOSTIC, UNITS, Array
from parpe.case.kinds import as_path
from parpe.errors import InputError
from parpe.mesh.variables import TRACER
from parpe.results import air, derived, store
from parpe.results.shapes import VALUES_AT_ONCE, LevelShapes, shapes_on, stored_amplitudes, stored_stretching
from parpe.results.snapshots import MEAN_THETA
from parpe.vertical.measured import GRAVITY
from parpe.vertical.pseudo_height import pressure_at
from parpe.vertical.sampling import midpoints

GEOGRAPHIC = ("lon", "lat", "east", "crs")  # the coordinates that a run on longitudes and latitudes has too
# From the open file, rising records, the numbers of levels and the places, to values (record, level, ·).
Evaluate = Callable[[Any, Array, Array, tuple[Array, ...]], Array]


def open_run(
    path: str | os.PathLike[str],
    z: ArrayLike | None = None,
    extra: Sequence[str] = (),
    *,
    pressure: ArrayLike | None = None,
) -> xr.Dataset:
    """Open main.nc or nest.nc, or a run's folder for its main.nc, also while the run goes on.

    Gives u, v, w, psi and phi on (time, z, y, x), summed from the modes when they are read. Time is in seconds.
    Land is NaN, and so is all below the bottom. Relief has the coordinate `bottom` too, and a geographic domain lon and lat.
    `z` lists heights from -depth to 0 in metres; the default is the middles of 40 equal layers.
    Tracers come under their own names. `extra` adds any of "vorticity", "divergence", "potential_vorticity" and "ssh".
    A run from pressure levels has `temperature` and `geopotential_height` too. `pressure` lists levels in Pa, in the place of z.
    points.nc gives u, v and psi on (time, z, point). series.nc, floats.nc and tides.nc open as they are stored.
    """
    path = as_path(path, "the run")
    handle = _Handle(path / "main.nc" if path.is_dir() else path)
    found, times = store.attributes(handle.file), handle.file["time"][:] if "time" in handle.file else np.zeros(0)
    times = times[np.isfinite(times)]
    is_modal = found["parpe_kind"] in ("fields", "points")
    names = derived.names_of(extra, found["parpe_kind"], MEAN_THETA in handle.file)
    if pressure is not None:
        z = air.heights_of(pressure, z, found["depth"] if MEAN_THETA in handle.file else None)
    data = _fields(handle, len(times), found, z, names) if is_modal else _as_stored(handle.file, len(times))
    if pressure is not None:
        data = data.assign_coords(pressure=data.pressure.copy(data=np.ravel(pressure).astype(float))).swap_dims(
            z="pressure"
        )
    if "time" in handle.file:
        data = data.assign_coords(time=("time", times, {"units": "s", "long_name": "time since the start"}))
    data.attrs = found
    data.set_close(handle.close)
    return data


class _Handle:
    """An open file. Pickled, as for another process, it is opened anew there."""

    def __init__(self, path: Path) -> None:
        self.file, self._path = store.reading(path, "fields", "series", "points", "floats", "tides"), path.absolute()

    def close(self) -> None:
        self.file.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Handle, (self._path,)

    def __deepcopy__(self, _: Any) -> "_Handle":
        return self  # it is read-only


def _variable(item: Any, records: int) -> xr.Variable:
    dimensions = [each.name.lstrip("/") for each in ([item] if item.is_scale else [axis[0] for axis in item.dims])]
    values = item[(*(slice(records if each == "time" else None) for each in dimensions), ...)]
    attributes = {name: value for name, value in store.attributes(item).items() if name != "coordinates"}
    return xr.Variable(dimensions, item.asstr()[:].astype(str) if item.dtype.kind == "O" else values, attributes)


def _as_stored(file: Any, records: int) -> xr.Dataset:
    data = xr.Dataset({name: _variable(item, records) for name, item in file.items()})
    on_the_grid = () if "trajectory" in file else (*GEOGRAPHIC, "bottom")
    return _without_land(data.set_coords([name for name in on_the_grid if name in data]), file)


def _fields(handle: _Handle, records: int, found: dict[str, Any], z: ArrayLike | None, extra: list[str]) -> xr.Dataset:
    file, levels, at_points = handle.file, _levels(z, found["depth"]), found["parpe_kind"] == "points"
    shapes, is_air = shapes_on(file, levels), MEAN_THETA in file

    def lazy(evaluate: Evaluate, attributes: dict[str, str], count: int = len(levels)) -> xr.Variable:
        values = indexing.LazilyIndexedArray(_OnLevels(handle, evaluate, records, count))
        on_the_map = {"grid_mapping": "crs"} if "crs" in file else {}
        return xr.Variable(("time", "z", *(("point",) if at_points else ("y", "x"))), values, attributes | on_the_map)

    fields = {
        name: air.Field(
            name, {"units": UNITS[name], "long_name": MEANINGS[name]}, np.ones(len(levels)), np.zeros(len(levels))
        )
        for name in (PROGNOSTIC if at_points else FIELDS)
    }
    fields |= air.fields(file, levels, found["depth"]) if is_air else {}
    variables = {name: lazy(partial(_modal_sum, field, shapes), field.attributes) for name, field in fields.items()}
    for name in (name for name in file if name.startswith(TRACER)):
        labels = {key: store.attributes(file[name])[key] for key in ("units", "long_name")}
        variables[name.removeprefix(TRACER)] = lazy(partial(_tracer, name, levels), labels)
    for name in extra:
        if name == "ssh":
            height = air.Field("phi", derived.attributes_of(name, is_air), np.array([1 / GRAVITY]), np.zeros(1))
            variables[name] = lazy(
                partial(_modal_sum, height, shapes_on(file, np.zeros(1))), height.attributes, 1
            ).isel(z=0)
        else:
            variables[name] = lazy(
                partial(derived.Derived(file, shapes).evaluate, name), derived.attributes_of(name, is_air)
            )
    data = xr.Dataset(variables, {"z": ("z", levels, {"units": "m"})})
    if MEAN_THETA in file:
        data.coords["pressure"] = "z", pressure_at(levels, found["depth"]), air.PRESSURE
    for name in (name for name in ("point", "y", "x", *GEOGRAPHIC, "bottom", "in_nest") if name in file):
        data.coords[name] = _variable(file[name], records)
    return _without_land(data, file)


def _without_land(data: xr.Dataset, file: Any) -> xr.Dataset:
    if "bottom" in file and "land" in file:
        data.coords["bottom"] = data.bottom.where(file["land"][:] == 0)
    return data


def _levels(z: ArrayLike | None, depth: float) -> Array:
    try:
        levels = midpoints(depth) if z is None else np.array(z, dtype=float).reshape(-1)
    except (TypeError, ValueError):
        raise InputError(f"z must be heights in metres, not {z!r}") from None
    outside = levels[~((levels >= -depth * (1 + 1e-9)) & (levels <= depth * 1e-9))]
    if len(outside) or not len(levels):
        raise InputError(f"z points up and must lie from {-depth:g} to 0 m; got {outside.tolist()}")
    return levels


def _box(places: tuple[Array, ...]) -> tuple[tuple[slice, ...], tuple[Any, ...]]:
    """What must be read for these places, and their index in that."""
    return tuple(slice(each.min(), each.max() + 1) for each in places), (
        ...,
        *np.ix_(*(each - each.min() for each in places)),
    )


def _modal_sum(
    field: air.Field, shapes: LevelShapes, file: Any, records: Array, levels: Array, places: tuple[Array, ...]
) -> Array:
    """Σ_n amplitude_n(time, place) · shape_n(z)."""
    (box, picked), name = _box(places), field.modal
    result = shapes.summed(
        name, stored_amplitudes(file, "psi" if name == "phi" else name, records, box)[picked], levels, places
    )
    if name == "phi":
        result += file["phi0"][(records, *box)][picked][:, None]
    for_levels = (levels, *[None] * len(places))
    return result * field.factors[for_levels] + field.offsets[for_levels]


def _tracer(name: str, heights: Array, file: Any, records: Array, levels: Array, places: tuple[Array, ...]) -> Array:
    """Linear between the middles of its own levels, so that it keeps within its range."""
    (box, picked), z = _box(places), heights[levels, None, None]
    stretching, values = stored_stretching(file), file[name][(records, slice(None), *box)][picked]
    depths = file["bottom"][box][picked] if "bottom" in file else np.array(stretching.depth)
    below, above, upward = stretching.between_levels(z, depths, values.shape[1])
    lower, upper = (np.take_along_axis(values, each[None], 1) for each in (below, above))
    return np.where(z < -depths * (1 + 1e-9), np.nan, lower + upward * (upper - lower))


class _OnLevels(xr.backends.BackendArray):
    """A field (time, level, ·) of which only the part that is asked for is worked out."""

    def __init__(self, handle: _Handle, evaluate: Evaluate, records: int, levels: int) -> None:
        self._handle, self._evaluate = handle, evaluate
        self.shape, self.dtype = (records, levels, *handle.file["u"].shape[2:]), np.dtype(float)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        chosen = [np.arange(size)[each] for size, each in zip(self.shape, key)]
        records, levels, *places = map(np.atleast_1d, chosen)
        result = np.empty([each.size for each in chosen])
        if result.size:
            if not (file := self._handle.file):
                raise InputError("this run's Dataset is closed; call load() before closing it, or open it again")
            box, picked = _box(tuple(places))
            size = max(VALUES_AT_ONCE // math.prod([file["u"].shape[1], *(each.stop - each.start for each in box)]), 1)
            for batch in (slice(first, first + size) for first in range(0, len(records), size)):
                rising, order = np.unique(records[batch], return_inverse=True)  # h5py takes no other list
                result[batch] = self._evaluate(file, rising, levels, tuple(places))[order]
            if "land" in file:
                result[..., file["land"][box][picked] > 0] = np.nan
        return result.reshape([each.size for each in chosen if each.ndim])
