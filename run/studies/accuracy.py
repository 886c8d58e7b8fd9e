"""Error against time on "packet" for both schemes, with a plot; and the other figures of docs/validation.md.

run/study accuracy [PLOT.png]
"""

import sys
from time import perf_counter

import numpy as np
from _tables import header, percent, row
from fourier import Fourier
from manufactured import manufactured_error
from support import as_speeds, box_case, build, fields, finish, relative, slopes
from waves import plane_wave, wave_amplitudes

import parpe
from parpe.analysis.style import new_figure
from parpe.kernels.denormals import flushing_denormals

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
    axes, columns = figure.subplots(), sorted({nx for sizes in GRIDS.values() for nx in sizes})
    header("grid", *(f"{nx}×{nx // 2}" for nx in columns))
    for scheme, sizes in GRIDS.items():
        stepping_time(packet(sizes[0], scheme))
        points = {}
        for nx in sizes:
            seconds, model = stepping_time(packet(nx, scheme))
            points[nx] = seconds, errors(model, reference)[2]
            axes.annotate(f" {nx}×{nx // 2}", points[nx], fontsize=8)
        row(f"`{scheme}`", *(percent(points[nx][1]) if nx in points else "" for nx in columns))
        axes.loglog(*np.transpose(list(points.values())), "o-", label=scheme)
    axes.set(
        xlabel="time on one core (s)", ylabel="relative L² error of ψ", title='"packet" after 4000 s', xmargin=0.15
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(plot)


def strong_packet():
    case = packet(300, **{"parameters.amplitude": 0.08})
    found = errors(finish(build(case)), Fourier(case, 256, 128).run(4000, 120))
    header("with four times the amplitude", "u", "v", "ψ")
    row("`high-order` on 300×150", *map(percent, found))


def orders():
    wave = {"mean_flow": 10.0, "coriolis": 1e-4, "k": 2e-5, "l": 1.2e-5}
    found = []
    for n in (20, 40, 80, 160):
        model = finish(build(box_case("high-order", n, time__end=16000, domain__modes=1, **plane_wave(**wave))))
        found.append(relative(as_speeds(fields(model.main))[1], wave_amplitudes(model.main.grid, 16000, **wave)))
    mode_0, others = slopes([manufactured_error(n) for n in (20, 40, 80)]).T
    header("solution", "orders")
    for title, values in (
        ("an oblique wave that enters and leaves, with rotation and mean flow", slopes(found)),
        ("a manufactured nonlinear one with every mode active: modes n ≥ 1", others),
        ("the same: mode 0", mode_0),
    ):
        row(title, ", ".join(f"{each:.1f}" for each in values))


if __name__ == "__main__":
    error_against_time(sys.argv[1] if sys.argv[1:] else "accuracy.png")
    strong_packet()
    orders()
