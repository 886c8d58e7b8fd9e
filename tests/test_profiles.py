import json

import gsw
import numpy as np
import pytest
import xarray as xr
from conftest import shared_data

import parpe
from parpe.cli import main
from parpe.readers.profiles.opening import profile_modes

DEPTHS = np.linspace(0, 4000, 201)
N = 5.2e-3 * np.exp(-DEPTHS / 1300)
DENSITY = 1025 * np.exp(5.2e-3**2 * 650 * (1 - np.exp(-DEPTHS / 650)) / 9.80665)
BESSEL = [2.22117, 1.05782, 0.69557]
HEIGHTS = np.linspace(0, 12e3, 61)
THETA = 290 * np.exp(1e-4 * HEIGHTS / 9.80665)
EXNER = 1 - 9.80665**2 / (3.5 * 287.05 * 290 * 1e-4) * (1 - 290 / THETA)
UNIFORM = [100 / np.pi / mode for mode in (1, 2, 3)]


def table(header, *columns, separator=",", form="{:.10g}"):
    return "\n".join([header, *(separator.join(map(form.format, row)) for row in zip(*columns))]) + "\n"


def read(tmp_path, text, depth=4000, encoding="utf-8", highest=3):
    (tmp_path / "profile.txt").write_bytes(text.encode(encoding))
    return profile_modes(str(tmp_path / "profile.txt"), depth, highest)


CLEAN = table("depth,N", DEPTHS, N)
OCEANS = {
    "clean": CLEAN,
    "rising z, N²": table("Z (m)\tN² (1/s²)", -DEPTHS[::-1], N[::-1] ** 2, separator="\t"),
    "titles and a row of units": "Cruise 7: depth, N\n\n"
    + table("DEPTH N\nkm cph\n-----", DEPTHS / 1e3, N * 1800 / np.pi, separator=" "),
    "units in blank-separated brackets": table("# depth [m] N2 [10^-5 s^-2]", DEPTHS, N**2 * 1e5, separator=" "),
    "names of several words": table("depth (m)   buoyancy frequency (rad/s)", DEPTHS, N, separator="   "),
    "decimal commas": table("Depth;Density (kg/m3)", DEPTHS, DENSITY, separator=";").replace(".", ","),
    "thousands": table("Depth;Density", DEPTHS, DENSITY, separator=";", form="{:,.6f}").translate({44: 46, 46: 44}),
    "quoted": table('"depth_m","sigma_theta"', DEPTHS, DENSITY - 1000, form='"{:.8f}"'),
    "blank and NaN cells": CLEAN.replace("\n20,", "\n10,\n12,NaN\n,0.1\n14,-999\n\n20,"),
    "a first row without its depth": CLEAN.replace("N\n", "N\nN/A,0.1\n"),
    "first rows that are commented out": CLEAN.replace("N\n", "N\n# 0,0.1\n#DIV/0!,0.1\n"),
    "a dash as a unit": table("depth,N\nm,-", DEPTHS, N),
    "a number as a unit": table("depth,N2\nm,1e-5", DEPTHS, N**2 * 1e5),
    "duplicate levels and a footer": CLEAN + CLEAN.partition("\n")[2] + "\nEnd of cast\n",
    "other columns": table("station,depth,N_flag,N,oxygen (ml/l)", 0 * N, DEPTHS, 0 * N, N, N),
    "an index": table(",depth,N", range(201), DEPTHS, N),
    "pressure": table("pressure (dbar),N", gsw.p_from_z(-DEPTHS, 45), N),
    "height above the bottom": table("height,N", 4000 - DEPTHS, N),
}
ATMOSPHERES = {
    "theta": table("height (m),theta (K)", HEIGHTS + 450, THETA),
    "pressure alone": table("p (Pa),potential temperature", 1e5 * EXNER**3.5, THETA),
    "temperature and pressure": table("pressure_hPa,geopotential height_m,temperature_C",
                                      1e3 * EXNER**3.5, HEIGHTS, THETA * EXNER - 273.15),
    "temperature alone": table("altitude (km),T (K)", HEIGHTS / 1e3, THETA * EXNER),
    "Wyoming": "<H2>12345 XXXX Observations at 12Z 01 Jan 2020</H2>\n<PRE>\n" + "-" * 35
    + "\n   PRES   HGHT   TEMP   DWPT   THTA\n    hPa     m      C      C      K\n" + "-" * 35 + "\n 1025.0    -80\n"
    + "".join(f"{1e3 * e**3.5:7.1f}{h + 90:7.0f}{t * e - 273.15:7.1f}{' ':7}{t:7.2f}\n" for e, h, t in zip(EXNER, HEIGHTS, THETA))
    + "</PRE><H3>Station information and sounding indices</H3><PRE>\n"
    + "  Station number: 12345\n1000 hPa to 500 hPa thickness: 5760.00\n",
}  # fmt: skip


@pytest.mark.parametrize("form", OCEANS)
def test_tables_of_the_sea(tmp_path, form):
    np.testing.assert_allclose(read(tmp_path, OCEANS[form])[0].speeds[1:], BESSEL, rtol=1e-3)


@pytest.mark.parametrize("form", ATMOSPHERES)
def test_soundings(tmp_path, form):
    np.testing.assert_allclose(read(tmp_path, ATMOSPHERES[form], 10e3)[0].speeds[1:], UNIFORM, rtol=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(tmp_path, encoding):
    text = ("Côte d'Azur\n" + OCEANS["rising z, N²"]).replace("\n", "\r\n")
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
