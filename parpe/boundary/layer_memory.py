"""Where the rates and the memory of a tile's layers lie, for the kernels of `absorption`."""

import math

import numpy as np

from parpe.arrays import HALO, OVERRUN, Array, U, V
from parpe.boundary.absorption import Absorption, carry_memory
from parpe.boundary.condition import Profile
from parpe.case.settings import SIDES
from parpe.dynamics.problem import Problem
from parpe.kernels.rows import blockwise, new_row
from parpe.kernels.stencils import Along
from parpe.mesh.differences import node_weights
from parpe.mesh.state import Piece, Stage, State, Update
from parpe.mesh.window import strip_piece
from parpe.parallel.tiles import exchange_halos

_VARIABLES = 3, 2  # that are remembered across x, and across y


class LayerMemory:
    """The memory is the first `size` numbers of `State.outer`. Collective along the tiles."""

    def __init__(self, problem: Problem, profiles: dict[int, Profile]) -> None:
        self._problem, tile, self._waves = problem, problem.tile, problem.layout.modes[problem.own_waves]
        # Each layer's nodes from the first that absorbs; and along each axis, the waves up to the last that is matched.
        self._widths = {side: len(np.trim_zeros(np.any(each, axis=(0, 1)), "f")) for side, each in profiles.items()}
        self._matched = [0, 0]
        for side, profile in profiles.items():
            self._matched[side // 2] = max(self._matched[side // 2], *np.flatnonzero(profile.sigma.any(axis=1)), 0)
        (rates_x, in_x), (rates_y, in_y) = (self._rates_along(axis, profiles) for axis in (U, V))
        in_blocks = blockwise(in_x[None, None])[0]
        self._blocks, self._places = np.flatnonzero(in_blocks.any(axis=1)), np.where(in_y, np.cumsum(in_y) - 1, -1)
        self._rates = blockwise(rates_x)[:, self._blocks].copy(), rates_y[..., in_y].transpose(1, 2, 0).copy()
        self._columns = np.flatnonzero(in_blocks[self._blocks])  # of the memory across x, those that lie in a layer
        mine = [sum(wave <= last for wave in self._waves) for last in self._matched]
        self._shapes = (
            (len(tile.rows), mine[U], _VARIABLES[U], in_blocks[self._blocks].size),
            (int(in_y.sum()), mine[V], _VARIABLES[V], in_blocks.size),
        )
        self._ends = (OVERRUN + np.cumsum([0, *map(math.prod, self._shapes)])).tolist()
        self.size = self._ends[-1] + OVERRUN  # vector loads may run past both ends
        speeds = problem.background.wave_speeds()[self._waves[: mine[V]]]
        self._carried = np.flatnonzero((speeds <= abs(problem.background.mean_flow)) & in_y.any())
        self._row = new_row(tile.width, 1, 1)

    def _rates_along(self, axis: int, profiles: dict[int, Profile]) -> tuple[Array, Array]:
        """(rate, wave, my column or row), and which of those absorb."""
        tile = self._problem.tile
        count = len(tile.rows) if axis == V else tile.width
        rates, absorbs = np.zeros((len(Profile._fields), len(self._waves), count)), np.zeros(count, bool)
        for end in (end for end in (0, 1) if 2 * axis + end in profiles and tile.has_sides[2 * axis + end]):
            inward, width = np.s_[..., :: 1 - 2 * end], self._widths[2 * axis + end]
            rates[inward][..., :width] = np.array(profiles[2 * axis + end])[:, self._waves, ::-1][..., :width]
            absorbs[inward][:width] = True
        return rates, absorbs

    def _memories(self, state: State) -> list[Array]:
        return [state.outer[self._ends[axis] : self._ends[axis + 1]].reshape(self._shapes[axis]) for axis in (U, V)]

    def in_stage(self, stage: Stage, data: Array | None) -> Absorption:
        now, base, out = map(self._memories, (stage.now, stage.base, stage.out))
        in_x, in_y = (Update(now[axis], base[axis], stage.h, out[axis]) for axis in (U, V))
        return Absorption(
            self._blocks,
            self._rates[U],
            self._places,
            self._rates[V],
            in_x,
            in_y,
            data,
            self._problem.background.coefficients,
        )

    def carry(self, memory: Update, stencil: Along) -> None:
        """That of the supercritical waves across y goes with the mean flow. Nothing comes from upstream."""
        if not len(self._carried):
            return
        tile, drift = self._problem.tile, self._problem.background.mean_flow
        if tile.panels > 1:
            columns = memory.now[..., : tile.width].swapaxes(-1, -2)
            exchange_halos(self._problem.layout.in_x, columns, HALO, tile.grid.periodic_x, tile.own)
        inflow, thickness = (tile.width - 1) * (drift < 0), node_weights(tile.grid.axes[U], 6)[0] * tile.grid.dx
        penalty = tile.has_sides[drift < 0] * abs(drift) * tile.metrics[U][inflow] / thickness
        carry_memory(stencil, self._row, memory, self._carried, drift, (inflow, penalty))

    def memory(self, state: State) -> dict[str, Piece]:
        """Views for a checkpoint, as (wave, variable, y, x)."""
        tile, pieces = self._problem.tile, {}
        in_x, in_y = (np.moveaxis(each, 0, 2) for each in self._memories(state))
        for side, width in ((side, width) for side, width in self._widths.items() if self._matched[side // 2]):
            (axis, end), mine = divmod(side, 2), width * tile.has_sides[side]
            if axis == U:
                first = self._columns[-mine * end] if mine else 0
                values = in_x[..., first : first + mine]
            else:
                values = in_y[:, :, (in_y.shape[2] - mine) * end :, : tile.width][:, :, :mine]
            start, shape = (self._waves.start - 1, 0), (self._matched[axis], _VARIABLES[axis])
            pieces[f"memory_{SIDES[side]}"] = strip_piece(tile, axis, values, width, start, shape)
        return pieces
