"""Vorticity, divergence and Ertel's potential vorticity, from a run's stored amplitudes.

Slopes are taken at a fixed height: ∂_x Σ a_n U_n = Σ U_n ∂_x a_n + H_x Σ a_n ∂_H U_n. So they need no neighbour on the same
level, and hold down to a sloping bottom. The differences are the scheme's, of sixth order, and lean away from land and sides.
"""

import itertools
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np

from parpe.arrays import DERIVED, Array, U, V
from parpe.case.formula import nearest
from parpe.case.loading import parse_toml
from parpe.case.map_projection import ROTATION
from parpe.errors import InputError
from parpe.mesh.grid import Axis
from parpe.mesh.interpolation import fit, points
from parpe.results import store
from parpe.results.shapes import LevelShapes, stored_amplitudes

_REACH = 3  # nodes
_OFFSETS = np.arange(-_REACH, _REACH + 1)


def names_of(extra: Any, kind: str, is_air: bool) -> list[str]:
    """What a user has asked of a file of this kind."""
    names = [extra] if isinstance(extra, str) else [] if extra is None else extra
    if not isinstance(names, Iterable):
        raise InputError(f'extra must be a list of names, such as ["vorticity"], not {extra!r:.100}')
    names = list(dict.fromkeys(map(str, names)))
    for name in names:
        if name not in DERIVED:
            raise InputError(
                f"there is no extra field {name[:100]}.{nearest(name, DERIVED)} There are {', '.join(DERIVED)}"
            )
        if kind != "fields":
            raise InputError(f"the extra field {name} can be had of main.nc and nest.nc, but not of a run's {kind}")
        if name == "ssh" and is_air:
            raise InputError("the extra field ssh is for the sea; a run of the air has its geopotential_height")
    return names


def attributes_of(name: str, is_air: bool) -> dict[str, str]:
    """CF has no standard name for the sea's divergence, nor for a potential vorticity that is formed with the buoyancy."""
    of_the_air = {"vorticity": "atmosphere_upward_relative_vorticity", "divergence": "divergence_of_wind"}
    of_the_sea = {"vorticity": "ocean_relative_vorticity", "ssh": "sea_surface_height_above_geoid"}
    units, meaning = {
        "vorticity": ("s-1", "relative vorticity, v_x - u_y"),
        "divergence": ("s-1", "horizontal divergence, u_x + v_y"),
        "potential_vorticity": ("s-3", "Ertel's potential vorticity, of the whole buoyancy"),
        "ssh": ("m", "height of the sea that the pressure on the lid stands for"),
    }[name]
    standard_name = (of_the_air if is_air else of_the_sea).get(name)
    return {"units": units, "long_name": meaning} | ({"standard_name": standard_name} if standard_name else {})


@cache
def _weights() -> Array:
    """(offset, nodes at sea before, and after) of a difference on a spacing of 1."""
    weights = np.zeros((len(_OFFSETS), _REACH + 1, _REACH + 1))
    for before, after in itertools.product(range(_REACH + 1), repeat=2):
        reach = max(min(before, after), 2)  # wider ones that lean would amplify the noise at a coast
        used = np.arange(-min(before, reach), min(after, reach) + 1)
        if len(used) > 1:
            found = fit(points(1.0 * used), points(np.zeros(1)), len(used), derivative=True)
            weights[used + _REACH, before, after] = found.values[0]
    return weights


class Derived:
    """Of an open main.nc or nest.nc."""

    def __init__(self, file: Any, shapes: LevelShapes) -> None:
        found, self._shapes, nodes = store.attributes(file), shapes, (file["x"][:], file["y"][:])
        case = parse_toml(found["case"], "the run's case")
        # A nest goes round a period only if it spans it.
        self._axes = [
            Axis(
                len(each) - 1,
                case["boundary"].get(side) == "periodic" and np.isclose(np.ptp(each), case["domain"][length]),
            )
            for each, side, length in zip(nodes, ("west", "south"), ("length_x", "length_y"))
        ]
        self._spacings = [np.ptp(each) / (len(each) - 1) for each in nodes]
        self._is_sea = file["land"][:] == 0 if "land" in file else np.full((len(nodes[V]), len(nodes[U])), True)
        self._depths = file["bottom"][:] if "bottom" in file else None
        on_the_plane = found["coriolis"] + found.get("beta", 0.0) * nodes[V][:, None]
        rotation = 2 * ROTATION * np.sin(np.radians(file["lat"][:])) if "lat" in file else on_the_plane
        self._rotation = np.broadcast_to(rotation, self._is_sea.shape)
        self._squares = np.interp(shapes.levels, file["z"][:], file["buoyancy_frequency"][:] ** 2)

    @cached_property
    def _nodes_at_sea(self) -> Array:
        """(x and y, before and after, row, column): how many of a node's neighbours in a line are, up to the reach."""
        counts = np.zeros((2, 2, *self._is_sea.shape), np.int8)
        for (number, axis), (end, step) in itertools.product(enumerate(self._axes), enumerate((-1, 1))):
            goes_on, places = self._is_sea, np.arange(axis.cells + 1)
            for others in (places + step * distance for distance in range(1, _REACH + 1)):
                exists = axis.periodic | (axis.within(others) == others)
                goes_on = (
                    goes_on & self._is_sea.take(axis.within(others), 1 - number) & exists.reshape(-1, *[1] * number)
                )
                counts[number, end] += goes_on
        return counts

    def _slope(self, values: Array, corner: tuple[int, int], places: tuple[Array, ...], along: int) -> Array:
        """At these rows and columns, of values (..., rows, columns) that begin at the `corner`."""
        before, after = self._nodes_at_sea[along][(..., *np.ix_(*places))]
        result = np.zeros((*values.shape[:-2], *before.shape))
        for offset, weights in zip(_OFFSETS, _weights()):
            others = list(places)
            others[1 - along] = self._axes[along].within(places[1 - along] + offset)
            result += (
                weights[before, after] * values[(..., *np.ix_(*(each - first for each, first in zip(others, corner))))]
            )
        return result / self._spacings[along]

    def evaluate(self, name: str, file: Any, records: Array, levels: Array, places: tuple[Array, ...]) -> Array:
        """(record, level, row, column)."""
        reached = [
            np.r_[each, axis.within(np.add.outer(each, _OFFSETS)).ravel()]
            for each, axis in zip(places, self._axes[::-1])
        ]
        box = tuple(slice(each.min(), each.max() + 1) for each in reached)
        corner, picked = (
            (box[0].start, box[1].start),
            (..., *np.ix_(*(each - part.start for each, part in zip(places, box)))),
        )
        fields = ("u", "v", "psi") if name == "potential_vorticity" else ("u", "v")
        amplitudes = {field: stored_amplitudes(file, field, records, box) for field in fields}

        def slope(field: str, along: int) -> Array:
            result = self._shapes.summed(field, self._slope(amplitudes[field], corner, places, along), levels, places)
            if self._depths is not None:
                on_slope = amplitudes[field][picked] * self._slope(self._depths, (0, 0), places, along)
                result += self._shapes.summed(field, on_slope, levels, places, "H")
            return result

        if name == "divergence":
            return slope("u", U) + slope("v", V)
        vorticity = slope("v", U) - slope("u", V)
        if name == "vorticity":
            return vorticity
        u_z, v_z, psi_z = (
            self._shapes.summed(field, amplitudes[field][picked], levels, places, "z") for field in fields
        )
        upright = (self._rotation[np.ix_(*places)] + vorticity) * (self._squares[levels, None, None] + psi_z)
        return upright - v_z * slope("psi", U) + u_z * slope("psi", V)
