"""The flow along one line: from the lid to the bottom, and from the start to the end."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from parpe.analysis import maps, style
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.analysis.viewpoint import Line, spread
from parpe.arrays import Array

_MOST_NODES, _MOST_TIMES, _FEWEST_TIMES = 600, 200, 12
_STRETCHED = ", and the heights are stretched where the stratification is strong"
_BULK = 0.997  # of a picture's values set its scale. A few in the shallows or at a coast would bleach the rest


def maps_and_sections(results: Results) -> Iterator[Picture]:
    for domain, whole in results.domains.items():
        line, record = results.lines[domain], results.moment(domain)
        plan_view = maps.thinned(whole.isel(time=record))
        # With the nodes on both sides of the line, for the size of a cell.
        beside = slice(max(line.node - 1, 0), line.node + 2)
        slab = results.columns[domain].isel({"time": record, line.across: beside, line.along: _few(whole, line)})
        on_the_line = {line.across: line.node - beside.start}
        has_relief = "bottom" in whole.coords
        velocity = ("u" if line.along == "x" else "v") if has_relief else results.velocity
        fields = (velocity, "w", "psi") if has_relief and results.level < 0 else (velocity, "psi", "vorticity")
        width, height = maps.map_size(whole, 4.4, 2.6)
        figure, rows = style.new_panels(len(fields), [width, 8 - width], height)
        for (left, right), field in zip(rows, fields):
            values = results.field(plan_view, field).values
            _shade(left, plan_view.x / 1e3, plan_view.y / 1e3, values, field, results.least(plan_view, field))
            title = f"{style.TITLES[field]}, at {results.level_in_words}"
            maps.frame(left, plan_view, title, maps.nest_within(results, domain))
            if has_relief:
                maps.draw_depths(left, plan_view)
            (left.axhline if line.along == "x" else left.axvline)(_place(whole, line), color="k", linewidth=0.8)
            cut = results.field(slab, field).isel(on_the_line)
            shade = partial(_shade, field=field, least=results.least(slab, field))
            draw_section(right, cut, shade, style.TITLES[field], results.level)
        caption = (
            f"The {style.REGIONS[domain]} at {results.when(plan_view.time)}. Left: from above. Right: from the side, along "
            f"the black line; the dots mark the maps' level{_STRETCHED * (not has_relief)}."
            f"{maps.key(results, plan_view, domain)} {' '.join(style.MEANINGS[field] for field in fields[1:])}"
        )
        yield Picture(f"section-{domain}", caption, figure)


def _few(data: xr.Dataset, line: Line) -> slice:
    return slice(None, None, -(-data.sizes[line.along] // _MOST_NODES))


def _place(data: xr.Dataset, line: Line) -> float:
    return float(data[line.across][line.node]) / 1e3


def _shade(axes: Any, columns: Any, rows: Any, values: Array, field: str, least: float, first_row: int = 0) -> None:
    """The rows from `first_row` on set the scale."""
    size = max(style.peak(values[first_row:], quantile=_BULK), 0.3 * style.peak(values[first_row:]))
    style.shade(axes, columns, rows, values, field, size, least)
    axes.locator_params(axis="x", nbins=5)


def draw_section(
    axes: Any, cut: xr.DataArray, shade: Callable[[Any, Any, Any, Array], None], title: str, level: float
) -> None:
    """Over relief the heights are true. Else the levels are evenly spaced, which shows more of the pycnocline."""
    along = str(cut.dims[-1])
    distance, z = cut[along].values / 1e3, cut.z.values
    if "bottom" in cut.coords:
        # The lowest value goes on downward, under the floor, which so is not drawn as a staircase.
        lowest = np.maximum(np.arange(len(z))[:, None], cut.notnull().values.argmax(axis=0))
        shade(axes, distance, z, np.take_along_axis(cut.values, lowest, 0))
        axes.fill_between(distance, -cut.bottom.fillna(0), 2 * z[0], facecolor=style.LAND, edgecolor="k", linewidth=0.8)
        axes.set(ylim=(1.03 * z[0], 0), xlim=distance[[0, -1]])
    else:
        rows, ticks = np.arange(len(z)), style.height_ticks(z)
        shade(axes, distance, rows, cut.values)
        axes.set_yticks(np.interp(ticks, z, rows), list(map(style.number, ticks)))
        level = float(np.interp(level, z, rows))
    axes.axhline(level, color="k", linestyle=":", linewidth=0.8)
    axes.set(xlabel=f"{along} (km)", ylabel="z (m)", facecolor=style.LAND)
    axes.set_title(f"{title}, along the line", fontsize=10)


def distance_and_time(results: Results) -> Iterator[Picture]:
    """Snapshots of a tide are too far apart for this."""
    whole = results.domains.get("main")
    if whole is None or whole.sizes["time"] < _FEWEST_TIMES or "tide" in results.case:
        return
    line, (unit, seconds) = results.lines["main"], results.clock
    times = spread(whole.sizes["time"], _MOST_TIMES)
    data = whole.isel({"z": 0, "time": times, line.across: line.node, line.along: _few(whole, line)})
    figure, [row] = style.new_panels(1, [4.0, 4.0], 3.2)
    for axes, field in zip(row, (results.velocity, "psi")):
        values, least = data[field].values, results.round_off[field]
        _shade(axes, data[line.along] / 1e3, data.time / seconds, values, field, least, results.first_grown(data))
        axes.set(xlabel=f"{line.along} (km)", ylabel=f"time ({unit})", facecolor=style.LAND)
        axes.set_title(style.TITLES[field], fontsize=10)
    caption = (
        f"The line {line.across} = {_place(whole, line):g} km at {results.level_in_words}, with time running upward. "
        "Whatever travels along the line makes a slanting stripe: the flatter, the faster."
    )
    yield Picture("distance-and-time", caption, figure)
