"""A case: all the settings of one run, checked."""

import dataclasses
import inspect
import re
import reprlib
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import tomli_w

from parpe.arrays import PROGNOSTIC
from parpe.case import settings
from parpe.case.fields import COORDINATES, FUNCTION_MARK, Field, Vocabulary
from parpe.case.formula import MODE_FUNCTIONS, nearest
from parpe.case.kinds import FORMULA, Kind
from parpe.case.processes import check_processes, stored_name
from parpe.errors import InputError

Table = Mapping[str, Any]
FILE_SETTINGS = ("variables", "totals", "lid_buoyancy")
PROFILE_SETTINGS = ("cast", "extend")
MIN_NEST_INTERVALS = 4


class Case:
    """The settings of one run. Each argument is a table of a case file, as a dict.

    Where a file has a formula, a Python function of NumPy arrays may stand: f(x, y, z) in `initial`,
    f(x, y, z, t) in `boundary`, and f(z) for N. Settings are read as attributes, such as `case.domain.nx`.
    They cannot be set; `load_case(case, {"domain.nx": 200})` gives a changed copy.

        Case(domain=dict(length_x=400e3, length_y=400e3, depth=10e3, nx=100, ny=100),
             physics=dict(buoyancy_frequency=0.01), time=dict(end=4000),
             initial=dict(psi=lambda x, y, z: ...))
    """

    def __init__(self, **tables: Table | None) -> None:
        given = {name: _as_table(name, table) for name, table in tables.items() if table is not None}
        self._name = "case"
        self._parameters: dict[str, float | str] = {
            str(name): _convert(f"parameters.{name}", FORMULA, value)
            for name, value in given.get("parameters", {}).items()
        }
        self.domain: settings.Domain = _build("domain", given)
        self.physics: settings.Physics = _build("physics", given)
        self.time: settings.Time = _build("time", given)
        self.numerics: settings.Numerics = _build("numerics", given)
        self.initial: settings.Initial = _build("initial", given)
        self.boundary: settings.Boundary = _build("boundary", given)
        self.output: settings.Output = _build("output", given)
        self.nest: settings.Nest | None = _build_nest(given)

        sizes = {name: getattr(self.domain, name) for name in ("length_x", "length_y", "depth")}
        self._vocabulary = Vocabulary(sizes, self.parameters)
        check_processes(self.physics.processes or ())
        self._check_combinations()
        self._frequency = Field(
            self.physics.buoyancy_frequency or 0.0, "physics.buoyancy_frequency", ("z",), self._vocabulary
        )
        if not callable(self.physics.buoyancy_frequency) and any(map(self._frequency.depends_on, MODE_FUNCTIONS)):
            raise InputError("physics.buoyancy_frequency cannot use the modes, which follow from it")
        self._initial_fields = self._fields("initial", COORDINATES[:3])
        self._boundary_fields = self._fields("boundary", COORDINATES)
        self._nest_nodes = (self._snap(self.nest, "x"), self._snap(self.nest, "y")) if self.nest else None

    @property
    def parameters(self) -> Mapping[str, float | str]:
        """The names that the formulas may use."""
        return MappingProxyType(self._parameters)

    def __setattr__(self, name: str, value: Any) -> None:
        # What follows from the settings is worked out once, so a change would be stored but not run.
        if not name.startswith("_") and hasattr(self, "_vocabulary"):
            settings.refuse_change(self, name, value)
        super().__setattr__(name, value)

    def __str__(self) -> str:
        """The case as a TOML file, with every default filled in."""
        stored = {
            name: {key: _storable(name, key, value) for key, value in table.items()}
            for name, table in self._tables().items()
        }
        return tomli_w.dumps(stored, multiline_strings=True)

    def __repr__(self) -> str:
        return f"<parpe.Case {self._name}\n{self}>"

    def _tables(self) -> dict[str, dict[str, Any]]:
        tables: dict[str, dict[str, Any]] = {"parameters": dict(self.parameters)}
        for name in settings.TABLES:
            if (table := getattr(self, name)) is not None:
                tables[name] = {key: value for key, value in vars(table).items() if value not in (None, ())}
        return {name: table for name, table in tables.items() if table}

    def _unused_parameters(self) -> dict[str, list[str]]:
        """Those that no field's formula uses, directly or through others; with the tables that have such a setting."""
        fields = (self._frequency, *self._initial_fields, *self._boundary_fields)
        return {name: _homes(name) for name in self.parameters if not any(field.depends_on(name) for field in fields)}

    def _check_combinations(self) -> None:
        if (self.physics.buoyancy_frequency is None) == (self.physics.profile is None):
            raise InputError("give one of physics.buoyancy_frequency and physics.profile")
        if not self.physics.profile and (idle := [key for key in PROFILE_SETTINGS if getattr(self.physics, key)]):
            raise InputError(f"physics.{idle[0]} describes a profile, but physics.profile is not given")
        if self.physics.processes and self.numerics.scheme != "high-order":
            raise InputError(f'physics.processes needs numerics.scheme = "high-order", not "{self.numerics.scheme}"')
        for axis in "xy":
            origin, length, intervals = (getattr(self.domain, key + axis) for key in ("origin_", "length_", "n"))
            if abs(origin) > 1e9 * length / intervals:
                raise InputError(
                    f"domain.origin_{axis} = {origin:g} m is so far out that round-off would distort the grid"
                )
        for name in ("initial", "boundary"):
            table = getattr(self, name)
            if table.file and (formulas := [field for field in PROGNOSTIC if getattr(table, field) != 0]):
                raise InputError(f"{name}.file and {name}.{formulas[0]} are both given; keep one")
            if not table.file and (idle := [key for key in FILE_SETTINGS if getattr(table, key)]):
                raise InputError(f"{name}.{idle[0]} describes a file, but {name}.file is not given")

    def _fields(self, table: str, coordinates: tuple[str, ...]) -> list[Field]:
        values = getattr(self, table)
        return [Field(getattr(values, name), f"{table}.{name}", coordinates, self._vocabulary) for name in PROGNOSTIC]

    def _snap(self, nest: settings.Nest, axis: str) -> tuple[int, int]:
        """The main grid's nodes nearest to the nest's two edges."""
        origin, length, intervals = (getattr(self.domain, key + axis) for key in ("origin_", "length_", "n"))
        low, high = getattr(nest, axis)
        if low < origin - 1e-9 * length or high > origin + length + 1e-9 * length:
            raise InputError(
                f"nest.{axis} = [{low:g}, {high:g}] reaches outside the domain, which spans {origin:g} to "
                f"{origin + length:g} m. Move the nest, or set nest.enabled = false"
            )
        first, last = (round((edge - origin) / length * intervals) for edge in (low, high))
        if last == first or (last - first) * nest.refine < MIN_NEST_INTERVALS:
            raise InputError(
                f"nest.{axis} = [{low:g}, {high:g}] m spans {last - first} of the main grid's intervals, and a nest "
                f"needs {MIN_NEST_INTERVALS} of its own. Widen it, or raise domain.n{axis}"
            )
        return first, last


