"""Warns of what the start or the boundary data hold that the modes or the grid cannot carry. All is collective."""

import math
from collections.abc import Sequence

import numpy as np

from parpe.arrays import PSI, Array, U, V
from parpe.dynamics.context import RunContext
from parpe.mesh.differences import CELLS_A_WAVELENGTH
from parpe.mesh.grid import Grid
from parpe.mesh.interpolation import spread
from parpe.mesh.state import Moment
from parpe.sources.sides import Sides
from parpe.sources.source import PointwiseSource

_MUCH = 0.1  # of the energy
_SAMPLES_A_CELL = 2.618  # no whole number, so that a wave as short as the cells cannot hide between the samples
_LONGEST_LINE = 100  # cells
_MOMENTS = 7


def report_on_start(run: RunContext, source: PointwiseSource, peaks: dict[str, tuple[float, float]]) -> None:
    """`peaks` holds the start's strongest point on each of the `started_grids`."""
    grid = run.grids["main"]
    source.account(0.0, 0.0)
    report_missed_energy(run, run.inputs.over("main", source), "start", [(spread(grid.x, 48), spread(grid.y, 48), 0.0)])
    for name, (x, y) in peaks.items():
        finer = run.grids["nest"] if name == "main" and "nest" in peaks else None
        if not (finer and finer.x[0] <= x <= finer.x[-1] and finer.y[0] <= y <= finer.y[-1]):
            report_fine_detail(run, run.inputs.over(name, source), run.grids[name], "start", [(x, y)])


def report_missed_energy(
    run: RunContext, source: PointwiseSource, what: str, places: list[tuple[Array, Array, float]]
) -> None:
    with run.layout.together():
        missed, total, buoyancy = np.sum([source.energies(*place) for place in places], axis=0)
    share = missed / total if total else 0.0
    if source.recorded or share > 1e-3:
        remark = run.remarks.warn if share > _MUCH else run.remarks.note
        amount = "nearly all" if share > 0.95 else f"{100 * share:.2g}%" if share > 1e-5 else "under 0.001%"
        energy = "kinetic energy" if source.has_lid_buoyancy else "energy"
        remark(f"modes 0 to {run.modes.count - 1} miss {amount} of the {energy} of the {what}")
    if source.has_lid_buoyancy:
        _report_fronts(run, source, places)
    elif source.recorded and buoyancy / len(places) > -0.2 * run.modes.buoyancy(np.array([-run.modes.depth]))[0]:
        run.remarks.warn(f"ψ of the {what} is as large as the background's buoyancy; check `totals` and `lid_buoyancy`")


def _report_fronts(run: RunContext, source: PointwiseSource, places: list[tuple[Array, Array, float]]) -> None:
    """Where a mode's ψ / N₀ is as large as the fastest wave, it changes the stratification by as much as there is of it."""
    waves = run.problems["main"].own_waves
    peaks = [np.abs(source.nodes(x, y)(Moment(time))[waves, PSI]).max(initial=0.0) for x, y, time in places]
    if run.layout.agree(max(peaks))[0] > run.background.frequency * run.background.fastest_wave > 0:
        run.remarks.warn(
            "the box holds a front, across which the buoyancy differs more than it does from top to bottom. Its modes "
            "cannot follow that, and the run may go far astray. Take a box on one side of the front, or a linear run"
        )


def peak_of(run: RunContext, amplitudes: Array, x: Array, y: Array) -> tuple[float, float]:
    """The node at which amplitudes (my modes, 3, y, x) differ most from their mean, whichever rank has it."""
    layout, speeds = run.layout, run.background.as_speeds(amplitudes, axis=1)
    sums = layout.along.sum(np.append(speeds.sum(axis=(2, 3)), len(x) * len(y)))
    changes = speeds - (sums[:-1] / sums[-1]).reshape(-1, 3, 1, 1)
    energy = layout.across.sum(np.sum(changes**2, axis=(0, 1)))
    # Single precision hides the round-off by which layouts differ; of equals, the first counts.
    row, column = np.unravel_index(energy.astype(np.float32).argmax(), energy.shape) if energy.size else (0, 0)
    mine = (-np.float32(energy[row, column]), y[row], x[column]) if energy.size else (np.inf, 0.0, 0.0)
    _, peak_y, peak_x = min(layout.everyone.collect(mine))
    return float(peak_x), float(peak_y)


