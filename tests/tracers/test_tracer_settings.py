"""Tracers from files, and settings that cannot be used."""

import numpy as np
import pytest
import xarray as xr
from passive import WALLS, box, on_sides, results
from support import plan_of, signal_at

import parpe
from parpe.planning.preview import preview


def write(path, function, units="1", name="dye", times=None, levels=True):
    """On x and y, with depths that count downward."""
    axes = {"time": times} if times else {}
    axes |= ({"depth": [0.0, 100, 400, 1000]} if levels else {}) | {
        "y": np.linspace(2e4, -2e4, 5),
        "x": np.linspace(-2e4, 2e4, 9),
    }
    data = xr.Dataset(
        coords={key: (key, values, {"units": "s" if key == "time" else "m"}) for key, values in axes.items()}
    )
    data[name] = (function(data) + 0 * sum(data[key] for key in axes)).transpose(*axes).assign_attrs(units=units)
    data.to_netcdf(path)
    return str(path)


def test_files_give_what_their_formulas_do(tmp_path):
    formulas = {
        "initial": "3 + x / 1e4 + z / 500",
        "boundary": "2 + y / 1e4 + t / 1e4",
        "source": "1e-5 * (1 - z / 1e3)",
        "decay": 2e-5,
    }
    write(tmp_path / "start.nc", lambda at: 1e3 * (3 + at.x / 1e4 - at.depth / 500), "umol m-3", "o2")
    write(tmp_path / "sides.nc", lambda at: 2 + at.y / 1e4 + at.time / 1e4, "mmol/m3", times=[0.0, 4e3, 1e4])
    write(tmp_path / "source.nc", lambda at: 0.864 * (1 + at.depth / 1e3), "mmol m-3 day-1")
    write(tmp_path / "decay.nc", lambda _: 2e-5, "s-1", levels=False)
    (tmp_path / "case.toml").write_text(
        f"""{box(12, physics__mean_flow=0.1)}
        [tracers.dye]
        units = "mmol m-3"
        initial = {{ file = "start.nc", variables = {{ dye = "o2" }} }}
        boundary = "sides.nc"
        source = {{ file = ["source.nc"] }}
        decay = "decay.nc"
        """
    )
    found = results(parpe.load_case(tmp_path / "case.toml"), "main").dye
    assert found.units == "mmol m-3"
    np.testing.assert_allclose(
        found, results(box(12, physics__mean_flow=0.1, tracers__dye=formulas), "main").dye, atol=1e-11
    )


def test_a_file_on_longitudes_and_latitudes_with_land(tmp_path):
    axes = {
        "depth": ([0.0, 500, 2000], "m"),
        "lat": (np.arange(28, 33.0), "degrees_north"),
        "lon": (np.arange(318, 324.0), "degrees_east"),
    }
    data = xr.Dataset(coords={key: (key, values, {"units": units}) for key, (values, units) in axes.items()})
    data["dye"] = (data.depth / 1e3 + data.lat + 2 * data.lon).where((data.lat < 32) | (data.lon < 323))
    data.dye.attrs.clear()
    data.to_netcdf(tmp_path / "atlas.nc")
    case = parpe.Case(
        domain={"longitude": [-41, -39], "latitude": [29, 31], "spacing": 2e4, "bottom": "1500 + x / 500", "modes": 1},
        physics={"buoyancy_frequency": 3e-3}, time={"end": 100}, tracers={"dye": {"initial": tmp_path / "atlas.nc"}},
    )  # fmt: skip
    dye = results(case, "main", z=[-1000, -200]).dye[0]
    assert abs(dye - (-dye.z / 1e3 + dye.lat + 2 * (dye.lon % 360))).max() < 1e-9


