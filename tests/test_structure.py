"""The public surface, which may grow but never shrink, and the directions in which imports run."""

import argparse
import ast
import dataclasses
import graphlib
import inspect
import re
import sys

import numpy as np
import pytest
from packaging.version import Version
from support import ROOT, SCHEME_NAMES, box_case, dotted, execute, plan_of

import parpe
from parpe.case.constituents import CONSTITUENTS
from parpe.case.formula import FUNCTIONS, MODE_FUNCTIONS
from parpe.case.loading import examples
from parpe.case.plane_wave import Wave
from parpe.case.settings import BOUNDARY_KINDS, TABLES, Tracer, default_text
from parpe.cli import build_parser
from parpe.dynamics.processes import Flow

SIGNATURES = {
    "load_case": "(source='paper', overrides=None)",
    "open_run": "(path, z=None, extra=(), *, pressure=None)",
    "simulate": "(case, out=None, *, strips=None, panels=None, resume=False, overwrite=False, max_wall=None, quiet=False)",
    "transparent_values": "(side, own, outside, *, z, depth, buoyancy_frequency, mean_flow=0.0)",
    "Case": "(**tables)",
}
COMMANDS = {
    "run": "CASE --set --out --strips --panels --resume --overwrite --max-wall",
    "cases": "NAME",
    "check": "CASE --set --ranks",
    "modes": "PROFILE --depth --mean-flow --coriolis --modes --json --plot --cast --extend",
    "report": "DIR --z",
    "export": "FILE OUT.nc --x --y --z --pressure --levels --times --extra --overwrite",
}
DATA = "u=0.0 v=0.0 psi=0.0 file= variables= totals=false lid_buoyancy=0.0 wave= balanced=false"
KEYS = {
    "domain": "length_x length_y depth= origin_x=0.0 origin_y=0.0 nx ny modes=5 land= bottom= relief= relief_positive= "
    "min_depth= smoothing= longitude= latitude= spacing=",
    "physics": "mean_flow=0.0 coriolis=0.0 beta=0.0 density=1025.0 buoyancy_frequency= profile= nonlinear=true cast= extend= "
    "processes= surface_buoyancy=",
    "time": "end steps= start=",
    "numerics": 'scheme="high-order" dissipation=1.0 tracer_levels=',
    "initial": DATA,
    "boundary": f'{DATA} kind="characteristic" west= east= south= north= absorbing_width=14 sponge_width=10 '
    "sponge_rate=",
    "forcing": "u=0.0 v=0.0 psi=0.0 stress_x=0.0 stress_y=0.0 mixed_layer=50.0 file= variables=",
    "mixing": "viscosity=0.0 diffusivity=0.0 vertical_viscosity=0.0 vertical_diffusivity=0.0 modal_damping=0.0 drag=0.0 "
    "bottom_drag=0.0 cooling=0.0 convection=true",
    "tide": "period= constituents= transport= phase= atlas= also_fit= feedback=false",
    "floats": "positions= file= release=0.0 interval=",
    "nest": "enabled=true x= y= refine=1 longitude= latitude=",
    "output": "interval= checkpoint_interval= points=",
}
FORMULA_FUNCTIONS = """
    sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh exp exp2 expm1 log log2 log10 log1p sqrt cbrt
    square abs absolute fabs sign floor ceil rint trunc sinc deg2rad rad2deg radians degrees arctan2 hypot minimum maximum
    power mod fmod heaviside where clip mode_u mode_psi mode_speed
"""
SUMMARY = """
    status reason name parpe_version ranks mode_groups strips panels mpi pressure_solver steps planned_steps time dt ms_per_step
    ms_per_step_by_phase wall_seconds wall_seconds_by_phase figures notes warnings
"""
WAVE = "mode=1 amplitude=required period= wavelength= angle=0.0 phase=0.0"
TRACER = 'initial=required boundary=0.0 source=0.0 decay=0.0 units="1"'
BASE = {"_version", "arrays", "display", "environment", "errors", "machine", "memo", "remarks", "stopwatch"}
MAY_IMPORT = {
    **dict.fromkeys([*BASE, "case", "parallel"], ""),
    "mesh": "parallel",
    "kernels": "mesh",
    "vertical": "mesh.interpolation",
    "host": "vertical",
    "results": "case vertical mesh parallel",
    "readers": "case vertical",
    "background": "readers case vertical kernels.compiling mesh.grid mesh.tile",
    "sources": "background.background background.basis background.tide readers case vertical mesh parallel",
    "bathymetry": "sources.geographic_fields background.background background.tide readers case mesh",
    "surface_tide": "sources.file_points sources.filling background.tide readers case vertical.measured mesh parallel",
    "dynamics": "sources background.background background.basis background.tide case.fields case.processes case.resolved "
    "case.settings vertical kernels mesh parallel",
    "boundary": "dynamics sources background.background case.resolved case.settings kernels mesh parallel",
    "schemes": "boundary dynamics background.background kernels mesh parallel",
    "tracers": "schemes.scheme dynamics.problem dynamics.convection sources.tracer_data background.basis case vertical kernels "
    "mesh",
    "floats": "schemes.high_order.step background.basis readers.positions case.resolved kernels mesh",
    "planning": "tracers floats schemes boundary dynamics surface_tide bathymetry sources background readers results case "
    "vertical mesh parallel",
    "running": "planning tracers floats schemes boundary dynamics.linearity "
    "dynamics.problem dynamics.process_trial dynamics.resolution surface_tide sources background.basis "
    "results case vertical kernels.reductions mesh parallel",
    "simulation": "running planning dynamics.linearity readers case kernels.cache kernels.denormals parallel",
    "analysis": "readers results case vertical mesh.interpolation mesh.variables",
    "cli": "simulation running.stopping planning.preview analysis results case parallel",
    "__init__": "simulation host results case",
    "__main__": "cli",
    "run": "cli",
}
ONLY_IN = {
    "mpi4py": "parallel", "petsc4py": "parallel", "h5py": "results", "h5netcdf": "results", "matplotlib": "analysis",
    "netCDF4": "readers", "cftime": "readers", "cf_units": "readers", "pyproj": "case", "llvmlite": "kernels",
    "parpe.kernels.lanes": "kernels", "parpe.kernels.slots": "kernels",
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
    assert public(parpe.load_case()) == {*KEYS, "parameters", "tracers"}


def test_the_version_is_later_than_that_of_the_stored_runs():
    stored = parpe.open_run(ROOT / "tests/format-2/tide-from-an-atlas").attrs["parpe_version"]
    assert Version(parpe.__version__) > Version(stored)


def test_what_a_process_is_given():
    assert {key.name for key in dataclasses.fields(Flow)} == {"t", "x", "y", "u", "v", "psi", "modes", "psi_ends"}
    modes = plan_of(box_case("high-order", 8)).problems["main"].processes.modes_at(np.full((1, 1), 10e3))
    assert public(modes) == {"depth", "speeds", "shape"} and bare_signature(modes.shape) == "(field, z)"


def test_the_words_that_a_case_may_use():
    assert " ".join(f"{key.name}={default_text(key)}" for key in dataclasses.fields(Wave)) == WAVE
    assert " ".join(f"{key.name}={default_text(key)}" for key in dataclasses.fields(Tracer)) == TRACER
    assert set(CONSTITUENTS) >= {"M2", "S2", "N2", "K2", "2N2", "K1", "O1", "P1", "Q1", "M4", "MS4", "MN4", "MF", "MM"}
    times = {"seconds s": 1, "minutes min": 60, "hours h": 3600, "days d": 86400, "weeks": 604800, "years yr": 31557600}
    for units, seconds in times.items():
        assert {box_case("high-order", time__end=f"2 {unit}").time.end for unit in units.split()} == {2 * seconds}
    case = parpe.Case(
        domain={"longitude": [0, 1], "latitude": [0, 1], "spacing": 1e4, "depth": 100}, physics={"buoyancy_frequency": 0.01},
        time={"end": 1}, boundary={"west": "wall"},
        initial={"u": "lon + lat + beta + coriolis + depth + length_x + length_y + N(z)"},
    )  # fmt: skip
    assert case.boundary.west == "wall"
    assert box_case("high-order", boundary__west="periodic", boundary__east="periodic").boundary.east == "periodic"


def test_what_the_files_of_a_tide_hold(tmp_path):
    tide = {"tide__period": 1000, "tide__transport": [1, 0], "output__points": {"mooring": [0.5, 0.5]}}
    case = parpe.Case(
        domain={"longitude": [0, 1], "latitude": [0, 1], "spacing": 1e4, "bottom": "1000 + x / 100", "modes": 1},
        physics={"buoyancy_frequency": 0.01}, time={"end": 4000},
    )  # fmt: skip
    parpe.simulate(parpe.load_case(case, dotted(tide)), tmp_path, quiet=True)
    tides, points, fields = (parpe.open_run(tmp_path / f"{name}.nc") for name in ("tides", "points", "main"))
    fitted = {
        f"{name}_{part}"
        for name in ("u", "v", "psi", "phi", "ssh", "transport_x", "transport_y")
        for part in ("amplitude", "phase")
    }
    totals = {"period", "phase_at_start", "total_conversion", "total_outflow", "change", "budget"}
    assert set(tides.data_vars) >= {"flux_x", "flux_y", "conversion", *fitted, *totals}
    assert {tides[name].dims for name in ("flux_x", "flux_y", "conversion", "ssh_phase")} == {
        ("constituent", "mode", "y", "x")
    }
    assert {name: each.dims for name, each in points.items()} == dict.fromkeys(
        ("u", "v", "psi"), ("time", "z", "point")
    )
    assert set(fields.data_vars) == {"u", "v", "w", "psi", "phi"} and {"lon", "lat", "bottom"} <= set(fields.coords)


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
    assert set(examples()) >= {
        "paper", "packet", "adjustment", "tide", "tropopause", "storm", "burst", "heating", "ridge", "seamount", "eady",
        "mountain", "scattering",
    }  # fmt: skip


def nodes_of_the_source():
    """(subpackage, file, node) for every node of its syntax."""
    for path in (ROOT / "parpe").rglob("*.py"):
        subpackage = path.relative_to(ROOT / "parpe").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            yield subpackage, path.name, node


def test_imports_run_one_way():
    graphlib.TopologicalSorter(
        {subpackage: [name.split(".")[0] for name in names.split()] for subpackage, names in MAY_IMPORT.items()}
    ).prepare()
    wrong = []
    for subpackage, file, node in nodes_of_the_source():
        assert not getattr(node, "level", 0), f"{file} has a relative import, which would pass unseen"
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            name = f"{node.module}.{alias.name}." if isinstance(node, ast.ImportFrom) else f"{alias.name}."
            allowed = tuple(f"parpe.{each}." for each in [subpackage, *BASE, *MAY_IMPORT[subpackage].split()])
            is_reserved = any(name.startswith(f"{each}.") and home != subpackage for each, home in ONLY_IN.items())
            if is_reserved or (name.startswith("parpe.") and not name.startswith(allowed)):
                wrong.append((file, name))
    assert wrong == []


def test_each_subpackage_has_its_tests_and_its_place_in_the_manual():
    subpackages, tested = (
        {path.parent.name for path in ROOT.glob(each)} for each in ("parpe/*/*.py", "tests/*/test_*.py")
    )
    table = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text("utf-8"), re.MULTILINE)
    assert subpackages == tested == set(table)
    for subpackage in subpackages:  # it imports only from the subpackages that are listed before it
        assert {name.split(".")[0] for name in MAY_IMPORT[subpackage].split()} <= set(table[: table.index(subpackage)])


