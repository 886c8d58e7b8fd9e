"""From the fitted waves to tides.nc: each mode's amplitudes, energy flux and conversion, and the budget in watts."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from parpe.arrays import MEANINGS, PSI, UNITS, Array, U, V
from parpe.case.settings import SIDES
from parpe.display import duration
from parpe.mesh.state import Piece, piece_of
from parpe.planning.plan import Plan
from parpe.results import snapshots
from parpe.results.store import Contents, Variable
from parpe.results.tide_budget import CONVERTED, FEEDBACK, GROWTH, LEFT_OVER, OUT, OUT_OTHERWISE, in_watts
from parpe.running.domain import Domain
from parpe.running.harmonics import EARLIER, LAST, Fit
from parpe.surface_tide.fit_windows import ON_THE_FIT, report_on_span
from parpe.vertical.measured import GRAVITY

_STEADY = 0.05  # the change between two fits, up to which a mode counts as steady


def _mean_of_product(first: Array, second: Array) -> Array:
    """Over time, for each constituent, of two fields that begin with the tide's parts."""
    product = first * second
    return (product[0::2] + product[1::2]) / 2


class TideResults:
    """Collective. Arrays hold the modes from 1 on, all of them, on my tile."""

    def __init__(self, plan: Plan, domain: Domain) -> None:
        tile, scheme, grid, tide = domain.tile, domain.scheme, domain.grid, plan.inputs.tide
        assert tide and scheme.tide and domain.harmonics and grid.bathymetry
        self._plan, self._domain, self._tide = plan, domain, tide.fitted
        self._flow, self._bathymetry = scheme.tide, grid.bathymetry
        self._driven = len(tide.names)  # the first of the constituents that are fitted
        self._depths = tile.mine(grid.bathymetry.depths)
        self._per_square = plan.case.physics.density * grid.bathymetry.deepest
        speeds = plan.background.basis.speeds(self._depths)[1 : plan.modes.count]
        self._pressures = -speeds / plan.background.frequency  # q_n / ψ_n
        self._columns = plan.background.local_basis.columns(self._depths)
        self._bottoms = self._columns.look_up(self._columns.modes.tables.bottoms) / np.sqrt(self._depths)
        fit, earlier = domain.harmonics.fit(LAST), domain.harmonics.fit(EARLIER)
        assert fit
        self._span, self._parts = fit.span, self._of_all_modes(fit)
        waves = self._parts[:, 1:]
        self._fluxes = self._per_square * np.array(
            [_mean_of_product(self._pressures * waves[:, :, PSI], waves[:, :, axis]) for axis in (U, V)]
        )
        self._conversion = self._conversion_of(self._parts)
        self._converted = self._integral(self._conversion)
        self._outflows = plan.layout.along.sum(scheme.outflows(self._fluxes))

        self._budget = self._budget_of(fit)
        self._changes, self._conversion_change, self._shift = np.full(self._converted.shape, np.nan), np.nan, 0.0
        if earlier:
            self._compare_with(earlier)
        if domain.name == "main":
            self._warn()

    def _budget_of(self, fit: Fit) -> dict[str, float]:
        """In W. The conversion and the fluxes are the fit's; the losses and the growth of the energy are the run's own."""
        watts = {name: self._per_square * self._domain.grid.volume * rate for name, rate in fit.rates.items()}
        sinks = {OUT + side: each.sum() for side, each in zip(SIDES, self._outflows)}
        if self._plan.advects_over_relief:
            sinks[OUT_OTHERWISE] = sum(watts[name] - each for name, each in sinks.items())
        sinks |= {name: each for name, each in watts.items() if name not in (*sinks, "conversion", "tide")}
        if self._plan.advects_over_relief:
            sinks[FEEDBACK] = self._converted.sum() - self._work_of_the_given_tide()
        sinks[GROWTH] = -sum(watts.values())
        return {CONVERTED: self._converted.sum(), **sinks, LEFT_OVER: self._converted.sum() - sum(sinks.values())}

    def _work_of_the_given_tide(self) -> float:
        """In W. It exceeds the conversion by what the form drag gives the rest of mode 0, and advection passes on from there."""
        parts = self._parts.copy()
        parts[:, 0, :PSI] = 0.0
        parts[: 2 * self._driven, 0, :PSI] = self._flow.velocities * self._domain.tile.my_scale
        return float(self._integral(self._conversion_of(parts)).sum())

    def _of_all_modes(self, fit: Fit) -> Array:
        """With the tide itself in mode 0."""
        layout = self._plan.layout
        parts = np.zeros((self._plan.modes.components, len(fit.parts), *fit.parts.shape[2:]))
        parts[layout.own] = fit.parts.swapaxes(0, 1)
        layout.across.share(parts, layout.modes_by_group)
        parts[0, : 2 * self._driven, :PSI] += self._flow.velocities * self._domain.tile.my_scale
        return parts[: self._plan.modes.count].swapaxes(0, 1)

    def _integral(self, values: Array) -> Array:
        return self._plan.layout.along.sum(np.tensordot(values, self._domain.scheme.areas, 2))

    def _conversion_of(self, parts: Array) -> Array:
        """In W/m²: the work of the flow up the slope against the pressure on the bottom; see `dynamics.relief`.

        The bottom term's share is counted where it passes on to a mode. What it keeps or loses goes to the highest.
        """
        bottoms, lifts = self._bottoms, self._columns.look_up(self._columns.modes.tables.lifts)
        climbs = np.sum(parts[:, :, :PSI] * self._domain.tile.mine(self._bathymetry.slopes), axis=2)
        bottom_term = -parts[:, :1, PSI] / self._plan.background.frequency
        direct = -bottoms[0] * bottoms[1:] * _mean_of_product(climbs[:, :1], self._pressures * parts[:, 1:, PSI])
        passed_on = lifts * _mean_of_product(climbs, bottom_term)
        conversion = direct + passed_on[:, 1:]
        conversion[:, -1] -= passed_on.sum(axis=1)
        return self._per_square * conversion

    def _compare_with(self, earlier: Fit) -> None:
        parts, background = self._of_all_modes(earlier), self._plan.background
        now, change = (background.as_speeds(each[:, 1:], axis=2) for each in (self._parts, self._parts - parts))
        sizes, changes = (self._integral(_mean_of_product(each, each).sum(axis=2)) for each in (now, change))
        self._changes, self._shift = np.sqrt(changes / np.maximum(sizes, 1e-300)), self._span[1] - earlier.span[1]
        total = self._converted.sum()
        change = abs(total - self._integral(self._conversion_of(parts)).sum())
        self._conversion_change = change / max(abs(total) + self._trapped_power(), 1e-300)

    def _trapped_power(self) -> float:
        """In W, what swings between the tide and those of its waves that cannot leave. Their conversion is next to none."""
        tile, bottoms = self._domain.tile, self._bottoms
        rotation = np.abs(self._plan.background.rotation(tile.my_x, tile.my_y[:, None]))
        climbs = bottoms[0] * np.sum(self._parts[:, 0, :PSI] * tile.mine(self._bathymetry.slopes), axis=1)
        pressures = np.sum(bottoms[1:] * self._pressures * self._parts[:, 1:, PSI], axis=1)
        swings = np.sqrt(_mean_of_product(climbs, climbs) * _mean_of_product(pressures, pressures))
        return float(
            self._per_square * self._integral(swings * (self._tide.frequencies[:, None, None] <= rotation)).sum()
        )

    def _warn(self) -> None:
        remarks, worst = self._plan.remarks, max(self._changes[: self._driven, 0].max(), self._conversion_change)
        assert self._plan.fit_windows
        report_on_span(self._plan.fit_windows, self._span, remarks)
        if worst > _STEADY:
            remarks.warn(
                f"{ON_THE_FIT} is not steady: mode 1 or the conversion changed by {worst:.0%} in the last "
                f"{duration(self._shift)}. A later time.end extends the run"
            )

    def _maps(self) -> dict[str, tuple[str, str, Array]]:
        """With their units and meanings. The fields go as amplitude · cos(θ - phase)."""
        maps = {
            "conversion": ("W m-2", "power that the mode gains from the tide", self._conversion),
            "flux_x": ("W m-1", "energy flux along x, over the whole depth", self._fluxes[U]),
            "flux_y": ("W m-1", "energy flux along y, over the whole depth", self._fluxes[V]),
        }
        parts = self._parts / self._domain.tile.my_scale
        fields = {
            name: (UNITS[name], MEANINGS[name], parts[:, 1:, slot]) for slot, name in enumerate(("u", "v", "psi"))
        }
        fields["phi"] = UNITS["phi"], MEANINGS["phi"], self._pressures * parts[:, 1:, PSI]
        at_the_lid = self._columns.shapes("u", np.zeros((1, 1, 1)))[1 : self._plan.modes.count, 0] / GRAVITY
        fields["ssh"] = "m", "the height of the sea's surface", at_the_lid * fields["phi"][2]
        for axis, name in enumerate("xy"):
            fields[f"transport_{name}"] = (
                "m2 s-1",
                f"the surface tide's transport along {name}",
                self._depths * parts[:, 0, axis],
            )
        for name, (unit, meaning, values) in fields.items():
            maps[f"{name}_amplitude"] = unit, f"amplitude of {meaning}", np.hypot(values[0::2], values[1::2])
            maps[f"{name}_phase"] = (
                "degree",
                f"phase lag of {meaning}",
                np.degrees(np.arctan2(values[1::2], values[0::2])) % 360,
            )
        return maps

    def contents_and_pieces(self, facts: Mapping[str, Any]) -> tuple[Contents, dict[str, Piece]]:
        plan, grid, by_mode, pieces = self._plan, self._domain.grid, ("constituent", "mode"), {}
        tile = self._domain.tile
        variables = {
            "constituent": Variable(("constituent",), "1", "tidal constituent", np.array(self._tide.names)),
            "mode": Variable(("mode",), "1", "vertical mode", np.arange(1, plan.modes.count)),
            "term": Variable(("term",), "1", "line of the budget", np.array(list(self._budget))),
            **snapshots.of_the_grid(grid, plan.case.map_projection),
            "period": Variable(("constituent",), "s", "period", self._tide.periods),
            "phase_at_start": Variable(("constituent",), "degree", "θ at t = 0", np.degrees(self._tide.starts)),
            "total_conversion": Variable(by_mode, "W", "conversion over the whole domain", self._converted),
            "total_outflow": Variable(
                by_mode, "W", "energy flux out through the open sides", self._outflows.sum(axis=0)
            ),
            "change": Variable(by_mode, "1", "relative change of the waves since the earlier fit", self._changes),
            "budget": Variable(
                ("term",), "W", "the conversion, and where it goes", np.array(list(self._budget.values()))
            ),
        }
        if plan.atlas and (misfits := plan.atlas.misfits):
            misfit, variation = np.transpose([misfits.get(name, (np.nan, np.nan)) for name in self._tide.names])
            variables["atlas_misfit"] = Variable(("constituent",), "m", "mean misfit to the atlas's heights", misfit)
            variables["atlas_variation"] = Variable(("constituent",), "m", "mean variation of those heights", variation)
        is_land = tile.mine(grid.coast.land) if grid.coast else False
        for name, (unit, meaning, values) in self._maps().items():
            leading = values.shape[:-2]
            variables[name] = Variable(
                (*by_mode[: len(leading)], "y", "x"), unit, meaning, None, snapshots.mapping(plan.case.map_projection)
            )
            if plan.layout.holds_mode_0:
                pieces[name] = piece_of(tile, np.where(is_land, np.nan, values), (0,) * len(leading), leading)
        about = {
            "fit_start": self._span[0],
            "fit_end": self._span[1],
            "density": plan.case.physics.density,
            **self.figures(),
        }
        return Contents("tides", plan.case_text, variables, {**facts, **about}), pieces

    def figures(self) -> dict[str, float]:
        """For the summary."""
        assert self._plan.fit_windows
        budget, outflow = self._budget, self._outflows.sum() + self._budget.get(OUT_OTHERWISE, 0.0)
        figures = {
            "tide_conversion": budget[CONVERTED], "tide_outflow": outflow, "tide_growth": budget[GROWTH],
            "tide_losses": budget[CONVERTED] - outflow - budget[GROWTH] - budget[LEFT_OVER],
            "tide_conversion_change": self._conversion_change, "tide_mode_1_change": self._changes[: self._driven, 0].max(),
            "tide_separated": self._plan.fit_windows.separates,
        }  # fmt: skip
        return {name: float(value) for name, value in figures.items() if np.isfinite(value)}

    def in_words(self) -> Iterator[str]:
        figures, names, driven = self.figures(), self._tide.names, self._driven
        yield ""
        where = "nest" if self._domain.name == "nest" else "main domain"
        yield f"the internal tide in the {where}, from t = {self._span[0]:g} to {self._span[1]:g} s:"
        for name, converted in zip(names[:driven], self._converted):
            by_mode = ", ".join(f"{in_watts(each)} in mode {mode}" for mode, each in enumerate(converted[:3], 1))
            yield f"  {name} gives its waves {in_watts(converted.sum())}: {by_mode}"
        for name, outflows in zip(names[driven:], self._outflows.sum(axis=0)[driven:]):
            yield f"  the waves of {name} carry {in_watts(outflows.sum())} out"
        outflow, losses, growth = (in_watts(figures[f"tide_{name}"]) for name in ("outflow", "losses", "growth"))
        yield f"  {outflow} leaves through the sides, {losses} is lost, and {growth} still builds up the waves"
        if self._plan.case.physics.nonlinear:
            yield "  these are of the whole flow, with any eddies"
        if self._shift:
            steady = int(np.argmax(np.append(self._changes[:driven].max(axis=0) > _STEADY, True)))
            which = {0: "no mode is", 1: "mode 1 is"}.get(steady, f"modes 1 to {steady} are")
            yield (
                f"  in the last {duration(self._shift)} the conversion changed by {self._conversion_change:.1%}, and mode 1 "
                f"by {figures['tide_mode_1_change']:.1%}; {which} steady to {_STEADY:.0%}"
            )
        if len(names) > 1:
            yield f"  the fit was {'long enough' if figures['tide_separated'] else 'too short'} to separate the constituents"
