"""Terms that users drop into this folder, one file each. parpe itself has none here.

A file here defines `make(setup)`, which returns a `SourceTerm`, or None where the case does not ask for it.
docs/architecture.md shows such a file, and how to make a process of it.
"""

import copy
import inspect
import pkgutil
import re
from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

from parpe.arrays import Array
from parpe.dynamics.problem import Problem
from parpe.errors import InputError
from parpe.mesh.tile import Tile

# From the time and my modes' amplitudes (mode, 3, rows with halos, nx + 1) to their tendency, in the same shape.
# The tendency's halos are ignored, and so is mode 0's ψ.
SourceTerm = Callable[[float, Array], Array]


def _modules() -> list[ModuleType]:
    return [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]


def source_terms(problem: Problem, more: Mapping[str, Any]) -> list[SourceTerm]:
    """A file's `setup` holds the `grid`, the `layout`, the coefficients of the `equations`, and `more`."""
    if not (modules := _modules()):
        return []
    # A file knows nothing of the end terms.
    background = problem.background.without_ends()
    layout = copy.copy(problem.layout)
    layout.extend_to(background.modes.count)
    equations = SimpleNamespace(
        **problem.equations._replace(background=background.coefficients)._asdict(), **background.coefficients._asdict(),
        **background.modes.coupling._asdict(), damping=problem.damping, uniform=background.is_uniform,
    )  # fmt: skip
    setup = SimpleNamespace(grid=_GridAndTile(problem.window.tile), layout=layout, equations=equations, **more)
    terms = [term for module in modules if (term := module.make(setup))]
    if terms and problem.background.basis.local:
        raise InputError("relief and the files in parpe/dynamics/source_terms cannot go together")
    return terms


class _GridAndTile:
    """A file knows the two as one."""

    floor = None  # the bathymetry, by the name that such files know

    def __init__(self, tile: Tile) -> None:
        self._tile = tile

    def __getattr__(self, name: str) -> Any:
        return getattr(self._tile if hasattr(self._tile, name) else self._tile.grid, name)


def are_present() -> bool:
    return bool(_modules())


def may_use(parameter: str) -> bool:
    """Whether any file here holds this parameter's name in quotes."""
    return any(re.search(f"[\"']{parameter}[\"']", inspect.getsource(module)) for module in _modules())
