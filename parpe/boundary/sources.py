"""Sources of (u, v, ψ), for a start or for the sides. All give this rank's modes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from parpe.arrays import Array, U, V
from parpe.case.fields import Field
from parpe.errors import InputError
from parpe.mesh.state import Moment
from parpe.parallel.layout import Layout
from parpe.vertical.modes import Modes

_CHUNK = 200_000  # values of a formula taken at once, which bounds its temporaries

Probe = Callable[[Moment], Array]


class Source(ABC):
    """Makes probes, which are set up once and read at every stage. Both are collective along the strips."""

    def same(self, first: Moment, second: Moment) -> bool:
        """Whether the data at two moments are known to be equal."""
        return False

    def survey_times(self, start: float, end: float) -> Sequence[float]:
        """Times at which to look the data over before a run. They are uneven, so that no period hides from them."""
        if self.same(Moment(start), Moment(end)):
            return [start]
        return [start, *sorted(start + (end - start) * (np.arange(1, 32) ** 2 * 0.6180339887 % 1)), end]

    @abstractmethod
    def nodes(self, x: Array, y: Array) -> Probe:
        """Amplitudes (my modes, 3, y, x)."""

    @abstractmethod
    def mode_0(self, component: int, x: Array, y: Array) -> Probe:
        """Mode 0's u at each x, averaged between successive y; or its v at each y, averaged between successive x."""


class PointwiseSource(Source):
    """A source that can be asked anywhere, and averages over a face by two-point Gauss quadrature."""

    def __init__(self, modes: Modes, layout: Layout) -> None:
        self._modes, self._layout = modes, layout
        self.steady = False

    def same(self, first: Moment, second: Moment) -> bool:
        return self.steady or first.time == second.time

    @abstractmethod
    def _sampler(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        """A function of time that gives amplitudes (modes, components, y, x)."""

    def nodes(self, x: Array, y: Array) -> Probe:
        sample = self._sampler(range(3), self._layout.own, x, y)
        return lambda moment: sample(moment.time)

    def mode_0(self, component: int, x: Array, y: Array) -> Probe:
        sample = self._sampler(
            [component],
            slice(0, 1),
            _gauss_points(x) if component == V else x,
            _gauss_points(y) if component == U else y,
        )

        def probe(moment: Moment) -> Array:
            values = sample(moment.time)[0, 0]
            return (values[0::2] + values[1::2]) / 2 if component == U else (values[:, 0::2] + values[:, 1::2]) / 2

        return probe


def _gauss_points(edges: Array) -> Array:
    return (edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))).ravel()


class FormulaSource(PointwiseSource):
    """Formulas or Python functions, projected on the modes. Zero data is the formula 0."""

    def __init__(self, fields: Sequence[Field], modes: Modes, layout: Layout) -> None:
        super().__init__(modes, layout)
        self._fields = fields
        self.steady = not any(field.depends_on("t") for field in fields)

    def _sampler(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        z, weights = self._modes.projection
        weights = weights[:, modes]
        rows = max(_CHUNK // max(len(z) * len(x), 1), 1)

        def sample(time: float) -> Array:
            amplitudes = np.zeros((weights.shape[1], len(components), len(y), len(x)))
            for slot, component in enumerate(components):
                field = self._fields[component]
                for row in range(0, 0 if field.is_zero else len(y), rows):
                    position = (x, y[row : row + rows, None], z[:, None, None], time)
                    try:
                        values = field(*position[: len(field.coordinates)])
                    except InputError as error:  # other strips may not meet it
                        self._layout.defer(error)
                        return amplitudes
                    amplitudes[:, slot, row : row + rows] = np.tensordot(weights[component], values, 1)
            return amplitudes

        return sample
