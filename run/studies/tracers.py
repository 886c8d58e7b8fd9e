"""Prints the table of docs/validation.md on tracers, floats and derived fields.

run/study tracers
"""

import numpy as np
import passive
from _tables import header, row

FLOATS = [[x, 5e3, z] for x in (2e4, 4e4, 6e4, 8e4) for z in (-60, -120, -300, -500, -800, -1400)]


def percent(*shares):
    return "; ".join(f"{float(f'{100 * each:.2g}'):g}%" for each in shares)


def at_most(error):
    """Round-off differs between machines."""
    return "under 1e-12" if error < 1e-12 else f"{error:.0e}"


def median_and_largest(errors):
    return percent(np.median(errors), errors.max())


if __name__ == "__main__":
    header("case", "error")
    uniform, total, beyond = passive.basin_errors()
    row(
        "a uniform tracer, and a patch's total, as a strong eddy meets a seamount and an island between walls",
        at_most(max(uniform, total)),
    )
    row("how far that patch, which has sharp edges, goes beyond its first range", at_most(beyond))
    row(
        "a Gaussian of four cells' deviation, once round at 22 and at 40 cells from the axis",
        percent(*map(passive.rotation_error, (22, 40))),
    )
    row(
        "how far a slotted block with arms of six cells overshoots, where the tracer's range is wider",
        percent(passive.overshoot()),
    )
    row("what stays of a patch that a current has carried out", f"{passive.left_behind():.0e}")
    row("a float's inertial circle, in three turns", percent(passive.inertial_circle_error()))
    row(
        "Stokes drift in mode 1, with 16 and with 32 cells a wavelength",
        percent(*map(passive.stokes_drift_error, (16, 32))),
    )
    for modes in (4, 8, 12):
        errors = passive.buoyancy_kept(FLOATS, domain__modes=modes)
        row(
            f"the buoyancy of 24 floats in the strong tide with {modes} modes: the median, and the worst",
            median_and_largest(errors),
        )
    row(
        "the same with 4 modes, of a tracer that starts as the buoyancy",
        median_and_largest(passive.tracer_kept(FLOATS)),
    )
    for days in (0.01, 10, 15):
        row(
            f"Eady's potential vorticity with 8 modes on day {days:.0f}: the largest error, and the r.m.s.",
            percent(*passive.eady_vorticity_errors(days)),
        )
