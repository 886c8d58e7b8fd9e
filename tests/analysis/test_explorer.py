"""The report in a real browser. What its script sums is compared with what `open_run` sums."""

import re

import numpy as np
import pytest
from browser import LAPTOP, PHONE, box, choose, chromium, click, colours, numbers, reading, show, text
from pages import Page
from passive import crowded, periodic
from PIL import Image
from selenium.webdriver import Keys
from selenium.webdriver.support.wait import WebDriverWait
from support import box_case, plan_of

import parpe
from parpe.analysis import curves, maps, report, sections
from parpe.analysis.explorer import explorer
from parpe.analysis.results import Results
from parpe.results.folder import read_summary

pytestmark = [pytest.mark.thorough, pytest.mark.launches]
HOSTILE = "</script><img src=x onerror=document.title='changed'>"
BUMP = "exp(-((x - 150e3)^2 + (y - 220e3)^2) / 70e3^2)"
SIZES = ".wide:has(+ .caption)"
SEA = {"domain__depth": 4000, "physics__buoyancy_frequency": "5e-3 * exp(z / 1300)", "physics__coriolis": 1e-4}


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """A whole report: modes 0 to 2 in a mean flow, with a nest, a warning and a user's text."""
    out = tmp_path_factory.mktemp("nested") / "<script>é & $x^$"
    case = box_case(
        "high-order", 24, **SEA, physics__mean_flow=1.5, time__end=2e4, output__interval=5e3, parameters__unused=1,
        initial__u=f"0.2 * {BUMP} * (mode_u(1, z) + (y - 220e3) / 70e3) * where(x <y + 1e6, 1, 0) # </pre><script>",
        initial__psi=f"1e-3 * {BUMP} * mode_psi(2, z) # {HOSTILE}",
        nest__x=[1e5, 3e5], nest__y=[1e5, 3e5], nest__refine=2, output__points={HOSTILE: [1e5, 1e5], "东海站": [2e5, 1e5]},
    )  # fmt: skip
    parpe.simulate(case, out, quiet=True)
    return Page(out, "--z", "-1e3")


@pytest.fixture(scope="module")
def nested(page):
    return page.folder


def only_the_explorer(case, out, monkeypatch):
    monkeypatch.setattr(report, "_SECTIONS", {"The flow": (explorer,)})
    return report.write_report(parpe.simulate(case, out, quiet=True).out)


def assert_reads_as_open_run(browser, path, time):
    for across, up, level in ((0.35, 0.55, 72), (0.55, 0.4, 45)):
        choose(browser, level=level, time=time)
        click(browser, "map", across, up)
        x, y, z, _ = reading(browser)
        data = parpe.open_run(path, z).isel(time=time, z=0).load()
        data["vorticity"] = data.v.differentiate("x") - data.u.differentiate("y")
        data["phi"] = data.phi + data.attrs["coriolis"] * data.attrs["mean_flow"] * (data.y - data.y.mean())
        for field in ("u", "v", "w", "psi", "phi", "vorticity"):
            choose(browser, field=field)
            found, expected = reading(browser)[3], float(data[field].sel(x=x, y=y, method="nearest"))
            assert found == pytest.approx(expected, abs=0.01 * float(abs(data[field]).max()), nan_ok=True), (field, z)


def ring(browser, panel):
    """Where the chosen point is marked, as shares of the panel's width and height."""
    (left, top, width, height), (x, y, size, _) = (box(browser, f"#{panel} .{each}") for each in ("plot", "point"))
    assert size > 10
    return (x + size / 2 - left) / width, 1 - (y + size / 2 - top) / height


def press(browser, *keys):
    browser.switch_to.active_element.send_keys(*keys)


def test_a_nested_run_gets_every_figure_and_text_stays_text(page, nested):
    assert set(page.images) >= {
        "animation", "contours-main", "contours-nest", "volume-main", "volume-nest", "nest-and-parent",
        "errors", "norms", "divergence", "modes", "timings", "energy-main", "energy-nest", "section-main", "section-nest",
    }  # fmt: skip
    assert all(source.startswith("data:image/") for source in page.images.values())
    assert {path.stem for path in (nested / "figures").iterdir()} == set(page.images)
    assert Image.open(nested / "figures/animation.gif").n_frames == 5
    assert page.tags.count("script") == 2  # the explorer and its data
    assert nested.name in page.text and "</pre><script>" in page.text
    assert all(words in page.text for words in ("Finished at", "z = -1000 m", "supercritical"))


