"""Where and when a run is best looked at: the level of its maps, the line of its sections, and the snapshot."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from parpe.arrays import PROGNOSTIC, Array
from parpe.display import rounded
from parpe.vertical.sampling import running_integral

_LEVELS = 81
_SAMPLE = {"time": 5, "y": 25, "x": 25}
_LIVELY = 0.3  # of the greatest energy
_STRONG_AT_THE_LID = 0.7  # of the buoyancy's size on its best level


class Line(NamedTuple):
    """A vertical section runs `along` one axis, at the `node` of the axis `across` it."""

    along: str
    across: str
    node: int


def spread(size: int, most: int) -> Array:
    """At most so many indices, from the first to the last."""
    return np.unique(np.linspace(0, size - 1, most).round().astype(int))


def heights(z: Array, frequency: Array) -> Array:
    """Rising levels from the bottom to the lid. Like the modes' wiggles, they crowd where N is large."""
    phase = running_integral(frequency, z)
    stretched = 2 * phase / phase[-1] + 1 - z / z[0]
    inner = [rounded(each, 3) for each in np.interp(np.linspace(0, 3, _LEVELS)[1:-1], stretched, z)]
    return np.unique(np.clip([z[0], *inner, 0.0], z[0], 0.0))


def sample(columns: xr.Dataset) -> xr.Dataset:
    """u, v and ψ in a few columns at a few times, with zero where there is no water."""
    few = {axis: spread(columns.sizes[axis], most) for axis, most in _SAMPLE.items()}
    return columns[list(PROGNOSTIC)].isel(few).load().fillna(0.0)


def best_level(columns: xr.Dataset | None, vertical: Mapping[str, Array], round_off: Mapping[str, float]) -> float:
    """The highest at which both the velocity and the buoyancy are nearly at their best together.

    Neither alone will do: the velocity is often greatest at the lid, where ψ and w are zero.
    """
    bottom, frequency = float(vertical["z"][0]), vertical["buoyancy_frequency"]
    quarter = rounded(bottom / 4, 3)
    if columns is None:
        return quarter
    score = np.ones(columns.sizes["z"])
    for name, squares in (("u", columns.u**2 + columns.v**2), ("psi", columns.psi**2)):
        sizes = np.sqrt(squares.mean(list(_SAMPLE)).values)
        score *= sizes / sizes.max() if sizes.max() > round_off[name] else 1.0
    if frequency.max() < 1.5 * frequency.min() and np.interp(quarter, columns.z, score) >= score.max() / 3:
        return quarter  # without a pycnocline no level stands out, and this is the paper's
    return max(rounded(float(columns.z[score >= 0.95 * score.max()].max()), 2), bottom)


def is_strong_at_the_lid(columns: xr.Dataset, round_off: float) -> bool:
    """Whether the buoyancy is. Only a run with surface buoyancy has any there, and then its fronts are sharpest there."""
    sizes = np.sqrt((columns.psi**2).mean(list(_SAMPLE)).values)
    return bool(sizes[-1] > max(_STRONG_AT_THE_LID * sizes.max(), round_off))


def last_lively(energies: Array) -> int:
    """The last snapshot before most of the flow has left or died."""
    return int(np.flatnonzero(~(energies < _LIVELY * energies.max()))[-1])


def section_line(data: xr.Dataset, tides: xr.Dataset | None, facts: Mapping[str, Any]) -> Line:
    """From one map of the flow. Over a slope it runs downhill, and else along the longer side through the most energy."""
    fading = np.outer(np.hanning(data.sizes["y"]), np.hanning(data.sizes["x"]))  # keeps it away from the sides
    if "bottom" in data.coords and data.bottom.max() - data.bottom.min() > 1e-9 * facts["depth"]:
        return _downhill(data, tides, fading)
    energy = np.nan_to_num((data.u**2 + data.v**2 + (data.psi / facts["reference_frequency"]) ** 2).values)
    energy = np.minimum(4 * fading, 1) * energy if energy.any() else fading
    if np.ptp(data.y.values) > 1.5 * np.ptp(data.x.values):
        return Line("y", "x", int(energy.sum(axis=0).argmax()))
    return Line("x", "y", int(energy.sum(axis=1).argmax()))


def _downhill(data: xr.Dataset, tides: xr.Dataset | None, fading: Array) -> Line:
    """Where the tide makes most waves, or else where the bottom is steepest."""
    slopes = np.nan_to_num([data.bottom.differentiate(axis).values for axis in "xy"])
    strength = (
        np.hypot(*slopes) if tides is None else np.nan_to_num(tides.conversion.sum(("constituent", "mode")).values)
    )
    row, column = np.unravel_index((fading * gaussian_filter(strength, 2)).argmax(), strength.shape)
    slopes = gaussian_filter(np.abs(slopes), (0, 2, 2))
    is_along_x = slopes[0, row, column] >= slopes[1, row, column]
    return Line("x", "y", int(row)) if is_along_x else Line("y", "x", int(column))
