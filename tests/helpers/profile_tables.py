"""One sea and one atmosphere as plain tables, in the many ways that people write them, and their true speeds."""

import gsw
import numpy as np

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
