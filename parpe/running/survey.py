"""Looks the start and the boundary data over before the first step."""

from collections import deque

import numpy as np

from parpe.arrays import Array
from parpe.boundary.sides import Sides
from parpe.boundary.sources import PointwiseSource
from parpe.errors import InputError
from parpe.mesh.grid import Grid
from parpe.mesh.state import Moment, SideData
from parpe.running.plan import Plan

MAX_IMBALANCE = 0.1
_RECORDS_A_PERIOD = 8


def survey_start(plan: Plan, source: PointwiseSource) -> None:
    grid = plan.grids["main"]
    _report_missed_energy(plan, source, "start", [(_spread(grid.x, 48), _spread(grid.y, 48), 0.0)])


def survey_boundary(plan: Plan, since: float) -> float:
    """Refuses data that cannot drive the run from `since` on. Returns a bound on their velocities. Collective."""
    grid, source, everyone = plan.grids["main"], plan.inputs.boundary, plan.layout.everyone
    sides, changes = Sides(source, grid, plan.layout), _Changes()
    strongest, worst, crossing = (0.0, since), (0.0, since), 0.0
    for time in source.survey_times(since, plan.case.time.end):
        data = sides(Moment(time))
        strongest = max(strongest, (plan.flow_outside(data), time))
        outward = _outflows(data, grid)
        net, gross = everyone.sum([outward.sum(), np.abs(outward).sum()])
        worst, crossing = max(worst, (abs(net), time)), max(crossing, gross)
        changes.add(time, np.concatenate(data[:2], axis=-1) / np.array([1, 1, plan.modes.reference_frequency])[:, None])
    # Waves alone leave a depth mean that is small beside their own speed, however unbalanced it is.
    if worst[0] > MAX_IMBALANCE * max(crossing, 0.1 * strongest[0] * grid.perimeter):
        raise InputError(
            f"the boundary data carry a net depth-mean flow of {worst[0] * plan.modes.depth:.3g} m³/s through the "
            f"sides at t = {worst[1]:g} s, {worst[0] / crossing:.0%} of all that crosses them. Under a rigid lid "
            f"inflow must equal outflow; parpe corrects up to {MAX_IMBALANCE:.0%}"
        )
    size, first, second = np.sqrt(everyone.sum(changes.squares))
    jumpy = second > max(2 * np.sin(np.pi / _RECORDS_A_PERIOD) * first, 0.02 * size)
    if source.recorded and (jumpy or (changes.count == 2 and first > 0.5 * size)):
        plan.warnings.append(
            f"the records of the boundary file are too far apart for what they hold, with fewer than {_RECORDS_A_PERIOD} "
            "to a period: the interpolation between them is poor"
        )
    x, y, time = _spread(grid.x, 48), _spread(grid.y, 48), strongest[1]
    _report_missed_energy(plan, source, "boundary data", [(x[[0, -1]], y, time), (x, y[[0, -1]], time)])
    return strongest[0]


def _spread(nodes: Array, most: int) -> Array:
    return nodes[np.unique(np.linspace(0, len(nodes) - 1, most).round().astype(int))]


def _outflows(data: SideData, grid: Grid) -> Array:
    (west, east), (south, north) = data.normal_u * grid.dy, data.normal_v * grid.dx
    return np.concatenate([east, -west, north, -south])


class _Changes:
    """Sums of squares of the data, and of their first and second differences in time."""

    def __init__(self) -> None:
        self.squares, self.count, self._recent = np.zeros(3), 0, deque[tuple[float, Array]](maxlen=3)

    def add(self, time: float, values: Array) -> None:
        self._recent.append((time, values))
        self.count += 1
        times, records = zip(*self._recent)
        steps, differences = np.diff(times), np.diff(records, axis=0)
        self.squares[:2] += np.sum(values**2), np.sum(differences[-1:] ** 2)
        if len(steps) == 2:
            self.squares[2] += np.sum(((differences[1] / steps[1] - differences[0] / steps[0]) * steps.mean()) ** 2)


def _report_missed_energy(
    plan: Plan, source: PointwiseSource, what: str, places: list[tuple[Array, Array, float]]
) -> None:
    with plan.layout.together():
        missed, total, buoyancy = np.sum([source.energies(*place) for place in places], axis=0)
    share = missed / total if total else 0.0
    if source.recorded or share > 1e-3:
        message = f"modes 0 to {plan.modes.count - 1} miss {100 * share:.2g}% of the energy of the {what}"
        (plan.warnings if share > 0.1 else plan.notes).append(message)
    if source.recorded and buoyancy / len(places) > -0.2 * plan.modes.buoyancy(np.array([-plan.modes.depth]))[0]:
        plan.warnings.append(
            f"ψ of the {what} is as large as the background's buoyancy; check `totals` and `lid_buoyancy`"
        )
