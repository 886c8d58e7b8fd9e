"""Further terms of the equations, one file each. The equations as shipped have none.

A file here defines `make(setup)`, which returns a `SourceTerm`, or None where the case does not ask for it.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from typing import Any

from parpe.arrays import Array

# (time, fields, h, out, forcing): from `fields`, add h times the tendency to this rank's modes n ≥ 1 in `out`,
# and mode 0's tendency of u and v to `forcing`. The arrays are as in `State`; `forcing` is empty without mode 0.
SourceTerm = Callable[[float, Array, float, Array, Array], None]


def source_terms(setup: Any) -> list[SourceTerm]:
    made = (import_module(f"{__name__}.{module.name}").make(setup) for module in pkgutil.iter_modules(__path__))
    return [term for term in made if term]
