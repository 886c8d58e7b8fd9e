"""Where things lie in a row's scratch, which is cut into blocks of LANES columns so that the offsets are fixed."""

from parpe.kernels.compiling import inlined
from parpe.kernels.lanes import LANES

VALUE, D_X, D_Y = range(3)


@inlined
def slot(mode: int, field: int, kind: int) -> int:
    """The offset of a field's value or derivative, in a block that holds all three of u, v and ψ for each mode."""
    return ((mode * 3 + field) * 3 + kind) * LANES


@inlined
def term(mode: int, field: int) -> int:
    """The offset of a field's tendency, in a block that holds one for u, v and ψ of each mode."""
    return (mode * 3 + field) * LANES
