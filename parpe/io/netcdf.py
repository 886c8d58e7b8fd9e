"""Opens users' NetCDF files, and reads their dates."""

import datetime
import importlib.util
import re
import warnings
from pathlib import Path
from typing import Any

from parpe.errors import InputError
from parpe.io.store import Stream

_DATE = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)(?:[ t]+(\d\d?)(?::(\d\d?)(?::(\d\d?\.?\d*))?)?)?\s*(?:z|utc|gmt|([-+]?)(\d\d?):?(\d\d)?)?"
)


def engine_for(path: Path) -> str | None:
    """None if the file is not NetCDF."""
    try:
        with path.open("rb") as stream:
            magic = stream.read(4)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"CDF\x05": "netcdf4"}.get(magic)


def open_dataset(path: Path) -> Any:
    """Lazily, with packed values unpacked, missing ones NaN and times as plain numbers."""
    import xarray as xr

    engine = engine_for(path)
    if engine is None:
        raise InputError(f"{path} is not a NetCDF file")
    if engine == "netcdf4" and not importlib.util.find_spec("netCDF4"):
        raise InputError(f"{path} is in the CDF-5 format; install netCDF4, or convert it with nccopy -k nc4")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # A stream keeps HDF5 from locking the file, which cluster file systems may refuse.
            source = Stream(path) if engine == "h5netcdf" else path
            return xr.open_dataset(source, engine=engine, decode_times=False, decode_timedelta=False, cache=False)
    except Exception as error:
        raise InputError(f"{path} is truncated or damaged: {str(error).splitlines()[0]}") from None


def epoch_seconds(text: str, calendar: str) -> float | None:
    """A CF reference date as seconds since 1970 in UTC; None if it is no date."""
    parts = _DATE.fullmatch(text.strip().lower())
    if not parts:
        return None
    year, month, day, hour, minute, second = (float(part or 0) for part in parts.groups()[:6])
    try:
        days = (datetime.date(int(year), int(month), int(day)) - datetime.date(1970, 1, 1)).days
    except ValueError:
        return None
    if calendar in ("standard", "gregorian") and (year, month, day) < (1582, 10, 15):  # then the date is Julian
        century = (int(year) - (month < 3)) // 100
        days += century - century // 4 - 2
    zone = (3600 * int(parts[8] or 0) + 60 * int(parts[9] or 0)) * (-1 if parts[7] == "-" else 1)
    return 86400 * days + 3600 * hour + 60 * minute + second - zone
