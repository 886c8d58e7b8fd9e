import json

import h5py
import numpy as np
import pytest
from pages import Page
from support import box_case, busy_case

import parpe
from parpe.analysis import curves, passive, report, style
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.cli import main

STILL = box_case("split-upwind", 8)


def draw_only(monkeypatch, *names):
    """Has the report hold a small picture of each of these names, and nothing else."""

    def part(_):
        return (Picture(name, "", style.new_figure(0.1 * len(name), 0.1)) for name in names)

    monkeypatch.setattr(report, "_SECTIONS", {"Pictures": (part,)})


def figures_in(folder):
    return {path.name for path in (folder / "figures").iterdir()}


@pytest.mark.parametrize("lost", [None, "report.html", ".figures"])
def test_overwriting_removes_the_old_figures_and_none_of_the_users(tmp_path, monkeypatch, lost):
    parpe.simulate(STILL, tmp_path, quiet=True)
    draw_only(monkeypatch, "old", "edited", "copied")
    Page(tmp_path)
    figures = tmp_path / "figures"
    mine = {"talk.png": (figures / "copied.png").read_bytes(), "edited.png": b"with an arrow", "norms.png": b"my own"}
    for name, content in mine.items():
        (figures / name).write_bytes(content)
    if lost:
        (tmp_path / lost).unlink()
    parpe.simulate(STILL, tmp_path, overwrite=True, quiet=True)
    assert {name: (figures / name).read_bytes() for name in figures_in(tmp_path)} == mine
    assert not (tmp_path / "report.html").exists()


def test_a_new_report_leaves_no_figure_of_the_last_and_overwriting_leaves_no_folder(tmp_path, monkeypatch):
    parpe.simulate(STILL, tmp_path, quiet=True)
    before = set(tmp_path.iterdir())
    for names in (("old", "both"), ("both", "new")):
        draw_only(monkeypatch, *names)
        Page(tmp_path)
    assert figures_in(tmp_path) == {"both.png", "new.png"}
    parpe.simulate(STILL, tmp_path, overwrite=True, quiet=True)
    assert set(tmp_path.iterdir()) == before


def test_a_run_keeps_the_users_own_page_and_figures(tmp_path):
    for name in ("report.html", "figures"):
        (tmp_path / name).write_text("mine")
    parpe.simulate(STILL, tmp_path, overwrite=True, quiet=True)
    assert (tmp_path / "report.html").read_text() == (tmp_path / "figures").read_text() == "mine"


@pytest.mark.parametrize(
    ("names", "legend"),
    [
        (["_a$b$", "Ærø Ω"], [r"_a\$b\$", "Ærø Ω"]),
        (["东海站", "crest"], ["point 1", "point 2"]),
        (["מצוף"], ["point 1"]),
        (["the mooring on the crest of the ridge, west", "the mooring on the crest of the ridge, east"], ["point 1", "point 2"]),
    ],
)  # fmt: skip
def test_a_points_name_is_in_the_legend_or_else_in_the_caption(tmp_path, names, legend):
    parpe.simulate(box_case("split-upwind", 8, output__points=dict.fromkeys(names, (1e5, 1e5))), tmp_path, quiet=True)
    (picture,) = curves.at_points(Results(tmp_path))
    assert [text.get_text() for text in picture.content.legends[0].texts] == [
        f" {each}, z = -2500 m" for each in legend
    ]
    keyed = [f"Point {number} is “{name}”." in picture.caption for number, name in enumerate(names, 1)]
    assert keyed == [each.startswith("point") for each in legend]


def test_a_tracers_name_and_unit_are_in_the_figure_or_else_in_the_caption(tmp_path):
    units = {"dye": "mg/l", "oxygen": "毫克/升", "a" * 40: "mmol m-3"}
    tracers = {f"tracers__{name}": {"initial": "x / 4e5", "units": unit} for name, unit in units.items()}
    parpe.simulate(box_case("high-order", 8, **tracers), tmp_path, quiet=True)
    pictures = list(passive.tracers(Results(tmp_path)))
    labels = [picture.content.axes[-1].get_ylabel() for picture in pictures]
    assert labels == ["dye (mg/l)", "unit: see the caption", "the tracer (mmol m-3)"]
    assert all(f"{name} ({unit})" in picture.caption for picture, (name, unit) in zip(pictures, units.items()))


