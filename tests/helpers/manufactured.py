"""A made-up nonlinear solution in which every mode is active, and the source that makes it exact."""

import numpy as np
from nonlinear_term import quadrature_terms
from support import as_speeds, box_case, build, fields, finish, relative

MEAN_FLOW, CORIOLIS, MODES, END = 8.0, 1e-4, 3, 6000.0
_RANDOM = np.random.default_rng(5)
K, L = _RANDOM.uniform(0.5e-5, 1.5e-5, (2, MODES + 1, 3, 1, 1)) * _RANDOM.choice([-1, 1], (2, MODES + 1, 3, 1, 1))
OMEGA, PHASE = _RANDOM.uniform(1e-4, 4e-4, (MODES + 1, 3, 1, 1)), _RANDOM.uniform(0, 6, (MODES + 1, 3, 1, 1))
SIZE = np.ones((MODES + 1, 3, 1, 1)) * np.array([1, 1, 0.01])[:, None, None]
for each in (K, L, OMEGA, PHASE):
    each[0] = each[0, 0]
SIZE[0, :, 0, 0] = np.array([-L[0, 0, 0, 0], K[0, 0, 0, 0], 0]) * 1e5  # no divergence


def exact(x, y, t):
    """Amplitudes (mode, 3, y, x), and their derivatives in x, y and t."""
    angle = K * x + L * y - OMEGA * t + PHASE
    slope = SIZE * np.cos(angle)
    return SIZE * np.sin(angle), K * slope, L * slope, -OMEGA * slope


def source(x, y, t):
    q, q_x, q_y, q_t = exact(x, y, t)
    height = np.append(0, 10e3 / (np.pi * np.arange(1, MODES + 1)))[:, None, None]
    slots = np.stack([q, q_x, q_y], axis=2).reshape(MODES + 1, 3, 3, -1)
    total = q_t + MEAN_FLOW * q_x + quadrature_terms(slots, levels=24).reshape(q.shape)
    total[:, 0] -= CORIOLIS * q[:, 1] + height * q_x[:, 2]
    total[:, 1] += CORIOLIS * q[:, 0] - height * q_y[:, 2]
    total[:, 2] -= 1e-4 * height * (q_x[:, 0] + q_y[:, 1])
    total[0, :2] -= CORIOLIS * np.array([-q[0, 1], q[0, 0]])  # a gradient, which the pressure takes
    return total


class Source:
    name = "source"

    def tendency(self, flow):
        return tuple(source(flow.x[0], flow.y[0], flow.t).swapaxes(0, 1))

    def fastest_rate(self, modes):
        return 0


def _field(slot):
    def values(x, y, z, t=0.0):
        n = np.arange(MODES + 1)[:, None]
        shapes = np.where(n, np.sqrt(2), 1) * (np.sin if slot == 2 else np.cos)(n * np.pi * z[:, 0, 0] / 10e3)
        return np.tensordot(shapes.T, exact(x[0], y[0], np.ravel(t)[0])[0][:, slot], 1)

    return values


def manufactured_error(n):
    """Relative errors of mode 0 and of the others."""
    data = {
        f"{table}__{name}": _field(slot)
        for table in ("initial", "boundary")
        for slot, name in enumerate(("u", "v", "psi"))
    }
    case = box_case("high-order", n, time__end=END, domain__modes=MODES, physics__mean_flow=MEAN_FLOW,
                    physics__coriolis=CORIOLIS, physics__processes=[Source()], **data)  # fmt: skip
    model = build(case)
    grid = model.main.grid
    found, expected = as_speeds(fields(finish(model).main)), as_speeds(exact(grid.x, grid.y[:, None], END)[0])
    return relative(found[0], expected[0]), relative(found[1:], expected[1:])
