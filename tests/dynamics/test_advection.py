"""The nonlinear term against Gauss quadrature of u q_x + v q_y + w q_z."""

import numpy as np
import pytest
from nonlinear_term import DEPTH, kernel_terms, quadrature_terms, random_slots

from parpe.vertical.modes import UniformModes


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
