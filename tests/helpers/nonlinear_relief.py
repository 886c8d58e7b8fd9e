"""Nonlinear flows over relief whose answer is known, as cases and as the errors that parpe makes on them."""

import numpy as np
from relief_flows import DENSITY, PERIOD, tides_of
from scipy.integrate import cumulative_trapezoid, solve_bvp
from scipy.interpolate import RectBivariateSpline
from support import as_speeds, build, dotted, fields, finish, shared_data

import parpe

CHANNEL = {"south": "periodic", "north": "periodic"}
LONG = {"air": (1e-2, np.inf, 20.0, 10e3), "sea": (5.2e-3, 1300.0, 1.5, 4000.0)}  # N at the lid, its scale height, U and H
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
    tables = {
        "domain": {
            "length_x": 400e3, "length_y": 16e3, "origin_x": -200e3, "nx": 100, "ny": 4, "modes": modes,
            "bottom": f"{deep} - 600 * exp(-x^2 / 8e8)",
        },
        "physics": {"mean_flow": speed, "buoyancy_frequency": frequency if np.isinf(scale) else f"{frequency} * exp(z / {scale})"},
        "time": {"end": 600e3 / speed}, "boundary": {"kind": "absorbing", **CHANNEL}, "initial": {"u": u, "psi": psi},
    }  # fmt: skip
    main = finish(build(changed(tables, changes))).main
    is_near = abs(main.grid.x) < 100e3
    columns = main.scheme.background.basis.columns(main.grid.bathymetry.depths[0, is_near])
    found = np.sum(main.diagnose()[:, 2, 0, None, is_near] * columns.shapes("psi", columns.z), axis=0)
    exact, weights = psi(main.grid.x[is_near], 0, columns.z), columns.thicknesses * columns.depths
    return np.sqrt(np.sum(weights * (found - exact) ** 2) / np.sum(weights * exact**2))


def hill_drag_error(speed=20.0, modes=4, **changes):
    """From rest, against linear theory. Each mode with c < U trails waves along Mach lines; the others have no drag.

    The bottom term stands for the modes that are left out, so the theory sums all of them.
    """
    height, width, depth, frequency = 20.0, 20e3, 10e3, 0.01
    tables = {
        "domain": {
            "length_x": 320e3, "length_y": 320e3, "origin_x": -160e3, "origin_y": -160e3, "nx": 48, "ny": 48, "modes": modes,
            "bottom": f"{depth} - {height} * exp(-(x^2 + y^2) / (2 * {width}^2))",
        },
        "physics": {"mean_flow": speed, "buoyancy_frequency": frequency}, "time": {"end": 30 * width / speed},
        "boundary": {"kind": "absorbing"},
    }  # fmt: skip
    model, given = build(changed(tables, changes)), []
    budget = model.main.scheme.budget
    finish(model, lambda _: given.append(budget.values(np.zeros(1))["mean_flow"]))
    drag = (given[-2] - given[-1]) / model.schedule.dt * model.main.grid.volume * depth / speed
    speeds = frequency * depth / (np.pi * np.arange(1, modes + 1))
    speeds = speeds[speeds < speed]
    exact = np.sum(2 * np.pi**1.5 / 2 * height**2 * width * speed**2 / depth * speeds**2 / speed**2 / np.sqrt(1 - speeds**2 / speed**2) * speeds / speed)
    return drag, exact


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
    """The figures of `MITGCM_TIDE`, as the mean of both sides."""
    mode_1 = tides_of(case).isel(y=0).sel(mode=1).interp(x=[-80e3, 80e3])
    harmonics = mode_1.u_amplitude.mean("x").values * np.sqrt(3500)
    return np.array([float(abs(mode_1.flux_x.sum("constituent")).mean()), *harmonics])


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
