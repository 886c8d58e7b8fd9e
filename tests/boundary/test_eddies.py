"""Eddies, and waves in a nonlinear run, cross absorbing sides as if the sea went on."""

import numpy as np
import pytest
from eddies import CELL, current, eddy, exchange_error, leaving_error, sea
from relief_flows import slope_errors
from support import as_speeds, build, fields, finish
from transparency import given_flow, pulse_error_in_a_flow, reflection, stirred

pytestmark = pytest.mark.thorough


@pytest.mark.parametrize(("trial", "limit"), [("weak", 5e-4), ("strong", 1e-3), ("dipole", 5e-3)])
def test_an_eddy_leaves(trial, limit):
    assert leaving_error(trial) < limit and leaving_error(trial, "characteristic") > 0.2


def test_an_eddy_leaves_while_a_file_brings_another_in(tmp_path):
    assert exchange_error(tmp_path) < 0.01


def test_an_eddy_leaves_along_a_coast():
    assert leaving_error("along", domain__land="-y - 900e3") < 0.005


def test_a_dipole_leaves_on_the_beta_plane():
    assert leaving_error("dipole", physics__beta=1.6e-11) < 0.02


@pytest.mark.parametrize(("refine", "limit"), [(1, 1e-3), (2, 0.03)])
def test_a_strong_eddy_crosses_a_nest(refine, limit):
    """It comes in from the parent, and leaves again. A finer nest differs by the parent's own error."""
    flow, edges = current(10, 20), [-8 * CELL, 8 * CELL]
    start = [eddy(-8, -1500e3, -500e3, depth_mean=0.5), flow]
    case = sea(start, [flow], 3.25, 18, nest__x=edges, nest__y=edges, nest__refine=refine)
    sizes, misses = [], []

    def watch(model):
        parent, nest = as_speeds(fields(model.main))[..., 26:43, 26:43], as_speeds(fields(model.nest))[..., ::refine, ::refine]
        sizes.append(np.linalg.norm(parent[1]))
        misses.append(np.linalg.norm(nest - parent))

    finish(build(case), watch)
    assert max(misses) < limit * max(sizes) and sizes[0] + sizes[-1] < 0.2 * max(sizes), (max(misses), max(sizes))


@pytest.mark.parametrize("flow", [(20.0, 0.0), (14.0, 14.0)])
def test_a_pulse_leaves_in_a_fast_flow(flow):
    assert pulse_error_in_a_flow("absorbing", *flow) < 1e-3


def test_reflection_at_60_degrees_in_a_fast_flow():
    assert reflection("absorbing", 60, flow=20.0)[0] < 3e-3


def test_a_pulse_leaves_along_a_slope_with_mode_0_free():
    assert slope_errors(["absorbing"], feedback=True)[0] < 5e-3


@pytest.mark.parametrize(
    ("u", "v", "changes"),
    [
        (30, 0, {}), (0, -25, {}), (-40, 13, {}), (15, 0, {"coriolis": 0}), (15, 0, {"boundary__absorbing_width": 8}),
        (15, 0, {"boundary__south": "wall", "boundary__north": "wall"}),
    ],
)  # fmt: skip
def test_noise_does_not_grow_over_fifty_crossings_in_a_fast_flow(u, v, changes):
    """The one wave has 32 m/s. Without their decay at the far edge, the matched terms make all but the fastest grow."""
    model, energies = stirred("absorbing", 50, 0, size=1e-3, **given_flow(u, v), **changes), []
    finish(model, lambda model: energies.append(np.sum(as_speeds(model.main.scheme.state.fields[1]) ** 2)))
    assert (np.diff([each.max() for each in np.array_split(energies, 5)]) < 0).all()
