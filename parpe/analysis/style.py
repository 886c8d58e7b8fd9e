"""What all figures share. They are drawn without pyplot, and so without a display."""

import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import cmocean
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import MaxNLocator

from parpe.arrays import NAMES, Array

SYMBOLS = {"u": "u", "v": "v", "w": "w", "psi": "ψ", "phi": "φ"}  # of the stored fields
TITLES = {field: f"{NAMES[field]}, {symbol}" for field, symbol in SYMBOLS.items()} | {"vorticity": "vorticity"}
UNITS = {"u": "m/s", "v": "m/s", "w": "m/s", "psi": "m/s²", "phi": "m²/s²", "vorticity": "1/s"}
COLOURS = {"u": "balance", "v": "balance", "w": "balance", "psi": "curl", "phi": "tarn", "vorticity": "balance"}
MEANINGS = {
    "u": "u is the velocity along x, less any mean flow.",
    "v": "v is the velocity along y.",
    "w": "w is positive where the fluid rises.",
    "psi": "The buoyancy ψ is positive where the fluid is lighter, or warmer, than it is at rest at that height.",
    "phi": "φ is the pressure over the density, less that of the fluid at rest and of any mean flow.",
    "vorticity": "The vorticity ∂v/∂x − ∂u/∂y is positive where the fluid spins anticlockwise, seen from above.",
}
TRACER_COLOURS = cmocean.cm.tempo
_LETTER = 0.095  # inches, in a tick's label
LAND = "0.55"  # grey
REGIONS = {"main": "main domain", "window": "main domain, on the nest's window", "nest": "nest"}


class Picture(NamedTuple):
    """One image: a figure, or the frames of an animation."""

    name: str
    caption: str
    content: Any


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=100, layout="constrained")


def new_panels(rows: int, widths: Sequence[float], height: float) -> tuple[Figure, list[list[Any]]]:
    """Rows of panels of just these sizes in inches, each with room for its labels and its colour bar.

    Matplotlib's own layout would take longer than the drawing, and cuts off labels beside panels of a fixed shape.
    """
    left, right, below, above = 0.8, 1.2, 0.55, 0.35
    lefts, row_height = np.cumsum([0, *(left + width + right for width in widths)]), below + height + above
    figure = Figure(figsize=(lefts[-1], rows * row_height), dpi=100)

    def panel(row: int, column: int) -> Any:
        inches = lefts[column] + left, (rows - 1 - row) * row_height + below, widths[column], height
        return figure.add_axes(np.divide(inches, np.tile(figure.get_size_inches(), 2)))

    return figure, [[panel(row, column) for column in range(len(widths))] for row in range(rows)]


def beside(axes: Any) -> Any:
    """The place for the colour bar of one of the `new_panels`."""
    box, inch = axes.get_position(), 1 / axes.figure.get_figwidth()
    return axes.figure.add_axes((box.x1 + 0.1 * inch, box.y0, 0.13 * inch, box.height))


def thin_x_ticks(axes: Any) -> None:
    """Keeps only so many that their labels stand apart. A tall map has little room for them."""
    low, high = axes.get_xlim()
    ticks = [(at, text.get_text()) for at, text in zip(axes.get_xticks(), axes.get_xticklabels()) if low <= at <= high]
    if len(ticks) < 2:
        return
    places, texts = zip(*ticks)
    inches_apart = np.diff(places).min() / (high - low) * axes.get_position().width * axes.figure.get_figwidth()
    if (stride := int(np.ceil(_LETTER * (max(map(len, texts)) + 1) / inches_apart))) > 1:
        axes.set_xticks(places[::stride], texts[::stride])


def colour_map(field: str) -> Any:
    return getattr(cmocean.cm, COLOURS[field])


def label(field: str) -> str:
    return f"{SYMBOLS.get(field, field)} ({UNITS[field]})"


def can_draw(text: str, room: int) -> bool:
    """Whether a user's text would read well in a figure with room for so many letters. If not, the caption must hold it.

    Matplotlib's font lacks many scripts, and not every version of it can write from right to left.
    """
    font = get_font(findfont(FontProperties()))
    return len(text) <= room and all(
        font.get_char_index(ord(letter)) and unicodedata.bidirectional(letter) not in ("R", "AL") for letter in text
    )


def number(value: float) -> str:
    text = np.format_float_scientific(value, 3, trim="-", exp_digits=1) if 0 < abs(value) < 1e-3 else f"{value + 0.0:g}"
    return text.replace(".e", "e").replace("-", "−")


def peak(*values: Array, quantile: float = 1.0) -> float:
    """The largest magnitude, or the one that this share of them stays below."""
    sizes = np.abs(np.concatenate([each[np.isfinite(each)] for each in values]))
    return float(np.quantile(sizes, quantile)) if sizes.size else 0.0


def centred_levels(size: float) -> Array:
    """Round contour levels from -size to size at least. Zero is in the middle of a band, and so draws no line."""
    size = size if size >= 1e-200 else 1.0
    step = MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(0, size)[1]
    count = int(np.ceil(size / step + 0.5))
    return step * (np.arange(-count, count) + 0.5)


def clipped_ends(values: Any, low: float, high: float) -> str:
    """The ends of a colour bar that must be pointed, since values lie beyond them; as Matplotlib's `extend`."""
    values = np.ma.filled(values, np.nan)
    return ("neither", "min", "max", "both")[int((values < low).any()) + 2 * int((values > high).any())]


def colour_bar(artist: Any, place: Any, text: str, **options: Any) -> None:
    limit = artist.levels[-1] if hasattr(artist, "levels") else artist.norm.vmax
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10], symmetric=True).tick_values(-limit, limit)
    ticks = ticks[np.abs(ticks) <= limit]
    bar = place.figure.colorbar(artist, cax=place, label=text, **options)
    bar.set_ticks(ticks, labels=[number(tick) for tick in ticks])  # a factor above the bar is easily overlooked
    bar.minorticks_off()


def shade(axes: Any, columns: Any, rows: Any, values: Array, field: str, size: float, least: float) -> None:
    """In colours that reach to `size`, with their bar. A field that stays below `least` is left blank, and says so."""
    if peak(values) <= least:
        axes.contourf(columns, rows, 0 * values, [-1, 1], colors="w")
        words = "none to speak of" if field == "vorticity" else "zero, to round-off"
        words = words if np.isfinite(values).any() else "no water on this level"
        axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", color="0.3", backgroundcolor="w")
        return
    # What is only just above `least` stays pale.
    levels = centred_levels(max(size, 5 * least))
    extend = clipped_ends(values, levels[0], levels[-1])
    artist = axes.contourf(columns, rows, values, levels, cmap=colour_map(field), extend=extend)
    colour_bar(artist, beside(axes), label(field))


def height_ticks(heights: Array) -> list[float]:
    """Round heights that lie well apart on an axis on which the `heights` are evenly spaced."""
    ticks, gap = [0.0], len(heights) / 9
    powers = 10.0 ** (np.floor(np.log10(-heights[0])) - np.arange(4))
    for candidate in (-each * power for each in (10, 5, 2, 4, 6, 8, 3) for power in powers):
        places = np.interp([candidate, *ticks], heights, np.arange(len(heights)))
        if candidate >= heights[0] and np.abs(places[1:] - places[0]).min() > gap:
            ticks.append(float(candidate))
    return sorted(ticks)
