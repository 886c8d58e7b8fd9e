"""How well a run foresees the second record of a Copernicus Marine file from its first, with the file at its sides.

run/study forecast FILE.nc WEST EAST SOUTH NORTH DEPTH
"""

import sys
import tempfile

import numpy as np
import xarray as xr
from _tables import header, percent, row
from support import relative

import parpe
from parpe.results import store
from parpe.results.reader import stored_modes
from parpe.vertical.sampling import layer_shares, projection_weights


def errors(path, box, depth, modes, folder):
    """Of the velocity, in L²: of the run, of no change at all, and of the second record cut to the modes."""
    with xr.open_dataset(path) as file:
        file = file.isel(time=[0, 1]).sel(depth=slice(0, depth)).sortby("depth", ascending=False)
        end = float((file.time[1] - file.time[0]) / np.timedelta64(1, "s"))
        domain = {"longitude": box[:2], "latitude": box[2:], "spacing": 2e3, "depth": depth, "modes": modes}
        case = parpe.Case(domain=domain, time={"end": end}, initial={"file": path}, boundary={"file": path})
        z, out = -file.depth.values.astype(float), parpe.simulate(case, folder, quiet=True).out
        run = parpe.open_run(out, z).isel(time=-1, drop=True)
        first, second = (file.uo + 1j * file.vo).interp(longitude=run.lon, latitude=run.lat).values
    with store.reading(out / "main.nc", "fields") as stored:
        vertical = stored_modes(stored)
    cut = np.tensordot(vertical.shape("u", z).T @ projection_weights(vertical, "u", z), second, 1)
    found = ((run.u + 1j * run.v) * np.exp(-1j * np.radians(run.east))).values
    weights, is_sea = np.sqrt(layer_shares(z, depth))[:, None, None], np.isfinite(cut + found)
    return [relative((weights * each)[is_sea], (weights * second)[is_sea]) for each in (found, first, cut)]


if __name__ == "__main__":
    *box, depth = map(float, sys.argv[2:])
    header("modes", "the run", "no change at all", "what the modes miss")
    for modes in (3, 6, 12):
        with tempfile.TemporaryDirectory() as folder:
            row(str(modes), *map(percent, errors(sys.argv[1], box, depth, modes, folder)))
