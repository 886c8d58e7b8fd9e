"""Where the water goes: the tracers, and the floats' tracks."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import TABLEAU_COLORS
from matplotlib.ticker import MaxNLocator

from parpe.analysis import maps, style
from parpe.analysis.results import Results
from parpe.analysis.sections import draw_section
from parpe.analysis.style import Picture
from parpe.analysis.viewpoint import spread
from parpe.arrays import Array

_MOST_FLOATS, _MOST_PLACES = 200, 40_000
_LONGEST_NAME, _LONGEST_LABEL = 20, 24  # letters above a panel, and beside a colour bar
_COLOURS = list(TABLEAU_COLORS)
_SAMPLE = {"z": 27, "y": 120, "x": 120}
_ENDS = ("o", "afloat"), ("^", "left the domain"), ("x", "stranded")  # by their status


def some_tracks(results: Results) -> xr.Dataset | None:
    """As many as a map can show. They are drawn by lot, since a stride would line them up on a lattice of floats."""
    if (floats := results.floats) is None:
        return None
    chosen = np.sort(np.random.default_rng(0).permutation(floats.sizes["trajectory"])[:_MOST_FLOATS])
    return floats.isel(trajectory=chosen, time=spread(floats.sizes["time"], _MOST_PLACES // len(chosen)))


def jumps(results: Results, tracks: xr.Dataset) -> Array:
    """(float, time): whether it has gone round a period since the record before."""
    found = np.zeros(tracks.x.shape, bool)
    for axis, side in (("x", "west"), ("y", "south")):
        if results.case["boundary"].get(side) == "periodic":
            found[:, 1:] |= np.abs(np.diff(tracks[axis].values)) > results.case["domain"][f"length_{axis}"] / 2
    return found


def which_floats(results: Results, tracks: xr.Dataset) -> str:
    shown, count = tracks.sizes["trajectory"], results.floats.sizes["trajectory"] if results.floats else 0
    return "the floats" if shown == count else f"{shown} of the {count} floats"


def tracers(results: Results) -> Iterator[Picture]:
    for (domain, whole), (name, units) in (
        (one, two) for one in results.columns.items() for two in results.tracers.items()
    ):
        last = whole[name].isel(time=-1)
        few = {axis: spread(last.sizes[axis], most) for axis, most in _SAMPLE.items()}
        # The level on which some of it differs most from the rest, and there the row along which it varies most.
        sample = last.isel(few).load()
        water = np.ma.masked_invalid(sample.values[::-1])
        unusual = abs(water - np.ma.median(water, axis=(1, 2), keepdims=True)).filled(-1.0)
        level = np.unravel_index(unusual.argmax(), unusual.shape)[0]
        row = water[level].std(axis=1).filled(-1.0).argmax()
        on_level, cut = maps.thinned(whole.isel(time=-1, z=few["z"][-1 - level])), last.isel(y=few["y"][row]).load()
        plan_view = on_level[name]
        shown = np.concatenate([each.values.ravel() for each in (plan_view.load(), cut)])
        title = name if style.can_draw(name, _LONGEST_NAME) else "the tracer"
        in_units = f" ({units})" * (units != "1")
        labels = (title + in_units, units if in_units else title)
        label = next((each for each in labels if style.can_draw(each, _LONGEST_LABEL)), "unit: see the caption")
        shade = partial(_shade, low=float(np.nanmin(shown)), high=float(np.nanmax(shown)), label=label)
        width, height = maps.map_size(whole, 4.4, 2.6)
        figure, [[left, right]] = style.new_panels(1, [width, 8 - width], height)
        shade(left, plan_view.x / 1e3, plan_view.y / 1e3, plan_view.values)
        maps.frame(left, on_level, f"{title}, at z = {float(plan_view.z):g} m", maps.nest_within(results, domain))
        left.axhline(float(cut.y) / 1e3, color="k", linewidth=0.8)
        draw_section(right, cut, shade, title, float(plan_view.z))
        caption = (
            f"The tracer {name}{in_units} in the {style.REGIONS[domain]} at {results.when(last.time)}, on the "
            f"level and the line where it stands out most.{maps.key(results, results.domains[domain], domain)}"
        )
        yield Picture(f"tracer-{name}-{domain}", caption, figure)


def _shade(axes: Any, columns: Any, rows: Any, values: Array, low: float, high: float, label: str) -> None:
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        axes.contourf(columns, rows, 0 * values, [-1, 1], colors="w")
        axes.text(0.5, 0.5, f"{style.number(low)} everywhere", transform=axes.transAxes, ha="center", color="0.3")
        return
    artist = axes.contourf(columns, rows, values, np.linspace(low, high, 21), cmap=style.TRACER_COLOURS)
    bar = axes.figure.colorbar(artist, cax=style.beside(axes), ticks=MaxNLocator(5))
    bar.set_label(label, parse_math=False)
    axes.locator_params(axis="x", nbins=5)


def floats(results: Results) -> Iterator[Picture]:
    if (tracks := some_tracks(results)) is None or "main" not in results.domains:
        return
    data, (unit, seconds) = maps.thinned(results.domains["main"].isel(time=-1)), results.clock
    width, height = maps.map_size(data, 5.0, 3.6)
    figure, [[left, right]] = style.new_panels(1, [width, 8 - width], height)
    is_sea = (data.bottom if "bottom" in data.coords else data.u).notnull()
    left.contourf(data.x / 1e3, data.y / 1e3, 1.0 * is_sea, [0.5, 1.5], colors="w")
    if "bottom" in data.coords:
        maps.draw_depths(left, data)
    places, colours = (
        np.stack([tracks.x, tracks.y], axis=-1) / 1e3,
        np.array(_COLOURS)[np.arange(len(tracks.x)) % len(_COLOURS)],
    )
    is_drawn = ~jumps(results, tracks)[:, 1:]
    segments = np.stack([places[:, :-1], places[:, 1:]], axis=2)[is_drawn]
    left.add_collection(LineCollection(list(segments), colors=colours[is_drawn.nonzero()[0]].tolist(), linewidths=0.8))
    for status, (marker, words) in enumerate(_ENDS):
        if (chosen := tracks.status.values[:, -1] == status).any():
            left.scatter(
                *places[chosen, -1].T, 9, "k", marker=marker, label=words, linewidths=0.8, clip_on=False, zorder=3
            )
    left.legend(fontsize=8, framealpha=0.7)
    maps.frame(left, data, "tracks", maps.nest_within(results, "main"))
    left.set(xlim=data.x.values[[0, -1]] / 1e3, ylim=data.y.values[[0, -1]] / 1e3)
    right.set_prop_cycle(color=_COLOURS)
    right.plot(tracks.time / seconds, tracks.z.values.T, linewidth=0.8)
    right.set(xlabel=f"time ({unit})", ylabel="z (m)")
    right.set_title("heights", fontsize=10)
    caption = f"The tracks of {which_floats(results, tracks)} up to {results.when(tracks.time[-1])}, each with a mark at its end."
    yield Picture("floats", caption + maps.key(results, data, "main").replace(", or the sea floor", ""), figure)
