"""What a run says before its first step and after its last."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from parpe._version import __version__
from parpe.arrays import FIELDS, UNITS
from parpe.case.case import Case
from parpe.parallel import library
from parpe.planning.description import describe
from parpe.planning.stored_run import Stored
from parpe.results import overturning
from parpe.running.model import Model

_PAPER_CLAIMS = {"u": "1e-2", "v": "1e-2", "psi": "1e-2", "w": "1e-1", "phi": "none"}


def opening(model: Model, out: Path, stored: Stored | None) -> Iterator[str]:
    plan, layout, projection = model.plan, model.plan.layout, model.main.scheme.projection
    yield f"parpe {__version__}: {plan.case._name} → {out}"
    yield f"{'ranks':10}{layout.everyone.size} ({library.name()}): {layout.shape}"
    if projection and projection.krylov:
        yield f"{'pressure':10}PETSc KSP, {projection.krylov.description}"
    else:
        yield f"{'pressure':10}direct {'transform' if plan.grids['main'].is_plain else 'sparse'} solver, without PETSc"
    yield from describe(plan, model.schedule, layout.shape)
    if stored:
        yield f"{'start':10}from the checkpoint at t = {stored.time:g} s"
    else:
        yield f"{'start':10}projecting mode 0 on its boundary conditions removed {model.removed_at_start:.3g} m/s r.m.s."


def closing(
    case: Case, out: Path, summary: Mapping[str, Any], latest: Mapping[str, Any], on_the_tide: Sequence[str]
) -> Iterator[str]:
    """`latest` is the last record of the series, if this run wrote one."""
    if summary["status"] == "stopped":
        yield f"stopped at t = {summary['time']:g} s with a checkpoint, as {summary['reason']}; go on with --resume"
        return
    if latest:
        yield from _norms(latest, summary["figures"], case._name == "paper" or case.numerics.scheme == "split-upwind")
    yield from on_the_tide
    yield f"finished in {summary['wall_seconds']:.1f} s, {summary['ms_per_step']:.3g} ms a step; results in {out}"


def _norms(latest: Mapping[str, Any], tallies: Mapping[str, float], with_claims: bool) -> Iterator[str]:
    """The table of norms at the end and, with a nest, of its worst errors at the snapshots."""
    nested = "error_u_l2" in latest
    yield ""
    yield f"{'':14}{'norms at the end':22}" + "nest against parent, worst snapshot" * nested
    yield (
        f"{'':14}{'L2':11}{'Linf':11}"
        + f"{'L2':11}{'Linf':11}" * nested
        + "the paper's claim" * (nested and with_claims)
    )
    for name in FIELDS:
        line = f"{name:5}{UNITS[name]:9}" + "".join(
            f"{latest[f'main_{name}_{norm}']:<11.3e}" for norm in ("l2", "linf")
        )
        if nested:
            errors = (tallies.get(f"error_{name}_{norm}", float("nan")) for norm in ("l2", "linf"))
            line += "".join(f"{error:<11.2e}" for error in errors) + _PAPER_CLAIMS[name] * with_claims
        yield line.rstrip()
    regions = {"main": "main domain", "window": "its window on the nest", "nest": "nest"}
    means = (
        f"{latest[key]:.3e} ({name})" for region, name in regions.items() if (key := f"{region}_divergence") in latest
    )
    yield f"mean absolute divergence, 1/s: {', '.join(means)}"
    yield f"mode 0 keeps a divergence of at most {tallies['mode_0_divergence']:.1e} of |u|/Δx"
    if tallies["inflow_correction"] > 1e-12:
        yield f"its net inflow was corrected by at most {tallies['inflow_correction']:.2g} m/s all round the sides"
    if overturning.COLUMNS in tallies:
        yield overturning.in_words(tallies)
        taken, left = float(latest["main_convection"]), float(latest["main_energy"].sum())
        yield f"that changed the main domain's mean energy by {-taken:+.3g} m²/s²; it is now {left:.3g} m²/s²"
