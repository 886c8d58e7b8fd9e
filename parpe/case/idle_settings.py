"""Settings that were changed from their defaults, but cannot act in their case."""

from collections.abc import Iterator

from parpe.case.resolved import ResolvedCase
from parpe.case.settings import NONLINEAR_ABSORBING_WIDTH, SIDES, TABLES
from parpe.remarks import Remarks

_ON_THE_WAVES = ("diffusivity", "vertical_viscosity", "vertical_diffusivity", "modal_damping", "cooling")


def report_idle_settings(case: ResolvedCase, has_wind: bool, has_sea_water: bool, remarks: Remarks) -> None:
    for name, reason in _idle(case, has_wind, has_sea_water):
        table, key = name.split(".")
        if getattr(getattr(case, table), key) != TABLES[table].__dataclass_fields__[key].default:
            remarks.warn(f"{name} does nothing, since {reason}")
    if case.asks_for_convection and not case.physics.nonlinear:
        remarks.warn("mixing.convection does nothing, since the run is linear")


def _idle(case: ResolvedCase, has_wind: bool, has_sea_water: bool) -> Iterator[tuple[str, str]]:
    """Whatever their values, with the reason."""
    kinds = {*case.kinds, *[case.boundary.kind] * bool(case.nest)}
    if (
        "absorbing" not in kinds
        and case.has_own_absorbing_width
        and case.boundary.absorbing_width != NONLINEAR_ABSORBING_WIDTH
    ):
        yield "boundary.absorbing_width", 'no side is "absorbing"'
    if "sponge" not in kinds:
        yield from ((f"boundary.sponge_{key}", 'no side is a "sponge"') for key in ("width", "rate"))
    if case.boundary.kind not in kinds and all(getattr(case.boundary, side) for side in SIDES):
        yield "boundary.kind", "each side has a kind of its own"
    if case.numerics.scheme != "high-order":
        yield "numerics.dissipation", "it belongs to the high-order scheme"
    if not case.tracers:
        yield "numerics.tracer_levels", "there are no [tracers]"
    if not has_wind:
        yield "forcing.mixed_layer", "there is no wind"
    if not (has_wind or has_sea_water or case.tide):
        yield "physics.density", "there is no wind, no tide, and no file of temperature and salinity"
    if not case.domain.modes:
        yield from ((f"mixing.{key}", "it acts on modes 1 and above, and domain.modes is 0") for key in _ON_THE_WAVES)
    for name, fields in (("initial", case.initial_fields), ("boundary", case.boundary_fields)):
        table = getattr(case, name)
        if not table.totals:
            yield f"{name}.lid_buoyancy", f"{name}.totals is not set"
        if not table.file and fields[-1].is_zero:
            yield f"{name}.balanced", f"{name}.psi is zero"
