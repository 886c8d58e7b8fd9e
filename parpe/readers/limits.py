"""The units and the values that each kind of field can have, and the search for those that it cannot."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.readers import units
from parpe.readers.request import Request, Span

_ANY = (-math.inf, math.inf)
_NEAR_VALID = 0.1  # of the larger end of a file's valid range
_FEW_MARKS = 10  # different values


class Limits(NamedTuple):
    """Values are in the unit of the `quantity`. Those that are not `possible` count as missing, unless it `makes_land`.

    They are then refused. A warning goes to values that are not `usual`, to those that a `jump` parts from the rest
    of their level, and to a field that is nowhere above `faint`.
    """

    title: str
    quantity: units.Quantity
    possible: Span = _ANY
    usual: Span = _ANY
    jump: float = math.inf
    faint: float = 0.0
    makes_land: bool = False

    def of_any_world(self) -> "Limits":
        """For files on x and y, which may be made up, and so get no more than a warning."""
        return Limits(self.title, self.quantity, usual=self.usual)


CURRENT = Limits("ocean current", units.VELOCITY, (-15, 15), (-5, 5), jump=2, faint=0.01)
FLOW = Limits("flow of air or water", units.VELOCITY, (-500, 500), (-150, 150))
BUOYANCY = Limits("buoyancy", units.ACCELERATION, (-500, 500), (-90, 90))
ACCELERATION = Limits("forcing", units.ACCELERATION, (-500, 500), (-9, 9))
HEATING = Limits("heating", units.JERK, (-500, 500), (-9, 9))
TEMPERATURE = Limits("sea", units.TEMPERATURE, (-5, 45), (-2.9, 40), jump=12, makes_land=True)
SALINITY = Limits("sea", units.SALINITY, (-1, 50), (-0.5, 48), jump=15, makes_land=True)
AIR_TEMPERATURE = Limits("air", units.KELVIN, (130, 350), (165, 335), makes_land=True)
GEOPOTENTIAL = Limits("air", units.GEOPOTENTIAL, (-3e4, 1e6), makes_land=True)
WIND = Limits("wind", units.VELOCITY, (-115, 115), (-80, 80), jump=25)
STRESS = Limits("wind", units.STRESS, (-90, 90), (-9, 9), jump=4)
RELIEF = Limits("place on the Earth", units.LENGTH, (-12e3, 12e3), (-11e3, 11e3), jump=3500, makes_land=True)
TRANSPORT = Limits("tide", units.TRANSPORT, (-1e5, 1e5), (-3e3, 3e3), jump=500, faint=0.1)
TIDAL_HEIGHT = Limits("tide", units.LENGTH, (-15, 15), (-7, 7), faint=1e-3, makes_land=True)
PHASE = Limits("phase", units.ANGLE, (-720, 720), makes_land=True)
MASK = Limits("mask", units.SHARE)

_CHECK = "Check its unit, and how missing values are marked"
_TELLING = {
    "kept": "a little outside the file's valid range, which are used",
    "invalid": "outside the file's valid range, which count as missing. If they are sound, widen that range",
    "impossible": "such as no {} has, which count as missing. " + _CHECK,
    "unusual": "such as hardly any {} has, which are used. " + _CHECK,
    "apart": "far apart from the rest, which are used. " + _CHECK,
}


class FalseValuesError(Exception):
    """The reason why a field's values cannot be used."""


