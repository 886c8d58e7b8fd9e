"""The fields that a case's files may hold, with their limits and the names that providers give them."""

from typing import NamedTuple

from parpe.readers import limits


class Wanted(NamedTuple):
    """`usual` are patterns of names and CF standard names, best first. The `geographic` ones count only in such a domain."""

    limits: limits.Limits
    usual: str = ""
    geographic: str = ""


STATE = {
    "u": Wanted(
        limits.FLOW, geographic="uo water_u eastward_sea_water_velocity sea_water_x_velocity vozocrtx uvel ucur"
    ),
    "v": Wanted(
        limits.FLOW, geographic="vo water_v northward_sea_water_velocity sea_water_y_velocity vomecrty vvel vcur"
    ),
    "psi": Wanted(limits.BUOYANCY),
}
SEA_WATER = {
    "temperature": Wanted(
        limits.TEMPERATURE,
        "thetao water_temp bigthetao sea_water_potential_temperature sea_water_conservative_temperature "
        "sea_water_temperature votemper theta pottmp temp ct",
    ),
    "salinity": Wanted(
        limits.SALINITY,
        "so sea_water_salinity sea_water_practical_salinity sea_water_absolute_salinity vosaline salt sal sa",
    ),
}
# As ECMWF, NOAA's PSL and CMIP name them; and as NCL, THREDDS, GrADS and wgrib2 do when they convert GRIB.
AIR = {
    "u": Wanted(limits.FLOW, r"uwnd ua eastward_wind u_?grd\w* u-component_of_wind\w* u_velocity"),
    "v": Wanted(limits.FLOW, r"vwnd va northward_wind v_?grd\w* v-component_of_wind\w* v_velocity"),
    "psi": STATE["psi"],
    "temperature": Wanted(limits.AIR_TEMPERATURE, r"t air ta air_temperature tmp\w* temperature_isobaric\w* temp"),
    "geopotential": Wanted(limits.GEOPOTENTIAL, r"z gh hgt\w* zg geopotential_height\w* h"),
}
FORCING = {
    "u": Wanted(limits.ACCELERATION),
    "v": Wanted(limits.ACCELERATION),
    "psi": Wanted(limits.HEATING),
    "stress_x": Wanted(
        limits.STRESS,
        "taux tau_x tauu tauuo surface_downward_eastward_stress surface_downward_x_stress",
        "avg_iews metss iews ewss",
    ),
    "stress_y": Wanted(
        limits.STRESS,
        "tauy tau_y tauv tauvo surface_downward_northward_stress surface_downward_y_stress",
        "avg_inss mntss inss nsss",
    ),
}
WIND = {
    "wind_x": Wanted(limits.WIND, "u10 10u u10m uas uwnd eastward_wind"),
    "wind_y": Wanted(limits.WIND, "v10 10v v10m vas vwnd northward_wind"),
}
LAND = Wanted(limits.MASK, "lsm land_binary_mask land_area_fraction sftlf frland land_surface")


def temperature_kind(name: str, standard_name: str, long_name: str) -> str | None:
    """ "conservative", "potential" or "in situ"; None if nothing tells.

    The long name comes first, since some models give a potential temperature the standard name of any.
    """
    for label in (long_name, standard_name):
        for kind in ("conservative", "potential"):
            if kind in label:
                return kind
    if standard_name == "sea_water_temperature" or "situ" in long_name:
        return "in situ"
    by_name = {
        "conservative": ("bigthetao", "ct"), "potential": ("thetao", "theta", "pottmp", "votemper"), "in situ": ("water_temp",),
    }  # fmt: skip
    return next((kind for kind, names in by_name.items() if name.lower() in names), None)
