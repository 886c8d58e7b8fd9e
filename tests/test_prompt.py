"""What a user tries at the Python prompt, and in the shell, without the manual."""

import copy
import pickle
import pydoc

import numpy as np
import pytest
from support import box_case, busy_case, execute, launch, save

import parpe
from parpe.case.settings import TABLES
from parpe.cli import main


def test_a_case_cannot_be_changed_behind_its_formulas():
    case = parpe.load_case("packet")
    for owner, name in ((case, "time"), (case, "parameters"), (case, "nx"), (case.domain, "nx")):
        with pytest.raises(AttributeError, match="load_case"):
            setattr(owner, name, 1)
    with pytest.raises(TypeError):
        case.parameters["radius"] = 1.0
    assert str(case) == str(parpe.load_case("packet"))


def test_a_changed_copy_runs_with_the_change_and_keeps_its_functions(tmp_path):
    case = box_case(
        "split-upwind", 8, parameters__a=1, initial__v="a * mode_u(1, z)", initial__psi=lambda x, y, z: 1e-7 * z
    )
    changed = parpe.load_case(case, {"parameters.a": 0.25, "domain.nx": 10})
    assert (case.domain.nx, case.parameters["a"], changed.initial.psi) == (8, 1, case.initial.psi)
    start = parpe.open_run(parpe.simulate(changed, tmp_path, quiet=True).out, z=0).isel(time=0)
    np.testing.assert_allclose(start.v, np.full((1, 9, 11), 0.25))
    with pytest.raises(parpe.InputError, match=r"initial\.psi was a Python function"):
        parpe.load_case(tmp_path / "case.toml")


def test_cases_and_results_can_be_sent_to_another_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = box_case("split-upwind", 8, initial__v="(x > 1e5 and y > 2e5) * mode_u(1, z)")
    for twin in (pickle.loads(pickle.dumps(case)), copy.deepcopy(case)):
        assert str(twin) == str(case)
    with parpe.open_run(parpe.simulate(case, "out", quiet=True).out) as data:
        sent, expected = pickle.dumps(data), data.v.values
    monkeypatch.chdir("/")
    np.testing.assert_array_equal(pickle.loads(sent).v, expected)
    with pytest.raises(parpe.InputError, match="closed"):
        data.u.load()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_wall": "01:00:00"}, "max_wall must be a number of seconds"),
        ({"strips": 1.0}, "strips must be a whole number"),
        ({"out": ""}, "--out must be a path"),
        ({"out": 3}, "--out must be a path"),
        ({"case": None}, "the case must be a path"),
        ({"case": {"domain": {}}}, r"parpe.Case\(\*\*tables\)"),
    ],
)
def test_a_wrong_argument_is_named_before_anything_is_written(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(parpe.InputError, match=message):
        parpe.simulate(**{"case": busy_case(), "out": "out", "overwrite": True} | arguments)
    assert not list(tmp_path.iterdir())


def test_wrong_arguments_of_the_readers():
    with pytest.raises(parpe.InputError, match="overrides must be a dict"):
        parpe.load_case("paper", ["domain.nx=20"])
    with pytest.raises(parpe.InputError, match="must be a path"):
        parpe.open_run(None)


def test_help_lists_every_setting(capsys):
    with pytest.raises(SystemExit):
        main(["cases", "--help"])
    for text in (capsys.readouterr().out, pydoc.render_doc(parpe.Case)):
        for name, table in TABLES.items():
            assert f"[{name}]" in text
            assert all(
                f" {key} " in text and each.metadata["meaning"] in text
                for key, each in table.__dataclass_fields__.items()
            )


@pytest.mark.slow
@pytest.mark.launches
def test_the_first_steps_that_help_names_work(tmp_path, capsys):
    assert main([]) == 0
    commands = " ".join(capsys.readouterr().out.split()).split("`")[1::2]
    done = execute(["bash", "-ec", "\n".join(commands)], tmp_path)
    assert done.returncode == 0 and (tmp_path / "mine/report.html").exists(), done.stderr


@pytest.mark.slow
@pytest.mark.launches
def test_only_the_first_run_says_that_it_compiles(tmp_path):
    case = save(box_case("split-upwind", 8), tmp_path / "case.toml")
    runs = [launch(case, "--out", tmp_path / name, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for name in "ab"]
    assert [(done.returncode, done.stdout.count("compiling")) for done in runs] == [(0, 1), (0, 0)]
