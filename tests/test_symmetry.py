"""What must hold for every scheme."""

import numpy as np
import pytest
from support import SCHEME_NAMES, as_speeds, box_case, build, busy_case, fields, finish, solve

pytestmark = pytest.mark.parametrize("scheme", SCHEME_NAMES)
C1 = 100 / np.pi


@pytest.mark.parametrize("mean_flow", [0.0, 20.0, -C1])
def test_rest_stays_at_rest(scheme, mean_flow):
    assert not solve(box_case(scheme, 12, physics__mean_flow=mean_flow, physics__coriolis=1e-4)).any()


@pytest.mark.parametrize("mean_flow", [0.0, 20.0, C1, 40.0])
def test_mirror_in_x(scheme, mean_flow):
    case = busy_case(scheme, physics__mean_flow=mean_flow)
    turned = {f"{table}__u": f"-({getattr(case, table).u})" for table in ("initial", "boundary")}
    mirrored = busy_case(
        scheme, physics__mean_flow=-mean_flow, physics__coriolis=-1e-4, domain__origin_x=-1000e3,
        nest__x=[-784e3, -216e3], parameters__X="-2 * pi * x / length_x", **turned,
    )  # fmt: skip
    for one, other in zip(finish(build(case)).domains, finish(build(mirrored)).domains):
        image = fields(other)[..., ::-1] * np.array([-1, 1, 1])[:, None, None]
        assert np.abs(as_speeds(fields(one) - image)).max() < 1e-11


def test_mirror_in_y(scheme):
    case = busy_case(scheme)
    turned = {f"{table}__v": f"-({getattr(case, table).v})" for table in ("initial", "boundary")}
    mirrored = busy_case(
        scheme, physics__coriolis=-1e-4, domain__origin_y=-500e3, nest__y=[-414e3, -69e3],
        parameters__Y="-2 * pi * y / length_y", **turned,
    )  # fmt: skip
    for one, other in zip(finish(build(case)).domains, finish(build(mirrored)).domains):
        image = fields(other)[..., ::-1, :] * np.array([1, -1, 1])[:, None, None]
        assert np.abs(as_speeds(fields(one) - image)).max() < 1e-11


def test_diagnosed_w_and_phi(scheme):
    case = box_case(
        scheme, 80, initial__u="sin(x / 1e5) * cos(pi * z / depth)", initial__psi="0.01 * sin(pi * z / depth)"
    )
    model = build(case)
    _, _, _, w, phi = np.sqrt(2) * model.main.diagnose()[1, :, 5, 1:-1]
    np.testing.assert_allclose(w, -np.cos(model.main.grid.x[1:-1] / 1e5) / 1e5 * 10e3 / np.pi, atol=2e-5)
    np.testing.assert_allclose(phi, -0.01 * 10e3 / np.pi)
