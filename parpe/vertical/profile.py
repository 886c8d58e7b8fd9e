"""From a measured profile's columns to N² in fine layers."""

from collections.abc import Mapping

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.vertical.modes import running_integral

GRAVITY, GAS_CONSTANT, KAPPA = 9.80665, 287.05, 2 / 7
MAX_TOP_GAP, MAX_BOTTOM_GAP = 0.05, 0.1  # of the depth

# What can give the stratification, best first.
_RECIPES = [
    ("N2",), ("N",),
    *((heat, salt) for salt in ("absolute salinity", "salinity")
      for heat in ("conservative temperature", "temperature", "theta")),
    ("potential density",), ("density",), ("theta",), ("temperature",),
]  # fmt: skip
_COORDINATES = ("depth", "height", "z", "pressure", "sea pressure", "air pressure")
_AIR_PRESSURES = ("air pressure", "pressure")


def needed(roles: set[str]) -> list[str]:
    """The vertical coordinate and the quantities that will be used, or nothing if these are not enough."""
    coordinate = next((role for role in _COORDINATES if role in roles), None)
    recipe = next((recipe for recipe in _RECIPES if roles.issuperset(recipe)), None)
    return [coordinate, *recipe] if coordinate and recipe else []


def helpful(roles: list[str]) -> list[str]:
    """What is used besides the `needed` roles, if it is there: a pressure for the air's temperature, and the place."""
    return [*(_AIR_PRESSURES if roles[1:] == ["temperature"] else ()), "latitude", "longitude"]


