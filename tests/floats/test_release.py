"""Where floats start: lists and files, good and bad."""

import numpy as np
import pytest
from passive import box
from support import plan_of

import parpe
from parpe.floats.table import PLACE, STATUS
from parpe.readers.positions import read_positions
from parpe.remarks import Remarks

EXPECTED = [[1500.5, -2000, -100], [0, 3000, -12.5]]
ISLAND = {"domain__bottom": "1000 - 1500 * exp(-(x^2 + y^2) / 5e3^2)", "domain__depth": None}


def read(tmp_path, text, in_degrees=False, encoding="utf-8"):
    (tmp_path / "floats.csv").write_bytes(text.encode(encoding))
    return read_positions(tmp_path / "floats.csv", in_degrees, Remarks())[0]


@pytest.mark.parametrize(
    "text",
    [
        "x,y,z\n1500.5,-2000,-100\n0,3000,-12.5\n",
        ",z,name,y,x\n0,-100,a,-2000,1500.5\n1,-12.5,b,3e3,0\n",  # pandas
        '"","x","y","z"\r\n"1",1500.5,-2000,-100\r\n"2",0,3000,-12.5\r\n',  # R
        "# x y z\n1.5005e+03 -2.0e+03 -1.0e+02\n0.0e+00 3.0e+03 -1.25e+01\n",  # NumPy
        "\ufeffFloats of May;;\n;;\nX (km);Y (km);Depth (m)\n1,5005;−2;100\n0;3;12,5\n;;\n",  # a German spreadsheet
        'x_m\ty_m\tz_m\n"1,500.5"\t-2000\t-100\n\n0\t3000\t-12.5',
        "x,y,depth\nkm,km,m\n1.5005,-2,100\n0,3,12.5 # the last\n",
    ],
)
def test_files_as_programs_save_them(text, tmp_path):
    np.testing.assert_allclose(read(tmp_path, text), EXPECTED)


def test_a_geographic_domain_takes_the_degrees(tmp_path):
    found = read(
        tmp_path, "x,y,Latitude (°N),Longitude (°E),depth\n1,2,30.5,-40.125,10", in_degrees=True, encoding="utf-16"
    )
    np.testing.assert_array_equal(found, [[-40.125, 30.5, -10]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2,-3\n", "found no header"),
        ("x,y,z\n", "has 0 floats"),
        ("x,y,z\n1,2,-3\n1,,-3\n", "line 3: '' is not a number"),
        ("x,y,z\n1,2,nan\n", "line 2: 'nan' is not a number"),
        ("x,y,z\n1,2,-1e999\n", "line 2"),
        ("x,y,z\n1,5,2,-3\n", "line 2: its cells do not match"),
        ("name,x,y,z\na,1,2,-3\nTotal,1,2,-3\n", "line 3: its 'Total' marks a spreadsheet's summary"),
        ("x;y;z\n1.500;2.000;-3\n", "1.500 could hold a decimal point or thousands"),
        ("x,y,z,depth\n1,2,-3,3\n", "z and depth say the same"),
        ("lon,lat,z\n1,2,-3\n", "needs a case with domain.longitude"),
        ("x,y,z (dbar)\n1,2,-3\n", "'dbar' of its z is no length"),
        ("x,y,z\n1,2,-3\nx,y,z\n1,2,-3\n", "comes again"),
        ("x,y,z\n" + "\n" * 1_100_000, "more than the limit"),
    ],
    ids=range(13),
)
def test_bad_files_are_refused(text, words, tmp_path):
    with pytest.raises(parpe.InputError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("floats", "words"),
    [
        ({"positions": [[0, 9e3, -10], [13e3, 0, -10]]}, r"number 2, \[13000, 0, -10\], lies outside the domain"),
        ({"positions": [[0, 9e3, 10], [0, 9e3, 20]]}, "and 1 more lie above the lid"),
        ({"positions": [[0, 0, -1]]}, "lies on land"),
        ({"positions": [[6e3, 0, -900]]}, "lies below the bottom"),
        ({"positions": [0, 9e3, -10]}, "floats.positions must be a list"),
        ({"positions": [[0, 9e3]]}, "floats.positions must be a list"),
        ({"positions": [[0, 9e3, float("nan")]]}, "floats.positions must be a list"),
        ({"release": 10}, "give one of floats.positions and floats.file"),
    ],
)
def test_bad_places_are_refused(floats, words):
    with pytest.raises(parpe.InputError, match=words):
        plan_of(box(12, **ISLAND, **{f"floats__{key}": value for key, value in floats.items()}))


def test_a_files_floats_without_water_are_stranded_with_a_warning(tmp_path):
    (tmp_path / "floats.csv").write_text("x,y,z\n0,9000,-10\n0,0,-10\n")
    (tmp_path / "case.toml").write_text(f'{box(12, **ISLAND)}\n[floats]\nfile = "floats.csv"')
    plan = plan_of(parpe.load_case(tmp_path / "case.toml"))
    assert plan.floats[:, STATUS].tolist() == [0, 2] and any(
        "line 3, [0, 0, -10], lies on land" in each for each in plan.remarks.warnings
    )


def test_very_many_positions_are_not_stored_in_the_case(tmp_path):
    case = box(12, floats__positions=np.tile([1e3, 2e3, -5], (20_000, 1)))
    assert len(str(case)) < 3000 and len(plan_of(parpe.load_case(case, {"time.end": 5})).floats) == 20_000
    (tmp_path / "case.toml").write_text(str(case))
    with pytest.raises(parpe.InputError, match="too many to store"):
        parpe.load_case(tmp_path / "case.toml")
    assert plan_of(box(12, floats__positions=[["length_x / 4", 0, "-depth / 2"]])).floats[0, PLACE] == 6e3
