"""The tracers of one domain, the main one or the nest."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache

import numpy as np

from parpe.arrays import HALO, Array, U, V
from parpe.errors import InputError
from parpe.mesh.grid import OPEN
from parpe.mesh.interpolation import points
from parpe.mesh.resampling import Resampler
from parpe.mesh.state import Piece, piece_of
from parpe.mesh.variables import TRACER
from parpe.schemes.scheme import Scheme
from parpe.sources.tracer_data import Places, TracerData
from parpe.tracers.advection import Advection
from parpe.tracers.cells import Cells
from parpe.tracers.checks import Data, TracerGrid
from parpe.tracers.mixing import HorizontalDiffusion, diffuse_columns, stir
from parpe.tracers.transports import Transports

Reader = Callable[[float], Array]
_MOST_HALVINGS, _SMOOTH = 8, 0.05  # of a span of time; and the bend, over the source's size, that needs none
Side = tuple[int, int]  # U or V across it, and 0 for the west or south


class DomainTracers:
    """My mode group's tracers on my tile. Every method is collective.

    `values` is (tracer, level, ·, ·) on `Cells`' planes. `extremes` (tracer, 2) is the range that each has been given so
    far: by its start, its sides, its source and its decay.
    """

    def __init__(self, scheme: Scheme, data: Data, parent: "DomainTracers | None") -> None:
        problem, layout, self._scheme, self._data = scheme.problem, scheme.layout, scheme, data
        self._declared, self._layout, self._parent = problem.declaration.tracers, layout, parent
        self._mine = problem.declaration.tracers_by_group[layout.group]
        self.names = [self._declared[number].name.removeprefix(TRACER) for number in self._mine]
        self.cells = cells = Cells(problem, self._declared[0].length)
        self.values, self.extremes = cells.zeros(len(self.names), cells.levels), np.zeros((len(self.names), 2))
        self.transports = Transports(scheme, cells, bool(self.names))
        if self.names:
            self._advection = Advection(cells, self.transports.fluxes)
            horizontal = problem.mixing.horizontal.get("diffusivity")
            self._diffusion = HorizontalDiffusion(cells, horizontal.coefficient) if horizontal else None
        self._places = self._places_at(np.s_[:], np.s_[:])
        self._sources, self._decays = (
            [self._reader(data[name, part], self._places) for name in self.names] for part in ("source", "decay")
        )
        self._sides = {side: self._places_at(*_line_of(side)) for side in cells.open_sides()}
        self._from_parent = self._resamplers(parent) if parent and self.names else {}
        self._parents_values = list[dict[Side, Array]]()  # before its last step, and after it
        self._boundaries = [
            {side: self._reader(data[name, "boundary"], places) for side, places in self._sides.items() if not parent}
            for name in self.names
        ]

    @cached_property
    def _thicknesses(self) -> Array:
        return np.diff(self.cells.edges(self._places.depths), axis=0)

    def _places_at(self, rows: slice, columns: slice) -> Places:
        cells, tile = self.cells, self.cells.tile
        return TracerGrid(cells.grid, cells.basis, cells.levels).places(
            np.array(tile.rows)[rows], tile.column_index[columns]
        )

    def _reader(self, data: TracerData, places: Places) -> Reader | None:
        """None for zero. Other tiles may not meet an error, so it is deferred."""
        read: Reader | None = None

        @lru_cache(2)
        def guarded(time: float) -> Array:
            nonlocal read
            try:
                read = read or data.reader(places)
                return read(time)
            except InputError as error:
                self._layout.defer(error)
                return np.zeros((1, 1, 1))

        return None if data.is_zero else guarded

    def _resamplers(self, parent: "DomainTracers") -> dict[Side, Resampler]:
        """All tiles take part in each, even those that do not reach its side."""
        tile, grid, resamplers = self.cells.tile, self.cells.grid, {}
        for side in (divmod(number, 2) for number, kind in enumerate(grid.sides) if kind == OPEN):
            rows, columns = _line_of(side) if side in self._sides else np.s_[:1, :1]
            sites = points(tile.my_x[columns]), points(tile.my_y[rows])
            resamplers[side] = Resampler(parent.cells.tile, self._layout, sites, parent.cells.grid.wet)
        return resamplers

    def start(self) -> None:
        with self._layout.together():
            for name, values in zip(self.names, self.values):
                values[self.cells.inner] = self._data[name, "initial"].means(self._places, 0.0)
        for number, values in enumerate(self.values):
            self.extremes[number] = np.inf, -np.inf
            self._widen(number, [self._in_water(values)])
        self.restored()

    def restored(self) -> None:
        self.cells.fill_halos(self.values)

    def look_at_parent(self) -> None:
        if parent := self._parent:
            values, (low, high) = parent.values[parent.cells.inner], parent.extremes.T[..., None, None, None]
            found = {side: np.clip(resample(values), low, high) for side, resample in self._from_parent.items()}
            self._parents_values = [*self._parents_values[-1:], found]

    def advance(self, start: float, end: float, steps: int, is_reversed: bool) -> None:
        """Over so many of the scheme's steps, whose flow the `transports` have summed."""
        self.transports.find_fluxes(start, end)
        if not self.names:
            return
        substeps = max(math.ceil(self._layout.along.max(self._advection.substeps())), 1)
        length = (end - start) / substeps
        for number, values in enumerate(self.values):
            for substep in range(substeps):
                time = start + substep * length
                self._react(number, time, length / 2)
                self._bring_in(number, time + length / 2, (substep + 0.5) / substeps)
                self._advection.advect(values, substeps, self.extremes[number], is_reversed != bool(substep % 2))
                self._react(number, time + length / 2, length / 2)
        self._mix(end - start, steps)

    def _in_water(self, values: Array) -> Array:
        """The least and the greatest of one tracer."""
        inner, is_water = values[self.cells.inner], self.cells.own_columns > 0
        return np.r_[inner.min(axis=0)[is_water], inner.max(axis=0)[is_water]]

    def _widen(self, number: int, given: list[Array]) -> None:
        low, high = self.extremes[number]
        for each in given:
            low, high = each.min(initial=low), each.max(initial=high)
        self.extremes[number] = self._layout.along.max([-low, high]) * [-1, 1]

    def _react(self, number: int, time: float, length: float) -> None:
        """c_t = source - decay · c, exactly, for the source's mean over this span of time and the decay in its middle."""
        source, decay, values = self._sources[number], self._decays[number], self.values[number][self.cells.inner]
        if not (source or decay):
            return
        exponent = length * decay(time + length / 2) if decay else np.zeros(())
        if decay:
            values *= np.exp(-exponent)
            self.extremes[number] *= np.exp(self._layout.along.max(-exponent.min()))
        if source:
            kept = np.divide(-np.expm1(-exponent), exponent, out=np.ones(exponent.shape), where=exponent != 0)
            is_steady = self._data[self.names[number], "source"].is_steady
            values += length * kept * (source(time) if is_steady else self._mean_of(source, time, time + length))
        self._widen(number, [self._in_water(self.values[number])])
        self.cells.fill_halos(self.values[number])

    def _mean_of(self, read: Reader, start: float, end: float, halvings: int = _MOST_HALVINGS) -> Array:
        """By Simpson's rule. The span is halved round a jump, so that a release gives its true amount."""
        first, middle, last = read(start), read((start + end) / 2), read(end)
        bend, size = self._layout.along.max(
            [np.abs(each).max() for each in (first + last - 2 * middle, abs(first) + abs(last))]
        )
        if halvings and bend > _SMOOTH * size:
            halves = (start, (start + end) / 2), ((start + end) / 2, end)
            return 0.5 * np.add(*(self._mean_of(read, *half, halvings - 1) for half in halves))
        return (first + 4 * middle + last) / 6

    def _bring_in(self, number: int, time: float, fraction: float) -> None:
        """The cells beyond the open sides get the boundary values. `fraction` is the way through the parent's step."""
        cells, values, given = self.cells, self.values[number], []
        if OPEN not in cells.grid.sides:
            return
        for side in self._sides:
            if self._parent:
                before, after = (each[side][number] for each in self._parents_values)
                outside = before + fraction * (after - before)
            else:
                outside = read(time) if (read := self._boundaries[number][side]) else np.zeros((1, 1, 1))
            along = np.s_[..., HALO : HALO + cells.tile.width] if side[0] == V else np.s_[..., HALO:-HALO, :]
            ghosts = values[cells.on_side(*side, outward=1)][along]
            ghosts[:] = outside
            given.append(ghosts[:, cells.water[cells.on_side(*side)][along] > 0])
        self._widen(number, given)
        cells.fill_halos(values)

    def _mix(self, duration: float, steps: int) -> None:
        cells, scheme = self.cells, self._scheme
        vertical = scheme.problem.mixing.vertical_diffusivity
        for values, extremes in zip(self.values, self.extremes):
            if self._diffusion:
                self._diffusion.diffuse(values, extremes, duration)
            if vertical:
                diffuse_columns(values[cells.inner], self._thicknesses, np.array(vertical * duration))
        if scheme.convection:
            stir(self.values, cells, scheme.convection, scheme.state.fields, steps)
        if vertical or scheme.convection:
            cells.fill_halos(self.values)

    @contextmanager
    def undone(self) -> Iterator[None]:
        """Whatever is stepped within it."""
        arrays = self.values, self.extremes, self.transports.sums
        copies = [each.copy() for each in arrays]
        yield
        for array, copy in zip(arrays, copies):
            array[:] = copy

    def totals(self) -> Array:
        """Of all groups' tracers: the integral over the water, in the tracer's unit times m³."""
        cells, totals = self.cells, np.zeros(len(self._declared))
        for number, values in zip(self._mine, self.values):
            totals[number] = np.vdot(
                np.einsum("kji,kji->ji", values[cells.inner], cells.inner_shares), cells.own_columns
            )
        return self._layout.everyone.sum(totals)

    def pieces(self) -> dict[str, Piece]:
        """Views of all tracers, which are empty for those of other groups."""
        cells, nothing = self.cells, np.zeros((0, *self.cells.shape))
        mine = dict(zip(self._mine, self.values))
        return {
            variable.name: piece_of(cells.tile, mine.get(number, nothing)[cells.inner], (0,), (variable.length,))
            for number, variable in enumerate(self._declared)
        }

    def memory(self) -> dict[str, Piece]:
        extremes = Piece(self.extremes, (self._mine.start, 0), (len(self._declared), 2))
        return self.pieces() | self.transports.memory() | {"extremes": extremes}


def _line_of(side: Side) -> tuple[slice, slice]:
    """Its rows and columns among my nodes."""
    line = np.s_[-1:] if side[1] else np.s_[:1]
    return (np.s_[:], line) if side[0] == U else (line, np.s_[:])
