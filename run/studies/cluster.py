"""A model, not a measurement: one high-order step of 4000×2000 cells with 32 modes on 1000 ranks, for each layout."""

from _tables import header, row
from traffic import traffic

from parpe.parallel.layout import divide_modes

LATENCY, BANDWIDTH = 5e-6, 1e9  # s a message, and bytes a second for each rank
# Seconds a node and stage, scaled from `run/benchmark modes`: what every group repeats, each own mode, and mode 0.
REPEATED, PER_MODE, MODE_0 = 1.2e-6, 3.5e-8, 4e-8


def main(nx=4000, ny=2000, count=32, ranks=1000):
    header("groups × strips", "messages", "MB received", "computing, ms", "talking, ms", "step, ms")
    for groups in (4, 5, 8, 10, 25):
        strips, costs = ranks // groups, []
        for group in (0, groups - 1):
            messages, size = map(
                sum, zip(*traffic("high-order", nx, ny, count, groups, strips, group, strips - 2).values())
            )
            own = len(divide_modes(count, groups)[group])
            computing = 4 * (nx + 1) * -(-(ny + 1) // strips) * (REPEATED + own * PER_MODE + MODE_0 * (group == 0))
            talking = messages * LATENCY + size / BANDWIDTH
            costs.append((computing + talking, messages, size, computing, talking))
        total, messages, size, computing, talking = max(costs)
        times = (f"{1e3 * each:.0f}" for each in (computing, talking, total))
        row(f"{groups} × {strips}", str(messages), f"{size / 1e6:.0f}", *times)


if __name__ == "__main__":
    main()
