"""The figures in summary.json that say where and when a run has mixed overturned columns."""

from collections.abc import Mapping

COLUMNS = "overturned_columns"
EDGES = (("west", "east"), ("south", "north"), ("bottom", "top"), ("first", "last"))  # each after "overturned_"


def in_words(tallies: Mapping[str, float]) -> str:
    (west, east), (south, north), (bottom, top), (first, last) = (
        [tallies[f"overturned_{edge}"] for edge in pair] for pair in EDGES
    )
    return (
        f"overturned columns were mixed {tallies[COLUMNS]:.0f} times, from t = {first:g} to {last:g} s, within "
        f"x = {west / 1e3:g} to {east / 1e3:g} km, y = {south / 1e3:g} to {north / 1e3:g} km and z = {bottom:.0f} to {top:.0f} m"
    )
