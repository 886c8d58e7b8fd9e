"""How well the worked page's run of the air foresees the reanalysis NCEP-DOE 2 of March 2004, from several days.

run/study air FILE.nc
"""

import sys
import tempfile

from _tables import header, row
from air_files import forecast_errors

if __name__ == "__main__":
    header("start", "wind: the run", "no change at all", "their ratio", "temperature: the run", "no change at all")
    for day in (21, 23, 25, 27):
        with tempfile.TemporaryDirectory() as folder:
            wind, unchanged, *temperatures, _ = forecast_errors(sys.argv[1], day, folder)
        winds = f"{wind:.1f} m/s", f"{unchanged:.1f} m/s", f"{wind / unchanged:.2f}"
        row(f"{day} March", *winds, *(f"{each:.1f} K" for each in temperatures))
