"""The nonlinear term as sums over pairs of modes, compiled to straight-line vector code for one rank's modes.

With few modes this takes half the work of the transforms, and it shrinks with the rank's share of the modes, which
their synthesis does not. The code depends on the coefficients, so it goes straight to LLVM,
and kernels reach it through its address.
"""

import functools
import itertools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from parpe.arrays import PSI, Array, U, V
from parpe.kernels import machine_code
from parpe.kernels.cache import cached
from parpe.kernels.fingerprints import fingerprint, source_of
from parpe.kernels.lanes import LANES, VECTOR
from parpe.kernels.slots import D_X, D_Y, VALUE, slot, term
from parpe.memo import memoised

SOURCE = source_of(__file__)
_MOST_MODES = 10
_INDEX = ir.IntType(64)
_SIGNATURE = ir.FunctionType(ir.VoidType(), [VECTOR.as_pointer(), VECTOR.as_pointer(), _INDEX])
_DIVERGENCE = (-1, -1)

Factor = tuple[int, int, int]  # mode, field and kind of a slot
Turn = tuple[tuple[float, float], tuple[float, float]] | None
Products = tuple[tuple[Factor, Factor], ...]
Sum = tuple[int, Products, tuple[float, ...]]  # a field, its products, and their weight for each of my modes


@memoised(8)
def compiled_sums(synthesis: Array, analysis: Array, levels: int, turn: Turn = None) -> int:
    """The code's address, or 0 where transforms to so many `levels` are cheaper.

    The arrays are those of `vertical.modes.Coupling`, but with the analysis as (level, my modes, 4). For a rank with all modes,
    a `turn` is the rotation that makes ψ's first and last component even and odd about mid-depth. That spares half their sums.
    """
    count, own = synthesis.shape[1], analysis.shape[1]
    if count > _MOST_MODES:
        return 0
    if turn:
        synthesis, analysis, ends = synthesis.copy(), analysis.copy(), [0, -1]
        synthesis[:, ends, 1] = synthesis[:, ends, 1] @ np.transpose(turn)
        analysis[:, ends, 2:] = np.array(turn) @ analysis[:, ends, 2:]
    sums = tuple(_sums(synthesis, analysis))
    operations = sum(len(products) + np.count_nonzero(weights) for _, products, weights in sums)
    return _compile(sums, count, own, turn) if operations < levels * (10 * count + 6 * own) else 0


def _sums(synthesis: Array, analysis: Array) -> Iterator[Sum]:
    """The transforms of `advect_row`, multiplied out."""
    cosines, sines, lifts = synthesis.transpose(2, 0, 1)
    for field, shapes, columns in ((U, cosines, (0, 1)), (V, cosines, (0, 1)), (PSI, sines, (2, 3))):
        along, up = (
            np.einsum("kl,km,kn->lmn", each, shapes, analysis[..., c]) for each, c in zip((cosines, lifts), columns)
        )
        along, spread = (np.where(np.abs(each) > 1e-12, each, 0.0) for each in (along, along + up))
        for carrier, carried in itertools.product(range(synthesis.shape[1]), repeat=2):
            # For a velocity, the two orders of a pair of modes have the same weights.
            pairs = {(carrier, carried)} if field == PSI else {(carrier, carried), (carried, carrier)}
            if along[carrier, carried].any() and (field == PSI or carrier <= carried):
                products = [
                    ((a, q, VALUE), (b, field, kind)) for a, b in sorted(pairs) for q, kind in ((U, D_X), (V, D_Y))
                ]
                yield field, tuple(products), tuple(along[carrier, carried].tolist())
            if carrier and spread[carrier, carried].any():
                yield (
                    field,
                    (((carrier, *_DIVERGENCE), (carried, field, VALUE)),),
                    tuple(spread[carrier, carried].tolist()),
                )


@functools.cache
def _compile(sums: tuple[Sum, ...], count: int, own: int, turn: Turn) -> int:
    name = f"sums-{fingerprint(repr((sums, count, own, turn)), sys.modules[__name__], slot, term, machine_code)}"
    code = cached(name, lambda: machine_code.emit(binding.parse_assembly(_source(name, sums, count, own, turn))))
    return machine_code.load(code, name)


def _source(name: str, sums: tuple[Sum, ...], count: int, own: int, turn: Turn) -> str:
    """In LLVM's own language."""
    module = ir.Module()
    function = ir.Function(module, _SIGNATURE, name)
    builder, (slots, terms, blocks) = ir.IRBuilder(function.append_basic_block()), function.args
    multiply_add = ir.Function(module, ir.FunctionType(VECTOR, [VECTOR] * 3), f"llvm.fmuladd.v{LANES}f64")

    def accumulate(total: Any, left: Any, right: Any) -> Any:
        return builder.fmul(left, right) if total is None else builder.call(multiply_add, [left, right, total])

    def combined(weights: tuple[float, float], first: Any, last: Any) -> Any:
        return accumulate(accumulate(None, VECTOR([weights[0]] * LANES), first), VECTOR([weights[1]] * LANES), last)

    with cgutils.for_range(builder, blocks) as loop:
        here = builder.gep(slots, [builder.mul(loop.index, _INDEX(9 * count))])
        results = builder.gep(terms, [builder.mul(loop.index, _INDEX(3 * own))])

        def stored(mode: int, field: int, kind: int) -> Any:
            return builder.load(builder.gep(here, [_INDEX(slot(mode, field, kind) // LANES)]), align=8)

        def value(mode: int, field: int, kind: int) -> Any:
            if (field, kind) == _DIVERGENCE:
                return builder.fadd(value(mode, U, D_X), value(mode, V, D_Y))
            if turn and field == PSI and mode in (0, count - 1):
                return combined(turn[mode > 0], stored(0, PSI, kind), stored(count - 1, PSI, kind))
            return stored(mode, field, kind)

        for field in range(3):
            totals: list[Any] = [None] * own
            for _, products, weights in (each for each in sums if each[0] == field):
                product = None
                for left, right in products:
                    product = accumulate(product, value(*left), value(*right))
                for mode in np.flatnonzero(weights):
                    totals[mode] = accumulate(totals[mode], VECTOR([float(weights[mode])] * LANES), product)
            if turn and field == PSI:
                ends = [total or VECTOR(None) for total in (totals[0], totals[-1])]
                totals[0], totals[-1] = (combined(column, *ends) for column in zip(*turn))
            for mode, total in enumerate(totals):
                builder.store(
                    total or VECTOR(None), builder.gep(results, [_INDEX(term(mode, field) // LANES)]), align=8
                )
    builder.ret_void()
    return str(module)


@intrinsic
def run_sums(_: Any, address: Any, slots: Any, terms: Any) -> Any:
    """Fills a row's `advection` from its `derivatives`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = [
            context.make_array(kind)(context, builder, each) for kind, each in zip(signature.args[1:], arguments[1:])
        ]
        pointers = [builder.bitcast(each.data, VECTOR.as_pointer()) for each in arrays]
        blocks = builder.extract_value(arrays[0].shape, 0)
        builder.call(builder.inttoptr(arguments[0], _SIGNATURE.as_pointer()), [*pointers, blocks])

    return types.void(address, slots, terms), build
