"""The internal tide in the report: maps of where it is made and where it goes, and its budget."""

from collections.abc import Iterator
from typing import Any

import cmocean
import numpy as np
import xarray as xr

from parpe.analysis import maps, style, words
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.results.tide_budget import CONVERTED, FEEDBACK, GROWTH, LEFT_OVER, OUT, OUT_OTHERWISE, in_watts

_MOST_MODES, _MOST_CONSTITUENTS = 3, 4  # that get maps of their own
_MAPPED = ["conversion", "flux_x", "flux_y"]
_ARROWS = 22  # along the longer side
_LINES = {
    CONVERTED: "conversion: what the tide gives the waves", "dissipation": "lost to the damping of the shortest waves",
    GROWTH: "growth of the waves' energy", LEFT_OVER: "left over: what is not at the tide's frequencies, and errors",
    "advection": "passed on by advection", "mean_flow": "lost to the mean flow",
    FEEDBACK: "passed on from the tide by mode 0's own flow",
    OUT_OTHERWISE: "out through the sides at other frequencies, or carried by the flow",
}  # fmt: skip


def conversion_and_flux(results: Results) -> Iterator[Picture]:
    for domain, name, data in _constituents(results):
        caption = (
            f"The waves of {_title(name)} in the {style.REGIONS[domain]}. Left: the conversion, "
            "which is the power that they gain from the tide. Right: the flux, which carries that energy away. Thin "
            "lines are depths."
        )
        rows = {"all modes": data[_MAPPED].sum("mode", skipna=False)}
        yield Picture(f"tide-{domain}-{name}", caption, _rows_of_maps(results, domain, data, rows))


def surface_height(results: Results) -> Iterator[Picture]:
    for domain, name, data in _constituents(results):
        if "ssh_amplitude" not in data:  # an older run
            continue
        waves = 100 * data.ssh_amplitude * np.exp(-1j * np.radians(data.ssh_phase))
        height = waves.sum("mode", skipna=False) * (results.peaks["psi"] > results.round_off["psi"])
        limit, x, y = style.peak(abs(height).values, quantile=0.99) or 1.0, data.x / 1e3, data.y / 1e3
        figure, [panels] = maps.map_panels(data, 1, 2, 4.0)
        images = {
            "height at phase 0": panels[0].pcolormesh(
                x, y, height.real, cmap=cmocean.cm.balance, vmin=-limit, vmax=limit
            ),
            "amplitude": panels[1].pcolormesh(x, y, abs(height), cmap=cmocean.cm.amp, vmin=0, vmax=limit),
        }
        for axes, (title, image) in zip(panels, images.items()):
            ends = style.clipped_ends(image.get_array(), *image.get_clim())
            figure.colorbar(image, cax=style.beside(axes), label="cm", extend=ends)
            maps.draw_depths(axes, data)
            maps.frame(axes, data, title, maps.nest_within(results, domain))
        caption = (
            f"The height of the sea that the waves of {_title(name)} raise in the {style.REGIONS[domain]}, as an altimeter "
            "would measure it. The surface tide itself is left out."
        )
        yield Picture(f"tide-{domain}-{name}-height", caption, figure)


def by_mode(results: Results) -> Iterator[Picture]:
    for domain, name, data in _constituents(results):
        if rows := {f"mode {mode:g}": data[_MAPPED].sel(mode=mode) for mode in data.mode.values[:_MOST_MODES]}:
            caption = f"The conversion and the flux of {_title(name)}, in the first modes."
            yield Picture(f"tide-{domain}-{name}-modes", caption, _rows_of_maps(results, domain, data, rows))


def _title(name: str) -> str:
    return "the tide" if name == "tide" else name


def _constituents(results: Results) -> Iterator[tuple[str, str, xr.Dataset]]:
    """The strongest of each domain, with the domain's name and their own."""
    for domain, whole in results.tides.items():
        strongest = np.argsort(-whole.total_conversion.sum("mode").values, kind="stable")[:_MOST_CONSTITUENTS]
        for data in (maps.thinned(whole.isel(constituent=each)) for each in sorted(strongest)):
            yield domain, str(data.constituent.values), data


