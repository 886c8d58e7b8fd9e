"""Settings that cannot go together."""

import math
from typing import TYPE_CHECKING

from parpe.arrays import PROGNOSTIC
from parpe.case.constituents import named_for
from parpe.case.settings import SIDES
from parpe.errors import InputError

if TYPE_CHECKING:
    from parpe.case.resolved import ResolvedCase

FILE_SETTINGS = ("variables", "totals", "lid_buoyancy")
PROFILE_SETTINGS = ("cast", "extend")
FORCED = (*PROGNOSTIC, "stress_x", "stress_y")
MAX_NODES_WITH_LAND = 25_000_000
MAX_MODES_OVER_RELIEF = 64  # each node holds a matrix of all pairs of them


def check_combinations(case: "ResolvedCase") -> None:
    for check in (_depth, _relief, _tide, _geography, _stratification, _grid, _files, _sides, _balance, _floats):
        check(case)
    if case.numerics.scheme != "high-order":
        for name in _beyond_the_paper(case) + ["mixing.convection"] * case.asks_for_convection:
            raise InputError(f'{name} needs numerics.scheme = "high-order", not "{case.numerics.scheme}"')


def _beyond_the_paper(case: "ResolvedCase") -> list[str]:
    asked = {
        "domain.longitude": case.domain.longitude,
        "domain.bottom": case.domain.bottom is not None,
        "domain.relief": case.domain.relief,
        "[tide]": case.tide,
        "[tracers]": case.tracers,
        "[floats]": case.floats,
        "physics.processes": case.physics.processes,
        "physics.surface_buoyancy": case.physics.surface_buoyancy,
        "physics.beta": case.physics.beta,
        "domain.land": case.domain.land is not None,
        **{f"forcing.{key}": getattr(case.forcing, key) for key in (*FORCED, "file")},
        **{f"mixing.{key}": value for key, value in vars(case.mixing).items() if key != "convection"},
        **{f'boundary.{side} = "{kind}"': kind in ("wall", "periodic") for side, kind in zip(SIDES, case.kinds)},
    }
    return [name for name, value in asked.items() if value]


def _depth(case: "ResolvedCase") -> None:
    box = case.domain
    if box.bottom is not None and box.relief:
        raise InputError("domain.bottom and domain.relief are both given; keep one")
    if box.relief_positive and not box.relief:
        raise InputError("domain.relief_positive describes a file, but domain.relief is not given")
    if box.bottom is None and not box.relief:
        if not box.depth:
            raise InputError("domain.depth is missing: that of a flat bottom. Or give domain.bottom or domain.relief")
        for key in (key for key in ("min_depth", "smoothing") if getattr(box, key) is not None):
            raise InputError(f"domain.{key} describes relief, but neither domain.bottom nor domain.relief is given")
    if (box.smoothing or 0) > max(box.length_x, box.length_y) / 4:
        raise InputError(f"domain.smoothing = {box.smoothing:g} m is more than a quarter of the domain's length")


def _relief(case: "ResolvedCase") -> None:
    if not case.has_relief:
        return
    box, physics = case.domain, case.physics
    names = {
        "domain.relief": box.relief,
        "domain.bottom": box.bottom is not None,
        "[tide]": case.tide,
        "domain.land": True,
    }
    name = next(name for name, is_given in names.items() if is_given)
    if physics.mean_flow and not physics.nonlinear:
        raise InputError(
            f"with {name}, physics.mean_flow and physics.nonlinear = false cannot go together: a flow that is led round "
            "relief or land advects as any other does. Leave physics.nonlinear out"
        )
    if box.modes > MAX_MODES_OVER_RELIEF:
        raise InputError(f"with {name}, domain.modes may be at most {MAX_MODES_OVER_RELIEF}, not {box.modes}")


def _tide(case: "ResolvedCase") -> None:
    if not (tide := case.tide):
        return
    if (tide.period is None) == (tide.constituents is None):
        raise InputError('give one of tide.period and tide.constituents, such as ["M2"]')
    if (tide.transport is None) == (tide.atlas is None):
        raise InputError("give one of tide.transport and tide.atlas")
    if not case.domain.modes:
        raise InputError("[tide] needs domain.modes = 1 or more, since mode 0 carries no internal wave")
    if tide.atlas and tide.phase:
        raise InputError("tide.atlas and tide.phase are both given, but an atlas has its own phases")
    if tide.atlas and not case.map_projection:
        raise InputError(
            "tide.atlas needs a geographic domain: give domain.longitude, domain.latitude and domain.spacing"
        )
    if tide.atlas and tide.period and not named_for(tide.period):
        raise InputError(f"tide.period = {tide.period:g} s is that of no constituent, so no atlas has it")
    names = tide.constituents or (named_for(tide.period or 0.0),)
    for key, given in (("transport", tide.transport), ("phase", tide.phase)):
        is_list = isinstance(given, tuple) and isinstance(given[0], tuple)
        if (is_list and len(given) != len(names)) or (isinstance(given, dict) and set(given) != set(names)):
            wanted = ", ".join(tide.constituents or ["tide.period"])
            raise InputError(f"tide.{key} must have one pair for all constituents, or one for each of {wanted}")


