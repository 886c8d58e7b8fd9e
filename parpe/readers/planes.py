"""A NetCDF variable on two horizontal axes, as relief and tidal atlases have, and the part of it that a domain needs."""

from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.case.place import Place, Rectangle
from parpe.errors import InputError
from parpe.readers import geographic, netcdf, units
from parpe.readers.gridded import Axis
from parpe.readers.window import turned

_MARGIN = 4  # points beyond what is needed, which the interpolation reaches
_LONGEST_AXIS = 5_000_000
_ENDINGS = {"x": ("_lon", "_longitude"), "y": ("_lat", "_latitude")}


class Plane:
    """`axes` holds x and y, in degrees if there is a place and else in m. The variable's other dimensions come first."""

    def __init__(self, path: Path, setting: str, name: str, place: Place | None) -> None:
        self.path, self.name, self._setting, self._place = path, name, setting, place
        self._is_transposed = False
        with netcdf.reading(path):
            self.axes = {kind: self._axis(kind, positions) for kind, positions in self._coordinates().items()}
        if place:
            self.axes["x"] = turned(self.axes["x"], place.middle[0])

    @property
    def variable(self) -> Any:
        return netcdf.variables(self.path)[self.name]

    def refuse(self, reason: str) -> InputError:
        return InputError(f"{self._setting}, {self.path}: {reason}")

    def _coordinates(self) -> dict[str, Array]:
        variable, found = self.variable, {}
        dimensions = variable.dimensions[-2:]
        if max(variable.shape) > _LONGEST_AXIS:
            raise self.refuse(
                f"{self.name} has {max(variable.shape)} points along one axis; the limit is {_LONGEST_AXIS}"
            )
        candidates = [
            each
            for each in netcdf.variables(self.path).values()
            if netcdf.is_numeric(each) and each.dimensions in ((dimensions[0],), (dimensions[1],), dimensions)
        ]
        # On a staggered grid, lon_u goes with URe and lon_z with hz.
        candidates.sort(
            key=lambda each: (
                each.name[-2:].lower() not in (f"_{self.name[0].lower()}", f"_{self.name[-1]}"),
                each.ndim,
            )
        )
        for kind, usual in (("x", 1), ("y", 0)):
            in_degrees = [each for each in candidates if geographic.kind_in_degrees(each) == kind]
            plain = [each for each in candidates if each.ndim == 1 and not geographic.kind_in_degrees(each)]
            named = [each for each in plain if kind in (each.name.lower(), netcdf.text(each, "axis").lower())]
            # The last may lack a unit, as topo_lon(lon) does in the ETOPO files of ROMS.
            ranked = named + [each for each in plain if each.name == dimensions[usual]]
            ranked += [each for each in plain if each.name.lower().endswith(_ENDINGS[kind]) and self._place]
            if not (choices := in_degrees + ranked if self._place else ranked + in_degrees):
                raise self.refuse(
                    f"{self.name} has no coordinate for {'longitude or x' if kind == 'x' else 'latitude or y'}"
                )
            found[kind] = self._positions(choices[0], dimensions)
        if found["x"][0] == found["y"][0]:
            raise self.refuse(f"both coordinates of {self.name} run along {dimensions[found['x'][0]]}")
        self._is_transposed = found["x"][0] == 0
        return {kind: positions for kind, (_, positions) in found.items()}

    def _positions(self, coordinate: Any, dimensions: tuple[str, ...]) -> tuple[int, Array]:
        """Along which of the two dimensions it runs, and its values."""
        if coordinate.ndim == 1:
            along, positions = dimensions.index(coordinate.dimensions[0]), netcdf.values(coordinate, ranged=False)
        else:
            down, across = (
                [netcdf.values(coordinate, key, ranged=False) for key in keys]
                for keys in ((np.s_[:, 0], np.s_[:, -1]), (np.s_[0], np.s_[-1]))
            )
            along = int(np.ptp(across[0]) > np.ptp(down[0]))
            positions, opposite = (down, across)[along]
            if not np.abs(positions - opposite).max() <= 0.05 * np.ptp(positions) / len(positions):
                raise self.refuse(
                    f"{self.name} has a curvilinear grid. Interpolate it to regular longitudes and latitudes first"
                )
        unit = netcdf.text(coordinate, "units")
        if geographic.kind_in_degrees(coordinate) or "deg" in unit.lower():
            if not self._place:
                raise self.refuse(
                    "it is on longitudes and latitudes, so give domain.longitude, domain.latitude and domain.spacing"
                )
            return along, positions
        scale = units.scale(unit, units.LENGTH)
        if self._place and unit and scale:
            raise self.refuse(f"its {coordinate.name} is in {unit[:80]}, but the domain is given in degrees")
        if not (self._place or scale):
            raise self.refuse(f"the unit {unit[:80]!r} of {coordinate.name} is no length")
        return along, positions * (scale.factor if scale and not self._place else 1.0)

    def _axis(self, kind: str, positions: Array) -> Axis:
        if self._place and np.abs(positions).max(initial=0) > (720 if kind == "x" else 91):
            raise self.refuse(f"its {kind} is not in degrees, but the domain is")
        positions = geographic.unwrapped(positions) if self._place and kind == "x" else positions
        steps = np.diff(positions)
        if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
            raise self.refuse(f"its {kind} must have two values or more, and rise or fall throughout")
        return Axis(positions, np.arange(len(positions)), 1.2e-7 * np.abs(positions).max()).part(np.argsort(positions))

    def cut(self, extent: Rectangle, margin: float) -> None:
        """Keeps what covers the extent, and what there is of this many metres around it."""
        needed, wanted = (self._outline(extent, each) for each in (0.0, margin))
        for kind, must, may in zip("xy", needed, wanted):
            axis = self.axes[kind]
            positions = axis.positions
            slack = axis.slack + np.median(np.diff(positions))  # one cell, as in `Window`
            if positions[0] > must.min() + slack or positions[-1] < must.max() - slack:
                what = {"x": "longitudes", "y": "latitudes"}[kind] if self._place else kind
                raise self.refuse(
                    f"it covers {what} from {positions[0]:.6g} to {positions[-1]:.6g}, but the domain reaches from "
                    f"{must.min():.6g} to {must.max():.6g}"
                )
            first, last = np.searchsorted(positions, [may.min(), may.max()])
            self.axes[kind] = axis.part(slice(max(first - _MARGIN, 0), last + _MARGIN))

    def _outline(self, extent: Rectangle, margin: float) -> tuple[Array, ...]:
        west, east, south, north = np.add(extent, [-margin, margin, -margin, margin])
        x, y = np.meshgrid(np.linspace(west, east, 51), np.linspace(south, north, 51))
        return self._place.on_the_globe(x, y) if self._place else (x, y)

    def read(self, rows: slice = slice(None), index: tuple[int, ...] = ()) -> Array:
        """(y, x) on these of its rows, with NaN for what is missing. `index` is that of the other dimensions."""
        wanted, columns = self.axes["y"].places[rows], self.axes["x"].places
        # A global file is cut at a meridian, and the domain may lie across that.
        runs = np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) != 1) + 1)
        with netcdf.reading(self.path):
            blocks = [
                self._block(slice(wanted.min(), wanted.max() + 1), slice(run.min(), run.max() + 1), index)[
                    :, run - run.min()
                ]
                for run in runs
            ]
        return np.hstack(blocks)[wanted - wanted.min()]

    def _block(self, rows: slice, columns: slice, index: tuple[int, ...]) -> Array:
        variable = self.variable
        index += (0,) * (variable.ndim - 2 - len(index))
        if self._is_transposed:
            return netcdf.values(variable, (*index, columns, rows)).T
        return netcdf.values(variable, (*index, rows, columns))


