"""The characteristic boundary condition of the high-order scheme, imposed weakly, and the energy that crosses it."""

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.dynamics.advection import RowWork
from parpe.dynamics.stage import Operators
from parpe.jit import kernel
from parpe.mesh.characteristics import pulls
from parpe.mesh.equations import Equations


@kernel
def penalise_sides(
    equations: Equations, operators: Operators, work: RowWork, west_east: Array, south_north: Array, south: bool,
    north: bool, centring: float, state: Array, h: float, out: Array, forcing: Array, fluxes: Array,
) -> None:  # fmt: skip
    """Pull each incoming characteristic q on a side towards the outside's g: q_t gains -a (q - g) / weight.

    a is its inward speed; see `pulls`. With it, the discrete energy obeys the equations' own estimate.
    `fluxes` (west, east, south, north, and ψ's advected part of their sum) gains outflows in m⁴/s³.
    """
    top, last = state.shape[2] - HALO, state.shape[3] - 1
    weights_x, weights_y = operators.weights_x, operators.weights_y
    for side in range(2):
        i, j = side * last, top - 1 if side else HALO
        _penalise(
            equations, work, U, side, centring, west_east[side], state[:, :, HALO:top, i], h, out[:, :, HALO:top, i],
            forcing[:, HALO:top, i], weights_x[i], weights_y, fluxes,
        )  # fmt: skip
        if north if side else south:
            _penalise(
                equations, work, V, side, centring, south_north[side], state[:, :, j, :], h, out[:, :, j, :],
                forcing[:, j, :], weights_y[j - HALO], weights_x, fluxes,
            )  # fmt: skip


@kernel
def _penalise(
    equations: Equations, work: RowWork, normal: int, side: int, centring: float, outside: Array, state: Array,
    h: float, out: Array, forcing: Array, thickness: float, lengths: Array, fluxes: Array,
) -> None:  # fmt: skip
    """One side, with arrays (mode, 3, point). Its points weigh `thickness` across it and `lengths` along it, in m."""
    along, inward, frequency = 1 - normal, 1.0 - 2 * side, equations.frequency
    drift, per_frequency, per_thickness = inward * equations.mean_flow * (normal == U), 1 / frequency, 1 / thickness
    outflow = 0.0
    for k in range(state.shape[2]):
        # The flow itself carries things in, at most as fast as on its fastest level.
        carried = 0.0
        if equations.nonlinear:
            carried, kinetic, potential = _advection_across(equations, work, normal, inward, state[:, :, k])
            outflow += lengths[k] * (kinetic + potential)
            fluxes[4] += lengths[k] * potential
        for n in range(equations.first, equations.stop):
            own, c = n - equations.first, inward * equations.speeds[n]
            u_n, u_t, p = state[n, normal, k], state[n, along, k], state[n, PSI, k] * per_frequency
            miss_n, miss_t = u_n - outside[own, normal, k], u_t - outside[own, along, k]
            if n == 0:  # the mean flow's part is in the differences on the faces
                pull_t = max(max(drift + carried, 0.0) - max(drift, 0.0), 0.0) * miss_t
                forcing[along, k] -= pull_t * per_thickness
                outflow += lengths[k] * u_t * pull_t
                continue
            miss_p = p - outside[own, PSI, k] * per_frequency
            pull_n, pull_t, pull_p = pulls(drift, c, carried, centring, miss_n, miss_t, miss_p)
            out[n, normal, k] -= h * per_thickness * pull_n
            out[n, along, k] -= h * per_thickness * pull_t
            out[n, PSI, k] -= h * per_thickness * frequency * pull_p
            physical = c * p * u_n - 0.5 * drift * (u_n * u_n + u_t * u_t + p * p)
            outflow += lengths[k] * (physical + u_n * pull_n + u_t * pull_t + p * pull_p)
    fluxes[2 * normal + side] += outflow


@kernel
def _advection_across(
    equations: Equations, work: RowWork, normal: int, inward: float, point: Array
) -> tuple[float, float, float]:
    """The largest inward velocity on any level, and my modes' share of the kinetic and potential energy it carries out."""
    fastest, kinetic, potential = -1e300, 0.0, 0.0
    for level in range(len(work.synthesis)):
        u = v = psi = my_u = my_v = my_psi = 0.0
        for n in range(len(point)):
            u += work.synthesis[level, n, 0] * point[n, U]
            v += work.synthesis[level, n, 0] * point[n, V]
            psi += work.synthesis[level, n, 1] * point[n, PSI]
        for own in range(work.analysis.shape[1]):
            my_u += work.analysis[level, own, 0] * point[equations.first + own, U]
            my_v += work.analysis[level, own, 0] * point[equations.first + own, V]
            my_psi += work.analysis[level, own, 2] * point[equations.first + own, PSI]
        velocity = inward * (u if normal == U else v)
        fastest = max(fastest, velocity)
        kinetic -= 0.5 * velocity * (u * my_u + v * my_v)
        potential -= 0.5 * velocity * psi * my_psi
    return fastest, kinetic, potential / equations.frequency**2
