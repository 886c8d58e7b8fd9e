import runpy
import sys

import numpy as np
import pytest
from support import ROOT, execute

import parpe

Z = -10e3 * (np.arange(20) + 0.5) / 20
AIR = {"z": Z, "depth": 10e3, "buoyancy_frequency": 0.01}


def wave(mode, direction, normal=0):
    fields = np.zeros((3, len(Z), 4))
    fields[normal] = np.cos(mode * np.pi * Z / 10e3)[:, None]
    fields[2] = -0.01 * direction * np.sin(mode * np.pi * Z / 10e3)[:, None]
    return fields


@pytest.mark.parametrize(
    ("side", "normal", "inward"), [("west", 0, 1), ("east", 0, -1), ("south", 1, 1), ("north", 1, -1)]
)
def test_incoming_waves_are_the_outsides_and_outgoing_ones_the_hosts(side, normal, inward):
    own, outside = (
        wave(1, -inward, normal) + 5 * wave(2, inward, normal),
        2 * wave(3, inward, normal) + wave(1, -inward, normal),
    )
    found = parpe.transparent_values(side, own, outside, **AIR)
    np.testing.assert_allclose(found, wave(1, -inward, normal) + 2 * wave(3, inward, normal), atol=1e-12)


def test_a_supercritical_mode_is_all_the_outsides_at_the_inflow():
    own = wave(1, -1) + wave(2, -1)
    np.testing.assert_allclose(
        parpe.transparent_values("west", own, (0, 0, 0), mean_flow=20, **AIR), wave(1, -1), atol=1e-12
    )
    np.testing.assert_allclose(
        parpe.transparent_values("east", own, (0, 0, 0), mean_flow=20, **AIR), wave(2, -1), atol=1e-12
    )


@pytest.mark.thorough
def test_waves_leave_a_model_that_shares_no_dynamics_with_parpe():
    model = runpy.run_path(ROOT / "docs/examples/host_model.py")
    assert model["energy_left"](model["wall"]) > 0.9
    assert model["energy_left"](model["transparent"]) < 2e-3
    assert model["energy_left"](model["transparent"], 1.5) < 2e-3


@pytest.mark.parametrize("change", [{"z": -Z}, {"z": Z[1:]}, {"buoyancy_frequency": [1, 2]}, {"buoyancy_frequency": 0}])
def test_bad_arguments(change):
    with pytest.raises(parpe.InputError):
        parpe.transparent_values("west", wave(1, 1), (0, 0, 0), **(AIR | change))


def test_it_needs_neither_mpi_nor_numba():
    script = "import sys, parpe; parpe.transparent_values; print({'mpi4py', 'numba', 'h5py'} & set(sys.modules))"
    assert execute([sys.executable, "-c", script]).stdout.strip() == "set()"


@pytest.mark.parametrize("neutral", [0.0, 1e-4])
def test_a_neutral_layer_gives_no_more_speed_than_its_buoyancy_can(neutral):
    """A layer of depth h whose buoyancy is b spreads at about √(b h)."""
    z = np.arange(-9900, 0, 200.0)
    own = (0 * z, 0 * z, 0.05 * (z < -9200))
    u = parpe.transparent_values("east", own, (0, 0, 0), z=z, depth=1e4, buoyancy_frequency=np.where(z < -9200, neutral, 0.01))[0]
    assert 0.1 < np.abs(u).max() / np.sqrt(0.05 * 800) < 1
