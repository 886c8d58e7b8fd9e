"""The ways of dividing the work that the present ranks allow, and a run on one of them against a run on one rank."""

import math

import numpy as np
from support import alone, build, finish

from parpe.parallel import launcher
from parpe.parallel.job import current_job

SHAPES = [(1, 1), (2, 1), (1, 2), (4, 1), (5, 1), (6, 1), (1, 3), (2, 2), (3, 2), (6, 2)]
HERE = [shape for shape in SHAPES if shape[0] * shape[1] <= current_job().size]
# Groups, strips and panels; the last has as many of them all as there are ranks for.
TILED = [shape for shape in [(1, 1, 1), (1, 1, 2), (1, 2, 2), (3, 2, 2)] if math.prod(shape) <= current_job().size]


def assert_layout_agrees(case, groups, strips, panels=1):
    world = launcher.world()
    takes_part = world.rank < groups * strips * panels
    ranks = world.split(int(takes_part))
    if takes_part:
        divided = finish(build(case, ranks, strips, panels))
        pieces = ranks.collect({name: piece for name, piece in divided.memory().items() if "pressure" not in name})
        if world.rank == 0:
            whole = finish(build(case, alone()))
            for name, (values, start, _) in (item for each in pieces for item in each.items()):
                expected = whole.memory()[name].values
                part = expected[tuple(slice(low, low + size) for low, size in zip(start, values.shape))]
                size = np.abs(expected).max() + name.endswith(("budget", "opening")) + 1e-3 * ("ring" in name)
                assert not values.size or np.abs(values - part).max() <= 1e-11 * size, name
            whole.close()
        divided.close()
    world.collect(None)
