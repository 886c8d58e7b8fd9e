"""The forcing inside the domain, from formulas, Python functions or files, as tendencies of the modes."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from parpe.arrays import PROGNOSTIC, PSI, Array
from parpe.case.fields import MAX_VALUE, Field
from parpe.case.resolved import ResolvedCase
from parpe.case.separation import InseparableError, Product
from parpe.errors import InputError
from parpe.mesh.state import ForcingTerm
from parpe.sources.formulas import mode_functions
from parpe.sources.local import LocalField
from parpe.sources.recorded import RecordedSource
from parpe.vertical.columns import Columns
from parpe.vertical.modes import Modes

FORCING, WIND = "forcing", "wind"  # the lines of the energy budget
_STRESS = PSI + 1  # the place of stress_x among the fields; stress_y follows
_FINE_LEVELS = 20_000  # a formula in z alone is cheap, and may well have a step at a mixed layer's base
_CHUNK = 200_000  # values of a formula taken at once, which bounds its temporaries

Parts = list[tuple[Array, Array]]  # each a profile and a pattern, as in a `ForcingTerm`


class Places(NamedTuple):
    """The nodes at which a forcing is wanted, and the modes. Over relief, those are the `columns`' own."""

    x: Array
    y: Array
    modes: slice
    columns: Columns | None = None


class Forcing:
    """`names` are the lines that it has in the budget. It is `steady` if it never changes."""

    def __init__(self, case: ResolvedCase, modes: Modes, files: RecordedSource | None) -> None:
        self._modes, self.files = modes, files
        self._fields = {number: field for number, field in enumerate(case.forcing_fields) if not field.is_zero}
        self._in_files = files.slots if files else []
        for number in self._fields.keys() & self._in_files:
            name = self._fields[number].setting
            raise InputError(
                f"{name} is given, and forcing.file has it too; drop one, as with forcing.variables = "
                f'{{ {name.partition(".")[2]} = "" }}'
            )
        self.names = tuple(dict.fromkeys(map(_name_of, sorted([*self._fields, *self._in_files]))))
        self.has_changing_formulas = any(field.depends_on("t") for field in self._fields.values())
        self.steady = not self.has_changing_formulas and (not files or files.steady)
        self._layer, self._density = case.forcing.mixed_layer, case.physics.density
        if WIND in self.names and self._layer > modes.depth:
            raise InputError(f"forcing.mixed_layer = {self._layer:g} m is deeper than domain.depth = {modes.depth:g} m")

    @cached_property
    def _stress_profile(self) -> Array:
        """⟨U_n⟩ over the mixed layer of depth h, over ρ H: since U_n = W_n' / λ_n, that is -W_n(-h) / (λ_n h ρ H)."""
        modes = self._modes
        means = -modes.shape("w", np.array([-self._layer]))[:, 0] * modes.scale_heights / self._layer
        means[0] = 1.0
        return means / (self._density * modes.depth)

    def at(self, places: Places, is_wet: Array | None = None) -> Callable[[float], Sequence[ForcingTerm]]:
        """A function of time, which keeps its last answer. It raises on this rank alone. Land gets nothing."""
        readers = [(number, self._from_file(number, places)) for number in self._in_files]
        for number, field in self._fields.items():
            evaluate = _Evaluation(field, self._modes, places)
            tendency = _local_tendency if places.columns else _Tendency
            readers.append((number, evaluate.stress if number >= _STRESS else tendency(evaluate, number)))
        profiles, patterns = self._factors(places)
        kept: dict[float, list[ForcingTerm]] = {}

        def at_sea(pattern: Array) -> Array:
            return np.ascontiguousarray(pattern if is_wet is None else np.where(is_wet, pattern, 0.0))

        def forcing_terms(time: float) -> list[ForcingTerm]:
            time = 0.0 if self.steady else time
            if time not in kept:
                kept.clear()
                kept[time] = [
                    ForcingTerm(
                        _name_of(number), number % _STRESS, profile * profiles[number >= _STRESS],
                        at_sea(pattern * patterns[number >= _STRESS] if places.columns else pattern),
                    )
                    for number, reader in readers
                    for profile, pattern in reader(time)
                ]  # fmt: skip
            return kept[time]

        return forcing_terms

    def _factors(self, places: Places) -> tuple[list[Any], list[Any]]:
        """Of the profiles, and of the patterns; each for a tendency and for a stress. Over relief they scale it as a state is."""
        if not (columns := places.columns):
            return [1.0, self._stress_profile[places.modes] if WIND in self.names else 0.0], [1.0, 1.0]
        layer, scale = np.minimum(self._layer, columns.depths), np.sqrt(columns.depths / self._modes.depth)
        means = -columns.shapes("w", -layer[None])[:, 0] * columns.speeds / (self._modes.reference_frequency * layer)
        means[0] = 1.0
        return [1.0, 1.0], [scale, scale * means[places.modes] / (self._density * columns.depths)]

    def _from_file(self, number: int, places: Places) -> Callable[[float], Parts]:
        assert self.files
        if places.columns and number < _STRESS:
            reader = self.files.local_reader(number, (places.x, places.y), places.columns, places.modes)
        else:
            reader = self.files.reader(number, places.x, places.y, places.modes)
        return lambda time: [(np.ones(self._modes.components)[places.modes], reader(time))]


