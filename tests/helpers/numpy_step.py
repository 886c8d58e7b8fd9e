"""The split-upwind step in plain NumPy, for constant N and zero boundary data: the kernels' oracle and baseline."""

import numpy as np
from scipy import fft


class NumpyStep:
    """State: q (3, mode, y, x) for u, v, ψ; mode 0's u and v on the faces, and its pressure in the cells."""

    def __init__(self, q, u0, v0, pressure, dx, dy, dt, depth, frequency, mean_flow, coriolis):
        self.q, self.u0, self.v0, self.pressure = q, u0, v0, pressure
        self.dx, self.dy, self.dt, self.N, self.U, self.f = dx, dy, dt, frequency, mean_flow, coriolis
        count, (ny, nx) = q.shape[1], pressure.shape
        levels = 3 * (count - 1) // 2 + 1
        self.wavenumber = np.pi * np.arange(count) / depth
        phase = np.outer(depth * ((np.arange(levels) + 0.5) / levels - 1), self.wavenumber)
        self.cos, self.sin = np.sqrt(2) * np.cos(phase), np.sqrt(2) * np.sin(phase)
        self.cos[:, 0] = 1
        self.c = frequency / self.wavenumber[1:]
        self.eigenvalues = -(
            (2 / dx * np.sin(np.pi * np.arange(nx) / (2 * nx))) ** 2
            + (2 / dy * np.sin(np.pi * np.arange(ny) / (2 * ny)))[:, None] ** 2
        )
        self.eigenvalues[0, 0] = np.inf

    def nonlinear(self):
        def levels(shapes, amplitudes):
            return np.tensordot(shapes, amplitudes, 1)

        q, k = self.q, self.wavenumber
        q_y, q_x = np.gradient(q, self.dy, self.dx, axis=(2, 3))
        u, v = levels(self.cos, q[0]), levels(self.cos, q[1])
        w = levels(-self.sin[:, 1:] / k[1:], q_x[0, 1:] + q_y[1, 1:])
        terms = np.empty_like(q)
        for i, (shape, slope) in enumerate([(self.cos, -self.sin * k)] * 2 + [(self.sin, self.cos * k)]):
            product = u * levels(shape, q_x[i]) + v * levels(shape, q_y[i]) + w * levels(slope, q[i])
            terms[i] = levels(shape.T / len(shape), product)
        return terms

    def step(self):
        (u, v, psi), dt, N, U = self.q, self.dt, self.N, self.U
        force = -self.nonlinear()
        force[0] += self.f * v
        force[1] -= self.f * u
        u, v, psi = self.q[:, 1:] + dt * force[:, 1:]
        xi = sweep(u - psi / N, (U + self.c) * dt / self.dx, axis=2)
        v = sweep(v, (U + 0 * self.c) * dt / self.dx, axis=2)
        eta = sweep(u + psi / N, (U - self.c) * dt / self.dx, axis=2)
        u, p = (xi + eta) / 2, (eta - xi) / 2
        alpha, beta = sweep(v + p, -self.c * dt / self.dy, axis=1), sweep(v - p, self.c * dt / self.dy, axis=1)
        self.q[:, 1:] = u, (alpha + beta) / 2, N * (alpha - beta) / 2
        self.step_mode_0(force[0, 0], force[1, 0])

    def step_mode_0(self, force_u, force_v):
        u, v, dt, dx, dy = self.u0, self.v0, self.dt, self.dx, self.dy
        u[:, 1:-1] += dt * ((force_u[1:, 1:-1] + force_u[:-1, 1:-1]) / 2 - np.diff(self.pressure, axis=1) / dx)
        v[1:-1] += dt * ((force_v[1:-1, 1:] + force_v[1:-1, :-1]) / 2 - np.diff(self.pressure, axis=0) / dy)
        courant, along = abs(self.U) * dt / dx, slice(None, None, -1 if self.U < 0 else 1)
        v[:, along][:, 0] /= 1 + 2 * courant
        for faces in (u[:, along], v[:, along]):
            for i in range(1, faces.shape[1]):
                faces[:, i] = (faces[:, i] + courant * faces[:, i - 1]) / (1 + courant)
        u[:, [0, -1]] = v[[0, -1]] = 0
        potential = fft.idctn(fft.dctn(np.diff(u, axis=1) / dx + np.diff(v, axis=0) / dy) / self.eigenvalues)
        u[:, 1:-1] -= np.diff(potential, axis=1) / dx
        v[1:-1] -= np.diff(potential, axis=0) / dy
        self.pressure += potential / dt
        self.q[0, 0], self.q[1, 0] = to_nodes(u), to_nodes(v.T).T
        if self.U:
            self.q[1, 0][:, along][:, 0] = 0


def to_nodes(faces):
    padded = np.pad(faces, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def sweep(values, courants, axis):
    """Implicit upwind advection of each mode, from zero at its inflow end."""
    lines = np.moveaxis(values, axis, 0).copy()
    for sign in (1, -1):
        chosen = np.flatnonzero(sign * courants > 1e-12)
        if len(chosen):
            part, courant = lines[::sign, chosen[0] : chosen[-1] + 1], np.abs(courants[chosen, None])
            part[0] = 0
            part /= 1 + courant
            decay = courant / (1 + courant)
            for i in range(1, len(part)):
                part[i] += decay * part[i - 1]
    return np.moveaxis(lines, 0, axis)


def twin_of(model):
    """A NumpyStep that starts where a one-rank model stands."""
    memory, grid, case = model.main.scheme.memory(), model.main.grid, model.plan.case
    faces = memory["faces"].values
    return NumpyStep(
        memory["fields"].values.swapaxes(0, 1).copy(), faces[0, :-1].copy(), faces[1, :, :-1].copy(),
        memory["pressure"].values[0].copy(), grid.dx, grid.dy, model.schedule.dt, case.domain.depth,
        case.physics.buoyancy_frequency, case.physics.mean_flow, case.physics.coriolis,
    )  # fmt: skip
