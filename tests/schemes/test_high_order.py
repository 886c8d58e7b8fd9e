import numpy as np
import pytest
from fourier import Fourier
from linear import amplification, operator_of
from manufactured import manufactured_error
from support import as_speeds, box_case, build, busy_case, fields, finish, relative, slopes, thorough_except
from waves import plane_wave, wave_amplitudes

import parpe

C1 = 100 / np.pi


def box(n=40, **changes):
    return box_case("high-order", n, **changes)


def packet(nx, amplitude=0.02):
    return parpe.load_case("packet", {"domain.nx": nx, "domain.ny": nx // 2, "parameters.amplitude": amplitude})


def errors_against(reference, case):
    model = finish(build(case))
    found, expected = fields(model.main), reference.at(model.main.grid.x, model.main.grid.y)
    return [relative(found[:, q], expected[:, q]) for q in range(3)], model


@pytest.mark.thorough
def test_packet():
    reference = Fourier(packet(8), 128, 64).run(4000, 80)
    assert errors_against(reference, packet(200))[0][2] < 0.005
    errors, model = errors_against(reference, packet(400))
    assert errors[2] < 0.0005
    grid = model.main.grid
    reference.tendency(reference.spectrum)
    pressure = reference.at(grid.x, grid.y, reference.pressure)
    assert relative(model.main.diagnose()[0, 4], pressure - pressure.mean()) < 0.03


@pytest.mark.thorough
def test_packet_four_times_as_strong():
    reference = Fourier(packet(8, 0.08), 192, 96).run(4000, 70)
    assert max(errors_against(reference, packet(300, 0.08))[0]) < 0.005
    linear = Fourier(parpe.load_case("packet", {"physics.nonlinear": False, "parameters.amplitude": 0.08}), 192, 96)
    assert relative(linear.run(4000, 70).spectrum[2], reference.spectrum[2]) > 0.1


@pytest.mark.parametrize("mean_flow", thorough_except([10.0, 0.0, -45.0], 10.0))
def test_fourth_order_for_waves_that_enter_and_leave(mean_flow):
    wave = {"mean_flow": mean_flow, "coriolis": 1e-4, "k": 2e-5, "l": 1.2e-5}
    errors = []
    for n in (20, 40, 80):
        model = finish(build(box(n, time__end=16000, domain__modes=1, **plane_wave(**wave))))
        errors.append(relative(as_speeds(fields(model.main))[1], wave_amplitudes(model.main.grid, 16000, **wave)))
    assert slopes(errors).min() > 3.5


@pytest.mark.thorough
def test_manufactured_nonlinear_solution():
    errors = np.array([manufactured_error(n) for n in (20, 40, 80)])
    assert slopes(errors[:, 0]).min() > 2.0, errors  # mode 0
    assert slopes(errors[:, 1]).min() > 3.0, errors


@pytest.mark.thorough
@pytest.mark.parametrize("dissipation", [0, 1])
@pytest.mark.parametrize("mean_flow", [-20, 0, 10, C1, 90])
def test_no_eigenvalue_grows_and_the_step_limit_is_close(mean_flow, dissipation):
    case = box(15, domain__ny=12, domain__modes=1, physics__nonlinear=False, physics__mean_flow=mean_flow,
               physics__coriolis=1e-4, numerics__dissipation=dissipation)  # fmt: skip
    model = build(case)
    limit = model.plan.limits(0.0).stable
    eigenvalues = np.concatenate([np.linalg.eigvals(operator_of(model, mode)) for mode in (0, 1)]) * limit
    assert eigenvalues.real.max() < 1e-9
    assert amplification(eigenvalues).max() < 1 + 1e-9 < amplification(1.5 * eigenvalues).max()


@pytest.mark.thorough
def test_unstable_steps_are_refused_with_the_number_needed():
    with pytest.raises(parpe.InputError, match=r"at least (\d+) steps") as refusal:
        build(busy_case("high-order", time__end=1e5, time__steps=10))
    needed = int(str(refusal.value).split("at least ")[1].split()[0])
    assert np.abs(fields(finish(build(busy_case("high-order", time__end=1e5, time__steps=needed))).main)).max() < 5


def pulse_at(x, y, size=2e-4):
    return f"{size} * exp(-((x - {x})**2 + (y - {y})**2) / 25e3**2) * sin(pi * z / depth)"


@pytest.mark.parametrize("corner", [(60e3, 60e3), (340e3, 60e3), (60e3, 340e3), (340e3, 340e3)])
def test_pulses_leave_through_each_corner(corner):
    model = build(box(50, time__end=5e4, domain__modes=1, initial__psi=pulse_at(*corner)))
    start = model.main.scheme.energy().sum()
    assert finish(model).main.scheme.energy().sum() < 1e-3 * start


@pytest.mark.thorough
@pytest.mark.parametrize("mean_flow", [0, 20])
def test_energy_stays_bounded_for_twenty_crossings_with_rotation(mean_flow):
    model = build(box(time__end=20 * 400e3 / C1, physics__coriolis=1e-3, physics__mean_flow=mean_flow,
                      initial__psi=pulse_at(60e3, 60e3, 0.01)))  # fmt: skip
    energies = [model.main.scheme.energy().sum()]
    finish(model, lambda model: energies.append(model.main.scheme.energy().sum()))
    assert max(energies[1:]) < energies[0]


@pytest.mark.thorough
@pytest.mark.parametrize(("u", "v"), [(3, 0), (-3, 0), (0, 3), (0, -3)])
def test_a_vortex_carried_into_and_out_of_a_nest(u, v):
    """No mean flow: only the flow's own velocity makes the vortex's characteristics incoming."""
    bump = f"exp(-((x - {200e3 - 35e3 * u})**2 + (y - {200e3 - 35e3 * v})**2) / 25e3**2) * (1 + cos(pi * z / depth))"
    case = box(
        80, time__end=7e4, boundary__u=u, boundary__v=v, nest__x=[150e3, 250e3], nest__y=[150e3, 250e3],
        initial__u=f"{u} - 4e-6 * (y - {200e3 - 35e3 * v}) * {bump}",
        initial__v=f"{v} + 4e-6 * (x - {200e3 - 35e3 * u}) * {bump}",
    )  # fmt: skip
    misses, sizes = [], []

    def watch(model):
        parent = as_speeds(fields(model.main)[..., 30:51, 30:51])
        misses.append(np.linalg.norm(as_speeds(fields(model.nest)) - parent))
        sizes.append(np.linalg.norm(parent[1:]))

    finish(build(case), watch)
    assert max(sizes[0], sizes[-1]) < 0.3 * max(sizes) and max(misses) < 0.02 * max(sizes)


@pytest.mark.thorough
def test_a_smooth_nest_stays_with_its_parent(tmp_path):
    case = parpe.load_case("packet", {"nest.x": [400e3, 650e3], "nest.y": [175e3, 325e3], "parameters.radius": 60e3})
    series = parpe.open_run(parpe.simulate(case, tmp_path, quiet=True).out / "series.nc")
    assert max(series[f"error_{name}_l2"].max() for name in ("u", "v", "psi")) < 1e-3


@pytest.mark.thorough
def test_energy_budget_closes_as_the_grid_is_refined(tmp_path):
    residuals = []
    for n in (80, 160):
        stream = "exp(-((x - 250e3)**2 + (y - 180e3)**2) / 50e3**2)"
        case = box(
            n, time__end=12000, physics__mean_flow=10, physics__coriolis=1e-4, initial__psi=pulse_at(2e5, 1.5e5, 0.03),
            initial__u=f"-2e-5 * (y - 180e3) * {stream}", initial__v=f"2e-5 * (x - 250e3) * {stream}",
            boundary__v="0.1 * sin(t / 3000)**2", nest__x=[1e5, 3e5], nest__y=[1e5, 3e5],
        )  # fmt: skip
        series = parpe.open_run(parpe.simulate(case, tmp_path / str(n), quiet=True).out / "series.nc")
        start = series.main_energy[0].sum()
        assert series.main_energy[0, 1] == pytest.approx(3**2 / 4 * np.pi / 2 * 25**2 / 400**2, rel=1e-3)
        assert series.main_flux_east[-1] > 0.3 * start and series.nest_dissipation[-1] > 0
        residuals.append([abs(series[f"{name}_residual"]).max() / start for name in ("main", "nest")])
    assert np.max(residuals[1]) < 2e-3 and slopes(residuals).min() > 1.5, residuals


def test_without_mean_flow_a_wave_carries_its_exact_flux():
    model = build(box(time__end=2 * np.pi / (2e-5 * C1), **plane_wave(mean_flow=0, coriolis=0, k=2e-5, l=0)))
    west, east, south, north = finish(model).main.scheme.budget.totals[:4]
    assert east == pytest.approx(C1 * 0.1**2 / 4 * model.schedule.end / 400e3, rel=1e-4) == -west
    assert abs(south) + abs(north) < 1e-4 * east


def test_dissipation_sets_how_fast_the_shortest_wave_dies():
    saw = "1e-3 * cos(pi * y / 1e4) * cos(pi * z / depth)"
    for strength in (0.0, 0.5, 2.0):
        model = finish(build(box(time__end=200, time__steps=4, initial__u=saw, physics__nonlinear=False,
                                 numerics__dissipation=strength)))  # fmt: skip
        kept = fields(model.main)[1, 0, 20, 20] / (1e-3 / np.sqrt(2))
        assert kept == pytest.approx(np.exp(-0.25 * strength * C1 * 200 / 1e4), rel=1e-5)


def test_adjustment_keeps_its_potential_vorticity():
    """The linear end state solves (1 - R²∇²) ψ = ψ₀, which a Hankel transform gives at the centre."""
    case = parpe.load_case(
        "adjustment", {"physics.nonlinear": False, "domain.modes": 1, "domain.nx": 60, "domain.ny": 60}
    )
    centre = []
    finish(build(case), lambda model: centre.append(fields(model.main)[1, 2, 30, 30] * np.sqrt(2) / -2e-4))
    k, radius = np.linspace(0, 4e-4, 4001), 2e-3 * 4000 / np.pi / 1e-4
    expected = np.sum(30e3**2 / 2 * np.exp(-((k * 30e3) ** 2) / 4) / (1 + (k * radius) ** 2) * k) * k[1]
    late = np.array(centre[len(centre) // 4 :])
    assert np.average(late, weights=np.hanning(len(late))) == pytest.approx(expected, rel=0.01)
