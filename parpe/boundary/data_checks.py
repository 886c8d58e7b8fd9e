"""Looks the boundary data over before the first step: whether they can drive the run, and what they ask of it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.boundary.formula_scan import Scan
from parpe.dynamics import linearity, resolution
from parpe.dynamics.context import RunContext
from parpe.dynamics.forcing_checks import check_forcing
from parpe.errors import InputError
from parpe.mesh.grid import OPEN
from parpe.mesh.interpolation import spread
from parpe.mesh.state import Moment, SideData
from parpe.mesh.tile import Tile
from parpe.sources.formulas import FormulaSource
from parpe.sources.recorded import RecordedSource
from parpe.sources.sampling_step import SIGNALS, STEPS_A_PERIOD, scattered_weights, step_for_records
from parpe.sources.sides import Sides

MAX_IMBALANCE = 0.1
_RECORDS_A_PERIOD = 8


class Demand(NamedTuple):
    """What the boundary data and the forcing ask of a run: a bound on velocities in m/s, and the longest step.

    `crossing` is the depth-mean flow through all sides in m²/s, beside which a net inflow must be small.
    """

    flow: float
    step: float
    crossing: float


def demand_of(run: RunContext, since: float) -> Demand:
    """From `since` on. Collective."""
    sides, drive = check_boundary_data(run, since), check_forcing(run, since)
    for_the_tide = run.inputs.tide.periods.min() / STEPS_A_PERIOD if run.inputs.tide else math.inf
    return Demand(sides.flow + drive.flow, min(sides.step, drive.step, float(for_the_tide)), sides.crossing)


def check_boundary_data(run: RunContext, since: float) -> Demand:
    """Refuses data that cannot drive the run from `since` on. Collective.

    The times before `since` are looked at too, as far as there are data, so that a resume finds what its run found.
    """
    tile, grid, source, end = run.tiles["main"], run.grids["main"], run.inputs.boundary, run.case.time.end
    if OPEN not in grid.sides:
        if run.inputs.has_boundary_data:
            run.remarks.warn("the boundary data are not used, since no side is open")
        return Demand(0.0, math.inf, 0.0)
    times, step = times_to_try(run, since)
    source.account(times[0], end)
    in_columns = run.inputs.over("main", source)
    sides, records, distinct = Sides(in_columns, tile, run.layout), _Records(run), _distinct(times)
    strongest, worst, crossing, mean = (0.0, since), (0.0, since, 0.0), 0.0, np.zeros(())
    for time, is_distinct in zip(times, distinct):
        data = sides(Moment(time))
        strongest = max(strongest, (run.flow_outside(data), time))
        net, gross = net_and_gross_flow(run, data)
        worst, crossing = max(worst, (net * (time >= since), time, gross)), max(crossing, gross)
        mean = mean + run.on_sides(data) / len(times)
        if source.recorded and is_distinct:
            records.add(time, run.on_sides(data))
    # Waves alone leave a depth mean that is small beside their own speed, however unbalanced it is.
    crossing = max(crossing, 0.1 * strongest[0] * grid.perimeter)
    if source.corrects_any_inflow:
        _report_imbalance(run, *worst)
    else:
        check_balance(run, *worst, crossing)
    linearity.check_data(run, "the boundary data", strongest[0], mean * source.steady)
    if source.recorded:
        step = records.conclude()
    x, y, time = spread(grid.x, 48), spread(grid.y, 48), strongest[1]
    resolution.report_missed_energy(run, in_columns, "boundary data", [(x[[0, -1]], y, time), (x, y[[0, -1]], time)])
    if strongest[0]:
        corners = [(grid.x[0], grid.y[0]), (grid.x[-1], grid.y[-1])]
        resolution.report_fine_detail(run, in_columns, grid, "boundary data", corners, time)
    if step < math.inf:
        resolution.report_short_waves(run, sides, mean, (times[0], end), time, step)
    return Demand(strongest[0], step, crossing)


def times_to_try(run: RunContext, since: float) -> tuple[Array, float]:
    """With the step that formulas need."""
    source, end = run.inputs.boundary, run.case.time.end
    if source.steady:
        return np.array([since]), math.inf
    if isinstance(source, RecordedSource):
        return source.times_to_check(since, end), math.inf
    assert isinstance(source, FormulaSource)
    with run.layout.together():
        scan = Scan(run, source)
    uneven = end * (np.arange(1, 32) ** 2 * 0.6180339887 % 1)  # so that no period hides from them
    return np.unique([0.0, *uneven, *scan.moments, end]), scan.step


def _distinct(times: Array) -> Array:
    """False for a time that all but repeats the one before."""
    steps = np.diff(times)
    around = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0]) if len(steps) else steps
    return np.append(True, steps > 0.05 * around)


def net_and_gross_flow(run: RunContext, data: SideData) -> Array:
    """Mode 0's through all sides, in m²/s. No sea's gain makes up for another's loss. Collective."""
    tile, grid = run.tiles["main"], run.grids["main"]
    if not run.problems["main"].steps_mode_0:
        return np.zeros(2)
    shares_u, shares_v = tile.side_shares
    (west, east), (south, north) = data.normal_u * shares_u * grid.dy, data.normal_v * shares_v * grid.dx
    outward = np.concatenate([-west, east, -south, north])
    if not grid.coast:
        return np.abs(run.layout.everyone.sum([outward.sum(), np.abs(outward).sum()]))
    seas = np.concatenate([each.ravel() for each in tile.seas_at_sides])
    sums = run.layout.everyone.sum(
        [np.bincount(seas, each, grid.seas.max() + 1) for each in (outward, np.abs(outward))]
    )
    return np.abs(sums).sum(axis=1)


