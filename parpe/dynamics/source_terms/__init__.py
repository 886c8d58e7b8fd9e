"""Further terms of the equations, one file each. The equations as shipped have none.

A file here defines `make(setup)`, which returns a `SourceTerm`, or None where the case does not ask for it.
docs/examples/drag.py is such a file.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from typing import Any

from parpe.arrays import Array

# From the time and my modes' amplitudes (mode, 3, rows with halos, nx + 1) to their tendency, in the same shape.
# The tendency's halos are ignored, and so is mode 0's ψ.
SourceTerm = Callable[[float, Array], Array]


def source_terms(setup: Any) -> list[SourceTerm]:
    made = (import_module(f"{__name__}.{module.name}").make(setup) for module in pkgutil.iter_modules(__path__))
    return [term for term in made if term]
