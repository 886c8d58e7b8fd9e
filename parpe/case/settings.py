"""Every setting, declared once with its kind, default, unit and meaning."""

import inspect
import json
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from datetime import datetime
from pathlib import Path
from typing import Any, NoReturn

from parpe.case.fields import FieldValue
from parpe.case.kinds import (
    CAST,
    DATE,
    EDGES,
    EXTENSION,
    FIELD,
    FIELD_OR_FILES,
    LONGITUDES,
    NOT_NEGATIVE,
    PATH,
    PATHS,
    POINTS,
    POSITIONS,
    POSITIVE,
    PROCESSES,
    REAL,
    SPAN,
    SWITCH,
    TIDES,
    UNIT,
    VECTORS,
    WAVE,
    Kind,
    choice,
    count,
    names,
    number,
)
from parpe.case.processes import Process

BOUNDARY_KINDS = sorted(path.stem for path in (Path(__file__).parents[1] / "boundary" / "kinds").glob("[a-z]*.py"))
DRAG_OF_A_REAL_SEA = 2.5e-3
NONLINEAR_ABSORBING_WIDTH = 24  # cells, in which an eddy must shrink before the matched terms begin
SIDES = ("west", "east", "south", "north")
_SIDE = choice(*BOUNDARY_KINDS, "wall", "periodic")
_AXES = ("x", "y", "z", "time")
MAX_MODES = 200
MAX_TRACERS, MAX_TRACER_LEVELS = 32, 400
MAX_INTERVALS = 1_000_000
MAX_STEPS = 1_000_000_000


