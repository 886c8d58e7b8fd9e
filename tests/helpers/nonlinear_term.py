"""The nonlinear term at random points: by the kernel, and by Gauss quadrature of u q_x + v q_y + w q_z."""

import numpy as np

from parpe.dynamics.advection import advect_row
from parpe.dynamics.transforms import transforms_for
from parpe.kernels.lanes import LANES
from parpe.kernels.rows import new_row, padded

DEPTH = 10e3


def kernel_terms(modes, slots, first=0, stop=None, transforms=False):
    mine = slice(first, stop or modes.components)
    row, chosen = new_row(slots.shape[-1], modes.components, mine.stop - first), transforms_for(modes, mine, True)
    row.derivatives[:] = padded(slots).reshape(-1, row.blocks, LANES).swapaxes(0, 1).reshape(row.blocks, -1)
    advect_row(chosen._replace(sums=0) if transforms else chosen, row)
    terms = row.advection.reshape(row.blocks, -1, LANES).swapaxes(0, 1)
    return terms.reshape(-1, 3, row.blocks * LANES)[..., : slots.shape[-1]]


def random_slots(count, points=11):
    slots = np.random.default_rng(count).normal(size=(count, 3, 3, points)) * np.array([1, 1e-4, 1e-4])[:, None]
    slots[0, 2] = 0
    return slots


def quadrature_terms(slots, levels=200):
    nodes, weights = np.polynomial.legendre.leggauss(levels)
    k = np.pi * np.arange(len(slots))[:, None] / DEPTH
    z = DEPTH * (nodes - 1) / 2
    cos, sin = np.where(k > 0, np.sqrt(2), 1) * np.cos(k * z), np.sqrt(2) * np.sin(k * z)
    u, v = cos.T @ slots[:, 0, 0], cos.T @ slots[:, 1, 0]
    w = -(sin[1:] / k[1:]).T @ (slots[1:, 0, 1] + slots[1:, 1, 2])
    terms = []
    for q, (shape, slope) in enumerate([(cos, -k * sin), (cos, -k * sin), (sin, k * cos)]):
        product = u * (shape.T @ slots[:, q, 1]) + v * (shape.T @ slots[:, q, 2]) + w * (slope.T @ slots[:, q, 0])
        terms.append(shape * weights / 2 @ product)
    return np.stack(terms, axis=1)
