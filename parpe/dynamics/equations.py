"""The equations of one vertical mode. Both schemes take them from here.

u and v are the mode's velocities in m/s, and ψ its buoyancy in m/s². A subscript is a derivative: q_x is ∂q/∂x.
Mode 0, the depth mean, has no ψ and no w; its φ is whatever keeps it free of divergence, and the schemes add that.
A case may add further terms; see `processes`.
"""

from typing import Any

from parpe.arrays import U
from parpe.background.background import Mode
from parpe.kernels.compiling import inlined
from parpe.kernels.fields import ABSENT, Fields


@inlined
def tendency(mode: Mode, q: Fields, q_x: Fields, q_y: Fields, advection: Fields, damping: Fields) -> Fields:
    """The rate of change of q = (u, v, ψ). Terms are left out by passing ABSENT for what they need."""
    mean_flow, f, frequency = mode.mean_flow, mode.coriolis, mode.frequency
    height = mode.speed / frequency  # over which the mode's shape changes, in m

    phi_x, phi_y = -height * q_x.psi, -height * q_y.psi  # hydrostatic balance, φ_z = ψ
    w = -height * (q_x.u + q_y.v)  # continuity, u_x + v_y + w_z = 0

    u_t = (
        f * q.v  # the Coriolis force
        - phi_x  # the pressure gradient
        - mean_flow * q_x.u  # advection by the mean flow
        - advection.u  # advection by u, v and w
        - damping.u  # of the shortest waves
    )
    v_t = (
        -f * q.u  # the Coriolis force
        - phi_y  # the pressure gradient
        - mean_flow * q_x.v  # advection by the mean flow
        - advection.v  # advection by u, v and w
        - damping.v  # of the shortest waves
    )
    psi_t = (
        -(frequency**2) * w  # lifting of the background's stratification
        - mean_flow * q_x.psi  # advection by the mean flow
        - advection.psi  # advection by u, v and w
        - damping.psi  # of the shortest waves
    )
    return Fields(u_t, v_t, psi_t)


@inlined
def end_tendency(mean_flow: float, psi_x: Any, advection: Any, damping: Any) -> Any:
    """The same of the bottom term or the lid term. Over a flat bottom the modes' w lifts nothing into them."""
    return -mean_flow * psi_x - advection - damping


@inlined
def flux(mode: Mode, axis: int, q: Fields) -> Fields:
    """A q for the axis U, and B q for V, where the equations read q_t + A q_x + B q_y = terms without derivatives."""
    if axis == U:
        return -tendency(mode, ABSENT, q, ABSENT, ABSENT, ABSENT)
    return -tendency(mode, ABSENT, ABSENT, q, ABSENT, ABSENT)


@inlined
def work(mode: Mode, q: Fields, rate: Fields) -> Any:
    """How fast the energy ½ (u² + v² + ψ² / N₀²) changes while q changes at this rate, in m²/s³."""
    return q.u * rate.u + q.v * rate.v + mode.frequency**-2 * q.psi * rate.psi
