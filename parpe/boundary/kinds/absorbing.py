"""A layer outside the domain, which eddies and waves enter as if the sea went on.

Its cells widen, so that an eddy grows short in cells, and is damped. Waves meet a perfectly matched layer. That would break
an eddy's balance, so in a nonlinear run it begins only halfway. In a linear run it fills the layer, and only mode 0's
cells widen.
"""

import numpy as np

from parpe.arrays import HALO, Array, U
from parpe.boundary.condition import Condition, Profile
from parpe.case.resolved import ResolvedCase
from parpe.case.settings import NONLINEAR_ABSORBING_WIDTH
from parpe.dynamics.problem import Problem
from parpe.mesh.window import LayerCells

_PEAK = 1.4  # of σ, in e-foldings while a wave crosses a usual cell. More would shorten the stable step
# The matched terms slow long waves down. With more, a current of the data that they run against would turn them back.
_PEAK_IN_WIDE_CELLS = 0.3
_EDGE_DECAY = 0.2  # e-foldings while the flow crosses a usual cell
_ENOUGH = 28.0  # the peak times the width in cells; a wider layer can be gentler
_SHIFT = 1.0  # α, times the time that a mode takes to cross the domain
_SHIFT_IN_WIDE_CELLS = 0.02  # the same for one cell
_TIDE_SHARE = 0.2  # of the tide's frequency, which α stays below
# A matched layer amplifies a wave at the rate σ |k c_g / ω| ω² / (α² + ω²). For Rossby waves whose highest frequency
# is ω, the first factor then counts as 0.39 at most.
_BACKWARD_SHARE = 0.5


class Absorbing(Condition):
    HIGH_ORDER_ONLY = True
    LEAST_DISSIPATION = 0.5  # without any, the layer's corners grow late
    STEP_SHARE = 0.9
    EDGE_DRAG = 0.3  # without it, a steady current along the far edge grows slowly

    def profiles(self, flow: float) -> dict[int, Profile]:
        return {side: self._profile(side, flow) for side in np.flatnonzero(self.governed).tolist()}

    @staticmethod
    def layer(case: ResolvedCase, repeats_parent: bool) -> LayerCells:
        cells = case.boundary.absorbing_width
        widening = cells - (HALO - 1) * repeats_parent  # the domain's differences must meet the parent's cells alone
        return LayerCells(cells, widening * case.physics.nonlinear, widening)

    def _profile(self, side: int, flow: float) -> Profile:
        """σ = rate · (c² - Ū²) / c absorbs alike at any Mach number below 1.

        Over relief it must not change along the side, for the layer to match, and suits the deepest point.
        """
        background, layer, (axis, end) = self.background, self.problem.window.layers[side], divmod(side, 2)
        spacing, drift = (self.grid.dx, background.mean_flow) if axis == U else (self.grid.dy, 0.0)
        ratios = self.problem.speed_ratios(np.s_[:, -end] if axis == U else np.s_[-end]).max(axis=1)
        speeds = (ratios * background.wave_speeds())[:, None]
        shares = np.linspace(0, 1, layer.width + 1)[1:]
        rates = (_in_wide_cells(shares) if layer.widening else _in_even_cells(shares)) / spacing
        shift = _SHIFT_IN_WIDE_CELLS / spacing if layer.widening else _shift(self.problem)
        backward = background.backward_frequencies()[:, None] * (axis == U)
        alpha = np.maximum(shift * speeds, backward)
        is_subcritical = abs(drift) < speeds
        per_speed = is_subcritical / np.maximum(speeds, 1e-100)
        sigma = (speeds**2 - drift**2) * per_speed * rates
        decay = _BACKWARD_SHARE * sigma * backward**2 / np.maximum(alpha**2 + backward**2, 1e-300)
        # A supercritical mode is not stretched. It decays plainly, or the far edge would send its shortest waves upstream.
        decay += abs(drift) * ~is_subcritical * rates
        # The matched terms know nothing of any other current, and in one they would grow at the far edge.
        decay += _EDGE_DECAY * flow / spacing * _outer_half(shares) ** 9
        return Profile(sigma, drift * per_speed * rates, alpha * (rates > 0), decay, 0 * sigma)


def _in_even_cells(shares: Array) -> Array:
    """E-foldings a cell. The smoother its onset, the less it reflects, so a wider layer takes a higher power.

    It falls to zero again at the far edge, where the penalty alone uses up what the step allows.
    """
    power = np.clip(len(shares) / 4 + 0.5, 3.0, 5.0)
    summit = power / (power + 1)
    return min(_PEAK, _ENOUGH / len(shares)) * (shares / summit) ** power * (1 - shares) / (1 - summit)


def _in_wide_cells(shares: Array) -> Array:
    """The same there. A narrow layer needs less, to stay stable."""
    return _PEAK_IN_WIDE_CELLS * min(len(shares) / NONLINEAR_ABSORBING_WIDTH, 1) * _outer_half(shares) ** 3


def _outer_half(shares: Array) -> Array:
    return np.maximum(2 * shares - 1, 0.0)


def _shift(problem: Problem) -> float:
    """α / c in 1/m. Slower waves than α pass through the layer, so a narrow channel's width must not count."""
    grid, kinds = problem.window.tile.grid, problem.kinds
    lengths = (grid.nx * grid.dx, kinds[:2]), (grid.ny * grid.dy, kinds[2:])
    shift = _SHIFT / min(length for length, sides in lengths if "absorbing" in sides)
    if problem.tide:
        return min(shift, _TIDE_SHARE * problem.tide.frequencies.min() / problem.background.fastest_wave)
    return shift


KIND = Absorbing
