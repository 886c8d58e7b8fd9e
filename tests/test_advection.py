"""The nonlinear term against Gauss quadrature of u q_x + v q_y + w q_z."""

import numpy as np
import pytest

from parpe.dynamics.advection import advect_row, row_work
from parpe.mesh.equations import Equations
from parpe.mesh.lanes import LANES
from parpe.vertical.modes import UniformModes

DEPTH = 10e3


def kernel_terms(modes, slots, first=0, stop=None, transforms=False):
    equations = Equations(0.0, 0.0, 1.0, modes.speeds, True, 0.0, True, *modes.coupling, first, stop or modes.count)
    work = row_work(equations, slots.shape[-1])
    blocks = len(work.slots)
    padded = np.zeros((*slots.shape[:-1], blocks * LANES))
    padded[..., : slots.shape[-1]] = slots
    work.slots[:] = padded.reshape(-1, blocks, LANES).swapaxes(0, 1).reshape(blocks, -1)
    advect_row(work._replace(sums=0) if transforms else work)
    return work.terms.reshape(blocks, -1, LANES).swapaxes(0, 1).reshape(-1, 3, blocks * LANES)[..., : slots.shape[-1]]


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


@pytest.mark.parametrize("highest", [0, 1, 2, 5, 6, 17])
@pytest.mark.parametrize("transforms", [False, True])
def test_all_integrals_at_once(highest, transforms):
    slots = random_slots(highest + 1)
    found = kernel_terms(UniformModes(DEPTH, 0.01, highest), slots, transforms=transforms)
    np.testing.assert_allclose(found, quadrature_terms(slots), rtol=0, atol=1e-13)


@pytest.mark.parametrize("carried", range(3))
@pytest.mark.parametrize("direction", ["x", "y", "z"])
def test_each_integral_alone(carried, direction):
    """The z integral of ψ has the wrong sign in the paper's lemma, and its mode 0 the wrong weight in the others."""
    full, slots = random_slots(6), np.zeros((6, 3, 3, 11))
    used = {"x": [(0, 0), (carried, 1)], "y": [(1, 0), (carried, 2)], "z": [(0, 1), (1, 2), (carried, 0)]}
    for field, slot in used[direction]:
        slots[:, field, slot] = full[:, field, slot]
    expected = quadrature_terms(slots)
    assert np.abs(expected[:, carried]).max() > 1e-4
    np.testing.assert_allclose(kernel_terms(UniformModes(DEPTH, 0.01, 5), slots), expected, rtol=0, atol=1e-14)


def test_a_rank_gets_only_its_own_modes():
    modes, slots = UniformModes(DEPTH, 0.01, 5), random_slots(6)
    np.testing.assert_allclose(kernel_terms(modes, slots, 2, 4), kernel_terms(modes, slots)[2:4], rtol=0, atol=1e-17)
