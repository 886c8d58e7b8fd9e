"""The table [tracers], whose keys are the user's own names."""

import re
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any

from parpe.arrays import DERIVED, FIELDS
from parpe.case.durations import is_duration
from parpe.case.fields import COORDINATES, Field, Vocabulary
from parpe.case.numbers import Numbers
from parpe.case.settings import MAX_TRACERS, Tracer
from parpe.case.tables import Table, build
from parpe.errors import InputError

PARTS = ("initial", "boundary", "source", "decay")
# What stands beside the tracers in `open_run`, in an export and in floats.nc.
_TAKEN = {
    *FIELDS, *DERIVED, *COORDINATES, "time", "lon", "lat", "east", "crs", "bottom", "pressure", "u_east", "v_north",
    "trajectory", "status", "buoyancy",
}  # fmt: skip
_EXAMPLE = 'dye = { initial = "exp(-(x^2 + y^2) / 1e9)" }'


def tracers_of(table: Table, numbers: Numbers) -> dict[str, Tracer]:
    if len(table) > MAX_TRACERS:
        raise InputError(f"[tracers] holds {len(table)} tracers; the limit is {MAX_TRACERS}")
    tracers = {}
    for name, given in table.items():
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
            raise InputError(
                f"tracers.{name[:100]}: a name is up to 40 letters a to z, digits and _, and begins with a letter"
            )
        if name in _TAKEN:
            raise InputError(f"tracers.{name}: the results already use this name; choose another")
        given = vars(given) if isinstance(given, Tracer) else given
        if not isinstance(given, Mapping):
            raise InputError(f"tracers.{name} must be a table of its own, as in {_EXAMPLE}, not {reprlib.repr(given)}")
        tracers[name] = build(f"tracers.{name}", Tracer, given, numbers)
        if isinstance(decay := tracers[name].decay, str) and is_duration(decay[:100]):
            raise InputError(f'tracers.{name}.decay is no time, but a rate: write "1 / ({decay})"')
        for part, value in _parts(tracers[name]):
            for key in value.get("variables", ()) if isinstance(value, dict) else ():
                if key not in (name, "x", "y", "z", "time"):
                    raise InputError(
                        f"tracers.{name}.{part}.variables takes {name}, x, y, z and time, not {key[:100]!r}"
                    )
    return tracers


def _parts(tracer: Tracer) -> Iterator[tuple[str, Any]]:
    return ((part, getattr(tracer, part)) for part in PARTS)


def formulas_of(tracers: Mapping[str, Tracer], vocabulary: Vocabulary) -> dict[tuple[str, str], Field]:
    """By a tracer's name and part, of those that are no files."""
    return {
        (name, part): Field(value, f"tracers.{name}.{part}", COORDINATES[: 3 + (part != "initial")], vocabulary)
        for name, tracer in tracers.items()
        for part, value in _parts(tracer)
        if not isinstance(value, dict)
    }
