"""What the profiles of the sea and of the air have in common: their levels, and how to speak of them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.errors import InputError
from parpe.remarks import Remarks
from parpe.vertical import recipes

GRAVITY = 9.80665


class Levels(NamedTuple):
    """Values at rising z, in m: from the lid if `from_lid`, and else from the lowest level."""

    z: Array
    values: Array
    from_lid: bool


class Measured:
    """`columns` maps roles to values in SI units, but for °C, mS/cm, and pressures in dbar or hPa.

    NaN marks what is missing. `roles` are those that give the stratification, the vertical coordinate first.
    """

    def __init__(self, columns: Mapping[str, Array], origin: str, remarks: Remarks) -> None:
        self.columns, self.origin, self.remarks = columns, origin, remarks
        self.roles = recipes.needed(columns)
        self.coordinate, *self.recipe = self.roles
        self.latitude, self.longitude = self._typical("latitude", 90), self._typical("longitude", 360)

    def _typical(self, role: str, largest: float) -> float | None:
        values = self.columns.get(role, np.zeros(0))
        valid = np.sort(values[np.abs(values) <= largest])
        return float(valid[len(valid) // 2]) if len(valid) else None

    def refuse(self, reason: str) -> InputError:
        return InputError(f"{self.origin}: {reason}")

    def complete(self, *columns: Array) -> Array:
        """(column, row), of the rows that lack nothing."""
        table = np.array(columns)[:, np.isfinite(columns).all(axis=0)]
        if (count := len(np.unique(table[0]))) < 2:
            raise self.refuse(
                f"it has {count} levels with good values of {self.coordinate} and {' and '.join(self.recipe)}"
            )
        return table

    def merged(self, table: Array) -> Array:
        """The rows in rising order of the first column, with repeated levels averaged."""
        table = self.complete(*table)
        _, index, counts = np.unique(table[0], return_inverse=True, return_counts=True)
        means = np.array([np.bincount(index, each) / counts for each in table])
        means[0] = np.unique(table[0])
        if differing := len(np.unique(index[~np.isclose(table, means[:, index], rtol=1e-9, atol=0).all(axis=0)])):
            much = (np.abs(table - means[:, index]).max(axis=1) > 0.02 * np.ptp(table, axis=1) + 1e-12).any()
            remark = self.remarks.warn if much else self.remarks.note
            remark(f"{self.origin} repeats {differing} levels with other values, which are averaged")
        return means

    def heights(self, level: Array) -> tuple[Array, bool]:
        """z and `from_lid`, from any vertical coordinate but the air's pressure."""
        role, in_sea = self.coordinate, recipes.in_sea(self.roles)
        if role == "pressure" and not in_sea:
            raise self.refuse(
                "its pressure has no unit, so it could be the sea's or the air's; write dbar in the header"
            )
        if role == "air pressure" and not in_sea:
            raise self.refuse("heights follow from air pressure only with a temperature")
        if "pressure" in role:
            import gsw

            decibars = level * (0.01 if role == "air pressure" else 1)
            if np.abs(decibars).max() > 12_000:
                raise self.refuse(
                    f"its pressure reaches {np.abs(decibars).max():g} dbar, which no sea has; give its unit"
                )
            return gsw.z_from_p(decibars, 45.0 if self.latitude is None else self.latitude), True
        if role == "depth" or level.max() < 0.01 * -level.min():
            # A pressure sensor may read a little below zero in the air.
            if min(level.max(), -level.min()) > max(0.01 * np.ptp(level), min(2.0, 0.1 * np.ptp(level))):
                raise self.refuse(f"its depths run from {level.min():g} to {level.max():g}, through zero")
            return (-level if level.max() > -level.min() else level), True
        if role == "z" and in_sea:
            self.remarks.warn(f"{self.origin}: z is positive in a profile of the sea, so it is read as depth")
            return -level, True
        if role == "z" and not recipes.in_air(self.roles):
            self.remarks.warn(f"{self.origin}: z is positive, and is read as height; if it is depth, name it so")
        return level - level.min(), False
