"""Cases that cannot fit, runs that blow up, and files that are not what they should be."""

import json
import re
import sys
from unittest import mock

import h5py
import numpy as np
import psutil
import pytest
from hosts import driven, host
from support import METHODS, box_case, busy_case, execute, launch, save, thorough_except

import parpe
from parpe.cli import main
from parpe.results import store
from parpe.running.recorder import Recorder

CAPPED = """
import json, resource, sys
from parpe.cli import main
from parpe.parallel import launcher, petsc
import psutil
launcher.world(), petsc.start()
room = psutil.Process().memory_info().vms + 10**9
resource.setrlimit(resource.RLIMIT_AS, (room, room))
for words in json.load(open(sys.argv[1])):
    used = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
    resource.setrlimit(resource.RLIMIT_CPU, (int(used) + 20, -1))
    print(main(words), flush=True)
"""
EXCESSES = {
    "initial.u=9**9**9**9": "is infinite",
    "initial.u=" + "x+" * 6000 + "x": "limit",
    "initial.u=" + "(" * 3000 + "x" + ")" * 3000: "limit",
    "initial.u=" + "-" * 9000 + "x": "initial.u",
    "initial.u=1+" + "9" * 5000: "initial.u",
    "domain.modes=100000": "from 0 to 200",
    "domain.nx=1e6 domain.ny=1e6": "of memory",
    "domain.nx=4000 domain.ny=2000": "of memory",
    "time.steps=1e9 output.interval=1e-3": "of disk",
    "time.steps= time.end=1e15 output.interval=": "Check the units",
    "physics.profile=long.csv": "limit of 200000 lines",
    "physics.profile=huge.csv": "limit of 30 MB",
}


@pytest.mark.thorough
@pytest.mark.launches
def test_excesses_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    (tmp_path / "long.csv").write_text("depth,N\n" + "1,0.01\n" * 300_000)
    with (tmp_path / "huge.csv").open("w") as stream:
        stream.truncate(10**10)
    (tmp_path / "trials.json").write_text(json.dumps([["run", "--set", *each.split()] for each in EXCESSES]))
    done = execute([sys.executable, "-c", CAPPED, "trials.json"], cwd=tmp_path)
    (tmp_path / "huge.csv").unlink()
    assert done.stdout.split() == ["2"] * len(EXCESSES), done.stderr
    for line, expected in zip(done.stderr.splitlines(), EXCESSES.values(), strict=True):
        assert expected in line and len(line) < 400
    assert not (tmp_path / "results").exists()


@pytest.mark.thorough
@pytest.mark.launches
@pytest.mark.parametrize("scheme", ["split-upwind", "high-order"])
def test_a_blow_up_on_one_rank_stops_all_and_keeps_the_last_good_state(tmp_path, scheme):
    storm = "300 * exp(-((x - 100e3)**2 + (y - 330e3)**2) / 20e3**2) * cos(2 * pi * z / depth)"
    steps = {"time__steps": 200} if scheme == "split-upwind" else {"numerics__dissipation": 0}
    case = save(
        box_case(scheme, initial__u=storm, time__end=4e4, output__checkpoint_interval=1, **steps),
        tmp_path / "case.toml",
    )
    done = launch(case, "--out", tmp_path / "out", "--strips", 2, ranks=4)
    assert done.returncode == 3 and done.stderr.count("parpe: ") == 1 and "Traceback" not in done.stderr
    found = re.search(r"at t = (\S+) s .* of mode \d .* x = (\S+) km, y = (\S+) km\. Try more", done.stderr)
    when, x, y = map(float, found.groups())
    assert abs(x - 100) < 90 and abs(y - 330) < 90
    summary, good = (
        json.loads((tmp_path / "out/summary.json").read_text()),
        parpe.open_run(tmp_path / "out/last-good.nc"),
    )
    assert summary["status"] == "blew-up" and good.time == pytest.approx(when - summary["dt"], rel=1e-4)
    assert all(np.isfinite(good[name]).all() for name in good.data_vars)
    with h5py.File(tmp_path / "out/checkpoint.nc") as file:
        assert np.isfinite(file["main_fields"][:]).all()


