"""Looks the forcing over before the first step: how fast it changes, and how fast a flow it may drive.

Every rank finds the same, without messages.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from parpe.arrays import PSI, Array, U
from parpe.case.settings import SIDES
from parpe.dynamics.context import RunContext
from parpe.mesh.grid import PERIODIC, WALL
from parpe.mesh.interpolation import spread
from parpe.mesh.state import ForcingTerm
from parpe.sources.forcing import Places
from parpe.sources.sampling_step import pace_of, scattered_weights, step_for_records

_FEW_NODES, _MANY_NODES = 9, 96  # along each axis: for thousands of times, and for a few
_FEWEST_TIMES, _MOST_TIMES = 257, 4001
_MOMENTS = 8


class Drive(NamedTuple):
    """An estimate of the fastest flow that the forcing drives, in m/s, and the longest step that follows it."""

    flow: float
    step: float


def check_forcing(run: RunContext, since: float) -> Drive:
    """Refuses a forcing that is no number, or whose files do not cover the run from `since` on."""
    forcing, end = run.inputs.forcing, run.case.time.end
    if not forcing.names:
        return Drive(0.0, math.inf)
    step, moments = math.inf, [since]
    with run.layout.together():
        records = forcing.files.times_to_check(since, end) if forcing.files and not forcing.files.steady else None
        start = 0.0 if records is None else records[0]
        if records is not None:
            signals, sizes = _scan(run, records)
            step, moments = step_for_records(records, signals), [*moments, records[sizes.argmax()]]
        if forcing.has_changing_formulas:
            times = np.linspace(start, end, int(np.clip(3 * end / run.wave_step, _FEWEST_TIMES, _MOST_TIMES)))
            pace, strongest = _pace(run, times)
            step, moments = min(step, pace), [*moments, strongest]
        if not forcing.steady:
            moments += list(start + (end - start) * (np.arange(1, _MOMENTS) * 0.6180339887 % 1))
        sample = _sampler(run, _MANY_NODES)
        sizes = np.max([np.linalg.norm(sample(time), axis=1) for time in moments], axis=0)
    if forcing.files:
        forcing.files.account(start, end)
    _report_on_sides(run, sizes[1:].sum(axis=0))
    peaks = sizes.max(axis=(1, 2))
    return Drive(run.rounded_flow(peaks * _durations(run, peaks)), step)


def _report_on_sides(run: RunContext, sizes: Array) -> None:
    """`sizes` (y, x) are those of the waves' forcing."""
    edges = sizes[:, 0], sizes[:, -1], sizes[0], sizes[-1]
    reached = [
        side
        for side, kind, edge in zip(SIDES, run.case.kinds, edges)
        if kind not in ("absorbing", "sponge", WALL, PERIODIC) and edge.max() > 0.1 * sizes.max()
    ]
    if reached and run.inputs.forces_outside:
        run.remarks.warn(
            f"the forcing reaches the {' and '.join(reached)} side{'s' * (len(reached) > 1)}, beyond which the sea is "
            'taken to be at rest. That drives a false flow there; with boundary.kind = "absorbing" it goes on outside'
        )


def _pace(run: RunContext, times: Array) -> tuple[float, float]:
    """The step that the formulas need, and the time at which they are strongest."""
    signals, sizes = _scan(run, times)
    step, certain = pace_of(signals, times[1] - times[0])
    if not certain and len(times) < _MOST_TIMES:
        return _pace(run, np.linspace(times[0], times[-1], _MOST_TIMES))
    if not certain and step <= times[1] - times[0]:  # a daily cycle in a long run, perhaps: a part of it will tell
        early = times[0] + (times - times[0]) / 47
        step, certain = pace_of(_scan(run, early)[0], early[1] - early[0])
        if not certain and step <= early[1] - early[0]:
            run.remarks.warn(
                f"the forcing changes within {step:.3g} s, too fast for parpe to find a step that follows it; set time.steps"
            )
            step = math.inf
    return step, times[sizes.argmax()]


def _scan(run: RunContext, times: Array) -> tuple[Array, Array]:
    """Signals (time, any) that stand for the whole forcing, and its size at each time."""
    sample, signals, sizes = _sampler(run, _FEW_NODES), [], []
    weights = scattered_weights(np.arange(sample(times[0]).size))
    for time in times:
        values = sample(time).ravel()
        signals.append(values @ weights)
        sizes.append(np.abs(values).max())
    return np.array(signals), np.array(sizes)


def _sampler(run: RunContext, nodes: int) -> Callable[[float], Array]:
    """The tendencies of all modes' speeds, (mode, 3, y, x) in m/s², on up to so many nodes along each axis."""
    grid = run.grids["main"]
    columns, rows = (spread(np.arange(len(each)), nodes) for each in (grid.x, grid.y))
    is_wet = grid.wet[np.ix_(rows, columns)] > 0 if grid.coast else None
    basis = run.background.basis
    water = basis.columns(basis.depths(grid)[np.ix_(rows, columns)])
    forcing_terms = run.inputs.forcing.at(Places(grid.x[columns], grid.y[rows], slice(None), water), is_wet)
    return lambda time: run.background.as_speeds(_summed(forcing_terms(time), run.modes.components), axis=1)


def _summed(forcing_terms: Sequence[ForcingTerm], modes: int) -> Array:
    result = np.zeros((modes, 3, *forcing_terms[0].pattern.shape[1:]))
    for _, slot, profile, pattern in forcing_terms:
        result[:, slot] += profile[:, None, None] * pattern
    return result


def _durations(run: RunContext, peaks: Array) -> Array:
    """For how long, in s, each mode may gain speed at these rates.

    Friction ends that, or rotation turns the flow, or a wave or the flow itself carries it across the domain.
    """
    grid, background = run.grids["main"], run.background
    width = max(grid.nx * grid.dx, grid.ny * grid.dy)
    decay = run.problems["main"].mixing.column_rates.diagonal(axis1=1, axis2=2)
    turning = background.slowest_rotation / 2 * (background.wave_speeds() > 0)
    rates = [np.minimum(decay[U], decay[PSI]), turning, background.wave_speeds() / width, np.sqrt(peaks / (2 * width))]
    rates[0][0] = decay[U, 0]  # mode 0 has no ψ
    return 1 / np.maximum(np.max(rates, axis=0), 1 / run.case.time.end)


def forcing_signature(run: RunContext, time: float) -> list[float]:
    """Numbers that change if a file or a Python function behind the forcing does."""
    values = _sampler(run, _MANY_NODES)(time)
    return [*np.sqrt(np.mean(values**2, axis=(0, 2, 3))), *np.mean(values, axis=(0, 2, 3))]