@pytest.mark.parametrize("screen", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_the_page_fits_the_screen_and_needs_nothing_else(browser, nested, tmp_path, screen):
    (alone := tmp_path / "report.html").write_bytes((nested / "report.html").read_bytes())
    show(browser, alone, screen)
    assert browser.get_log("browser") == [] and browser.title == "parpe: case"
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.execute_script("return document.documentElement.scrollWidth") <= screen[0]
    widths = browser.execute_script("return [...document.images].map((each) => each.naturalWidth && each.clientWidth)")
    assert len(widths) > 10 and min(widths) >= 600  # they load, and are never shrunk past reading

    outcome, warnings, plan_view, section = (
        browser.find_element("css selector", each).rect
        for each in (".outcome", ".warnings", "#map .plot", "#section .plot")
    )
    assert outcome["y"] < warnings["y"] < screen[1] / 2 and "parameters.unused" in text(browser, ".warnings")
    assert min(plan_view["width"], section["width"]) > 250 and section["x"] + section["width"] <= screen[0]
    assert (plan_view["y"] == section["y"]) == (screen == LAPTOP)
    assert HOSTILE in text(browser, "body") and "Point 2 is “东海站”." in text(browser, "figure:has([alt=points])")


def test_it_shows_the_runs_values_in_both_domains(browser, nested):
    show(browser, nested / "report.html")
    assert_reads_as_open_run(browser, nested / "main.nc", 2)
    choose(browser, domain=1)
    assert_reads_as_open_run(browser, nested / "nest.nc", 4)


def test_it_shows_the_runs_values_over_relief(browser, tmp_path, monkeypatch):
    case = box_case(
        "high-order", 24, **SEA, domain__modes=4, domain__bottom="4000 - 4300 * exp(-((x - 280e3)^2 + (y - 200e3)^2) / 90e3^2)",
        time__end=2e4, initial__u=f"0.2 * {BUMP} * mode_u(3, z)", initial__psi=f"1e-3 * {BUMP} * mode_psi(1, z)",
    )  # fmt: skip
    show(browser, only_the_explorer(case, tmp_path, monkeypatch))
    assert_reads_as_open_run(browser, tmp_path, 1)
    choose(browser, field="u", level=30)
    is_grey = (colours(browser, "map") == 140).all(axis=2)[::-1]
    np.testing.assert_array_equal(is_grey, parpe.open_run(tmp_path, reading(browser)[2]).u[0, 0].isnull())
    assert 0.02 < is_grey.mean() < 0.5


@pytest.mark.parametrize("bottom", [None, "4000 - 2000 * exp(-((x - 280e3)^2 + (y - 200e3)^2) / 90e3^2)"])
def test_it_shows_the_lid_and_bottom_terms(browser, tmp_path, monkeypatch, bottom):
    warm = {"initial__psi": f"1e-3 * {BUMP} * (0.2 + exp(z / 300))", "initial__balanced": True, "time__end": 2e4}
    case = box_case("high-order", 24, **SEA, domain__modes=4, domain__bottom=bottom, **warm)
    show(browser, only_the_explorer(case, tmp_path, monkeypatch))
    assert_reads_as_open_run(browser, tmp_path, 1)


def test_the_modes_add_up_and_round_off_stays_blank(browser, nested):
    show(browser, nested / "report.html")
    choose(browser, field="u", time=3)
    whole, parts = reading(browser)[3], []
    for mode in range(3):
        choose(browser, mode=mode)
        parts.append(reading(browser)[3])
    assert sum(parts) == pytest.approx(whole, abs=0.01 * max(map(abs, parts))) and all(parts)

    # ψ starts in mode 2 alone, and is zero at the lid at all times.
    for settings, is_blank in (({"mode": 1, "time": 0}, True), ({"mode": 2}, False), ({"mode": -1, "level": 99}, True)):
        choose(browser, field="psi", **settings)
        assert (len(np.unique(colours(browser, "map").reshape(-1, 3), axis=0)) == 1) == is_blank
        assert ("round-off" in text(browser, "#map .blank")) == is_blank


def test_the_pictures_stand_the_right_way_up_and_the_controls_act(browser, nested):
    show(browser, nested / "report.html")
    choose(browser, field="u", mode=1, time=0, along="y")
    click(browser, "map", 150 / 400, 0.5)
    click(browser, "section", 0.55, 0.95)
    x, _, z, _ = reading(browser)
    assert x == 150e3 and -200 < z < 0 and "x = 150 km" in text(browser, "#section .title")
    darkness = -colours(browser, "map").sum(axis=2)[::-1]
    rows, columns = np.nonzero(darkness == darkness.max())
    assert (columns.mean(), rows.mean()) == pytest.approx((150 / 400 * 24, 220 / 400 * 24), abs=1)
    redness = colours(browser, "section")[:, 13] @ [1, 0, -1]
    assert redness[0] > 0 > redness[-1]  # mode 1 is positive at the lid

    start = text(browser, "output[name=time]")
    browser.find_element("name", "play").click()
    WebDriverWait(browser, 30, poll_frequency=0.02).until(lambda _: text(browser, "output[name=time]") != start)
    assert [each for each in browser.get_log("browser") if each["source"] != "rendering"] == []  # that is on `colours`


def test_the_section_has_its_own_scale(browser, nested):
    """ψ is far weaker in the deep than above."""
    show(browser, nested / "report.html")
    choose(browser, field="psi", level=3, along="x")
    click(browser, "map", 150 / 400, 220 / 400)
    cut = parpe.open_run(nested, np.linspace(-4000, 0, 201)).psi.sel(y=reading(browser)[1], method="nearest")
    of_map, of_section = (numbers(browser, f"#{panel} .legend")[1] for panel in ("map", "section"))
    assert 10 * of_map < of_section == pytest.approx(float(abs(cut).max()), rel=0.2)


def test_each_scale_holds_its_values_or_says_what_it_clips(browser, nested):
    show(browser, nested / "report.html")
    choose(browser, field="u", level=70, along="x")
    click(browser, "map", 150 / 400, 250 / 400)
    _, y, z, _ = reading(browser)
    planes = {
        "map": parpe.open_run(nested, z).u.values,
        "section": parpe.open_run(nested, np.linspace(-4000, 0, 201)).u.sel(y=y, method="nearest").values,
    }
    for panel, snapshots in planes.items():
        limit, clips = numbers(browser, f"#{panel} .legend")[1], []
        for time, values in enumerate(snapshots):
            choose(browser, time=time)
            pointed = browser.find_element("css selector", f"#{panel} .legend div").get_attribute("class").split()
            reaches = {"below": -values.min(), "above": values.max()}
            assert set(pointed) == {end for end, reach in reaches.items() if reach > limit}
            extent = [values.min(), values.max()] * bool(pointed)
            assert numbers(browser, f"#{panel} .clipped") == pytest.approx(extent, abs=0.01 * abs(values).max())
            clips.append(bool(pointed))
        assert sum(clips) == 1, panel  # only its strongest snapshot


def test_the_keyboard_chooses_the_point_and_moves_the_section(browser, nested):
    show(browser, nested / "report.html")
    choose(browser, field="u", time=1, level=60, along="x")
    x, y, z, _ = reading(browser)
    browser.find_element("name", "play").send_keys(Keys.TAB)
    press(browser, Keys.LEFT, Keys.LEFT, Keys.UP)
    cell = 400e3 / 24
    assert reading(browser)[:3] == pytest.approx((x - 2 * cell, y + cell, z), abs=10)
    assert numbers(browser, "#section .title") == pytest.approx([(y + cell) / 1e3], abs=0.01)
    press(browser, Keys.TAB, Keys.RIGHT, Keys.SHIFT, Keys.UP)
    assert browser.find_element("css selector", "input[name=level]").get_attribute("value") == "70"
    *place, higher, value = reading(browser)
    assert place == pytest.approx([x - cell, y + cell], abs=10) and higher > z
    expected = parpe.open_run(nested, higher).u[1, 0].sel(x=x - cell, y=y + cell, method="nearest")
    assert value == pytest.approx(float(expected), abs=1e-3)
    press(browser, Keys.SHIFT, *[Keys.LEFT] * 3)
    assert reading(browser)[0] == 0


def test_the_point_is_marked_and_kept_in_the_nest_and_the_axes_are_named(browser, nested):
    show(browser, nested / "report.html")
    choose(browser, along="y", level=60, time=3)
    click(browser, "map", 150 / 400, 250 / 400)
    for domain, (across, up) in enumerate([(150 / 400, 250 / 400), (0.25, 0.75)]):
        choose(browser, domain=domain)
        assert reading(browser)[:2] == (150e3, 250e3) and text(browser, "output[name=time]") == "t = 4.17 hours"
        assert (*ring(browser, "map"), *ring(browser, "section")) == pytest.approx((across, up, up, 60 / 80), abs=0.005)
        titles = [text(browser, f"#{panel} .{way}-title") for panel in ("map", "section") for way in ("across", "up")]
        assert titles == ["x (km)", "y (km)", "y (km)", "z (m)"] and not text(browser, ".outside")

    choose(browser, domain=0)
    click(browser, "map", 50 / 400, 250 / 400)
    choose(browser, domain=1)
    assert reading(browser)[:2] == (100e3, 250e3) and "outside this domain" in text(browser, ".outside")
    choose(browser, domain=0)
    assert reading(browser)[:2] == (50e3, 250e3)


def test_the_sizes_have_units_and_the_errors_are_percentages(browser, nested):
    show(browser, nested / "report.html")
    header, row = (line.split("\t") for line in text(browser, f"{SIZES} table").splitlines()[:2])
    assert row[0] == "velocity along x, u" and header[3] == "relative error of the nest, r.m.s."
    series, figures = parpe.open_run(nested / "series.nc"), read_summary(nested)["figures"]
    for size, error, norm in zip(row[1:3], row[3:], ("l2", "linf"), strict=True):
        assert size == f"{float(series[f'main_u_{norm}'][-1]):.4g} m/s"
        assert error[-1] == "%" and float(error[:-1]) == pytest.approx(100 * figures[f"error_u_{norm}"], rel=0.05)


@pytest.mark.parametrize("screen", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_what_scrolls_says_so_and_a_tapped_value_is_in_sight(browser, nested, screen):
    show(browser, nested / "report.html", screen)
    WebDriverWait(browser, 30, poll_frequency=0.02).until(
        lambda _: browser.find_elements("css selector", "[data-scrolls]")
    )
    boxes = browser.execute_script(
        """return [...document.querySelectorAll(".wide")].map((each) => [
            each.matches(arguments[0]), each.scrollWidth > each.clientWidth,
            getComputedStyle(each, "::before").display !== "none", each.tabIndex === 0])""",
        SIZES,
    )
    assert all(scrolls == has_hint == takes_keys for _, scrolls, has_hint, takes_keys in boxes)
    assert [scrolls for is_sizes, scrolls, *_ in boxes if is_sizes] == [screen == PHONE]

    for panel, scroll in (("map", "end"), ("map", "start"), ("section", "end")):
        click(browser, panel, 0.25, 0.5, scroll)
        _, top, _, height = box(browser, "output[name=reading]")
        assert 0 <= top <= screen[1] - height and reading(browser)[0] == 100e3
        click(browser, panel, 0.75, 0.5, scroll)


def test_a_mean_flow_that_grows_sets_no_scale(browser, tmp_path, monkeypatch):
    changes = {"domain.nx": 24, "domain.ny": 16, "domain.modes": 2, "time.end": "2 hours", "output.interval": "10 min"}
    case = parpe.load_case("mountain", changes | {"boundary.kind": "characteristic"})
    show(browser, only_the_explorer(case, tmp_path, monkeypatch))
    results = Results(tmp_path)
    assert results.grown == plan_of(case).mean_flow.ramp > 600
    waves = float(abs(parpe.open_run(tmp_path, results.level).u.sel(time=slice(results.grown, None))).max())
    choose(browser, field="u", time=0)
    assert 0.5 * waves < numbers(browser, "#map .legend")[1] < 1.1 * waves < 10
    assert numbers(browser, "#map .clipped") == [-20, -20] and "starts at -20 m/s" in text(browser, ".facts")

    (stripes,), (rows,) = sections.distance_and_time(results), maps.every_field(results)
    shading = stripes.content.axes[0].collections[0]
    assert shading.levels[-1] < 1.3 * waves and shading.extend == "min"
    assert rows.content.axes[0].get_title().endswith(results.when(600 * np.ceil(results.grown / 600)))
    assert results.when(results.grown) in next(curves.norms(results)).caption


def test_a_large_run_is_thinned_and_says_so(browser, tmp_path, monkeypatch):
    monkeypatch.setattr("parpe.analysis.explorer._MOST_NODES", 200)
    case = box_case("split-upwind", 25, time__steps=50, output__interval=80.0, initial__u=f"{BUMP} * mode_u(1, z)")
    page = only_the_explorer(case, tmp_path, monkeypatch)
    show(browser, page)
    assert "41 of the 51 snapshots and 13 × 13 of the nodes" in text(browser, ".note")
    choose(browser, time=40)
    click(browser, "map", 0.4, 0.6)
    x, y, z, found = reading(browser)
    assert found == pytest.approx(float(parpe.open_run(tmp_path, z).u.sel(x=x, y=y)[-1, 0]), abs=0.005)


def test_it_shows_tracers_and_tracks(browser, tmp_path):
    """A whole report, over relief with a nest. The tracer's unit stays text."""
    unit = "</script>$\\x$<img src=x onerror=document.title='changed'>升"
    case = crowded(time__end=8000, time__steps=20, tide__period=12000, output__interval=4000)
    case = parpe.load_case(case, {"tracers.age.units": unit})
    parpe.simulate(case, tmp_path, quiet=True)
    Page(tmp_path)
    assert {"tracer-dye-main.png", "tracer-age-nest.png", "floats.png"} <= {
        each.name for each in (tmp_path / "figures").iterdir()
    }
    show(browser, tmp_path / "report.html", LAPTOP)
    for domain, name in enumerate(("main", "nest")):
        for level in (30, 55, 75):
            choose(browser, field="tracer_dye", domain=domain, time=2, level=level)
            click(browser, "map", 0.3, 0.6)
            x, y, z, value = reading(browser)
            expected = parpe.open_run(tmp_path / f"{name}.nc", [z]).dye[2, 0].sel(x=x, y=y, method="nearest")
            np.testing.assert_allclose(value, expected, atol=0.01)
    for selector in (".facts", ".wide + .caption"):  # it starts with a flow of its own
        assert "those of the whole flow, eddies included: this run is also driven by its start" in text(
            browser, selector
        )
    assert "growth of the whole flow's energy" in text(browser, ".wide:has(table)")
    choose(browser, field="tracer_age", domain=0)
    assert unit in text(browser, ".legend") and browser.title != "changed"

    tracks = parpe.open_run(tmp_path / "floats.nc")
    ends = browser.find_element("css selector", ".tracks .ends").get_attribute("d")
    found = np.array(re.findall(r"M(\S+) (\S+?)h", ends), float)
    np.testing.assert_allclose(found.T, [tracks.x[:, -1] / 200e3, 1 - tracks.y[:, -1] / 160e3], atol=2e-4)
    choose(browser, time=0)
    assert not browser.find_element("css selector", ".tracks .ends").get_attribute("d")


def test_a_track_is_broken_where_it_goes_round_a_period(browser, tmp_path, monkeypatch):
    show(browser, only_the_explorer(periodic(), tmp_path, monkeypatch), LAPTOP)
    choose(browser, time=1)
    lines = browser.find_element("css selector", ".tracks path").get_attribute("d").split("M")[1:]
    steps = np.concatenate(
        [np.diff(np.array([each.split() for each in line.split("L")], float), axis=0) for line in lines]
    )
    assert len(lines) > 60 and np.abs(steps).max() < 0.1
