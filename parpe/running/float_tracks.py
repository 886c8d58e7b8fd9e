"""floats.nc: where the floats are, and the buoyancy and the tracers there, as CF trajectories."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from parpe._version import __version__
from parpe.arrays import HALO, MEANINGS, PSI, UNITS, Array
from parpe.floats.lattice import cells_at, interpolated, lies_in
from parpe.floats.release import depths_at
from parpe.floats.stepping import Floats
from parpe.floats.table import AFLOAT, MOST_PENDING, STATUSES
from parpe.results import conventions
from parpe.results.records import RecordFile, time_axis
from parpe.results.store import Contents, Variable
from parpe.running.domain import Domain
from parpe.running.model import Model
from parpe.tracers.domain import DomainTracers

# A record is a column of the file, so writing any takes as long as writing all. Records wait until they hold
# MOST_PENDING values; or for a snapshot, if the whole file has so few.
_SMALL_FILE = 1_000_000
_FLOATS_AT_ONCE = 50_000


class FloatTracks:
    """Collective. `steps` are those that are recorded. The recorder gives the `file`."""

    file: RecordFile

    def __init__(self, model: Model, floats: Floats, facts: Mapping[str, Any]) -> None:
        self._model, self._plan, self._floats, self._facts = model, model.plan, floats, facts
        assert model.plan.case.floats
        self.steps = model.schedule.of_floats(model.plan.case.floats.release, model.plan.case.floats.interval)
        self._pending = dict[float, dict[str, Array]]()
        self.counts = dict[str, float]()  # of each status, in the last record

    def contents(self, records: int) -> Contents:
        plan, case, axes = self._plan, self._plan.case, ("trajectory", "time")
        time_units, calendar = conventions.time_units(self._facts)
        of_time = {**conventions.AXES["time"], **calendar}
        places, on_the_map = {axis: Variable(axes, "m", axis, None, conventions.AXES[axis]) for axis in "xyz"}, {}
        if case.map_projection:  # with longitudes, CF's checker takes it for a grid unless the time has both axes too
            on_the_map = {axis: places.pop(axis)._replace(meaning=f"{axis} on the map") for axis in "xy"}
            places |= {
                name: Variable(axes, units, meaning, None, {"standard_name": meaning})
                for name, units, meaning in (("lon", "degrees_east", "longitude"), ("lat", "degrees_north", "latitude"))
            }
            places["t"] = Variable(axes, time_units, "time of each place", None, of_time)
            of_time = {key: value for key, value in of_time.items() if key != "axis"}
        located = {"coordinates": " ".join(places)}
        flags = {"flag_values": np.arange(len(STATUSES), dtype=float), "flag_meanings": " ".join(STATUSES)}
        variables = {
            "trajectory": Variable(
                ("trajectory",), "1", "number of the float", np.arange(self._floats.count), {"cf_role": "trajectory_id"}
            ),
            "time": time_axis(records)._replace(units=time_units, attributes=of_time),
            **places,
            **{name: each._replace(attributes=located) for name, each in on_the_map.items()},
            "status": Variable(axes, "1", "whether the float still moves", None, located | flags),
            "buoyancy": Variable(
                axes, UNITS["psi"], "buoyancy, with the background's, which is 0 at the lid", None, located
            ),
            "psi": Variable(axes, UNITS["psi"], MEANINGS["psi"], None, located),
            **{
                name: Variable(axes, each.units, f"the tracer {name}", None, located)
                for name, each in case.tracers.items()
            },
        }
        about = {
            "Conventions": conventions.VERSION, "featureType": "trajectory", "title": "parpe run, floats",
            "source": f"parpe {__version__}", "history": "parpe run",
        }  # fmt: skip
        return Contents("floats", plan.case_text, variables, {**self._facts, **about})

    def add(self, step: int) -> None:
        """Any tracers must have caught up."""
        plan, schedule, floats = self._plan, self._model.schedule, self._floats
        time = schedule.at(step)[0]
        status, (x, y, up) = floats.now(is_the_end=step == schedule.steps)
        z = (up - 1) * (depths := depths_at(plan.grids, plan.case.depth, x, y))
        is_mine = (status == AFLOAT) & (floats.tiles_at(x, y) == plan.layout.along.rank)
        found = np.zeros((1 + len(plan.case.tracers), floats.count))
        for domain in self._model.domains:
            lattice = floats.lattices[domain.name]
            here = np.flatnonzero(is_mine & lies_in(lattice.within, x, y) & ~lies_in(lattice.without, x, y))
            for part in np.array_split(mine := here[floats.are_my_groups(here)], 1 + len(mine) // _FLOATS_AT_ONCE):
                found[0, part] = self._psi(domain, x[part], y[part], z[part], depths[part])
            if tracers := self._model.tracers and self._model.tracers.domains[domain.name]:
                rows = np.array([1 + list(plan.case.tracers).index(name) for name in tracers.names], int)
                found[np.ix_(rows, here)] = self._tracers(domain, tracers, (x[here], y[here], z[here]), depths[here])
        psi, *tracers_found = np.where(status == AFLOAT, plan.layout.everyone.sum(found), np.nan)
        record = {"x": x, "y": y, "z": z, "status": status, "psi": psi, "buoyancy": psi + plan.modes.buoyancy(z)}
        record |= dict(zip(plan.case.tracers, tracers_found))
        if plan.case.map_projection:
            record["lon"], record["lat"] = plan.case.map_projection.on_the_globe(x, y)
            record["t"] = np.full(len(x), time)
        self._pending[time] = record if plan.layout.is_root else {}
        self.counts = {f"floats_{name}": float(np.sum(status == number)) for number, name in enumerate(STATUSES)}
        values = len(record) * floats.count
        if len(self._pending) * values > MOST_PENDING or (
            step in schedule.snapshots and len(self.steps) * values < _SMALL_FILE
        ):
            self.write()

    def _psi(self, domain: Domain, x: Array, y: Array, z: Array, depths: Array) -> Array:
        """Next to land, the nodes that have water stand for all."""
        tile, basis, lattice = domain.scheme.tile, self._plan.background.basis, self._floats.lattices[domain.name]
        amplitudes = domain.scheme.state.fields[:, PSI] * tile.per_scale
        found = interpolated(lattice, amplitudes, x, y)
        if tile.grid.coast:
            found /= interpolated(lattice, 1.0 * (tile.grid.wet[tile.with_halos] > 0)[None], x, y)
        columns = basis.columns(depths)
        shapes = columns.shapes("psi", z[None])[:, 0] if columns else basis.modes.shape("psi", z)
        return np.sum(found * shapes, axis=0)

    def _tracers(
        self, domain: Domain, tracers: DomainTracers, places: tuple[Array, Array, Array], depths: Array
    ) -> Array:
        """(my tracers, float), from the nearest cells with water. That is linear, so it keeps within their range."""
        lattice, cells, (x, y, z) = self._floats.lattices[domain.name], tracers.cells, places
        (column, east), (row, north) = cells_at(lattice.x, x), cells_at(lattice.y, y)
        column, row = column - cells.tile.columns.start + HALO, row - cells.tile.rows.start + HALO
        below, above, upward = cells.basis.stretching.between_levels(z, depths, cells.levels)
        found, water = np.zeros((len(tracers.values), len(x))), np.zeros(len(x))
        for (j, in_y), (i, in_x) in itertools.product(
            ((row, 1 - north), (row + 1, north)), ((column, 1 - east), (column + 1, east))
        ):
            weights = in_x * in_y * cells.water[j, i]
            found += weights * ((1 - upward) * tracers.values[:, below, j, i] + upward * tracers.values[:, above, j, i])
            water += weights
        return found / water

    def write(self) -> None:
        if self._pending:
            pending, self._pending = self._pending, {}
            records = list(pending.values())
            self.file.extend(list(pending), {name: np.array([each[name] for each in records]) for name in records[0]})
