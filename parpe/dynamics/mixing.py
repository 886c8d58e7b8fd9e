"""Friction and mixing: which terms a case has, what those within a column do to the modes, and how fast each acts."""

from typing import NamedTuple

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.background.background import Background
from parpe.case import settings
from parpe.mesh.differences import SECOND_DERIVATIVE_BOUND
from parpe.mesh.grid import Grid

VELOCITY, BUOYANCY = (U, V), (PSI,)
_COAST_BOUND = 13.0  # as SECOND_DERIVATIVE_BOUND: a point with little water exchanges faster with its neighbour


class ColumnTerm(NamedTuple):
    """q_n gains -Σ_m rates[n, m] q_m for each of the `fields`. The rates are in 1/s."""

    fields: tuple[int, ...]
    rates: Array

    @property
    def is_diagonal(self) -> bool:
        return not (self.rates - np.diag(self.rates.diagonal())).any()


class HorizontalTerm(NamedTuple):
    """Each of the `fields` gains coefficient · (q_xx + q_yy). The coefficient is in m²/s."""

    fields: tuple[int, ...]
    coefficient: float


class Mixing:
    """The terms that are not zero, by their settings' names. `convects` says whether overturned columns are mixed."""

    def __init__(self, asked: settings.Mixing, background: Background, convects: bool) -> None:
        modes, speeds = background.modes, background.wave_speeds()
        same, (of_velocity, of_buoyancy) = np.eye(modes.count), _curvatures(background)
        in_columns = {
            "vertical_viscosity": (VELOCITY, of_velocity),
            "vertical_diffusivity": (BUOYANCY, of_buoyancy),
            "modal_damping": (VELOCITY + BUOYANCY, np.diag(np.append(0.0, speeds[1:] ** -2))),
            "drag": (VELOCITY, same),
            "cooling": (BUOYANCY, same * (speeds > 0)),
        }
        self.in_columns = {
            name: ColumnTerm(fields, getattr(asked, name) * rates)
            for name, (fields, rates) in in_columns.items()
            if getattr(asked, name)
        }
        self.horizontal = {
            name: HorizontalTerm(fields, getattr(asked, name))
            for name, fields in (("viscosity", VELOCITY), ("diffusivity", BUOYANCY))
            if getattr(asked, name)
        }
        self.convects = convects and modes.count > 1
        self.names = (*self.horizontal, *self.in_columns, *["convection"] * self.convects)
        self.couples_modes = not all(term.is_diagonal for term in self.in_columns.values())
        self.column_rates = np.zeros((3, modes.count, modes.count))  # of all those terms together, for u, v and ψ
        for term in self.in_columns.values():
            self.column_rates[list(term.fields)] += term.rates

    def rates(self, grid: Grid) -> dict[str, float]:
        """The fastest decay under each term, in 1/s. Convection takes its rate from the step."""
        shortest_wave = (_COAST_BOUND if grid.coast else SECOND_DERIVATIVE_BOUND) * (grid.dx**-2 + grid.dy**-2)
        return {name: term.coefficient * shortest_wave for name, term in self.horizontal.items()} | {
            name: float(np.abs(np.linalg.eigvals(term.rates)).max()) for name, term in self.in_columns.items()
        }


def _curvatures(background: Background) -> tuple[Array, Array]:
    """-⟨U_n U_m''⟩ = λ_n λ_m ⟨Ψ_n Ψ_m⟩ and -⟨W_n Ψ_m''⟩ = λ_n² ⟨Ψ_n Ψ_m⟩, in 1/m².

    Both follow by parts from U_n' = -λ_n Ψ_n, with u_z = 0 and ψ = 0 at the lid and the bottom.
    """
    modes, wavenumbers = background.modes, background.modes.wavenumbers
    if background.is_uniform:
        return np.diag(wavenumbers**2), np.diag(wavenumbers**2)
    shapes = modes.shape("psi", modes.levels)
    overlaps = shapes * modes.thickness(modes.levels) @ shapes.T
    return np.outer(wavenumbers, wavenumbers) * overlaps, wavenumbers[:, None] ** 2 * overlaps
