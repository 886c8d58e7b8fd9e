"""From a model's temperature and salinity to buoyancy, by the equation of state TEOS-10."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.mesh.interpolation import uneven_cubic
from parpe.vertical.measured import GRAVITY


class Water(NamedTuple):
    """Conservative temperature in °C and absolute salinity in g/kg, with the levels on their first axis."""

    heat: Array
    salt: Array


class MeanColumn(NamedTuple):
    """The water that buoyancy is measured against, on rising levels z in m."""

    z: Array
    heat: Array
    salt: Array


class Seawater:
    """On rising levels z, at one longitude and latitude. So the same temperature and salinity weigh the same everywhere."""

    def __init__(self, z: Array, middle: tuple[float, float]) -> None:
        import gsw

        self._z, self._pressure = z, gsw.p_from_z(np.minimum(z, 0), middle[1])[:, None, None]
        # The atlas of the salt's composition has gaps near land.
        per_practical = gsw.SA_from_SP(35.0, self._pressure, *middle) / 35.0
        self._per_practical = np.where(np.isfinite(per_practical), per_practical, gsw.SR_from_SP(1.0))

    def convert(self, temperature: Array, kind: str, salinity: Array, is_absolute: bool) -> Water:
        """From arrays (level, ·, ·). `kind` is "conservative", "potential" or "in situ"."""
        import gsw

        salt = salinity if is_absolute else salinity * self._per_practical
        if kind == "conservative":
            return Water(temperature, salt)
        return Water(
            gsw.CT_from_pt(salt, temperature)
            if kind == "potential"
            else gsw.CT_from_t(salt, temperature, self._pressure),
            salt,
        )

    def buoyancy(self, water: Water, mean: MeanColumn, density: float) -> Array:
        """ψ = -g (ρ - ρ̄) / `density` in m/s², where ρ̄ is that of the mean water at the same pressure."""
        import gsw

        to_levels = uneven_cubic(mean.z, np.clip(self._z, mean.z[0], mean.z[-1]))
        heat, salt = (to_levels.apply(each, 0)[:, None, None] for each in (mean.heat, mean.salt))
        return (
            -GRAVITY / density * (gsw.rho(water.salt, water.heat, self._pressure) - gsw.rho(salt, heat, self._pressure))
        )
