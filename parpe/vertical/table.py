"""The modes as a table."""

from parpe.arrays import Array
from parpe.vertical.modes import regime


def mode_table(
    speeds: Array, mean_flow: float, coriolis: float, beta: float = 0.0
) -> tuple[list[str], list[list[str]]]:
    """The header and a row for each mode n ≥ 1, from the speeds of all modes.

    The deformation radius c / √(f² + β c) is c / f far from the equator, and √(c / β) on it.
    """
    rows = [
        [
            str(mode),
            f"{speed:.5g}",
            f"{speed / (coriolis**2 + abs(beta) * speed) ** 0.5 / 1e3:.4g}" if coriolis**2 or beta else "infinite",
            regime(speed, mean_flow),
        ]
        for mode, speed in enumerate(speeds[1:], 1)
    ]
    return ["mode", "speed (m/s)", "deformation radius (km)", f"regime at {mean_flow:g} m/s"], rows


def as_text(header: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) + 3 for column in zip(header, *rows)]
    return "\n".join("".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))
