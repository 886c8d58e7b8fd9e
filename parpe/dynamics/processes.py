"""Further terms of the equations, each a `Process`: what they are shown, and how their answers are checked."""

import math
import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from parpe.arrays import FIELDS, PROGNOSTIC, PSI, Array
from parpe.background.background import Background
from parpe.case.fields import MAX_VALUE
from parpe.case.processes import Process
from parpe.errors import InputError
from parpe.parallel.layout import Layout
from parpe.vertical.columns import Columns


class VerticalModes:
    """What a process sees of the modes. `speeds` (mode) are in m/s, and 0 for mode 0. `depth` is the water's, in m.

    Over relief each place has its own: `depth` is (row, column), and those two axes end `speeds` and each `shape`.
    """

    def __init__(self, background: Background, depths: Array) -> None:
        self._modes, self._columns, count = background.modes, background.basis.columns(depths), background.modes.count
        self.depth = _read_only(depths) if self._columns else self._modes.depth
        self.speeds = _read_only(background.basis.speeds(depths)[:count] if self._columns else self._modes.plain.speeds)
        self._latest: dict[str, tuple[Array, Array]] = {}

    def shape(self, field: str, z: ArrayLike) -> Array:
        """Each mode's shape (mode, *z's shape) at heights z, for "u", "v", "psi", "w" or "phi".

        "psi_ends" gives the shapes of the bottom term and the lid term, and "w_ends" what a profile is projected on for them.
        Over relief z may differ from place to place, as `-depth` does. A height below the bottom counts as on it.
        """
        heights, depth = np.asarray(z, float), self._modes.depth
        if field not in (known := (*FIELDS, "psi_ends", "w_ends")):
            raise ValueError(f"the field must be one of {', '.join(known)}, not {field!r}")
        if not (np.abs(heights + depth / 2) <= depth * (0.5 + 1e-9)).all():
            raise ValueError(f"z points up and must lie from {-depth:g} to 0 m")
        if self._columns:
            return self._local_shape(self._columns, field, heights)
        if field in FIELDS:
            shapes = self._modes.plain.shape(field, heights.ravel())
        elif self._modes.has_ends:
            shapes = self._modes.shape(field.removesuffix("_ends"), heights.ravel())[self._modes.ends]
        else:
            shapes = np.zeros((2, heights.size))
        return shapes.reshape(len(shapes), *heights.shape)

    def _local_shape(self, columns: Columns, field: str, heights: Array) -> Array:
        """A process asks for the same in every stage, and looking it up would take longer than the stage."""
        if field in self._latest and np.array_equal(self._latest[field][0], heights):
            return self._latest[field][1]
        name, count = field.removesuffix("_ends"), self._modes.count
        z = heights[:, None, None] if heights.ndim == 1 else heights
        z = np.broadcast_to(z, (*z.shape[:-2], *columns.depths.shape))
        shapes = columns.shapes("u" if name == "phi" else name, z.reshape(-1, *columns.depths.shape))
        if field in FIELDS:
            shapes = shapes[:count]
            shapes[0] *= name not in ("psi", "w")  # that place holds the bottom term
        else:
            shapes = shapes[self._modes.ends] if self._modes.has_ends else np.zeros((2, *shapes.shape[1:]))
        self._latest[field] = heights.copy(), _read_only(shapes.reshape(len(shapes), *z.shape))
        return self._latest[field][1]


class Places(NamedTuple):
    """Where a process is asked. x and y broadcast to (row, column)."""

    x: Array
    y: Array
    modes: VerticalModes


@dataclass(frozen=True)
class Flow:
    """What a process sees of the flow at the time t: the amplitudes of all modes, (mode, row, column), at some points.

    The points' x and y have three axes too, and broadcast against the amplitudes. `psi_ends` (2, row, column) holds the bottom
    term and the lid term, which are zero without surface buoyancy.
    """

    t: float
    x: Array
    y: Array
    u: Array
    v: Array
    psi: Array
    modes: VerticalModes
    psi_ends: Array = field(default_factory=lambda: np.zeros((2, 1, 1)))


