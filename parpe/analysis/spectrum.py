"""`parpe modes`: the modes of a profile."""

import json
import math
from pathlib import Path
from typing import NamedTuple

from parpe.case.kinds import CAST
from parpe.case.settings import MAX_MODES
from parpe.errors import InputError
from parpe.readers.profiles.opening import profile_modes
from parpe.results import store
from parpe.vertical.modes import Modes, regime
from parpe.vertical.table import as_text, mode_table

_EARTH_ROTATION = 7.292115e-5  # 1/s
_MID_LATITUDE_CORIOLIS = 1e-4


class Question(NamedTuple):
    """The command's arguments."""

    profile: str
    depth: float
    mean_flow: float
    coriolis: float | None
    modes: int
    json: bool
    plot: Path | None
    cast: str | None
    extend: str | None


def describe_profile(asked: Question) -> tuple[str, list[str]]:
    """The text to print, and the warnings."""
    finite = math.isfinite(asked.mean_flow + (asked.coriolis or 0))
    if not (1e-6 < asked.depth < 1e9 and finite and 1 <= asked.modes <= MAX_MODES):
        raise InputError(
            f"--depth must be positive, --mean-flow and --coriolis finite, and --modes from 1 to {MAX_MODES}"
        )
    if asked.plot and asked.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot must end in .png, .pdf or .svg, not {asked.plot.name!r}")
    if asked.cast is not None and CAST.convert(asked.cast) is None:
        raise InputError(f"--cast must be {CAST.wanted}")
    modes, remarks, latitude = profile_modes(asked.profile, asked.depth, asked.modes, asked.cast, asked.extend)
    coriolis, reason = _coriolis(asked.coriolis, latitude)
    remarks.note(f"the radii are for f = {coriolis:.4g} 1/s, {reason}")
    if asked.plot:
        _draw(modes, asked.mean_flow, asked.plot)
    if not asked.json:
        table = as_text(*mode_table(modes.speeds, asked.mean_flow, coriolis))
        return "\n".join([*remarks.notes, "", table]), remarks.warnings
    speeds = modes.speeds[1:].tolist()
    facts = {
        "speeds": speeds, "deformation_radii": [speed / abs(coriolis) if coriolis else None for speed in speeds],
        "regimes": [regime(speed, asked.mean_flow) for speed in speeds], "coriolis": coriolis, "latitude": latitude,
        "notes": remarks.notes, "warnings": remarks.warnings,
    }  # fmt: skip
    return json.dumps(facts, indent=2), remarks.warnings


def _coriolis(given: float | None, latitude: float | None) -> tuple[float, str]:
    if given is not None:
        return given, "as --coriolis says"
    if latitude is None:
        return _MID_LATITUDE_CORIOLIS, "since the file gives no latitude; --coriolis sets another"
    place = f"{abs(latitude):.4g}°{'N' if latitude >= 0 else 'S'}"
    return 2 * _EARTH_ROTATION * math.sin(math.radians(latitude)), f"at the file's latitude, {place}"


def _draw(modes: Modes, mean_flow: float, path: Path) -> None:
    from parpe.analysis.curves import mode_figure

    z, shapes = modes.levels, modes.shapes(modes.levels)
    vertical = {
        "z": z,
        "speed": modes.speeds,
        "buoyancy_frequency": modes.frequency(z),
        "shape_u": shapes.u,
        "shape_w": shapes.w,
    }
    with store.replacing(path) as partial:
        mode_figure(vertical, mean_flow).savefig(partial, format=path.suffix[1:].lower())
