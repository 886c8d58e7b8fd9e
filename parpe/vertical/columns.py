"""Water columns of any depths, with the local modes that each has."""

from functools import cached_property

import numpy as np

from parpe.arrays import Array
from parpe.mesh.interpolation import lagrange
from parpe.vertical.local_modes import LocalModes

_WIDTH = 4  # tabulated depths that a column is interpolated from, by a cubic in ln H


class Columns:
    """`depths` in m has any shape. That shape ends all arrays here, unless they say otherwise."""

    def __init__(self, modes: LocalModes, depths: Array) -> None:
        self.modes, self.depths = modes, depths
        places = np.interp(np.log(depths.ravel()), np.log(modes.depths), range(len(modes.depths)))
        self._first = np.clip(places.astype(int) - 1, 0, len(modes.depths) - _WIDTH)
        self._weights = lagrange(np.arange(_WIDTH, dtype=float), places - self._first).T

    @property
    def stencil(self) -> tuple[Array, Array]:
        """For the columns in a row: the first of the tabulated depths that each takes, and their weights (depth, column)."""
        return self._first, self._weights

    def look_up(self, table: Array) -> Array:
        """Of a table (depth, ...)."""
        by_depth = np.moveaxis(table, 0, -1)
        found = sum(weight * by_depth[..., self._first + offset] for offset, weight in enumerate(self._weights))
        return np.reshape(found, (*table.shape[1:], *self.depths.shape))

    @cached_property
    def _groups(self) -> list[tuple[Array, int, Array]]:
        """The columns that share their tabulated depths, the first of those, and the weights (depth, column, 1)."""
        order = np.argsort(self._first, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(self._first[order])) + 1) if len(order) else []
        return [(group, self._first[group[0]], self._weights[:, group, None]) for group in groups]

    def multiply(self, matrices: Array, values: Array) -> Array:
        """Each column's matrix, from a table (depth, out, in), times its values (in, ·). The matrices are never formed."""
        count, width = matrices.shape[1:]
        flat = np.broadcast_to(values, (width, *self.depths.shape)).reshape(width, self.depths.size).T
        result = np.empty((self.depths.size, count))
        for group, first, weights in self._groups:
            near = matrices[first : first + _WIDTH].swapaxes(1, 2)
            if count < width:
                result[group] = np.sum(weights * (flat[group] @ near), axis=0)
            else:
                result[group] = (weights * flat[group]).swapaxes(0, 1).reshape(len(group), -1) @ near.reshape(-1, count)
        return result.T.reshape(count, *self.depths.shape)

    @cached_property
    def speeds(self) -> Array:
        """c_n in m/s, and 0 for mode 0 and the lid term."""
        speeds = np.exp(self.look_up(self.modes.tables.log_speeds[:, :-1]))
        return np.pad(speeds, [(1, int(self.modes.has_ends)), *[(0, 0)] * self.depths.ndim])

    @cached_property
    def z(self) -> Array:
        """The heights (level, ·) at which `project` wants a field."""
        return self.modes.heights(self.modes.middles.reshape(-1, *[1] * self.depths.ndim), self.depths)

    @cached_property
    def thicknesses(self) -> Array:
        """The shares of the depth that those levels stand for."""
        return self.look_up(self.modes.tables.thicknesses)

    def project(self, field: str, values: Array, modes: slice = slice(None)) -> Array:
        """The amplitudes (mode, ·) of u, v or psi, from its values at `z`."""
        return self.multiply(self.modes.projection[field == "psi"][:, modes], values)

    def shapes(self, field: str, z: Array, modes: slice = slice(None), squares: Array | None = None) -> Array:
        """(mode, level, ·) at heights (level, ·), which count as on the bottom where they lie below it.

        That of phi is the pressure of a unit of the mode's ψ. For psi, `squares` may stand in for N² at those heights.
        The other `Tables` on levels can be asked for by name.
        """
        local, z = self.modes, np.broadcast_to(z, (len(z), *self.depths.shape))
        table = getattr(local.tables, {"v": "u", "psi": "scaled_psi"}.get(field, field))[..., modes]
        places = np.clip(local.stretched(z, self.depths), 0, 1).reshape(len(z), -1, 1) * (table.shape[1] - 1)
        below = np.minimum(places.astype(int), table.shape[1] - 2)
        low, high = (
            sum(weight[:, None] * table[self._first + offset, level] for offset, weight in enumerate(self._weights))
            for level in (below[..., 0], below[..., 0] + 1)
        )
        shapes = np.moveaxis(low + (places - below) * (high - low), -1, 0).reshape(table.shape[2], *z.shape)
        if field != "psi":
            return shapes
        shapes = shapes * (local.squared_frequency(z) if squares is None else squares)
        if local.has_ends:
            shapes += self.shapes("envelope", z, modes) * local.squared_envelope(z)
        return shapes / local.reference_frequency**2

    def layer_squares(self, z: Array) -> Array:
        """The mean of N² over one layer around heights (level, ·). A measured N² is too rough to be sampled at `z`."""
        local = self.modes
        half = 0.5 / local.layers
        middle = np.clip(local.stretched(z, self.depths), half, 1 - half)
        low, high = (local.heights(middle + step, self.depths) for step in (-half, half))
        return (local.buoyancy(high) - local.buoyancy(low)) / (high - low)
