"""Tracers and floats in flows whose answer is known, as cases and as the errors that parpe makes on them."""

import tempfile

import numpy as np
from nonlinear_relief import changed, crowded_case, eddy_over, strong_tide_case
from relief_flows import PERIOD

import parpe

WALLS = dict.fromkeys(("west", "east", "south", "north"), "wall")
TORUS = dict.fromkeys(WALLS, "periodic")
PATCH = "(abs(x - 2e4) < 5e4) * (abs(y) < 4e4) * (z > -3000)"


def results(case, *names, **options):
    """Those files of a run, loaded."""
    with tempfile.TemporaryDirectory() as out:
        parpe.simulate(case, out, quiet=True)
        found = [
            parpe.open_run(f"{out}/{name}.nc", **(options if name in ("main", "nest") else {})).load() for name in names
        ]
    return found if len(found) > 1 else found[0]


def box(n=48, **changes):
    """A linear sea at rest, 2 km to a cell."""
    tables = {
        "domain": {
            "length_x": 2e3 * n, "length_y": 2e3 * n, "origin_x": -1e3 * n, "origin_y": -1e3 * n, "depth": 1000,
            "nx": n, "ny": n, "modes": 1,
        },
        "physics": {"buoyancy_frequency": 3e-3, "nonlinear": False}, "time": {"end": 1e4},
    }  # fmt: skip
    return changed(tables, changes)


def on_sides(kinds):
    return {f"boundary__{side}": kind for side, kind in kinds.items()}


def basin_case(days=3, **changes):
    """A strong eddy runs into a seamount and an island, between walls."""
    bottom = "1e4 - 6000 * exp(-((x - 5e4)^2 + y^2) / 4e4^2) - 13e3 * exp(-((x + 6e4)^2 + (y - 7e4)^2) / 3e4^2)"
    tracers = {"tracers__even": {"initial": "1 + 1e-9 * (x > 16e4) * (y > 19e4)"}, "tracers__patch": {"initial": PATCH}}
    return eddy_over(
        {"bottom": bottom, "min_depth": 1000}, time__end=days * 86400, **on_sides(WALLS) | tracers | changes
    )


def basin_errors():
    """Of the uniform tracer, of the patch's total, and how far the patch goes beyond 0 and 1.

    `even` has a range in a far corner, so that it is not the limiter that keeps it uniform.
    """
    main, series = results(basin_case(), "main", "series")
    assert abs(main.patch[-1] - main.patch[0]).max() > 0.9
    total, even = series.main_tracer_patch_total, main.even.sel(x=slice(0), y=slice(1e5))
    return float(abs(even - 1).max()), float(abs(total / total[0] - 1).max()), float(abs(main.patch - 0.5).max() - 0.5)


def rotation_case(initial, n=80, **changes):
    """Once round, about the middle."""
    flow = {
        f"{table}__{name}": each
        for table in ("initial", "boundary")
        for name, each in (("u", "-y * 1e-5"), ("v", "x * 1e-5"))
    }
    return box(n, time__end=2e5 * np.pi, tracers__dye={"initial": initial}, **flow | changes)


def rotation_error(radius=22):
    """The largest, of a Gaussian whose standard deviation is four cells, at this many cells from the middle."""
    dye = results(
        rotation_case(f"exp(-((x - {2e3 * radius})^2 + y^2) / (2 * 8e3^2))", 2 * radius + 36), "main", z=[-500]
    ).dye
    return float(abs(dye[-1] - dye[0]).max())


def overshoot():
    """Of a slotted block of 0.5 on 0.2, once round. The range is from 0 to 1, so only the limiter holds it."""
    block = "0.2 + 0.3 * (abs(x - 4e4) < 16e3) * (abs(y) < 16e3) * (abs(y) + (x < 4e4) * 1e4 > 3e3) + 0.8 * (x > 7e4) * (y > 7e4)"
    case = parpe.load_case(
        rotation_case(f"{block} - 0.2 * (x < -7e4) * (y > 7e4)"), {"tracers.dye.boundary": 0.2, "output.interval": 2e4}
    )
    dye = results(case, "main", z=[-500]).dye
    dye = dye.where(np.hypot(dye.x, dye.y) < 7e4)
    return float(max(dye.max() - 0.5, 0.2 - dye.min()) / 0.3)


def left_behind(**changes):
    """The share of a patch's total that stays, once a slanting current has carried it out."""
    flow = {f"{table}__{name}": each for table in ("initial", "boundary") for name, each in (("u", 0.5), ("v", 0.2))}
    dye = {"initial": "exp(-(x^2 + y^2) / (2 * 8e3^2))"}
    total = results(box(time__end=1.9e5, tracers__dye=dye, **flow | changes), "series").main_tracer_dye_total
    return float(total[-1] / total[0])


def inertial_circle_error(**changes):
    """The largest distance from the true place over three turns, as a share of the radius."""
    case = box(
        8,
        physics__coriolis=1e-4,
        time__end=6e4 * np.pi,
        initial__u=0.3,
        floats__positions=[[0, 0, -300]],
        **on_sides(TORUS) | changes,
    )
    track = results(case, "floats").isel(trajectory=0)
    angle = 1e-4 * track.time
    return float(np.hypot(track.x - 3e3 * np.sin(angle), track.y - 3e3 * (np.cos(angle) - 1)).max() / 3e3)


