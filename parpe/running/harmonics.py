"""The least-squares fit of a domain's waves to the tide's frequencies and a constant, summed up as the run goes."""

import math
from typing import NamedTuple

import numpy as np

from parpe.arrays import HALO, Array
from parpe.errors import InputError
from parpe.kernels.reductions import add_multiples
from parpe.mesh.state import Piece, piece_of
from parpe.mesh.tile import inside
from parpe.schemes.scheme import Scheme
from parpe.surface_tide.fit_windows import ON_THE_FIT, FitWindows, Span

LAST, EARLIER = 0, 1


class Fit(NamedTuple):
    """`parts` (the tide's part, my modes, 3, my rows, width) are scaled as a state is. `span` is in s.

    `rates` are the means over it of the lines of the energy budget, in m²/s³.
    """

    parts: Array
    span: Span
    rates: dict[str, float]


class Harmonics:
    """Keeps the normal equations of the `LAST` window and of the `EARLIER` one. It sends no messages."""

    def __init__(self, scheme: Scheme, windows: FitWindows) -> None:
        assert scheme.problem.tide and scheme.budget
        self._scheme, self._tide, self._budget, self._windows = (
            scheme,
            scheme.problem.tide.fitted,
            scheme.budget,
            windows[:2],
        )
        functions = 2 * len(self._tide.names) + 1
        self._sums = np.zeros((2, functions, *inside(scheme.in_domain.fields[scheme.layout.own]).shape))
        self._products = np.zeros((2, functions, functions))
        self._spans, self._losses = np.zeros((2, 2)), np.zeros((2, len(self._budget.terms) + 1))
        self._totals = self._budget.totals[:-1].copy()

    def add(self, time: float, dt: float) -> None:
        """After the step from this time. It counts by its share in each window."""
        totals, scheme = self._budget.totals[:-1].copy(), self._scheme
        corner = HALO + scheme.window.my_widths[2], scheme.window.my_widths[0]
        for window, (start, stop) in enumerate(self._windows):
            low, high = max(time, start), min(time + dt, stop)
            if high - low > 1e-9 * dt:
                functions = np.append(self._tide.waves(time + dt), 1.0)
                self._spans[window] = self._spans[window, 0] if self._seconds(window) else low, high
                self._products[window] += (high - low) * np.outer(functions, functions)
                weight = (high - low) * self._taper((low + high) / 2 - start, stop - start)
                self._losses[window] += weight * np.append((totals - self._totals) / dt, 1.0)
                mine = scheme.state.fields[scheme.layout.own]
                add_multiples((high - low) * functions, mine, corner, self._sums[window])
        self._totals = totals

    def _taper(self, time: float, length: float) -> float:
        """For the budget's means. Where the energy swings twice or more in a window, fading its ends hides that better."""
        slowest_swing = max(self._tide.closest_pair[0], self._tide.periods.max() / 2)
        return 2 * math.sin(math.pi * time / length) ** 2 if length > 1.9 * slowest_swing else 1.0

    def _seconds(self, window: int) -> float:
        return self._products[window, -1, -1]

    def fit(self, window: int) -> Fit | None:
        if not self._seconds(window):
            return None
        parts = np.tensordot(np.linalg.pinv(self._products[window], 1e-9)[:-1], self._sums[window], 1)
        rates = self._losses[window, :-1] / self._losses[window, -1]
        return Fit(parts, tuple(self._spans[window]), dict(zip(self._budget.terms, rates)))

    def memory(self) -> dict[str, Piece]:
        tile, layout, count = self._scheme.window.tile, self._scheme.layout, self._scheme.background.modes.components
        whole = {"fit_products": self._products, "fit_spans": self._spans, "fit_losses": self._losses}
        shape = (*self._sums.shape[:2], count, 3)
        pieces = {name: Piece(values, (0,) * values.ndim, values.shape) for name, values in whole.items()}
        return pieces | {"fit_sums": piece_of(tile, self._sums, (0, 0, layout.modes.start, 0), shape)}

    def restored(self, time: float, has_new_end: bool) -> None:
        """A new end moves the windows. One that should have begun by now begins now, or takes over sums that there are."""
        self._totals = self._budget.totals[:-1].copy()
        if not has_new_end:
            return
        filled = [window for window in (LAST, EARLIER) if self._seconds(window)]
        (start, stop), (earlier_start, earlier_stop) = self._windows
        starts: dict[int | None, float] = {
            window: self._spans[window, 0] for window in filled if math.isclose(self._spans[window, 1], time)
        }
        needed = min(max(self._tide.closest_pair[0], self._tide.periods.max()), stop - start)
        if start >= time or stop - time >= needed:
            starts[None] = max(time, start)
        if not starts:
            raise InputError(
                f"cannot resume to time.end = {stop:g} s: {ON_THE_FIT} would begin at t = {start:g} s, and the run has "
                f"passed that without one. Take time.end = {math.ceil(time + stop - start)} or more, or start afresh"
            )
        last = None if start >= time else min(starts, key=lambda window: abs(starts[window] - start))
        others = [window for window in filled if window != last and earlier_start < min(time, earlier_stop)]
        origins = last, next(iter(others), None)
        for values in (self._sums, self._products, self._spans, self._losses):
            values[:] = [0 * values[0] if origin is None else values[origin].copy() for origin in origins]
