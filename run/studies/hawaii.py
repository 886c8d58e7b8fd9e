"""The case of docs/hawaii.md on other grids and over other times, and that page's picture.

run/study hawaii RELIEF.nc
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from _tables import header, percent, row
from relief_flows import hawaii_case, imbalance, in_the_channel, tides_of
from support import ROOT

# The cells, the smoothing, the modes and the periods. The picture shows the first.
RUNS = [(4e3, 4e3, 4, 20), (4e3, 4e3, 4, 8), (2e3, 4e3, 4, 8), (4e3, 4e3, 8, 8), (2e3, 2e3, 4, 8)]


def draw(tides):
    tides = tides.isel(constituent=0)
    x, y, first = tides.x / 1e3, tides.y / 1e3, tides.sel(mode=1)
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), sharey=True, layout="constrained")
    conversion = left.pcolormesh(x, y, tides.conversion.sum("mode", skipna=False), cmap="RdBu_r", vmin=-1.5, vmax=1.5)
    flux = right.pcolormesh(x, y, np.hypot(first.flux_x, first.flux_y) / 1e3, cmap="YlGnBu")
    figure.colorbar(conversion, label="W/m²", extend="both")
    figure.colorbar(flux, label="kW/m")
    arrows = first.thin(x=6, y=6)
    right.quiver(arrows.x / 1e3, arrows.y / 1e3, arrows.flux_x, arrows.flux_y, color="darkorange", scale=1.5e5, minlength=0)
    left.add_patch(plt.Rectangle((-50, -70), 100, 140, fill=False, linestyle="--"))
    left.set_ylabel("y (km)")
    for axes, title in ((left, "Conversion, and Kaua'i Channel"), (right, "Energy flux of mode 1")):
        axes.contour(x, y, tides.bottom, [1000, 2000, 3000, 4000], colors="0.6", linewidths=0.4)
        axes.set(title=title, xlabel="x (km)", aspect=1, facecolor="0.3")
    figure.savefig(ROOT / "docs/pictures/hawaii.png", dpi=90)


def main(relief):
    header("cells", "smoothing", "modes", "periods", "conversion in the channel", "in the whole box", "not accounted for")
    for run in RUNS:
        spacing, smoothing, modes, periods = run
        tides = tides_of(hawaii_case(relief, periods, domain__spacing=spacing, domain__smoothing=smoothing, domain__modes=modes))
        powers = (f"{each / 1e9:.2f} GW" for each in (in_the_channel(tides), float(tides.total_conversion.sum())))
        row(f"{spacing / 1e3:g} km", f"{smoothing / 1e3:g} km", str(modes), str(periods), *powers, percent(abs(imbalance(tides))))
        if run == RUNS[0]:
            draw(tides)


if __name__ == "__main__":
    main(*sys.argv[1:])
