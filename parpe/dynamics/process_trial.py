"""Tries a case's processes on a made-up flow. Every rank finds the same, without messages."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import PSI, Array
from parpe.dynamics.problem import Problem
from parpe.dynamics.processes import Places
from parpe.errors import InputError
from parpe.remarks import Remarks

_ROWS, _COLUMNS = 15, 17
_USUAL, _FAINT = 0.1, 1e-5  # m/s; on a faint flow a process is as good as linear
_TIMES = (0.0, 0.382, 1.0)  # as shares of the run


class _Sample(NamedTuple):
    """Amplitudes (mode, 3, row, column) of about 1 m/s, at points all over the domain."""

    places: Places
    amplitudes: Array


def _sample(problem: Problem) -> _Sample:
    grid, background = problem.window.tile.grid, problem.background
    x, y = np.meshgrid(np.linspace(grid.x[0], grid.x[-1], _COLUMNS), np.linspace(grid.y[0], grid.y[-1], _ROWS))
    amplitudes = np.random.RandomState(0).normal(size=(background.modes.components, 3, _ROWS, _COLUMNS))
    amplitudes[:, PSI] *= background.frequency
    amplitudes[0, PSI] *= background.modes.has_ends
    amplitudes[background.modes.count :, :PSI] = 0.0
    # Over relief they have all the depths that there are.
    depths = np.geomspace(background.basis.tabulated[0], background.modes.depth, x.size).reshape(x.shape)
    return _Sample(Places(x, y, problem.processes.modes_at(depths)), amplitudes)


def try_processes(problem: Problem, end: float, remarks: Remarks) -> None:
    """Refuses a process whose answer would depend on how the ranks divide the grid, and warns of too low a rate."""
    for name, stated in problem.processes.rates.items():
        found = 0.0
        for share in _TIMES:
            _check_pointwise(problem, name, share * end)
            found = max(found, _rate_found(problem, name, share * end))
        if found > 2 * stated + 1e-3 / end:
            remarks.warn(
                f"the process {name} gives its fastest_rate as {stated:g} 1/s, but changes a weak flow at a rate of "
                f"{found:.2g} 1/s or more. The step may be too long for it"
            )


def _check_pointwise(problem: Problem, name: str, time: float) -> None:
    places, amplitudes = _sample(problem)
    whole = problem.processes.tendency(name, time, places, _USUAL * amplitudes)
    # Half of the points, backwards and in two rows.
    rows, columns = np.divmod(np.arange(_ROWS * _COLUMNS - 1)[::-2][1:].reshape(2, -1), _COLUMNS)
    x, y, depths = (
        np.broadcast_to(each, (_ROWS, _COLUMNS))[rows, columns] for each in (*places[:2], places.modes.depth)
    )
    some = Places(x, y, problem.processes.modes_at(depths))
    part = problem.processes.tendency(name, time, some, _USUAL * amplitudes[..., rows, columns])
    if not np.allclose(
        part, whole[..., rows, columns], rtol=0, atol=1e-6 * np.abs(whole).max(axis=(0, 2, 3), keepdims=True)
    ):
        raise InputError(
            f"the process {name} gives another tendency at a point when its neighbours in the array change. It may use "
            "t, x, y and all modes at that point, but no differences or means over points, and no random numbers"
        )


def _rate_found(problem: Problem, name: str, time: float) -> float:
    """The largest ratio, at any point, of what a faint flow adds to the tendency to that flow."""
    places, amplitudes = _sample(problem)
    moving, at_rest = (problem.processes.tendency(name, time, places, size * amplitudes) for size in (_FAINT, 0.0))
    change, flow = (
        np.sum(problem.background.as_speeds(each, axis=1) ** 2, axis=(0, 1)) for each in (moving - at_rest, amplitudes)
    )
    return float(np.sqrt(change / flow).max() / _FAINT)


def process_signatures(problem: Problem, time: float) -> dict[str, list[float]]:
    """Numbers that change if a process does: the size of its tendency, and the part of that along the flow."""
    signatures = {}
    for name in problem.processes.names:
        places, amplitudes = _sample(problem)
        tendency = problem.processes.tendency(name, time, places, _USUAL * amplitudes)
        rates, flow = (problem.background.as_speeds(each, axis=1) for each in (tendency, amplitudes))
        signatures[f"process {name}"] = [float(np.sqrt(np.mean(rates**2))), float(np.mean(rates * flow))]
    return signatures
