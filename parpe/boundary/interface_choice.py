"""Whether the absorbing layer can have a continuous interface with each domain."""

import numpy as np

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.boundary.data_checks import times_to_try
from parpe.dynamics.context import RunContext
from parpe.dynamics.problem import CONTINUOUS, PENALISED
from parpe.errors import InputError
from parpe.mesh.boundary_zones import FEWEST_CELLS, BoundaryZone, zones_of
from parpe.mesh.differences import FOURTH_DIFFERENCE, derivative
from parpe.mesh.state import Moment
from parpe.sources.zones import straddling_probe

# Data with a misfit m come in with an error of about m² / 12. At this one, that is what a penalised interface gives back.
_MOST_MISFIT = 0.15
_ROUGHNESS_SHARE = 0.3  # of the data's fourth difference, which counts as misfit too
_LEAST_WAVES = 0.01  # of the depth mean. Data without waves still have their round-off, which fits nothing
# Of the slowest wave's speed. The layer is linear, and with a continuous interface a flow of over 0.7 of it makes the sides grow.
_MOST_FLOW = 0.5
_INSTANT = 0.01  # of the time in which the fastest wave crosses a cell


def choose_interfaces(
    run: RunContext, flow: float, kept: dict[str, str] | None = None, since: float = 0.0
) -> dict[str, str]:
    """Each domain's `Problem.interface`. A run that goes on `since` some time has `kept` its own.

    `flow` bounds the velocities, in m/s. Collective.
    """
    absorbs = [name for name, problem in run.problems.items() if "absorbing" in problem.kinds]
    interfaces = {name: kept[name] if kept else CONTINUOUS for name in run.problems}
    for name in absorbs:
        reason = _why_penalised(run, name, flow, since)
        if reason and not kept:
            interfaces[name] = PENALISED
        if reason and interfaces[name] == CONTINUOUS:
            run.remarks.warn(f"the absorbing layer keeps its continuous interface, although {reason}")
        else:
            interface = (
                "continuously"
                if interfaces[name] == CONTINUOUS
                else "at a penalised interface, which gives back about 0.2% of a wave"
            )
            run.remarks.note(
                f"an absorbing layer of {run.case.boundary.absorbing_width} cells meets the "
                f"{'nest' if name == 'nest' else 'domain'} {interface}{f', since {reason}' * bool(reason)}"
            )
    return interfaces


def _why_penalised(run: RunContext, name: str, flow: float, since: float) -> str:
    """Empty if none is needed."""
    problem = run.problems[name]
    zones = zones_of(problem.tile, (kind == "absorbing" for kind in problem.kinds))
    if min(zone.cells for zone in zones) < FEWEST_CELLS:
        return f"it is under {FEWEST_CELLS} cells across"
    if run.survey:
        return "a real ocean's fronts need its damping"
    speeds = run.background.wave_speeds()[1 : run.modes.count]
    upstream = speeds - abs(run.background.mean_flow)
    if problem.nonlinear and flow > _MOST_FLOW * np.min([np.inf, *speeds, *upstream[upstream > 0]]):
        return f"a flow of up to {flow:.2g} m/s, near the speed of the slowest waves, needs its damping"
    if name == "nest":
        return ""
    try:
        misfit = _misfit(run, zones, since)
    except InputError:
        return "the boundary data have no values on the five nodes inside the sides"
    return "the boundary data do not obey the equations next to the sides" * (misfit > _MOST_MISFIT)


def _misfit(run: RunContext, zones: list[BoundaryZone], since: float) -> float:
    """How much the data change across a cell at the sides, beyond what the linear equations allow; over their size."""
    source, grid, end = run.inputs.over("main", run.inputs.boundary), run.grids["main"], run.case.time.end
    instant = min(_INSTANT * min(grid.dx, grid.dy) / (run.background.fastest_wave or 1.0), (end - since) / 2)
    probes, largest = [straddling_probe(source, [zone]) for zone in zones], np.zeros(2)
    for time in times_to_try(run, since)[0] if instant > 0 else ():
        time, squares = min(max(time, since), end - instant), np.zeros(2)
        for zone, probe in zip(zones, probes):
            before, after = (
                run.background.as_speeds(probe(Moment(each))[0], axis=1) for each in (time, time + instant)
            )
            along_side = run.layout.in_x if zone.normal else run.layout.in_y
            before, after = (np.concatenate(along_side.collect(each[..., zone.is_own]), -1) for each in (before, after))
            if zone.is_mine and along_side.rank == 0:  # one tile counts each side
                squares += _squares(run, zone, (before + after) / 2, (after - before)[:, :, HALO] / instant)
        run.layout.agree()
        largest = np.maximum(largest, run.layout.everyone.sum(squares))
    return float(np.sqrt(largest[0] / largest[1])) if largest[1] else float(largest[0] > 0)


def _squares(run: RunContext, zone: BoundaryZone, zone_data: Array, rate: Array) -> Array:
    """The sums of squares of the misfit and of the data, from speeds (my modes, 3, depth, all nodes along the side)."""
    grid, background, own = zone.grid, run.background, run.layout.own
    nodes = np.s_[-zone.end] if zone.normal == V else np.s_[:, -zone.end]
    ratios = run.problems["main"].speed_ratios(nodes)[own]
    c, q = background.wave_speeds(own)[:, None] * ratios, zone_data[:, :, HALO]
    f = (
        background.rotation(grid.x, grid.y[-zone.end])
        if zone.normal == V
        else background.rotation(grid.x[-zone.end], grid.y)
    )
    centred = derivative(4 * HALO + 1, 6).matrix.toarray()[2 * HALO, HALO:-HALO]
    across = zone.inward * (centred @ zone_data) / zone.spacing
    along = np.gradient(q, grid.dx if zone.normal == V else grid.dy, axis=-1, edge_order=2)
    q_x, q_y = (along, across) if zone.normal == V else (across, along)
    residual = rate + background.mean_flow * q_x
    residual[:, U] -= f * q[:, V] + c * q_x[:, PSI]
    residual[:, V] += f * q[:, U] - c * q_y[:, PSI]
    residual[:, PSI] -= c * (q_x[:, U] + q_y[:, V])
    drift = abs(background.mean_flow) * (zone.normal == U)
    residual[:, 1 - zone.normal] *= drift > 0  # else the velocity along the side does not cross it
    roughness = _ROUGHNESS_SHARE * (np.array(FOURTH_DIFFERENCE) @ zone_data[:, :, HALO:])
    misfits = (residual * zone.spacing / np.maximum(c + drift, 1e-100)[:, None]) ** 2 + roughness**2
    waves, wet = run.problems["main"].own_waves, grid.wet[nodes]
    if grid.coast:  # the slopes mean nothing next to land
        inward = np.take(grid.wet, zone.end * zone.cells + zone.inward * np.arange(HALO + 2), axis=1 - zone.normal)
        wet = 1.0 * (np.convolve(inward.min(axis=1 - zone.normal) == 0, np.ones(3), "same") == 0)
    sizes = np.sum(q**2 * wet, axis=(1, 2))
    return np.array([np.sum(misfits[waves] * wet), sizes[waves].sum() + _LEAST_WAVES**2 * sizes[: waves.start].sum()])
