"""Which layouts of the ranks a case allows, and which of them it takes."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from parpe.case.resolved import ResolvedCase
from parpe.dynamics import source_terms
from parpe.errors import InputError
from parpe.parallel.layout import MIN_PANEL_COLUMNS, MIN_STRIP_ROWS, Shape, counted
from parpe.planning.step_model import step_seconds
from parpe.planning.traffic import Work

_WORTH_SAYING = 1.2  # times as fast


class Wish(NamedTuple):
    """What the user asks for. With `strips` alone, x is not divided."""

    strips: int | None = None
    panels: int | None = None


class Layouts:
    """For the `work` of each domain, and the steps that it takes in one of the main domain's.

    `whole_rows` names what keeps x from being divided, if anything does.
    """

    def __init__(self, work: list[tuple[Work, int]], whole_rows: str = "") -> None:
        self._work, self._whole_rows, self._modes = work, whole_rows, work[0][0].modes
        self._columns, self._rows = (min(each[axis] for each, _ in work) + 1 for axis in (0, 1))
        self._most_strips = max(self._rows // MIN_STRIP_ROWS, 1)
        self._most_panels = 1 if whole_rows else max(self._columns // MIN_PANEL_COLUMNS, 1)

    def seconds(self, shape: Shape) -> float:
        """Of a step, by the model."""
        return sum(steps * step_seconds(work, shape) for work, steps in self._work)

    def choose(self, ranks: int, wish: Wish) -> Shape:
        """The fastest, but for the paper's own layout where there is just a rank for each mode."""
        if wish == Wish() and ranks == self._modes and self._work[0][0].steps_mode_0:
            return Shape(ranks, 1)
        return self.fastest(ranks, wish)

    def fastest(self, ranks: int, wish: Wish) -> Shape:
        self._check(wish)
        fitting = [shape for shape in self._around(ranks, wish) if shape.groups * shape.tiles == ranks]
        if fitting:
            return min(fitting, key=self.seconds)
        counts = sorted({shape.groups * shape.tiles for shape in self._around(ranks, wish)})
        nearest = [count for count in counts if count < ranks][-1:] + [count for count in counts if count > ranks][:1]
        asked = " ".join(f"--{name} {count}" for name, count in wish._asdict().items() if count)
        parts = "mode groups × strips" + " × panels" * bool(wish.panels)
        failure = f"{asked} does not fit {ranks} ranks, which must be {parts}"
        raise InputError(
            f"{failure if asked else f'this case cannot run on {ranks} ranks'}: {self._limits()}. "
            f"The nearest that will run: {' or '.join(map(str, nearest))} ranks"
        )

    def advice(self, shape: Shape) -> str:
        """Empty, unless the model knows a much faster layout of as many ranks."""
        best = self.fastest(shape.groups * shape.tiles, Wish())
        if (gain := self.seconds(shape) / self.seconds(best)) < _WORTH_SAYING:
            return ""
        flags = f"--strips {best.strips}" + f" --panels {best.panels}" * (best.panels > 1)
        return f"by a model of the step, {flags} would be about {gain:.2g} times as fast on these ranks"

    def _around(self, ranks: int, wish: Wish) -> Iterator[Shape]:
        """For each count of groups and of panels, the layouts that come nearest to these ranks from below and above."""
        most_panels = 1 if wish.strips else min(self._most_panels, ranks + 1)
        panel_counts = [wish.panels] if wish.panels else range(1, most_panels + 1)
        for groups, panels in itertools.product(range(1, self._modes + 1), panel_counts):
            fewer = ranks // (groups * panels)
            for strips in {wish.strips or min(max(count, 1), self._most_strips) for count in (fewer, fewer + 1)}:
                yield Shape(groups, strips, panels)

    def _check(self, wish: Wish) -> None:
        if self._whole_rows and (wish.panels or 1) > 1:
            raise InputError(f"--panels and {self._whole_rows} cannot go together")
        for name, count, most in zip(wish._fields, wish, (self._most_strips, self._most_panels)):
            if count is not None and not 1 <= count <= most:
                raise InputError(f"--{name} must be from 1 to {most}, not {count}: {self._limits()}")

    def _limits(self) -> str:
        limits = [
            f"{self._modes} modes allow at most {self._modes} mode groups",
            f"{self._rows} rows at most {counted(self._most_strips, 'strip')} of {MIN_STRIP_ROWS} rows or more",
        ]
        if not self._whole_rows:
            panels = counted(self._most_panels, "panel")
            limits.append(f"{self._columns} columns at most {panels} of {MIN_PANEL_COLUMNS} or more")
        return ", and ".join(limits)


def layouts_of(case: ResolvedCase) -> Layouts:
    """From the settings alone, since the ranks need their layout before they read any file."""
    box, mixing, is_high_order = case.domain, case.mixing, case.numerics.scheme == "high-order"
    mixes_modes = mixing.vertical_viscosity or mixing.vertical_diffusivity or mixing.bottom_drag
    has_ocean = case.map_projection and (case.initial.file or case.boundary.file)  # which may bring a coast
    main = Work(
        box.nx, box.ny, box.modes + 1, is_high_order, case.physics.nonlinear,
        couples=bool(case.physics.nonlinear or case.has_relief or case.physics.processes or mixes_modes or case.floats),
        has_relief=case.has_relief, is_plain=not (case.has_relief or box.land is not None or has_ocean),
        steps_mode_0=not case.tide or case.tide.feedback, tracers=len(case.tracers),
    )  # fmt: skip
    work = [(main, 1)]
    if case.nest and case.nest_nodes:
        nx, ny = ((high - low) * case.nest.refine for low, high in case.nest_nodes)
        work.append((main._replace(nx=nx, ny=ny), case.nest.refine))
    if not is_high_order:
        return Layouts(work, 'numerics.scheme = "split-upwind"')
    return Layouts(work, "the files in parpe/dynamics/source_terms" * source_terms.are_present())