class Profile:
    """`columns` maps roles to values in SI units, but for temperatures in °C and pressures in dbar or hPa."""

    def __init__(self, columns: Mapping[str, Array], origin: str) -> None:
        self._origin, self.warnings = origin, list[str]()
        self._coordinate, *self._recipe = needed(set(columns))
        self._place = [
            _typical(columns.get(role), default) for role, default in (("longitude", None), ("latitude", 45.0))
        ]
        self._in_sea = any("salinity" in role or "density" in role for role in self._recipe)
        self._in_air = self._recipe in (["theta"], ["temperature"])
        extra = [role for role in _AIR_PRESSURES if role in columns and self._recipe == ["temperature"]]
        level, *values = self._levels([columns[role] for role in (self._coordinate, *self._recipe, *extra[:1])])
        z = self._heights(level, values)
        order = np.argsort(z)
        self.z, values = z[order], [each[order] for each in values]
        self._given_directly = self._recipe[0] in ("N", "N2")
        self._values = self._squared_frequency(values[0]) if self._given_directly else self._buoyancy(values)
        self.description = f"{len(z)} levels of {' and '.join(self._recipe)} against {self._coordinate}"

    def _refuse(self, reason: str) -> InputError:
        return InputError(f"{self._origin}: {reason}")

    def _levels(self, columns: list[Array]) -> Array:
        """The complete rows, in rising order of the first column, with repeated levels averaged."""
        table = np.array(columns)[:, np.isfinite(columns).all(axis=0)]
        levels, index, counts = np.unique(table[0], return_inverse=True, return_counts=True)
        if len(levels) < 2:
            raise self._refuse(f"it has {len(levels)} levels with {self._coordinate} and {' and '.join(self._recipe)}")
        means = np.array([np.bincount(index, each) / counts for each in table])
        differing = np.unique(index[~np.isclose(table, means[:, index], rtol=1e-9, atol=0).all(axis=0)])
        if len(differing):
            self.warnings.append(
                f"{self._origin} repeats {len(differing)} levels with other values, which are averaged"
            )
        return means

    def _heights(self, level: Array, values: list[Array]) -> Array:
        """z in m, from the lid if `from_lid`, and else from the lowest level."""
        role, self.from_lid = self._coordinate, True
        if role == "pressure":
            if not (self._in_sea or self._in_air):
                raise self._refuse(
                    "its pressure has no unit, so it could be the sea's or the air's; write dbar in the header"
                )
            role = "sea pressure" if self._in_sea else "air pressure"
        if self._in_air and (role in ("depth", "sea pressure") or level.max() <= 0):
            raise self._refuse("temperature alone does not give the sea's density; add a column of salinity")
        if role == "sea pressure" or (role == "air pressure" and self._in_sea):
            import gsw

            return gsw.z_from_p(level * (0.01 if role == "air pressure" else 1), self._place[1])
        if role == "air pressure":
            if not self._in_air or level.min() <= 0 or level.max() > 1200:
                raise self._refuse(
                    "heights follow from air pressure only with a temperature, and with pressures in hPa"
                )
            kelvin = (values[0] + 273.15) * ((level / 1000) ** KAPPA if self._recipe == ["theta"] else 1)
            level = -GAS_CONSTANT / GRAVITY * running_integral(kelvin, np.log(level))
        elif role == "depth" or level.max() < 0.01 * -level.min():
            if min(level.max(), -level.min()) > 0.01 * np.ptp(level):
                raise self._refuse(f"its depths run from {level.min():g} to {level.max():g}, through zero")
            return -level if level.max() > -level.min() else level
        elif role == "z" and self._in_sea:
            self.warnings.append(f"{self._origin}: z is positive in a profile of the sea, so it is read as depth")
            return -level
        elif role == "z" and not self._in_air:
            self.warnings.append(f"{self._origin}: z is positive, and is read as height; if it is depth, name it so")
        self.from_lid = False
        return level - level.min()

    def _squared_frequency(self, values: Array) -> Array:
        squares = values if self._recipe == ["N2"] else values * np.abs(values)
        if np.abs(squares).max() > 0.25:
            raise self._refuse(
                f"{self._recipe[0]} reaches {np.abs(values).max():g}, which cannot be in SI units; give its unit"
            )
        return squares

    def _buoyancy(self, values: list[Array]) -> Array:
        """∫ N² dz on the levels, in m/s²."""
        if len(self._recipe) == 2:
            return self._sea_water_buoyancy(*values)
        if self._in_sea:
            density = values[0] + 1000 * (np.abs(values[0]).max() < 100)
            if not 900 < density.min() <= density.max() < 1300 or (
                values[0].max() < 1.5 and self._recipe == ["density"]
            ):
                raise self._refuse("its density is not that of water in kg/m³; for air, give potential temperature")
            deep = density[0] - np.interp(0.75 * self.z[0] + 0.25 * self.z[-1], self.z, density)
            if self._recipe == ["density"] and np.ptp(self.z) > 800 and 4e-3 < 4 * deep / np.ptp(self.z) < 6e-3:
                raise self._refuse(
                    "its density grows with depth as compression makes it, so it seems to be in situ. Give temperature "
                    'and salinity; or, if it is potential density, name the column "potential density"'
                )
            return -GRAVITY * np.log(density)
        kelvin = values[0] + 273.15
        if kelvin.min() < 130:
            raise self._refuse(f"its temperature falls to {values[0].min():g} °C; mark missing values as NaN")
        if self._recipe == ["theta"]:
            return GRAVITY * np.log(kelvin)
        if len(values) == 2:
            return GRAVITY * np.log(kelvin * values[1] ** -KAPPA)
        return GRAVITY * (np.log(kelvin) + KAPPA * GRAVITY / GAS_CONSTANT * running_integral(1 / kelvin, self.z))

    def _sea_water_buoyancy(self, heat: Array, salt: Array) -> Array:
        import gsw

        if not (-5 < heat.min() <= heat.max() < 45 and 0 <= salt.min() <= salt.max() < 50):
            raise self._refuse(
                f"temperatures of {heat.min():g} to {heat.max():g} °C with salinities of {salt.min():g} to "
                f"{salt.max():g} are not the sea's; mark missing values as NaN"
            )
        longitude, latitude = self._place
        pressure = gsw.p_from_z(np.minimum(self.z - self.z[-1] * (not self.from_lid), 0), latitude)
        if self._recipe[1] == "salinity":
            atlas = np.nan if longitude is None else gsw.SA_from_SP(salt, pressure, longitude, latitude)
            salt = np.where(np.isfinite(atlas), atlas, gsw.SR_from_SP(salt))
        if self._recipe[0] != "conservative temperature":
            heat = gsw.CT_from_pt(salt, heat) if self._recipe[0] == "theta" else gsw.CT_from_t(salt, heat, pressure)
        middle = (pressure[1:] + pressure[:-1]) / 2
        below, above = gsw.rho(salt[:-1], heat[:-1], middle), gsw.rho(salt[1:], heat[1:], middle)
        return np.concatenate([[0.0], np.cumsum(gsw.grav(latitude, middle) * np.log(below / above))])

    def layers(self, edges: Array, highest: int) -> Array:
        """N² between the edges, from -depth to 0. Each measured layer keeps its jump in buoyancy."""
        depth = -edges[0]
        z = self.z if self.from_lid else self.z - depth
        if z[-1] < -MAX_TOP_GAP * depth or z[0] > (MAX_BOTTOM_GAP - 1) * depth:
            span = (
                f"depths from {abs(z[-1]):g} to {-z[0]:g} m"
                if self.from_lid
                else f"only {self.z[-1]:g} m above its lowest level"
            )
            raise self._refuse(
                f"it covers {span}, too little for a depth of {depth:g} m. Check the depth and the units"
            )
        count = int(np.sum((z >= -depth) & (z <= 0)))
        constant = self._given_directly and np.ptp(self._values) == 0
        if count < highest + 2 and not constant:
            raise self._refuse(
                f"it has {count} levels within the depth, too few for {highest} modes, which need {highest + 2}"
            )
        if count < 3 * highest and not constant:
            self.warnings.append(f"{self._origin} has only {count} levels within the depth: the higher modes are rough")
        if self._given_directly:
            fine = np.union1d(edges, z)
            z, buoyancy = fine, running_integral(np.interp(fine, z, self._values), fine)
        else:
            # Beyond its ends the profile goes on with the mean slope of its outermost 2%.
            reach = 0.02 * depth
            inner = np.interp([z[0] + reach, z[-1] - reach], z, self._values)
            ends = self._values[[0, -1]] + (self._values[[0, -1]] - inner) * depth / reach
            z, buoyancy = np.r_[z[0] - depth, z, z[-1] + depth], np.r_[ends[0], self._values, ends[1]]
        squares = np.diff(np.interp(edges, z, buoyancy)) / np.diff(edges)
        if squares.mean() <= 0:
            raise self._refuse(
                f"it is unstable or neutral as a whole. Does its {self._coordinate} point the other way?"
            )
        return squares


def _typical(values: Array | None, default: float | None) -> float | None:
    valid = np.array([]) if values is None else values[np.abs(values) <= 360]
    return float(np.median(valid)) if len(valid) else default
