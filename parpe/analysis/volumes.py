"""Three-dimensional views: the velocity, and slice planes of ψ and φ."""

from collections.abc import Iterator
from typing import Any

import cmocean
import contourpy
import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from parpe.analysis import style
from parpe.analysis.results import Results
from parpe.analysis.style import Picture
from parpe.analysis.viewpoint import spread
from parpe.arrays import Array
from parpe.display import rounded

_BOX = np.array([1.7, 1.1, 0.7])
_CELL, _VIEW = np.array([6.8, 3.95]), np.array([4.7, 3.4])  # inches: of a view with its labels and its bar, and without
_NODES = {"z": 41, "y": 49, "x": 65}


def views(results: Results) -> Iterator[Picture]:
    """Of a flow that is there from the start, in a plain box. Planes and arrows cannot show relief or a thin layer."""
    if results.series is None or not results.series.main_energy[0].any():
        return
    for name, whole in results.columns.items():
        if "bottom" in whole.coords or "lon" in whole.coords:
            continue
        data = whole.isel({axis: spread(whole.sizes[axis], most) for axis, most in _NODES.items()})
        records = sorted({0, data.sizes["time"] - 1})
        figure, columns = _new_views(3, len(records))
        for column, record in zip(columns, records):
            snapshot = data.isel(time=record)
            for axes, title in zip(column, ("velocity", "buoyancy", "pressure")):
                _frame(axes, snapshot, f"{title} at {results.when(snapshot.time)}")
            _velocity(column[0], snapshot, results.round_off["u"])
            for axes, field in zip(column[1:], ("psi", "phi")):
                _slices(axes, snapshot, results.field(snapshot, field).values, field, results.round_off[field])
        caption = (
            f"The {style.REGIONS[name]}. Arrows show the velocity less the mean flow, stretched like the box; grey "
            "rings trace the surface on which the speed is 70% of its largest. Below are three slices through the place "
            "where the field is strongest. The near corner of the level one is cut away."
        )
        yield Picture(f"volume-{name}", caption, figure)


def _new_views(rows: int, columns: int) -> tuple[Figure, list[list[Any]]]:
    """Column by column. They are placed by hand, since Matplotlib's layout cuts off the labels of such axes."""
    size = _CELL * (columns, rows)
    figure = Figure(figsize=size, dpi=100)

    def view(row: int, column: int) -> Any:
        corner = _CELL * (column, rows - 1 - row) + (0.1, 0.1)
        return figure.add_axes((*corner / size, *_VIEW / size), projection="3d")

    return figure, [[view(row, column) for row in range(rows)] for column in range(columns)]


def _beside(axes: Any) -> Any:
    box, (width, _) = axes.get_position(original=True), axes.figure.get_size_inches()
    return axes.figure.add_axes((box.x1 + 0.75 / width, box.y0 + 0.15 * box.height, 0.13 / width, 0.65 * box.height))


def _strongest(values: Array) -> tuple[int, ...]:
    """The node. Of several that are nearly as strong, one in the middle is best seen, and else one at the back."""
    sizes, (_, rows, columns) = np.abs(np.nan_to_num(values)), values.shape
    favour = 0.05 * np.add.outer(np.hanning(rows) + np.linspace(0, 0.2, rows), np.hanning(columns))
    return tuple(map(int, np.unravel_index((sizes * (1 + favour)).argmax(), sizes.shape)))


def _positions(data: xr.Dataset) -> Array:
    """(z, y, x, 3) in km."""
    return np.stack(np.meshgrid(data.z, data.y, data.x, indexing="ij")[::-1], axis=-1) / 1e3


def _frame(axes: Any, data: xr.Dataset, title: str) -> None:
    axes.set(**{f"{axis}lim": data[axis].values[[0, -1]] / 1e3 for axis in "xyz"})
    axes.set(**{f"{axis}label": f"{axis} (km)" for axis in "xyz"})
    axes.set_box_aspect(_BOX, zoom=1.2)
    axes.locator_params(nbins=4)
    axes.view_init(24, -58)
    axes.set_title(title, fontsize=10, y=1.0, pad=0)


