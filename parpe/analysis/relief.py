"""Relief in the report: a map of the depth, and a vertical section down to the sea floor."""

from collections.abc import Iterator
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from parpe.analysis import maps, style
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.results.reader import open_run

_LEVELS, _MOST_NODES = 161, 600


def sections(results: Results) -> Iterator[Picture]:
    for domain, plan_view in results.domains.items():
        if "bottom" not in plan_view.coords:
            continue
        along, across, place = _line(plan_view, results.tides.get(domain))
        whole = open_run(results.path / f"{domain}.nc", np.linspace(-float(plan_view.bottom.max()), 0, _LEVELS))
        data = whole.isel({"time": -1, across: place, along: slice(None, None, -(-whole.sizes[along] // _MOST_NODES))})
        figure = style.new_figure(14, 7.5)
        panels = figure.subplot_mosaic([["map", field] for field in ("speed", "w", "psi")], width_ratios=[2, 3])
        _depth_map(panels["map"], maps.thinned(plan_view), results, domain)
        (panels["map"].axhline if along == "x" else panels["map"].axvline)(
            float(data[across]) / 1e3, color="r", linewidth=1
        )
        for name, field in (("speed", "u" if along == "x" else "v"), ("w", "w"), ("psi", "psi")):
            _section(panels[name], data, field, along)
        caption = (
            f"The bottom of the {style.REGIONS[domain]}, and the flow along the red line at {style.hours(data.time)}."
        )
        yield Picture(f"section-{domain}", caption, figure)


def _line(data: xr.Dataset, tides: xr.Dataset | None) -> tuple[str, str, int]:
    """The axes along and across the section, and its node on the second.

    It runs down the slope, where the tide makes most waves or else where the bottom is steepest.
    """
    slopes = np.nan_to_num([data.bottom.differentiate(axis).values for axis in "xy"])
    strength = (
        np.hypot(*slopes) if tides is None else np.nan_to_num(tides.conversion.sum(("constituent", "mode")).values)
    )
    fading = np.outer(*(np.hanning(size) for size in strength.shape))  # so that the section keeps away from the sides
    row, column = np.unravel_index((fading * gaussian_filter(strength, 2)).argmax(), strength.shape)
    slopes = gaussian_filter(np.abs(slopes), (0, 2, 2))
    is_along_x = slopes[0, row, column] >= slopes[1, row, column]
    return ("x", "y", int(row)) if is_along_x else ("y", "x", int(column))


def _depth_map(axes: Any, data: xr.Dataset, results: Results, domain: str) -> None:
    image = axes.pcolormesh(data.x / 1e3, data.y / 1e3, data.bottom, cmap=cmocean.cm.deep)
    axes.figure.colorbar(image, ax=axes, label="depth (m)", location="bottom", panchor=(0.5, 0.5))
    maps.frame(axes, data, "the bottom", results.domains.get("nest") if domain == "main" else None)


def _section(axes: Any, data: xr.Dataset, field: str, along: str) -> None:
    values, distance = data[field].values, data[along] / 1e3
    sizes = np.abs(values[np.isfinite(values)])
    # The strongest flow is in the shallows, and would bleach the rest.
    limit = style.centred_levels(np.atleast_1d(np.quantile(sizes, 0.99) if sizes.size else 0.0))[-1]
    image = axes.pcolormesh(distance, data.z, values, cmap=style.colour_map(field), vmin=-limit, vmax=limit)
    style.colour_bar(axes.figure, image, axes, style.label(field), extend="both")
    axes.fill_between(
        distance, -data.bottom.fillna(0), 2 * data.z[0], facecolor=style.LAND, edgecolor="k", linewidth=0.8
    )
    axes.set(
        xlabel=f"{along} (km)",
        ylabel="z (m)",
        ylim=(1.03 * float(data.z[0]), 0),
        xlim=distance[[0, -1]],
        facecolor=style.LAND,
    )
