"""A run's files as xarray Datasets."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from xarray.core import indexing

from parpe.arrays import FIELDS, MEANINGS, UNITS, Array
from parpe.case.kinds import as_path
from parpe.errors import InputError
from parpe.results import store
from parpe.vertical.modes import ModeTable, Shapes, UniformModes
from parpe.vertical.sampling import midpoints

OF_A_PLACE = ("lon", "lat", "east", "crs")  # the coordinates that a run on longitudes and latitudes has too


def open_run(path: str | os.PathLike[str], z: ArrayLike | None = None) -> xr.Dataset:
    """Open main.nc or nest.nc, or a run's folder for its main.nc, also while the run goes on.

    Gives u, v, w, psi and phi on (time, z, y, x), summed from the modes when they are read. Time is in seconds.
    Land is NaN. A place on the Earth has the coordinates lon and lat too.
    `z` lists heights from -depth to 0 in metres; the default is the middles of 40 equal layers.
    series.nc opens as it is stored.
    """
    path = as_path(path, "the run")
    handle = _Handle(path / "main.nc" if path.is_dir() else path)
    found, times = store.attributes(handle.file), handle.file["time"][:]
    times = times[np.isfinite(times)]
    data = (
        _series(handle.file, len(times)) if found["parpe_kind"] == "series" else _fields(handle, len(times), found, z)
    )
    data = data.assign_coords(time=("time", times, {"units": "s", "long_name": "time since the start"}))
    data.attrs = found
    data.set_close(handle.close)
    return data


class _Handle:
    """An open file. Pickled, as for another process, it is opened anew there."""

    def __init__(self, path: Path) -> None:
        self.file, self._path = store.reading(path, "fields", "series"), path.absolute()

    def close(self) -> None:
        self.file.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Handle, (self._path,)

    def __deepcopy__(self, _: Any) -> "_Handle":
        return self  # it is read-only


def _series(file: Any, records: int) -> xr.Dataset:
    variables = {}
    for name, item in file.items():
        dimensions = [name] if item.is_scale else [axis[0].name.lstrip("/") for axis in item.dims]
        variables[name] = (dimensions, item[:records] if dimensions[0] == "time" else item[:], store.attributes(item))
    return xr.Dataset(variables)


def stored_modes(file: Any) -> UniformModes | ModeTable:
    """Of an open main.nc or nest.nc."""
    found = store.attributes(file)
    if found["stratification"] == UniformModes.KIND:
        return UniformModes(found["depth"], found["reference_frequency"], len(file["speed"]) - 1)
    return ModeTable(
        file["z"][:], file["buoyancy_frequency"][:], Shapes(*(file[f"shape_{name}"][:] for name in Shapes._fields))
    )


def _fields(handle: _Handle, records: int, found: dict[str, Any], z: ArrayLike | None) -> xr.Dataset:
    file, levels = handle.file, _levels(z, found["depth"])
    speeds, modes = file["speed"][:], stored_modes(file)
    variables = {}
    for name in FIELDS:
        # Hydrostatic balance gives φ_n = -ψ_n / λ_n for n ≥ 1.
        weights = modes.shape(name, levels) * (
            -speeds[:, None] / found["reference_frequency"] if name == "phi" else 1.0
        )
        lazy = indexing.LazilyIndexedArray(_ModalSum(handle, name, weights, records))
        variables[name] = xr.Variable(
            ("time", "z", "y", "x"), lazy, {"units": UNITS[name], "long_name": MEANINGS[name]}
        )
    coordinates = {"z": levels, "y": file["y"][:], "x": file["x"][:]}
    data = xr.Dataset(variables, {name: (name, values, {"units": "m"}) for name, values in coordinates.items()})
    if "crs" not in file:
        return data
    for name in FIELDS:
        data[name].attrs["grid_mapping"] = "crs"
    return data.assign_coords(
        {name: (("y", "x")[: file[name].ndim], file[name][...], store.attributes(file[name])) for name in OF_A_PLACE}
    )


def _levels(z: ArrayLike | None, depth: float) -> Array:
    try:
        levels = midpoints(depth) if z is None else np.array(z, dtype=float).reshape(-1)
    except (TypeError, ValueError):
        raise InputError(f"z must be heights in metres, not {z!r}") from None
    outside = levels[~((levels >= -depth * (1 + 1e-9)) & (levels <= depth * 1e-9))]
    if len(outside) or not len(levels):
        raise InputError(f"z points up and must lie from {-depth:g} to 0 m; got {outside.tolist()}")
    return levels


class _ModalSum(xr.backends.BackendArray):
    """Σ_n amplitude_n(time, y, x) · weights_n(z), for the part that is asked for."""

    def __init__(self, handle: _Handle, name: str, weights: Array, records: int) -> None:
        self._handle, self._name, self._weights = handle, name, weights
        self.shape, self.dtype = (records, weights.shape[1], *handle.file["u"].shape[2:]), np.dtype(float)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        chosen = [np.arange(size)[each] for size, each in zip(self.shape, key)]
        records, levels, rows, columns = map(np.atleast_1d, chosen)
        result = np.empty([each.size for each in chosen])
        if result.size:
            if not (file := self._handle.file):
                raise InputError("this run's Dataset is closed; call load() before closing it, or open it again")
            box = slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
            picked = (..., *np.ix_(rows - rows.min(), columns - columns.min()))
            for place, record in enumerate(records):
                amplitudes = file["psi" if self._name == "phi" else self._name][(record, slice(None), *box)][picked]
                result[place] = np.tensordot(self._weights[:, levels].T, amplitudes, 1)
                if self._name == "phi":
                    result[place] += file["phi0"][(record, *box)][picked]
            if "land" in file:
                result[..., file["land"][box][picked] > 0] = np.nan
        return result.reshape([each.size for each in chosen if each.ndim])
