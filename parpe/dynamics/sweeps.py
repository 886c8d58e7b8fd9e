"""The kernels of the split-upwind scheme.

A characteristic q of speed a obeys (q_i - b_i) / Δt + |a| (q_i - q_upwind) / Δx = 0, which is the recurrence
q_i = d q_upwind + (1 - d) b_i with the decay d = ν / (1 + ν) and ν = |a| Δt / Δx. It starts from the data at the
inflow end; with a = 0 there is none. Arrays are as in `State` and `SideData`; p = ψ / N₀.
"""

from numba import uintp as unsigned  # spares the test for a negative index

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.dynamics.advection import RowWork, advect_row
from parpe.jit import kernel
from parpe.mesh.equations import Equations
from parpe.mesh.lanes import LANES, load, prefetch, splat, store, store_within
from parpe.mesh.slots import D_X, D_Y, VALUE, slot, term


@kernel
def advance_in_x(
    equations: Equations, work: RowWork, old: Array, outside: Array, dx: float, dy: float, dt: float,
    south: bool, north: bool, waves: Array, new: Array, forcing: Array,
) -> None:  # fmt: skip
    """The first substep: explicit Coriolis and nonlinear terms, then u - p at Ū + c, v at Ū and u + p at Ū - c.

    Mode 0 only gets those explicit terms, as `forcing` (2, rows, nx + 1) in m/s². `waves` is scratch.
    """
    rows, columns = old.shape[2] - 2 * HALO, old.shape[3]
    f, step, half = splat(equations.coriolis), splat(dt), splat(0.5)
    per_frequency, half_frequency = splat(1 / equations.frequency), splat(0.5 * equations.frequency)
    for j in range(HALO, HALO + rows):
        if equations.nonlinear:
            below, above = j - (j > HALO or not south), j + (j < HALO + rows - 1 or not north)
            _differentiate(old, new, j, below, above, dx, dy, work.slots)
            advect_row(work)
        for n in range(equations.first, equations.stop):
            own = n - equations.first
            for block in range(len(work.terms)):
                i, terms = block * LANES, work.terms[block]
                u, v = load(old, (n, U, j, i)), load(old, (n, V, j, i))
                force_u = f * v - load(terms, term(own, U))
                force_v = splat(0.0) - f * u - load(terms, term(own, V))
                if n == 0:
                    store_within(forcing[U, j], i, force_u)
                    store_within(forcing[V, j], i, force_v)
                else:
                    p = (load(old, (n, PSI, j, i)) - step * load(terms, term(own, PSI))) * per_frequency
                    store(waves, (0, i), u + step * force_u - p)
                    store(waves, (1, i), v + step * force_v)
                    store(waves, (2, i), u + step * force_u + p)
            if n > 0:
                flow, wave = equations.mean_flow * dt / dx, equations.speeds[n] * dt / dx
                _sweep_three(waves, columns, flow, wave, outside[:, own, :, j - HALO], equations.frequency)
                for i in range(0, columns, LANES):
                    fast, slow = load(waves, (0, i)), load(waves, (2, i))
                    store_within(new[n, U, j], i, half * (slow + fast))
                    store_within(new[n, V, j], i, load(waves, (1, i)))
                    store_within(new[n, PSI, j], i, half_frequency * (slow - fast))