def _name_of(number: int) -> str:
    return WIND if number >= _STRESS else FORCING


class _Evaluation:
    """One formula or function at the places."""

    def __init__(self, field: Field, modes: Modes, places: Places) -> None:
        self.field, self.modes, self.places = field, modes, places
        self.shape, self.functions = (len(places.y), len(places.x)), mode_functions(modes)
        self.ones = np.ones(modes.components)[places.modes]

    def separated(self, rows: slice, z: Array, strict: bool) -> Callable[[float], list[Product]] | None:
        steady = {"x": self.places.x, "y": self.places.y[rows, None], "z": z[:, None, None], **self.functions}
        return self.field.separated(steady, strict)

    def pattern(self, plane: Any) -> Array:
        return np.array(np.broadcast_to(plane, (1, *self.shape)))

    def is_sound(self, parts: Parts) -> bool:
        """A product of parts may be no number where the whole is one, as in the branch that a `where` leaves out."""
        return all(np.abs(each).max(initial=0.0) < MAX_VALUE for part in parts for each in part)

    @cached_property
    def _flat(self) -> Callable[[float], list[Product]] | None:
        return self.separated(slice(None), np.zeros(1), strict=False)

    def stress(self, time: float) -> Parts:
        if self._flat:
            parts = [(self.ones, self.pattern(plane)) for _, plane in self._flat(time)]
            if self.is_sound(parts):
                return parts
        return [(self.ones, self.pattern(self.field(self.places.x, self.places.y[:, None], time, **self.functions)))]


def _local_tendency(evaluation: _Evaluation, slot: int) -> Callable[[float], Parts]:
    x, y, modes, columns = evaluation.places
    assert columns
    amplitudes = LocalField(evaluation.field, slot, (x, y), columns, modes)
    return lambda time: [(evaluation.ones, amplitudes(time))]


class _Tendency:
    """Of u, v or ψ, in the cheapest of three ways that it allows."""

    def __init__(self, evaluation: _Evaluation, slot: int) -> None:
        self._of, modes, mine = evaluation, evaluation.modes, evaluation.places.modes
        edges = modes.depth * (np.cos(np.linspace(np.pi, 0, _FINE_LEVELS + 1)) - 1) / 2
        fine = (edges[1:] + edges[:-1]) / 2
        self._fine_weights = (
            modes.shape("w" if slot == PSI else PROGNOSTIC[slot], fine)[mine] * np.diff(edges) / modes.depth
        )
        self._z, self._weights = modes.projection[0], modes.projection[1][slot, mine]
        rows = max(_CHUNK // (len(self._z) * evaluation.shape[1]), 1)
        self._chunks = [slice(first, first + rows) for first in range(0, evaluation.shape[0], rows)]
        self._projected: dict[tuple[int, int], tuple[Any, Array]] = {}
        try:
            self._apart = evaluation.separated(slice(None), fine, strict=True)
        except InseparableError:
            self._apart = None

    def __call__(self, time: float) -> Parts:
        for way in (self._as_products, self._with_kept_columns):
            if (parts := way(time)) and self._of.is_sound(parts):
                return parts
        return self._point_by_point(time)

    def _project(self, key: tuple[int, int], weights: Array, column: Any) -> Array:
        """(my modes, ·, ·). A column that stays the same is projected once."""
        if key not in self._projected or self._projected[key][0] is not column:
            levels = np.broadcast_to(column, (weights.shape[1], *(np.shape(column)[1:] or (1, 1))))
            self._projected[key] = column, np.tensordot(weights, levels, 1)
        return self._projected[key][1]

    def _as_products(self, time: float) -> Parts | None:
        """Shapes in z, times patterns in x, y and t."""
        try:
            products = self._apart(time) if self._apart else []
        except InseparableError:
            return None
        return [
            (self._project((-1, place), self._fine_weights, column)[:, 0, 0], self._of.pattern(plane))
            for place, (column, plane) in enumerate(products)
        ]

    @cached_property
    def _by_chunk(self) -> list[Callable[[float], list[Product]] | None]:
        return [self._of.separated(rows, self._z, strict=False) for rows in self._chunks]

    def _with_kept_columns(self, time: float) -> Parts | None:
        """Shapes in z that change from place to place. Those that do not change in time are still worked out once."""
        amplitudes = np.zeros((len(self._weights), *self._of.shape))
        for chunk, (rows, separated) in enumerate(zip(self._chunks, self._by_chunk)):
            if not separated:
                return None
            for place, (column, plane) in enumerate(separated(time)):
                amplitudes[:, rows] += self._project((chunk, place), self._weights, column) * plane
        return [(self._of.ones, amplitudes)]

    def _point_by_point(self, time: float) -> Parts:
        (x, y, *_), z = self._of.places, self._z[:, None, None]
        parts = [
            np.tensordot(self._weights, self._of.field(x, y[rows, None], z, time, **self._of.functions), 1)
            for rows in self._chunks
        ]
        return [(self._of.ones, np.concatenate(parts, axis=1))]
