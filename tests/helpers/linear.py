"""The high-order scheme's linear operator as a matrix."""

import numpy as np
from scipy import linalg

from parpe.mesh.state import Moment, Stage
from parpe.mesh.tile import inside


def operator_of(model, mode):
    """For one mode of a linear case with zero boundary data. Mode 0's acts on the flows without divergence."""
    scheme = model.main.scheme

    def unknowns():
        memory = scheme.memory()
        if mode:
            places = {"fields": mode, "memory": mode - 1}
            return [piece.values[places[name[:6]] :][:1] for name, piece in memory.items() if name[:6] in places]
        return [piece.values for name, piece in memory.items() if name.startswith("faces")]

    def apply(vector, h):
        for piece in scheme.memory().values():
            piece.values[...] = 0
        scheme.previous.faces[...] = 0
        ends = np.cumsum([each.size for each in unknowns()])
        for view, part in zip(unknowns(), np.split(vector, ends)):
            view[...] = part.reshape(view.shape)
        inside(scheme.state.fields)[:] *= scheme.grid.wet > 0
        scheme.project_start()
        stage = Stage(0.0, scheme.state, scheme.state, h, scheme.previous)
        scheme._stage(stage, [scheme.sides(Moment(0.0))] * 3, 0.0)
        scheme.state, scheme.previous = scheme.previous, scheme.state
        return np.concatenate([each.ravel() for each in unknowns()])

    size, h = sum(each.size for each in unknowns()), model.schedule.dt
    basis = np.eye(size) if mode else linalg.orth(np.transpose([apply(each, 0.0) for each in np.eye(size)]), 1e-9)
    return basis.T @ (np.transpose([apply(each, h) for each in basis.T]) - basis) / h


def eigenvalues_of(model, mode):
    """In 1/s. Values on walls and on land are set to zero in each stage, which would show as the rate -1 / Δt."""
    found = np.linalg.eigvals(operator_of(model, mode))
    return found[np.abs(found * model.schedule.dt + 1) > 1e-7]


def amplification(z):
    return np.abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)
