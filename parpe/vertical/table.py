"""The modes as a table."""

from parpe.arrays import Array
from parpe.vertical.modes import regime


def mode_table(speeds: Array, mean_flow: float, coriolis: float) -> tuple[list[str], list[list[str]]]:
    """The header and a row for each mode n ≥ 1, from the speeds of all modes."""
    rows = [
        [
            str(mode),
            f"{speed:.5g}",
            f"{speed / abs(coriolis) / 1e3:.4g}" if coriolis else "infinite",
            regime(speed, mean_flow),
        ]
        for mode, speed in enumerate(speeds[1:], 1)
    ]
    return ["mode", "speed (m/s)", "deformation radius (km)", f"regime at {mean_flow:g} m/s"], rows


def as_text(header: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) + 3 for column in zip(header, *rows)]
    return "\n".join("".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))
