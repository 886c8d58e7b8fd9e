"""The variables of a run's state. Halos, the Allgather, checkpoints and results follow from this one list."""

from typing import NamedTuple

from parpe.arrays import MEANINGS, PROGNOSTIC, UNITS
from parpe.parallel.layout import divide


class Variable(NamedTuple):
    """It has `length` components at each node, such as its amplitudes in the modes."""

    name: str
    units: str
    meaning: str
    length: int


def declare(mode_count: int, psi_components: int) -> list[Variable]:
    """u, v and ψ come first."""
    lengths = mode_count, mode_count, psi_components
    return [Variable(name, UNITS[name], MEANINGS[name], length) for name, length in zip(PROGNOSTIC, lengths)]


class Declaration:
    """Where the variables lie in a `State`, and which of so many mode `groups` steps which part.

    u, v and ψ lie together in `State.fields`, as the kernels need them, each filled up with zeros to the `length` of the
    longest. The components of all `further` variables follow each other in `State.further`, at their `places`.
    """

    def __init__(self, mode_count: int, psi_components: int, groups: int) -> None:
        variables, modal = declare(mode_count, psi_components), len(PROGNOSTIC)
        self.length, self.further = max(each.length for each in variables[:modal]), variables[modal:]
        self.places, self.count = dict[str, range](), 0
        for name, *_, length in self.further:
            self.places[name], self.count = range(self.count, self.count + length), self.count + length
        self.by_group = divide(self.count, groups)

    def own(self, name: str, group: int) -> range:
        """The places of those components of a further variable that this group steps."""
        places, mine = self.places[name], self.by_group[group]
        first, stop = (min(max(each, places.start), places.stop) for each in (mine.start, mine.stop))
        return range(first, stop)
