"""What the nonlinear term needs in order to keep the energy, which its plain form does only for a smooth flow.

A point with little water holds little energy at any speed, so the smallest error in the energy can make it blow up.
So can the fronts that a real ocean sharpens down to the size of a cell.
With the slope ∂ and the weights a_ij of `mesh.shore`, the horizontal advection of q therefore becomes

    u · ∂q + δ q + ½ δ₀ q + ½ Σ_j a_ij (u_j - u_i) (q_j - q_i),

where δ is the divergence of the modes n ≥ 1 with its crowding, and δ₀ is what mode 0 has of one at the nodes.
The sum turns the first two terms into a difference of fluxes between pairs of points.
"""

from typing import Any, NamedTuple

from parpe.arrays import Array, U, V
from parpe.dynamics.advection import Transforms, analyse, weighted
from parpe.kernels.coast import FluxForm
from parpe.kernels.compiling import inlined, kernel
from parpe.kernels.fields import ABSENT, Fields
from parpe.kernels.matrices import neighbour
from parpe.kernels.rows import D_X, D_Y, VALUE, Row, derivative, read_line


class _Block(NamedTuple):
    row: int
    number: int


@kernel
def complete_flux_form(transforms: Transforms, form: FluxForm | None, fields: Array, j: int, row: Row) -> None:
    """Row j's `advection`, from `advect_row`, gains what it lacks of the above. `fields` is like `State.fields`."""
    if form is None:
        return
    for block in range(row.blocks):
        if not form.blocks[j, block]:
            continue
        crowding_x, crowding_y = read_line(form.crowding[U, j], block), read_line(form.crowding[V, j], block)
        mean, mean_x, mean_y = (
            derivative(row, block, 0, VALUE),
            derivative(row, block, 0, D_X),
            derivative(row, block, 0, D_Y),
        )
        of_mode_0 = (
            read_line(form.applies[j], block) * (mean_x.u + mean_y.v) + crowding_x * mean.u + crowding_y * mean.v
        )
        for level in range(len(transforms.synthesis)):
            shapes, q, w, divergence = transforms.synthesis[level], mean, 0.0, 0.5 * of_mode_0
            for n in range(1, len(shapes)):
                mode = derivative(row, block, n, VALUE)
                crowded = crowding_x * mode.u + crowding_y * mode.v
                q += weighted(shapes[n, 0], shapes[n, 1], mode)
                divergence += shapes[n, 0] * crowded
                w += shapes[n, 2] * crowded
            horizontal = divergence * q + _over_pairs(form, shapes, fields, _Block(j, block), q)
            analyse(transforms.analysis[level], row, block, horizontal, w * q)


@inlined
def _over_pairs(form: FluxForm, shapes: Array, fields: Array, block: _Block, q: Fields) -> Any:
    """The sum over j, on the level that has these `shapes` (mode, 3)."""
    total = ABSENT
    for axis in (U, V):
        pairs = form.pairs[axis]
        for entry in range(pairs.starts[block.row, block.number], pairs.starts[block.row, block.number + 1]):
            step = -q
            for n in range(len(shapes)):
                step += weighted(shapes[n, 0], shapes[n, 1], neighbour(pairs, entry, fields[n]))
            total += read_line(pairs.weights[entry], 0) * (step.u if axis == U else step.v) * step
    return total
