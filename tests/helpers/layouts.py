"""A run on several ranks against the same run on one."""

import math

import numpy as np
import pytest
from support import alone, build, finish

from parpe.case.settings import SIDES
from parpe.parallel import launcher


def each_layout(*shapes):
    """Gives a collective test each `shape`: its groups, strips and perhaps panels. Each asks for the ranks that it needs."""
    cases = [
        pytest.param(shape, marks=pytest.mark.mpi(min_size=math.prod(shape)), id="x".join(map(str, shape)))
        for shape in shapes
    ]
    return pytest.mark.parametrize("shape", cases)


def assert_layout_agrees(case, groups, strips, panels=1):
    world = launcher.world()
    assert 1 < groups * strips * panels <= world.size
    takes_part = world.rank < groups * strips * panels
    ranks = world.split(int(takes_part))
    if takes_part:
        divided = finish(build(case, ranks, strips, panels))
        pieces = ranks.collect({name: piece for name, piece in divided.memory().items() if "pressure" not in name})
        if world.rank == 0:
            whole = finish(build(case, alone()))
            memory = whole.memory()
            for name, (values, start, _) in (item for each in pieces for item in each.items()):
                expected = memory[name].values
                part = expected[tuple(slice(low, low + size) for low, size in zip(start, values.shape))]
                size = np.abs(expected).max() + name.endswith("budget")
                if name.endswith(
                    SIDES
                ):  # a layer may be at rest, and the data's polynomial magnifies their round-off there
                    size = 100 * size + 1e-3
                assert not values.size or np.abs(values - part).max() <= 1e-11 * size, (
                    name,
                    np.abs(values - part).max() / size,
                )
            whole.close()
        divided.close()
    world.collect(None)
