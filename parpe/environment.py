"""Environment variables for libraries that read them as they start."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def default_variable(name: str, value: str) -> Iterator[None]:
    """Sets it for the block, unless the user has."""
    was_set = name in os.environ
    os.environ.setdefault(name, value)
    try:
        yield
    finally:
        if not was_set:
            del os.environ[name]


@contextmanager
def without_variables(prefixes: tuple[str, ...]) -> Iterator[None]:
    """Hides those whose names begin so, for the block."""
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith(prefixes)}
    try:
        yield
    finally:
        os.environ.update(hidden)
