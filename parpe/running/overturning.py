"""Gathers where and when a run has mixed overturned columns, and warns if that matters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parpe.remarks import Remarks
from parpe.results.overturning import COLUMNS, EDGES
from parpe.running.domain import Domain

_MUCH = 0.05  # of the energy that there would be without it


def add_overturning(tallies: dict[str, float], domain: Domain) -> None:
    """Moves what the domain has mixed since the last call into the tallies. Collective."""
    tile, convection, layout = domain.tile, domain.scheme.convection, domain.scheme.layout
    if not convection:
        return
    nodes, layers = domain.scheme.window.cut(convection.tally.nodes), convection.tally.layers
    if count := float(layout.along.sum(nodes.sum())):
        heights = np.append(convection.layers.edges[:, :-1][layers > 0], convection.layers.edges[:, 1:][layers > 0])
        places = tile.my_x[nodes.any(axis=0)], tile.my_y[nodes.any(axis=1)], heights, convection.times
        extents = layout.along.max([[-np.min(each, initial=np.inf), np.max(each, initial=-np.inf)] for each in places])
        for (low, high), (least, most) in zip(EDGES, extents.tolist()):
            tallies[f"overturned_{low}"] = min(tallies.get(f"overturned_{low}", np.inf), -least)
            tallies[f"overturned_{high}"] = max(tallies.get(f"overturned_{high}", -np.inf), most)
        tallies[COLUMNS] = tallies.get(COLUMNS, 0.0) + count
    convection.forget()


def report_on_convection(latest: Mapping[str, Any], remarks: Remarks) -> None:
    """From the last values of the series."""
    for name, where in (("main", "main domain"), ("nest", "nest")):
        change = -float(latest.get(f"{name}_convection", 0.0))
        if change and abs(change) > _MUCH * (energy := max(latest[f"{name}_energy"].sum() - change, abs(change))):
            advice = " If they have buoyancy at the lid, turn physics.surface_buoyancy on" * (
                f"{name}_end_energy" not in latest
            )
            remarks.warn(
                f"convection has changed the {where}'s energy by {change / energy:+.0%}, so the mixing of overturned columns "
                f"shapes the result. Check that the data are stable.{advice}".rstrip(".")
            )