def wave_case(cells=32, periods=10, amplitude=0.01, **changes):
    """Mode 1, with one wavelength to the period of x. Its speed is 3/π m/s."""
    length = 2e3 * cells
    wave = {"mode": 1, "amplitude": amplitude, "wavelength": length}
    shape = {"domain__length_y": 8e3, "domain__origin_y": -4e3, "domain__ny": 4}
    return box(
        cells, time__end=periods * length * np.pi / 3, **{"initial__wave": wave} | shape | on_sides(TORUS) | changes
    )


def stokes_drift_error(cells=32):
    """The largest on any level, of the mean along the wave. The drift is a² cos(2πz/H) / 2c, and that at the lid the scale."""
    z, length = np.linspace(-1000, 0, 9), 2e3 * cells
    positions = [[length * (each / 8 - 0.47), 0, height] for height in z for each in range(8)]
    case = wave_case(cells, floats__positions=positions)
    x = np.unwrap(results(case, "floats").x, period=length)
    drift, at_lid = (x[:, -1] - x[:, 0]).reshape(len(z), -1).mean(axis=1) / case.time.end, 0.01**2 * np.pi / 6
    return np.abs(drift / at_lid - np.cos(2 * np.pi * z / 1000)).max()


def buoyancy_kept(positions, name="buoyancy", **changes):
    """For each float, in the strong tide's last five periods: its buoyancy's range over that of ψ where it began."""
    points = {str(number): each[:2] for number, each in enumerate(positions)}
    given = {
        "floats__positions": positions,
        "floats__release": 2 * PERIOD,
        "floats__interval": PERIOD / 24,
        "output__points": points,
    }
    heights = [each[2] for each in positions]
    with tempfile.TemporaryDirectory() as out:
        parpe.simulate(strong_tide_case(**given | changes), out, quiet=True)
        fixed = parpe.open_run(f"{out}/points.nc", heights).psi.sel(time=slice(2 * PERIOD, None)).values
        tracks = parpe.open_run(f"{out}/floats.nc")
    return np.ptp(tracks[name].values, axis=1) / np.ptp(fixed, axis=0).diagonal()


def tracer_kept(positions):
    """The same for a tracer that starts as the background's buoyancy, and that no modes truncate."""
    level = "8e-3 * exp(z / 500) + 1e-7 * z + 0.016 * tanh((z + 120) / 80)"
    return buoyancy_kept(positions, "b", tracers__b={"initial": level, "boundary": level}, numerics__tracer_levels=100)


def crowded(**changes):
    """`crowded_case` with two tracers that have all settings, all mixing, and floats all over it."""
    x, y, z = np.meshgrid(np.linspace(2e2, 199.8e3, 9), np.linspace(7e4, 159.9e3, 6), [0, -150, -700])
    tables = {
        "tracers__dye": {
            "initial": "(abs(x - 9e4) < 4e4) * (z > -400)", "boundary": "0.5 + 0.4 * sin(y / 3e4 + t / 3e3) * exp(z / 500)",
            "source": "1e-5 * exp(-((x - 5e4)^2 + (y - 6e4)^2) / 4e8 + z / 300) * cos(t / 9e3)", "decay": "1e-5 * (1 + x / 2e5)",
        },
        "tracers__age": {"initial": 0, "source": 1, "units": "s"}, "numerics__tracer_levels": 12,
        "mixing__diffusivity": 300, "mixing__vertical_diffusivity": 1e-3,
        "floats__positions": np.column_stack([x.ravel(), y.ravel(), z.ravel()]), "floats__release": 1200,
        "nest__x": [35e3, 155e3],
    }  # fmt: skip
    return crowded_case(**tables | changes)


def periodic(**changes):
    """Waves in a slanting current over a flat bottom, which take floats and dye round both periods."""
    random = np.random.default_rng(1)
    tables = {
        "initial__u": "3 + 0.1 * cos(pi * z / depth) * sin(pi * (x + y) / 3e4)", "initial__v": "-2.5 + 0.1 * cos(pi * x / 3e4)",
        "time__end": 6000, "time__steps": 21, "domain__modes": 2,
        "tracers__dye": {"initial": "(x > 1e4) * (y < 0) * (1 + z / depth)"},
        "floats__positions": random.uniform([-3e4, -3e4, -1000], [3e4, 3e4, 0], (60, 3)), "numerics__tracer_levels": 6,
    }  # fmt: skip
    return box(30, **on_sides(TORUS) | tables | changes)


def eady_vorticity_errors(days, modes=8):
    """Of the potential vorticity, which is f (N² - Λ²): the largest and the r.m.s., in the middle half of the depth."""
    case = parpe.load_case("eady", {"domain.modes": modes, "time.end": 86400 * days, "output.interval": None})
    found = results(case, "main", z=np.linspace(-750, -250, 21), extra=["potential_vorticity"]).potential_vorticity[-1]
    errors = found / (1e-4 * (5e-3**2 - 5e-4**2)) - 1
    return float(abs(errors).max()), float(np.sqrt((errors**2).mean()))
