"""What the sea and the air of a larger model have in common: fields on longitudes and latitudes, within the domain."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import cubics, fit, points
from parpe.readers.gridded import GriddedFiles
from parpe.readers.limits import Findings
from parpe.readers.window import Window
from parpe.sources.filling import filled_everywhere
from parpe.sources.timeline import record_weights
from parpe.vertical.pseudo_height import MeanAir
from parpe.vertical.sea_water import MeanColumn

Mean = MeanColumn | MeanAir


class LandMask(NamedTuple):
    """`land` (latitude, longitude) is 1 where a file has no water at its surface, and else 0."""

    longitudes: Array
    latitudes: Array
    land: Array


class Survey(NamedTuple):
    """What a run takes from its files once, and keeps. There is no `mean` if they give ψ itself."""

    mean: Mean | None
    land_mask: LandMask


class GeographicFields(ABC):
    """`windows` has one for each field of the files. Those in `for_buoyancy` stand for ψ."""

    MEAN: ClassVar[type]
    for_buoyancy: tuple[str, ...]

    def __init__(self, files: GriddedFiles) -> None:
        self.files = files
        self.windows = {field: Window(files, variable) for field, variable in files.fields.items()}

    @abstractmethod
    def survey(self, time: float | None, grid: Grid) -> Survey:
        """From the record nearest to this time on the files' axis; the first for None. The grid has any given land."""

    @abstractmethod
    def buoyancy(self, record: int, mean: Mean, density: float) -> Array:
        """ψ (level, latitude, longitude) in m/s², with gaps; on the points and at the time of the leader's record."""

    @abstractmethod
    def filled(self, field: str, values: Array) -> Array:
        """Values (level, latitude, longitude) without their gaps."""

    def read(self, field: str, record: int, findings: Findings | None = None) -> Array:
        """(level, latitude, longitude) on its own points, with NaN where it has no values."""
        return self.windows[field].read(record, findings)

    def leader(self, fields: tuple[str, ...]) -> Window:
        """Of fields that are used together, the one whose times and points they share: that with the most records."""
        return max((self.windows[field] for field in fields), key=lambda window: len(window.variable.times))

    def together(self, fields: tuple[str, ...], record: int) -> list[Array]:
        """At the points and the time of their leader's record."""
        leader = self.leader(fields)
        return [
            self.read(field, record) if self.windows[field] is leader else self._following(field, leader, record)
            for field in fields
        ]

    def _following(self, field: str, leader: Window, record: int) -> Array:
        window, time = self.windows[field], leader.variable.time_of(record)
        closest = window.variable.record_near(time)
        weights = {closest: 1.0}
        if window.variable.is_series and time is not None and abs((window.variable.time_of(closest) or 0.0) - time) > 1:
            weights = record_weights(window.variable.times, np.clip(time, *window.variable.span))
        values = np.sum([weight * self.read(field, each) for each, weight in weights.items()], axis=0)
        if all(
            one.shape == two.shape and np.allclose(one, two, rtol=1e-9, atol=1e-4)
            for one, two in zip(window.axes, leader.axes)
        ):
            return values
        to_levels = fit(points(window.z), points(np.clip(leader.z, window.z[0], window.z[-1])), 2)
        to_points = cubics(window.longitudes, window.latitudes, *np.meshgrid(leader.longitudes, leader.latitudes))
        return to_points(to_levels.apply(filled_everywhere(values), 0))
