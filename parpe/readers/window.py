"""The part of a field that a domain needs; and for one on longitudes and latitudes, levels that reach its flat bottom."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.readers.axes import Axis
from parpe.readers.gridded import GriddedFiles
from parpe.readers.joining import GriddedVariable
from parpe.readers.limits import Findings
from parpe.readers.request import Request
from parpe.vertical.pseudo_height import pressure_at

MOST_VALUES = 100_000_000  # of one field in one record
_FILLED_LEVELS = 4  # between a file's deepest level and a bottom that lies far below it


class Mapped(Protocol):
    """A field with an x and a y among its axes."""

    name: str
    axes: dict[str, Axis]
    in_degrees: bool


def cut(field: Mapped, request: Request, refuse: Callable[[str], InputError], points: int, margin: float = 0.0) -> None:
    """Keeps of its x and y what covers the domain, and what there is of a `margin` in m and of so many `points` more.

    A file that was cut to the domain's box may stop short of it by one of its own cells.
    """
    needed, wanted = (request.spans(field.in_degrees, each) for each in (0.0, margin))
    for kind, (low, high) in needed.items():
        axis = field.axes[kind]
        positions = axis.positions
        slack = axis.slack + (np.median(np.diff(positions)) if len(positions) > 1 else -math.inf)
        if positions[0] > low + slack or positions[-1] < high - slack:
            what = {"x": "longitudes", "y": "latitudes"}[kind] if field.in_degrees else kind
            raise refuse(
                f"{field.name} covers {what} from {positions[0]:.6g} to {positions[-1]:.6g}, but the domain reaches "
                f"from {low:.6g} to {high:.6g}"
            )
        first, last = np.searchsorted(positions, wanted[kind])
        field.axes[kind] = axis.part(slice(max(first - points, 0), last + points))


def places_of(axes: dict[str, Axis]) -> dict[str, Array]:
    return {kind: axis.places for kind, axis in axes.items()}


class Window:
    """`longitudes`, `latitudes` and `z` rise, and `x` and `y` are its points on the map. The variable's axes are cut to them.

    With `to_its_floor`, it has the file's levels below the run's greatest depth too.
    """

    def __init__(self, files: GriddedFiles, variable: GriddedVariable, to_its_floor: bool = False) -> None:
        self._files, self.variable, request, axes = files, variable, files.request, variable.axes
        assert request.map_projection
        cut(variable, request, files.refuse, points=2)  # which a cubic reaches
        self.longitudes, self.latitudes = axes["x"].positions, axes["y"].positions
        depth = -axes["z"].positions[0] if to_its_floor else request.depth
        self.z = self._levels(depth) if variable.has_levels else axes["z"].positions
        if (size := len(self.z) * len(self.latitudes) * len(self.longitudes)) > MOST_VALUES:
            raise files.refuse(
                f"{variable.name} has {size} values a record within the domain; the limit is {MOST_VALUES}"
            )
        self.x, self.y = request.map_projection.on_the_map(self.longitudes, self.latitudes[:, None])

    @property
    def axes(self) -> tuple[Array, Array, Array]:
        return self.z, self.latitudes, self.longitudes

    def _levels(self, depth: float) -> Array:
        """The file's own above the bottom, and the bottom itself if the file goes on below it, or stops far short of it.

        Likewise the lid, if the file goes on above it.
        """
        axis = self.variable.axes["z"]
        within = axis.positions[(axis.positions >= -depth - axis.slack) & (axis.positions <= axis.slack)]
        if len(within) < 2 or 2 * axis.positions[-1] - axis.positions[-2] < -0.02 * depth:
            raise self._files.refuse(f"{self.variable.name} {self._too_few_levels(axis.positions, depth)}")
        reaches_above = within[-1] < -0.1 * (within[-1] - within[-2])
        axis = axis.part(slice(np.searchsorted(axis.positions, within[-1]) + 1 + reaches_above))
        z = axis.positions
        above = z[z >= -depth - axis.slack]
        gap, layer = above[0] + depth, above[1] - above[0]
        reaches_below = len(above) < len(z) and gap > 0.1 * layer
        self.variable.axes["z"] = axis.part(slice(len(z) - len(above) - reaches_below, None))
        if len(above) == len(z) and gap > layer:
            return np.append(np.linspace(-depth, above[0], _FILLED_LEVELS + 1)[:-1], np.minimum(above, 0))
        return np.clip(self.variable.axes["z"].positions, -depth, 0)

    def _too_few_levels(self, z: Array, depth: float) -> str:
        if not self._files.of_the_air:
            return f"has levels from {-z[-1]:g} to {-z[0]:g} m deep, which do not cover a depth of {depth:g} m"
        low, high, lid = pressure_at(np.array([z[0], z[-1], 0.0]), depth) / 100
        return (
            f"has levels from {low:.4g} to {high:.4g} hPa, which do not cover the air from 1000 hPa to the lid at "
            f"{lid:.4g} hPa. Download more levels, or lower domain.depth"
        )

    def read(self, record: int, findings: Findings | None = None) -> Array:
        """(level, latitude, longitude), with NaN where the file has no values."""
        return self.on_my_levels(self.on_its_levels(record, findings))

    def on_its_levels(self, record: int, findings: Findings | None = None) -> Array:
        """Those of the variable's axis, which may reach beyond the lid and the bottom."""
        return self.variable.read(record, np.arange(len(self.latitudes)), np.arange(len(self.longitudes)), findings)

    def on_my_levels(self, values: Array) -> Array:
        own = self.variable.axes["z"].positions
        if own[0] < self.z[0] and len(own) == len(self.z):
            values[0] += (self.z[0] - own[0]) / (own[1] - own[0]) * (values[1] - values[0])
        if own[-1] > 0 == self.z[-1]:
            values[-1] -= own[-1] / (own[-1] - own[-2]) * (values[-1] - values[-2])
        return np.concatenate([np.full((len(self.z) - len(own), *values.shape[1:]), np.nan), values])
