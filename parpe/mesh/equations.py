"""The coefficients of the modal equations, in the plain form that kernels take."""

from typing import NamedTuple

from parpe.arrays import Array


class Equations(NamedTuple):
    """For n ≥ 1, with D = ∂_t + Ū ∂_x, p = ψ / N₀ and the nonlinear terms B,

        D u - f v - c p_x + B_u = 0,    D v + f u - c p_y + B_v = 0,    D p - c (u_x + v_y) + B_ψ / N₀ = 0.

    Mode 0 has no ψ and no divergence, and a pressure gradient in place of -c ∇p.
    This rank integrates the modes from `first` up to, but without, `stop`.
    """

    mean_flow: float  # Ū, m/s
    coriolis: float  # f, 1/s
    frequency: float  # N₀, 1/s
    speeds: Array  # c of every mode, m/s
    nonlinear: bool
    damping: float  # times a mode's speed over the spacing, the factor of the eighth difference
    uniform: bool  # whether N is constant
    synthesis: Array  # see vertical.modes.Coupling
    analysis: Array
    first: int
    stop: int
