"""A nest with its parent's cells repeats it, down to the shortest waves."""

import numpy as np
import pytest
from support import as_speeds, build, fields, finish, relative, thorough_except

import parpe
from parpe.results.folder import read_summary

SMALL = {"numerics.scheme": "high-order", "domain.nx": 40, "domain.ny": 32, "domain.modes": 2, "time.steps": None}


def nest_error(**changes):
    model, errors = build(parpe.load_case("paper", SMALL | {"time.end": 3e4} | changes)), []

    def watch(model):
        errors.append(relative(as_speeds(fields(model.nest)), as_speeds(fields(model.main))[..., 8:25, 10:31]))

    finish(model, watch)
    return max(errors)


@pytest.mark.parametrize(
    "changes",
    thorough_except([{}, {"physics.mean_flow": -20}, {"boundary.kind": "absorbing"}, {"boundary.kind": "sponge"}], {}),
)
def test_a_linear_nest_repeats_its_parent_to_round_off(changes):
    assert nest_error(**{"physics.nonlinear": False} | changes) < 1e-12


@pytest.mark.slow
@pytest.mark.timeout(3000)
def test_the_nest_of_the_papers_case(tmp_path):
    parpe.simulate(parpe.load_case("paper", {"numerics.scheme": "high-order", "time.steps": None}), tmp_path, quiet=True)
    figures = read_summary(tmp_path)["figures"]
    assert np.max([figures[f"error_{name}_l2"] for name in ("u", "v", "psi")]) < 1e-4
