"""How ranks divide the work: mode groups × strips in y × panels in x. Where a strip meets a panel lies a tile."""

import itertools
from typing import NamedTuple

from parpe.parallel.agreement import Agreement
from parpe.parallel.team import Team

MIN_STRIP_ROWS = 6
MIN_PANEL_COLUMNS = 10  # then only the outermost panel feels a side; see `mesh.boundary_zones`


class Shape(NamedTuple):
    groups: int
    strips: int
    panels: int = 1

    @property
    def tiles(self) -> int:
        return self.strips * self.panels

    def __str__(self) -> str:
        counts = {"mode group": self.groups, "strip": self.strips} | ({"panel": self.panels} if self.panels > 1 else {})
        return " × ".join(counted(count, name) for name, count in counts.items())


def counted(count: int, name: str) -> str:
    return f"{count} {name}{'s' * (count > 1)}"


def divide(count: int, parts: int) -> list[range]:
    """Consecutive ranges that cover `count` items, the later ones the longer."""
    size, extra = divmod(count, parts)
    edges = [part * size + max(part - (parts - extra), 0) for part in range(parts + 1)]
    return [range(start, stop) for start, stop in itertools.pairwise(edges)]


def divide_with_ends(count: int, parts: int, ends: tuple[int, int], least: int) -> list[range]:
    """As `divide`, where the first and the last part have so many further items at their `ends`. Each gets the `least`."""
    if parts == 1 or not any(ends):
        return divide(count, parts)
    further, sizes = [ends[0], *[0] * (parts - 2), ends[1]], [min(least, count // parts)] * parts
    for _ in range(count - sum(sizes)):
        sizes[min(range(parts), key=lambda part: sizes[part] + further[part])] += 1
    return [range(start, stop) for start, stop in itertools.pairwise([0, *itertools.accumulate(sizes)])]


def divide_modes(count: int, groups: int) -> list[range]:
    """Mode 0 with its pressure costs as much as three others, so its group gets fewer."""
    first = max(min((count + 2) // groups - 2, count - groups + 1), 1) if groups > 1 else count
    rest = divide(count - first, groups - 1) if groups > 1 else []
    return [range(first), *(range(first + each.start, first + each.stop) for each in rest)]


class Layout(Agreement):
    """This rank's place, and its teams.

    `across` joins the mode groups of its tile, and `along` the tiles of its mode group, strip by strip.
    Of those, `in_y` are the tiles of its panel, and `in_x` the tiles of its strip.
    """

    def __init__(self, everyone: Team, mode_count: int, shape: Shape) -> None:
        super().__init__(everyone)
        self.shape = shape
        self.groups, self.strips, self.panels = shape
        # The ranks of one tile are consecutive, so that their Allgather tends to stay on one machine.
        tile, self.group = divmod(everyone.rank, self.groups)
        self.strip, self.panel = divmod(tile, self.panels)
        self.across, self.along = everyone.split(tile), everyone.split(self.group)
        self.in_y, self.in_x = self.along.split(self.panel), self.along.split(self.strip)
        self._assign(divide_modes(mode_count, self.groups))
        self.holds_mode_0 = self.group == 0
        self.is_root = everyone.rank == 0

    def _assign(self, modes_by_group: list[range]) -> None:
        self.modes_by_group, self.modes = modes_by_group, modes_by_group[self.group]
        self.own = slice(self.modes.start, self.modes.stop)

    def extend_to(self, components: int) -> None:
        """What ψ has beyond the highest mode counts among the last group's modes."""
        self._assign([*self.modes_by_group[:-1], range(self.modes_by_group[-1].start, components)])

    def close(self) -> None:
        for team in (self.in_x, self.in_y, self.across, self.along):
            team.free()
