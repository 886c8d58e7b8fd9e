"""Flows over relief whose answer is known, as cases and as the errors that parpe makes on them."""

import re
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from support import ROOT, as_speeds, box_case, build, dotted, fields, finish, shared_data, solve

import parpe
from parpe.mesh.tile import inside

PERIOD, DENSITY = 44712, 1025
# Over the example's ridge, by following the characteristics: the flux over density of modes 1 to 3 to each side, and all.
RIDGE_FLUXES, RIDGE_TOTAL = np.array([0.452504, 0.072801, 0.029171]), 1.16359


def tides_of(case, name="tides.nc"):
    with tempfile.TemporaryDirectory() as folder:
        parpe.simulate(case, folder, quiet=True)
        return xr.load_dataset(Path(folder) / name)


def ridge_errors(tides):
    """Of modes 1 to 3, 80 km from the crest; the worse side."""
    flux = tides.flux_x.isel(constituent=0, y=0).sel(mode=[1, 2, 3]) / DENSITY
    sides = np.array([sign * flux.sel(x=sign * 80e3, method="nearest").values for sign in (-1, 1)]) / RIDGE_FLUXES - 1
    return sides[np.abs(sides).argmax(axis=0), range(3)]


def turned_ridge_error(**changes):
    """Of mode 1. The ridge ends at the sides, so the flux is taken early, before the waves from its ends have come."""
    cosine, sine = np.cos(np.radians(30)), np.sin(np.radians(30))
    settings = {
        "domain.bottom": f"4000 - 1500 * exp(-(x * {cosine} + y * {sine})^2 / 8e8)", "tide.transport": [100 * cosine, 100 * sine],
        "domain.length_x": 880e3, "domain.length_y": 1000e3, "domain.origin_x": -440e3, "domain.origin_y": -500e3,
        "domain.nx": 176, "domain.ny": 200, "domain.modes": 4, "boundary.south": None, "boundary.north": None,
        "time.end": 5 * PERIOD, "output.interval": None, "output.points": None,
    }  # fmt: skip
    tides = tides_of(parpe.load_case("ridge", settings | dotted(changes))).isel(constituent=0).sel(mode=1)
    across = (tides.flux_x * cosine + tides.flux_y * sine) / DENSITY
    sides = [
        sign * float(across.interp(x=sign * 70e3 * cosine, y=sign * 70e3 * sine)) / RIDGE_FLUXES[0] - 1
        for sign in (-1, 1)
    ]
    return max(sides, key=abs)


def seamount_errors(**changes):
    """Of the conversion in modes 1 and 2, against the first order in the seamount's height."""
    height, width, depth, frequency, f, current = 40, 15e3, 4000, 2e-3, 5e-5, 0.025
    settings = {
        "domain.bottom": f"{depth} - {height} * exp(-(x^2 + y^2) / (2 * {width}^2))", "domain.nx": 50, "domain.ny": 50,
        "physics.buoyancy_frequency": frequency, "tide.period": PERIOD, "time.end": 10 * PERIOD, "output.points": None,
    }  # fmt: skip
    tides = tides_of(parpe.load_case("seamount", settings | dotted(changes)))
    omega = 2 * np.pi / PERIOD
    k = np.array([1, 2]) * np.pi * np.sqrt(omega**2 - f**2) / (frequency * depth)
    spectrum = 2 * np.pi * width**2 * height * np.exp(-((k * width) ** 2) / 2)
    exact = DENSITY * frequency * np.sqrt(1 - (f / omega) ** 2) * current**2 * k[0] * (k * spectrum) ** 2 / (8 * np.pi)
    cell = float(tides.x[1] - tides.x[0]) * float(tides.y[1] - tides.y[0])
    return tides.conversion.isel(constituent=0).sel(mode=[1, 2]).sum(("x", "y")).values * cell / exact - 1


