"""Small cases in which the sides, the coast, the forcing and the mixing all meet, with every term active."""

from support import busy_case, dotted

import parpe

# An island, a cape that runs into the west side, one in a corner, and a lake within that.
LAND = (
    "maximum(maximum(60e3 - hypot(x - 520e3, y - 230e3), 55e3 - hypot(x / 3, y - 330e3)),"
    " minimum(230e3 - hypot(x - 1e6, y - 5e5), hypot(x - 930e3, y - 430e3) - 50e3))"
)
TERMS = {
    "forcing.u": "2e-5 * sin(X + t / 500) * exp(z / 3e3)", "forcing.v": "2e-5 * cos(Y + Z * X) * cos(t / 900)",
    "forcing.psi": "1e-6 * sin(Y + Z * t / 2000)", "forcing.stress_x": "20 * cos(Y - t / 700)", "forcing.stress_y": "15 * sin(X)",
    "forcing.mixed_layer": 900, "mixing.viscosity": 3e4, "mixing.diffusivity": 2e4, "mixing.vertical_viscosity": 20,
    "mixing.vertical_diffusivity": 10, "mixing.modal_damping": 1e-3, "mixing.drag": 2e-5, "mixing.cooling": 1e-5,
    "domain.modes": 3, "time.end": 800, "time.steps": 8, "output.interval": 400,
}  # fmt: skip


def sides(*kinds):
    return dict(zip(("boundary.west", "boundary.east", "boundary.south", "boundary.north"), kinds))


STILL = {
    "physics.mean_flow": 0,
    "boundary.u": "0.2 * sin(X + t / 700) * cos(2 * Z)",
    "boundary.v": "0.2 * cos(Y - t / 500) * cos(Z)",
}
NO_DATA = {"boundary.u": 0, "boundary.v": 0, "boundary.psi": 0}
OVER_RELIEF = {
    "physics.mean_flow": 0, "physics.nonlinear": False, "tide.period": 900,
    "domain.bottom": "7000 + 1500 * sin(X + 1) * cos(Y + 2) + 900 * sin(2 * Y)",
    "output.points": {"nested": [400e3, 350e3], "outside": [120e3, 61e3]},
}  # fmt: skip
SETTINGS = {
    "coast": STILL | sides("absorbing", "sponge", "absorbing", "wall") | {
        "domain.land": LAND, "physics.beta": 1e-10, "nest.refine": 2, "physics.buoyancy_frequency": "0.012 * exp(z / 2e4)",
        "boundary.u": "0.01 * cos(2 * pi * y / length_y) * (x < 1e5) + 0.2 * sin(X + t / 700) * cos(2 * Z)",
    },
    "torus": NO_DATA | sides(*["periodic"] * 4) | {"nest.x": [0, 1e6], "nest.refine": 2},
    "channel along x": STILL | sides("periodic", "periodic", "absorbing", "orlanski") | {
        "physics.mean_flow": 20, "physics.beta": 1e-10,
    },
    "channel along y": STILL | sides("clamped", "absorbing", "periodic", "periodic") | {
        "physics.mean_flow": 12, "nest.y": [0, 5e5],
    },
    "layers in the wind": NO_DATA | sides("absorbing", "wall", "absorbing", "sponge") | {"physics.mean_flow": 0},
    "open sea in the wind": NO_DATA | sides("periodic", "periodic", "absorbing", "absorbing") | {"physics.mean_flow": 0},
    "islands on a torus": NO_DATA | sides(*["periodic"] * 4) | {
        "physics.mean_flow": 0, "domain.land": "70e3 - hypot(minimum(x, length_x - x), minimum(y, length_y - y))",
        "nest.x": [0, 5.5e5], "nest.y": [0, 3e5],
    },
    "relief": OVER_RELIEF | sides("absorbing", "sponge", "absorbing", "wall") | {
        "domain.land": LAND, "physics.beta": 1e-10, "nest.refine": 2, "physics.buoyancy_frequency": "0.012 * exp(z / 2e4)",
        "domain.smoothing": 3e4, "tide.feedback": True, "tide.transport": [2000, 0], "tide.phase": [40, 0],
        "boundary.u": "0.2 * sin(X + t / 700) * mode_u(2, z)", "boundary.v": "0.2 * cos(Y - t / 500) * mode_u(1, z)",
    },
    "the tide alone": NO_DATA | OVER_RELIEF | sides("absorbing", "characteristic", "periodic", "periodic") | {
        "tide.transport": [2000, -900], "nest.y": [0, 5e5], "boundary.kind": "absorbing",
    },
    "relief on a torus": NO_DATA | OVER_RELIEF | sides(*["periodic"] * 4) | {
        "tide.transport": [500, 900], "tide.feedback": True, "nest.x": [0, 1e6], "nest.refine": 2,
    },
}  # fmt: skip


def crowded_case(name, **changes):
    return parpe.load_case(busy_case("high-order"), TERMS | SETTINGS[name] | dotted(changes))
