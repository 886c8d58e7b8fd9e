"""Vorticity, divergence, potential vorticity and the sea's height, against the formulas that a run starts from."""

import pickle

import numpy as np
import passive
import pytest
import xarray as xr
from passive import TORUS, WALLS, box, on_sides, results
from support import ROOT, execute

import parpe
from parpe.arrays import DERIVED
from parpe.cli import main

K, M, F = np.pi / 24e3, np.pi / 1000, 1e-4
FLOW = {
    "initial__u": f"0.1 * cos({M} * z) * sin({K} * (x + y))", "initial__v": f"0.2 * cos({M} * z) * cos({K} * x)",
    "initial__psi": f"1e-3 * sin({M} * z) * cos({K} * (x - y))", "physics__coriolis": F, "time__end": 1, "time__steps": 1,
}  # fmt: skip


def exact(at):
    shape, lift = np.cos(M * at.z), np.sin(M * at.z)
    u_x, v_x = 0.1 * K * shape * np.cos(K * (at.x + at.y)), -0.2 * K * shape * np.sin(K * at.x)
    u_z, v_z = -0.1 * M * lift * np.sin(K * (at.x + at.y)), -0.2 * M * lift * np.cos(K * at.x)
    psi_y, psi_z = 1e-3 * K * lift * np.sin(K * (at.x - at.y)), 1e-3 * M * shape * np.cos(K * (at.x - at.y))
    potential = (F + v_x - u_x) * (9e-6 + psi_z) + v_z * psi_y + u_z * psi_y
    return {"vorticity": v_x - u_x, "divergence": u_x, "potential_vorticity": potential}


def error(found, expected):
    return float(abs(found - expected).max() / (expected.max() - expected.min()) * 2)


@pytest.mark.parametrize(
    ("changes", "within"),
    [(on_sides(TORUS), 1e-4), ({}, 0.03), ({"domain__land": "1e4 - hypot(x - 1e3, y + 3e3)"}, 0.03)],
)
def test_over_a_flat_bottom(changes, within):
    """Right up to sides and coasts, where the differences lean."""
    start = results(box(24, **FLOW | changes), "main", z=[-1000, -730, -300, 0], extra=DERIVED).isel(time=0)
    for name, expected in exact(start).items():
        assert error(start[name], expected) < within + 2e-3 * (name == "potential_vorticity"), name
        np.testing.assert_array_equal(start[name].isnull(), start.u.isnull())
    assert start.ssh.dims == ("y", "x")
    np.testing.assert_allclose(start.ssh, start.phi.sel(z=0) / 9.81, rtol=1e-3)


def test_over_a_slope_they_are_taken_at_a_fixed_height():
    """Against differences of the fields themselves, on a grid so fine that those are right, away from the bottom."""
    slope = {"domain__bottom": "1000 - 500 * exp(-(x^2 + 2 * y^2) / 3e4^2)", "domain__depth": None, "domain__modes": 3}
    water = {"physics__buoyancy_frequency": "4e-3 * exp(z / 900)", "physics__surface_buoyancy": True}
    case = box(48, domain__nx=96, domain__ny=96, **FLOW | slope | water | on_sides(WALLS))
    at = results(case, "main", z=[-602, -600, -598], extra=DERIVED).isel(time=0)
    u, v, psi = ({axis: at[name].differentiate(axis) for axis in "xyz"} for name in ("u", "v", "psi"))
    vorticity, squares = v["x"] - u["y"], 16e-6 * np.exp(at.z / 450)
    potential = (F + vorticity) * (squares + psi["z"]) - v["z"] * psi["x"] + u["z"] * psi["y"]
    for name, expected in (
        ("vorticity", vorticity),
        ("divergence", u["x"] + v["y"]),
        ("potential_vorticity", potential),
    ):
        assert error(at[name].isel(z=1), expected.isel(z=1, x=slice(8, -8), y=slice(8, -8))) < 0.015, name
        assert at[name].isnull().any() and (at[name].isnull() == at.u.isnull()).all()


@pytest.mark.thorough
def test_eadys_potential_vorticity_is_uniform():
    assert passive.eady_vorticity_errors(10)[0] < 0.1


def test_any_part_is_read_alone_and_exported(tmp_path):
    case = box(
        24, tracers__dye={"initial": "x > z"}, nest__x=[-24e3, 24e3], nest__y=[-1e4, 1e4], **FLOW | on_sides(TORUS)
    )
    parpe.simulate(case, tmp_path, quiet=True)
    lazy = parpe.open_run(tmp_path, [-500, -100], DERIVED)
    assert not any(each.variable._in_memory for each in lazy.values())
    part = {"time": [1, 0], "z": 1, "x": [24, 0, 7], "y": slice(3, 20, 5)}
    xr.testing.assert_allclose(
        pickle.loads(pickle.dumps(lazy)).isel(part).load(), lazy.compute().isel(part), rtol=1e-12, atol=1e-22
    )
    nest = parpe.open_run(tmp_path / "nest.nc", [-100], "vorticity").isel(time=0, y=5)
    assert error(nest.vorticity, exact(nest)["vorticity"]) < 1e-4

    assert (
        main(
            [
                "export",
                str(tmp_path),
                str(tmp_path / "out.nc"),
                "--z",
                "-500",
                "-100",
                "--extra",
                "ssh,divergence",
                *DERIVED,
            ]
        )
        == 0
    )
    checked = execute(["compliance-checker", "--test", "cf:1.8", tmp_path / "out.nc"])
    assert "All tests passed" in checked.stdout, checked.stdout
    with xr.open_dataset(tmp_path / "out.nc") as exported:
        assert exported.vorticity.standard_name == "ocean_relative_vorticity"
        for name in (*DERIVED, "dye"):
            np.testing.assert_array_equal(exported[name], lazy[name])


@pytest.mark.parametrize("name", ["format-1/high-order", "format-1/split-upwind"])
def test_old_runs_have_them(name):
    run = parpe.open_run(ROOT / "tests" / name, extra=DERIVED).isel(time=-1)
    assert all(np.isfinite(run[each]).all() and run[each].std() > 0 for each in DERIVED)


def test_what_cannot_be_had_is_refused():
    run = ROOT / "tests/format-1/high-order"
    with pytest.raises(parpe.InputError, match=r"no extra field vorticty.*vorticity"):
        parpe.open_run(run, extra=["vorticty"])
    with pytest.raises(parpe.InputError, match="not of a run's series"):
        parpe.open_run(run / "series.nc", extra=["ssh"])
    with pytest.raises(parpe.InputError, match="must be a list of names"):
        parpe.open_run(run, extra=3)
