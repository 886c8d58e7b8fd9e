"""The surface tide in time: its frequencies, how it is switched on, and where it stands on a given date.

Each constituent has two parts, which go as cos θ and sin θ with θ = ωt + its `start`. Arrays hold them one after another.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from parpe.arrays import Array
from parpe.case import settings
from parpe.case.constituents import CONSTITUENTS, named_for
from parpe.readers.calendars import REAL, Date

_RAMP_PERIODS = 2
_EPOCH = Date("2000-01-01T00:00:00Z", REAL)
# In degrees then, and their speeds in degrees a day: mean solar time; the mean longitudes of the Moon, the Sun and the
# Moon's perigee; and that of the node, where the Moon's orbit rises through the Earth's.
_ANGLES = np.array([0.0, 211.7283, 279.9736, 83.2975, 125.0710])
_SPEEDS = np.array([360.0, 13.17639648, 0.98564736, 0.11140353, -0.05295377])
# With the node's longitude N: the amplitude's factor in cos 0N, cos N, cos 2N; the phase's shift in sin N, sin 2N, sin 3N.
_NODAL = {
    "M2": ((1.0004, -0.0373, 0.0002), (-2.14, 0.0, 0.0)),
    "K2": ((1.0241, 0.2863, 0.0083), (-17.74, 0.68, -0.04)),
    "K1": ((1.0060, 0.1150, -0.0088), (-8.86, 0.68, -0.07)),
    "O1": ((1.0089, 0.1871, -0.0147), (10.80, -1.34, 0.19)),
    "MF": ((1.0429, 0.4135, -0.0040), (-23.74, 2.68, -0.38)),
    "MM": ((1.0000, -0.1300, 0.0013), (0.0, 0.0, 0.0)),
}


@dataclass(frozen=True)
class Tide:
    """For each constituent: its period in s; its phase at t = 0 in radians; and its strength then, over its mean.

    It grows from nothing over the time `ramp` in s. `further` has constituents that are only fitted.
    """

    names: tuple[str, ...]
    periods: Array
    starts: Array
    strengths: Array
    ramp: float
    further: "Tide | None" = None

    @classmethod
    def of(cls, asked: settings.Tide, date: Date | None) -> "Tide":
        """An atlas gives its phases against the Moon and the Sun, so the `date` of t = 0 counts with one."""
        names = asked.constituents or (named_for(asked.period or 0.0) or "tide",)
        periods = np.array([asked.period or CONSTITUENTS[name].period for name in names])
        # A fortnightly constituent does not hold up the daily ones.
        ramp, date = _RAMP_PERIODS * float(min(periods.max(), 2.2 * periods.min())), date if asked.atlas else None
        others = tuple(name for name in asked.also_fit or () if name not in names)
        further = cls(
            others, np.array([CONSTITUENTS[name].period for name in others]), *_at_the_start(others, date), ramp
        )
        return cls(names, periods, *_at_the_start(names, date), ramp, further if others else None)

    @cached_property
    def fitted(self) -> "Tide":
        """With the further constituents after its own."""
        if not (more := self.further):
            return self
        arrays = zip((self.periods, self.starts, self.strengths), (more.periods, more.starts, more.strengths))
        periods, starts, strengths = map(np.concatenate, arrays)
        return Tide(self.names + more.names, periods, starts, strengths, self.ramp)

    @cached_property
    def frequencies(self) -> Array:
        """ω in 1/s."""
        return 2 * np.pi / self.periods

    @property
    def closest_pair(self) -> tuple[float, str]:
        """The time in s in which the two closest constituents drift apart by a whole cycle, and their names."""
        pairs = combinations(zip(self.names, self.periods), 2)
        return max(
            ((1 / abs(1 / a - 1 / b), f"{one} from {other}") for (one, a), (other, b) in pairs), default=(0.0, "")
        )

    def waves(self, time: float) -> Array:
        """cos θ and sin θ of each constituent."""
        angles = self.frequencies * time + self.starts
        return np.array([np.cos(angles), np.sin(angles)]).T.ravel()

    def factors(self, time: float) -> Array:
        """What each part is multiplied by."""
        return math.sin(math.pi / 2 * min(time / self.ramp, 1.0)) ** 2 * self.waves(time)


def _at_the_start(names: tuple[str, ...], date: Date | None) -> tuple[Array, Array]:
    """Their phases and their strengths."""
    if not date:
        return np.zeros(len(names)), np.ones(len(names))
    angles = _ANGLES + _SPEEDS * date.seconds_since(_EPOCH) / 86400
    starts, strengths = np.reshape([_on_a_date(name, angles) for name in names], (-1, 2)).T
    return starts, strengths


def _on_a_date(name: str, angles: Array) -> tuple[float, float]:
    """The phase in radians, and the strength."""
    constituent, node = CONSTITUENTS[name], np.radians(angles[-1])
    degrees, strength = constituent.offset + angles[:-1] @ constituent.multiples, 1.0
    for factors, shifts in (_NODAL[each] for each in constituent.follows):
        strength *= np.cos(node * np.arange(3)) @ factors
        degrees += np.sin(node * np.arange(1, 4)) @ shifts
    return math.radians(degrees % 360), strength
