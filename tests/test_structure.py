"""The public surface, which may grow but never shrink, and the directions in which imports run."""

import argparse
import ast
import dataclasses
import inspect
import sys

import pytest
from support import ROOT, SCHEME_NAMES, box_case, execute

import parpe
from parpe.case.formula import FUNCTIONS, MODE_FUNCTIONS
from parpe.case.loading import examples
from parpe.case.settings import BOUNDARY_KINDS, TABLES, default_text
from parpe.cli import build_parser

SIGNATURES = {
    "load_case": "(source='paper', overrides=None)",
    "open_run": "(path, z=None)",
    "simulate": "(case, out=None, *, strips=None, resume=False, overwrite=False, max_wall=None, quiet=False)",
    "transparent_values": "(side, own, outside, *, z, depth, buoyancy_frequency, mean_flow=0.0)",
    "Case": "(**tables)",
}
COMMANDS = {
    "run": "CASE --set --out --strips --resume --overwrite --max-wall",
    "cases": "NAME",
    "check": "CASE --set",
    "modes": "PROFILE --depth --mean-flow --coriolis --modes --json --plot --cast --extend",
    "report": "DIR --z",
    "export": "FILE OUT.nc --x --y --z --levels --times --overwrite",
}
DATA = "u=0.0 v=0.0 psi=0.0 file= variables= totals=false lid_buoyancy=0.0"
KEYS = {
    "domain": "length_x length_y depth origin_x=0.0 origin_y=0.0 nx ny modes=5",
    "physics": "mean_flow=0.0 coriolis=0.0 buoyancy_frequency= profile= nonlinear=true cast= extend=",
    "time": "end steps= start=",
    "numerics": 'scheme="high-order" dissipation=1.0',
    "initial": DATA,
    "boundary": f'{DATA} kind="characteristic" sponge_width=10 sponge_rate=',
    "nest": "enabled=true x y refine=1",
    "output": "interval= checkpoint_interval=",
}
FORMULA_FUNCTIONS = """
    sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh exp exp2 expm1 log log2 log10 log1p sqrt cbrt
    square abs absolute fabs sign floor ceil rint trunc sinc deg2rad rad2deg radians degrees arctan2 hypot minimum maximum
    power mod fmod heaviside where clip mode_u mode_psi mode_speed
"""
SUMMARY = """
    status reason name parpe_version ranks mode_groups strips mpi pressure_solver steps planned_steps time dt ms_per_step
    ms_per_step_by_phase wall_seconds wall_seconds_by_phase figures notes warnings
"""
BASE = {"_version", "arrays", "denormals", "environment", "errors", "jit", "machine", "remarks", "stopwatch"}
MAY_IMPORT = {
    **dict.fromkeys([*BASE, "case", "parallel"], ""),
    "mesh": "parallel",
    "vertical": "mesh.interpolation",
    "host": "vertical",
    "io": "case vertical mesh parallel",
    "readers": "case vertical",
    "boundary": "readers case vertical mesh parallel",
    "dynamics": "boundary.condition mesh parallel",
    "running": "dynamics boundary readers io case vertical mesh parallel",
    "simulation": "running readers io case parallel",
    "analysis": "readers io case vertical mesh.interpolation",
    "cli": "simulation running analysis io case parallel",
    "__init__": "simulation host io case",
    "__main__": "cli",
    "run": "cli",
}
ONLY_IN = {
    "mpi4py": "parallel", "petsc4py": "parallel", "h5py": "io", "h5netcdf": "io", "matplotlib": "analysis",
    "netCDF4": "readers", "cftime": "readers", "cf_units": "readers",
}  # fmt: skip


def public(item):
    return {name for name in dir(item) if not name.startswith("_")}


def bare_signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def test_public_names():
    assert set(parpe.__all__) == {*SIGNATURES, "ParpeError", "InputError", "BlowUpError", "__version__"}
    assert {name: bare_signature(getattr(parpe, name)) for name in SIGNATURES} == SIGNATURES
    assert [each.exit_code for each in (parpe.ParpeError, parpe.InputError, parpe.BlowUpError)] == [1, 2, 3]
    assert public(parpe.load_case()) == {*KEYS, "parameters"}


def test_what_a_run_returns(tmp_path):
    result = parpe.simulate(box_case("split-upwind", 8), tmp_path, quiet=True)
    assert public(result) == {"status", "out", "summary"}
    assert set(result.summary) == set(SUMMARY.split())
    page = (ROOT / "docs/format.md").read_text("utf-8")
    assert [key for key in [*result.summary, *result.summary["figures"]] if f"`{key}`" not in page] == []


def test_commands_and_flags():
    commands = next(each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction)).choices
    found = {
        name: " ".join(word for each in parser._actions[1:] for word in each.option_strings or [each.metavar])
        for name, parser in commands.items()
    }
    assert found == COMMANDS


def test_case_keys_with_their_defaults_and_words():
    found = {
        name: " ".join(f"{key.name}={default_text(key)}".removesuffix("=required") for key in dataclasses.fields(table))
        for name, table in TABLES.items()
    }
    assert found == KEYS
    assert {*FUNCTIONS, *MODE_FUNCTIONS} == set(FORMULA_FUNCTIONS.split())
    assert set(BOUNDARY_KINDS) >= {"absorbing", "characteristic", "clamped", "orlanski", "sponge"}
    assert set(SCHEME_NAMES) >= {"high-order", "split-upwind"}
    assert set(examples()) >= {"paper", "packet", "adjustment", "tide", "tropopause"}


def test_imports_run_one_way():
    wrong = []
    for path in (ROOT / "parpe").rglob("*.py"):
        room = path.relative_to(ROOT / "parpe").parts[0].removesuffix(".py")
        allowed = tuple(f"parpe.{name}." for name in [room, *BASE, *MAY_IMPORT[room].split()])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            assert not getattr(node, "level", 0), f"{path.name} has a relative import, which would pass unseen"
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
        ("parpe.simulate", "xarray matplotlib gsw netCDF4 cftime cf_units"),
    ],
)
def test_imports_are_light(statement, absent):
    done = execute([sys.executable, "-c", f"import sys, parpe; {statement}; print(*sys.modules)"])
    assert done.returncode == 0 and not set(absent.split()) & set(done.stdout.split())
