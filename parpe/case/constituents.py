"""The tide's constituents: the single frequencies into which the pull of the Moon and the Sun is split."""

from typing import NamedTuple

# In degrees an hour: of mean solar time, and of the mean longitudes of the Moon, the Sun and the Moon's perigee.
_SPEEDS = (15.0, 0.54901653, 0.04106864, 0.00464183)


class Constituent(NamedTuple):
    """Its phase at Greenwich is `offset` degrees, plus these `multiples` of the four angles; time counts from midnight.

    The Moon's orbit turns once in 18.6 years. That changes the constituent as it does the product of those it `follows`.
    """

    multiples: tuple[int, int, int, int]
    offset: float
    follows: tuple[str, ...]

    @property
    def period(self) -> float:
        """In s."""
        return 360 * 3600 / sum(multiple * speed for multiple, speed in zip(self.multiples, _SPEEDS))


CONSTITUENTS = {
    "M2": Constituent((2, -2, 2, 0), 0, ("M2",)),
    "S2": Constituent((2, 0, 0, 0), 0, ()),
    "N2": Constituent((2, -3, 2, 1), 0, ("M2",)),
    "K2": Constituent((2, 0, 2, 0), 0, ("K2",)),
    "2N2": Constituent((2, -4, 2, 2), 0, ("M2",)),
    "K1": Constituent((1, 0, 1, 0), 90, ("K1",)),
    "O1": Constituent((1, -2, 1, 0), -90, ("O1",)),
    "P1": Constituent((1, 0, -1, 0), -90, ()),
    "Q1": Constituent((1, -3, 1, 1), -90, ("O1",)),
    "M4": Constituent((4, -4, 4, 0), 0, ("M2", "M2")),
    "MS4": Constituent((4, -2, 2, 0), 0, ("M2",)),
    "MN4": Constituent((4, -5, 4, 1), 0, ("M2", "M2")),
    "MF": Constituent((0, 2, 0, 0), 0, ("MF",)),
    "MM": Constituent((0, 1, 0, -1), 0, ("MM",)),
}


def named_for(period: float) -> str | None:
    """The constituent whose period this is, to a part in a thousand."""
    return next((name for name, each in CONSTITUENTS.items() if abs(each.period / period - 1) < 1e-3), None)
