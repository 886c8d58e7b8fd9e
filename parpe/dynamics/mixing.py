"""Friction and mixing: which terms a case has, what those within a column do to the modes, and how fast each acts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.background.background import Background
from parpe.case import settings
from parpe.mesh.differences import SECOND_DERIVATIVE_BOUND
from parpe.mesh.grid import Grid
from parpe.vertical.columns import Columns
from parpe.vertical.local_modes import LocalModes
from parpe.vertical.sampling import fine_levels, layer_shares

Losses = tuple[Array, Array]  # (my modes, ·), and a factor for each mode
VELOCITY, BUOYANCY = (U, V), (PSI,)
_COAST_BOUND = 13.0  # as SECOND_DERIVATIVE_BOUND: a point with little water exchanges faster with its neighbour


class ColumnTerm(NamedTuple):
    """q_n gains -Σ_m rates[n, m] q_m for each of the `fields`. The rates are in 1/s.

    Over relief, `by_depth` has them for each tabulated depth. Its first entry is for the bottom term.
    """

    fields: tuple[int, ...]
    rates: Array
    by_depth: Array | None = None

    @property
    def on_mode_0(self) -> float:
        """The rate for its velocity, which no term couples to the others. In a term of ψ that entry is the bottom term's."""
        return 0.0 if PSI in self.fields else self.rates[0, 0]

    @property
    def is_diagonal(self) -> bool:
        return not (self.rates - np.diag(self.rates.diagonal())).any()

    def in_columns(self, columns: Columns | None, own: slice) -> Callable[[Array], Losses]:
        """From one field (all modes, ·) in these columns, or in a flat sea's one, to what my modes lose in a second."""
        rates = self.rates[own]
        if columns:
            local = LocalTerm(self, columns, own)
            return lambda amplitudes: (local(amplitudes), np.ones(len(rates)))
        if self.is_diagonal:
            return lambda amplitudes: (amplitudes[own], rates[:, own].diagonal())
        return lambda amplitudes: (np.tensordot(rates, amplitudes, 1), np.ones(len(rates)))


class LocalTerm:
    """A `ColumnTerm` in these columns, for my modes."""

    def __init__(self, term: ColumnTerm, columns: Columns, own: slice) -> None:
        assert term.by_depth is not None
        self._own, self._is_diagonal = own, term.is_diagonal
        table = term.by_depth.diagonal(axis1=1, axis2=2) if self._is_diagonal else term.by_depth
        self._rates = columns.look_up(table[:, own])

    def __call__(self, amplitudes: Array) -> Array:
        """What my modes lose in a second, from one field (all modes, ·)."""
        if self._is_diagonal:
            return self._rates * amplitudes[self._own]
        return np.einsum("nm...,m...->n...", self._rates, amplitudes)


class HorizontalTerm(NamedTuple):
    """Each of the `fields` gains coefficient · (q_xx + q_yy). The coefficient is in m²/s."""

    fields: tuple[int, ...]
    coefficient: float


class Mixing:
    """The terms that are not zero, by their settings' names. `convects` says whether overturned columns are mixed."""

    def __init__(self, asked: settings.Mixing, background: Background, convects: bool) -> None:
        modes, speeds, local = background.modes, background.wave_speeds(), background.basis.local
        same, (of_velocity, of_buoyancy) = np.eye(modes.components), _curvatures(background)
        in_columns = {
            "vertical_viscosity": (VELOCITY, of_velocity),
            "vertical_diffusivity": (BUOYANCY, of_buoyancy),
            "modal_damping": (VELOCITY + BUOYANCY, np.diag(_squared_slownesses(speeds, modes.ends))),
            "drag": (VELOCITY, same),
            "cooling": (BUOYANCY, same * (modes.has_ends | (speeds > 0))),
        }
        self.in_columns = {
            name: ColumnTerm(fields, getattr(asked, name) * rates)
            for name, (fields, rates) in in_columns.items()
            if getattr(asked, name)
        }
        for name, rates in _by_depth(local).items() if local and self.in_columns else ():
            if name in self.in_columns:
                self.in_columns[name] = self.in_columns[name]._replace(by_depth=getattr(asked, name) * rates)
        self.horizontal = {
            name: HorizontalTerm(fields, getattr(asked, name))
            for name, fields in (("viscosity", VELOCITY), ("diffusivity", BUOYANCY))
            if getattr(asked, name)
        }
        self.convects = convects and modes.count > 1
        self.bottom_drag, self.vertical_diffusivity = asked.bottom_drag, asked.vertical_diffusivity
        on_bottom = background.basis.on_the_bottom(np.array([modes.depth]))
        self._drag_per_speed = 2 * asked.bottom_drag * float(np.sum(on_bottom**2)) / modes.depth
        self.names = (
            *self.horizontal,
            *self.in_columns,
            *["bottom_drag"] * bool(self.bottom_drag),
            *["convection"] * self.convects,
        )
        self.couples_modes = bool(self.bottom_drag) or not all(term.is_diagonal for term in self.in_columns.values())
        self.column_rates = np.zeros((3, *same.shape))  # of all those terms together, for u, v and ψ
        for term in self.in_columns.values():
            self.column_rates[list(term.fields)] += term.rates
        self.column_rates[:PSI, 0, 0] = sum(term.on_mode_0 for term in self.in_columns.values())

    def rates(self, grid: Grid) -> dict[str, float]:
        """The fastest decay under each term, in 1/s. Convection takes its rate from the step."""
        shortest_wave = (_COAST_BOUND if grid.coast else SECOND_DERIVATIVE_BOUND) * (grid.dx**-2 + grid.dy**-2)
        return {name: term.coefficient * shortest_wave for name, term in self.horizontal.items()} | {
            name: float(np.abs(np.linalg.eigvals(term.rates if term.by_depth is None else term.by_depth)).max())
            for name, term in self.in_columns.items()
        }

    def drag_rate(self, speed: float) -> float:
        """The bottom drag's, on a flow of this speed in m/s, where the sea is deepest. Shallow water has a cap instead."""
        return self._drag_per_speed * speed


