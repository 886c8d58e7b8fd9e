"""What all figures share. They are drawn without pyplot, and so without a display."""

from typing import Any, NamedTuple

import cmocean
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from parpe.arrays import Array

SYMBOLS = {"u": "u", "v": "v", "w": "w", "psi": "ψ", "phi": "φ"}
UNITS = {"u": "m/s", "v": "m/s", "w": "m/s", "psi": "m/s²", "phi": "m²/s²"}
COLOURS = {"u": "balance", "v": "balance", "w": "delta", "psi": "curl", "phi": "tarn"}
LAND = "0.55"  # grey
REGIONS = {"main": "main domain", "window": "main domain, on the nest's window", "nest": "nest"}


class Picture(NamedTuple):
    """One image: a figure, or the frames of an animation."""

    name: str
    caption: str
    content: Any


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=100, layout="constrained")


def colour_map(field: str) -> Any:
    return getattr(cmocean.cm, COLOURS[field])


def label(field: str) -> str:
    return f"{SYMBOLS[field]} ({UNITS[field]})"


def hours(seconds: Any) -> str:
    return f"t = {float(seconds) / 3600:.4g} h"


def centred_levels(*values: Array) -> Array:
    """Round contour levels about zero, with zero in the middle of a band so that round-off draws nothing."""
    peak = max(float(np.abs(each[np.isfinite(each)]).max(initial=0.0)) for each in values)
    ticks = MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(0, 1.0 if peak < 1e-200 else peak)
    count = int(np.ceil(peak / ticks[1] + 0.5)) if peak >= 1e-200 else 10
    return ticks[1] * (np.arange(-count, count) + 0.5)


def colour_bar(figure: Figure, artist: Any, axes: Any, text: str, **options: Any) -> None:
    limit = artist.levels[-1] if hasattr(artist, "levels") else artist.norm.vmax
    ticks = MaxNLocator(6, symmetric=True).tick_values(-limit, limit)
    bar = figure.colorbar(artist, ax=axes, label=text, ticks=ticks[np.abs(ticks) <= limit], **options)
    bar.formatter.set_powerlimits((-2, 4))
    bar.ax.yaxis.set_offset_position("left")
