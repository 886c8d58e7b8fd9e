"""A run's files as xarray Datasets."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from xarray.core import indexing

from parpe.arrays import FIELDS, MEANINGS, PROGNOSTIC, UNITS, Array
from parpe.case.kinds import as_path
from parpe.errors import InputError
from parpe.results import air, store
from parpe.results.snapshots import BOTTOM_TERM, LID_TERM, MEAN_THETA
from parpe.vertical.columns import Columns
from parpe.vertical.end_terms import ModesWithEnds
from parpe.vertical.local_modes import LocalModes
from parpe.vertical.modes import Modes, Shapes, TabulatedModes, UniformModes
from parpe.vertical.pseudo_height import pressure_at
from parpe.vertical.sampling import midpoints

GEOGRAPHIC = ("lon", "lat", "east", "crs")  # the coordinates that a run on longitudes and latitudes has too
_VALUES_AT_ONCE = 2_000_000


def open_run(
    path: str | os.PathLike[str], z: ArrayLike | None = None, *, pressure: ArrayLike | None = None
) -> xr.Dataset:
    """Open main.nc or nest.nc, or a run's folder for its main.nc, also while the run goes on.

    Gives u, v, w, psi and phi on (time, z, y, x), summed from the modes when they are read. Time is in seconds.
    Land is NaN, and so is all below the bottom. Relief has the coordinate `bottom` too, and a geographic domain lon and lat.
    `z` lists heights from -depth to 0 in metres; the default is the middles of 40 equal layers.
    A run from pressure levels has `temperature` and `geopotential_height` too. `pressure` lists levels in Pa, in the place of z.
    points.nc gives u, v and psi on (time, z, point). series.nc and tides.nc open as they are stored.
    """
    path = as_path(path, "the run")
    handle = _Handle(path / "main.nc" if path.is_dir() else path)
    found, times = store.attributes(handle.file), handle.file["time"][:] if "time" in handle.file else np.zeros(0)
    times = times[np.isfinite(times)]
    is_modal = found["parpe_kind"] in ("fields", "points")
    if pressure is not None:
        z = air.heights_of(pressure, z, found["depth"] if MEAN_THETA in handle.file else None)
    data = _fields(handle, len(times), found, z) if is_modal else _as_stored(handle.file, len(times))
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
        self.file, self._path = store.reading(path, "fields", "series", "points", "tides"), path.absolute()

    def close(self) -> None:
        self.file.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Handle, (self._path,)

    def __deepcopy__(self, _: Any) -> "_Handle":
        return self  # it is read-only


def _variable(item: Any, records: int) -> xr.Variable:
    dimensions = [each.name.lstrip("/") for each in ([item] if item.is_scale else [axis[0] for axis in item.dims])]
    values = item[:records] if dimensions[:1] == ["time"] else item[...]
    attributes = {name: value for name, value in store.attributes(item).items() if name != "coordinates"}
    return xr.Variable(dimensions, item.asstr()[:].astype(str) if item.dtype.kind == "O" else values, attributes)


def _as_stored(file: Any, records: int) -> xr.Dataset:
    data = xr.Dataset({name: _variable(item, records) for name, item in file.items()})
    return _without_land(data.set_coords([name for name in (*GEOGRAPHIC, "bottom") if name in data]), file)


def stored_modes(file: Any) -> Modes:
    """Of an open main.nc, nest.nc or points.nc. Over relief, those of the greatest depth."""
    found = store.attributes(file)
    if found["stratification"] == UniformModes.KIND:
        return UniformModes(found["depth"], found["reference_frequency"], len(file["speed"]) - 1)
    shapes = Shapes(*(file[f"shape_{name}"][:] for name in Shapes._fields))
    return TabulatedModes(
        file["z"][:], file["buoyancy_frequency"][:], found["reference_frequency"], file["speed"][1:], shapes
    )


def stored_shapes(file: Any, levels: Array) -> dict[str, Array]:
    """For each field, what a unit of each mode's amplitude adds on these levels of a flat sea, as (mode, level)."""
    modes = stored_modes(file)
    # The stored shapes of a uniform N lie too far apart, so the end terms' are found again.
    of_psi = ModesWithEnds(modes) if LID_TERM in file else modes
    shapes = {name: modes.shape(name, levels) for name in ("u", "v", "w")}
    return shapes | {"psi": of_psi.shape("psi", levels), "phi": of_psi.pressures(levels)}


def stored_amplitudes(file: Any, name: str, records: Array, places: tuple[slice, ...]) -> Array:
    """(record, component, ·) of u, v, w or psi. ψ's end terms take the places that they have in `Modes`."""
    amplitudes = file[name][(records, slice(None), *places)]
    if name == "psi" and BOTTOM_TERM in file:
        amplitudes[:, 0] = file[BOTTOM_TERM][(records, *places)]
    if name == "psi" and LID_TERM in file:
        return np.concatenate([amplitudes, file[LID_TERM][(records, *places)][:, None]], axis=1)
    return amplitudes


