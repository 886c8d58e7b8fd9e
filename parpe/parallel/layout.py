"""How ranks divide the work: mode groups × strips in y."""

import itertools
from collections.abc import Sequence

from parpe.errors import InputError
from parpe.parallel.agreement import Agreement
from parpe.parallel.team import Team

MIN_STRIP_ROWS = 6


def divide(count: int, parts: int) -> list[range]:
    """Consecutive ranges that cover `count` items, the later ones the longer."""
    size, extra = divmod(count, parts)
    edges = [part * size + max(part - (parts - extra), 0) for part in range(parts + 1)]
    return [range(start, stop) for start, stop in itertools.pairwise(edges)]


def divide_modes(count: int, groups: int) -> list[range]:
    """Mode 0 with its pressure costs as much as three others, so its group gets fewer."""
    first = max(min((count + 2) // groups - 2, count - groups + 1), 1) if groups > 1 else count
    rest = divide(count - first, groups - 1) if groups > 1 else []
    return [range(first), *(range(first + each.start, first + each.stop) for each in rest)]


def choose_shape(ranks: int, mode_count: int, rows: int, strips: int | None = None) -> tuple[int, int]:
    """(mode groups, strips) for grids of which the smallest has `rows` rows of nodes."""
    most_strips = max(rows // MIN_STRIP_ROWS, 1)
    limits = (
        f"{mode_count} modes allow at most {mode_count} mode groups, and {rows} rows at most {most_strips} "
        f"strip{'s' * (most_strips > 1)} of {MIN_STRIP_ROWS} rows or more"
    )

    def default_strips(count: int) -> int:
        return count // max(groups for groups in range(1, mode_count + 1) if count % groups == 0)

    if strips is None:
        if default_strips(ranks) <= most_strips:
            return ranks // default_strips(ranks), default_strips(ranks)
        usable = [count for count in range(1, ranks + mode_count + 1) if default_strips(count) <= most_strips]
        raise InputError(f"this case cannot run on {ranks} ranks: {limits}. {_nearest(ranks, usable)}")
    if not 1 <= strips <= most_strips:
        raise InputError(f"--strips must be from 1 to {most_strips}, not {strips}: {limits}")
    usable = [groups * strips for groups in range(1, mode_count + 1)]
    if ranks not in usable:
        raise InputError(
            f"--strips {strips} does not fit {ranks} ranks, which must be mode groups × strips: {limits}. "
            + _nearest(ranks, usable)
        )
    return ranks // strips, strips


def most_strips_for(ranks: int, mode_count: int, rows: int) -> int | None:
    """Of all layouts that use these ranks; None if there is none."""
    fitting = (ranks // groups for groups in range(1, mode_count + 1) if ranks % groups == 0)
    return next((strips for strips in fitting if strips <= max(rows // MIN_STRIP_ROWS, 1)), None)


def _nearest(ranks: int, usable: Sequence[int]) -> str:
    counts = [count for count in usable if count < ranks][-1:] + [count for count in usable if count > ranks][:1]
    return f"The nearest that will run: {' or '.join(map(str, counts))} ranks"


class Layout(Agreement):
    """This rank's place. `across` joins the mode groups of its strip, `along` the strips of its mode group."""

    def __init__(self, everyone: Team, mode_count: int, strips: int) -> None:
        super().__init__(everyone)
        self.strips, self.groups = strips, everyone.size // strips
        # The ranks of one strip are consecutive, so that their Allgather tends to stay on one machine.
        self.strip, self.group = divmod(everyone.rank, self.groups)
        self.across, self.along = everyone.split(self.strip), everyone.split(self.group)
        self.modes_by_group = divide_modes(mode_count, self.groups)
        self.modes = self.modes_by_group[self.group]
        self.own = slice(self.modes.start, self.modes.stop)
        self.holds_mode_0 = self.group == 0
        self.is_root = everyone.rank == 0

    def close(self) -> None:
        self.across.free()
        self.along.free()
