"""A case as users hold it: settings that they can read, but not change."""

import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from parpe.case import settings
from parpe.case.digest import digest
from parpe.case.resolved import ResolvedCase
from parpe.case.tables import Table
from parpe.display import Summary


class Case:
    """The settings of one run. Each argument is a table of a case file, as a dict.

    Where a file has a formula, a Python function of NumPy arrays may stand: f(x, y, z) in `initial`,
    f(x, y, z, t) in `boundary` and `forcing`, f(x, y, t) for a stress, f(x, y) for land and the bottom, and f(z) for N.
    A tracer's `initial` is f(x, y, z), and its other settings are f(x, y, z, t).
    Settings are read as attributes, such as `case.domain.nx`.
    They cannot be set; `load_case(case, {"domain.nx": 200})` gives a changed copy.

        Case(domain=dict(length_x=400e3, length_y=400e3, depth=10e3, nx=100, ny=100),
             physics=dict(buoyancy_frequency=0.01), time=dict(end=4000),
             initial=dict(psi=lambda x, y, z: ...))
    """

    domain: settings.Domain
    physics: settings.Physics
    time: settings.Time
    numerics: settings.Numerics
    initial: settings.Initial
    boundary: settings.Boundary
    forcing: settings.Forcing
    mixing: settings.Mixing
    output: settings.Output
    tide: settings.Tide | None
    floats: settings.Floats | None
    nest: settings.Nest | None
    _resolved: ResolvedCase

    def __init__(self, **tables: Table | None) -> None:
        whole = ResolvedCase(tables)
        vars(self).update({name: getattr(whole, name) for name in settings.TABLES}, _resolved=whole)

    @property
    def parameters(self) -> Mapping[str, float | str]:
        """The names that the formulas may use."""
        return MappingProxyType(self._resolved.parameters)

    @property
    def tracers(self) -> Mapping[str, settings.Tracer]:
        """By their names."""
        return MappingProxyType(self._resolved.tracers)

    def __setattr__(self, name: str, value: Any) -> None:
        # What follows from the settings is worked out once, so a change would be stored but not run.
        settings.refuse_change(self, name, value)

    def __str__(self) -> str:
        """The case as a TOML file, with the defaults filled in and each number worked out."""
        return str(self._resolved)

    def __repr__(self) -> str:
        return self._in_words().as_text()

    def _repr_html_(self) -> str:
        return self._in_words().as_html()

    def _in_words(self) -> Summary:
        name = self._resolved.name
        title = "A parpe case" if name == "case" else f"The parpe case {name}"
        return Summary(f"{title}; print() shows all of its settings", digest(self._resolved.as_stored()))


Case.__doc__ = f"{inspect.getdoc(Case)}\n\n{settings.listing()}"


def resolved(case: Case) -> ResolvedCase:
    return case._resolved
