"""A run's modes: from its case, or as its checkpoint has them."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.case.resolved import ResolvedCase
from parpe.errors import InputError
from parpe.remarks import Remarks
from parpe.vertical import stability
from parpe.vertical.layers import Layers
from parpe.vertical.measured import Measured
from parpe.vertical.modes import Modes, UniformModes
from parpe.vertical.profile import Profile
from parpe.vertical.pseudo_height import BUOYANCY_A_KELVIN, MeanAir
from parpe.vertical.sea_water import MeanColumn
from parpe.vertical.stratified import stratified_modes

_SAMPLES_A_LAYER = 16


class Stratification(NamedTuple):
    """`given_speeds` are those of the case as it reads today, by which a resume notices a change; None if it does not read."""

    modes: Modes
    remarks: Remarks
    given_speeds: Array | None


def find_stratification(case: ResolvedCase, kept: Modes | None, mean: MeanColumn | MeanAir | None) -> Stratification:
    """A stored state is a set of amplitudes, which mean nothing in other modes. So a run has `kept` its own.

    A case without a stratification takes that of its files' `mean` water or air.
    """
    if not kept:
        modes, remarks = _of_the_case(case, mean)
        return Stratification(modes, remarks, modes.speeds)
    keeps = "the run keeps the stratification that it began with"
    try:
        modes, remarks = _of_the_case(case, mean)
    except InputError as error:
        return Stratification(kept, Remarks(warnings=[f"{keeps}; its case now gives none: {error}"]), None)
    if (change := np.abs(modes.speeds[1:] / kept.speeds[1:] - 1).max(initial=0)) > 1e-3:
        remarks = Remarks(
            warnings=[f"{keeps}, whose speeds differ by up to {change:.1%} from those that its case now gives"]
        )
    return Stratification(kept, remarks, modes.speeds)


def _of_the_water(case: ResolvedCase, mean: MeanColumn | None) -> tuple[Modes, Remarks]:
    if not (mean and case.map_projection):
        raise InputError(
            "give physics.buoyancy_frequency or physics.profile, since no file has temperature and salinity, "
            "or the temperature of the air"
        )
    if len(mean.z) < 3:
        raise InputError(f"the file has water on only {len(mean.z)} levels in the domain, too few for a stratification")
    from scipy.interpolate import PchipInterpolator

    # A mean is smooth between its levels. Straight lines would make a staircase of N², and so of each mode's ψ.
    z = np.interp(np.linspace(0, len(mean.z) - 1, _SAMPLES_A_LAYER * (len(mean.z) - 1) + 1), range(len(mean.z)), mean.z)
    heat, salt = PchipInterpolator(mean.z, [mean.heat, mean.salt], axis=1)(z)
    columns = {
        "depth": -z,
        "conservative temperature": heat,
        "absolute salinity": salt,
        "latitude": np.array(case.map_projection.middle[1:]),
    }
    box, remarks = case.domain, Remarks()
    profile = Profile(
        Measured(columns, "the file's mean profile", remarks), case.depth, case.physics.extend or "exponential"
    )
    remarks.notes[:] = [f"the stratification is that of the file's mean water in the domain, on {len(mean.z)} levels"]
    modes = stratified_modes(profile.layers(box.modes), box.modes)
    modes.report_floor(remarks)
    return modes, remarks


def _of_the_air(case: ResolvedCase, mean: MeanAir) -> tuple[Modes, Remarks]:
    stable = mean._replace(theta=stability.mixed(mean.z, mean.theta))
    layers = Layers.resolving(
        lambda edges: BUOYANCY_A_KELVIN * np.diff(stable.theta_at(edges)) / np.diff(edges),
        case.depth,
        case.domain.modes,
    )
    if np.ptp(stable.theta) < 1e-3:
        raise InputError("the file's mean air is unstable or neutral as a whole. Check its levels and its temperature")
    remarks = Remarks(
        notes=[f"the stratification is that of the file's mean air in the domain, on {len(mean.z)} levels"]
    )
    modes = stratified_modes(layers, case.domain.modes)
    modes.report_floor(remarks)
    return modes, remarks


def _of_the_case(case: ResolvedCase, mean: MeanColumn | MeanAir | None) -> tuple[Modes, Remarks]:
    physics, depth, highest = case.physics, case.depth, case.domain.modes
    if physics.profile:
        from parpe.readers.profiles.opening import profile_modes

        return profile_modes(physics.profile, depth, highest, physics.cast, physics.extend)[:2]
    if physics.buoyancy_frequency is None:
        return _of_the_air(case, mean) if isinstance(mean, MeanAir) else _of_the_water(case, mean)

    def frequency_within(edges: Array) -> Array:
        """(layer, sample)."""
        z = (
            edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_SAMPLES_A_LAYER) + 0.5) / _SAMPLES_A_LAYER
        ).ravel()
        frequency = case.frequency(z)
        if frequency.min() < -1e-3 * frequency.max() or frequency.max() < 1e-15:
            raise InputError(
                f"physics.buoyancy_frequency is {frequency.min():g} at z = {z[frequency.argmin()]:g} m; N must be positive"
            )
        return frequency.reshape(-1, _SAMPLES_A_LAYER)

    frequency, remarks = frequency_within(np.linspace(-depth, 0, 4001)), Remarks()
    if frequency.min() == frequency.max():
        return UniformModes(depth, float(frequency[0, 0]), highest), remarks
    layers = Layers.resolving(lambda edges: np.mean(frequency_within(edges) ** 2, axis=1), depth, highest)
    modes = stratified_modes(layers, highest)
    modes.report_floor(remarks)
    return modes, remarks
