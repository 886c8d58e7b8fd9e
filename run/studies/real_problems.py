"""The parts of `run/benchmark` that time what users run: a real stratification, many modes, relief, a coast, and so on."""

import sys

import numpy as np
import pressure
import region
import terms
from _memory import peak_memory
from _timing import quickest, show, stepper
from support import execute

import parpe
from parpe.dynamics.advection import advect_row
from parpe.dynamics.terrain_advection import advect_columns
from parpe.mesh.state import Stage
from parpe.parallel import petsc
from parpe.vertical.terrain_levels import SHAPES

SEA = terms.CALM | {"physics.nonlinear": True}
CONSTANT_N = {"physics.profile": None, "physics.buoyancy_frequency": 2e-3}
COAST = terms.TERMS["a coast and islands"]
RELIEF = {
    "domain.bottom": "4000 - 1500 * sin(x / 7e4) * cos(y / 5e4)",
    "domain.depth": None,
    "physics.nonlinear": False,
}
BOTTOMS = {"a coast": COAST, "relief": RELIEF}


def sea(nx=400, ny=200, modes=8, **changes):
    """The sea of `storm`, with the cast `teos10`, and without wind."""
    return parpe.load_case("storm", SEA | {"domain.nx": nx, "domain.ny": ny, "domain.modes": modes} | changes)


def compare(what, target, case, plain):
    """The plain case is built twice, since where its memory comes to lie can slow it by a quarter."""
    first, changed, second = 1e3 * quickest(*map(stepper, (plain, case, plain)))
    show(what, changed / min(first, second), target, f"{changed:.0f} and {min(first, second):.0f} ms a step")


def beside_dgemm(transform, multiply_adds, levels):
    """`transform` takes so many `multiply_adds` on each level."""
    square = np.random.default_rng(0).normal(size=(600, 600))
    ours, dgemm = quickest(transform, lambda: square @ square)
    rates = 2 * multiply_adds * levels / ours / 1e9, 2 * len(square) ** 3 / dgemm / 1e9
    detail = f"{rates[0]:.1f} and {rates[1]:.1f} GFlop/s; {levels} levels"
    show("  the arithmetic of its transforms / dgemm's", rates[0] / rates[1], "at least 0.5", detail)


def cast():
    case = sea(200, 200, 20)
    compare("20 modes of teos10 / of a constant N, nonlinear", "at most 1.5", case, sea(200, 200, 20, **CONSTANT_N))

    step = stepper(case)
    step()
    transforms, row, rows = step.model.main.scheme._transforms, step.model.main.scheme._row, 201
    # Ten fields are synthesised and six products analysed. Padding and the products themselves do not count.
    beside_dgemm(lambda: [advect_row(transforms, row) for _ in range(rows)], 16 * 21 * rows * 201, transforms.levels)


def relief():
    compare(
        "a linear step over relief / a flat one, 8 modes",
        "at most 2.5",
        sea(**RELIEF),
        sea(**{"physics.nonlinear": False}),
    )
    compare("a nonlinear step over relief / a flat one, 8 modes", "at most 3", sea(**RELIEF | SEA), sea())

    scheme = stepper(sea(**RELIEF | SEA)).model.main.scheme
    term, update = scheme._advection, Stage(0.0, scheme.state, scheme.state, 0.0, scheme.previous).fields
    # A mode takes 14 to synthesise, 9 to analyse, and 3 for each shape's cubic; the lid term has no velocity, and takes 16 fewer.
    # The time includes slopes and products.
    multiply_adds = ((14 + 9 + 3 * SHAPES) * len(update.now) - 16) * scheme.grid.wet.size
    arguments = term._terrain, term._slopes, term._row, update, term._flows
    beside_dgemm(lambda: advect_columns(*arguments), multiply_adds, term._terrain.cubics.table.shape[1])


def coast():
    for modes in (8, 20):
        what = f"a nonlinear step with a coast / without, {modes} modes"
        compare(what, "at most 2", sea(modes=modes, **COAST), sea(modes=modes))


