"""A case's settings, checked, with all that follows from them alone."""

import dataclasses
import hashlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from parpe.arrays import PROGNOSTIC
from parpe.case import settings
from parpe.case.combinations import FORCED, check_combinations
from parpe.case.fields import COORDINATES, FUNCTION_MARK, Field, Vocabulary, check_parameter_names
from parpe.case.geography import DERIVED, locate, nest_edges, points_on_the_map
from parpe.case.kinds import FORMULA
from parpe.case.map_projection import Rectangle
from parpe.case.numbers import KNOWN_SETTINGS, Numbers
from parpe.case.plane_wave import Wave
from parpe.case.processes import check_processes, stored_name
from parpe.case.tables import Table, as_table, build, checked, convert, homes
from parpe.case.tracers import formulas_of, tracers_of
from parpe.errors import InputError

MIN_NEST_INTERVALS = 4
_MOST_STORED_POSITIONS, _MANY_POSITIONS = 10_000, "<positions of"  # more would not fit in a case file


class ResolvedCase:
    """What the rest of parpe knows of a `Case`. Besides its tables, it has the formulas as `Field`s, and its geometry in m.

    `kinds` are those of the west, east, south and north side, and `nest_nodes` the main grid's at the nest's edges.
    """

    def __init__(self, tables: Mapping[str, Table | None]) -> None:
        self._given = given = {name: as_table(name, table) for name, table in tables.items() if table is not None}
        self.name = "case"
        self.asks_for_convection = bool(given.get("mixing", {}).get("convection"))  # which is also its default
        self.parameters: dict[str, float | str] = {
            str(name): convert(f"parameters.{name}", FORMULA, value)
            for name, value in given.get("parameters", {}).items()
        }
        check_parameter_names(self.parameters)
        self._numbers = Numbers(self.parameters, given)
        self.map_projection, self._derived = locate(given, self._numbers)
        self._numbers.define({key: value for table in self._derived.values() for key, value in table.items()})
        self.domain: settings.Domain = self._build("domain")
        self.tide: settings.Tide | None = self._build("tide") if given.get("tide") else None
        self.physics: settings.Physics = self._build("physics")
        # A current that must be led round something needs the equations over relief, even where the bottom is flat.
        self.has_current = bool(self.tide or (self.physics.mean_flow and self.domain.land is not None))
        self.has_relief = bool(self.domain.bottom is not None or self.domain.relief or self.has_current)
        self.has_own_depth = self.domain.depth is not None
        if self.has_relief and not self.physics.mean_flow and "nonlinear" not in given.get("physics", {}):
            self.physics = dataclasses.replace(self.physics, nonlinear=False)
        if self.tide and self.physics.nonlinear and "feedback" not in given["tide"]:
            self.tide = dataclasses.replace(self.tide, feedback=True)
        self.has_own_absorbing_width = "absorbing_width" in given.get("boundary", {})
        if self.physics.nonlinear and not self.has_own_absorbing_width:
            self._derived["boundary"] = {"absorbing_width": settings.NONLINEAR_ABSORBING_WIDTH}
        self.time: settings.Time = self._build("time")
        self.numerics: settings.Numerics = self._build("numerics")
        self.initial: settings.Initial = self._build("initial")
        self.boundary: settings.Boundary = self._build("boundary")
        self.forcing: settings.Forcing = self._build("forcing")
        self.mixing: settings.Mixing = self._build("mixing")
        # Without friction, a real front that the sides keep up would feed ever stronger currents.
        is_real_sea = self.map_projection and self.domain.relief and (self.initial.file or self.boundary.file)
        if is_real_sea and self.physics.nonlinear and "bottom_drag" not in given.get("mixing", {}):
            self.mixing = dataclasses.replace(self.mixing, bottom_drag=settings.DRAG_OF_A_REAL_SEA)
        self.output: settings.Output = self._build("output")
        self.tracers = tracers_of(given.get("tracers", {}), self._numbers)
        if isinstance(mark := given.get("floats", {}).get("positions"), str) and mark.startswith(_MANY_POSITIONS):
            raise InputError("floats.positions were too many to store in this file; give them again, or as floats.file")
        self.floats: settings.Floats | None = self._build("floats") if given.get("floats") else None
        nest = checked("nest", settings.Nest, given.get("nest", {}), self._numbers)
        self.nest: settings.Nest | None = self._build("nest") if nest and nest.get("enabled", True) else None

        known = {name: getattr(getattr(self, table), name) for name, table in KNOWN_SETTINGS.items()}
        known["depth"] = self.domain.depth or math.nan  # until `with_depth` has it
        geographic = (
            {"lon": self.map_projection.longitude, "lat": self.map_projection.latitude} if self.map_projection else {}
        )
        self._vocabulary = Vocabulary(known, self.parameters, geographic)
        box = self.domain
        self.extent = Rectangle(box.origin_x, box.origin_x + box.length_x, box.origin_y, box.origin_y + box.length_y)
        self.kinds = tuple(getattr(self.boundary, side) or self.boundary.kind for side in settings.SIDES)
        self.nest_edges = edges = nest_edges(self.nest, self.map_projection, self.domain) if self.nest else None
        self.nest_nodes = (self._snap("x", *edges[:2]), self._snap("y", *edges[2:])) if edges else None
        check_processes(self.physics.processes or ())
        check_combinations(self)
        self.frequency = self._without_modes("physics.buoyancy_frequency", self.physics.buoyancy_frequency, ("z",))
        self.land = self._without_modes("domain.land", self.domain.land, ("x", "y"))
        self.bottom = self._without_modes("domain.bottom", self.domain.bottom, ("x", "y"))
        for field in (self.bottom, self.land):
            if field.depends_on("depth") and not self.has_own_depth:
                raise InputError(f"{field.setting} uses `depth`, so give domain.depth too")
        self.points = points_on_the_map(self.output.points or {}, self.map_projection, self.extent)
        self.initial_fields = self._fields("initial", COORDINATES[:3])
        self.boundary_fields = self._fields("boundary", COORDINATES)
        self.forcing_fields = [
            Field(getattr(self.forcing, name), f"forcing.{name}", coordinates, self._vocabulary)
            for name, coordinates in zip(FORCED, [COORDINATES] * 3 + [("x", "y", "t")] * 2)
        ]
        self.tracer_formulas = formulas_of(self.tracers, self._vocabulary)

    @property
    def depth(self) -> float:
        """The greatest. Over relief, only a plan's case is sure to have it."""
        assert self.domain.depth
        return self.domain.depth

    def name_of_point(self, x: float, y: float) -> str:
        if self.map_projection:
            return "longitude {:.2f}, latitude {:.2f}".format(*map(float, self.map_projection.on_the_globe(x, y)))
        return f"x = {x / 1e3:g} km, y = {y / 1e3:g} km"

    def with_depth(self, depth: float) -> "ResolvedCase":
        """A copy whose formulas know the greatest depth of its relief. It is stored without, as it was written."""
        tables = self.as_written()
        case = ResolvedCase(tables | {"domain": tables["domain"] | {"depth": depth}})
        case.name, case.has_own_depth = self.name, False
        return case

    def __str__(self) -> str:
        """The case as a TOML file, with the defaults filled in and each number worked out."""
        return tomli_w.dumps(self.as_stored(), multiline_strings=True)

    def as_stored(self) -> dict[str, dict[str, Any]]:
        return {
            name: {key: _storable(name, key, value) for key, value in table.items()}
            for name, table in self._tables().items()
        }

    def _tables(self) -> dict[str, dict[str, Any]]:
        tables: dict[str, dict[str, Any]] = {"parameters": dict(self.parameters)}
        for name in settings.TABLES:
            if (table := getattr(self, name)) is not None:
                tables[name] = {key: value for key, value in vars(table).items() if value not in (None, ())}
        tables["tracers"] = {name: dict(vars(tracer)) for name, tracer in self.tracers.items()}
        for name, keys in DERIVED.items() if self.map_projection else ():
            tables[name] = {key: value for key, value in tables[name].items() if key not in keys}
        if "convection" not in self._given.get("mixing", {}):  # the paper's scheme refuses it only if it is asked for
            del tables["mixing"]["convection"]
        if not self.has_own_depth:
            tables["domain"].pop("depth", None)
        return {name: table for name, table in tables.items() if table}

    def as_written(self) -> dict[str, dict[str, Any]]:
        """For a changed copy: a number that was a formula must follow its parameters."""
        tables = self._tables()
        if "nonlinear" not in self._given.get("physics", {}):  # its default follows the bottom
            del tables["physics"]["nonlinear"]
        if self.tide and "feedback" not in self._given["tide"]:  # and this one's follows that
            del tables["tide"]["feedback"]
        if "bottom_drag" not in self._given.get("mixing", {}):
            del tables["mixing"]["bottom_drag"]
        if not self.has_own_absorbing_width:
            del tables["boundary"]["absorbing_width"]
        for name, table in settings.TABLES.items():
            for key, value in self._given.get(name, {}).items() if name in tables else ():
                if table.__dataclass_fields__[key].metadata["kind"].is_numeric:
                    tables[name][key] = value
        return tables

    def _parameters_of_fields(self) -> set[str]:
        """Those that a field's formula uses, directly or through others."""
        fields = [self.frequency, self.land, self.bottom]
        fields += [*self.initial_fields, *self.boundary_fields, *self.forcing_fields, *self.tracer_formulas.values()]
        return {name for name in self.parameters if any(field.depends_on(name) for field in fields)}

    def parameters_of_numbers_alone(self) -> set[str]:
        return self._numbers.used - self._parameters_of_fields()

    def unused_parameters(self) -> dict[str, list[str]]:
        """With the tables that have such a setting."""
        used = self._parameters_of_fields() | self._numbers.used
        return {name: homes(name) for name in self.parameters if name not in used}

    def _build(self, name: str) -> Any:
        return build(
            name, settings.TABLES[name], self._given.get(name, {}) | self._derived.get(name, {}), self._numbers
        )

    def _without_modes(self, setting: str, value: Any, coordinates: tuple[str, ...]) -> Field:
        field = Field(0.0 if value is None else value, setting, coordinates, self._vocabulary)
        if field.uses_modes:
            raise InputError(f"{setting} cannot use the modes or N(z), which are found after it")
        return field

    def _fields(self, name: str, coordinates: tuple[str, ...]) -> list[Field]:
        table = getattr(self, name)
        values = [getattr(table, key) for key in PROGNOSTIC]
        if table.wave:
            if any(map(callable, values)):
                raise InputError(f"{name}.wave adds to formulas, not to Python functions")
            wave: Wave = build(f"{name}.wave", Wave, table.wave, self._numbers)
            Field(wave.amplitude, f"{name}.wave.amplitude", coordinates, self._vocabulary)  # a fault gets its own name
            coriolis = self.physics.coriolis + self.physics.beta * (self.domain.origin_y + self.domain.length_y / 2)
            wave.check(f"{name}.wave", self.domain.modes, coriolis)
            added = wave.formulas(coriolis, self.physics.mean_flow, "t" in coordinates)
            values = [f"({value}\n) + {formula}" for value, formula in zip(values, added)]
        return [Field(value, f"{name}.{key}", coordinates, self._vocabulary) for key, value in zip(PROGNOSTIC, values)]

    def _snap(self, axis: str, low: float, high: float) -> tuple[int, int]:
        """The main grid's nodes nearest to the nest's two edges."""
        origin, length, intervals = (getattr(self.domain, key + axis) for key in ("origin_", "length_", "n"))
        refine = self.nest.refine if self.nest else 1
        if low < origin - 1e-9 * length or high > origin + length + 1e-9 * length:
            raise InputError(
                f"nest.{axis} = [{low:g}, {high:g}] reaches outside the domain, which spans {origin:g} to "
                f"{origin + length:g} m. Move the nest, or set nest.enabled = false"
            )
        first, last = (round((edge - origin) / length * intervals) for edge in (low, high))
        if last <= first or (last - first) * refine < MIN_NEST_INTERVALS:
            finer = "lower domain.spacing" if self.map_projection else f"raise domain.n{axis}"
            raise InputError(
                f"nest.{axis} = [{low:g}, {high:g}] m spans {last - first} of the main grid's intervals, and a nest "
                f"needs {MIN_NEST_INTERVALS} of its own. Widen it, or {finer}"
            )
        return first, last


def _storable(table: str, key: str, value: Any) -> Any:
    if (table, key) == ("physics", "processes"):
        return list(map(stored_name, value))
    if (table, key) == ("floats", "positions") and isinstance(value, tuple) and len(value) > _MOST_STORED_POSITIONS:
        return f"{_MANY_POSITIONS} {len(value)} floats, {hashlib.sha256(np.array(value).tobytes()).hexdigest()[:16]}>"
    if callable(value):
        return f"{FUNCTION_MARK} {getattr(value, '__name__', type(value).__name__)}>"
    if isinstance(value, dict):
        return {
            name: each.item() if hasattr(each, "item") else _storable(table, key, each) for name, each in value.items()
        }
    return [_storable(table, key, each) for each in value] if isinstance(value, tuple) else value
