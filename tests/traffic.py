"""What a rank receives in one step of a nonlinear run without a nest, counted from the algorithms."""

from parpe.parallel.layout import divide, divide_modes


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
    each_step = [40, *[48] * (stages > 1)] * (groups * strips > 1)  # the health check and the energy budget
    sizes = {
        "allgather": gathers * stages,
        "allreduce": sums * stages + each_step,
        "neighbour": halos * neighbours * stages,
    }
    return {kind: [len(each), sum(each)] for kind, each in sizes.items()}
