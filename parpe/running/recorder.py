"""Writes a run's snapshots, series and checkpoints when they are due."""

import dataclasses
import functools
from collections.abc import Callable, Collection
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from parpe.arrays import Array
from parpe.mesh.state import Piece
from parpe.planning.stored_run import Stored, arrays_of
from parpe.results import checkpoint, folder, snapshots, store
from parpe.results.nest_errors import worst_nest_errors
from parpe.results.records import RecordFile, write_whole
from parpe.running.domain import Domain
from parpe.running.float_tracks import FloatTracks
from parpe.running.model import Model
from parpe.running.overturning import add_overturning
from parpe.running.points import Points
from parpe.running.series import Series
from parpe.running.tide_results import TideResults


class Recorder:
    """Collective. `tallies` holds figures of the whole run, which a checkpoint carries over."""

    def __init__(self, out: Path, model: Model, stored: Stored | None, stack: ExitStack) -> None:
        plan = model.plan
        self._out, self._plan, self._model, self._schedule = out, plan, model, model.schedule
        self._series = Series(model)
        self.tallies: dict[str, float] = (
            dict(stored.tallies) if stored else {"removed_at_start": model.removed_at_start}
        )
        self.latest: dict[str, Any] = {}
        self._open_files: list[RecordFile] = []

        def open_file(
            name: str, contents: Callable[[int], store.Contents], steps: Collection[int], more: int = 0
        ) -> RecordFile:
            coming = more + sum(not stored or step > stored.step for step in steps)
            keep_until = stored.time if stored else None
            file = stack.enter_context(closing(RecordFile(out / name, plan.layout, contents, coming, keep_until)))
            self._open_files.append(file)
            return file

        self._files = [
            open_file(f"{domain.name}.nc", self._contents(domain), self._schedule.snapshots) for domain in model.domains
        ]
        self._series_file = open_file(folder.SERIES, self._series.contents, self._schedule.series)
        self._points = Points(model, self._facts()) if plan.case.points else None
        if self._points:
            self._points.file = open_file(folder.POINTS, self._points.contents, range(self._schedule.steps + 1))
        self._tracks = FloatTracks(model, model.floats, self._facts()) if model.floats else None
        if self._tracks and self._tracks.steps:
            # Floats that are new to a resumed run may start at once.
            is_due = bool(stored and not stored.floats and stored.step in self._tracks.steps)
            self._tracks.file = open_file(folder.FLOATS, self._tracks.contents, self._tracks.steps, more=is_due)
            if stored and is_due:
                with model.tracers_caught_up(stored.time):
                    self._tracks.add(stored.step)

    def _facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = self._plan.background.attributes()
        if date := self._plan.inputs.date:
            facts |= {"start": date.text, "calendar": date.calendar}
        if (mean_flow := self._plan.mean_flow) and mean_flow.ramp:
            facts["mean_flow_ramp"] = mean_flow.ramp
        return facts

    def _contents(self, domain: Domain) -> Callable[[int], store.Contents]:
        plan, facts = self._plan, {"domain": domain.name, **self._facts()}
        return functools.partial(
            snapshots.contents,
            plan.case_text,
            domain.grid,
            plan.modes,
            plan.case.map_projection,
            plan.air,
            domain.scheme.problem.declaration.tracers,
            facts,
        )

    def _pieces(self, domain: Domain, amplitudes: Array) -> dict[str, Piece]:
        plan, tile = self._plan, domain.tile
        balance = plan.background.mean_flow_pressure(tile.my_y, domain.grid.y.mean())
        tracers = self._model.tracers.domains[domain.name].pieces() if self._model.tracers else {}
        return snapshots.pieces(amplitudes, plan.layout.modes, plan.modes, tile, balance) | tracers

    def record(self, step: int) -> None:
        if self._points:
            self._points.add(self._schedule.at(step)[0], write=step in self._schedule.series)
        if step in self._schedule.series or (self._tracks and step in self._tracks.steps):
            with self._model.tracers_caught_up(self._schedule.at(step)[0]):
                self._record(step)

    def _record(self, step: int) -> None:
        if self._tracks and step in self._tracks.steps:
            self._tracks.add(step)
            self.tallies |= self._tracks.counts
        if step not in self._schedule.series:
            return
        time, domains = self._schedule.at(step)[0], self._model.domains
        amplitudes = {domain.name: domain.diagnose() for domain in domains}
        self.latest = self._series.measure(amplitudes)
        if step in self._schedule.snapshots:
            for domain, file in zip(domains, self._files):
                file.append(time, self._pieces(domain, amplitudes[domain.name]))
        self._series_file.extend([time], {name: np.array([value]) for name, value in self.latest.items()})

    def _raise_tally(self, name: str, value: float) -> None:
        self.tallies[name] = max(self.tallies.get(name, 0.0), float(value))

    def update_tallies(self) -> None:
        projection = self._model.main.scheme.projection
        self._raise_tally(
            "inflow_correction", self._plan.layout.agree(projection.largest_correction if projection else 0)[0]
        )
        self._raise_tally("mode_0_divergence", max(domain.largest_divergence for domain in self._model.domains))
        for domain in self._model.domains:
            add_overturning(self.tallies, domain)
        if self._model.nest:  # from the files, since they also hold the snapshots from before a resume
            layout = self._plan.layout
            with layout.together():
                worst = worst_nest_errors(self._out) if layout.is_root else None
            self.tallies |= layout.everyone.collect(worst)[0]

    def _write_pending(self) -> None:
        if self._points:
            self._points.write()
        if self._tracks:
            self._tracks.write()

    def checkpoint(self, step: int) -> None:
        plan, time = self._plan, self._schedule.at(step)[0]
        self.update_tallies()
        self._write_pending()
        for file in self._open_files:  # a checkpoint must never be ahead of them
            file.sync()
        progress = {
            "step": step, "time": time, "flow": self._model.flow, "plan_of_steps": dataclasses.asdict(self._schedule),
            "signature": self._model.signature(time), "tallies": self.tallies, "start": plan.inputs.date,
            "demand": [each if np.isfinite(each) else None for each in self._model.demand],
            "convects": plan.problems["main"].mixing.convects, "continuation": self._model.degree,
            "smooths_land": plan.smooths_land, "surface_buoyancy": plan.modes.has_ends, "has_fronts": plan.has_fronts,
            "tracer_levels": plan.tracer_levels, "floats": self._model.floats.count if self._model.floats else 0,
        }  # fmt: skip
        pieces, whole = (
            self._model.memory(),
            arrays_of(plan.modes, plan.problems["main"].equations.nonlinear, plan.survey),
        )
        for name, values in whole.items():
            pieces[name] = Piece(values if plan.layout.is_root else values[:0], (0,) * values.ndim, values.shape)
        checkpoint.write(self._out / folder.CHECKPOINT, plan.layout, plan.case_text, progress, pieces)

    def write_tides(self) -> list[str]:
        """At the end of the run. Returns what there is to say of them."""
        lines = list[str]()
        for domain in (each for each in self._model.domains if each.harmonics):
            found = TideResults(self._plan, domain)
            contents, pieces = found.contents_and_pieces({"domain": domain.name, **self._facts()})
            write_whole(self._out / folder.TIDES[domain.name], self._plan.layout, contents, pieces)
            self.tallies |= found.figures() if domain.name == "main" else {}
            lines += found.in_words()
        return lines

    def keep_last_good(self) -> Path:
        """After a blow-up, store the state of one step earlier like a snapshot."""
        path = self._out / folder.LAST_GOOD
        self._write_pending()
        for domain in self._model.domains:
            if domain.last_good_time is not None:
                with closing(RecordFile(path, self._plan.layout, self._contents(domain), 1, None)) as file:
                    file.append(domain.last_good_time, self._pieces(domain, domain.diagnose(domain.scheme.previous)))
                    file.sync()
        return path
