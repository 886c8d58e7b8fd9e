"""Flows with buoyancy at the lid and the bottom, and how near parpe comes to what is known of each."""

import numpy as np

import parpe

DEPTH, N, F, WIDTH, DAY = 1000.0, 5e-3, 1e-4, 200e3, 86400.0
RADIUS = N * DEPTH / F


def channel(modes, length, cells, days, **changes):
    return parpe.load_case(
        "eady",
        {"domain.modes": modes, "domain.length_x": length, "domain.nx": cells, "domain.ny": 24, "time.end": days * DAY}
        | changes,
    )


def at_the_lid(case, out):
    """The times, the longest wave of ψ along the middle of the lid, and the result."""
    result = parpe.simulate(case, out, quiet=True, overwrite=True)
    with parpe.open_run(out, [0.0]) as run:
        return run.time.values, np.fft.fft(run.psi.values[:, 0, 12, :-1])[:, 1], result


def eady_wave(out, modes=8):
    """The error of the growth rate; the jet's drift over its own size; and the number of columns mixed."""
    case = channel(modes, WIDTH, 24, 30, **{"initial.v": "1e-5 * sin(X) * sin(Y)"})
    times, wave, result = at_the_lid(case, out)
    k = 2 * np.pi / WIDTH
    half = RADIUS * np.hypot(k, np.pi / WIDTH) / 2
    quasi_geostrophic = 0.5 * k / (2 * half) * np.sqrt((1 / np.tanh(half) - half) * (half - np.tanh(half)))
    exact = quasi_geostrophic / np.sqrt(1 + (0.5 / (N * DEPTH)) ** 2)  # Stone (1966)
    with parpe.open_run(out) as run:
        jet = run.u.mean("x").values
    growth, drift = np.polyfit(times[18:], np.log(abs(wave[18:])), 1)[0], abs(jet - jet[0]).max() / abs(jet[0]).max()
    return growth / exact - 1, drift, result.summary["figures"].get("overturned_columns", 0)


def edge_wave(out, modes=8):
    """The error of its speed against the flow at the lid.

    The jet's shear falls to zero on the bottom, and β cancels its curvature. So only the lid has a gradient of buoyancy, and the
    interior none of potential vorticity.
    """
    shear, k, across = 5e-5, 2 * np.pi / WIDTH, np.pi / WIDTH
    decay, beta = np.hypot(k, across) * N / F, F**2 * shear / (N**2 * DEPTH)
    height, size = f"{decay} * (z + depth)", 1.0
    changes = {
        "physics.beta": beta, "domain.origin_y": -WIDTH / 2, "output.interval": DAY / 4,
        "parameters.shear": shear,
        "initial.u": f"shear * (z + depth)^2 / (2 * depth) + {size * across} * cosh({height}) * cos(X) * sin(Y)",
        "initial.v": f"-{size * k} * cosh({height}) * sin(X) * cos(Y)",
        "initial.psi": f"-{shear} * (1 + z / depth) * ({F} + {beta} * y / 2) * y"
                       f" + {size * F * decay} * sinh({height}) * cos(X) * cos(Y)",
    }  # fmt: skip
    times, wave, _ = at_the_lid(channel(modes, WIDTH, 24, 20, **changes), out)
    speed = -np.polyfit(times, np.unwrap(np.angle(wave)), 1)[0] / k
    return (shear * DEPTH / 2 - speed) / (shear / (decay * np.tanh(decay * DEPTH))) - 1


def life_cycle(out, modes):
    """The energy at each of the series' times, over the start's."""
    parpe.simulate(channel(modes, 2 * WIDTH, 48, 60), out, quiet=True, overwrite=True)
    with parpe.open_run(out / "series.nc") as series:
        energy = series.main_energy.sum("mode").values
    return energy / energy[0]


def lid_eddy_case(modes, **changes):
    case = parpe.Case(
        domain={"length_x": 320e3, "length_y": 320e3, "origin_x": -160e3, "origin_y": -160e3, "nx": 32, "ny": 32, "depth": 4000},
        physics={"coriolis": F, "buoyancy_frequency": "5e-3 * exp(z / 1300)"},
        initial={"psi": "4e-3 * exp(-(x^2 + y^2) / 50e3^2 + z / 200)", "balanced": True},
        boundary=dict.fromkeys(("west", "east", "south", "north"), "periodic"), time={"end": 4 * DAY},
    )  # fmt: skip
    return parpe.load_case(case, {"domain.modes": modes} | changes)


def lid_eddy(out, modes, **changes):
    """After four days: the change of the energy, and the error of the buoyancy at the lid."""
    parpe.simulate(lid_eddy_case(modes, **changes), out, quiet=True, overwrite=True)
    with parpe.open_run(out / "series.nc") as series, parpe.open_run(out, [0.0]) as run:
        energy = series.main_energy.sum("mode").values
        return energy[-1] / energy[0] - 1, float(run.psi[-1].max()) / 4e-3 - 1