def rossby_error(cells=32, modes=0):
    """Of the frequency. Over H = H₀ exp(-2by), the transport's stream function is exp(-by) sin(ly) cos(kx - ωt)."""
    width, f, b = 100e3, 1e-4, 5e-6
    k, across = 2 * np.pi / 200e3, np.pi / width
    omega = -2 * b * f * k / (k**2 + across**2 + b**2)
    slope = "1000 * exp(-2 * b * y)"
    case = parpe.Case(
        parameters={"b": b, "k": k, "l": across},
        domain={"length_x": 200e3, "length_y": width, "nx": 2 * cells, "ny": cells, "modes": modes, "bottom": slope},
        physics={"coriolis": f, "buoyancy_frequency": 1e-5}, time={"end": 0.4 * 2 * np.pi / abs(omega)},
        boundary={"west": "periodic", "east": "periodic", "south": "wall", "north": "wall"},
        initial={
            "u": "0.01 * exp(b * y) * (b * sin(l * y) - l * cos(l * y)) / k * cos(k * x)",
            "v": "-0.01 * exp(b * y) * sin(l * y) * sin(k * x)",
        },
    )  # fmt: skip
    model = build(case)
    before, after = (
        np.fft.fft(fields(each(model).main)[0, 1, :, :-1].sum(axis=0))[1] for each in (lambda same: same, finish)
    )
    return -np.angle(after / before) / case.time.end / omega - 1


def rough_basin(**changes):
    """A free wave among walls, over hills and round an island, without any damping."""
    hills = "500 * sin(x / 9e3 + 1) * cos(y / 13e3) + 300 * cos((x + 2 * y) / 11e3)"
    tables = {
        "domain": {
            "length_x": 150e3, "length_y": 120e3, "nx": 30, "ny": 24, "modes": 3, "min_depth": 300,
            "bottom": f"2800 + {hills} - 4500 * exp(-((x - 1e5)^2 + (y - 4e4)^2) / 22e3^2)",
        },
        "physics": {"coriolis": 7e-5, "buoyancy_frequency": "4e-3 * exp(z / 1500)"}, "time": {"end": 40000},
        "numerics": {"dissipation": 0}, "boundary": dict.fromkeys(("west", "east", "south", "north"), "wall"),
        "initial": {"psi": "0.05 * exp(-((x - 5e4)^2 + (y - 7e4)^2) / 20e3^2) * mode_psi(1, z)", "u": "0.02 * sin(y / 2e4)"},
    }  # fmt: skip
    return parpe.load_case(parpe.Case(**tables), dotted(changes))


def lively_box(**changes):
    settings = {
        "physics__coriolis": 1e-4, "physics__nonlinear": False, "physics__buoyancy_frequency": "0.012 * exp(z / 2e4)",
        "initial__psi": "0.01 * exp(-((x - 2e5)^2 + (y - 1e5)^2) / 6e4^2) * sin(pi * z / 8e3)", "initial__balanced": True,
        "boundary__v": "0.1 * sin(t / 2e3)^3 * mode_u(2, z)", "forcing__stress_x": "3 * sin(x / 1e5) * cos(t / 800)",
        "forcing__mixed_layer": 900, "forcing__psi": "1e-6 * exp(z / 2e3) * sin(y / 9e4 + t / 1e3)",
        "forcing__v": "1e-5 * z / 8e3", "mixing__vertical_viscosity": 30, "mixing__vertical_diffusivity": 20,
        "mixing__modal_damping": 0.01,
        "mixing__viscosity": 2e4, "mixing__diffusivity": 1e4, "mixing__drag": 1e-5, "mixing__cooling": 2e-5, "time__steps": 40,
    }  # fmt: skip
    return box_case("high-order", 32, **settings | changes)


def energy_change(case):
    model = build(case)
    before = model.main.scheme.energy().sum()
    return finish(model).main.scheme.energy().sum() / before - 1