def test_a_burst_in_the_boundary_data_is_no_blow_up(tmp_path):
    case = box_case("split-upwind", 8, domain__modes=0, time__steps=400, boundary__u="where(abs(t - 15) < 6, 1, 0)")
    assert parpe.simulate(case, tmp_path, quiet=True).status == "finished"


@pytest.mark.thorough
@pytest.mark.parametrize("scheme", ["split-upwind", pytest.param("high-order", marks=pytest.mark.slow)])
def test_memory_stays_flat_over_20000_steps(tmp_path, monkeypatch, scheme):
    sizes, record = {}, Recorder.record

    def measure(self, step):
        record(self, step)
        if step in (2000, 20000):
            sizes[step] = psutil.Process().memory_info().rss

    monkeypatch.setattr(Recorder, "record", measure)
    case = box_case(
        scheme, 8, domain__modes=1, time__steps=20000, time__end=1e6, boundary__u="0.1 * sin(t / 1e4)",
        nest__x=[1e5, 3e5], nest__y=[1e5, 3e5], nest__enabled=scheme == "high-order",
        output__interval=1e4, output__checkpoint_interval=2e4,
    )  # fmt: skip
    parpe.simulate(case, tmp_path, quiet=True)
    assert sizes[20000] - sizes[2000] < 3e6


@pytest.mark.parametrize(("scheme", "kind"), thorough_except(METHODS, METHODS[0], METHODS[-1]))
def test_boundary_data_may_end_exactly_at_the_end_but_not_a_step_short(tmp_path, scheme, kind):
    end, steps = 4000 / 3, 14

    def case(last):
        data = host(np.linspace(0, last, 5))
        data["time"] = ("time", (data.time.values / 3600).astype("f4"), {"units": "hours"})
        return driven(tmp_path, data, scheme, boundary__kind=kind, time__end=end, time__steps=steps)

    assert parpe.simulate(case(end), tmp_path / "exact", quiet=True).summary["time"] == end
    with pytest.raises(parpe.InputError, match="the run needs"):
        parpe.simulate(case(end - end / steps), tmp_path / "short")
    assert not (tmp_path / "short").exists()


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["parpe_format"] = store.FORMAT + 1


DAMAGE = {
    "from the newer parpe": make_newer,
    "truncated or damaged": lambda path: path.write_bytes(path.read_bytes()[:-4000]),
    "not a file that parpe wrote": lambda path: path.write_text("depth,N\n"),
    "no parpe_format": lambda path: h5py.File(path, "w").close(),
}


@pytest.mark.parametrize("message", DAMAGE)
@pytest.mark.parametrize("name", ["main.nc", "checkpoint.nc"])
def test_newer_foreign_and_truncated_files(tmp_path, capsys, name, message):
    case, out = save(busy_case(), tmp_path / "case.toml"), tmp_path / "out"
    parpe.simulate(case, out, max_wall=1e-3, quiet=True)
    DAMAGE[message](out / name)
    before = {path: path.read_bytes() for path in out.iterdir()}
    commands = [["run", case, "--out", out, "--resume"]]
    commands += [["report", out], ["export", out / name, tmp_path / "export.nc"]] * (name == "main.nc")
    for words in commands:
        assert main(list(map(str, words))) == 2
        assert message in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in out.iterdir()}


def test_a_huge_case_is_refused_before_its_bottom_is_worked_out(tmp_path):
    asked = []
    case = box_case("high-order", 4999, domain__modes=64, domain__bottom=lambda x, y: asked.append(x) or 4000 + 0 * (x + y))
    with mock.patch("parpe.machine.memory_quota", return_value=1e11), pytest.raises(parpe.InputError, match="of memory here"):
        parpe.simulate(case, tmp_path / "out")
    assert not asked
