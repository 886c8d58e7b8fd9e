"""The constituents that a case takes from an atlas. Arrays begin with the tide's parts, as in `background.tide`."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from parpe.arrays import Array, U, V
from parpe.background.tide import Tide
from parpe.errors import InputError
from parpe.mesh.grid import Grid
from parpe.mesh.tile import Tile
from parpe.parallel.team import Team
from parpe.readers.atlases.opening import read_atlas
from parpe.readers.request import Request
from parpe.surface_tide.constituent import AtlasConstituent
from parpe.surface_tide.heights import LOADING, FromHeights
from parpe.surface_tide.inversion import water_in_cells
from parpe.surface_tide.momentum import of_u_and_v
from parpe.surface_tide.transports import FromTransports, FromTransportsAsTheyAre
from parpe.vertical.measured import GRAVITY

MOST_INVERTED = 100_000  # cells. A finer grid takes the flow from a lattice of so many
_MOST_NODES = 600  # along each axis, of those at which the atlas's land is looked for
_MUCH_LAND = 0.1  # of the sea
_MUCH_MISFIT = 0.2  # of the heights' variation over the sea


class Atlas:
    """`seas` are the run's grids with their shelves, by name. `with_shelves` adds those to another grid over the main one.

    Without it, the tide keeps to the run's `grids`, as it does in the stored runs that began so.
    """

    def __init__(
        self, named: str | Sequence[str], tide: Tide, request: Request, grids: dict[str, Grid],
        with_shelves: Callable[[str, Grid], Grid] | None,
    ) -> None:  # fmt: skip
        assert request.map_projection
        self._tide, self._remarks, map_projection = tide, request.remarks, request.map_projection
        found = read_atlas(named, tide.names, request)
        self.seas = {name: with_shelves(name, grid) for name, grid in grids.items()} if with_shelves else grids
        sea = lattice = self.seas["main"]
        if with_shelves and sea.nx * sea.ny > MOST_INVERTED and any(len(each) == 1 for each in found):
            lattice = with_shelves("main", _coarsened(sea))
        of_transports = FromTransports if with_shelves else FromTransportsAsTheyAre
        self._constituents: list[AtlasConstituent] = [
            FromHeights(name, each[0], map_projection, lattice)
            if len(each) == 1
            else of_transports(each, map_projection, sea)
            for name, each in zip(tide.names, found)
        ]
        self._of_heights = {
            name: each for name, each in zip(tide.names, self._constituents) if isinstance(each, FromHeights)
        }
        self._report_on_gaps(grids["main"])

    @property
    def kinds(self) -> str:
        return " and ".join(dict.fromkeys(each.KIND for each in self._constituents))

    def _report_on_gaps(self, grid: Grid) -> None:
        for name, each in [(name, each) for name, each in zip(self._tide.names, self._constituents) if each.hole][:1]:
            self._remarks.warn(
                f"tide.atlas has no {name} in the open sea near {each.hole}. A gap that touches no coast is filled with "
                "the nearest values"
            )
        rows, columns = (np.arange(0, size, -(-size // _MOST_NODES)) for size in grid.wet.shape)
        is_sea = ~grid.coast.land[np.ix_(rows, columns)] if grid.coast else np.ones((len(rows), len(columns)), bool)
        has_water = np.all([each.has_water(grid.x[columns], grid.y[rows]) for each in self._constituents], axis=0)
        share = np.mean(~has_water[is_sea]) if is_sea.any() else 0.0
        if share == 1:
            raise InputError("tide.atlas has no tide anywhere in the domain's sea: it has land there, or is too coarse")
        land = f", and has land in {100 * share:.2g}% of the domain's sea" * bool(share)
        remark = self._remarks.warn if share > _MUCH_LAND else self._remarks.note
        remark(f"tide.atlas has cells of {self._constituents[0].spacing:.3g}°{land}")

    def invert_heights(self, everyone: Team) -> None:
        """Collective. The ranks share out the constituents, and each inverts its own whole, so all layouts get the same."""
        if not (todo := list(self._of_heights.values())):
            return
        done = everyone.collect([each.invert() for each in todo[everyone.rank :: everyone.size]])
        for number, each in enumerate(todo):
            each.inverted = done[number % everyone.size][number // everyone.size]
        for name, (misfit, variation) in self.misfits.items():
            text = (
                f"the flow of {name} fits the heights of tide.atlas to {100 * misfit:.2g} cm on average, where they vary by "
                f"{100 * variation:.2g} cm"
            )
            if misfit > _MUCH_MISFIT * variation:
                self._remarks.warn(
                    f"{text}. So it is poorly known: take a larger box with its true relief, or a finer atlas"
                )
            else:
                self._remarks.note(text)

    @property
    def misfits(self) -> dict[str, tuple[float, float]]:
        """For each constituent that comes from heights: the `misfit` and the `variation` of `Inverted`, as heights in m."""
        per_pressure = 1 / (GRAVITY * (1 - LOADING))
        return {
            name: (per_pressure * each.inverted.misfit, per_pressure * each.inverted.variation)
            for name, each in self._of_heights.items()
        }

    def _in_parts(self, fields: Iterable[Array]) -> Array:
        """From a complex field for each constituent."""
        return np.concatenate(
            [strength * np.array([each.real, -each.imag]) for strength, each in zip(self._tide.strengths, fields)]
        )

    def values(self, x: Array, y: Array) -> Array:
        """(part, 2, y, x): the files' own transports along x and y in m²/s, or their heights in m twice over."""
        return self._in_parts(np.broadcast_to(each.values(x, y), (2, len(y), len(x))) for each in self._constituents)

    def _on_my_faces(self, tile: Tile, pairs: Iterable[tuple[Array, Array] | None]) -> Array:
        faces = np.zeros((len(self._constituents), 2, len(tile.rows), tile.width), complex)
        for both, pair in zip(faces, pairs):
            both[U, : len(tile.cell_rows)], both[V, :, :-1] = pair or (0, 0)
        return self._in_parts(faces)

    def velocities(self, tile: Tile) -> Array:
        """Those of a `TideGuess`."""
        return self._on_my_faces(tile, (each.velocities(tile) for each in self._constituents))

    def corrections(self, tile: Tile, tiles: Team, parts: Array) -> Array:
        """Those of a `TideGuess`, for the `parts` on my faces. Collective among the `tiles`."""

        def on_all_faces(number: int) -> tuple[Array, Array]:
            whole = np.zeros((2, *tile.grid.apertures.shape))
            sea_rows, columns = (slice(each.start, each.stop) for each in (tile.rows, tile.own_columns))
            whole[..., sea_rows, columns] = parts[2 * number : 2 * number + 2, ..., tile.own]
            cosine, sine = tiles.sum(whole) / self._tide.strengths[number]
            return of_u_and_v(cosine - 1j * sine)

        return self._on_my_faces(
            tile, (each.corrections(tile, on_all_faces(number)) for number, each in enumerate(self._constituents))
        )

    def divergences(self, tile: Tile) -> Array:
        """Those of a `TideGuess`."""
        sea = tile.grid
        assert sea.bathymetry
        water = water_in_cells(sea)[tile.cell_rows][:, tile.column_index[:-1]]
        return water * self._in_parts(each.divergences(tile) for each in self._constituents) / sea.bathymetry.deepest


def _coarsened(grid: Grid) -> Grid:
    """Over the same box, without land or relief."""
    nx, ny = (max(int(cells * np.sqrt(MOST_INVERTED / (grid.nx * grid.ny))), 2) for cells in (grid.nx, grid.ny))
    return Grid(grid.origin_x, grid.origin_y, grid.dx * grid.nx / nx, grid.dy * grid.ny / ny, nx, ny, sides=grid.sides)
