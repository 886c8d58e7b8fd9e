"""`parpe modes`: the modes of a profile."""

import json
import math
from pathlib import Path

from parpe.case.settings import MAX_MODES
from parpe.errors import InputError
from parpe.io import store
from parpe.io.profiles import profile_modes
from parpe.vertical.modes import Modes, regime
from parpe.vertical.table import as_text, mode_table


def describe_profile(
    profile: str, depth: float, mean_flow: float, coriolis: float, highest: int, as_json: bool, plot: Path | None
) -> tuple[str, list[str]]:
    """The text to print, and the warnings."""
    if not (1e-6 < depth < 1e9 and math.isfinite(mean_flow + coriolis) and 1 <= highest <= MAX_MODES):
        raise InputError(
            f"--depth must be positive, --mean-flow and --coriolis finite, and --modes from 1 to {MAX_MODES}"
        )
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot must end in .png, .pdf or .svg, not {plot.name!r}")
    modes, notes, warnings = profile_modes(profile, depth, highest)
    if plot:
        _draw(modes, mean_flow, plot)
    if not as_json:
        table = as_text(*mode_table(modes.speeds, mean_flow, coriolis))
        return "\n".join([*notes, f"the radii are for f = {coriolis:g} 1/s", "", table]), warnings
    speeds = modes.speeds[1:].tolist()
    facts = {
        "speeds": speeds, "deformation_radii": [speed / abs(coriolis) if coriolis else None for speed in speeds],
        "regimes": [regime(speed, mean_flow) for speed in speeds], "notes": notes,
    }  # fmt: skip
    return json.dumps(facts, indent=2), warnings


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
