"""What a case over relief is refused for, and what it is told before its first step."""

import re

import numpy as np
import pytest

import parpe
from parpe.planning.preview import preview


def check(changes, example="ridge"):
    return "\n".join(preview(parpe.load_case(example, changes)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"physics.mean_flow": 0.1, "physics.nonlinear": False},
            "with domain.bottom, physics.mean_flow and physics.nonlinear",
        ),
        ({"physics.nonlinear": True, "physics.surface_buoyancy": False}, "physics.surface_buoyancy"),
        ({"physics.mean_flow": 0.1, "domain.land": "1e4 - abs(x - 6e4)"}, "land blocks its way from west to east"),
        ({"numerics.scheme": "split-upwind"}, 'domain.bottom needs numerics.scheme = "high-order"'),
        ({"domain.bottom": "x", "domain.relief": "a.nc"}, "are both given"),
        ({"domain.bottom": None}, "domain.depth is missing"),
        ({"domain.bottom": None, "domain.depth": 10, "domain.min_depth": 1}, "domain.min_depth describes relief"),
        ({"domain.bottom": "depth - x / 100"}, "domain.bottom uses `depth`, so give domain.depth too"),
        ({"domain.bottom": "-4000"}, "domain.bottom is a depth, and so positive at sea"),
        ({"domain.bottom": "sqrt(x)"}, "domain.bottom is NaN at x = -100000"),
        ({"domain.bottom": "4000 + z"}, "domain.bottom"),
        ({"domain.min_depth": 0.01}, "domain.min_depth = 0.01 m must lie between"),
        ({"domain.smoothing": 1e6}, "more than a quarter"),
        ({"domain.modes": 65}, "at most 64"),
        ({"domain.modes": 0}, "needs domain.modes = 1 or more"),
        ({"tide.period": None}, "give one of tide.period and tide.constituents"),
        ({"tide.constituents": ["M2", "M2"]}, "a list of different names from M2, S2"),
        ({"tide.constituents": ["X9"]}, "a list of different names"),
        ({"tide.transport": None}, "give one of tide.transport and tide.atlas"),
        ({"tide.transport": 100}, r"two numbers, as \[along x, along y\]"),
        ({"tide.transport": [[1, 2], [3, 4]]}, "one pair for all constituents, or one for each"),
        ({"tide.constituents": ["M2", "K1"], "tide.phase": {"M2": [0, 0]}}, "one for each of M2, K1"),
        ({"tide.atlas": "a.nc"}, "tide.atlas needs a geographic domain"),
        ({"output.points": {"far": [3e5, 0]}}, r"far = \[300000.0, 0.0\] lies outside the domain"),
        ({"output.points": {str(number): [0, 0] for number in range(1001)}}, "up to 1000 places"),
        ({"domain.min_depth": 3000}, r"crest = \[0.0, 0.0\] lies on land, or in water shallower"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(parpe.InputError, match=message):
        check(changes)


def test_relief_makes_a_case_linear_and_its_stored_form_reads_back(tmp_path):
    case = parpe.load_case(
        "seamount", {"tide.constituents": "m2, K1", "tide.transport": {"K1": ["2 * 3", 1], "M2": [4, 0]}}
    )
    (tmp_path / "case.toml").write_text(str(case), "utf-8")
    assert str(parpe.load_case(tmp_path / "case.toml")) == str(case) and case.tide.transport["K1"] == (6, 1)
    assert not parpe.load_case(parpe.load_case("adjustment"), {"domain.bottom": "depth - x / 1e3"}).physics.nonlinear


def test_the_steepest_slope_against_the_rays():
    steepest, ray = 1500 / 20e3 * np.exp(-0.5), np.sqrt((2 * np.pi / 44712) ** 2 - 5e-5**2) / 2e-3
    found = re.search(r"steepest slope is ([\d.]+).*\n.*slopes reach ([\d.]+) times that of the rays of M2", check({}))
    assert list(map(float, found.groups())) == pytest.approx([steepest, steepest / ray], rel=2e-3)


@pytest.mark.parametrize(
    ("changes", "remark"),
    [
        # Mode 3's wavelength is 2 N H / 3 √(ω² - f²), or six cells of 5 km where H = 2955 m.
        (
            {"domain.nx": 40},
            r"note .* fewer than 6 cells a wavelength.*: mode 3 in \d+% of the sea, down to a depth of 2868 m",
        ),
        ({"domain.nx": 8}, "warning .* mode 1 and above everywhere. Take smaller cells"),
        ({"domain.bottom": "where(x > 0, 1000, 4000)"}, "warning +the bottom changes too abruptly"),
        ({"domain.depth": 3500}, "warning .* cut off at domain.depth = 3500 m"),
        (
            {"domain.bottom": "4000 + y / 20"},
            "warning +y is periodic, but the depth at its two ends differs by up to 400 m",
        ),
        ({"physics.coriolis": 1.45e-4}, "note +in the domain, M2 is slower than the inertial period"),
        ({"forcing.stress_x": 0.1}, "note +mode 0 is the tide alone"),
    ],
)
def test_remarks(changes, remark):
    assert re.search(remark, check({"domain.modes": 4} | changes))


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("ridge", {}),
        ("seamount", {}),
        ("ridge", {"domain.bottom": "where(x > 0, 1000, 4000)", "domain.smoothing": 2e3}),
    ],
)
def test_no_warning_without_cause(example, changes):
    assert "warning" not in check(changes, example)
