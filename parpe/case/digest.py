"""A case in a few lines of words, for a notebook and the report.

It is made from the tables as they are stored, so it needs neither the case's files nor its Python functions.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from parpe.case.settings import sides_in_words
from parpe.display import Row, duration

Table = Mapping[str, Any]
AT_REST = "at rest"
_LONGEST_VALUE = 120  # characters
_OF_THE_FIELDS = ("u", "v", "psi", "file", "wave", "balanced")


def digest(tables: Mapping[str, Table]) -> list[Row]:
    return [(label, text) for label, text in _rows(tables) if text]


def _rows(tables: Mapping[str, Table]) -> Iterator[Row]:
    domain, physics, nest, output = (tables.get(name, {}) for name in ("domain", "physics", "nest", "output"))
    yield "domain", _box(domain)
    is_flat = not ("bottom" in domain or "relief" in domain)
    yield "bottom", f"flat, {domain['depth']:g} m below the lid" if is_flat else _given(domain, "bottom", "relief")
    yield "land", _given(domain, "land", "min_depth")
    yield "modes", f"0 to {domain['modes']}"
    yield "stratification", _given(physics, "buoyancy_frequency", "profile", "cast") or "the file's mean"
    rotation = "f follows the latitude" if "longitude" in domain else _given(physics, "coriolis", "beta")
    yield "rotation", rotation or "none"
    yield "mean flow", f"{physics['mean_flow']:g} m/s along x" * bool(physics["mean_flow"])
    yield "start", _given(tables["initial"], *_OF_THE_FIELDS) or AT_REST
    yield "sides", sides_in_words(tables["boundary"])
    yield "outside", _given(tables["boundary"], *_OF_THE_FIELDS)
    yield "forcing", _given(tables.get("forcing", {}), "u", "v", "psi", "stress_x", "stress_y", "file")
    mixing = tables.get("mixing", {})
    yield "mixing", _given(mixing, *(key for key in mixing if key != "convection"))
    yield "tide", _given(tables.get("tide", {}), *tables.get("tide", {}))
    yield "tracers", "; ".join(f"{name}: {_of_a_tracer(each)}" for name, each in tables.get("tracers", {}).items())
    yield "floats", _given(tables.get("floats", {}), "positions", "file", "release")
    yield "processes", ", ".join(physics.get("processes", ()))
    yield "nest", _given(nest, "x", "y", "longitude", "latitude", "refine")
    yield "points", _shortened(", ".join(output.get("points", ())))
    snapshots = f"every {duration(output['interval'])}" if "interval" in output else "at the start and the end"
    yield "time", f"{duration(tables['time']['end'])}, with a snapshot {snapshots}"
    yield "method", f"the {tables['numerics']['scheme']} scheme, {'non' * physics['nonlinear']}linear"


def _of_a_tracer(table: Table) -> str:
    return _given(table, "initial", "boundary", "source", "decay").replace("; ", ", ") or "zero"


def _box(domain: Table) -> str:
    if "longitude" in domain:
        edges = (f"{key}s {domain[key][0]:g} to {domain[key][1]:g}" for key in ("longitude", "latitude"))
        return f"within {' and '.join(edges)}, in cells of {domain['spacing'] / 1e3:g} km"
    return f"{domain['length_x'] / 1e3:g} × {domain['length_y'] / 1e3:g} km, in {domain['nx']} × {domain['ny']} cells"


def _given(table: Table, *keys: str) -> str:
    """Those of the settings that are not zero."""
    return "; ".join(f"{key} = {_shortened(_plain(table[key]))}" for key in keys if table.get(key))


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_plain, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_plain(each)}' for key, each in value.items())} }}"
    return f"{value:g}" if isinstance(value, float) else str(value).lower() if value is True else str(value)


def _shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 30]} … {text[-27:]}"
