"""The internal tide in the report: maps of where it is made and where it goes, and its budget."""

from collections.abc import Iterator
from typing import Any

import cmocean
import numpy as np
import xarray as xr

from parpe.analysis import maps, style
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.results.tide_budget import CONVERTED, GROWTH, LEFT_OVER, OUT

_MOST_MODES, _MOST_CONSTITUENTS = 3, 4  # that get maps of their own
_ARROWS = 22  # along the longer side
_LINES = {
    CONVERTED: "conversion: what the tide gives the waves", "dissipation": "lost to the damping of the shortest waves",
    GROWTH: "growth of the waves' energy", LEFT_OVER: "left over: what is not at the tide's frequencies, and errors",
}  # fmt: skip
Table = tuple[list[str], list[list[str]]]


def conversion_and_flux(results: Results) -> Iterator[Picture]:
    for domain, whole in results.tides.items():
        strongest = np.argsort(-whole.total_conversion.sum("mode").values, kind="stable")[:_MOST_CONSTITUENTS]
        for data in (maps.thinned(whole.isel(constituent=each)) for each in sorted(strongest)):
            rows = {"all modes": data[["conversion", "flux_x", "flux_y"]].sum("mode", skipna=False)}
            rows |= {f"mode {mode:g}": data.sel(mode=mode) for mode in data.mode.values[:_MOST_MODES]}
            figure = style.new_figure(12.4, len(rows) * (4.4 * maps.aspect(data) + 0.8))
            for panels, (title, fields) in zip(figure.subplots(len(rows), 2), rows.items()):
                _conversion(panels[0], fields)
                _flux(panels[1], fields)
                for axes, what in zip(panels, ("conversion", "energy flux")):
                    maps.draw_depths(axes, data)
                    maps.frame(
                        axes, data, f"{what}, {title}", results.domains.get("nest") if domain == "main" else None
                    )
            name = str(data.constituent.values)
            caption = (
                f"The waves of {'the tide' if name == 'tide' else name} in the {style.REGIONS[domain]}. Left: the conversion, "
                "which is the power that they gain from the tide. Right: the flux, which carries that energy away. Thin "
                "lines are depths."
            )
            yield Picture(f"tide-{domain}-{name}", caption, figure)


def _limit(values: Any) -> float:
    """A few points at the coast would otherwise set the scale."""
    sizes = np.abs(values.values[np.isfinite(values.values)])
    return float(max(np.quantile(sizes, 0.998), 0.1 * sizes.max()) or 1.0) if sizes.size else 1.0


def _conversion(axes: Any, data: xr.Dataset) -> None:
    limit = _limit(data.conversion)
    image = axes.pcolormesh(
        data.x / 1e3, data.y / 1e3, data.conversion, cmap=cmocean.cm.balance, vmin=-limit, vmax=limit
    )
    style.colour_bar(axes.figure, image, axes, "W/m²", extend="both")


def _flux(axes: Any, data: xr.Dataset) -> None:
    size = np.hypot(data.flux_x, data.flux_y)
    limit = _limit(size)
    image = axes.pcolormesh(data.x / 1e3, data.y / 1e3, size / 1e3, cmap=cmocean.cm.amp, vmin=0, vmax=limit / 1e3)
    axes.figure.colorbar(image, ax=axes, label="kW/m", extend="max")
    counts = {"x": _ARROWS, "y": _ARROWS * maps.aspect(data)}
    few = data.isel(
        {axis: slice((step := max(round(data.sizes[axis] / counts[axis]), 1)) // 2, None, step) for axis in counts}
    )
    along_x, along_y = (each / np.maximum(size.sel(x=few.x, y=few.y), limit) for each in (few.flux_x, few.flux_y))
    axes.quiver(
        few.x / 1e3, few.y / 1e3, along_x, along_y, scale=0.8 * _ARROWS, width=0.003, pivot="middle", minlength=0
    )


def tables(results: Results) -> Iterator[Table]:
    """In GW: the budget of each domain, and the conversion and the outflow of each mode."""
    for domain, data in results.tides.items():
        span = f"{style.hours(data.attrs['fit_start'])} to {data.attrs['fit_end'] / 3600:.4g} h"
        lines = [
            [_line(str(term)), f"{watts / 1e9:.3g}"]
            for term, watts in zip(data.term.values, data.budget.values)
            if watts
        ]
        yield [f"budget of the {style.REGIONS[domain]}, from {span}", "GW"], lines
        rows = []
        for name in data.constituent.values:
            own = data.sel(constituent=name)
            for mode, gained, out, change in zip(
                *(each.values for each in (own.mode, own.total_conversion, own.total_outflow, own.change))
            ):
                rows.append(
                    [
                        str(name),
                        f"{mode:g}",
                        f"{gained / 1e9:.3g}",
                        f"{out / 1e9:.3g}",
                        f"{change:.1%}" if np.isfinite(change) else "not known",
                    ]
                )
        yield (
            ["constituent", "mode", "conversion (GW)", "out through the sides (GW)", "change since the earlier fit"],
            rows,
        )


def _line(term: str) -> str:
    if term.startswith(OUT):
        return f"out through the {term.removeprefix(OUT)} side"
    return _LINES.get(term, f"lost to {term.replace('_', ' ')}")
