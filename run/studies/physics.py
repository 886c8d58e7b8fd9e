"""The errors of forcing, mixing, the β-plane and coasts against known solutions, and how a strong eddy lasts.

run/study physics
"""

from _tables import header, percent, row
from exact_flows import (
    MIXING,
    decay_errors,
    eddy_case,
    equatorial_error,
    inertial_errors,
    round_basin_errors,
    stommel_error,
    storm_error,
    top_speeds,
)

from parpe.kernels.denormals import flushing_denormals


def main():
    header("case", "error")
    row("a uniform wind turns each of 9 modes; the worst", percent(inertial_errors().max()))
    row("a wave decays under each term of the mixing; the worst", percent(max(decay_errors(term).max() for term in MIXING)))
    row("a moving storm's wake, with absorbing sides", percent(storm_error()))
    for wave in ("Kelvin", "Rossby"):
        row(f"an equatorial {wave} wave, after a crossing", percent(equatorial_error(wave)))
    row("Stommel's gyre", percent(stommel_error()))
    for cells in (20, 40):
        frequency, amplitude = map(abs, round_basin_errors(cells))
        row(
            f"the Kelvin wave of a round basin of {cells} cells' radius: frequency; amplitude",
            f"{percent(frequency)}; {percent(amplitude)}",
        )
    header("eddy", "top speed at the start", "on day 5", "on day 30")
    for modes, cells in ((10, 64), (20, 64), (10, 128)):
        row(f"{modes} modes, {cells}² cells", *(f"{speed:.2f} m/s" for speed in top_speeds(eddy_case(modes, cells))[[0, 1, -1]]))


if __name__ == "__main__":
    with flushing_denormals():
        main()
