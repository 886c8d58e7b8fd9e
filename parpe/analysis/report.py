"""One self-contained HTML page on a run, and its figures as files."""

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import matplotlib.style

from parpe.analysis import curves, maps, relief, style, tides, volumes
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.case.combinations import FORCED
from parpe.case.settings import sides_in_words
from parpe.results import overturning, store
from parpe.vertical.table import mode_table

_SECTIONS = {
    "The internal tide": (tides.conversion_and_flux,),
    "The sea floor": (relief.sections,),
    "Points": (curves.at_points,),
    "The flow": (maps.animation, maps.contours, volumes.views),
    "Nest against parent": (maps.nest_beside_parent, curves.errors),
    "Norms": (curves.norms,),
    "Energy": (curves.energy,),
    "Modes": (curves.modes,),
    "Timings": (curves.timings,),
}
_OUTCOMES = {"finished": "Finished", "stopped": "Stopped early", "blew-up": "Blew up", "failed": "Failed"}
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #1c2530 }
h1, p, td { overflow-wrap: anywhere } h2 { border-bottom: 1px solid #ccd; margin-top: 2.5rem }
img { max-width: 100% } figure { margin: 1.5rem 0 } figcaption { color: #556 } nav a { margin-right: 1rem }
table { border-collapse: collapse; margin: 1rem 0 } th, td { text-align: left; padding: .15rem 1.4rem .15rem 0 }
th { border-bottom: 1px solid #ccd } pre { background: #f4f5f7; padding: 1rem; white-space: pre-wrap }
.outcome { padding: .6rem 1rem; background: #fdf0dd } .finished { background: #e4f3e6 }
"""


def write_report(path: Path, level: float | None = None) -> Path:
    results = Results(path, level)
    figures, title = results.path / "figures", f"parpe: {results.summary.get('name', results.path.resolve().name)}"
    with store.writing(figures):
        figures.mkdir(exist_ok=True)
    sections = {}
    with matplotlib.style.context("default"):
        for heading, makers in _SECTIONS.items():
            if pictures := [_embed(picture, figures) for make in makers for picture in make(results)]:
                sections[heading] = "\n".join(pictures)
    if results.tides:
        sections["The internal tide"] += "".join(_table(*each) for each in tides.tables(results))
    beta = results.facts.get("beta", 0.0)
    coriolis = results.facts["coriolis"] + beta * results.middle_y
    sections["Modes"] += _table(*mode_table(results.vertical["speed"], results.facts["mean_flow"], coriolis, beta))
    sections["The case"] = f"<pre>{escape(results.facts['case'])}</pre>"
    page = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style></head><body>',
        f"<h1>{escape(title)}</h1>",
        *_opening(results),
        f"<nav>{''.join(f'<a href=#s{number}>{heading}</a>' for number, heading in enumerate(sections))}</nav>",
        *(f"<h2 id=s{number}>{heading}</h2>\n{body}" for number, (heading, body) in enumerate(sections.items())),
        "</body></html>\n",
    ]
    store.write_text(results.path / "report.html", "\n".join(page))
    return results.path / "report.html"


def _embed(picture: Picture, figures: Path) -> str:
    image, kind = io.BytesIO(), "gif" if isinstance(picture.content, list) else "png"
    if kind == "gif":
        first, *rest = picture.content
        first.save(image, kind, save_all=True, append_images=rest, duration=max(4000 // len(rest), 120), loop=0)
    else:
        picture.content.savefig(image, format=kind)
    with store.replacing(figures / f"{picture.name}.{kind}") as partial:
        partial.write_bytes(image.getvalue())
    source, caption = base64.b64encode(image.getvalue()).decode(), escape(picture.caption)
    tag = f'<img alt="{picture.name}" src="data:image/{kind};base64,{source}">'
    return f"<figure>{tag}<figcaption>{caption}</figcaption></figure>"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line('th', header) * bool(header)}{''.join(line('td', row) for row in rows)}</table>"


def _opening(results: Results) -> Iterator[str]:
    summary, series = results.summary, results.series
    status = summary.get("status")
    reached = summary["time"] if status in _OUTCOMES else 0.0 if series is None else float(series.time[-1])
    outcome = (
        f"{_OUTCOMES.get(str(status), 'Unfinished')} at {style.hours(reached)} ({reached:g} of "
        f"{results.case['time']['end']:g} s){': ' + summary['reason'] if summary.get('reason') else ''}."
    )
    yield f'<p class="outcome{" finished" * (status == "finished")}">{escape(outcome)}</p>'
    yield _table((), _facts(results))
    if series is not None:
        yield _table(*_norms(series.isel(time=-1), summary.get("figures", {})))


def _facts(results: Results) -> Iterator[tuple[str, str]]:
    case, summary = results.case, results.summary
    yield "folder", str(results.path.resolve())
    for name, data in results.domains.items():
        spans = ", ".join(
            f"{axis} from {data[axis].values[0] / 1e3:g} to {data[axis].values[-1] / 1e3:g} km" for axis in "xy"
        )
        yield style.REGIONS[name], f"{data.sizes['x'] - 1} × {data.sizes['y'] - 1} cells; {spans}"
    if "longitude" in case["domain"]:
        edges = (
            f"{key}s {case['domain'][key][0]:g} to {case['domain'][key][1]:g}" for key in ("longitude", "latitude")
        )
        yield "place", f"within {' and '.join(edges)}; u and v run along the map's axes, and land is grey"
    physics = case["physics"]
    yield "physics", (
        f"{'non' * physics['nonlinear']}linear; "
        f"{'greatest ' * ('shallowest' in results.facts)}depth {results.facts['depth']:g} m; "
        f"modes 0 to {case['domain']['modes']}; "
        f"mean flow {physics['mean_flow']:g} m/s; f = {results.facts['coriolis']:g} 1/s"
        + f" at y = 0; β = {results.facts.get('beta', 0):g} 1/(m s)" * ("beta" in results.facts)
    )  # fmt: skip
    yield "method", f"{case['numerics']['scheme']} scheme, {sides_in_words(case['boundary'])}"
    if "land" in case["domain"]:
        yield "land", f"grey in the maps; where {case['domain']['land']} is positive"
    if bottom := [
        f"{key} = {case['domain'][key]}"
        for key in ("bottom", "relief", "min_depth", "smoothing")
        if key in case["domain"]
    ]:
        yield "bottom", "; ".join(bottom)
    if "tide" in case:
        yield "tide", "; ".join(f"{key} = {value}" for key, value in case["tide"].items())
    if forcing := [
        f"{key} = {value}" for key, value in case.get("forcing", {}).items() if value and key in (*FORCED, "file")
    ]:
        yield "forcing", "; ".join(forcing)
    if mixing := [
        f"{key} = {value:g}" for key, value in case.get("mixing", {}).items() if value and key != "convection"
    ]:
        yield "mixing", "; ".join(mixing)
    if results.series is not None and "processes" in results.series.attrs:
        yield "processes", ", ".join(results.series.attrs["processes"].split())
    if "start" in results.facts:
        yield (
            "date of t = 0",
            f"{results.facts['start']}, in the {results.facts.get('calendar', 'proleptic_gregorian')} calendar",
        )
    if summary:
        parts = {"mode groups": summary["mode_groups"], "strips": summary["strips"], "panels": summary.get("panels", 1)}
        yield "machine", (
            f"{' × '.join(map(str, parts.values()))} ranks as {' × '.join(parts)} ({summary['mpi']}); "
            f"{summary['pressure_solver']} pressure solver; parpe {summary['parpe_version']}"
        )  # fmt: skip
    if figures := summary.get("figures"):
        yield "cost", (
            f"{summary['steps']} steps of {summary['dt']:.4g} s, {summary['ms_per_step']:.3g} ms each; "
            f"{summary['wall_seconds']:.1f} s since the last start"
        )  # fmt: skip
        yield "mode 0", (
            f"the first projection removed {figures['removed_at_start']:.3g} m/s; divergence at most "
            f"{figures['mode_0_divergence']:.1e} of |u|/Δx; "
            f"net inflow corrected by at most {figures['inflow_correction']:.2g} m/s"
        )  # fmt: skip
        if overturning.COLUMNS in figures:
            yield "convection", overturning.in_words(figures)
    for kind in ("note", "warning"):
        yield from ((kind, text) for text in summary.get(f"{kind}s", ()))


def _norms(last: Any, worst: dict[str, float]) -> tuple[list[str], list[list[str]]]:
    nested = "error_u_l2" in worst
    header = ["", "L² at the end", "L∞ at the end", *["worst nest error, L²", "worst nest error, L∞"] * nested]
    rows = [
        [style.label(field), *(f"{float(last[f'main_{field}_{norm}']):.4g}" for norm in ("l2", "linf"))]
        + [f"{worst.get(f'error_{field}_{norm}', float('nan')):.1e}" for norm in ("l2", "linf") if nested]
        for field in style.SYMBOLS
    ]
    return header, rows
