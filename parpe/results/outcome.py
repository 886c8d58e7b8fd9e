"""What came of a run, in words, from its summary.json."""

from collections.abc import Iterator, Mapping
from typing import Any

from parpe.arrays import PROGNOSTIC
from parpe.display import Row, duration, percent
from parpe.results import overturning
from parpe.results.tide_budget import in_watts


def floats_in_words(figures: Mapping[str, float]) -> str:
    return "{floats_afloat:.0f} afloat, {floats_left:.0f} left the domain, {floats_stranded:.0f} stranded".format(
        **figures
    )


def findings(summary: Mapping[str, Any]) -> Iterator[Row]:
    if not (figures := summary.get("figures")):
        return
    if errors := [figures[key] for name in PROGNOSTIC if (key := f"error_{name}_l2") in figures]:
        yield (
            "nest",
            f"its u, v and buoyancy differ from its parent's by up to {percent(max(errors))}, as a root mean square",
        )
    if "tide_conversion" in figures:
        gained, out, lost, growth = (
            in_watts(figures[f"tide_{name}"]) for name in ("conversion", "outflow", "losses", "growth")
        )
        yield (
            "internal tide",
            f"the waves gain {gained} from the tide; {out} leaves, {lost} is lost, and {growth} still builds them up",
        )
    if "floats_afloat" in figures:
        yield "floats", floats_in_words(figures)
    if overturning.COLUMNS in figures:
        yield "convection", overturning.in_words(figures)
    yield "cost", (
        f"{summary['steps']} steps of {summary['dt']:.4g} s; {duration(summary['wall_seconds'])} on "
        f"{summary['ranks']} process{'es' * (summary['ranks'] > 1)} since the run was last started"
    )  # fmt: skip
