"""Diffusion against exact solutions, and stirring where a column overturns."""

import numpy as np
from passive import TORUS, WALLS, box, on_sides, results

SLOPE = {"domain__bottom": "1000 - 700 * exp(-(x^2 + y^2) / 1e4^2)", "domain__depth": None}


def test_cosines_decay_at_their_rates():
    dye = {"initial": "cos(pi * x / 24e3) * cos(pi * y / 24e3) * cos(pi * z / depth)"}
    case = box(
        24, mixing__diffusivity=1000, mixing__vertical_diffusivity=1, tracers__dye=dye, time__end=2e4, **on_sides(WALLS)
    )
    dye, rate = results(case, "main").dye, 2000 * (np.pi / 24e3) ** 2 + (np.pi / 1000) ** 2
    assert abs(dye[-1] - dye[0] * np.exp(-rate * 2e4)).max() < 3e-3


def test_horizontal_diffusion_leaves_level_water_alone_over_a_seamount():
    """Along the sloping levels it would mix the whole column within this time."""
    case = box(24, mixing__diffusivity=1000, time__end=5e4, tracers__level={"initial": "tanh((z + 400) / 150)"},
               tracers__patch={"initial": "(x > 0) * (z > -200)"}, **SLOPE | on_sides(WALLS))  # fmt: skip
    main, series = results(case, "main", "series")
    assert abs(main.level[-1] - main.level[0]).max() < 0.02
    assert main.patch[-1].sel(x=-6e3, z=slice(-100, 0)).min() > 0.2 and main.patch.sel(z=slice(-350)).max() < 0.01
    assert abs(series.main_tracer_patch_total / series.main_tracer_patch_total[0] - 1).max() < 1e-13


def test_a_column_is_stirred_only_where_it_has_overturned():
    """ψ_z < -N² between 310 and 690 m."""
    tables = {
        "physics__nonlinear": True,
        "domain__modes": 8,
        "initial__psi": "0.004 * sin(2 * pi * z / depth)",
        "time__end": 3e4,
    }
    case = box(8, tracers__dye={"initial": "z > -500"}, **tables | on_sides(TORUS))
    main, series = results(case, "main", "series", z=[-950, -550, -450, -50])
    bottom, below, above, top = main.dye[-1, :, 0, 0].values
    assert bottom < 1e-3 and top > 0.999 and 0.3 < below < above < 0.7
    assert abs(series.main_tracer_dye_total / series.main_tracer_dye_total[0] - 1).max() < 1e-13
    unmixed = results(
        box(8, tracers__dye={"initial": "z > -500"}, mixing__convection=False, **tables | on_sides(TORUS)), "main"
    )
    np.testing.assert_array_equal(unmixed.dye[-1], unmixed.dye[0])
