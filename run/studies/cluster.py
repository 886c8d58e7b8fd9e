"""A model, not a measurement: one nonlinear high-order step of 4000×2000 cells with 32 modes on 1000 ranks.

The computing is timed, on single tiles of that grid whose messages go nowhere. The talking is counted, and priced.
"""

from unittest import mock

import numpy as np
from _tables import header, row
from _timing import medians, stepper
from real_problems import sea

import parpe
from parpe.case.case import resolved
from parpe.case.settings import NONLINEAR_ABSORBING_WIDTH
from parpe.kernels.denormals import flushing_denormals
from parpe.kernels.triangular import eliminate
from parpe.parallel.layout import Layout, Shape, divide
from parpe.parallel.team import Team
from parpe.planning.layouts import Wish, layouts_of
from parpe.planning.step_model import BANDWIDTH, LATENCY, talking
from parpe.planning.traffic import Work, messages
from parpe.schemes.dissection import Dissection, Join, blocks_of

RANKS, STEPS_A_SNAPSHOT = 1000, 100
PAGE = 4096  # bytes
FASTER = 3  # times, for a core on which the same talking weighs more
BOX = Work(4000, 2000, 32)
SEA = Work(4000, 2000, 32, has_relief=True, is_plain=False, layer=NONLINEAR_ABSORBING_WIDTH)
OTHERS = {BOX: [Shape(1, 250, 4), Shape(4, 250, 1)], SEA: []}


def case_of(work, nx, ny):
    changes = {
        "nest.enabled": False,
        "time.steps": None,
        "numerics.scheme": "high-order",
        "domain.modes": work.modes - 1,
    }
    changes |= {"domain.nx": nx, "domain.ny": ny, "domain.length_x": 2500 * nx, "domain.length_y": 2500 * ny}
    if not work.has_relief:
        return parpe.load_case("paper", changes)
    bottom = "4000 - 1500 * sin(x / 7e4) * cos(y / 5e4) - 6e3 * exp((y - length_y + 3e4 * sin(x / 6e4)) / 5e4)"
    return sea(
        **changes | {"domain.bottom": bottom, "domain.depth": None, "domain.origin_y": 0, "domain.min_depth": 200}
    )


class Absent(Team):
    """A team of which this rank alone is there. It packs and unpacks its messages, and hears only its own echo, or zeros."""

    def __init__(self, size, rank):
        super().__init__()
        self.size, self.rank = size, rank

    def split(self, colour):
        return self

    def collect(self, item):
        other = np.zeros_like(item) if isinstance(item, np.ndarray) else item
        return [item if rank == self.rank else other for rank in range(self.size)]

    def stack(self, values):
        return np.zeros((self.size, *values.shape))

    def trade(self, outgoing, incoming):
        for rank, buffer in incoming.items():
            buffer[...] = outgoing[rank]

    def deal(self, outgoing, sent, incoming, received):
        incoming[...] = 0.0

    def _call(self, operation, *arguments):
        pass


class LoneDissection(Dissection):
    """A tile's own factor, and joins of the size that they have with the tiles that are absent."""

    def __init__(self, tile, tiles, my_rows):
        first = my_rows[[0]].indices[np.argmax(my_rows[[0]].data)]
        cells = np.arange(my_rows.shape[0]).reshape(len(tile.cell_rows), -1)
        edges = np.setdiff1d(cells, cells[1:-1, 1:-1])
        order, self._factor, _ = eliminate(my_rows[:, first : first + cells.size], edges)
        self._places, self._values, self._joins, size = np.argsort(order), np.zeros(cells.size), [], len(edges)
        for block in reversed(list(blocks_of(tile))):
            left = 6 * block.line * (block.tiles < tiles.size)  # cells round two square halves; the last join has none
            rows = np.ones((len(divide(block.line, block.tiles)[block.rank]), block.line + left)) * 1e-9
            self._joins.append(Join(Absent(block.tiles, block.rank), np.arange(size) % rows.shape[1], block.line, rows))
            size = left

    def close(self):
        pass


def tile_stepper(work, shape, group, strip, panel):
    layout = Layout(Absent(RANKS, (strip * shape.panels + panel) * shape.groups + group), work.modes, shape)
    layout.across, layout.along = Absent(shape.groups, group), Absent(shape.tiles, strip * shape.panels + panel)
    layout.in_y, layout.in_x, layout.is_root = Absent(shape.strips, strip), Absent(shape.panels, panel), True
    with (
        mock.patch("parpe.planning.plan.Layout", lambda *_: layout),
        mock.patch("parpe.parallel.petsc.start", lambda: None),
        mock.patch("parpe.boundary.data_checks.check_balance"),
        mock.patch("parpe.schemes.pressure.Dissection", LoneDissection),
    ):
        step = stepper(case_of(work, work.nx, work.ny), layout.everyone)
    if projection := step.model.main.scheme.projection:
        projection.limit = np.inf  # it cannot solve without the others
    return step


def places_in(shape):
    """Where the slowest rank may be: with the first or the last modes, on the largest tile, in a corner, or on an inner one."""
    corner, inner = ([max(count - back, 0) for count in shape[1:]] for back in (1, 2))
    return sorted({(group, *tile) for group in (0, shape.groups - 1) for tile in (corner, inner)})


def writing_time(work, shape):
    """Of a snapshot. A strip's first rank receives its part and writes it, and then rank 0 a page's worth of each plane."""
    planes = 4 * work.modes + 1
    own = planes / shape.groups * (8 * work.nx * work.ny / shape.strips / BANDWIDTH + LATENCY * shape.panels)
    return 2 * (own + planes * shape.strips * (PAGE / BANDWIDTH + 2 * LATENCY))


def model(work):
    shapes = [layouts_of(resolved(case_of(work, work.nx, work.ny))).choose(RANKS, Wish()), *OTHERS[work]]
    alone = stepper(case_of(work, 400, 200))
    per_node, ratios = 1 / alone.model.main.scheme.grid.wet.size, {}
    for rank in ((shape, *place) for shape in shapes for place in places_in(shape)):  # one at a time, for the memory
        its_own, whole = medians(tile_stepper(work, *rank), alone, turns=3)
        ratios[rank] = its_own / whole
    seconds = medians(alone, turns=3)[0]
    ideal = seconds * per_node * (work.nx + 1 + 2 * work.layer) * (work.ny + 1 + 2 * work.layer) / RANKS
    print(f"A thousandth of the nodes take {1e3 * ideal:.0f} ms, at the cost per node of one rank on 400×200.")
    header(
        "groups × strips × panels", "messages", "MB received", "talking, ms", "computing, ms", "efficiency",
        f"with cores {FASTER} times as fast", "with snapshots",
    )  # fmt: skip
    for shape in shapes:  # the longest computing and the longest talking, although they may be two ranks'
        computing = seconds * max(each for rank, each in ratios.items() if rank[0] == shape)
        heard = max(
            (messages(work, shape, group, work.tile(shape, *tile)) for group, *tile in places_in(shape)), key=talking
        )
        megabytes, times = 8e-6 * sum(message.doubles for message in heard), (talking(heard), computing)
        writing = writing_time(work, shape) / STEPS_A_SNAPSHOT
        shares = (ideal / (computing + lost) for lost in (times[0], FASTER * times[0], times[0] + writing))
        figures = f"{megabytes:.3g}", *(f"{1e3 * time:.0f}" for time in times), *(f"{share:.0%}" for share in shares)
        row(" × ".join(map(str, shape)), str(len(heard)), *figures)


if __name__ == "__main__":
    with flushing_denormals():
        for each in (SEA, BOX):
            model(each)
