"""The time series: norms over the nodes and 40 levels, the nest's errors against its parent, and energy."""

from typing import Any

import numpy as np

from parpe.arrays import FIELDS, MEANINGS, PHI, UNITS, Array, W
from parpe.dynamics.budget import TERMS
from parpe.io.records import time_axis
from parpe.io.store import Contents, Variable
from parpe.jit import summing_kernel
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import points
from parpe.mesh.lanes import LANES, load, splat, store
from parpe.mesh.resampling import Resampler
from parpe.parallel.layout import divide
from parpe.running.model import Model
from parpe.running.plan import Plan
from parpe.vertical.modes import midpoints

_REGIONS = {"main": "in the main domain", "nest": "in the nest", "window": "in the main domain, on the nest's nodes"}
_BUDGET = TERMS | {"residual": "change of energy that the other terms leave unexplained"}
_NORMS = {"l2": "root mean square", "linf": "largest magnitude"}


class Series:
    """Collective."""

    def __init__(self, plan: Plan, model: Model) -> None:
        self._plan, self._model, self._layout = plan, model, plan.layout
        shapes = plan.modes.shapes(midpoints(plan.modes.depth))
        divergence = -plan.modes.wavenumbers[:, None] * shapes.u  # from the amplitudes of w
        self._shapes = np.stack([*(shapes.of(name) for name in FIELDS), divergence])
        if model.nest:
            grid = model.nest.grid
            self._window = Resampler(model.main.grid, plan.layout, points(grid.x), points(grid.my_y))

    def contents(self, records: int) -> Contents:
        variables = {"time": time_axis(records)}
        for region, where in _REGIONS.items() if self._model.nest else list(_REGIONS.items())[:1]:
            variables[f"{region}_divergence"] = Variable(("time",), "s-1", f"mean of |u_x + v_y| {where}")
            for name in FIELDS:
                for norm, meaning in _NORMS.items():
                    variables[f"{region}_{name}_{norm}"] = Variable(
                        ("time",), UNITS[name], f"{meaning} of {MEANINGS[name]}, {where}"
                    )
                    if region == "window":
                        variables[f"error_{name}_{norm}"] = Variable(
                            ("time",),
                            "1",
                            f"{meaning} of the nest's {name} less the parent's, relative to the parent's",
                        )
        variables["mode"] = Variable(("mode",), "1", "vertical mode", np.arange(self._plan.modes.count))
        for domain in self._model.domains:
            where, units = _REGIONS[domain.name], "m2 s-2"
            variables[f"{domain.name}_energy"] = Variable(("time", "mode"), units, f"mean energy per unit mass {where}")
            for name, meaning in _BUDGET.items() if domain.scheme.budget else ():
                variables[f"{domain.name}_{name}"] = Variable(("time",), units, f"{meaning}, {where}")
        return Contents("series", str(self._plan.case), variables)

    def measure(self, amplitudes: dict[str, Array]) -> dict[str, Any]:
        """From each domain's diagnosed amplitudes."""
        values: dict[str, Any] = self._norms("main", amplitudes["main"], self._model.main.grid)
        for domain in self._model.domains:
            energy, budget = domain.scheme.energy(), domain.scheme.budget
            terms = {"energy": energy, **(budget.values(energy) if budget else {})}
            values |= {f"{domain.name}_{name}": value for name, value in terms.items()}
        if nest := self._model.nest:
            window = self._window(amplitudes["main"])
            if self._layout.holds_mode_0:
                nest.remove_mean(window[0, PHI])
            values |= self._norms("nest", amplitudes["nest"], nest.grid) | self._norms("window", window, nest.grid)
            errors = self._norms("error", amplitudes["nest"] - window, nest.grid)
            del errors["error_divergence"]
            for name, error in errors.items():
                reference = values[name.replace("error", "window")]
                values[name] = error / reference if reference else (np.nan if error else 0.0)
        return values

    def _norms(self, region: str, own: Array, grid: Grid) -> dict[str, float]:
        layout, amplitudes = self._layout, np.ascontiguousarray(own)
        if layout.groups > 1:
            amplitudes = np.empty((self._plan.modes.count, *own.shape[1:]))
            amplitudes[layout.own] = own
            layout.across.share(amplitudes, layout.modes_by_group)
        rows = divide(len(grid.rows), layout.groups)[layout.group]
        sums, peaks = np.zeros((6, 2)), np.zeros((6, grid.nx + 1))
        for slot, field in enumerate([*range(5), W]):
            _sum_levels(
                amplitudes,
                field,
                rows.start,
                rows.stop,
                self._shapes[slot],
                np.empty(grid.nx + 1),
                sums[slot],
                peaks[slot],
            )
        means = layout.everyone.sum(sums) / ((grid.nx + 1) * (grid.ny + 1) * self._shapes.shape[-1])
        largest = layout.everyone.max(peaks.max(axis=1))
        values = {f"{region}_divergence": float(means[-1, 1])}
        for slot, name in enumerate(FIELDS):
            values[f"{region}_{name}_l2"] = float(np.sqrt(means[slot, 0]))
            values[f"{region}_{name}_linf"] = float(largest[slot])
        return values


@summing_kernel
def _sum_levels(
    amplitudes: Array, field: int, start: int, stop: int, shapes: Array, row: Array, sums: Array, peaks: Array
) -> None:
    """Σ q² and Σ |q| over the given rows and all levels, and each column's largest |q|, for q = Σ_n amplitude · shape."""
    squares = magnitudes = 0.0
    for j in range(start, stop):
        for level in range(shapes.shape[1]):
            for i in range(0, len(row) - LANES + 1, LANES):
                total = splat(0.0)
                for n in range(len(shapes)):
                    total += splat(shapes[n, level]) * load(amplitudes, (n, field, j, i))
                store(row, i, total)
            for i in range(len(row) // LANES * LANES, len(row)):
                row[i] = 0.0
                for n in range(len(shapes)):
                    row[i] += shapes[n, level] * amplitudes[n, field, j, i]
            for i in range(len(row)):
                squares += row[i] * row[i]
                magnitudes += abs(row[i])
                peaks[i] = max(peaks[i], abs(row[i]))
    sums[0], sums[1] = squares, magnitudes
