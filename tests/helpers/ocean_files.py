"""Files on longitudes and latitudes, laid out as providers deliver them, and an eddy with its twin on a plane."""

import gsw
import numpy as np
import pyproj
import xarray as xr
from support import relative

import parpe

DEPTH, DENSITY, GRAVITY, RADIUS = 4000.0, 1025.0, 9.80665, 50e3
LEVELS = 4400 * np.linspace(0.012, 1, 50) ** 2.2
GLOBE = pyproj.Geod(ellps="WGS84")


def background(depth):
    """Conservative temperature and absolute salinity."""
    return 2 + 16 * np.exp(-depth / 700), 34.9 + 0.5 * np.exp(-depth / 500)


def rotation(latitude):
    return 2 * 7.292115e-5 * np.sin(np.radians(latitude))


def eddy(east, north, depth, f, size=2.0):
    """u, v and ψ, for the pressure size · exp(-r² / R² - depth / 900 m). So there is an anomaly at the lid too."""
    pressure = size * np.exp(-(east**2 + north**2) / RADIUS**2 - depth / 900)
    return 2 * north / RADIUS**2 * pressure / f, -2 * east / RADIUS**2 * pressure / f, pressure / 900


def eddy_on_the_globe(longitudes, latitudes, middle, depths=LEVELS, size=2.0):
    """East and north velocity, conservative temperature and absolute salinity, as (depth, latitude, longitude)."""
    lon, lat = np.meshgrid(longitudes, latitudes)
    _, back, distance = GLOBE.inv(np.full_like(lon, middle[0]), np.full_like(lon, middle[1]), lon, lat)
    depth = depths[:, None, None]
    # Seen from the point itself, the middle lies at the bearing `back`.
    u, v, psi = eddy(-distance * np.sin(np.radians(back)), -distance * np.cos(np.radians(back)), depth, rotation(lat), size)
    pressure, (heat, salt) = gsw.p_from_z(-depth, middle[1]), background(depth)
    wanted, salt = gsw.rho(salt, heat, pressure) - DENSITY * psi / GRAVITY, salt - 30 * psi  # both share in the anomaly
    for _ in range(5):
        heat = heat + (gsw.rho(salt, heat, pressure) - wanted) / (wanted * gsw.alpha(salt, heat, pressure))
    return u, v, heat, salt


