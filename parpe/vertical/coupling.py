"""The levels on which the nonlinear term is formed, for modes that have no cheap and exact rule."""

import numpy as np

from parpe.arrays import Array
from parpe.vertical.modes import Coupling, Modes
from parpe.vertical.quadrature import OF_PSI, OF_U, OF_W, Integrals, fit_quadrature

_TOLERANCE = 1e-4
_CANDIDATES_A_MODE = 8
_IN_A_MIXED_LAYER = np.geomspace(1e-3, 0.05, 8)  # shares of the depth; the modes alone need no level there
_FACTORS = (OF_U, OF_U), (OF_U, OF_W), (OF_U, OF_PSI), (OF_W, OF_PSI)  # of the kinds of product


def fitted_coupling(modes: Modes, end_tolerance: float = 1e-2) -> Coupling:
    """The end terms stand for all modes that are left out, so their transport may be fitted less closely."""
    z, shares = modes.quadrature
    u, psi, w = modes.shapes(z)
    has_w, importance = np.ones((2, modes.components))
    # The modes' W is zero on the outermost levels.
    candidates = spread_levels(modes, _CANDIDATES_A_MODE * (modes.count + 2)).clip(1, len(z) - 2)
    if modes.has_ends:
        has_w[modes.ends], importance[modes.ends] = 0.0, _TOLERANCE / end_tolerance
        w[-1] = psi[-1] / modes.ratio(z)  # for the others, the two are the same
        w *= importance[:, None]
        candidates = np.append(candidates, np.searchsorted(z, -modes.depth * _IN_A_MIXED_LAYER).clip(max=len(z) - 2))
    sets = u, w * has_w[:, None], w
    integrals = [
        Integrals((first, second), np.concatenate([sets[second] @ (mode * (test * shares)).T for mode in sets[first]]))
        for (first, second), test in zip(_FACTORS, modes.tests(z))
    ]
    on_candidates = np.array([u, w])[..., np.unique(candidates)]
    (fitted_u, fitted_w), weights = fit_quadrature(on_candidates, has_w, integrals, _TOLERANCE)
    scale = fitted_u[:, :1]  # which makes U_0 = 1 again
    weights *= np.array([scale ** pair.count(OF_U) for pair in _FACTORS])
    # The fit may do without the levels next to the lid, where the flow is fastest. These are as for a constant N.
    profile = u[:, spread_levels(modes, 3 * (modes.count - 1) // 2 + 1, evenly=0.0)]
    return Coupling(modes.synthesis((fitted_u / scale).T, (fitted_w / importance).T), weights.T, profile.T)


def spread_levels(modes: Modes, count: int, evenly: float = 0.5) -> Array:
    """The numbers of up to so many of the quadrature's levels. They crowd where N is large, and some lie `evenly`."""
    z = modes.quadrature[0]
    root, widths = np.sqrt(modes.ratio(z)), np.gradient(z)
    stretch = np.cumsum((root + evenly * np.average(root, weights=widths)) * widths)
    return np.unique(np.searchsorted(stretch, stretch[-1] * (np.arange(count) + 0.5) / count))
