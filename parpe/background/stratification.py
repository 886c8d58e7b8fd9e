"""A run's modes: from its case, or as its checkpoint has them."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.case.case import Case
from parpe.errors import InputError
from parpe.readers.profiles.opening import profile_modes
from parpe.remarks import Remarks
from parpe.vertical.layers import Layers
from parpe.vertical.modes import Modes, UniformModes
from parpe.vertical.stratified import StratifiedModes

_SAMPLES_A_LAYER = 16


class Stratification(NamedTuple):
    """`given_speeds` are those of the case as it reads today, by which a resume notices a change; None if it does not read."""

    modes: Modes
    remarks: Remarks
    given_speeds: Array | None


def find_stratification(case: Case, stored: Layers | None) -> Stratification:
    """A stored state is a set of amplitudes, which mean nothing in other modes. So a run keeps its `stored` layers."""
    if not stored:
        modes, remarks = _of_the_case(case)
        return Stratification(modes, remarks, modes.speeds)
    kept, keeps = (
        StratifiedModes(stored, case.domain.modes),
        "the run keeps the stratification that it began with",
    )
    try:
        modes, remarks = _of_the_case(case)
    except InputError as error:
        return Stratification(kept, Remarks(warnings=[f"{keeps}; its case now gives none: {error}"]), None)
    if (change := np.abs(modes.speeds[1:] / kept.speeds[1:] - 1).max(initial=0)) > 1e-3:
        remarks = Remarks(
            warnings=[f"{keeps}, whose speeds differ by up to {change:.1%} from those that its case now gives"]
        )
    return Stratification(kept, remarks, modes.speeds)


def _of_the_case(case: Case) -> tuple[Modes, Remarks]:
    physics, depth, highest = case.physics, case.domain.depth, case.domain.modes
    if physics.profile:
        return profile_modes(physics.profile, depth, highest, physics.cast, physics.extend)[:2]

    def frequency_within(edges: Array) -> Array:
        """(layer, sample)."""
        z = (
            edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_SAMPLES_A_LAYER) + 0.5) / _SAMPLES_A_LAYER
        ).ravel()
        frequency = case._frequency(z)
        if frequency.min() < -1e-3 * frequency.max() or frequency.max() < 1e-15:
            raise InputError(
                f"physics.buoyancy_frequency is {frequency.min():g} at z = {z[frequency.argmin()]:g} m; N must be positive"
            )
        return frequency.reshape(-1, _SAMPLES_A_LAYER)

    frequency, remarks = frequency_within(np.linspace(-depth, 0, 4001)), Remarks()
    if frequency.min() == frequency.max():
        return UniformModes(depth, float(frequency[0, 0]), highest), remarks
    layers = Layers.resolving(lambda edges: np.mean(frequency_within(edges) ** 2, axis=1), depth, highest)
    modes = StratifiedModes(layers, highest)
    modes.report_floor(remarks)
    return modes, remarks
