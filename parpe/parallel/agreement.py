"""Turns a failure on some ranks into the same failure on all, so that none is left waiting."""

from collections.abc import Iterator
from contextlib import contextmanager

from parpe.arrays import Array
from parpe.errors import ParpeError
from parpe.parallel.team import Team


class Agreement:
    def __init__(self, everyone: Team) -> None:
        self.everyone = everyone
        self._failure: ParpeError | None = None

    def defer(self, failure: ParpeError) -> None:
        """Keep a failure that other ranks may not have met, until the next `agree`."""
        self._failure = self._failure or failure

    def agree(self, *values: float) -> Array:
        """The largest of each value on any rank. Raises the first rank's deferred failure on all."""
        largest = self.everyone.max([self._failure is not None, *values])
        if largest[0]:
            mine, self._failure = self._failure, None
            first = next(failure for failure in self.everyone.collect(mine) if failure)
            raise mine if mine and mine.args == first.args else first
        return largest[1:]

    @contextmanager
    def together(self) -> Iterator[None]:
        """For a block without communication that may fail on some ranks only: it then fails on all."""
        try:
            yield
        except ParpeError as failure:
            self.defer(failure)
        self.agree()