def slope_case(cells, **changes):
    """A pulse over a slope that runs along x, in a box of twice so many cells."""
    tables = {
        "domain": {
            "length_x": 8e3 * cells, "length_y": 320e3, "origin_x": -4e3 * cells, "origin_y": -160e3, "nx": 2 * cells, "ny": 80,
            "modes": 3, "bottom": "2500 + 1500 * tanh(y / 40e3)",
        },
        "physics": {"coriolis": 5e-5, "buoyancy_frequency": 3e-3}, "time": {"end": 60000, "steps": 120},
        "boundary": {"kind": "absorbing", "south": "wall", "north": "wall"},
        "initial": {"psi": "0.1 * (1 - (x^2 + y^2) / 20e3^2) * exp(-(x^2 + y^2) / 20e3^2) * mode_psi(1, z)"},
    }  # fmt: skip
    return parpe.load_case(parpe.Case(**tables), dotted(changes))


def slope_errors(kinds, feedback=False):
    """Against a box so long that nothing comes back from its ends. Without `feedback`, a tide of zero holds mode 0 at rest."""
    tide = {"tide__period": 1e5, "tide__transport": [0, 0], "tide__feedback": feedback}
    start, wide = fields(build(slope_case(20)).main), solve(slope_case(70, **tide))[..., 50:91]
    misses = [solve(slope_case(20, boundary__kind=kind, **tide)) - wide for kind in kinds]
    return [np.linalg.norm(as_speeds(each, 3e-3)) / np.linalg.norm(as_speeds(start, 3e-3)) for each in misses]


def hawaii_case(relief, periods, **changes):
    """The manual's."""
    text = re.search(r"```toml\n(.*?)```", (ROOT / "docs/examples/hawaii.md").read_text("utf-8"), re.S)[1]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "hawaii.toml").write_text(text, "utf-8")
        return parpe.load_case(path, {"domain.relief": str(relief), "time.end": periods * PERIOD} | dotted(changes))


def in_the_channel(tides):
    """The conversion in Kaua'i Channel, |x| < 50 km and |y| < 70 km, in W. A cell on its edge counts in part."""
    spacing = float(tides.x[1] - tides.x[0])
    along_x, along_y = (
        ((edge - abs(axis)) / spacing + 0.5).clip(0, 1) for axis, edge in ((tides.x, 50e3), (tides.y, 70e3))
    )
    return float((tides.conversion * along_x * along_y).sum()) * spacing**2


def imbalance(tides):
    """What the flux through the sides and the losses leave of the conversion, as a share of it."""
    return float(tides.budget.sel(term=["growth", "left_over"]).sum() / tides.budget.sel(term="conversion"))


def luzon_case(**changes):
    tables = {
        "domain": {
            "longitude": [119.5, 122.8], "latitude": [20.1, 22.4], "spacing": 4e3, "modes": 4,
            "relief": shared_data("relief/tw_relief_15s.nc"), "min_depth": 100,
        },
        "physics": {"profile": "teos10"}, "time": {"end": "30 days"}, "boundary": {"kind": "absorbing"},
        "tide": {"constituents": ["M2", "K1"], "transport": {"M2": [120, -20], "K1": [160, -30]}},
    }  # fmt: skip
    return parpe.load_case(parpe.Case(**tables), dotted(changes))


def energies_from_noise(case, marks=4):
    """With all of the state and the layers started from noise: the sum of their squares, after each share of the run."""
    model, random, found = build(case), np.random.default_rng(0), []
    scheme = model.main.scheme
    noise = random.normal(size=inside(scheme.state.fields).shape) * (scheme.grid.wet > 0) * 0.01
    inside(scheme.state.fields)[:] = noise * np.array([1, 1, scheme.background.frequency])[:, None, None]
    scheme.project_start()
    for step in range(model.schedule.steps):
        model.advance(*model.schedule.at(step))
        if (step + 1) % (model.schedule.steps // marks) == 0:
            found.append(scheme.energy().sum())
    return np.array(found)
