"""A variable that is declared in one place is carried across ranks, through a resume, and into the results."""

import numpy as np
import pytest
from layouts import assert_layout_agrees, each_layout
from support import assert_resume_is_exact, box_case

import parpe
from parpe.arrays import HALO
from parpe.mesh import variables
from parpe.mesh.tile import inside
from parpe.mesh.variables import Variable
from parpe.schemes.high_order.step import HighOrder, Term

RATE, END = 1e-3, 1000.0
CASE = {"physics__nonlinear": False, "time__end": END, "time__steps": 8}


@pytest.fixture(autouse=True)
def _with_a_dye(monkeypatch):
    """A salt gets two components, and a dye three."""
    declare, list_terms = variables.declare, HighOrder._list_terms

    def with_more(*lengths):
        return [*declare(*lengths), Variable("salt", "1", "a salt", 2), Variable("dye", "1", "a dye", 3)]

    def with_a_chain(scheme):
        """The first further component grows as x + 2 y. Each other gains its predecessor's value one node to the north-east."""
        tile = scheme.tile

        def apply(stage, _):
            for place in range(scheme.further.start, scheme.further.stop):
                before = np.roll(stage.now.further[place - 1, HALO + 1 : 1 - HALO], -1, axis=1)
                rate = before if place else (tile.my_x + 2 * tile.my_y[:, None]) / 1e5
                is_within = (tile.my_x < tile.grid.x[-1]) & (tile.my_y[:, None] < tile.grid.y[-1])
                inside(stage.out.further[place])[:] += stage.h * RATE * rate * is_within

        return [*list_terms(scheme), Term("dye", apply)]

    monkeypatch.setattr(variables, "declare", with_more)
    monkeypatch.setattr(HighOrder, "_list_terms", with_a_chain)


def test_it_is_stepped_stored_and_resumed(tmp_path):
    """Component k is (rate · t)^(k + 1) / (k + 1)! times the pattern k nodes on, which Runge-Kutta gets exactly up to k = 3."""
    assert_resume_is_exact(box_case("high-order", 20, **CASE), tmp_path, 3)
    end = parpe.open_run(tmp_path / "resumed").isel(time=-1, x=slice(10), y=slice(10))
    assert end.dye.dims == ("dye_component", "y", "x") and end.dye.long_name == "a dye"
    for k, (found, factorial) in enumerate(zip([*end.salt, *end.dye], (1, 2, 6, 24))):
        np.testing.assert_allclose(found, (2 * end.y + end.x + 3 * k * 2e4) / 1e5 / factorial, rtol=1e-12)


@each_layout((2, 2, 1), (1, 2, 2), (3, 1, 1))
def test_it_is_the_same_on_any_layout(shape):
    assert_layout_agrees(box_case("high-order", 20, **CASE), *shape)


@pytest.mark.mpi
def test_the_ranks_write_their_parts_of_it(shared_path):
    parpe.simulate(box_case("high-order", 20, **CASE), shared_path, quiet=True, strips=2)
    end = parpe.open_run(shared_path).isel(time=-1, x=slice(15), y=slice(15))
    np.testing.assert_allclose(end.dye[1], (2 * end.y + end.x + 9 * 2e4) / 1e5 / 24, rtol=1e-12)