def test_the_printed_sizes_have_units_and_the_errors_are_percentages(tmp_path, capsys):
    figures = parpe.simulate(busy_case(), tmp_path).summary["figures"]
    printed = capsys.readouterr().out
    row = next(line for line in printed.splitlines() if line.startswith("u    velocity")).split()[4:]
    assert "relative error of the nest" in printed and row[1:3] == row[4:6] == ["m", "s-1"] and row[8] == "1%"
    assert float(row[0]) == pytest.approx(float(parpe.open_run(tmp_path / "series.nc").main_u_l2[-1]), rel=1e-3)
    for cell, norm in zip(row[6:8], ("l2", "linf")):
        assert cell[-1] == "%" and float(cell[:-1]) == pytest.approx(100 * figures[f"error_u_{norm}"], rel=0.05)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "box",
    [
        {"longitude": [-161.5, -159.5], "latitude": [18, 24], "spacing": 2e4},
        {"origin_x": -1400e3, "length_x": 300e3, "length_y": 1200e3, "nx": 12, "ny": 24},
    ],
    ids=["degrees", "kilometres"],
)
def test_a_tall_map_has_room_for_its_labels(tmp_path, box):
    case = parpe.Case(
        domain=box | {"depth": 4000, "modes": 1}, physics={"buoyancy_frequency": 2e-3}, time={"end": 3600},
        initial={"psi": "1e-4 * sin(x / 1e5) * cos(y / 2e5) * mode_psi(1, z)"},
    )  # fmt: skip
    parpe.simulate(case, tmp_path, quiet=True)
    assert "section-main" in Page(tmp_path).images


@pytest.mark.thorough
def test_fields_that_are_all_zero(tmp_path):
    parpe.simulate(
        box_case("split-upwind", 8, nest__x=[1e5, 3e5], nest__y=[1e5, 3e5], domain__modes=0), tmp_path, quiet=True
    )
    assert "errors" in Page(tmp_path).images


@pytest.mark.thorough
@pytest.mark.portability
def test_a_run_that_blew_up(tmp_path):
    with pytest.raises(parpe.BlowUpError):
        parpe.simulate(busy_case(initial__u="900 * sin(5 * X) * cos(Z)", nest__enabled=False), tmp_path, quiet=True)
    page = Page(tmp_path)
    assert "Blew up at" in page.text and next(iter(page.images)) == "contours-last-good"


def test_a_run_that_was_killed_before_its_first_snapshot(tmp_path):
    parpe.simulate(box_case("split-upwind", 8), tmp_path, quiet=True)
    (tmp_path / "series.nc").unlink()
    summary = json.loads((tmp_path / "summary.json").read_text())
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"status": "running"}))
    with h5py.File(tmp_path / "main.nc", "r+") as file:
        file["time"][:] = np.nan
    assert "Unfinished at t = 0 hours of 1.11 hours" in Page(tmp_path).text


def test_a_folder_without_a_run(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "holds no main.nc" in capsys.readouterr().err


@pytest.mark.parametrize("peak", [0.0, 3e-17, 0.94, 1e5])
def test_levels_are_centred_and_cover_the_values(peak):
    levels = style.centred_levels(style.peak(np.array([-peak, np.nan, 0.3 * peak])))
    np.testing.assert_allclose(levels, -levels[::-1])
    assert levels[-1] >= peak


@pytest.mark.parametrize(
    ("values", "ends"), [([-1, 1], "neither"), ([-9, 1], "min"), ([0, 9], "max"), ([-9, 9], "both")]
)
def test_a_bar_is_pointed_just_where_it_clips(values, ends):
    _, [[axes]] = style.new_panels(1, [2], 2)
    style.shade(axes, [0, 1], [0, 1, 2], np.array([values, values, [np.nan, 0]]), "u", 1.0, 0.0)
    assert axes.collections[0].colorbar.extend == ends
