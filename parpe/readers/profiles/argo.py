"""Argo's NetCDF profiles, of one cycle or of a float's whole life."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers import netcdf
from parpe.readers.profiles import flags
from parpe.readers.profiles.casts import MAX_LEVELS, Casts, Columns
from parpe.remarks import Remarks

_ROLES = {"PRES": "sea pressure", "TEMP": "temperature", "PSAL": "salinity"}


def recognises(variables: Mapping[str, Any]) -> bool:
    return "PRES" in variables and variables["PRES"].dimensions == ("N_PROF", "N_LEVELS")


def read(path: Path) -> Casts:
    variables = netcdf.variables(path)
    if lacking := [name for name in _ROLES if name not in variables]:
        raise InputError(f"{path} is an Argo file without {lacking[0]}; take the float's core file, which has it")
    count, levels = variables["PRES"].shape
    if max(count, levels) > MAX_LEVELS:
        raise InputError(f"{path} has more than the limit of {MAX_LEVELS} profiles or levels")

    def words(name: str, cast: int) -> str:
        return "".join(netcdf.codes(variables[name], cast)).strip(" \0")[:60] if name in variables else ""

    def label(cast: int) -> str:
        parts = {"float": words("PLATFORM_NUMBER", cast), "cycle": words("CYCLE_NUMBER", cast)}
        return ", ".join(f"{word} {value}" for word, value in parts.items() if value)

    def places() -> Array:
        known = (netcdf.values(variables[name]) if name in variables else np.nan for name in ("LATITUDE", "LONGITUDE"))
        return np.transpose([np.broadcast_to(each, count) for each in known])

    def measured(name: str, cast: int, remarks: Remarks) -> Array:
        """Adjusted values count wherever the data centre has made them: in the modes A and D, but not R."""
        mode, adjusted = words("DATA_MODE", cast), variables.get(f"{name}_ADJUSTED")
        if adjusted is not None and (
            mode in ("A", "D") or (not mode and np.isfinite(netcdf.values(adjusted, cast)).any())
        ):
            name = adjusted.name
        values = netcdf.values(variables[name], cast).reshape(levels)
        if f"{name}_QC" not in variables:
            return values
        bad = flags.condemned(netcdf.codes(variables[f"{name}_QC"], cast), "argo")
        return flags.without(values, bad.reshape(levels), name, remarks)

    def read_cast(cast: int, remarks: Remarks) -> Columns:
        place = dict(zip(("latitude", "longitude"), places()[cast, :, None]))
        return {role: measured(name, cast, remarks) for name, role in _ROLES.items()} | place

    return Casts(count, read_cast, label, places)
