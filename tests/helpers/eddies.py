"""Eddies that cross the sides, against a box too large to matter. The tests and `run/study boundaries` share these."""

import functools

import numpy as np
from support import dotted
from transparency import history

import parpe

DEPTH, F, CELL, CELLS, RADIUS, DAY = 1e4, 1e-4, 75e3, 32, 300e3, 86400.0
MARGIN = 44  # cells between the box and the sides of the large one


def eddy(speed, x=0.0, y=0.0, depth_mean=0.0, balance=1.0):
    """Formulas for u, v and ψ of a Gaussian eddy of mode 1 with this fastest flow in m/s, and a share of mode 0.

    Its flow is the share `balance` of the geostrophic one. x and y may be formulas.
    """
    stream = f"{speed * RADIUS / 0.858} * exp(-((x - ({x}))^2 + (y - ({y}))^2) / {RADIUS}^2)"
    flow = f"{2 * balance / RADIUS**2} * {stream} * ({depth_mean} + cos(pi * z / depth))"
    return f"(y - ({y})) * {flow}", f"-(x - ({x})) * {flow}", f"{-F * np.pi / DEPTH} * {stream} * sin(pi * z / depth)"


def current(speed, degrees):
    return float(speed * np.cos(np.radians(degrees))), float(speed * np.sin(np.radians(degrees))), 0.0


def _sum(parts):
    return {name: " + ".join(f"({part[slot]})" for part in parts) or 0 for slot, name in enumerate(("u", "v", "psi"))}


def sea(start, data, days, margin=0, **changes):
    """`start` and `data` list the parts that are added up."""
    cells = CELLS + 2 * margin
    length = cells * CELL
    case = parpe.Case(
        domain={"length_x": length, "length_y": length, "origin_x": -length / 2, "origin_y": -length / 2, "depth": DEPTH,
                "nx": cells, "ny": cells, "modes": 3},
        physics={"buoyancy_frequency": 0.01, "coriolis": F}, time={"end": days * DAY}, output={"interval": days * DAY / 8},
        initial=_sum(start), boundary=_sum(data) | {"kind": "absorbing"},
    )  # fmt: skip
    return parpe.load_case(case, dotted(changes))


TRIALS = {
    "weak": ([eddy(-0.1)], current(10, 30), 2.5),
    "strong": ([eddy(-10)], current(10, 45), 3.0),
    "along": ([eddy(-10, y=-200e3)], current(10, 0), 3.0),
    "dipole": ([eddy(-7.5, y=220e3, depth_mean=1), eddy(7.5, y=-220e3, depth_mean=1)], None, 6.0),
}


@functools.cache
def _history(trial, margin, changes):
    eddies, carrier, days = TRIALS[trial]
    data = [carrier] * bool(carrier)
    states = history(sea([*eddies, *data], data, days, margin, **dict(changes)), 8)
    states[:, 0, :2] -= np.reshape(carrier[:2] if carrier else (0, 0), (2, 1, 1))
    return states[..., margin : margin + CELLS + 1, margin : margin + CELLS + 1]


def leaving_error(trial, kind="absorbing", **changes):
    """The energy norm of the difference from the large box, over the eddy's at the start; at the worst of eight times."""
    found = _history(trial, 0, tuple({"boundary__kind": kind, **changes}.items()))
    expected = _history(trial, MARGIN, tuple(each for each in changes.items() if not each[0].startswith("boundary")))
    return max(map(np.linalg.norm, found - expected)) / np.linalg.norm(expected[0])


def exchange_error(folder, kind="absorbing"):
    """The same while the data bring in an eddy that is out of balance, with its waves. They are a file that ends at the sides.

    The error is over both eddies' size.
    """
    coming, going, carrier = eddy(-6, -1900e3, 300e3, depth_mean=0.5, balance=0.7), eddy(-10, 300e3, -300e3), current(10, 0)
    inner, file = slice(MARGIN, MARGIN + CELLS + 1), folder / "sides.nc"
    parpe.simulate(sea([coming, carrier], [carrier], 3, MARGIN, output__interval=1800), folder / "large", quiet=True)
    with parpe.open_run(folder / "large", np.linspace(-DEPTH, 0, 9)) as large:
        fields = large[["u", "v", "psi"]].isel(x=inner, y=inner)
        fields.attrs = {}
        fields.to_netcdf(file)
    expected = history(sea([coming, going, carrier], [carrier], 3, MARGIN), 8)
    found = history(sea([coming, going, carrier], [], 3, boundary__file=file, boundary__kind=kind), 8)
    start = expected[0].copy()
    start[0, 0] -= carrier[0]
    return max(map(np.linalg.norm, found - expected[..., inner, inner])) / np.linalg.norm(start)