@dataclass
class Findings:
    """What was odd about one field's values. For each kind: how many, the most extreme, and the record that had it."""

    limits: Limits
    odd: dict[str, tuple[int, float, str]] = field(default_factory=dict)
    largest: float = 0.0
    record: str = ""  # the one that is being read

    def add(self, kind: str, values: Array) -> None:
        if values.size:
            self._count(kind, values.size, float(values[np.abs(values).argmax()]), self.record)

    def _count(self, kind: str, count: int, extreme: float, record: str) -> None:
        before, other, its_record = self.odd.get(kind, (0, extreme, record))
        worst = min((extreme, record), (other, its_record), key=lambda each: (-abs(each[0]), each[1]))
        self.odd[kind] = before + count, *worst

    def include(self, other: "Findings") -> None:
        self.largest = max(self.largest, other.largest)
        for kind, found in other.odd.items():
            self._count(kind, *found)

    def look_at(self, levels: Array, is_used: Array | bool = True) -> None:
        """Values (level, ...), with NaN for gaps. Those that are not used only show whether the field is faint."""
        low, high = self.limits.usual
        for level in levels:
            self.largest = max(self.largest, np.abs(np.nan_to_num(level)).max(initial=0.0))
            values = level[np.isfinite(level) & is_used]
            is_usual = (values >= low) & (values <= high)
            self.add("unusual", values[~is_usual])
            # Many models write zeros for the flow on land.
            self.add("apart", _apart(values[is_usual & ((values != 0) | (low != -high))], self.limits.jump))

    def report(self, name: str, request: Request) -> None:
        for kind in (kind for kind in _TELLING if kind in self.odd):
            count, extreme, record = self.odd[kind]
            worst = f"{extreme:.4g} {self.limits.quantity.unit}{f' in {record}' * bool(record)}"
            remark = request.remarks.note if kind == "kept" else request.remarks.warn
            what = _TELLING[kind].format(self.limits.title)
            remark(f"{request.setting}: {name} has values ({count} in all, up to {worst}) {what}")


def report_faintness(findings: list[Findings], request: Request, name: str) -> None:
    """Of the fields that are the parts of one vector."""
    limits, largest = findings[0].limits, max(each.largest for each in findings)
    if 0 < largest < limits.faint:
        request.remarks.warn(
            f"{request.setting}: {name} reaches only {largest:.2g} {limits.quantity.unit}, which is very weak for any "
            f"{limits.title}. Check its unit"
        )


def screen(values: Array, name: str, limits: Limits, valid: Array, findings: Findings) -> None:
    """Turns into NaN what cannot be true. `valid` is the file's own range, which producers do overstep."""
    if (is_outside := (values < valid[0]) | (values > valid[1])).any():
        reach = _NEAR_VALID * np.abs(valid[np.isfinite(valid)]).max(initial=0.0)
        is_sound = is_outside & (values >= limits.usual[0]) & (values <= limits.usual[1])
        is_kept = is_sound & (values >= valid[0] - reach) & (values <= valid[1] + reach)
        findings.add("kept", values[is_kept])
        findings.add("invalid", values[is_sound & ~is_kept])
        values[is_outside & ~is_kept] = np.nan
    if (is_false := (values < limits.possible[0]) | (values > limits.possible[1])).any():
        false, share = values[is_false], is_false.sum() / np.isfinite(values).sum()
        # A mark for missing values repeats itself, and a spike is rare. A wrong unit is neither.
        if limits.makes_land or share == 1 or (share > 0.01 and len(np.unique(false)) > _FEW_MARKS):
            extreme = false[np.abs(false).argmax()]
            raise FalseValuesError(
                f"{name} reaches {extreme:g} {limits.quantity.unit}, as no {limits.title} does. {_CHECK}"
            )
        findings.add("impossible", false)
        values[is_false] = np.nan


def _apart(values: Array, jump: float) -> Array:
    """Those that an empty stretch of this length parts from the largest cluster."""
    if not values.size or np.ptp(values) < jump:
        return values[:0]
    bins = ((values - values.min()) * (8 / jump)).astype(int)
    filled = np.bincount(bins) > 0
    clusters = np.zeros(len(filled), int)
    clusters[filled] = np.append(0, np.cumsum(np.diff(np.flatnonzero(filled)) > 8))
    return values[clusters[bins] != np.bincount(clusters[bins]).argmax()]
