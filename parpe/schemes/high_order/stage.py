"""The kernel of one Runge-Kutta stage of the high-order scheme: out = base + h · tendency(now)."""

from typing import NamedTuple

from parpe.arrays import HALO, PSI, Array, U, V
from parpe.background.background import mode_at
from parpe.boundary.absorption import Absorption, absorb_row
from parpe.dynamics.advection import advect_row
from parpe.dynamics.equations import end_tendency, tendency, work
from parpe.dynamics.problem import Equations
from parpe.dynamics.relief import Coupling, add_coupling, at_local_speed, to_differentiate, weigh_ahead
from parpe.dynamics.skew_form import SkewForm, add_divergence_of_fluxes
from parpe.dynamics.transforms import Transforms
from parpe.kernels.coast import NearLand, differentiate_near_land
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.rows import (
    D_X,
    D_Y,
    VALUE,
    Place,
    Row,
    derivative,
    lines_of,
    read,
    read_line,
    term_of,
    total,
    write,
    write_line,
)
from parpe.kernels.stencils import Across, Along, differentiate_across, differentiate_along, target_in
from parpe.mesh.state import Update
from parpe.schemes.budget import CONVERSION, DISSIPATION


class Operators(NamedTuple):
    """The damping is multiplied by `damping_speeds` (mode, x and y) in m/s.

    The weights, in m, integrate over the domain's water. `rotation` is f in 1/s. It and the weights in x are padded with zeros
    to whole blocks, and have one row for all where the rows are alike.
    """

    in_x: Along
    in_y: Across
    damping_speeds: Array
    weights_x: Array
    weights_y: Array
    transforms: Transforms
    rotation: Array
    near_land: NearLand | None
    skew_form: SkewForm | None
    coupling: Coupling | None
    has_ends: bool


@kernel
def advance_modes(
    equations: Equations,
    operators: Operators,
    row: Row,
    update: Update,
    layers: Absorption | None,
    results: tuple[Array, Array],
) -> None:
    """My modes n ≥ 1 and end terms, before the boundary condition.

    The update's arrays are like `State.fields`. The first of the `results`, (2, rows, width) in m/s², gets mode 0's
    nonlinear term. The second, the budget's losses, gains the energy in m⁴/s³ that damping takes, and that the advection
    of ψ takes.
    """
    forcing, losses = results
    stop = max(equations.stop, equations.ends[-1] + 1) if len(equations.ends) else equations.stop
    # Linear equations take one component at a time through the row's scratch, which then stays in the nearest cache.
    starts, together = (range(1), len(update.now)) if equations.nonlinear else (range(equations.first, stop), 1)
    for j in range(HALO, HALO + len(operators.weights_y)):
        weigh_ahead(operators.coupling, update.now, j)
        for start in starts:
            mine = range(max(start, equations.first), min(start + together, stop))
            for n in range(start, start + together):
                own = n - mine.start if mine.start <= n < mine.stop else -1
                _differentiate(equations, operators, row, update, Place(n, j, n - start, own))
            if equations.nonlinear:
                advect_row(operators.transforms, row)
                add_divergence_of_fluxes(
                    operators.transforms, operators.skew_form, operators.near_land, update.now, j - HALO, row
                )
            for n in mine:
                place = Place(n, j, n - start, n - mine.start)
                if n == 0:
                    _keep_mode_0_forcing(row, forcing, j)
                if 0 < n < equations.stop:
                    _advance_wave(equations, operators, row, update, place, losses)
                    absorb_row(equations, layers, operators.coupling, row, update, place)
                elif operators.has_ends:
                    _advance_end(equations, operators, row, update, place, losses)
        add_coupling(operators.coupling, update, j - HALO)


@inlined
def _keep_mode_0_forcing(row: Row, forcing: Array, j: int) -> None:
    for block in range(row.blocks):
        advection = term_of(row.advection, block, 0)
        write_line(forcing[U, j], block, -advection.u)
        write_line(forcing[V, j], block, -advection.v)


@inlined
def _advance_wave(
    equations: Equations, operators: Operators, row: Row, update: Update, place: Place, losses: Array
) -> None:
    n, j, slot, own = place
    weights_x = operators.weights_x[min(j - HALO, len(operators.weights_x) - 1)]
    rotation = operators.rotation[min(j - HALO, len(operators.rotation) - 1)]
    base, out = lines_of(update.base[n], j), lines_of(update.out[n], j)
    damped = converted = 0.0
    for block in range(row.blocks):
        mode, q = mode_at(equations.background, n, read_line(rotation, block)), derivative(row, block, slot, VALUE)
        q_x, q_y = derivative(row, block, slot, D_X), derivative(row, block, slot, D_Y)
        advection, damping = term_of(row.advection, block, own), term_of(row.damping, block, own)
        rate = at_local_speed(operators.coupling, j - HALO, block, n, tendency(mode, q, q_x, q_y, advection, damping))
        write(out, block, read(base, block) + update.h * rate)

        weight = read_line(weights_x, block)
        damped += weight * work(mode, q, damping)
        converted += weight * work(mode, q, Fields(ABSENT.u, ABSENT.v, advection.psi))
    losses[DISSIPATION] += operators.weights_y[j - HALO] * total(damped)
    losses[CONVERSION] += operators.weights_y[j - HALO] * total(converted)


@inlined
def _advance_end(
    equations: Equations, operators: Operators, row: Row, update: Update, place: Place, losses: Array
) -> None:
    n, j, slot, own = place
    weights_x = operators.weights_x[min(j - HALO, len(operators.weights_x) - 1)]
    per_square = operators.weights_y[j - HALO] / equations.background.frequency**2
    damped = converted = 0.0
    for block in range(row.blocks):
        advection, damping = term_of(row.advection, block, own).psi, term_of(row.damping, block, own).psi
        rate = end_tendency(equations.background.mean_flow, derivative(row, block, slot, D_X).psi, advection, damping)
        write_line(update.out[n, PSI, j], block, read_line(update.base[n, PSI, j], block) + update.h * rate)

        weighted = read_line(weights_x, block) * derivative(row, block, slot, VALUE).psi
        damped += weighted * damping
        converted += weighted * advection
    losses[DISSIPATION] += per_square * total(damped)
    losses[CONVERSION] += per_square * total(converted)


@inlined
def _differentiate(equations: Equations, operators: Operators, row: Row, update: Update, place: Place) -> None:
    """The values and slopes of the fields that are needed, and the damping of those that I step on the nodes."""
    (n, j, slot, own), count = place, len(update.now) - operators.has_ends
    if not (equations.nonlinear or n or operators.has_ends):
        return
    speed_x, speed_y = operators.damping_speeds[n]
    next_used = j if equations.nonlinear else j + 1  # a linear mode's row is advanced before a fetch could arrive
    fields = to_differentiate(operators.coupling, update.now[n], n - equations.first)
    for field in range(U if n < count else PSI, 3 if n or operators.has_ends else PSI):
        mine = own >= 0 and (n > 0 or field == PSI)
        if not (mine or equations.nonlinear):
            continue
        target, ahead = target_in(row, slot, field, own if mine else -1), fields[field][next_used + HALO]
        soon = (
            (ahead, update.base[n, field, next_used], update.out[n, field, next_used])
            if mine
            else (ahead, ahead, ahead)
        )
        differentiate_along(operators.in_x, fields[field][j], speed_x, target, soon)
        differentiate_across(operators.in_y, fields[field], j - HALO, speed_y, target)
    differentiate_near_land(operators.near_land, fields, j - HALO, (speed_x, speed_y), row, (slot, own))