@pytest.mark.parametrize(
    ("tracers", "words"),
    [
        ({"dye": "x > 0"}, "must be a table of its own"),
        ({"dye": {"source": 1}}, "tracers.dye.initial is missing"),
        ({"dye": {"initial": 1, "decai": 1}}, "unknown setting tracers.dye.decai"),
        ({"psi": {"initial": 1}}, "already use this name"),
        ({"<b>": {"initial": 1}}, "a name is up to 40 letters"),
        ({f"a{n}": {"initial": 1} for n in range(33)}, "the limit is 32"),
        ({"dye": {"initial": "t"}}, "tracers.dye.initial"),
        ({"dye": {"initial": "log(x)"}}, "tracers.dye.initial is NaN at x"),
        ({"dye": {"initial": 1, "decay": "x / 1e9"}}, "a rate of decay cannot be negative"),
        ({"dye": {"initial": 1, "decay": "2 days"}}, 'a rate: write "1 / \\(2 days\\)"'),
        ({"dye": {"initial": "absent.nc"}}, "absent.nc"),
        ({"dye": {"initial": {"file": "a.nc", "variables": {"u": "o2"}}}}, "takes dye, x, y, z and time"),
    ],
)
def test_bad_settings_are_refused(tracers, words):
    with pytest.raises(parpe.InputError, match=words):
        plan_of(box(8, **{f"tracers__{name}": each for name, each in tracers.items()}))


def test_bad_files_are_refused(tmp_path):
    def plan(**dye):
        return plan_of(box(12, tracers__dye={"initial": 0} | dye))

    with pytest.raises(
        parpe.InputError, match=r"'umol/kg' of dye cannot be converted to 1. Give the tracer's own as tracers.dye.units"
    ):
        plan(initial=write(tmp_path / "a.nc", lambda _: 1.0, "umol/kg"))
    with pytest.raises(parpe.InputError, match=r'no variable dye.*tracers.dye.source.variables = \{ dye = "..." \}$'):
        plan(source=write(tmp_path / "b.nc", lambda _: 1.0, name="other"))
    with pytest.raises(parpe.InputError, match="'ppm' of dye cannot be converted"):
        plan(initial=write(tmp_path / "e.nc", lambda _: 1.0, "ppm"))
    with pytest.raises(parpe.InputError, match="covers t from 0 to 5000 s"):
        plan(boundary=write(tmp_path / "c.nc", lambda _: 1.0, times=[0.0, 5e3]))
    with pytest.raises(parpe.InputError, match="has no values in the domain"):
        plan(initial=write(tmp_path / "d.nc", lambda _: np.nan))
    with pytest.raises(parpe.InputError, match=r'\[tracers\] needs numerics.scheme = "high-order"'):
        box(8, tracers__dye={"initial": 1}, numerics__scheme="split-upwind")


def test_check_tells_of_the_levels_and_of_what_they_miss():
    def lines(dye, **changes):
        return "\n".join(preview(box(8, tracers__dye=dye, **changes)))

    assert "tracers   dye; on 20 levels" in lines({"initial": "x > 0"})
    thin = {"initial": "exp(-((z + 300) / 10)^2)"}
    assert "thinner than the 40 levels" in lines(thin) and "warning" not in lines(thin, numerics__tracer_levels=200)
    assert "boundary does nothing" in lines({"initial": 0, "boundary": 1}, **on_sides(WALLS))


def test_a_resume_notices_another_source_but_needs_no_start(tmp_path):
    case = box(12, tracers__dye={"initial": write(tmp_path / "a.nc", lambda at: at.x), "source": tmp_path / "b.nc"})
    write(tmp_path / "b.nc", lambda _: 1.0, "s-1")
    with signal_at(3):
        parpe.simulate(case, tmp_path / "run", quiet=True)
    (tmp_path / "a.nc").unlink()
    write(tmp_path / "b.nc", lambda _: 2.0, "s-1")
    with pytest.raises(parpe.InputError, match="the tracer dye's source changed"):
        parpe.simulate(case, tmp_path / "run", resume=True, quiet=True)
    write(tmp_path / "b.nc", lambda _: 1.0, "s-1")
    end = parpe.open_run(parpe.simulate(case, tmp_path / "run", resume=True, quiet=True).out).dye[-1]
    assert abs(end - end.x - 1e4).max() < 1e-9
