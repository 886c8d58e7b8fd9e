"""An ocean file whose floor is not the relief's; and one that is the relief itself."""

import numpy as np
import pytest
import xarray as xr
from ocean_files import LEVELS, axes_around, copernicus, region
from support import build, finish, relative, shared_data

import parpe
from parpe.sources.transport import fitted

MIDDLE = (-20.0, 45.0)
OVER_RELIEF = {"domain.depth": None, "domain.spacing": 2e4, "physics.nonlinear": True, "time.end": "2 hours"}


def level_water(floor, current=0.0):
    """Down to a floor that is a function of the longitude and latitude from the middle, with a current to the east."""
    data = copernicus(*axes_around(MIDDLE, count=31), MIDDLE, size=0.0).isel(time=0)
    data["uo"] = data.uo.copy(data=data.uo.values + current)
    data["zos"] = xr.zeros_like(data.so.isel(depth=0, drop=True)).drop_attrs() + 0.3
    return data.where(data.depth < floor(data.longitude - MIDDLE[0], data.latitude - MIDDLE[1]))


def model_of(folder, data, **changes):
    data.to_netcdf(folder / "sea.nc")
    return build(region(folder / "sea.nc", MIDDLE, **OVER_RELIEF | changes))


@pytest.mark.thorough
@pytest.mark.parametrize("bottom", ["1200", "3500", "2000 + 1100 * sin(y / 6e4)"])
def test_each_column_keeps_its_transport(tmp_path, bottom):
    """The file's floor lies between two levels, and the run's is taken to agree with it as far as that allows."""
    data = level_water(lambda x, y: 2000, current=0.1)
    main = model_of(tmp_path, data, **{"domain.bottom": f"{bottom} + 1e-5 * x"}).main
    depths, around = main.grid.bathymetry.depths, LEVELS[np.searchsorted(LEVELS, 2000) - 1 :][:2]
    assert relative(main.diagnose()[0, 0] * depths, 0.1 * np.clip(depths, *around)) < 0.01


def test_the_missing_transport_of_a_sheared_current():
    z, depths = np.array([-900.0, -500, -200, 0]), np.array([[400.0, 700, 50]])
    found = fitted(z, (1 + z / 1000)[:, None, None], np.reshape([600.0, 800], (2, 1, 1)), depths)[1]

    def above(depth):
        return depth - depth**2 / 2000

    assert found == pytest.approx((above(np.array([600, 700, 600])) - above(depths)) / depths * [1, 1, 1 / 16])


@pytest.mark.thorough
def test_a_download_that_stops_short_keeps_its_current_above(tmp_path):
    level_water(lambda x, y: 9000, current=0.1).sel(depth=slice(0, 2100)).to_netcdf(tmp_path / "sea.nc")
    changes = OVER_RELIEF | {
        "domain.bottom": "3800 + 1e-3 * x",
        "domain.modes": 8,
        "physics.nonlinear": False,
        "time.end": 1,
    }
    parpe.simulate(region(tmp_path / "sea.nc", MIDDLE, **changes), tmp_path / "run", quiet=True)
    found = parpe.open_run(tmp_path / "run", [-500, -3500]).u.isel(time=0).mean(("x", "y"))
    assert found.values == pytest.approx([0.1, 0], abs=0.02)


@pytest.mark.thorough
def test_level_water_over_another_floor_stays_at_rest(tmp_path):
    """Though it is layered otherwise than the run's background."""
    data = level_water(lambda x, y: 1800 + 1500 * np.tanh(x + y))
    changes = {
        "domain.bottom": "2200 + 1900 * tanh((x + 3e4) / 5e4)",
        "time.end": "2 days",
        "physics.buoyancy_frequency": 2e-3,
    }
    assert np.abs(finish(model_of(tmp_path, data, **changes)).main.diagnose()[:, :2]).max() < 1e-4


@pytest.mark.thorough
@pytest.mark.parametrize("rock", [np.nan, 0.0])
def test_the_relief_may_be_the_ocean_file_itself(tmp_path, rock):
    data = level_water(lambda x, y: 1500 + 900 * x - 300 * y).fillna(rock)
    model = model_of(tmp_path, data, **{"domain.relief": tmp_path / "sea.nc", "domain.min_depth": 100})
    grid = model.main.grid
    lon, lat = model.plan.case.map_projection.on_the_globe(grid.x, grid.y[:, None])
    floor = 1500 + 900 * (lon - MIDDLE[0]) - 300 * (lat - MIDDLE[1])
    assert relative(grid.bathymetry.depths[floor > 500], floor[floor > 500]) < 0.02
    assert grid.coast.land[floor < -100].all() and not grid.coast.land[floor > 300].any()
    assert any("the relief is where so of sea.nc ends" in note for note in model.plan.remarks.notes)


def test_a_file_of_the_air_is_no_relief(tmp_path):
    data = level_water(lambda x, y: 2000).rename(thetao="temperature").drop_vars(["so", "uo", "vo"])
    data.assign_coords(depth=("depth", 1000 - LEVELS / 5, {"units": "hPa"})).to_netcdf(tmp_path / "air.nc")
    with pytest.raises(parpe.InputError, match="does not show a floor"):
        model_of(tmp_path, level_water(lambda x, y: 2000), **{"domain.relief": tmp_path / "air.nc"})


def test_a_real_sea_over_relief_has_a_bottom_drag_unless_it_is_linear(tmp_path):
    level_water(lambda x, y: 2000).to_netcdf(path := tmp_path / "sea.nc")
    case = region(path, MIDDLE, **OVER_RELIEF, **{"domain.relief": path})
    others = ({"physics.nonlinear": False}, {"mixing.bottom_drag": 0}, {"domain.relief": None, "domain.depth": 1000})
    assert case.mixing.bottom_drag == 2.5e-3 and not any(
        parpe.load_case(case, each).mixing.bottom_drag for each in others
    )


@pytest.mark.slow
@pytest.mark.timeout(3000)
@pytest.mark.parametrize("box", [([-17, -9], [53, 59]), ([-14, -6], [62.5, 66])], ids=["Rockall", "Iceland-Faroe"])
def test_a_real_region_keeps_its_speed_for_a_month(tmp_path, box):
    files, relief = shared_data("ocean/GLORYS_coarse_test_data.nc"), shared_data("relief/ne_atlantic_etopo5.nc")
    case = parpe.Case(
        domain={"longitude": box[0], "latitude": box[1], "spacing": 6e3, "modes": 8, "relief": relief},
        physics={"nonlinear": True}, initial={"file": files}, boundary={"file": files, "kind": "absorbing"},
        time={"end": "30 days"},
    )  # fmt: skip
    series = parpe.open_run(parpe.simulate(case, tmp_path, quiet=True).out / "series.nc")
    speeds = np.hypot(series.main_u_l2, series.main_v_l2)
    assert np.abs(np.log(speeds / speeds[0])).max() < np.log(1.8)
