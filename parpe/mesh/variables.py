"""The variables of a run's state. Halos, the Allgather, checkpoints and results follow from this one list."""

from collections.abc import Mapping
from typing import NamedTuple

from parpe.arrays import MEANINGS, PROGNOSTIC, UNITS
from parpe.parallel.layout import divide

TRACER = "tracer_"  # begins a tracer's name in parpe's own files, where the user's name alone might be taken


class Variable(NamedTuple):
    """It has `length` components at each node: its amplitudes in the modes, or a tracer's values on its levels."""

    name: str
    units: str
    meaning: str
    length: int


def declare(mode_count: int, psi_components: int, tracers: Mapping[str, str], levels: int) -> list[Variable]:
    """u, v and ψ come first. `tracers` has their units by their names."""
    lengths = mode_count, mode_count, psi_components
    modal = [Variable(name, UNITS[name], MEANINGS[name], length) for name, length in zip(PROGNOSTIC, lengths)]
    return modal + [Variable(TRACER + name, units, f"the tracer {name}", levels) for name, units in tracers.items()]


class Declaration:
    """Where the variables lie, and which of so many mode `groups` steps which.

    u, v and ψ lie together in `State.fields`, as the kernels need them, each filled up with zeros to the `length` of the
    longest. The `tracers` take no part in a step's stages, so they lie apart. Each group holds some of them whole.
    """

    def __init__(self, variables: list[Variable], groups: int) -> None:
        modal = len(PROGNOSTIC)
        self.length, self.tracers = max(each.length for each in variables[:modal]), variables[modal:]
        self.tracers_by_group = divide(len(self.tracers), groups)
