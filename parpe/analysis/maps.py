"""Horizontal sections: contours, the nest beside its parent, and the animation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import Rectangle
from PIL import Image

from parpe.analysis import globe, style
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.arrays import Array
from parpe.mesh.interpolation import points, resample

_MOST_NODES, _MOST_FRAMES = 500, 48
_PHI_NOTE = " φ is shown without the uniform slope that balances the mean flow."


def thinned(data: xr.Dataset) -> xr.Dataset:
    few = {axis: slice(None, None, -(-data.sizes[axis] // _MOST_NODES)) for axis in "xy"}
    return data.isel(few | {"z": 0}, missing_dims="ignore")


def aspect(data: xr.Dataset) -> float:
    return float(np.clip(np.ptp(data.y.values) / np.ptp(data.x.values), 0.25, 1.3))


def frame(axes: Any, data: xr.Dataset, title: str, nest: xr.Dataset | None) -> None:
    axes.set(xlabel="x (km)", ylabel="y (km)", box_aspect=aspect(data), facecolor=style.LAND)
    axes.locator_params(axis="x", nbins=6)
    axes.set_title(title, fontsize=10)
    globe.draw_coast(axes, data)
    if "lon" in data.coords:
        globe.draw_graticule(axes, data)
    if nest is not None:
        x, y = nest.x.values / 1e3, nest.y.values / 1e3
        axes.add_patch(Rectangle((x[0], y[0]), np.ptp(x), np.ptp(y), fill=False, linestyle="--", linewidth=1.1))


def draw_depths(axes: Any, data: xr.Dataset) -> None:
    if np.ptp(depths := data.bottom.values[np.isfinite(data.bottom.values)]) > 1e-9 * depths.max():
        axes.contour(data.x / 1e3, data.y / 1e3, data.bottom, 5, colors="k", linewidths=0.3, alpha=0.5)


def _contour(axes: Any, data: xr.Dataset, values: Array, field: str, levels: Array, extend: str = "neither") -> Any:
    return axes.contourf(data.x / 1e3, data.y / 1e3, values, levels, cmap=style.colour_map(field), extend=extend)


def contours(results: Results) -> Iterator[Picture]:
    sets = [(name, data, style.REGIONS[name]) for name, data in results.domains.items()]
    if results.last_good is not None:
        sets.append(("last-good", results.last_good, f"{results.last_good.domain} domain, one step before the blow-up"))
    for name, whole, where in sets:
        data = thinned(whole)
        records = sorted({0, data.sizes["time"] - 1})
        figure = style.new_figure(5.6 * len(records), 5 * (4 * aspect(data) + 0.8))
        panels = figure.subplots(5, len(records), squeeze=False)
        for row, field in zip(panels, style.SYMBOLS):
            for axes, record in zip(row, records):
                values = results.field(data.isel(time=record), field).values
                artist = _contour(axes, data, values, field, style.centred_levels(values))
                style.colour_bar(figure, artist, axes, style.label(field))
                title = f"{style.SYMBOLS[field]} at {style.hours(data.time[record])}"
                frame(axes, data, title, results.domains.get("nest") if name == "main" else None)
        outline = " The dashes outline the nest." * (name == "main" and "nest" in results.domains)
        note = " Grey is land, or a bottom that lies higher." if "bottom" in data.coords else _PHI_NOTE
        yield Picture(f"contours-{name}", f"The {where}, at z = {results.level:g} m.{outline}{note}", figure)


def nest_beside_parent(results: Results) -> Iterator[Picture]:
    if len(results.domains) < 2:
        return
    record = min(data.sizes["time"] for data in results.domains.values()) - 1
    nest, main = thinned(results.domains["nest"].isel(time=record)), results.domains["main"].isel(time=record, z=0)
    width = 2 if main.u.isnull().any() else 6  # a wide stencil would spread the land
    to_x, to_y = (resample(points(main[axis].values), points(nest[axis].values), width) for axis in "xy")
    figure = style.new_figure(14, 5 * (3.4 * aspect(nest) + 0.8))
    for row, field in zip(figure.subplots(5, 3), style.SYMBOLS):
        own, parent = results.field(nest, field).values, to_y.apply(to_x.apply(results.field(main, field).values, 1), 0)
        if field == "phi":
            parent -= np.nanmean(parent - own)
        shared = style.centred_levels(own, parent), "neither"
        interior = style.centred_levels((own - parent)[2:-2, 2:-2]), "both"  # the edge nodes would set the scale
        for axes, values, title in zip(row, (own, parent, own - parent), ("nest", "parent", "nest − parent")):
            artist = _contour(axes, nest, values, field, *(interior if axes is row[2] else shared))
            style.colour_bar(figure, artist, axes, style.label(field))
            frame(axes, nest, f"{style.SYMBOLS[field]}: {title}", None)
    caption = f"The nest, its parent and their difference at z = {results.level:g} m and {style.hours(nest.time)}."
    yield Picture("nest-and-parent", f"{caption}{_PHI_NOTE} The parent's φ takes the nest's constant.", figure)


def animation(results: Results) -> Iterator[Picture]:
    if "main" not in results.domains or results.domains["main"].sizes["time"] < 2:
        return
    data = thinned(results.domains["main"])
    data = data.isel(time=np.unique(np.linspace(0, data.sizes["time"] - 1, _MOST_FRAMES).round().astype(int)))
    figure = style.new_figure(11.2, 4 * aspect(data) + 1.1)
    canvas, panels = FigureCanvasAgg(figure), []
    extent = (*data.x.values[[0, -1]] / 1e3, *data.y.values[[0, -1]] / 1e3)
    for axes, field in zip(figure.subplots(1, 2), ("v", "psi")):
        values = results.field(data, field).values
        # One scale for all frames, set by the typical one, so that a strong start does not bleach the rest.
        peaks = np.abs(np.nan_to_num(values)).max(axis=(1, 2))
        limit = style.centred_levels(np.atleast_1d(np.quantile(peaks, 0.7) or peaks.max()))[-1]
        image = axes.imshow(
            values[0], style.colour_map(field), vmin=-limit, vmax=limit, origin="lower", extent=extent, aspect="auto"
        )
        style.colour_bar(figure, image, axes, style.label(field), extend="both")
        frame(axes, data, " ", results.domains.get("nest"))
        panels.append((axes, image, field, values))
    frames = []
    for record, time in enumerate(data.time.values):
        for axes, image, field, values in panels:
            image.set_data(values[record])
            axes.set_title(f"{style.SYMBOLS[field]} at {style.hours(time)}", fontsize=10)
        canvas.draw()
        figure.set_layout_engine("none")
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    yield Picture("animation", f"The snapshots in turn, at z = {results.level:g} m.", frames)