def _velocity(axes: Any, data: xr.Dataset, round_off: float) -> None:
    velocity = np.nan_to_num(np.stack([data[name].values for name in "uvw"], axis=-1))  # land is at rest
    if np.abs(velocity).max() <= round_off:
        axes.text2D(0.5, 0.5, "at rest", transform=axes.transAxes, ha="center", color="0.3")
        return
    speed, positions = np.linalg.norm(velocity, axis=-1), _positions(data)
    scale = ScalarMappable(Normalize(0, speed.max()), cmocean.cm.speed)
    rings = [
        np.column_stack([line, np.full(len(line), z / 1e3)])
        for z, level in zip(data.z.values, speed)
        for line in contourpy.contour_generator(data.x / 1e3, data.y / 1e3, level).lines(0.7 * scale.norm.vmax)
    ]
    if rings:
        axes.add_collection3d(Line3DCollection(rings, colors="0.4", linewidths=0.5, alpha=0.6))
    # On the bottom, the lid and the level halfway, but the nearest of those gives way to the level of the fastest flow.
    z, fastest = data.z.values, _strongest(speed)[0]
    levels = np.array([0, np.abs(z - z[0] / 2).argmin(), len(z) - 1])
    levels[np.abs(z[levels] - z[fastest]).argmin()] = fastest
    chosen = np.ix_(levels, spread(speed.shape[1], 9), spread(speed.shape[2], 15))
    tails, stretch = positions[chosen].reshape(-1, 3), np.ptp(positions.reshape(-1, 3), axis=0) / _BOX
    arrows = velocity[chosen].reshape(-1, 3) / stretch
    arrows *= 0.2 / (np.linalg.norm(arrows, axis=1).max() or 1.0)
    # Each arrow is one line: out to its tip, and back along both barbs.
    barb = 0.14 * np.cross(arrows, [0.0, 0.0, 1.0])
    outline = np.stack([0 * arrows, arrows, 0.65 * arrows + barb, arrows, 0.65 * arrows - barb], axis=1)
    colours = scale.to_rgba(speed[chosen].ravel())
    axes.add_collection3d(Line3DCollection(tails[:, None] + outline * stretch, colors=colours, linewidths=1.3))
    axes.figure.colorbar(scale, cax=_beside(axes), label="speed (m/s)")


def _corners(plane: Array) -> Array:
    """(tile, corner, ·) from (row, column, ·)."""
    stacked = np.stack([plane[:-1, :-1], plane[:-1, 1:], plane[1:, 1:], plane[1:, :-1]], axis=2)
    return stacked.reshape(-1, *stacked.shape[2:])


def _slices(axes: Any, data: xr.Dataset, values: Array, field: str, round_off: float) -> None:
    """All planes go into one collection, so that their tiles hide each other in the right order."""
    if style.peak(values) <= round_off:
        axes.text2D(0.5, 0.5, "zero, to round-off", transform=axes.transAxes, ha="center", color="0.3")
        return
    positions, (k, j, i) = _positions(data), _strongest(values)
    planes: list[Any] = [np.s_[k, j:], np.s_[k, : j + 1, : i + 1], np.s_[:, j], np.s_[:, :, i]]
    x, y, z = (style.number(rounded(each, 3)) for each in positions[k, j, i])
    axes.title.set_text(f"{axes.get_title()}\nthrough x = {x}, y = {y}, z = {z} km")

    tiles = np.concatenate([_corners(positions[plane]) for plane in planes])
    means = np.concatenate([_corners(values[plane]).mean(axis=1) for plane in planes])
    limit = style.centred_levels(style.peak(values))[-1]
    scale = ScalarMappable(Normalize(-limit, limit), style.colour_map(field).with_extremes(bad=style.LAND))
    # The planes' rims are tiles without area, of which only the edge is drawn.
    rims = [positions[plane][side] for plane in planes for side in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1])]
    edges = np.concatenate([_corners(np.stack([rim, rim])) for rim in rims])
    colours = np.concatenate([scale.to_rgba(means), np.tile(to_rgba("0.4"), (len(edges), 1))])
    axes.add_collection3d(
        Poly3DCollection(np.concatenate([tiles, edges]), facecolors=colours, edgecolors=colours, linewidths=0.6)
    )
    style.colour_bar(scale, _beside(axes), style.label(field))
