"""The data of the report's explorer, in which the reader steps through times, levels and modes.

The page gets the modes' amplitudes and shapes, and page/fields.js sums them. So any level costs no more room.
"""

import base64
import json
import math
import zlib
from importlib.resources import files
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from parpe.analysis import globe, maps, passive, style
from parpe.analysis.results import Results
from parpe.analysis.viewpoint import spread
from parpe.arrays import Array
from parpe.display import rounded
from parpe.mesh.variables import TRACER
from parpe.results import store
from parpe.results.shapes import stored_amplitudes, stored_local_modes, stored_shapes, stored_stretching
from parpe.vertical.columns import Columns

_MOST_VALUES, _MOST_TIMES = 12_000_000, 41  # of a domain; a value takes up to a byte of the page
_FEWEST_NODES, _MOST_NODES = 2500, 60_000
_AMPLITUDES = ("u", "v", "w", "psi")
_COARSE, _FINE = 511, 32767  # steps from zero to the largest value: for amplitudes, and for tables
_TABULATED_DEPTHS = 24
_DEGREES = {"x": "longitude (degrees)", "y": "latitude (degrees)"}
_FAINTEST_TRACE = 1e-6  # of a tracer's range. An end of it that is nearer to zero is shown as zero
# Each field is a sum over the modes of these amplitudes times these shapes.
_TERMS = {
    "u": [("u", "u")], "v": [("v", "u")], "w": [("w", "w")], "psi": [("psi", "psi"), ("psi", "envelope")],
    "phi": [("psi", "phi"), ("phi0", "u")], "vorticity": [],
}  # fmt: skip


def explorer(results: Results) -> str:
    """Its part of the page."""
    if not results.domains:
        return ""
    fields: dict[str, dict[str, Any]] = {
        name: {
            "title": title, "unit": style.UNITS[name], "meaning": style.MEANINGS[name], "terms": _TERMS[name],
            "colours": _colours(style.colour_map(name)),
        }
        for name, title in style.TITLES.items()
    }  # fmt: skip
    for name, units in results.tracers.items():
        fields[TRACER + name] = {
            "title": name, "unit": {"1": ""}.get(units, f"× {units}" if units[0].isdigit() else units),
            "meaning": f"{name} is a tracer.", "isTracer": True,
            "colours": _colours(style.TRACER_COLOURS),
        }  # fmt: skip
    domains = [_domain(results, name) for name in results.domains]
    whole = {"fields": fields, "field": results.velocity, "domains": domains, "tracks": _tracks(results)}
    data = json.dumps(whole, separators=(",", ":")).replace("<", "\\u003c")  # a tracer's unit is the user's text
    controls = (files("parpe.analysis") / "page/explorer.html").read_text("utf-8")
    return f'{controls}<script type="application/json" id="explorer-data">{data}</script>'


def _colours(colour_map: Any) -> list[list[int]]:
    return colour_map(np.linspace(0, 1, 65), bytes=True)[:, :3].tolist()


def _tracks(results: Results) -> dict[str, Any] | None:
    """x and y in km, as (float, time)."""
    if (tracks := passive.some_tracks(results)) is None:
        return None
    places = {axis: tracks[axis].values / 1e3 for axis in "xy"}
    lows = {axis: float(each.min()) for axis, each in places.items()}
    return {
        "seconds": tracks.time.values.tolist(), "which": passive.which_floats(results, tracks), "lows": lows,
        "places": {axis: _packed(each - lows[axis], _FINE) for axis, each in places.items()},
        "jumps": np.flatnonzero(passive.jumps(results, tracks)).tolist(),
    }  # fmt: skip


