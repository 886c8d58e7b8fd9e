import json

import numpy as np
import pytest
import xarray as xr
from profile_tables import (
    ATMOSPHERES,
    BESSEL,
    CLEAN,
    DENSITY,
    DEPTHS,
    OCEANS,
    UNIFORM,
    N,
    read,
    table,
)
from support import shared_data

import parpe
from parpe.cli import main
from parpe.readers.profiles.opening import profile_modes


@pytest.mark.parametrize("form", OCEANS)
def test_tables_of_the_sea(tmp_path, form):
    np.testing.assert_allclose(read(tmp_path, OCEANS[form])[0].speeds[1:], BESSEL, rtol=1e-3)


@pytest.mark.parametrize("form", ATMOSPHERES)
def test_soundings(tmp_path, form):
    np.testing.assert_allclose(read(tmp_path, ATMOSPHERES[form], 10e3)[0].speeds[1:], UNIFORM, rtol=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("title", ["Côte d'Azur", "“—” off Nice"])
def test_encodings(tmp_path, encoding, title):
    text = (f"{title}\n" + OCEANS["rising z, N²"]).replace("\n", "\r\n")
    np.testing.assert_allclose(read(tmp_path, text, encoding=encoding)[0].speeds[1:], BESSEL, rtol=1e-3)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf(tmp_path, engine):
    data = xr.Dataset(
        {"bvf2": (("time", "k"), N[None] ** 2, {"units": "s-2"})},
        {"lev": ("k", DEPTHS, {"positive": "down"}), "time": [0.0]},
    )
    data.to_netcdf(tmp_path / "one.nc", engine=engine)
    np.testing.assert_allclose(profile_modes(str(tmp_path / "one.nc"), 4000, 3)[0].speeds[1:], BESSEL, rtol=1e-3)
    xr.concat([data, data], "time").to_netcdf(tmp_path / "two.nc", engine=engine)
    with pytest.raises(parpe.InputError, match="keep one profile"):
        profile_modes(str(tmp_path / "two.nc"), 4000, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.partition("\n")[2], "found no header"),
        (table("depth,oxygen", DEPTHS, N), "recognised only depth"),
        (table("depth,temperature", DEPTHS, 20 - DEPTHS / 400), "add a column of salinity"),
        (table("depth,N", DEPTHS / 2, N), "too little for a depth of 4000"),
        (table("depth,N", DEPTHS[::100], N[::100]), "3 levels within the depth, too few"),
        (table("depth,N,BVF", DEPTHS, N, 2 * N), "both give N"),
        (table("depth,N", DEPTHS, 573 * N), "give its unit"),
        (table("depth (cubits),N", DEPTHS, N), "unit 'cubits'"),
        (table("pressure,N", DEPTHS, N), "write dbar"),
        (table("depth,density", DEPTHS, DENSITY + 4.5e-3 * DEPTHS), "in situ"),
        (table("depth,density", DEPTHS, DENSITY[::-1]), "unstable or neutral as a whole"),
        (CLEAN.replace("\n100,", "\n1OO,"), "line 7"),
        (CLEAN.replace("\n100,0.", "\n100,0,"), "line 7"),
        (CLEAN.replace("\n0,", "\nsurface,"), "line 2: 'surface' under 'depth' is not a number"),
        (table("depth (m),N (1/s)\nsurface,0.1", DEPTHS, N), "line 2: 'surface'"),
        (CLEAN + CLEAN, "second table"),
        ("", "found no header"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_ambiguous_or_too_little_is_refused(tmp_path, text, message):
    with pytest.raises(parpe.InputError, match=message):
        read(tmp_path, text)


def test_a_mixed_layer_is_floored_and_reported(tmp_path):
    remarks = read(tmp_path, table("depth,N2", DEPTHS, np.where(DEPTHS < 200, 0, N**2))).remarks
    assert "floored at 1e-09 1/s² in the neutral 4.5% of the depth" in remarks.notes[-1]


@pytest.mark.parametrize(
    ("name", "depth", "speeds"),
    [
        ("teos10", 6000, [3.08, 1.86, 1.13]),
        ("samoan_passage_ctd.csv", 4480, [2.91, 1.71, 1.04]),
        ("brisbane_sounding.txt", 10e3, [38.1, 18.1, 13.0]),
    ],
)
def test_observed_profiles_through_the_command(name, depth, speeds, capsys):
    source = name if name == "teos10" else str(shared_data(name))
    assert main(["modes", source, "--depth", str(depth), "--mean-flow", "-2", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["speeds"][:3] == pytest.approx(speeds, rel=0.02)
    assert printed["regimes"][2] == ("subcritical" if speeds[2] > 2 else "supercritical")


def test_table_and_plot(tmp_path, capsys):
    (tmp_path / "n.csv").write_text(CLEAN)
    assert main(["modes", str(tmp_path / "n.csv"), "--depth", "4e3", "--plot", str(tmp_path / "modes.png")]) == 0
    assert "22.21" in capsys.readouterr().out and (tmp_path / "modes.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("heading", "remarks"),
    [
        ("depth", {3: '"rough sea,\r\n""second"" try\n"', 150: '"a\nb"'}),
        ('"depth\n(m)"', {}),
        ("depth", {3: '"', 4: '"', 9: '"calm', 90: 'swell 5"'}),
    ],
    ids=["in remarks", "in a heading", "ditto marks and inches"],
)
def test_line_breaks_in_quoted_cells(tmp_path, heading, remarks):
    rows = [f"{depth:.10g},{n:.10g},{remarks.get(row, 'ok')}" for row, (depth, n) in enumerate(zip(DEPTHS, N))]
    text = "\n".join([f"{heading},N,remark", *rows])
    np.testing.assert_array_equal(read(tmp_path, text).modes.speeds, read(tmp_path, CLEAN).modes.speeds)
    with pytest.raises(parpe.InputError, match=f"line {text.count(chr(10)) + 1}"):
        read(tmp_path, text.replace("\n4000,", "\n4000,x"))
