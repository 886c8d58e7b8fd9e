"""The kernels of the split-upwind scheme.

A characteristic q of speed a obeys (q_i - b_i) / Δt + |a| (q_i - q_upwind) / Δx = 0, which is the recurrence
q_i = d q_upwind + (1 - d) b_i with the decay d = ν / (1 + ν) and ν = |a| Δt / Δx. It starts from the data at the
inflow end; with a = 0 there is none. Arrays are as in `State` and `SideData`.
"""

from typing import NamedTuple

from numba import uintp as unsigned  # spares the test for a negative index

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.background.background import Mode, mode_of
from parpe.dynamics.advection import advect_row
from parpe.dynamics.characteristics import from_waves, to_waves
from parpe.dynamics.equations import tendency
from parpe.dynamics.problem import Equations
from parpe.dynamics.transforms import Transforms
from parpe.kernels.centred import differentiate_centred
from parpe.kernels.compiling import kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.rows import Row, lines_of, read, read_line, term_of, write, write_line
from parpe.mesh.state import SideData, Update
from parpe.mesh.tile import Strip


class Scratch(NamedTuple):
    """`waves` (3, padded columns) holds one row's forward wave, v and backward wave."""

    transforms: Transforms
    row: Row
    waves: Array


@kernel
def advance_in_x(
    equations: Equations, strip: Strip, scratch: Scratch, update: Update, outside: Array, forcing: Array
) -> None:
    """The first substep: the Coriolis and nonlinear terms explicitly, and then a sweep of each characteristic in x.

    Mode 0 only gets those explicit terms, as `forcing` (2, rows, nx + 1) in m/s².
    """
    row, waves, dt, columns = scratch.row, scratch.waves, update.h, update.now.shape[3]
    for j in range(HALO, update.now.shape[2] - HALO):
        if equations.nonlinear:
            differentiate_centred(strip, update.now, j, row, update.out)
            advect_row(scratch.transforms, row)
        for n in range(equations.first, equations.stop):
            mode, own = mode_of(equations.background, n), n - equations.first
            old, new = lines_of(update.now[n], j), lines_of(update.out[n], j)
            for block in range(row.blocks):
                q = read(old, block)
                explicit = tendency(mode, q, ABSENT, ABSENT, term_of(row.advection, block, own), ABSENT)
                if n == 0:
                    write_line(forcing[U, j], block, explicit.u)
                    write_line(forcing[V, j], block, explicit.v)
                else:
                    q += dt * explicit
                    forward, backward = to_waves(mode, q.u, q.psi)
                    write((waves[0], waves[1], waves[2]), block, Fields(forward, q.v, backward))
            if n > 0:
                _sweep_three(mode, waves, columns, dt / strip.dx, outside[:, own, :, j - HALO])
                for block in range(row.blocks):
                    u, psi = from_waves(mode, read_line(waves[0], block), read_line(waves[2], block))
                    write(new, block, Fields(u, read_line(waves[1], block), psi))


@kernel
def _upwind_end(courant: float, columns: int) -> tuple[int, int, int, float]:
    """The inflow's side and column, the direction of the sweep, and its decay."""
    side = int(courant < 0)
    return side, side * (columns - 1), 1 - 2 * side, abs(courant) / (1 + abs(courant))


@kernel
def _sweep_three(mode: Mode, waves: Array, columns: int, dt_per_dx: float, data: Array) -> None:
    """One row of a mode's three recurrences, in one loop so that their latencies overlap. `data` is (side, 3)."""
    flow, wave = mode.mean_flow * dt_per_dx, mode.speed * dt_per_dx
    slow = flow - wave if abs(flow - wave) > 1e-12 * wave else 0.0  # critical to round-off
    fast = flow + wave if abs(flow + wave) > 1e-12 * wave else 0.0
    side_a, i, step_a, decay_a = _upwind_end(fast, columns)
    side_b, j, step_b, decay_b = _upwind_end(flow, columns)
    side_c, k, step_c, decay_c = _upwind_end(slow, columns)
    a = to_waves(mode, data[side_a, U], data[side_a, PSI])[0] if fast else waves[0, i]
    b = data[side_b, V] if flow else waves[1, j]
    c = to_waves(mode, data[side_c, U], data[side_c, PSI])[1] if slow else waves[2, k]
    row_a, row_b, row_c = waves[0], waves[1], waves[2]
    row_a[i], row_b[j], row_c[k] = a, b, c
    for _ in range(columns - 1):
        i, j, k = i + step_a, j + step_b, k + step_c
        a = decay_a * a + (1 - decay_a) * row_a[unsigned(i)]
        b = decay_b * b + (1 - decay_b) * row_b[unsigned(j)]
        c = decay_c * c + (1 - decay_c) * row_c[unsigned(k)]
        row_a[unsigned(i)], row_b[unsigned(j)], row_c[unsigned(k)] = a, b, c


