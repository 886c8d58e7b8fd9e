"""For every field and record that a run uses: what was missing or false, and what stands in for it."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.mesh.interpolation import nearest
from parpe.parallel.layout import Layout
from parpe.readers.gridded import GriddedFiles
from parpe.readers.joining import GriddedVariable
from parpe.readers.limits import Findings, report_faintness
from parpe.sources.file_points import FilePoints
from parpe.vertical.sampling import layer_shares

MUCH_FILLED, MOST_FILLED = 0.1, 0.5  # of the water
_HOLE = 1e-3  # of the water, where other fields or records have values


class Sample(NamedTuple):
    """One field on some of its points. `axes` are their z, y and x as the file has them.

    `read` gives a record's values on them. `filling` says what stands in for a gap, and `is_used` leaves out a mask.
    """

    variable: GriddedVariable
    axes: tuple[Array, Array, Array]
    points: FilePoints
    read: Callable[[int, Findings], Array]
    filling: str
    is_used: Array | bool = True


@dataclass
class _Entry:
    """One field's. `volumes` has, for each record: all of the water, that with gaps, and that with gaps of its own."""

    findings: Findings
    volumes: dict[int, Array] = field(default_factory=dict)
    not_zero: set[int] = field(default_factory=set)


def account_for(
    files: GriddedFiles, parts: Sequence[Mapping[str, Sample]], records: Mapping[str, range], layout: Layout
) -> None:
    """Collective: the ranks share out the records. `parts` of the domain each have a sample of every field."""
    entries = {name: _Entry(Findings(variable.limits)) for name, variable in files.fields.items()}
    everyone = layout.everyone
    with layout.together():
        for samples in parts:
            gaps = {name: _gaps(sample, records[name][0]) for name, sample in samples.items()}
            for number, (name, sample) in enumerate(samples.items()):
                mine = records[name][(everyone.rank + number) % everyone.size :: everyone.size]
                _enter(entries[name], sample, mine, _common(gaps, samples, sample), files)
    found = everyone.collect(entries)
    for name, other in (
        (name, each[name]) for rank, each in enumerate(found) if rank != everyone.rank for name in each
    ):
        entries[name].findings.include(other.findings)
        entries[name].volumes |= other.volumes
        entries[name].not_zero |= other.not_zero
    _report(files, entries, parts[0])


def _gaps(sample: Sample, record: int) -> Array:
    """Where it may have no water. The coasts and floors of two fields may differ by a point."""
    from scipy.ndimage import maximum_filter

    values = sample.read(record, Findings(sample.variable.limits))
    return maximum_filter(np.nan_to_num(values) == 0, 3)


def _common(gaps: Mapping[str, Array], samples: Mapping[str, Sample], own: Sample) -> Array:
    """On the sample's points: where all fields of its kind have gaps, which are then the files' land and sea floor."""
    alike = [name for name, each in samples.items() if each.variable.has_levels == own.variable.has_levels]
    return np.all([gaps[name][np.ix_(*map(nearest, samples[name].axes, own.axes))] for name in alike], axis=0)


def _enter(entry: _Entry, sample: Sample, records: range, is_common: Array, files: GriddedFiles) -> None:
    z, points, variable = sample.axes[0], sample.points, sample.variable
    is_used = points.is_sea & sample.is_used & (points.is_at_a_side | (files.request.table != "boundary"))
    layers = layer_shares(z, files.request.depth) if len(z) > 1 else np.ones(1)
    volumes = layers[:, None, None] * (points.is_water(z) & is_used & points.is_inside)
    for record in records:
        entry.findings.record = variable.record_name(record) if variable.is_series else ""
        values = sample.read(record, entry.findings)
        entry.findings.look_at(values, is_used)
        is_gap = np.isnan(values)
        sums = np.array([volumes.sum(), volumes[is_gap].sum(), volumes[is_gap & ~is_common].sum()])
        entry.volumes[record] = entry.volumes.get(record, 0.0) + sums
        entry.not_zero |= {record} if values[~is_gap].any() else set()


def _report(files: GriddedFiles, entries: Mapping[str, _Entry], samples: Mapping[str, Sample]) -> None:
    medium = "air" if files.of_the_air else "sea"
    where = f"the {medium} at the open sides" if files.request.table == "boundary" else f"the domain's {medium}"
    least = {}
    for name, entry in entries.items():
        variable, records = files.fields[name], sorted(entry.volumes)
        whole, missing, own = np.array([entry.volumes[record] for record in records]).T
        missing, own = (each / np.maximum(whole, 1e-300) for each in (missing, own))
        holes, least[name] = np.maximum(own, missing - missing.min()), float((missing - own).min())
        entry.findings.report(variable.name, files.request)
        if holes.max() > _HOLE:
            files.remarks.warn(
                f"{files.setting}: {variable.name} is missing in {100 * holes.max():.3g}% of {where} in "
                f"{variable.record_name(records[holes.argmax()])}, where other fields or records have values. "
                f"That is filled with {samples[name].filling}"
            )
        for before, record, after in zip(records, records[1:], records[2:]) if variable.in_degrees else ():
            if record not in entry.not_zero and {before, after} <= entry.not_zero:
                files.remarks.warn(
                    f"{files.setting}: {variable.name} is zero throughout {variable.record_name(record)}, and is used "
                    "so. Do those zeros stand for missing values?"
                )
                break
    if currents := [name for name in "uv" if name in entries]:
        names = " or ".join(files.fields[name].name for name in currents)
        report_faintness([entries[name].findings for name in currents], files.request, names)
    _report_filling(files, least, samples, where)


def _report_filling(
    files: GriddedFiles, shares: Mapping[str, float], samples: Mapping[str, Sample], where: str
) -> None:
    """Of the gaps that all fields and records share."""
    table, share = files.request.table, max(shares.values())
    text = f"has no water in {100 * share:.3g}% of {where}, where its sea is shallower than the run's or it has land"
    text = f"has no values in {100 * share:.3g}% of {where}" if table == "forcing" else text
    text = (
        f"has no values in {100 * share:.3g}% of {where}, as on levels below the ground" if files.of_the_air else text
    )
    if min(shares.values()) > MOST_FILLED and table == "initial" and files.in_degrees:
        remedy = "lower domain.depth, or " * (not files.of_the_air) + "move the box"
        raise files.refuse(f"it {text}. parpe fills up to {MOST_FILLED:.0%}; {remedy}")
    gappy = sorted((samples[name].filling, files.fields[name].name) for name in shares if shares[name])
    fillings = "; ".join(
        f"{' and '.join(name for _, name in names)} with {filling}"
        for filling, names in itertools.groupby(gappy, lambda each: each[0])
    )
    if gappy:
        remark = files.remarks.warn if share > MUCH_FILLED else files.remarks.note
        is_cut = share > MUCH_FILLED and table != "forcing" and files.in_degrees and not files.of_the_air
        remedy = ". If the download stops short of the floor, get all levels or lower domain.depth" * is_cut
        remark(f"{files.setting} {text}. That is filled: {fillings}{remedy}")
    elif files.in_degrees and table != "forcing" and not files.of_the_air:
        files.remarks.note(f"{files.setting} has water in all of {where}, so 0% is filled")
