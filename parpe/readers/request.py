"""What a setting asks of its files."""

import functools
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from parpe.case.map_projection import MapProjection, Rectangle
from parpe.errors import InputError
from parpe.remarks import Remarks

Span = tuple[float, float]


class Request(NamedTuple):
    """`setting` names the files, which must cover the `extent`. With a `map_projection`, x and y may be longitude and latitude.

    `names` are the files' own for fields and axes, and `depth` is in m.
    """

    setting: str
    remarks: Remarks
    extent: Rectangle
    map_projection: MapProjection | None = None
    names: Mapping[str, str] = MappingProxyType({})
    depth: float = 0.0

    @property
    def table(self) -> str:
        return self.setting.rpartition(".")[0]

    def refuse(self, files: object, reason: str) -> InputError:
        return InputError(f"{self.setting} {files}: {reason}")

    def spans(self, in_degrees: bool, margin: float = 0.0) -> dict[str, Span]:
        """Of x and y, over the extent and this many metres around it."""
        return _spans(self.map_projection if in_degrees else None, self.extent, margin)


@functools.lru_cache(8)
def _spans(map_projection: MapProjection | None, extent: Rectangle, margin: float) -> dict[str, Span]:
    west, east, south, north = np.add(extent, [-margin, margin, -margin, margin])
    x, y = np.meshgrid(np.linspace(west, east, 101), np.linspace(south, north, 101))
    return {
        kind: (each.min(), each.max())
        for kind, each in zip("xy", map_projection.on_the_globe(x, y) if map_projection else (x, y))
    }
