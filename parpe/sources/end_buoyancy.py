"""Whether a run's data bring buoyancy at the lid or the bottom. Every rank finds the same, without messages."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial

import numpy as np

from parpe.arrays import PSI, Array
from parpe.background.basis import VerticalBasis
from parpe.case.fields import Field
from parpe.case.resolved import ResolvedCase
from parpe.errors import InputError
from parpe.mesh.grid import OPEN, Grid
from parpe.mesh.interpolation import spread, uneven_cubic
from parpe.sources.formulas import mode_functions
from parpe.sources.inputs import Inputs
from parpe.sources.local import local_mode_functions
from parpe.sources.recorded import RecordedSource
from parpe.sources.source import PointwiseSource
from parpe.vertical.sampling import projection_weights

_LEAST_SHARE = 0.01  # of the largest |ψ|; less than this at an end is a tail, and counts as none
_NODES, _NODES_IF_CHANGING = 128, 48  # along each axis
_LEVELS, _TIMES, _RECORDS = 19, 17, 9

Nodes = tuple[Array, Array]  # rows and columns
Peaks = Callable[[float], Array]  # the largest |ψ| at a time: at either end, and anywhere


def bringer_of_end_buoyancy(case: ResolvedCase, inputs: Inputs, grid: Grid, basis: VerticalBasis) -> str:
    """In words, the first of the start, the sides and the forcing that brings any. Empty if none does."""
    sampler, end = _Sampler(grid, basis), case.time.end
    rows, columns = sampler.nodes(_NODES)
    sides = [(rows, columns[[0]]), (rows, columns[[-1]]), (rows[[0]], columns), (rows[[-1]], columns)]
    candidates = {
        "the start": (inputs.start(), case.initial_fields[PSI], [(rows, columns)], 0.0),
        "the boundary data": (
            inputs.boundary, case.boundary_fields[PSI], [each for each, side in zip(sides, grid.sides) if side == OPEN], end,
        ),
        "the forcing": (inputs.forcing.files, case.forcing_fields[PSI], [sampler.nodes(_NODES_IF_CHANGING)], end),
    }  # fmt: skip
    for name, (source, field, places, last) in candidates.items():
        with suppress(InputError):  # each has its own check later, which can say more
            at_ends, anywhere = np.max([np.zeros(2), *sampler.peaks(source, field, places, last)], axis=0)
            if at_ends > _LEAST_SHARE * anywhere:
                return name
    return ""


class _Sampler:
    def __init__(self, grid: Grid, basis: VerticalBasis) -> None:
        self._grid, self._basis, self._modes = grid, basis, basis.modes

    def nodes(self, most: int) -> Nodes:
        return spread(np.arange(len(self._grid.y)), most), spread(np.arange(len(self._grid.x)), most)

    def peaks(self, source: PointwiseSource | None, field: Field, places: list[Nodes], last: float) -> Iterator[Array]:
        """Of the source if it is a file with ψ, and else of the formula; from t = 0 to the `last`."""
        if isinstance(source, RecordedSource) and PSI in source.slots:
            times = np.zeros(1) if source.steady else spread(source.times_to_check(0.0, last), _RECORDS)
            readers = [self._of_file(source, *nodes) for nodes in places]
        else:
            count = _TIMES if field.depends_on("t") else 1
            times = last * (np.arange(count) * 0.6180339887 % 1)  # uneven, so that no period hides from them
            readers = [self._of_formula(field, *nodes) for nodes in places if not field.is_zero]
        return (read(time) for read in readers for time in times)

    def _water(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Its depths, and whether there is any."""
        nodes = np.ix_(rows, columns)
        return self._basis.depths(self._grid)[nodes], self._grid.wet[nodes] > 0

    def _of_formula(self, field: Field, rows: Array, columns: Array) -> Peaks:
        depths, is_wet = self._water(rows, columns)
        local = self._basis.columns(depths)
        z = np.linspace(-1, 0, _LEVELS)[:, None, None] * (depths if local else self._modes.depth)
        functions = local_mode_functions(local) if local else mode_functions(self._modes)

        def peaks(time: float) -> Array:
            position = (self._grid.x[columns], self._grid.y[rows, None], z, time)[: len(field.coordinates)]
            values = field.unchecked(*position, **functions) * is_wet
            sizes = np.abs(np.where(np.isfinite(values), values, 0.0))
            return np.array([sizes[[0, -1]].max(), sizes.max()])

        return peaks

    def _of_file(self, source: RecordedSource, rows: Array, columns: Array) -> Peaks:
        """Levels may stop short of the ends. Cubics could miss the zero that a high mode has there, so modes do not count."""
        (depths, is_wet), modes = self._water(rows, columns), self._modes

        @cache
        def beyond_the_modes(levels: bytes) -> Array:
            z = np.frombuffer(levels)
            return np.eye(len(z)) - modes.shape("psi", z).T @ projection_weights(modes, "psi", z)

        def measure(z: Array, values: Array) -> Array:
            values = values * is_wet
            rest = np.tensordot(beyond_the_modes(z.tobytes()), values, 1)
            at_ends = np.minimum(*map(partial(_at_ends, z, depths), (values, rest)))
            return np.array([at_ends.max(), np.abs(values).max()])

        return source.column_reader(PSI, self._grid.x[columns], self._grid.y[rows], measure)


def _at_ends(z: Array, depths: Array, values: Array) -> Array:
    """|ψ| at the bottom and the lid, (2, node), from values (level, row, column)."""
    heights, which = np.unique([-depths.ravel(), 0 * depths.ravel()], return_inverse=True)
    sources, weights = (each[which.reshape(2, -1)] for each in uneven_cubic(z, heights))
    return np.abs(np.sum(weights * values.reshape(len(z), -1)[sources, np.arange(depths.size)[:, None]], axis=-1))