@kernel
def advance_in_y(equations: Equations, strip: Strip, decay: Array, outside: Array, fields: Array, ends: Array) -> None:
    """The second substep, in place: the forward wave northward and the backward wave southward, at speed c.

    A strip without the inflow sweeps from zero. The sweeps' last rows are left in ends (2, my modes, x).
    """
    top, columns = fields.shape[2] - HALO - 1, fields.shape[3]
    for n in range(max(equations.first, 1), equations.stop):
        mode, own = mode_of(equations.background, n), n - equations.first
        d, data, rising, falling = decay[own], outside[:, own], ends[0, own], ends[1, own]
        for i in range(columns):
            rising[i] = to_waves(mode, data[0, V, i], data[0, PSI, i])[0]
            falling[i] = to_waves(mode, data[1, V, i], data[1, PSI, i])[1]
        # Between the two sweeps, the rows of v and ψ hold the two waves.
        for j in range(HALO, top + 1):
            v, psi, carried = fields[n, V, j], fields[n, PSI, j], 1.0 if strip.has_south and j == HALO else d
            for i in range(columns):
                forward, backward = to_waves(mode, v[i], psi[i])
                rising[i] = carried * rising[i] + (1 - carried) * forward
                v[i], psi[i] = rising[i], backward
        for j in range(top, HALO - 1, -1):
            v, psi, carried = fields[n, V, j], fields[n, PSI, j], 1.0 if strip.has_north and j == top else d
            for i in range(columns):
                falling[i] = carried * falling[i] + (1 - carried) * psi[i]
                v[i], psi[i] = from_waves(mode, v[i], falling[i])


@kernel
def add_carries(
    equations: Equations, strip: Strip, decay: Array, from_south: Array, from_north: Array, fields: Array
) -> None:
    """Add what the other strips' sweeps carry in (my modes, x), for as many rows as it is above round-off."""
    rows = fields.shape[2] - 2 * HALO
    for n in range(max(equations.first, 1), equations.stop):
        mode, own, weight = mode_of(equations.background, n), n - equations.first, 1.0
        for row in range(rows):
            weight *= decay[own]
            if weight < 2e-20:
                break
            for is_side, j, carried, (to_v, to_psi) in (
                (strip.has_south, HALO + row, from_south[own], from_waves(mode, weight, 0.0)),
                (strip.has_north, HALO + rows - 1 - row, from_north[own], from_waves(mode, 0.0, weight)),
            ):
                v, psi = fields[n, V, j], fields[n, PSI, j]
                for i in range(0 if is_side else len(v)):
                    v[i] += to_v * carried[i]
                    psi[i] += to_psi * carried[i]


@kernel
def predict_mode_0(
    mean_flow: float, strip: Strip, update: Update, pressure: Array, forcing: Array, data: SideData
) -> None:
    """(u* - u) / Δt + Ū u*_x + ∇φ = forcing on the faces, with the old pressure φ.

    v lies half a cell from the inflow, so its upwind neighbour is its mirror image about the data.
    """
    old, new, dt = update.now, update.out, update.h
    cells, nx = data.normal_u.shape[1], pressure.shape[1]
    courant = abs(mean_flow) * dt / strip.dx
    side, inflow, step, d = _upwind_end(mean_flow * dt / strip.dx, nx + 1)
    per_x = dt / strip.dx
    for j in range(HALO, old.shape[1] - HALO):
        u, v, phi, phi_south = new[U, j], new[V, j], pressure[j], pressure[j - 1]
        is_cell_row = j < HALO + cells
        per_y = dt / strip.dy if is_cell_row and (j > HALO or not strip.has_south) else 0.0
        for i in range(nx):
            v[i] = old[V, j, i] + 0.5 * dt * (forcing[V, j, i] + forcing[V, j, i + 1]) - per_y * (phi[i] - phi_south[i])
        if is_cell_row:
            for i in range(nx - 1):
                pushed = 0.5 * dt * (forcing[U, j, i + 1] + forcing[U, j + 1, i + 1]) - per_x * (phi[i + 1] - phi[i])
                u[i + 1] = old[U, j, i + 1] + pushed
            u[0], u[nx] = data.normal_u[0, j - HALO], data.normal_u[1, j - HALO]
        i, k = inflow, inflow - side
        a, b = u[i], (v[k] + 2 * courant * data.west_east[side, 0, V, j - HALO]) / (1 + 2 * courant)
        v[k] = b
        for _ in range(nx - 1):
            i, k = i + step, k + step
            a = d * a + (1 - d) * u[unsigned(i)]
            b = d * b + (1 - d) * v[unsigned(k)]
            u[unsigned(i)], v[unsigned(k)] = a, b
