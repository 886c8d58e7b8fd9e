"""The floats' steps, by Kutta's method of third order. One spans two of the scheme's, whose states give its stages.

Each float is with the rank whose tile holds it, and the mode groups of a tile share out its floats by their numbers.
"""

from collections.abc import Mapping

import numpy as np

from parpe.arrays import Array
from parpe.floats import moving
from parpe.floats.lattice import cells_at, lattice_of, lies_in
from parpe.floats.moving import Weights
from parpe.floats.release import strand_on_coasts
from parpe.floats.table import COLUMNS, FIRST, LAST, MIDDLE, NUMBER, PLACE, STATUS, TRIAL
from parpe.floats.velocity import Velocity, shapes_of
from parpe.mesh.state import Piece
from parpe.schemes.high_order.step import HighOrder

_PHASE, _EARLIER, _BEGAN, _HALFWAY = range(4)
_UNRELEASED, _AT_A_START, _IN_THE_MIDDLE = range(3)
_STEPS_BETWEEN_SORTS = 32  # floats that follow each other in memory then share their nodes in the cache
_LATEST_MIDDLE = 0.6  # of a step. Towards 2/3 the third stage's weight passes through zero


class Floats:
    """Every method is collective. `start` is the table of all floats, and their `release` one of the steps' times."""

    def __init__(self, schemes: Mapping[str, HighOrder], start: Array, release: float) -> None:
        self._layout, self._release, shapes = (
            schemes["main"].layout,
            release,
            shapes_of(schemes["main"].background.basis),
        )
        self._tiles = {name: scheme.window.tile for name, scheme in schemes.items()}
        self.grids = {name: tile.grid for name, tile in self._tiles.items()}
        self.lattices = {
            name: lattice_of(scheme.window, self.grids.get("nest") if name == "main" else None)
            for name, scheme in schemes.items()
        }
        self._velocities = [Velocity(scheme, self.lattices[name], shapes) for name, scheme in schemes.items()]
        self._spans, self.count, self._taken = moving.spans_of(self.grids["main"]), len(start), 0
        # Where they are in their step; and the times of the last step's middle stage, and of this one's first two.
        self._clock, self._all = np.array([_UNRELEASED, 0.0, 0.0, 0.0]), start
        self.restored()

    def restored(self) -> None:
        """Takes my share of the table of all."""
        floats, layout = self._all, self._layout
        is_mine = (self.tiles_at(floats[:, TRIAL], floats[:, TRIAL + 1]) == layout.along.rank) & self.are_my_groups(
            floats[:, NUMBER]
        )
        self._floats = self._sorted(floats[is_mine])

    def are_my_groups(self, numbers: Array) -> Array:
        return numbers % self._layout.groups == self._layout.group

    def tiles_at(self, x: Array, y: Array) -> Array:
        """The ranks, among those of my mode group, whose tiles hold these places."""
        ranks = np.zeros(len(x), int)
        for name, tile in self._tiles.items() if self._layout.along.size > 1 else ():
            lattice = self.lattices[name]
            chosen = lies_in(lattice.within, x, y)
            panels, strips = (
                np.repeat(range(len(parts)), list(map(len, parts)))[cells_at(nodes, at[chosen])[0]]
                for parts, nodes, at in ((tile.columns_by_panel, lattice.x, x), (tile.rows_by_strip, lattice.y, y))
            )
            ranks[chosen] = strips * tile.panels + panels
        return ranks

    def _sorted(self, floats: Array) -> Array:
        lattice = self.lattices["main"]
        columns, rows = cells_at(lattice.x, floats[:, PLACE])[0], cells_at(lattice.y, floats[:, PLACE + 1])[0]
        return floats[np.argsort(rows * lattice.x.cells + columns, kind="stable")]

    def close_step(self, time: float) -> None:
        """Once all domains have reached this time, or at the start."""
        clock = self._clock
        if clock[_PHASE] == _UNRELEASED and time >= self._release * (1 - 1e-12):
            clock[_HALFWAY] = time
            self._begin_step(time)
        elif clock[_PHASE] == _AT_A_START:
            clock[_PHASE], clock[_HALFWAY] = _IN_THE_MIDDLE, time
            self._floats = self._with_rates(self._floats, (time - clock[_BEGAN], 0.0, 0.0), MIDDLE, time)
        elif clock[_PHASE] == _IN_THE_MIDDLE:
            self._move(*self._last_stage(time))
            self._taken += 1
            if self._taken % _STEPS_BETWEEN_SORTS == 0:
                self._floats = self._sorted(self._floats)
            self._begin_step(time)

    def _begin_step(self, time: float) -> None:
        self._clock[:_HALFWAY] = _AT_A_START, self._clock[_HALFWAY], time
        self._floats = self._with_rates(self._floats, None, FIRST, time)

    def _with_rates(self, floats: Array, weights: Weights | None, column: int, time: float) -> Array:
        """At the trial places that these weights give, or else at those that they have. They may move to other ranks."""
        if weights:
            moving.aim(floats, weights, self._spans)
        if self._layout.along.size > 1:
            floats = self._layout.along.send_rows(floats, self.tiles_at(floats[:, TRIAL], floats[:, TRIAL + 1]))
        for velocity in self._velocities:
            velocity.find_rates(floats, column, time)
        return floats

    def _last_stage(self, time: float) -> tuple[Array, Weights]:
        """The floats with their rates, and the weights of those. The scheme's two steps may differ in length."""
        span = time - float(self._clock[_BEGAN])
        share = float(self._clock[_HALFWAY] - self._clock[_BEGAN]) / span
        if share > _LATEST_MIDDLE:
            return self._floats, (span * (1 - 0.5 / share), span * 0.5 / share, 0.0)
        middle, last = 1 / (6 * share * (1 - share)), (2 - 3 * share) / (6 * (1 - share))
        towards = 1 / (6 * share * last)
        self._floats = self._with_rates(self._floats, (span * (1 - towards), span * towards, 0.0), LAST, time)
        return self._floats, (span * (1 - middle - last), span * middle, span * last)

    def _up_to_now(self) -> Weights:
        """Halfway through a step they integrate the parabola through its two rates and the last step's middle one."""
        phase, earlier, began, halfway = self._clock.tolist()
        if phase != _IN_THE_MIDDLE:
            return 0.0, 0.0, 0.0
        before, after = began - earlier, halfway - began
        bend = after**2 / (6 * (before + after)) if before else 0.0
        return after / 2 + bend * (1 + after / (before or 1.0)), after / 2 - bend, -bend * after / (before or 1.0)

    def _move(self, floats: Array, weights: Weights) -> None:
        moving.move(floats, weights, self._spans)
        strand_on_coasts(floats, self.grids)

    def now(self, is_the_end: bool) -> tuple[Array, Array]:
        """The status and the place (x, y and σ, float) of all floats at the schemes' time. Their steps go on as before.

        So within a step, a float is not marked yet: it may still turn back.
        """
        floats = self._floats.copy()
        statuses = floats[:, STATUS].copy()
        self._move(floats, self._up_to_now())
        floats[:, STATUS] = floats[:, STATUS] if is_the_end else statuses
        found = self._gathered(floats[:, : PLACE + 3])
        return found[:, STATUS], found[:, PLACE:].T.copy()

    def _gathered(self, floats: Array) -> Array:
        """All ranks' rows in the order of their numbers, on every rank."""
        whole = np.zeros((self.count, floats.shape[1]))
        whole[floats[:, NUMBER].astype(int)] = floats
        return self._layout.everyone.sum(whole)

    def memory(self, to_read: bool = False) -> dict[str, Piece]:
        """Rank 0 writes all floats, and every rank reads them all. After that, call `restored`."""
        self._all = self._gathered(self._floats)
        floats = self._all if to_read or self._layout.is_root else self._all[:0]
        return {
            "floats": Piece(floats, (0, 0), (self.count, COLUMNS)),
            "clock_of_floats": Piece(self._clock, (0,), self._clock.shape),
        }
