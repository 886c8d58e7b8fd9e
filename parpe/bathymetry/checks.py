"""What a user should know of a run over relief before it starts. Every rank finds the same, without messages."""

from collections.abc import Iterator

import numpy as np

from parpe.arrays import Array
from parpe.background.background import Background
from parpe.background.tide import Tide
from parpe.case.resolved import ResolvedCase
from parpe.mesh.differences import CELLS_A_WAVELENGTH
from parpe.mesh.grid import Grid
from parpe.remarks import Remarks

_MUCH = 0.1  # of the sea
# Of the range of depths, in waves of two cells. A step has 0.19, and 0.04 once smoothed over a cell.
_MOST_ROUGHNESS = 0.07
_MOST_NODES = 600  # along each axis, of those that are looked at for the waves' lengths


class Sea:
    """The nodes of one grid that are not land."""

    def __init__(self, case: ResolvedCase, name: str, grid: Grid, background: Background) -> None:
        assert grid.bathymetry
        self._case, self._grid, self._bathymetry = case, grid, grid.bathymetry
        self._background, self._local = background, background.local_basis.local
        self._where = " in the nest" * (name == "nest")
        self._is_sea = ~grid.coast.land if grid.coast else np.ones(grid.wet.shape, bool)

    def _place_of(self, values: Array) -> tuple[float, str]:
        """The largest of the values at sea, and where it is."""
        row, column = np.unravel_index(np.where(self._is_sea, values, -np.inf).argmax(), values.shape)
        return values[row, column], self._case.name_of_point(self._grid.x[column], self._grid.y[row])

    def _rotation(self) -> Array:
        return self._background.rotation(self._grid.x, self._grid.y[:, None])

    def describe(self, tide: Tide | None) -> Iterator[str]:
        """A ray of the tide rises by √(ω² - f²) / N for each metre that it goes."""
        depths, slopes = self._bathymetry.depths, np.hypot(*self._bathymetry.slopes)
        if np.ptp(depths[self._is_sea]) == 0:
            yield f"flat{self._where}, and {depths[self._is_sea].max():g} m deep"
            return
        steepest, place = self._place_of(slopes)
        deepest = float(f"{depths[self._is_sea].max():.4g}")  # so that 10 km has no exponent
        span = f"{depths[self._is_sea].min():.4g} to {deepest:g} m"
        yield f"{span} deep{self._where}; the steepest slope is {steepest:.3g}, at {place}"
        for name, frequency in zip(tide.names, tide.frequencies) if tide else ():
            squares = frequency**2 - self._rotation() ** 2
            if (squares > 0).any():
                against_rays = slopes * np.sqrt(
                    self._local.squared_frequency(-depths) / np.where(squares > 0, squares, np.inf)
                )
                most, place = self._place_of(against_rays)
                share = np.mean(against_rays[self._is_sea] > 1)
                steeper = f"; {100 * share:.2g}% of the bottom is steeper than they are" * bool(share)
                yield f"slopes{self._where} reach {most:.3g} times that of the rays of {_title(name)}, at {place}{steeper}"

    def report_roughness(self, remarks: Remarks) -> None:
        depths, roughness = self._bathymetry.depths, np.zeros(self._is_sea.shape)
        for axis in (0, 1):
            width = [(2, 2) if each == axis else (0, 0) for each in (0, 1)]
            roughness = np.maximum(roughness, np.pad(np.abs(np.diff(depths, 4, axis)) / 16, width))
        most, place = self._place_of(roughness * (self._grid.wet == 1))
        if most > _MOST_ROUGHNESS * np.ptp(depths) > 1e-9 * depths.max():
            remarks.warn(
                f"the bottom{self._where} changes too abruptly for the grid at {place}, and the waves that it makes "
                "there will be wrong. Take smaller cells, or set domain.smoothing to a cell or more"
            )

    def report_short_waves(self, tide: Tide, remarks: Remarks) -> None:
        """Of the constituent with the shortest waves, 2π c / √(ω² - f²)."""
        grid, name, frequency = self._grid, tide.names[tide.periods.argmin()], tide.frequencies.max()
        if not self._where:
            for each, trapped in zip(tide.names, (omega <= np.abs(self._rotation()) for omega in tide.frequencies)):
                if trapped.any():
                    where = "the domain" if trapped.all() else "a part of the domain"
                    remarks.note(
                        f"in {where}, {_title(each)} is slower than the inertial period, so its waves cannot leave the slopes"
                    )
        chosen = np.ix_(*(np.arange(0, size, -(-size // _MOST_NODES)) for size in grid.wet.shape))
        is_sea = self._is_sea[chosen]
        depths = self._bathymetry.depths[chosen][is_sea]
        rotation = np.broadcast_to(self._rotation(), grid.wet.shape)[chosen][is_sea]
        # Waves run down the slopes, so an axis along which the bottom does not change may be coarse.
        spacings = [
            step for step, slope in zip((grid.dx, grid.dy), self._bathymetry.slopes) if np.abs(slope).max() > 1e-9
        ]
        least_speeds = (
            CELLS_A_WAVELENGTH
            * max(spacings, default=0.0)
            * np.sqrt(np.maximum(frequency**2 - rotation**2, 0))
            / (2 * np.pi)
        )
        parts = []
        for mode, is_short in enumerate(self._background.basis.speeds(depths)[1 : self._local.count] < least_speeds, 1):
            if is_short.size and is_short.all():
                parts.append(f"mode {mode}{' and above' * (mode < self._local.count - 1)} everywhere")
                break
            if is_short.any():
                parts.append(
                    f"mode {mode} in {100 * is_short.mean():.2g}% of the sea, down to a depth of {depths[is_short].max():.0f} m"
                )
        if parts:
            is_grave = np.mean(self._background.basis.speeds(depths)[1] < least_speeds) > 5 * _MUCH
            text = (
                f"waves of {_title(name)} have fewer than {CELLS_A_WAVELENGTH} cells a wavelength{self._where}, "
                f"and are damped: {'; '.join(parts)}"
            )
            (remarks.warn if is_grave else remarks.note)(text + ". Take smaller cells" * bool(is_grave))


def _title(name: str) -> str:
    return "the tide" if name == "tide" else name
