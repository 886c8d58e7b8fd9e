"""The memory and disk that a case needs. One that cannot fit is refused before anything is allocated."""

import math
from pathlib import Path

import psutil

from parpe import machine
from parpe.arrays import HALO
from parpe.case.resolved import ResolvedCase
from parpe.errors import InputError
from parpe.floats.table import COLUMNS, MOST_PENDING
from parpe.mesh.grid import Grid
from parpe.parallel.layout import Shape, divide_modes
from parpe.planning.plan import SCHEMES, Plan
from parpe.results import folder

_PYTHON_ITSELF = 250e6  # bytes in use, with the libraries
# Numbers a node with land or relief. Each rank holds the whole coast, and for a while the pressure's factors of its own tile.
_WHOLE_COAST, _FACTORS = 20, 230
_STILL_TO_MAP = 50e6  # bytes of address space for the kernels and the files' libraries


def size_text(size: float) -> str:
    unit, factor = next((each for each in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)) if size >= each[1]), ("kB", 1e3))
    return f"{size / factor:.3g} {unit}"


def least_memory(case: ResolvedCase, shape: Shape) -> float:
    """Bytes on a rank, as far as the case alone tells: the main domain's states and fields, and Python itself."""
    box = case.domain
    grid = Grid(0.0, 0.0, 1.0, 1.0, box.nx, box.ny)
    return _memory(case, [grid], shape, has_coast=bool(box.relief or box.bottom is not None), per_node=0.0)


def _memory(case: ResolvedCase, grids: list[Grid], shape: Shape, has_coast: bool, per_node: float) -> float:
    """With the states, the diagnosed fields, and the pressure operator and its assembly; and so many more numbers a node."""
    modes, coast = case.domain.modes + 1, 0.0
    per_node += (
        3 * modes * SCHEMES[case.numerics.scheme].BUFFERS + 9 * modes + 45 + 9 * modes * bool(case.physics.processes)
    )
    if has_coast:
        per_node += _FACTORS
        coast = sum(grid.wet.size for grid in grids) * _WHOLE_COAST
    nodes = [(rows + 2 * HALO) * columns for rows, columns in (_largest_tile(grid, shape) for grid in grids)]
    return _PYTHON_ITSELF + 8.0 * (coast + per_node * sum(nodes) + 10 * modes * sum(nodes[1:]))


def memory_per_rank(plan: Plan, shape: Shape) -> float:
    """Bytes."""
    modes = plan.modes.components
    own = max(map(len, divide_modes(plan.modes.count, shape.groups))) + plan.modes.has_ends
    problem, main = plan.problems["main"], plan.grids["main"]
    per_node = (3 * modes + 80.0) * bool(problem.mixing.horizontal) + 5 * modes * bool(problem.forced)
    per_node += (3 * plan.scheme.BUFFERS + 9) * plan.modes.has_ends
    if main.bathymetry:  # the matrices that couple the modes, in the equations and in the mixing; and the tide's fit
        matrices = sum(not term.is_diagonal for term in problem.mixing.in_columns.values())
        per_node += (modes / 4 + matrices * own + 6) * modes + _fitted(plan) * (own + 1.5 * modes)
    if plan.advects_over_relief:  # the fluxes, each mode's speed with its slope, and the places in the table of shapes
        per_node += 3 * (own + modes) + 30
    for_data = 6 * modes + 30 * own  # two more states, and the data of a step's stages
    if (in_layers := _in_layers(plan, shape)) and (plan.inputs.has_boundary_data or "nest" in plan.grids):
        per_node += for_data
    others = in_layers * (per_node + 3 * plan.scheme.BUFFERS * (modes + own) + 45 + _FACTORS * (not main.is_plain))
    if plan.atlas:  # for a while, the factors of the sea with its shelves
        others += (
            _FACTORS
            / shape.tiles
            * max(sea.wet.size * (sea is not plan.grids[name]) for name, sea in plan.atlas.seas.items())
        )
    others += _of_the_floats(plan, shape)
    if plan.case.tracers:  # those of a mode group, with a copy; the fluxes; the levels' shares; and the modes' sums
        per_level = 2 * math.ceil(len(plan.case.tracers) / shape.groups) + 3 + 2 * bool(main.bathymetry)
        per_node += per_level * plan.tracer_levels + 4 * modes + 40
    per_node += 2 * (modes + 8) * bool(plan.case.floats)
    if plan.survey:  # the files' records within the domain, on their levels and in the modes
        levels = len(plan.survey.mean.z) if plan.survey.mean else 50
        others += plan.survey.land_mask.land.size * (10 * levels + 30 * modes)
    return _memory(plan.case, list(plan.grids.values()), shape, not main.is_plain, per_node) + 8.0 * others


