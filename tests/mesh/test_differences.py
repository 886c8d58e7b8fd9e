import numpy as np
import pytest

from parpe.mesh.differences import Damping, damping_matrix, derivative
from parpe.mesh.grid import Axis


@pytest.mark.parametrize(("nodes", "degree"), [(5, 1), (9, 2), (12, 3), (30, 3)])
def test_differences_sum_by_parts_and_damping_only_takes(nodes, degree):
    matrix, weights = derivative(nodes, 6)
    q = weights[:, None] * matrix.toarray()
    np.testing.assert_allclose(q + q.T, np.diag([-1] + [0] * (nodes - 2) + [1]), atol=1e-13)
    x = np.linspace(0, 1, nodes)
    np.testing.assert_allclose(matrix @ x**degree * (nodes - 1), degree * x ** (degree - 1), atol=1e-11)
    damping = damping_matrix(Damping(1.0), Axis(nodes - 1), nodes)
    np.testing.assert_allclose(damping @ x**3, 0, atol=1e-12)
    assert np.linalg.eigvalsh(weights[:, None] * damping.toarray()).min() > -1e-12