def check_balance(run: RunContext, net: float, time: float, gross: float, crossing: float) -> None:
    if net > MAX_IMBALANCE * max(crossing, gross):
        raise InputError(
            f"the boundary data carry a net depth-mean flow of {net * run.modes.depth:.3g} m³/s through the "
            f"sides at t = {time:g} s, {net / gross:.0%} of all that crosses them. Under a rigid lid "
            f"inflow must equal outflow; parpe corrects up to {MAX_IMBALANCE:.0%}"
        )


def _report_imbalance(run: RunContext, net: float, time: float, gross: float) -> None:
    remark = run.remarks.warn if net > 3 * MAX_IMBALANCE * gross else run.remarks.note
    if net > 1e-4 * gross:
        remark(
            f"the boundary data's inflow and outflow differ by up to {net * run.modes.depth:.3g} m³/s, {net / gross:.1%} of all "
            "that crosses the sides. That is spread evenly over the open sides"
        )


class _Records:
    """How a file's records change: sums of squares of them and of their first and second differences, and their signals."""

    def __init__(self, run: RunContext) -> None:
        self._run, self._squares, self._recent = run, np.zeros(3), deque[Array](maxlen=3)
        self._times, self._signals = list[float](), list[Array]()
        self._weights: Array | None = None

    def add(self, time: float, values: Array) -> None:
        self._times.append(time)
        self._recent.append(values)
        steps, differences = np.diff(self._times[-3:]), np.diff(self._recent, axis=0)
        self._squares[:2] += np.sum(values**2), np.sum(differences[-1:] ** 2)
        if len(steps) == 2:
            self._squares[2] += np.sum(((differences[1] / steps[1] - differences[0] / steps[0]) * steps.mean()) ** 2)
        if self._weights is None:
            self._weights = scattered_weights(_places(self._run.tiles["main"], self._run.layout.modes).ravel())
        self._signals.append(values.ravel() @ self._weights)

    def conclude(self) -> float:
        """Warns if the records are sparse. Returns the longest step that follows them."""
        everyone = self._run.layout.everyone
        size, first, second = np.sqrt(everyone.sum(self._squares))
        jumpy = second > max(2 * np.sin(np.pi / _RECORDS_A_PERIOD) * first, 0.02 * size)
        if jumpy or (len(self._times) == 2 and first > 0.5 * size):
            self._run.remarks.warn(
                f"the records of the boundary file are too far apart for what they hold, with fewer than {_RECORDS_A_PERIOD} "
                "to a period: the interpolation between them is poor"
            )
        return step_for_records(np.array(self._times), everyone.sum(np.reshape(self._signals, (-1, SIGNALS))))


def _places(tile: Tile, modes: range) -> Array:
    """A number for each value of `RunContext.on_sides`, which no layout changes."""
    grid = tile.grid
    rows, nodes = np.array(tile.rows), 2 * (grid.ny + grid.nx + 2)
    columns = 2 * (grid.ny + 1) + np.array(tile.columns)
    along = np.concatenate([rows, grid.ny + 1 + rows, columns, grid.nx + 1 + columns])
    return (3 * np.array(modes)[:, None, None] + np.arange(3)[:, None]) * nodes + along