def _of_the_floats(plan: Plan, shape: Shape) -> float:
    """Numbers on a rank: all floats' table for a checkpoint, its own with a copy, and the records that wait."""
    count = len(plan.floats) if plan.floats is not None else 0
    return count * (COLUMNS * (2 + 2 / shape.groups) + 30) + 2 * min(_float_values(plan), MOST_PENDING)


def _float_values(plan: Plan) -> float:
    """Of floats.nc, at most."""
    floats, end = plan.case.floats, plan.case.time.end
    if not floats or plan.floats is None:
        return 0.0
    records = end / floats.interval if floats.interval else 128 + end / (plan.case.output.interval or end)
    steps = plan.case.time.steps or 2 * end / plan.wave_step
    return len(plan.floats) * (9 + len(plan.case.tracers)) * (2 + min(records, steps))


def _largest_tile(grid: Grid, shape: Shape) -> tuple[int, int]:
    """Its rows, and its columns with the halos."""
    halos = HALO * min(shape.panels - 1, 2)
    return math.ceil((grid.ny + 1) / shape.strips), math.ceil((grid.nx + 1) / shape.panels) + halos


def _in_layers(plan: Plan, shape: Shape) -> int:
    """The nodes that the layers add to a tile in a corner."""
    count = 0
    for window in plan.windows.values():
        (rows, columns), (west, east, south, north) = _largest_tile(window.tile.grid, shape), window.widths
        in_x = west + east if shape.panels == 1 else max(west, east)
        in_y = south + north if shape.strips == 1 else max(south, north)
        count += (rows + in_y) * (columns + in_x) - rows * columns
    return count


def _fitted(plan: Plan) -> int:
    """The sums that the two fits of the tide keep, for each mode and node."""
    return 2 * 3 * (2 * len(plan.inputs.tide.fitted.names) + 1) if plan.inputs.tide else 0


def disk(plan: Plan, snapshots: int) -> float:
    """Bytes: the snapshots, two checkpoints while one replaces the other, the tide's results, the points and the floats."""
    modes, nodes = plan.modes.components, sum((grid.ny + 1) * (grid.nx + 1) for grid in plan.grids.values())
    steps = (plan.case.time.steps or plan.case.time.end / plan.wave_step) if plan.case.points else 0
    at_points = 3 * modes * len(plan.case.points) * steps
    in_layers = 2 * (6 * modes + 2) * _in_layers(plan, Shape(1, 1))
    of_tracers = nodes * (
        (snapshots + 2) * len(plan.case.tracers) * plan.tracer_levels + 4 * modes * bool(plan.case.tracers)
    )
    of_modes = nodes * (snapshots * (4 * modes + 1) + 2 * (3 * modes + 3) + 3 * _fitted(plan) * modes)
    return 1e6 + 8.0 * (of_modes + of_tracers + at_points + in_layers + _float_values(plan))


def check_memory(per_rank: float, ranks_here: int) -> None:
    needed, limit = per_rank * ranks_here, min(psutil.virtual_memory().total, machine.memory_quota())
    advice = "lower domain.nx, domain.ny or domain.modes, or spread it over more machines"
    if needed > limit:
        raise InputError(
            f"this case needs about {size_text(needed)} of memory here, and {size_text(limit)} is all there is; {advice}"
        )
    # Libraries map far more than they use, by an amount that depends on how they were built. So that is measured.
    needed = psutil.Process().memory_info().vms + _STILL_TO_MAP + per_rank - _PYTHON_ITSELF
    if needed > machine.address_space():
        raise InputError(
            f"this case needs about {size_text(needed)} of memory for each process, libraries included, and `ulimit -v` "
            f"allows {size_text(machine.address_space())}. Raise that limit, or {advice}"
        )


def check_disk(plan: Plan, out: Path, replacing: bool) -> None:
    time = plan.case.time
    intervals = min(time.end / (plan.case.output.interval or time.end), time.steps or math.inf)
    needed = disk(plan, 2 + int(intervals - 1e-9))
    free = folder.free_bytes(out, replacing)
    if needed > free:
        raise InputError(
            f"the results need {size_text(needed)} of disk, and {size_text(free)} is free for {out}. "
            "Raise output.interval, or name another folder with --out"
        )