Case.__doc__ = f"{inspect.getdoc(Case)}\n\n{settings.listing()}"


def _storable(table: str, key: str, value: Any) -> Any:
    if (table, key) == ("physics", "processes"):
        return list(map(stored_name, value))
    if callable(value):
        return f"{FUNCTION_MARK} {getattr(value, '__name__', type(value).__name__)}>"
    return list(value) if isinstance(value, tuple) else value


def _homes(key: str) -> list[str]:
    return [f"[{name}]" for name, table in settings.TABLES.items() if key in table.__dataclass_fields__]


def _as_table(name: str, table: Any) -> dict[str, Any]:
    known = ["parameters", *settings.TABLES]
    if name not in known:
        if homes := _homes(name):
            raise InputError(f"{name} stands outside any table; it belongs under {' or '.join(homes)}")
        raise InputError(f"unknown table [{name}].{nearest(name, known)} The tables are {', '.join(known)}")
    if isinstance(table, tuple(settings.TABLES.values())):
        table = vars(table)
    if not isinstance(table, Mapping):
        raise InputError(f"{name} must be a table of settings, written [{name}], not {reprlib.repr(table)}")
    return {str(key): value for key, value in table.items() if value is not None}


def _convert(setting: str, kind: Kind, value: Any) -> Any:
    converted = kind.convert(value)
    if converted is None:
        quoted = isinstance(value, str) and re.fullmatch(r"[-+]?\.?\d[\d._eE+-]*|true|false|\[.*\]", value.strip())
        hint = " (write it without quotes)" if quoted else ""
        raise InputError(f"{setting} must be {kind.wanted}, not {reprlib.repr(value)}{hint}")
    return converted


def _checked(name: str, given: Mapping[str, Table]) -> dict[str, Any]:
    declared = settings.TABLES[name].__dataclass_fields__
    values = {}
    for key, value in given.get(name, {}).items():
        if key not in declared:
            hint = f" It belongs under {' or '.join(homes)}." if (homes := _homes(key)) else nearest(key, declared)
            raise InputError(f"unknown setting {name}.{str(key)[:100]}.{hint} [{name}] takes {', '.join(declared)}")
        values[key] = _convert(f"{name}.{key}", declared[key].metadata["kind"], value)
    return values


def _build(name: str, given: Mapping[str, Table]) -> Any:
    values = _checked(name, given)
    for declared in dataclasses.fields(settings.TABLES[name]):
        if declared.name not in values and declared.default is dataclasses.MISSING:
            raise InputError(f"{name}.{declared.name} is missing: {declared.metadata['meaning']}")
    return settings.TABLES[name](**values)


def _build_nest(given: Mapping[str, Table]) -> settings.Nest | None:
    values = _checked("nest", given)
    return _build("nest", given) if values and values.get("enabled", True) else None
