"""Cases and runners that the tests share."""

import contextlib
import functools
import os
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import parpe
from parpe.boundary.condition import condition_named
from parpe.case.case import resolved
from parpe.case.settings import BOUNDARY_KINDS
from parpe.mesh.tile import inside
from parpe.parallel import launcher, petsc
from parpe.planning.layouts import Wish
from parpe.planning.plan import SCHEMES, Plan
from parpe.running.model import Model
from parpe.running.recorder import Recorder

ROOT = Path(__file__).parents[2]
SCHEME_NAMES = list(SCHEMES)
METHODS = [
    (scheme, kind)
    for scheme in SCHEMES
    for kind in BOUNDARY_KINDS
    if scheme == "high-order" or not condition_named(kind).HIGH_ORDER_ONLY
]

# An odd, nested grid on which every mode, every side and every term is active.
BUSY = {
    "domain.nx": 37, "domain.ny": 29, "time.end": 2400.0, "time.steps": 24, "output.interval": 800.0,
    "nest.x": [216e3, 784e3], "nest.y": [69e3, 414e3],
    "initial.u": "sin(X + 1) * cos(Y) * exp(z / depth) + 0.3 * cos(Y)",
    "initial.v": "cos(2 * X) * sin(Y + 2) * (1 + z / depth)**2",
    "initial.psi": "0.01 * cos(X - Y) * sin(Z) * exp(z / depth)",
    "boundary.u": "0.3 * cos(Y + t / 900) + 0.2 * sin(X + t / 700) * cos(2 * Z)",
    "boundary.v": "0.2 * cos(X + Y - t / 500) * cos(Z) + 0.1 * sin(X)",
    "boundary.psi": "0.003 * cos(X + t / 600) * sin(3 * Z)",
}  # fmt: skip


def thorough_except(cases, *quick):
    """For `parametrize`: the quick tests try only these of the cases, and `run/tests --all` tries every one."""
    assert all(case in cases for case in quick)
    return [
        pytest.param(*case if isinstance(case, tuple) else [case], marks=() if case in quick else pytest.mark.thorough)
        for case in cases
    ]


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the observed profile {name} is not distributed with parpe")
    return path


def busy_case(scheme="split-upwind", **changes):
    """Changes are written table__key=value."""
    return parpe.load_case("paper", {**BUSY, "numerics.scheme": scheme, **dotted(changes)})


def dotted(changes):
    return {key.replace("__", "."): value for key, value in changes.items()}


def box_case(scheme, n=40, **changes):
    """A 400 km square of the paper's atmosphere, at rest unless changed."""
    tables = {
        "domain": {"length_x": 400e3, "length_y": 400e3, "depth": 10e3, "nx": n, "ny": n, "modes": 2},
        "physics": {"buoyancy_frequency": 0.01}, "time": {"end": 4000.0}, "numerics": {"scheme": scheme},
    }  # fmt: skip
    for name, value in changes.items():
        table, key = name.split("__")
        tables.setdefault(table, {})[key] = value
    return parpe.Case(**tables)


@functools.cache
def alone():
    """A team of this rank only."""
    petsc.start()
    return launcher.world().split(launcher.world().rank)


def plan_of(case, ranks=None, strips=None, panels=None):
    return Plan(resolved(case), ranks or alone(), Wish(strips, panels))


def build(case, ranks=None, strips=None, panels=None):
    return Model(plan_of(case, ranks, strips, panels))


def finish(model, watch=None):
    for step in range(model.schedule.steps):
        model.advance(*model.schedule.at(step))
        if watch:
            watch(model)
    return model


def fields(domain):
    """Amplitudes (mode, 3, y, x) of u, v and ψ."""
    return inside(domain.scheme.in_domain.fields).copy()


def solve(case):
    return fields(finish(build(case)).main)


def unspread(values):
    """A function gets each coordinate repeated along the others' axes, and need not work on all those copies."""
    values = np.asarray(values)
    return values[tuple(slice(None if stride else 1) for stride in values.strides)]


def as_speeds(amplitudes, frequency=0.01):
    return amplitudes / np.array([1, 1, frequency])[:, None, None]


