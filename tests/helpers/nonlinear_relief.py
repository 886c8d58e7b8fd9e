"""Nonlinear flows over relief whose answer is known, as cases and as the errors that parpe makes on them."""

import eddies
import numpy as np
import xarray as xr
from exact_flows import eddy_case
from relief_flows import DENSITY, PERIOD
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline, RectBivariateSpline
from support import as_speeds, build, dotted, finish, relative, shared_data
from transparency import history

import parpe

CHANNEL = {"south": "periodic", "north": "periodic"}
LONG = {
    "air": (1e-2, np.inf, 20.0, 10e3),
    "sea": (5.2e-3, 1300.0, 1.5, 4000.0),
}  # N at the lid, its scale height, U and H
# MITgcm's on 0.67 km and 150 levels, 80 km from the crest: mode 1's flux in W/m, and its u at ω and 2ω in m^1.5/s.
MITGCM_TIDE = np.array([6710, 2.408, 0.819])


def changed(tables, changes):
    return parpe.load_case(parpe.Case(**tables), dotted(changes))


def long_flow(name):
    """Long's steady flow, δ_zz + N²(z - δ) δ / U² = 0 in each column, as the functions u and ψ of x, y and z."""
    frequency, scale, speed, deep = LONG[name]
    s, depths, guess, found = np.linspace(-1, 0, 201), np.linspace(deep, deep - 620, 32), np.zeros((2, 201)), []
    for depth in depths:

        def slopes(s, y, depth=depth):
            return np.stack([y[1], -((frequency * np.exp(depth * (s - y[0]) / scale) * depth / speed) ** 2) * y[0]])

        def ends(bottom, lid, depth=depth):
            return np.array([bottom[0] - (deep - depth) / depth, lid[0]])

        guess = solve_bvp(slopes, ends, s, guess, tol=1e-8, max_nodes=50000).sol(s)
        found.insert(0, guess)
    lift, stretch = (RectBivariateSpline(depths[::-1], s, each) for each in np.swapaxes(found, 0, 1))

    def buoyancy(z):
        return frequency**2 * (z if np.isinf(scale) else scale / 2 * np.exp(2 * z / scale))

    def u(x, y, z):
        depth = deep - 600 * np.exp(-(x**2) / 8e8)
        return -speed * stretch.ev(depth, z / depth)

    def psi(x, y, z):
        depth = deep - 600 * np.exp(-(x**2) / 8e8)
        return buoyancy(z - depth * lift.ev(depth, z / depth)) - buoyancy(z)

    return u, psi


def long_error(name, modes, **changes):
    """Of ψ within 100 km of the crest, once the flow has gone 600 km."""
    (frequency, scale, speed, deep), (u, psi) = LONG[name], long_flow(name)
    layering = frequency if np.isinf(scale) else f"{frequency} * exp(z / {scale})"
    tables = {
        "domain": {
            "length_x": 400e3, "length_y": 16e3, "origin_x": -200e3, "nx": 100, "ny": 4, "modes": modes,
            "bottom": f"{deep} - 600 * exp(-x^2 / 8e8)",
        },
        "physics": {"mean_flow": speed, "buoyancy_frequency": layering},
        "time": {"end": 600e3 / speed}, "boundary": {"kind": "absorbing", **CHANNEL}, "initial": {"u": u, "psi": psi},
    }  # fmt: skip
    main = finish(build(changed(tables, changes))).main
    is_near = abs(main.grid.x) < 100e3
    columns = main.scheme.background.basis.columns(main.grid.bathymetry.depths[0, is_near])
    found = np.sum(main.diagnose()[:, 2, :1][..., is_near] * columns.shapes("psi", columns.z), axis=0)
    exact, weights = psi(main.grid.x[is_near], 0, columns.z), columns.thicknesses * columns.depths
    return np.sqrt(np.sum(weights * (found - exact) ** 2) / np.sum(weights * exact**2))


def hill_drag_error(speed=20.0, modes=4, **changes):
    """From rest, against linear theory. Each mode with c < U trails waves along Mach lines; the others have no drag."""
    height, width, depth, frequency = 20.0, 20e3, 10e3, 0.01
    tables = {
        "domain": {
            "length_x": 320e3, "length_y": 320e3, "origin_x": -160e3, "origin_y": -160e3, "nx": 48, "ny": 48, "modes": modes,
            "bottom": f"{depth} - {height} * exp(-(x^2 + y^2) / (2 * {width}^2))",
        },
        "physics": {"mean_flow": speed, "buoyancy_frequency": frequency}, "time": {"end": 30 * width / abs(speed)},
        "boundary": {"kind": "absorbing"},
    }  # fmt: skip
    model, given = build(changed(tables, changes)), []
    budget = model.main.scheme.budget
    finish(model, lambda _: given.append(budget.values(np.zeros(1))["mean_flow"]))
    drag = (given[-2] - given[-1]) / model.schedule.dt * model.main.grid.volume * depth / abs(speed)
    machs = abs(speed) / (frequency * depth / (np.pi * np.arange(1, modes + 1)))
    machs = machs[machs > 1]
    return drag / np.sum(np.pi**1.5 * (speed * height) ** 2 * width / (depth * machs**3 * np.sqrt(machs**2 - 1))) - 1


