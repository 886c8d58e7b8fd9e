"""The small matrix product against NumPy's."""

import numpy as np
import pytest

from parpe.kernels.batches import multiply, new_batches, packed, whole_rows


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (4, 3), (7, 22), (21, 112)])
def test_product(rows, columns):
    random, source, result = np.random.default_rng(rows), new_batches(columns), new_batches(whole_rows(rows))
    matrix, source[:], result[:] = random.normal(size=(rows, columns)), random.normal(size=source.shape), np.nan
    multiply(packed(matrix), source, result)
    np.testing.assert_allclose(result[:rows], matrix @ source, rtol=0, atol=1e-13)
    assert not result[rows:].any()
