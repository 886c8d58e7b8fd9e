"""A model of the time that a step takes on a layout of the ranks. It only has to tell good layouts from bad ones.

The costs are those of one core in `run/benchmark`. The network is a modest one, and nothing overlaps with it.
"""

from parpe.parallel.layout import Shape, divide, divide_modes
from parpe.planning.traffic import Message, Work, messages

LATENCY, BANDWIDTH = 5e-6, 1e9  # s a message, and bytes a second for each rank

# In s for each stage, and each node. The first two are for each mode, and the next two for each pair of modes.
_SLOPES, _OWN_MODE, _TRANSFORMS, _RELIEF = 1.5e-8, 2.5e-8, 4e-9, 2e-9
_MODE_0, _FACTORS = 6e-8, 8e-8  # the second for the pressure with land or relief
_TRACER = 8e-8  # one mode group steps it whole
_SYNTHESIS_SHARE = 10 / 16  # of the transforms; every mode group repeats it
_CALL = 2e-5  # s of Python, to pack and post a message


def talking(received: list[Message]) -> float:
    """In s."""
    return sum(LATENCY * message.rounds + 8 * message.doubles / BANDWIDTH for message in received)


def step_seconds(work: Work, shape: Shape) -> float:
    """Of the slowest rank. That has an inner tile of the largest size, and either mode 0 or the last modes."""
    tile = work.tile(shape, *(max(count - 2, count // 2) for count in shape[1:]))
    nodes = len(tile.rows_by_strip[-1]) * (len(tile.columns_by_panel[-1]) + tile.width - len(tile.own_columns))
    modes_by_group, seconds = divide_modes(work.modes, shape.groups), []
    for group in {0, shape.groups - 1}:
        stage = nodes * _modes_cost(work, len(modes_by_group[group]) - (group == 0))
        stage += nodes * _TRACER * len(divide(work.tracers, shape.groups)[group])
        if group == 0 and work.steps_mode_0:
            stage += nodes * (_MODE_0 + _FACTORS * (not work.is_plain))
        received = messages(work, shape, group, tile)
        seconds.append(work.stages * stage + _CALL * len(received) + talking(received))
    return max(seconds)


def _modes_cost(work: Work, own: int) -> float:
    cost = own * (_OWN_MODE + _RELIEF * work.modes * work.has_relief)
    if not work.nonlinear:
        return cost + own * _SLOPES
    transformed = _SYNTHESIS_SHARE * work.modes + (1 - _SYNTHESIS_SHARE) * own
    return cost + work.modes * (_SLOPES + _TRANSFORMS * transformed)
