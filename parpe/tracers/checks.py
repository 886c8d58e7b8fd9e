"""How many levels the tracers get, and whether their settings can be used on those."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from parpe.arrays import Array
from parpe.background.basis import VerticalBasis
from parpe.case.resolved import ResolvedCase
from parpe.case.settings import MAX_TRACER_LEVELS
from parpe.errors import InputError
from parpe.mesh.grid import OPEN, Grid
from parpe.mesh.interpolation import spread
from parpe.remarks import Remarks
from parpe.sources.tracer_data import Places, TracerData, level_means

Data = Mapping[tuple[str, str], TracerData]
_FEWEST_LEVELS, _LEVELS_A_MODE = 20, 4
_NODES_CHECKED, _TIMES_CHECKED = 100, 3  # along each axis; and from the start to the end
_LEAST_KEPT = 0.8  # of a field's range, by the levels' means


def level_count(case: ResolvedCase, data: Data) -> int:
    for_the_flow = max(_FEWEST_LEVELS, _LEVELS_A_MODE * case.domain.modes)
    has_structure = any(each.varies_with_z for each in data.values())
    return case.numerics.tracer_levels or min(for_the_flow * (1 + has_structure), MAX_TRACER_LEVELS)


class TracerGrid(NamedTuple):
    grid: Grid
    basis: VerticalBasis
    levels: int

    def places(self, rows: Array, columns: Array) -> Places:
        grid, basis, levels = self
        depths = basis.depths(grid)[np.ix_(rows, columns)] if grid.bathymetry else np.full((1, 1), basis.modes.depth)
        return Places(grid.x[columns], grid.y[rows], depths, basis, levels)

    def sample_for(self, part: str) -> Iterator[Places]:
        """Some of the nodes on which this part of a tracer's settings is used."""
        rows, columns = (spread(np.arange(cells + 1), _NODES_CHECKED) for cells in (self.grid.ny, self.grid.nx))
        if part != "boundary":
            yield self.places(rows, columns)
        for side in (side for side, kind in enumerate(self.grid.sides) if kind == OPEN and part == "boundary"):
            line = [-(side % 2)]
            yield self.places(rows, columns[line]) if side < 2 else self.places(rows[line], columns)


def check_tracers(case: ResolvedCase, data: Data, grid: TracerGrid, start: float, remarks: Remarks) -> None:
    """At a few times from the `start` on."""
    for (_, part), each in data.items():
        if part == "boundary" and not each.is_zero and OPEN not in grid.grid.sides:
            remarks.warn(f"{each.setting} does nothing, since no side is open")
        times = np.linspace(start, case.time.end, 1 if each.is_steady or part == "initial" else _TIMES_CHECKED)
        for places in () if each.is_zero else grid.sample_for(part):
            for samples in (each.samples(places, time) for time in times):
                if part == "decay" and samples.min() < 0:
                    raise InputError(
                        f"{each.setting} reaches {samples.min():g} 1/s, but a rate of decay cannot be negative"
                    )
                if np.ptp(level_means(samples)) < _LEAST_KEPT * np.ptp(samples):
                    remarks.warn(
                        f"{each.setting} is thinner than the {grid.levels} levels that hold the tracers, which spread it "
                        "out. Raise numerics.tracer_levels"
                    )


def tracers_signature(data: Data, grid: TracerGrid, time: float) -> dict[str, list[float]]:
    """Numbers that change if a file or a Python function behind a tracer's settings does."""
    found = {}
    for (name, part), each in data.items():
        if part != "initial" and not each.is_zero:
            means = [each.means(places, time) for places in grid.sample_for(part)]
            found[f"tracer {name}'s {part}"] = [float(size(one)) for one in means for size in (np.ptp, _mean_size)]
    return found


def _mean_size(values: Array) -> float:
    return float(np.abs(values).mean())