def _squared_slownesses(speeds: Array, ends: list[int]) -> Array:
    """1 / c² in s²/m², and 0 for mode 0. The end terms get about that of the first mode that is left out."""
    result = np.where(speeds > 0, speeds, np.inf) ** -2
    for end in ends:
        result[end] = result[-2] * (1 + 1 / max(len(result) - 2, 1)) ** 2
    return result


def _by_depth(local: LocalModes) -> dict[str, Array]:
    """The same matrices for each tabulated depth. The bottom term decays as the first mode that is left out would."""
    order = np.r_[local.count - 1, : local.count - 1]  # the tables run from mode 1 to that one
    slownesses, same = np.exp(-local.tables.log_speeds[:, order]), np.eye(local.count)
    wavenumbers, overlaps = local.reference_frequency * slownesses, local.tables.overlaps[:, order][:, :, order]
    overlaps[:, 0, 1:] = overlaps[:, 1:, 0] = 0.0
    matrices = {
        "vertical_viscosity": wavenumbers[:, :, None] * wavenumbers[:, None] * overlaps,
        "vertical_diffusivity": wavenumbers[:, :, None] ** 2 * overlaps,
        "modal_damping": slownesses[:, None] ** 2 * same,
    }
    if local.has_ends:
        matrices = {name: np.pad(each, ((0, 0), (0, 1), (0, 1))) for name, each in matrices.items()}
        speeds = np.pad(np.exp(local.tables.log_speeds[:, :-1]), ((0, 0), (1, 1)))
        matrices["modal_damping"] = np.array([np.diag(_squared_slownesses(each, [0, -1])) for each in speeds])
        heights = local.heights(np.linspace(0, 1, local.tables.w.shape[1]), local.depths[:, None])
        matrices["vertical_diffusivity"] = np.array([_insulated(w.T, z) for w, z in zip(local.tables.w, heights)])
    same = np.broadcast_to(np.eye(local.components), matrices["modal_damping"].shape)
    return matrices | {"drag": same, "cooling": same}


def _insulated(tests: Array, z: Array) -> Array:
    """-ψ_zz with ψ_z = 0 at both ends, in 1/m², from the tests W (component, level) on levels from the bottom to the lid.

    It acts on the sum of those tests that has the same amplitudes as ψ. So N² is never differentiated, nothing can grow,
    and the column keeps its buoyancy.
    """
    slopes, widths = np.diff(tests) / np.diff(z), -z[0] * layer_shares(z, -z[0])
    return np.linalg.solve(tests * widths @ tests.T, slopes * np.diff(z) @ slopes.T).T


def _curvatures(background: Background) -> tuple[Array, Array]:
    """-⟨U_n U_m''⟩ = λ_n λ_m ⟨Ψ_n Ψ_m⟩ and -⟨W_n Ψ_m''⟩ = λ_n² ⟨Ψ_n Ψ_m⟩, in 1/m².

    Both follow by parts from U_n' = -λ_n Ψ_n, with u_z = 0 and ψ = 0 at the lid and the bottom. The end terms free ψ there.
    """
    modes, wavenumbers = background.modes, background.modes.wavenumbers
    if background.is_uniform:
        of_velocity = of_buoyancy = np.diag(wavenumbers**2)
    else:
        shapes = modes.shape("psi", modes.levels)
        overlaps = shapes * modes.thickness(modes.levels) @ shapes.T
        of_velocity, of_buoyancy = np.outer(wavenumbers, wavenumbers) * overlaps, wavenumbers[:, None] ** 2 * overlaps
    if modes.has_ends:
        of_buoyancy = _insulated(modes.shape("w", fine_levels(modes)), fine_levels(modes))
    return of_velocity, of_buoyancy
