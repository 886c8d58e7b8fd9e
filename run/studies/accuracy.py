"""Error against time on "packet" for both schemes, with a plot; and the other figures of docs/validation.md.

run/study accuracy [PLOT.png]
"""

import sys
from time import perf_counter

import numpy as np
from fourier import Fourier
from manufactured import manufactured_error
from support import as_speeds, box_case, build, fields, finish, relative, slopes
from waves import plane_wave, wave_amplitudes

import parpe
from parpe.analysis.style import new_figure
from parpe.denormals import flushing_denormals

GRIDS = {"high-order": (60, 84, 100, 200, 400), "split-upwind": (100, 200, 400, 800)}


def packet(nx, scheme="high-order", **changes):
    settings = {"domain.nx": nx, "domain.ny": nx // 2, "numerics.scheme": scheme, "output.interval": None}
    return parpe.load_case("packet", settings | changes)


def stepping_time(case):
    """Seconds, without start-up, and the finished model."""
    model, began = build(case), perf_counter()
    with flushing_denormals():
        finish(model)
    return perf_counter() - began, model


def errors(model, reference):
    found, expected = fields(model.main), reference.at(model.main.grid.x, model.main.grid.y)
    return [relative(found[:, q], expected[:, q]) for q in range(3)]


def error_against_time(plot):
    reference, figure = Fourier(packet(8), 160, 80).run(4000, 120), new_figure(7, 4.2)
    axes = figure.subplots()
    for scheme, sizes in GRIDS.items():
        stepping_time(packet(sizes[0], scheme))
        points = []
        for nx in sizes:
            seconds, model = stepping_time(packet(nx, scheme))
            points.append((seconds, errors(model, reference)[2]))
            print(f"packet, {scheme}, {nx}×{nx // 2}: ψ is {100 * points[-1][1]:.3g}% off after {seconds:.3g} s")
            axes.annotate(f" {nx}×{nx // 2}", points[-1], fontsize=8)
        axes.loglog(*np.transpose(points), "o-", label=scheme)
    axes.set(
        xlabel="time on one core (s)", ylabel="relative L² error of ψ", title='"packet" after 4000 s', xmargin=0.15
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(plot)


def strong_packet():
    case = packet(300, **{"parameters.amplitude": 0.08})
    found = errors(finish(build(case)), Fourier(case, 256, 128).run(4000, 120))
    print("four times the amplitude, 300×150: u, v, ψ are", ", ".join(f"{100 * each:.2g}%" for each in found), "off")


def orders():
    wave = {"mean_flow": 10.0, "coriolis": 1e-4, "k": 2e-5, "l": 1.2e-5}
    found = []
    for n in (20, 40, 80, 160):
        model = finish(build(box_case("high-order", n, time__end=16000, domain__modes=1, **plane_wave(**wave))))
        found.append(relative(as_speeds(fields(model.main))[1], wave_amplitudes(model.main.grid, 16000, **wave)))
    print("wave through the sides, 20 to 160 intervals: orders", slopes(found).round(1))
    mode_0, others = slopes([manufactured_error(n) for n in (20, 40, 80)]).T.round(1)
    print("manufactured solution, 20 to 80 intervals: orders", others, "and in mode 0", mode_0)


if __name__ == "__main__":
    error_against_time(sys.argv[1] if sys.argv[1:] else "accuracy.png")
    strong_packet()
    orders()
