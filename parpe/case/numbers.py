"""Settings that are numbers, but are given as formulas in the parameters."""

import math
from collections.abc import Mapping
from typing import Any

from parpe.case.durations import in_seconds, is_duration
from parpe.case.fields import COORDINATES
from parpe.case.formula import FREQUENCY, MAX_LENGTH, MODE_FUNCTIONS, Formula
from parpe.case.kinds import MAX_POINTS
from parpe.errors import InputError

# The settings that formulas know by name, with their tables.
KNOWN_SETTINGS = {
    "length_x": "domain", "length_y": "domain", "depth": "domain", "coriolis": "physics", "beta": "physics",
}  # fmt: skip


class Numbers:
    """Works each name out when it is first needed, so the tables may come in any order. `used` gathers those names."""

    def __init__(self, parameters: Mapping[str, float | str], tables: Mapping[str, Mapping[str, Any]]) -> None:
        self._definitions: dict[str, tuple[str, Any]] = {
            **{name: (f"{table}.{name}", tables.get(table, {}).get(name)) for name, table in KNOWN_SETTINGS.items()},
            **{name: (f"parameters.{name}", value) for name, value in parameters.items()},
        }
        self._values, self._pending = {"pi": math.pi}, list[str]()
        self.used = set[str]()

    def define(self, values: Mapping[str, float]) -> None:
        """Gives those of the known settings that were worked out instead of written. A parameter still hides one."""
        for name, (setting, _) in self._definitions.items():
            if name in values and not setting.startswith("parameters"):
                self._values[name] = values[name]

    def __call__(self, value: Any, setting: str, unit: str, nesting: int = 2) -> Any:
        """A number in place of a formula, also within pairs. Anything else is left for its kind to judge."""
        if nesting and isinstance(value, list | tuple) and len(value) <= MAX_POINTS:
            return [self(each, setting, unit, nesting - 1) for each in value]
        if nesting and isinstance(value, Mapping) and len(value) <= MAX_POINTS:
            return {name: self(each, setting, unit, nesting - 1) for name, each in value.items()}
        if not isinstance(value, str):
            return value
        text = value if len(value) > MAX_LENGTH else " ".join(value.split())
        if unit != "s" and is_duration(text[:100]):
            raise InputError(f"{setting} is no time" + f', but a rate: write "1 / ({text})"' * (unit == "1/s"))
        if unit == "s" and len(text) <= MAX_LENGTH:
            text = in_seconds(text, setting, is_time=True)
        try:
            number = self._evaluate(text, setting)
        except InputError as error:
            raise InputError(
                f"{error}" + '. A time is in seconds, or has a unit as "30 days" has' * (unit == "s")
            ) from None
        # A count such as length_x / spacing may miss its whole number by round-off.
        is_whole = not unit and math.isfinite(number) and math.isclose(number, round(number), rel_tol=1e-12)
        return float(round(number)) if is_whole else number

    def _evaluate(self, text: str, setting: str) -> float:
        if setting in self._pending:
            raise InputError(f"{setting} depends on itself: {' needs '.join([*self._pending, setting])}")
        self._pending.append(setting)
        formula = Formula(text, setting, ["pi", *self._definitions, *COORDINATES])
        if unknown := formula.names & {*COORDINATES, *MODE_FUNCTIONS, FREQUENCY}:
            through = f", as {setting} does" * (len(self._pending) > 1)
            raise InputError(f"{self._pending[0]} is one number, and cannot use {min(unknown)}{through}")
        number = float(formula({name: self._value_of(name) for name in sorted(formula.names)}))
        self._pending.pop()
        return number

    def _value_of(self, name: str) -> float:
        if name not in self._values:
            setting, value = self._definitions[name]
            if value is None and setting.startswith("domain"):
                raise InputError(f"{setting} is missing, and {self._pending[0]} needs it")
            if not isinstance(value, str | int | float | None) and not hasattr(value, "__float__"):
                raise InputError(f"{setting} must be a number")
            self.used.add(name)
            self._values[name] = self._evaluate(value if isinstance(value, str) else str(value or 0), setting)
        return self._values[name]