def report_fine_detail(
    run: RunContext,
    source: PointwiseSource,
    grid: Grid,
    what: str,
    through: Sequence[tuple[float, float]],
    time: float = 0.0,
) -> None:
    """From the spectra along lines in x and in y through these points, sampled more finely than the grid."""
    energies = np.zeros((2, 3))  # along x and y: of the short waves, of all waves, and of the means too
    for point in through:
        for axis, (nodes, spacing) in enumerate(((grid.x, grid.dx), (grid.y, grid.dy))):
            length = min(_LONGEST_LINE * spacing, np.ptp(nodes))
            count = int(_SAMPLES_A_CELL * length / spacing)
            first = np.clip(point[axis] - length / 2, nodes[0], nodes[-1] - length)
            line = [np.array([point[0]]), np.array([point[1]])]
            line[axis] = first + length * (np.arange(count) + 0.5) / count
            values = run.background.as_speeds(source.nodes(*line)(Moment(time)), axis=1).reshape(-1, count)
            # Mirrored, the line has no jump at its ends.
            power = np.sum(np.abs(np.fft.rfft(np.hstack([values, values[:, ::-1]]))) ** 2, axis=0) / count
            shortest = math.ceil(2 * length / (CELLS_A_WAVELENGTH * spacing))
            energies[axis] += power[max(shortest, 3) :].sum(), power[1:].sum(), power.sum()
    run.layout.agree()
    short, waves, everything = run.layout.across.sum(energies).T
    shares = np.where(waves > 1e-4 * everything, short / np.maximum(waves, 1e-300), 0.0)
    if shares.max() > _MUCH:
        axis_name = "xy"[shares.argmax()]
        run.remarks.warn(
            f"the grid is too coarse for the {what}: along {axis_name}, {shares.max():.0%} of its energy lies in waves "
            f"shorter than {CELLS_A_WAVELENGTH} cells, which will be lost or distorted. Raise domain.n{axis_name}"
        )


def report_short_waves(
    run: RunContext, sides: Sides, mean: Array, span: tuple[float, float], strongest: float, step: float
) -> None:
    """Data of the frequency ω send in waves of the wavenumber √(ω² - f²) / c, which is greatest in the slow modes.

    `mean` is the data's mean over the span of time, and `step` a step that follows them.
    """
    grid = run.grids["main"]
    frequencies, energies, steady = _frequencies(run, sides, mean, span, strongest, step)
    wavenumbers = run.background.wavenumbers(frequencies)
    # A wave runs along its stronger velocity.
    along_x = np.where(energies[:, U] == energies[:, V], grid.dx <= grid.dy, energies[:, U] > energies[:, V])
    turns = np.minimum(wavenumbers * np.where(along_x, grid.dx, grid.dy), 1e6)  # radians a cell
    cells = np.where(along_x, grid.nx, grid.ny)
    decay = cells * run.decay_a_cell(np.minimum(turns, np.pi))
    lost = np.flatnonzero((turns > 2 * np.pi / CELLS_A_WAVELENGTH) | (decay > math.log(2)))
    waves = energies[1 : run.modes.count].sum()
    if waves > 1e-3 * steady and (share := energies[lost].sum() / waves) > _MUCH:
        worst = lost[energies[lost].sum(axis=1).argmax()]
        run.remarks.warn(
            f"the grid is too coarse for the boundary data: {share:.0%} of their waves' energy will be lost or distorted on "
            f"the way in. Mode {worst} has a wavelength of {2 * np.pi / wavenumbers[worst] / 1e3:.3g} km, or "
            f"{2 * np.pi / turns[worst]:.2g} cells. Raise domain.nx and domain.ny"
        )


def _frequencies(
    run: RunContext, sides: Sides, mean: Array, span: tuple[float, float], strongest: float, step: float
) -> tuple[Array, Array, float]:
    """Each mode's ω, from |q_tt| = ω² |q - mean|; the energy (mode, field) of its changes; and the mean's own."""
    start, end = span
    nudge = min(step, end - start) / 2
    moments = [strongest, *(start + (end - start) * (np.arange(1, _MOMENTS) * 0.6180339887 % 1))]
    squares = np.zeros((_MOMENTS + 1, 2, run.modes.components, 3))
    for moment, time in enumerate(np.clip(moments, start + nudge, end - nudge)):
        before, now, after = (run.on_sides(sides(Moment(time + shift))) for shift in (-nudge, 0, nudge))
        squares[moment, :, run.layout.own] = np.sum(np.array([now - mean, before - 2 * now + after]) ** 2, axis=-1)
    squares[-1, 0, run.layout.own] = np.sum(mean**2, axis=-1)
    run.layout.agree()
    squares = run.layout.everyone.sum(squares)
    changes, bends = squares[:-1].sum(axis=(2, 3)).T
    energies, curvatures = squares[:-1][bends <= 0.04 * changes.max()].sum(axis=0)  # the others caught a jump
    frequencies = (curvatures.sum(axis=1) / np.maximum(energies.sum(axis=1), 1e-300)) ** 0.25 / nudge
    return frequencies, energies, _MOMENTS * float(squares[-1].sum())
