"""The start and the sides over relief."""

from unittest import mock

import pytest
from relief_flows import rough_basin
from support import build, fields, plan_of, relative, shared_data

import parpe

thorough = pytest.mark.thorough


def test_the_missed_energy_is_the_same_row_by_row():
    plan = plan_of(rough_basin())
    source, grid = plan.inputs.over("main", plan.inputs.start()), plan.grids["main"]
    found = []
    for values_at_once in (1, 10**9):
        with mock.patch("parpe.sources.local._CHUNK", values_at_once):
            found.append(source.energies(grid.x[::3], grid.y[::3], 0.0))
    assert found[0] == pytest.approx(found[1], rel=1e-12) and 0 < found[0][0] < found[0][1]


@thorough
def test_an_export_over_relief_starts_another_run(tmp_path):
    from parpe.cli import main

    smooth = "3000 + 800 * sin(x / 4e4) * cos(y / 3e4) - 4500 * exp(-((x - 1e5)^2 + (y - 4e4)^2) / 22e3^2)"
    case = rough_basin(domain__bottom=smooth, time__end=100)
    parpe.simulate(case, tmp_path / "run", quiet=True)
    assert main(["export", str(tmp_path / "run"), str(tmp_path / "start.nc"), "--levels", "200", "--times", "0"]) == 0
    first, second = (
        build(each).main for each in (case, parpe.load_case(case, {"initial.file": tmp_path / "start.nc"}))
    )
    at_sea = ~first.grid.coast.land
    for field in (0, 2):
        assert relative(fields(second)[:, field][:, at_sea], fields(first)[:, field][:, at_sea]) < 0.02


@thorough
def test_a_real_ocean_over_relief():
    domain = {"longitude": [-17, -14], "latitude": [46.8, 48.3], "spacing": 1e4, "modes": 3}
    sources = {table: {"file": shared_data("ocean/GLORYS_coarse_test_data.nc")} for table in ("initial", "boundary")}
    flat, local = (
        build(parpe.Case(domain=domain | box, physics={"nonlinear": False}, time={"end": 3600}, **sources)).main
        for box in ({"depth": 4000}, {"bottom": "4000 + x / 1e6"})
    )
    assert (
        relative(fields(local)[:, :2], fields(flat)[:, :2]) < 0.1
        and relative(fields(local)[:, 2], fields(flat)[:, 2]) < 0.2
    )
