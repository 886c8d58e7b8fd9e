"""The modes of a stored run, and fields on levels as sums over them."""

from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.results import store
from parpe.results.snapshots import BOTTOM_TERM, LID_TERM
from parpe.vertical.columns import Columns
from parpe.vertical.end_terms import ModesWithEnds
from parpe.vertical.local_modes import LocalModes
from parpe.vertical.modes import Modes, Shapes, TabulatedModes, UniformModes
from parpe.vertical.stretching import Stretching

VALUES_AT_ONCE = 2_000_000
_NUDGE_IN_Z, _NUDGE_IN_DEPTH = 1e-3, 1e-4  # of the depth, over which a shape's derivatives are taken


def stored_modes(file: Any) -> Modes:
    """Of an open main.nc, nest.nc or points.nc. Over relief, those of the greatest depth."""
    found = store.attributes(file)
    if found["stratification"] == UniformModes.KIND:
        return UniformModes(found["depth"], found["reference_frequency"], len(file["speed"]) - 1)
    shapes = Shapes(*(file[f"shape_{name}"][:] for name in Shapes._fields))
    return TabulatedModes(
        file["z"][:], file["buoyancy_frequency"][:], found["reference_frequency"], file["speed"][1:], shapes
    )


def stored_shapes(file: Any, levels: Array) -> dict[str, Array]:
    """For each field, what a unit of each mode's amplitude adds on these levels of a flat sea, as (mode, level)."""
    modes = stored_modes(file)
    # The stored shapes of a uniform N lie too far apart, so the end terms' are found again.
    of_psi = ModesWithEnds(modes) if LID_TERM in file else modes
    shapes = {name: modes.shape(name, levels) for name in ("u", "v", "w")}
    return shapes | {"psi": of_psi.shape("psi", levels), "phi": of_psi.pressures(levels)}


def stored_amplitudes(file: Any, name: str, records: Array, places: tuple[slice, ...]) -> Array:
    """(record, component, ·) of u, v, w or psi. ψ's end terms take the places that they have in `Modes`."""
    amplitudes = file[name][(records, slice(None), *places)]
    if name == "psi" and BOTTOM_TERM in file:
        amplitudes[:, 0] = file[BOTTOM_TERM][(records, *places)]
    if name == "psi" and LID_TERM in file:
        return np.concatenate([amplitudes, file[LID_TERM][(records, *places)][:, None]], axis=1)
    return amplitudes


def stored_local_modes(file: Any) -> LocalModes:
    """Over relief. The modes of each depth are found again from the stored N, when they are first needed."""
    found, column = store.attributes(file), (file["z"][:], file["buoyancy_frequency"][:])
    return LocalModes(*column, found["reference_frequency"], len(file["speed"]), found["shallowest"], LID_TERM in file)


def stored_stretching(file: Any) -> Stretching:
    """Of the tracers' levels."""
    return Stretching(file["z"][:], file["buoyancy_frequency"][:])


def shapes_on(file: Any, levels: Array) -> "LevelShapes":
    return _LocalShapes(file, levels) if "bottom" in file else _FlatShapes(file, levels)


def _around(z: Array, depths: Any) -> tuple[Array, Array]:
    """Heights just below and above, within the water."""
    z = np.maximum(z, -depths)
    return np.maximum(z - _NUDGE_IN_Z * depths, -depths), np.minimum(z + _NUDGE_IN_Z * depths, 0.0)


class _FlatShapes:
    def __init__(self, file: Any, levels: Array) -> None:
        below, above = _around(levels, store.attributes(file)["depth"])
        self.levels, found = levels, stored_shapes(file, np.concatenate([levels, below, above]))
        self._weights = dict[tuple[str, str], Array]()
        for name, (here, lower, upper) in ((name, np.split(each, 3, axis=1)) for name, each in found.items()):
            self._weights |= {(name, ""): here, (name, "z"): (upper - lower) / (above - below)}

    def summed(self, name: str, amplitudes: Array, levels: Array, places: tuple[Array, ...], along: str = "") -> Array:
        """(time, level, ·) from amplitudes (time, mode, ·) at these places of the file.

        With `along`, it takes the shapes' derivatives in "z"; or over relief in "H", the depth, at a fixed height.
        """
        return np.moveaxis(np.tensordot(self._weights[name, along][:, levels].T, amplitudes, (1, 1)), 0, 1)


class _LocalShapes:
    def __init__(self, file: Any, levels: Array) -> None:
        self.levels, self._depths, self._modes = levels, file["bottom"][:], stored_local_modes(file)

    def summed(self, name: str, amplitudes: Array, levels: Array, places: tuple[Array, ...], along: str = "") -> Array:
        depths, z = self._depths[np.ix_(*places)].ravel(), self.levels[levels, None]
        flat, result = amplitudes.reshape(*amplitudes.shape[:2], -1), np.empty((len(amplitudes), len(z), len(depths)))
        size = max(VALUES_AT_ONCE // (len(z) * self._modes.count), 1)
        for chunk in (slice(first, first + size) for first in range(0, len(depths), size)):
            shapes = self._shapes(name, z, depths[chunk], along)[: amplitudes.shape[1]]
            result[..., chunk] = np.einsum("tnp,nzp->tzp", flat[..., chunk], shapes)
        result[:, z < -depths * (1 + 1e-9)] = np.nan
        return result.reshape(*result.shape[:2], *amplitudes.shape[2:])

    def _shapes(self, name: str, z: Array, depths: Array, along: str) -> Array:
        local = self._modes
        if along == "z":
            columns, (below, above) = Columns(local, depths), _around(z, depths)
            return (columns.shapes(name, above) - columns.shapes(name, below)) / (above - below)
        if along == "H":
            deeper = np.minimum(depths * (1 + _NUDGE_IN_DEPTH), local.depth)
            shallower = deeper / (1 + _NUDGE_IN_DEPTH)
            one, two = (Columns(local, each).shapes(name, np.maximum(z, -shallower)) for each in (shallower, deeper))
            return (two - one) / (deeper - shallower)
        return Columns(local, depths).shapes(name, z)


LevelShapes = _FlatShapes | _LocalShapes
