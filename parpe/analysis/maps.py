"""Maps on one level: every field at a few times, the nest beside its parent, the depth, and the animation."""

from collections.abc import Iterator
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import Rectangle
from PIL import Image

from parpe.analysis import globe, style
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.analysis.viewpoint import spread
from parpe.mesh.interpolation import points, resample

_MOST_NODES, _MOST_FRAMES = 500, 25
_FAINTEST = 0.01  # of a field's largest in a row of maps. What comes ahead of a wave is fainter, and must look so


def thinned(data: xr.Dataset) -> xr.Dataset:
    few = {axis: slice(None, None, -(-data.sizes[axis] // _MOST_NODES)) for axis in "xy"}
    return data.isel(few | {"z": 0}, missing_dims="ignore")


def aspect(data: xr.Dataset) -> float:
    return float(np.clip(np.ptp(data.y.values) / np.ptp(data.x.values), 0.25, 1.3))


def map_size(data: xr.Dataset, widest: float, tallest: float) -> tuple[float, float]:
    """In inches."""
    width = min(widest, tallest / aspect(data))
    return width, width * aspect(data)


def map_panels(data: xr.Dataset, rows: int, columns: int, width: float) -> tuple[Any, list[list[Any]]]:
    width, height = map_size(data, width, 0.9 * width)
    return style.new_panels(rows, [width] * columns, height)


def frame(axes: Any, data: xr.Dataset, title: str, nest: xr.Dataset | None) -> None:
    axes.set(xlabel="x (km)", ylabel="y (km)", facecolor=style.LAND)
    axes.locator_params(axis="x", nbins=5)
    axes.set_title(title, fontsize=10)
    globe.draw_coast(axes, data)
    if "lon" in data.coords:
        globe.draw_graticule(axes, data)
    style.thin_x_ticks(axes)
    if nest is not None:
        x, y = nest.x.values / 1e3, nest.y.values / 1e3
        axes.add_patch(Rectangle((x[0], y[0]), np.ptp(x), np.ptp(y), fill=False, linestyle="--", linewidth=1.1))


def nest_within(results: Results, domain: str) -> xr.Dataset | None:
    return results.domains.get("nest") if domain == "main" else None


def key(results: Results, data: xr.Dataset, domain: str) -> str:
    """The end of a map's caption."""
    outline = " The dashes outline the nest." * (nest_within(results, domain) is not None)
    if "bottom" in data.coords:
        return f"{outline} Grey is land, or the sea floor."
    return outline + " Grey is land." * bool(data.u.isel(time=0, missing_dims="ignore").isnull().any())


def draw_depths(axes: Any, data: xr.Dataset) -> None:
    if np.ptp(depths := data.bottom.values[np.isfinite(data.bottom.values)]) > 1e-9 * depths.max():
        axes.contour(data.x / 1e3, data.y / 1e3, data.bottom, 5, colors="k", linewidths=0.3, alpha=0.5)


def depths(results: Results) -> Iterator[Picture]:
    for domain, whole in results.domains.items():
        if "bottom" in whole.coords:
            data = thinned(whole)
            figure, [[axes]] = map_panels(data, 1, 1, 5.0)
            image = axes.pcolormesh(data.x / 1e3, data.y / 1e3, data.bottom, cmap=cmocean.cm.deep)
            figure.colorbar(image, cax=style.beside(axes), label="depth (m)")
            frame(axes, data, "", nest_within(results, domain))
            caption = f"The depth of the {style.REGIONS[domain]}, as the run has it after any smoothing."
            yield Picture(f"bottom-{domain}", caption, figure)


def every_field(results: Results) -> Iterator[Picture]:
    for domain, data in results.domains.items():
        yield _rows_of_maps(results, data, domain, f"The {style.REGIONS[domain]}")


def before_the_blow_up(results: Results) -> Iterator[Picture]:
    if (data := results.last_good) is not None:
        yield _rows_of_maps(
            results, data, "last-good", f"The {style.REGIONS[data.domain]}, one step before the blow-up"
        )


def _rows_of_maps(results: Results, whole: xr.Dataset, name: str, subject: str) -> Picture:
    """A row for each field, and a column for each of up to three times. Rest, and a mean flow's growth, are left out."""
    count = whole.sizes["time"]
    start = thinned(whole.isel(time=0))
    first = int(count > 1 and all(style.peak(start[each].values) <= results.round_off[each] for each in results.peaks))
    first = max(first, results.first_grown(whole))
    data = thinned(whole.isel(time=first + spread(count - first, 3)))
    figure, rows = map_panels(data, len(style.TITLES), data.sizes["time"], 8 / max(data.sizes["time"], 2))
    for row, field in zip(rows, style.TITLES):
        values, least = results.field(data, field).values, results.least(data, field)
        for axes, time, each in zip(row, data.time, values):
            size = max(style.peak(each), _FAINTEST * style.peak(values))
            style.shade(axes, data.x / 1e3, data.y / 1e3, each, field, size, least)
            frame(axes, data, f"{style.TITLES[field]}, at {results.when(time)}", nest_within(results, name))
    caption = f"{subject}, at {results.level_in_words}. Each map has its own scale.{key(results, data, name)}"
    return Picture(f"contours-{name}", caption, figure)


def nest_beside_parent(results: Results) -> Iterator[Picture]:
    if len(results.domains) < 2:
        return
    record = min(results.moment("nest"), results.domains["main"].sizes["time"] - 1)
    record = max(record, min(data.sizes["time"] for data in results.domains.values()) > 1)  # they start alike
    nest, main = thinned(results.domains["nest"].isel(time=record)), results.domains["main"].isel(time=record, z=0)
    width = 2 if main.u.isnull().any() else 6  # a wide stencil would spread the land
    to_x, to_y = (resample(points(main[axis].values), points(nest[axis].values), width) for axis in "xy")
    figure, rows = map_panels(nest, len(style.SYMBOLS), 3, 2.7)
    for row, field in zip(rows, style.SYMBOLS):
        own, parent = results.field(nest, field).values, to_y.apply(to_x.apply(results.field(main, field).values, 1), 0)
        if field == "phi" and np.isfinite(parent - own).any():
            parent -= np.nanmean(parent - own)
        shared = style.peak(own, parent)
        interior = style.peak((own - parent)[2:-2, 2:-2])  # the edges would set the scale
        panels = {
            "in the nest": (own, shared),
            "in the parent": (parent, shared),
            "nest − parent": (own - parent, interior),
        }
        for axes, (title, (values, size)) in zip(row, panels.items()):
            style.shade(axes, nest.x / 1e3, nest.y / 1e3, values, field, size, results.round_off[field])
            frame(axes, nest, f"{style.TITLES[field]}: {title}", None)
    caption = (
        f"The nest, the same piece of its parent, and their difference, at {results.level_in_words} and "
        f"{results.when(nest.time)}. The difference has its own, finer scale."
    )
    yield Picture("nest-and-parent", caption, figure)


def animation(results: Results) -> Iterator[Picture]:
    if "main" not in results.domains or results.domains["main"].sizes["time"] < 3:
        return
    data = thinned(results.domains["main"])
    data = data.isel(time=spread(data.sizes["time"], _MOST_FRAMES))
    figure, [row] = map_panels(data, 1, 2, 3.6)
    canvas, panels = FigureCanvasAgg(figure), []
    extent = (*data.x.values[[0, -1]] / 1e3, *data.y.values[[0, -1]] / 1e3)
    for axes, field in zip(row, (results.velocity, "psi")):
        values = results.field(data, field).values
        # One scale for all frames, set by the typical one, so that a strong start does not bleach the rest.
        peaks = np.array([style.peak(each) for each in values[results.first_grown(data) :]])
        size = max(style.peak(peaks, quantile=0.7), _FAINTEST * peaks.max(), results.round_off[field])
        limit = style.centred_levels(size)[-1]
        image = axes.imshow(
            values[0], style.colour_map(field), vmin=-limit, vmax=limit, origin="lower", extent=extent, aspect="auto"
        )
        style.colour_bar(
            image, style.beside(axes), style.label(field), extend=style.clipped_ends(values, -limit, limit)
        )
        frame(axes, data, " ", results.domains.get("nest"))
        panels.append((axes, image, field, values))
    frames = []
    for record, time in enumerate(data.time.values):
        for axes, image, field, values in panels:
            image.set_data(values[record])
            axes.set_title(f"{style.TITLES[field]}, at {results.when(time)}", fontsize=10)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    yield Picture("animation", f"The snapshots in turn at {results.level_in_words}, as a film for a talk.", frames)
