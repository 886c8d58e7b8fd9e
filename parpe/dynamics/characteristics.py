"""The characteristics: the combinations of a mode's fields that travel along an axis without changing.

With p = ψ / N₀, the velocity along the axis u_n, and the mean flow along it Ū_n,

    the forward wave u_n - p travels at Ū_n + c,    the backward wave u_n + p at Ū_n - c,

and the velocity across the axis is carried at Ū_n. A side gives data to those that enter, and to no others.
"""

from typing import Any, NamedTuple

from parpe.arrays import U
from parpe.background.background import Mode
from parpe.kernels.compiling import inlined
from parpe.kernels.fields import Fields


class Side(NamedTuple):
    """`normal` is the axis across it, U or V. `inward` is 1.0 west and south, and -1.0 east and north."""

    normal: int
    inward: float


@inlined
def to_waves(mode: Mode, velocity: Any, psi: Any) -> tuple[Any, Any]:
    """The forward and the backward wave, in m/s."""
    p = (1 / mode.frequency) * psi
    return velocity - p, velocity + p


@inlined
def from_waves(mode: Mode, forward: Any, backward: Any) -> tuple[Any, Any]:
    """The velocity along the axis, and ψ."""
    return 0.5 * (backward + forward), 0.5 * mode.frequency * (backward - forward)


@inlined
def drift_along(mode: Mode, axis: int) -> float:
    """Ū_n, in m/s."""
    return mode.mean_flow if axis == U else 0.0


@inlined
def penalty_of(mode: Mode, side: Side, carried: float, miss: Fields) -> Fields:
    """The weak form of the condition at one point: each characteristic's miss, times the speed at which it enters.

    `miss` is the state less that outside, and `carried` the flow's own inward speed, which adds to each speed.
    """
    drift, c = side.inward * drift_along(mode, side.normal), side.inward * mode.speed
    normal, tangential = (miss.u, miss.v) if side.normal == U else (miss.v, miss.u)
    forward, backward = to_waves(mode, normal, miss.psi)
    forward *= max(drift + c + carried, 0.0)
    backward *= max(drift - c + carried, 0.0)
    tangential *= max(drift + carried, 0.0)
    normal, psi = from_waves(mode, forward, backward)
    return Fields(normal, tangential, psi) if side.normal == U else Fields(tangential, normal, psi)
