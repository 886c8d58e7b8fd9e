"""Seeded property tests."""

import contextlib
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from profile_tables import ATMOSPHERES, BESSEL, DEPTHS, OCEANS, N, read
from support import laplacian

import parpe
from parpe.case.formula import Formula
from parpe.case.loading import examples
from parpe.case.settings import TABLES
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile
from parpe.parallel.layout import MIN_PANEL_COLUMNS, MIN_STRIP_ROWS, Layout, Shape, divide, divide_modes
from parpe.parallel.team import Team
from parpe.planning.layouts import Layouts, Wish
from parpe.planning.preview import preview
from parpe.planning.traffic import Work
from parpe.schemes.cosine_solver import TransformSolver
from parpe.vertical.layers import Layers
from parpe.vertical.modes import UniformModes
from parpe.vertical.stratified import StratifiedModes

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
few = settings(seeded, max_examples=30)


def combined(parts):
    binary = {"+": lambda a, b: a + b, "-": lambda a, b: a - b, "*": lambda a, b: a * b}
    return st.one_of(
        st.builds(
            lambda a, sign, b: (f"({a[0]} {sign} {b[0]})", binary[sign](a[1], b[1])),
            parts,
            st.sampled_from("+-*"),
            parts,
        ),
        parts.map(lambda a: (f"tanh({a[0]})^2", math.tanh(a[1]) ** 2)),
        parts.map(lambda a: (f"(-{a[0]})", -a[1])),
    )


@seeded
@given(
    st.recursive(st.just(("x", 0.7)) | st.floats(0, 3).map(lambda value: (repr(value), value)), combined, max_leaves=12)
)
def test_formulas_compute_what_they_say(formula):
    assert Formula(formula[0], "test", ["x"])({"x": 0.7}) == pytest.approx(formula[1], abs=1e-9)


@seeded
@given(
    st.text(max_size=20)
    | st.lists(st.sampled_from([*"x1.e+-*/^()[],<=_ '", "sin", "where", " if ", "not "])).map("".join)
)
def test_any_text_is_a_formula_or_an_input_error(text):
    with contextlib.suppress(parpe.InputError):
        assert np.asarray(Formula(text, "test", ["x"])({"x": 0.7})).dtype == float


def damaged(texts):
    def splice(text, place, length, insert):
        place = int(place * len(text))
        return text[:place] + insert + text[place + length :]

    insert = st.text("\n\t ,;.\"'#=[]-e019aZ°", max_size=4)
    return st.builds(splice, st.sampled_from(texts), st.floats(0, 1).map(lambda u: u**2), st.integers(0, 12), insert)


@seeded
@given(damaged([path.read_text(encoding="utf-8") for path in examples().values()]))
def test_a_damaged_case_file_is_an_input_error_or_a_case_that_round_trips(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.toml"
        path.write_text(text, encoding="utf-8")
        try:
            resolved = str(parpe.load_case(path))
        except parpe.InputError:
            return
        path.write_text(resolved, encoding="utf-8")
        assert str(parpe.load_case(path)) == resolved


KEYS = [f"{name}.{key}" for name, table in TABLES.items() for key in table.__dataclass_fields__]
ODD = [
    0,
    1,
    -1,
    7,
    1e-15,
    1e15,
    -1e15,
    1e300,
    10**400,
    math.nan,
    True,
    "",
    "x",
    "z",
    "teos10",
    [],
    [1e5, 6e5],
    {},
    {"u": 1},
    None,
]


@settings(seeded, max_examples=300)
@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from(ODD), min_size=1, max_size=2))
def test_any_value_of_any_setting_is_planned_or_an_input_error(changes):
    with contextlib.suppress(parpe.InputError), np.errstate(all="ignore"):
        case = parpe.load_case("packet", {"domain.nx": 8, "domain.ny": 8, "output.interval": None} | changes)
        assert "steps of" in "".join(preview(case))