def relative(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def slopes(errors):
    """Orders of convergence between successive halvings."""
    return np.log2(np.divide(errors[:-1], errors[1:]))


def laplacian(q, dx, dy):
    padded = np.pad(q, 1, "edge")
    return np.diff(padded[1:-1], 2, axis=1) / dx**2 + np.diff(padded[:, 1:-1], 2, axis=0) / dy**2


def clean_environment(**extra):
    """Without what an outer launcher, or an MPI library started in this process, has left."""
    kept = {
        k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMI", "ORTE_", "PRTE_", "HYDRA_", "SLURM_"))
    }
    kept["OMPI_MCA_mpi_yield_when_idle"] = "1"  # other tests may be using the cores
    if "PYTEST_XDIST_WORKER" in kept:  # a rank that is bound to another test's core would keep its partner spinning
        kept["OMPI_MCA_hwloc_base_binding_policy"] = kept["PRTE_MCA_hwloc_default_binding_policy"] = "none"
    return {**kept, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", **extra}


def command(*arguments, ranks=1, module="parpe.run"):
    return [*(["mpirun", "-n", str(ranks)] * (ranks > 1)), sys.executable, "-m", module, *map(str, arguments)]


def execute(words, cwd=None, timeout=300, **variables):
    return subprocess.run(
        list(map(str, words)), env=clean_environment(**variables), cwd=cwd, timeout=timeout,
        capture_output=True, text=True, stdin=subprocess.DEVNULL, check=False,
    )  # fmt: skip


def launch(*arguments, ranks=1, **variables):
    return execute(command(*arguments, ranks=ranks), **variables)


def save(case, path):
    path.write_text(str(case), encoding="utf-8")
    return path


def assert_same_results(first, second, tolerance=0.0):
    """Every field of every snapshot, relative to the field's size; and the series."""
    for name in ("main.nc", "nest.nc", "series.nc"):
        assert (first / name).exists() == (second / name).exists()
        if (first / name).exists():
            with parpe.open_run(first / name) as one, parpe.open_run(second / name) as two:
                np.testing.assert_array_equal(one.time, two.time)
                for key in one.data_vars:
                    a, b = one[key].values, two[key].values
                    if a.ndim == 4:  # land
                        np.testing.assert_array_equal(np.isnan(a), np.isnan(b))
                        a, b = np.nan_to_num([a, b])
                    if key.startswith("error"):  # a ratio, which means nothing while the parent's field is round-off
                        parent = one[key.replace("error", "window")].values
                        a, b = np.where(parent > 1e-9 * parent.max(), [a, b], 0.0)
                    # Errors and budgets are differences of much larger numbers.
                    size = np.abs(a).max() + (key.startswith("error") or (one[key].units == "m2 s-2" and a.ndim < 3))
                    assert np.abs(a - b).max() <= tolerance * size, (name, key, np.abs(a - b).max() / size)
    for name in ("points.nc", "floats.nc", "tides.nc", "tides-nest.nc"):
        assert (first / name).exists() == (second / name).exists()
        if (first / name).exists():
            with parpe.open_run(first / name) as one, parpe.open_run(second / name) as two:
                for key in (key for key in one.data_vars if not (tolerance and key.endswith("phase"))):
                    size = float(abs(one[key]).fillna(0).max())
                    np.testing.assert_allclose(
                        two[key], one[key], rtol=0, atol=tolerance * size, err_msg=f"{name} {key}"
                    )


@contextlib.contextmanager
def signal_at(step, number=signal.SIGUSR2):
    """This process gets a real signal during that step of a run."""
    record = Recorder.record

    def record_and_signal(self, now):
        if now == step:
            os.kill(os.getpid(), number)
        record(self, now)

    with mock.patch.object(Recorder, "record", record_and_signal):
        yield


def assert_resume_is_exact(case, folder, step):
    parpe.simulate(case, folder / "unbroken", quiet=True)
    with signal_at(step):
        stopped = parpe.simulate(case, folder / "resumed", quiet=True)
    assert (stopped.status, stopped.summary["steps"]) == ("stopped", step)
    assert parpe.simulate(case, folder / "resumed", resume=True, quiet=True).status == "finished"
    assert_same_results(folder / "unbroken", folder / "resumed")
