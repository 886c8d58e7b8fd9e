"""A z-level model of linear hydrostatic waves in x and z, which borrows only its side values from parpe.

    u_t = -φ_x - Ū u_x,    ψ_t = -N² w - Ū ψ_x,    φ_z = ψ,    w_z = -u_x,    under a rigid lid.

Run it to see how much of a warm anomaly's energy stays behind with each kind of side.
"""

import numpy as np

import parpe

DEPTH, LEVELS, DX, COLUMNS = 4000.0, 24, 2000.0, 101
DZ = DEPTH / LEVELS
Z = -DEPTH + DZ * (np.arange(LEVELS) + 0.5)
N = 3e-3 * np.exp(Z / 3000)[:, None]


def tendency(u, psi, mean_flow):
    def d_x(field):
        return np.gradient(field, DX, axis=1)

    def from_bottom(field):
        return DZ * (np.cumsum(field, axis=0) - field / 2)

    phi, w = from_bottom(psi), -from_bottom(d_x(u))
    return np.array([-d_x(phi - phi.mean(axis=0) + mean_flow * u), -(N**2) * w - mean_flow * d_x(psi)])


def transparent(state, mean_flow):
    for side, column in (("west", 0), ("east", -1)):
        u, psi = state[:, :, column]
        state[0, :, column], _, state[1, :, column] = parpe.transparent_values(
            side, (u, 0 * u, psi), (0, 0, 0), z=Z, depth=DEPTH, buoyancy_frequency=N[:, 0], mean_flow=mean_flow
        )
    return state


def wall(state, mean_flow):
    state[0, :, [0, -1]] = 0
    return state


def energy_left(sides, mean_flow=0.0, end=5e5, dt=500.0):
    x = DX * (np.arange(COLUMNS) - COLUMNS // 2)
    psi = 1e-4 * np.exp(-((x / 20e3) ** 2)) * (N / 3e-3) ** 2 * np.sin(np.pi * Z[:, None] / DEPTH)
    state = np.array([0 * psi, psi])
    for _ in range(round(end / dt)):
        stage = state
        for part in (1 / 3, 1 / 2, 1):
            stage = sides(state + part * dt * tendency(*stage, mean_flow), mean_flow)
        state = stage
    return np.sum(state[0] ** 2 + (state[1] / N) ** 2) / np.sum((psi / N) ** 2)


if __name__ == "__main__":
    print(f"energy left between walls: {energy_left(wall):.2%}")
    print(f"with transparent sides: {energy_left(transparent):.4%}")
    print(f"and in a flow of 1.5 m/s, where only mode 1 is subcritical: {energy_left(transparent, 1.5):.4%}")
