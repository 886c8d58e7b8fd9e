"""Line and bar charts: the series, the modes and the timings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from parpe.analysis import style
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.arrays import Array
from parpe.results import folder
from parpe.results.nest_errors import nest_errors
from parpe.results.reader import open_run
from parpe.vertical.modes import regime

_LINES = {"main": ("C0", "-"), "window": ("C1", "-"), "nest": ("k", ":")}
_NORMS = {"l2": "r.m.s.", "linf": "largest"}
_MOST_SHAPES, _MOST_POINTS, _MOST_STEPS = 6, 6, 20_000
_LONGEST_NAME = 24  # of a point, in the legend


def _over_time(
    axes: Any, results: Results, times: Any, values: Any, label: str, line: tuple[Any, str] = (None, "-")
) -> None:
    (unit, seconds), (colour, dashes) = results.clock, line
    axes.plot(times / seconds, values, dashes, color=colour, label=label, marker="." if len(values) < 3 else None)
    axes.set_xlabel(f"time ({unit})")
    axes.grid(alpha=0.3)


def _hide_round_off(axes: Any, size: float) -> None:
    """Widens the axis, so that what is below this size lies flat."""
    low, high = axes.get_ylim()
    if high - low < 10 * size:
        axes.set_ylim(min(low, -10 * size) if low < 0 else low, max(high, 10 * size))


def _by_region(axes: Any, results: Results, name: str, round_off: float) -> None:
    series = results.series
    assert series is not None
    for region, line in _LINES.items():
        if f"{region}_{name}" in series:
            _over_time(axes, results, series.time, series[f"{region}_{name}"], style.REGIONS[region], line)
    axes.set_ylim(bottom=0)
    _hide_round_off(axes, round_off)
    axes.ticklabel_format(axis="y", scilimits=(-2, 4))


def norms(results: Results) -> Iterator[Picture]:
    if results.series is None:
        return
    figure = style.new_figure(14, 5.6)
    for row, (norm, word) in zip(figure.subplots(2, 5), _NORMS.items()):
        for axes, field in zip(row, style.SYMBOLS):
            _by_region(axes, results, f"{field}_{norm}", results.round_off[field])
            axes.set_ylabel(f"{word} {style.label(field)}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    caption = (
        "How large each field is. Above: its root mean square (r.m.s.), or L² norm. Below: its largest magnitude, or "
        "L∞ norm. Both are over the nodes and 40 levels."
    )
    if results.grown:
        caption += f" The mean flow grows until {results.when(results.grown)}, and till then u is mostly what it lacks."
    yield Picture("norms", caption, figure)

    figure = style.new_figure(8, 3.6)
    axes = figure.subplots()
    _by_region(axes, results, "divergence", results.round_off["vorticity"])
    axes.set_ylabel("mean of |∂u/∂x + ∂v/∂y| (1/s)")
    axes.legend()
    yield Picture("divergence", "The divergence: how fast the fluid spreads out or gathers on its level.", figure)


def errors(results: Results) -> Iterator[Picture]:
    if results.series is None or "nest" not in results.domains:
        return
    (times, shares), figure = nest_errors(results.path, at_snapshots=False), style.new_figure(11, 4)
    for axes, (norm, word) in zip(figure.subplots(1, 2), _NORMS.items()):
        # At the start the two agree to round-off, which would stretch the axis for nothing.
        values = {field: shares[f"error_{field}_{norm}"] for field in style.SYMBOLS}
        top = max(np.nanmax(each, initial=0) for each in values.values())
        for field, each in values.items():
            _over_time(
                axes, results, times, np.where(each > 1e-7 * top, each, np.nan) if top else each, style.TITLES[field]
            )
        axes.set(ylabel=f"{word} difference, over the parent's field", yscale="log" if top else "linear")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    caption = (
        "How far the nest lies from its parent. A finer nest should differ where it sees more than its parent can."
    )
    yield Picture("errors", caption, figure)


def at_points(results: Results) -> Iterator[Picture]:
    if (whole := results.points) is None:
        return
    data = whole.isel(z=0, point=slice(_MOST_POINTS), time=slice(-_MOST_STEPS, None))
    if "bottom" in data.coords:  # a point in shallow water may have nothing at the report's level
        levels = np.maximum(results.level, -data.bottom.values / 2)
        whole = open_run(results.path / folder.POINTS, levels).isel(time=slice(-_MOST_STEPS, None))
        columns = [whole.isel(z=number, point=number) for number in range(len(levels))]
    else:
        columns = [data.isel(point=number) for number in range(data.sizes["point"])]
    names = [str(column.point.values) for column in columns]
    stand_ins = {name: f"point {number}" for number, name in enumerate(names, 1)}
    if all(style.can_draw(name, _LONGEST_NAME) for name in names):
        stand_ins = {}
    # Matplotlib would leave out a name that begins with _, and take $ for mathematics.
    shown = [" " + stand_ins.get(name, name).replace("$", r"\$") for name in names]
    figure = style.new_figure(12, 7)
    for axes, field in zip(figure.subplots(3), data.data_vars):
        for column, name in zip(columns, shown):
            _over_time(axes, results, column.time, column[field], f"{name}, z = {float(column.z):.4g} m")
        axes.set_ylabel(f"{style.TITLES[str(field)]} ({style.UNITS[str(field)]})")
        _hide_round_off(axes, results.round_off[str(field)])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    key = "".join(f" {stand_in.capitalize()} is “{name}”." for name, stand_in in stand_ins.items())
    yield Picture(
        "points", f"Every step at the points of output.points; at most {_MOST_POINTS} are shown.{key}", figure
    )


def mode_figure(vertical: dict[str, Array], mean_flow: float) -> Any:
    """From z, buoyancy_frequency, shape_u, shape_w and speed, as in a run's file."""
    figure = style.new_figure(13, 4)
    profile, horizontal, upward, bars = figure.subplots(1, 4)
    z, speeds = vertical["z"] / 1e3, vertical["speed"]
    profile.plot(vertical["buoyancy_frequency"], z, "k", linewidth=1)
    profile.set(xlabel="N (1/s)", ylabel="z (km)", xlim=(0, 1.1 * vertical["buoyancy_frequency"].max()))
    profile.locator_params(axis="x", nbins=4)
    for axes, name, title in ((horizontal, "shape_u", "shape of u, v and φ"), (upward, "shape_w", "shape of w")):
        for mode, shape in enumerate(vertical[name][:_MOST_SHAPES]):
            axes.plot(shape, z, label=f"mode {mode}")
        axes.set(xlabel=title, ylabel="z (km)")
    figure.legend(*upward.get_legend_handles_labels(), loc="outside upper center", ncols=_MOST_SHAPES)
    for name, colour in (("subcritical", "teal"), ("critical", "gold"), ("supercritical", "sienna")):
        if chosen := [mode for mode in range(1, len(speeds)) if regime(speeds[mode], mean_flow) == name]:
            bars.bar(chosen, speeds[chosen], color=colour, label=name)
    bars.axhline(abs(mean_flow), color="k", linestyle="--", label="|mean flow|")
    bars.set(xlabel="mode", ylabel="wave speed (m/s)")
    bars.locator_params(axis="x", integer=True, min_n_ticks=1)
    bars.legend()
    return figure


