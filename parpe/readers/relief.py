"""The sea floor from a NetCDF file, as GEBCO, ETOPO, EMODnet and GMT deliver it; or from an ocean model's water."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.readers import axes, limits, netcdf
from parpe.readers.axes import Axis, AxisError, Coordinate
from parpe.readers.limits import Findings
from parpe.readers.relief_sign import DEPTHS, HEIGHTS, direction_of
from parpe.readers.request import Request
from parpe.readers.stored_field import StoredField, StoredMap
from parpe.readers.water_columns import WaterColumns, name_of_water
from parpe.readers.window import cut, places_of

MOST_POINTS = 1_000_000_000  # within the domain
_MOST_KEPT, _READ_AT_ONCE, _SAMPLED = 25_000_000, 4_000_000, 300
_SEA_MASKS = ("mask_rho", "mz", "sea_binary_mask")  # of ROMS, OTIS and CF. Such files have depths under their land too
_OPEN_SEA = 1000.0  # m; a gap beside water this deep is hardly a coast
_HILL = 50.0  # m; a file that has land this high does not mark its land by gaps


class ReliefFile:
    """The request's extent, and as much of a `margin` in m around it as the file has.

    `positive` is "up" for heights and "down" for depths. Without it, the file tells. `positions` are its x and y,
    and `cells` their spacings in m.
    """

    def __init__(self, path: str, request: Request, margin: float, positive: str | None) -> None:
        self._request, self._field = request, _open(Path(path), request)
        field, self._mask = self._field, _sea_mask(self._field)
        cut(field, request, field.refuse, 4, margin)  # the spline needs four points
        self.positions = [field.axes[kind].positions for kind in "xy"]
        if (size := math.prod(map(len, self.positions))) > MOST_POINTS:
            raise field.refuse(f"it has {size} points within the domain; the limit is {MOST_POINTS}")
        metres = request.map_projection.metres_a_degree if request.map_projection else np.ones(2)
        self.cells = metres * [np.median(np.diff(each)) for each in self.positions]
        if isinstance(field, WaterColumns):
            self.positive, what = "down", f"where {field.name} of {field.path.name} ends, to within half a level"
        else:
            self.positive = positive or direction_of(field, self._sample())
            what = f"{field.name} of {field.path.name}, {'a depth' if self.positive == 'down' else 'a height above the sea'}"
        request.remarks.note(
            f"the relief is {what}, in cells of {self.cells[0] / 1e3:.3g} × {self.cells[1] / 1e3:.3g} km"
        )

    def _sample(self) -> Array:
        """Values from all over the domain."""
        places = places_of(self._field.axes)
        for kind, span in self._request.spans(self._field.in_degrees).items():
            first, last = np.searchsorted(self._field.axes[kind].positions, span)
            places[kind] = places[kind][max(first - 1, 0) : last + 1 : (last - first) // _SAMPLED + 1]
        return self._field.read(0, places)

    def in_blocks(self, detail: float, with_heights: bool) -> tuple[list[Array], Array, Array]:
        """The file's points are averaged in blocks of up to `detail` in m. Returns their x and y, and two arrays (y, x).

        Those are the share of water and its mean depth. `with_heights`, land counts as water of a negative depth.
        """
        width, height = map(len, self.positions)
        fewest = math.ceil(math.sqrt(width * height / _MOST_KEPT))
        blocks = [
            max(min(int(detail / cell), len(each) // 4), fewest) for cell, each in zip(self.cells, self.positions)
        ]
        rows, parts = blocks[1] * max(_READ_AT_ONCE // (width * blocks[1]), 1), []
        findings, gaps = Findings(self._field.limits), _Gaps()
        for first in range(0, height, rows):
            places = places_of(self._field.axes) | {"y": self._field.axes["y"].places[first : first + rows]}
            depths = self._field.read(0, places, findings)[0] * (1 if self.positive == "down" else -1)
            gaps.add(depths)
            is_water = depths > 0
            if self._mask:
                is_water &= self._mask.read(0, places)[0] > 0.5
            findings.look_at(depths[is_water][None])
            is_water |= with_heights
            both = np.array([is_water, np.where(is_water, np.nan_to_num(depths), 0.0)])
            parts.append(_block_means(_block_means(both, blocks[0], 2), blocks[1], 1))
        findings.report(self._field.name, self._request)
        gaps.report(self._field.name, width * height, self._request)
        water, volumes = np.concatenate(parts, axis=1)
        positions = [_block_means(each, block, 0) for each, block in zip(self.positions, blocks)]
        return positions, water, volumes / np.maximum(water, 1e-300)


class _Gaps:
    """The missing values, which count as land; and whether they look like holes in the sea instead."""

    def __init__(self) -> None:
        self._count, self._deepest_beside, self._highest = 0, 0.0, 0.0

    def add(self, depths: Array) -> None:
        from scipy.ndimage import binary_dilation

        is_gap = np.isnan(depths)
        self._count += int(is_gap.sum())
        self._highest = max(self._highest, -depths[~is_gap].min(initial=0.0))
        if is_gap.any():
            self._deepest_beside = max(self._deepest_beside, depths[binary_dilation(is_gap) & ~is_gap].max(initial=0.0))

    def report(self, name: str, points: int, request: Request) -> None:
        text = f"{name} is missing at {100 * self._count / points:.2g}% of the points around the domain, which count as land"
        if self._deepest_beside > (0 if self._highest > _HILL else _OPEN_SEA):
            request.remarks.warn(
                f"{text}. Some lie beside a depth of {self._deepest_beside:.0f} m; if those are holes in the data, fill them"
            )
        elif self._count:
            request.remarks.note(text)


class _MapInOneLine(StoredMap):
    """GMT's old layout, in which ETOPO1 and older GEBCO grids also come: all rows in one line, from the north."""

    MARKS = ("x_range", "y_range", "dimension", "z")

    def _find_axes(self, variable: Any) -> dict[str, Axis]:
        beside, found = netcdf.variables(self.path), {}
        counts = netcdf.values(beside["dimension"]).astype(int)
        is_sound = counts.shape == (2,) and 0 < counts.min() <= counts.max() <= axes.MOST_POSITIONS["x"]
        if not is_sound or counts.prod() != variable.size:
            raise AxisError(f"its dimension does not fit the {variable.size} values of z")
        in_cells = netcdf.numbers(variable, "node_offset").any()  # then the ranges are those of the cells' edges
        for kind, count in zip("xy", counts):
            low, high = netcdf.values(beside[f"{kind}_range"])
            line = np.linspace(low, high, 2 * count + 1)[1::2] if in_cells else np.linspace(low, high, count)
            found[kind] = Coordinate(kind, beside[f"{kind}_range"], line if kind == "x" else line[::-1])
        self._row_length = counts[0]
        return self._on_the_map(found)

    def _block(self, variable: Any, record: int, z: slice, y: slice, x: slice) -> Array:
        starts = self._row_length * np.arange(y.start, y.stop)
        return np.array([[netcdf.values(variable, slice(start + x.start, start + x.stop), False) for start in starts]])


