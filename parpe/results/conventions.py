"""What the CF conventions ask of the files that other programs read: exports and floats.nc."""

from collections.abc import Mapping
from typing import Any

VERSION = "CF-1.8"
UNDATED = "1970-01-01T00:00:00Z"
AXES = {
    "time": {"standard_name": "time", "axis": "T"},
    "z": {"standard_name": "height", "long_name": "height above the rigid lid", "positive": "up", "axis": "Z"},
    "y": {"standard_name": "projection_y_coordinate", "long_name": "distance to the north", "axis": "Y"},
    "x": {"standard_name": "projection_x_coordinate", "long_name": "distance to the east", "axis": "X"},
}


def time_units(facts: Mapping[str, Any]) -> tuple[str, dict[str, str]]:
    """And the calendar's attribute, from those of a run's file. CF wants a date, even where the run has none."""
    start = facts.get("start", UNDATED).replace("T", " ").rstrip("Z")
    return f"seconds since {start}", {"calendar": facts.get("calendar", "proleptic_gregorian")}
