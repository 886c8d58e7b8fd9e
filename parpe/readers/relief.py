"""The sea floor from a NetCDF file, as GEBCO, ETOPO, EMODnet and GMT deliver it."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.case.place import RADIUS, Place, Rectangle
from parpe.errors import InputError
from parpe.readers import geographic, netcdf, units
from parpe.readers.planes import Plane, PlaneInOneLine
from parpe.remarks import Remarks

MOST_POINTS = 1_000_000_000  # within the domain
_MOST_KEPT, _READ_AT_ONCE = 25_000_000, 4_000_000
_HEIGHTS = (
    "elevation",
    "z",
    "altitude",
    "topo",
    "topography",
    "band1",
    "rose",
    "height",
    "elev",
    "bed",
    "bed_elevation",
)
_DEPTHS = ("depth", "deptho", "bathymetry", "bathy", "bath", "bottom", "hz", "h")
_OPEN_SEA = 1000.0  # m; a gap beside water this deep is hardly a coast
_DEEPEST = 12_000.0  # m, on the Earth


class ReliefFile:
    """The water's depth over an `extent`, and as much of a `margin` around it as the file has.

    A file whose cells are much finer than `detail` is averaged as it is read. All three are in m.
    """

    def __init__(
        self, path: str, place: Place | None, extent: Rectangle, margin: float, detail: float, remarks: Remarks
    ) -> None:
        self._place, self._remarks = place, remarks
        self._plane = plane = _open(Path(path), place)
        plane.cut(extent, margin)
        positions = [plane.axes[kind].positions for kind in "xy"]
        if (size := math.prod(map(len, positions))) > MOST_POINTS:
            raise plane.refuse(f"it has {size} points within the domain; the limit is {MOST_POINTS}")
        metres = np.radians(RADIUS) * np.array([math.cos(math.radians(place.middle[1])), 1]) if place else np.ones(2)
        self.cells = metres * [np.median(np.diff(each)) for each in positions]
        least = math.ceil(math.sqrt(size / _MOST_KEPT))
        blocks = [max(min(int(detail / cell), len(each) // 4), least) for cell, each in zip(self.cells, positions)]
        self._axes = [_block_means(each, block, 0) for each, block in zip(positions, blocks)]

        from scipy.ndimage import spline_filter

        self._spline = spline_filter(self._depths(blocks), 3, mode="nearest")

    def _depths(self, blocks: list[int]) -> Array:
        plane, gaps, beside_gaps, parts = self._plane, 0, 0.0, []
        with netcdf.reading(plane.path):
            variable = plane.variable
            unit, direction = netcdf.text(variable, "units"), _direction(variable)
        if not (scale := units.scale("" if unit == "user_z_unit" else unit, units.LENGTH)):
            raise plane.refuse(f"the unit {unit[:80]!r} of {plane.name} is no length")
        width, height = (len(plane.axes[kind].places) for kind in "xy")
        rows = blocks[1] * max(_READ_AT_ONCE // (width * blocks[1]), 1)
        for first in range(0, height, rows):
            values = scale.factor * plane.read(slice(first, first + rows))
            if self._place and (wildest := np.abs(np.nan_to_num(values)).max()) > _DEEPEST:
                raise plane.refuse(
                    f"{plane.name} reaches {wildest:g} m, as no place on the Earth does. "
                    f"Check its unit, and how missing values are marked"
                )
            is_gap = np.isnan(values)
            values[is_gap] = 0.0
            gaps += is_gap.sum()
            beside_gaps = max(beside_gaps, np.abs(np.diff(values))[is_gap[:, 1:] != is_gap[:, :-1]].max(initial=0.0))
            parts.append(_block_means(_block_means(values, blocks[0], 1), blocks[1], 0))
        values = np.vstack(parts)
        # Files call the sea floor's height a depth as often as not, so its sign must bear the name out.
        is_depth = direction == "down" and values.max() > -values.min()
        self._remarks.note(
            f"the relief is {plane.name} of {plane.path.name}, {'a depth' if is_depth else 'a height above the sea'}, "
            f"in cells of {self.cells[0] / 1e3:.3g} × {self.cells[1] / 1e3:.3g} km"
        )
        if gaps:
            share = gaps / (width * height)
            text = f"{plane.name} is missing at {100 * share:.2g}% of the points around the domain, which count as land"
            if beside_gaps > _OPEN_SEA:
                self._remarks.warn(
                    f"{text}. Some lie beside a depth of {beside_gaps:.0f} m; if those are holes in the data, fill them"
                )
            else:
                self._remarks.note(text)
        return values if is_depth else -values

    def __call__(self, x: Array, y: Array) -> Array:
        """In m, and negative on land. Beyond the file's last point, its value holds."""
        from scipy.ndimage import map_coordinates

        at = self._place.on_the_globe(x, y) if self._place else np.broadcast_arrays(x, y)
        places = [np.interp(each, axis, range(len(axis))) for each, axis in zip(at, self._axes)]
        return map_coordinates(self._spline, places[::-1], order=3, mode="nearest", prefilter=False)


def _open(path: Path, place: Place | None) -> Plane:
    found = netcdf.variables(path)
    if set(PlaneInOneLine.MARKS) <= found.keys() and found["z"].ndim == 1:
        return PlaneInOneLine(path, "domain.relief", "z", place)
    with netcdf.reading(path):
        planes = {
            name: each
            for name, each in found.items()
            if netcdf.is_numeric(each) and each.ndim >= 2 and math.prod(each.shape[:-2]) == 1 and min(each.shape[-2:]) > 2
            and not geographic.kind_in_degrees(each)
        }  # fmt: skip
        known = [name for usual in (*_HEIGHTS, *_DEPTHS) for name, each in planes.items() if each.name.lower() == usual]
        known += [name for name, each in planes.items() if "sea_floor_depth" in netcdf.text(each, "standard_name")]
    if not (known or len(planes) == 1):
        has = (
            f"it has {', '.join(list(planes)[:20])[:500]}; call the right one elevation"
            if planes
            else "it has none on two axes"
        )
        raise InputError(f"domain.relief, {path}: no variable is clearly the sea floor; {has}")
    return Plane(path, "domain.relief", (known or list(planes))[0], place)


def _direction(variable: Any) -> str:
    """In which its values grow, as far as it says."""
    if (stated := netcdf.text(variable, "positive").lower()) in ("up", "down"):
        return stated
    label = netcdf.text(variable, "standard_name") or variable.name.lower()
    return "down" if "depth" in label or label in _DEPTHS else "up"


def _block_means(values: Array, block: int, axis: int) -> Array:
    starts = np.arange(0, values.shape[axis], block)
    counts = np.diff(starts, append=values.shape[axis]).reshape(-1, *[1] * (values.ndim - 1 - axis))
    return np.add.reduceat(values, starts, axis) / counts
