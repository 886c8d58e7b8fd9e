"""points.nc: the amplitudes at a few points, at every step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parpe.arrays import MEANINGS, PROGNOSTIC, PSI, UNITS, Array
from parpe.mesh.tile import inside
from parpe.results import snapshots
from parpe.results.points import grid_at, stencil_at
from parpe.results.records import RecordFile, time_axis
from parpe.results.store import Contents, Variable
from parpe.running.domain import Domain
from parpe.running.model import Model

_MOST_PENDING = 256  # steps


class _Probes:
    """The points that lie in one domain. Each rank adds up its own nodes and modes."""

    def __init__(self, domain: Domain, places: dict[int, tuple[float, float]], count: int) -> None:
        from scipy import sparse

        tile, self._scheme, grid = domain.tile, domain.scheme, domain.grid
        self.depths, matrix = np.zeros(count), sparse.lil_array((count, len(tile.rows) * tile.width))
        for number, (x, y) in places.items():
            rows, columns, weights = stencil_at(grid, x, y)
            near = self._scheme.background.basis.depths(grid)[rows, columns]
            self.depths[number] = np.clip(np.sum(weights * near), near.min(), near.max())
            mine = np.isin(rows, tile.rows) & np.isin(columns, tile.own_columns)
            places_in_tile = (rows[mine] - tile.rows.start) * tile.width + columns[mine] - tile.columns.start
            for place, weight in zip(places_in_tile, weights[mine]):  # a short period brings a node twice
                matrix[number, place] += weight
        used = np.unique(matrix.nonzero()[1])
        self._weights, self._nodes = sparse.csc_array(matrix)[:, used], np.divmod(used, tile.width)

    def __call__(self, time: float) -> Array:
        """(my modes, 3, point)."""
        scheme, nodes = self._scheme, (..., *self._nodes)
        values = inside(scheme.in_domain.fields[scheme.layout.own])[nodes]
        scheme.background.basis.to_amplitudes(values, scheme.window.tile, self._nodes)
        if scheme.currents and scheme.layout.holds_mode_0:
            values[0, :PSI] += scheme.current_at(time, nodes)
        return (self._weights @ values.reshape(3 * len(values), len(self._nodes[0])).T).T.reshape(len(values), 3, -1)


class Points:
    """Collective. Steps are kept until they are written, so that a step costs no message. The recorder gives the `file`."""

    file: RecordFile

    def __init__(self, model: Model, facts: Mapping[str, Any]) -> None:
        self._plan, self._facts, places = model.plan, facts, list(model.plan.case.points.values())
        self._homes = [grid_at(model.plan.grids, *place) for place in places]
        self._probes = [
            _Probes(
                domain,
                {number: place for number, place in enumerate(places) if self._homes[number] == domain.name},
                len(places),
            )
            for domain in model.domains
            if domain.name in self._homes
        ]
        self._pending = dict[float, Any]()

    def contents(self, records: int) -> Contents:
        plan, case = self._plan, self._plan.case
        x, y = np.transpose(list(case.points.values()))
        about = {"x": ("m", "x", x), "y": ("m", "y", y)}
        if map_projection := case.map_projection:
            longitudes, latitudes = map_projection.on_the_globe(x, y)
            about |= {"lon": ("degrees_east", "longitude", longitudes), "lat": ("degrees_north", "latitude", latitudes)}
            about["east"] = "degree", "direction of east, from x towards y", np.degrees(map_projection.east(x, y))
        if plan.background.basis.local:
            about["bottom"] = "m", "depth of the water", np.sum([each.depths for each in self._probes], axis=0)
        if "nest" in plan.grids:
            about["in_nest"] = "1", "1 where the values are the nest's", 1.0 * (np.array(self._homes) == "nest")
        variables = {
            "time": time_axis(records),
            "point": Variable(("point",), "1", "name", np.array(list(case.points))),
        }
        variables |= snapshots.of_the_modes(plan.modes) | {
            name: Variable(("point",), *each) for name, each in about.items()
        }
        for name in PROGNOSTIC:
            variables[name] = Variable(
                ("time", "mode", "point"),
                UNITS[name],
                f"amplitude of {MEANINGS[name]}",
                None,
                {"coordinates": " ".join(about)},
            )
        variables |= snapshots.of_the_ends(
            plan.modes, "bottom" in about, ("time", "point"), {"coordinates": " ".join(about)}
        )
        return Contents("points", plan.case_text, variables, {**self._facts, **snapshots.vertical_facts(plan.modes)})

    def add(self, time: float, write: bool) -> None:
        self._pending[time] = sum(probes(time) for probes in self._probes)
        if write or len(self._pending) >= _MOST_PENDING:
            self.write()

    def write(self) -> None:
        if self._pending:
            layout, pending, self._pending = self._plan.layout, self._pending, {}
            modes = self._plan.modes
            records = np.zeros((len(pending), modes.components, 3, len(self._homes)))
            records[:, layout.own] = list(pending.values())
            records, ends = layout.everyone.sum(records), {}
            for name, end in snapshots.end_terms(modes, self._plan.case.has_relief).items():
                ends[name], records[:, end, PSI] = records[:, end, PSI].copy(), 0.0
            self.file.extend(list(pending), dict(zip(PROGNOSTIC, np.moveaxis(records[:, : modes.count], 2, 0))) | ends)