def _rows_of_maps(results: Results, domain: str, data: xr.Dataset, rows: dict[str, xr.Dataset]) -> Any:
    has_waves = results.peaks["psi"] > results.round_off["psi"]
    figure, all_panels = maps.map_panels(data, len(rows), 2, 4.0)
    for panels, (title, fields) in zip(all_panels, rows.items()):
        _conversion(panels[0], fields * has_waves)
        _flux(panels[1], fields * has_waves)
        for axes, what in zip(panels, ("conversion", "energy flux")):
            maps.draw_depths(axes, data)
            maps.frame(axes, data, f"{what}, {title}", maps.nest_within(results, domain))
    return figure


def _limit(values: Any) -> float:
    """A few points at the coast would otherwise set the scale."""
    return max(style.peak(values.values, quantile=0.998), 0.1 * style.peak(values.values)) or 1.0


def _conversion(axes: Any, data: xr.Dataset) -> None:
    limit = _limit(data.conversion)
    image = axes.pcolormesh(
        data.x / 1e3, data.y / 1e3, data.conversion, cmap=cmocean.cm.balance, vmin=-limit, vmax=limit
    )
    style.colour_bar(image, style.beside(axes), "W/m²", extend=style.clipped_ends(data.conversion, -limit, limit))


def _flux(axes: Any, data: xr.Dataset) -> None:
    size = np.hypot(data.flux_x, data.flux_y)
    limit = _limit(size)
    image = axes.pcolormesh(data.x / 1e3, data.y / 1e3, size / 1e3, cmap=cmocean.cm.amp, vmin=0, vmax=limit / 1e3)
    axes.figure.colorbar(image, cax=style.beside(axes), label="kW/m", extend=style.clipped_ends(size, 0, limit))
    counts = {"x": _ARROWS, "y": _ARROWS * maps.aspect(data)}
    few = data.isel(
        {axis: slice((step := max(round(data.sizes[axis] / counts[axis]), 1)) // 2, None, step) for axis in counts}
    )
    along_x, along_y = (each / np.maximum(size.sel(x=few.x, y=few.y), limit) for each in (few.flux_x, few.flux_y))
    axes.quiver(
        few.x / 1e3, few.y / 1e3, along_x, along_y, scale=0.8 * _ARROWS, width=0.003, pivot="middle", minlength=0
    )


def budgets(results: Results) -> str:
    return "".join(_tables(results))


def _tables(results: Results) -> Iterator[str]:
    """The budget of each domain, and the conversion and the outflow of each mode; and how well the tide fits an atlas."""
    caveat = words.beside_the_tide(results)
    for domain, data in results.tides.items():
        span = " to ".join(results.when(data.attrs[name]) for name in ("fit_start", "fit_end"))
        lines = [
            [_line(str(term), bool(caveat)), in_watts(watts)]
            for term, watts in zip(data.term.values, data.budget.values)
            if watts
        ]
        yield words.table([f"budget of the {style.REGIONS[domain]}, from {span}", "power"], lines)
        if caveat:
            yield words.note(f"{caveat} The conversion, and what goes out through each side, are the tide's alone.")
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
                        in_watts(gained),
                        in_watts(out),
                        f"{change:.1%}" if np.isfinite(change) else "not known",
                    ]
                )
        yield words.table(
            ["constituent", "mode", "conversion", "out through the sides", "change since the earlier fit"],
            rows,
        )
        if domain == "main" and "atlas_misfit" in data:
            fits = zip(data.constituent.values, 100 * data.atlas_misfit.values, 100 * data.atlas_variation.values)
            rows = [
                [str(name), f"{misfit:.2g} cm", f"{spread:.2g} cm"]
                for name, misfit, spread in fits
                if np.isfinite(misfit)
            ]
            yield words.table(
                ["constituent", "mean misfit to the atlas's heights", "their variation over the sea"], rows
            )


def _line(term: str, is_shared: bool) -> str:
    """`is_shared` is whether the flow holds more than the tide."""
    if term == GROWTH and is_shared:
        return "growth of the whole flow's energy"
    if term.startswith(OUT) and term not in _LINES:
        return f"out through the {term.removeprefix(OUT)} side"
    return _LINES.get(term, f"lost to {term.replace('_', ' ')}")
