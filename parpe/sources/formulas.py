"""Formulas or Python functions as a source. Zero data is the formula 0."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from parpe.arrays import Array
from parpe.case.fields import Field
from parpe.case.formula import FREQUENCY
from parpe.errors import InputError
from parpe.parallel.layout import Layout
from parpe.sources.source import PointwiseSource
from parpe.vertical.modes import Modes, Shapes

_CHUNK = 200_000  # values of a formula taken at once, which bounds its temporaries


class FormulaSource(PointwiseSource):
    def __init__(self, fields: Sequence[Field], modes: Modes, layout: Layout) -> None:
        super().__init__(modes, layout)
        self.fields, self._functions = fields, mode_functions(modes)
        self.steady = not any(field.depends_on("t") for field in fields)

    def _sampler(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        z, weights = self._modes.projection
        weights = weights[:, modes]
        rows = max(_CHUNK // max(len(z) * len(x), 1), 1)

        def sample(time: float) -> Array:
            amplitudes = np.zeros((weights.shape[1], len(components), len(y), len(x)))
            for slot, component in enumerate(components):
                field = self.fields[component]
                for row in range(0, 0 if field.is_zero else len(y), rows):
                    position = (x, y[row : row + rows, None], z[:, None, None], time)
                    try:
                        values = field(*position[: len(field.coordinates)], **self._functions)
                    except InputError as error:  # other strips may not meet it
                        self._layout.defer(error)
                        return amplitudes
                    amplitudes[:, slot, row : row + rows] = np.tensordot(weights[component], values, 1)
            return amplitudes

        return sample

    def unchecked(self, x: Array, y: Array, z: Array, times: Array) -> Array:
        """(time, 3, point) at scattered points, with whatever is no number left in."""
        values = np.zeros((len(times), 3, len(x)))
        for slot, field in enumerate(self.fields):
            if not field.is_zero:
                # With the three axes that the fields always get.
                values[:, slot] = field.unchecked(x, y, z, times[:, None, None], **self._functions)[:, 0]
        return values

    def takes_many_times(self, x: Array, y: Array, z: Array, times: Array) -> bool:
        """A Python function may count on t being the same throughout its array, as it is in a step."""
        singly = np.concatenate([self.unchecked(x, y, z, time[None]) for time in times])
        try:
            return np.allclose(self.unchecked(x, y, z, times), singly, rtol=1e-9, atol=1e-15, equal_nan=True)
        except InputError:
            return False

    def _columns(self, slot: int, x: Array, y: Array, time: float) -> tuple[Array, Array, Array] | None:
        field, (z, weights) = self.fields[slot], self._modes.projection
        position = (x, y[:, None], z[:, None, None], time)[: len(field.coordinates)]
        return None if field.is_zero else (z, weights[slot], field(*position, **self._functions))


def mode_number(number: Array, count: int) -> int:
    if np.size(number) != 1 or float(number) not in range(count):
        raise InputError(f"a mode's number in a formula must be a whole number from 0 to {count - 1}")
    return int(number)


def mode_functions(modes: Modes) -> dict[str, Callable[..., Array]]:
    """Scaled so that u = mode_u and ψ = -mode_psi make a wave that runs towards +x."""

    @lru_cache(maxsize=4)
    def shapes_at(heights: bytes) -> Shapes:
        return modes.shapes(np.append(np.frombuffer(heights), 0.0))

    def shape(name: str, factor: float, number: Array, z: Array) -> Array:
        found, mode = shapes_at(np.asarray(z, float).tobytes()), mode_number(number, modes.count)
        return (factor * found.of(name)[mode, :-1] / found.u[mode, -1]).reshape(np.shape(z))

    return {
        "mode_u": partial(shape, "u", 1.0),
        "mode_psi": partial(shape, "psi", modes.reference_frequency),
        "mode_speed": lambda number: modes.speeds[mode_number(number, modes.count)],
        FREQUENCY: lambda z: modes.frequency(np.ravel(z)).reshape(np.shape(z)),
    }
