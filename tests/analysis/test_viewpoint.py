"""What the report chooses to show."""

import h5py
import numpy as np
import pytest
from support import box_case

import parpe
from parpe.analysis import explorer, maps, sections, style, viewpoint, volumes
from parpe.analysis.results import Results

BUMP = "exp(-((x - 200e3)^2 + (y - 300e3)^2) / 50e3^2)"


def results_of(tmp_path, **changes):
    return Results(parpe.simulate(box_case("split-upwind", 16, **changes), tmp_path, quiet=True).out)


@pytest.mark.parametrize(("frequency", "profile"), [(None, "teos10"), ("5e-3 * exp(z / 1300)", None)])
def test_in_a_real_sea_the_maps_lie_in_the_pycnocline_and_the_section_cuts_the_flow(tmp_path, frequency, profile):
    sea = {
        "physics__buoyancy_frequency": frequency,
        "physics__profile": profile,
        "domain__depth": 4000,
        "time__end": 2e4,
    }
    results = results_of(tmp_path, **sea, initial__psi=f"1e-3 * {BUMP} * mode_psi(1, z)")
    assert -300 < results.level < -50
    assert results.lines["main"] == ("x", "y", 12)


def test_with_a_constant_n_the_maps_lie_a_quarter_down(tmp_path):
    assert results_of(tmp_path, initial__psi=f"1e-3 * {BUMP} * mode_psi(1, z)").level == -2500


def test_fronts_at_the_lid_are_mapped_there(tmp_path):
    case = parpe.load_case("eady", {"domain.nx": 16, "domain.ny": 12, "time.end": "1 day"})
    assert Results(parpe.simulate(case, tmp_path, quiet=True).out).level == 0


def test_the_slices_go_through_a_blob_and_no_label_is_cut_off(tmp_path):
    sea = {"physics__buoyancy_frequency": "5e-3 * exp(z / 1300)", "domain__depth": 4000, "domain__modes": 8}
    case = box_case("high-order", 16, **sea, initial__psi=f"1e-3 * {BUMP} * exp(-((z + 500) / 300)^2)")
    results = Results(parpe.simulate(case, tmp_path, quiet=True).out)
    assert (
        "main_end_energy" in results.series and -600 < results.level < -200
    )  # it has only a little buoyancy at the lid
    (picture,) = volumes.views(results)
    figure = picture.content
    view = next(axes for axes in figure.axes if axes.get_title().startswith("buoyancy at t = 0 "))
    place = [
        float(each.split("= ")[1]) for each in view.get_title().replace("−", "-")[:-3].split("through")[1].split(",")
    ]
    assert place == pytest.approx([200, 300, -0.5], abs=0.06)
    bar = next(axes for axes in figure.axes if axes.get_ylabel() == style.label("psi"))
    assert bar.get_ylim()[1] == pytest.approx(1e-3, rel=0.15)
    figure.draw_without_rendering()
    for axes in figure.axes:
        for text in (
            axes.title,
            *(axis.label for axis in (axes.xaxis, axes.yaxis, getattr(axes, "zaxis", axes.yaxis))),
        ):
            corners = text.get_window_extent().corners()
            assert not text.get_text() or all(figure.bbox.contains(*corner) for corner in corners), text


def test_round_off_gets_no_colours(tmp_path):
    """A plane wave along x without rotation has no v and no vorticity."""
    wave = "0.1 * sin(2 * pi * x / 400e3) * mode_u(1, z)"
    results = results_of(tmp_path, initial__u=wave, initial__v=f"1e-15 * {BUMP}", time__end=1.0, time__steps=1)
    (picture,) = maps.every_field(results)
    panels = {axes.get_title(): [text.get_text() for text in axes.texts] for axes in picture.content.axes}
    assert panels["velocity along y, v, at t = 0 seconds"] == ["zero, to round-off"]
    assert panels["vorticity, at t = 0 seconds"] == ["none to speak of"]
    assert panels["velocity along x, u, at t = 0 seconds"] == panels["buoyancy, ψ, at t = 1 second"] == []


def test_a_faint_wave_in_a_strong_mean_flow_is_no_round_off(tmp_path):
    results = results_of(tmp_path, physics__mean_flow=20.0, initial__u=f"1e-10 * {BUMP} * mode_u(1, z)")
    assert results.round_off["u"] < 1e-17 and results.round_off["psi"] < 1e-19


def test_the_vorticity_of_a_rigid_rotation_is_twice_its_rate(tmp_path):
    turning = {"initial__u": "-1e-6 * (y - 2e5) * mode_u(1, z)", "initial__v": "1e-6 * (x - 2e5) * mode_u(1, z)"}
    results = results_of(tmp_path, **turning, time__end=1.0)
    np.testing.assert_allclose(
        results.field(results.domains["main"].isel(time=0), "vorticity"), 2e-6 * np.cos(np.pi / 4)
    )


def test_the_snapshot_is_the_last_with_something_to_see():
    assert [viewpoint.last_lively(np.array(each)) for each in ([1, 0.5, 0.1, 0], [0, 1, 2], [0, 0])] == [1, 2, 1]


@pytest.mark.parametrize("shape", [(21, 9, 81, 129), (1000, 33, 2001, 4001), (10**6, 201, 5, 10**6), (2, 1, 5, 5)])
def test_the_explorer_stays_within_its_limit(shape):
    records, y_stride, x_stride = explorer.thinning(*shape)
    rows, columns = len(range(0, shape[2], y_stride)), len(range(0, shape[3], x_stride))
    assert len(records) * (4 * shape[1] + 1) * rows * columns <= 12e6 and min(rows, columns) >= 5
    assert (records[0], records[-1]) == (0, shape[0] - 1)


@pytest.mark.parametrize("depth", [0.2, 120.0, 4480.0, 2e4])
def test_heights_span_the_depth_and_have_round_ticks(depth):
    z = np.linspace(-depth, 0, 500)
    heights = viewpoint.heights(z, np.exp(8 * z / depth))
    assert (heights[0], heights[-1]) == (-depth, 0) and np.median(heights) > -depth / 4
    assert 4 <= len(style.height_ticks(heights)) <= 9


def test_a_snapshot_that_is_written_while_the_report_opens_is_left_out(tmp_path, monkeypatch):
    def set_last_time(time):
        with h5py.File(tmp_path / "main.nc", "r+") as file:
            file["time"][-1] = time

    results_of(tmp_path, output__interval=2000, boundary__u="1e-5 * t * mode_u(1, z)")
    set_last_time(np.nan)
    sample = viewpoint.sample
    monkeypatch.setattr(viewpoint, "sample", lambda columns: set_last_time(4000.0) or sample(columns))
    (picture,) = sections.maps_and_sections(Results(tmp_path))
    assert "at t = 33.3 minutes" in picture.caption
