"""A jet and an eddy on pressure levels, laid out as providers deliver them; and forecasts of the shared reanalysis."""

import numpy as np
import xarray as xr
from ocean_files import GLOBE, box_around, rotation
from support import dotted, relative

import parpe

GRAVITY, THETA, KAPPA, HEAT_CAPACITY = 9.80665, 300.0, 2 / 7, 3.5 * 287.05
MIDDLE, DEPTH, N, BASE = (-0.5, -42.0), 10e3, 0.012, 120.0  # the last is the height of 1000 hPa
HECTOPASCALS = np.r_[1000:749:-25, 700:249:-50, 225:99:-25, 70, 50].astype(float)


def pseudo_height(hectopascals):
    return (1 - (hectopascals / 1000) ** KAPPA) * HEAT_CAPACITY * THETA / GRAVITY


def jet_and_eddy(x, y, height, f):
    """u, v, ψ and φ of a geostrophic flow, at a pseudo-height above 1000 hPa."""
    jet, eddy = -f * 4e5 * np.tanh(y / 4e5), 120 * np.exp(-((x + 2e5) ** 2 + y**2) / 2.5e5**2)
    shear, turn = 1 + 4 * height / DEPTH, np.pi * height / DEPTH
    u = shear / np.cosh(y / 4e5) ** 2 + 2 * y / 2.5e5**2 * eddy * np.cos(turn) / f
    v = -2 * (x + 2e5) / 2.5e5**2 * eddy * np.cos(turn) / f
    return u, v, (4 * jet - np.pi * eddy * np.sin(turn)) / DEPTH, jet * shear + eddy * np.cos(turn)


def era5(step=0.5, hours=(0,)):
    """As the Climate Data Store writes it: latitudes and levels fall, and z is the geopotential."""
    lon, lat = (np.arange(low, high + step, step) for low, high in box_around(MIDDLE, 9e5))
    lat, at = lat[::-1], np.meshgrid(lon, lat[::-1])
    bearing, back, distance = GLOBE.inv(*(np.full_like(at[0], each) for each in MIDDLE), *at)
    place, height = 1j * distance * np.exp(-1j * np.radians(bearing)), pseudo_height(HECTOPASCALS)[:, None, None]
    u, v, psi, phi = jet_and_eddy(place.real, place.imag, height, rotation(MIDDLE[1]))
    wind = (u + 1j * v) * np.exp(1j * np.radians(bearing - back - 180))
    temperature = (285 + THETA / GRAVITY * (N**2 * height + psi)) * (HECTOPASCALS[:, None, None] / 1000) ** KAPPA
    geopotential = GRAVITY * (BASE + 285 / THETA * height) + N**2 * height**2 / 2 + phi
    fields = {
        "u": (wind.real, "m s**-1"),
        "v": (wind.imag, "m s**-1"),
        "t": (temperature, "K"),
        "z": (geopotential, "m**2 s**-2"),
    }
    data = xr.Dataset(
        {name: (("pressure_level", "latitude", "longitude"), each, {"units": unit}) for name, (each, unit) in fields.items()},
        {
            "pressure_level": ("pressure_level", HECTOPASCALS, {"units": "hPa", "standard_name": "air_pressure"}),
            "latitude": ("latitude", lat, {"units": "degrees_north"}), "longitude": ("longitude", lon, {"units": "degrees_east"}),
            "number": 0,
        },
    )  # fmt: skip
    return data.expand_dims(
        valid_time=np.datetime64("2024-05-01", "ns") + np.timedelta64(1, "h") * np.array(hours)
    ).copy(deep=True)


def air_case(path, **changes):
    longitude, latitude = box_around(MIDDLE, 8e5)
    case = parpe.Case(
        domain={"longitude": longitude, "latitude": latitude, "spacing": 4e4, "depth": DEPTH, "modes": 6},
        initial={"file": path}, boundary={"file": path, "kind": "absorbing"}, time={"end": "2 days"},
    )  # fmt: skip
    return parpe.load_case(case, dotted(changes))


def twin_errors(folder):
    """Of the wind and of ψ after two days, against a β-plane. ψ is compared without its mean on each level."""
    era5().isel(valid_time=0).to_netcdf(folder / "era5.nc")
    real, f = air_case(folder / "era5.nc"), rotation(MIDDLE[1])
    start = {
        name: lambda x, y, z, t=0, slot=slot: jet_and_eddy(x, y, z + DEPTH, f)[slot] + 0 * x
        for slot, name in enumerate(("u", "v", "psi"))
    }
    twin = parpe.Case(
        domain={key: value for key, value in vars(real.domain).items() if key not in ("longitude", "latitude", "spacing")},
        physics={"coriolis": f, "beta": 2 * 7.292115e-5 * np.cos(np.radians(MIDDLE[1])) / 6.371e6, "buoyancy_frequency": N},
        time={"end": "2 days"}, initial=start, boundary=start | {"kind": "absorbing"},
    )  # fmt: skip
    found, expected = (
        parpe.open_run(parpe.simulate(case, folder / name, quiet=True).out).isel(time=-1).load()
        for name, case in (("real", real), ("twin", twin))
    )
    wind = (np.array([each.u, each.v]) for each in (found, expected))
    return relative(*wind), relative(*((each.psi - each.psi.mean(("x", "y"))).values for each in (found, expected)))


def forecast_errors(path, day, folder):
    """At 500 hPa after 48 hours from that day of March 2004, r.m.s.: of the wind in m/s and of the temperature in K.

    Each is for the run, and for no change at all. Last comes the run's largest error of the wind within three cells of a side.
    """
    domain = {"longitude": [-54, -38.5], "latitude": [-34, -21], "spacing": 60e3, "depth": 10e3, "modes": 6}
    time, sides = {"start": f"2004-03-{day}", "end": "2 days"}, {"file": path, "kind": "absorbing"}
    parpe.simulate(parpe.Case(domain=domain, time=time, initial={"file": path}, boundary=sides), folder, quiet=True)
    run = parpe.open_run(folder, pressure=[500e2]).isel(time=-1, pressure=0, drop=True)
    file = xr.load_dataset(path).sel(lv_ISBL3=500, initial_time0_hours=[f"2004-03-{day}", f"2004-03-{day + 2}"])
    file = file[["U_GRD_2_ISBL", "V_GRD_2_ISBL", "TMP_2_ISBL"]].sortby("lat_2")
    u, v, temperatures = file.interp(lon_2=run.lon % 360, lat_2=run.lat, method="cubic").to_array().values
    wind = ((run.u + 1j * run.v) * np.exp(-1j * np.radians(run.east))).values
    errors = [
        np.abs(each - true)
        for found, (first, true) in ((wind, u + 1j * v), (run.temperature.values, temperatures))
        for each in (found, first)
    ]
    at_sides = errors[0].copy()
    at_sides[4:-4, 4:-4] = 0.0
    return *(np.sqrt(np.mean(each**2)) for each in errors), at_sides.max()
