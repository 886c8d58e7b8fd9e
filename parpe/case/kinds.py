"""The kinds of value that a setting can take. Each checks a given value and returns its plain form."""

import datetime
import math
import numbers
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parpe.case.constituents import CONSTITUENTS
from parpe.case.dates import split_date
from parpe.case.processes import MAX_PROCESSES
from parpe.errors import InputError

BUILT_IN_PROFILE = "teos10"
MAX_FILES = 20_000  # of one setting: fifty years of daily files
MAX_POINTS, _LONGEST_NAME = 1000, 100
MAX_FLOATS = 1_000_000


@dataclass(frozen=True)
class Kind:
    """`convert` returns None for a value that is not `wanted`. Where it `is_numeric`, a formula may give the number."""

    wanted: str
    convert: Callable[[Any], Any]
    is_numeric: bool = False


def _real(value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    try:
        return float(value) if math.isfinite(value) else None
    except OverflowError:
        return None


def number(wanted: str, accepts: Callable[[float], bool]) -> Kind:
    return Kind(wanted, lambda value: real if (real := _real(value)) is not None and accepts(real) else None, True)


def count(lowest: int, highest: int) -> Kind:
    def convert(value: Any) -> int | None:
        real = _real(value)
        return int(real) if real is not None and real.is_integer() and lowest <= real <= highest else None

    return Kind(f"a whole number from {lowest} to {highest}", convert, True)


def choice(*options: str) -> Kind:
    def convert(value: Any) -> str | None:
        word = value.strip().lower().replace("_", "-") if isinstance(value, str) else None
        return word if word in options else None

    return Kind(" or ".join(f'"{option}"' for option in options), convert)


def _vector(value: Any) -> tuple[float, float] | None:
    if not (isinstance(value, list | tuple) or np.ndim(value) == 1) or len(value) != 2:
        return None
    first, second = map(_real, value)
    return None if first is None or second is None or max(abs(first), abs(second)) > 1e15 else (first, second)


def _pair(value: Any) -> tuple[float, float] | None:
    return pair if (pair := _vector(value)) and pair[0] != pair[1] else None


def _vectors(value: Any) -> Any:
    """One for all constituents; or one for each, in their order or by their names."""
    if isinstance(value, Mapping):
        named = {str(name).strip().upper(): _vector(each) for name, each in value.items()}
        return named if 0 < len(named) == len(value) <= len(CONSTITUENTS) and all(named.values()) else None
    if not (isinstance(value, list | tuple) or np.ndim(value)) or not 0 < len(value) <= len(CONSTITUENTS):
        return None
    return _vector(value) or (vectors if all(vectors := tuple(map(_vector, value))) else None)


def _constituents(value: Any) -> tuple[str, ...] | None:
    words = value.strip("[] ").split(",") if isinstance(value, str) else value
    if not isinstance(words, list | tuple) or not 0 < len(words) <= len(CONSTITUENTS):
        return None
    chosen = tuple(str(word).strip().upper() for word in words)
    return chosen if len(set(chosen) & CONSTITUENTS.keys()) == len(chosen) else None


def _points(value: Any) -> dict[str, Any] | None:
    if not isinstance(value, Mapping) or len(value) > MAX_POINTS:
        return None
    places = {str(name): _vector(each) for name, each in value.items()}
    are_named = all(name.isprintable() and 0 < len(name) <= _LONGEST_NAME for name in places)
    return places if are_named and all(places.values()) else None


def _positions(value: Any) -> tuple[tuple[float, ...], ...] | None:
    if not (isinstance(value, list | tuple) or np.ndim(value) == 2) or not 0 < len(value) <= MAX_FLOATS:
        return None
    try:
        table = np.array(value)
    except ValueError:
        return None
    is_sound = table.shape[1:] == (3,) and table.dtype.kind in "iuf" and (np.abs(table) <= 1e15).all()
    return tuple(map(tuple, table.astype(float).tolist())) if is_sound else None


def _field_or_files(value: Any) -> Any:
    """Files come back as a table with the keys `file` and perhaps `variables`."""
    if isinstance(value, os.PathLike) or names_netcdf(value):
        value = {"file": value}
    if not isinstance(value, Mapping):
        return FIELD.convert(value)
    paths, variables = _paths(value.get("file")), value.get("variables", {})
    are_names = isinstance(variables, Mapping) and all(
        isinstance(each, str) for each in (*variables, *variables.values())
    )
    if not (paths and are_names and value.keys() <= {"file", "variables"}):
        return None
    return {"file": paths} | ({"variables": dict(variables)} if variables else {})


def names_netcdf(value: Any) -> bool:
    """No formula ends as such a file's name does."""
    return isinstance(value, str) and value.lower().endswith((".nc", ".nc4"))


def _unit(value: Any) -> str | None:
    return value.strip() or "1" if isinstance(value, str) and value.isprintable() and len(value) <= 60 else None


def _span(value: Any) -> tuple[float, float] | None:
    return pair if (pair := _pair(value)) and pair[0] < pair[1] else None


def _longitudes(value: Any) -> tuple[float, float] | None:
    return pair if (pair := _pair(value)) and min(pair) >= -360 and max(pair) <= 720 else None


def _path(value: Any) -> str | None:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        return None
    return BUILT_IN_PROFILE if value == BUILT_IN_PROFILE else os.path.abspath(os.path.expanduser(value))


def _paths(value: Any) -> str | tuple[str, ...] | None:
    if not isinstance(value, list | tuple):
        return _path(value)
    paths = tuple(filter(None, map(_path, value[: MAX_FILES + 1])))
    return paths if 0 < len(paths) == len(value) <= MAX_FILES else None


def as_path(value: Any, argument: str) -> Path:
    """A path that was passed to a function. An empty one, as an unset shell variable gives, is not taken for "."."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{argument} must be a path, not {value!r:.200}")
    return Path(value).expanduser()


def _date(value: Any) -> datetime.datetime | str | None:
    """In UTC, which is also what a date without a zone is taken for. A day that only a model's calendar has stays text."""
    try:
        date = datetime.datetime.fromisoformat(str(value).strip().replace("Z", "+00:00"))
        return date.astimezone(datetime.timezone.utc) if date.tzinfo else date.replace(tzinfo=datetime.timezone.utc)
    except (ValueError, OverflowError):
        text = str(value).strip()
        return text if text.count("-") >= 2 and split_date(text) else None


def _cast(value: Any) -> int | str | None:
    if isinstance(value, str | datetime.date):  # TOML takes a sounding's 2010-06-01 for a date
        return str(value).strip() if 0 < len(str(value).strip()) <= 200 else None
    return count(1, 10**9).convert(value)


def names(*keys: str) -> Kind:
    def convert(value: Any) -> dict[str, str] | None:
        fits = isinstance(value, Mapping) and all(key in keys and isinstance(name, str) for key, name in value.items())
        return dict(value) if fits else None

    return Kind(f'a table of names for {", ".join(keys[:-1])} or {keys[-1]}, such as {{ u = "uo" }}', convert)


def _processes(value: Any) -> tuple[Any, ...] | None:
    processes = tuple(value) if isinstance(value, list | tuple) else (value,)
    return processes if len(processes) <= MAX_PROCESSES else None


PROCESSES = Kind(f"a list of up to {MAX_PROCESSES} processes", _processes)
PATH = Kind("a file's path in quotes", _path)
PATHS = Kind(f"a file's path or a pattern in quotes, or a list of up to {MAX_FILES}", _paths)
CAST = Kind('a number from 1, or words such as "station 12", "30N 40W" or "up"', _cast)
EXTENSION = choice("exponential", "constant")
DATE = Kind("a date and time such as 2020-01-01T00:00:00Z", _date)
WAVE = Kind(
    "a table such as { mode = 1, amplitude = 0.1, period = 44712 }",
    lambda value: dict(value) if isinstance(value, Mapping) else None,
)
# No fluid needs more, and within these ranges no product of settings overflows.
REAL = number("a number between -1e15 and 1e15", lambda value: abs(value) <= 1e15)
POSITIVE = number("a positive number, from 1e-15 to 1e15", lambda value: 1e-15 <= value <= 1e15)
NOT_NEGATIVE = number("a number from 0 to 1e15", lambda value: 0 <= value <= 1e15)
SWITCH = Kind("true or false", lambda value: bool(value) if isinstance(value, bool | np.bool_) else None)
SPAN = Kind("two numbers in rising order, as [low, high]", _span, True)
EDGES = Kind("two numbers, as [west, east]", _pair, True)
LONGITUDES = Kind("two longitudes, as [west, east]", _longitudes, True)
VECTORS = Kind(
    "two numbers, as [along x, along y]; or a list or a table of such pairs, one a constituent", _vectors, True
)
TIDES = Kind(f"a list of different names from {', '.join(CONSTITUENTS)}", _constituents)
POINTS = Kind(
    f"a table of up to {MAX_POINTS} places with names of up to {_LONGEST_NAME} letters, such as {{ mooring = [2e5, 1e5] }}",
    _points,
    True,
)
POSITIONS = Kind(f"a list of up to {MAX_FLOATS} places, as [[x, y, z], [x, y, z]]", _positions, True)
UNIT = Kind('a unit in quotes, such as "mmol m-3"', _unit)
FORMULA = Kind("a number or a formula in quotes", lambda value: value if isinstance(value, str) else _real(value))
FIELD = Kind(FORMULA.wanted, lambda value: value if callable(value) else FORMULA.convert(value))
FIELD_OR_FILES = Kind(
    'a number, a formula in quotes, or files as { file = "a.nc", variables = { dye = "o2" } }', _field_or_files
)