def setting(kind: Kind, unit: str, meaning: str, default: Any = MISSING) -> Any:
    return field(default=default, metadata={"kind": kind, "unit": unit, "meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Domain:
    """The box and its grid. z points up and runs from -depth to 0. Give the lengths and counts, or longitudes and latitudes."""

    length_x: float = setting(POSITIVE, "m", "length from west to east")
    length_y: float = setting(POSITIVE, "m", "length from south to north")
    depth: float | None = setting(
        POSITIVE,
        "m",
        "from the rigid lid to a flat bottom. With `bottom` or `relief` it is optional: the greatest",
        None,
    )
    origin_x: float = setting(REAL, "m", "x of the west side", 0.0)
    origin_y: float = setting(REAL, "m", "y of the south side", 0.0)
    nx: int = setting(count(4, MAX_INTERVALS), "", "intervals in x; results are on nx + 1 nodes")
    ny: int = setting(count(4, MAX_INTERVALS), "", "intervals in y; results are on ny + 1 nodes")
    modes: int = setting(count(0, MAX_MODES), "", "the highest vertical mode", 5)
    land: FieldValue | None = setting(FIELD, "", "a formula in x and y that is positive on land", None)
    bottom: FieldValue | None = setting(FIELD, "m", "the water's depth, as a formula in x and y", None)
    relief: str | None = setting(
        PATH, "", "instead of `bottom`: a NetCDF file of the sea floor's height, or of an ocean model", None
    )
    relief_positive: str | None = setting(
        choice("up", "down"), "", "whether that file holds heights or depths; else it tells", None
    )
    min_depth: float | None = setting(POSITIVE, "m", "shallower water is land; else 1% of the greatest depth", None)
    smoothing: float | None = setting(
        NOT_NEGATIVE,
        "m",
        "standard deviation of a Gaussian filter; else one cell for `relief`, and none for `bottom`",
        None,
    )
    longitude: tuple[float, float] | None = setting(
        LONGITUDES, "degrees", "a geographic domain: its west and east edges", None
    )
    latitude: tuple[float, float] | None = setting(SPAN, "degrees", "its south and north edges", None)
    spacing: float | None = setting(POSITIVE, "m", "the size of its cells; lengths, origins, counts and f follow", None)


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The background state, and the terms of the equations."""

    mean_flow: float = setting(
        REAL, "m/s", "uniform flow along x, of either sign; over relief, that where the sea is deepest", 0.0
    )
    coriolis: float = setting(REAL, "1/s", "Coriolis parameter f, at y = 0", 0.0)
    beta: float = setting(REAL, "1/(m s)", "how f grows to the north: f = coriolis + beta * y", 0.0)
    density: float = setting(POSITIVE, "kg/m³", "turns a stress into an acceleration, and energy into watts", 1025.0)
    buoyancy_frequency: FieldValue | None = setting(FIELD, "1/s", "N, as a number or a formula in z", None)
    profile: str | None = setting(PATH, "", "instead of N: a profile's file, or `teos10` for a Pacific cast", None)
    nonlinear: bool = setting(
        SWITCH,
        "",
        "keep the advection by u, v and w; over relief or with a tide false, unless there is a mean flow",
        True,
    )
    cast: int | str | None = setting(CAST, "", "which profile of the file to use; else the first", None)
    extend: str | None = setting(EXTENSION, "", "how N goes on where the profile stops short of the depth", None)
    processes: tuple[Process, ...] | None = setting(
        PROCESSES, "", "further terms of the equations, as Python objects", None
    )
    surface_buoyancy: bool | None = setting(
        SWITCH,
        "",
        "let ψ be nonzero at the lid and the bottom; else only if the start, the sides or the forcing bring any",
        None,
    )


@dataclass(frozen=True, kw_only=True)
class Time:
    """The span of the run, which starts at t = 0."""

    end: float = setting(POSITIVE, "s", "the last time")
    steps: int | None = setting(
        count(1, MAX_STEPS), "", "number of equal steps, with output on the nearest; else a stable step is chosen", None
    )
    start: datetime | str | None = setting(
        DATE, "", "the date of t = 0; else a dated boundary file's first record", None
    )


@dataclass(frozen=True, kw_only=True)
class Numerics:
    """The discretisation."""

    scheme: str = setting(
        choice("high-order", "split-upwind"), "", "`split-upwind` is the paper's scheme, of first order", "high-order"
    )
    dissipation: float = setting(
        number("a number from 0 to 100", lambda value: 0 <= value <= 100), "",
        "strength of the high-order scheme's damping of the shortest waves", 1.0,
    )  # fmt: skip
    tracer_levels: int | None = setting(
        count(1, MAX_TRACER_LEVELS),
        "",
        "levels that hold the tracers; else 4 a mode and at least 20, and twice that if a tracer's setting depends on z",
        None,
    )


@dataclass(frozen=True, kw_only=True)
class Initial:
    """The state at t = 0, as formulas in x, y, z."""

    u: FieldValue = setting(FIELD, "m/s", "velocity along x, less the mean flow", 0.0)
    v: FieldValue = setting(FIELD, "m/s", "velocity along y", 0.0)
    psi: FieldValue = setting(FIELD, "m/s²", "buoyancy, less the background", 0.0)
    file: str | tuple[str, ...] | None = setting(PATHS, "", "instead of formulas: a NetCDF file, or several", None)
    variables: dict[str, str] | None = setting(
        names("u", "v", "psi", "temperature", "salinity", "geopotential", *_AXES),
        "",
        'the file\'s names for its fields and axes; "" makes a field zero',
        None,
    )
    totals: bool = setting(SWITCH, "", "the file's u includes the mean flow, and its psi the background", False)
    lid_buoyancy: float = setting(REAL, "m/s²", "with `totals`: the background's buoyancy at z = 0", 0.0)
    wave: dict[str, Any] | None = setting(WAVE, "", "add a plane wave of one mode to the formulas", None)
    balanced: bool = setting(SWITCH, "", "add the flow that balances psi and is at rest on the bottom", False)


@dataclass(frozen=True, kw_only=True)
class Boundary(Initial):
    """The condition at the four sides, and the state outside them as formulas in x, y, z, t."""

    kind: str = setting(choice(*BOUNDARY_KINDS), "", "the condition on open sides", "characteristic")
    west: str | None = setting(_SIDE, "", 'this side\'s own kind, or "wall" or "periodic"; else `kind`', None)
    east: str | None = setting(_SIDE, "", "the same for the east side", None)
    south: str | None = setting(_SIDE, "", "the same for the south side", None)
    north: str | None = setting(_SIDE, "", "the same for the north side", None)
    absorbing_width: int = setting(
        count(8, 200), "", f"cells of the absorbing layer; {NONLINEAR_ABSORBING_WIDTH} in a nonlinear run", 14
    )
    sponge_width: int = setting(count(4, 200), "", "cells of the sponge, which lies outside the domain", 10)
    sponge_rate: float | None = setting(POSITIVE, "1/s", "relaxation at its outer edge; else it suits mode 1", None)


@dataclass(frozen=True, kw_only=True)
class Forcing:
    """What drives the flow inside the domain: tendencies as formulas in x, y, z, t, and stresses in x, y, t."""

    u: FieldValue = setting(FIELD, "m/s²", "added to the rate of change of u", 0.0)
    v: FieldValue = setting(FIELD, "m/s²", "added to that of v", 0.0)
    psi: FieldValue = setting(FIELD, "m/s³", "added to that of psi; positive heats", 0.0)
    stress_x: FieldValue = setting(FIELD, "N/m²", "the wind's stress on the lid, along x", 0.0)
    stress_y: FieldValue = setting(FIELD, "N/m²", "the same along y", 0.0)
    mixed_layer: float = setting(POSITIVE, "m", "the stress is spread evenly over this depth", 50.0)
    file: str | tuple[str, ...] | None = setting(PATHS, "", "a NetCDF file with any of the five, or several", None)
    variables: dict[str, str] | None = setting(
        names("u", "v", "psi", "stress_x", "stress_y", "wind_x", "wind_y", *_AXES), "",
        'the file\'s names for those five, for the 10 m wind and for the axes; "" leaves one out', None,
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Mixing:
    """Friction and mixing. They act on the departures from the mean flow and from the background."""

    viscosity: float = setting(NOT_NEGATIVE, "m²/s", "horizontal, on u and v", 0.0)
    diffusivity: float = setting(NOT_NEGATIVE, "m²/s", "horizontal, on psi", 0.0)
    vertical_viscosity: float = setting(NOT_NEGATIVE, "m²/s", "on u and v, with free slip at the lid and bottom", 0.0)
    vertical_diffusivity: float = setting(
        NOT_NEGATIVE, "m²/s", "on psi; at the lid and bottom psi is 0, or with surface buoyancy its flux", 0.0
    )
    modal_damping: float = setting(NOT_NEGATIVE, "m²/s³", "A: a mode of the speed c decays at the rate A / c²", 0.0)
    drag: float = setting(NOT_NEGATIVE, "1/s", "the rate at which u and v decay", 0.0)
    bottom_drag: float = setting(
        number("a number from 0 to 1", lambda value: 0 <= value <= 1),
        "",
        f"C_d of a quadratic stress on the bottom; {DRAG_OF_A_REAL_SEA:g} in a nonlinear run of an ocean file with `relief`",
        0.0,
    )
    cooling: float = setting(NOT_NEGATIVE, "1/s", "the rate at which psi decays", 0.0)
    convection: bool = setting(SWITCH, "", "in a nonlinear high-order run, mix where a column has overturned", True)


@dataclass(frozen=True, kw_only=True)
class Tide:
    """The surface tide, whose current pushes the water up and down the slopes of the bottom."""

    period: float | None = setting(POSITIVE, "s", "of a tide with one frequency", None)
    constituents: tuple[str, ...] | None = setting(TIDES, "", "instead of `period`", None)
    transport: Any = setting(VECTORS, "m²/s", "amplitude of the current times the depth, far from the relief", None)
    phase: Any = setting(VECTORS, "degrees", "the transport goes as cos(ωt - phase); else 0", None)
    atlas: str | tuple[str, ...] | None = setting(
        PATHS, "", "instead of both: the files of EOT20, FES, GOT, HAMTIDE, OTIS or TPXO", None
    )
    also_fit: tuple[str, ...] | None = setting(
        TIDES, "", "further constituents to fit, which nothing drives; a nonlinear M2 makes M4", None
    )
    feedback: bool = setting(
        SWITCH, "", "let the waves, the start and the forcing add to mode 0's flow; true in a nonlinear run", False
    )


@dataclass(frozen=True, kw_only=True)
class Tracer:
    """What the water carries along, under a name of your own, as in `dye = { initial = "x > 0" }`. Formulas are in x, y, z, t."""

    initial: Any = setting(FIELD_OR_FILES, "", "its value at t = 0")
    boundary: Any = setting(FIELD_OR_FILES, "", "its value in the water that comes in through open sides", 0.0)
    source: Any = setting(FIELD_OR_FILES, "1/s", "added to its rate of change", 0.0)
    decay: Any = setting(FIELD_OR_FILES, "1/s", "the rate at which it decays", 0.0)
    units: str = setting(UNIT, "", "its unit in the results, to which files are converted", "1")


@dataclass(frozen=True, kw_only=True)
class Floats:
    """Particles that follow the flow in three dimensions."""

    positions: Any = setting(POSITIONS, "m", "where they start; x and y are in degrees if the domain is", None)
    file: str | None = setting(PATH, "", "instead of `positions`: a CSV file with the columns x, y and z", None)
    release: float = setting(NOT_NEGATIVE, "s", "when they start", 0.0)
    interval: float | None = setting(POSITIVE, "s", "time between their records; else as for series.nc", None)


@dataclass(frozen=True, kw_only=True)
class Nest:
    """An inner domain that takes its boundary data from the main one. Its edges snap to the main grid's nodes."""

    enabled: bool = setting(SWITCH, "", "false turns the nest off", True)
    x: tuple[float, float] | None = setting(EDGES, "m", "west and east edges; in degrees if the domain is", None)
    y: tuple[float, float] | None = setting(SPAN, "m", "south and north edges; likewise", None)
    refine: int = setting(count(1, 5), "", "nest intervals, and steps, to one of the main domain", 1)
    longitude: tuple[float, float] | None = setting(LONGITUDES, "degrees", "instead of x, in a geographic domain", None)
    latitude: tuple[float, float] | None = setting(SPAN, "degrees", "instead of y, in a geographic domain", None)


@dataclass(frozen=True, kw_only=True)
class Output:
    """What is stored. The start and the end always are."""

    interval: float | None = setting(POSITIVE, "s", "time between snapshots", None)
    checkpoint_interval: float | None = setting(POSITIVE, "s", "time between checkpoints", None)
    points: dict[str, tuple[float, float]] | None = setting(
        POINTS, "m", "where to store every step, as x and y; in degrees if the domain is", None
    )


TABLES: dict[str, Any] = {
    "domain": Domain, "physics": Physics, "time": Time, "numerics": Numerics,
    "initial": Initial, "boundary": Boundary, "forcing": Forcing, "mixing": Mixing, "tide": Tide, "floats": Floats,
    "nest": Nest, "output": Output,
}  # fmt: skip
LISTED = {**TABLES, "tracers.NAME": Tracer}  # in the help and the manual


def refuse_change(_: Any, name: str, __: Any) -> NoReturn:
    raise AttributeError(f'cannot set {name}; load_case(case, {{"TABLE.KEY": value}}) gives a changed copy of a case')


for _table in LISTED.values():
    _table.__setattr__ = refuse_change  # a frozen dataclass's own message names no way out


def sides_in_words(boundary: Mapping[str, Any]) -> str:
    """From the table [boundary]."""
    kinds = [boundary.get(side) or boundary["kind"] for side in SIDES]
    return f"{kinds[0]} boundaries" if len(set(kinds)) == 1 else ", ".join(map(" ".join, zip(SIDES, kinds)))


def default_text(declared: Field[Any]) -> str:
    """As TOML has it; or "required", or nothing for a setting that may be left out."""
    if declared.default is MISSING:
        return "required"
    return "" if declared.default is None else json.dumps(declared.default)


def listing() -> str:
    """All settings as plain text, for help at the prompt and in the shell."""
    lines = ["[parameters]  Names for use in formulas: numbers, or formulas in the names above them."]
    for name, table in LISTED.items():
        lines += ["", f"[{name}]  {inspect.getdoc(table)}"]
        for declared in fields(table):
            facts, default = declared.metadata, default_text(declared)
            words = facts["kind"].wanted if isinstance(declared.default, str) else ""
            details = (facts["unit"], words, default if default in ("", "required") else f"default {default}")
            remark = f" ({'; '.join(filter(None, details))})" if any(details) else ""
            lines.append(f"  {declared.name:22}{facts['meaning']}{remark}")
    return "\n".join(lines)
