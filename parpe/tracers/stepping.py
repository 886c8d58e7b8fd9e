"""When the tracers are stepped. The waves keep the scheme's step short, so the tracers take several at once."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

import numpy as np

from parpe.mesh.state import Piece
from parpe.schemes.scheme import Scheme
from parpe.tracers.checks import Data
from parpe.tracers.domain import DomainTracers

_STRIDE, _WAITING, _SINCE, _TAKEN = range(4)
_LONGEST_STRIDE, _MOST_TURN = 4, 0.4  # steps, and radians of the inertial oscillation


def stride_of(dt: float, data_step: float, rotation: float) -> int:
    """How many steps of `dt` the tracers can take at once, and still follow the tide, the data and the rotation in 1/s."""
    return max(int(min(data_step / dt, _MOST_TURN / (dt * rotation or 1e-300), _LONGEST_STRIDE)), 1)


class Tracers:
    """Of all `domains`. Every method is collective. They take `stride` of the main domain's steps in one."""

    def __init__(self, schemes: Mapping[str, Scheme], data: Data, stride: int, refine: int) -> None:
        self.domains, self._refine = dict[str, DomainTracers](), refine
        for name, scheme in schemes.items():
            self.domains[name] = DomainTracers(scheme, data, self.domains.get("main"))
        # And how many of those steps are waiting, since when, and how many of their own they have taken.
        self._clock = np.array([stride, 0.0, 0.0, 0.0])

    def start(self) -> None:
        for domain in self.domains.values():
            domain.start()

    def restored(self) -> None:
        for domain in self.domains.values():
            domain.restored()

    def close_step(self, time: float) -> None:
        """Once all domains have reached this time."""
        self._clock[_WAITING] += 1
        if self._clock[_WAITING] == self._clock[_STRIDE]:
            self._advance(time)
            self._clock[_WAITING:] = 0, time, self._clock[_TAKEN] + 1

    def _advance(self, time: float) -> None:
        for domain in self.domains.values():
            domain.look_at_parent()
        for name, domain in self.domains.items():
            domain.look_at_parent()
            steps = int(self._clock[_WAITING]) * (self._refine if name == "nest" else 1)
            domain.advance(float(self._clock[_SINCE]), time, steps, bool(self._clock[_TAKEN] % 2))

    @contextmanager
    def caught_up(self, time: float) -> Iterator[None]:
        """Within it they are at the schemes' time. That is undone afterwards, so that no result depends on what is stored."""
        with ExitStack() as stack:
            if self._clock[_WAITING]:
                for domain in self.domains.values():
                    stack.enter_context(domain.undone())
                self._advance(time)
            yield

    def memory(self) -> dict[str, Piece]:
        pieces = {
            f"{name}_{key}": each for name, domain in self.domains.items() for key, each in domain.memory().items()
        }
        return pieces | {"clock_of_tracers": Piece(self._clock, (0,), self._clock.shape)}
