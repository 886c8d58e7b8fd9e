"""What a run says before its first step and after its last."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from parpe._version import __version__
from parpe.arrays import FIELDS, NAMES, UNITS
from parpe.case.resolved import ResolvedCase
from parpe.display import percent
from parpe.parallel import library
from parpe.planning.description import describe
from parpe.planning.stored_run import Stored
from parpe.results import overturning
from parpe.results.outcome import floats_in_words
from parpe.running.model import Model

_PAPER_CLAIMS = {"u": "1%", "v": "1%", "psi": "1%", "w": "10%", "phi": "none"}
_CLAIM = "the paper's claim"
_LEAST_SPEED = 1e-12  # m/s; a smaller change is round-off


def opening(model: Model, out: Path, stored: Stored | None) -> Iterator[str]:
    plan, layout, projection = model.plan, model.plan.layout, model.main.scheme.projection
    yield f"parpe {__version__}: {plan.case.name} → {out}"
    yield f"{'ranks':10}{layout.everyone.size} ({library.name()}): {layout.shape}"
    if projection and projection.krylov:
        yield f"{'pressure':10}PETSc KSP, {projection.krylov.description}"
    else:
        yield f"{'pressure':10}direct {'transform' if plan.grids['main'].is_plain else 'dissection'} solver, without PETSc"
    yield from describe(plan, model.schedule, layout.shape)
    if stored:
        yield f"{'start':10}from the checkpoint at t = {stored.time:g} s"
    elif model.removed_at_start > _LEAST_SPEED:
        yield (
            f"{'start':10}the depth-mean flow was changed by {model.removed_at_start:.3g} m/s r.m.s., so that it fits the "
            "sides and has no divergence"
        )


def closing(
    case: ResolvedCase, out: Path, summary: Mapping[str, Any], latest: Mapping[str, Any], on_the_tide: Sequence[str]
) -> Iterator[str]:
    """`latest` is the last record of the series, if this run wrote one."""
    if summary["status"] == "stopped":
        yield f"stopped at t = {summary['time']:g} s with a checkpoint, as {summary['reason']}; go on with --resume"
        return
    if latest:
        is_the_papers = case.name == "paper" or case.numerics.scheme == "split-upwind"
        yield from _sizes(latest, summary["figures"], is_the_papers)
        yield from _divergences(latest, summary["figures"]) if is_the_papers else ()
        yield from _corrections(latest, summary["figures"])
    yield from on_the_tide
    if "floats_afloat" in summary["figures"]:
        yield f"floats: {floats_in_words(summary['figures'])}"
    yield ""
    yield f"finished in {summary['wall_seconds']:.1f} s, {summary['ms_per_step']:.3g} ms a step; results in {out}"
    yield f"to see them: {report_command(out)}"


def report_command(out: Path) -> str:
    return f"parpe report {shlex.quote(str(out))}"


def _sizes(latest: Mapping[str, Any], tallies: Mapping[str, float], with_claims: bool) -> Iterator[str]:
    """The table of norms at the end and, with a nest, of its worst differences from its parent."""
    nested, norms = "error_u_l2" in latest, ("l2", "linf")
    yield ""
    yield f"{'':23}{'size at the end':36}{'relative error of the nest' * nested}".rstrip()
    of_errors = f"{'r.m.s.':11}{'largest':11}{_CLAIM * with_claims}"
    yield f"{'':23}{'r.m.s.':18}{'largest':18}{of_errors * nested}".rstrip()
    for name in FIELDS:
        line = f"{name:5}{NAMES[name]:18}"
        line += "".join(f"{latest[f'main_{name}_{norm}']:.3e} {UNITS[name]}".ljust(18) for norm in norms)
        if nested:
            errors = (tallies.get(f"error_{name}_{norm}") for norm in norms)
            line += "".join(f"{'not known' if error is None else percent(error):10} " for error in errors)
            line += _PAPER_CLAIMS[name] * with_claims
        yield line.rstrip()


def _divergences(latest: Mapping[str, Any], tallies: Mapping[str, float]) -> Iterator[str]:
    """The paper reports these."""
    regions = {"main": "main domain", "window": "its window on the nest", "nest": "nest"}
    means = (
        f"{latest[key]:.3e} ({name})" for region, name in regions.items() if (key := f"{region}_divergence") in latest
    )
    yield f"mean absolute divergence, 1/s: {', '.join(means)}"
    yield f"mode 0 keeps a divergence of at most {tallies['mode_0_divergence']:.1e} of |u|/Δx"


def _corrections(latest: Mapping[str, Any], tallies: Mapping[str, float]) -> Iterator[str]:
    if (change := tallies["inflow_correction"]) > _LEAST_SPEED:
        yield f"to let as much out as in, the flow at the sides was changed by at most {change:.2g} m/s"
    if overturning.COLUMNS in tallies:
        yield overturning.in_words(tallies)
        taken, left = float(latest["main_convection"]), float(latest["main_energy"].sum())
        yield f"that changed the main domain's mean energy by {-taken:+.3g} m²/s²; it is now {left:.3g} m²/s²"
