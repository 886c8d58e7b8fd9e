import shutil
import signal

import numpy as np
import pytest
from support import (
    METHODS,
    SCHEME_NAMES,
    assert_resume_is_exact,
    assert_same_results,
    box_case,
    build,
    busy_case,
    launch,
    save,
    signal_at,
    thorough_except,
)

import parpe
from parpe.parallel import launcher
from parpe.planning.schedule import Schedule
from parpe.results import checkpoint


def run(case, out, **options):
    return parpe.simulate(case, out, quiet=True, **options)


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", SCHEME_NAMES)
@pytest.mark.portability
def test_resume_is_bit_for_bit(shared_path, scheme):
    assert_resume_is_exact(busy_case(scheme, time__steps=None, output__interval=1000), shared_path, 5)


@pytest.mark.thorough
@pytest.mark.mpi
@pytest.mark.parametrize(("scheme", "kind"), METHODS)
def test_a_pulse_stopped_and_resumed_in_a_corner(shared_path, scheme, kind):
    bump = "exp(-((x - 330e3)**2 + (y - 330e3)**2) / 40e3**2)"
    case = box_case(
        scheme, 24, boundary__kind=kind, time__steps=16, physics__mean_flow=5, physics__coriolis=1e-4, domain__modes=5,
        initial__psi=f"0.01 * {bump} * sin(pi * z / depth)", initial__v=bump,
    )  # fmt: skip
    assert_resume_is_exact(case, shared_path, 10)


@pytest.mark.mpi
@pytest.mark.portability
def test_a_signal_to_one_rank_stops_all(shared_path):
    with signal_at(3 if launcher.world().rank == launcher.world().size - 1 else -1, signal.SIGTERM):
        assert run(busy_case(), shared_path).summary["steps"] == 3
    with pytest.raises(SystemExit, match="75"):  # TERM asks the whole program to end
        run(busy_case(), shared_path / "next")
    assert not (shared_path / "next").exists()


@pytest.mark.thorough
@pytest.mark.launches
@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_resume_on_other_layouts(tmp_path, scheme):
    kind = "absorbing" if scheme == "high-order" else "characteristic"
    case = save(busy_case(scheme, boundary__kind=kind), tmp_path / "case.toml")
    run(case, tmp_path / "unbroken")
    with signal_at(7):
        run(case, tmp_path / "moved")
    layout = "--strips", 2, "--panels", 1 + (scheme == "high-order")
    elsewhere = launch(case, "--out", tmp_path / "moved", "--resume", *layout, "--max-wall", 0.01, ranks=4)
    assert elsewhere.returncode == 75
    run(case, tmp_path / "moved", resume=True)
    assert_same_results(tmp_path / "unbroken", tmp_path / "moved", 1e-11)


def test_output_that_ran_ahead_of_the_checkpoint_is_written_again(tmp_path):
    case = busy_case()
    run(case, tmp_path / "unbroken")
    with signal_at(3):
        run(case, tmp_path / "out")
    early = (tmp_path / "out/checkpoint.nc").read_bytes()
    with signal_at(20):
        run(case, tmp_path / "out", resume=True)
    (tmp_path / "out/checkpoint.nc").write_bytes(early)
    with signal_at(9):
        run(case, tmp_path / "out", resume=True)
    assert list(parpe.open_run(tmp_path / "out").time) == [0, 800]
    run(case, tmp_path / "out", resume=True)
    assert_same_results(tmp_path / "unbroken", tmp_path / "out")


def test_checkpoints_fall_on_their_interval(tmp_path, monkeypatch):
    times = []
    monkeypatch.setattr(checkpoint, "write", lambda *arguments: times.append(arguments[3]["time"]))
    run(busy_case(output__checkpoint_interval=750), tmp_path)
    assert times == [800, 1500, 2300, 2400]


def test_resume_starts_an_empty_folder_and_leaves_a_finished_one(tmp_path):
    assert run(busy_case(), tmp_path / "new", resume=True).status == "finished"
    before = {path: path.stat().st_mtime_ns for path in (tmp_path / "new").iterdir()}
    assert run(busy_case(), tmp_path / "new", resume=True).status == "finished"
    assert before == {path: path.stat().st_mtime_ns for path in (tmp_path / "new").iterdir()}


@pytest.mark.parametrize("steps", thorough_except([24, 40, None], None))
def test_a_later_end_extends_the_run_at_the_same_step(tmp_path, steps):
    run(busy_case(time__end=4000, time__steps=40), tmp_path / "unbroken")
    run(busy_case(), tmp_path / "extended")
    longer = busy_case(time__end=4000, time__steps=steps)
    with signal_at(30):
        run(longer, tmp_path / "extended", resume=True)
    assert run(longer, tmp_path / "extended", resume=True).summary["steps"] == 40
    assert_same_results(tmp_path / "unbroken", tmp_path / "extended")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"physics__coriolis": 2e-4}, "physics.coriolis changed from 0.0001 to 0.0002"),
        ({"boundary__psi": 0}, "boundary.psi changed"),
        ({"nest__enabled": False}, "nest.x changed"),
        ({"time__steps": 48}, "time.steps changed from 24 to 48"),
        ({"time__end": 300}, "lies before the checkpoint"),
    ],
)
def test_changed_physics_is_refused_by_name(tmp_path, change, message):
    with signal_at(5):
        run(busy_case(), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(parpe.InputError, match=message):
        run(busy_case(**change), tmp_path, resume=True)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_changed_python_function_is_noticed(tmp_path):
    with signal_at(5):
        run(busy_case(boundary__psi=lambda x, y, z, t: 1e-7 * z), tmp_path)
    with pytest.raises(parpe.InputError, match="boundary data changed"):
        run(busy_case(boundary__psi=lambda x, y, z, t: 3e-7 * z), tmp_path, resume=True)


def test_a_moved_folder_resumes_from_its_own_case_file(tmp_path):
    run(busy_case(), tmp_path / "here", max_wall=1e-3)
    shutil.move(tmp_path / "here", tmp_path / "there")
    assert run(tmp_path / "there/case.toml", tmp_path / "there", resume=True).status == "finished"


def test_a_state_with_nan_never_replaces_a_checkpoint(tmp_path):
    model, path = build(busy_case()), tmp_path / "checkpoint.nc"
    checkpoint.write(path, model.plan.layout, "", {}, model.memory())
    good = path.read_bytes()
    model.memory()["nest_fields"].values[1, 1, 1, 1] = np.nan
    with pytest.raises(parpe.ParpeError, match="NaN"):
        checkpoint.write(path, model.plan.layout, "", {}, model.memory())
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [good]


@pytest.mark.parametrize(("end", "interval"), [(1000, 300), (1000, 333.33), (1000, None), (1000, 5000), (7, 1)])
def test_chosen_steps_land_on_the_output_times_and_are_not_tiny(end, interval):
    schedule = Schedule.new(end, None, interval, 37.0)
    times, steps = np.transpose([schedule.at(step) for step in range(schedule.steps + 1)])
    np.testing.assert_allclose(np.diff(times), steps[:-1])
    assert steps.max() <= 37 and steps.min() > 0.5 * steps.max()
    wanted = [*np.arange(0, end - 0.1, interval or end), end]
    np.testing.assert_allclose(times[sorted(schedule.snapshots)], wanted, rtol=1e-15)


def test_given_steps_put_output_on_the_nearest():
    assert sorted(Schedule.new(1000, 10, 330, 1.0).snapshots) == [0, 3, 7, 10]
