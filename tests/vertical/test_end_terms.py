"""The lid term and the bottom term: their shapes, and their part in the nonlinear term, against plain quadrature."""

import numpy as np
import pytest
from nonlinear_term import kernel_terms
from support import relative

from parpe.readers.profiles.opening import profile_modes
from parpe.vertical.columns import Columns
from parpe.vertical.end_terms import with_ends
from parpe.vertical.layers import Layers
from parpe.vertical.local_modes import LocalModes
from parpe.vertical.modes import UniformModes
from parpe.vertical.stratified import stratified_modes

DEPTH = 4000.0
Z = -DEPTH * (np.arange(40_000)[::-1] + 0.5) / 40_000


def of_frequency(frequency, highest):
    layers = Layers.resolving(lambda edges: frequency((edges[1:] + edges[:-1]) / 2) ** 2, DEPTH, highest)
    return stratified_modes(layers, highest)


SEAS = {
    "uniform": lambda highest: UniformModes(DEPTH, 3e-3, highest),
    "exponential": lambda highest: of_frequency(lambda z: 5e-3 * np.exp(z / 1300), highest),
    "mixed layer": lambda highest: of_frequency(
        lambda z: np.where(z > -60, 1e-4, 1e-2 * np.exp(z / 400) + 5e-4), highest
    ),
    "cast": lambda highest: profile_modes("teos10", DEPTH, highest, None, None)[0],
}


@pytest.mark.parametrize("sea", SEAS)
def test_each_test_sees_its_own_shape_alone_and_no_mode_feels_their_pressure(sea):
    modes = with_ends(SEAS[sea](6))
    shapes = modes.shapes(Z)
    np.testing.assert_allclose(shapes.w @ shapes.psi.T / len(Z), np.eye(8), atol=5e-3)
    pressures = np.cumsum(shapes.psi[modes.ends], axis=1) * DEPTH / len(Z)
    pressures -= pressures.mean(axis=1, keepdims=True)
    assert relative(modes.pressures(Z)[modes.ends], pressures) < 5e-3
    assert np.abs(pressures @ shapes.u.T).max() < 1e-2 * np.abs(pressures).sum(axis=1).max()


@pytest.mark.parametrize("sea", SEAS)
def test_a_warm_layer_at_the_lid_is_held(sea):
    modes = with_ends(SEAS[sea](10))
    z, weights = modes.projection
    amplitudes = weights[2] @ np.exp(z / 500)
    assert relative(amplitudes, modes.shape("w", Z) @ np.exp(Z / 500) / len(Z)) < 0.01
    assert amplitudes @ modes.shape("psi", np.zeros(1))[:, 0] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("sea", "tolerance"), [("uniform", 3e-4), ("exponential", 0.01), ("mixed layer", 0.01), ("cast", 0.01)]
)
@pytest.mark.parametrize("highest", [3, 10])
def test_the_advection_of_the_whole_psi(sea, tolerance, highest):
    modes = with_ends(SEAS[sea](highest))
    slots = np.random.default_rng(0).normal(size=(modes.components, 3, 3, 11)) * np.array([1, 1e-4, 1e-4])[:, None]
    slots[-1, :2], slots[0, 1, 2] = 0.0, -slots[0, 0, 1]
    shapes = modes.shapes(Z)
    u, v, (psi, psi_x, psi_y) = (
        shapes.u.T @ slots[:, 0, 0],
        shapes.u.T @ slots[:, 1, 0],
        shapes.psi.T @ slots[:, 2].swapaxes(0, 1),
    )
    w = -np.cumsum(shapes.u.T @ (slots[:, 0, 1] + slots[:, 1, 2]), axis=0) * DEPTH / len(Z)
    expected = shapes.w @ (u * psi_x + v * psi_y + w * np.gradient(psi, Z, axis=0)) / len(Z)
    assert relative(kernel_terms(modes, slots)[:, 2], expected) < tolerance + 1e-3


@pytest.mark.parametrize("sea", SEAS)
def test_no_shear_makes_their_transport_ill_posed(sea):
    """The speeds at which a current of one mode carries ψ are real, and lie within its own. So no short wave grows."""
    shapes = with_ends(SEAS[sea](8)).shapes(Z)
    for current in shapes.u[1:-1]:
        speeds = np.linalg.eigvals(shapes.w * current @ shapes.psi.T / len(Z)) / np.abs(current).max()
        assert np.abs(speeds.imag).max() < 1e-3 and np.abs(speeds.real).max() < 1.05


@pytest.mark.parametrize(("sea", "tolerance"), [("exponential", 0.005), ("mixed layer", 0.02)])
def test_over_relief_each_column_has_the_terms_of_a_flat_sea(sea, tolerance):
    """The table's layers are coarser than a jump of N."""
    flat = with_ends(SEAS[sea](5))
    local = LocalModes(flat.levels, flat.frequency(flat.levels), flat.reference_frequency, 6, 1000.0, has_ends=True)
    columns, z = Columns(local, np.array([DEPTH])), Z[::100]
    assert relative(columns.shapes("psi", z[:, None])[..., 0], flat.shape("psi", z)) < tolerance
    assert relative(columns.shapes("phi", z[:, None])[flat.ends, :, 0], flat.pressures(z)[flat.ends]) < tolerance
