"""The sea floor of an ocean model's file: the depth at which its water ends."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.readers import limits, netcdf, units
from parpe.readers.field_names import SEA_WATER, STATE
from parpe.readers.limits import Findings, Limits
from parpe.readers.request import Request
from parpe.readers.stored_field import StoredField

# Zeros may mark the rock, and no sea has that salinity.
_NAMES = f"{SEA_WATER['salinity'].usual} salinity {SEA_WATER['temperature'].usual} temperature {STATE['u'].geographic}"
_ANY_VALUES = Limits("sea", units.SHARE)
_MUCH_CUT = 0.05  # of the columns


def name_of_water(variables: Mapping[str, Any]) -> str | None:
    """Of a field on several levels."""
    fields = {name: each for name, each in variables.items() if np.sum(np.greater(each.shape, 1)) > 2}
    for label in _NAMES.split():
        for name, each in fields.items():
            if re.fullmatch(label, each.name.lower()) or netcdf.text(each, "standard_name") == label:
                return name
    return None


class WaterColumns(StoredField):
    """Reads as a map of depths in m, from the first record. A floor lies halfway to the next level, and land has 0."""

    def __init__(self, path: Path, name: str, request: Request) -> None:
        super().__init__(path, name, _ANY_VALUES, request)
        self._levels, self.limits = self.axes["z"], limits.RELIEF
        z = self._levels.positions
        if len(z) < 2 or z[-1] > self._levels.slack:
            raise self.refuse(f"{name} is not on several depths of the sea, so it does not show a floor")
        if request.map_projection and not self.in_degrees:
            raise self.refuse(f"{name} is not on longitudes and latitudes, but the domain is given in degrees")
        self._floors = np.r_[z[1] / 2 - 1.5 * z[0], -(z[1:] + z[:-1]) / 2]
        self.axes["z"] = self._levels.part(slice(1))

    def read(self, record: int, places: Mapping[str, Array], findings: Findings | None = None) -> Array:
        """A level at a time, so that it takes no more memory than a map."""
        depths = np.zeros((1, len(places["y"]), len(places["x"])))
        for place, floor in zip(self._levels.places[::-1], self._floors[::-1]):
            depths[np.nan_to_num(super().read(record, {**places, "z": np.array([place])})) != 0] = floor
        if np.mean(depths == self._floors[0]) > _MUCH_CUT:
            self.request.remarks.note(
                f"{self.name} of domain.relief has water on its deepest level, so the sea ends at {self._floors[0]:.0f} m "
                "there. If it is deeper, download all levels"
            )
        return depths
