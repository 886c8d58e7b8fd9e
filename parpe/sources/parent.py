"""A running parent domain as the source of its nest's data."""

from collections.abc import Callable

import numpy as np

from parpe.arrays import Array, U
from parpe.mesh.interpolation import intervals, points
from parpe.mesh.resampling import Resampler
from parpe.mesh.state import Moment, State
from parpe.mesh.tile import Tile, inside
from parpe.parallel.layout import Layout
from parpe.sources.source import Probe, Source


class ParentSource(Source):
    """Remembers what each probe saw at every stage of the parent's last step.

    `blend(fraction, stage)` gives the weights of those stages for a moment that lies `fraction` of the way
    through the step. Without it the nest steps with its parent, and each stage takes the parent's own.
    """

    reaches_outside = True

    def __init__(
        self, tile: Tile, layout: Layout, state: State, blend: Callable[[float, int], Array] | None = None
    ) -> None:
        self._grid, self._layout, self._state, self._blend = tile.grid, layout, state, blend
        self._tile = tile
        self._histories: list[tuple[Callable[[State], Array], list[Array]]] = []
        self._start, self._step = 0.0, np.inf

    def same(self, first: Moment, second: Moment) -> bool:
        """Within one of a finer nest's steps."""
        blend = self._blend
        if not blend or first.time != second.time or not 0 < first.stage < second.stage:
            return False
        return np.array_equal(blend(0.5, first.stage), blend(0.5, second.stage))

    def begin_step(self, time: float, step: float) -> None:
        self._start, self._step = time, step
        for _, history in self._histories:
            del history[:-1]

    def record(self, state: State) -> None:
        for sample, history in self._histories:
            history.append(sample(state))

    def nodes(self, x: Array, y: Array) -> Probe:
        resampler = Resampler(self._tile, self._layout, (points(x), points(y)), self._grid.wet)
        # Mode 0's ψ, the bottom term, is stepped as the waves are.
        kinds = np.minimum(np.add.outer(self._layout.modes, [0, 0, 1]), 1)[..., None, None]
        return self._probe(lambda state: resampler(inside(state.fields[self._layout.own])), kinds)

    def mode_0(self, component: int, x: Array, y: Array) -> Probe:
        sites = (points(x), intervals(y)) if component == U else (intervals(x), points(y))
        resampler = Resampler(self._tile, self._layout, sites, self._grid.apertures[component])
        return self._probe(lambda state: resampler(inside(state.faces[component])), 0)

    def _probe(self, sample: Callable[[State], Array], kinds: Array | int) -> Probe:
        history = [sample(self._state)]
        self._histories.append((sample, history))

        def probe(moment: Moment) -> Array:
            if len(history) == 1:
                return history[0]
            if self._blend is None:
                return history[moment.stage]
            weights = self._blend((moment.time - self._start) / self._step, moment.stage)
            return np.sum([weight[kinds] * values for weight, values in zip(weights.T, history)], axis=0)

        return probe
