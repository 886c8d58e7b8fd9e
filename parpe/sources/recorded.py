"""What the sources that are a file's records have in common: their times, and cubics between them."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from parpe.arrays import PROGNOSTIC, Array
from parpe.errors import InputError
from parpe.parallel.layout import Layout
from parpe.readers.gridded import GriddedFiles
from parpe.readers.joining import GriddedVariable
from parpe.sources.account import Sample, account_for
from parpe.sources.source import PointwiseSource
from parpe.sources.timeline import Timeline
from parpe.vertical.columns import Columns
from parpe.vertical.modes import Modes
from parpe.vertical.sampling import resolved_count

Axes = tuple[Array, Array]  # x and y
Projector = Callable[[Array, Array], Array]  # from levels and the values (level, y, x) on them to (·, y, x)
_KEPT = 4  # records, on each side of those in use


class RecordedSource(PointwiseSource):
    """Its `slots` are those of u, v, ψ and the two stresses that it has."""

    recorded = True

    def __init__(self, files: GriddedFiles, origin: float | None, modes: Modes, layout: Layout) -> None:
        """t = 0 is at `origin` on the files' time axis; None takes the first record for all times."""
        super().__init__(modes, layout)
        self._files, self.slots = files, list[int]()
        self._timelines = {
            each: Timeline(files, each, origin)
            for each in files.fields.values()
            if each.is_series and origin is not None
        }
        self.steady = not self._timelines

    @abstractmethod
    def _samples(self) -> list[dict[str, Sample]]:
        """Of each field, in each part of the domain that the files are read for."""

    def account(self, start: float, end: float) -> None:
        """Tells of what is missing or false in the records for this span of time. Collective."""
        records = {
            name: self._timelines[each].in_use(start, end) if each in self._timelines else range(1)
            for name, each in self._files.fields.items()
        }
        account_for(self._files, self._samples(), records, self._layout)

    @abstractmethod
    def reader(self, slot: int, x: Array, y: Array, modes: slice) -> Callable[[float], Array]:
        """A function of time that gives these modes' amplitudes (mode, y, x); or a stress's values, (1, y, x)."""

    @abstractmethod
    def column_reader(self, slot: int, x: Array, y: Array, project: Projector) -> Callable[[float], Array]:
        """As `reader`, where each column has modes of its own. A record is projected after it has been interpolated."""

    def local_reader(self, slot: int, axes: Axes, columns: Columns, modes: slice) -> Callable[[float], Array]:
        """As `reader` for u, v or ψ, in the modes of these columns."""
        return self.column_reader(slot, *axes, self._local_projector(slot, columns, modes))

    def _local_projector(self, slot: int, columns: Columns, modes: slice) -> Projector:
        @cache
        def weights(levels: bytes) -> Array:
            return columns.modes.projection_from(PROGNOSTIC[slot], np.frombuffer(levels), self.has_lid_buoyancy)[
                :, modes
            ]

        return lambda levels, values: columns.multiply(weights(levels.tobytes()), values)

    def _in_time(self, variable: GriddedVariable, read: Callable[[int], Array]) -> Callable[[float], Array]:
        """From a function of the record to one of time. It keeps only the records around that time."""
        kept = dict[int, Array]()

        def at(time: float) -> Array:
            weights = self._timelines[variable].weights(time) if variable in self._timelines else {0: 1.0}
            for record in [each for each in kept if not min(weights) - _KEPT <= each <= max(weights) + _KEPT]:
                del kept[record]
            kept.update({record: read(record) for record in weights if record not in kept})
            return np.sum([weight * kept[record] for record, weight in weights.items()], axis=0)

        return at

    def _report_unresolved_modes(self, levels_by_slot: Mapping[int, Array]) -> None:
        if not levels_by_slot:
            return
        highest = self._modes.count - 1
        resolved, levels = min(
            (resolved_count(self._modes, PROGNOSTIC[slot], z), len(z)) for slot, z in levels_by_slot.items()
        )
        if resolved <= highest:
            which = f"mode {highest}" if resolved == highest else f"modes {resolved} to {highest}"
            self._files.remarks.warn(
                f"the {levels} levels of {self._files.setting} do not resolve {which}: whatever the data hold there is "
                "partly lost, and partly taken for lower modes. Give more levels where N is large, or lower domain.modes"
            )

    def times_to_check(self, since: float, end: float) -> Array:
        """Times at which every record is read that the run uses, from t = 0 or the first on. All from `since` must be there."""
        times = {since, end}
        for timeline in self._timelines.values():
            times |= set(timeline.within(since, end).tolist())
        first = min(max(0.0, *(each.span[0] for each in self._timelines.values())), since)
        if first < since:
            times -= {since}
            times |= {first, *(time for each in self._timelines.values() for time in each.within(first, end).tolist())}
        found = np.array(sorted(times))
        # Just inside the ends, the cubics reach for the records beyond them.
        return np.union1d(found, 0.999 * found[[0, -1]] + 0.001 * found[[1, -2]]) if len(found) > 1 else found

    def _sampler(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        readers = {
            place: self.reader(slot, x, y, modes)
            for place, slot in enumerate(components)
            if slot in self.slots and len(x) and len(y)
        }

        def sample(time: float) -> Array:
            amplitudes = np.zeros((len(range(self._modes.components)[modes]), len(components), len(y), len(x)))
            try:
                for place, reader in readers.items():
                    amplitudes[:, place] = reader(time)
            except InputError as error:  # other tiles may not meet it
                self._layout.defer(error)
            return amplitudes

        return sample
