"""A larger model's output for the tests: one exact wave, as an xarray Dataset that they dress up and write."""

import functools

import numpy as np
import xarray as xr
from support import as_speeds, box_case, build, fields, finish
from waves import wave_amplitudes, wave_fields

WAVE = {"mean_flow": 10.0, "coriolis": 1e-4, "k": 1e-5, "l": 6e-6}
PHYSICS = {"physics__mean_flow": 10, "physics__coriolis": 1e-4, "physics__nonlinear": False}


def host(times=range(0, 4001, 500)):
    return _host(tuple(times)).copy(deep=True)


@functools.lru_cache(4)
def _host(times):
    x, y, z = np.linspace(-30e3, 420e3, 34), np.linspace(-5e3, 440e3, 31), -10e3 * np.linspace(1, 0, 25) ** 1.3
    grid = np.meshgrid(z, y, x, indexing="ij")[::-1]
    values = {name: (("time", "z", "y", "x"), [f(*grid, t) for t in times]) for name, f in wave_fields(**WAVE).items()}
    return xr.Dataset(values, {"time": np.array(times, float), "z": z, "y": y, "x": x})


def write(data, path, engine="h5netcdf", **options):
    data.to_netcdf(path, engine=engine, **options)
    return path


def driven(folder, data, scheme="high-order", engine="h5netcdf", encoding=None, both=None, **changes):
    """A case that takes its start and its sides from host.nc."""
    if data is not None:
        write(data, folder / "host.nc", engine, encoding=encoding)
    settings = {"file": folder / "host.nc", **(both or {})}
    files = {f"{table}__{key}": value for table in ("initial", "boundary") for key, value in settings.items()}
    return box_case(scheme, 24, **PHYSICS | files | changes)


def error_of(case):
    """At the run's end, against the exact wave."""
    model = finish(build(case))
    found, expected = as_speeds(fields(model.main)), wave_amplitudes(model.main.grid, case.time.end, **WAVE)
    found[1] -= expected
    return np.linalg.norm(found) / np.linalg.norm(expected)


def remarks_of(case):
    return build(case).plan.remarks


def relabel(data, name, values, **attributes):
    return data.assign_coords({name: (name, np.asarray(values), attributes)})


def dated(data, units="hours since 2020-03-01 06:00:00", first=12.0, **attributes):
    """t = 0 falls on the hour `first`."""
    return relabel(data, "time", first + data.time / 3600, units=units, **attributes)
