"""A table and a figure of how transparent each kind of boundary is, and what it costs.

run/study boundaries [FIGURE.png]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from _tables import header, percent, row
from _timing import medians, stepper
from eddies import exchange_error, leaving_error
from transparency import (
    carried_vortex_error,
    nest_error,
    pulse_error,
    pulse_error_beside_a_wave,
    pulse_error_in_a_flow,
    reflection,
    vortex_error,
)

import parpe
from parpe.analysis.style import new_figure
from parpe.kernels.denormals import flushing_denormals

KINDS = ["characteristic", "absorbing", "sponge", "orlanski", "clamped"]
ANGLES = [0, 30, 45, 60]
WIDTHS = [8, 10, 14, 20, 24]
CHANGING_DATA = "0.1 * sin(t / 900 + y / 1e5) * cos(pi * z / depth)"
TRIALS = {
    "pulse": pulse_error,
    "pulse, f = 1e-4": lambda kind: pulse_error(kind, 0.0, 1e-4),
    "pulse, Ū = 20 m/s, f = 1e-4": lambda kind: pulse_error(kind, 20.0, 1e-4),
    "pulse, Ū = 40 m/s, f = 1e-4": lambda kind: pulse_error(kind, 40.0, 1e-4),
    "pulse while a wave comes in": pulse_error_beside_a_wave,
    "vortex in a mean flow": vortex_error,
    "vortex in the data's flow, at 30°": carried_vortex_error,
    "nest in a coarse parent": nest_error,
}


def exchange(kind):
    with tempfile.TemporaryDirectory() as folder:
        return exchange_error(Path(folder), kind)


EDDIES = {
    "a weak eddy, carried out at 30°": lambda kind: leaving_error("weak", kind),
    "a strong one, through a corner": lambda kind: leaving_error("strong", kind),
    "a strong one, along a coast": lambda kind: leaving_error("along", kind, domain__land="-y - 900e3"),
    "a dipole that leaves by itself": lambda kind: leaving_error("dipole", kind),
    "the same on the β-plane": lambda kind: leaving_error("dipole", kind, physics__beta=1.6e-11),
    "an eddy leaves while a file brings another in": exchange,
    "the pulse, in a flow of 20 m/s": pulse_error_in_a_flow,
    "reflection at 60°, in such a flow along the side": lambda kind: reflection(kind, 60, flow=20.0)[0],
}


def draw(reflections, errors, path):
    figure = new_figure(12, 4.4)
    curves, bars = figure.subplots(1, 2)
    cosines = np.cos(np.radians(np.arange(5, 61)))
    curves.plot(np.arange(5, 61), (1 - cosines) / (1 + cosines), "k:", label="(1 − cos θ) / (1 + cos θ)")
    for place, kind in enumerate(KINDS):
        for mode, marker in enumerate("o+x"):
            curves.semilogy(
                ANGLES, reflections[place, :, mode], f"C{place}{marker}{'-' * (mode == 0)}", label=kind * (mode == 0)
            )
        bars.barh(np.arange(len(TRIALS)) + 0.16 * (place - 2), errors[:, place], 0.16, log=True)
    curves.set(
        xlabel="angle from the normal (degrees)", ylabel="reflected amplitude", title="modes 1 (o), 2 (+) and 3 (×)"
    )
    bars.set(
        xlabel="relative error", yticks=range(len(TRIALS)), yticklabels=list(TRIALS), ylim=(len(TRIALS) - 0.5, -0.5)
    )
    figure.legend(loc="outside upper center", ncols=6)
    figure.savefig(path)


def costs(nonlinear, kinds, data=0):
    """Of a step, and the steps needed; both over the first kind's."""
    size = {"domain.nx": 400, "domain.ny": 200, "output.interval": None, "physics.nonlinear": nonlinear}
    steppers = [stepper(parpe.load_case("packet", size | {"boundary.kind": kind, "boundary.u": data})) for kind in kinds]
    found = np.array([medians(*steppers), [each.model.schedule.steps for each in steppers]])
    return [[f"{each:.2f}" for each in line / line[0]] for line in found]


def main():
    header("", *KINDS)
    errors = np.array([[trial(kind) for kind in KINDS] for trial in TRIALS.values()])
    for title, found in zip(TRIALS, errors):
        row(title, *map(percent, found))
    reflections = np.array([[reflection(kind, angle, 3) for angle in ANGLES] for kind in KINDS])
    for angle, found in zip(ANGLES, reflections.swapaxes(0, 1)):
        row(f"reflection at {angle}°, modes 1, 2, 3", *(", ".join(map(percent, each)) for each in found))
    for title, line in zip(("cost of a linear step at 400×200", "steps needed"), costs(False, KINDS)):
        row(title, *line)
    header("nonlinear", *KINDS[:3])
    for title, trial in EDDIES.items():
        row(title, *(percent(trial(kind)) for kind in KINDS[:3]))
    row("cost of a nonlinear step at 400×200", *costs(True, KINDS[:3])[0])
    row("cost of a step with data that change in time", *costs(True, KINDS[:3], CHANGING_DATA)[0])
    header("`absorbing_width`", *map(str, WIDTHS))
    row("pulse, linear", *(percent(pulse_error("absorbing", boundary__absorbing_width=width)) for width in WIDTHS))
    row("dipole", *(percent(leaving_error("dipole", boundary__absorbing_width=width)) for width in WIDTHS))
    draw(reflections, errors, sys.argv[1] if sys.argv[1:] else "boundaries.png")


if __name__ == "__main__":
    with flushing_denormals():
        main()