@seeded
@given(damaged([*OCEANS.values(), *ATMOSPHERES.values()]))
def test_a_damaged_profile_gives_modes_or_an_input_error(text):
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(parpe.InputError):
        assert (read(Path(folder), text, highest=1)[0].speeds[1:] > 0).all()


@few
@given(
    st.sampled_from([",", ";", "\t", " ", "   ", " | "]), st.sampled_from([str.upper, str.lower, str.title]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]), st.sampled_from(["\n", "\r\n"]), st.permutations(range(3)),
    st.booleans(), st.booleans(),
)  # fmt: skip
def test_a_profile_is_the_same_however_it_is_written(separator, case, encoding, ending, order, upward, commas):
    rows = [(f"{depth:g}", f"{n:.8e}", "1") for depth, n in zip(DEPTHS, N)][:: 1 - 2 * upward]
    text = ending.join(separator.join(row[place] for place in order) for row in [("depth", "bvf", "flag"), *rows])
    with tempfile.TemporaryDirectory() as folder:
        modes = read(
            Path(folder), case(text.replace(".", ",") if commas and separator != "," else text), encoding=encoding
        )[0]
    np.testing.assert_allclose(modes.speeds[1:], BESSEL, rtol=1e-3)


WISHED = st.none() | st.integers(-1, 20)


@seeded
@given(st.integers(1, 300), st.integers(1, 41), st.integers(5, 400), st.integers(5, 400), WISHED, WISHED)
def test_a_layout_covers_all_the_work_or_names_counts_that_do(ranks, mode_count, rows, columns, strips, panels):
    layouts, wish = Layouts([(Work(columns - 1, rows - 1, mode_count), 1)]), Wish(strips, panels)
    try:
        shape = layouts.choose(ranks, wish)
    except parpe.InputError as error:
        for count in str(error).partition("will run: ")[2].replace(" ranks", "").split(" or "):
            assert "must be from 1" in str(error) or math.prod(layouts.choose(int(count), wish)) == int(count)
        return
    assert math.prod(shape) == ranks and strips in (None, shape.strips) and panels in (None, shape.panels)
    for count, parts, least in (
        (mode_count, divide_modes(mode_count, shape.groups), 1),
        (rows, divide(rows, shape.strips), MIN_STRIP_ROWS * (shape.strips > 1)),
        (columns, divide(columns, shape.panels), MIN_PANEL_COLUMNS * (shape.panels > 1)),
    ):
        assert [item for part in parts for item in part] == list(range(count))
        assert min(map(len, parts)) >= least


@few
@given(st.integers(0, 24), st.floats(10, 2e4), st.floats(0, 3))
def test_vertical_transforms_round_trip(highest, depth, decay):
    squares = 1e-4 * np.exp(2 * decay * np.linspace(-1, 0, 4000))
    for modes, tolerance in (
        (UniformModes(depth, 0.01, highest), 1e-12),
        (StratifiedModes(Layers.equal(depth, squares), highest), 1e-3),
    ):
        z, weights = modes.projection
        np.testing.assert_allclose(weights[0] @ modes.shapes(z).u.T, np.eye(highest + 1), atol=tolerance)
        np.testing.assert_allclose((weights[2] @ modes.shapes(z).psi.T)[1:, 1:], np.eye(highest), atol=tolerance)


@few
@given(st.integers(4, 60), st.integers(4, 60), st.floats(0.05, 20))
def test_pressure_transform_round_trip(nx, ny, aspect):
    exact, found = np.random.default_rng(nx).normal(size=(ny, nx)), np.empty((ny, nx))
    solver = TransformSolver(Tile(Grid(0.0, 0.0, 1.0, aspect, nx, ny)), Layout(Team(), 1, Shape(1, 1)))
    solver.solve(-laplacian(exact, 1.0, aspect), found)
    np.testing.assert_allclose(found, exact - exact.mean(), atol=1e-9)
