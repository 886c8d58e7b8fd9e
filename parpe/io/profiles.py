"""A user's stratification profile: a text table, a NetCDF file, or the cast that comes with gsw."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from parpe.arrays import Array
from parpe.case.kinds import BUILT_IN_PROFILE
from parpe.case.text import read_text
from parpe.errors import InputError
from parpe.io import netcdf
from parpe.io.columns import Column, by_role, identify
from parpe.io.table import MAX_ROWS, read_table
from parpe.vertical.profile import Profile, helpful, needed
from parpe.vertical.stratified import FLOOR, StratifiedModes, layer_edges

MAX_PROFILE_BYTES = 30_000_000


def profile_modes(source: str, depth: float, highest: int) -> tuple[StratifiedModes, list[str], list[str]]:
    """The modes, with notes and warnings for the user."""
    profile = Profile(_built_in_cast() if source == BUILT_IN_PROFILE else _read(Path(source)), source)
    modes = StratifiedModes(depth, profile.layers(layer_edges(depth, highest), highest), highest)
    return modes, [f"the profile has {profile.description}", *floor_notes(modes)], profile.warnings


def floor_notes(modes: StratifiedModes) -> list[str]:
    share = f"{100 * modes.floored:.2g}%"
    return [f"N² is floored at {FLOOR:g} 1/s² in the unstable or neutral {share} of the depth"] * (modes.floored > 0)


def _read(path: Path) -> dict[str, Array]:
    if netcdf.engine_for(path):
        return by_role(_netcdf_columns(path), str(path))
    return by_role(read_table(read_text(path, MAX_PROFILE_BYTES), str(path)), str(path))


def _built_in_cast() -> dict[str, Array]:
    """The first TEOS-10 check cast, at 11°N 142°E."""
    import gsw

    path = Path(gsw.__file__).parent / "tests" / "gsw_cv_v3_0.npz"
    if not path.exists():
        raise InputError(f"the profile {BUILT_IN_PROFILE} comes with gsw's wheel, but this gsw lacks {path}")
    names = {"sea pressure": "p", "temperature": "t", "salinity": "SP", "latitude": "lat", "longitude": "long"}
    with np.load(path) as casts:
        return {role: np.atleast_1d(casts[f"{name}_chck_cast"][..., 0]) for role, name in names.items()}


def _netcdf_columns(path: Path) -> Iterator[tuple[Column, Array]]:
    with netcdf.open_dataset(path) as data:
        known = {}
        for name, variable in data.squeeze().variables.items():
            unit = str(variable.attrs.get("units", ""))
            labels = (variable.attrs.get("standard_name"), name, variable.attrs.get("long_name"))
            column = next(filter(None, (identify(str(label), unit) for label in labels if label)), None)
            direction = {"down": "depth", "up": "height"}.get(str(variable.attrs.get("positive")).lower())
            if direction and (column is None or column.role == "z"):
                column = identify(direction, unit)
            if column and variable.dtype.kind in "iuf" and (variable.ndim or column.role in ("latitude", "longitude")):
                known[name] = column._replace(name=str(name)), variable
        wanted = needed({column.role for column, _ in known.values()})
        if not wanted:
            raise InputError(
                f"{path}: among its variables ({', '.join(map(str, data.variables))[:300]}) there is no depth, height or "
                "pressure with N, N2, density, potential temperature, or temperature and salinity"
            )
        along = next(variable.dims for column, variable in known.values() if column.role == wanted[1])
        for column, variable in known.values():
            if column.role in wanted[1:] and (variable.dims != along or len(along) > 1 or variable.size > MAX_ROWS):
                raise InputError(
                    f"{path}: {column.name} has the shape {dict(variable.sizes)}; keep one profile of at most {MAX_ROWS} levels"
                )
        usable = [each for each in known.values() if each[1].dims in (along, ())]
        wanted = needed({column.role for column, _ in usable})
        if not wanted:
            raise InputError(f"{path}: it has no depth, height or pressure along {along[0]}")
        for column, variable in usable:
            if column.role in wanted + helpful(wanted):
                yield column, np.atleast_1d(variable.values).astype(float)
