"""One made-up sea and one made-up atmosphere, written in each format that users download, and their true speeds."""

from typing import NamedTuple

import gsw
import netCDF4
import numpy as np
import xarray as xr
from scipy.linalg import eigh_tridiagonal

LATITUDE, LONGITUDE, DEPTH = -31.5, -20.25, 1000.0


class Sea(NamedTuple):
    pressure: np.ndarray
    temperature: np.ndarray
    salinity: np.ndarray

    def rows(self, chosen):
        return Sea(*(each[chosen] for each in self))


def sea(warmth=16.0, spacing=10.0, bottom=1020.0):
    pressure = np.arange(0, bottom + spacing / 2, spacing)
    return Sea(pressure, 4 + warmth * np.exp(-pressure / 300), 34.6 + 0.8 * np.exp(-pressure / 200))


def eigen_speeds(z, squares, count=3):
    """Of W'' + N² W / c² = 0 by finite elements, from N² at the rising nodes z."""
    thickness = np.diff(z)
    weight = np.sqrt(squares[1:-1] * (thickness[1:] + thickness[:-1]) / 2)
    diagonal, beside = (
        (1 / thickness[1:] + 1 / thickness[:-1]) / weight**2,
        -1 / thickness[1:-1] / (weight[1:] * weight[:-1]),
    )
    return eigh_tridiagonal(diagonal, beside, True, "i", (0, count - 1), tol=1e-300) ** -0.5


def sea_speeds(warmth=16.0):
    pressure, temperature, salinity = sea(warmth, 0.5)
    salt = gsw.SA_from_SP(salinity, pressure, LONGITUDE, LATITUDE)
    squares, middle = gsw.Nsquared(salt, gsw.CT_from_t(salt, temperature, pressure), pressure, LATITUDE)
    z = np.linspace(-DEPTH, 0, 2001)
    return eigen_speeds(z, np.interp(-z, -gsw.z_from_p(middle, LATITUDE), squares))


def lines(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*np.broadcast_arrays(*columns)))


def plain(cast):
    return "pressure (dbar),temperature,salinity,latitude\n" + lines("{:.2f},{:.5f},{:.5f},{}", *cast, LATITUDE)


def seabird(cast, flag=0.0):
    """Raw scans with conductivity; the second temperature sensor has failed."""
    conductivity = gsw.C_from_SP(cast.salinity, cast.temperature, cast.pressure) / 10
    names = [
        "prDM: Pressure, Digiquartz [db]", "t190C: Temperature, 2 [ITS-90, deg C]", "t090C: Temperature [ITS-90, deg C]",
        "c0S/m: Conductivity [S/m]", "altM: Altimeter [m]", "flag:  0.000e+00",
    ]  # fmt: skip
    header = [
        "* Sea-Bird SBE 9 Data File:", "* NMEA Latitude = 31 30.00 S", "* NMEA Longitude = 020 15.00 W",
        f"# nquan = {len(names)}", f"# nvalues = {len(conductivity)}",
        *(f"# name {place} = {name}" for place, name in enumerate(names)), "# bad_flag = -9.990e-29", "*END*\n",
    ]  # fmt: skip
    form = "{:11.3f}{:11.4f}{:11.4f}{:11.6f}{:11.2f}{:11.3e}"
    return "\n".join(header) + lines(form, cast.pressure, 9.0, cast.temperature, conductivity, 98.0, flag)


def whp(cast, flag=2):
    return (
        f"CTD,20200101TEST\n# made up\nNUMBER_HEADERS = 4\nLATITUDE = {LATITUDE}\nLONGITUDE = {LONGITUDE}\nDEPTH = 4000\n"
        "CTDPRS,CTDPRS_FLAG_W,CTDTMP,CTDTMP_FLAG_W,CTDSAL,CTDSAL_FLAG_W,CTDOXY,CTDOXY_FLAG_W\nDBAR,,ITS-90,,PSS-78,,UMOL/KG,\n"
        + lines("{:9.1f},2,{:9.4f},2,{:9.4f},{},   -999.0,9", *cast, flag)
        + "END_DATA\n"
    )


def odv(*casts, flag=1):
    text = (
        "//<Encoding>UTF-8</Encoding>\n//\nCruise\tStation\tType\tyyyy-mm-ddThh:mm:ss.sss\tLongitude [degrees_east]\t"
        "Latitude [degrees_north]\tBot. Depth [m]\tPressure [dbar]\tQV:SEADATANET\tITS-90 water temperature [degrees C]\t"
        "QV:SEADATANET\tWater body salinity [per mille]\tQV:SEADATANET\n"
    )
    for number, cast in enumerate(casts):
        station = (
            f"Test 1\t{17 + number:03}\tC\t2020-01-0{1 + number}T12:00\t{LONGITUDE + 9 * number}\t{LATITUDE}\t4000\t"
        )
        starts = [station] + ["\t" * 7] * (len(cast.pressure) - 1)
        text += lines("{}{:.1f}\t1\t{:.4f}\t1\t{:.4f}\t{}", starts, *cast, flag)
    return text


