"""Between the modes and the levels on which products are formed, for a batch of points at a time.

A kernel writes amplitudes into some of the numbered `lines`, has them synthesised, and reads their values on each level.
It then writes the products on each level, has them analysed, and reads my modes' parts.
"""

from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.kernels.batches import multiply, new_batches, packed, read_part, whole_rows, write_part
from parpe.kernels.compiling import inlined
from parpe.kernels.fields import Fields
from parpe.kernels.sums import compiled_sums
from parpe.vertical.modes import Coupling, Modes

LINES = 4  # each holds two fields that have the shapes U_n, as u and v do, and one that has W_n, as ψ / N² and w do


class Transforms(NamedTuple):
    """The `packed` matrices of `vertical.modes.Coupling`, for u and v and for ψ. The `heights` 1 / λ_n are in m.

    share: of a horizontal product, which the analysis gives; ½ in the skew form. `of_fluxes` analyses those alone.
    sums: the address of code that gives the nonlinear term more cheaply, or 0.
    The rest is scratch: (line, 3, mode or level, point), then (3, twice the levels or my modes, point), and (level, point).
    """

    levels: int
    own_modes: int
    share: float
    synthesis: tuple[Array, Array]
    analysis: tuple[Array, Array]
    of_fluxes: tuple[Array, Array]
    profile: Array
    heights: Array
    sums: int
    amplitudes: Array
    values: Array
    products: Array
    parts: Array
    on_profile: Array


def transforms_for(modes: Modes, mine: slice, nonlinear: bool, is_skew: bool = False) -> Transforms:
    """A linear run gets transforms without any level, which spares it their fit."""
    count, share = modes.components, 0.5 if is_skew else 1.0
    nothing = Coupling(np.zeros((0, count, 3)), np.zeros((count, 0, 4)), np.zeros((0, count)))
    synthesis, analysis, profile = modes.coupling if nonlinear else nothing
    # Copies of a level fill up its rows, since zeros would count as a flow at rest.
    profile = profile[np.arange(whole_rows(len(profile))).clip(max=len(profile) - 1)]
    analysis = analysis[mine] * (shares := [share, 1, share, 1])
    (own, levels, _), sums = analysis.shape, 0
    if nonlinear:
        exact = modes.exact_coupling
        sums = compiled_sums(
            exact.synthesis,
            (exact.analysis[mine] * shares).swapaxes(0, 1),
            levels,
            modes.to_parity if own == count else None,
        )
    return Transforms(
        levels, own, share, (packed(synthesis[..., 0]), packed(synthesis[..., 1])),
        (packed(analysis[..., :2].reshape(own, 2 * levels)), packed(analysis[..., 2:].reshape(own, 2 * levels))),
        (packed(analysis[..., 0]), packed(analysis[..., 2])), packed(profile), modes.scale_heights, sums,
        new_batches(LINES, 3, count), new_batches(LINES, 3, whole_rows(levels)),
        new_batches(3, 2 * levels), new_batches(3, whole_rows(own)), new_batches(len(profile)),
    )  # fmt: skip


@inlined
def set_amplitudes(transforms: Transforms, line: int, mode: int, part: int, q: Fields) -> None:
    _write_fields(transforms.amplitudes[line], mode, part, q)


@inlined
def synthesise(transforms: Transforms, line: int, first_field: int) -> None:
    """The fields before the first are left as they were."""
    for field in range(first_field, 3):
        multiply(transforms.synthesis[field // PSI], transforms.amplitudes[line, field], transforms.values[line, field])


@inlined
def on_level(transforms: Transforms, line: int, level: int, part: int) -> Fields:
    return _read_fields(transforms.values[line], level, part)


@inlined
def set_products(transforms: Transforms, level: int, part: int, horizontal: Fields, vertical_flux: Fields) -> None:
    _write_fields(transforms.products, 2 * level, part, horizontal)
    _write_fields(transforms.products, 2 * level + 1, part, vertical_flux)


@inlined
def analyse(transforms: Transforms) -> None:
    for field in range(3):
        multiply(transforms.analysis[field // PSI], transforms.products[field], transforms.parts[field])


@inlined
def part_of_mode(transforms: Transforms, own: int, part: int) -> Fields:
    """Of horizontal + ∂_z vertical_flux, for the mode that is number `own` among mine."""
    return _read_fields(transforms.parts, own, part)


@inlined
def _read_fields(batches: Array, row: int, part: int) -> Fields:
    return Fields(
        read_part(batches[U], row, part), read_part(batches[V], row, part), read_part(batches[PSI], row, part)
    )


@inlined
def _write_fields(batches: Array, row: int, part: int, q: Any) -> None:
    write_part(batches[U], row, part, q.u)
    write_part(batches[V], row, part, q.v)
    write_part(batches[PSI], row, part, q.psi)
