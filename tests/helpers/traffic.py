"""What a rank receives in one step of a nonlinear run without a nest, counted from the algorithms and measured."""

import contextlib
from unittest import mock

import numpy as np

from parpe.parallel.layout import divide, divide_modes
from parpe.parallel.team import Team


def traffic(scheme, nx, ny, mode_count, groups, strips, group, strip):
    """{kind: [messages, bytes]}. PETSc adds one small reduction to each pressure solve, which is not seen here."""
    own, rows = len(divide_modes(mode_count, groups)[group]), len(divide(ny + 1, strips)[strip])
    stages, reach = (4, 4) if scheme == "high-order" else (1, 1)
    row, neighbours = 8 * (nx + 1), (strip > 0) + (strip < strips - 1)
    halos, gathers, sums = [3 * own * reach * row], [], []
    if groups > 1:
        gathers.append(3 * (mode_count - own) * (rows + 8) * row)
    if group == 0:
        # The forcing, v for the divergence, the potential, and both velocities; then the two carries and the mean.
        halos += [2 * row, row, 8 * nx, 2 * reach * row]
        gathers += [8 * nx * (strips - 1)] * 2 * (strips > 1)
        sums += [8] * (strips > 1)
    if scheme == "split-upwind":
        gathers += [own * row * (strips - 1)] * 2 * (strips > 1)
    # The health check; and the energy budget, with its four sides, damping, conversion and convection.
    each_step = [40, *[8 * 7] * (stages > 1)] * (groups * strips > 1)
    sizes = {
        "allgather": gathers * stages,
        "allreduce": sums * stages + each_step,
        "neighbour": halos * neighbours * stages,
    }
    return {kind: [len(each), sum(each)] for kind, each in sizes.items()}


@contextlib.contextmanager
def measuring():
    """Yields what this rank receives within the block, like `traffic`. A collective counts as one message."""
    received = {"allgather": [0, 0], "allreduce": [0, 0], "neighbour": [0, 0]}

    def counted(method, kind, sizes):
        real = getattr(Team, method)

        def call(team, *arguments):
            for size in sizes(team, *arguments) if team.size > 1 else ():
                received[kind] = [received[kind][0] + 1, received[kind][1] + size]
            return real(team, *arguments)

        return mock.patch.object(Team, method, call)

    with (
        counted("_reduce", "allreduce", lambda team, values, _: [8 * np.size(values)]),
        counted("share", "allgather", lambda team, blocks, owned: [blocks.nbytes - blocks[owned[team.rank]].nbytes]),
        counted("trade", "neighbour", lambda team, _, incoming: [each.nbytes for each in incoming.values()]),
    ):
        yield received
