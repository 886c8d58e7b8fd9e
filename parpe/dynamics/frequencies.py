"""The highest frequency that a grid's waves can have, which sets the length of a step."""

import numpy as np

from parpe.arrays import Array
from parpe.background.background import Background
from parpe.mesh.grid import Grid
from parpe.vertical.local_modes import LocalModes


def highest_frequency(background: Background, grid: Grid, wavenumber: float, advects: bool) -> float:
    """In 1/s, without rotation or a flow, if the differences reach this `wavenumber` in 1/m.

    Over relief the pressures drive the velocities through i k c + |∇H| M, with the M of `dynamics.relief`, and the frequency is
    that matrix's norm. The steepest slopes are seldom where the water is deepest, so each depth takes the fastest exchange
    between the modes that lies within two nodes of it.

    A flow that `advects` up a steep slope exchanges between the modes too. The two terms then add in full, to leave room for it.
    """
    if not grid.bathymetry:
        return wavenumber * background.fastest_wave
    from scipy.ndimage import maximum_filter

    local, depths = background.local_basis.local, grid.bathymetry.depths
    speeds = background.basis.speeds(local.depths)[: local.count].T
    couplings = _couplings(local, speeds)
    norms, rates = np.linalg.norm(couplings, 2, axis=(1, 2)), np.zeros(len(local.depths))
    nearby = np.minimum(np.searchsorted(local.depths, maximum_filter(depths, 5, mode="wrap")), len(rates) - 1)
    np.maximum.at(rates, nearby, np.hypot(*grid.bathymetry.slopes) * np.interp(depths, local.depths, norms))
    if advects:
        return float(np.max(wavenumber * speeds.max(axis=1) + rates))
    waves = wavenumber * speeds[..., None] * np.eye(local.count, couplings.shape[2])
    slopes = rates / np.maximum(norms, 1e-300)
    return float(np.linalg.norm(1j * waves + slopes[:, None, None] * couplings, 2, axis=(1, 2)).max())


def _couplings(local: LocalModes, speeds: Array) -> Array:
    """M (depth, velocity, pressure) in 1/s. The first pressure is the bottom term, and the last may be the lid term."""
    tables = local.tables
    exchanges = tables.exchanges - tables.bottoms[:, :, None] * tables.bottoms[:, None] / 2
    matrices = exchanges / local.depths[:, None, None] * speeds[:, None]
    matrices[:, :, 0] = -tables.lifts
    return np.concatenate([matrices, -tables.lid_lifts[..., None]], axis=2) if local.has_ends else matrices
