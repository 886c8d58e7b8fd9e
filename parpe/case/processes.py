"""The processes that a user adds to a case: what they must have, and what a stored case keeps of them."""

import inspect
import re
from collections.abc import Sequence
from typing import Any, Protocol

from parpe.errors import InputError

MAX_PROCESSES = 50
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
_TAKEN = re.compile(r"energy|residual|divergence|dissipation|conversion|flux_.*|.*_l2|.*_linf")  # in series.nc


class Process(Protocol):
    """A further term of the equations. See docs/processes.md."""

    name: str

    def tendency(self, flow: Any) -> tuple[Any, Any, Any]:
        """What it adds to u_t, v_t and ψ_t, given a `dynamics.processes.Flow`."""

    def fastest_rate(self, modes: Any) -> float:
        """In 1/s, given the `dynamics.processes.VerticalModes`."""


def check_processes(processes: Sequence[Any]) -> None:
    names = set()
    for process in processes:
        if isinstance(process, str):
            raise InputError(
                "physics.processes takes Python objects, which a file cannot hold; give the case in Python"
            )
        if inspect.isclass(process):
            raise InputError(f"physics.processes holds the class {process.__name__}; write {process.__name__}()")
        name = getattr(process, "name", None)
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InputError(
                f"each of physics.processes needs a `name` of up to 40 letters, digits and _, not {name!r:.100}"
            )
        if name in names or _TAKEN.fullmatch(name):
            raise InputError(f"physics.processes: the name {name} is taken in series.nc; choose another")
        for method in ("tendency(flow)", "fastest_rate(modes)"):
            if not callable(getattr(process, method.partition("(")[0], None)):
                raise InputError(f"the process {name} needs a method {method}")
        names.add(name)


def stored_name(process: Process) -> str:
    return f"<Python process {process.name}>"
