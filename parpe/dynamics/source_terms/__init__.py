"""Further terms of the equations, one file each. The equations as shipped have none.

A file here defines `make(setup)`, which returns a `SourceTerm`, or None where the case does not ask for it.
docs/examples/drag.py is such a file.
"""

import inspect
import pkgutil
import re
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from parpe.arrays import Array

# From the time and my modes' amplitudes (mode, 3, rows with halos, nx + 1) to their tendency, in the same shape.
# The tendency's halos are ignored, and so is mode 0's ψ.
SourceTerm = Callable[[float, Array], Array]


def _modules() -> list[ModuleType]:
    return [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]


def source_terms(setup: Any) -> list[SourceTerm]:
    return [term for module in _modules() if (term := module.make(setup))]


def may_use(parameter: str) -> bool:
    """Whether any file here holds this parameter's name in quotes."""
    return any(re.search(f"[\"']{parameter}[\"']", inspect.getsource(module)) for module in _modules())
