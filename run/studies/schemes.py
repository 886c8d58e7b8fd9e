"""The paper's experiment with both schemes: its norms, the nest's errors, and how far the solutions lie apart."""

import tempfile
from pathlib import Path

from _tables import header, percent, row
from support import launch, relative

import parpe
from parpe.results.folder import read_summary

STEPS = {"split-upwind": 1600, "high-order": ""}


def run(scheme, out):
    settings = [f"numerics.scheme={scheme}", f"time.steps={STEPS[scheme]}"]
    done = launch("--out", out, "--strips", 2, "--set", *settings, ranks=2, timeout=3000)
    if done.returncode:
        raise SystemExit(done.stderr)
    return out


def norms(out):
    series = parpe.open_run(out / "series.nc")
    header("t (s)", "u", "v", "w", "ψ")
    for time in (0, 12500, 25000, 50000):
        row(str(time), *(f"{series[f'main_{name}_l2'].sel(time=time).item():#.4g}" for name in ("u", "v", "w", "psi")))


def nest_errors(runs):
    header("", "u, v, ψ in L²", "u, v, ψ in L∞", "w in L²", "w in L∞")
    for scheme, out in runs.items():
        figures = read_summary(out)["figures"]
        worst = (
            max(figures[f"error_{name}_{norm}"] for name in names)
            for names in (("u", "v", "psi"), ("w",))
            for norm in ("l2", "linf")
        )
        row(f"`{scheme}`", *map(percent, worst))


def distance(split_upwind, high_order):
    header("t (s)", "u", "v", "ψ")
    for time in (6250, 25000, 50000):
        old, new = (parpe.open_run(out).sel(time=time) for out in (split_upwind, high_order))
        row(str(time), *(percent(relative(old[name].values, new[name].values)) for name in ("u", "v", "psi")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        runs = {scheme: run(scheme, Path(folder) / scheme) for scheme in STEPS}
        norms(runs["split-upwind"])
        nest_errors(runs)
        distance(*runs.values())
