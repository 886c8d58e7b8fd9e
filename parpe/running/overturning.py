"""Where and when a run has mixed overturned columns, as figures of the whole run."""

from collections.abc import Mapping

import numpy as np

from parpe.running.domain import Domain

COLUMNS = "overturned_columns"
_EDGES = (("west", "east"), ("south", "north"), ("bottom", "top"), ("first", "last"))


def add_overturning(tallies: dict[str, float], domain: Domain) -> None:
    """Moves what the domain has mixed since the last call into the tallies. Collective."""
    convection, grid, layout = domain.scheme.convection, domain.grid, domain.scheme.layout
    if not convection:
        return
    nodes, layers = convection.tally
    if count := float(layout.along.sum(nodes.sum())):
        heights = np.append(convection.layers.edges[:-1][layers > 0], convection.layers.edges[1:][layers > 0])
        places = grid.x[nodes.any(axis=0)], grid.my_y[nodes.any(axis=1)], heights, convection.times
        extents = layout.along.max([[-np.min(each, initial=np.inf), np.max(each, initial=-np.inf)] for each in places])
        for (low, high), (least, most) in zip(_EDGES, extents.tolist()):
            tallies[f"overturned_{low}"] = min(tallies.get(f"overturned_{low}", np.inf), -least)
            tallies[f"overturned_{high}"] = max(tallies.get(f"overturned_{high}", -np.inf), most)
        tallies[COLUMNS] = tallies.get(COLUMNS, 0.0) + count
    convection.forget()


def in_words(tallies: Mapping[str, float]) -> str:
    (west, east), (south, north), (bottom, top), (first, last) = (
        [tallies[f"overturned_{edge}"] for edge in pair] for pair in _EDGES
    )
    return (
        f"overturned columns were mixed {tallies[COLUMNS]:.0f} times, from t = {first:g} to {last:g} s, within "
        f"x = {west / 1e3:g} to {east / 1e3:g} km, y = {south / 1e3:g} to {north / 1e3:g} km and z = {bottom:.0f} to {top:.0f} m"
    )
