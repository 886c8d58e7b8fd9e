"""A cast's buoyancy: from temperature and salinity through TEOS-10, or from potential density."""

import numpy as np

from parpe.arrays import Array
from parpe.vertical.measured import GRAVITY, Levels, Measured

_AIR_WITHIN = 10.0  # m from the surface, since a probe may soak there with a dry cell
_SIGMA_A_SALINITY = 0.78  # kg/m³ for each g/kg


def sea_buoyancy(cast: Measured) -> Levels:
    """∫ N² dz in m/s², from the rows that were measured in the water."""
    table = _without_zeros(cast, cast.complete(*(cast.columns[role] for role in cast.roles)))
    table[0], from_lid = cast.heights(table[0])
    top = 0.0 if from_lid else table[0].max()
    if len(cast.recipe) == 1:
        table[1] += 1000 * (np.abs(table[1]).max() < 100 and not (table[1].max() < 1.5 and cast.recipe == ["density"]))
        z, density = cast.merged(_in_the_water(cast, table, top, (table[1] - 998) / _SIGMA_A_SALINITY))
        return Levels(z, _from_density(cast, z, density), from_lid)
    if cast.recipe[1] == "conductivity":
        import gsw

        salinity = gsw.SP_from_C(np.maximum(table[2], 0), table[1], _pressure(cast, table[0] - top))
        table[2] = np.nan_to_num(salinity)
    z, heat, salt = cast.merged(_possible(cast, _in_the_water(cast, table, top, table[2])))
    return Levels(z, _from_heat_and_salt(cast, _pressure(cast, z - top), heat, salt), from_lid)


def _without_zeros(cast: Measured, table: Array) -> Array:
    """Models write 0 below the sea floor, where there is no water."""
    dry = (table[1:] == 0).all(axis=0) if table[-1].max() < 5 else table[-1] == 0
    if dry.all() or not dry.any():
        return table
    cast.remarks.note(f"{dry.sum()} rows whose {cast.recipe[-1]} is zero are left out, as lying outside the water")
    return cast.complete(*table[:, ~dry])


def _in_the_water(cast: Measured, table: Array, top: float, salinity: Array) -> Array:
    """A probe in the air reads next to no salt, with the sea's just below. A river's water thins out more slowly."""
    depth, typical = top - table[0], np.median(salinity)
    dry = (depth < 0) | ((salinity < 0.05 * typical) & (depth < _AIR_WITHIN) & (typical > 5))
    if not dry.any():
        return table
    wet = ~dry & (depth > depth[dry].max() + 0.5)
    below = salinity[wet][depth[wet].argmin()] if wet.any() else 0.0
    # The cell takes a moment to fill.
    dry = ~wet & (dry | (salinity < 0.9 * below)) if below > 0.5 * typical else depth < 0
    if dry.any():
        cast.remarks.note(f"{dry.sum()} rows at the surface are left out, as measured in the air")
    return table[:, ~dry]


def _possible(cast: Measured, table: Array) -> Array:
    _, heat, salt = table
    wild = ~((heat > -5) & (heat < 45) & (salt >= 0) & (salt < 50))
    if wild.any() and wild.mean() > 0.02:
        raise cast.refuse(
            f"temperatures of {heat.min():g} to {heat.max():g} °C with salinities of {salt.min():g} to "
            f"{salt.max():g} are not the sea's; mark missing values as NaN"
        )
    if wild.any():
        cast.remarks.warn(f"{cast.origin}: {wild.sum()} rows are left out, whose temperature or salinity no sea has")
    return table[:, ~wild]


def _pressure(cast: Measured, z: Array) -> Array:
    import gsw

    if z.size and z.min() < -12e3:
        raise cast.refuse(f"it reaches a depth of {-z.min():g} m, which no sea has; check the units")
    return gsw.p_from_z(np.minimum(z, 0), 45.0 if cast.latitude is None else cast.latitude)


def _from_density(cast: Measured, z: Array, density: Array) -> Array:
    if not 900 < density.min() <= density.max() < 1300:
        raise cast.refuse("its density is not that of water in kg/m³; for air, give potential temperature")
    deep = density[0] - np.interp(0.75 * z[0] + 0.25 * z[-1], z, density)
    if cast.recipe == ["density"] and np.ptp(z) > 800 and 4e-3 < 4 * deep / np.ptp(z) < 6e-3:
        raise cast.refuse(
            "its density grows with depth as compression makes it, so it seems to be in situ. Give temperature "
            'and salinity; or, if it is potential density, name the column "potential density"'
        )
    return -GRAVITY * np.log(density)


def _from_heat_and_salt(cast: Measured, pressure: Array, heat: Array, salt: Array) -> Array:
    """Each pair of levels is compared at the pressure between them."""
    import gsw

    latitude = 45.0 if cast.latitude is None else cast.latitude
    if cast.recipe[1] != "absolute salinity":
        atlas = np.nan if cast.longitude is None else gsw.SA_from_SP(salt, pressure, cast.longitude, latitude)
        salt = np.where(np.isfinite(atlas), atlas, gsw.SR_from_SP(salt))
    if cast.recipe[0] != "conservative temperature":
        heat = gsw.CT_from_pt(salt, heat) if cast.recipe[0] == "theta" else gsw.CT_from_t(salt, heat, pressure)
    middle = (pressure[1:] + pressure[:-1]) / 2
    below, above = gsw.rho(salt[:-1], heat[:-1], middle), gsw.rho(salt[1:], heat[1:], middle)
    return np.concatenate([[0.0], np.cumsum(gsw.grav(latitude, middle) * np.log(below / above))])