def strong_tide_case(share=1.0, **changes):
    tables = {
        "domain": {
            "length_x": 240e3, "length_y": 10e3, "origin_x": -120e3, "nx": 120, "ny": 4, "modes": 4,
            "bottom": "3500 - 2000 * exp(-x^2 / (2 * 20e3^2))",
        },
        "physics": {
            "coriolis": 5e-5, "nonlinear": True,
            "buoyancy_frequency": "sqrt((4e-3 * exp(z / 1000))^2 + 1e-7 + 2e-4 / cosh((z + 120) / 80)^2)",
        },
        "time": {"end": 7 * PERIOD}, "boundary": {"kind": "absorbing", **CHANNEL},
        "tide": {"period": PERIOD, "transport": [500 * share, 0], "also_fit": ["M4"]},
    }  # fmt: skip
    return changed(tables, changes)


def strong_tide(case):
    """The figures of `MITGCM_TIDE` in the last period, as the mean of both sides. The flux is that of all frequencies."""
    model, kept = build(case), []
    moorings = np.searchsorted(model.main.grid.x, [-80e3 - 1, 80e3 - 1])
    finish(model, lambda _: kept.append((model.main.time, *model.main.diagnose()[1, [0, 4], 0][:, moorings].ravel())))
    times = case.time.end - PERIOD * np.arange(256) / 256
    u, pressure = CubicSpline(np.array(kept)[:, 0], np.array(kept)[:, 1:])(times).T.reshape(2, 2, -1) * np.sqrt(3500)
    harmonics = np.abs(np.fft.rfft(u)[:, 1:3]).mean(axis=0) / 128
    return np.array([DENSITY * np.abs(np.mean(u * pressure, axis=1)).mean(), *harmonics])


def weak_tide_errors(share=0.01):
    """Of the flux and the first harmonic, against the linear run."""
    linear = strong_tide_case(share, physics__nonlinear=False, tide__also_fit=None)
    return strong_tide(strong_tide_case(share))[:2] / strong_tide(linear)[:2] - 1


def level_bottom_error(**changes):
    """A strong eddy in a mean flow, over a plain far above the greatest depth, against a flat sea as deep as the plain."""
    start = dict(zip(("u", "v", "psi"), eddies.eddy(-10, depth_mean=0.3)))
    flow = {f"initial__{name}": each.replace("depth", "1e4") for name, each in start.items()}
    flow |= {
        "physics__nonlinear": True,
        "physics__mean_flow": 5,
        "physics__surface_buoyancy": True,
    }
    flow |= {
        "domain__nx": 128,
        "domain__ny": 128,
        "numerics__dissipation": 0,
        "output__interval": None,
        "time__steps": 250,
    }
    flow |= {f"boundary__{side}": "periodic" for side in ("west", "east", "south", "north")} | changes
    flat, local = (
        as_speeds(finish(build(eddies.sea([], [], 0.5, **flow, **box))).main.diagnose()[:, :3])
        for box in ({}, {"domain__depth": 14e3, "domain__bottom": 1e4})
    )
    return relative(local, flat)


def crowded_case(**changes):
    """A tide and a mean flow meet an eddy, a hill and an island, with a wind, friction and a nest."""
    tables = {
        "domain": {
            "length_x": 200e3, "length_y": 160e3, "nx": 34, "ny": 28, "modes": 3, "min_depth": 200,
            "bottom": "2000 - 900 * exp(-((x - 7e4)^2 + (y - 8e4)^2) / 3e4^2)"
            " - 2600 * exp(-((x - 16e4)^2 + (y - 4e4)^2) / 25e3^2)",
        },
        "physics": {"coriolis": 7e-5, "beta": 2e-11, "mean_flow": 0.2, "buoyancy_frequency": "5e-3 * exp(z / 1000)"},
        "time": {"end": 16000, "steps": 40}, "output": {"interval": 8000, "points": {"hill": [7e4, 8e4]}},
        "initial": {"psi": "0.012 * exp(-((x - 9e4)^2 + (y - 9e4)^2) / 3e4^2 - ((z + 300) / 200)^2)", "balanced": True},
        "boundary": {"kind": "absorbing", "absorbing_width": 8}, "tide": {"period": 4000, "transport": [200, 100]},
        "forcing": {"stress_y": "0.2 * sin(x / 5e4 + t / 5e3)"}, "mixing": {"bottom_drag": 0.01, "viscosity": 50},
        "nest": {"x": [35e3, 135e3], "y": [40e3, 125e3]},
    }  # fmt: skip
    return changed(tables, changes)