def test_kernels_take_few_arguments():
    counts = {
        node.name: len(node.args.args)
        for _, _, node in nodes_of_the_source()
        if isinstance(node, ast.FunctionDef)
        and {"kernel", "summing_kernel", "inlined"} & set(map(ast.unparse, node.decorator_list))
    }
    assert "advance_modes" in counts and [name for name, count in counts.items() if count > 6] == []


def test_a_run_asks_the_background_for_speeds_and_rotation():
    """Then few files need change for a background that varies from place to place."""
    users = {
        file
        for subpackage, file, node in nodes_of_the_source()
        if subpackage in ("kernels", "dynamics", "boundary", "schemes", "planning", "running", "simulation")
        and isinstance(node, ast.Attribute)
        and node.attr in ("speeds", "coriolis")
        and not ast.unparse(node.value).endswith(".basis")  # which gives each node's own
    }
    assert users == {"equations.py", "processes.py"}  # the second hands the speeds on to users


@pytest.mark.parametrize(
    ("statement", "absent"),
    [
        ("import parpe.cli", "numpy"),
        ("parpe.load_case()", "scipy numba h5py mpi4py pyproj"),
        ("parpe.open_run", "numba mpi4py matplotlib"),
        ("parpe.simulate", "xarray matplotlib gsw netCDF4 cftime cf_units pyproj scipy.optimize"),
    ],
)
def test_imports_are_light(statement, absent):
    done = execute([sys.executable, "-c", f"import sys, parpe; {statement}; print(*sys.modules)"])
    assert done.returncode == 0 and not set(absent.split()) & set(done.stdout.split())