def _geography(case: "ResolvedCase") -> None:
    asked = {
        "physics.mean_flow over a flat bottom": case.physics.mean_flow and not case.has_relief,
        "a periodic side": "periodic" in case.kinds,
    }
    for name in (name for name, value in asked.items() if value and case.map_projection):
        raise InputError(f"domain.longitude and {name} cannot go together: on the map, f changes along x and y")


def _stratification(case: "ResolvedCase") -> None:
    physics = case.physics
    if case.map_projection and physics.buoyancy_frequency is None and not physics.profile:
        if physics.cast or not (case.initial.file or case.boundary.file):
            raise InputError(
                "give physics.buoyancy_frequency or physics.profile, or a file with temperature and salinity, or of the air"
            )
        return
    if (physics.buoyancy_frequency is None) == (physics.profile is None):
        raise InputError("give one of physics.buoyancy_frequency and physics.profile")
    if not physics.profile and (idle := [key for key in PROFILE_SETTINGS if getattr(physics, key)]):
        raise InputError(f"physics.{idle[0]} describes a profile, but physics.profile is not given")


def _grid(case: "ResolvedCase") -> None:
    box, refine = case.domain, case.nest.refine if case.nest else 1
    for axis in "xy":
        origin, length, intervals = (getattr(box, key + axis) for key in ("origin_", "length_", "n"))
        if abs(origin) > 1e9 * length / intervals:
            raise InputError(f"domain.origin_{axis} = {origin:g} m is so far out that round-off would distort the grid")
    in_nest = math.prod(refine * (last - first) for first, last in case.nest_nodes or ())
    has_coast = box.land is not None or box.longitude or case.has_relief
    if has_coast and (most := max(box.nx * box.ny, in_nest)) > MAX_NODES_WITH_LAND:
        raise InputError(
            f"relief, domain.land and domain.longitude work on grids of up to {MAX_NODES_WITH_LAND} cells, "
            f"and this one has {most}"
        )


def _files(case: "ResolvedCase") -> None:
    for name in ("initial", "boundary"):
        table = getattr(case, name)
        if table.file and (formulas := [key for key in (*PROGNOSTIC, "wave") if getattr(table, key) not in (0, None)]):
            raise InputError(f"{name}.file and {name}.{formulas[0]} are both given; keep one")
        if not table.file and (idle := [key for key in FILE_SETTINGS if getattr(table, key)]):
            raise InputError(f"{name}.{idle[0]} describes a file, but {name}.file is not given")
    if case.forcing.variables and not case.forcing.file:
        raise InputError("forcing.variables describes a file, but forcing.file is not given")


def _sides(case: "ResolvedCase") -> None:
    kinds, physics = dict(zip(SIDES, case.kinds)), case.physics
    for side, opposite in zip(SIDES, ("east", "west", "north", "south")):
        if kinds[side] == "periodic" != kinds[opposite]:
            raise InputError(f'boundary.{side} is "periodic", so boundary.{opposite} must be too')
    if physics.beta and kinds["south"] == "periodic":
        raise InputError(
            'physics.beta and boundary.south = "periodic" cannot go together: f would jump between north and south'
        )
    for side in ("west", "east") if physics.mean_flow else ():
        if kinds[side] == "wall":
            raise InputError(
                f'physics.mean_flow and boundary.{side} = "wall" cannot go together: it would cross the wall'
            )


def _floats(case: "ResolvedCase") -> None:
    if case.floats and (case.floats.positions is None) == (case.floats.file is None):
        raise InputError("give one of floats.positions and floats.file")


def _balance(case: "ResolvedCase") -> None:
    box, physics = case.domain, case.physics
    south, north = (physics.coriolis + physics.beta * y for y in (box.origin_y, box.origin_y + box.length_y))
    south, north = box.latitude or (south, north)
    for name in ("initial", "boundary"):
        table = getattr(case, name)
        if table.balanced and south * north <= 0:
            raise InputError(f"{name}.balanced needs rotation, but f is 0 in the domain; see physics.coriolis")
        if table.balanced and table.wave:
            raise InputError(f"{name}.balanced and {name}.wave cannot go together: a wave's psi is not in balance")
