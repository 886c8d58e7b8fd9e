"""Speed, as ratios of times taken turn by turn in one run, at 400×200 with modes 0 to 5 unless stated.

run/benchmark [PART ...]     default: all
    the paper's case:  steps packet ranks size modes start
    start-up:          compiling sweep
    real problems:     cast relief coast ends storm passive iterations growth region release
"""

import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path
from time import perf_counter

import numpy as np
import real_problems
import release
import start_up
from _timing import medians, show, stepper
from accuracy import errors, packet, stepping_time
from fourier import Fourier
from numpy_step import twin_of
from support import SCHEME_NAMES, clean_environment, command, execute, relative

import parpe
from parpe.kernels.denormals import flushing_denormals
from parpe.parallel import launcher, petsc
from parpe.results.folder import read_summary


def paper(scheme, **changes):
    return parpe.load_case("paper", {"nest.enabled": False, "time.steps": None, "numerics.scheme": scheme} | changes)


def steps():
    split, high = stepper(paper("split-upwind")), stepper(paper("high-order"))
    state = np.ones((18, 201, 401))
    copy = np.empty_like(state)
    ours, plain, copying, step = 1e3 * medians(split, twin_of(split.model).step, lambda: np.copyto(copy, state), high)
    show("plain NumPy step / split-upwind step", plain / ours, "at least 8", f"{plain:.1f} and {ours:.1f} ms")
    show("split-upwind step / copy of the state", ours / copying, "at most 12", f"a copy takes {copying:.2f} ms")
    show("high-order stage / copy of the state", step / 4 / copying, "at most 15", f"{step / 4:.1f} ms")


def time_to_one_percent():
    """Each method on the coarsest grid that reaches 1%; Fourier with the fewest steps that do."""
    reference = Fourier(packet(8), 128, 64).run(4000, 80)
    nx = next(nx for nx in range(72, 120, 4) if errors(stepping_time(packet(nx))[1], reference)[2] < 0.01)
    x, y = np.linspace(0, 1e6, 201), np.linspace(0, 5e5, 101)
    size, count = next(
        (size, count)
        for size in (60, 64, 72, 80)
        for count in (12, 14, 16, 20)
        if relative(Fourier(packet(8), size, size // 2).run(4000, count).at(x, y)[:, 2], reference.at(x, y)[:, 2])
        < 0.01
    )
    rival, usual, ours = Fourier(packet(8), size, size // 2), Fourier(packet(8), 80, 40), []
    theirs = medians(
        lambda: rival.run(4000, count),
        lambda: usual.run(4000, 20),
        lambda: ours.append(stepping_time(packet(nx))[0]),
        turns=5,
    )
    detail = f"{theirs[1]:.3f} s, and {np.median(ours):.3f} s on {nx}×{nx // 2}"
    show("time to 1% on packet: Fourier 80×40, 20 steps / parpe", theirs[1] / np.median(ours), "at least 3", detail)
    show(
        f"  the same with Fourier tuned to {size}×{size // 2}, {count} steps",
        theirs[0] / np.median(ours),
        "",
        f"{theirs[0]:.3f} s",
    )


def ranks():
    print(execute(["mpirun", "-n", 2, sys.executable, __file__, "--on-two-ranks"]).stdout, end="", flush=True)


def on_two_ranks():
    """Both ranks build the one-rank model, but only rank 0 steps it, with the other core idle.

    Two half grids that exchange nothing show what the machine's second core can give at best.
    """
    world = launcher.world()
    petsc.start()
    single = world.split(world.rank)
    for scheme in SCHEME_NAMES:
        one, default, groups = (stepper(paper(scheme), *layout) for layout in ((single,), (world,), (world, 1)))
        half = stepper(paper(scheme, **{"domain.ny": 100, "domain.length_y": 250e3}), single, 1)

        def then_wait(step):
            return lambda: (step(), world.collect(None))

        whole = one if world.rank == 0 else lambda: None
        alone, by_default, by_groups, apart = 1e3 * medians(
            then_wait(whole), default, groups, then_wait(half), turns=40
        )
        if world.rank == 0:
            detail = f"{alone:.1f} and {by_default:.1f} ms; {default.model.plan.layout.shape}"
            show(f"{scheme}: one rank / two, in the default layout", alone / by_default, "", detail)
            show("  over what two unconnected halves get", apart / by_default, "at least 0.9", "")
            show(f"{scheme}: one rank / two mode groups", alone / by_groups, "over 1, aim 1.3", f"{by_groups:.1f} ms")
            show(f"{scheme}: one rank / two unconnected halves", alone / apart, "", f"{apart:.1f} ms")
        for each in (one, default, groups, half):
            each.model.close()


def size():
    for scheme in SCHEME_NAMES:
        steppers, peaks, points = [], [], np.array([401 * 201, 1281 * 631])
        for nx, ny in ((400, 200), (1280, 630)):
            tracemalloc.start()
            steppers.append(stepper(paper(scheme, **{"domain.nx": nx, "domain.ny": ny})))
            steppers[-1]()
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        for name, (small, large), unit in (
            ("time", 1e9 * medians(*steppers, turns=5) / points, "ns"),
            ("arrays", peaks / points, "B"),
        ):
            show(
                f"{scheme}: {name} per point, ten times the points",
                large / small,
                "at most 1.5",
                f"{small:.0f} and {large:.0f} {unit}",
            )


def modes():
    for scheme in SCHEME_NAMES:
        few, many = (
            1e3 * medians(*(stepper(paper(scheme, **{"domain.modes": each})) for each in (5, 40)), turns=4) / [6, 41]
        )
        show(f"{scheme}: time per mode, 40 modes / 5", many / few, "at most 6, aim 3", f"{few:.1f} and {many:.1f} ms")


def start():
    seconds = []
    for _ in range(4):
        with tempfile.TemporaryDirectory() as out:
            words, began = command("--out", out, "--max-wall", 0.001), perf_counter()
            with subprocess.Popen(words, env=clean_environment(), stdout=subprocess.PIPE, text=True) as process:
                next(line for line in process.stdout if line.startswith("start"))
                ready = perf_counter() - began
                process.communicate()
            seconds.append(ready + read_summary(Path(out))["wall_seconds_by_phase"]["output"])
    show("paper: seconds from the launch to the first step", np.median(seconds[1:]), "at most 1.5", "with a warm cache")


PARTS = {"steps": steps, "packet": time_to_one_percent, "ranks": ranks, "size": size, "modes": modes, "start": start}
PARTS |= real_problems.PARTS | release.PARTS | start_up.PARTS

if __name__ == "__main__":
    with flushing_denormals():
        if sys.argv[1:] == ["--on-two-ranks"]:
            on_two_ranks()
        elif set(sys.argv[1:]) - set(PARTS):
            sys.exit(__doc__)
        else:
            for part in sys.argv[1:] or PARTS:
                PARTS[part]()
