"""What a year of `burst` with 20 modes would gain if each mode took the longest multiple of the step that it can."""

import dataclasses
from unittest import mock

import numpy as np
from _tables import header, row
from _timing import medians, stepper

import parpe
from parpe.kernels.denormals import flushing_denormals

YEAR = {"domain.modes": 20, "time.end": "365 days", "output.interval": None}
GRIDS = {
    "the example's, 160×80": {},
    "640×320, with the viscosity that this needs": {"domain.nx": 640, "domain.ny": 320, "mixing.viscosity": 125},
}


def own_steps(plan):
    """For each mode from 1 on, the step that the scheme would choose if no wave were faster."""
    steps, background = [], plan.background
    for speed in background.wave_speeds()[1:]:
        with mock.patch.object(type(background), "fastest_wave", speed):
            steps.append(plan.scheme.limits(dataclasses.replace(plan.problems["main"]), 0.0, 0.0, plan.case.time.end).chosen)
    return np.array(steps)


def main():
    header("grid", "step, s", "longest multiple", "minutes for the year", "gain, at best")
    for name, changes in GRIDS.items():
        many, one = (stepper(parpe.load_case("burst", YEAR | changes | {"domain.modes": each})) for each in (20, 1))
        step, of_the_first = medians(many, one, turns=3)
        schedule = many.model.schedule
        multiples = np.maximum(own_steps(many.model.plan) // schedule.dt, 1)
        shorter = of_the_first + (step - of_the_first) * np.mean(1 / multiples[1:])
        row(name, f"{schedule.dt:.0f}", f"{multiples.max():.0f}", f"{schedule.steps * step / 60:.0f}", f"{step / shorter:.2f}")


if __name__ == "__main__":
    with flushing_denormals():
        main()
