"""From a measured profile to a stable N² in fine layers, over the whole depth."""

import numpy as np

from parpe.arrays import Array
from parpe.vertical import recipes, stability
from parpe.vertical.air import air_buoyancy
from parpe.vertical.layers import FLOOR, Layers
from parpe.vertical.measured import Levels, Measured
from parpe.vertical.sampling import running_integral
from parpe.vertical.sea import sea_buoyancy

MAX_TOP_GAP, MAX_BOTTOM_GAP = 0.05, 0.1  # of the depth
_FALL_OF_N = 1300.0  # m: Garrett and Munk's scale of the deep ocean


class Profile:
    """`z` is its levels' height below the lid. `extend` says how it goes on past its far end: its bottom in the sea."""

    def __init__(self, measured: Measured, depth: float, extend: str | None) -> None:
        self._measured, self._depth, self._extend = measured, depth, extend
        self._given_directly = measured.recipe[0] in ("N", "N2")
        if self._given_directly:
            levels = self._squared_frequency()
        else:
            levels = self._stable(air_buoyancy(measured) if recipes.in_air(measured.roles) else sea_buoyancy(measured))
        self._from_lid, self._values = levels.from_lid, levels.values
        self.z = levels.z if levels.from_lid else levels.z - depth
        measured.remarks.note(
            f"the profile has {len(self.z)} levels of {' and '.join(measured.recipe)} against {measured.coordinate}"
        )

    def _squared_frequency(self) -> Levels:
        measured = self._measured
        table = measured.complete(*(measured.columns[role] for role in measured.roles))
        table[0], from_lid = measured.heights(table[0])
        z, values = measured.merged(table)
        squares = values if measured.recipe == ["N2"] else values * np.abs(values)
        if np.abs(squares).max() > 0.25:
            raise measured.refuse(
                f"{measured.recipe[0]} reaches {np.abs(values).max():g}, which cannot be in SI units; give its unit"
            )
        if squares.min() < 0:
            measured.remarks.note("its layers of negative N² are mixed with their neighbours, which keeps the total")
        return Levels(z, squares, from_lid)

    def _stable(self, levels: Levels) -> Levels:
        measured, (z, buoyancy, from_lid) = self._measured, levels
        third = -(-len(z) // 3)
        if not np.median(buoyancy[-third:]) >= np.median(buoyancy[:third]):
            raise self._unstable()
        if (faulty := stability.spikes(z, buoyancy)).any():
            places = ", ".join(f"{abs(each):.5g}" for each in z[faulty][:5])
            measured.remarks.warn(
                f"{measured.origin}: {faulty.sum()} levels are left out as spikes, being far lighter or denser than "
                f"their neighbours: at {places} m"
            )
            z, buoyancy = z[~faulty], buoyancy[~faulty]
        stable = stability.mixed(z, buoyancy)
        if unstable := int(np.sum(np.diff(buoyancy) < 0)):
            measured.remarks.note(
                f"{unstable} of its {len(z) - 1} layers are unstable, and are mixed with their neighbours, "
                "which keeps the total buoyancy"
            )
        change = np.sqrt(np.average((stable - buoyancy) ** 2, weights=np.gradient(z)))
        if change > 0.03 * np.ptp(stable) > 0:
            measured.remarks.warn(
                f"{measured.origin} is far from stable: mixing moves its buoyancy by {change / np.ptp(stable):.0%} of "
                "its range. Does it hold bad values, or several casts?"
            )
        return Levels(z, stable, from_lid)

    def _unstable(self) -> Exception:
        return self._measured.refuse(
            f"it is unstable or neutral as a whole. Does its {self._measured.coordinate} point the other way?"
        )

    def layers(self, highest: int) -> Layers:
        """For modes up to `highest`. Each measured layer keeps its jump in buoyancy."""
        self._check_cover()
        uniform = self._given_directly and np.ptp(self._values) == 0
        if not uniform:
            self._check_count(highest)
        layers = Layers.resolving(lambda edges: np.diff(self._buoyancy(edges)) / np.diff(edges), self._depth, highest)
        if not layers.squares.max() > 1e-3 * FLOOR:
            raise self._unstable()
        if not uniform:
            self._report_gaps(layers)
        return layers

    def _check_cover(self) -> None:
        z, depth = self.z, self._depth
        short_of_top, short_of_bottom = z[-1] < -MAX_TOP_GAP * depth, z[0] > (MAX_BOTTOM_GAP - 1) * depth
        near_end, far_end = (short_of_top, short_of_bottom) if self._from_lid else (False, short_of_top)
        if near_end or (far_end and not self._extend):
            span = f"depths from {abs(z[-1]):g} to {-z[0]:g} m" if self._from_lid else f"only {z[-1] + depth:g} m"
            remedy = (
                f'. To continue it to the {"bottom" if self._from_lid else "lid"}, set physics.extend = "exponential" '
                'or "constant"; for parpe modes, --extend'
            )
            raise self._measured.refuse(
                f"it covers {span}, too little for a depth of {depth:g} m. Check the depth and the units"
                + remedy * (not near_end)
            )

    def _check_count(self, highest: int) -> None:
        count = int(np.sum((self.z >= -self._depth) & (self.z <= 0)))
        if count < highest + 2:
            raise self._measured.refuse(
                f"it has {count} levels within the depth, too few for {highest} modes, which need {highest + 2}"
            )
        if count < 3 * highest:
            self._measured.remarks.warn(
                f"{self._measured.origin} has only {count} levels within the depth: the higher modes are rough"
            )

    def _buoyancy(self, edges: Array) -> Array:
        """∫ N² dz at these rising heights, in m/s²."""
        if not self._extend:
            return self._measured_buoyancy(edges)
        end, outward = (self.z[0], -1) if self._from_lid else (self.z[-1], 1)
        reach = 0.1 * np.ptp(self.z)
        low, high = self._measured_buoyancy(np.sort([end, end - outward * reach]))
        beyond = np.maximum(outward * (edges - end), 0)
        within = self._measured_buoyancy(np.where(beyond > 0, end, edges))
        if self._extend == "exponential":
            beyond = -_FALL_OF_N / 2 * np.expm1(-2 * beyond / _FALL_OF_N)
        return within + outward * (high - low) / reach * beyond

    def _measured_buoyancy(self, edges: Array) -> Array:
        z, values, depth = self.z, self._values, self._depth
        if self._given_directly:
            fine = np.union1d(edges, z)
            return np.interp(edges, fine, stability.mixed(fine, running_integral(np.interp(fine, z, values), fine)))
        # Beyond its ends the profile goes on with the mean slope of its outermost 2%.
        reach = 0.02 * depth
        inner = np.interp([z[0] + reach, z[-1] - reach], z, values)
        ends = values[[0, -1]] + (values[[0, -1]] - inner) * depth / reach
        return np.interp(edges, np.r_[z[0] - depth, z, z[-1] + depth], np.r_[ends[0], values, ends[1]])

    def _report_gaps(self, layers: Layers) -> None:
        """A stretch without levels matters by its share of ∫ N dz, on which the speeds depend."""
        remarks, origin = self._measured.remarks, self._measured.origin
        phase = np.append(0, np.cumsum(np.sqrt(np.maximum(layers.squares, 0)) * np.diff(layers.edges)))
        z = np.r_[-self._depth, np.clip(self.z, -self._depth, 0), 0.0]
        shares = np.diff(np.interp(z, layers.edges, phase)) / phase[-1]

        def stretch(gap: int) -> str:
            low, high = np.sort(np.abs(z[gap : gap + 2] + self._depth * (not self._from_lid)))
            return f"between {low:.5g} and {high:.5g} m, with {shares[gap]:.0%} of ∫ N dz"

        far_end = 0 if self._from_lid else len(shares) - 1
        if self._extend and shares[far_end]:
            how = "stays as it is" if self._extend == "constant" else f"falls by a factor of e every {_FALL_OF_N:g} m"
            remark = remarks.warn if shares[far_end] > 0.35 else remarks.note
            remark(f"the profile is continued {stretch(far_end)}: N starts from the mean of its last tenth, and {how}")
            shares[far_end] = 0.0
        around = np.lib.stride_tricks.sliding_window_view(np.pad(np.diff(self.z), 4, "reflect"), 7)
        # A sounding leaves out on purpose the levels between which it is linear.
        wide = (np.diff(z) > 5 * np.median(around, axis=1)) & (shares > (0.1 if self._from_lid else 0.25))
        for gap in np.flatnonzero(wide | (shares > 0.4)):
            remarks.warn(f"{origin} has a gap: no levels {stretch(gap)}. N is a guess there, and so the speeds are too")
