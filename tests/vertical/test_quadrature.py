"""The levels of the nonlinear term in a real stratification, against sums over all its thin layers."""

import numpy as np
import pytest
from support import relative

from parpe.readers.profiles.opening import profile_modes


@pytest.mark.parametrize(("highest", "most_levels"), [(1, 4), (5, 20), (20, 64)])
def test_few_levels_give_every_kind_of_product_to_the_stated_error(highest, most_levels):
    modes = profile_modes("teos10", 5000, highest, None, None)[0]
    (synthesis, analysis, profile), (u, psi, w) = modes.coupling, modes.shapes(modes.levels)
    on_levels, ratio = synthesis.T, (modes.frequency(modes.levels) / modes.reference_frequency) ** 2
    tests = u, modes.wavenumbers[:, None] * psi, psi, -modes.wavenumbers[:, None] * ratio * u
    assert len(synthesis) <= most_levels and (on_levels[0, 0] == 1).all()
    low = slice(highest // 2 + 1)
    assert np.abs(profile).max(axis=0)[low] == pytest.approx(np.abs(u).max(axis=1)[low], rel=0.2)
    for kind, (first, second) in enumerate([(0, 0), (0, 1), (0, 1), (1, 1)]):
        exact = np.einsum("az,bz,nz->abn", (u, w)[first], (u, w)[second], tests[kind] * modes.thickness(modes.levels))
        found = np.einsum("al,bl,nl->abn", on_levels[first], on_levels[second], analysis[..., kind])
        assert relative(found, exact) < 1.001e-4