def argo(path, *casts, flag=1, mode="D"):
    """The values that do not count in this mode are those of another sea."""
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("N_PROF", len(casts))
        file.createDimension("N_LEVELS", len(casts[0].pressure) + 2)
        file.createVariable("DATA_MODE", "S1", "N_PROF")[:] = [mode] * len(casts)
        for name, values in {
            "LATITUDE": LATITUDE,
            "LONGITUDE": LONGITUDE,
            "CYCLE_NUMBER": 40 + np.arange(len(casts)),
        }.items():
            file.createVariable(name, np.asarray(values).dtype.str[1:].replace("i8", "i4"), "N_PROF")[:] = values
        for ending in ("", "_ADJUSTED"):
            for place, name in enumerate(("PRES", "TEMP", "PSAL")):
                values = np.array([cast[place] for cast in casts]) * (1 if (mode == "R") != bool(ending) else 0.9)
                file.createVariable(name + ending, "f4", ("N_PROF", "N_LEVELS"), fill_value=99999)[:, :-2] = values
                flags = file.createVariable(f"{name}{ending}_QC", "S1", ("N_PROF", "N_LEVELS"), fill_value=b" ")
                flags[:, :-2] = np.broadcast_to(flag if name == "PSAL" else 1, values.shape).astype("S1")
    return path


def atlas(path):
    """The World Ocean Atlas's names. The column at the sea's place is `sea()`; the others are warmer, or land."""
    cast, warmth = sea(), xr.DataArray([[20, 16], [np.nan, 24]], dims=("lat", "lon"))
    depth = xr.DataArray(
        -gsw.z_from_p(cast.pressure, LATITUDE), dims="depth", attrs={"positive": "down", "units": "meters"}
    )
    heat = (4 + warmth * xr.DataArray((cast.temperature - 4) / 16, dims="depth")).expand_dims(time=[6.0])
    salt = 0 * heat + xr.DataArray(cast.salinity, dims="depth")
    named = {"standard_name": "sea_water_temperature", "units": "degrees_celsius"}
    data = xr.Dataset(
        {
            "t_mn": (0.5 * heat).assign_attrs(named), "t_an": heat.assign_attrs(named), "t_sd": (0 * heat).assign_attrs(named),
            "s_an": salt.assign_attrs(standard_name="sea_water_salinity", units="1e-3"),
        },
        {"depth": depth, "lat": [LATITUDE, LATITUDE + 5], "lon": [LONGITUDE - 5, LONGITUDE]},
    )  # fmt: skip
    data.time.attrs["units"] = "months since 1955-01-01 00:00:00"
    data.transpose("time", "depth", "lat", "lon").to_netcdf(path, engine="netcdf4")
    return path


class Air(NamedTuple):
    """In m above the ground, K, hPa and °C."""

    height: np.ndarray
    theta: np.ndarray
    pressure: np.ndarray
    temperature: np.ndarray


def air(frequency=0.01, spacing=200.0):
    """Hydrostatic, with a uniform N."""
    height = np.arange(0, 12001, spacing)
    theta = 290 * np.exp(frequency**2 * height / 9.80665)
    exner = 1 - 9.80665**2 / (3.5 * 287.05 * 290 * frequency**2) * (1 - 290 / theta)
    return Air(height, theta, 1e3 * exner**3.5, theta * exner - 273.15)


def air_speeds(frequency=0.01):
    return 10e3 * frequency / (np.pi * np.arange(1, 4))


def igra(*soundings):
    """Heights stand at every fifth level only, and not at the ground. The last level has wind alone."""
    text = ""
    for day, (height, _, pressure, temperature) in enumerate(soundings, 1):
        place = f"{round(1e4 * LATITUDE):7} {round(1e4 * LONGITUDE):8}"
        text += f"#ZZM00012345 2020 01 {day:02} 12 1103 {len(height) + 1:4} ncdc-gts ncdc-gts {place}\n"
        heights = np.where(np.arange(len(height)) % 5 == 1, height + 40, -9999)
        form = "20 -9999 {:6.0f}B{:5.0f} {:5.0f}B-9999    10 -9999 -9999 "
        text += lines(form, 100 * pressure, heights, 10 * temperature)
        text += "30 -9999  -9999  3100 -9999 -9999 -9999   270   120 \n"
    return text


def sharppy(sounding):
    return (
        f"%TITLE%\n XYZ   200101/1200 {LATITUDE},{LONGITUDE}\n\n   LEVEL   HGHT   TEMP   DWPT   WDIR   WSPD\n{'-' * 40}\n%RAW%\n"
        " 1025.00,    20.00,  -9999.00,  -9999.00,  -9999.00,  -9999.00\n"
        + lines(
            "{:8.2f}, {:9.2f}, {:9.2f}, -9999.00, 270.00, 12.00", sounding.pressure, sounding.height + 230, sounding[3]
        )
        + "%END%\n\n----- Parcel Information-----\nCAPE:  0 J/kg\n"
    )


def input_sounding(sounding):
    return "  1000.00  290.00  0.00\n" + lines(
        "{:9.2f} {:9.3f}  0.00  5.00 -1.00", sounding.height[1:], sounding.theta[1:]
    )