@kernel
def _differentiate(
    fields: Array, new: Array, j: int, below: int, above: int, dx: float, dy: float, slots: Array
) -> None:
    """Row j's values and centred differences, one-sided at the edges. Meanwhile the rows needed next are fetched."""
    last = fields.shape[3] - 1
    per_x, per_y = splat(0.5 / dx), splat(1 / ((above - below) * dy))
    for n in range(len(fields)):
        for q in range(3 if n else 2):
            row, lower, upper = fields[n, q, j], fields[n, q, below], fields[n, q, above]
            for block in range(len(slots)):
                i = block * LANES
                prefetch(fields, (n, q, j + 2, i))
                prefetch(new, (n, q, j, i))
                store(slots, (block, slot(n, q, VALUE)), load(row, i))
                store(slots, (block, slot(n, q, D_X)), (load(row, i + 1) - load(row, i - 1)) * per_x)
                store(slots, (block, slot(n, q, D_Y)), (load(upper, i) - load(lower, i)) * per_y)
            slots[0, slot(n, q, D_X)] = (row[1] - row[0]) / dx
            slots[last // LANES, slot(n, q, D_X) + last % LANES] = (row[last] - row[last - 1]) / dx


@kernel
def _upwind_end(courant: float, columns: int) -> tuple[int, int, int, float]:
    """The inflow's side and column, the direction of the sweep, and its decay."""
    side = int(courant < 0)
    return side, side * (columns - 1), 1 - 2 * side, abs(courant) / (1 + abs(courant))


@kernel
def _sweep_three(waves: Array, columns: int, flow: float, wave: float, data: Array, frequency: float) -> None:
    """One row of a mode's three recurrences, in one loop so that their latencies overlap."""
    slow = flow - wave if abs(flow - wave) > 1e-12 * wave else 0.0  # critical to round-off
    fast = flow + wave if abs(flow + wave) > 1e-12 * wave else 0.0
    side_a, i, step_a, decay_a = _upwind_end(fast, columns)
    side_b, j, step_b, decay_b = _upwind_end(flow, columns)
    side_c, k, step_c, decay_c = _upwind_end(slow, columns)
    a = data[side_a, U] - data[side_a, PSI] / frequency if fast else waves[0, i]
    b = data[side_b, V] if flow else waves[1, j]
    c = data[side_c, U] + data[side_c, PSI] / frequency if slow else waves[2, k]
    row_a, row_b, row_c = waves[0], waves[1], waves[2]
    row_a[i], row_b[j], row_c[k] = a, b, c
    for _ in range(columns - 1):
        i, j, k = i + step_a, j + step_b, k + step_c
        a = decay_a * a + (1 - decay_a) * row_a[unsigned(i)]
        b = decay_b * b + (1 - decay_b) * row_b[unsigned(j)]
        c = decay_c * c + (1 - decay_c) * row_c[unsigned(k)]
        row_a[unsigned(i)], row_b[unsigned(j)], row_c[unsigned(k)] = a, b, c


@kernel
def advance_in_y(
    equations: Equations, decay: Array, outside: Array, south: bool, north: bool, fields: Array, ends: Array
) -> None:
    """The second substep, in place: v - p northward and v + p southward, at speed c.

    A strip without the inflow sweeps from zero. The sweeps' last rows are left in ends (2, my modes, x).
    """
    top, columns = fields.shape[2] - HALO - 1, fields.shape[3]
    frequency, per_frequency = equations.frequency, 1 / equations.frequency
    for n in range(max(equations.first, 1), equations.stop):
        d, data = decay[n - equations.first], outside[:, n - equations.first]
        rising, falling = ends[0, n - equations.first], ends[1, n - equations.first]
        for i in range(columns):
            rising[i] = data[0, V, i] - data[0, PSI, i] * per_frequency
            falling[i] = data[1, V, i] + data[1, PSI, i] * per_frequency
        for j in range(HALO, top + 1):
            v, psi, carried = fields[n, V, j], fields[n, PSI, j], 1.0 if south and j == HALO else d
            for i in range(columns):
                p = psi[i] * per_frequency
                rising[i] = carried * rising[i] + (1 - carried) * (v[i] - p)
                v[i], psi[i] = rising[i], v[i] + p
        for j in range(top, HALO - 1, -1):
            v, psi, carried = fields[n, V, j], fields[n, PSI, j], 1.0 if north and j == top else d
            for i in range(columns):
                falling[i] = carried * falling[i] + (1 - carried) * psi[i]
                v[i], psi[i] = 0.5 * (falling[i] + v[i]), 0.5 * frequency * (falling[i] - v[i])


@kernel
def add_carries(equations: Equations, decay: Array, from_south: Array, from_north: Array, fields: Array) -> None:
    """Add what the other strips' sweeps carry in (my modes, x), for as many rows as it is above round-off."""
    rows = fields.shape[2] - 2 * HALO
    for n in range(max(equations.first, 1), equations.stop):
        own, weight = n - equations.first, 0.5
        for row in range(rows):
            weight *= decay[own]
            if weight < 1e-20:
                break
            lower, upper = HALO + row, HALO + rows - 1 - row
            for j, carried, sign in ((lower, from_south[own], -1.0), (upper, from_north[own], 1.0)):
                v, psi = fields[n, V, j], fields[n, PSI, j]
                for i in range(len(v)):
                    v[i] += weight * carried[i]
                    psi[i] += sign * equations.frequency * weight * carried[i]


@kernel
def predict_mode_0(
    mean_flow: float, old: Array, pressure: Array, forcing: Array, normal_u: Array, outside: Array,
    dx: float, dy: float, dt: float, south: bool, new: Array,
) -> None:  # fmt: skip
    """(u* - u) / Δt + Ū u*_x + ∇φ = forcing on the faces, with the old pressure φ.

    v lies half a cell from the inflow, so its upwind neighbour is its mirror image about the data.
    """
    cells, nx = normal_u.shape[1], pressure.shape[1]
    courant = abs(mean_flow) * dt / dx
    side, inflow, step, d = _upwind_end(mean_flow * dt / dx, nx + 1)
    per_x = dt / dx
    for j in range(HALO, old.shape[1] - HALO):
        u, v, phi, phi_south = new[U, j], new[V, j], pressure[j], pressure[j - 1]
        is_cell_row = j < HALO + cells
        per_y = dt / dy if is_cell_row and (j > HALO or not south) else 0.0
        for i in range(nx):
            v[i] = old[V, j, i] + 0.5 * dt * (forcing[V, j, i] + forcing[V, j, i + 1]) - per_y * (phi[i] - phi_south[i])
        if is_cell_row:
            for i in range(nx - 1):
                pushed = 0.5 * dt * (forcing[U, j, i + 1] + forcing[U, j + 1, i + 1]) - per_x * (phi[i + 1] - phi[i])
                u[i + 1] = old[U, j, i + 1] + pushed
            u[0], u[nx] = normal_u[0, j - HALO], normal_u[1, j - HALO]
        i, k = inflow, inflow - side
        a, b = u[i], (v[k] + 2 * courant * outside[side, 0, V, j - HALO]) / (1 + 2 * courant)
        v[k] = b
        for _ in range(nx - 1):
            i, k = i + step, k + step
            a = d * a + (1 - d) * u[unsigned(i)]
            b = d * b + (1 - d) * v[unsigned(k)]
            u[unsigned(i)], v[unsigned(k)] = a, b