def modes(results: Results) -> Iterator[Picture]:
    figure = mode_figure(results.vertical, results.facts["mean_flow"])
    where = ", at the greatest depth" * ("shallowest" in results.facts)
    caption = (
        f"The flow is a sum of fixed shapes in depth, the modes. Here are the stratification N that sets them{where}, the "
        "first shapes, and the speed of each mode's waves. A mode is subcritical if its waves can run against the mean flow."
    )
    yield Picture("modes", caption, figure)


def timings(results: Results) -> Iterator[Picture]:
    if not results.summary.get("ms_per_step_by_phase"):
        return
    figure = style.new_figure(11, 2.8)
    charts = {"wall_seconds_by_phase": "the whole run (s)", "ms_per_step_by_phase": "one step of the main domain (ms)"}
    for axes, (key, title) in zip(figure.subplots(1, 2), charts.items()):
        phases = dict(sorted(results.summary[key].items(), key=lambda item: item[1]))
        axes.bar_label(axes.barh(list(phases), list(phases.values()), color="slategray"), fmt="%.3g", padding=3)
        axes.set(xlabel=title, xmargin=0.15)
    yield Picture(
        "timings", "Where the computer's time went, since the run was last started. Exchange includes waiting.", figure
    )


def energy(results: Results) -> Iterator[Picture]:
    series = results.series
    for domain in ("main", "nest"):
        if series is None or f"{domain}_energy" not in series:
            continue
        by_mode, has_budget = series[f"{domain}_energy"].values.T, f"{domain}_residual" in series
        figure = style.new_figure(14 if has_budget else 7, 3.9)
        stack, *others = figure.subplots(1, 3 if has_budget else 1, squeeze=False)[0]
        layers = {f"mode {mode}": values for mode, values in enumerate(by_mode[:_MOST_SHAPES])}
        if len(by_mode) > _MOST_SHAPES:
            layers["higher"] = by_mode[_MOST_SHAPES:].sum(axis=0)
        if (ends := series.get(f"{domain}_end_energy")) is not None:
            layers |= {"mode 0": by_mode[0] - ends.values, "lid and bottom": ends.values}
        stack.stackplot(series.time / results.clock[1], list(layers.values()), labels=list(layers))
        stack.set(xlabel=f"time ({results.clock[0]})", ylabel="energy (m²/s²)")
        stack.legend(ncols=2, fontsize=9)
        if has_budget:
            losses, residual = others
            _over_time(
                losses, results, series.time, by_mode[:, 0].sum() - by_mode.sum(axis=0), "fall in energy", ("k", "-")
            )
            for term in ("flux_west", "flux_east", "flux_south", "flux_north", "dissipation", "conversion"):
                if series[f"{domain}_{term}"].any():
                    _over_time(
                        losses, results, series.time, series[f"{domain}_{term}"], term.replace("flux_", "out to the ")
                    )
            for term in f"{series.attrs.get('terms', '')} {series.attrs.get('processes', '')}".split():
                if term != "convection" or series[f"{domain}_{term}"].any():
                    _over_time(losses, results, series.time, series[f"{domain}_{term}"], term, (None, "--"))
            _over_time(residual, results, series.time, series[f"{domain}_residual"], "residual", ("k", "-"))
            for axes in others:
                _hide_round_off(axes, 1e-9 * by_mode.sum(axis=0).max())
            losses.set_ylabel("loss since the start (m²/s²)")
            residual.set_ylabel("residual (m²/s²)")
            losses.legend(fontsize=9)
        budget = (
            " In the middle is where it went; what feeds the flow counts as a negative loss. On the right is what that "
            "account leaves unexplained, which should be small beside the rest."
        )
        caption = f"The energy per kilogram in the {style.REGIONS[domain]}, by mode.{budget * has_budget}"
        yield Picture(f"energy-{domain}", caption, figure)