class PlaneInOneLine(Plane):
    """GMT's old layout, in which ETOPO1 and older GEBCO grids also come: all rows in one line, from the north."""

    MARKS = ("x_range", "y_range", "dimension", "z")

    def _coordinates(self) -> dict[str, Array]:
        found, axes = netcdf.variables(self.path), {}
        counts = netcdf.values(found["dimension"]).astype(int)
        if (
            counts.shape != (2,)
            or not 0 < counts.min() <= counts.max() <= _LONGEST_AXIS
            or counts.prod() != self.variable.size
        ):
            raise self.refuse(f"its dimension does not fit the {self.variable.size} values of z")
        in_cells = netcdf.numbers(self.variable, "node_offset").any()  # then the ranges are those of the cells' edges
        for kind, count in zip("xy", counts):
            low, high = netcdf.values(found[f"{kind}_range"])
            axes[kind] = np.linspace(low, high, 2 * count + 1)[1::2] if in_cells else np.linspace(low, high, count)
        self._row_length = counts[0]
        return axes | {"y": axes["y"][::-1]}

    def _block(self, rows: slice, columns: slice, index: tuple[int, ...]) -> Array:
        variable, starts = self.variable, self._row_length * np.arange(rows.start, rows.stop)
        return np.array(
            [netcdf.values(variable, slice(start + columns.start, start + columns.stop)) for start in starts]
        )
