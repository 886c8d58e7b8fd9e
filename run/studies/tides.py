"""The errors of waves over relief against known solutions.

run/study tides
"""

from _tables import header, listed, row
from relief_flows import (
    energy_change,
    ridge_errors,
    rossby_error,
    rough_basin,
    seamount_errors,
    slope_errors,
    tides_of,
    turned_ridge_error,
)

import parpe
from parpe.kernels.denormals import flushing_denormals


def main():
    header("over relief", "error")
    for modes in (8, 4):
        tides = tides_of(parpe.load_case("ridge", {"domain.modes": modes}))
        row(f"the ridge with {modes} modes: the flux of modes 1, 2 and 3", listed(ridge_errors(tides)))
    row("the ridge turned by 30°, with 4 modes: the flux of mode 1", listed([turned_ridge_error()]))
    row("a low seamount: the conversion in modes 1 and 2", listed(seamount_errors()))
    row(
        "a topographic Rossby wave on 16 and 32 cells: the frequency", listed(rossby_error(cells) for cells in (16, 32))
    )
    changes = (abs(energy_change(rough_basin(time__steps=steps))) for steps in (50, 100, 200))
    row("a closed basin in 50, 100 and 200 steps: the energy", ", ".join(f"{each:.1e}" for each in changes))
    kinds = ["absorbing", "characteristic"]
    row("a pulse over a slope, with absorbing and with characteristic sides", listed(slope_errors(kinds)))
    row("the same when mode 0 is free", listed(slope_errors(kinds, feedback=True)))


if __name__ == "__main__":
    with flushing_denormals():
        main()