def fastest(domain):
    """The greatest speed on any level of each column, in m/s."""
    columns = domain.scheme.background.basis.columns(domain.grid.bathymetry.depths)
    z = np.linspace(-1, 0, 41)[:, None, None] ** 3 * columns.depths
    return np.hypot(*np.einsum("nfyx,nlyx->flyx", domain.diagnose()[:, :2], columns.shapes("u", z))).max(axis=0)


def false_current(modes=5, days=10):
    """The fastest in m/s, in level water that is layered otherwise than the background, over a ridge 4000 m high."""
    tables = {
        "domain": {
            "length_x": 320e3, "length_y": 20e3, "origin_x": -160e3, "nx": 64, "ny": 4, "modes": modes,
            "bottom": "4500 - 4000 * exp(-x^2 / 25e3^2)",
        },
        "physics": {
            "coriolis": 1e-4, "nonlinear": True,
            "buoyancy_frequency": "sqrt(1e-7 + 4e-5 * exp(z / 600) * (1 - tanh((z + 80) / 30)) / 2)",
        },
        "time": {"end": days * 86400}, "initial": {"psi": "1e-3 * exp(z / 500)"},
        "boundary": {"west": "periodic", "east": "periodic", **CHANNEL},
    }  # fmt: skip
    model, speeds = build(parpe.Case(**tables)), []
    finish(model, lambda _: speeds.append(fastest(model.main).max()) if model.main.steps % 50 == 0 else None)
    return max(speeds)


def eddy_over(relief, **changes):
    """The strong eddy of `exact_flows`, on cells of 7 km."""
    box = {"length_x": 336e3, "length_y": 336e3, "origin_x": -168e3, "origin_y": -138e3, "depth": None}
    return eddy_case(5, 48, **{f"domain.{key}": value for key, value in (box | relief).items()} | dotted(changes))


def hawaii_eddy_case(folder, **changes):
    """The eddy lies between Kaua'i and O'ahu. The relief is put on x and y, so that the eddy can keep its f."""
    relief = xr.load_dataset(shared_data("relief/hawaii_etopo1.nc")).elevation.transpose("lat", "lon")
    x, y = (relief.lon.values + 158.75) * 103e3, (relief.lat.values - 21.7) * 111e3 + 30e3
    axes = {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})}
    heights = ("y", "x"), relief.values.astype(float), {"units": "m", "positive": "up"}
    xr.Dataset({"elevation": heights}, axes).to_netcdf(folder / "hawaii.nc")
    return eddy_over({"relief": str(folder / "hawaii.nc")}, **changes)


def worst_of_eddy(case):
    """After the start: the greatest energy over the start's; and the greatest speed in m/s where the sea is over 300 m deep."""
    model, found = build(case), []
    main = model.main
    start, is_deep = main.scheme.energy().sum(), (main.grid.bathymetry.depths > 300) & ~main.grid.coast.land

    def watch(_):
        found.append((main.scheme.energy().sum() / start, fastest(main)[is_deep].max() if main.steps % 10 == 0 else 0))

    finish(model, watch)
    return np.max(found, axis=0)


def ridge_leaving_error(carrier="data", **changes):
    """As `eddies.leaving_error`, along a ridge that the sides cut. The current is the sides' data, or the mean flow."""
    bottom, data = f"({eddies.DEPTH} * (1 - 0.2 * exp(-y^2 / 400e3^2)))", [eddies.current(10, 0)] * (carrier == "data")
    eddy = [each.replace("depth", bottom) for each in eddies.eddy(-10, y=-200e3)]  # so that its depth mean is zero
    changes |= {"domain__bottom": bottom, "physics__nonlinear": True, "physics__mean_flow": 10 * (carrier != "data")}
    found, expected = (history(eddies.sea([eddy, *data], data, 3, each, **changes), 8) for each in (0, eddies.MARGIN))
    expected = expected[..., eddies.MARGIN : -eddies.MARGIN, eddies.MARGIN : -eddies.MARGIN]
    return max(map(np.linalg.norm, found - expected)) / np.linalg.norm(expected[0, 1:])
