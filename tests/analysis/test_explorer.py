"""The report in a real browser. What its script sums is compared with what `open_run` sums."""

import re

import numpy as np
import pytest
from browser import LAPTOP, PHONE, choose, chromium, show
from passive import crowded, periodic
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait
from support import box_case

import parpe
from parpe.analysis import report
from parpe.analysis.explorer import explorer
from parpe.cli import main

pytestmark = [pytest.mark.thorough, pytest.mark.launches]
HOSTILE = "</script><img src=x onerror=document.title='changed'>"
BUMP = "exp(-((x - 150e3)^2 + (y - 220e3)^2) / 70e3^2)"
SEA = {"domain__depth": 4000, "physics__buoyancy_frequency": "5e-3 * exp(z / 1300)", "physics__coriolis": 1e-4}


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture(scope="module")
def nested(tmp_path_factory):
    """A whole report: modes 0 to 2 in a mean flow, with a nest, a warning and a user's text."""
    out = tmp_path_factory.mktemp("nested")
    case = box_case(
        "high-order", 24, **SEA, physics__mean_flow=0.3, time__end=2e4, output__interval=5e3, parameters__unused=1,
        initial__u=f"0.2 * {BUMP} * (mode_u(1, z) + (y - 220e3) / 70e3)",
        initial__psi=f"1e-3 * {BUMP} * mode_psi(2, z) # {HOSTILE}",
        nest__x=[1e5, 3e5], nest__y=[1e5, 3e5], nest__refine=2, output__points={HOSTILE: [1e5, 1e5]},
    )  # fmt: skip
    parpe.simulate(case, out, quiet=True)
    assert main(["report", str(out)]) == 0
    return out


def only_the_explorer(case, out, monkeypatch):
    monkeypatch.setattr(report, "_SECTIONS", {"The flow": (explorer,)})
    return report.write_report(parpe.simulate(case, out, quiet=True).out)


def click(browser, panel, across, up):
    """At these shares of the panel's width and height."""
    plot = browser.find_element("css selector", f"#{panel} .plot")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", plot)
    offsets = round((across - 0.5) * plot.size["width"]), round((0.5 - up) * plot.size["height"])
    ActionChains(browser, duration=0).move_to_element_with_offset(plot, *offsets).click().perform()


def text(browser, selector):
    return browser.find_element("css selector", selector).text.replace("−", "-")


def reading(browser):
    """x, y and z in m, and the value there."""
    x, y, z, value = re.findall(r"(?:= |: )(no water|\S+)", text(browser, "output[name=reading]"))
    return 1e3 * float(x), 1e3 * float(y), float(z), np.nan if value == "no water" else float(value)


def colours(browser, panel):
    """(row from the top, column, red green blue)"""
    width, pixels = browser.execute_script(
        "const canvas = document.querySelector(arguments[0]);"
        "return [canvas.width, Array.from(canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data)]",
        f"#{panel} canvas",
    )
    return np.reshape(pixels, (-1, width, 4))[..., :3]


def assert_reads_as_open_run(browser, path, time):
    for field in ("u", "v", "w", "psi", "phi", "vorticity"):
        for across, up, level in ((0.35, 0.55, 72), (0.55, 0.4, 45)):
            choose(browser, field=field, level=level, time=time)
            click(browser, "map", across, up)
            x, y, z, found = reading(browser)
            data = parpe.open_run(path, z).isel(time=time, z=0).load()
            data["vorticity"] = data.v.differentiate("x") - data.u.differentiate("y")
            data["phi"] = data.phi + data.attrs["coriolis"] * data.attrs["mean_flow"] * (data.y - data.y.mean())
            expected = float(data[field].sel(x=x, y=y, method="nearest"))
            assert found == pytest.approx(expected, abs=0.01 * float(abs(data[field]).max()), nan_ok=True), (field, z)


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
    assert HOSTILE in text(browser, "body")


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
    WebDriverWait(browser, 30).until(lambda _: text(browser, "output[name=time]") != start)
    assert [each for each in browser.get_log("browser") if each["source"] != "rendering"] == []  # that is on `colours`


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
    unit = "</script>$\\x$<img src=x onerror=document.title='changed'>"
    case = crowded(time__end=8000, time__steps=20, tide__period=12000, output__interval=4000)
    case = parpe.load_case(case, {"tracers.age.units": unit})
    parpe.simulate(case, tmp_path, quiet=True)
    assert main(["report", str(tmp_path)]) == 0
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
