"""Warns of a linear run whose flow is plainly nonlinear."""

import numpy as np

from parpe.arrays import PSI, Array
from parpe.dynamics.context import RunContext

_FAST, _FAST_IN_ONE_MODE = 0.2, 0.3  # of mode 1's speed
_FAR = 0.25  # of the domain's length


def check_start(run: RunContext, amplitudes: Array) -> None:
    """They are (my modes, 3, y, x). Collective."""
    if not run.case.physics.nonlinear:
        is_balanced = run.case.initial.balanced or bool(run.survey and run.case.initial.file)
        check_data(run, "the start", run.flow_of(amplitudes), amplitudes, is_balanced)


def check_data(run: RunContext, what: str, flow: float, steady: Array, is_balanced: bool = False) -> None:
    """`flow` bounds their velocity, in m/s. Of their `steady` amplitudes (my modes, 3, ...), mode 0 is no wave, and so
    carries things along; if they are balanced, all modes do. Collective.
    """
    if run.case.physics.nonlinear:
        return
    box, wave, mode_0 = run.case.domain, run.background.fastest_wave, steady[: run.layout.holds_mode_0, :PSI]
    (current,) = run.layout.agree(np.linalg.norm(mode_0, axis=1).max(initial=0.0) * run.problems["main"].steps_mode_0)
    current = flow if is_balanced else current
    if flow > _FAST * wave > 0:
        _warn(run, f"{what} can drive {flow:.2g} m/s, {flow / wave:.0%} of the speed of mode 1")
    elif (distance := current * run.case.time.end) > _FAR * max(box.length_x, box.length_y):
        _warn(run, f"the current of {what}, up to {current:.2g} m/s, would go {distance / 1e3:.3g} km")


def check_result(run: RunContext, peak: float) -> None:
    """`peak` is the largest amplitude of the run, in m/s."""
    wave = run.background.fastest_wave
    if peak > _FAST_IN_ONE_MODE * wave > 0:
        _warn(run, f"its flow reached {peak:.2g} m/s, {peak / wave:.0%} of the speed of mode 1")


def _warn(run: RunContext, reason: str) -> None:
    opening = "the run is linear, so nothing is advected; but"
    if not (run.case.physics.nonlinear or any(each.startswith(opening) for each in run.remarks.warnings)):
        run.remarks.warn(f"{opening} {reason}. Set physics.nonlinear = true")
