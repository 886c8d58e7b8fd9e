"""The modes of each depth, against closed forms and against quadrature."""

import numpy as np
import pytest

from parpe.vertical.columns import Columns
from parpe.vertical.layers import Layers
from parpe.vertical.local_modes import LocalModes
from parpe.vertical.stratified import StratifiedModes

LEVELS, REFERENCE = np.linspace(-5000, 0, 4001), 2e-3


def exponential(z):
    return 5.2e-3 * np.exp(z / 1300)


@pytest.fixture(scope="module")
def local():
    return LocalModes(LEVELS, exponential(LEVELS), REFERENCE, 5, 300.0)


def flat_modes(depth, highest=4):
    return StratifiedModes(Layers.resolving(lambda z: exponential((z[1:] + z[:-1]) / 2) ** 2, depth, highest), highest)


def test_speeds_between_the_tabulated_depths(local):
    speeds = Columns(local, np.array([4000.0, 777.0])).speeds
    np.testing.assert_allclose(speeds[1:4, 0], [2.22117, 1.05782, 0.69557], rtol=1e-4)  # zeros of Bessel functions
    np.testing.assert_allclose(speeds[:, 1], flat_modes(777.0).speeds, rtol=2e-4)


def test_the_exchange_is_the_overlap_of_a_shape_with_the_change_of_another(local):
    depth, step = 1800.0, 2.0
    z = -depth * (np.arange(20000) + 0.5) / 20000
    here, deeper, shallower = (flat_modes(each).shape("u", z) / np.sqrt(each) for each in (depth, depth + step, depth - step))
    expected = here @ (deeper - shallower).T / (2 * step) * depth / len(z)
    column = Columns(local, np.array(depth))
    bottoms = column.look_up(local.tables.bottoms)
    found = (column.look_up(local.tables.exchanges) - np.outer(bottoms, bottoms) / 2) / depth
    np.testing.assert_allclose(found, expected, atol=2e-3 * np.abs(expected).max())


def test_the_bottom_term_of_a_uniform_stratification():
    """K = N² H / 3 - Σ c_n² b_n², where c_n = N H / nπ and b_n² = 2 / H."""
    local = LocalModes(LEVELS, np.full(len(LEVELS), REFERENCE), REFERENCE, 4, 1000.0)
    stiffness_over_depth = REFERENCE**2 * (1 / 3 - 2 / np.pi**2 * np.sum(1.0 / np.arange(1, 4) ** 2))
    np.testing.assert_allclose(local.tables.lifts[:, 0] ** 2, stiffness_over_depth, rtol=1e-3)


def test_the_shapes_are_orthonormal_and_hydrostatic(local):
    column, z = Columns(local, np.array([2345.0])), np.linspace(-2345, 0, 3001)
    u, w, psi, phi = (column.shapes(name, z[:, None])[..., 0] for name in ("u", "w", "psi", "phi"))
    weights = np.r_[0.5, np.ones(len(z) - 2), 0.5] / (len(z) - 1)
    np.testing.assert_allclose(u * weights @ u.T, np.eye(5), atol=1e-3)
    np.testing.assert_allclose(psi * weights @ w.T, np.eye(5), atol=1e-3)
    rises = np.cumsum((psi[:, 1:] + psi[:, :-1]) / 2 * np.diff(z), axis=1)
    np.testing.assert_allclose(phi[:, 1:] - phi[:, :1], rises, atol=1e-3 * np.abs(phi).max())


def test_projection_gives_back_a_sum_of_modes(local):
    columns = Columns(local, np.array([[400.0, 1234.0, 5000.0]]))
    amplitudes = np.random.default_rng(1).normal(size=(5, 1, 3))
    u, psi = (np.sum(amplitudes[:, None] * columns.shapes(name, columns.z), axis=0) for name in ("u", "psi"))
    np.testing.assert_allclose(columns.project("u", u), amplitudes, atol=2e-3)
    np.testing.assert_allclose(columns.project("psi", psi)[1:], amplitudes[1:], atol=5e-3)
