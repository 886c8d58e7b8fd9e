"""The inviscid primitive equations in a box with open sides, solved mode by mode.

case = parpe.load_case("paper")        # an example's name or a TOML file; or parpe.Case(...)
parpe.simulate(case, out="paper")      # collective under MPI
data = parpe.open_run("paper/main.nc", z=[-2500.0])

help(parpe.Case) lists the settings. Reports and exports are made by the command `parpe`. Only the names in
`__all__` are public; the modules inside the package may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from parpe._version import __version__
from parpe.errors import BlowUpError, InputError, ParpeError

if TYPE_CHECKING:
    from parpe.case.case import Case
    from parpe.case.loading import load_case
    from parpe.host import transparent_values
    from parpe.results.reader import open_run
    from parpe.simulation import simulate

__all__ = [
    "BlowUpError",
    "Case",
    "InputError",
    "ParpeError",
    "__version__",
    "load_case",
    "open_run",
    "simulate",
    "transparent_values",
]

# Imported on first use: reading a result must not start MPI, nor a run import xarray.
_HOMES = {
    "Case": "case.case",
    "load_case": "case.loading",
    "open_run": "results.reader",
    "simulate": "simulation",
    "transparent_values": "host",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'parpe' has no attribute {name!r}")
    return getattr(import_module(f"parpe.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
