"""How much a boundary gives back. The tests and `run/study boundaries` share these measurements."""

import functools

import numpy as np
from support import as_speeds, box_case, build, fields, finish
from waves import plane_wave

C1 = 100 / np.pi


def case_of(kind, n=100, **changes):
    return box_case("high-order", n, boundary__kind=kind, **changes)


def history(case, count):
    """u, v and ψ / N at `count` equal intervals, after those at the start."""
    model = build(case)
    states, marks = [as_speeds(fields(model.main))], model.schedule.snapshots
    finish(model, lambda model: model.main.steps in marks and states.append(as_speeds(fields(model.main))))
    assert len(states) == count + 1
    return np.array(states)


def stirred(kind, crossings, mean_flow, coriolis=1e-4, n=16, size=1.0, **changes):
    """Starts with noise of this size in m/s, which holds every mode of the discrete operator."""
    physics = {"physics__nonlinear": False, "physics__mean_flow": mean_flow, "physics__coriolis": coriolis}
    model = build(case_of(kind, n, domain__modes=1, time__end=crossings * 400e3 / C1, **physics | changes))
    memory, random, grid = model.memory(), np.random.default_rng(0), model.main.grid
    noise = random.normal(size=(3, n + 1, n + 1)) * np.array([1, 1, 0.01])[:, None, None]
    memory["main_fields"].values[1] = size * noise * (grid.wet > 0)
    memory["main_faces"].values[:, :-1, :-1] += size * random.normal(size=(2, n, n))
    model.main.scheme.project_start()
    return model


def _pulse(kind, margin, mean_flow, coriolis, height=2e-4, **changes):
    size, origin = 400e3 + 8e3 * margin, -4e3 * margin
    case = case_of(
        kind, 100 + 2 * margin, domain__length_x=size, domain__length_y=size, domain__origin_x=origin, domain__origin_y=origin,
        domain__modes=1, time__end=14000, time__steps=280, output__interval=2000, physics__mean_flow=mean_flow,
        physics__coriolis=coriolis,
        initial__psi=f"{height} * exp(-((x - 200e3)**2 + (y - 120e3)**2) / 20e3**2) * sin(pi * z / depth)",
        **{"physics__nonlinear": False} | changes,
    )  # fmt: skip
    return history(case, 7)[..., margin : margin + 101, margin : margin + 101]


_unbounded_pulse = functools.cache(functools.partial(_pulse, "characteristic", 60))


def pulse_error(kind, mean_flow=0.0, coriolis=0.0, **changes):
    """Energy norm of the difference from a domain too large to reflect, over the start's; worst of every 2000 s."""
    found, expected = _pulse(kind, 0, mean_flow, coriolis, **changes), _unbounded_pulse(mean_flow, coriolis)
    return max(map(np.linalg.norm, found - expected)) / np.linalg.norm(expected[0])


def given_flow(u, v):
    """The settings of a nonlinear run in a uniform flow, which the start and the data bring."""
    flow = {f"{table}__{name}": value for table in ("initial", "boundary") for name, value in (("u", u), ("v", v))}
    return flow | {"physics__nonlinear": True}


def pulse_error_in_a_flow(kind, u=20.0, v=0.0, **changes):
    """The same in a nonlinear run."""
    found = _pulse(kind, 0, 0.0, 1e-4, **given_flow(u, v), **changes)
    expected = _unbounded_pulse(0.0, 1e-4, **given_flow(u, v))
    return max(map(np.linalg.norm, found - expected)) / np.linalg.norm(expected[0, 1])


def pulse_error_beside_a_wave(kind):
    """The same while formulas send in an oblique wave: what the pulse adds to that wave's run."""
    changes = plane_wave(mean_flow=0.0, coriolis=1e-4, k=4e-5, l=3e-5)
    wave = {key: value for key, value in changes.items() if key.startswith("boundary")}
    found = _pulse(kind, 0, 0.0, 1e-4, **wave) - _pulse(kind, 0, 0.0, 1e-4, height=0.0, **wave)
    expected = _unbounded_pulse(0.0, 1e-4)
    return max(map(np.linalg.norm, found - expected)) / np.linalg.norm(expected[0])


