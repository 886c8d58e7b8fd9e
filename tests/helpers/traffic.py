"""What a rank really receives, as `parpe.planning.traffic` counts it."""

import contextlib
from unittest import mock

import numpy as np

from parpe.parallel.team import Team
from parpe.planning.traffic import ALLGATHER, ALLREDUCE, ALLTOALL, NEIGHBOUR, Message


@contextlib.contextmanager
def measuring():
    """Yields the list of the messages that this rank receives within the block."""
    received = []

    def counted(method, kind, sizes):
        real = getattr(Team, method)

        def call(team, *arguments):
            ranks = 2 if kind == NEIGHBOUR else team.size
            received.extend(Message(kind, size, ranks) for size in sizes(team, *arguments) if team.size > 1)
            return real(team, *arguments)

        return mock.patch.object(Team, method, call)

    with (
        counted("_reduce", ALLREDUCE, lambda team, values, _: [np.size(values)]),
        counted("share", ALLGATHER, lambda team, blocks, owned: [blocks.size - blocks[owned[team.rank]].size]),
        counted("stack", ALLGATHER, lambda team, values: [values.size * (team.size - 1)]),
        counted("trade", NEIGHBOUR, lambda team, _, incoming: [each.size for each in incoming.values()]),
        counted("deal", ALLTOALL, lambda team, _, __, incoming, counts: [incoming.size - counts[team.rank]]),
    ):
        yield received
