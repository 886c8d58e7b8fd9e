"""One field in all the files that have it. They may divide its times, its box or its levels among them, and overlap."""

import copy
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.readers import means, paths
from parpe.readers.axes import Axis
from parpe.readers.calendars import Date
from parpe.readers.clock import Clock, ClockError
from parpe.readers.limits import Findings
from parpe.readers.stored_field import StoredField

_SAME = 1e-3  # of a field's size: two files may be packed differently
_COMPARED = 32  # points along each axis, of two records with one time


class _Series(NamedTuple):
    """The `parts` that hold one variable, averaged in one way. `records` has the part and the place of each time."""

    parts: list[StoredField]
    records: list[tuple[StoredField, int]]
    clock: Clock | None

    @property
    def spacing(self) -> float:
        """Between its records; or the period of its only one."""
        steps = np.diff(np.unique(self.clock.times.round())) if self.clock else np.array([np.inf])
        return float(np.median(steps) if len(steps) or not self.clock else np.ptp(self.clock.spans[0]))


class GriddedVariable:
    """`axes` holds x, y, z and any time, which counts from the files' epoch. A user cuts those of space to its needs, once.

    `is_series` is false without a time, or with one scalar time.
    """

    def __init__(self, parts: Sequence[StoredField], epoch: Date | None) -> None:
        """Of `parts` under several names, the earlier are the better."""
        best, *others = _series_of(_in_the_domain(parts), epoch)
        first = best.parts[0]
        self.name, self.kind, self.limits = first.name, first.kind, first.limits
        self.in_degrees, self.has_levels = first.in_degrees, first.has_levels
        self._records, clock = _completed(best, others)
        self.span = (clock.spans.min(), clock.spans.max()) if clock else (-np.inf, np.inf)
        self._parts = list(dict.fromkeys(part for part, _ in self._records))
        self._starts, self.axes = np.array([0, len(self._records)]), dict[str, Axis]()
        if clock:
            order = np.argsort(clock.times, kind="stable")
            steps = np.diff(clock.times[order])
            is_new = steps > min(clock.slack, max(1e-3 * steps.max(initial=0), 1e-3))
            self._records = [self._records[each] for each in order]
            self._starts = np.flatnonzero(np.r_[True, is_new, True])
            times = clock.times[order][self._starts[:-1]]
            self.axes["time"] = Axis(times, np.arange(len(times)), clock.slack)
        self.is_series = len(self._starts) > 2 or any(part.is_series for part in self._parts)
        self._offsets, self._checked = dict[tuple[StoredField, str], int](), set[int]()
        self.axes |= {kind: self._join(kind) for kind in "zyx"}
        self.is_cut = False

    def copy(self) -> "GriddedVariable":
        """Whose axes can be cut otherwise."""
        twin = copy.copy(self)
        twin.axes = dict(self.axes)
        return twin

    def _pieces(self, record: int) -> list[tuple[StoredField, int]]:
        return self._records[self._starts[record] : self._starts[record + 1]]

    def _join(self, kind: str) -> Axis:
        """The points that every record has. Each part must hold an unbroken run of all the parts' points."""
        distinct = list({id(part.axes[kind]): part.axes[kind] for part in self._parts}.values())
        steps = np.concatenate([np.diff(each.positions) for each in distinct])
        slack = max(each.slack for each in distinct)
        near = np.clip(2 * slack, 0.01 * steps.min(), 0.3 * steps.min()) if len(steps) else 2 * slack
        merged = np.sort(np.concatenate([each.positions for each in distinct]))
        merged = merged[np.diff(merged, prepend=-np.inf) > near] if len(distinct) > 1 else merged
        places = {id(each): np.searchsorted(merged, each.positions, "right") - 1 for each in distinct}
        self._offsets |= {(part, kind): int(places[id(part.axes[kind])][0]) for part in self._parts}
        is_common = np.ones(len(merged), bool)
        for layout in {
            frozenset(id(part.axes[kind]) for part, _ in self._pieces(n)) for n in range(len(self._starts) - 1)
        }:
            is_common &= np.isin(np.arange(len(merged)), np.concatenate([places[each] for each in layout]))
        common = np.flatnonzero(is_common)
        is_broken = any((np.diff(each) != 1).any() for each in (common, *places.values()))
        has_gap = kind != "z" and len(steps) and np.diff(merged[common]).max(initial=0) > 1.5 * steps.max()
        if is_broken or has_gap or not len(common):
            first = self._parts[0]
            other = next(part for part in self._parts if part.axes[kind] is not first.axes[kind])
            raise other.refuse(
                f"the {kind} of {other.name} is not the same as in {first.path}, nor does it go on from that"
            )
        return Axis(merged[common], common, slack)

    @property
    def times(self) -> Array:
        return self.axes["time"].positions if "time" in self.axes else np.zeros(0)

    def time_of(self, record: int) -> float | None:
        return float(self.times[record]) if len(self.times) else None

    def record_near(self, time: float | None) -> int:
        """The first for None."""
        return 0 if time is None or not len(self.times) else int(np.abs(self.times - time).argmin())

    def part_at(self, record: int) -> StoredField:
        return self._pieces(record)[0][0]

    def record_name(self, record: int) -> str:
        return self._name_of(*self._pieces(record)[0])

    def _name_of(self, part: StoredField, place: int) -> str:
        return f"record {place + 1}" + f" of {part.path.name}" * (len(self._parts) > 1)

    def read(self, record: int, rows: Array, columns: Array, findings: Findings | None = None) -> Array:
        """(z, y, x) in SI units, for places counted along `axes`. What is missing is NaN."""
        wanted = {"z": self.axes["z"].places, "y": self.axes["y"].places[rows], "x": self.axes["x"].places[columns]}
        pieces, shape = self._pieces(record), [len(each) for each in wanted.values()]
        if len(pieces) == 1 and all(shape):
            return self._read(pieces[0], wanted, findings)
        if record not in self._checked:
            self._check_overlaps(pieces)
            self._checked.add(record)
        values = np.full(shape, np.nan)
        is_covered = np.zeros(values.shape, bool)
        for piece in reversed(pieces):  # so that the first has the last word
            held = {kind: self._holds(piece[0], kind, places) for kind, places in wanted.items()}
            if all(each.any() for each in held.values()):
                own = self._read(piece, {kind: wanted[kind][held[kind]] for kind in wanted}, findings)
                block = np.ix_(*held.values())
                values[block], is_covered[block] = np.where(np.isnan(own), values[block], own), True
        if not is_covered.all():
            raise pieces[0][0].refuse(
                f"the files with {self.name} leave out a part of the box in {self.record_name(record)}"
            )
        return values

    def _holds(self, part: StoredField, kind: str, places: Array) -> Array:
        first = self._offsets[part, kind]
        return (places >= first) & (places < first + len(part.axes[kind].places))

    def _read(
        self, piece: tuple[StoredField, int], wanted: dict[str, Array], findings: Findings | None = None
    ) -> Array:
        part, place = piece
        return part.read(
            place, {kind: part.axes[kind].places[wanted[kind] - self._offsets[part, kind]] for kind in wanted}, findings
        )

    def _check_overlaps(self, pieces: list[tuple[StoredField, int]]) -> None:
        for pair in itertools.combinations(pieces, 2):
            shared = {}
            for kind in "zyx":
                places = self.axes[kind].places
                places = places[self._holds(pair[0][0], kind, places) & self._holds(pair[1][0], kind, places)]
                shared[kind] = places[:: len(places) // _COMPARED + 1]
            if all(map(len, shared.values())):
                first, second = (self._read(piece, shared) for piece in pair)
                if (np.abs(first - second) > _SAME * np.abs(np.nan_to_num(first)).max() + 1e-12).any():
                    names = " and ".join(self._name_of(*piece) for piece in pair)
                    raise pair[1][0].refuse(f"{names} have the same time, but {self.name} differs")


def _leave_out(parts: Sequence[StoredField], reason: str) -> None:
    request = parts[0].request
    files = paths.in_words([part.path for part in parts])
    request.remarks.note(f"{request.setting} leaves out {parts[0].name} of {files}, {reason}")


def reaches_the_domain(part: StoredField) -> bool:
    def reaches(positions: Array, low: float, high: float) -> bool:
        cell = np.diff(positions).max(initial=0.0)
        return bool(positions[-1] + cell >= low and positions[0] - cell <= high)

    return all(reaches(part.axes[kind].positions, *span) for kind, span in part.request.spans(part.in_degrees).items())


def _in_the_domain(parts: Sequence[StoredField]) -> Sequence[StoredField]:
    is_near = {part: reaches_the_domain(part) for part in parts} if len(parts) > 1 else {}
    if all(is_near.values()) or not any(is_near.values()):
        return parts
    _leave_out([part for part in parts if not is_near[part]], "which lies elsewhere")
    return [part for part in parts if is_near[part]]


def _series_of(parts: Sequence[StoredField], epoch: Date | None) -> list[_Series]:
    """The best first: one with levels and times, under the best name, and with the most records in a given time."""
    groups = dict[tuple[tuple[bool, bool, int], int | None, means.Averaging | None], list[StoredField]]()
    names = list(dict.fromkeys(part.name for part in parts))
    # Files of one level each are the pieces of a whole, unless that level is all that they have.
    levels = {
        float(part.axes["z"].positions[0]) for part in parts if len(part.axes["z"].positions) == 1 and part.has_levels
    }
    for part in parts:
        is_flat = len(part.axes["z"].positions) == 1 and not (part.has_levels and len(levels) > 1)
        period = round(np.log2(1 + np.median(np.ptp(part.clock.spans, axis=1)))) if part.clock else None
        groups.setdefault(((is_flat, not part.clock, names.index(part.name)), period, part.averaging), []).append(part)
    found = [(key[0], _with_times(group, epoch)) for key, group in groups.items()]
    found.sort(key=lambda each: (each[0], each[1].spacing or np.inf))
    for rank, series in found:
        if rank[:2] != found[0][0][:2]:
            _leave_out(series.parts, "which has no levels" if rank[0] != found[0][0][0] else "which has no time")
    return [series for rank, series in found if rank[:2] == found[0][0][:2]]


def _with_times(parts: list[StoredField], epoch: Date | None) -> _Series:
    first, clocks, records = parts[0], [], list[tuple[StoredField, int]]()
    for part in parts:
        records += zip(itertools.repeat(part), range(len(part.clock.times) if part.clock else 1))
        if clock := part.clock:
            steps = np.diff(clock.times)
            if (steps < 0).any() and (steps > 0).any():
                raise part.refuse(
                    f"its times are not sorted: record {np.argmax(steps < 0) + 2} is earlier than the one before"
                )
            shift = clock.epoch.seconds_since(epoch) if clock.epoch and epoch else 0.0
            clocks.append(Clock(epoch, clock.times + shift, clock.spans + shift, clock.slack + 2e-6 * bool(epoch)))
    try:
        if not clocks and first.averaging:
            raise means.unknown_sum(first.name)
        whole = means.centred(_together(clocks), first.averaging, first.name, first.request) if clocks else None
    except (ClockError, ValueError) as error:
        raise first.refuse(str(error)) from None
    return _Series(parts, records, whole)


def _together(clocks: list[Clock]) -> Clock:
    times, spans = (np.concatenate(each) for each in zip(*((clock.times, clock.spans) for clock in clocks)))
    return Clock(clocks[0].epoch, times, spans, max(clock.slack for clock in clocks))


def _completed(best: _Series, others: list[_Series]) -> tuple[list[tuple[StoredField, int]], Clock | None]:
    """The best, and the others' records where it has none, as when a producer has renamed a field."""
    records, clock = list(best.records), best.clock
    for other in others:
        is_new = np.zeros(len(other.records), bool)
        if clock and other.clock:
            known = np.r_[-np.inf, np.sort(clock.times), np.inf]
            after = np.searchsorted(known, other.clock.times)
            distances = np.minimum(known[after] - other.clock.times, other.clock.times - known[after - 1])
            is_new = distances > max(0.99 * best.spacing, clock.slack, np.ptp(other.clock.spans[0]) / 2)
            is_coarser = other.spacing > 2 * best.spacing > 0
            is_new &= is_new.all() or not is_coarser  # else it is another product for the same days
            clock = _together(
                [clock, other.clock._replace(times=other.clock.times[is_new], spans=other.clock.spans[is_new])]
            )
            records += itertools.compress(other.records, is_new)
        if not is_new.all():
            _leave_out(
                other.parts,
                f"{'where' if is_new.any() else 'since'} it has {best.parts[0].name} of {best.parts[0].path.name}",
            )
    return records, clock
