"""Mistakes that would otherwise pass in silence, and sound cases that must not be warned of."""

import json

import numpy as np
import pytest
from hosts import driven, host, remarks_of
from support import box_case, build, fields, finish, plan_of, save

import parpe
from parpe.case.settings import SIDES
from parpe.cli import main
from parpe.parallel import launcher
from parpe.planning.preview import preview
from parpe.running.model import Model

COARSE = "the grid is too coarse"


def beam(cells):
    """Mode 2 with a wavelength of 40 km, sent in from the west."""
    wave = "sin(2 * pi * (x - 100 / (2 * pi) * t) / 40e3) * (x < 1)"
    return box_case(
        "high-order", 8, domain__nx=cells, domain__length_x=200e3, domain__length_y=4000e3, time__end=16000,
        physics__nonlinear=False, boundary__u=f"0.1 * {wave} * cos(2 * pi * z / depth)",
        boundary__psi=f"-1e-3 * {wave} * sin(2 * pi * z / depth)",
    )  # fmt: skip


@pytest.mark.parametrize(("cells", "survives"), [(16, False), (80, True)])
def test_a_beam_is_warned_of_where_the_grid_loses_it(cells, survives):
    model = finish(build(beam(cells)))
    far = fields(model.main)[2, 0, 4, cells // 2 :]
    assert (np.abs(far).max() > 0.5 * 0.1 / np.sqrt(2)) == survives
    assert (f"{COARSE} for the boundary data" in str(model.plan.remarks.warnings)) != survives


@pytest.mark.parametrize(
    ("psi", "axis"),
    [
        ("sin(2 * pi * x / 35e3)", "x"),
        ("sin(2 * pi * y / 10e3)", "y"),
        ("exp(-((x - 2e5)^2 + (y - 1e5)^2) / 6e3^2)", "[xy]"),
    ],
)
def test_a_start_that_is_finer_than_the_grid(psi, axis):
    (warning,) = remarks_of(box_case("high-order", initial__psi=f"1e-3 * {psi} * sin(pi * z / depth)")).warnings
    assert warning.startswith(f"{COARSE} for the start") and warning[-1] in axis


def test_a_finer_nest_carries_what_its_parent_cannot():
    bump = "1e-3 * exp(-((x - 2e5)^2 + (y - 2e5)^2) / 10e3^2) * sin(pi * z / depth)"
    assert COARSE in str(remarks_of(box_case("high-order", initial__psi=bump)).warnings)
    nest = {"nest__x": [1e5, 3e5], "nest__y": [1e5, 3e5], "nest__refine": 4}
    assert not remarks_of(box_case("high-order", initial__psi=bump, **nest)).warnings


def test_a_file_that_is_finer_than_the_grid(tmp_path):
    data = host()
    data["psi"] = data.psi + 1e-3 * np.sin(data.y / 15e3) * np.sin(np.pi * data.z / 1e4)
    assert f"{COARSE} for the boundary data: along y" in str(remarks_of(driven(tmp_path, data, domain__ny=10)).warnings)


@pytest.mark.mpi
def test_every_layout_warns_alike():
    case = parpe.load_case(
        beam(16), {"domain.ny": 48, "domain.modes": 5, "initial.u": "sin(x / 5e3) * cos(pi * z / depth)"}
    )
    warnings = Model(plan_of(case, launcher.world())).plan.remarks.warnings
    assert len(warnings) == 2 and warnings == remarks_of(case).warnings


@pytest.mark.parametrize(
    "name", ["paper", "packet", "tide", "tropopause", "adjustment", "eady", "storm", "burst", "heating"]
)
def test_the_examples_need_no_warning(name, capsys):
    assert main(["check", name]) == 0
    assert "warning" not in "".join(capsys.readouterr())


def test_a_parameter_that_nothing_uses(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("parpe.analysis.report._SECTIONS", {})  # warnings stand in the opening, which needs no figure
    parameters = {
        "parameters__size": 0.1,
        "parameters__half": "size / 2",
        "parameters__coriolis_f": 1e-4,
        "parameters__nx": 9,
    }
    case = save(box_case("high-order", 8, initial__u="half", **parameters), tmp_path / "case.toml")
    warning = "no formula uses parameters.coriolis_f, parameters.nx. The setting nx belongs under [domain]"
    assert main(["check", str(case)]) == 0 and warning in "".join(capsys.readouterr())
    assert (
        main(["run", str(case), "--out", str(tmp_path / "out")]) == 0 and main(["report", str(tmp_path / "out")]) == 0
    )
    assert warning in json.loads((tmp_path / "out/summary.json").read_text())["warnings"]
    assert warning in (tmp_path / "out/report.html").read_text("utf-8")


def warnings_of(**changes):
    scheme = changes.pop("scheme", "high-order")
    return [line for line in preview(box_case(scheme, 12, **changes)) if line.startswith("warning")]


@pytest.mark.parametrize(
    ("name", "value", "idle", "active"),
    [
        ("boundary.absorbing_width", 20, {}, {"boundary__east": "absorbing"}),
        ("boundary.sponge_rate", 1e-3, {"boundary__kind": "absorbing"}, {"boundary__kind": "sponge"}),
        ("boundary.kind", "sponge", {f"boundary__{side}": "wall" for side in SIDES}, {"boundary__west": "wall"}),
        ("mixing.convection", True, {"physics__nonlinear": False}, {}),
        ("mixing.cooling", 1e-6, {"domain__modes": 0}, {}),
        ("numerics.dissipation", 3, {"scheme": "split-upwind"}, {}),
        ("forcing.mixed_layer", 80, {}, {"forcing__stress_x": 0.1}),
        ("physics.density", 1.2, {}, {"forcing__stress_x": 0.1}),
        (
            "initial.balanced",
            True,
            {"physics__coriolis": 1e-4},
            {"physics__coriolis": 1e-4, "initial__psi": "1e-9 * x"},
        ),
    ],
)
def test_a_setting_that_cannot_act_is_named(name, value, idle, active):
    named = [
        f"{name} does nothing" in str(warnings_of(**{name.replace(".", "__"): value}, **each))
        for each in (idle, active)
    ]
    assert named == [True, False]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"initial__u": "9 * mode_u(1, z)"}, "the start can drive 9.2 m/s, 29% of the speed of mode 1"),
        ({"boundary__v": "9 * mode_u(2, z) * sin(t / 500)"}, "the boundary data can drive"),
        ({"initial__u": 2, "boundary__u": 2, "time__end": 1e5}, "would go 200 km"),
        ({"initial__u": "2 * mode_u(1, z)", "time__end": 1e5}, None),
    ],
)
def test_a_linear_run_of_a_nonlinear_flow_is_warned_of(changes, reason):
    found = (warnings_of(physics__nonlinear=is_on, **changes) for is_on in (False, True))
    linear, nonlinear = ([each for each in warnings if "linear" in each] for warnings in found)
    assert not nonlinear and [reason in each for each in linear] == [True] * bool(reason)


def test_a_linear_run_that_is_forced_to_a_fast_flow_is_warned_of(tmp_path):
    case = box_case("high-order", 8, physics__nonlinear=False, forcing__u="0.02 * mode_u(1, z)")
    assert "its flow reached" in str(parpe.simulate(case, tmp_path, quiet=True).summary["warnings"])