def stored_local_modes(file: Any) -> LocalModes:
    """Over relief. The modes of each depth are found again from the stored N, when they are first needed."""
    found, column = store.attributes(file), (file["z"][:], file["buoyancy_frequency"][:])
    return LocalModes(*column, found["reference_frequency"], len(file["speed"]), found["shallowest"], LID_TERM in file)


def _fields(handle: _Handle, records: int, found: dict[str, Any], z: ArrayLike | None) -> xr.Dataset:
    file, levels, at_points = handle.file, _levels(z, found["depth"]), found["parpe_kind"] == "points"
    places = ("point",) if at_points else ("y", "x")
    shapes, variables = _LocalShapes(file, levels) if "bottom" in file else _FlatShapes(file, levels), {}
    fields = {
        name: air.Field(
            name, {"units": UNITS[name], "long_name": MEANINGS[name]}, np.ones(len(levels)), np.zeros(len(levels))
        )
        for name in (PROGNOSTIC if at_points else FIELDS)
    }
    for name, field in (fields | (air.fields(file, levels, found["depth"]) if MEAN_THETA in file else {})).items():
        lazy = indexing.LazilyIndexedArray(_ModalSum(handle, field, shapes, records))
        variables[name] = xr.Variable(("time", "z", *places), lazy, field.attributes)
        if "crs" in file:
            variables[name].attrs["grid_mapping"] = "crs"
    variables |= {name: _variable(file[name], records) for name in file if f"{name}_component" in file}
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


class _FlatShapes:
    def __init__(self, file: Any, levels: Array) -> None:
        self.levels, self._weights = levels, stored_shapes(file, levels)

    def summed(self, name: str, amplitudes: Array, levels: Array, places: tuple[Array, ...]) -> Array:
        """(time, level, ·) from amplitudes (time, mode, ·) at these places of the file."""
        return np.moveaxis(np.tensordot(self._weights[name][:, levels].T, amplitudes, (1, 1)), 0, 1)


class _LocalShapes:
    def __init__(self, file: Any, levels: Array) -> None:
        self.levels, self._depths, self._modes = levels, file["bottom"][:], stored_local_modes(file)

    def summed(self, name: str, amplitudes: Array, levels: Array, places: tuple[Array, ...]) -> Array:
        depths, z = self._depths[np.ix_(*places)].ravel(), self.levels[levels, None]
        flat, result = amplitudes.reshape(*amplitudes.shape[:2], -1), np.empty((len(amplitudes), len(z), len(depths)))
        held = slice(amplitudes.shape[1])
        size = max(_VALUES_AT_ONCE // (len(z) * self._modes.count), 1)
        for chunk in (slice(first, first + size) for first in range(0, len(depths), size)):
            result[..., chunk] = np.einsum(
                "tnp,nzp->tzp", flat[..., chunk], Columns(self._modes, depths[chunk]).shapes(name, z, held)
            )
        result[:, z < -depths * (1 + 1e-9)] = np.nan
        return result.reshape(*result.shape[:2], *amplitudes.shape[2:])


class _ModalSum(xr.backends.BackendArray):
    """Σ_n amplitude_n(time, place) · shape_n(z), for the part that is asked for."""

    def __init__(self, handle: _Handle, field: air.Field, shapes: _FlatShapes | _LocalShapes, records: int) -> None:
        self._handle, self._field, self._name, self._shapes = handle, field, field.modal, shapes
        self.shape, self.dtype = (records, len(shapes.levels), *handle.file["u"].shape[2:]), np.dtype(float)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        chosen = [np.arange(size)[each] for size, each in zip(self.shape, key)]
        records, levels, *places = map(np.atleast_1d, chosen)
        result = np.empty([each.size for each in chosen])
        if result.size:
            if not (file := self._handle.file):
                raise InputError("this run's Dataset is closed; call load() before closing it, or open it again")
            box = [slice(each.min(), each.max() + 1) for each in places]
            picked = (..., *np.ix_(*(each - each.min() for each in places)))
            stored = "psi" if self._name == "phi" else self._name
            size = max(
                _VALUES_AT_ONCE // math.prod([file[stored].shape[1], *(each.stop - each.start for each in box)]), 1
            )
            for batch in (slice(first, first + size) for first in range(0, len(records), size)):
                rising, order = np.unique(records[batch], return_inverse=True)  # h5py takes no other list
                result[batch] = self._shapes.summed(
                    self._name, stored_amplitudes(file, stored, rising, tuple(box))[picked], levels, tuple(places)
                )[order]
                if self._name == "phi":
                    result[batch] += file["phi0"][(rising, *box)][picked][order, None]
            for_levels = (levels, *[None] * len(places))
            result *= self._field.factors[for_levels]
            result += self._field.offsets[for_levels]
            if "land" in file:
                result[..., file["land"][tuple(box)][picked] > 0] = np.nan
        return result.reshape([each.size for each in chosen if each.ndim])
