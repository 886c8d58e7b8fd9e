"""From the tables as they were written to checked settings."""

import dataclasses
import re
import reprlib
from collections.abc import Mapping
from typing import Any

from parpe.case import settings
from parpe.case.formula import nearest
from parpe.case.kinds import Kind
from parpe.case.numbers import Numbers
from parpe.errors import InputError

Table = Mapping[str, Any]


def homes(key: str) -> list[str]:
    """The tables that have such a setting."""
    return [f"[{name}]" for name, table in settings.LISTED.items() if key in table.__dataclass_fields__]


def as_table(name: str, table: Any) -> dict[str, Any]:
    known = ["parameters", "tracers", *settings.TABLES]
    if name not in known:
        if places := homes(name):
            raise InputError(f"{name} stands outside any table; it belongs under {' or '.join(places)}")
        raise InputError(f"unknown table [{name}].{nearest(name, known)} The tables are {', '.join(known)}")
    if isinstance(table, tuple(settings.TABLES.values())):
        table = vars(table)
    if not isinstance(table, Mapping):
        raise InputError(f"{name} must be a table of settings, written [{name}], not {reprlib.repr(table)}")
    return {str(key): value for key, value in table.items() if value is not None}


def convert(setting: str, kind: Kind, value: Any) -> Any:
    converted = kind.convert(value)
    if converted is None:
        quoted = isinstance(value, str) and re.fullmatch(r"[-+]?\.?\d[\d._eE+-]*|true|false|\[.*\]", value.strip())
        hint = " (write it without quotes)" if quoted else ""
        raise InputError(f"{setting} must be {kind.wanted}, not {reprlib.repr(value)}{hint}")
    return converted


def checked(name: str, declaration: Any, given: Table, numbers: Numbers) -> dict[str, Any]:
    """The given settings of the table `name`, whose `declaration` is a class of `settings`, in their plain forms."""
    declared, values = declaration.__dataclass_fields__, {}
    for key, value in given.items():
        if key not in declared:
            hint = (
                f" It belongs under {' or '.join(places)}." if (places := homes(key)) else nearest(str(key), declared)
            )
            raise InputError(f"unknown setting {name}.{str(key)[:100]}.{hint} [{name}] takes {', '.join(declared)}")
        setting, facts = f"{name}.{key}", declared[key].metadata
        is_formula = facts["kind"].is_numeric and not (isinstance(value, str) and value.lstrip().startswith("["))
        values[key] = convert(setting, facts["kind"], numbers(value, setting, facts["unit"]) if is_formula else value)
    return values


def build(name: str, declaration: Any, given: Table, numbers: Numbers) -> Any:
    values = checked(name, declaration, given, numbers)
    for declared in dataclasses.fields(declaration):
        if declared.name not in values and declared.default is dataclasses.MISSING:
            raise InputError(f"{name}.{declared.name} is missing: {declared.metadata['meaning']}")
    return declaration(**values)