def measured(heat, salt, longitudes, latitudes, depths):
    """Potential and in-situ temperature, and practical salinity."""
    pressure = gsw.p_from_z(-depths[:, None, None], np.mean(latitudes))
    practical = gsw.SP_from_SA(salt, pressure, longitudes[len(longitudes) // 2], np.mean(latitudes))
    return gsw.pt_from_CT(salt, heat), gsw.t_from_CT(salt, heat, pressure), practical


def copernicus(longitudes, latitudes, middle, depths=LEVELS, days=1, size=2.0):
    u, v, heat, salt = eddy_on_the_globe(longitudes, latitudes, middle, depths, size)
    potential, _, practical = measured(heat, salt, longitudes, latitudes, depths)
    fields = {
        "uo": (u, "eastward_sea_water_velocity", "m s-1"), "vo": (v, "northward_sea_water_velocity", "m s-1"),
        "thetao": (potential, "sea_water_potential_temperature", "degrees_C"), "so": (practical, "sea_water_salinity", "1e-3"),
    }  # fmt: skip
    data = xr.Dataset(
        {
            name: (("depth", "latitude", "longitude"), values, {"standard_name": standard_name, "units": units})
            for name, (values, standard_name, units) in fields.items()
        },
        {
            "depth": ("depth", depths, {"units": "m", "positive": "down"}),
            "latitude": ("latitude", latitudes, {"units": "degrees_north"}),
            "longitude": ("longitude", (longitudes + 180) % 360 - 180, {"units": "degrees_east"}),
        },
    )
    return data.expand_dims(time=np.datetime64("2024-05-01T12", "ns") + np.arange(days) * np.timedelta64(1, "D")).copy(
        deep=True
    )


def write_hycom(path, longitudes, latitudes, middle, depths=LEVELS):
    """Packed in a classic file, with the temperature in situ, longitudes from 0 to 360, and a second kind of time."""
    u, v, heat, salt = eddy_on_the_globe(longitudes, latitudes, middle, depths)
    _, in_situ, practical = measured(heat, salt, longitudes, latitudes, depths)
    fields = {
        "water_u": (u, "m/s", 0),
        "water_v": (v, "m/s", 0),
        "water_temp": (in_situ, "degC", 20),
        "salinity": (practical, "psu", 20),
    }
    data = xr.Dataset(
        {name: (("time", "depth", "lat", "lon"), values[None], {"units": units}) for name, (values, units, _) in fields.items()},
        {
            "time": ("time", [213300.0], {"units": "hours since 2000-01-01 00:00:00"}),
            "depth": ("depth", depths, {"units": "m", "positive": "down"}),
            "lat": ("lat", latitudes, {"units": "degrees_north"}), "lon": ("lon", longitudes % 360, {"units": "degrees_east"}),
        },
    )  # fmt: skip
    data["tau"] = ("time", [3.0], {"units": "hours since analysis"})
    data["water_temp_bottom"] = data.water_temp.isel(depth=-1, drop=True)
    packing = {"dtype": "int16", "scale_factor": np.float32(0.001), "_FillValue": -30000}
    encoding = {name: packing | {"add_offset": np.float32(offset)} for name, (_, _, offset) in fields.items()}
    data.to_netcdf(path, format="NETCDF3_CLASSIC", encoding=encoding)
    return path


def era5(east, north, names=("u10", "v10"), units="m s**-1", hours=30, step=2.0, every=3):
    """A global file of two functions of longitude, latitude and seconds. Its latitudes fall."""
    lon, lat, time = np.arange(0, 360, step), np.arange(90, -90 - step / 2, -step), 3600 * np.arange(0, hours + 1, every)
    at = np.broadcast_arrays((lon + 180) % 360 - 180, lat[:, None], time[:, None, None])
    return xr.Dataset(
        {
            name: (("valid_time", "latitude", "longitude"), each(*at).astype("f4"), {"units": units, "standard_name": "unknown"})
            for name, each in zip(names, (east, north))
        },
        {
            "valid_time": ("valid_time", 1714564800 + time, {"units": "seconds since 1970-01-01", "standard_name": "time"}),
            "latitude": ("latitude", lat, {"units": "degrees_north"}), "longitude": ("longitude", lon, {"units": "degrees_east"}),
            "number": 0, "expver": ("valid_time", ["0001"] * len(time)),
        },
    )  # fmt: skip


def box_around(middle, half_width=200e3):
    north = np.degrees(half_width / 6.371e6)
    east = north / np.cos(np.radians(middle[1]))
    return [middle[0] - east, middle[0] + east], [middle[1] - north, middle[1] + north]


def axes_around(middle, half_width=230e3, count=61):
    return (np.linspace(*span, count) for span in box_around(middle, half_width))


def region(path, middle, spacing=1e4, modes=4, **changes):
    """Its longitudes are written from -180 to 180."""
    longitude, latitude = box_around(middle)
    box = {"longitude": (np.array(longitude) + 180) % 360 - 180, "latitude": latitude, "spacing": spacing}
    case = parpe.Case(
        domain=box | {"depth": DEPTH, "modes": modes}, time={"end": "5 days"}, initial={"file": path}, boundary={"file": path}
    )
    return parpe.load_case(case, changes)


def twin_errors(folder, middle):
    """Of the velocity and of ψ after five days. ψ is compared without its mean on each level, which the file's run lacks."""
    copernicus(*axes_around(middle), middle).isel(time=0).to_netcdf(folder / "eddy.nc")
    real = region(folder / "eddy.nc", middle, 6e3, 6)
    depths, f = np.linspace(0, DEPTH, 2001), rotation(middle[1])
    squares, _ = gsw.Nsquared(*background(depths)[::-1], gsw.p_from_z(-depths, middle[1]), middle[1])
    beta = 2 * 7.292115e-5 * np.cos(np.radians(middle[1])) / 6.371e6
    twin = parpe.Case(
        domain={key: value for key, value in vars(real.domain).items() if key not in ("longitude", "latitude", "spacing")},
        physics={"coriolis": f, "beta": beta, "buoyancy_frequency": lambda z: np.sqrt(np.interp(-z, depths[1:] - 1, squares))},
        time={"end": "5 days"},
        initial={
            name: lambda x, y, z, slot=slot: eddy(x, y, -z, f + beta * y)[slot] for slot, name in enumerate(("u", "v", "psi"))
        },
    )
    found, expected = (
        parpe.open_run(parpe.simulate(case, folder / name, quiet=True).out).isel(time=-1).load()
        for name, case in (("real", real), ("twin", twin))
    )
    velocity = (np.array([each.u, each.v]) for each in (found, expected))
    return relative(*velocity), relative(*((each.psi - each.psi.mean(("x", "y"))).values for each in (found, expected)))
