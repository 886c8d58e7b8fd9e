"""The time series: norms over the nodes and 40 levels, the nest's errors against its parent, energy, and the tracers' totals."""

import itertools
from typing import Any

import numpy as np

from parpe.arrays import FIELDS, MEANINGS, PHI, UNITS, Array
from parpe.mesh.interpolation import points
from parpe.mesh.resampling import Resampler
from parpe.results.records import time_axis
from parpe.results.store import Contents, Variable
from parpe.running.model import Model
from parpe.running.norms import norms_in
from parpe.schemes.budget import TERMS

_REGIONS = {"main": "in the main domain", "nest": "in the nest", "window": "in the main domain, on the nest's nodes"}
_RESIDUAL = {"residual": "change of energy that the other terms leave unexplained"}
_NORMS = {"l2": "root mean square", "linf": "largest magnitude"}


class Series:
    """Collective."""

    def __init__(self, model: Model) -> None:
        plan = model.plan
        self._plan, self._model, self._layout = plan, model, plan.layout
        self._norms = norms_in(plan.background.basis, plan.layout)
        if model.nest:
            tile = model.nest.tile
            coast = model.main.grid.coast
            at_sea = 1.0 * ~coast.land if coast else None
            self._window = Resampler(model.main.tile, plan.layout, (points(tile.my_x), points(tile.my_y)), at_sea)

    def contents(self, records: int) -> Contents:
        variables = {"time": time_axis(records)}
        for region in _REGIONS if self._model.nest else ["main"]:
            where = _REGIONS[region]
            variables[f"{region}_divergence"] = Variable(("time",), "s-1", f"mean of |u_x + v_y| {where}")
            for name, (norm, meaning) in itertools.product(FIELDS, _NORMS.items()):
                size = f"{meaning} of {MEANINGS[name]}, {where}"
                variables[f"{region}_{name}_{norm}"] = Variable(("time",), UNITS[name], size)
                if region == "window":
                    error = f"{meaning} of the nest's {name} less the parent's, relative to the parent's"
                    variables[f"error_{name}_{norm}"] = Variable(("time",), "1", error)
        variables["mode"] = Variable(("mode",), "1", "vertical mode", np.arange(self._plan.modes.count))
        for domain in self._model.domains:
            where, units = _REGIONS[domain.name], "m2 s-2"
            variables[f"{domain.name}_energy"] = Variable(("time", "mode"), units, f"mean energy per unit mass {where}")
            if self._plan.modes.has_ends:
                meaning = f"the part of mode 0's energy that the lid term and the bottom term hold, {where}"
                variables[f"{domain.name}_end_energy"] = Variable(("time",), units, meaning)
            for name, meaning in (domain.scheme.budget.terms | _RESIDUAL).items() if domain.scheme.budget else ():
                variables[f"{domain.name}_{name}"] = Variable(("time",), units, f"{meaning}, {where}")
            for name, units, meaning, _ in domain.scheme.problem.declaration.tracers:
                total = f"{meaning}, summed over the water {where}"
                variables[f"{domain.name}_{name}_total"] = Variable(("time",), f"{units} m3".removeprefix("1 "), total)
        processes, budget = self._plan.problems["main"].processes.names, self._model.main.scheme.budget
        terms = [name for name in (budget.terms if budget else ()) if name not in (*TERMS, *processes)]
        lines = {"processes": processes, "terms": terms}
        attributes = {kind: " ".join(names) for kind, names in lines.items() if names}
        return Contents("series", self._plan.case_text, variables, attributes)

    def measure(self, amplitudes: dict[str, Array]) -> dict[str, Any]:
        """From each domain's diagnosed amplitudes. Any tracers must have caught up."""
        values: dict[str, Any] = self._norms("main", amplitudes["main"], self._model.main.tile)
        for domain in self._model.domains:
            energy, budget = domain.scheme.energy(), domain.scheme.budget
            terms = {"energy": energy, **(budget.values(energy) if budget else {})}
            terms |= {"end_energy": domain.scheme.end_energy()} if self._plan.modes.has_ends else {}
            if tracers := self._model.tracers:
                names = (f"{each.name}_total" for each in domain.scheme.problem.declaration.tracers)
                terms |= dict(zip(names, tracers.domains[domain.name].totals()))
            values |= {f"{domain.name}_{name}": value for name, value in terms.items()}
        if nest := self._model.nest:
            window = self._window(amplitudes["main"])
            if self._layout.holds_mode_0:
                nest.remove_mean(window[0, PHI])
            nest.without_land(window)
            values |= self._norms("nest", amplitudes["nest"], nest.tile) | self._norms("window", window, nest.tile)
            errors = self._norms("error", amplitudes["nest"] - window, nest.tile)
            del errors["error_divergence"]
            for name, error in errors.items():
                reference = values[name.replace("error", "window")]
                values[name] = error / reference if reference else (np.nan if error else 0.0)
        return values
