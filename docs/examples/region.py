"""Writes eddy.nc: a made-up warm eddy west of Ireland, laid out as a download from Copernicus Marine is."""

import gsw
import numpy as np
import xarray as xr

longitude, latitude = np.arange(-18, -12, 1 / 12), np.arange(50, 54, 1 / 12)
depth = 3200 * np.linspace(0.02, 1, 30)[:, None, None] ** 2
north = 111.2e3 * (latitude[:, None] - 52)
east = 111.2e3 * np.cos(np.radians(latitude[:, None])) * (longitude + 15.5)

temperature = 3 + 11 * np.exp(-depth / 800) + 1.2 * np.exp(-(east**2 + north**2) / 45e3**2 - depth / 600)
salinity = np.full_like(temperature, 35.2)

# The currents balance the pressure, which is found by adding up the weight of the water from the deepest level.
absolute = gsw.SR_from_SP(salinity)
density = gsw.rho(absolute, gsw.CT_from_pt(absolute, temperature), depth)
lightness = 9.81 / 1025 * (density[:, :1, :1] - density)
pressure = np.cumsum((lightness * np.gradient(depth, axis=0))[::-1], axis=0)[::-1] - lightness * np.gradient(depth, axis=0) / 2
coriolis = gsw.f(latitude[:, None])
u = -np.gradient(pressure, axis=1) / np.gradient(north, axis=0) / coriolis
v = np.gradient(pressure, axis=2) / np.gradient(east, axis=1) / coriolis

land = longitude > -13.2 + 0.3 * np.sin(3 * latitude[:, None])
fields = {"thetao": (temperature, "degrees_C"), "so": (salinity, "1e-3"), "uo": (u, "m s-1"), "vo": (v, "m s-1")}
xr.Dataset(
    {
        name: (("depth", "latitude", "longitude"), np.where(land, np.nan, values), {"units": units})
        for name, (values, units) in fields.items()
    },
    {
        "depth": ("depth", depth.ravel(), {"units": "m", "positive": "down"}),
        "latitude": ("latitude", latitude, {"units": "degrees_north"}),
        "longitude": ("longitude", longitude, {"units": "degrees_east"}),
    },
).to_netcdf("eddy.nc")