class Processes:
    """All of a run's, in the case's order. `rates` holds each one's fastest, in 1/s."""

    def __init__(self, processes: Sequence[Process], background: Background, layout: Layout) -> None:
        self._processes = {process.name: process for process in processes}
        self._background, self._layout = background, layout
        self._count, self._ends = background.modes.count, background.modes.ends
        self.names = tuple(self._processes)
        self.rates = {name: self._fastest_rate(name) for name in self.names}

    def __bool__(self) -> bool:
        return bool(self.names)

    def modes_at(self, depths: Array) -> VerticalModes:
        return VerticalModes(self._background, depths)

    def _fastest_rate(self, name: str) -> float:
        """Over relief it is shown a row of places, from the shallowest to the deepest."""
        with _blaming(name, "fastest_rate"):
            rate = self._processes[name].fastest_rate(self.modes_at(self._background.basis.tabulated[None]))
        if not (isinstance(rate, numbers.Real) and 0 <= float(rate) < math.inf):
            raise InputError(
                f"the process {name} must give its fastest_rate as one number, 0 or more, not {rate!r:.100}"
            )
        return float(rate)

    def tendency(self, name: str, time: float, places: Places, amplitudes: Array) -> Array:
        """Of amplitudes (mode, 3, row, column), in the same shape. Raises on this rank alone."""
        x, y, modes = places
        u, v, psi = _read_only(amplitudes[: self._count]).swapaxes(0, 1)
        ends = np.zeros((2, *psi.shape[1:]))
        if self._background.basis.end_terms:
            ends = amplitudes[self._ends, PSI] if self._ends else ends
            psi = _read_only(np.concatenate([0 * psi[:1], psi[1:]]))
        flow = Flow(time, _read_only(x)[None], _read_only(y)[None], u, v, psi, modes, _read_only(ends))
        with _blaming(name, "tendency"):
            answer = self._processes[name].tendency(flow)
        if not (isinstance(answer, tuple | list) and len(answer) in (3, 4)):
            raise InputError(
                f"the process {name} must return three tendencies, of u, v and psi; 0 stands for none. "
                "That of psi_ends may follow"
            )
        result = np.zeros(amplitudes.shape)
        for slot, values in enumerate(answer[:3]):
            result[: self._count, slot] = _checked(values, u.shape, name, PROGNOSTIC[slot])
        result[0, PSI] = 0.0
        of_ends = _checked(answer[3], ends.shape, name, "psi_ends") if len(answer) == 4 else 0.0
        if self._ends:
            result[self._ends, PSI] = of_ends
        # Where the flow itself is no longer finite, the run reports a blow-up.
        if not np.isfinite(result.sum()) and np.abs(amplitudes).max() < MAX_VALUE:
            place = np.unravel_index(np.nan_to_num(np.abs(result), nan=np.inf).argmax(), result.shape)
            at_x, at_y = (np.broadcast_to(each, result.shape)[place] for each in (x, y))
            raise InputError(
                f"the process {name} gives {result[place]:g} for {PROGNOSTIC[place[1]]} of mode {place[0]} "
                f"at x = {at_x:g}, y = {at_y:g}, t = {time:g}"
            )
        return result

    def in_a_step(self, time: float, places: Places, amplitudes: Array) -> Iterator[tuple[str, Array]]:
        """Each one's name and its `tendency` of my modes.

        Other ranks may not meet a failure. So it is deferred, and zeros keep this rank in step with their messages.
        """
        for name in self.names:
            try:
                tendency = self.tendency(name, time, places, amplitudes)
            except InputError as error:
                self._layout.defer(error)
                tendency = np.zeros(amplitudes.shape)
            yield name, tendency[self._layout.own]


def _checked(values: Any, shape: tuple[int, ...], process: str, name: str) -> Array:
    """Fewer axes would broadcast too, but perhaps with the modes along x."""
    what = f"the process {process} gives a tendency of {name}"
    array = np.asarray(values if isinstance(values, np.ndarray | numbers.Real) else None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} that is neither a real number nor an array of them")
    if array.ndim not in (0, 3) or any(size not in (1, wanted) for size, wanted in zip(array.shape, shape)):
        raise InputError(
            f"{what} of the shape {array.shape}, where flow.{name} has {shape}. It must have the three axes (mode, row, "
            "column), each of that length or of 1"
        )
    return array


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


@contextmanager
def _blaming(name: str, method: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"the process {name} failed in {method} with {type(error).__name__}: {error}") from error
