"""The public surface, which may grow but never shrink, and the directions in which imports run."""

import argparse
import ast
import inspect
import sys

import numpy as np
import pytest
from support import ROOT, SCHEME_NAMES, box_case, execute, solve

import parpe
from parpe.case.loading import examples
from parpe.case.settings import BOUNDARY_KINDS, TABLES
from parpe.cli import build_parser
from parpe.dynamics import source_terms

SIGNATURES = {
    "load_case": "source overrides",
    "open_run": "path z",
    "simulate": "case out strips resume overwrite max_wall quiet",
    "transparent_values": "side own outside z depth buoyancy_frequency mean_flow",
}
FLAGS = {
    "run": "--set --out --strips --resume --overwrite --max-wall",
    "cases": "",
    "check": "--set",
    "modes": "--depth --mean-flow --coriolis --modes --json --plot",
    "report": "--z",
    "export": "--x --y --z --levels --times --overwrite",
}
KEYS = {
    "domain": "length_x length_y depth origin_x origin_y nx ny modes",
    "physics": "mean_flow coriolis buoyancy_frequency profile nonlinear",
    "time": "end steps start",
    "numerics": "scheme dissipation",
    "initial": "u v psi file variables totals lid_buoyancy",
    "boundary": "u v psi file variables totals lid_buoyancy kind sponge_width sponge_rate",
    "nest": "enabled x y refine",
    "output": "interval checkpoint_interval",
}
BASE = {"_version", "arrays", "denormals", "errors", "jit", "stopwatch"}
MAY_IMPORT = {
    **dict.fromkeys([*BASE, "case", "parallel"], ""),
    "mesh": "parallel",
    "vertical": "mesh.interpolation",
    "host": "vertical",
    "io": "case vertical mesh parallel",
    "boundary": "io case vertical mesh parallel",
    "dynamics": "boundary.condition mesh parallel",
    "running": "dynamics boundary io case vertical mesh parallel",
    "simulation": "running io case parallel",
    "analysis": "io case vertical mesh.interpolation",
    "cli": "simulation running analysis io case parallel",
    "__init__": "simulation host io case",
    "__main__": "cli",
    "run": "cli",
}
ONLY_IN = {"mpi4py": "parallel", "petsc4py": "parallel", "h5py": "io", "h5netcdf": "io", "matplotlib": "analysis"}


def test_public_names():
    assert set(parpe.__all__) == {*SIGNATURES, "Case", "ParpeError", "InputError", "BlowUpError", "__version__"}
    assert {name: " ".join(inspect.signature(getattr(parpe, name)).parameters) for name in SIGNATURES} == SIGNATURES
    assert [each.exit_code for each in (parpe.ParpeError, parpe.InputError, parpe.BlowUpError)] == [1, 2, 3]
    assert {name for name in dir(parpe.load_case()) if name[0] != "_"} == {*KEYS, "parameters"}


def test_flags():
    commands = next(each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction)).choices
    found = {
        name: " ".join(flag for each in parser._actions[1:] for flag in each.option_strings)
        for name, parser in commands.items()
    }
    assert found == FLAGS


def test_case_keys_and_their_words():
    assert {name: " ".join(table.__dataclass_fields__) for name, table in TABLES.items()} == KEYS
    assert set(BOUNDARY_KINDS) >= {"absorbing", "characteristic", "clamped", "orlanski", "sponge"}
    assert set(SCHEME_NAMES) >= {"high-order", "split-upwind"}
    assert set(examples()) >= {"paper", "packet", "adjustment", "tide", "tropopause"}


def test_imports_run_one_way():
    wrong = []
    for path in (ROOT / "parpe").rglob("*.py"):
        room = path.relative_to(ROOT / "parpe").parts[0].removesuffix(".py")
        allowed = tuple(f"parpe.{name}." for name in [room, *BASE, *MAY_IMPORT[room].split()])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                name = f"{node.module}.{alias.name}." if isinstance(node, ast.ImportFrom) else f"{alias.name}."
                if ONLY_IN.get(name.split(".")[0], room) != room or (
                    name.startswith("parpe.") and not name.startswith(allowed)
                ):
                    wrong.append((path.name, name))
    assert wrong == []


@pytest.mark.parametrize(
    ("statement", "absent"),
    [
        ("import parpe.cli", "numpy"),
        ("parpe.load_case()", "scipy numba h5py mpi4py"),
        ("parpe.open_run", "numba mpi4py matplotlib"),
        ("parpe.simulate", "xarray matplotlib gsw"),
    ],
)
def test_imports_are_light(statement, absent):
    done = execute([sys.executable, "-c", f"import sys, parpe; {statement}; print(*sys.modules)"])
    assert done.returncode == 0 and not set(absent.split()) & set(done.stdout.split())


DRAG = """
def make(setup):
    rate, modes = setup.parameters.get("drag"), slice(max(setup.equations.first, 1), setup.equations.stop)

    def add(time, fields, h, out, forcing):
        out[modes, :2] -= h * rate * fields[modes, :2]

    return add if rate else None
"""


@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_a_source_term_takes_one_file(tmp_path, monkeypatch, scheme):
    (tmp_path / "drag.py").write_text(DRAG)
    monkeypatch.setattr(source_terms, "__path__", [str(tmp_path)])
    case = box_case(scheme, domain__length_x=4e7, domain__length_y=4e7, time__steps=100, parameters__drag=1e-4,
                    initial__u="mode_u(1, z)")  # fmt: skip
    assert solve(case)[1, 0, 20, 20] == pytest.approx(np.exp(-0.4) / np.sqrt(2), rel=2e-3)
