"""The errors of nonlinear flows over relief.

run/study terrain
"""

from _tables import header, listed, row
from nonlinear_relief import (
    LONG,
    MITGCM_TIDE,
    false_current,
    hill_drag_error,
    level_bottom_error,
    long_error,
    ridge_leaving_error,
    strong_tide,
    strong_tide_case,
    weak_tide_errors,
)

from parpe.kernels.denormals import flushing_denormals


def main():
    header("nonlinear, over relief", "error")
    for name in LONG:
        row(
            f"Long's flow in the {name}, with 4, 8 and 16 modes: ψ",
            listed(long_error(name, modes) for modes in (4, 8, 16)),
        )
    row("a wind over a low hill: the drag", listed([hill_drag_error()]))
    for modes in (4, 8):
        errors = strong_tide(strong_tide_case(domain__modes=modes)) / MITGCM_TIDE - 1
        row(f"the strong tide with {modes} modes: mode 1's flux, and its u at ω and 2ω", listed(errors))
    row("a hundredth of that tide: the flux, and u at ω", listed(weak_tide_errors()))
    row("an eddy over a level bottom: u, v and ψ", listed([level_bottom_error()]))
    row("level water over a ridge: the fastest false current", f"{100 * false_current():.2f} cm/s")
    row("an eddy that leaves along a ridge", listed([ridge_leaving_error()]))


if __name__ == "__main__":
    with flushing_denormals():
        main()
