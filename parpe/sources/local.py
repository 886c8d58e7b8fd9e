"""Formulas and files over relief, where each column is projected on its own modes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from parpe.arrays import PROGNOSTIC, PSI, Array, U, V
from parpe.case.fields import MAX_VALUE, Field
from parpe.case.formula import FREQUENCY
from parpe.errors import InputError
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import points, resample
from parpe.mesh.patches import spans
from parpe.mesh.state import Moment
from parpe.sources.formulas import FormulaSource, mode_number
from parpe.sources.recorded import Axes, RecordedSource
from parpe.sources.source import PointwiseSource, Probe
from parpe.vertical.columns import Columns
from parpe.vertical.local_modes import LocalModes

_CHUNK = 500_000  # values of a formula or of the modes' shapes taken at once, which bounds the temporaries


class LocalSource(PointwiseSource):
    """A `flat` source over this grid's relief. At the nodes it gives amplitudes that are scaled as a state is."""

    def __init__(self, flat: PointwiseSource, grid: Grid, local: LocalModes) -> None:
        super().__init__(flat._modes, flat._layout)
        self._flat, self._grid, self._local = flat, grid, local
        self.steady, self.balance = flat.steady, flat.balance
        self.recorded, self.has_lid_buoyancy = flat.recorded, flat.has_lid_buoyancy

    def _columns_at(self, x: Array, y: Array) -> Columns:
        grid = self._grid
        assert grid.bathymetry
        along_x, along_y = resample(points(grid.x), points(x), 2), resample(points(grid.y), points(y), 2)
        return Columns(self._local, along_x.apply(along_y.apply(grid.bathymetry.depths, 0), 1))

    def _reader(self, slot: int, axes: Axes, columns: Columns, modes: slice) -> Callable[[float], Array] | None:
        """None for a field that is zero."""
        flat = self._flat
        if isinstance(flat, RecordedSource):
            return flat.local_reader(slot, axes, columns, modes) if slot in flat.slots else None
        assert isinstance(flat, FormulaSource)
        return None if flat.fields[slot].is_zero else LocalField(flat.fields[slot], slot, axes, columns, modes)

    def _sampler(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        shape = (len(range(self._modes.components)[modes]), len(components), len(y), len(x))
        readers = list[tuple[int, Callable[[float], Array] | None]]()
        if len(x) and len(y):
            columns = self._columns_at(x, y)
            for place, slot in enumerate(components):
                readers.append((place, self._reader(slot, (x, y), columns, modes)))
                if self.balance and slot != PSI:
                    readers.append((place, self._balancing(slot, (x, y), columns, modes)))

        def sample(time: float) -> Array:
            amplitudes = np.zeros(shape)
            try:
                for place, reader in readers:
                    amplitudes[:, place] += reader(time) if reader else 0.0
            except InputError as error:  # other tiles may not meet it
                self._layout.defer(error)
            return amplitudes

        return sample

    def _with_balance(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        return self._sampler(components, modes, x, y)

    def _balancing(self, component: int, axes: Axes, columns: Columns, modes: slice) -> Callable[[float], Array] | None:
        """As `PointwiseSource._with_balance`. ψ is differenced on level surfaces, so its neighbours take this column's modes."""
        assert self.balance
        (x, y), nudge = axes, self.balance.nudge
        ahead, behind = (
            self._reader(PSI, (x - step * (component == V), y + step * (component == U)), columns, slice(None))
            for step in (nudge, -nudge)
        )
        if not (ahead and behind):
            return None
        factors = columns.speeds / (2 * nudge * self._local.reference_frequency * self.balance.rotation(x, y[:, None]))
        bottoms, ends = columns.look_up(self._local.tables.bottoms), self._modes.ends
        of_ends = columns.look_up(self._local.tables.phi[:, 0, ends]) / (
            2 * nudge * self.balance.rotation(x, y[:, None])
        )

        def flow(time: float) -> Array:
            change = ahead(time) - behind(time)
            amplitudes = factors * change
            amplitudes[0] = np.sum(of_ends * change[ends], axis=0) - np.sum(
                bottoms * amplitudes[: len(bottoms)], axis=0
            )
            return amplitudes[modes]

        return flow

    def nodes(self, x: Array, y: Array) -> Probe:
        probe = super().nodes(x, y)
        scale = np.sqrt(self._columns_at(x, y).depths / self._local.depth) if len(x) and len(y) else 1.0

        def scaled(moment: Moment) -> Array:
            return scale * probe(moment)

        return scaled

    def _columns(self, slot: int, x: Array, y: Array, time: float) -> None:
        """There are no levels that all columns share; see `energies`."""

    def energies(self, x: Array, y: Array, time: float) -> tuple[float, float, float]:
        columns, missed, total = self._columns_at(x, y), 0.0, 0.0
        rows, places = (
            np.abs(nodes - at[:, None]).argmin(axis=1) for nodes, at in ((self._grid.y, y), (self._grid.x, x))
        )
        volumes = columns.thicknesses * columns.depths * self._grid.wet[np.ix_(rows, places)]
        for slot, name in enumerate(PROGNOSTIC):
            if (slot == PSI and self.has_lid_buoyancy) or (
                values := self._in_columns(slot, (x, y), columns, time)
            ) is None:
                continue
            for some in spans(len(y), _CHUNK // (self._modes.components * self._local.layers * len(x))):
                part = Columns(self._local, columns.depths[some])
                its_missed, its_total = self._energies_in(part, name, values[:, some], volumes[:, some])
                missed, total = missed + its_missed, total + its_total
        return missed, total, 0.0

    def _energies_in(self, columns: Columns, name: str, values: Array, volumes: Array) -> tuple[float, float]:
        """Of one field at the columns' own levels: what the modes miss, and all."""
        squares = columns.layer_squares(columns.z)
        shapes = columns.shapes(name, columns.z, squares=squares)
        rest = values - np.sum(columns.project(name, values)[:, None] * shapes, axis=0)
        per_square = self._local.reference_frequency**-2 if self._modes.has_ends else 1 / squares
        weights = volumes * per_square if name == "psi" else volumes
        return float(np.vdot(weights, rest**2)), float(np.vdot(weights, values**2))

    def _in_columns(self, slot: int, axes: Axes, columns: Columns, time: float) -> Array | None:
        """One field at the columns' own levels."""
        flat = self._flat
        if isinstance(flat, FormulaSource):
            return None if flat.fields[slot].is_zero else _evaluate(flat.fields[slot], axes, columns, time)
        assert isinstance(flat, RecordedSource)

        def interpolate(levels: Array, values: Array) -> Array:
            places = np.interp(columns.z, levels, range(len(levels)))
            low, high = (np.take_along_axis(values, each(places).astype(int), 0) for each in (np.floor, np.ceil))
            return low + places % 1 * (high - low)

        return flat.column_reader(slot, *axes, interpolate)(time) if slot in flat.slots else None


class LocalField:
    """The same of a formula or a Python function."""

    def __init__(self, field: Field, slot: int, axes: Axes, columns: Columns, modes: slice) -> None:
        self._field, self._name, (self._x, self._y), self._modes = field, PROGNOSTIC[slot], axes, modes
        self._chunks = spans(len(self._y), _CHUNK // (columns.modes.layers * len(self._x)))
        self._columns = columns
        self._kept = dict[int, tuple[Columns, Any, dict[int, tuple[Any, Array]]]]()

    def __call__(self, time: float) -> Array:
        return np.concatenate([self._on_chunk(chunk, time) for chunk in range(len(self._chunks))], axis=1)

    def _on_chunk(self, chunk: int, time: float) -> Array:
        """What does not change in time is worked out and projected once."""
        field, rows = self._field, self._chunks[chunk]
        axes = self._x, self._y[rows]
        if chunk not in self._kept:
            columns = Columns(self._columns.modes, self._columns.depths[rows])
            if not field.depends_on("t"):
                return columns.project(self._name, _evaluate(field, axes, columns, time), self._modes)
            steady = {"x": axes[0], "y": axes[1][:, None], "z": columns.z, **local_mode_functions(columns)}
            self._kept[chunk] = columns, field.separated(steady, strict=False), {}
        columns, separated, projected = self._kept[chunk]
        if separated:
            amplitudes = np.zeros((len(range(columns.modes.components)[self._modes]), *columns.depths.shape))
            for place, (column, plane) in enumerate(separated(time)):
                if place not in projected or projected[place][0] is not column:
                    projected[place] = column, columns.project(self._name, column, self._modes)
                amplitudes += projected[place][1] * plane
            # A product of parts may be no number where the whole is one, as in the branch that a `where` leaves out.
            if np.abs(amplitudes).max() < MAX_VALUE:
                return amplitudes
        return columns.project(self._name, _evaluate(field, axes, columns, time), self._modes)


def _evaluate(field: Field, axes: Axes, columns: Columns, time: float) -> Array:
    position = (axes[0], axes[1][:, None], columns.z, time)[: len(field.coordinates)]
    return field(*position, **local_mode_functions(columns))


def local_mode_functions(columns: Columns) -> dict[str, Callable[..., Array]]:
    """As `formulas.mode_functions`, with the modes of each column (y, x)."""
    local = columns.modes

    def shape(name: str, number: Array, z: Array) -> Array:
        mode = mode_number(number, local.count)
        heights = np.reshape(z, (-1, *np.shape(z)[-2:])) if np.ndim(z) > 1 else np.reshape(z, (1, 1, -1))
        chosen = slice(mode, mode + 1)
        found = columns.shapes(name, heights, chosen)[0] / columns.look_up(local.tables.u[:, -1, mode])
        if name == "w":
            found *= bool(mode) * columns.layer_squares(heights) / local.reference_frequency
        return found if np.ndim(z) == 3 else found[0]

    def frequency(z: Array) -> Array:
        return np.sqrt(columns.layer_squares(z) if np.ndim(z) == 3 else local.squared_frequency(z))

    return {
        "mode_u": partial(shape, "u"),
        "mode_psi": partial(shape, "w"),
        "mode_speed": lambda number: columns.speeds[mode_number(number, local.count)],
        FREQUENCY: frequency,
    }