def thinning(times: int, modes: int, rows: int, columns: int, of_tracers: int = 0) -> tuple[Array, int, int]:
    """The snapshots that fit in the page, and the strides along y and x. The tracers have so many values at a node."""
    per_node = len(_AMPLITUDES) * modes + 1 + of_tracers
    records = spread(times, min(max(_MOST_VALUES // (per_node * min(_FEWEST_NODES, rows * columns)), 2), _MOST_TIMES))
    most_nodes, y_stride, x_stride = min(_MOST_VALUES // (per_node * len(records)), _MOST_NODES), 1, 1
    while (kept_rows := math.ceil(rows / y_stride)) * (kept_columns := math.ceil(columns / x_stride)) > most_nodes:
        y_stride, x_stride = y_stride + (4 * kept_rows > kept_columns), x_stride + (4 * kept_columns > kept_rows)
    return records, y_stride, x_stride


def _domain(results: Results, name: str) -> dict[str, Any]:
    whole, line, modes = results.domains[name], results.lines[name], len(results.vertical["speed"])
    with store.reading(results.path / f"{name}.nc", "fields") as file:
        of_tracers = sum(file[TRACER + each].shape[1] for each in results.tracers)
    records, y_stride, x_stride = thinning(whole.sizes["time"], modes, whole.sizes["y"], whole.sizes["x"], of_tracers)
    nodes = slice(None, None, y_stride), slice(None, None, x_stride)
    data = whole.isel(time=records, z=0, y=nodes[0], x=nodes[1])
    heights = results.heights.copy()
    heights[level := int(np.abs(heights - results.level).argmin())] = results.level
    with store.reading(results.path / f"{name}.nc", "fields") as file:
        amplitudes = _amplitudes(file, records, nodes, results)
        is_sea = file["land"][:][nodes] == 0 if "land" in file else np.full((data.sizes["y"], data.sizes["x"]), True)
        vertical = _over_relief(file, heights, nodes) if "bottom" in file else _on_a_flat_bottom(file, heights, is_sea)
        tracers = {TRACER + each: _tracer(file[TRACER + each], records, nodes, is_sea) for each in results.tracers}
        stretching = stored_stretching(file)
    amplitudes |= {key: values for key, (values, _) in tracers.items()}
    vertical["stretchedDown"] = 1 - stretching.stretched(heights, np.array(stretching.depth))
    vertical["reach"] = vertical["reach"] * is_sea
    nest, z_ticks = maps.nest_within(results, name), style.height_ticks(heights)
    z_places = np.interp(z_ticks, heights, np.linspace(0, 1, len(heights)))
    thinned = [f"{len(records)} of the {whole.sizes['time']} snapshots"] * (len(records) < whole.sizes["time"])
    thinned += [f"{data.sizes['x']} × {data.sizes['y']} of the nodes"] * (x_stride * y_stride > 1)
    return {
        "title": style.REGIONS[name], "modes": modes, "heights": heights.tolist(), "aspect": maps.aspect(data),
        "times": [results.when(time) for time in data.time.values],
        "seconds": data.time.values.tolist(), "firstGrown": results.first_grown(data),
        "ranges": {key: ranges.tolist() for key, (_, ranges) in tracers.items()},
        "axes": {axis: _axis(data, axis) for axis in "xy"},
        "heightTicks": [[place, f"{z:g}"] for place, z in zip(z_places, z_ticks)],
        "nest": None if nest is None else {axis: _shares(data, axis, nest[axis].values[[0, -1]] / 1e3) for axis in "xy"},
        "first": {
            "time": int(np.abs(records - results.moment(name)).argmin()), "level": level, "along": line.along,
            line.along: data.sizes[line.along] // 2,
            line.across: line.node // (y_stride if line.across == "y" else x_stride),
        },
        "note": f"To keep the page small, this shows {' and '.join(thinned)}." * bool(thinned),
        "amplitudes": {key: _packed(values, _COARSE) for key, values in amplitudes.items()},
        "vertical": {key: _packed(values, _FINE) for key, values in vertical.items()},
    }  # fmt: skip


def _shares(data: xr.Dataset, axis: str, kilometres: Array) -> list[float]:
    return np.interp(kilometres, data[axis].values[[0, -1]] / 1e3, [0, 1]).tolist()


def _axis(data: xr.Dataset, axis: str) -> dict[str, Any]:
    nodes = data[axis].values / 1e3
    if "lon" in data.coords:
        places, labels = globe.degree_ticks(data, axis)
    else:
        places = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(nodes[0], nodes[-1])
        places = places[(places >= nodes[0]) & (places <= nodes[-1])]
        labels = [f"{place:g}" for place in places]
    return {
        "count": len(nodes), "first": nodes[0], "step": nodes[1] - nodes[0],
        "title": _DEGREES[axis] if "lon" in data.coords else f"{axis} (km)",
        "ticks": list(zip(_shares(data, axis, places), labels)),
    }  # fmt: skip


def _amplitudes(file: Any, records: Array, nodes: tuple[slice, slice], results: Results) -> dict[str, Array]:
    """As (time, mode, node). A mode that holds only round-off is set to zero."""

    def thinned(plane: Array, field: str) -> Array:
        return plane[nodes].ravel() * (style.peak(plane) > results.round_off[field])

    def of_the_modes(name: str, record: Array) -> list[Array]:
        return [thinned(plane, name) for plane in stored_amplitudes(file, name, record, ())[0]]

    slope = results.mean_flow_pressure(file["y"][:])[:, None]
    amplitudes = {name: np.array([of_the_modes(name, record) for record in records[:, None]]) for name in _AMPLITUDES}
    return amplitudes | {"phi0": np.array([[thinned(file["phi0"][record] - slope, "phi")] for record in records])}


def _tracer(stored: Any, records: Array, nodes: tuple[slice, slice], is_sea: Array) -> tuple[Array, Array]:
    """(time, level, node), less the least at that time; and its least and greatest, (time, 2)."""
    values = np.array([stored[record][(..., *nodes)] for record in records])
    ranges = np.array([[each.min(), each.max()] if each.size else [0.0, 0.0] for each in values[..., is_sea]])
    ranges[np.abs(ranges) < _FAINTEST_TRACE * np.ptp(ranges, axis=1, keepdims=True)] = 0.0
    return ((values - ranges[:, :1, None, None]) * is_sea).reshape(*values.shape[:2], -1), ranges


def _on_a_flat_bottom(file: Any, heights: Array, is_sea: Array) -> dict[str, Array]:
    """As over relief, with one depth whose table has a row for each of the heights."""
    shapes = stored_shapes(file, heights[::-1])
    return {
        **{name: shapes[name][None] for name in ("u", "w", "psi", "phi")}, "envelope": 0 * shapes["psi"][None],
        "down": np.linspace(1, 0, len(heights)), "reach": np.ones(is_sea.shape),
        "depth": np.zeros(is_sea.shape), "psiFactor": np.ones(len(heights)), "envelopeFactor": np.ones(len(heights)),
    }  # fmt: skip


def _over_relief(file: Any, heights: Array, nodes: tuple[slice, slice]) -> dict[str, Array]:
    """The shapes as (depth, mode, place in the column), and what finds a node's and a height's place in that table.

    A height lies `down / reach` of the way from the lid to a node's bottom, as measured in the stretched height of
    `LocalModes`. `depth` is the node's place among the tabulated depths. N² is too rough for the table, so the shapes
    of ψ are to be multiplied by `psiFactor`, and the lid term's `envelope` by its own factor.
    """
    local = stored_local_modes(file)
    bottom, deepest = np.clip(file["bottom"][:][nodes], local.shallowest, local.depth), np.array(local.depth)
    depths = np.geomspace(local.shallowest, local.depth, _TABULATED_DEPTHS)
    z = local.heights(np.linspace(1, 0, local.layers)[:, None], depths)
    tables = {"u": "u", "w": "w", "phi": "phi", "psi": "scaled_psi", "envelope": "envelope"}
    shapes = {name: np.moveaxis(Columns(local, depths).shapes(table, z), -1, 0) for name, table in tables.items()}
    return {
        **shapes,
        "down": 1 - local.stretched(heights, deepest), "reach": 1 - local.stretched(-bottom, deepest),
        "depth": np.interp(np.log(bottom), np.log(depths), np.arange(len(depths))),
        "psiFactor": local.squared_frequency(heights) / local.reference_frequency**2,
        "envelopeFactor": local.squared_envelope(heights) / local.reference_frequency**2,
    }  # fmt: skip


def _packed(values: Array, steps: int) -> dict[str, Any]:
    """Each row as whole numbers up to `steps` times its own scale. Their differences are small, and compress well."""
    rows = np.nan_to_num(values, posinf=0.0, neginf=0.0).reshape(-1, values.shape[-1])
    scales = np.abs(rows).max(axis=1) / steps
    whole = np.rint(rows / np.where(scales > 0, scales, 1.0)[:, None]).astype("<i2")
    differences = np.diff(whole.ravel(), prepend=np.int16(0)).astype("<i2")  # they may wrap round, as their sum will
    return {
        "shape": values.shape, "steps": steps, "scales": [rounded(scale, 7) for scale in scales],
        "data": base64.b64encode(zlib.compress(differences.tobytes(), 4)).decode(),
    }  # fmt: skip
