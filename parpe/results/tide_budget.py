"""The lines of the budget in tides.nc, and how a power is written."""

CONVERTED, OUT, GROWTH, LEFT_OVER = "conversion", "flux_", "growth", "left_over"
OUT_OTHERWISE = "flux_other"  # in a nonlinear run: at frequencies that are not fitted, or carried by the flow
FEEDBACK = "feedback"  # likewise: what mode 0's own flow passes on from the tide, beside the conversion


def in_watts(power: float) -> str:
    prefix, factor = next(
        (each for each in (("G", 1e9), ("M", 1e6), ("k", 1e3)) if abs(power) >= 0.9995 * each[1]), ("", 1.0)
    )
    return f"{power / factor:.3g} {prefix}W"
