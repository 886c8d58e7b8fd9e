"""How a region's time and memory grow with its points, and how they divide among ranks. The points include the layers'.

run/study region [CASE.toml]     default: a region of formulas, as in `run/benchmark region`

A case of your own is compared with itself on ten times the cells, so that must fit into the machine.
"""

import sys

import numpy as np
from _memory import peak_memory
from _timing import quickest, show, stepper
from support import execute

import parpe
from parpe.kernels.denormals import flushing_denormals
from parpe.parallel import launcher, petsc

# Times as many cells along each axis. With its layers, the region of formulas gets ten times the points.
FINER, FINER_OF_FORMULAS, ON_TWO_RANKS, TINY = 10**0.5, 6 / 1.4, 2, 0.3


def of_formulas():
    """As the worked page's real region, but of formulas: eddies and a tide between a shelf, a coast and absorbing sides."""
    return parpe.Case(
        domain={
            "longitude": [-17, -9], "latitude": [53, 59], "spacing": 6e3, "modes": 8, "min_depth": 60,
            "bottom": "1350 - 1400 * tanh((lon + 11.5 + 0.5 * sin(2 * lat)) / 1.2) - 900 * exp(-(lon + 14)^2 - (lat - 57)^2)",
        },
        physics={"buoyancy_frequency": "4e-3 * exp(z / 1300)", "nonlinear": True}, time={"end": "30 days"},
        initial={"psi": "1e-3 * sin(x / 4e4) * sin(y / 5e4) * exp(z / 500)", "balanced": True},
        boundary={"kind": "absorbing", "psi": "1e-3 * sin(x / 4e4) * sin(y / 5e4) * exp(z / 500)", "balanced": True},
        tide={"constituents": ["M2"], "transport": [0, 30]}, mixing={"bottom_drag": 2.5e-3},
    )  # fmt: skip


def refined(times, path=None):
    """The case of this file, or that of formulas, with so many times the cells along each axis."""
    case = parpe.load_case(path) if path else of_formulas()
    box = case.domain
    if box.spacing:
        cells = {"domain.spacing": box.spacing / times}
    else:
        cells = {"domain.nx": round(times * box.nx), "domain.ny": round(times * box.ny)}
    return parpe.load_case(case, cells | {"time.steps": None})


def output_of(ranks, *arguments):
    """Of this file, in processes of their own."""
    done = execute([*["mpirun", "-n", ranks] * (ranks > 1), sys.executable, __file__, *arguments], timeout=None)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def measure(*path):
    finer = FINER if path else FINER_OF_FORMULAS
    steppers = [stepper(refined(times, *path)) for times in (1, finer)]
    points = np.array([each.model.main.scheme.grid.wet.size for each in steppers])
    small, large = 1e9 * quickest(*steppers, turns=4) / points
    what = f"a region: time per point, {points[1] / points[0]:.0f} times the points"
    show(what, large / small, "at most 1.3", f"{small:.0f} and {large:.0f} ns")
    while steppers:
        steppers.pop().model.close()

    small, large, of_eight = (
        float(output_of(ranks, "--memory", times, *path)) / 1e6 for ranks, times in ((1, 1), (1, finer), (8, finer))
    )
    per_point = large / small * points[0] / points[1]
    show("  memory per point, likewise", per_point, "at most 1.3", f"{small:.0f} and {large:.0f} MB")
    show("  the largest rank's memory on eight ranks / on one", of_eight / large, "at most 0.25", f"{of_eight:.0f} MB")
    print(output_of(2, "--on-two-ranks", *path), end="", flush=True)


def memory(times, *path):
    tiny = parpe.load_case(refined(TINY, *path), {"domain.modes": 1, "boundary.absorbing_width": 8})
    peak_memory(tiny, refined(float(times), *path))


def on_two_ranks(*path):
    """Against both ranks stepping the whole at once, each alone: twice what two unconnected halves would take."""
    world = launcher.world()
    petsc.start()
    case = refined(ON_TWO_RANKS, *path)
    whole, divided = stepper(case, world.split(world.rank)), stepper(case, world)
    apart, together = quickest(*(lambda step=step: (step(), world.collect(None)) for step in (whole, divided)), turns=8)
    if world.rank == 0:
        detail = f"{500 * apart:.0f} and {1e3 * together:.0f} ms; {divided.model.plan.layout.shape}"
        show("  two ranks' gain, over what two unconnected ones get", apart / 2 / together, "at least 0.85", detail)
    for each in (whole, divided):
        each.model.close()


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--memory", *arguments]:
            memory(*arguments)
        case ["--on-two-ranks", *arguments]:
            on_two_ranks(*arguments)
        case [_, _, *_] | ["-h" | "--help"]:
            sys.exit(__doc__)
        case arguments:
            with flushing_denormals():
                measure(*arguments)
