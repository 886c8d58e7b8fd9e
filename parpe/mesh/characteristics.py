"""The weak form of the characteristic condition, at one point of a side."""

from parpe.jit import kernel


@kernel
def pulls(
    drift: float, c: float, carried: float, centring: float, miss_n: float, miss_t: float, miss_p: float
) -> tuple[float, float, float]:
    """a (q - g) in m²/s² for the normal and tangential velocities and p = ψ / N₀, given their misses q - g in m/s.

    The characteristics u_n - p, u_t and u_n + p enter at the speeds a = drift + c, drift and drift - c, each plus
    `carried`, the flow's own inward speed; one that leaves has a = 0. `c` has the sign of the inward direction.
    In a subcritical mode, a wave's a is lessened by `centring` times its linear speed's size.
    """
    eased = centring * (abs(drift) < abs(c))
    fast = 0.5 * (max(drift + c + carried, 0.0) - eased * abs(drift + c)) * (miss_n - miss_p)
    slow = 0.5 * (max(drift - c + carried, 0.0) - eased * abs(drift - c)) * (miss_n + miss_p)
    return slow + fast, max(drift + carried, 0.0) * miss_t, slow - fast
