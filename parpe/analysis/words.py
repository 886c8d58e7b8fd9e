"""What the report says in words and tables: first what happened, and last the details."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape

from parpe.analysis import style
from parpe.analysis.results import Results
from parpe.case.digest import AT_REST, digest
from parpe.display import Row, duration, html_table, percent
from parpe.results.outcome import findings
from parpe.vertical.table import mode_table

_OUTCOMES = {"finished": "Finished", "stopped": "Stopped early", "blew-up": "Blew up", "failed": "Failed"}
_NEXT = {
    "stopped": "Run it again with --resume to go on.",
    "failed": "What was stored is shown below. Once the cause is mended, --resume goes on.",
    "blew-up": "The first picture shows where it began. Look there for a feature that the grid or the step cannot follow.",
    "running": "It is still running, or it was killed; --resume goes on from its last checkpoint.",
}
_CAUSES = {
    "start": "its start", "outside": "what enters at the sides", "forcing": "the forcing", "tide": "the tide",
    "processes": "its processes",
}  # fmt: skip


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return f'<div class="{"wide" if header else "facts"}">{html_table(header, rows)}</div>'


def note(text: str) -> str:
    return f'<p class="caption">{escape(text)}</p>'


def opening(results: Results) -> str:
    summary = results.summary
    status = summary["status"] if summary.get("status") in _OUTCOMES else "running"
    parts = [f'<p class="outcome {status}">{escape(_outcome(results, status))}</p>']
    if warnings := summary.get("warnings"):
        items = "".join(f"<li>{escape(text)}</li>" for text in warnings)
        parts.append(
            f'<div class="warnings"><p><strong>Warnings.</strong> The answer may suffer from these:</p><ul>{items}</ul></div>'
        )
    if figures := summary.get("figures"):
        summary = summary | {"figures": figures | results.worst_nest_errors}
    found = dict(findings(summary))
    if "internal tide" in found and (caveat := beside_the_tide(results)):
        found["internal tide"] += f". {caveat}"
    return "\n".join([*parts, table((), [*_in_brief(results), *found.items()])])


def beside_the_tide(results: Results) -> str:
    """What to know of the tide's budget where the tide is not all that drives the run. Else empty."""
    others = [words for label, words in _causes(results).items() if label != "tide"]
    others += ["the mean flow"] * bool(results.facts["mean_flow"])
    return bool(others) * (
        f"The losses and the growth are those of the whole flow, eddies included: this run is also driven by "
        f"{' and '.join(others)}."
    )


def _causes(results: Results) -> dict[str, str]:
    rows = dict(digest(results.case))
    return {label: words for label, words in _CAUSES.items() if rows.get(label, AT_REST) != AT_REST}


def _outcome(results: Results, status: str) -> str:
    summary, series, end = results.summary, results.series, results.case["time"]["end"]
    reached = summary["time"] if status in _OUTCOMES else 0.0 if series is None else float(series.time[-1])
    how_far = f"{_OUTCOMES.get(status, 'Unfinished')} at t = {duration(reached, end)}"
    if status == "finished":
        return f"{how_far}." if summary.get("warnings") else f"{how_far}, with no warnings."
    reason = f": {summary['reason']}" if summary.get("reason") else ""
    return f"{how_far} of {duration(end)}{reason}. {_NEXT[status]}"


def _in_brief(results: Results) -> Iterator[Row]:
    rows = dict(digest(results.case))
    yield "case", f"{rows['domain']}; modes {rows['modes']}; {rows['sides']}"
    if results.is_air:
        yield "air", (
            "dry and Boussinesq, without moisture, radiation or the fall of density with height. z is the pseudo-height, with "
            "1000 hPa on the bottom; φ is the geopotential's anomaly, and a ψ of 0.033 m/s² is 1 K of potential temperature"
        )  # fmt: skip
    if results.series is not None and "main_end_energy" in results.series:
        yield "surface buoyancy", "on: besides the modes, ψ has a term for the lid and one for the bottom"
    if results.grown:
        yield "mean flow", (
            f"grows from rest, so u, the departure from it, starts at {style.number(-results.facts['mean_flow'])} m/s. "
            f"The snapshots before {results.when(results.grown)} set no colour scale"
        )  # fmt: skip
    driven = [*_causes(results).values(), *["the mean flow"] * bool(results.grown)]
    yield "driven by", " and ".join(driven) or "nothing: it starts at rest, and has no forcing, tide or boundary data"


def modes(results: Results) -> str:
    beta = results.facts.get("beta", 0.0)
    coriolis = results.facts["coriolis"] + beta * results.middle_y
    return table(*mode_table(results.vertical["speed"], results.facts["mean_flow"], coriolis, beta))


def sizes(results: Results) -> str:
    if results.series is None:
        return ""
    last, worst = results.series.isel(time=-1), results.worst_nest_errors
    norms = {"l2": "r.m.s.", "linf": "largest"}
    header = ["field", *(f"{word} at the end" for word in norms.values())]
    header += [f"relative error of the nest, {word}" for word in norms.values() if worst]
    rows = [
        [style.TITLES[field]]
        + [f"{float(last[f'main_{field}_{norm}']):.4g} {style.UNITS[field]}" for norm in norms]
        + [percent(worst[key]) if (key := f"error_{field}_{norm}") in worst else "not known" for norm in norms if worst]
        for field in style.SYMBOLS
    ]
    meaning = (
        "The nest's error is its difference from its parent, as a share of the parent's field, at the worst snapshot."
    )
    return table(header, rows) + note(meaning) * bool(worst)


def details(results: Results) -> str:
    settings = f"<details><summary>Every setting</summary><pre>{escape(results.facts['case'])}</pre></details>"
    return table((), [*digest(results.case), *_as_it_was_run(results)]) + settings


def _as_it_was_run(results: Results) -> Iterator[Row]:
    summary, facts = results.summary, results.facts
    for name, data in results.domains.items():
        spans = (f"{axis} from {data[axis].values[0] / 1e3:g} to {data[axis].values[-1] / 1e3:g} km" for axis in "xy")
        yield (
            f"grid of the {style.REGIONS[name]}",
            f"{data.sizes['x'] - 1} × {data.sizes['y'] - 1} cells; {', '.join(spans)}",
        )
    if "start" in facts:
        yield "date of t = 0", f"{facts['start']}, in the {facts.get('calendar', 'proleptic_gregorian')} calendar"
    yield "folder", str(results.path.resolve())
    if summary:
        parts = {"mode groups": summary["mode_groups"], "strips": summary["strips"], "panels": summary.get("panels", 1)}
        yield "machine", (
            f"{' × '.join(map(str, parts.values()))} ranks as {' × '.join(parts)} ({summary['mpi']}); "
            f"{summary['pressure_solver']} pressure solver; parpe {summary['parpe_version']}"
        )  # fmt: skip
    if figures := summary.get("figures"):
        yield "depth-mean flow", (
            f"changed by {figures['removed_at_start']:.3g} m/s at the start, and by at most "
            f"{figures['inflow_correction']:.2g} m/s at the sides, to fit the rigid lid; its divergence stays "
            f"under {figures['mode_0_divergence']:.1e} of |u|/Δx"
        )  # fmt: skip
    yield from (("note", text) for text in summary.get("notes", ()))
