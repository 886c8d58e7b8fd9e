"""A real browser, without a window, for the report."""

import os
import re
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

LAPTOP, PHONE = (1366, 768), (375, 740)
# Left to itself, Chromium calls on its makers' servers.
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not (program and (driver := shutil.which("chromedriver"))):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)  # it would not start otherwise
    for flag in (
        "--headless",
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        *QUIET,
        *as_root,
    ):
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def show(browser, report, screen=LAPTOP):
    """Returns the explorer, once it has been drawn."""
    size = {"width": screen[0], "height": screen[1], "deviceScaleFactor": 1, "mobile": screen == PHONE}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get(report.resolve().as_uri())
    explorer = browser.find_element("id", "explorer")
    WebDriverWait(browser, 60, poll_frequency=0.02).until(lambda _: explorer.is_displayed())
    return explorer


def choose(browser, **settings):
    """Sets the explorer's controls, by their names."""
    browser.execute_script(
        """for (const [name, value] of arguments[0]) {
            const control = document.querySelector(`select[name=${name}], input[name=${name}]`);
            control.value = value;
            control.dispatchEvent(new Event("input", {bubbles: true}));
        }""",
        list(settings.items()),
    )


def box(browser, selector, scroll=None):
    """Its left, top, width and height on the screen, after scrolling it to the "start", "center" or "end"."""
    return browser.execute_script(
        """const element = document.querySelector(arguments[0]);
        if (arguments[1]) element.scrollIntoView({block: arguments[1]});
        const {left, top, width, height} = element.getBoundingClientRect();
        return [left, top, width, height]""",
        selector, scroll,
    )  # fmt: skip


def click(browser, panel, across, up, scroll="center"):
    """With the mouse, at these shares of the panel's width and height."""
    left, top, width, height = box(browser, f"#{panel} .plot", scroll)
    place = {"x": left + across * width, "y": top + (1 - up) * height, "button": "left", "clickCount": 1}
    for kind in ("mousePressed", "mouseReleased"):
        browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, **place})


def text(browser, selector):
    """What can be seen of it."""
    seen = browser.execute_script(
        """const element = document.querySelector(arguments[0]);
        return element.checkVisibility({visibilityProperty: true}) ? element.innerText : ''""",
        selector,
    )
    return seen.replace("−", "-").replace("\xa0", " ")


def numbers(browser, selector):
    return [float(each) for each in re.findall(r"-?\d[\d.]*(?:e[-+]?\d+)?", text(browser, selector))]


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
