"""How well a run foresees the second record of a Copernicus Marine file from its first, with the file at its sides.

run/study forecast FILE.nc WEST EAST SOUTH NORTH DEPTH [RELIEF.nc]

DEPTH is that of the flat sea, and all errors are taken above it. The relief is the file's own, or else RELIEF.nc.
"""

import sys
import tempfile

import numpy as np
import xarray as xr
from _tables import header, percent, row
from support import relative

import parpe
from parpe.vertical.sampling import layer_shares


def errors(path, box, depth, bottom, modes, folder):
    """Of the velocity in L², and of the top level's temperature in K r.m.s.: each for the run, and for no change at all."""
    with xr.open_dataset(path) as file:
        file = file.isel(time=[0, 1]).sel(depth=slice(0, depth)).sortby("depth", ascending=False)
        end = float((file.time[1] - file.time[0]) / np.timedelta64(1, "s"))
        domain = {"longitude": box[:2], "latitude": box[2:], "spacing": 2e3, "modes": modes} | bottom
        case = parpe.Case(
            domain=domain,
            physics={"nonlinear": True},
            time={"end": end},
            initial={"file": path},
            boundary={"file": path},
        )
        z, out = -file.depth.values.astype(float), parpe.simulate(case, folder, quiet=True).out
        run = parpe.open_run(out, z)
        given = file.interp(longitude=run.lon, latitude=run.lat)
    first, second = (given.uo + 1j * given.vo).values
    found = ((run.u + 1j * run.v) * np.exp(-1j * np.radians(run.east))).values[-1]
    weights, is_sea = np.sqrt(layer_shares(z, depth))[:, None, None], np.isfinite(second + found)
    of_velocity = [relative((weights * each)[is_sea], (weights * second)[is_sea]) for each in (found, first)]
    return *of_velocity, *_at_the_surface(run.psi.values[:, -1], given.isel(depth=-1), np.mean(box[2:]))


def _at_the_surface(psi, given, latitude):
    """A run carries only buoyancy. So its change is taken for one of temperature, at the salinity of the second record."""
    import gsw

    salt = gsw.SR_from_SP(given.so.values)
    heat = gsw.CT_from_pt(salt, given.thetao.values)
    density = gsw.rho(salt, heat, 0)
    per_kelvin = gsw.grav(latitude, 0) * gsw.alpha(salt[1], heat[1], 0)
    true_change = -gsw.grav(latitude, 0) * (density[1] - density[0]) / density[1]
    return [np.sqrt(np.nanmean(((each - true_change) / per_kelvin) ** 2)) for each in (psi[-1] - psi[0], 0 * psi[0])]


if __name__ == "__main__":
    *box, depth = map(float, sys.argv[2:7])
    header(
        "bottom", "modes", "velocity: the run", "no change at all", "surface temperature: the run", "no change at all"
    )
    for name, bottom in {"flat": {"depth": depth}, "relief": {"relief": sys.argv[-1 if sys.argv[7:] else 1]}}.items():
        for modes in (3, 6, 12):
            with tempfile.TemporaryDirectory() as folder:
                found = errors(sys.argv[1], box, depth, bottom, modes, folder)
            row(name, str(modes), *map(percent, found[:2]), *(f"{each:.3f} K" for each in found[2:]))
