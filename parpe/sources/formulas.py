"""Formulas or Python functions as a source. Zero data is the formula 0."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from parpe.arrays import Array
from parpe.case.fields import MAX_VALUE, Field
from parpe.case.formula import FREQUENCY
from parpe.case.separation import InseparableError
from parpe.errors import InputError
from parpe.parallel.layout import Layout
from parpe.sources.source import PointwiseSource
from parpe.vertical.modes import Modes, Shapes

_CHUNK = 200_000  # values of a formula taken at once, which bounds its temporaries
_SURELY_IN_RANGE = 1e-3 * MAX_VALUE  # for an amplitude, which may be well below the formula's peak


class FormulaSource(PointwiseSource):
    def __init__(self, fields: Sequence[Field], modes: Modes, layout: Layout) -> None:
        super().__init__(modes, layout)
        self.fields, self._functions = fields, mode_functions(modes)
        self.steady = not any(field.depends_on("t") for field in fields)

    def _sampler(self, components: Sequence[int], modes: slice, x: Array, y: Array) -> Callable[[float], Array]:
        z, weights = self._modes.projection
        weights = weights[:, modes]
        rows = max(_CHUNK // max(len(z) * len(x), 1), 1)

        products = [self._as_products(self.fields[each], weights[each], x, y) for each in components]

        def sample(time: float) -> Array:
            amplitudes = np.zeros((weights.shape[1], len(components), len(y), len(x)))
            for slot, component in enumerate(components):
                field = self.fields[component]
                if field.is_zero or not len(x) or products[slot](time, amplitudes[:, slot]):
                    continue
                for row in range(0, len(y), rows):
                    position = (x, y[row : row + rows, None], z[:, None, None], time)
                    try:
                        values = field(*position[: len(field.coordinates)], **self._functions)
                    except InputError as error:  # other tiles may not meet it
                        self._layout.defer(error)
                        return amplitudes
                    amplitudes[:, slot, row : row + rows] = np.tensordot(weights[component], values, 1)
            return amplitudes

        return sample

    def _as_products(self, field: Field, weights: Array, x: Array, y: Array) -> Callable[[float, Array], bool]:
        """A shortcut for a formula that is a sum of patterns times shapes in z, as most waves are.

        It adds the amplitudes (mode, y, x) at a time to zeros, and says whether it could.
        """
        z, separated = self._modes.projection[0], None
        if not field.is_zero and len(x) and len(y):
            with suppress(InseparableError, InputError):
                separated = field.separated(
                    {"x": x, "y": y[:, None], "z": z[:, None, None], **self._functions}, strict=True
                )

        def add(time: float, amplitudes: Array) -> bool:
            nonlocal separated
            if not separated:
                return False
            try:
                with np.errstate(all="ignore"):
                    for column, plane in separated(time):
                        amplitudes += (weights @ (np.ravel(column) * np.ones(len(z))))[:, None, None] * plane
            except (InseparableError, InputError):
                separated = None
                return False
            # A product of parts may be no number where the whole is one; and only the whole can name the place.
            return bool((np.abs(amplitudes) < _SURELY_IN_RANGE).all())

        return add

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

    modes = modes.plain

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