def reflection(kind, degrees, modes=1, flow=0.0, **changes):
    """Of each mode's beam at the east side: what then differs from the unbounded solution, over what was sent.

    The beam is a wave of twelve cells under a Gaussian. In Fourier space it moves as the differences and the steps move
    it. At 60° a twenty-fifth of it is still inside at the end, and the exact speed would count their error as 0.13%.
    With a `flow` along the side, in m/s, the run is nonlinear.
    """
    angle, cell, k = np.radians(degrees), 4e3, 2 * np.pi / 12
    along, across = 11.0, 24.0
    gap = 2.6 * np.hypot(along * np.cos(angle), across * np.sin(angle))
    path, flank = 2.2 * gap / np.cos(angle), 3.2 * np.hypot(along * np.sin(angle), across * np.cos(angle))
    nx, ny = round(2.7 * gap), round(2.4 * flank + 1.25 * path * (np.sin(angle) + flow / C1))
    kx, ky = 2 * np.pi * np.fft.fftfreq(3 * nx), 2 * np.pi * np.fft.fftfreq(ny + 1)[:, None]
    ahead, aside = kx * np.cos(angle) + ky * np.sin(angle), ky * np.cos(angle) - kx * np.sin(angle)
    spectrum = np.exp(-((along * (ahead - k)) ** 2 + (across * aside) ** 2) / 4 - 1j * (kx * (nx - gap) + ky * flank))
    sx, sy = (1.5 * np.sin(each) - 0.3 * np.sin(2 * each) + np.sin(3 * each) / 30 for each in (kx, ky))
    size = np.maximum(np.hypot(sx, sy), 1e-9)
    rate = -1j * (size + flow / C1 * sy) - (1 + flow / C1) * (np.sin(kx / 2) ** 8 + np.sin(ky / 2) ** 8) / 4

    def beam(steps):
        z = rate * path / max(steps, 1)
        moved = spectrum * (1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24) ** steps
        return 1e-4 * np.fft.ifft2([moved * sx / size, moved * sy / size, -moved]).real[..., : nx + 1]

    crossing = path * cell / C1
    model = build(case_of(
        kind, nx, domain__ny=ny, domain__length_x=nx * cell, domain__length_y=ny * cell, domain__modes=modes,
        time__end=modes * crossing, output__interval=crossing,
        **(given_flow(0.0, flow) if flow else {"physics__nonlinear": False}) | changes,
    ))  # fmt: skip
    model.memory()["main_fields"].values[1:] = beam(0) * np.array([1, 1, 0.01])[:, None, None]
    model.main.scheme.project_start()
    arrivals, shares = sorted(model.schedule.snapshots), []

    def watch(model):
        if model.main.steps in arrivals:
            left = as_speeds(fields(model.main))[arrivals.index(model.main.steps)]
            shares.append(np.linalg.norm(left - beam(model.main.steps)) / np.linalg.norm(beam(0)))

    finish(model, watch)
    return shares


def vortex_error(kind, mean_flow=20.0, given=(0.0, 0.0), n=100, **changes):
    """A weak depth-independent vortex, which should leave unchanged; worst of eight times.

    It is carried by the mean flow, and by a uniform flow that is `given` at the start and on the sides.
    """
    bump, (u, v) = "1e-6 * exp(-((x - 200e3)**2 + (y - 200e3)**2) / 32e3**2)", given
    case = case_of(
        kind, n, domain__modes=0, time__end=16000, output__interval=2000, physics__mean_flow=mean_flow, physics__coriolis=1e-4,
        initial__u=f"{u} - (y - 200e3) * {bump}", initial__v=f"{v} + (x - 200e3) * {bump}", boundary__u=u, boundary__v=v,
        **changes,
    )  # fmt: skip
    found = history(case, 8)[:, 0, :2] - np.reshape(given, (2, 1, 1))
    nodes, times = np.linspace(-200e3, 200e3, n + 1), 2000 * np.arange(9)[:, None, None]
    x, y = np.broadcast_arrays(nodes - (mean_flow + u) * times, nodes[:, None] - v * times)
    expected = np.stack([-y, x], axis=1) * 1e-6 * np.exp(-(x**2 + y**2) / 32e3**2)[:, None]
    return max(map(np.linalg.norm, found - expected)) / np.linalg.norm(expected[0])


def carried_vortex_error(kind, degrees=30, **changes):
    """The same without a mean flow, where the boundary data's flow of 20 m/s carries it out at an angle."""
    angle = np.radians(degrees)
    return vortex_error(kind, 0.0, (float(20 * np.cos(angle)), float(20 * np.sin(angle))), **changes)


def nest_error(kind):
    """A nest four times finer than a parent that cannot resolve its pulse, against a run that is fine throughout."""
    changes = {
        "domain__modes": 1, "time__end": 6000, "physics__coriolis": 1e-4, "physics__mean_flow": 10.0, "physics__nonlinear": False,
        "initial__psi": "2e-4 * exp(-((x - 200e3)**2 + (y - 170e3)**2) / 10e3**2) * sin(pi * z / depth)",
    }  # fmt: skip
    fine, nested = (
        _fine_run(tuple(changes.items())),
        {"nest__x": [1.2e5, 2.8e5], "nest__y": [1.2e5, 2.8e5], "nest__refine": 4},
    )
    model, errors = build(case_of(kind, 50, time__steps=40, **nested, **changes)), []
    finish(model, lambda model: errors.append(np.linalg.norm(as_speeds(fields(model.nest)) - fine[len(errors) + 1])))
    return max(errors) / np.linalg.norm(fine[0])


@functools.cache
def _fine_run(changes):
    return history(case_of("absorbing", 200, time__steps=160, output__interval=150, **dict(changes)), 40)[
        ..., 60:141, 60:141
    ]
