"""Chooses how each domain's boundary data are continued into its layers, from how smooth they are across the sides."""

import numpy as np

from parpe.arrays import HALO, Array
from parpe.boundary.data_checks import times_to_try
from parpe.boundary.extrapolation import ROUGH, SIDES_ALONE, SMOOTH
from parpe.dynamics.context import RunContext
from parpe.errors import InputError
from parpe.mesh.boundary_zones import zones_of
from parpe.mesh.interpolation import lagrange
from parpe.mesh.state import Moment
from parpe.sources.zones import zone_probe

_MOST_OVERSHOOT = 2.5  # of the polynomial over the data. A wave of ten cells has that
_MOST_JUMP = 3.0  # from the side to the next node, over the largest step further in


def continuation_degree(run: RunContext, since: float = 0.0, kept: int | None = None) -> int:
    """That of the main domain; see `extrapolation`. A run that goes on `since` some time has `kept` its own. Collective."""
    if not (run.problems["main"].window.has_layers and run.inputs.has_boundary_data):
        return SMOOTH
    degree = kept if kept is not None else ROUGH if run.survey else _fitting_degree(run, since)
    if degree != SMOOTH:
        how = "linearly, since they are rough" if degree == ROUGH else "from their values on the sides alone"
        run.remarks.note(f"the boundary data are continued into the layers {how}")
    return degree


def _fitting_degree(run: RunContext, since: float) -> int:
    window, source = run.problems["main"].window, run.inputs.over("main", run.inputs.boundary)
    zones = zones_of(window.tile, map(bool, window.widths))
    depths = [np.arange(min(SMOOTH, zone.cells) + 1) for zone in zones]
    probes, largest = [zone_probe(source, zone, each) for zone, each in zip(zones, depths)], np.zeros(4)
    times = times_to_try(run, since)[0]
    try:
        for time in times:
            for zone, each, probe in zip(zones, depths, probes):
                is_clear = (zone.grid.wet[zone.nodes(each)] > 0).all(axis=0) & zone.is_own
                if (values := run.background.as_speeds(probe(Moment(time)), axis=1)[..., is_clear]).size:
                    largest = np.maximum(largest, _sizes(values))
            run.layout.agree()
    except InputError:  # the sides themselves have been checked
        return SIDES_ALONE
    size, continued, jump, steps = run.layout.agree(*largest)
    if jump + 1e-9 * size >= _MOST_JUMP * steps:
        return SIDES_ALONE
    return SMOOTH if continued <= _MOST_OVERSHOOT * size else ROUGH


def _sizes(values: Array) -> list[float]:
    """The largest of values (mode, 3, depth, node), of their polynomial, of their first step inward and of the later ones."""
    continued = lagrange(np.arange(values.shape[2] + 0.0), np.array([-1.0 * HALO])) @ values
    steps = np.diff(values, axis=2)
    return [np.abs(each).max() for each in (values, continued, steps[:, :, 0], steps[:, :, 1:])]
