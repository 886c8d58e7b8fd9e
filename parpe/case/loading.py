"""From a TOML file or an example's name to a Case."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from parpe.case.case import Case, resolved
from parpe.case.combinations import FILE_SETTINGS, PROFILE_SETTINGS
from parpe.case.formula import nearest
from parpe.case.kinds import BUILT_IN_PROFILE, MAX_FILES, as_path, names_netcdf
from parpe.case.text import read_text
from parpe.errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_CASE_BYTES = 1_000_000
PATH_KEYS = ("file", "profile", "relief", "atlas")
# Overriding a setting drops what the file gives in its place.
_DISPLACES = {
    "longitude": ["x"], "latitude": ["y"], "x": ["longitude"], "y": ["latitude"],
    "profile": ["buoyancy_frequency"], "buoyancy_frequency": ["profile", *PROFILE_SETTINGS],
    "file": ["u", "v", "psi", "wave", "positions"], "positions": ["file"],
    "bottom": ["relief"], "relief": ["bottom"], "period": ["constituents"], "constituents": ["period"],
    "atlas": ["transport", "phase"], "transport": ["atlas"],
    **{field: ["file", *FILE_SETTINGS] for field in ("u", "v", "psi")},
}  # fmt: skip
_ADDING = ("parameters", "forcing", "tracers")  # the tables in which nothing displaces anything


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted((Path(__file__).parents[1] / "cases").glob("*.toml"))}


def load_case(source: Case | str | os.PathLike[str] = "paper", overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case from a TOML file, or an example by its name, or copy a Case.

    `overrides` changes settings, as in {"domain.nx": 200}; None restores a setting's default.
    Paths in the file are relative to it; those in `overrides` are relative to the working folder.
    """
    if not (overrides is None or (isinstance(overrides, Mapping) and all(isinstance(each, str) for each in overrides))):
        raise InputError(f'overrides must be a dict such as {{"domain.nx": 200}}, not {overrides!r:.200}')
    if isinstance(source, Case):
        name, tables = resolved(source).name, resolved(source).as_written()
    elif isinstance(source, Mapping):
        raise InputError("a dict of tables is no case yet; make it one with parpe.Case(**tables)")
    else:
        path = _find(source)
        name, tables = path.stem, _read_tables(path)
    _override(tables, overrides or {})
    case = Case(**tables)
    resolved(case).name = name
    return case


def _read_tables(path: Path) -> dict[str, Any]:
    tables = parse_toml(read_text(path, MAX_CASE_BYTES), str(path))
    with_paths = [
        tables.get(name, {}) for name in ("domain", "physics", "initial", "boundary", "forcing", "tide", "floats")
    ]
    for tracer in _inner_tables(tables.get("tracers")):
        tracer |= {part: {"file": value} for part, value in tracer.items() if names_netcdf(value)}
        with_paths += _inner_tables(tracer)
    for table in with_paths:
        for key in PATH_KEYS if isinstance(table, dict) else ():
            if isinstance(named := table.get(key), list):
                table[key] = [_beside(path, each) for each in named[: MAX_FILES + 1]]
            elif named is not None:
                table[key] = _beside(path, named)
    return tables


def _inner_tables(table: Any) -> list[dict[str, Any]]:
    return [each for each in table.values() if isinstance(each, dict)] if isinstance(table, dict) else []


def _override(tables: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    for setting, value in overrides.items():
        table, _, key = setting.partition(".")
        if not key or not isinstance(tables.setdefault(table, {}), dict):
            raise InputError(f"cannot set {setting!r}: name a setting as TABLE.KEY, such as domain.nx")
        for other in _DISPLACES.get(key, ()) if value is not None and table not in _ADDING else ():
            if f"{table}.{other}" not in overrides:
                tables[table].pop(other, None)
        key, _, entry = key.partition(".")
        if entry:  # one of the names in `variables` or `points`, or a key of `wave` or of a tracer
            current = tables[table].get(key)
            entries = (current if isinstance(current, dict) else {}) | {
                entry: value or "" if key == "variables" else value
            }
            value = {name: each for name, each in entries.items() if each is not None}
        tables[table][key] = value


def _beside(case_file: Path, name: Any) -> Any:
    """A path from a case file, which may have been written on Windows. What is no path is left for Case to refuse."""
    if not isinstance(name, str) or not name.strip() or name == BUILT_IN_PROFILE:
        return name
    path = os.path.join(case_file.parent, os.path.expanduser(name))
    return path if os.path.exists(path) else path.replace("\\", "/")


def parse_override(text: str) -> tuple[str, Any]:
    """Split TABLE.KEY=VALUE. The shell has eaten a string's quotes, so what is not TOML is a string."""
    setting, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set takes TABLE.KEY=VALUE, not {text!r}")
    for spelling in (value, value.lower(), f"[{value}]" * ("," in value)):
        try:
            return setting, tomllib.loads(f"value = {spelling}")["value"]
        except (ValueError, RecursionError):
            continue
    if setting.endswith((".file", ".atlas")) and re.fullmatch(r"\[.*\]|.*,.*", value) and not os.path.exists(value):
        return setting, [name.strip() for name in value.strip("[]").split(",")]
    try:
        return setting, float(value)
    except ValueError:
        return setting, value or None


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{origin}: its brackets nest too deeply") from None
    except ValueError as error:
        lines = text.split("\n")
        place = re.search(r"at line (\d+)", str(error))
        number = int(place[1]) if place else len(text.rstrip().split("\n"))
        line, reason = lines[number - 1].strip(), str(error).partition(" (at ")[0]
        raise InputError(f"{origin}, line {number}: {reason} in `{line[:120]}`. {_mend(line, reason)}") from None


def _mend(line: str, reason: str) -> str:
    value = line.partition("=")[2].partition("#")[0].strip()
    if "overwrite" in reason or "twice" in reason:
        return "Give each table and each setting once"
    if re.search("[“”‘’]", line):
        return 'Use plain quotes (")'
    if "\\" in value:
        return "Write a path with / or between single quotes"
    if value.lower() in ("true", "false", "yes", "no"):
        return "Write true or false, in lower case"
    if re.fullmatch(r"[-+−]?[\d.,][\d., ]*([eEdD][-+]?\d+)?\s*[a-zA-Z/]*;?", value):
        return (
            "Write a number as 0.5, 1000 or 1e-4, in SI units, with no comma or blank. A time with a unit needs quotes"
        )
    return 'Write key = value under a [table], with formulas, words and paths in quotes (")'


def _find(source: str | os.PathLike[str]) -> Path:
    path, known = as_path(source, "the case"), examples()
    if os.path.exists(path) and not path.is_dir():
        return path
    if str(source) in known:
        return known[str(source)]
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a case file, such as {path / 'case.toml'}")
    raise InputError(f"no case file or example named {source}.{nearest(path.stem, known)} Examples: {', '.join(known)}")
