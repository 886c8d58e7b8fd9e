"""What a kind of boundary may change.

The schemes always take incoming characteristics from a state outside. A kind chooses that state, from the data and
the solution. Or it lets the grid go on into a layer, and says how that absorbs; the layer's far edge is then the side.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import ClassVar, NamedTuple

import numpy as np

from parpe.arrays import HALO, Array
from parpe.case.resolved import ResolvedCase
from parpe.case.settings import Boundary
from parpe.dynamics.problem import Problem
from parpe.mesh.grid import OPEN, PERIODIC, WALL
from parpe.mesh.state import SideData, State
from parpe.mesh.window import LayerCells


class Profile(NamedTuple):
    """A layer's rates in 1/s, each as (mode, node) from the first node beyond the side outward; see `absorption`."""

    sigma: Array
    sigma_beta: Array
    alpha: Array
    decay: Array
    relaxation: Array


class Condition:
    """It acts on the sides that are `governed` by its kind. Every method is collective along the tiles."""

    HIGH_ORDER_ONLY: ClassVar[bool] = False
    LEAST_DISSIPATION: ClassVar[float] = 0.0
    STEP_SHARE: ClassVar[float] = 1.0  # of the longest stable step that the characteristic condition allows
    EDGE_DRAG: ClassVar[float] = 0.0  # times a mode's speed, it draws the velocity along the side towards the data's

    def __init__(self, settings: Boundary, problem: Problem) -> None:
        self.problem, self.background = problem, problem.background
        self.grid, self.tile, self.layout = problem.grid, problem.tile, problem.layout
        self.governed = [kind not in (WALL, PERIODIC) and condition_named(kind) is type(self) for kind in problem.kinds]
        self.edge_drags = self.EDGE_DRAG * np.array(self.governed, float)

    @staticmethod
    def layer(case: ResolvedCase, repeats_parent: bool) -> LayerCells:
        """What lies beyond each of its sides. A nest `repeats_parent` if it has the same cells."""
        return LayerCells()

    @staticmethod
    def fastest_decay(settings: Boundary, problem: Problem) -> float:
        """In 1/s, for the limit on the time step."""
        return 0.0

    def profiles(self, flow: float) -> dict[int, Profile]:
        """Of its layers, by the number of their side. `flow` bounds the velocities that advect, in m/s."""
        return {}

    def outside(self, state: State, data: SideData) -> SideData:
        """The state whose incoming characteristics enter."""
        return data

    def lines(self, state: State, normal: int, side: int) -> Array:
        """My modes (mode, 3, distance from the side, place along it). West and east, the places include the halos."""
        fields = state.fields[self.layout.own]
        return (fields[:, :, HALO:-HALO] if normal else fields.swapaxes(2, 3))[:, :, :: 1 - 2 * side]

    def edge(self, state: State, normal: int, side: int) -> Array:
        """My modes on a side, laid out like its data."""
        line = self.lines(state, normal, side)[:, :, 0]
        return line if normal else line[..., HALO:-HALO]

    def my_sides(self) -> list[tuple[int, int]]:
        """(normal component, 0 for west or south and 1 for east or north)."""
        return [(normal, end) for normal, end in self.tile.my_sides(OPEN) if self.governed[2 * normal + end]]


def condition_named(kind: str) -> type[Condition]:
    return import_module(f"parpe.boundary.kinds.{kind}").KIND


def conditions_named(kinds: Sequence[str]) -> dict[str, type[Condition]]:
    """Each once. Walls and periodic sides need none."""
    return {kind: condition_named(kind) for kind in kinds if kind not in (WALL, PERIODIC)}