def _open(path: Path, request: Request) -> StoredField:
    found = netcdf.variables(path)
    if set(_MapInOneLine.MARKS) <= found.keys() and found["z"].ndim == 1:
        return _MapInOneLine(path, "z", limits.RELIEF, request)
    with netcdf.reading(path):
        maps = {
            name: each
            for name, each in found.items()
            if netcdf.is_numeric(each) and each.ndim >= 2 and math.prod(each.shape[:-2]) == 1 and min(each.shape[-2:]) > 2
            and not axes.kind_in_degrees(each)
        }  # fmt: skip
        known = [name for usual in (*HEIGHTS, *DEPTHS) for name, each in maps.items() if each.name.lower() == usual]
        known += [name for name, each in maps.items() if "sea_floor_" in netcdf.text(each, "standard_name")]
        water = None if known else name_of_water(found)
    if water:  # before any lone map, which would be the sea's height
        return WaterColumns(path, water, request)
    if not (known or len(maps) == 1):
        has = (
            f"it has {', '.join(list(maps)[:20])[:500]}; call the right one elevation"
            if maps
            else "it has none on two axes"
        )
        raise request.refuse(path, f"no variable is clearly the sea floor; {has}")
    return StoredMap(path, (known or list(maps))[0], limits.RELIEF, request)


def _sea_mask(field: StoredField) -> StoredMap | None:
    with netcdf.reading(field.path):
        found = netcdf.variables(field.path)
        names = [
            name
            for name, each in found.items()
            if {each.name.lower(), netcdf.text(each, "standard_name")} & set(_SEA_MASKS)
            and each.dimensions == found[field.name].dimensions
        ]
    return StoredMap(field.path, names[0], limits.MASK, field.request) if names else None


def _block_means(values: Array, block: int, axis: int) -> Array:
    starts = np.arange(0, values.shape[axis], block)
    counts = np.diff(starts, append=values.shape[axis]).reshape(-1, *[1] * (values.ndim - 1 - axis))
    return np.add.reduceat(values, starts, axis) / counts
