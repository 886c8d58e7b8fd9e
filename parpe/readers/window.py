"""The part of a field on longitudes and latitudes that a domain needs, on levels that reach its flat bottom."""

import numpy as np

from parpe.arrays import Array
from parpe.case.place import Place, Rectangle
from parpe.readers.gridded import Axis, GriddedFiles, GriddedVariable

MOST_VALUES = 100_000_000  # of one field in one record
_MARGIN = 2  # points beyond the domain, which a cubic reaches
_FILLED_LEVELS = 4  # between a file's deepest level and a bottom that lies far below it


class Window:
    """`longitudes`, `latitudes` and `z` rise. The variable's own axes are cut to them."""

    def __init__(
        self, files: GriddedFiles, variable: GriddedVariable, place: Place, extent: Rectangle, depth: float | None
    ) -> None:
        """`depth` is None for a field on the lid."""
        self._files, self.variable, axes = files, variable, variable.axes
        west, east, south, north = extent
        longitudes, latitudes = place.on_the_globe(
            *np.meshgrid(np.linspace(west, east, 101), np.linspace(south, north, 101))
        )
        axes["x"] = self._around("longitudes", turned(axes["x"], place.middle[0]), longitudes)
        axes["y"] = self._around("latitudes", axes["y"], latitudes)
        self.longitudes, self.latitudes = axes["x"].positions, axes["y"].positions
        self.z = axes["z"].positions if depth is None else self._levels(depth)
        if (size := len(self.z) * len(self.latitudes) * len(self.longitudes)) > MOST_VALUES:
            raise files.refuse(
                f"{variable.name} has {size} values a record within the domain; the limit is {MOST_VALUES}"
            )
        x, y = place.on_the_map(self.longitudes, self.latitudes[:, None])
        self.x, self.y = x, y
        self.is_inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        if not self.is_inside.any():  # the domain lies within one of the file's cells
            self.is_inside[:] = True

    def _around(self, what: str, axis: Axis, needed: Array) -> Axis:
        """A file that was cut to the domain's box may stop short of it by one of its own cells."""
        positions, low, high = axis.positions, needed.min(), needed.max()
        slack = axis.slack + (np.diff(positions).min() if len(positions) > 1 else 0.0)
        if len(positions) < 2 or positions[0] > low + slack or positions[-1] < high - slack:
            raise self._files.refuse(
                f"{self.variable.name} covers {what} from {positions[0]:.6g} to {positions[-1]:.6g}, but the domain reaches "
                f"from {low:.6g} to {high:.6g}"
            )
        first, last = np.searchsorted(positions, [low, high])
        return axis.part(slice(max(first - _MARGIN, 0), last + _MARGIN))

    def _levels(self, depth: float) -> Array:
        """The file's own above the bottom, and the bottom itself if the file goes on below it, or stops far short of it."""
        axis, name = self.variable.axes["z"], self.variable.name
        z = axis.positions
        above = z[z >= -depth - axis.slack]
        if len(above) < 2 or z[-1] + (z[-1] - z[-2]) < -0.02 * depth:
            raise self._files.refuse(
                f"{name} has levels from {-z[-1]:g} to {-z[0]:g} m deep, which do not cover a depth of {depth:g} m"
            )
        gap, layer = above[0] + depth, above[1] - above[0]
        reaches_below = len(above) < len(z) and gap > 0.1 * layer
        self.variable.axes["z"] = axis.part(slice(len(z) - len(above) - reaches_below, None))
        if len(above) == len(z) and gap > layer:
            return np.append(np.linspace(-depth, above[0], _FILLED_LEVELS + 1)[:-1], above)
        return np.clip(self.variable.axes["z"].positions, -depth, 0)

    def read(self, record: int) -> Array:
        """(level, latitude, longitude), with NaN where the file has no water."""
        values = self.variable.read(record, np.arange(len(self.latitudes)), np.arange(len(self.longitudes)))
        own = self.variable.axes["z"].positions
        if own[0] < self.z[0] and len(own) == len(self.z):
            values[0] += (self.z[0] - own[0]) / (own[1] - own[0]) * (values[1] - values[0])
        return np.concatenate([np.full((len(self.z) - len(own), *values.shape[1:]), np.nan), values])


def turned(axis: Axis, middle: float) -> Axis:
    """Longitudes as they are counted around the `middle`. Those of a global file go once round from opposite to it."""
    positions = axis.positions
    if len(positions) < 2 or np.ptp(positions) + 1.5 * np.diff(positions).max() < 360:
        return axis._replace(positions=positions + 360 * np.round((middle - positions.mean()) / 360))
    once = axis.part(positions < positions[0] + 360 - 0.1 * np.diff(positions).min())
    counted = (once.positions - middle + 180) % 360 - 180 + middle
    return once._replace(positions=counted).part(np.argsort(counted))
