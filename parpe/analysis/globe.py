"""What makes a horizontal section a map: the coast, and lines of longitude and latitude."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator


def draw_coast(axes: Any, data: xr.Dataset) -> None:
    marked = data.bottom if "bottom" in data.coords else data.u.isel(time=0, missing_dims="ignore")
    is_land = marked.isnull().values
    if is_land.any() and not is_land.all():
        axes.contour(data.x / 1e3, data.y / 1e3, 1.0 * is_land, [0.5], colors="k", linewidths=0.7)


def draw_graticule(axes: Any, data: xr.Dataset) -> None:
    """The ticks stand where its lines meet the south and the west side."""
    x, y = data.x.values / 1e3, data.y.values / 1e3
    for axis, degrees, places, edge, letters in (
        (axes.xaxis, data.lon.values, x, data.lon.values[0], "WE"), (axes.yaxis, data.lat.values, y, data.lat.values[:, 0], "SN"),
    ):  # fmt: skip
        lines = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(degrees.min(), degrees.max())
        axes.contour(x, y, degrees, lines, colors="0.3", linewidths=0.4, linestyles=":")
        ticks = lines[(lines >= edge[0]) & (lines <= edge[-1])]
        axis.set_ticks(np.interp(ticks, edge, places), [_in_degrees(tick, letters) for tick in ticks])
        axis.set_label_text("")


def _in_degrees(value: float, letters: str) -> str:
    value = round((float(value) + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{letters[int(value > 0)] * (0 < abs(value) < 180)}"
