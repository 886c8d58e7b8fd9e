"""What a rank receives in one step, counted from the algorithms. The tests hold it to real runs, to the byte.

It is exact for a flat box or one with relief, with or without layers, whose boundary data are steady. Land shortens the
pressure's lines. Forcing, a flat sea's surface buoyancy, tracers and floats each add a little.
"""

import math
from typing import NamedTuple

from parpe.arrays import HALO
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile
from parpe.mesh.window import LayerCells, Window
from parpe.parallel.layout import Shape, divide, divide_modes
from parpe.schemes.dissection import blocks_of

NEIGHBOUR, ALLGATHER, ALLREDUCE, ALLTOALL = "neighbour", "allgather", "allreduce", "alltoall"
_HEALTH, _BUDGET = 5, 6  # numbers in the reductions that end a step. Convection adds a line to the budget
_OF_ONE_SEA = 4  # numbers in the reduction that gives its pressure a mean of zero


class Work(NamedTuple):
    """What counts of a case for its speed. `modes` includes mode 0, and `couples` says that each needs all others."""

    nx: int
    ny: int
    modes: int
    is_high_order: bool = True
    nonlinear: bool = True
    couples: bool = True
    has_relief: bool = False
    is_plain: bool = True
    steps_mode_0: bool = True
    tracers: int = 0
    layer: int = 0  # cells beyond each side

    @property
    def stages(self) -> int:
        return 4 if self.is_high_order else 1

    def tile(self, shape: Shape, strip: int, panel: int) -> Tile:
        """With its layers."""
        tile = Tile(Grid(0.0, 0.0, 1.0, 1.0, self.nx, self.ny), shape.strips, strip, shape.panels, panel)
        return Window.of(tile, (LayerCells(self.layer),) * 4).whole


class Message(NamedTuple):
    """So many doubles, from a neighbour or in one collective operation of so many ranks."""

    kind: str
    doubles: int
    ranks: int = 2

    @property
    def rounds(self) -> int:
        """How often it waits for the network."""
        return self.ranks - 1 if self.kind == ALLTOALL else math.ceil(math.log2(self.ranks))


def messages(work: Work, shape: Shape, group: int, tile: Tile) -> list[Message]:
    """PETSc adds one small reduction to each pressure solve, which is not counted."""
    own, reach = len(divide_modes(work.modes, shape.groups)[group]), HALO if work.is_high_order else 1
    rows, width = len(tile.rows), tile.width
    advects_over_relief = work.has_relief and work.nonlinear  # which brings the lid term
    own, modes = own + (advects_over_relief and group == shape.groups - 1), work.modes + advects_over_relief
    from_strips, from_panels = [3 * own * reach * width] * (1 + advects_over_relief), [3 * own * reach * rows]
    stage = [Message(ALLGATHER, 3 * (modes - own) * (rows + 2 * HALO) * width, shape.groups)] * work.couples
    if group == 0 and work.steps_mode_0:
        # Its forcing, the velocity for its divergence, the potential, and both velocities.
        is_forced = (work.nonlinear or not work.is_high_order) + advects_over_relief
        from_strips += [2 * width] * is_forced + [width, width - 1, 2 * reach * width]
        from_panels += [2 * rows] * is_forced + [rows, rows, 2 * reach * rows]
        if work.has_relief:  # the form drag
            from_strips, from_panels = [*from_strips, HALO * width], [*from_panels, HALO * rows]
        stage += _of_the_transform(tile) if work.is_plain else _of_the_dissection(tile)
    if not work.is_high_order:
        stage += [Message(ALLGATHER, own * width * (shape.strips - 1), shape.strips)] * 2
    for sizes, sides in ((from_strips, tile.has_sides[2:]), (from_panels, tile.has_sides[:2])):
        stage += [Message(NEIGHBOUR, size) for size in sizes] * sides.count(False)
    reductions = [_HEALTH, *[_BUDGET + work.nonlinear + advects_over_relief] * work.is_high_order]
    step = work.stages * stage + [Message(ALLREDUCE, size, shape.groups * shape.tiles) for size in reductions]
    return [message for message in step if message.ranks > 1]


def _of_the_dissection(tile: Tile) -> list[Message]:
    """Each join sums its line, and shares out the solution on it."""
    joins = [
        Message(kind, size, block.tiles)
        for block in blocks_of(tile)
        for kind, size in (
            (ALLREDUCE, block.line),
            (ALLGATHER, block.line - len(divide(block.line, block.tiles)[block.rank])),
        )
    ]
    return [*joins, Message(ALLREDUCE, _OF_ONE_SEA, tile.strips * tile.panels)]


def _of_the_transform(tile: Tile) -> list[Message]:
    """Cells become whole rows, these wavenumbers, and back again. In between come the two carries and the mean."""
    rows, cells = len(tile.cell_rows), tile.own_cells.stop - tile.own_cells.start
    whole_rows, waves = (len(divide(count, tile.panels)[tile.panel]) for count in (rows, tile.grid.nx))
    trades = [
        size for mine in (cells, waves) for size in (whole_rows * (tile.grid.nx - mine), (rows - whole_rows) * mine)
    ]
    return [
        *(Message(ALLTOALL, size, tile.panels) for size in trades),
        *[Message(ALLGATHER, waves * (tile.strips - 1), tile.strips)] * 2,
        *[Message(ALLREDUCE, 1, tile.strips)] * (tile.panel == 0),
    ]