def ends():
    """A warm patch at the lid brings the skew form of the advection, with the end terms or without."""
    warm = {"initial.psi": "1e-3 * exp(z / 300 - ((x - 4e5)^2 + (y - 2e5)^2) / 1e10)"}
    for name, water in (("teos10", {}), ("a constant N", CONSTANT_N)):
        without = sea(**water, **warm, **{"physics.surface_buoyancy": False})
        compare(f"a nonlinear step with the end terms / without, {name}", "at most 1.25", sea(**water, **warm), without)
        compare("  that without them / one with the plain advection", "", without, sea(**water))


def storm():
    stress = terms.TERMS["the moving storm's stress, as a formula"]
    for kind, nonlinear in (("linear", False), ("nonlinear", True)):
        calm = {"physics.nonlinear": nonlinear}
        compare(f"a {kind} step with a moving storm / without", "at most 1.2", sea(**calm, **stress), sea(**calm))


def passive():
    """Tracers take up to four steps at once, and floats two. In the paper's wind, tracers cut theirs in three."""

    def four_steps(case):
        step = stepper(case)
        return lambda: [step() for _ in range(4)]

    air = parpe.load_case("paper", {"numerics.scheme": "high-order", "nest.enabled": False, "time.steps": None})
    for name, plain in (("the sea", sea()), ("the paper's air", air)):
        box = plain.domain
        places = np.random.default_rng(0).uniform(size=(100_000, 3)) * [box.length_x, box.length_y, -box.depth]
        additions = {
            "a tracer": ("at most 1.5", {"tracers.dye": {"initial": "sin(x / 3e4) * cos(y / 2e4)"}}),
            "twice the levels": ("", {"tracers.dye": {"initial": "sin(x / 3e4) * cos(y / 2e4) * exp(z / depth)"}}),
            "100,000 floats": ("at most 1.3", {"floats.positions": np.add(places, [box.origin_x, box.origin_y, 0])}),
        }
        without, *others = quickest(
            *(four_steps(parpe.load_case(plain, each)) for _, each in [("", {}), *additions.values()]), turns=8
        )
        for (what, (target, _)), seconds in zip(additions.items(), others):
            show(
                f"a step of {name} with {what} / without",
                seconds / without,
                target,
                f"{250 * seconds:.0f} and {250 * without:.0f} ms",
            )


def iterations():
    """A factorisation takes one. PETSc's options can ask for multigrid."""
    for name, changes in BOTTOMS.items() if petsc.start() else ():
        for solver in ("dissection, the default", "CG with hypre's multigrid"):
            few, many = (
                pressure.iterations(sea(nx, nx // 2, 1, **changes), pressure.OPTIONS[solver]) for nx in (200, 800)
            )
            what = f"iterations with {name}, 16 times the points: {solver.split(',')[0].split()[-1]}"
            show(what, many / few, "at most 1.5", f"{few} and {many}")


def growth():
    sizes = (400, 200), (1280, 630)
    points = np.array([(nx + 1) * (ny + 1) for nx, ny in sizes])
    for name in BOTTOMS:
        seconds = quickest(*(stepper(sea(*size, **BOTTOMS[name])) for size in sizes), turns=5)
        peaks = [float(execute([sys.executable, __file__, name, *size]).stdout) for size in sizes]
        for what, (small, large), unit in (("time", 1e9 * seconds / points, "ns"), ("memory", peaks / points, "B")):
            detail = f"{small:.0f} and {large:.0f} {unit}"
            show(f"with {name}: {what} per point, ten times the points", large / small, "at most 1.3", detail)


PARTS = {
    "cast": cast,
    "relief": relief,
    "coast": coast,
    "ends": ends,
    "storm": storm,
    "passive": passive,
    "iterations": iterations,
    "growth": growth,
    "region": region.measure,
}

if __name__ == "__main__":
    name, *sizes = sys.argv[1:]
    peak_memory(*(sea(*size, **BOTTOMS[name]) for size in ((40, 20), map(int, sizes))))
