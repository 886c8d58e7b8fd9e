"""The normal velocity is the data's, so whatever the data do not know of is reflected."""

from parpe.boundary.reflecting import Reflecting
from parpe.mesh.state import State


class Clamped(Reflecting):
    STEP_SHARE = 0.75

    def share(self, state: State, normal: int, side: int) -> float:
        return 1.0


KIND = Clamped
